"""The part of the window that shows results, whichever source they come from."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from .banner import Banner
from .board import Board
from .readouts import Headline, StatusStrip
from .theme import Look
from .timeline import Timeline


class Display(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.banner, self.headline, self.board, self.status = Banner(), Headline(), Board(), StatusStrip()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        for widget in (self.banner, self.headline, self.board, self.status):
            column.addWidget(widget, int(widget is self.board))

    def set_look(self, look: Look, presenting: bool) -> None:
        self.board.set_look(look)
        self.headline.set_look(look, presenting)
        self.status.setVisible(not presenting)

    def show_timeline(self, timeline: Timeline) -> None:
        self.board.show_timeline(timeline)
        self.headline.set_lanes([lane.algorithm for lane in timeline.lanes], timeline.heard, timeline.laws_alone)

    def clear(self) -> None:
        self.board.follow_live()
        self.headline.show_erle(None)
        self.headline.set_lanes([], 0)
        self.status.show_state(None)
        self.banner.set_busy(None)
        self.banner.set_diagnoses([])
