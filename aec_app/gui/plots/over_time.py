"""The canceller's figures over time, a plot for each."""

from collections.abc import Callable
from functools import cache

import numpy as np
from PySide6.QtGui import QColor

import filters

from ...canceller.meters import SPECTRUM_TOP_HZ
from ...reports.scales import HISS_COLOUR, MOST_NINES, nines, nines_label, talk_shading
from ...session.rack import MOST_CONTENDERS
from ..theme import Look
from ..timeline import NO_MOMENTS, Timeline
from .clock import ClockAxis
from .layers import Curve, Heatmap, Marks, Shade
from .plot import Line, Plot, draw, pen

SPECTRUM_LEVELS_DB = (-100, -25)
ERLE_STEP_DB, ERLE_STEPS = 20, 3.6  # between ticks, and up to the top
SHADE_ALPHA = 55
DOTTED_STEP_S = 0.15


class TimePlot(Plot):
    """Has the stack's cursor, and lines for its events."""

    height_share = 2

    def __init__(self, *titles: str) -> None:
        super().__init__(*titles, x_axis=ClockAxis())
        self.cursor_line, self.marks = self.canvas.add(Marks(5)), self.canvas.add(Marks(-1))
        self.dotted = [self.add_curve() for _ in range(MOST_CONTENDERS)]

    def set_look(self, look: Look) -> None:
        super().set_look(look)
        self.cursor_line.set_style(pen(look.theme.text, 1))
        self.marks.set_style(pen(look.theme.faint, 1))
        for curve, colour in zip(self.dotted, look.theme.contenders, strict=True):
            curve.set_style(pen(colour, look.line_px, dashed=True))

    def show_timeline(self, timeline: Timeline) -> None:
        if timeline.events or not self.marks.is_empty:
            self.marks.set_points(np.array(sorted(time_s for time_s, _ in timeline.events)), origin=timeline.origin_s)
        for index, curve in enumerate(self.curves):
            curve.set_style(height=index == timeline.heard)

    def describe(self, value: float) -> str:
        return f"{value:.0f} dB"

    def read(self, x: float) -> str:
        """What is drawn there."""

        def at(curves: list[Curve]) -> str:
            lines = ((curve.x, curve.y) for curve in curves)
            drawn = ((times, values) for times, values in lines if len(times) and times[0] - 0.1 <= x)
            return " · ".join(self.describe(values[abs(times - x).argmin()]) for times, values in drawn)

        return ", dotted ".join(filter(None, (at(self.curves), at(self.dotted))))


def _lines(timeline: Timeline, name: str, scale: Callable[[np.ndarray], np.ndarray] = np.asarray) -> list[Line]:
    return [(times, scale(values)) for times, values in (contender.line(name) for contender in timeline.contenders)]


def _thinned(line: Line) -> Line:
    """Each segment starts its dots anew, so short ones would look solid. The same moments are kept as it scrolls."""
    times, values = line
    steps, kept = np.floor(times / DOTTED_STEP_S), np.ones(len(times), bool)
    kept[:-1] = steps[:-1] != steps[1:]
    return times[kept], values[kept]


@cache
def _shade_of(state: str) -> QColor | None:
    shadings = [*talk_shading(np.array(state)).values(), (HISS_COLOUR, state == "hiss")]
    if not (name := next((name for name, applies in shadings if applies), None)):
        return None
    (colour := QColor(name)).setAlpha(SHADE_ALPHA)
    return colour


class ErlePlot(TimePlot):
    height_share = 4
    PLAIN = ("Echo removed (ERLE, dB): 20 leaves a hundredth", "Echo removed (dB)")
    WITH_SHARES = (f"{PLAIN[0]}. Dotted: by the filter alone", "Echo removed (dB); dotted: filter alone", PLAIN[1])
    TRUTH_ALONE = ("Echo removed by each filter alone (true ERLE, dB)", "Removed by each filter (dB)")

    def __init__(self) -> None:
        super().__init__(*self.PLAIN)
        self.shade, self.ghost = self.canvas.add(Shade(_shade_of, -2)), self.add_curve(-1)

    def set_look(self, look: Look) -> None:
        super().set_look(look)
        self.ghost.set_style(pen(look.theme.faint, look.line_px + 1))

    def show_timeline(self, timeline: Timeline) -> None:
        solid: list[Line] = [(each.moments["time_s"], each.moments["removed_db"]) for each in timeline.contenders]
        dotted, titles = list[Line](), tuple[str, ...](self.PLAIN)
        if (knows_truth := timeline.knows_truth) and len(solid) > 1:  # the suppressor would hide the differences
            solid, titles = _lines(timeline, "true_erle_db"), self.TRUTH_ALONE
        elif knows_truth and (solid[0][1] > timeline.contenders[0].moments["true_erle_db"]).any():
            dotted, titles = _lines(timeline, "true_erle_db"), self.WITH_SHARES
        step = ERLE_STEP_DB * 3 // 4 if knows_truth else ERLE_STEP_DB
        top_db = (ERLE_STEPS - 0.1) * step  # a noiseless loop has no natural limit, and would flatten what matters
        draw(self.curves, [(times, np.minimum(values, top_db)) for times, values in solid], timeline.origin_s)
        draw([self.ghost], [timeline.ghost], timeline.origin_s)
        draw(self.dotted, [*map(_thinned, dotted)], timeline.origin_s)
        self.set_words(titles)
        self.set_y_ticks(-0.4 * step, ERLE_STEPS * step, {n * step: str(n * step) for n in range(4)})
        moments = timeline.contenders[timeline.heard].moments if timeline.contenders else NO_MOMENTS
        self.shade.set_points(moments["time_s"], moments["shade"], timeline.origin_s)
        super().show_timeline(timeline)


