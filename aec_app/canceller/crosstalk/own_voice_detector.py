"""Whether the reference is the user's own voice right now.

A second microphone or a mixer can return that voice within a frame, where the adaptive filter could cancel it. Once the
delay estimator knows of such a return, GCC-PHAT on the newest frames tells who talks: the original comes first.
"""

from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, zeros
from filters.kernels.maths import conj, smooth
from filters.kernels.state import State
from filters.kernels.vectors import Vector

from ..delay.drift_tracker import Alignment
from ..delay.history import MIC, REFERENCE, STRIDE, History
from ..delay.peaks import frame_peak
from ..events import Events
from ..stft.filterbank import HOP_MS, SPEECH_GROUPS
from ..stft.fourier import Fourier
from .evidence import SAME_TIME_S

REACHED_HOPS = 6  # a filter that starts later than this cannot reach a voice that has only just been returned
MEMORY = 0.75  # of the newest frames' cross-spectrum
COHERENT, COHERENT_IF_RETURNED = 0.17, 0.125  # the second is for the own voice, which it is worse to miss
HANGOVER_HOPS = 50


class OwnVoiceDetector(State):
    cross_spectrum: Vector[Number]
    fourier: Fourier
    hops: int = 0  # for which the reference still counts as the user's voice

    @classmethod
    def of(cls, fourier: Fourier) -> "OwnVoiceDetector":
        return cls(cross_spectrum=zeros(SPEECH_GROUPS, BANDS.number), fourier=fourier)


@helper
def _newest_lag(s: OwnVoiceDetector, history: History) -> float:
    """In hops, or 0 for none."""
    for g in range(SPEECH_GROUPS):
        cross = history.newest[MIC][g] * conj(history.newest[REFERENCE][g])
        s.cross_spectrum[g] = smooth(s.cross_spectrum[g], cross, MEMORY)
    lag, height = frame_peak(s.fourier, s.cross_spectrum)
    least = COHERENT_IF_RETURNED if lag < 0 else COHERENT
    return lag if height > least * SPEECH_GROUPS * WIDTH else 0.0


@helper
def detect(s: OwnVoiceDetector, history: History, alignment: Alignment, events: Events, may_echo: bool) -> None:
    """Call it for each new frame of the history."""
    is_reached = may_echo and not events.reference_is_late and alignment.shift < REACHED_HOPS * alignment.hop
    lag = _newest_lag(s, history) if is_reached and events.own_voice_returns else 0.0
    is_over = lag > 0 or s.hops == 0 or not events.own_voice_returns
    s.hops = HANGOVER_HOPS if lag < -SAME_TIME_S * 1000 / HOP_MS else 0 if is_over else s.hops - STRIDE
