"""A lecturer's own script, room, voices and law, and the set-up that holds them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QFileDialog
from screen import MANUAL, headline_db, largest, likeness, misalignment_db
from sounds import RATE, speech

from aec_app.workers.messages import AskForResponse, LearntResponse

ROOT = Path(__file__).parents[2]


@pytest.fixture
def choose(window, monkeypatch):
    """Gives a menu's command, and answers its dialog."""

    def run(command, path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        getattr(window.commands, command).trigger()

    return run


def test_the_manuals_script_is_walked_through(window, choose, press, play, tmp_path):
    (path := tmp_path / "talk.toml").write_text(MANUAL.split("```toml")[1].split("```")[0])
    choose("open_script", path)
    assert play(0.3).contenders[0].options["algorithm"] == "vff-rls" and window.commands.present.isChecked()
    press("PgDown")
    play(0.3)
    assert largest(window) == "forgetting" and "microphone moved" in str(window.talk.timeline.events)
    press("Esc")
    choose("copy_script", tmp_path / "mine")
    (path := tmp_path / "mine.toml").write_text(path.read_text().replace('"F M"', '"F Q"'))
    choose("open_script", path)
    line = 1 + path.read_text().split('"F Q"')[0].count("\n")
    assert f"line {line}: a step cannot press 'Q'" in window.banner.text and not window.talk.tour.step


def test_an_own_room_and_voice_are_saved_and_open_again(window, choose, play, press, tmp_path):
    response = np.zeros(4800)
    response[[480, 624]] = 1, -0.5
    soundfile.write(tmp_path / "hall.wav", response, 48000, "FLOAT")
    soundfile.write(tmp_path / "me.flac", 0.1 * speech(3), RATE)
    soundfile.write(tmp_path / "silent.wav", np.zeros(RATE), RATE)
    play(0.1)
    for command, name in (("own_response", "hall.wav"), ("own_far_end", "me.flac"), ("own_talker", "silent.wav")):
        choose(command, tmp_path / name)
    assert "silent.wav is silent" in window.banner.text
    press("3")
    window.talk.own_room.panel.delay.setValue(100)
    play(3)
    true = window.talk.stage.figures.response.truth
    assert true.x[true.y.argmin()] - true.x[true.y.argmax()] == pytest.approx(3, abs=0.1)
    assert likeness(window.talk.stage.figures.response) > 0.9
    press("M")
    play(0.2)
    assert misalignment_db(window) > -6
    before = window.talk.own_room.setup
    choose("save_setup", tmp_path / "talk")
    for name in ("hall.wav", "me.flac"):
        (tmp_path / name).unlink()
    choose("built_in", "")
    press("1")
    window.open([tmp_path / "talk.aecroom"])
    after = window.talk.own_room.setup
    assert (after.room, after.place, after.contenders) == (before.room, before.place, before.contenders)
    np.testing.assert_array_equal(after.sounds.far_end, before.sounds.far_end)
    assert play(3).contenders[0].telemetry.delay_ms == pytest.approx(102.5, abs=1) and headline_db(window) > 15


def test_the_room_takes_the_response_that_a_canceller_has_learnt(window, play):
    talk, taken = window.talk, []
    talk.room.responded.connect(taken.append)
    play(3)
    before = talk.stage.figures.response.truth.y.copy()
    talk.room.command(AskForResponse())
    play(0.1)
    talk.live.responded.emit(LearntResponse(0 * taken[0].samples, RATE))
    assert "no echo path yet" in window.banner.text
    talk.live.responded.emit(taken[0])
    play(0.3)
    after = talk.stage.figures.response.truth.y
    early = [each[each.argmax() + 8 :][:30] for each in (before, after)]
    assert talk.own_room.sounds.response is not None and np.corrcoef(*early)[0, 1] > 0.9


def test_a_law_is_opened_from_its_file(window, choose, play, tmp_path, monkeypatch):
    monkeypatch.setenv("AEC_APP_PLUGINS", "")
    (tmp_path / "broken.py").write_text("import filters\n1 / 0\n")
    choose("open_law", tmp_path / "broken.py")
    assert "broken.py, line 2" in window.banner.text
    choose("open_law", shutil.copy(ROOT / "examples" / "sign_lms.py", tmp_path))
    window.talk.canceller.algorithm.setCurrentText("sign-lms")
    assert play(0.3).contenders[0].options["algorithm"] == "sign-lms"
    assert window.file.canceller.algorithm.findText("sign-lms") > 0


def test_the_empty_file_tab_offers_a_sample_whose_plots_stay_legible_on_stage(window, until, press, qtbot):
    window.commands.sample.trigger()
    until(lambda: window.file.result)
    tracks = window.file.tracks
    assert window.file.result.outcome.erle_db > 20 and not (window.file.recent or window.file.unfinished)
    peak_db = 20 * np.log10(abs(tracks.before.curves[0].y).max())
    assert tracks.before.readout.startswith(f"peak {peak_db:.0f} dBFS")
    for key in ("F11", "P"):
        press(key)
    qtbot.wait(20)
    assert min(plot.getViewBox().height() for plot in tracks.spectrograms) > window.height() / 8
