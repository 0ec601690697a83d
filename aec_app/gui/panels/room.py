"""The simulated room's settings."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGroupBox

from ...signals import FAR_END_SIGNALS
from ...simulation.room import RoomSettings
from ..widgets import combo, form, spin


class RoomPanel(QGroupBox):
    changed = Signal(str)  # what changed, for the time axis

    def __init__(self) -> None:
        super().__init__("Simulated room")
        usual, rows = RoomSettings(), form(self)
        self.signal = combo("Far end", FAR_END_SIGNALS, "What the loudspeaker plays")
        self.noise = spin("Noise", -100, -20, usual.noise_dbfs, "dBFS", 10, "The room's noise")
        self.reverberation = spin("Reverberation", 5, 1000, usual.t60_ms, "ms", 50, "In which sound falls by 60 dB")
        self.delay = spin("Delay", 0, 950, usual.delay_ms, "ms", 20, "From the loudspeaker's signal to the microphone")
        rows.addRow("Far end", self.signal)
        self.signal.currentTextChanged.connect(self.changed)
        for box in (self.noise, self.reverberation, self.delay):
            rows.addRow(name := box.accessibleName(), box)
            box.textChanged.connect(lambda text, name=name: self.changed.emit(f"{name.lower()} {text}"))

    def settings(self, talker: bool) -> RoomSettings:
        sizes = self.noise.value(), self.reverberation.value(), self.delay.value()
        return RoomSettings(self.signal.currentText(), *sizes, talker)
