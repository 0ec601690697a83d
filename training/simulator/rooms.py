"""Room responses: measured ones, reshaped, and made-up ones."""

import numpy as np
from scipy import signal

from .corpus import Corpus
from .dice import Dice
from .effects import RATE, TIME

ONSET = 12  # samples before the direct sound
DIRECT = 48  # samples that count as direct
LONGEST_S = 2.2


def _made_up(dice: Dice) -> np.ndarray:
    t60_s = dice.spread(0.1, 0.9) if dice.sometimes(0.65) else dice.spread(0.7, LONGEST_S)
    time = TIME[: int(t60_s * RATE)]
    density = np.minimum(0.02 + (time / dice.uniform(0.01, 0.06)) ** 2, 1)  # reflections begin sparse
    reflections = dice.white(len(time)) * (dice.random(len(time)) < density) / np.sqrt(density)
    pole = np.exp(-2 * np.pi * dice.spread(200, 3000) / RATE)
    bass = signal.lfilter([1 - pole], [1, -pole], reflections)  # walls take the treble sooner
    room = bass * 10 ** (-3 * time / t60_s) + (reflections - bass) * 10 ** (-3 * time / t60_s / dice.uniform(0.3, 1))
    room[: ONSET + 1] = 0
    room[ONSET] = dice.spread(6, 60)
    return room


def _measured(dice: Dice, corpus: Corpus) -> np.ndarray:
    room = np.pad(dice.one_of(corpus.rooms), (ONSET, 2 * DIRECT))
    room = room[np.argmax(abs(room)) - ONSET :][: int(LONGEST_S * RATE)]
    return room * 10 ** (-3 * TIME[: len(room)] / dice.spread(0.35, 8))  # many were halls


def response(dice: Dice, corpus: Corpus, direct_db: float) -> np.ndarray:
    """Of unit energy, with the direct sound so many dB above the reverberation."""
    room = _made_up(dice) if dice.sometimes(0.45) else _measured(dice, corpus)
    direct, rest = (part / (np.linalg.norm(part) + 1e-12) for part in np.split(room, [DIRECT]))
    room = np.concatenate([direct * 10 ** (direct_db / 20), rest])
    return room / np.linalg.norm(room)
