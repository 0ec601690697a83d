"""How long the work on a block of sound takes."""

import numpy as np

BIN_S = 1e-5
BINS = 10000
LOAD_MEMORY_S = 0.5
LONGEST_STEP_S = 0.05  # from block to block. The rest was a stall, which may have stopped what we wait for too


class BlockTimes:
    def __init__(self) -> None:
        self._counts, self.load = [0] * BINS, 0.0

    def note(self, spent_s: float, block_s: float) -> None:
        self._counts[min(int(spent_s / BIN_S), BINS - 1)] += 1
        self.load += (spent_s - self.load * block_s) / max(LOAD_MEMORY_S, block_s)

    def quantile_ms(self, quantile: float) -> float:
        counts = np.cumsum(self._counts)
        return float(1000 * BIN_S * (np.searchsorted(counts, quantile * counts[-1]) + 1))
