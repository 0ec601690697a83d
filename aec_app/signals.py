"""The built-in sounds, for the simulated room and for a real loudspeaker. Each is made to be looped."""

from functools import cache

import numpy as np
import soundfile
import soxr

from .resources import asset

FAR_END_SIGNALS = ("speech", "noise", "sweep", "bursts")
LEVEL = 0.05  # RMS, -26 dBFS
NOISE_SECONDS = 30
SWEEP_SECONDS = 3
SWEEP_HZ = (80.0, 7000.0)
BURST_SECONDS = 1.5
BETWEEN_BURSTS = 0.01  # share of the amplitude


def _speech(name: str, rate: int) -> np.ndarray:
    samples, recorded_rate = soundfile.read(asset(name))
    return soxr.resample(samples - samples.mean(), recorded_rate, rate)


def _sweep(rate: int) -> np.ndarray:
    low, high = SWEEP_HZ[0], min(SWEEP_HZ[1], 0.45 * rate)
    progress = np.linspace(0, 1, SWEEP_SECONDS * rate)
    fade = np.minimum(100 * np.minimum(progress, 1 - progress), 1)
    return fade * np.sin(2 * np.pi * np.cumsum(low * (high / low) ** progress) / rate)


@cache
def built_in(name: str, rate: int) -> np.ndarray:
    """One of FAR_END_SIGNALS, or "near" for the second voice."""
    if name in ("speech", "near"):
        samples = _speech("far-end.flac" if name == "speech" else "near-end.flac", rate)
    elif name == "sweep":
        samples = _sweep(rate)
    else:
        samples = np.random.default_rng(0).standard_normal(NOISE_SECONDS * rate)
        if name == "bursts":
            samples *= np.where(np.arange(len(samples)) // (BURST_SECONDS * rate) % 2, BETWEEN_BURSTS, 1)
    return (samples * LEVEL / samples.std()).astype(np.float32)


def looped(samples: np.ndarray, start: int, length: int) -> np.ndarray:
    return samples[np.arange(start, start + length) % len(samples)]
