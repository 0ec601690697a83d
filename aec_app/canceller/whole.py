"""Cancelling whole arrays."""

from collections.abc import Iterator

import numpy as np
import soxr
from numpy.typing import ArrayLike

from .alignment.rates import true_rate
from .alignment.slips import OffsetMap, map_offsets
from .alignment.track import Track
from .blocks import BlockReader
from .framing.intake import LARGEST
from .options import MOST_MIC_CHANNELS, MOST_REFERENCE_CHANNELS, REFERENCE_RATE
from .recording import cancelled
from .samples import as_given, channels_first
from .stream import EchoCanceller

BLOCK = 1 << 16


def _blocks(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[:, start : start + BLOCK].T for start in range(0, rows.shape[1], BLOCK))


def _first_pass(
    near: np.ndarray, far: np.ndarray, rates: tuple[int, int], is_stated: bool = True
) -> tuple[OffsetMap, float]:
    """And the reference's rate, which is not the stated one if it only matches at another."""
    with Track(rates[0]) as mic, Track(rates[1]) as reference:
        for track, rows in ((mic, near), (reference, far)):
            for block in _blocks(rows):
                track.add(np.where(abs(block) <= LARGEST, block, 0))
        offsets = map_offsets(mic, reference)
        if is_stated and not offsets.matches and (truly := true_rate(mic, reference, rates, lambda: None)):
            return _first_pass(near, far, (rates[0], round(truly)), is_stated=False)
        return offsets, rates[1]


def cancel_echo(mic: ArrayLike, reference: ArrayLike, sample_rate: int, **options: object) -> np.ndarray:
    """Remove the echo from a whole recording. The result is aligned with `mic`, in its shape and dtype.

    The two may differ in length, start up to 30 s apart, and slip by as much at any place.
    Options are those of `EchoCanceller`.
    """
    reference_rate = options.pop("reference_rate", None)
    canceller = EchoCanceller(sample_rate, **options)  # type: ignore[arg-type]  # it checks them
    mic, rate = np.asarray(mic), canceller.sample_rate
    near = channels_first("mic", mic, MOST_MIC_CHANNELS)
    far = channels_first("reference", np.asarray(reference), MOST_REFERENCE_CHANNELS)
    far_rate, offsets = REFERENCE_RATE.check(reference_rate) or rate, OffsetMap([], False)
    if options.get("delay_ms") is None:
        offsets, far_rate = _first_pass(near, far, (rate, int(far_rate)))
    if far_rate != rate:
        far = soxr.resample(np.where(abs(far) <= LARGEST, far, 0).T, far_rate, rate).T

    def readers() -> tuple[BlockReader, BlockReader]:
        return BlockReader(_blocks(near), len(near)), BlockReader(_blocks(far), len(far))

    warm = bool(options.get("adaptation_control", True))
    pieces = [piece.output.T for piece in cancelled(canceller, readers, len(mic), offsets, BLOCK, warm)]
    return as_given(np.concatenate([near[:, :0], *pieces], axis=1), mic)
