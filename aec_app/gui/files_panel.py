"""Choosing a pair of files, and the buttons for its result."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QPushButton, QWidget

from ..audio.folders import is_named_reference
from ..audio.pairing import PairSpec
from ..audio.writing import CONTAINERS, FORMATS
from .widgets import form, row, toggle

PATTERNS = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in (*FORMATS, *CONTAINERS))
SOUND_FILTER = f"Sound and video ({PATTERNS});;All files (*)"


class FilesPanel(QWidget):
    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.spec: PairSpec | None = None
        self.folder, self.awaits_partner = "", False
        self.names = [QLineEdit(readOnly=True, placeholderText="drop a file here") for _ in range(2)]
        self.open, self.swap = QPushButton("Open…"), QPushButton("Swap")
        self.open.setToolTip("Choose a microphone file and its reference, or one file with both as tracks or channels")
        self.play, self.before = toggle("Play"), toggle("Hear before")
        self.cancel, self.save = QPushButton("Cancel"), QPushButton("Save…")
        rows = form(self)
        rows.addRow("Microphone", self.names[0])
        rows.addRow("Reference", self.names[1])
        rows.addRow(row(self.open, self.swap, self.cancel))
        rows.addRow(row(self.play, self.before, self.save))
        for name in self.names:
            name.setAcceptDrops(False)  # so that a drop reaches the window
        self.open.clicked.connect(self._ask)
        self.swap.clicked.connect(self._swap)
        self.show_progress(working=False, done=False)

    def show_progress(self, working: bool, done: bool) -> None:
        self.swap.setEnabled(self.spec is not None)
        self.cancel.setEnabled(working)
        for button in (self.play, self.before, self.save):
            button.setEnabled(done)

    def _ask(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self, "Open a pair, or a file with both", self.folder, SOUND_FILTER)
        if names:
            self.take([Path(name) for name in names])

    def take(self, paths: list[Path]) -> None:
        """Two files are a pair, ordered by their names. One is both signals, or the partner that the last lacked."""
        if len(paths) == 1 and self.awaits_partner and self.spec and paths[0] != self.spec.mic:
            paths = [self.spec.mic, *paths]
        paths = sorted(paths[:2], key=is_named_reference)
        self.folder = str(paths[0].parent)
        self._choose(
            PairSpec(paths[0], paths[1])
            if len(paths) == 2
            else PairSpec(paths[0], None, (1,), (2,), tracks_for_channels=True)
        )

    def _swap(self) -> None:
        assert self.spec
        spec = self.spec
        mic, reference = spec.reference or spec.mic, spec.reference and spec.mic
        self._choose(
            replace(
                spec,
                mic=mic,
                reference=reference,
                mic_channels=spec.reference_channels,
                reference_channels=spec.mic_channels,
            )
        )

    def _choose(self, spec: PairSpec) -> None:
        self.spec, self.awaits_partner = spec, False
        sources = (spec.mic, spec.mic_channels), (spec.reference or spec.mic, spec.reference_channels)
        for name, (path, channels) in zip(self.names, sources, strict=True):
            name.setText(path.name + (f", track or channel {channels[0]}" if channels else ""))
        self.chosen.emit()
