"""The sound that is replayed before and after: the same for both, and with the talker in it if there was one."""

import numpy as np

from ..workers.messages import REPLAY_S
from .rack import Rack

PAIRED_S = 60  # within which the other side of a replay is of the same sound


class Replays:
    def __init__(self, rack: Rack) -> None:
        self._rack, self._played_at = rack, 0
        self._side: bool | None = None  # that was played, if the other is still to come
        self._clip: tuple[np.ndarray, ...] = ()
        self._talk: tuple[np.ndarray, ...] = ()

    def _latest(self) -> tuple[np.ndarray, ...]:
        rack = self._rack
        return rack.aligned(max(rack.finished - REPLAY_S * rack.rate, 0), rack.finished)[::2]

    def keep_talk(self) -> None:
        """As a talker stops. Without one, all that is left after is silence."""
        self._talk = self._latest()

    def clip(self, after: bool, is_talking: bool) -> np.ndarray:
        now = self._rack.finished
        is_other_side = self._side == (not after) and now < self._played_at + PAIRED_S * self._rack.rate
        if not is_other_side:
            self._clip = self._latest() if is_talking or not self._talk else self._talk
        self._side, self._played_at = None if is_other_side else after, now
        return self._clip[after]
