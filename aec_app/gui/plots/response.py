"""The learnt echo path on the true or the measured one, and their difference."""

import math

import numpy as np
import pyqtgraph as pg

from ...reports.echo_path import PathView, Response
from ..theme import Look
from .plot import Line, Plot, draw, pen

RANGE_DB = 80
ZOOM_MS, BEFORE_DIRECT_MS = 8, 2
DIRECT_MS = 0.5  # around the peak. A true path's scale is that of its reflections, and the direct sound runs off it
NOTHING = Response(np.zeros(0), np.zeros(0))


def _rounded_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 1.5, 2, 3, 4, 6, 8, 10) if step * power >= value)


class _LagAxis(pg.AxisItem):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{value:g} ms" for value in values]


class ResponsePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Echo path", x_axis=_LagAxis("bottom"))
        self.learnt, self.truth, self.difference = self.curves[0], self.add_curve(-1), self.add_curve(-2)
        self.path: PathView | None = None
        self._measured: Response | None = None
        self._in_db, self._is_whole, self._zoom_from_ms, self._steady_top = False, False, -math.inf, 0.0

    def set_look(self, look: Look) -> None:
        super().set_look(look)
        self._redraw()

    def set_view(self, in_db: bool, is_whole: bool) -> None:
        self._in_db, self._is_whole = in_db, is_whole
        self._redraw()

    def show_path(self, path: PathView | None, measured: Response | None = None) -> None:
        if path is not self.path or measured is not self._measured:
            self.path, self._measured = path, measured
            self._redraw()

    def _known(self, path: PathView) -> Response | None:
        """A measurement is moved to the estimate's delay, since each opening of the devices has another."""
        if (measured := self._measured) and path.learnt and path.learnt.values.any():
            return Response(measured.time_ms + path.learnt.peak_ms - measured.peak_ms, measured.values)
        return path.true or measured

    def _zoomed(self, true: Response) -> tuple[float, float]:
        """It stays for as long as it can, or a move would not show."""
        if not 0.2 < true.peak_ms - self._zoom_from_ms < ZOOM_MS / 2:
            self._zoom_from_ms = math.floor(true.peak_ms) - BEFORE_DIRECT_MS
        return self._zoom_from_ms, self._zoom_from_ms + ZOOM_MS

    @staticmethod
    def _whole(shown: list[Response]) -> tuple[float, float]:
        first = min((float(each.time_ms[0]) for each in shown), default=0)
        last = max((float(each.time_ms[-1]) for each in shown), default=250)
        grain = _rounded_up((last - first + 1) / 20)
        return grain * (first // grain), grain * (last // grain + 1)

    def _top(self, true: Response | None, shown: list[Response]) -> float:
        peak = max(float(abs(shown[0].values).max()) if shown else 0, 1e-3)
        if not true or self._in_db:
            return _rounded_up(peak)
        reflections = abs(true.values[abs(true.time_ms - true.peak_ms) > DIRECT_MS])
        top = min(max(1.5 * float(reflections.max(initial=0)), peak / 20), peak)
        if not 0.6 * self._steady_top < top < 1.2 * self._steady_top:
            self._steady_top = _rounded_up(top)
        return self._steady_top

    def _scale(self, top: float, path: PathView) -> float:
        """Returns where the difference has its zero: in a row of its own, unless in dB."""
        if self._in_db:
            top_db = 20 * math.ceil(math.log10(top))
            ticks = {float(db): f"{db}" for db in range(top_db - RANGE_DB, top_db + 1, 20)}
            self.set_y_ticks(top_db - RANGE_DB - 5, top_db + 10, ticks)
            return 0.0
        if not path.true:
            self.set_y_ticks(-1.1 * top, 1.25 * top, {value: f"{value:.3g}" for value in (-top, 0, top)})
            return 0.0
        ticks = {0: "0", top: f"{top:.3g}"} | ({-1.3 * top: "0"} if path.difference else {})
        self.set_y_ticks(-2.1 * top if path.difference else -0.7 * top, 1.25 * top, ticks)
        return -1.3 * top

    def _redraw(self) -> None:
        path, theme = self.path or PathView(0, None), self.look.theme
        known, is_zoomed = self._known(path), bool(path.true) and not (self._is_whole or self._in_db)
        shown = [each for each in (known, path.learnt) if each and each.values.any()]
        first, last = self._zoomed(path.true) if path.true and is_zoomed else self._whole(shown)
        top = self._top(path.true, shown)

        def line(response: Response | None, most: float = math.inf) -> Line:
            times, values = vars(response or NOTHING).values()
            values = 20 * np.log10(abs(values) + 1e-9) if self._in_db else np.clip(values, -min(most, top), most)
            return times[inside := (first <= times) & (times <= last)], values[inside]

        times, errors = line(path.difference, 0.7 * top)
        lines = line(known), line(path.learnt), (times, errors + self._scale(top, path))
        draw([self.truth, self.learnt, self.difference], lines)
        self.difference.set_style(height=1 if self._in_db else -2)
        self.set_x_span(first, last)
        width = self.look.line_px if is_zoomed else 1  # a whole path is too dense for a thick line
        colours = theme.faint if path.learnt else theme.text, theme.contenders[path.contender], theme.error
        widths = (2 * width + 1, max(width - 1, 2), max(width - 1, 2)) if is_zoomed and path.learnt else (width,) * 3
        for curve, colour, thickness in zip((self.truth, self.learnt, self.difference), colours, widths, strict=True):
            curve.set_style(pen(colour, thickness))
        names = (
            ("true" if path.true else "measured", known),
            ("learnt", path.learnt),
            ("their difference", path.difference),
        )
        self.key = [(name, colour) for (name, drawn), colour in zip(names, colours, strict=True) if drawn]
        name = "Echo path" + " (dB)" * self._in_db
        start = f", first {ZOOM_MS} ms" * is_zoomed
        readout = "" if path.misalignment_db is None else f"misalignment {round(path.misalignment_db)} dB"
        self.set_words([f"{name}: a click's echo{start}", name + start, name], readout)
        self.viewport().update(self.canvas.view.box)
