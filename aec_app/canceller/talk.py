"""Who is talking: the near end, when the error exceeds all that echo and noise explain."""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers
from filters.kernels.maths import abs2, smooth, total

from .correlator import REFERENCE_POWER
from .filterbank import SPEECH_GROUPS

COUNTS = ("far_hops", "suspect_hops", "played_hops", "unanswered_hops")
VALUES = ("near", "evidence", "talker", "double", "caution", "played_floor")
BAND_POWERS = ("speech", "heard_power")

LOWEST_BAND = 3  # below 80 Hz there is hum and rumble, but no speech
HEARD_MEMORY = 0.4
STRONG = 0.01
SCALING = 0.0
TILT = 8.0
FLOOR_MARGIN = 1.0
EXCESS = 8.0  # times the explained power at which a band half counts as speech
ECHO_MARGIN = 0.002  # share of the echo's power that is never taken for speech
EVIDENCE_MEMORY = 0.5
QUIET_EVIDENCE = 0.05  # share of the bands with speech below which nobody talks,
EVIDENCE_SPAN = 0.07  # and by how much more somebody surely does
NEWCOMER_MARGIN = 3.0  # the residual counts this many times more until somebody has been talking
TALKER_RISE = 0.05
TALKER_TRUST = 1.4
TALKER_FALL = 0.004
NEAR_RELEASE = 0.96
FAR_OVER_FLOOR = 1.0  # echo power over noise power at which the far end counts as talking
SETTLING_HOPS = 8  # before which the noise floor is unknown
FAR_HOPS = 25
PLAYED_OVER_FLOOR = 30.0
PLAYED_FLOOR_RISE = 1.01
FAINTEST_PLAYED = 1e-7  # power; -70 dBFS
SURELY_PLAYED = 1e-4
SUSPECT_HOPS = 20.0
SUSPECT_CAUTION = 0.7  # share of the amplitude that is held back
LIKELY_CAUTION = 0.97
LIKELY_CERTAINTY = 6.3


@helper
def _weigh_unknown_echo(m: Any, sound: bool) -> None:
    """Before any echo is found, sound that follows the reference is suspect, but only for a moment."""
    s, reach = m.state[0], len(m.lag_scores)
    power = m.lag_scores[s.frames % reach, REFERENCE_POWER]
    s.played_floor = min(s.played_floor * PLAYED_FLOOR_RISE + TINY, power) if s.frames > 4 else power
    played = power > min(max(PLAYED_OVER_FLOOR * s.played_floor, FAINTEST_PLAYED), SURELY_PLAYED)
    s.played_hops = reach if played else max(s.played_hops - 1, 0)
    s.unanswered_hops += played
    s.suspect_hops += sound and s.played_hops > 0
    if s.played_hops and s.unanswered_hops < reach:
        likely = s.certainty > LIKELY_CERTAINTY
        s.caution = LIKELY_CAUTION if likely else SUSPECT_CAUTION * (s.suspect_hops < SUSPECT_HOPS)


@helper
def judge(m: Any) -> None:
    s, bands = m.state[0], numbers(m.bands)
    margin = s.found * (1 + NEWCOMER_MARGIN * (1 - s.talker))
    speaking = weights = echo = floor = surplus = strong = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band = bands[g]
        band.heard_power = smooth(band.heard_power, band.left_power, HEARD_MEMORY)
        weight = band.speech * band.residual / (band.residual + STRONG * band.nearby_power + band.floor + TINY)
        surplus += weight * band.heard_power / (band.heard_power + band.residual + band.floor + TINY)
        strong += weight
    odds = total(surplus) / (total(strong) - total(surplus) + 1)
    margin *= max(odds, 1.0) ** SCALING
    for g in range(SPEECH_GROUPS):
        band = bands[g]
        explained = margin * (band.residual + ECHO_MARGIN * band.echo_power) + FLOOR_MARGIN * band.floor + TINY
        weight = band.speech * (1 / (g + TILT))
        speaking += weight * abs2(band.heard_power / (band.heard_power + EXCESS * explained))
        weights += weight
        echo, floor = echo + band.speech * (band.echo_power + band.residual), floor + band.speech * band.floor
    s.evidence = smooth(s.evidence, total(speaking) / total(weights), EVIDENCE_MEMORY)
    s.evidence *= s.floor_hops > SETTLING_HOPS
    sure = min(max((s.evidence - QUIET_EVIDENCE) / EVIDENCE_SPAN, 0.0), 1.0)
    echoing = s.found and total(echo) > FAR_OVER_FLOOR * total(floor) + TINY
    s.far_hops = FAR_HOPS if echoing else max(s.far_hops - 1, 0)
    s.caution = 0.0
    if not s.found:
        _weigh_unknown_echo(m, sure > 0.5)
    s.near = 0.0 if s.caution or (s.found and s.opening_hops) else max(sure, s.near * NEAR_RELEASE)
    s.talker += (TALKER_RISE * sure * (1 - s.talker) - TALKER_FALL * s.talker) * s.found
    s.double = max(s.near, min(s.talker * TALKER_TRUST, 1.0))
