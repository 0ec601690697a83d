"""Maps the offset between two whole recordings, through every slip, gap and drift of either.

Each stretch of the microphone is first sought where the last one was found, and only then far and wide.
"""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import soxr
from scipy import fft

from .offset import LIKELY, RATE, REACH_S, SURE, best_match, correlation, strengths, whitened

STRETCH = 2 * RATE  # short enough that clock drift does not smear the peak
NEAR = RATE // 4  # how far to either side the first search goes
SHAPE = RATE // 32  # to either side of its peak, the correlation's shape that is recognised again
SHAPE_MEMORY = 0.7
STILL_THERE = 5.0  # strength that is enough where the echo is expected
LEAST_SLIP = RATE // 200  # smaller steps are drift or a moved microphone, which the canceller follows
LONGEST_DOUBT = 30 * RATE  # before a new offset is seen, in which its start is looked for
IN_MEMORY_BYTES = 1 << 22


class Track:
    """A recording as one channel at the search's rate. A long one is kept on disk."""

    def __init__(self, rate: int) -> None:
        self._resampler = soxr.ResampleStream(rate, RATE, 1, quality="LQ")
        self._file, self.length = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES), 0  # noqa: SIM115

    def add(self, block: np.ndarray, last: bool = False) -> None:
        """Finite samples, shaped (frames, channels)."""
        mixed = block[:, 0] if block.shape[1] == 1 else block.mean(axis=1)
        samples = self._resampler.resample_chunk(np.ascontiguousarray(mixed, np.float32), last)
        self.length += self._file.write(samples.tobytes()) // samples.itemsize

    def read(self, start: int, stop: int) -> np.ndarray:
        """With silence outside the recording."""
        out, first = np.zeros(stop - start, np.float32), max(start, 0)
        self._file.seek(first * out.itemsize)
        held = np.frombuffer(self._file.read(max(stop - first, 0) * out.itemsize), np.float32)
        out[first - start :][: len(held)] = held
        return out

    def __enter__(self) -> "Track":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


@dataclass
class _Run:
    """Stretches between which the offset has at most drifted."""

    shape: np.ndarray
    starts: list[int] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)


class Sighting(NamedTuple):
    time_s: float  # in the microphone
    delay_s: float  # of the echo after the reference
    slip_s: float = 0.0  # by how much that has just jumped


class OffsetMap(NamedTuple):
    sightings: list[Sighting]
    starts_with_echo: bool  # the reference did not play unheard before the first


def _peak(values: np.ndarray, index: int) -> float:
    before, top, after = values[max(index - 1, 0)], values[index], values[min(index + 1, len(values) - 1)]
    bend = before + after - 2 * top
    return index + (float(np.clip(0.5 * (before - after) / bend, -0.5, 0.5)) if bend < 0 else 0.0)


def _shifted(values: np.ndarray, centre: float) -> np.ndarray:
    """The SHAPE values to either side of a place between two of them."""
    turn = np.exp(2j * np.pi * fft.rfftfreq(len(values)) * (centre - SHAPE))
    return fft.irfft(fft.rfft(values) * turn, len(values))[: 2 * SHAPE + 1]


def _seek(
    mic: Track, reference: Track, start: int, delay: float, reach: int, shape: np.ndarray | None
) -> tuple[float, float, np.ndarray]:
    """The delay within `reach` of this one, its strength, and the correlation around it.

    A room has several peaks of about one height, so a known shape is matched as a whole.
    """
    first = start - round(delay)
    values = correlation(mic.read(start, start + STRETCH), reference.read(first - NEAR, first + STRETCH + NEAR), NEAR)
    matched = abs(values) if shape is None else np.correlate(values, shape, "same")
    index = NEAR - reach + int(matched[NEAR - reach : NEAR + reach + 1].argmax())
    top = _peak(matched, index)
    return round(delay) + top - NEAR, float(strengths(matched)[index]), _shifted(values, top)


