"""Finds the true rate of a reference whose header states a wrong one, or whose clock is far off."""

from collections.abc import Callable, Iterable

import numpy as np
import soxr

from ..delay.gcc_phat import SURE, correlate, whitened
from .anchor import MOST_DRIFT, NEAR
from .segments import REACH_S
from .track import RATE, STRETCH, Track

USUAL_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
MOST_RATIO, USUAL_REACH = 6.0, 5 * RATE
MOST_CLOCK_ERROR = 0.012
PROBES = 4
BETTER = 1.2  # times the strength at the stated rate


def mislabelled_ratio(
    mic: Track, reference: Track, rates: tuple[float, float], tick: Callable[[], None]
) -> float | None:
    """By how much the reference's rate is higher than stated, if it is another usual one, or the microphone's is."""
    ratios = {usual / rates[1] for usual in USUAL_RATES} | {rates[0] / usual for usual in USUAL_RATES}
    length, starts = 2 * STRETCH, mic.loud_starts(2 * STRETCH, PROBES)
    for ratio in sorted(ratios - {1.0}, key=lambda ratio: abs(reference.length / ratio - mic.length)):
        for start in starts if 1 / MOST_RATIO <= ratio <= MOST_RATIO else ():
            tick()
            span = round((start - USUAL_REACH) * ratio), round((start + length + USUAL_REACH + 1) * ratio) + 1
            resampled = soxr.resample(reference.read(*span), RATE * ratio, RATE, "LQ")[: length + 2 * USUAL_REACH]
            (correlation,) = correlate(whitened(mic.read(start, start + length))[None], whitened(resampled), 0, RATE)
            if correlation.peak(0, 2 * USUAL_REACH / RATE).strength > SURE:
                return ratio
    return None


def _strengths(mic: Track, reference: Track, start: int, delay: float, reach: int, errors: np.ndarray) -> np.ndarray:
    """Of a stretch's best match, for each error of the microphone's clock."""
    white, times = whitened(mic.read(start, start + STRETCH)), np.arange(STRETCH)
    finer = soxr.resample(white, 1, 4, "LQ")  # so that straight lines between its samples will do
    probes = np.array([np.interp(4 * times * (1 + error), np.arange(len(finer)), finer, right=0) for error in errors])
    around = whitened(reference.read(start - round(delay) - reach, start - round(delay) + STRETCH + reach))
    parts = np.array_split(probes.astype(np.float32), 1 + reach // STRETCH)  # in bounded memory
    return np.array([c.peak(0, 2 * reach / RATE).strength for part in parts for c in correlate(part, around, 0, RATE)])


def clock_ratio(
    mic: Track, reference: Track, places: Iterable[tuple[int, float]], tick: Callable[[], None]
) -> float | None:
    """Likewise, roughly, if the clocks are too far apart for the canceller. `places` are known starts and delays.

    Such a drift smears a stretch's peak. So each stretch is tried at many speeds, and the sharpest peak wins.
    """
    errors = np.arange(-(steps := round(MOST_CLOCK_ERROR / MOST_DRIFT)), steps + 1) * MOST_DRIFT
    known = list(places)
    probes = [(*place, 2 * NEAR) for place in known[:: -(-len(known) // PROBES) or 1]]
    reach = min(round(REACH_S * RATE), max(mic.length, reference.length) + NEAR)
    probes = probes or [(start, 0.0, reach) for start in mic.loud_starts(STRETCH, PROBES, 30 * STRETCH)]
    strengths = []
    for probe in probes:
        tick()
        strengths.append(_strengths(mic, reference, *probe, errors))
    summed = np.sum(np.square(strengths), axis=0)
    best = int(summed.argmax())
    is_off = np.max(strengths, axis=0)[best] > SURE and summed[best] > BETTER**2 * summed[steps]
    return 1 / (1 + errors[best]) if is_off else None
