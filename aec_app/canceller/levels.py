"""The running levels and means that the telemetry shows."""

import math

from filters.channel import Report
from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import Number
from filters.kernels.maths import abs2, smooth, total
from filters.kernels.state import State
from filters.kernels.vectors import View

from .framing.filterbank import SPEECH_GROUPS, speech

LEVEL_MEMORY = 0.97  # a hop: a quarter of a second
ERLE_STEP = 0.08
PAUSE_SHARE = 0.5


class Levels(State):
    scale: float  # from a sum over bands to the power of a sample
    mic: float = 0.0
    out: float = 0.0
    reference: float = 0.0
    erle_db: float = 0.0
    filter_erle_db: float = 0.0
    forgetting: float = 1.0
    law_forgetting: float = 1.0
    trace: float = 0.0


@helper
def measure(
    s: Levels,
    heard: View[Number],
    played: View[View[Number]],
    linear: View[Number],
    out: View[Number],
    reports: View[Report],
) -> None:
    mic = left = filtered = reference = weight = lost = law_lost = trace = nothing()
    for g in range(len(heard)):
        mic, left = mic + abs2(heard[g]), left + abs2(out[g])
        filtered += abs2(linear[g])
        for speaker in range(len(played)):
            reference += abs2(played[speaker][g])
    for g in range(SPEECH_GROUPS):
        weight += speech(g)
        lost += speech(g) * (1 - reports[g].forgetting)
        law_lost += speech(g) * (1 - reports[g].law_forgetting)
        trace += speech(g) * reports[g].trace
    s.mic = smooth(s.mic, total(mic) * s.scale, LEVEL_MEMORY)
    s.out = smooth(s.out, total(left) * s.scale, LEVEL_MEMORY)
    s.reference = smooth(s.reference, total(reference) * s.scale / len(played), LEVEL_MEMORY)
    # Averaged in dB, which recovers quickly from a loud moment. Pauses count for little, so it holds through them.
    weight_now = (total(mic) * s.scale + TINY) / (total(mic) * s.scale + PAUSE_SHARE * s.mic + TINY)
    s.erle_db += ERLE_STEP * weight_now * (10 * math.log10((total(mic) + TINY) / (total(left) + TINY)) - s.erle_db)
    filter_db = 10 * math.log10((total(mic) + TINY) / (total(filtered) + TINY))
    s.filter_erle_db += ERLE_STEP * weight_now * (filter_db - s.filter_erle_db)
    s.law_forgetting = 1 - total(law_lost) / total(weight)
    s.forgetting, s.trace = 1 - total(lost) / total(weight), total(trace) / total(weight)
