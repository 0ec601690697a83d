"""What the canceller shows of itself."""

import math
from dataclasses import dataclass
from typing import Literal

from filters.control import TINY

from .alignment.relation import REPEATED, Account
from .alignment.scout import MOST_LATENESS_S
from .hop import Path

TALKING = 0.5

TalkState = Literal["silence", "far", "near", "double"]


@dataclass(frozen=True)
class Telemetry:
    """A snapshot of one microphone channel."""

    erle_db: float  # microphone over output power; it measures echo only while `far_is_alone`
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
    reference_late_ms: float = 0.0  # by how much the reference comes after its echo, if that is too late to cancel
    own_voice_ms: float = 0.0  # after which the user's own sound comes back in the reference
    second_delay_ms: float | None = None  # of a second loudspeaker
    echo_is_doubtful: bool = False  # what is being removed has the marks of the user's own sound
    filter_erle_db: float = 0.0  # the filters' share of `erle_db`; the rest is the suppressor's
    heard_ms: float = 0.0  # of the speech that was queued since the last clearing, how much has sounded
    far_is_alone: bool = False  # nothing sounds at the near end, neither talk nor music


def decibels(power: float) -> float:
    return 10 * math.log10(power + TINY)


def snapshot(path: Path, account: Account, rate: int, heard_ms: float) -> Telemetry:
    levels, found = path.levels, path.presence.found
    far = path.exposure.far_hops > 0 if found else path.playback.echo_due
    near = path.suppressor.talk > TALKING
    leading, trailing, place = account.latest(leading=True), account.latest(leading=False), path.placement
    # A dry copy may be either a late reference or the user's own voice, so then both are told.
    is_late = leading and leading is account.latest() and not leading.seems_returned
    is_late = is_late and leading and (not found or (leading.is_echo and leading.delay_s < -MOST_LATENESS_S))
    is_own = leading and not leading.is_echo and leading.alone_s > 0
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
        reference_late_ms=-1000 * leading.delay_s if leading and is_late else 0.0,
        own_voice_ms=-1000 * leading.delay_s if leading and is_own else 0.0,
        filter_erle_db=levels.filter_erle_db,
        heard_ms=heard_ms,
        far_is_alone=far and path.suppressor.turn <= TALKING,
        second_delay_ms=1000 * (place.delay + place.second) / rate if place.second else None,
        echo_is_doubtful=bool(found and trailing and trailing.seems_returned and trailing.looks >= 2 * REPEATED),
    )
