"""Finds the echo's delay: a whitened cross-spectrum of microphone and reference at every lag of a hop.

A lag's cross-spectrum is summed coherently over the bands, which gives the delay to a fraction of a
sample. Its certainty is that peak in standard deviations of what unrelated signals would give.
"""

from typing import Any

import numpy as np
from rocket_fft import c2r

from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import numbers, store_group
from filters.kernels.maths import Number, abs2, conj, smooth, sqrt, total

from .filterbank import HOPS_PER_FRAME, SPEECH_GROUPS

COUNTS = ("placed", "found", "automatic", "agreements", "reference_idle")
VALUES = ("delay", "candidate", "certainty")
BAND_POWERS = ("mic_usual", "reference_usual")
BAND_SIGNALS = ("mic_white",)
ENERGY, CHANCE, REFERENCE_POWER, COLUMNS = range(4)  # of the lags' scores

FINE_SIZE = 256  # points of the transform that resolves the delay within a frame: 8 kHz sampling
MEMORY = 0.992  # a hop; one second
USUAL_MEMORY = 0.99
FAINT_SHARE = 0.02  # bands below this share of their usual power count less than fully
FAINTEST = 1e-10  # power below which a signal is taken as silent, -100 dBFS
CHANCE_PRIOR = 500.0  # as if a few unrelated frames had come first: two clicks alone prove nothing
PLACING_CERTAINTY = 7.0  # standard deviations at which the filter starts to learn, its output still unused,
LIKELY_CERTAINTY = 9.0  # that unrelated voices seldom reach,
FIRST_CERTAINTY = 11.5  # that establish an echo,
MOVE_CERTAINTY = 14.0  # and that move it elsewhere,
MOVE_MARGIN = 1.6  # if the new place also has this many times the old one's
MOVE_AGREEMENTS = 12  # for this many hops in a row
EARLIEST, LATEST = 0.75, 1.5  # hops by which the direct sound may stray before the filter is moved
HEALTHY_STRIDE = 4  # while the filter cancels well, one hop in this many is enough


@helper
def _whiten(value: Number, usual: Number) -> Number:
    return value * (1 / sqrt(abs2(value) + FAINT_SHARE * usual + FAINTEST))


@helper
def remember(m: Any) -> None:
    """Whiten the newest frames. Stereo is summed, since both loudspeakers have about the same delay."""
    s, bands, d = m.state[0], numbers(m.bands), numbers(m.d)[0]
    past, whitened = numbers(m.past_reference), numbers(m.whitened)
    newest, slot = past[s.frames % len(past)], s.frames % len(whitened)
    power = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band, x = bands[g], newest[0, g]
        for speaker in range(1, len(newest)):
            x += newest[speaker, g]
        band.reference_usual = smooth(band.reference_usual, abs2(x), USUAL_MEMORY)
        band.mic_usual = smooth(band.mic_usual, abs2(d[g]), USUAL_MEMORY)
        whitened[slot, g] = conj(_whiten(x, band.reference_usual)) * band.speech
        band.mic_white = _whiten(d[g], band.mic_usual)
        power += abs2(x) * band.speech
    power_now = total(power) / (SPEECH_GROUPS * WIDTH)
    m.lag_scores[slot, REFERENCE_POWER] = power_now
    s.reference_idle = 0 if power_now > FAINTEST else s.reference_idle + 1


@helper
def fine_peak(m: Any, lag: int) -> tuple[float, float]:
    """The delay in samples and the height of the peak of the cross-spectrum in `m.spectrum`, at `lag`."""
    bins, hop = SPEECH_GROUPS * WIDTH, m.state[0].hop
    m.spectrum[bins] = 0
    curve = m.frame[:FINE_SIZE]
    c2r(m.spectrum[: bins + 1], curve, m.axes, False, 0.5, 1)
    best, height = 0, np.float32(0)
    for i in range(FINE_SIZE):
        if abs(curve[i]) > height:
            best, height = i, abs(curve[i])
    before, after = curve[best - 1], curve[(best + 1) % FINE_SIZE]
    bend = before + after - 2 * curve[best]
    offset = (best + FINE_SIZE // 2) % FINE_SIZE - FINE_SIZE // 2 + (0.5 * (before - after) / bend if bend else 0.0)
    return (lag + offset * HOPS_PER_FRAME / FINE_SIZE) * hop, float(height)


@helper
def _rate_lag(m: Any, lag: int) -> tuple[float, float]:
    correlation = numbers(m.correlation)
    for g in range(SPEECH_GROUPS):
        store_group(m.spectrum, g, correlation[lag, g])
    delay, height = fine_peak(m, lag)
    return delay, height / np.sqrt(m.lag_scores[lag, CHANCE] / 2 + CHANCE_PRIOR / 2)


@helper
def _accumulate(m: Any) -> int:
    """Add this frame at every lag. Returns the lag whose bands stand out most from chance."""
    s, bands = m.state[0], numbers(m.bands)
    whitened, correlation = numbers(m.whitened), numbers(m.correlation)
    best, best_score, lags = 0, 0.0, len(whitened)
    for lag in range(lags):
        slot, scores = (s.frames - lag) % lags, m.lag_scores[lag]
        if m.lag_scores[slot, REFERENCE_POWER] > FAINTEST:
            reference, sums = whitened[slot], correlation[lag]
            energy = chance = bands[0].speech * 0.0
            for g in range(SPEECH_GROUPS):
                product = bands[g].mic_white * reference[g]
                sums[g] = MEMORY * sums[g] + product
                energy, chance = energy + abs2(sums[g]), chance + abs2(product)
            scores[ENERGY], scores[CHANCE] = total(energy), MEMORY * MEMORY * scores[CHANCE] + total(chance)
        score = scores[ENERGY] / (scores[CHANCE] + 1)
        if score > best_score:
            best, best_score = lag, score
    return best


@helper
def search(m: Any) -> bool:
    """Update the search. True if the filter should move to `candidate`."""
    s = m.state[0]
    lags = len(m.lag_scores)
    if s.reference_idle > lags or s.muted_hops or (s.healthy and s.frames % HEALTHY_STRIDE):
        return False
    previous = s.candidate
    s.candidate, s.certainty = _rate_lag(m, _accumulate(m))
    s.agreements = s.agreements + 1 if abs(s.candidate - previous) < s.hop / 4 else 0
    in_place = s.placed and (not s.automatic or -EARLIEST < (s.candidate - s.delay) / s.hop < LATEST)
    if not s.found:
        s.found = in_place and s.certainty > FIRST_CERTAINTY
        return not in_place and s.certainty > PLACING_CERTAINTY
    if in_place:
        return False
    if s.certainty < MOVE_CERTAINTY or s.agreements < MOVE_AGREEMENTS:
        return False
    _, present = _rate_lag(m, min(max(round(s.delay / s.hop), 0), lags - 1))
    return s.certainty > MOVE_MARGIN * present
