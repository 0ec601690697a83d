"""Real Fourier transforms inside a kernel."""

import numpy as np
from rocket_fft import c2r, r2c

from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import Number, Real, zeros
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View, as_array


class Transform(State):
    """Room for one frame and its spectrum, which is padded to whole groups."""

    frame: Vector[Real]
    spectrum: Vector[Number]
    axes: View[int]

    @classmethod
    def of(cls, size: int) -> "Transform":
        return cls(
            frame=zeros(size, np.dtype(np.float32)),
            spectrum=zeros(size // 2 + WIDTH, np.dtype(np.complex64)),
            axes=np.zeros(1, np.int64),
        )


@helper
def to_spectrum(t: Transform) -> None:
    r2c(as_array(t.frame), as_array(t.spectrum[: (len(t.frame) >> 1) + 1]), as_array(t.axes), True, 1.0, 1)


@helper
def to_frame(t: Transform, scale: float) -> None:
    c2r(as_array(t.spectrum[: (len(t.frame) >> 1) + 1]), as_array(t.frame), as_array(t.axes), False, scale, 1)
