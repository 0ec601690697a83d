"""Finds a large offset, of either sign, between two stretches of sound."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

RATE = 4000  # the search needs no more bandwidth
REACH_S = 30.0
STREAMING_REACH_S = (-0.0005, 0.97)  # delays that the canceller finds by itself
FRAME = 128
WINDOW = np.sin(np.pi * (np.arange(FRAME, dtype=np.float32) + 0.5) / FRAME)
NEIGHBOURHOOD = RATE // 4
PEAK = RATE // 500
SURE = 12.0  # peak over the correlation around it, that one stretch may decide on,
LIKELY = 6.5  # and that two may, if they agree
NEAR_PREFERENCE = 0.6  # repeating sounds match at several offsets; one within a second wins


def spectrogram(samples: np.ndarray) -> np.ndarray:
    padded = np.pad(samples, (FRAME // 2, FRAME + -len(samples) % (FRAME // 2)))
    return fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, FRAME)[:: FRAME // 2] * WINDOW)


def whitened(samples: np.ndarray) -> np.ndarray:
    """Every audible time and frequency at the same strength, so that no loud vowel decides."""
    half, spectra = FRAME // 2, spectrogram(samples)
    spectra[:, :3] = 0
    power = abs(spectra) ** 2
    frames = fft.irfft(spectra / np.sqrt(power + 1e-3 * power.mean(axis=0) + 1e-14)) * WINDOW
    return (frames[1:, :half] + frames[:-1, half:]).ravel()[: len(samples)]


def correlation(mic: np.ndarray, reference: np.ndarray, reach: int) -> np.ndarray:
    """At each delay from -reach to reach. The reference extends that far to both sides."""
    size = fft.next_fast_len(len(reference), real=True)
    spectrum = fft.rfft(whitened(reference), size) * fft.rfft(whitened(mic), size).conj()
    return fft.irfft(spectrum, size)[2 * reach :: -1].astype(float)


def strengths(values: np.ndarray) -> np.ndarray:
    """Each value's size over that of those around it."""
    power = values**2
    sums = np.cumsum(np.pad(power, NEIGHBOURHOOD, "reflect"))
    around = (sums[2 * NEIGHBOURHOOD :] - sums[: -2 * NEIGHBOURHOOD]) / (2 * NEIGHBOURHOOD)
    return np.sqrt(power / (around + 0.05 * around.max() + 1e-12))


def best_match(mic: np.ndarray, reference: np.ndarray, reach: int, shunned: Sequence[int] = ()) -> tuple[float, float]:
    """The delay in seconds, and the strength of its peak. A `shunned` delay's reverberation lies before it."""
    strength = strengths(correlation(mic, reference, reach))
    for index in (reach + delay for delay in shunned):
        strength[max(index - NEIGHBOURHOOD, 0) : max(index + PEAK, 0)] = 0
    best, nearby = strength.argmax(), reach - RATE + strength[reach - RATE : reach + RATE].argmax()
    if strength[nearby] > max(NEAR_PREFERENCE * strength[best], LIKELY) and abs(best - nearby) > NEIGHBOURHOOD:
        best = nearby
    return float(best - reach) / RATE, float(strength[best])
