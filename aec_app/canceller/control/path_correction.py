"""Scales the whole echo path at once, when the echo has only changed in gain.

A volume key, a limiter and a gain control do that. One number is found within a few hops, where the filters would
need a second to learn every weight again.
"""

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import Number
from filters.kernels.maths import abs2, clip, conj, maximum, minimum, real, total
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..stft.filterbank import HOPS_PER_FRAME, SPEECH_GROUPS, speech
from .coherence import Fit

MEMORY = 0.75  # a hop
LEAST_HOPS = HOPS_PER_FRAME + 1  # after a correction, until the frames no longer hold what came before it
POOLING = 0.01  # share of the broadband level that steadies each bin's whitening
WORTH_LOOKING = 0.03  # share of the microphone that is left
# A correction must leave at most these shares of the error and of the microphone. In a new room none does.
MOST_OF_ERROR, MOST_OF_MIC = 0.4, 0.25
MOST_SCALE = 8.0


class PathCorrection(State):
    is_on: bool
    # Recent whitened powers of the microphone and the estimate, and their cross-power.
    mic: float = 0.0
    estimate: float = 0.0
    along: float = 0.0
    hops: int = 0
    scale: float = 1.0  # for the weights, in the next hop
    total_scale: float = 1.0  # of all corrections so far


@helper
def _accumulate(s: PathCorrection, mic: View[Number], estimate: View[Number], fit: Fit) -> None:
    of_mic = of_estimate = along = nothing()
    for g in range(SPEECH_GROUPS):
        weight = speech(g) / (fit.bands[g].mic_long + POOLING * fit.mic_level + TINY)
        of_mic, of_estimate = of_mic + weight * abs2(mic[g]), of_estimate + weight * abs2(estimate[g])
        along += weight * real(mic[g] * conj(estimate[g]))
    memory = MEMORY * (s.hops > 0)
    s.mic, s.estimate = memory * s.mic + total(of_mic), memory * s.estimate + total(of_estimate)
    s.along, s.hops = memory * s.along + total(along), s.hops + 1


@helper
def look(s: PathCorrection, mic: View[Number], estimate: View[Number], fit: Fit, may_correct: bool) -> None:
    """Prepares the next hop's correction."""
    _accumulate(s, mic, estimate, fit)
    error, s.scale = s.mic - 2 * s.along + s.estimate, 1.0
    if not (s.is_on and may_correct and s.hops >= LEAST_HOPS and error > WORTH_LOOKING * s.mic):
        return
    corrected = s.mic - maximum(s.along, 0.0) * s.along / s.estimate
    if corrected < minimum(MOST_OF_ERROR * error, MOST_OF_MIC * s.mic):
        s.scale, s.hops = clip(s.along / s.estimate, 1 / MOST_SCALE, MOST_SCALE), 0
        s.total_scale *= s.scale
