"""The page for a call: one switch, and what to choose in the call program."""

from collections.abc import Sequence
from html import escape

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QSizePolicy

from ...devices.naming import Device
from ...workers.messages import LiveSpec
from ..commands import Commands
from ..panels.devices import DevicePair
from ..parts.banner import Banner
from ..settings import Settings
from ..theme import Look
from ..widgets import button, toolbar
from .running import RunningPage

OFF = "Switch on Use in calls, and every call program can have a microphone without echo."
STEPS = (
    "<p>1. Switch on <b>Use in calls</b>.<br>2. In the call program, choose <b>{}</b>.<br>"
    "3. Switch the program's own echo cancellation off.</p>"
)


class CallPage(RunningPage):
    def __init__(self, commands: Commands, banner: Banner, settings: Settings) -> None:
        steps, chosen = QLabel(wordWrap=True, margin=8, alignment=Qt.AlignmentFlag.AlignVCenter), settings.devices
        super().__init__(commands, banner, settings.call_lanes, steps, may_race=False)
        self.steps, self.stream = steps, self.add_stream()
        steps.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.devices = DevicePair(chosen.get("call_input"), chosen.get("call_output"), for_calls=True)
        self.switch = button(commands.call)
        self.switch.setFont(Look.choose().font(1.25, bold=True))
        tools = self.switch, self.devices.input, self.devices.output, self.canceller.noise, button(commands.check)
        self.lay_out([toolbar(*tools)], self.stage, self.canceller.algorithm)
        commands.call.triggered.connect(lambda on: self._start() if on else self.stream.stop())
        for box in (self.devices.input, self.devices.output):
            box.activated.connect(lambda: self._start() if self.stream.running else None)

    def _start(self) -> None:
        self.banner.clear()
        self.stream.start("call.job", "call", self.devices.spec())

    @property
    def status(self) -> str:
        connection = self.stream.connection
        if not self.stream.running:
            return OFF
        if not connection:
            return "Starting…"
        return connection.text if connection.has_sound else f"No sound: {connection.text}."

    def refresh(self, everything: bool = True) -> None:
        if everything:
            self.stage.caption = self.status
            self.steps.setText(STEPS.format(escape(self.stream.offered or "the microphone that is then named here")))
        super().refresh(everything)

    def set_look(self, look: Look) -> None:
        self.steps.setFont(look.font(1.1))
        self.steps.setStyleSheet(f"background: {look.theme.plot}; color: {look.theme.text}")
        super().set_look(look)

    def command_states(self) -> dict[QAction, bool]:
        """A stray key must not hurt a call, so only what is plain to see is left."""
        c = self.commands
        return {
            action: on for action, on in super().command_states().items() if action in (c.bypass, c.reset, c.record)
        }

    def offer_devices(self, devices: Sequence[Device]) -> None:
        self.devices.offer(devices)

    @property
    def devices_in_use(self) -> LiveSpec:
        return self.devices.spec()

    def remember(self, settings: Settings) -> None:
        spec = self.devices.spec()
        settings.devices |= {"call_input": spec.input or "", "call_output": spec.output or ""}
        settings.call_lanes = list(self.canceller.lanes())
