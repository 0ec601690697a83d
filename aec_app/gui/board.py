"""All the plots, and what is drawn on them."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

import filters

from ..canceller.meters import SPECTRUM_TOP_HZ
from ..reports.scales import MOST_NINES, nines, nines_label, talk_shading
from ..session.rack import MOST_LANES
from .plot import Plot, draw, pen
from .response_plot import ResponsePlot
from .theme import Look
from .timeline import Timeline

WINDOW_S = 15
SPECTRUM_LEVELS_DB = (-100, -25)
ERLE_STEP_DB, ERLE_STEPS = 20, 3.6  # between ticks, and up to the top
SHADE_ALPHA = 55
MOST_EVENTS = 8
EVENT_HEIGHTS = (0.92, 0.78, 0.64)


class Board(QWidget):
    cursor_moved = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.erle = Plot("Echo removed: ERLE (dB)", "time (s)")
        self.forgetting = Plot("Forgetting factor λ", "time (s)", "0.99999")
        self.trace = Plot("Trace", "time (s)", "-000")
        self.misalignment = Plot("Misalignment (dB)", "time (s)")
        self.response = ResponsePlot()
        self.spectrograms = [Plot(f"{name} (kHz)", "time (s)") for name in ("Microphone", "Output")]
        self._timed = [self.erle, self.forgetting, self.trace, self.misalignment, *self.spectrograms]
        self.plots = [*self._timed, self.response]
        self.timeline: Timeline | None = None
        self._look: Look | None = None
        self._events: list[tuple[float, pg.InfiniteLine]] = []
        self._event_count = 0
        self._lay_out()
        self._furnish()
        self.follow_live()

    def _lay_out(self) -> None:
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        self.spectrogram_row = QWidget()
        for holder, height, plots in (
            (QWidget(), 5, {self.erle: 3, self.response: 2}),
            (QWidget(), 4, {self.forgetting: 3, self.trace: 2, self.misalignment: 2}),
            (self.spectrogram_row, 4, dict.fromkeys(self.spectrograms, 1)),
        ):
            row = QHBoxLayout(holder)
            row.setContentsMargins(0, 0, 0, 0)
            row.setSpacing(4)
            for plot, width in plots.items():
                plot.setSizePolicy(plot.sizePolicy().Policy.Ignored, plot.sizePolicy().Policy.Ignored)
                row.addWidget(plot, width)
            column.addWidget(holder, height)

    def _furnish(self) -> None:
        self._fit_erle(0)
        self.misalignment.set_y_ticks(-68, 12, {value: str(value) for value in range(-60, 1, 20)})
        self.forgetting.set_y_ticks(0.4, MOST_NINES + 0.5, {n: nines_label(n) for n in range(1, MOST_NINES + 1)})
        self.true_erle = [self.erle.add_curve() for _ in range(MOST_LANES)]
        self.law_forgetting = [self.forgetting.add_curve() for _ in range(MOST_LANES)]
        self.shades = {}
        for label, (colour, _) in talk_shading(np.zeros(0, str)).items():
            brush = QColor(colour)
            brush.setAlpha(SHADE_ALPHA)
            self.shades[label] = pg.BarGraphItem(x0=[], x1=[], y0=-100, y1=200, brush=brush, pen=pg.mkPen(None))
            self.shades[label].setZValue(-2)
            self.erle.addItem(self.shades[label], ignoreBounds=True)
        self.images = [pg.ImageItem(colorMap=pg.colormap.get("inferno"), axisOrder="row-major") for _ in range(2)]
        for plot, image in zip(self.spectrograms, self.images, strict=True):
            plot.addItem(image, ignoreBounds=True)
            plot.showGrid(y=False)
            plot.set_y_ticks(0, SPECTRUM_TOP_HZ / 1000, {0: "0", 4: "4", 8: "8"})
        self.cursors = [pg.InfiniteLine(movable=True) for _ in self._timed]
        for plot, cursor in zip(self._timed, self.cursors, strict=True):
            plot.addItem(cursor, ignoreBounds=True)
            cursor.sigDragged.connect(lambda line: self.cursor_moved.emit(line.value()))
            plot.scene().sigMouseClicked.connect(lambda click, plot=plot: self._place_cursor(plot, click))
            plot.sigXRangeChanged.connect(self._share_zoom)

    def _fit_erle(self, highest_db: float) -> None:
        """The scale grows for a noiseless loop, where ERLE has no natural limit."""
        step = ERLE_STEP_DB * max(math.ceil(highest_db / (ERLE_STEPS * ERLE_STEP_DB)), 1)
        self.erle.set_y_ticks(-0.4 * step, ERLE_STEPS * step, {n * step: str(n * step) for n in range(4)})

    def _place_cursor(self, plot: Plot, click: pg.GraphicsScene) -> None:
        if self.cursors[0].isVisible() and click.button() == Qt.MouseButton.LeftButton:
            self.cursor_moved.emit(plot.getViewBox().mapSceneToView(click.scenePos()).x())

    def _share_zoom(self, _: object, span: tuple[float, float]) -> None:
        for plot in self._timed:
            if not np.allclose(plot.viewRange()[0], span):
                plot.setXRange(*span, padding=0)

    def set_look(self, look: Look) -> None:
        self._look = look
        for plot in self.plots:
            plot.set_look(look)
        for curve, colour in zip(self.true_erle + self.law_forgetting, look.theme.lanes * 2, strict=True):
            curve.setPen(pen(colour, look.line_px, dashed=True))
        for cursor in self.cursors:
            cursor.setPen(pen(look.theme.text, 2))
        for _, line in self._events:
            self._dress_event(line)

    def _set_span(self, start: float, stop: float, is_file: bool) -> None:
        self.clear()
        for plot in self._timed:
            plot.setLimits(xMin=None, xMax=None)
        for plot, cursor in zip(self._timed, self.cursors, strict=True):
            plot.setXRange(start, stop, padding=0)
            plot.setLimits(xMin=start, xMax=stop)
            plot.setMouseEnabled(x=is_file, y=False)
            plot.set_labels(x_label="time (s)" if is_file else "time from now (s)")
            cursor.setVisible(is_file)
            cursor.setBounds((start, stop))

    def follow_live(self) -> None:
        self._set_span(-WINDOW_S, 0, is_file=False)

    def span_file(self, seconds: float) -> None:
        self._set_span(0, seconds, is_file=True)

    def set_cursor(self, time_s: float) -> None:
        for cursor in self.cursors:
            cursor.setValue(time_s)

    def clear(self) -> None:
        self.timeline = None
        for curves in (self.true_erle, self.law_forgetting, *(plot.curves for plot in self._timed)):
            draw(curves, [])
        for image in self.images:
            image.clear()
        for shade in self.shades.values():
            shade.setOpts(x0=[], x1=[])
        self._drop_events(len(self._events))
        self.response.show_responses({}, 0)
        self.trace.hide()
        self.misalignment.hide()

    def mark(self, time_s: float, text: str) -> None:
        """An event on the time axis. Neighbouring labels stand at different heights."""
        height = EVENT_HEIGHTS[self._event_count % len(EVENT_HEIGHTS)]
        line = pg.InfiniteLine(label=text, labelOpts={"position": height, "anchors": [(0, 0.5), (1, 0.5)]})
        self._dress_event(line)
        self.erle.addItem(line, ignoreBounds=True)
        self._events.append((time_s, line))
        self._event_count += 1
        self._drop_events(len(self._events) - MOST_EVENTS)

    @property
    def events(self) -> list[tuple[float, str]]:
        return [(time_s, line.label.format) for time_s, line in self._events]

    def _dress_event(self, line: pg.InfiniteLine) -> None:
        if self._look:
            font, backing = QFont(self.font()), QColor(self._look.theme.plot)
            font.setPixelSize(self._look.font_px - 1)
            backing.setAlpha(200)
            line.setPen(pen(self._look.theme.faint, 1))
            line.label.setColor(self._look.theme.text)
            line.label.setFont(font)
            line.label.fill = pg.mkBrush(backing)

    def _drop_events(self, count: int) -> None:
        for _ in range(count):
            self.erle.removeItem(self._events.pop(0)[1])

    def show_timeline(self, timeline: Timeline) -> None:
        self.timeline, lanes, origin = timeline, timeline.lanes, timeline.origin_s
        erles = [(lane.times_s, lane.series("erle_db")) for lane in lanes]
        draw(self.erle.curves, erles, origin)
        self._fit_erle(max(np.max(values, initial=0) for _, values in erles))
        draw(self.true_erle, [lane.true_erle_db for lane in lanes], origin)
        draw(self.misalignment.curves, [lane.misalignment_db for lane in lanes], origin)
        self._show_forgetting(timeline)
        for plot in self.plots:
            for index, curve in enumerate(plot.curves):
                curve.setZValue(index == timeline.heard)
        has_truth = any(lane.misalignment_db[0] for lane in lanes)
        self.misalignment.setVisible(has_truth)
        self.erle.set_labels("Echo removed: ERLE (dB)" + ", filter's true ERLE dotted" * has_truth)
        self._show_trace(timeline)
        self._show_shades(timeline)
        start, stop = timeline.times_s[0] - origin, timeline.times_s[-1] - origin
        for image, spectra in zip(self.images, (timeline.mic_spectra, timeline.output_spectra), strict=True):
            if self.spectrogram_row.isVisibleTo(self):
                image.setImage(np.array(spectra).T, levels=SPECTRUM_LEVELS_DB)
                image.setRect(QRectF(start, 0, max(stop - start, 1e-3), SPECTRUM_TOP_HZ / 1000))
        self._drop_events(sum(time_s < origin - WINDOW_S for time_s, _ in self._events))
        for time_s, line in self._events:
            line.setValue(time_s - origin)

    def _show_forgetting(self, timeline: Timeline) -> None:
        def lines(name: str) -> list[tuple[list[float], np.ndarray]]:
            return [(lane.times_s, nines(lane.series(name))) for lane in timeline.lanes]

        draw(self.forgetting.curves, lines("forgetting_factor"), timeline.origin_s)
        draw(self.law_forgetting, [] if timeline.laws_alone else lines("law_forgetting_factor"), timeline.origin_s)
        self.forgetting.set_labels(
            "Forgetting factor λ" + (" of the law alone" if timeline.laws_alone else ", the law's dotted")
        )

    def _show_trace(self, timeline: Timeline) -> None:
        """The heard algorithm's own trace. Those of different algorithms share no scale."""
        lane = timeline.lanes[timeline.heard]
        algorithm = filters.describe(lane.algorithm)
        self.trace.setVisible(bool(algorithm.trace_label))
        if not algorithm.trace_label:
            return
        values, label = lane.series("trace"), algorithm.trace_label
        if algorithm.trace_is_power:
            values, label = 10 * np.log10(np.maximum(values, 1e-12)), f"{label} (dB)"
        draw(self.trace.curves, [([], [])] * timeline.heard + [(lane.times_s, values)], timeline.origin_s)
        self.trace.set_labels(label[0].upper() + label[1:])
        grain = 20 if algorithm.trace_is_power else 1
        low, high = grain * np.floor(values.min() / grain), grain * (np.floor(values.max() / grain - 1e-6) + 1)
        low = min(low, high - grain)
        margin = (high - low) / 10
        self.trace.set_y_ticks(low - margin, high + margin, {v: f"{v:g}" for v in (low, (low + high) / 2, high)})

    def _show_shades(self, timeline: Timeline) -> None:
        lane = timeline.lanes[timeline.heard]
        times = np.append(lane.times_s, lane.times_s[-1]) - timeline.origin_s
        for label, (_, mask) in talk_shading(lane.series("talk_state")).items():
            edges = times[np.flatnonzero(np.diff(mask, prepend=False, append=False))]
            self.shades[label].setOpts(x0=edges[::2], x1=edges[1::2])
