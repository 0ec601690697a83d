"""Finds a large offset, of either sign, between two whole recordings."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from scipy import fft

RATE = 4000  # the search needs no more bandwidth
REACH_S = 30.0
STREAMING_REACH_S = (-0.0005, 0.97)  # delays that the canceller finds by itself
PLACED_DELAY_S = 0.1  # where any other is put, with room to drift either way
SEGMENT = 4 * RATE  # short enough that clock drift does not smear the peak
FRAME = 128
NEIGHBOURHOOD = RATE // 4
SURE = 12.0  # peak over the correlation around it, that one segment may decide on,
LIKELY = 6.5  # and that two segments may, if they agree
AGREEMENT_S = 0.01
NEAR_PREFERENCE = 0.6  # repeating sounds match at several offsets; one within the streaming reach wins


def decimated(blocks: Iterable[np.ndarray], rate: int) -> Iterator[np.ndarray]:
    """Blocks shaped (frames, channels), as one channel at the search's rate."""
    resampler = soxr.ResampleStream(rate, RATE, 1, quality="LQ")
    for block in blocks:
        yield resampler.resample_chunk(block.mean(axis=1, dtype=np.float32))
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _whitened(samples: np.ndarray) -> np.ndarray:
    """Every audible time and frequency at the same strength, so that no loud vowel decides."""
    half = FRAME // 2
    padded = np.pad(samples, (half, FRAME + -len(samples) % half))
    window = np.sin(np.pi * (np.arange(FRAME, dtype=np.float32) + 0.5) / FRAME)
    spectra = fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, FRAME)[::half] * window)
    spectra[:, :3] = 0
    power = abs(spectra) ** 2
    frames = fft.irfft(spectra / np.sqrt(power + 1e-3 * power.mean(axis=0) + 1e-14)) * window
    return (frames[1:, :half] + frames[:-1, half:]).ravel()[: len(samples)]


def _best_match(mic: np.ndarray, reference: np.ndarray, reach: int) -> tuple[float, float]:
    """The delay in seconds and the strength of its peak. The reference extends `reach` to both sides."""
    size = fft.next_fast_len(len(reference), real=True)
    spectrum = fft.rfft(_whitened(reference), size) * fft.rfft(_whitened(mic), size).conj()
    power = fft.irfft(spectrum, size)[2 * reach :: -1].astype(float) ** 2
    sums = np.cumsum(np.pad(power, NEIGHBOURHOOD, "reflect"))
    around = (sums[2 * NEIGHBOURHOOD :] - sums[: -2 * NEIGHBOURHOOD]) / (2 * NEIGHBOURHOOD)
    strength = np.sqrt(power / (around + 0.05 * around.max() + 1e-12))
    best, nearby = strength.argmax(), reach + strength[reach : reach + RATE].argmax()
    if strength[nearby] > max(NEAR_PREFERENCE * strength[best], LIKELY) and abs(best - nearby) > NEIGHBOURHOOD:
        best = nearby
    return float(best - reach) / RATE, float(strength[best])


class _Window:
    """A stretch of a stream of blocks that moves forward, with silence past the end."""

    def __init__(self, blocks: Iterator[np.ndarray], lead: int) -> None:
        self._blocks, self._held = blocks, np.zeros(lead, np.float32)

    def advance(self, length: int) -> np.ndarray:
        while len(self._held) < length and (block := next(self._blocks, None)) is not None:
            self._held = np.concatenate([self._held, block])
        stretch, self._held = self._held[:length], self._held[SEGMENT:]
        return stretch


def find_delay(mic: Iterator[np.ndarray], reference: Iterator[np.ndarray], reach_s: float = REACH_S) -> float | None:
    """How many seconds the echo comes after the reference, from `decimated` streams. None for no echo."""
    reach = round(reach_s * RATE)
    near, far, likely = _Window(mic, 0), _Window(reference, reach), list[float]()
    while len(segment := near.advance(SEGMENT)):
        around = far.advance(SEGMENT + 2 * reach)
        if not (segment.any() and around.any()):
            continue
        delay, strength = _best_match(segment, np.pad(around, (0, SEGMENT + 2 * reach - len(around))), reach)
        if strength > SURE or (strength > LIKELY and any(abs(delay - other) < AGREEMENT_S for other in likely)):
            return delay
        if strength > LIKELY:
            likely = [*likely[-7:], delay]
    return None


def reference_shift(delay_s: float | None, rate: int) -> int:
    """By how many samples to delay the reference, so that the streaming canceller can find the echo."""
    if delay_s is None or STREAMING_REACH_S[0] <= delay_s <= STREAMING_REACH_S[1]:
        return 0
    return round((delay_s - PLACED_DELAY_S) * rate)
