"""One plot, dressed in the current look."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QGuiApplication, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy

from ...session.rack import MOST_CONTENDERS
from ..theme import Look
from .canvas import Canvas
from .layers import Curve

GRID_ALPHA = 45
WIDEST_TICK = "0.99999"  # every plot leaves room for it, so that their axes line up
OVERHANG_PX = 50  # by which the first and the last label may pass their axis
LEFT, RIGHT = (
    side | Qt.AlignmentFlag.AlignVCenter for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)

Line = tuple[np.ndarray, np.ndarray]


def pen(colour: str | QColor, width: int, dashed: bool = False) -> QPen:
    scale = QGuiApplication.primaryScreen().devicePixelRatio()  # pyqtgraph's pens count the screen's own pixels
    return pg.mkPen(
        colour,
        width=width * scale if width > 1 else 1,
        style=Qt.PenStyle.DotLine if dashed else Qt.PenStyle.SolidLine,
    )


class Plot(pg.PlotWidget):
    """Has a curve for each contender. Of its titles it shows the longest that fits beside the readout."""

    def __init__(self, *titles: str, x_axis: pg.AxisItem | None = None) -> None:
        super().__init__(enableMenu=False, axisItems={"bottom": x_axis} if x_axis else None)
        self.key: list[tuple[str, str]] = []  # its lines' names and colours
        self.titles, self.readout, self.look = titles, "", Look.choose()
        self._y_scale: tuple[float, float, dict[float, str]] = (0.0, 1.0, {})
        self._x_span = 0.0, 0.0
        self.canvas, self._background = Canvas(self.viewport()), QColor()
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # or Qt would not scroll its pixels
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # the canvas is the scene's background
        self.plotItem.hideButtons()
        self.plotItem.disableAutoRange()
        self.setMouseEnabled(x=False, y=False)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(120, 30)
        self.setAccessibleName(titles[-1])
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setFrameShape(self.Shape.NoFrame)
        self.curves = [self.add_curve() for _ in range(MOST_CONTENDERS)]
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=0, maxTextLevel=0, hideOverlappingLabels=OVERHANG_PX, tickLength=3)
        self.getViewBox().geometryChanged.connect(self._write_ticks)
        self.getViewBox().sigXRangeChanged.connect(self._place_canvas)

    def add_curve(self, height: int = 0) -> Curve:
        return self.canvas.add(Curve(height))

    @property
    def _title_box(self) -> QRectF:
        return QRectF(6, 1, self.width() - 12, 1.45 * self.look.font_px)

    def set_words(self, titles: Sequence[str] = (), readout: str | None = None) -> None:
        words = tuple(titles) or self.titles, self.readout if readout is None else readout
        if words != (self.titles, self.readout):
            self.titles, self.readout = words
            self.viewport().update(self._title_box.toAlignedRect().adjusted(-2, -2, 2, 3))

    def _draw_key(self, painter: QPainter) -> None:
        if not self.key:
            return
        painter.setFont(self.look.font(0.92, bold=True))
        place = self.getViewBox().sceneBoundingRect().topRight() + QPointF(0, 0.8 * self.look.font_px)
        for name, colour in reversed(self.key):
            place -= QPointF(painter.fontMetrics().horizontalAdvance(name + "   "), 0)
            painter.setPen(QColor(colour))
            painter.drawText(place, name)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Most paintings lie within the axes, and can do without pyqtgraph's scene."""
        if self.plotItem.items or not self.canvas.view.box.contains(exposed := event.rect()):
            return super().paintEvent(event)
        with QPainter(self.viewport()) as painter:
            painter.fillRect(exposed, self._background)
            self.canvas.paint(painter, exposed)
            self._draw_key(painter)

    def drawBackground(self, painter: QPainter, exposed: QRectF) -> None:  # type: ignore[override]
        painter.fillRect(exposed, self._background)
        if inside := exposed.toAlignedRect() & self.canvas.view.box:
            painter.save()
            painter.setClipRect(inside, Qt.ClipOperation.IntersectClip)
            self.canvas.paint(painter, inside)
            self._draw_key(painter)
            painter.restore()

    def drawForeground(self, painter: QPainter, exposed: QRectF) -> None:
        if not exposed.intersects(box := self._title_box):
            return
        painter.setPen(QColor(self.look.theme.text))
        painter.setFont(self.look.font())
        painter.drawText(box, RIGHT, self.readout)
        room = box.width() - painter.fontMetrics().horizontalAdvance(self.readout + "  ")
        painter.setFont(self.look.font(bold=True))
        fitting = (title for title in self.titles if painter.fontMetrics().horizontalAdvance(title) <= room)
        painter.drawText(box, LEFT, next(fitting, self.titles[-1]))

    def set_look(self, look: Look) -> None:
        self.look, font, grid = look, look.font(0.92), QColor(look.theme.faint)
        metrics = QFontMetrics(font)
        self.setBackground(look.theme.plot)
        self.plotItem.layout.setContentsMargins(
            2, round(1.7 * look.font_px), round(1.6 * look.font_px), look.font_px // 3
        )
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setStyle(tickFont=font)
            axis.setPen(look.theme.faint)
            axis.setTextPen(look.theme.text)
        self.getAxis("left").setWidth(metrics.horizontalAdvance(WIDEST_TICK) + 12)
        self.getAxis("bottom").setHeight(metrics.height() + 8)
        grid.setAlpha(GRID_ALPHA)
        self.canvas.grid_pen, self._background = pen(grid, 1), QColor(look.theme.plot)
        for curve, colour in zip(self.curves, look.theme.contenders, strict=True):
            curve.set_style(pen(colour, look.line_px))
        self._write_ticks()

    def set_x_span(self, first: float, last: float) -> None:
        if (first, last) != self._x_span:
            self._x_span = first, last
            self.setXRange(first, last, padding=0.01)

    def set_y_ticks(self, low: float, high: float, ticks: dict[float, str]) -> None:
        if (low, high, ticks) != self._y_scale:
            self._y_scale = low, high, ticks
            self.setYRange(low, high, padding=0)
            self._write_ticks()

    def _write_ticks(self) -> None:
        """As many as have room."""
        low, high, ticks = self._y_scale
        values = sorted(ticks)
        apart_px = self.getViewBox().height() * (values[1] - values[0]) / (high - low) if len(values) > 1 else 0
        stride = math.ceil(1.1 * self.look.font_px / max(apart_px, 1))
        self.getAxis("left").setTicks([[(value, ticks[value]) for value in values[::stride]]])
        self._place_canvas()

    def _place_canvas(self) -> None:
        box = self.getViewBox().geometry().toRect().adjusted(1, 0, 0, -1)  # the axes have those two lines
        low, high, ticks = self._y_scale
        self.canvas.set_axes(box, self.viewRange()[0], (low, high), list(ticks))


def draw(curves: Sequence[Curve], lines: Sequence[Line | None], origin: float = 0.0) -> None:
    """Give each curve its line, and empty the rest."""
    for index, curve in enumerate(curves):
        if index < len(lines) and (line := lines[index]) and len(line[0]) > 1:
            curve.set_points(*line, origin)
        elif not curve.is_empty:
            curve.set_points()
