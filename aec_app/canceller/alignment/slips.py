"""Maps the offset between two whole recordings, through every slip, gap and drift of either."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .direction import CLEAR_DB
from .offset import RATE, whitened
from .originals import sort_out
from .relation import Match
from .runs import LEAST_SLIP, SHAPE, STRETCH, Run, find_runs, returns_near, shifted
from .track import Track

LONGEST_DOUBT = 30 * RATE  # before a new offset is seen, in which its start is looked for
PASSES = 3  # a returned voice can hide an echo, so the search is repeated without it


class Sighting(NamedTuple):
    time_s: float  # in the microphone
    delay_s: float  # of the echo after the reference
    slip_s: float = 0.0  # by how much that has just jumped
    room_s: float = np.inf  # by how much it exceeds that of the user's own voice, where that comes back


class OffsetMap(NamedTuple):
    sightings: list[Sighting]
    starts_with_echo: bool  # the reference did not play unheard before the first
    matches: tuple[Match, ...] = ()

    @property
    def returns(self) -> list[Match]:
        """The user's own sound in the reference, or what may be that."""
        return [match for match in self.matches if not match.is_echo]


def _without_excursions(runs: list[Run]) -> list[Run]:
    """A track that slips does not slip back exactly. What comes and goes is a repeating sound."""

    def same(a: Run, b: Run) -> bool:
        return abs(a.delays[-1] - b.delays[0]) <= LEAST_SLIP

    kept: list[Run] = []
    for run in runs:
        if len(kept) > 1 and same(kept[-2], run):
            kept.pop()
        if kept and same(kept[-1], run):
            kept[-1] = Run(run.shape, kept[-1].starts + run.starts, kept[-1].delays + run.delays)
        else:
            kept.append(run)
    return kept


def _explained(heard: np.ndarray, reference: Track, start: int, delay: float, shape: np.ndarray) -> np.ndarray:
    """For each sample from `start`, the running sum of the energy that the echo at this delay explains."""
    first = start - round(delay)
    played = whitened(reference.read(first - SHAPE, first + len(heard) + SHAPE))
    echo = np.convolve(played, shifted(np.pad(shape, 1), SHAPE + 1 + round(delay) - delay), "valid")
    starts = np.arange(0, len(heard), RATE // 2)
    along, power = np.add.reduceat(heard * echo, starts), np.add.reduceat(echo * echo, starts)
    gain = max((along / (power + 0.1 * power.mean() + 1e-12)).max(), 0)  # where it fits best
    return np.concatenate([[0], np.cumsum(2 * gain * heard * echo - 0.5 * (gain * echo) ** 2)])


def _slip_time(mic: Track, reference: Track, before: Run, after: Run) -> int:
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
        track.end()
    returned, own = np.zeros((0, 2)), list[Match]()
    for _ in range(PASSES):
        found, unanswered = find_runs(mic, reference, returned, tick)
        kins = sort_out(mic, reference, found)
        news = [(kin.match, places) for kin in kins if (places := kin.returned())]
        if not news:
            break
        returned = np.concatenate([returned, *(places for _, places in news)])
        for match, places in news:
            evidence_db = -CLEAR_DB if match.is_echo else match.evidence_db
            own.append(
                Match(
                    float(np.median(places, axis=0)[1]) / RATE,
                    match.shape,
                    places[0][0] / RATE,
                    evidence_db=evidence_db,
                )
            )
    kins = [kin for kin in kins if kin.match.is_echo]
    found = sorted((run for kin in kins for run in kin.runs), key=lambda run: run.starts[0])
    runs = _without_excursions(found)

    def sighting(start: int, delay: float, slip: float = 0.0) -> Sighting:
        gaps = delay - returns_near(returned, start)
        return Sighting(start / RATE, delay / RATE, slip / RATE, gaps[gaps > 0].min(initial=np.inf) / RATE)

    def sightings() -> Iterator[Sighting]:
        for before, run in zip([None, *runs], runs, strict=False):
            slip = _slip_time(mic, reference, before, run) if before else 0
            if before:
                yield sighting(slip, run.delays[0], run.delays[0] - before.delays[-1])
            for start, delay in zip(run.starts, run.delays, strict=True):
                yield sighting(max(start, slip), delay)

    return OffsetMap(list(sightings()), bool(runs) and unanswered <= 2, (*own, *(kin.match for kin in kins)))
