"""The guided tour: each headline algorithm as its paper has it, against plain RLS, where it is strong."""

from dataclasses import dataclass
from typing import Any

from .room import RoomSettings

AS_WRITTEN = {"engine": "fullband", "suppression": "off", "adaptation_control": False, "tail_ms": 8, "delay_ms": 0}
NOISE_DBFS = -55
NOISE_POWER = 10 ** (NOISE_DBFS / 10)
T60_MS = 8
MOVE_EVERY_S = 6.0


@dataclass(frozen=True)
class Scene:
    caption: str
    algorithm: dict[str, Any]
    rls_forgetting: float
    room: RoomSettings
    move_every_s: float | None = None

    @property
    def lanes(self) -> tuple[dict[str, Any], ...]:
        return AS_WRITTEN | self.algorithm, AS_WRITTEN | {"algorithm": "rls", "forgetting": self.rls_forgetting}


def _room(signal: str, wander_s: float | None = None) -> RoomSettings:
    return RoomSettings(signal, NOISE_DBFS, T60_MS, delay_ms=0, wander_s=wander_s)


SCENES = (
    Scene(
        "ES-RLS expects a room to change most in its early taps. It settles as deep as RLS, "
        "and is back at 20 dB sooner when the microphone moves.",
        {"algorithm": "es-rls", "mean_step": 1.2e-5, "t60_ms": T60_MS}, 0.99992, _room("noise"), MOVE_EVERY_S,
    ),
    Scene(
        "SR-VFF-QRRLS holds its weights while the input is faint. RLS with the same λ fits the noise, "
        "and loses the path in every pause.",
        {"algorithm": "sr-vff-qrrls", "forgetting": 0.999, "noise_power": NOISE_POWER}, 0.999, _room("bursts"),
    ),
    Scene(
        "VFF-RLS forgets only while its error stands above the noise. It remembers long, "
        "and still recovers at once when the microphone moves.",
        {"algorithm": "vff-rls", "noise_power": NOISE_POWER}, 0.99992, _room("noise"), MOVE_EVERY_S,
    ),
    Scene(
        "m-RLS adds layers, each of which tracks what the last one missed. With the same λ, "
        "it follows a room that never stands still more closely than RLS.",
        {"algorithm": "m-rls", "forgetting": 0.9998, "noise_power": NOISE_POWER}, 0.9998, _room("noise", wander_s=4),
    ),
)  # fmt: skip
