"""Who is talking: the near end, when the error exceeds all that echo and noise explain."""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import numbers
from filters.kernels.maths import abs2, smooth, total

from .correlator import REFERENCE_POWER
from .filterbank import SPEECH_GROUPS

COUNTS = ("far_hops", "suspect_hops", "played_hops")
VALUES = ("near", "evidence", "caution", "reference_floor")
BAND_POWERS = ("speech",)

LOWEST_BAND = 3  # below 80 Hz there is hum and rumble, but no speech
EXCESS = 8.0  # times the explained power at which a band half counts as speech
ECHO_MARGIN = 0.002  # share of the echo's power that is never taken for speech
EVIDENCE_MEMORY = 0.5
QUIET_EVIDENCE = 0.05  # share of the bands with speech below which nobody talks,
TALK_EVIDENCE = 0.12  # and above which somebody surely does
NEAR_RELEASE = 0.96
FAR_OVER_FLOOR = 1.0  # echo power over noise power at which the far end counts as talking
FAR_HOPS = 25
PLAYED_OVER_FLOOR = 10.0
FAINTEST_PLAYED = 1e-7
SUSPECT_HOPS = 30.0


@helper
def _weigh_unknown_echo(m: Any, sound: bool) -> None:
    """Before any echo is found, sound that follows the reference is suspect, but only for a moment."""
    s = m.state[0]
    played = m.lag_scores[s.frames % len(m.lag_scores), REFERENCE_POWER]
    s.played_hops = len(m.lag_scores) if played > FAINTEST_PLAYED else max(s.played_hops - 1, 0)
    s.suspect_hops += sound and s.played_hops > 0
    s.caution = s.played_hops > 0 and s.suspect_hops < SUSPECT_HOPS and sound


@helper
def judge(m: Any) -> None:
    s, bands = m.state[0], numbers(m.bands)
    speaking = echo = floor = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band = bands[g]
        explained = band.residual + band.floor + ECHO_MARGIN * band.echo_power + TINY
        speaking += band.speech * abs2(band.left_power / (band.left_power + EXCESS * explained))
        echo, floor = echo + band.speech * (band.echo_power + band.residual), floor + band.speech * band.floor
    s.evidence = smooth(s.evidence, total(speaking) / (SPEECH_GROUPS * WIDTH), EVIDENCE_MEMORY)
    sure = min(max((s.evidence - QUIET_EVIDENCE) / (TALK_EVIDENCE - QUIET_EVIDENCE), 0.0), 1.0)
    s.far_hops = FAR_HOPS if total(echo) > FAR_OVER_FLOOR * total(floor) + TINY else max(s.far_hops - 1, 0)
    s.caution = 0.0
    if not s.found:
        _weigh_unknown_echo(m, sure > 0)
    s.near = 0.0 if s.caution or s.opening_hops else max(sure, s.near * NEAR_RELEASE)
