"""A second launch raises the first window, since two would fight over the settings and the microphone."""

import hashlib

from PySide6.QtCore import QObject, Signal
from PySide6.QtNetwork import QLocalServer, QLocalSocket

from .settings_path import default_path

PATIENCE_MS = 500


def _name() -> str:
    return f"aec-app-{hashlib.sha256(bytes(default_path())).hexdigest()[:12]}"


def raise_other() -> bool:
    """Whether there was one."""
    (socket := QLocalSocket()).connectToServer(_name())
    return socket.waitForConnected(PATIENCE_MS)


class Doorbell(QObject):
    rung = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._server = QLocalServer(self, socketOptions=QLocalServer.SocketOption.UserAccessOption)
        QLocalServer.removeServer(_name())  # a killed copy's
        self._server.listen(_name())
        self._server.newConnection.connect(self._answer)

    def _answer(self) -> None:
        self._server.nextPendingConnection().deleteLater()
        self.rung.emit()
