"""One plot, dressed in the current look."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetrics, QPen

from ..session.rack import MOST_LANES
from .theme import Look

GRID_ALPHA = 0.15
TITLE_PADDING_PX = 8


def pen(colour: str, width: int, dashed: bool = False) -> QPen:
    return pg.mkPen(colour, width=width, style=Qt.PenStyle.DotLine if dashed else Qt.PenStyle.SolidLine)


class Plot(pg.PlotWidget):
    """Has a curve for each lane. `widest_tick` reserves the room for the left axis."""

    def __init__(self, title: str, x_label: str, widest_tick: str = "-00") -> None:
        super().__init__(enableMenu=False)
        self._title, self._x_label, self._widest_tick = title, x_label, widest_tick
        self._look: Look | None = None
        self._y_scale: tuple[float, float, dict[float, str]] | None = None
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(4, 2, 14, 2)
        self.plotItem.disableAutoRange()
        self.setMouseEnabled(x=False, y=False)
        self.setMinimumSize(160, 110)
        self.setAccessibleName(title)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.curves = [self.add_curve() for _ in range(MOST_LANES)]
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=0, maxTextLevel=0, hideOverlappingLabels=False)
        self.showGrid(x=False, y=True, alpha=GRID_ALPHA)

    def add_curve(self) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(skipFiniteCheck=True)
        curve.setSegmentedLineMode("on")  # Qt strokes a thick path far slower than its segments
        self.addItem(curve, ignoreBounds=True)
        return curve

    def set_labels(self, title: str | None = None, x_label: str | None = None) -> None:
        labels = title or self._title, x_label or self._x_label
        if labels != (self._title, self._x_label):
            self._title, self._x_label = labels
            self._write_labels()

    def _write_labels(self) -> None:
        if not self._look:
            return
        theme, size = self._look.theme, self._look.font_px
        font = QFont(self.font())
        font.setPixelSize(size)
        font.setBold(True)
        title = QFontMetrics(font).elidedText(self._title, Qt.TextElideMode.ElideRight, self.width() - 6 * size)
        self.setTitle(title.replace("&", "&amp;").replace("<", "&lt;"), color=theme.text, size=f"{size}px", bold=True)
        self.plotItem.titleLabel.setMaximumHeight(size + TITLE_PADDING_PX)
        self.plotItem.layout.setRowFixedHeight(0, size + TITLE_PADDING_PX)
        self.setLabel("bottom", self._x_label, color=theme.text, **{"font-size": f"{size}px"})

    def resizeEvent(self, event: object) -> None:
        super().resizeEvent(event)
        if self.__dict__.get("_look"):  # pyqtgraph also calls this from its constructor
            self._write_labels()

    def set_look(self, look: Look) -> None:
        self._look, font = look, QFont(self.font())
        font.setPixelSize(look.font_px - 1)
        metrics = QFontMetrics(font)
        self.setBackground(look.theme.plot)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setStyle(tickFont=font)
            axis.setPen(look.theme.faint)
            axis.setTextPen(look.theme.text)
        self.getAxis("left").setWidth(metrics.horizontalAdvance(self._widest_tick) + 14)
        self.getAxis("bottom").setHeight(2 * metrics.height() + 8)
        for curve, colour in zip(self.curves, look.theme.lanes, strict=True):
            curve.setPen(pen(colour, look.line_px))
        self._write_labels()

    def set_y_ticks(self, low: float, high: float, ticks: dict[float, str]) -> None:
        if (low, high, ticks) != self._y_scale:
            self._y_scale = low, high, ticks
            self.setYRange(low, high, padding=0)
            self.getAxis("left").setTicks([list(ticks.items())])


def draw(curves: list[pg.PlotCurveItem], lines: Sequence[tuple[ArrayLike, ArrayLike]], origin: float = 0.0) -> None:
    """Give each curve its line, and empty the rest."""
    for index, curve in enumerate(curves):
        if index < len(lines) and len(x := np.asarray(lines[index][0])) > 1:
            curve.setData(x - origin, np.asarray(lines[index][1], float))
        elif curve.xData is not None and len(curve.xData):
            curve.setData([], [])
