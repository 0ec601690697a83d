"""Short sounds beside the microphone that are about as loud as a talker, and are none."""

import numpy as np
from scipy import fft

from . import effects as fx
from .dice import Dice
from .effects import LENGTH, RATE, TIME

SPAN = 16384  # samples that hold the longest


def _tap(dice: Dice) -> np.ndarray:
    """Its envelope: a blow, what rings on, and the room's answer."""
    time = TIME[:SPAN]
    return np.exp(-time / dice.spread(0.0007, 0.03)) + dice.gain(-45, -18) * np.exp(-time / dice.uniform(0.03, 0.1))


def _rub(dice: Dice) -> np.ndarray:
    """Its envelope: cloth or a hand that sticks and slips."""
    swell = np.sin(np.pi * np.minimum(TIME[:SPAN] / dice.spread(0.04, 0.8), 1) ** dice.uniform(0.3, 1)).clip(0)
    points = int(dice.spread(20, 400))
    return swell * np.exp(np.interp(np.arange(SPAN), np.linspace(0, SPAN, points), dice.normal(0, 0.9, points)))


def handling(dice: Dice) -> np.ndarray:
    """Taps, thumps and rubs, of which the loudest 16 ms have about unit power."""
    take, hertz = np.zeros(LENGTH + SPAN, np.float32), np.fft.rfftfreq(SPAN, 1 / RATE)
    for start in dice.integers(LENGTH, size=int(dice.spread(2, 25))):
        tone = fx.ripple(dice, 6) * fx.low_pass(dice.spread(100, 30000), 1) * fx.high_pass(dice.spread(20, 2500), 1)
        envelope = _tap(dice) if dice.sometimes(0.65) else _rub(dice)
        sound = fft.irfft(fft.rfft(dice.white(SPAN)) * np.interp(hertz, fx.TONE_HZ, tone)) * envelope
        take[start:][:SPAN] += sound * dice.gain(-12, 0) / (sound.reshape(-1, 256).std(axis=1).max() + 1e-9)
    return take[:LENGTH]
