"""What is on the screen, read from the plots' own data."""

import re
from pathlib import Path

import numpy as np

MANUAL = (Path(__file__).parents[2] / "docs" / "talks.md").read_text()


def drawn(curve, since_s):
    return curve.y[curve.x > -since_s]


def headline_db(window):
    return int(re.fullmatch(r"(-?\d+) dB", window.talk.stage.headline.figure.text())[1])


def misalignment_db(window):
    return int(re.fullmatch(r"misalignment (-?\d+) dB", window.talk.stage.figures.response.readout)[1])


def direct_ms(curve):
    return curve.x[curve.y.argmax()]


def likeness(response):
    """Of the learnt and the true reflections."""
    true, after = response.truth, response.truth.x > direct_ms(response.truth) + 0.5
    return np.corrcoef(true.y[after], np.interp(true.x[after], response.learnt.x, response.learnt.y))[0, 1]


def events(window):
    return [text for _, text in window.talk.timeline.events]


def legend(window):
    return [entry.text for entry in window.talk.stage.headline.legend.entries]


def largest(window):
    parts = {name: part for name, part in window.talk.stage.figures.parts.items() if part.isVisible()}
    return max(parts, key=lambda name: parts[name].width() * parts[name].height())


def brightness_db(spectrogram, since_s):
    return 10 * np.log10(np.mean(10 ** (spectrogram.image.y[-round(30 * since_s) :] / 10)))
