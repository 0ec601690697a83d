import tempfile
import threading

import numpy as np
import psutil
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QLabel
from sounds import RATE, ratio_db, speech, talker

from aec_app import cancel_echo

LEFT = Qt.MouseButton.LeftButton


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))


def test_a_pair_is_opened_drawn_kept_and_saved(qtbot, window, open_window, until, press, pair, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path) for path in pair[::-1]], ""))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "saved.wav"), ""))
    page, tracks = window.file, window.file.tracks
    press("Ctrl+O")
    until(lambda: page.result)
    mic, reference = (soundfile.read(path, dtype="float32")[0] for path in pair)
    cleaned = cancel_echo(mic, reference, RATE)
    assert float(page.headline.figure.text().split()[0]) == pytest.approx(ratio_db(mic, cleaned), abs=3)
    assert pair[0].name in page.headline.caption.text()
    assert [plot.curves[0].y.max() for plot in (tracks.before, tracks.after)] == pytest.approx(
        [mic.max(), cleaned.max()], abs=1e-6
    )

    press("P")
    early, view = tracks.response.curves[0].y.copy(), tracks.erle.getViewBox()
    qtbot.mouseClick(tracks.erle.viewport(), LEFT, pos=tracks.erle.mapFromScene(view.mapViewToScene(QPointF(2, 30))))
    assert page.time.text() == "0:02.0 / 0:05.0"
    assert not np.array_equal(tracks.response.curves[0].y, early)
    press("Ctrl+1")
    until(lambda: tracks.spectrograms[1].viewRange()[0] == pytest.approx([1, 3.5], abs=0.02))
    tracks.stack.set_span(1, 1.01)
    np.testing.assert_allclose(tracks.before.curves[0].y[:200:2], mic[RATE:][:100])

    result = page.result
    for keys in ("Alt+1", "2", "Alt+2", "Alt+3"):
        press(keys)
    drop(window, tmp_path / "missing.wav")
    until(lambda: "missing.wav" in window.banner.text)
    assert page.result is result
    page.save(pair[0])
    until(lambda: "is an input" in window.banner.text)
    press("Ctrl+S")
    until(lambda: "Saved" in window.banner.text)
    np.testing.assert_allclose(soundfile.read(tmp_path / "saved.wav")[0], cleaned, atol=1e-6)
    window.export(tmp_path / "slide.svg")
    assert "Before" in (tmp_path / "slide.svg").read_text()

    window.quit()
    again = open_window()
    again.recent.aboutToShow.emit()
    (entry,) = again.recent.actions()
    entry.trigger()
    until(lambda: again.file.result)


def test_a_two_channel_file_is_put_in_order_and_can_be_swapped(window, until, pair, tmp_path):
    soundfile.write(tmp_path / "both.flac", np.column_stack([soundfile.read(path)[0] for path in pair[::-1]]), RATE)
    drop(window, tmp_path / "both.flac")
    until(lambda: window.file.result)
    assert window.file.result.outcome.delay_ms == pytest.approx(40, abs=1)
    assert window.file.pickers.mic.currentText().endswith("channel 2")
    window.commands.swap.trigger()
    until(lambda: "look swapped" in window.banner.text)
    assert window.file.headline.figure.text() == "– dB"


def test_errors_are_plain_text_and_a_second_file_completes_the_pair(window, until, pair):
    drop(window, pair[0])
    until(lambda: "no reference" in window.banner.text)
    assert pair[0].name in window.banner.text
    assert window.banner.findChild(QLabel).textFormat() == Qt.TextFormat.PlainText
    drop(window, pair[1])
    until(lambda: window.file.result)


def test_ending_in_mid_job_leaves_nothing_behind(window, until, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    for name, samples in (("mic", talker(7)), ("ref", speech(10))):
        soundfile.write(tmp_path / f"{name}.wav", np.resize(samples, 100 * RATE), RATE)
    others = set(psutil.Process().children(recursive=True))
    for end in (window.commands.stop_work.trigger, window.close):
        drop(window, tmp_path / "mic.wav", tmp_path / "ref.wav")
        until(lambda: window.banner.progress.value() > 0)
        assert "cancel" not in (window.banner.text + window.commands.stop_work.text()).lower()
        end()
        assert not list(scratch.iterdir())
    assert not [thread for thread in threading.enumerate() if thread.name in ("worker reader", "player")]
    assert set(psutil.Process().children(recursive=True)) <= others


@pytest.mark.realtime
@pytest.mark.real_room
def test_listening(server, window, until, play, press, pair, tmp_path):
    with (heard := tmp_path / "heard.raw").open("wb") as file:
        server.client("parec", "--device=room.monitor", "--format=float32le", "--latency-msec=30", stdout=file)

    def loudness():
        return np.fromfile(heard, np.float32)[-20000:].std()

    until(lambda: heard.stat().st_size)
    press("B")
    play(0.5)
    assert loudness() == 0
    press("S")
    until(lambda: loudness() > 0.005)
    press("S")
    press("B")
    drop(window, *pair)
    until(lambda: window.file.result)
    press("Space")
    until(lambda: window.file.position_s > 1.5)
    assert loudness() < 0.001
    press("B")
    until(lambda: window.file.position_s > 3)
    assert loudness() > 0.005
    window.file.seek(0.5)
    for key in "XO":
        press(key)
    window.file.tracks.selection.setRegion((1, 1.6))
    positions = []
    until(lambda: positions.append(window.file.position_s) or np.sum(np.diff(positions) < -0.3) >= 2)
    assert 0.99 < min(positions[-20:]) < max(positions[-20:]) < 1.61
    assert loudness() > 0.005
    press("Space")
    assert not window.commands.play.isChecked()
    press("Alt+1")
    assert not window.commands.bypass.isChecked()
    assert not play(0.3).bypassed
