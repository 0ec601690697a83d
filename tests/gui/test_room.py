import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QToolButton

import filters
from aec_app.canceller.options import HEADLINE_ALGORITHMS
from aec_app.gui.settings import Settings
from aec_app.gui.window import MainWindow
from aec_app.simulation.scenes import SCENES

pytestmark = pytest.mark.realtime


def click(qtbot, window, action):
    (button,) = (b for b in window.findChildren(QToolButton) if b.defaultAction() is action)
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


def running(window):
    return [lane.options for lane in window.stream.updates[-1].lanes] if window.stream.updates else [{}]


def test_the_room_converges_and_the_plots_show_the_cancellers_figures(window, play):
    last = play(3)
    board, telemetry = window.board, [update.lanes[0].telemetry for update in window.stream.updates]
    assert last.erle_db > 25
    assert not window.commands.sound.isChecked()
    np.testing.assert_allclose(board.erle.curves[0].yData, [t.erle_db for t in telemetry])
    np.testing.assert_allclose(
        1 - 10 ** -board.forgetting.curves[0].yData, [t.forgetting_factor for t in telemetry], atol=2e-6
    )
    for curve in (board.response.curves[0], board.response.truth):
        assert curve.xData[curve.yData.argmax()] == pytest.approx(telemetry[-1].delay_ms, abs=0.3)
    assert board.true_erle[0].yData[-1] > 15
    assert board.misalignment.curves[0].yData[-1] < -6
    assert board.images[0].image[:, -30:].mean() > board.images[1].image[:, -30:].mean() + 10
    assert "delay 40." in window.display.status.figures.text()
    window.commands.response_db.trigger()
    assert board.response.truth.yData.max() == pytest.approx(-6, abs=1)


def test_the_rooms_controls(qtbot, window, play):
    c, room = window.commands, window.room
    play(2.5)
    click(qtbot, window, c.talker)
    assert play(1.5).erle_db < 12
    assert len(window.board.shades["double talk"].opts["x0"])
    click(qtbot, window, c.talker)
    click(qtbot, window, c.move)
    play(0.4)
    assert window.board.misalignment.curves[0].yData[-3:].max() > -6
    room.signal.setCurrentText("noise")
    room.reverberation.setValue(50)
    room.delay.setValue(200)
    room.noise.setValue(-40)
    assert play(4).lanes[0].telemetry.delay_ms == pytest.approx(200.5, abs=1)
    assert window.board.response.truth.xData[-1] == pytest.approx(250, abs=2)
    assert [text for _, text in window.board.events][:4] == [
        "talker starts",
        "talker stops",
        "microphone moved",
        "noise",
    ]


def test_bypass_freeze_reset_and_record(qtbot, window, play):
    c = window.commands
    click(qtbot, window, c.record)
    play(2)
    click(qtbot, window, c.bypass)
    assert play(0.8).erle_db == pytest.approx(0, abs=0.01)
    click(qtbot, window, c.bypass)
    click(qtbot, window, c.freeze)
    assert play(0.8).erle_db > 20
    click(qtbot, window, c.reset)
    play(1.5)
    assert window.board.misalignment.curves[0].yData[-1] == pytest.approx(0, abs=0.01)
    click(qtbot, window, c.record)
    assert play(0.5).recording is None
    assert soundfile.info(window.recording_folder / "output.wav").duration > 4


def test_parameters_come_from_the_declaration_and_apply_while_running(qtbot, window, until, play):
    panel = window.canceller
    for name in filters.names():
        panel.algorithms[0].setCurrentText(name)
        declared = filters.describe(name).parameters
        assert list(panel.editors) == [parameter.name for parameter in declared]
        assert all(parameter.choices in panel.editors[parameter.name].toolTip() for parameter in declared)
    panel.algorithms[0].setCurrentText("rls")
    qtbot.keyClicks(panel.editors["forgetting"], "7\r")
    assert "from 0.5 to 1" in window.banner.text
    qtbot.keyClicks(panel.editors["forgetting"], "0,999\r")
    panel.engine.setCurrentText("fullband")
    panel.tail.setValue(4)
    panel.suppression.setCurrentText("light")
    panel.control.click()
    wanted = {"algorithm": "rls", "engine": "fullband", "tail_ms": 4, "suppression": "light"}
    wanted |= {"tracking": "assisted", "noise_suppression": False}
    until(lambda: running(window) == [wanted | {"forgetting": 0.999, "adaptation_control": False}])
    play(0.3)
    assert window.board.forgetting.curves[0].yData[-1] == pytest.approx(3, abs=1e-4)  # λ travels as float32
    panel.tail.setValue(250)
    until(lambda: "too much for real time" in window.banner.text)
    assert panel.tail.value() == 4


