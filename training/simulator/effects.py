"""Plain signal processing on takes: float32 arrays of one fixed length."""

import numpy as np
import soxr
from scipy import fft, signal

from .dice import Dice

RATE = 16000
LENGTH = 204800  # 12.8 s
SECONDS = LENGTH / RATE
TIME = np.arange(LENGTH, dtype=np.float32) / RATE
STEP = 32  # samples between the points of a level or gain curve
STEP_TIME = TIME[STEP // 2 :: STEP]
TONE_HZ = np.maximum(np.fft.rfftfreq(1024, 1 / RATE), 1.0)  # where frequency responses are specified


def excerpt(dice: Dice, recording: np.ndarray, most_speed: float) -> np.ndarray:
    """From anywhere in a looped recording, played faster or slower."""
    speed = dice.spread(1 / most_speed, most_speed)
    places = dice.integers(len(recording)) + np.arange(int(LENGTH * speed) + 100)
    return soxr.resample(recording.take(places, mode="wrap"), speed * RATE, RATE, "MQ")[:LENGTH]


def step_powers(take: np.ndarray) -> np.ndarray:
    return np.square(take).reshape(-1, STEP).mean(axis=1)


def averaged(curve: np.ndarray, seconds: float) -> np.ndarray:
    pole = np.exp(-STEP / RATE / seconds)
    return signal.lfilter([1 - pole], [1, -pole], curve)


def shaped(take: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """A take times a gain curve, interpolated between its points."""
    gains = curve.astype(np.float32)[:, None]
    ramps = gains + np.diff(gains, axis=0, append=gains[-1:]) * np.arange(STEP, dtype=np.float32) / STEP
    return take * ramps.ravel()


def normalised(take: np.ndarray) -> np.ndarray:
    """At unit power while it sounds. Pauses do not count."""
    power = averaged(step_powers(take), 0.03)
    return take / np.float32(np.sqrt(power[power >= 0.002 * power.max()].mean()) + 1e-12)


def through(take: np.ndarray, response: np.ndarray) -> np.ndarray:
    return signal.oaconvolve(take, response.astype(np.float32))[:LENGTH]


def filtered(take: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Through the minimum-phase filter that has these gains at TONE_HZ."""
    cepstrum = fft.irfft(np.log(gains + 1e-4))
    cepstrum[1:512] *= 2
    cepstrum[513:] = 0
    return through(take, fft.irfft(np.exp(fft.rfft(cepstrum)))[:512])


def high_pass(hertz: float, order: float = 2) -> np.ndarray:
    return (1 + (hertz / TONE_HZ) ** (2 * order)) ** -0.5


def low_pass(hertz: float, order: float = 2) -> np.ndarray:
    return (1 + (TONE_HZ / hertz) ** (2 * order)) ** -0.5


def ripple(dice: Dice, deviation_db: float) -> np.ndarray:
    """A random frequency response: a tilt, and bumps of random width."""
    octaves, points = np.log2(np.maximum(TONE_HZ, 60) / 1000), dice.integers(5, 16)
    bumps = np.interp(octaves, np.linspace(-4, 3, points), dice.normal(0, deviation_db, points))
    return 10 ** ((bumps + octaves * dice.normal(0, deviation_db / 3)) / 20)


def meander(dice: Dice, hertz: float) -> np.ndarray:
    """A curve of about unit variance that changes so many times a second."""
    points = int(hertz * SECONDS) + 2
    return np.interp(STEP_TIME, np.linspace(0, SECONDS, points), dice.standard_normal(points))


def turns(dice: Dice, sounding_s: tuple[float, float], silent_s: tuple[float, float]) -> np.ndarray:
    """A curve that is 1 and 0 by turns, for lengths from these ranges."""
    edges = np.cumsum([dice.uniform(*lengths) for _ in range(40) for lengths in (silent_s, sounding_s)])
    gate = np.searchsorted(edges - edges[0] * dice.one_of([0, 0.5, 1.2]), STEP_TIME) % 2
    ramp = np.hanning(dice.integers(7, 25))
    return np.convolve(gate, ramp / ramp.sum(), "same")


def compression(dice: Dice, take: np.ndarray, release_s: float) -> np.ndarray:
    """The gain curve of a compressor that attacks at once."""
    fall = np.arange(LENGTH // STEP) * (STEP / RATE / release_s)
    peaks = np.log(abs(take).reshape(-1, STEP).max(axis=1) + 1e-7)
    level = np.maximum.accumulate(peaks + fall) - fall
    threshold = np.percentile(level, 98) - dice.uniform(0.2, 2.5)
    return averaged(np.exp(-dice.uniform(0.3, 1) * np.maximum(level - threshold, 0)), dice.spread(0.001, 0.02))


def spectrogram(take: np.ndarray) -> np.ndarray:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(take, 160), 320)[::160]
    return fft.rfft(frames * _SINE)


def from_spectrogram(spectra: np.ndarray) -> np.ndarray:
    frames = fft.irfft(spectra.astype(np.complex64)) * _SINE
    return (frames[:-1, 160:] + frames[1:, :160]).ravel()


_SINE = np.sin(np.pi * (np.arange(320, dtype=np.float32) + 0.5) / 320)
