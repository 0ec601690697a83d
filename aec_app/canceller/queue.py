"""Holds what is yet to be played. One thread may fill it while another draws from it."""

import threading
from collections import deque

import numpy as np

LONGEST_S = 600


class ReferenceQueue:
    """Blocks are float32, shaped (channels, frames)."""

    def __init__(self, rate: int) -> None:
        self._rate, self._blocks, self._frames = rate, deque[np.ndarray](), 0
        self._ran_dry, self._lock = True, threading.Lock()
        self._channels: int | None = None

    def __getstate__(self) -> dict[str, object]:
        with self._lock:
            return vars(self) | {"_lock": None, "_blocks": self._blocks.copy()}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def settle_channels(self, usual: int) -> int:
        """Their number from now on: that of the first block, if there has been one."""
        with self._lock:
            self._channels = self._channels or usual
            return self._channels

    def put(self, block: np.ndarray) -> None:
        with self._lock:
            if self._channels not in (None, len(block)):
                raise ValueError(
                    f"this stream began with {self._channels} reference channels, not {len(block)}; "
                    "queue a block of the right shape, an empty one too, before the first process(), or call reset()"
                )
            if self._frames + block.shape[1] > LONGEST_S * self._rate:
                raise ValueError(
                    f"the reference queue holds at most {LONGEST_S} s and has {self._frames / self._rate:.0f} s, "
                    "so this block was not queued; process(mic) draws from it, and clear_reference() empties it"
                )
            self._channels, self._frames = len(block), self._frames + block.shape[1]
            if block.shape[1]:
                self._blocks.append(block)

    def clear(self) -> None:
        with self._lock:
            self._blocks.clear()
            self._frames, self._ran_dry = 0, True

    def take(self, frames: int) -> tuple[np.ndarray, bool]:
        """With silence for what is missing. And whether sound has just begun after the queue ran dry."""
        with self._lock:
            taken, filled = np.zeros((self._channels or 1, frames), np.float32), 0
            while self._blocks and filled < frames:
                block = self._blocks.popleft()
                if block.shape[1] > frames - filled:
                    self._blocks.appendleft(block[:, frames - filled :])
                count = min(block.shape[1], frames - filled)
                taken[:, filled : filled + count], filled = block[:, :count], filled + count
            begins, self._frames = self._ran_dry and filled > 0, self._frames - filled
            self._ran_dry = filled < frames if frames else self._ran_dry
            return taken, begins
