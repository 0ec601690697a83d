"""Where the near end's harmonics should lie, by the pitch of those that stand clear of the echo."""

from filters.kernels.jit import helper
from filters.kernels.layout import Real
from filters.kernels.maths import larger, maximum, real, rough_log2, single
from filters.kernels.vectors import Vector, View

from ..stft.filterbank import SPEECH_GROUPS, SPEECH_SIZE
from ..stft.fourier import Fourier, to_bins, to_samples
from ..suppression.residual_echo_estimator import Band as Residual

SHORTEST_PERIOD = 16  # points at 8 kHz: 500 Hz. Below it the cepstrum holds the spectrum's envelope


@helper
def find_harmonics(
    fourier: Fourier, residual: View[Residual], floor: View[Real], faint: float, comb: Vector[Real]
) -> None:
    """Sharpens the cepstrum of what stands clear to its peak, and fills `comb` up to 4 kHz with the spectrum of that.

    It is in doublings of power: positive on a harmonic, and negative between two.
    """
    for g in range(SPEECH_GROUPS):
        clearance = residual[g].linear_power / (residual[g].power + floor[g] + faint)
        fourier.bins[g] = rough_log2(maximum(clearance, 1.0)) * (4 / SPEECH_SIZE)
    cepstrum, peak, zero = to_samples(fourier, SPEECH_GROUPS), single(1e-3), single(0.0)
    for i in range(len(cepstrum)):
        cepstrum[i] = larger(cepstrum[i], zero) if SHORTEST_PERIOD <= i < len(cepstrum) >> 1 else zero
        peak = larger(peak, cepstrum[i])
    for i in range(len(cepstrum)):
        cepstrum[i] *= cepstrum[i] * cepstrum[i] / (peak * peak)
    bins = to_bins(fourier)
    for g in range(SPEECH_GROUPS):
        comb[g] = real(bins[g])
