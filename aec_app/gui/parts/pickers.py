"""Which file, track and channel is the microphone, and which the reference."""

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QWidget

from ...files.proposal import Choice, Proposal
from ...files.track_choice import PairSpec
from ...reports.scales import COLOURS
from ..widgets import combo, plain_label

OUTLINE_SIZE = QSize(72, 20)


def _icon(choice: Choice) -> QIcon:
    (picture := QPixmap(OUTLINE_SIZE * 2)).fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        width, middle = picture.width() / max(len(choice.outline), 1), picture.height() / 2
        for index, peak in enumerate(choice.outline):
            half = max(peak * middle, 1)
            painter.fillRect(QRectF(index * width, middle - half, width, 2 * half), QColor(COLOURS[0]))
    return QIcon(picture)


class Pickers(QWidget):
    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.mic = combo("Microphone", [], "What the microphone heard")
        self.reference = combo("Reference", [], "What the loudspeaker played")
        self.clean, self.reason, grid = QPushButton("Clean"), plain_label(), QGridLayout(self)
        self.reason.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._choices: list[Choice] = []
        grid.setContentsMargins(4, 0, 0, 0)
        for place, box in enumerate((self.mic, self.reference)):
            box.setIconSize(OUTLINE_SIZE)
            box.activated.connect(self._show_readiness)
            grid.addWidget(plain_label(box.accessibleName()), 0, 2 * place)
            grid.addWidget(box, 0, 2 * place + 1)
            grid.setColumnStretch(2 * place + 1, 1)
        grid.addWidget(self.clean, 0, 4)
        grid.addWidget(self.reason, 1, 0, 1, 5)
        self.clean.clicked.connect(self.chosen)
        self.hide()

    def offer(self, proposal: Proposal) -> None:
        self._choices = proposal.choices
        for box, chosen in ((self.mic, proposal.mic), (self.reference, proposal.reference)):
            box.clear()
            for choice in self._choices:
                box.addItem(_icon(choice), choice.title)
            box.setCurrentIndex(self._choices.index(chosen) if chosen else -1)
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)
        self._show_readiness()
        self.reason.setText(f"Proposed because {proposal.reason}." if proposal.reference else "")
        self.show()

    def _show_readiness(self) -> None:
        self.clean.setEnabled(bool(self.spec))
        self.reason.setText("Press Clean to use this choice." if self.spec else "Choose two different tracks.")

    def swap(self) -> None:
        mic, reference = self.mic.currentIndex(), self.reference.currentIndex()
        self.mic.setCurrentIndex(reference)
        self.reference.setCurrentIndex(mic)
        self.reason.setText("Swapped.")

    @property
    def spec(self) -> PairSpec | None:
        places = self.mic.currentIndex(), self.reference.currentIndex()
        if min(places) < 0 or places[0] == places[1]:
            return None
        mic, reference = (self._choices[place] for place in places)
        near, far = ((choice.channel,) if choice.channel else None for choice in (mic, reference))
        other = None if reference.path == mic.path else reference.path
        return PairSpec(mic.path, other, near, far, mic.track, reference.track)

    @property
    def caption(self) -> str:
        return f"{self.mic.currentText()}, against {self.reference.currentText()}"
