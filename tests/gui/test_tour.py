"""The tour, step by step. Each asserts what the audience is told, from the data on the screen."""

import numpy as np
import pytest
from screen import drawn, headline_db, largest, legend, likeness, misalignment_db

from aec_app.session import script
from aec_app.simulation.scenes import SCENES


@pytest.fixture
def go_on(window, press, play):
    def go(words, seconds):
        press("PgDown")
        play(seconds)
        assert words in window.talk.stage.headline.caption.text()
        assert largest(window) == window.talk.tour.step.large
        return window.talk.stage.figures

    press("F11")
    return go


@pytest.fixture(params=range(5))
def seeded(request):
    request.node.seed = request.param


def test_the_tour_shows_what_it_says(seeded, window, press, play, go_on):
    def moved(figures):
        """The law leads RLS after the step has moved the microphone. Returns its λ and its trace before."""
        play(window.talk.tour.step.after_s - 5)
        calm = [np.median(drawn(plot.curves[0], 1)) for plot in (figures.forgetting, figures.trace)]
        assert "★" not in "".join(legend(window))
        play(4)
        assert legend(window)[0].startswith("★")
        return calm

    figures = go_on("With no canceller", 1)
    assert headline_db(window) == 0 and not figures.erle.curves[0].y.any()
    assert [name for name, _ in figures.response.key] == ["true"] and not len(figures.response.learnt.x)
    assert not (window.talk.card.isVisible() or figures.forgetting.isVisible())

    true = go_on("the echo path", 0.3).response.truth
    assert np.ptp(true.x) > 200 and abs(true.y[-100:]).max() < true.y.max() / 100

    go_on("A filter learns", 0.2)
    assert misalignment_db(window) > -3
    play(1.7)
    assert likeness(figures.response) > 0.9 and headline_db(window) > 20

    held, free = go_on("When both sides talk", 3.8).erle.curves[:2]
    assert min(drawn(curve, 1).min() for curve in (held, free)) > 15
    assert legend(window)[:2] == ["held back ♪", "not held back"]
    play(3.2)
    assert drawn(held, 2).mean() > drawn(free, 2).mean() + 10
    assert legend(window)[0].startswith("★ held back")

    erle = go_on("A suppressor", 3).erle
    assert np.median(drawn(erle.curves[0], 1)) > np.median(drawn(erle.dotted[0], 1)) + 5

    steps, decay = (curve.y[2:12] for curve in go_on("ES-RLS expects", 5).picture.curves[:2])
    assert np.corrcoef(steps, decay)[0, 1] > 0.9 and steps[0] > steps[-1] + 20
    assert drawn(erle.curves[0], 3).mean() > drawn(erle.curves[1], 3).mean()

    calm, _ = moved(go_on("SR-VFF-QRRLS shortens", 4))
    assert drawn(figures.forgetting.curves[0], 3).min() < calm - 0.5

    held, pulled = (curve.y for curve in go_on("When the far end fades", 2.9).picture.curves[:2])
    assert held[-1] > held.max() - 1 and pulled[-1] < pulled.max() - 10
    assert figures.trace.curves[0].y[-1] > drawn(figures.trace.curves[0], 2)[0] + 10  # κ, in dB

    calm, _ = moved(go_on("VFF-RLS forgets", 4))
    apart = np.subtract(*(drawn(curve, 4) for curve in figures.picture.curves[:2]))
    assert apart.max() > apart[0] + 8
    assert drawn(figures.forgetting.curves[0], 3).min() < calm - 0.5

    _, calm = moved(go_on("m-RLS adds", 4))
    assert drawn(figures.trace.curves[0], 3).max() > calm + 1
    assert figures.picture.titles == ("Error left after each layer (%)",)
    assert (np.diff(figures.picture.bars.y) < 0).any()

    for _ in range(2):  # one click too many leaves the closing picture
        go_on("Thank you", 0.2)
        assert window.talk.slide_text.isVisible()


def test_the_tour_has_the_scenes_that_the_benchmark_measures():
    setups = [(step.setup.room, step.setup.contenders) for step in script.read(script.TOUR) if step.setup]
    for scene in SCENES:
        contenders = tuple({k: v for k, v in each.items() if k != "engine"} for each in scene.contenders)
        assert (scene.room, contenders) in setups


def test_going_back_gives_the_state_of_that_step_and_leaving_gives_the_users_own(window, press, play):
    talk, figures = window.talk, window.talk.stage.figures
    press("2")
    figures.enlarge("forgetting")
    press("Shift+T")
    for _ in range(6):
        press("PgDown")
    assert play(0.3).frozen
    for _ in range(4):
        press("PgUp")
    now = play(0.3)
    assert (now.frozen, now.suppresses, now.talker_talks, talk.stream.controls.speed) == (False, True, True, 1)
    assert "A talker starts" in talk.stage.headline.caption.text()
    press("Esc")
    assert talk.stream is talk.room and figures.large == "forgetting"
    assert play(0.2).contenders[0].options["algorithm"] == "sr-vff-qrrls"
