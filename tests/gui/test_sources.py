import os
import tempfile
import threading

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QLabel
from sounds import RATE, speech, talker

from aec_app import EchoCanceller, cancel_echo
from aec_app.audio.pair import Pair
from aec_app.audio.pairing import PairSpec

pytestmark = pytest.mark.realtime
LEFT = Qt.MouseButton.LeftButton


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))


def test_a_dropped_pair_is_processed_plotted_and_saved(qtbot, window, until, pair, tmp_path):
    drop(window, *reversed(pair))
    until(lambda: window.files_view.results)
    mic, reference = (soundfile.read(path, dtype="float32")[0] for path in pair)
    prepared = Pair(PairSpec(*pair), {})
    prepared.prepare()
    step = next(step for step in prepared.steps(EchoCanceller(RATE)) if step.time_s == 1)
    curve, response = window.board.erle.curves[0], window.board.response.curves[0]
    assert curve.yData[np.searchsorted(curve.xData, 0.999)] == pytest.approx(step.telemetry.erle_db)
    assert window.files.names[0].text() == pair[0].name

    late, view = response.yData.copy(), window.board.erle.getViewBox()
    qtbot.mouseClick(
        window.board.erle.viewport(), LEFT, pos=window.board.erle.mapFromScene(view.mapViewToScene(QPointF(0.2, 30)))
    )
    assert window.files_view.position_s == pytest.approx(0.2, abs=0.05)
    assert not np.array_equal(response.yData, late)
    window.board.erle.setXRange(1, 2, padding=0)
    assert window.board.spectrograms[1].viewRange()[0] == pytest.approx([1, 2])

    window.files_view.save(pair[0])
    until(lambda: "is an input" in window.banner.text)
    window.files_view.save(tmp_path / "saved.wav")
    until(lambda: "Saved" in window.banner.text)
    np.testing.assert_allclose(soundfile.read(tmp_path / "saved.wav")[0], cancel_echo(mic, reference, RATE), atol=1e-6)


def test_a_two_channel_file_can_be_swapped(window, until, pair, tmp_path):
    soundfile.write(tmp_path / "both.flac", np.column_stack([soundfile.read(path)[0] for path in pair[::-1]]), RATE)
    drop(window, tmp_path / "both.flac")
    until(lambda: "look swapped" in window.banner.text)
    window.files.swap.click()
    until(lambda: window.files_view.results)
    assert window.files_view.results[0].outcome.delay_ms == pytest.approx(40, abs=1)
    assert not window.banner.text


def test_errors_are_plain_text_and_a_second_file_completes_the_pair(window, until, pair):
    drop(window, pair[0])
    until(lambda: "no reference" in window.banner.text)
    assert pair[0].name in window.banner.text
    assert window.banner.findChild(QLabel).textFormat() == Qt.TextFormat.PlainText
    drop(window, pair[1])
    until(lambda: window.files_view.results)


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_ending_in_mid_job_leaves_nothing_behind(window, until, tmp_path, monkeypatch, how):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    for name, samples in (("mic", talker(7)), ("ref", speech(10))):
        soundfile.write(tmp_path / f"{name}.wav", np.resize(samples, 300 * RATE), RATE)
    drop(window, tmp_path / "mic.wav", tmp_path / "ref.wav")
    until(lambda: window.banner.progress.value() > 0)
    window.files.cancel.click() if how == "cancel" else window.close()
    assert not list(scratch.iterdir())
    assert not [thread for thread in threading.enumerate() if thread.name in ("worker reader", "player")]
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


def test_live_with_replay_a_lost_device_and_a_restart(server, window, until, play):
    live = window.live
    window.sources.setCurrentWidget(live)
    until(lambda: live.input.findText("room.monitor (PulseAudio)") > 0)
    live.input.setCurrentText("room.monitor (PulseAudio)")
    live.start.click()
    assert play(3).lanes[0].telemetry.erle_db > 20
    assert window.display.status.meters[0].level_db > -60
    assert not window.board.misalignment.isVisible()
    window.commands.replay_after.trigger()  # the loudspeaker now plays the cleaned, near silent, microphone
    assert play(2).peaks[1] < 0.01
    server.kill()
    until(lambda: "lost the sound device" in window.banner.text)
    assert not live.start.isChecked()
    server.start()
    live.refresh.click()
    until(lambda: not live.lister.running)
    live.input.setCurrentText("other.monitor (PulseAudio)")
    live.start.click()
    until(lambda: "microphone is silent" in window.banner.text)


def test_listening(server, window, until, play, pair, tmp_path):
    def loudness(wait):
        with (tmp_path / "heard.raw").open("wb") as file:
            listener = server.client(
                "parec", "--device=room.monitor", "--format=float32le", "--latency-msec=30", stdout=file
            )
            wait()
            listener.terminate()
            listener.wait()
        heard = np.fromfile(tmp_path / "heard.raw", np.float32)
        return heard[len(heard) // 2 :].std()

    window.commands.bypass.trigger()
    assert loudness(lambda: play(1)) == 0
    window.commands.sound.trigger()
    assert loudness(lambda: play(2)) > 0.005
    drop(window, *pair)
    until(lambda: window.files_view.results)
    window.files_view.seek(0)
    window.files.play.click()
    assert loudness(lambda: until(lambda: window.files_view.position_s > 2)) > 0.005
    window.files.before.click()
    assert loudness(lambda: until(lambda: window.files_view.position_s > 4)) < 0.001
