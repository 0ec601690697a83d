"""The names of events, in a strip of their own above the plots, so that none lies on a curve."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter
from PySide6.QtWidgets import QWidget

from ..theme import Look
from .plot import Plot

ROWS = 2


class EventStrip(QWidget):
    def __init__(self, axis: Plot) -> None:
        super().__init__(accessibleName="Events")
        self._axis, self._look, self._events = axis, Look.choose(), list[tuple[float, str]]()

    def set_look(self, look: Look) -> None:
        self._look = look
        self.setFixedHeight(ROWS * QFontMetrics(look.font(0.92)).height() + 2)

    def show_events(self, events: list[tuple[float, str]]) -> None:
        if events or self._events:
            self._events = events
            self.update()

    def labels(self) -> list[tuple[float, QRectF, str]]:
        """Each event's place, and its label's box. The newest get their room first."""
        metrics, placed = QFontMetrics(self._look.font(0.92)), list[tuple[float, QRectF, str]]()
        start, stop = self._axis.viewRange()[0]
        for time_s, text in reversed([event for event in self._events if start <= event[0] <= stop]):
            x, width = (
                self._axis.getViewBox().mapViewToScene(QPointF(time_s, 0)).x(),
                metrics.horizontalAdvance(text) + 8,
            )
            left = min(x, self.width() - width)
            boxes = (QRectF(left, 1 + row * metrics.height(), width, metrics.height()) for row in reversed(range(ROWS)))
            if box := next((box for box in boxes if not any(box.intersects(other) for _, other, _ in placed)), None):
                placed.append((x, box, text))
        return placed

    def paintEvent(self, _: object) -> None:
        theme, labels = self._look.theme, self.labels()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.plot))
            painter.setFont(self._look.font(0.92))
            painter.setPen(QColor(theme.faint))
            for x, box, _ in labels:
                painter.drawLine(QPointF(x, box.top()), QPointF(x, self.height()))
            painter.setPen(QColor(theme.text))
            for _, box, text in labels:
                painter.fillRect(box.adjusted(1, 0, 0, -1), QColor(theme.window))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
