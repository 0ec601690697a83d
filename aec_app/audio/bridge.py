"""Carries sound between two streams that each have their own clock and rate, at a bounded delay."""

import math

import numpy as np

from filters.kernels.jit import kernel
from filters.kernels.vectors import Vector, View

from .ring import Ring

MARGIN_S = 0.04  # the delay that is aimed at; it absorbs the two streams' uneven blocks
LATE_S = 0.12  # a backlog beyond this is dropped
DEAD_BAND_S = 0.004  # streams on one clock stay within this, and are then not steered at all
STEERING = 0.03  # change of speed for each second of backlog beyond the dead band
MOST_STEERING = 500e-6
AVERAGE_S = 4.0
REACH = 16  # samples on either side of the interpolated one
PHASES = 512


def _interpolate(
    samples: View[View[float]], table: View[View[float]], position: float, step: float, out: View[Vector[float]]
) -> None:
    size, taps = len(samples), len(table[0])
    for n in range(len(out)):
        at = position + n * step
        whole = math.floor(at)
        phase = (at - whole) * PHASES
        before, after, share = table[int(phase)], table[int(phase) + 1], phase - int(phase)
        first = (whole - taps // 2 + 1) % size
        for channel in range(len(out[0])):
            value = 0.0
            for tap in range(taps):
                index = first + tap - size * (first + tap >= size)
                value += samples[index][channel] * (before[tap] + share * (after[tap] - before[tap]))
            out[n][channel] = value


class ClockBridge:
    """One callback writes and another reads. The reader's speed is steered to hold the backlog."""

    def __init__(self, from_rate: int, to_rate: int, channels: int) -> None:
        self._ring, self._rate, self._step = Ring(from_rate, channels), from_rate, from_rate / to_rate
        self._reach = math.ceil(REACH * max(self._step, 1))
        time = np.arange(1 - self._reach, self._reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
        cutoff = min(1 / self._step, 1)
        self._table = cutoff * np.sinc(cutoff * time) * np.cos(np.pi * time / (2 * self._reach)) ** 2
        self._position: float | None = None
        self._waiting_since, self._excess = 0, 0.0
        self.dropouts = 0
        self._interpolate = kernel(_interpolate, self._ring.samples, self._table, 0.0, 1.0, self._ring.samples)

    def write(self, block: np.ndarray) -> None:
        self._ring.write(block)

    @property
    def backlog_s(self) -> float:
        return 0.0 if self._position is None else (self._ring.written - self._position) / self._rate

    def read(self, out: np.ndarray) -> None:
        """Fill `out`, contiguous float32, with silence while the writer has not started or has stalled."""
        written, needed = self._ring.written, len(out) * self._step + self._reach + 1
        aim = max(MARGIN_S * self._rate, 2 * needed)
        if self._position is not None and not needed < written - self._position < aim + LATE_S * self._rate:
            self._waiting_since, self._position = math.floor(self._position), None
            self.dropouts += 1
        if self._position is None:
            if written - self._waiting_since < aim:
                out.fill(0)
                return
            self._position, self._excess = float(round(written - aim)), 0.0
        excess = (written - self._position - aim) / self._rate
        self._excess += (excess - self._excess) * min(needed / self._rate / AVERAGE_S, 1)
        steering = min(STEERING * max(abs(self._excess) - DEAD_BAND_S, 0), MOST_STEERING)
        step = self._step * (1 + math.copysign(steering, self._excess))
        self._interpolate(self._ring.samples, self._table, self._position, step, out)
        self._position += len(out) * step
