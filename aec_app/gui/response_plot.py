"""The estimated impulse responses, over the true one where it is known."""

import math

import numpy as np

from ..reports.analysis import Response
from .plot import Plot, draw, pen
from .theme import Look

RANGE_DB = 80
SPARSE_POINTS = 400  # a response with more points than this is too dense for a thick line


def _rounded_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 1.5, 2, 3, 4, 6, 8, 10) if step * power >= value)


class ResponsePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Echo path", "lag (ms)", "-0.000")
        self.truth = self.add_curve()
        self.truth.setZValue(-1)
        self._responses: dict[int, Response] = {}
        self._true: Response | None = None
        self._in_db = False

    def set_look(self, look: Look) -> None:
        super().set_look(look)
        self.redraw()

    def set_in_db(self, in_db: bool) -> None:
        self._in_db = in_db
        self.redraw()

    def show_responses(self, responses: dict[int, Response], lanes: int, true: Response | None = None) -> None:
        """Lanes that bring no new response keep their last. No lanes clears the plot."""
        self._responses = {index: r for index, r in (self._responses | responses).items() if index < lanes}
        self._true = (true or self._true) if lanes else None
        self.redraw()

    def _line(self, response: Response) -> tuple[np.ndarray, np.ndarray]:
        return response.time_ms, 20 * np.log10(abs(response.values) + 1e-9) if self._in_db else response.values

    def redraw(self) -> None:
        nothing = Response(np.zeros(0), np.zeros(0))
        estimates = [self._responses.get(index, nothing) for index in range(len(self.curves))]
        draw(self.curves, [self._line(response) for response in estimates])
        draw([self.truth], [self._line(self._true or nothing)])
        self.set_labels(f"Echo path ({'dB' if self._in_db else 'amplitude'})" + ", true one in grey" * bool(self._true))
        shown = [r for r in (self._true or nothing, *estimates) if r.values.any()]
        if self._look:
            width = self._look.line_px if all(len(r.values) < SPARSE_POINTS for r in shown) else 1
            self.truth.setPen(pen(self._look.theme.faint, width + 2 * (width > 1)))
            for curve, colour in zip(self.curves, self._look.theme.lanes, strict=True):
                curve.setPen(pen(colour, width))
        peak = _rounded_up(max([1e-3, *(float(abs(r.values).max()) for r in shown[: 1 if self._true else None])]))
        if self._in_db:
            top = 20 * math.ceil(math.log10(peak))
            self.set_y_ticks(top - RANGE_DB - 5, top + 5, {db: f"{db}" for db in range(top - RANGE_DB, top + 1, 20)})
        else:
            self.set_y_ticks(-1.1 * peak, 1.1 * peak, {value: f"{value:.3g}" for value in (-peak, 0, peak)})
        if shown:
            first, last = min(float(r.time_ms[0]) for r in shown), max(float(r.time_ms[-1]) for r in shown)
            grain = _rounded_up((last - first + 1) / 20)
            self.setXRange(grain * (first // grain), grain * (last // grain + 1), padding=0.01)
