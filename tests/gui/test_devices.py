"""The live microphone and the call, on a real sound server."""

import subprocess

import pytest
from PySide6.QtWidgets import QSystemTrayIcon

pytestmark = pytest.mark.realtime


def test_live_outlasts_a_clicker_other_tabs_and_a_lost_device(server, window, until, play, press):
    talk, c = window.talk, window.commands
    c.live.trigger()
    until(lambda: talk.devices.input.findText("Monitor of The room") > 0)
    talk.devices.input.setCurrentText("Monitor of The room")
    c.start.trigger()
    play(2)
    until(lambda: talk.live.last.contenders[0].telemetry.erle_db > 20)
    assert talk.stage.status.meters[0].level_db > -60
    assert not any("true" in title or "otted" in title for title in talk.stage.figures.erle.titles)

    for keys in ("Alt+3", "Alt+2", "Alt+1", "F11", "PgDown"):
        press(keys)
    assert talk.stream is talk.tour.simulation.stream
    assert window.open_microphone.isVisible()
    before_s = talk.live.time_s
    until(lambda: talk.live.time_s > before_s + 0.3)
    press("Esc")
    assert talk.stream is talk.live
    assert window.isFullScreen()
    assert talk.live.time_s > before_s >= 2

    server.kill()
    until(lambda: "NO SOUND" in talk.stage.headline.caption.text())
    assert (talk.stage.headline.figure.text(), talk.stage.status.figures.text()) == ("– dB", "")
    assert not len(talk.stage.figures.erle.curves[0].x)
    server.start()
    until(lambda: talk.live.now and talk.live.removed_db)
    assert not talk.stage.headline.alarm


def test_the_call_goes_on_behind_other_tabs_and_from_the_tray(server, window, until, play, press, monkeypatch):
    monkeypatch.setattr(QSystemTrayIcon, "isSystemTrayAvailable", lambda *_: True)  # no desktop here has one

    def is_offered():
        return "aec_app_microphone" in server.pactl("list", "short", "sources")

    press("Alt+2")
    window.call.switch.click()
    until(lambda: window.call.state.name == "At rest")
    server.client("parec", "--device=aec_app_microphone", "--latency-msec=50", stdout=subprocess.DEVNULL)
    window.commands.call_plots.trigger()
    play(0.5)
    assert is_offered()
    assert "Echo-cancelled microphone" in window.call.summary.steps.text()
    assert "The room" in window.call.stage.headline.caption.text()
    for leave in (lambda: press("Alt+1"), lambda: press("B"), lambda: press("Alt+3"), window.close):
        leave()
        goal_s = window.call.stream.time_s + 0.3
        until(lambda goal_s=goal_s: window.call.stream.time_s > goal_s)
    assert window.isHidden()
    assert not window.call.stream.last.bypassed
    show, switch, _ = window.tray.contextMenu().actions()
    switch.trigger()
    assert not is_offered()
    show.trigger()
    assert window.isVisible()


def test_the_measured_path_stands_behind_the_live_estimate(server, window, until, play, on_time):
    window.commands.live.trigger()
    window.commands.check.trigger()
    until(window.checkup.isVisible)
    assert "distortion" in window.checkup.report.toPlainText()
    window.checkup.close()
    window.commands.start.trigger()
    play(2)
    plot = window.talk.stage.figures.response
    assert [name for name, _ in plot.key] == ["measured", "learnt"]
    peaks = [curve.x[curve.y.argmax()] for curve in (plot.truth, plot.curves[0])]
    with on_time():  # no dropout has moved the echo
        assert peaks[0] == pytest.approx(peaks[1], abs=0.1)
