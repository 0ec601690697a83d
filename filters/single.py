"""One adaptive filter, real or complex, exactly as its paper has it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .algorithm import Algorithm
from .bank import Bank
from .kernels.layout import COMPLEX, REAL
from .kernels.vectors import as_array
from .parameters import Parameter
from .registry import describe

TAPS = Parameter("taps", None, 1, 8192, "taps", integer=True)


class Filter:
    """Made by `filters.create`. It estimates w in d[n] ≈ Σ w[i]·x[n − i]."""

    def __init__(self, algorithm: type[Algorithm], taps: int, parameters: Mapping[str, object]) -> None:
        self._bank = Bank(algorithm, parameters, REAL, [taps])
        self._reports = as_array(self._bank.exchange(0).reports)

    @property
    def weights(self) -> np.ndarray:
        """A copy of the estimated impulse response."""
        return self._bank.weights[0]

    @property
    def forgetting(self) -> np.ndarray:
        """The forgetting factor, or its equivalent, at each sample of the last call."""
        return self._reports["forgetting"][:, 0].copy()

    @property
    def trace(self) -> np.ndarray:
        """The algorithm's own trace at each sample of the last call; see its `trace_label`."""
        return self._reports["trace"][:, 0].copy()

    def process(self, x: ArrayLike, d: ArrayLike) -> np.ndarray:
        """Adapt to the input x and the desired signal d, and return the a priori errors."""
        return self._adapt(x, d, keep_weights=False)[0]

    def track(self, x: ArrayLike, d: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """As `process`, and also return the weights after each sample, shaped (samples, taps)."""
        return self._adapt(x, d, keep_weights=True)

    def reset(self) -> None:
        """Forget everything, including that the input was complex."""
        self._bank = Bank(self._bank.algorithm, self._bank.values, REAL, [self._bank.length])
        self._reports = self._reports[:0]

    def _adapt(self, x: ArrayLike, d: ArrayLike, keep_weights: bool) -> tuple[np.ndarray, np.ndarray]:
        x, d = np.asarray(x), np.asarray(d)
        if x.ndim != 1 or x.shape != d.shape:
            raise ValueError(f"x and d must be one-dimensional and equally long, not {x.shape} and {d.shape}")
        for name, signal in (("x", x), ("d", d)):
            if signal.dtype.kind not in "iufc" or not np.isfinite(signal).all():
                raise ValueError(f"{name} must hold finite numbers; the filter is unchanged")
        if self._bank.layout == REAL and (np.iscomplexobj(x) or np.iscomplexobj(d)):
            self._bank = self._bank.as_complex()
        io = self._bank.exchange(len(x), keep_weights)
        as_array(io.x)[:, 0, 0], as_array(io.d)[:, 0] = x, d
        self._bank.process(io)
        self._reports = as_array(io.reports)
        precision = np.result_type(x, d, np.complex64 if self._bank.layout == COMPLEX else np.float32)
        return self._reports["error"][:, 0].astype(precision), as_array(io.history)


def create(name: str, taps: int, **parameters: float | None) -> Filter:
    """A filter of `taps` weights. `filters.describe(name).parameters` lists the parameters."""
    length = TAPS.check(taps)
    if length is None:
        raise ValueError(f"taps must be {TAPS.choices}")
    return Filter(describe(name), int(length), parameters)
