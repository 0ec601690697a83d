"""A folder's pairs, each with its state and its figure, as they are cleaned."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHeaderView, QPushButton, QTreeWidget, QTreeWidgetItem, QWidget

from ...workers.messages import Busy, FolderState, Options
from ..runner import Job
from ..widgets import column, having, plain_label, toolbar
from .banner import Banner

COLUMNS = "Microphone", "State", "Removed", "Notes"
STOP_S = 10.0  # in which the pairs that are under way are given up, and the summary is written


class FolderList(QWidget):
    changed = Signal()
    opened = Signal(object)  # a pair's paths

    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self.job, self.summary, self.button = Job(self, banner), plain_label(), QPushButton()
        self.table = having(QTreeWidget(), rootIsDecorated=False, accessibleName="Pairs")
        self.table.setHeaderLabels(COLUMNS)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.setLayout(column(toolbar(self.summary, None, self.button), self.table))
        self._task: tuple[Sequence[Path], Options] = ((), {})
        self.state: FolderState | None = None
        self.job.received.connect(self._take)
        self.button.clicked.connect(lambda: self.stop() if self.job.running else self.start(*self._task))
        self.table.itemActivated.connect(self._open)

    def start(self, paths: Sequence[Path], options: Options) -> None:
        self._task = paths, options
        self.job.run(Busy("Looking for pairs…"), "jobs.recording", "clean_folder", paths, options)
        self._show()

    def stop(self) -> None:
        self.job.stop(STOP_S)
        self._show()

    def _open(self, item: QTreeWidgetItem) -> None:
        if self.state and not self.job.running:
            self.opened.emit(self.state.pairs[self.table.indexOfTopLevelItem(item)].paths)

    def _take(self, messages: list[object]) -> None:
        self.state = next((message for message in reversed(messages) if isinstance(message, FolderState)), self.state)
        self._show()

    def _show(self) -> None:
        pairs = self.state.pairs if self.state else []
        while self.table.topLevelItemCount() != len(pairs):
            is_short = self.table.topLevelItemCount() < len(pairs)
            self.table.addTopLevelItem(QTreeWidgetItem()) if is_short else self.table.takeTopLevelItem(0)
        for index, pair in enumerate(pairs):
            state = pair.status or ("waiting" if self.job.running else "not done")
            cells = pair.name, state, "" if pair.erle_db is None else f"{pair.erle_db:.0f} dB", pair.message
            for place, text in enumerate(cells if (item := self.table.topLevelItem(index)) else ()):
                item.setText(place, text)  # type: ignore[union-attr]
        done = sum(pair.status == "done" for pair in pairs)
        self.summary.setText(f"{done} of {len(pairs)} pairs are cleaned, in {self.state.target}" if self.state else "")
        self.button.setText("Cancel" if self.job.running else "Resume")
        self.button.setEnabled(self.job.running or done < len(pairs))
        self.changed.emit()
