"""What a plot draws inside its axes. Each layer knows where it has changed, and can paint any stretch alone."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRect, QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPen

EVERYWHERE, NOWHERE = (-math.inf, math.inf), (math.inf, -math.inf)
NO_POINTS = np.zeros(0)
BAR_WIDTH = 0.7
Numbers = TypeVar("Numbers", float, np.ndarray)


class Scale(NamedTuple):
    """From one axis's values to pixels."""

    slope: float
    offset: float

    def pixel(self, value: Numbers) -> Numbers:
        return value * self.slope + self.offset

    def value(self, pixel: Numbers) -> Numbers:
        return (pixel - self.offset) / self.slope


class View(NamedTuple):
    box: QRect
    x: Scale
    y: Scale


class Layer:
    """Points whose x ascends. A higher layer covers a lower one."""

    def __init__(self, height: int = 0) -> None:
        self.height, self.pen, self.changed = height, QPen(), NOWHERE
        self._x = self._y = NO_POINTS
        self._origin = 0.0

    @property
    def x(self) -> np.ndarray:
        """As the axis reads."""
        return self._x - self._origin

    @property
    def y(self) -> np.ndarray:
        return self._y

    @property
    def is_empty(self) -> bool:
        return not len(self._x)

    def set_style(self, pen: QPen | None = None, height: int | None = None) -> None:
        style = self.pen if pen is None else pen, self.height if height is None else height
        if style[1] != self.height or (style[0] is not self.pen and style[0] != self.pen):
            (self.pen, self.height), self.changed = style, EVERYWHERE

    def set_points(self, x: np.ndarray = NO_POINTS, y: np.ndarray | None = None, origin: float = 0.0) -> None:
        """Points that only drop off the start are no change, since they scroll out of sight."""
        old_x, old_y, y = self._x, self._y, x if y is None else y
        self._x, self._y, self._origin = x, y, origin
        if not (len(x) or len(old_x)):
            return
        dropped = int(old_x.searchsorted(x[0])) if len(x) else 0

        def are_kept(count: int) -> bool:
            old = slice(dropped, dropped + count)
            return old_y[old].tobytes() == y[:count].tobytes() and old_x[old].tobytes() == x[:count].tobytes()

        shared = min(len(old_x) - dropped, len(x))
        kept = shared if are_kept(shared) else shared - 1 if are_kept(shared - 1) else 0  # a last point may move
        if not kept == len(x) == len(old_x) - dropped:
            ends = [*x[:1].tolist(), *x[-1:].tolist(), *old_x[:1].tolist(), *old_x[-1:].tolist()]
            self.changed = min(self.changed[0], x[kept - 1] if kept else min(ends)), max(self.changed[1], *ends)

    def paint(self, painter: QPainter, view: View, left: int, right: int) -> None:
        """At least all that lies between two columns of pixels."""
        first, last = self._x.searchsorted((view.x.value(left), view.x.value(right))).tolist()
        points = slice(max(first - 1, 0), last + 1)
        self._draw(painter, view, view.x.pixel(self._x[points]), self._y[points])

    def _draw(self, painter: QPainter, view: View, columns: np.ndarray, values: np.ndarray) -> None:
        raise NotImplementedError


class Curve(Layer):
    """It has a gap for each NaN."""

    @property
    def x(self) -> np.ndarray:
        return super().x[np.isfinite(self._y)]

    @property
    def y(self) -> np.ndarray:
        return self._y[np.isfinite(self._y)]

    def _draw(self, painter: QPainter, view: View, columns: np.ndarray, values: np.ndarray) -> None:
        painter.setPen(self.pen)
        if self.pen.widthF() <= 1:
            painter.drawPath(pg.arrayToQPath(columns, view.y.pixel(values), connect="finite"))
            return
        x, y = columns.tolist(), view.y.pixel(values).tolist()
        segments = zip(x, y, x[1:], y[1:], strict=False)  # Qt strokes a thick path far slower than these
        painter.drawLines([QLineF(*ends) for ends in segments if math.isfinite(ends[1] + ends[3])])


class Marks(Layer):
    """Lines from the plot's bottom to its top."""

    def _draw(self, painter: QPainter, view: View, columns: np.ndarray, values: np.ndarray) -> None:
        painter.setPen(self.pen)
        near = (column for column in columns.tolist() if abs(column) < 2 * view.box.right())
        painter.drawLines([QLineF(column, view.box.top(), column, view.box.bottom()) for column in near])


class Bars(Layer):
    colours: Sequence[str] = ()

    def paint(self, painter: QPainter, view: View, left: int, right: int) -> None:
        painter.setPen(self.pen)
        for x, y, colour in zip(self._x.tolist(), self._y.tolist(), self.colours, strict=True):
            bar = QRectF(view.x.pixel(x - BAR_WIDTH / 2), view.y.pixel(y), BAR_WIDTH * view.x.slope, -y * view.y.slope)
            painter.fillRect(bar, QColor(colour))
            painter.drawRect(bar)


class Shade(Layer):
    """Each point's value is a state, whose colour reaches to the next point."""

    def __init__(self, colour_of: Callable[[str], QColor | None], height: int) -> None:
        super().__init__(height)
        self._colour_of = colour_of

    def _draw(self, painter: QPainter, view: View, columns: np.ndarray, values: np.ndarray) -> None:
        edges, first = columns.tolist(), 0
        for state, run in itertools.groupby(values[:-1].tolist()):
            stop = first + len(list(run))
            if colour := self._colour_of(state):
                left, right = (math.floor(min(max(edges[end], 0), view.box.right() + 1)) for end in (first, stop))
                painter.fillRect(left, view.box.top(), right - left, view.box.height(), colour)
            first = stop


@cache
def _colours() -> np.ndarray:
    red, green, blue = pg.colormap.get("inferno").getLookupTable(nPts=256).astype(np.uint32).T[:3]
    return 0xFF000000 | red << 16 | green << 8 | blue


class Heatmap(Layer):
    """Each point's value is a column, from the plot's bottom to its top."""

    def __init__(self, low: float, high: float) -> None:
        super().__init__()
        self._low, self._steps_a_unit = low, 255 / (high - low)

    def paint(self, painter: QPainter, view: View, left: int, right: int) -> None:
        first, last = (view.x.pixel(self._x[end]) for end in (0, -1))
        left, right = max(left, math.ceil(first)), min(right, math.floor(last))
        if left < right:
            columns = self._x.searchsorted(view.x.value(np.arange(left, right)))
            steps = (self._y[columns, ::-1].T - self._low) * self._steps_a_unit
            pixels = _colours().take(steps.astype(np.intp), mode="clip").tobytes()
            image = QImage(pixels, right - left, len(steps), QImage.Format.Format_RGB32)
            painter.drawImage(QRect(left, view.box.top(), right - left, view.box.height()), image)
