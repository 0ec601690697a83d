"""The account of how microphone and reference relate: every match between them, and which one is its original."""

from dataclasses import dataclass

import numpy as np

from .direction import CLEAR_DB, CLEARLY_RETURNED_DB, SAME_TIME_S, SHAPE_S, trailing_db

# A strength is a peak of the whitened correlation, in standard deviations of what unrelated sounds give.
LIKELY = 5.3  # which chance reaches in one look of some hundreds,
SURE = 8.0  # and which it does not
REPEATED = 2.5  # looks at fresh sound, after which a match that is only likely is sure too
OVERSHADOWED = 0.6  # share of a match in the other direction below which this one may be a mere side effect,
ALONE = 0.35  # and below which it is nothing
SHAPE_MEMORY = 0.85  # a look
FORGOTTEN_S = 20.0
MOST_MATCHES = 8


@dataclass(eq=False)
class Match:
    delay_s: float  # of the microphone after the reference
    shape: np.ndarray  # the correlation around it, summed over the looks
    born_s: float = 0.0
    seen_s: float = 0.0
    alone_s: float = -np.inf  # when it was last seen with nothing in the other direction
    strength: float = 0.0
    best_strength: float = 0.0
    looks: float = 0.0
    evidence_db: float = 0.0  # that the microphone holds the copy
    is_echo: bool = False  # else it is the user's own sound, come back in the reference, or may be
    is_plain: bool = False  # an echo that has been seen under no suspicion

    @property
    def leads(self) -> bool:
        return self.delay_s < -SAME_TIME_S

    @property
    def is_sure(self) -> bool:
        return self.best_strength > SURE or self.looks >= REPEATED

    @property
    def seems_returned(self) -> bool:
        return self.evidence_db < CLEARLY_RETURNED_DB

    def judge(self, is_suspect: bool, has_kin: bool = False) -> None:
        """A suspect match needs clear evidence: less, if it `has_kin` that has been found an echo."""
        self.is_plain |= not (is_suspect or self.leads)
        self.is_echo = self.is_plain or self.evidence_db > (CLEAR_DB / 3 if has_kin else CLEAR_DB)


class Account:
    """Of a stream."""

    def __init__(self) -> None:
        self.matches: list[Match] = []

    def take(self, seen: list[Match], now_s: float, fresh: float) -> None:
        """One look's strongest match in each direction. `fresh` is the share of its sound that no look had before."""
        self.matches = [match for match in self.matches if match.seen_s > now_s - FORGOTTEN_S][-MOST_MATCHES:]
        for match in sorted(seen, key=lambda match: match.leads):
            rival = max((other.strength for other in seen if other.leads != match.leads), default=0.0)
            is_overshadowed = match.strength < OVERSHADOWED * rival
            if not (match.leads and is_overshadowed):
                known = self._known_as(match, now_s)
                known.delay_s, known.strength, known.looks = match.delay_s, match.strength, known.looks + fresh
                known.seen_s, known.alone_s = now_s, now_s if rival < ALONE * match.strength else known.alone_s
                known.best_strength = max(known.best_strength, known.strength)
                self._weigh(known, match.shape * fresh, is_overshadowed)

    def _known_as(self, match: Match, now_s: float) -> Match:
        known = next((other for other in self.matches if abs(other.delay_s - match.delay_s) < 2 * SAME_TIME_S), None)
        if known:
            self.matches.remove(known)
        self.matches.append(known or Match(match.delay_s, np.zeros_like(match.shape), now_s))
        return self.matches[-1]

    def _weigh(self, match: Match, shape: np.ndarray, is_overshadowed: bool) -> None:
        """An echo of its own, just after a returned voice, would pass for that one's reverberation."""
        beside = [
            other for other in self.matches
            if match.leads and other.is_plain and other.is_sure and 0 < other.delay_s - match.delay_s < SHAPE_S
        ]  # fmt: skip
        if any(other.alone_s > match.born_s for other in beside):
            match.evidence_db = min(match.evidence_db, 0.0, trailing_db(shape))
        elif not any(other.seen_s == match.seen_s and other.alone_s > 0 for other in beside):
            match.shape = SHAPE_MEMORY * match.shape + shape
            match.evidence_db = trailing_db(match.shape) * min(match.looks / REPEATED, 1)
        match.judge(is_overshadowed, has_kin=match.is_echo)

    def latest(self, leading: bool | None = None) -> Match | None:
        """Of the sure matches in one direction, or in either."""
        return next((m for m in reversed(self.matches) if m.is_sure and leading in (None, m.leads)), None)