def _runs(mic: Track, reference: Track, tick: Callable[[], None]) -> tuple[list[_Run], int]:
    """And how many stretches were searched in vain before the first."""
    runs, likely, unanswered, delay, reach = list[_Run](), list[float](), 0, 0.0, round(REACH_S * RATE) + NEAR
    for start in range(0, mic.length, STRETCH):
        tick()
        shape = runs[-1].shape if runs else None
        found, strength, around = _seek(mic, reference, start, delay, LEAST_SLIP, shape)
        if not (runs and strength > STILL_THERE):
            if start // STRETCH % 2 and not (runs and runs[-1].starts[-1] == start - STRETCH):
                continue  # the wide search takes two stretches at once
            first, heard = start - round(delay), mic.read(start, start + 2 * STRETCH)
            played = reference.read(first - reach, first + 2 * STRETCH + reach)
            offset_s, strength = best_match(heard, played, reach) if heard.any() and played.any() else (0.0, 0.0)
            found = round(delay) + offset_s * RATE
            is_repeated = any(abs(found - other) < 2 * LEAST_SLIP for other in likely)
            if not (strength > SURE or (strength > LIKELY and is_repeated)):
                likely = [*likely[-7:], found] if strength > LIKELY else likely
                unanswered += not runs and bool(played[reach:-reach].any())
                continue
            tries = [(*_seek(mic, reference, at, found, SHAPE // 2, shape), at) for at in (start, start + STRETCH)]
            found, strength, around, start = max(tries, key=lambda attempt: attempt[1])
            if not runs or abs(found - delay) > LEAST_SLIP:
                runs.append(_Run(np.zeros_like(around) if shape is None else shape))
        run, delay, likely = runs[-1], found, []
        run.shape = SHAPE_MEMORY * run.shape + around / (np.linalg.norm(around) + 1e-12)
        run.starts.append(start)
        run.delays.append(delay)
    return runs, unanswered


def _without_excursions(runs: list[_Run]) -> list[_Run]:
    """A track that slips does not slip back exactly. What comes and goes is a repeating sound, or the far
    end's echo of the near end, which reaches the reference later than the microphone."""

    def same(a: _Run, b: _Run) -> bool:
        return abs(a.delays[-1] - b.delays[0]) <= LEAST_SLIP

    kept: list[_Run] = []
    for run in runs:
        if len(kept) > 1 and same(kept[-2], run):
            if -RATE < kept[-2].delays[-1] - kept[-1].delays[0] < 0 and kept[-2].delays[-1] < 0 <= kept[-1].delays[0]:
                del kept[-2]
                continue
            kept.pop()
        if kept and same(kept[-1], run):
            kept[-1] = _Run(run.shape, kept[-1].starts + run.starts, kept[-1].delays + run.delays)
        else:
            kept.append(run)
    return kept


def _explained(heard: np.ndarray, reference: Track, start: int, delay: float, shape: np.ndarray) -> np.ndarray:
    """For each sample from `start`, the running sum of the energy that the echo at this delay explains."""
    first = start - round(delay)
    played = whitened(reference.read(first - SHAPE, first + len(heard) + SHAPE))
    echo = np.convolve(played, _shifted(np.pad(shape, 1), SHAPE + 1 + round(delay) - delay), "valid")
    starts = np.arange(0, len(heard), RATE // 2)
    along, power = np.add.reduceat(heard * echo, starts), np.add.reduceat(echo * echo, starts)
    gain = max((along / (power + 0.1 * power.mean() + 1e-12)).max(), 0)  # where it fits best
    return np.concatenate([[0], np.cumsum(2 * gain * heard * echo - 0.5 * (gain * echo) ** 2)])


def _slip_time(mic: Track, reference: Track, before: _Run, after: _Run) -> int:
    """Where the old offset ends. If the delay grows, the new one starts later by as much."""
    gap = max(round(after.delays[0] - before.delays[-1]), 0)
    stop = after.starts[0] + STRETCH
    start = min(max(before.starts[-1], stop - gap - LONGEST_DOUBT), stop - gap - RATE)
    heard = whitened(mic.read(start, stop))
    old = _explained(heard, reference, start, before.delays[-1], before.shape)
    new = _explained(heard, reference, start, after.delays[0], after.shape)
    return max(start + int((old[: len(old) - gap] - new[gap:]).argmax()), 0)


def map_offsets(mic: Track, reference: Track, tick: Callable[[], None] = lambda: None) -> OffsetMap:
    for track in (mic, reference):
        track.add(np.zeros((0, 1)), last=True)
    found, unanswered = _runs(mic, reference, tick)
    runs = _without_excursions(found)

    def sightings() -> Iterator[Sighting]:
        for before, run in zip([None, *runs], runs, strict=False):
            slip = _slip_time(mic, reference, before, run) if before else 0
            if before:
                yield Sighting(slip / RATE, run.delays[0] / RATE, (run.delays[0] - before.delays[-1]) / RATE)
            for start, delay in zip(run.starts, run.delays, strict=True):
                yield Sighting(max(start, slip) / RATE, delay / RATE)

    return OffsetMap(list(sightings()), bool(runs) and unanswered <= 2)
