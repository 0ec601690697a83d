"""Measurements of what went in and came out, for the reports and the window."""

import numpy as np

from .telemetry import decibels

SPECTRUM_BINS = 128
SPECTRUM_TOP_HZ = 8000
SPECTRUM_S = SPECTRUM_BINS / SPECTRUM_TOP_HZ * 2


def energy(signal: np.ndarray) -> float:
    return float(np.sum(np.square(signal, dtype=float)))


class ErleMeter:
    """Microphone over output power, both overall and while the far end talks alone."""

    def __init__(self) -> None:
        self._overall, self._far_alone = np.zeros(2), np.zeros(2)
        self.far_alone_frames = 0

    def add(self, mic: np.ndarray, output: np.ndarray, far_is_alone: bool) -> None:
        energies = energy(mic), energy(output)
        self._overall += energies
        if far_is_alone:
            self._far_alone += energies
            self.far_alone_frames += len(mic)

    @property
    def overall_db(self) -> float:
        return decibels(self._overall[0]) - decibels(self._overall[1])

    @property
    def erle_db(self) -> float:
        if not self._far_alone[0]:
            return self.overall_db
        return decibels(self._far_alone[0]) - decibels(self._far_alone[1])


def spectrum_length(rate: int) -> int:
    return round(SPECTRUM_S * rate)


def spectrum(samples: np.ndarray, rate: int) -> np.ndarray:
    """The last samples as a spectrogram's column, in dBFS, from 0 to SPECTRUM_TOP_HZ at any rate."""
    length = spectrum_length(rate)
    frame = np.pad(samples[-length:], (max(length - len(samples), 0), 0))
    power = abs(np.fft.rfft(frame * np.hanning(length), length)[: 2 * SPECTRUM_BINS] * (4 / length)) ** 2
    power = np.pad(power, (0, 2 * SPECTRUM_BINS - len(power))).reshape(-1, 2).mean(axis=1)
    return (10 * np.log10(power + 1e-14)).astype(np.float32)
