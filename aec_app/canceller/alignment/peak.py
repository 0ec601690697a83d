"""The delay that a cross-spectrum stands for, to a fraction of a sample."""

from filters.kernels.groups import store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import Number
from filters.kernels.maths import single
from filters.kernels.vectors import View

from ..framing.filterbank import HOPS_PER_FRAME, SPEECH_GROUPS
from ..framing.fourier import Transform, to_frame

FINE_SIZE = 2 * SPEECH_GROUPS * WIDTH  # points of the transform that resolves the delay within a frame: 8 kHz sampling


@helper
def fine_peak(t: Transform, cross: View[Number]) -> tuple[float, float]:
    """Where the correlation peaks, in hops and to either side of zero, and how high."""
    for g in range(SPEECH_GROUPS):
        store_group(t.spectra[0], g, cross[g])
    to_frame(t, 0.5)
    curve, best, height = t.frames[0], 0, single(0.0)
    for i in range(FINE_SIZE):
        if abs(curve[i]) > height:
            best, height = i, abs(curve[i])
    before, after = curve[(best - 1) % FINE_SIZE], curve[(best + 1) % FINE_SIZE]
    bend = before + after - 2 * curve[best]
    offset = best - FINE_SIZE * (2 * best >= FINE_SIZE) + (0.5 * (before - after) / bend if bend else 0.0)
    return offset * HOPS_PER_FRAME / FINE_SIZE, height
