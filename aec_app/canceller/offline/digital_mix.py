"""A reference that was mixed into the track, with no loudspeaker and no room between them.

An adaptive filter learns little while both sides talk. But such a mix never changes, so one short filter that is fitted
to a long stretch takes it out almost exactly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import fft

REACH_S = 0.002  # of the filter, to either side of the delay: enough for a resampler and mild tone controls
FRAME_S, ROUNDS = 0.064, 5
FITTED_S = 20.0
LOUDEST_QUANTILE, EXACT, EXACT_SHARE = 0.98, 1e-4, 0.15  # in so many of the mix's loudest bins, so little is left
QUIET_QUANTILE, STEADY = 0.1, 2.0  # of what is left; and by how many times that may rise with the mix


@dataclass
class DigitalMix:
    taps: np.ndarray  # (lags, reference channels, microphone channels)
    first_lag: int

    def heard(self, reference: np.ndarray) -> np.ndarray:
        """Of a reference that has been delayed by `first_lag`, and starts `len(taps) - 1` frames early."""
        size = fft.fast_size(len(reference))
        spectra = np.einsum("fr,frm->fm", fft.rfft(reference, size, axis=0), fft.rfft(self.taps, size, axis=0))
        return fft.irfft(spectra, size, axis=0)[len(self.taps) - 1 : len(reference)]


def _stft(signals: np.ndarray, frame: int) -> np.ndarray:
    """Shaped (…, frequencies, times)."""
    padded = np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(frame // 2, frame - 1)])
    return fft.rfft(sliding_window_view(padded, frame, axis=-1)[..., :: frame // 2, :] * np.hanning(frame + 1)[:-1]).mT


def _fitted(mic: np.ndarray, reference: np.ndarray, lags: int, frame: int) -> np.ndarray:
    """Least squares, in which each time and frequency counts by how quiet all else is there."""
    taps, channels = np.zeros((lags, reference.shape[1], 1)), reference.shape[1]
    spectra = _stft(reference[lags // 2 :][: len(mic)].T, frame)
    apart = np.subtract.outer(np.arange(lags), np.arange(lags))
    for _ in range(ROUNDS):
        left = _stft(mic - DigitalMix(taps, 0).heard(reference)[:, 0], frame)
        power = abs(left) ** 2
        around = sliding_window_view(np.pad(power, ((2, 2), (0, 0))), 5, axis=0).sum(axis=2)
        weighted = spectra.conj() / (around + 1e-7 * power.mean() + 1e-30)
        products = fft.irfft(np.einsum("aft,bft->abf", weighted, spectra))
        matrix = products[:, :, apart].transpose(2, 0, 3, 1).reshape(lags * channels, -1)
        wanted = fft.irfft(np.einsum("aft,ft->af", weighted, left))[:, np.arange(lags) - lags // 2]
        taps += np.linalg.lstsq(matrix, wanted.T.ravel(), 1e-10)[0].reshape(taps.shape)
    return taps


def _is_exact(left: np.ndarray, mixed: np.ndarray, frame: int) -> bool:
    """Whether next to nothing is left under the mix, or no more than elsewhere. A room would leave more."""
    left, mixed = abs(_stft(left, frame)) ** 2, abs(_stft(mixed, frame)) ** 2
    loudest = mixed > np.quantile(mixed, LOUDEST_QUANTILE)
    if loudest.any() and np.mean(left[loudest] <= EXACT * mixed[loudest]) >= EXACT_SHARE:
        return True
    left, mixed = left.sum(axis=0), mixed.sum(axis=0)
    low, high = np.quantile(mixed, [0.25, 0.5])
    under_loud, under_faint = (np.quantile(left[part], QUIET_QUANTILE) for part in (mixed >= high, mixed <= low))
    return under_loud <= STEADY * under_faint and high > STEADY**2 * low


def find_mix(mic: np.ndarray, reference: np.ndarray, first_lag: int, rate: int) -> DigitalMix | None:
    """Both are shaped (frames, channels). The reference is as for `heard`, with the delay in the filter's middle."""
    frame, lags = 2 * round(FRAME_S * rate / 2), len(reference) - len(mic) + 1
    if len(mic) < 8 * frame:
        return None
    mix = DigitalMix(np.concatenate([_fitted(row, reference, lags, frame) for row in mic.T], axis=2), first_lag)
    mixed = mix.heard(reference)
    is_exact = all(_is_exact(*rows, frame) for rows in zip((mic - mixed).T, mixed.T, strict=True))
    return mix if is_exact else None
