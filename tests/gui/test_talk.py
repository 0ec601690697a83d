import csv
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QLabel
from screen import drawn

from aec_app.gui.parts.diagram import FAR, MIC, NEAR, OUTPUT, REMOVED
from aec_app.gui.window import MainWindow


def running(window):
    return [contender.options for contender in window.talk.stream.last.contenders] if window.talk.stream.last else [{}]


def test_the_plots_show_the_cancellers_figures_on_one_axis_with_one_cursor(qtbot, window, play, press):
    press("P")
    press("3")
    last = play(3)
    stage = window.talk.stage
    figures, now = stage.figures, last.contenders[0].telemetry
    assert figures.erle.curves[0].y[-1] == last.true_erle_db > 25
    assert 1 - 10 ** -figures.forgetting.curves[0].y[-1] == pytest.approx(now.forgetting_factor, abs=2e-6)
    assert 1 - 10 ** -figures.forgetting.dotted[0].y[-1] == pytest.approx(now.law_forgetting_factor, abs=2e-6)
    assert figures.misalignment.curves[0].y[-1] < -6
    mic, output = (plot.image.y[-30:].mean() for plot in figures.spectrograms)
    assert mic > output + 10
    assert "converged  ·  delay 40." in stage.status.figures.text()
    lights = stage.diagram.lights
    assert lights[FAR] > 0 == lights[NEAR]
    assert lights[OUTPUT] < 0.3 * lights[MIC]  # the room's background
    assert lights[REMOVED] == pytest.approx(lights[MIC], abs=0.05)

    places = [plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(-1, 0))) for plot in figures.stack.shown]
    assert len(places) == 6
    assert len({place.x() for place in places}) == 1
    qtbot.mouseMove(figures.erle.viewport(), places[0])
    assert figures.stack.cursor_s == pytest.approx(-1, abs=0.05)
    assert all(
        plot.readout and plot.cursor_line.x == pytest.approx(figures.stack.cursor_s) for plot in figures.stack.shown
    )
    assert float(figures.erle.readout.split()[0]) == pytest.approx(drawn(figures.erle.curves[0], 1)[0], abs=4)
    press("L")
    assert figures.response.truth.y.max() == pytest.approx(-6, abs=1)


def test_the_rooms_controls_and_the_dragged_microphone(qtbot, window, play):
    room, diagram, figures = window.talk.own_room.panel, window.talk.stage.diagram, window.talk.stage.figures
    play(0.3)
    before, start = figures.response.truth.y.max(), diagram.microphone_position().toPoint()
    qtbot.mousePress(diagram, Qt.MouseButton.LeftButton, pos=start)
    for distance in range(5, 40, 5):
        qtbot.mouseMove(diagram, start - QPoint(distance // 2, distance))
    qtbot.mouseRelease(diagram, Qt.MouseButton.LeftButton)
    play(0.5)
    assert figures.response.truth.y.max() > 1.3 * before  # nearer, so louder
    room.signal.setCurrentText("noise")
    room.reverberation.setValue(50)
    room.delay.setValue(200)
    assert play(3.5).contenders[0].telemetry.delay_ms == pytest.approx(199.5, abs=1.2)
    assert [text for _, text in window.talk.timeline.events] == [
        "microphone moved", "noise", "reverberation 50 ms", "delay 200 ms",
    ]  # fmt: skip
    strip, boxes = figures.stack.events, [box for _, box, _ in figures.stack.events.labels()]
    assert len(boxes) > 1
    assert all(strip.rect().toRectF().contains(a) and sum(a.intersects(b) for b in boxes) == 1 for a in boxes)
    assert strip.geometry().bottom() < figures.erle.geometry().top()


def test_bypass_and_a_recording_whose_path_is_shown(window, play, press):
    press("Ctrl+R")
    play(1)
    assert str(window.talk.recording_folder) in window.banner.text
    press("B")
    assert play(0.8).erle_db == pytest.approx(0, abs=0.01)
    assert window.talk.stage.figures.erle.curves[0].y[-1] == 0
    headline = window.talk.stage.headline
    assert (headline.figure.text(), headline.caption.text()[:8]) == ("0 dB", "BYPASSED")
    press("Ctrl+R")
    assert window.banner.text == f"Recorded in {window.talk.recording_folder}"
    assert play(0.5).recording is None
    assert soundfile.info(window.talk.recording_folder / "output.wav").duration > 1.5


def test_parameters_apply_while_running_and_their_fields_pass_the_keys_on(qtbot, window, until, play, press):
    panel = window.talk.canceller
    window.commands.advanced.trigger()
    panel.algorithm.setCurrentText("rls")
    editor = panel.editors["forgetting"]
    qtbot.keyClicks(editor.field, "7\r")
    assert "from 0.5 to 1" in window.banner.text
    editor.slider.setValue(25)
    assert editor.field.text() == "0.99"
    for field in (editor.field, window.talk.own_room.panel.delay):
        field.setFocus()
        QApplication.processEvents()
        talks = window.commands.talker.isChecked()
        press("N")
        assert window.commands.talker.isChecked() != talks
    panel.engine.setCurrentText("fullband")
    panel.tail.setValue(4)
    panel.suppression.setCurrentText("light")
    panel.control.click()
    wanted = {"algorithm": "rls", "engine": "fullband", "tail_ms": 4, "suppression": "light"}
    wanted |= {"tracking": "assisted", "noise_suppression": False, "gain_control": False}
    until(lambda: running(window) == [wanted | {"forgetting": 0.99, "adaptation_control": False}])
    play(0.3)
    assert window.talk.stage.figures.forgetting.curves[0].y[-1] == pytest.approx(2, abs=1e-4)  # λ is float32
    panel.tail.setValue(150)
    until(lambda: "too much for real time" in window.banner.text)
    assert panel.tail.value() == 4


@pytest.mark.real_room
def test_a_race_is_compiled_ahead_with_a_sign_of_it(until, tmp_path, request, monkeypatch):
    shown, set_text = [], QLabel.setText  # a text may come and go between two looks
    monkeypatch.setattr(QLabel, "setText", lambda label, text: (shown.append(text), set_text(label, text)))
    request.addfinalizer((window := MainWindow(tmp_path / "settings.json")).quit)
    window.show()
    until(lambda: any("Preparing" in text for text in shown))
    until(lambda: not window.background.compiler.running)
    assert window.background.label.text() == window.banner.text == ""
    window.talk.room.start("session.host", "simulated")  # the first start can be over before the window is up
    until(lambda: "Starting" in window.banner.text)


def test_export_gives_the_figures_alone(window, play, tmp_path):
    play(1)
    for name in ("p.png", "p.svg", "p.csv", "p.doc"):
        window.export(tmp_path / name)
    assert "end the name in" in window.banner.text
    assert QImage(str(tmp_path / "p.png")).size().toTuple() == (1920, 1080)
    drawing = ElementTree.parse(tmp_path / "p.svg").getroot()
    words = "".join(drawing.itertext())
    assert ("Echo removed" in words, "es-rls" in words, "dropouts" in words, "loudspeaker" in words) == (
        True,
        True,
        False,
        False,
    )
    with (tmp_path / "p.csv").open() as file:
        erle = [float(row["erle_db"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(erle, window.talk.timeline.contenders[0].moments["erle_db"], atol=1e-6)
    assert erle[-1] > 15


def test_the_command_takes_a_screenshot(app, tmp_path, monkeypatch):
    monkeypatch.setenv("AEC_APP_CONFIG", str(tmp_path))
    app("gui", "--screenshot", "s.png", "--seconds", 1)
    assert QImage(str(tmp_path / "s.png")).width() >= 1280
