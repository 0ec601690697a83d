"""Make the README's animation from the real window, or pictures to be looked at.

xvfb-run -s "-screen 0 1920x1080x24" .venv/bin/python -m scripts.screenshots [--all DIR | --steps DIR]

--all gives every view, and --steps every step of the tour and of the five-minute script.
For a scale factor of 2, set QT_SCALE_FACTOR=2.
"""

import argparse
import itertools
import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import soundfile
from PIL import Image
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from aec_app.gui.export import save_screenshot
from aec_app.gui.window import MainWindow
from aec_app.simulation.demo import simulate_call
from aec_app.simulation.room import RATE, RoomSettings
from tests.pulse import SoundServer

ANIMATION = Path(__file__).parents[1] / "docs" / "window.gif"
ANIMATION_SIZE, FRAME_S, SPEED, COLOURS = (1100, 620), 0.3, 2, 96
SIZES = ((960, 540), (1280, 720), (1920, 1080))
STAGE_SIZES = ((1366, 768), (1920, 1080))


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    for _ in range(12000):
        if condition():
            return
        pause(0.01)
    raise TimeoutError("the window did not get there")


def play(window: MainWindow, seconds: float) -> None:
    end = window.page.stream.time_s + seconds
    wait_until(lambda: window.page.stream.time_s >= end)


def stage_call(window: MainWindow, wait: Callable[[float], None]) -> None:
    for seconds, action in ((3.5, window.commands.talker), (3, window.commands.talker), (2.5, window.commands.move)):
        wait(seconds)
        action.trigger()
    wait(4.5)


def animate(window: MainWindow) -> None:
    frames = []

    def film(seconds: float) -> None:
        for _ in range(round(seconds / FRAME_S)):
            wait_until(lambda: window.talk.room.time_s >= start_s + len(frames) * FRAME_S)
            image = window.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
            frames.append(Image.frombytes("RGBX", image.size().toTuple(), bytes(image.constBits())).convert("RGB"))

    window.resize(*ANIMATION_SIZE)
    play(window, 1)
    wait_until(lambda: not window.background.compiler.running)
    window.commands.reset.trigger()
    start_s = window.talk.room.time_s
    stage_call(window, film)
    palette = frames[len(frames) // 2].quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(ANIMATION, save_all=True, append_images=rest, duration=1000 * FRAME_S / SPEED, loop=0, optimize=True)


def shoot_all(window: MainWindow, folder: Path, scratch: Path) -> None:
    def shoot(name: str) -> None:
        for width, height in SIZES[: 1 if window.devicePixelRatio() > 1 else None]:
            window.resize(width, height)
            for dark in (False, True):
                c.dark.setChecked(dark)
                pause(0.25)
                save_screenshot(window, folder / f"{name}-{height}-{'dark' if dark else 'light'}.png")

    def shoot_with(name: str, *actions: object) -> None:
        for action in actions:
            action.trigger()
        shoot(name)
        for action in actions:
            action.trigger()

    c = window.commands
    stage_call(window, lambda seconds: play(window, seconds))
    shoot("room")
    window.export(folder / "slide.png")
    window.banner.clear()
    shoot_with("advanced", c.advanced, c.all_plots, c.freeze)
    c.race.trigger()
    wait_until(lambda: len(window.talk.timeline.contenders) == 4)
    c.algorithms[1].trigger()
    stage_call(window, lambda seconds: play(window, seconds))
    shoot_with("race", c.present)
    shoot_with("help", c.help)
    c.race.trigger()
    c.tour.trigger()
    play(window, 5)
    shoot("tour")
    c.present.trigger()
    c.live.trigger()
    c.start.trigger()
    play(window, 3)
    shoot("live")
    window.show_page(window.call)
    c.call.trigger()
    wait_until(lambda: window.call.stream.connection)  # it rests until an app listens
    shoot("call")
    window.show_page(window.file)
    shoot("no-file")
    call = simulate_call(RoomSettings(), RATE, 0).sound
    for name in ("mic", "reference"):
        soundfile.write(scratch / f"call_{name}.wav", getattr(call, name), RATE)
    window.open(sorted(scratch.glob("call_*.wav")))
    wait_until(lambda: window.file.result)
    window.file.seek(5)
    shoot("file")
    shoot_with("file-all", c.all_plots)


def shoot_steps(window: MainWindow, folder: Path) -> None:
    c, tour = window.commands, window.talk.tour
    for name, begin in (("tour", c.tour), ("script", c.five_minutes)):
        begin.trigger()
        window.setWindowState(Qt.WindowState.WindowNoState)  # or it has the screen's size
        for step in tour.steps:
            wait_until(lambda: not window.talk.stream.is_preparing)
            play(window, (step.after_s + 1 if step.later_keys else 3) * window.talk.stream.controls.speed)
            window.talk.stream.command(replace(window.talk.stream.controls, paused=True))  # with no sign of it
            for (width, height), dark in itertools.product(STAGE_SIZES, (False, True)):
                window.resize(width, height)
                c.dark.setChecked(dark)
                pause(0.15)
                theme = "dark" if dark else "light"
                save_screenshot(window, folder / f"{name}-{tour.index + 1:02}-{height}-{theme}.png")
            window.talk.stream.command(window.talk.stream.controls)
            c.next.trigger()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="DIR")
    parser.add_argument("--steps", type=Path, metavar="DIR")
    given = parser.parse_args()
    application = QApplication([])
    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as scratch, SoundServer() as server:
        os.environ.update(server.environment)
        window = MainWindow(Path(scratch) / "settings.json")
        window.show()
        if folder := given.all or given.steps:
            folder.mkdir(parents=True, exist_ok=True)
            shoot_all(window, folder, Path(scratch)) if given.all else shoot_steps(window, folder)
        else:
            animate(window)
        window.quit()


if __name__ == "__main__":
    main()
