"""The five-minute script, as the manual gives it. Each sentence of it is checked against the plotted data."""

import re

import numpy as np
import pytest
from screen import (
    MANUAL,
    brightness_db,
    direct_ms,
    drawn,
    events,
    headline_db,
    largest,
    legend,
    likeness,
    misalignment_db,
)

from aec_app.canceller.options import HEADLINE_ALGORITHMS
from aec_app.gui.parts.diagram import OUTPUT
from aec_app.gui.settings import Settings
from aec_app.session import script

TABLE = MANUAL.split("## A five-minute script")[1].split("\n## ")[0]
KEYS = [row.split(", ") for row in re.findall(r"^\| (\S(?:, \S)*) \|", TABLE, re.MULTILINE)]


def test_the_shipped_script_presses_the_manuals_keys():
    assert [list(step.keys) for step in script.read(script.FIVE_MINUTES)[1:]] == KEYS


@pytest.mark.parametrize("seed", range(5))
def test_the_script_shows_what_it_promises(seed, tmp_path, request, monkeypatch):
    """By its keys on the first seeds, and with a clicker on the others. A rehearsal has ended in a race."""
    rivals = [{"algorithm": name, "tracking": "paper", "noise_suppression": False} for name in HEADLINE_ALGORITHMS]
    Settings(lanes=rivals).save(tmp_path / "config" / "settings.json")
    request.node.seed, has_clicker, replayed = seed, seed > 1, []
    monkeypatch.setattr("aec_app.session.simulated.SimulatedSource.replay", lambda _, clip: replayed.append(clip))
    window, play, press = map(request.getfixturevalue, ("window", "play", "press"))
    stage, keys, captions = window.talk.stage, iter(KEYS), set()
    figures, erle, path = stage.figures, stage.figures.erle, stage.figures.response
    solid, dotted, forgetting = erle.curves[0], erle.dotted[0], figures.forgetting.curves[0]

    def step(seconds):
        typed = next(keys)
        for key in ["PgDown"] if has_clicker else typed:
            press(key)
        update = play(seconds)
        if has_clicker:
            assert largest(window) == window.talk.tour.step.large
            captions.add(stage.headline.caption.text())
        return update

    press("Shift+T" if has_clicker else "F11")
    play(1.5)

    step(0.2)  # from nothing, slowly
    assert "¼ speed" in stage.headline.state.text()
    assert misalignment_db(window) > -6
    play(2.8)
    assert likeness(path) > 0.9 and misalignment_db(window) < -9
    assert drawn(dotted, 3).min() < 10 < 20 < drawn(dotted, 1).min()
    assert (drawn(solid, 1) > 30).all()

    step(3)  # a talker
    assert "speed" not in stage.headline.state.text()
    assert drawn(dotted, 2.5).min() > 5 and np.median(drawn(solid, 2.5)) > 15
    assert (np.interp(dotted.x, solid.x, solid.y) >= dotted.y - 1e-6).all()
    assert likeness(path) > 0.9
    assert brightness_db(figures.spectrograms[1], 2.5) > brightness_db(figures.spectrograms[0], 2.5) - 7
    assert "both talk" in legend(window)

    step(3)  # who stops
    assert brightness_db(figures.spectrograms[1], 1) < brightness_db(figures.spectrograms[0], 1) - 25
    assert np.median(drawn(solid, 1)) > 30
    calm, before_ms, zoom = np.median(drawn(forgetting, 1)), direct_ms(path.truth), path.viewRange()[0]

    step(0.15)  # a move
    assert direct_ms(path.truth) > before_ms + 0.5 and path.viewRange()[0] == zoom
    assert likeness(path) < 0.6 and misalignment_db(window) > -6
    play(2.85)
    assert drawn(dotted, 3).min() < 10 < 20 < np.median(drawn(dotted, 1))
    assert drawn(forgetting, 3).min() < calm - 0.3
    assert not len(figures.forgetting.dotted[0].x)  # ES-RLS has no λ of its own
    assert direct_ms(path.learnt) == direct_ms(path.truth) and likeness(path) > 0.9
    by_filter_db = np.median(drawn(dotted, 1.5))

    step(2)  # no suppressor
    assert np.interp(dotted.x[-8:], solid.x, solid.y) == pytest.approx(dotted.y[-8:])
    assert np.median(drawn(solid, 1.5)) > by_filter_db - 4  # test_host.py shows it to be the same
    assert abs(drawn(solid, 0.25) - headline_db(window)).min() <= 0.5

    step(1.5)  # frozen, and moved
    assert max(headline_db(window), drawn(solid, 1).max()) < 4
    assert misalignment_db(window) >= 0 and likeness(path) < 0.4
    assert figures.forgetting.read(0) == "1"
    assert stage.diagram.lights[OUTPUT] > 0 and stage.diagram.colour_of(OUTPUT) == window.talk.look.theme.echo

    step(3)  # thawed
    assert likeness(path) > 0.9
    assert np.median(drawn(solid, 1)) - 3 > np.median(drawn(dotted, 1)) > 20

    update = step(1)  # the race
    assert [each.options["algorithm"] for each in update.contenders] == list(HEADLINE_ALGORITHMS)
    assert {each.options["tracking"] for each in update.contenders} == {"paper"}
    (began_s,) = {curve.x[0] for curve in erle.curves[1:]}
    assert began_s < -0.9 and all(abs(drawn(curve, 0.001 - began_s)[0]) < 1 for curve in erle.curves)  # from nothing
    play(14.5)
    assert window.talk.results.text().count("★") == 3
    assert events(window)[-3:] == ["microphone moved", "talker starts", "talker stops"]
    scores = [float(re.search(r" (-?[\d.]+) dB", text)[1]) for text in legend(window)]
    assert scores == pytest.approx([curve.y.mean() for curve in erle.curves], abs=0.5)
    assert legend(window)[np.argmax(scores)].startswith("★")

    assert step(0.3).heard == 2
    assert window.talk.card.isVisible() and window.talk.card.algorithm == HEADLINE_ALGORITHMS[2]
    assert path.learnt.pen.color().name() == window.talk.look.theme.contenders[2]

    step(0.1), step(0.1)
    assert events(window)[-2:] == ["replay before", "replay after"]
    before, after = replayed
    assert len(before) == len(after) == 160000 and after.std() < 0.8 * before.std()

    step(0.1)
    assert window.talk.results.isVisible()
    assert next(keys, None) is None
    assert len(captions) == len(KEYS) * has_clicker
