"""Who is talking: the near end, when the error exceeds all that echo and noise explain.

`near` follows its syllables. `turn` stays up through the pauses between its words.
"""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers
from filters.kernels.maths import abs2, clip, smooth, total

from .correlator import LIKELY_CERTAINTY, REFERENCE_POWER
from .filterbank import SPEECH_GROUPS

COUNTS = ("far_hops", "suspect_hops", "played_hops", "unanswered_hops")
VALUES = ("near", "turn", "evidence", "talker", "caution", "played_floor")
BAND_POWERS = ("speech", "heard_power")

LOWEST_BAND = 3  # below 80 Hz there is hum and rumble, but no speech
SETTLING_HOPS = 8  # before which the noise floor is unknown
HEARD_MEMORY = 0.73
ECHO_PEAKS = 0.02  # share of the nearby echo's power above which a band's residual is a peak of it
BURST_TRUST = 0.46  # exponent of the excess in those peaks that is put down to echo in all bands
EXCESS = 20.0  # times the explained power at which a band counts a quarter as speech
FLOOR_MARGIN = 0.79
ECHO_MARGIN = 0.0043  # share of the echo's power that is never taken for speech
NEWCOMER_MARGIN = 0.19  # the residual counts this much more until somebody has been talking
LOW_WEIGHT = 0.75  # group g counts 1/(g + this): voices are strongest low, where small loudspeakers are weakest
EVIDENCE_MEMORY = 0.925
QUIET_EVIDENCE = 0.026  # share of the bands with speech below which nobody talks,
EVIDENCE_SPAN = 0.033  # and by how much more somebody surely does
NEAR_RELEASE = 0.986  # a hop
TALKER_RISE = 0.24  # a hop, as is the next
TALKER_FALL = 0.019
TALKER_TRUST = 1.7  # above 1, so that a turn holds in full for a while
FAR_OVER_FLOOR = 0.29  # echo power over noise power at which the far end counts as talking,
FAR_HOPS = 25  # and for how long after

PLAYED_OVER_FLOOR = 30.0  # the reference is playing when its power is this far above its own floor,
PLAYED_FLOOR_RISE = 1.01
FAINTEST_PLAYED = 1e-7  # and above -70 dBFS,
SURELY_PLAYED = 1e-4  # or in any case above -40 dBFS
LOUD_FLOOR = 0.3  # a steady sound this loud, summed over the speech bands, counts as sound too
SUSPECT_HOPS = 20.0  # of sound in the microphone that are held back a little, by this share of the amplitude:
SUSPECT_CAUTION = 0.7
LIKELY_CAUTION = 0.97  # or by this share, once the correlator finds an echo likely


@helper
def _caution(m: Any, sound: bool) -> float:
    """Before any echo is found, sound that follows the reference is suspect, but only for a moment."""
    s = m.state[0]
    s.suspect_hops += sound and s.played_hops > 0
    if not s.played_hops or s.unanswered_hops >= len(m.lag_scores):
        return 0.0
    return LIKELY_CAUTION if s.certainty > LIKELY_CERTAINTY else SUSPECT_CAUTION * (s.suspect_hops < SUSPECT_HOPS)


@helper
def _watch_reference(m: Any) -> None:
    s, reach = m.state[0], len(m.lag_scores)
    power = m.lag_scores[s.frames % reach, REFERENCE_POWER]
    s.played_floor = min(s.played_floor * PLAYED_FLOOR_RISE + TINY, power) if s.floor_hops > 1 else power
    played = power > min(max(PLAYED_OVER_FLOOR * s.played_floor, FAINTEST_PLAYED), SURELY_PLAYED)
    s.played_hops = reach if played else max(s.played_hops - 1, 0)
    s.unanswered_hops += played


@helper
def _burst(m: Any) -> float:
    """By how much the error exceeds the residual where that peaks. Echo in a burst keeps its shape."""
    bands = numbers(m.bands)
    surplus = weights = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band = bands[g]
        band.heard_power = smooth(band.heard_power, band.left_power, HEARD_MEMORY)
        weight = band.speech * band.residual / (band.residual + ECHO_PEAKS * band.nearby_power + band.floor + TINY)
        surplus += weight * band.heard_power / (band.heard_power + band.residual + band.floor + TINY)
        weights += weight
    return max(total(surplus) / (total(weights) - total(surplus) + 1), 1.0)


@helper
def judge(m: Any) -> None:
    s, bands = m.state[0], numbers(m.bands)
    margin = s.found * (1 + NEWCOMER_MARGIN * (1 - s.talker)) * _burst(m) ** BURST_TRUST
    speaking = weights = echo = floor = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band = bands[g]
        explained = margin * (band.residual + ECHO_MARGIN * band.echo_power) + FLOOR_MARGIN * band.floor + TINY
        weight = band.speech * (1 / (g + LOW_WEIGHT))
        speaking += weight * abs2(band.heard_power / (band.heard_power + EXCESS * explained))
        weights += weight
        echo, floor = echo + band.speech * (band.echo_power + band.residual), floor + band.speech * band.floor
    s.evidence = smooth(s.evidence, total(speaking) / total(weights), EVIDENCE_MEMORY) * (s.floor_hops > SETTLING_HOPS)
    sure = clip((s.evidence - QUIET_EVIDENCE) / EVIDENCE_SPAN, 0.0, 1.0)
    echoing = s.found and total(echo) > FAR_OVER_FLOOR * total(floor) + TINY
    s.far_hops = FAR_HOPS if echoing else max(s.far_hops - 1, 0)
    _watch_reference(m)
    s.unanswered_hops += s.found * len(m.lag_scores)  # caution is for the start of a stream alone
    s.caution = 0.0 if s.found else _caution(m, sure > 0.5 or total(floor) > LOUD_FLOOR)
    s.near = 0.0 if s.caution or (s.found and s.opening_hops) else max(sure, s.near * NEAR_RELEASE)
    s.talker += (TALKER_RISE * sure * (1 - s.talker) - TALKER_FALL * s.talker) * s.found
    s.turn = max(s.near, min(s.talker * TALKER_TRUST, 1.0))
