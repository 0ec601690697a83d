"""The account of two whole recordings: which of their matches are echo, and which the user's own voice come back."""

from typing import NamedTuple

import numpy as np

from .direction import CLEAR_DB, SAME_TIME_S, completeness_db, trailing_db
from .offset import RATE, correlation
from .relation import Match
from .runs import HALF, LEAST_SLIP, NEAR, STRETCH, Run, shifted
from .track import Track

PIECE, MOST_PIECES = STRETCH // 2, 16  # short, so that few hold two people's turns
FEW = 0.1  # share of the stretches that may trail the wrong way by chance
DOMINANT = 0.8  # share of the highest peak around it that a match must have in a piece that is to tell of it
SURELY_RETURNED_DB = -3.5  # both kinds of evidence at once. Tracks can start apart, so then no lag is above suspicion


class Kin(NamedTuple):
    """The runs of one offset."""

    runs: list[Run]
    match: Match

    def returned(self) -> list[tuple[int, float]]:
        """The starts and delays of the stretches that hold the user's own voice.

        Two microphones that hear each other match by turns, at delays that are too close to make two runs.
        """
        looks = [(start, *look) for run in self.runs for start, look in zip(run.starts, run.looks, strict=True)]
        clear = [(start, peak) for start, peak, trailing in looks if trailing < -CLEAR_DB]
        if len(clear) >= max(2, FEW * len(looks)):
            return clear
        if not self.match.is_echo:
            return [(start, peak) for start, peak, trailing in looks if not (peak > 0 and trailing > CLEAR_DB)]
        # An echo may drift ahead of its reference, but only with the marks of one.
        return [
            (start, peak) for start, peak, trailing in looks
            if peak < -SAME_TIME_S * RATE and (self.match.evidence_db < 0 or trailing < SURELY_RETURNED_DB)
        ]  # fmt: skip


def _weighed(mic: Track, reference: Track, runs: list[Run]) -> Kin:
    places = [
        (start + part, delay)
        for run in runs for start, delay in zip(run.starts, run.delays, strict=True) for part in (0, PIECE)
    ]  # fmt: skip
    pieces = []
    for start, delay in places[:: -(-len(places) // MOST_PIECES)]:
        first = start - round(delay)
        heard, played = mic.read(start, start + PIECE), reference.read(first - NEAR, first + PIECE + NEAR)
        shape = shifted(correlation(heard, played, NEAR), NEAR + delay - round(delay), HALF)
        tells = abs(shape[HALF - LEAST_SLIP // 2 : HALF + LEAST_SLIP // 2]).max() > DOMINANT * abs(shape).max()
        pieces.append((tells, shape, heard, played[NEAR:-NEAR]))
    _, shapes, *signals = zip(*([piece for piece in pieces if piece[0]] or pieces), strict=True)
    match = Match(float(np.median([delay for _, delay in places])) / RATE, np.sum(shapes, axis=0))
    match.evidence_db = trailing_db(match.shape) + completeness_db(*map(np.concatenate, signals))
    match.delay_s = max(match.delay_s, runs[0].delays[0] / RATE)  # drift may carry an echo past its reference
    match.judge(is_suspect=match.evidence_db < SURELY_RETURNED_DB)
    return Kin(runs, match)


def sort_out(mic: Track, reference: Track, runs: list[Run]) -> list[Kin]:
    groups: list[list[Run]] = []
    for run in runs:
        group = next((each for each in groups if abs(each[-1].delays[-1] - run.delays[0]) <= LEAST_SLIP), None)
        groups.append([run]) if group is None else group.append(run)
    kins = [_weighed(mic, reference, group) for group in groups]
    has_echo = any(kin.match.is_echo and kin.match.evidence_db > CLEAR_DB / 3 for kin in kins)
    for kin in kins:
        kin.match.judge(is_suspect=True, has_kin=has_echo)
    return kins
