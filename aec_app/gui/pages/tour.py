"""The guided tour. It has a room of its own, so that whatever ran before is still there after it."""

from PySide6.QtCore import QObject, QTimer, Signal

from ...simulation.scenes import SCENES, Scene
from ...workers.messages import Controls, MoveMicrophone
from ..stream import Stream


class Tour(QObject):
    changed = Signal()

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self.stream, self._timer = stream, QTimer(self)
        self._timer.timeout.connect(self.move_microphone)
        self._index: int | None = None

    @property
    def scene(self) -> Scene | None:
        return None if self._index is None else SCENES[self._index]

    @property
    def caption(self) -> str | None:
        return None if self._index is None else f"{self._index + 1}/{len(SCENES)}  {SCENES[self._index].caption}"

    def move_microphone(self) -> None:
        self.stream.command(MoveMicrophone(), "microphone moved")

    def show_scene(self, index: int | None) -> None:
        self._index = index
        self._timer.stop()
        self.stream.stop()
        if scene := self.scene:
            self.stream.controls = Controls(scene.lanes, room=scene.room, sound=self.stream.controls.sound)
            self.stream.start("session.host", "simulated")
            if scene.move_every_s:
                self._timer.start(round(1000 * scene.move_every_s))
        self.changed.emit()

    def step(self, by: int) -> None:
        """Past either end, the tour is over."""
        index = by - 1 if self._index is None else self._index + by
        self.show_scene(index if 0 <= index < len(SCENES) else None)
