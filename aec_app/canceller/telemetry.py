"""What the canceller shows of itself."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers
from filters.kernels.maths import abs2, smooth, total

from .filterbank import SPEECH_GROUPS

VALUES = ("erle_db", "mic_recent", "out_recent", "reference_now", "forgetting", "trace")

LEVEL_MEMORY = 0.97  # a hop: a quarter of a second
ERLE_STEP = 0.08
PAUSE_SHARE = 0.5
TALKING = 0.5

TalkState = Literal["silence", "far", "near", "double"]


@dataclass(frozen=True)
class Telemetry:
    """A snapshot of one microphone channel."""

    erle_db: float  # microphone over output power; it measures echo only while the far end talks alone
    forgetting_factor: float  # or the algorithm's labelled equivalent; a mean over the speech bands
    trace: float  # the algorithm's own: κ, the convergence factor or the number of layers
    delay_ms: float  # of the direct sound
    drift_ppm: float  # positive while the delay grows
    talk_state: TalkState
    echo_found: bool
    mic_dbfs: float
    reference_dbfs: float
    output_dbfs: float
    clipping: bool


@helper
def measure(m: Any) -> None:
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    x = numbers(m.x)[0]
    mic = out = reference = weight = forgetting = trace = bands[0].speech * 0.0
    for g in range(len(bands)):
        mic, out = mic + abs2(d[g]), out + abs2(bands[g].out)
        for speaker in range(len(x)):
            reference += abs2(x[speaker, g])
    for g in range(SPEECH_GROUPS):
        weight += bands[g].speech
        forgetting += bands[g].speech * (1 - reports[g].forgetting)
        trace += bands[g].speech * reports[g].trace
    scale = 2 / len(m.frame)
    s.mic_recent = smooth(s.mic_recent, total(mic) * scale, LEVEL_MEMORY)
    s.out_recent = smooth(s.out_recent, total(out) * scale, LEVEL_MEMORY)
    # Averaged in dB, which recovers quickly from a loud moment. Pauses count for little, so it holds through them.
    weight_now = (total(mic) * scale + TINY) / (total(mic) * scale + PAUSE_SHARE * s.mic_recent + TINY)
    s.erle_db += ERLE_STEP * weight_now * (10 * math.log10((total(mic) + TINY) / (total(out) + TINY)) - s.erle_db)
    s.reference_now = smooth(s.reference_now, total(reference) * scale / len(x), LEVEL_MEMORY)
    s.forgetting, s.trace = 1 - total(forgetting) / total(weight), total(trace) / total(weight)


def decibels(power: float) -> float:
    return 10 * math.log10(power + TINY)


def snapshot(state: Any, rate: int) -> Telemetry:
    far = state["far_hops"] > 0 if state["found"] else state["played_hops"] > 0
    near = state["near"] > TALKING
    return Telemetry(
        erle_db=float(state["erle_db"]),
        forgetting_factor=float(state["forgetting"]) if state["frames"] else 1.0,
        trace=float(state["trace"]),
        delay_ms=float(1000 * state["delay"] / rate),
        drift_ppm=float(1e6 * state["drift"]),
        talk_state=("double" if near else "far") if far else ("near" if near else "silence"),
        echo_found=bool(state["found"]),
        mic_dbfs=decibels(state["mic_recent"]),
        reference_dbfs=decibels(state["reference_now"]),
        output_dbfs=decibels(state["out_recent"]),
        clipping=bool(state["clipped_hops"]),
    )
