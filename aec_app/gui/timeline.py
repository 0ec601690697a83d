"""What the plots show, in one form whether it comes from a running session or from a file."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..canceller.meters import SPECTRUM_BINS
from ..canceller.telemetry import Telemetry
from ..reports.analysis import Analysis
from ..reports.echo_path import PathView
from ..reports.tables import trace_row
from ..workers.messages import UPDATES_A_SECOND, ContenderUpdate, Update

WINDOW_S = 15
LEAST_SCORED_S = 2  # after an event, before which a lead is chance
KEPT = WINDOW_S * UPDATES_A_SECOND
FIGURES = ("erle_db", "forgetting_factor", "law_forgetting_factor", "trace", "delay_ms", "drift_ppm")
TRUTHS = ("removed_db", "true_erle_db", "misalignment_db")  # NaN where they are not known
MOMENT = np.dtype([(name, float) for name in ("time_s", *FIGURES, *TRUTHS)] + [("talk_state", "U7"), ("shade", "U7")])
NO_MOMENTS = np.zeros(0, MOMENT)
BYTES = np.dtype((np.void, MOMENT.itemsize))  # NumPy joins these far faster than records


def _moment(time_s: float, now: Telemetry, shade: str, truths: Sequence[float | None]) -> tuple[object, ...]:
    known = (np.nan if truth is None else truth for truth in truths)
    return time_s, *(getattr(now, name) for name in FIGURES), *known, now.talk_state, shade


def _measured_db(now: Telemetry) -> float | None:
    """Without the true echo, the microphone over the output tells of it only while the far end is alone."""
    return now.erle_db if now.far_is_alone else None


def who_talks(update: Update, contender: ContenderUpdate) -> str:
    """The simulated room knows it, whatever the canceller makes of a moved microphone."""
    if update.talker_talks is None:
        return contender.telemetry.talk_state
    return (("far", "double"), ("silence", "near"))[update.passage == "pause"][update.talker_talks]


@dataclass
class ContenderLine:
    algorithm: str
    moments: np.ndarray = field(default_factory=NO_MOMENTS.copy)

    def line(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        known = np.isfinite(values := self.moments[name])
        return self.moments["time_s"][known], values[known]


@dataclass
class Timeline:
    contenders: list[ContenderLine] = field(default_factory=list)
    heard: int = 0
    spectra: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, SPECTRUM_BINS), np.float32))
    spectra_times_s: np.ndarray = field(default_factory=lambda: np.zeros(0))
    events: list[tuple[float, str]] = field(default_factory=list)
    origin_s: float = 0.0  # the time that is drawn at zero
    laws_alone: bool = False  # nothing helps them follow the room
    names: tuple[str, ...] = ()  # of them, if not their algorithms'
    scored_from_s: float = 0.0
    paths: deque[tuple[float, PathView]] = field(default_factory=deque)
    ghost: tuple[np.ndarray, np.ndarray] | None = None  # an earlier run's true ERLE, laid under this one

    @classmethod
    def of_analyses(cls, analyses: Sequence[Analysis], heard: int, laws_alone: bool) -> "Timeline":
        def moments(analysis: Analysis) -> np.ndarray:
            both = zip(analysis.times_s, analysis.telemetry, strict=True)
            return np.array(
                [_moment(time_s, now, now.talk_state, (_measured_db(now), None, None)) for time_s, now in both], MOMENT
            )

        spectra = np.stack([analyses[heard].mic_spectra, analyses[heard].output_spectra], axis=1)
        contenders = [ContenderLine(analysis.algorithm, moments(analysis)) for analysis in analyses]
        return cls(contenders, heard, spectra, np.array(analyses[heard].times_s), laws_alone=laws_alone)

    def add(self, update: Update) -> None:
        """A contender's line reaches back for as long as its place has had the same algorithm."""
        before, self.contenders = self.contenders, []
        oldest_s, is_simulated = update.time_s - WINDOW_S, update.talker_talks is not None
        for index, contender in enumerate(update.contenders):
            name = str(contender.options["algorithm"])
            line = before[index] if index < len(before) and before[index].algorithm == name else ContenderLine(name)
            state = replace(contender.telemetry, erle_db=0.0) if update.bypassed else contender.telemetry
            removed_db = update.true_erle_db if index == update.heard else None
            truths = (
                removed_db if is_simulated else _measured_db(state),
                contender.true_erle_db,
                contender.misalignment_db,
            )
            shade = who_talks(update, contender)
            now = _moment(update.time_s, state, "hiss" if (shade, update.passage) == ("far", "hiss") else shade, truths)
            kept = line.moments[np.searchsorted(line.moments["time_s"], oldest_s) :]
            line.moments = np.append(kept.view(BYTES), np.array([now], MOMENT).view(BYTES)).view(MOMENT)
            self.contenders.append(line)
        self._add_spectra(update)
        self.paths.extend([(update.time_s, update.path)] if update.path else [])
        while self.paths and self.paths[0][0] < oldest_s:
            self.paths.popleft()
        self.events = [event for event in self.events if event[0] > oldest_s]
        self.heard, self.origin_s = update.heard, update.time_s
        self.laws_alone = update.contenders[0].options.get("tracking") == "paper"

    def _add_spectra(self, update: Update) -> None:
        """Its columns are equally wide, whether updates come faster or slower."""
        column = int(update.time_s * UPDATES_A_SECOND + 1e-3)
        last = round(self.spectra_times_s[-1] * UPDATES_A_SECOND) if len(self.spectra) else column - 1
        if (count := min(column - last, KEPT)) > 0:
            self.spectra = np.concatenate([self.spectra, [update.spectra] * count])[-KEPT:]
            self.spectra_times_s = np.arange(column + 1 - len(self.spectra), column + 1) / UPDATES_A_SECOND

    def path_at(self, time_s: float = math.inf) -> PathView | None:
        earlier = (path for then_s, path in reversed(self.paths) if then_s <= time_s)
        return next(earlier, self.paths[0][1] if self.paths else None)

    def moment_at(self, time_s: float = math.inf) -> np.void:
        """The heard contender's."""
        moments = self.contenders[self.heard].moments
        return moments[max(int(np.searchsorted(moments["time_s"], time_s, "right")) - 1, 0)]

    @property
    def knows_truth(self) -> bool:
        return any(np.isfinite(contender.moments["true_erle_db"]).any() for contender in self.contenders)

    def scores(self) -> list[float | None]:
        """The mean ERLE of each over the time that all have run: the true one, or else while the far end is alone."""
        if self.scored_from_s and self.origin_s < self.scored_from_s + LEAST_SCORED_S:
            return [None] * len(self.contenders)
        start = max(self.scored_from_s, *(contender.moments["time_s"][0] for contender in self.contenders))
        counted = [contender.moments[contender.moments["time_s"] >= start] for contender in self.contenders]
        name = "true_erle_db" if self.knows_truth else "removed_db"
        values = [moments[name][np.isfinite(moments[name])] for moments in counted]
        return [float(each.mean()) if len(each) else None for each in values]

    def rows(self) -> Iterator[list[object]]:
        for contender in self.contenders:
            for moment in contender.moments.view(np.recarray):
                yield trace_row(moment.time_s, contender.algorithm, moment)
