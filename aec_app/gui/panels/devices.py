"""Lists to choose sound devices from, by their descriptions."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFileDialog, QGroupBox

from ...devices.naming import SERVER, Device, Direction
from ...devices.sound_server import OURS
from ...signals import FAR_END_SIGNALS
from ...workers.messages import LiveSpec
from ..widgets import check, combo, form

PLAY, CAPTURE, CHOOSE_FILE = "play:", "capture:", "file"


def described(devices: Sequence[Device], direction: Direction, for_calls: bool = False) -> dict[str, str]:
    """Descriptions by label. Behind a sound server, ALSA's plug-ins are left out, and for calls its cards too."""
    listed = [d for d in devices if d.direction == direction and d.is_listed and not d.name.startswith(OURS)]
    if any(device.host_api == SERVER for device in listed):
        listed = [d for d in listed if d.host_api == SERVER or ("(hw:" in d.name and not for_calls)]
    texts = [device.description for device in listed]
    return {
        d.label: d.description if texts.count(d.description) == 1 else f"{d.description} ({d.name})" for d in listed
    }


def select(box: QComboBox, data: str) -> None:
    """A choice stays in its list while its device is unplugged."""
    if box.findData(data) < 0:
        box.addItem(data.removeprefix(PLAY).removeprefix(CAPTURE), data)
    box.setCurrentIndex(box.findData(data))


def fill(box: QComboBox, entries: dict[str, str], chosen: str | None = None) -> None:
    """Each entry's data is a device's label, or empty for the default."""
    chosen = chosen or box.currentData()
    box.clear()
    for data, text in entries.items():
        box.addItem(text, data)
    if chosen:
        select(box, chosen)
    box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)


class DevicePair:
    def __init__(self, mic: str | None, loudspeaker: str | None, for_calls: bool) -> None:
        self.input = combo("Microphone", [], "The microphone")
        self.output = combo("Loudspeaker", [], "The loudspeaker whose echo is cancelled")
        self._for_calls = for_calls
        self.offer([], mic, loudspeaker)

    def offer(self, devices: Sequence[Device], mic: str | None = None, loudspeaker: str | None = None) -> None:
        fill(self.input, {"": "Default microphone"} | described(devices, "input", self._for_calls), mic)
        fill(self.output, {"": "Default loudspeaker"} | described(devices, "output", self._for_calls), loudspeaker)

    def spec(self) -> LiveSpec:
        return LiveSpec(self.input.currentData() or None, self.output.currentData() or None)


class RoutingPanel(QGroupBox):
    """Where a live session's far end comes from, and where its result goes."""

    changed = Signal()

    def __init__(self, far_end: str | None, send: str | None) -> None:
        super().__init__("Live sound")
        self.far_end = combo("Far end", [], "Play a sound, or capture what another program plays")
        self.send = combo("Send to", [], "Where the cleaned voice goes: headphones, or a virtual microphone")
        self.allow_feedback = check("Allow sending to the loudspeaker", "This can howl.")
        rows = form(self)
        for box in (self.far_end, self.send):
            rows.addRow(box.accessibleName(), box)
            box.activated.connect(self._chosen)
        rows.addRow(self.allow_feedback)
        self.offer([], far_end, send)

    def offer(self, devices: Sequence[Device], far_end: str | None = None, send: str | None = None) -> None:
        sounds = {PLAY + name: f"Play {name}" for name in FAR_END_SIGNALS} | {CHOOSE_FILE: "Play a file…"}
        captures = {CAPTURE + label: f"Capture {text}" for label, text in described(devices, "input").items()}
        fill(self.far_end, sounds | captures, far_end)
        fill(self.send, {"": "Nowhere"} | described(devices, "output"), send)

    def _chosen(self) -> None:
        if self.far_end.currentData() == CHOOSE_FILE:
            select(self.far_end, PLAY + (QFileDialog.getOpenFileName(self, "Play a file")[0] or FAR_END_SIGNALS[0]))
        self.changed.emit()

    def spec(self, ends: LiveSpec) -> LiveSpec:
        far_end = self.far_end.currentData()
        captured = far_end.removeprefix(CAPTURE) if far_end.startswith(CAPTURE) else None
        return LiveSpec(
            ends.input, ends.output, far_end.removeprefix(PLAY), captured, self.send.currentData() or None,
            self.allow_feedback.isChecked(),
        )  # fmt: skip
