"""Looks for matches between a stream's microphone and its reference, now and then, and keeps the account of them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..framing.filterbank import FilterBank
from .direction import SAME_TIME_S, SHAPE_S
from .relation import LIKELY, Account, Match
from .traces import LEFT, LONGEST_HOPS, MIC, POINTS, REFERENCE, Traces

MOST_LEAD_HOPS = 128  # of the microphone
MARGIN_HOPS = 24  # at either end of a correlation, for the shape of a match
BESIDE = 24  # hops over which a correlation's own power tells what chance gives, on the side that has no reverberation
CHANCE, LEAST_CHANCE = 1.3, 100.0  # times the power for white signals; and as if some sound had come first


class Correlation(NamedTuple):
    values: np.ndarray  # (hops, points)
    deviations: np.ndarray  # of chance, for each hop
    first_hop: int

    def strongest(self, start: float, stop: float) -> tuple[float, float]:
        """Between two delays, in hops: the delay of the highest peak, and its strength."""
        first = max(round((start - self.first_hop) * POINTS), MARGIN_HOPS * POINTS)
        last = min(round((stop - self.first_hop) * POINTS), (len(self.values) - MARGIN_HOPS) * POINTS)
        if first >= last:
            return start, 0.0
        values = self.values.ravel()
        index = first + int(abs(values[first:last]).argmax())
        before, top, after = values[index - 1 : index + 2].tolist()
        bend = before + after - 2 * top
        between = min(max(0.5 * (before - after) / bend, -0.5), 0.5) if bend else 0.0
        return self.first_hop + (index + between) / POINTS, abs(top) / float(self.deviations[index // POINTS])


def _correlated(played: np.ndarray, traces: np.ndarray) -> np.ndarray:
    """Each of the shorter traces with `played`, from where their ends meet. Rows are hops.

    A long transform takes a point at a time. Two short ones, down the hops and along them, take four at once.
    """
    count, hops, _ = traces.shape
    size = fft.next_fast_len(len(played), real=True)
    signals = np.zeros((1 + count, size, POINTS), np.float32)
    signals[0, : len(played)], signals[1:, :hops] = played[::-1, ::-1], traces[:, ::-1, ::-1]
    turns, spectra = _turns(size), fft.rfft(signals, axis=1)
    spectra *= turns
    spectra = fft.fft(spectra, overwrite_x=True)
    crosses = fft.ifft(spectra[1:].conj() * spectra[0], overwrite_x=True)
    crosses *= turns.conj()
    return fft.irfft(crosses, size, axis=1)[:, : len(played) - hops]


@lru_cache(32)
def _turns(hops: int) -> np.ndarray:
    angles = np.outer(np.arange(hops // 2 + 1), np.arange(POINTS)).astype(np.float32) * (-2 * np.pi / hops / POINTS)
    return np.cos(angles) + 1j * np.sin(angles)


class Search:
    def __init__(self, traces: Traces, bank: FilterBank) -> None:
        self._traces, self._lags, self.hop_s = traces, bank.lags, bank.hop / bank.rate
        self.account, self._valid_from, self._looked_at = Account(), 0, 0

    def forget(self) -> None:
        """The delay has moved, so what was heard before tells nothing."""
        self._valid_from = self._traces.hops

    def correlate(self, signals: tuple[int, ...], hops: int, start: float, stop: float) -> list[Correlation]:
        """Of the last `hops` of these signals with the reference, at delays from `start` to `stop`."""
        hops = max(min(hops, self._traces.hops - self._valid_from, LONGEST_HOPS), 1)
        first, last = int(max(start, -MOST_LEAD_HOPS)) - MARGIN_HOPS, int(min(stop, self._lags)) + MARGIN_HOPS
        played = np.zeros((hops + last - first, POINTS), np.float32)
        known = self._traces.last(REFERENCE, min(hops + last, len(self._traces.reference)))
        known = known[: len(known) - max(first, 0)]
        played[: len(played) + min(first, 0)][-len(known) :] = known
        powers, found = np.einsum("ij,ij->i", played, played), []
        traces = np.array([self._traces.last(signal, hops) for signal in signals])
        for heard, values in zip(traces, _correlated(played, traces), strict=True):
            chance = np.correlate(powers, np.einsum("ij,ij->i", heard, heard))[:0:-1] * (CHANCE / POINTS)
            means = np.convolve(np.einsum("ij,ij->i", values, values), np.full(BESIDE, 1 / POINTS / BESIDE))
            around = np.minimum(means[: len(values)], means[BESIDE - 1 :])
            found.append(Correlation(values, np.sqrt(np.maximum(chance, around) + LEAST_CHANCE), first))
        return found

    def look(self, hops: int, start: float, stop: float, with_left: bool) -> tuple[list[Match], list[Correlation]]:
        """The matches that are there now, the strongest first, and the correlations of microphone and output."""
        correlations = self.correlate((MIC, LEFT) if with_left else (MIC,), hops, start, stop)
        (of_mic, *_), now, seen = correlations, self._traces.hops, []
        zero, half = -SAME_TIME_S / self.hop_s, round(SHAPE_S / self.hop_s * POINTS)
        for delay, strength in (of_mic.strongest(start, zero - 1 / POINTS), of_mic.strongest(zero + 1 / POINTS, stop)):
            if strength > LIKELY:
                centre = round((delay - of_mic.first_hop) * POINTS)
                shape = of_mic.values.ravel()[centre - half : centre + half + 1]
                seen.append(Match(delay * self.hop_s, shape, strength=strength))
        self.account.take(seen, now * self.hop_s, min((now - self._looked_at) / hops, 1.0))
        self._looked_at = now
        current = [match for match in self.account.matches if match.seen_s == now * self.hop_s]
        return sorted(current, key=lambda match: -match.strength), correlations
