"""Random choices, from one seed."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


class Dice(np.random.Generator):
    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def sometimes(self, share: float) -> bool:
        return self.random() < share

    def spread(self, low: float, high: float) -> float:
        """Uniform on a logarithmic scale."""
        return low * (high / low) ** self.random()

    def gain(self, low_db: float, high_db: float) -> float:
        return 10 ** (self.uniform(low_db, high_db) / 20)

    def one_of(self, items: Sequence[Item], weights: Sequence[float] | None = None) -> Item:
        return items[self.choice(len(items), p=None if weights is None else np.divide(weights, sum(weights)))]

    def white(self, length: int) -> np.ndarray:
        return self.standard_normal(length, np.float32)
