"""Who is talking: the near end, when the error exceeds all that echo and noise explain.

`near` follows its syllables. `turn` stays up through the pauses between its words.
"""

from typing import NamedTuple

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Real, zeros
from filters.kernels.maths import abs2, clip, maximum, minimum, smooth, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..alignment.correlator import LIKELY_CERTAINTY, Sighting
from ..framing.filterbank import SPEECH_GROUPS, FilterBank, speech
from .residual import Band as Left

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


class Detector(State):
    heard_power: Vector[Real]
    reach: int
    far_hops: int = 0
    suspect_hops: int = 0
    played_hops: int = 0
    unanswered_hops: int = 0
    near: float = 0.0
    evidence: float = 0.0
    talker: float = 0.0
    played_floor: float = 0.0

    @classmethod
    def of(cls, bank: FilterBank) -> "Detector":
        return cls(heard_power=zeros(SPEECH_GROUPS, BANDS.real), reach=bank.lags)


class Talk(NamedTuple):
    near: float
    turn: float
    caution: float
    far: bool


@helper
def _caution(s: Detector, sound: bool, certainty: float) -> float:
    """Before any echo is found, sound that follows the reference is suspect, but only for a moment."""
    s.suspect_hops += sound and s.played_hops > 0
    if not s.played_hops or s.unanswered_hops >= s.reach:
        return 0.0
    return LIKELY_CAUTION if certainty > LIKELY_CERTAINTY else SUSPECT_CAUTION * (s.suspect_hops < SUSPECT_HOPS)


@helper
def _watch_reference(s: Detector, power: float, floor_hops: int) -> None:
    s.played_floor = minimum(s.played_floor * PLAYED_FLOOR_RISE + TINY, power) if floor_hops > 1 else power
    played = power > clip(PLAYED_OVER_FLOOR * s.played_floor, FAINTEST_PLAYED, SURELY_PLAYED)
    s.played_hops = s.reach if played else s.played_hops - (s.played_hops > 0)
    s.unanswered_hops += played


@helper
def _burst(s: Detector, left: View[Left]) -> float:
    """By how much the error exceeds the residual where that peaks. Echo in a burst keeps its shape."""
    surplus = weights = nothing()
    for g in range(SPEECH_GROUPS):
        band = left[g]
        s.heard_power[g] = smooth(s.heard_power[g], band.left_power, HEARD_MEMORY)
        weight = speech(g) * band.residual / (band.residual + ECHO_PEAKS * band.nearby_power + band.floor + TINY)
        surplus += weight * s.heard_power[g] / (s.heard_power[g] + band.residual + band.floor + TINY)
        weights += weight
    return maximum(total(surplus) / (total(weights) - total(surplus) + 1), 1.0)


@helper
def judge(s: Detector, left: View[Left], sighting: Sighting, floor_hops: int, found: bool, opening: bool) -> Talk:
    margin = found * (1 + NEWCOMER_MARGIN * (1 - s.talker)) * _burst(s, left) ** BURST_TRUST
    speaking = weights = echo = floor = nothing()
    for g in range(SPEECH_GROUPS):
        band = left[g]
        explained = margin * (band.residual + ECHO_MARGIN * band.echo_power) + FLOOR_MARGIN * band.floor + TINY
        weight = speech(g) * (1 / (g + LOW_WEIGHT))
        speaking += weight * abs2(s.heard_power[g] / (s.heard_power[g] + EXCESS * explained))
        weights += weight
        echo, floor = echo + speech(g) * (band.echo_power + band.residual), floor + speech(g) * band.floor
    s.evidence = smooth(s.evidence, total(speaking) / total(weights), EVIDENCE_MEMORY) * (floor_hops > SETTLING_HOPS)
    sure = clip((s.evidence - QUIET_EVIDENCE) / EVIDENCE_SPAN, 0.0, 1.0)
    echoing = found and total(echo) > FAR_OVER_FLOOR * total(floor) + TINY
    s.far_hops = FAR_HOPS if echoing else s.far_hops - (s.far_hops > 0)
    _watch_reference(s, sighting.reference_power, floor_hops)
    s.unanswered_hops += found * s.reach  # caution is for the start of a stream alone
    caution = 0.0 if found else _caution(s, sure > 0.5 or total(floor) > LOUD_FLOOR, sighting.certainty)
    s.near = 0.0 if caution or (found and opening) else maximum(sure, s.near * NEAR_RELEASE)
    s.talker += (TALKER_RISE * sure * (1 - s.talker) - TALKER_FALL * s.talker) * found
    return Talk(s.near, maximum(s.near, minimum(s.talker * TALKER_TRUST, 1.0)), caution, s.far_hops > 0)
