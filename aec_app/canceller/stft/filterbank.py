"""The STFT's sizes and windows: 32 ms analysis frames every 8 ms, resynthesized from their last 20 ms alone.

Only the analysis window decides how well a band's filter can model the room, and only the synthesis
window decides the latency, so the two differ in length.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filters.kernels.groups import band_numbers
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Real, pack, zeros

from ..fft import fast_size

HOP_MS = 8
HOPS_PER_FRAME = 4
LATENCY_MS = 20
WINDOW_POWER = 1.25  # of the analysis window's sine shape; a higher one aliases less, but blurs neighbouring harmonics
SPEECH_GROUPS = 16  # groups of bands up to 4 kHz, which every rate has, and on which decisions are taken
SPEECH_SIZE = 2 * SPEECH_GROUPS * WIDTH  # of a frame that is cut to those
LOWEST_BAND = 3  # below 80 Hz there is hum and rumble, but no speech
MOST_DELAY_MS = 3000


@dataclass(frozen=True)
class FilterBank:
    rate: int

    @cached_property
    def hop(self) -> int:
        """The next even length at or above 8 ms that makes a fast transform."""
        return 2 * fast_size(-(-self.rate * HOP_MS // 2000))

    @property
    def size(self) -> int:
        return HOPS_PER_FRAME * self.hop

    @property
    def latency(self) -> int:
        return self.rate * LATENCY_MS // 1000

    @property
    def groups(self) -> int:
        return -(-(self.size // 2 + 1) // WIDTH)

    @property
    def lags(self) -> int:
        """How many hops of delay are searched."""
        return self.rate * MOST_DELAY_MS // 1000 // self.hop + HOPS_PER_FRAME

    def frequencies(self) -> np.ndarray:
        """Of each group's bands, in radians a sample."""
        stored = zeros(self.groups, BANDS.real)
        pack(stored, 2 * np.pi * np.minimum(np.arange(self.groups * WIDTH) / self.size, 0.5))
        return stored

    @cached_property
    def analysis(self) -> np.ndarray:
        """Of unit energy, so that white noise has the same power in a band as in a sample."""
        time = (np.arange(self.size) + 0.5) / self.size
        window = np.sin(np.pi * time) ** WINDOW_POWER
        return window / np.linalg.norm(window)

    @cached_property
    def synthesis(self) -> np.ndarray:
        """The window that undoes the analysis exactly."""
        time = np.arange(self.latency)
        analysis = self.analysis[-self.latency :]
        shape = np.sin(np.pi * (time + 0.5) / self.latency) ** 2
        return shape / np.bincount(time % self.hop, shape * analysis)[time % self.hop]

    @cached_property
    def _lag_window(self) -> np.ndarray:
        """How much of a band weight's effect comes through at each lag."""
        synthesis = np.pad(self.synthesis, (self.size - self.latency, 0))
        return np.pad(np.correlate(synthesis, self.analysis, "full"), (1, 0)) / self.hop

    def impulse_response(self, weights: np.ndarray) -> np.ndarray:
        """The time-domain filter that band weights (bands, taps) amount to. Lag 0 is at index `size`."""
        pieces = np.tile(np.fft.irfft(weights[: self.size // 2 + 1].T, self.size), 2) * self._lag_window
        response = np.zeros((len(pieces) - 1) * self.hop + 2 * self.size)
        for tap, piece in enumerate(pieces):
            response[tap * self.hop :][: len(piece)] += piece
        return response


@helper
def speech(group: int) -> Real:
    """1 in the bands that can hold speech, and 0 below them."""
    return band_numbers(group) >= LOWEST_BAND
