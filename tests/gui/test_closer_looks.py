"""Slow motion, the pause, the large plot, the ghost and the small filter."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from screen import drawn, events, headline_db, largest, legend, misalignment_db

import filters
from aec_app.errors import Refusal
from aec_app.jobs.stepping import PATH


def test_ghost_frequency_pause_and_stepping(pass_time, window, until, press, play):
    talk, figures = window.talk, window.talk.stage.figures
    play(0.5)
    for key in "GV":
        press(key)
    play(3)
    true, learnt, difference = (curve.y[4:48] for curve in figures.picture.curves[:3])
    assert abs(learnt - true).mean() < 1 and difference.mean() < true.mean() - 20
    assert np.ptp(true) > np.ptp(figures.picture.viewRange()[1]) / 12
    before = figures.erle.dotted[0].y[-1]
    talk.canceller.algorithm.setCurrentText("vff-rls")
    until(lambda: talk.room.last.run == 2)
    play(0.5)
    assert before in figures.erle.ghost.y
    assert figures.erle.ghost.x[0] == pytest.approx(figures.erle.curves[0].x[0], abs=0.2)

    press("K")
    pass_time(0.2)
    assert "the run before" in legend(window)
    press("G")
    assert "the run before" not in legend(window)
    paused_s = talk.room.time_s
    pass_time(1)
    assert talk.room.time_s == paused_s

    press(".")
    until(lambda: talk.stepper.samples)
    first = talk.stepper.samples[0]
    assert talk.stepper.shown()[0] == [f"e = {first.d:g}".replace("-", "−")]
    for _ in range(4):
        assert not talk.stepper.shown()[1].any()
        press(".")
    assert first.x @ talk.stepper.shown()[1] == pytest.approx(first.d, rel=0.3)
    for _ in range(20):
        press("/")
    assert talk.stepper.shown()[1] == pytest.approx(PATH, abs=0.02)
    assert talk.stepper.algorithm == filters.describe("VFF-RLS").name
    press("Esc")
    assert not talk.is_stepping


def test_slow_motion_and_going_back_in_a_pause(window, press, play, pass_time):
    room, stage = window.talk.room, window.talk.stage
    play(0.1)
    for speed in (0.25, 0.1, 1):
        press("W")
        pass_time(0.2)
        before_s = room.time_s
        pass_time(2)
        assert room.time_s - before_s == pytest.approx(2 * speed, abs=0.04)
    press("K")
    pass_time(0.2)
    learnt = misalignment_db(window), headline_db(window)
    assert learnt[0] < -9 and learnt[1] > 25
    for _ in range(30):
        press("Shift+Left")
    assert (misalignment_db(window), headline_db(window)) == (0, 0)
    assert not stage.figures.response.learnt.y.any()
    assert "as it was 3." in stage.headline.caption.text()
    for _ in range(30):
        press("Shift+Right")
    assert misalignment_db(window) == learnt[0]
    press("K")
    play(0.2)
    assert stage.figures.stack.cursor_s is None


def test_any_plot_becomes_the_large_one_by_a_key_or_a_click(qtbot, window, press, play):
    figures, seen = window.talk.stage.figures, []
    press("P")
    for _ in range(8):
        play(0.1)
        seen.append(largest(window))
        press("E")
    assert set(seen) == set(figures.parts) - {"trace"}  # which ES-RLS lacks
    for name, widget in (
        ("output", figures.spectrograms[1].viewport()), ("card", window.talk.card),
        ("path", figures.response.viewport()), ("diagram", window.talk.stage.diagram),
    ):  # fmt: skip
        qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)
        play(0.1)
        assert largest(window) == name


def test_every_dip_in_a_still_room_has_its_cause_in_the_picture(window, play):
    erle = window.talk.stage.figures.erle
    play(12)
    line = window.talk.timeline.contenders[0].moments
    line = line[line["time_s"] > 2]
    dips = line[line["true_erle_db"] < np.median(line["true_erle_db"]) - 7]
    assert set(dips["shade"]) == {"hiss", "silence"}
    assert np.mean(line["shade"] == "far") > 0.8
    assert legend(window)[1:] == ["a pause: little echo", "a hiss: seldom heard"]
    assert drawn(erle.dotted[0], 10).min() > 15


def test_a_replay_that_cannot_be_played_leaves_no_mark(window, press, play, monkeypatch):
    def refuse(*_):
        raise Refusal("there is no output device")

    monkeypatch.setattr("aec_app.session.simulated.find_device", refuse)
    play(0.3)
    press("[")
    play(0.3)
    assert "no output device" in window.banner.text and not events(window)


def test_the_last_picture_stays_while_a_scene_is_prepared_and_esc_answers(window, press, play, rooms, pass_time, qtbot):
    talk, curve = window.talk, window.talk.stage.figures.erle.curves[0]
    press("T")
    play(0.5)
    press("PgDown")
    rooms[-1].builds = False  # as if it were compiling
    before, before_s = curve.y.copy(), talk.stream.time_s
    press("PgDown")
    pass_time(1)
    assert talk.stream.is_preparing and talk.stream.time_s < before_s + 0.05
    np.testing.assert_array_equal(curve.y, before)
    press("Esc")
    assert talk.stream is talk.room
    press(".")
    assert talk.stage.isVisible()
    qtbot.waitUntil(window.banner.progress.isVisible)
    press("Esc")
    assert not talk.is_stepping and window.commands.present.isChecked()


def test_a_race_waits_for_all_its_runners(window, press, play, rooms, pass_time):
    play(0.1)  # before any echo is found
    rooms[0].builds, before_s = False, window.talk.room.time_s
    press("A")
    pass_time(2)
    assert window.talk.room.time_s == before_s and not window.talk.own_room.race.leg
    rooms[0].builds = True
    play(0.25)
    assert window.talk.own_room.race.leg == "start"
    assert all(abs(curve.y).max() < 1 for curve in window.talk.stage.figures.erle.curves)


def test_a_minimized_window_draws_nothing_and_its_room_waits(window, play, pass_time):
    play(0.3)
    window.showMinimized()
    pass_time(0.2)
    before_s, curve = window.talk.room.time_s, window.talk.stage.figures.erle.curves[0]
    points = len(curve.y)
    pass_time(1)
    assert (window.talk.room.time_s, len(curve.y)) == (before_s, points)
    window.showNormal()
    play(0.3)
    assert len(curve.y) > points
