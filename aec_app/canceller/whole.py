"""Cancelling whole arrays."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .alignment.offset import decimated, find_delay, reference_shift
from .framing.intake import LARGEST
from .options import MOST_MIC_CHANNELS, MOST_REFERENCE_CHANNELS
from .stream import EchoCanceller, channels_first

BLOCK = 1 << 16


def _blocks(rows: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, rows.shape[1], BLOCK):
        block = rows[:, start : start + BLOCK].T
        yield np.where(abs(block) <= LARGEST, block, 0)


def cancel_echo(mic: ArrayLike, reference: ArrayLike, sample_rate: int, **options: object) -> np.ndarray:
    """Remove the echo from a whole recording. The result is aligned with `mic`, in its shape and dtype.

    The two may differ in length, and start up to 30 s apart. Options are those of `EchoCanceller`.
    """
    canceller = EchoCanceller(sample_rate, **options)  # type: ignore[arg-type]  # it checks them
    mic, rate, latency = np.asarray(mic), canceller.sample_rate, canceller.latency_samples
    near = channels_first("mic", mic, MOST_MIC_CHANNELS)
    far = channels_first("reference", np.asarray(reference), MOST_REFERENCE_CHANNELS)
    shift = 0
    if options.get("delay_ms") is None:
        shift = reference_shift(find_delay(decimated(_blocks(near), rate), decimated(_blocks(far), rate)), rate)
    far = np.pad(far[:, max(-shift, 0) :], ((0, 0), (max(shift, 0), 0)))[:, : len(mic)]
    far = np.pad(far, ((0, 0), (0, len(mic) + latency - far.shape[1])))
    flushed = np.concatenate([mic, np.zeros((latency, *mic.shape[1:]), mic.dtype)])
    return canceller.process(flushed, far.T)[latency:].astype(mic.dtype, copy=False)