@cache
def _has_own_factor(algorithm: str) -> bool:
    """An equivalent one, as ES-RLS has, rises with the filter's uncertainty: it puzzles beside the effective one."""
    return "equivalent" not in filters.describe(algorithm).forgetting_label


class ForgettingPlot(TimePlot):
    height_share = 3
    NAME = "Forgetting factor λ"

    def __init__(self) -> None:
        super().__init__(self.NAME)
        self.set_y_ticks(-0.3, MOST_NINES + 0.5, {n: nines_label(n) for n in range(MOST_NINES + 1)})

    def show_timeline(self, timeline: Timeline) -> None:
        draw(self.curves, _lines(timeline, "forgetting_factor", nines), timeline.origin_s)
        law: list[Line | None] = []
        for contender in () if timeline.laws_alone else timeline.contenders:
            times, values = contender.line("law_forgetting_factor")
            law.append(_thinned((times, nines(values))) if _has_own_factor(contender.algorithm) else None)
        draw(self.dotted, law, timeline.origin_s)
        if timeline.laws_alone:
            self.set_words(
                (f"{self.NAME} of the law alone: lower forgets faster", f"{self.NAME}, law alone", self.NAME)
            )
        elif not any(law):
            self.set_words((f"{self.NAME}: lower forgets faster", self.NAME))
        else:
            self.set_words(
                (f"{self.NAME}: lower forgets faster. Dotted: the law's", f"{self.NAME}; law's dotted", self.NAME)
            )
        super().show_timeline(timeline)

    def describe(self, value: float) -> str:
        return "1" if value > MOST_NINES - 0.01 else f"{1 - 10**-value:.{min(int(value) + 2, MOST_NINES)}f}"


class MisalignmentPlot(TimePlot):
    def __init__(self) -> None:
        super().__init__("Misalignment: the estimate's error (dB)", "Misalignment (dB)")
        self.set_y_ticks(-48, 12, {value: str(value) for value in range(-40, 1, 20)})

    def show_timeline(self, timeline: Timeline) -> None:
        draw(self.curves, _lines(timeline, "misalignment_db"), timeline.origin_s)
        super().show_timeline(timeline)


class TracePlot(TimePlot):
    """The heard algorithm's own trace. Those of different algorithms share no scale."""

    def __init__(self) -> None:
        super().__init__("Trace")

    @staticmethod
    def label(timeline: Timeline) -> str:
        return (
            filters.describe(timeline.contenders[timeline.heard].algorithm).trace_label if timeline.contenders else ""
        )

    def show_timeline(self, timeline: Timeline) -> None:
        if not (label := self.label(timeline)):
            return
        contender = timeline.contenders[timeline.heard]
        (times, values), grain = contender.line("trace"), 1
        if filters.describe(contender.algorithm).trace_is_power:
            values, label, grain = 10 * np.log10(np.maximum(values, 1e-12)), f"{label} (dB)", 20
        draw(self.curves, [*[None] * timeline.heard, (times, values)], timeline.origin_s)
        self.set_words([label[0].upper() + label[1:]])
        low, high = grain * np.floor(values.min() / grain), grain * (np.floor(values.max() / grain - 1e-6) + 1)
        low = min(low, high - grain)
        margin = (high - low) / 10
        self.set_y_ticks(low - margin, high + margin, {v: f"{v:g}" for v in (low, (low + high) / 2, high)})
        super().show_timeline(timeline)

    def describe(self, value: float) -> str:
        return f"{value:.3g}"


class Spectrogram(TimePlot):
    def __init__(self, side: int) -> None:
        name = ("Microphone", "Output")[side]
        super().__init__(f"{name}: bright is loud (kHz)", f"{name} (kHz)")
        self._side, self.image = side, self.canvas.add(Heatmap(*SPECTRUM_LEVELS_DB))
        self.set_y_ticks(0, SPECTRUM_TOP_HZ / 1000, {0: "0", 4: "4", 8: "8"})

    def show_timeline(self, timeline: Timeline) -> None:
        self.image.set_points(timeline.spectra_times_s, timeline.spectra[:, self._side], timeline.origin_s)

    def read(self, x: float) -> str:
        if self.image.is_empty or x < self.image.x[0] - 0.1:
            return ""
        column = self.image.y[abs(self.image.x - x).argmin()]
        return f"{column.max():.0f} dBFS at {(column.argmax() + 0.5) / len(column) * SPECTRUM_TOP_HZ / 1000:.1f} kHz"
