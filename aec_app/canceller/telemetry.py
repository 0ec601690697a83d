"""What the canceller shows of itself."""

import math
from dataclasses import dataclass
from typing import Literal

from filters.control import TINY

from .hop import Path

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


def decibels(power: float) -> float:
    return 10 * math.log10(power + TINY)


def snapshot(path: Path, rate: int) -> Telemetry:
    levels, found = path.levels, path.presence.found
    far = path.detector.far_hops > 0 if found else path.detector.played_hops > 0
    near = path.detector.near > TALKING
    return Telemetry(
        erle_db=levels.erle_db,
        forgetting_factor=levels.forgetting,
        trace=levels.trace,
        delay_ms=1000 * path.placement.delay / rate,
        drift_ppm=1e6 * path.placement.drift,
        talk_state=("double" if near else "far") if far else ("near" if near else "silence"),
        echo_found=found,
        mic_dbfs=decibels(levels.mic),
        reference_dbfs=decibels(levels.reference),
        output_dbfs=decibels(levels.out),
        clipping=path.intake.clipped_hops > 0,
    )
