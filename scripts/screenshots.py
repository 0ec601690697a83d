"""Take the README's screenshot, or with --all DIR one of every view, to be looked at.

xvfb-run -s "-screen 0 1920x1080x24" .venv/bin/python scripts/screenshots.py [--all DIR]
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import soundfile
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from aec_app.gui.export import save_screenshot
from aec_app.gui.window import LIVE, MainWindow
from aec_app.simulation.demo import simulate_call
from aec_app.simulation.room import RATE, RoomSettings
from aec_app.simulation.scenes import SCENES

README_PICTURE = Path(__file__).parents[1] / "docs" / "screenshot.png"
SIZES = ((1280, 720), (1920, 1080))


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    for _ in range(1200):
        if condition():
            return
        pause(0.1)
    raise TimeoutError("the window did not get there")


def play(window: MainWindow, seconds: float) -> None:
    end = window.stream.time_s + seconds
    wait_until(lambda: window.stream.time_s >= end)


def stage_call(window: MainWindow) -> None:
    for seconds, action in ((4, window.commands.talker), (3, window.commands.talker), (2.5, window.commands.move)):
        play(window, seconds)
        action.trigger()
    play(window, 5.5)


def shoot_all(window: MainWindow, folder: Path, scratch: Path) -> None:
    def shoot(name: str) -> None:
        for width, height in SIZES:
            window.resize(width, height)
            for dark in (False, True):
                window.commands.dark.setChecked(dark)
                pause(0.3)
                save_screenshot(window, folder / f"{name}-{height}-{'dark' if dark else 'light'}.png")

    stage_call(window)
    shoot("room")
    window.commands.race.trigger()
    wait_until(lambda: len(window.stream.updates[-1].lanes) == 4)
    window.commands.algorithms[1].trigger()
    stage_call(window)
    shoot("race")
    window.commands.present.trigger()
    shoot("present")
    window.commands.help.trigger()
    shoot("help")
    window.commands.help.trigger()
    for number in range(len(SCENES)):
        window.commands.next.trigger()
        play(window, 14)
        shoot(f"tour-{number + 1}")
    window.commands.present.trigger()
    window.commands.race.trigger()
    window.sources.setCurrentIndex(LIVE)
    window.live.start.click()
    wait_until(lambda: window.stream.time_s > 8 or not window.live.start.isChecked())
    shoot("live")
    call = simulate_call(RoomSettings(), RATE, 0).sound
    for name in ("mic", "reference"):
        soundfile.write(scratch / f"call_{name}.wav", getattr(call, name), RATE)
    window.sources.setCurrentWidget(window.files)
    window.files.take(sorted(scratch.glob("call_*.wav")))
    wait_until(lambda: window.files_view.results)
    window.commands.response_db.trigger()
    shoot("files")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="DIR")
    folder = parser.parse_args().all
    application = QApplication([])
    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as scratch:
        window = MainWindow(Path(scratch) / "settings.json")
        window.show()
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            shoot_all(window, folder, Path(scratch))
        else:
            stage_call(window)
            save_screenshot(window, README_PICTURE)
        window.close()


if __name__ == "__main__":
    main()
