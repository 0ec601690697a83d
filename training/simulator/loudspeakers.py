"""From the reference to its echo: the player's processing, the loudspeaker, the room and the clocks."""

import numpy as np
import soxr

from . import effects as fx
from .corpus import Corpus
from .dice import Dice
from .effects import LENGTH, RATE, SECONDS, STEP_TIME
from .rooms import response


def _compressed(dice: Dice, take: np.ndarray) -> np.ndarray:
    """By a laptop's sound enhancer, in one band or in two."""
    bands = [take]
    if dice.sometimes(0.5):
        bass = fx.filtered(take, fx.low_pass(dice.spread(250, 2500), 1))
        bands = [bass, take - bass]
    return np.sum([fx.shaped(band, fx.compression(dice, band, dice.spread(0.02, 1))) for band in bands], axis=0)


def _full_swing(take: np.ndarray) -> np.ndarray:
    return take / np.float32(np.percentile(abs(take[::7]), 99.7) + 1e-9)


def _overdriven(dice: Dice, take: np.ndarray) -> np.ndarray:
    """By the amplifier."""
    driven, knee = _full_swing(take) * dice.spread(0.4, 7), dice.one_of([1.5, 2, 3, 8])
    driven = driven + dice.uniform(0, 0.4) * dice.sometimes(0.5)
    limited = driven / (1 + np.minimum(abs(driven), 100) ** knee) ** (1 / knee)
    return limited - np.median(limited[::7])


def _strained(dice: Dice, take: np.ndarray) -> np.ndarray:
    """By a cone that moves too far: its force falls with excursion, and the case buzzes."""
    excursion = _full_swing(fx.filtered(take, fx.low_pass(dice.spread(150, 1000))))
    if dice.sometimes(0.65):
        take = take * np.exp(-dice.spread(0.05, 1) * (excursion - dice.uniform(-0.6, 0.6)) ** 2)
    if dice.sometimes(0.55):
        contact = np.maximum(excursion - dice.uniform(0, 0.7), 0)
        buzz = contact * dice.white(LENGTH) if dice.sometimes(0.5) else np.sqrt(contact)
        buzz = fx.filtered(buzz, fx.ripple(dice, 8) * fx.high_pass(dice.spread(500, 3000)))
        take = take + buzz * (dice.gain(-35, -8) * take.std() / (buzz.std() + 1e-9))
    return take


def _radiated(dice: Dice, corpus: Corpus, reference: np.ndarray) -> np.ndarray:
    take = fx.filtered(reference, fx.ripple(dice, 2) * fx.high_pass(dice.spread(20, 300)))
    if dice.sometimes(0.12):  # a good loudspeaker
        return take
    if dice.sometimes(0.04):  # it is switched off for a while
        take = fx.shaped(take, 1 - fx.turns(dice, (0.3, 3), (3, 8)))
    if dice.sometimes(0.15):  # the volume keys
        take = fx.shaped(take, dice.gain(-18, 18) ** fx.turns(dice, (1, 5), (1, 5)))
    for share, fault in ((0.4, _compressed), (0.35, _overdriven), (0.4, _strained)):
        take = fault(dice, take) if dice.sometimes(share) else take
    if dice.sometimes(0.15):
        take = fx.through(take, dice.one_of(corpus.loudspeakers)[: RATE // 12])
    return fx.filtered(take, fx.ripple(dice, dice.uniform(1, 6)) * fx.high_pass(dice.spread(40, 900)))


def _in_room(dice: Dice, corpus: Corpus, take: np.ndarray) -> np.ndarray:
    def heard(least_db: float, most_db: float) -> np.ndarray:
        return fx.through(take, response(dice, corpus, dice.uniform(least_db, most_db)))

    distance = (-8, 18) if dice.sometimes(0.75) else (-16, 0)  # or across the room
    echo = heard(*distance)
    if dice.sometimes(0.3):  # people move, and with them some reflections
        echo += fx.shaped(heard(-12, 3), fx.meander(dice, dice.spread(0.2, 5)) * dice.gain(-30, -4))
    if dice.sometimes(0.27):  # the device is put elsewhere
        progress = np.clip((STEP_TIME - dice.uniform(2, SECONDS - 2)) / dice.spread(0.002, 2), 0, 1)
        echo += fx.shaped(heard(*distance) * dice.gain(-8, 8) - echo, progress)
    return echo


def _late(dice: Dice, echo: np.ndarray) -> np.ndarray:
    unusual = 0, dice.uniform(-0.005, 0), dice.uniform(0.3, 0.95), dice.uniform(1, 2.9)
    delay = dice.spread(0.015, 0.35) if dice.sometimes(0.8) else dice.one_of(unusual, [3, 1, 5, 1])
    if dice.sometimes(0.3):  # two clocks
        echo = soxr.resample(np.pad(echo, (0, 200)), 1, 1 + dice.normal(0, 90e-6), "MQ")[:LENGTH]
    samples = np.full(LENGTH, round(delay * RATE))
    if dice.sometimes(0.2):  # buffers slip, seldom by much or often by little
        is_large = dice.sometimes(0.5)
        for place in dice.integers(RATE, LENGTH, dice.integers(1, 3 if is_large else 12)):
            samples[place:] += dice.integers(-900, 900) if is_large else dice.integers(-5, 6)
    source = np.arange(LENGTH) - np.maximum(samples, min(samples[0], 0))
    return echo.take(source, mode="clip") * (source >= 0)


def echo_of(dice: Dice, corpus: Corpus, reference: np.ndarray) -> np.ndarray:
    def from_one() -> np.ndarray:
        return fx.normalised(_late(dice, _in_room(dice, corpus, _radiated(dice, corpus, reference))))

    echo = from_one()
    if dice.sometimes(0.04):  # a second loudspeaker, which may join later
        echo = fx.normalised(echo + from_one() * dice.gain(-12, 3) * (dice.uniform(-6, 6) < fx.TIME))
    return echo
