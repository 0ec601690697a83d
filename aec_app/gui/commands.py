"""Every action and its key. The buttons, the menus and the help overlay all come from here."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QLabel, QWidget

from ..canceller.options import HEADLINE_ALGORITHMS
from .theme import Look


class Commands:
    def __init__(self, window: QWidget) -> None:
        self._window, self.keyed = window, list[QAction]()
        add = self._add
        self.bypass = add("Bypass", "B", "Pass the microphone as it is", True)
        self.freeze = add("Freeze", "F", "Stop adapting, and keep cancelling", True)
        self.reset = add("Reset", "R", "Forget the echo path")
        self.record = add("Record", "Ctrl+R", "Record microphone, far end and output", True)
        self.replay_before = add("Before", "[", "Replay the last 10 s as the microphone heard them")
        self.replay_after = add("After", "]", "Replay the last 10 s without the echo")
        self.move = add("Move microphone", "M", "Change the echo path")
        self.talker = add("Near talker", "N", "Start or stop the near-end talker", True)
        self.sound = add("Sound", "S", "Listen to the simulated room", True)
        self.algorithms = [
            add(name, str(number), f"Run {name}; in a race, hear lane {number}")
            for number, name in enumerate(HEADLINE_ALGORITHMS, 1)
        ]
        self.race = add("Race the four", "A", "Race the four headline algorithms")
        self.response_db = add("Path in dB", "L", "Show the echo path in dB", True)
        self.dark = add("Dark", "D", "Dark or light colours", True)
        self.present = add("Present", "F11|F5", "Presentation mode", True)
        self.tour = add("Tour", "T", "Start or end the guided tour", True)
        self.next = add("Next scene", "PgDown|Right|Down|Space", "Next scene of the tour")
        self.previous = add("Previous scene", "PgUp|Left|Up", "Previous scene")
        self.help = add("Keys", "H|?|F1", "Show or hide these keys", True)
        self.leave = add("Leave", "Esc", "Close the help, the tour or the presentation")
        self.export = add("Export…", "Ctrl+E", "Save the plots as PNG or SVG, or the traces as CSV")
        self.quit = add("Quit", "Ctrl+Q", "Quit")

    def _add(self, text: str, keys: str, tip: str, checkable: bool = False) -> QAction:
        action = QAction(text, self._window, checkable=checkable, statusTip=tip, iconText=text)
        action.setShortcuts([QKeySequence(key) for key in keys.split("|")])
        action.setToolTip(f"{tip} ({keys.split('|')[0]})")
        self._window.addAction(action)
        self.keyed.append(action)
        return action


class HelpOverlay(QLabel):
    def __init__(self, commands: Commands, window: QWidget) -> None:
        super().__init__(window, alignment=Qt.AlignmentFlag.AlignCenter)
        self.hide()
        cells = [
            f'<td align="right"><b>{escape(action.shortcut().toString())}</b></td><td>{escape(action.statusTip())}</td>'
            for action in commands.keyed
        ]
        half = len(cells) // 2
        rows = "".join(f"<tr>{left}{right}</tr>" for left, right in zip(cells[:half], cells[half:], strict=True))
        self.setText(f'<table align="center" cellpadding="6">{rows}</table>')

    def set_look(self, look: Look) -> None:
        size = max(look.font_px * 9 // 10, 13)
        self.setStyleSheet(f"background: {look.theme.plot}; color: {look.theme.text}; font-size: {size}px")
