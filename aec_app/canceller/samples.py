"""The forms that a caller's samples come in, and go back in."""

from typing import TypeGuard

import numpy as np

Bytes = bytes | bytearray | memoryview
INT16_SCALE = np.float32(32768)


def is_bytes(block: object) -> TypeGuard[Bytes]:
    return isinstance(block, bytes | bytearray) or (isinstance(block, memoryview) and block.format[-1] in "Bbch")


class SampleReader:
    """Arrays pass as they are. Bytes are 16-bit mono with the low byte first, and a network cuts them anywhere."""

    def __init__(self) -> None:
        self._half_sample = b""

    def peek(self, block: object) -> np.ndarray:
        """The whole samples that this block completes."""
        if not is_bytes(block):
            return np.asarray(block)
        raw = self._half_sample + bytes(block)
        return np.frombuffer(raw, "<i2", len(raw) // 2)

    def read(self, block: object) -> np.ndarray:
        """As `peek`, and move on."""
        samples = self.peek(block)
        if is_bytes(block):
            self._half_sample = (self._half_sample + bytes(block))[2 * len(samples) :]
        return samples


def channels_first(name: str, signal: np.ndarray, most_channels: int) -> np.ndarray:
    """A copy of a block as contiguous float32, shaped (channels, frames)."""
    if signal.ndim not in (1, 2):
        raise ValueError(f"{name} must be shaped (frames,) or (frames, channels), not {signal.shape}")
    if signal.ndim == 2 and not 1 <= signal.shape[1] <= most_channels:
        raise ValueError(
            f"{name} is shaped {signal.shape}, but must be (frames, channels) with 1 to {most_channels} channels"
        )
    rows = signal[None] if signal.ndim == 1 else signal.T
    if signal.dtype == np.float32:
        return np.array(rows, order="C")
    if signal.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.array(rows, np.float32, order="C")
    if signal.dtype.kind == "i" and signal.dtype.itemsize == 2:
        return np.ascontiguousarray(rows / INT16_SCALE)
    raise TypeError(f"{name} must be float in [-1, 1] or int16, not {signal.dtype}")


def as_given(rows: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The reverse of `channels_first`."""
    if given.dtype.kind == "i":
        rows = np.maximum(np.minimum(np.rint(rows * INT16_SCALE), INT16_SCALE - 1), -INT16_SCALE)
    return np.ascontiguousarray(rows[0] if given.ndim == 1 else rows.T, given.dtype)
