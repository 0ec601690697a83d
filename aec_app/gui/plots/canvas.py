"""The inside of a plot's axes. As time passes its pixels are scrolled, and only what is new is painted."""

import math
from typing import TypeVar

from PySide6.QtCore import QLineF, QRect
from PySide6.QtGui import QPainter, QPen
from PySide6.QtWidgets import QWidget

from .layers import NOWHERE, Layer, Scale, View

REACH_PX = 8  # of the thickest pen, beyond its points
Span = tuple[float, float]
Kind = TypeVar("Kind", bound=Layer)


class Canvas:
    def __init__(self, widget: QWidget) -> None:
        self._widget, self._layers = widget, list[Layer]()
        self.grid_pen, self._grid = QPen(), list[QLineF]()
        self._origin = 0.0  # the x that is drawn at the axis's zero
        self.set_axes(QRect(), (0, 1), (0, 1), [])

    def add(self, layer: Kind) -> Kind:
        self._layers.append(layer)
        return layer

    def set_axes(self, box: QRect, x: Span, y: Span, grid: list[float]) -> None:
        slope, rise = max(box.width(), 1) / (x[1] - x[0]), max(box.height(), 1) / (y[0] - y[1])
        self._start = x[0]
        self.view = View(box, Scale(slope, self._offset(box, slope)), Scale(rise, box.top() - rise * y[1]))
        self._grid = [QLineF(box.left(), row, box.right(), row) for row in map(self.view.y.pixel, grid)]
        self._widget.update()

    def _offset(self, box: QRect, slope: float) -> int:
        """Whole pixels, so that the picture can be scrolled."""
        return box.left() - round((self._origin + self._start) * slope)

    def show_changes(self, origin: float | None = None) -> None:
        """Call it once the layers have been changed."""
        self._origin = self._origin if origin is None else origin
        box, (slope, offset), y = self.view
        if moved := self._offset(box, slope) - round(offset):
            self.view = View(box, Scale(slope, offset + moved), y)
            if -box.width() < moved < 0:
                self._widget.scroll(moved, 0, box)
            else:
                self._widget.update(box)
        start, stop = NOWHERE
        for layer in (each for each in self._layers if each.changed is not NOWHERE):
            start, stop = min(start, layer.changed[0]), max(stop, layer.changed[1])
            layer.changed = NOWHERE
        left = max(self.view.x.pixel(start) - REACH_PX, box.left())
        right = min(self.view.x.pixel(stop) + REACH_PX, box.right() + 1)
        if left < right:
            self._widget.update(math.floor(left), box.top(), math.ceil(right) - math.floor(left), box.height())

    def paint(self, painter: QPainter, exposed: QRect) -> None:
        painter.setPen(self.grid_pen)
        painter.drawLines(self._grid)
        left, right = exposed.left() - REACH_PX, exposed.right() + REACH_PX
        for layer in sorted((each for each in self._layers if not each.is_empty), key=lambda each: each.height):
            layer.paint(painter, self.view, left, right)
