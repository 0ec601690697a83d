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
    forgetting_factor: float  # the law's and our loosening together; a mean over the speech bands
    trace: float  # the algorithm's own: κ, the convergence factor or the number of layers
    delay_ms: float  # of the direct sound
    drift_ppm: float  # positive while the delay grows
    talk_state: TalkState
    echo_found: bool
    mic_dbfs: float
    reference_dbfs: float
    output_dbfs: float
    clipping: bool
    law_forgetting_factor: float = 1.0  # the paper's own, or its labelled equivalent
    near_probability: float = 0.0  # that the near end talks
    reference_late_ms: float = 0.0  # by how much the reference comes after its echo, which cannot be cancelled


def decibels(power: float) -> float:
    return 10 * math.log10(power + TINY)


def snapshot(path: Path, rate: int) -> Telemetry:
    levels, found = path.levels, path.presence.found
    far = path.exposure.far_hops > 0 if found else path.playback.echo_due_hops > 0
    near = path.suppressor.turn > TALKING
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
        law_forgetting_factor=levels.law_forgetting,
        near_probability=path.network.near,
        reference_late_ms=1000 * path.correlator.lateness / rate if path.correlator.is_late and not found else 0.0,
    )
