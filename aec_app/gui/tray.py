"""The icon that a call goes on from while the window is closed."""

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QMenu, QSystemTrayIcon, QWidget

from ..resources import asset
from .commands import Commands


class Tray(QSystemTrayIcon):
    def __init__(self, window: QWidget, commands: Commands) -> None:
        super().__init__(QIcon(str(asset("icon.svg"))), window)
        self._window, menu = window, QMenu(window)
        menu.addAction("Show the window", self._show_window)
        menu.addActions([commands.call, commands.quit])
        self.setContextMenu(menu)
        self.activated.connect(lambda reason: self._show_window() if reason == self.ActivationReason.Trigger else None)

    def _show_window(self) -> None:
        self._window.show()
        self._window.raise_()
        self._window.activateWindow()

    def show_call(self, running: bool, status: str) -> None:
        """It stays for as long as it is the only way back to the window."""
        self.setToolTip(f"aec-app: {status}")
        self.setVisible(self.isSystemTrayAvailable() and (running or (self.isVisible() and self._window.isHidden())))
