"""Which of two signals that match is the original.

An echo can come before its reference in the numbers, when a driver or a recorder delivers the reference late.
And the user's own voice can come back in the reference. The sign of the lag cannot tell these apart. Evidence
is in dB, and positive where the microphone holds the copy. It is no proof, so it decides only on a suspect lag.
"""

import numpy as np

from ..framing.filterbank import LATENCY_MS
from .offset import spectrogram

SAME_TIME_S = 0.0005  # a smaller lead of the microphone is within a peak's own width, and not suspect
CLOSE_S = LATENCY_MS / 1000  # what returns sooner has not been through our output, and so cannot howl
SHAPE_S = 0.1  # of the correlation, to either side of a match
PEAK_S, TRAIL_S = 0.002, 0.04
STRONG = 0.5  # share of the highest peak from which another may be the direct sound
CLEAR_DB = 2.5  # filtered copies without a room gave up to 2.2 dB
CLEARLY_RETURNED_DB = -1.5  # real echo gave no less than -1 dB
LACKING = 30.0  # ratio of powers from which one signal has what the other lacks
MOST_COMPLETENESS_DB = 2.4  # a gate in a codec can feign it, so it never decides alone


def trailing_db(shape: np.ndarray) -> float:
    """Reverberation trails the original: the correlation's energy after its strong peaks, over that before them."""
    power, rate = shape**2, len(shape) // 2 / SHAPE_S
    near, far = round(PEAK_S * rate), round(TRAIL_S * rate)
    strong = far + np.flatnonzero(power[far:-far] >= STRONG**2 * power[far:-far].max())
    after, before = power[strong[-1] + near : strong[-1] + far], power[strong[0] - far + 1 : strong[0] - near + 1]
    faint = 1e-4 * power.max() + 1e-20
    return float(10 * np.log10((after.sum() + faint) / (before.sum() + faint)))


def completeness_db(mic: np.ndarray, reference: np.ndarray) -> float:
    """A copy holds all of its original, with noise and other sound besides. The two are aligned."""
    heard, played = (abs(spectrogram(signal)[:, 3:]) ** 2 + 1e-12 for signal in (mic, reference))
    ratio, both = np.log(heard / played), heard * played
    ratio -= np.nanmedian(np.where(both >= np.percentile(both, 80, axis=0), ratio, np.nan), axis=0)
    only_heard, only_played = np.mean(ratio > np.log(LACKING)), np.mean(ratio < -np.log(LACKING))
    evidence = 10 * np.log10((only_heard + 0.02) / (only_played + 0.02))
    return float(np.clip(evidence, -MOST_COMPLETENESS_DB, MOST_COMPLETENESS_DB))
