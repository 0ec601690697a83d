"""Finds the stretches of two whole recordings that match at one offset.

Each stretch of the microphone is first sought where the last one was found, and only then far and wide.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import fft

from .direction import CLOSE_S, SAME_TIME_S, SHAPE_S, trailing_db
from .offset import LIKELY, PEAK, RATE, REACH_S, SURE, best_match, correlation, strengths
from .track import Track

STRETCH = 2 * RATE  # short enough that clock drift does not smear the peak
NEAR = RATE // 4  # how far to either side the first search goes
SHAPE = RATE // 32  # to either side of its peak, the correlation's shape that is recognised again
HALF = round(SHAPE_S * RATE)  # likewise, for its direction
SHAPE_MEMORY = 0.7
STILL_THERE = 5.0  # strength that is enough where the echo is expected
LEAST_SLIP = RATE // 200  # smaller steps are drift or a moved microphone, which the canceller follows


@dataclass
class Run:
    """Stretches between which the offset has at most drifted."""

    shape: np.ndarray
    starts: list[int] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)
    looks: list[tuple[float, float]] = field(default_factory=list)  # each one's highest peak, and how it trails


def _peak(values: np.ndarray, index: int) -> float:
    before, top, after = values[max(index - 1, 0)], values[index], values[min(index + 1, len(values) - 1)]
    bend = before + after - 2 * top
    return index + (float(np.clip(0.5 * (before - after) / bend, -0.5, 0.5)) if bend < 0 else 0.0)


def shifted(values: np.ndarray, centre: float, half: int = SHAPE) -> np.ndarray:
    """The `half` values to either side of a place between two of them."""
    turn = np.exp(2j * np.pi * fft.rfftfreq(len(values)) * (centre - half))
    return fft.irfft(fft.rfft(values) * turn, len(values))[: 2 * half + 1]


class Found(NamedTuple):
    delay: float
    strength: float
    around: np.ndarray  # the correlation
    peak: float  # the delay of its highest value, which may be another sound's
    trailing_db: float


def _seek(mic: Track, reference: Track, start: int, delay: float, reach: int, shape: np.ndarray | None) -> Found:
    """Within `reach` of this delay. A room has several peaks of about one height, so a known shape is matched whole."""
    first = start - round(delay)
    values = correlation(mic.read(start, start + STRETCH), reference.read(first - NEAR, first + STRETCH + NEAR), NEAR)
    matched = abs(values) if shape is None else np.correlate(values, shape, "same")
    index = NEAR - reach + int(matched[NEAR - reach : NEAR + reach + 1].argmax())
    top, peak = _peak(matched, index), index - SHAPE + int(abs(values[index - SHAPE : index + SHAPE]).argmax())
    return Found(
        round(delay) + top - NEAR, float(strengths(matched)[index]), shifted(values, top),
        round(delay) + peak - NEAR, trailing_db(values[peak - HALF : peak + HALF + 1]),
    )  # fmt: skip


def returns_near(returned: np.ndarray, start: float) -> np.ndarray:
    """The delays of the `returned` rows, (start, delay), around a time. They drift as the echo does."""
    apart = abs(returned[:, 0] - start)
    return np.unique(returned[apart <= apart.min(initial=np.inf) + 2 * STRETCH, 1].round())


def _is_clear_of(found: Found, returns: np.ndarray) -> bool:
    close = returns[abs(returns - found.delay) < HALF]
    if not len(close):
        return True
    # Between two microphones in one room, what leads by less than the host is a third voice.
    least = max(close.max() + PEAK / 2, -SAME_TIME_S * RATE if close.max() > -CLOSE_S * RATE else -np.inf)
    return min(found.peak, found.delay) > least and found.trailing_db > 0


def find_runs(mic: Track, reference: Track, returned: np.ndarray, tick: Callable[[], None]) -> tuple[list[Run], int]:
    """Apart from the `returned` voice. And how many stretches were searched in vain before the first."""
    runs, likely, unanswered, delay, reach = list[Run](), list[float](), 0, 0.0, round(REACH_S * RATE) + NEAR
    for start in range(0, mic.length, STRETCH):
        tick()
        shape, returns = runs[-1].shape if runs else None, returns_near(returned, start)
        found = _seek(mic, reference, start, delay, LEAST_SLIP, shape)
        if not (runs and found.strength > STILL_THERE):
            if start // STRETCH % 2 and not (runs and runs[-1].starts[-1] == start - STRETCH):
                continue  # the wide search takes two stretches at once
            first, heard = start - round(delay), mic.read(start, start + 2 * STRETCH)
            played = reference.read(first - reach, first + 2 * STRETCH + reach)
            shunned = [round(other - delay) for other in returns]
            offset_s, strength = best_match(heard, played, reach, shunned) if heard.any() and played.any() else (0, 0)
            far = round(delay) + offset_s * RATE
            is_repeated = any(abs(far - other) < 2 * LEAST_SLIP for other in likely)
            if not (strength > SURE or (strength > LIKELY and is_repeated)):
                likely = [*likely[-7:], far] if strength > LIKELY else likely
                unanswered += not (runs or len(returns)) and bool(played[reach:-reach].any())
                continue
            tries = [(_seek(mic, reference, at, far, SHAPE // 2, shape), at) for at in (start, start + STRETCH)]
            found, start = max(tries, key=lambda each: (_is_clear_of(each[0], returns), each[0].strength))
        if not _is_clear_of(found, returns):
            continue
        if not runs or abs(found.delay - delay) > LEAST_SLIP + 1:
            runs.append(Run(np.zeros_like(found.around) if shape is None else shape))
        run, delay, likely = runs[-1], found.delay, []
        run.shape = SHAPE_MEMORY * run.shape + found.around / (np.linalg.norm(found.around) + 1e-12)
        run.starts.append(start)
        run.delays.append(delay)
        run.looks.append((found.peak, found.trailing_db))
    return runs, unanswered
