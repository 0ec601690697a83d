"""The live microphone's devices."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QPushButton, QWidget

from ..audio.naming import Device
from ..session.messages import Ended, LiveSpec
from .runner import Runner
from .widgets import combo, form, having, row, toggle

SIGNALS = ("speech", "noise", "sweep")
PLAY, CAPTURE, CHOOSE_FILE = "play:", "capture:", "file"


class LivePanel(QWidget):
    """Each list's data is a device's label, or empty for the default."""

    failed = Signal(str)
    changed = Signal()

    def __init__(self, remembered: dict[str, str]) -> None:
        super().__init__()
        self.input, self.output = combo([], "The microphone"), combo([], "The loudspeaker whose echo is cancelled")
        self.far_end = combo([], "Play a sound, or capture what another program plays")
        self.send = combo([], "Where the cleaned voice goes: headphones, or a virtual microphone")
        self._lists = {"input": self.input, "output": self.output, "far_end": self.far_end, "send": self.send}
        self.allow_feedback = having(QCheckBox("Allow sending to the loudspeaker"), toolTip="This can howl.")
        self.start, self.refresh = toggle("Start"), QPushButton("Refresh devices")
        rows = form(self)
        for label, box in zip(("Microphone", "Loudspeaker", "Far end", "Send to"), self._lists.values(), strict=True):
            rows.addRow(label, box)
            box.activated.connect(self._chosen)
        rows.addRow(self.allow_feedback)
        rows.addRow(row(self.start, self.refresh))
        self.lister = Runner(self)
        self.lister.ended.connect(self._listed)
        self.refresh.clicked.connect(self.list_devices)
        self.start.toggled.connect(lambda on: self.start.setText("Stop" if on else "Start"))
        self._fill([], remembered)

    def list_devices(self) -> None:
        self.lister.start("devices", "list_all")

    def _listed(self, ended: Ended) -> None:
        self._fill(ended.result or [], self.choices())
        if ended.failure:
            self.failed.emit(ended.failure)

    def _fill(self, devices: list[Device], chosen: dict[str, str]) -> None:
        inputs, outputs = ({d.label: d.label for d in devices if d.direction == way} for way in ("input", "output"))
        far_ends = {f"Play {name}": PLAY + name for name in SIGNALS} | {"Play a file…": CHOOSE_FILE}
        entries = {
            "input": {"Default": ""} | inputs,
            "output": {"Default": ""} | outputs,
            "far_end": far_ends | {f"Capture {label}": CAPTURE + label for label in inputs},
            "send": {"Nowhere": ""} | outputs,
        }
        for role, box in self._lists.items():
            box.clear()
            for text, data in entries[role].items():
                box.addItem(text, data)
            if chosen.get(role):
                self._select(box, chosen[role])
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)

    @staticmethod
    def _select(box: QComboBox, data: str) -> None:
        """A choice stays in its list while its device is unplugged."""
        if box.findData(data) < 0:
            box.addItem(data.removeprefix(PLAY).removeprefix(CAPTURE), data)
        box.setCurrentIndex(box.findData(data))

    def _chosen(self) -> None:
        if self.far_end.currentData() == CHOOSE_FILE:
            self._select(self.far_end, PLAY + (QFileDialog.getOpenFileName(self, "Play a file")[0] or SIGNALS[0]))
        self.changed.emit()

    def choices(self) -> dict[str, str]:
        return {role: box.currentData() for role, box in self._lists.items()}

    def spec(self) -> LiveSpec:
        chosen = self.choices()
        far_end = chosen["far_end"]
        captured = far_end.removeprefix(CAPTURE) if far_end.startswith(CAPTURE) else None
        return LiveSpec(
            chosen["input"] or None, chosen["output"] or None, far_end.removeprefix(PLAY), captured,
            chosen["send"] or None, self.allow_feedback.isChecked(),
        )  # fmt: skip
