"""The guided tour: each headline law follows a room on its own, on speech, against plain RLS.

RLS has the shortest memory with which it settles as deep as the law, or else its deepest one;
`benchmarks/tracking.py` finds it.
"""

from dataclasses import dataclass

from .room import RoomSettings

ALONE: dict[str, object] = {"engine": "subband", "suppression": "off", "tracking": "paper"}
NOISE_DBFS = -50
MOVE_EVERY_S = 8.0


@dataclass(frozen=True)
class Scene:
    caption: str
    algorithm: dict[str, object]
    rls_forgetting: float
    room: RoomSettings
    move_every_s: float | None = None

    @property
    def lanes(self) -> tuple[dict[str, object], ...]:
        shared = ALONE | {"t60_ms": self.room.t60_ms}
        return shared | self.algorithm, shared | {"algorithm": "rls", "forgetting": self.rls_forgetting}


ROOM = RoomSettings(noise_dbfs=NOISE_DBFS)
DRY_MS = 100
SCENES = (
    Scene(
        "ES-RLS expects a room to change most in its early taps. It settles as deep as RLS, "
        "and follows a room that never stands still more closely.",
        {"algorithm": "es-rls"}, 0.994, RoomSettings(noise_dbfs=NOISE_DBFS, t60_ms=DRY_MS, wander_s=20),
    ),
    Scene(
        "SR-VFF-QRRLS shortens its memory while its error still follows the input. It settles deeper than RLS, "
        "and recovers sooner when the microphone moves.",
        {"algorithm": "sr-vff-qrrls"}, 0.997, ROOM, MOVE_EVERY_S,
    ),
    Scene(
        "VFF-RLS forgets only while its error stands above the noise. It settles deeper than RLS, "
        "and recovers sooner when the microphone moves.",
        {"algorithm": "vff-rls"}, 0.997, ROOM, MOVE_EVERY_S,
    ),
    Scene(
        "m-RLS adds layers, each of which tracks what the last one missed. It settles as deep as RLS, "
        "and recovers sooner when the microphone moves.",
        {"algorithm": "m-rls", "forgetting": 0.997, "max_layers": 10}, 0.997, ROOM, MOVE_EVERY_S,
    ),
)  # fmt: skip
