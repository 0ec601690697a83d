"""The peak picker: where a correlation peaks, to a fraction of a sample. Kernels and NumPy code share it."""

from filters.kernels.jit import helper
from filters.kernels.layout import Number
from filters.kernels.maths import clip, single
from filters.kernels.vectors import View

from ..stft.filterbank import HOPS_PER_FRAME, SPEECH_GROUPS, SPEECH_SIZE
from ..stft.fourier import Fourier, to_samples


@helper
def parabolic_offset(before: float, top: float, after: float) -> float:
    """How far from the middle one of three values the parabola through them has its vertex."""
    bend = before + after - 2 * top
    return clip(0.5 * (before - after) / bend, -0.5, 0.5) if bend else 0.0


@helper
def frame_peak(fourier: Fourier, cross_spectrum: View[Number]) -> tuple[float, float]:
    """The lag within one frame, in hops to either side of zero, and the correlation's height there."""
    for g in range(SPEECH_GROUPS):
        fourier.bins[g] = cross_spectrum[g]
    curve, best, height = to_samples(fourier, SPEECH_GROUPS), 0, single(0.0)
    for i in range(SPEECH_SIZE):
        if abs(curve[i]) > height:
            best, height = i, abs(curve[i])
    between = parabolic_offset(curve[(best - 1) % SPEECH_SIZE], curve[best], curve[(best + 1) % SPEECH_SIZE])
    return (best - SPEECH_SIZE * (2 * best >= SPEECH_SIZE) + between) * HOPS_PER_FRAME / SPEECH_SIZE, height
