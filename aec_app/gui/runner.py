"""A worker process as a Qt object."""

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ..session.messages import Busy, Ended, Notice, Update
from ..session.worker import Worker

POLL_MS = 8
PATIENCE_S = 1.0


class Runner(QObject):
    updated = Signal(object)  # the updates that came since the last time
    busy = Signal(object)
    noticed = Signal(object)
    ended = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._worker: Worker | None = None
        self._timer = QTimer(self, interval=POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)

    @property
    def running(self) -> bool:
        return self._worker is not None

    def start(self, module: str, function: str, *arguments: object) -> None:
        self.stop()
        self._worker = Worker(module, function, *arguments)
        self._timer.start()

    def send(self, message: object) -> None:
        if self._worker:
            self._worker.send(message)

    def stop(self) -> None:
        self._timer.stop()
        if self._worker:
            self._worker.close(PATIENCE_S)
            self._worker = None

    def _poll(self) -> None:
        messages = self._worker.receive() if self._worker else []
        if updates := [message for message in messages if isinstance(message, Update)]:
            self.updated.emit(updates)
        for message in messages:
            if isinstance(message, Busy):
                self.busy.emit(message)
            elif isinstance(message, Notice):
                self.noticed.emit(message)
            elif isinstance(message, Ended):
                self.stop()
                self.ended.emit(message)
