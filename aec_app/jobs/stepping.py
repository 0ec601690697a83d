"""A filter of a few taps, sample by sample, with the numbers that its real kernel computes."""

from typing import NamedTuple

import numpy as np

import filters

from ..workers.messages import Ended
from ..workers.worker import Link

PATH = (0.8, -0.5, 0.3, 0.15)
SAMPLES, NOISE = 40, 0.01
CHOSEN = {"delta": 0.1, "noise_power": NOISE**2, "min_window": 8, "reference_window": 10, "error_window": 4}


class Sample(NamedTuple):
    x: np.ndarray  # the newest first
    d: float
    weights: np.ndarray  # after it
    numbers: dict[str, np.ndarray]  # by their symbols


def follow(_: Link, name: str) -> Ended:
    random, declared = np.random.default_rng(1), {parameter.name for parameter in filters.describe(name).parameters}
    small = filters.create(name, len(PATH), **{key: value for key, value in CHOSEN.items() if key in declared})
    x, samples = np.zeros(len(PATH)), []
    for _sample in range(SAMPLES):
        x, before = np.r_[random.choice([-1, -0.5, 0.5, 1]), x[:-1]], small.weights
        d = round(x @ PATH + random.normal(0, NOISE), 2)
        error = small.process(x[:1], [d])
        numbers = {"e": error, "k": (small.weights - before) / (error + 1e-30), "w": small.weights}
        numbers |= {"λ": small.forgetting, "trace": small.trace, "tr P": small._bank.spread * len(PATH)}
        samples.append(Sample(x, d, small.weights, numbers))
    return Ended(result=samples)
