"""NumPy's FFT, kept in single precision. Importing SciPy's would add a sixth to a command's start-up."""

from functools import lru_cache

import numpy as np
from numpy.fft import ifft, irfft, rfftfreq

__all__ = ["fast_size", "fft", "ifft", "irfft", "rfft", "rfftfreq"]


@lru_cache
def fast_size(least: int) -> int:
    """The next product of 2, 3 and 5."""
    odd_parts = (3**threes * 5**fives for threes in range(least.bit_length() + 1) for fives in range(16))
    return min(odd << (-(-max(least, 1) // odd) - 1).bit_length() for odd in odd_parts)


def rfft(samples: np.ndarray, size: int | None = None, axis: int = -1) -> np.ndarray:
    """Unless NumPy has to scale the result, it works in double precision, and several times as slowly."""
    bins = np.fft.rfft(samples, size, axis, norm="forward")
    bins *= size or samples.shape[axis]
    return bins


def fft(values: np.ndarray) -> np.ndarray:
    """Likewise."""
    bins = np.fft.fft(values, norm="forward")
    bins *= values.shape[-1]
    return bins
