"""GCC-PHAT: the cross-correlation of two signals whose spectra have been flattened, so that no loud vowel decides.

Knapp and Carter, "The Generalized Correlation Method for Estimation of Time Delay". We flatten each short frame of
each signal by itself. A peak is then judged by its strength: its height in standard deviations of what unrelated
sounds would give. Streams, files and the playout tracker all correlate here.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import fft
from .peaks import parabolic_offset

LIKELY = 5.3  # a strength that chance reaches once in some hundreds of searches,
SURE = 8.0  # and one that it does not reach
FAINT_SHARE = 0.02  # a bin below this share of its usual power is not raised in full,
SILENT = 1e-10  # nor is one below -100 dBFS
FRAME = 128  # samples that `whitened` flattens at a time
BLOCK = 64  # lags that share one estimate of chance
BESIDE_S = 0.19  # of lags, over which a correlation's own power shows what chance gives
CHANCE, LEAST_CHANCE = 1.3, 100.0  # times the variance for white signals; and as if some sound had come first


class Peak(NamedTuple):
    delay_s: float  # of the microphone after the reference
    strength: float


def spectrogram(samples: np.ndarray) -> np.ndarray:
    padded = np.pad(samples, (FRAME // 2, FRAME + -len(samples) % (FRAME // 2)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, FRAME)[:: FRAME // 2]
    return fft.rfft(frames * sine_window(FRAME))


@lru_cache
def sine_window(size: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)


def whitened(samples: np.ndarray) -> np.ndarray:
    """The phase transform, at a power of about 1. `history` does the same to a stream, frame by frame."""
    half, spectra = FRAME // 2, spectrogram(samples)
    spectra[:, :3] = 0  # hum and rumble
    power = spectra.real**2 + spectra.imag**2
    flat = spectra * np.sqrt(FRAME / (power + FAINT_SHARE * power.mean(axis=0) + SILENT))
    frames = fft.irfft(flat) * sine_window(FRAME)
    return (frames[1:, :half] + frames[:-1, half:]).ravel()[: len(samples)]


def interpolated(values: np.ndarray, centre: float, half: int) -> np.ndarray:
    """The `half` values to either side of a place between two of them."""
    turn = np.exp(2j * np.pi * fft.rfftfreq(len(values)) * (centre - half))
    return fft.irfft(fft.rfft(values) * turn, len(values))[: 2 * half + 1]


class Correlation:
    """Its values lie at the lags from `first_lag` on, in samples at `rate`."""

    def __init__(self, values: np.ndarray, white_variance: np.ndarray, first_lag: int, rate: float) -> None:
        self.values, self._white_variance, self._first_lag, self._rate = values, white_variance, first_lag, rate
        # Periodic sounds correlate by more than white ones. Of a lag's two sides, the quieter has no reverberation.
        blocks, beside = values.reshape(-1, BLOCK), round(BESIDE_S * rate / BLOCK)
        means = np.convolve(np.einsum("ij,ij->i", blocks, blocks), np.full(beside, 1 / BLOCK / beside))
        own_variance = np.minimum(means[: len(blocks)], means[beside - 1 :])
        self._chance = np.sqrt(np.maximum(white_variance, own_variance) + LEAST_CHANCE)

    def _place(self, delay_s: float) -> float:
        return delay_s * self._rate - self._first_lag

    def peak(self, start_s: float, stop_s: float, any_sign: bool = True) -> Peak:
        """The highest between two delays. A loudspeaker may be wired either way, unless its path is already known."""
        first, stop = max(round(self._place(start_s)), 1), min(round(self._place(stop_s)), len(self.values) - 1)
        if first >= stop:
            return Peak(start_s, 0.0)
        index = first + int((abs(self.values[first:stop]) if any_sign else self.values[first:stop]).argmax())
        before, top, after = self.values[index - 1 : index + 2].tolist()
        delay_s = (self._first_lag + index + parabolic_offset(before, top, after)) / self._rate
        return Peak(delay_s, (abs(top) if any_sign else top) / float(self._chance[index // BLOCK]))

    def peaks(self, start_s: float, stop_s: float, apart_s: float, least: float, most: int) -> list[Peak]:
        """The highest ones, of which each is the highest within `apart_s`. It blanks them."""
        found: list[Peak] = []
        while len(found) < most and (peak := self.peak(start_s, stop_s)).strength > least:
            found.append(peak)
            self.blank(peak.delay_s - apart_s, peak.delay_s + apart_s)
        return found

    def around(self, delay_s: float, reach_s: float, exact: bool = False) -> np.ndarray:
        """The values to either side of a delay: the room's response, blurred. Unless `exact`, to the nearest lag."""
        place, half = self._place(delay_s), round(reach_s * self._rate)
        if exact:
            return interpolated(self.values, place, half)
        return self.values[round(place) - half : round(place) + half + 1]

    def blank(self, start_s: float, stop_s: float) -> None:
        """Let no peak be found between two delays."""
        self.values[max(round(self._place(start_s)), 0) : max(round(self._place(stop_s)), 0)] = 0

    def matched(self, shape: np.ndarray) -> "Correlation":
        """With a known result of `around`. A room has several peaks of about one height, but only one such shape."""
        values = np.correlate(self.values, shape / np.linalg.norm(shape), "same")
        return Correlation(values, self._white_variance, self._first_lag, self._rate)


@lru_cache(32)
def _twiddles(blocks: int) -> np.ndarray:
    angles = np.outer(np.arange(blocks // 2 + 1), np.arange(BLOCK)).astype(np.float32) * (-2 * np.pi / blocks / BLOCK)
    return np.cos(angles) + 1j * np.sin(angles)


def _slid(mics: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The cross-correlations, with all signals cut into rows of BLOCK samples.

    The FFT is split into one down the rows and one along them, because many short ones run in SIMD.
    """
    count, blocks, _ = mics.shape
    size = fft.fast_size(len(reference))
    signals = np.zeros((1 + count, size, BLOCK), np.float32)
    signals[0, : len(reference)], signals[1:, :blocks] = reference[::-1, ::-1], mics[:, ::-1, ::-1]
    twiddles, spectra = _twiddles(size), fft.rfft(signals, axis=1)
    spectra *= twiddles
    spectra = fft.fft(spectra)
    crosses = fft.ifft(spectra[1:].conj() * spectra[0])
    crosses *= twiddles.conj()
    return fft.irfft(crosses, size, axis=1)[:, : len(reference) - blocks]


def _in_blocks(signals: np.ndarray) -> np.ndarray:
    if missing := -signals.shape[-1] % BLOCK:
        signals = np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(missing, 0)])
    return signals.reshape(*signals.shape[:-1], -1, BLOCK)


def correlate(mics: np.ndarray, reference: np.ndarray, first_lag: int, rate: float) -> list[Correlation]:
    """Of each row of `mics` with a longer reference. All are whitened, and at `first_lag` their ends meet."""
    mics, reference, found = _in_blocks(mics), _in_blocks(reference), []
    powers = np.einsum("ij,ij->i", reference, reference)
    for mic, values in zip(mics, _slid(mics, reference), strict=True):
        white_variance = np.correlate(powers, np.einsum("ij,ij->i", mic, mic))[:0:-1] * (CHANCE / BLOCK)
        found.append(Correlation(values.ravel(), white_variance, first_lag, rate))
    return found
