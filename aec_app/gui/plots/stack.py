"""Plots above one another on one time axis, with one cursor that reads them all out."""

from collections.abc import Collection, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ..theme import Look
from ..timeline import WINDOW_S, Timeline
from .events import EventStrip
from .over_time import TimePlot

TITLE_SHARE = 2  # a plot's title takes the same room whatever its size
KEY_STEPS, NUDGE_STEPS = 40, 100  # across the view
NARROWEST_S = 0.005


class TimeStack(QWidget):
    """Shows the last seconds, where the cursor follows the mouse; or a file, where clicks and keys ask to move it."""

    sought = Signal(float)
    zoomed = Signal()
    chosen = Signal(object)  # a plot, to be the large one
    pointed = Signal()  # the cursor has moved

    def __init__(self, plots: Sequence[TimePlot]) -> None:
        super().__init__(
            accessibleName="Plots over time", focusPolicy=Qt.FocusPolicy.ClickFocus | Qt.FocusPolicy.TabFocus
        )
        self.plots, self.shown, self.events = plots, list(plots), EventStrip(plots[0])
        self.timeline, self.length_s = Timeline(), 0.0
        self.cursor_s: float | None = None
        self.large: TimePlot | None = None
        self.keeps_cursor = False  # when the mouse leaves
        column = self._column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.events)
        for plot in plots:
            column.addWidget(plot, plot.height_share)
            plot.setXRange(-WINDOW_S, 0, padding=0)
            plot.scene().sigMouseMoved.connect(self._hover)
            plot.scene().sigMouseClicked.connect(lambda click, plot=plot: self._click(plot, click))
            plot.sigXRangeChanged.connect(self._share_zoom)
        self._place_axis()

    def set_look(self, look: Look) -> None:
        self.events.set_look(look)
        for plot in self.plots:
            plot.set_look(look)

    def enlarge(self, plot: TimePlot | None) -> None:
        self.large = plot
        self._place_axis()

    def _place_axis(self) -> None:
        others = [plot.height_share for plot in self.shown if plot is not self.large]
        for plot in self.plots:
            share = max(sum(others), 2 * max(others, default=1)) if plot is self.large else plot.height_share
            plot.setVisible(plot in self.shown)
            plot.showAxis("bottom", plot is self.shown[-1])
            self._column.setStretchFactor(plot, 2 * share + TITLE_SHARE + (plot is self.shown[-1]))

    def show_timeline(self, timeline: Timeline, hidden: Collection[TimePlot] = ()) -> None:
        self.timeline, shown = timeline, [plot for plot in self.plots if plot not in hidden or plot is self.large]
        if shown != self.shown:
            self.shown = shown
            self._place_axis()
        for plot in shown:
            plot.show_timeline(timeline)
        self.events.show_events([(time_s - timeline.origin_s, text) for time_s, text in timeline.events])
        if self.cursor_s is not None:
            self._show_cursor()
        for plot in shown:
            plot.canvas.show_changes(timeline.origin_s)

    def set_cursor(self, time_s: float | None) -> None:
        self.cursor_s = time_s
        self._show_cursor()
        for plot in self.plots:
            plot.canvas.show_changes()

    def _show_cursor(self) -> None:
        time_s, origin_s = self.cursor_s, self.timeline.origin_s
        for plot in self.plots:
            plot.cursor_line.set_points(np.array([] if time_s is None else [origin_s + time_s]), origin=origin_s)
            plot.set_words(readout=plot.read(time_s) if time_s is not None and plot in self.shown else "")

    def span_file(self, seconds: float) -> None:
        self.length_s = seconds
        for plot in self.plots:
            plot.setLimits(xMin=0, xMax=seconds, minXRange=min(NARROWEST_S, seconds))
            plot.setMouseEnabled(x=True, y=False)
        self.set_span(0, seconds)

    @property
    def span(self) -> tuple[float, float]:
        start, stop = self.plots[0].viewRange()[0]
        return start, stop

    def set_span(self, start_s: float, stop_s: float) -> None:
        self.plots[0].setXRange(start_s, stop_s, padding=0)

    def _share_zoom(self, source: object, span: tuple[float, float]) -> None:
        for plot in self.plots:
            if not np.allclose(plot.viewRange()[0], span, rtol=0, atol=1e-7):
                plot.setXRange(*span, padding=0)
        self.events.update()
        self.zoomed.emit()

    def _time_at(self, place: QPointF) -> float:
        return float(np.clip(self.shown[0].getViewBox().mapSceneToView(place).x(), *self.span))

    def _hover(self, place: QPointF) -> None:
        if not self.length_s:
            self.point_at(self._time_at(place))

    def point_at(self, time_s: float) -> None:
        self.set_cursor(time_s)
        self.pointed.emit()

    def nudge_cursor(self, steps: int) -> None:
        """Within what has been drawn."""
        (start, stop), moments = self.span, [each.moments["time_s"][0] for each in self.timeline.contenders]
        first = max(start, min(moments, default=0) - self.timeline.origin_s)
        self.point_at(min(max((self.cursor_s or 0) + steps * (stop - start) / NUDGE_STEPS, first), stop))

    def _click(self, plot: TimePlot, click: pg.GraphicsScene) -> None:
        """In a file, one click seeks, and two enlarge."""
        if click.button() != Qt.MouseButton.LeftButton:
            return
        if self.length_s and not click.double():
            self.sought.emit(self._time_at(click.scenePos()))
        else:
            self.chosen.emit(plot)

    def leaveEvent(self, _: QEvent) -> None:
        if not (self.length_s or self.keeps_cursor):
            self.set_cursor(None)

    focusOutEvent = leaveEvent

    def keyPressEvent(self, event: QKeyEvent) -> None:
        (start, stop), key, at = self.span, Qt.Key, self.cursor_s or 0
        step, (first, last) = (stop - start) / KEY_STEPS, (0, self.length_s) if self.length_s else self.span
        places = {key.Key_Left: at - step, key.Key_Right: at + step, key.Key_Home: first, key.Key_End: last}
        if (place := places.get(key(event.key()))) is None:
            super().keyPressEvent(event)
        else:
            (self.sought.emit if self.length_s else self.point_at)(min(max(place, first), last))