def test_the_race(qtbot, window, until, play):
    qtbot.keyClick(window, Qt.Key.Key_A)
    until(lambda: [lane.get("algorithm") for lane in running(window)] == list(HEADLINE_ALGORITHMS))
    window.canceller.hear.button(3).click()
    last = play(1.5)
    assert last.heard == 3
    assert {lane.options["tracking"] for lane in last.lanes} == {window.canceller.tracking.currentText()} == {"paper"}
    assert [curve.yData[-1] for curve in window.board.erle.curves] == [lane.telemetry.erle_db for lane in last.lanes]
    assert len({curve.opts["pen"].color().name() for curve in window.board.erle.curves}) == 4
    assert window.board.trace.curves[3].yData[-1] == last.lanes[3].telemetry.trace
    qtbot.keyClick(window, Qt.Key.Key_A)
    window.canceller.noise.click()
    until(lambda: [(lane["tracking"], lane["noise_suppression"]) for lane in running(window)] == [("assisted", True)])
    telemetry = play(0.5).lanes[0].telemetry
    assert 1 - 10 ** -window.board.law_forgetting[0].yData[-1] == pytest.approx(
        telemetry.law_forgetting_factor, abs=1e-5
    )


def test_the_tour_plays_each_law_alone_against_rls(qtbot, window, play):
    """tests/canceller/test_tracking.py shows that the law wins each scene."""
    qtbot.keyClick(window, Qt.Key.Key_F11)
    assert window.isFullScreen()
    qtbot.keyClick(window, Qt.Key.Key_H)
    assert window.help.isVisible()
    qtbot.keyClick(window, Qt.Key.Key_Escape)
    for scene in SCENES:
        qtbot.keyClick(window, Qt.Key.Key_PageDown)
        assert scene.caption in window.display.headline.caption.text()
        last = play(2)
        assert tuple(lane.options for lane in last.lanes) == scene.lanes
        assert all(lane.telemetry.forgetting_factor == lane.telemetry.law_forgetting_factor for lane in last.lanes)
        assert all(np.mean(curve.yData[-7:]) > 10 for curve in window.board.true_erle[:2])
        assert "law alone" in window.board.forgetting.plotItem.titleLabel.text
    qtbot.keyClick(window, Qt.Key.Key_PageUp)
    assert window.scene is SCENES[-2]
    qtbot.keyClick(window, Qt.Key.Key_F11)
    assert window.scene is None
    assert not window.isFullScreen()


def test_export(window, play, tmp_path):
    play(1)
    for name in ("p.png", "p.svg", "p.csv", "p.doc"):
        window.export(tmp_path / name)
    assert "end the name in" in window.banner.text
    assert QImage(str(tmp_path / "p.png")).width() == window.display.width()
    assert "ERLE" in "".join(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())
    with (tmp_path / "p.csv").open() as file:
        erle = [float(row["erle_db"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(erle, window.board.erle.curves[0].yData, atol=1e-6)


def test_settings_are_remembered(qtbot, window, tmp_path):
    window.commands.dark.trigger()
    window.canceller.set_lanes([{"algorithm": "m-rls", "max_layers": 3, "suppression": "light"}, {"algorithm": "nlms"}])
    window.close()
    again = MainWindow(tmp_path / "config" / "settings.json")
    qtbot.addWidget(again)
    assert again.canceller.lanes() == window.canceller.lanes()
    assert not again.commands.dark.isChecked()
    assert again.board.erle.backgroundBrush().color().lightness() > 200


@pytest.mark.parametrize(
    "stored",
    [
        b"\xff\x00 not json",
        b"[1]",
        b'{"format_version": 99, "dark": false}',
        b'{"format_version": 1, "dark": "no", "width": -5, "lanes": [3, {"algorithm": "gone"}], "devices": {"a": 1}}',
    ],
)
def test_damaged_settings_fall_back_to_defaults(tmp_path, stored):
    (tmp_path / "settings.json").write_bytes(stored)
    assert Settings.load(tmp_path / "settings.json") == Settings()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [stored]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_of_format_1_open_whole(tmp_path, encoding):
    stored = {"dark": False, "response_in_db": True, "width": 900, "height": 600, "folder": "é"}
    stored |= {"lanes": [{"algorithm": "rls", "forgetting": 0.99}], "devices": {"input": "USB (ALSA)"}}
    (tmp_path / "settings.json").write_text(json.dumps(stored | {"format_version": 1}), encoding)
    assert vars(Settings.load(tmp_path / "settings.json")) == stored


def test_the_command_takes_a_screenshot(app, tmp_path, monkeypatch):
    monkeypatch.setenv("AEC_APP_CONFIG", str(tmp_path))
    app("gui", "--screenshot", "s.png", "--seconds", 1)
    assert QImage(str(tmp_path / "s.png")).width() >= 1280
