"""The window's frame rate and memory at 1920x1080, and dropouts on a live stream while it is resized.

xvfb-run -s "-screen 0 1920x1080x24" python -m benchmarks.window [MINUTES [ANOTHER CHECKOUT, to compare with]]
"""

import itertools
import os
import sys
import tempfile
import time
from pathlib import Path

import psutil
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

from aec_app.gui.timeline import WINDOW_S
from aec_app.gui.window import MainWindow
from scripts.screenshots import pause, play, wait_until
from tests.pulse import SoundServer

from .common import heading, name_the_processor, row, run_in

SPELL_S = 20
RESIZE_MS = 50


class FrameCounter(QObject):
    """Counts the ERLE plot's paintings that show new data."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._talk, self._shown_s, self.frames = window.talk, 0.0, 0
        window.talk.stage.figures.erle.viewport().installEventFilter(self)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._talk.stream.time_s != self._shown_s:
            self._shown_s, self.frames = self._talk.stream.time_s, self.frames + 1
        return False


def measure(window: MainWindow, counter: FrameCounter, name: str, seconds: float) -> None:
    window.resize(1920, 1080)
    play(window, WINDOW_S + 1)
    wait_until(lambda: not window.background.compiler.running)
    memory, frames, started, cpu = psutil.Process().memory_info, counter.frames, time.monotonic(), time.process_time()
    before, dropouts = memory().rss, window.talk.stream.last.dropouts
    pause(seconds)
    elapsed = time.monotonic() - started
    rate, load = (counter.frames - frames) / elapsed, (time.process_time() - cpu) / elapsed
    row(
        name, f"{elapsed:.0f}", f"{rate:.1f}", f"{load:.0%}",
        f"{before / 1e6:.0f}, {memory().rss / 1e6:.0f}", window.talk.stream.last.dropouts - dropouts,
    )  # fmt: skip


def main(minutes: float) -> None:
    application = QApplication([])
    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as folder, SoundServer() as server:
        os.environ.update(server.environment)
        window = MainWindow(Path(folder) / "settings.json")
        window.show()
        counter, commands = FrameCounter(window), window.commands
        heading("view", "seconds", "frames a second", "window's CPU", "memory (MB): start, end", "dropouts")
        measure(window, counter, "simulated room", SPELL_S)
        commands.present.trigger()
        measure(window, counter, "presentation", 60 * minutes)
        commands.race.trigger()
        measure(window, counter, "presentation, race of four", SPELL_S)
        commands.race.trigger()
        commands.present.trigger()
        commands.live.trigger()
        commands.start.trigger()
        measure(window, counter, "live", SPELL_S)
        sizes, timer = itertools.cycle(range(0, 640, 32)), QTimer(interval=RESIZE_MS)
        timer.timeout.connect(lambda: window.resize(1280 + (more := next(sizes)), 720 + more // 2))
        timer.start()
        measure(window, counter, "live, resized all the time", SPELL_S)
        window.quit()


if __name__ == "__main__":
    name_the_processor()
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 10)
    if len(sys.argv) > 2:
        print("\nThe other checkout:", run_in(Path(sys.argv[2]), "-m", "benchmarks.window", sys.argv[1]))
