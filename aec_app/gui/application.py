"""Starts Qt and the window."""

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from ..errors import Refusal
from ..resources import asset
from .export import save_screenshot
from .window import MainWindow

WATCH_MS = 100


def run(present: bool, screenshot: Path | None, seconds: float | None) -> int:
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    application.setApplicationName("aec-app")
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(asset("icon.svg"))))
    window = MainWindow()
    window.show()
    window.commands.present.setChecked(present)
    failures = []

    def watch() -> None:  # also lets Python run its signal handlers
        if not seconds:
            return
        try:
            if window.stream.time_s >= seconds and screenshot:
                save_screenshot(window, screenshot)
        except Refusal as refusal:
            failures.append(str(refusal))
        if window.stream.time_s >= seconds or failures:
            window.close()

    def show_error(kind: type[BaseException], error: BaseException, trace: object) -> None:
        sys.__excepthook__(kind, error, error.__traceback__)
        window.banner.show_error(f"Internal error: {error!r}")

    sys.excepthook = show_error
    window.stream.failed.connect(failures.append if seconds else lambda _: None)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    timer = QTimer(window, interval=WATCH_MS)
    timer.timeout.connect(watch)
    timer.start()
    status = application.exec()
    if failures:
        raise Refusal(failures[0])
    return status
