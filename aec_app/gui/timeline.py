"""What the plots show, in one form whether it comes from a running session or from a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..canceller.meters import SPECTRUM_BINS
from ..canceller.telemetry import Telemetry
from ..reports.analysis import Analysis
from ..reports.tables import trace_row
from ..workers.messages import UPDATES_A_SECOND, LaneUpdate, Update

WINDOW_S = 15
KEPT = WINDOW_S * UPDATES_A_SECOND
FIGURES = ("erle_db", "forgetting_factor", "law_forgetting_factor", "trace", "delay_ms", "drift_ppm")
TRUTHS = ("true_erle_db", "misalignment_db")  # NaN where they are not known
MOMENT = np.dtype([(name, float) for name in ("time_s", *FIGURES, *TRUTHS)] + [("talk_state", "U7"), ("shade", "U7")])


def _moment(
    time_s: float, now: Telemetry, shade: str, truths: Sequence[float | None] = (None, None)
) -> tuple[object, ...]:
    known = (np.nan if truth is None else truth for truth in truths)
    return time_s, *(getattr(now, name) for name in FIGURES), *known, now.talk_state, shade


def who_talks(update: Update, lane: LaneUpdate) -> str:
    """The simulated room knows when there is no talker, whatever the canceller makes of a moved microphone."""
    state = lane.telemetry.talk_state
    return {"double": "far", "near": "silence"}.get(state, state) if update.talker_talks is False else state


@dataclass
class LaneLine:
    algorithm: str
    moments: np.ndarray = field(default_factory=lambda: np.zeros(0, MOMENT))

    def line(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        known = np.isfinite(values := self.moments[name])
        return self.moments["time_s"][known], values[known]


@dataclass
class Timeline:
    lanes: list[LaneLine] = field(default_factory=list)
    heard: int = 0
    spectra: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, SPECTRUM_BINS), np.float32))
    spectra_times_s: np.ndarray = field(default_factory=lambda: np.zeros(0))
    events: list[tuple[float, str]] = field(default_factory=list)
    origin_s: float = 0.0  # the time that is drawn at zero
    laws_alone: bool = False  # nothing helps them follow the room
    names: tuple[str, ...] = ()  # of the lanes, if not their algorithms'
    ghost: tuple[np.ndarray, np.ndarray] | None = None  # an earlier run's true ERLE, laid under this one

    @classmethod
    def of_analyses(cls, analyses: Sequence[Analysis], heard: int, laws_alone: bool) -> "Timeline":
        def moments(analysis: Analysis) -> np.ndarray:
            both = zip(analysis.times_s, analysis.telemetry, strict=True)
            return np.array([_moment(time_s, now, now.talk_state) for time_s, now in both], MOMENT)

        spectra = np.stack([analyses[heard].mic_spectra, analyses[heard].output_spectra], axis=1)
        lanes = [LaneLine(analysis.algorithm, moments(analysis)) for analysis in analyses]
        return cls(lanes, heard, spectra, np.array(analyses[heard].times_s), laws_alone=laws_alone)

    def add(self, update: Update) -> None:
        """A lane's line reaches back for as long as its place has had the same algorithm."""
        before, self.lanes = self.lanes, []
        for index, lane in enumerate(update.lanes):
            name = str(lane.options["algorithm"])
            line = before[index] if index < len(before) and before[index].algorithm == name else LaneLine(name)
            state = replace(lane.telemetry, erle_db=0.0) if update.bypassed else lane.telemetry
            now = _moment(update.time_s, state, who_talks(update, lane), [getattr(lane, n) for n in TRUTHS])
            line.moments = np.concatenate([line.moments[1 - KEPT :], np.array([now], MOMENT)])
            self.lanes.append(line)
        self.spectra = np.concatenate([self.spectra[1 - KEPT :], [update.spectra]])
        self.spectra_times_s = np.append(self.spectra_times_s[1 - KEPT :], update.time_s)
        self.events = [event for event in self.events if event[0] > update.time_s - WINDOW_S]
        self.heard, self.origin_s = update.heard, update.time_s
        self.laws_alone = update.lanes[0].options.get("tracking") == "paper"

    @property
    def knows_truth(self) -> bool:
        return any(np.isfinite(lane.moments["true_erle_db"]).any() for lane in self.lanes)

    def scores(self) -> list[float | None]:
        """Each lane's mean ERLE over the time that all have run: the true one, or else while the far end is alone."""
        start = max(lane.moments["time_s"][0] for lane in self.lanes)
        counted = [lane.moments[lane.moments["time_s"] >= start] for lane in self.lanes]
        if self.knows_truth:
            values = [moments["true_erle_db"][np.isfinite(moments["true_erle_db"])] for moments in counted]
        else:
            alone = counted[self.heard]["shade"] == "far"
            values = [moments["erle_db"][alone] for moments in counted]
        return [float(each.mean()) if len(each) else None for each in values]

    def rows(self) -> Iterator[list[object]]:
        for lane in self.lanes:
            for moment in lane.moments.view(np.recarray):
                yield trace_row(moment.time_s, lane.algorithm, moment)
