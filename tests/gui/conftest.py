import pytest
import soundfile
from sounds import RATE, echo, speech

from aec_app.gui.window import MainWindow


@pytest.fixture
def window(qtbot, tmp_path):
    made = MainWindow(tmp_path / "config" / "settings.json")
    made.recording_folder = tmp_path / "takes"
    qtbot.addWidget(made)
    with qtbot.waitActive(made):
        made.show()
        made.activateWindow()
    return made


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)


@pytest.fixture
def play(window, until):
    """Lets so many seconds of sound pass, and returns the last update."""

    def run(seconds):
        end = window.stream.time_s + seconds
        until(lambda: window.stream.time_s >= end)
        return window.stream.updates[-1]

    return run


@pytest.fixture
def pair(tmp_path):
    far, paths = speech(5), [tmp_path / f"<b>call&amp;_{role}.wav" for role in ("mic", "ref")]
    for path, samples in zip(paths, (echo(far), far), strict=True):
        soundfile.write(path, samples, RATE, "FLOAT")
    return paths
