import time

import pytest
import soundfile
from PySide6.QtWidgets import QApplication
from sounds import RATE, echo, speech

from aec_app.gui.window import MainWindow


@pytest.fixture
def open_window(qtbot, tmp_path, warm_workers):
    made = []

    def run():
        made.append(window := MainWindow(tmp_path / "config" / "settings.json"))
        window.talk.recording_folder = tmp_path / "takes"
        window.background.end()  # one test has it compile ahead
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        return window

    yield run
    for window in made:
        window.quit()
        window.deleteLater()


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)


@pytest.fixture
def play(window, until):
    """Lets so many seconds of the shown page's sound pass, and returns the last update."""

    def run(seconds):
        stream = window.page.stream
        end = stream.time_s + seconds

        def has_passed():
            time.sleep(0.1 * (stream.time_s < end - 0.3))  # as on a slow computer, which draws fewer frames
            return stream.time_s >= end

        until(has_passed)
        return stream.last

    return run


@pytest.fixture
def press(qtbot, window):
    """Keys by name, to whatever has the focus."""

    def run(keys):
        QApplication.processEvents()  # so that `play` counts from now, and not from the last frame drawn
        qtbot.keySequence(window.focusWidget() or window, keys)

    return run


@pytest.fixture
def pair(tmp_path):
    """It ends in silence, as calls do."""
    far, paths = speech(5), [tmp_path / f"<b>call&amp;_{role}.wav" for role in ("mic", "ref")]
    far[-RATE:] = 0
    for path, samples in zip(paths, (echo(far), far), strict=True):
        soundfile.write(path, samples, RATE, "FLOAT")
    return paths
