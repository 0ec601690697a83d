"""What the plots show, in one form whether it comes from a running session or from a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..canceller.telemetry import Telemetry
from ..reports.analysis import Analysis
from ..reports.tables import trace_row
from ..session.messages import Update

Sparse = tuple[list[float], list[float]]  # times and values


@dataclass
class LaneLine:
    algorithm: str
    times_s: list[float] = field(default_factory=list)
    telemetry: list[Telemetry] = field(default_factory=list)
    true_erle_db: Sparse = field(default_factory=lambda: ([], []))
    misalignment_db: Sparse = field(default_factory=lambda: ([], []))

    def series(self, name: str) -> np.ndarray:
        return np.array([getattr(snapshot, name) for snapshot in self.telemetry])


@dataclass
class Timeline:
    lanes: list[LaneLine]
    heard: int
    times_s: Sequence[float]
    mic_spectra: Sequence[np.ndarray]
    output_spectra: Sequence[np.ndarray]
    origin_s: float = 0.0  # the time that is drawn at zero
    laws_alone: bool = False  # nothing helps them follow the room

    @classmethod
    def of_updates(cls, updates: Sequence[Update]) -> "Timeline":
        """A lane's line reaches back for as long as its place has had the same algorithm."""
        last, lanes = updates[-1], []
        for index, current in enumerate(last.lanes):
            line = LaneLine(current.options["algorithm"])
            for update in updates:
                lane = update.lanes[index] if index < len(update.lanes) else None
                if lane is None or lane.options["algorithm"] != line.algorithm:
                    line = LaneLine(line.algorithm) if line.times_s else line
                    continue
                line.times_s.append(update.time_s)
                line.telemetry.append(lane.telemetry)
                for name in ("true_erle_db", "misalignment_db") if lane.true_erle_db is not None else ():
                    times, values = getattr(line, name)
                    times.append(update.time_s)
                    values.append(getattr(lane, name))
            lanes.append(line)
        alone = last.lanes[0].options.get("tracking") == "paper"
        mic, output = zip(*(update.spectra for update in updates), strict=True)
        return cls(lanes, last.heard, [update.time_s for update in updates], mic, output, last.time_s, alone)

    @classmethod
    def of_analyses(cls, analyses: Sequence[Analysis], heard: int, laws_alone: bool) -> "Timeline":
        lanes, shown = [LaneLine(a.algorithm, a.times_s, a.telemetry) for a in analyses], analyses[heard]
        return cls(lanes, heard, shown.times_s, shown.mic_spectra, shown.output_spectra, laws_alone=laws_alone)

    def rows(self) -> Iterator[list[Any]]:
        for lane in self.lanes:
            for time_s, telemetry in zip(lane.times_s, lane.telemetry, strict=True):
                yield trace_row(time_s, lane.algorithm, telemetry)
