"""The simulated room's controls."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ..signals import FAR_END_SIGNALS
from ..simulation.room import RoomSettings
from .commands import Commands
from .widgets import button, combo, form, row, spin


class RoomPanel(QWidget):
    changed = Signal(str)  # what changed, for the time axis

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._talker, usual = commands.talker, RoomSettings()
        self.signal = combo(FAR_END_SIGNALS, "What the loudspeaker plays")
        self.noise = spin(-100, -20, usual.noise_dbfs, "dBFS", 10, "The room's noise")
        self.reverberation = spin(5, 1000, usual.t60_ms, "ms", 50, "The time in which sound falls by 60 dB")
        self.delay = spin(0, 950, usual.delay_ms, "ms", 20, "From the loudspeaker's signal to the microphone")
        rows = form(self)
        rows.addRow(row(button(commands.move), button(commands.talker), button(commands.sound)))
        rows.addRow("Far end", self.signal)
        self.signal.currentTextChanged.connect(self.changed)
        for label, box in (("Noise", self.noise), ("Reverberation", self.reverberation), ("Delay", self.delay)):
            rows.addRow(label, box)
            box.textChanged.connect(lambda text, label=label: self.changed.emit(f"{label.lower()} {text}"))
        commands.talker.toggled.connect(lambda on: self.changed.emit("talker starts" if on else "talker stops"))

    def settings(self) -> RoomSettings:
        sizes = self.noise.value(), self.reverberation.value(), self.delay.value()
        return RoomSettings(self.signal.currentText(), *sizes, self._talker.isChecked())
