"""What a caller and its worker say to each other."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

    from ..canceller.telemetry import Telemetry
    from ..reports.analysis import Response
    from ..simulation.room import RoomSettings

UPDATES_A_SECOND = 30
REPLAY_S = 10


@dataclass(frozen=True)
class Controls:
    """The state that the caller wants. Each lane is a set of `EchoCanceller` keywords."""

    lanes: tuple[dict[str, Any], ...]
    heard: int = 0
    bypass: bool = False
    frozen: bool = False
    record: Path | None = None
    room: "RoomSettings | None" = None
    sound: bool = False  # of the simulated room


@dataclass(frozen=True)
class Replay:
    after: bool


class Reset:
    """Forget the echo path."""


class MoveMicrophone:
    """In the simulated room."""


class Stop:
    """End the work in order."""


@dataclass
class Busy:
    text: str
    share: float | None = None


@dataclass
class Notice:
    """Something that the user should know. `declined` names a control that did not take effect."""

    text: str
    declined: str | None = None


@dataclass
class LaneUpdate:
    options: dict[str, Any]
    telemetry: "Telemetry"
    response: "Response | None" = None  # in some updates only, as are the next two
    true_erle_db: float | None = None
    misalignment_db: float | None = None


@dataclass
class Update:
    time_s: float
    lanes: list[LaneUpdate]
    heard: int
    bypassed: bool
    erle_db: float  # of what is heard, which may be the bypass
    spectra: "tuple[np.ndarray, np.ndarray]"  # microphone and output
    peaks: tuple[float, float, float]  # microphone, reference and output
    load: float
    dropouts: int
    latency_ms: float
    diagnoses: list[str]
    recording: Path | None
    true_response: "Response | None" = None


@dataclass
class Ended:
    failure: str | None = None
    result: Any = field(default=None, repr=False)
