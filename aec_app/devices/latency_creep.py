"""Notices when a duplex stream's latency has grown for good.

What its output loses in a stall stays queued at its input, often with no status flag to say so.
The callback's timestamps show it. Where a host API gives none, the flagged gaps are added up.
"""

MOST_CREEP_S = 0.1
JUDGED_BLOCKS = 20  # the round trip is the least over so many, since single ones are late
MOST_FUTILE_REOPENINGS = 2  # then the device itself has become slower, as when sound moves to Bluetooth


class CreepWatch:
    def __init__(self, buffer_s: float) -> None:
        self._buffer_s, self._best_s, self._futile = buffer_s, float("inf"), 0
        self.note_opening()

    def note_opening(self) -> None:
        self._blocks, self._least_s, self._lost_s = 0, float("inf"), 0.0
        self._stalled = self.has_crept = False

    def note_block(self, round_trip_s: float, gap_s: float, flagged: bool) -> None:
        """`gap_s` is the time since the callback before."""
        self._stalled |= self._blocks > 0 and gap_s > self._buffer_s
        if round_trip_s <= 0 and flagged:
            self._lost_s += max(gap_s - self._buffer_s, self._buffer_s / 4)
        self._blocks, self._least_s = self._blocks + 1, min(round_trip_s + self._lost_s, self._least_s)
        if self._blocks % JUDGED_BLOCKS == 0 and not self.has_crept:
            self._judge()

    def _judge(self) -> None:
        present_s, self._least_s = self._least_s, float("inf")
        if self._blocks == JUDGED_BLOCKS:  # the buffers were still filling
            return
        self._best_s = min(present_s, self._best_s)
        self.has_crept = present_s > self._best_s + MOST_CREEP_S
        self._futile = self._futile + 1 if self.has_crept and not self._stalled else 0
        if self._futile > MOST_FUTILE_REOPENINGS:
            self._best_s, self._futile, self.has_crept = present_s, 0, False
