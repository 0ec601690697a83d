"""The icon that a call goes on from while the window is closed."""

from collections.abc import Callable

from PySide6.QtGui import QColor, QIcon, QPainter
from PySide6.QtWidgets import QMenu, QSystemTrayIcon, QWidget

from ..resources import asset
from .commands import Commands
from .parts.call_summary import COLOURS, CallState

ICON_PX = 64


def _icon(state: str) -> QIcon:
    picture = QIcon(str(asset("icon.svg"))).pixmap(ICON_PX)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor("white"))
        painter.setBrush(QColor(COLOURS[state]))
        painter.drawEllipse(*[ICON_PX // 2 - 1] * 4)
    return QIcon(picture)


class Tray(QSystemTrayIcon):
    def __init__(self, window: QWidget, commands: Commands, show_window: Callable[[], None]) -> None:
        super().__init__(_icon("Off"), window)
        self._window, self._state, menu = window, "Off", QMenu(window)
        menu.addAction("Show the window", show_window)
        menu.addActions([commands.call, commands.quit])
        self.setContextMenu(menu)
        self.activated.connect(lambda reason: show_window() if reason == self.ActivationReason.Trigger else None)

    def show_call(self, running: bool, state: CallState) -> None:
        """It stays for as long as it is the only way back to the window."""
        if state.name != self._state:
            self._state = state.name
            self.setIcon(_icon(state.name))
        self.setToolTip(f"aec-app: {state.name}. {state.detail}")
        self.setVisible(self.isSystemTrayAvailable() and (running or (self.isVisible() and self._window.isHidden())))
