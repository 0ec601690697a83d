"""The streaming canceller: the one object behind live audio, files, the simulated room and benchmarks."""

from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from .channel import Channel
from .framing.filterbank import FilterBank
from .options import DEFAULT_ALGORITHM, MOST_MIC_CHANNELS, MOST_REFERENCE_CHANNELS, Options
from .suppression.weights import trained
from .telemetry import Telemetry, snapshot

FLOAT32 = np.dtype(np.float32)
INT16_SCALE = np.float32(32768)


def _is_plain(block: object) -> TypeGuard[np.ndarray]:
    """Whether the kernel can read a block where it lies."""
    return type(block) is np.ndarray and block.dtype is FLOAT32 and block.strides == (4,) and block.flags.carray


def channels_first(name: str, signal: np.ndarray, most_channels: int) -> np.ndarray:
    """A block as contiguous float32, shaped (channels, frames)."""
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


class EchoCanceller:
    """Removes the echo of a loudspeaker's signal, the reference, from a microphone's.

    Further keywords are `tail_ms`, `delay_ms`, `t60_ms`, `adaptation_control` and the algorithm's own
    parameters. The constructor compiles or loads the kernels, so `process` never has to.
    Set `frozen` to stop adapting. One thread at a time may use an instance.
    """

    def __init__(
        self, sample_rate: int, algorithm: str = DEFAULT_ALGORITHM, engine: str = "subband",
        suppression: str = "moderate", **options: object,
    ) -> None:  # fmt: skip
        self._options = Options.checked(
            sample_rate, algorithm=algorithm, engine=engine, suppression=suppression, **options
        )
        self._bank = FilterBank(self._options.sample_rate)
        self.frozen = False
        self.reset()

    @property
    def sample_rate(self) -> int:
        return self._options.sample_rate

    @property
    def latency_samples(self) -> int:
        """By how much the output lags the microphone: 20 ms."""
        return self._bank.latency

    def reset(self) -> None:
        """Forget all that was heard and learned."""
        self._build(1, 1)

    def _build(self, microphones: int, loudspeakers: int) -> None:
        self._channels = [Channel(self._options, self._bank, loudspeakers, trained()) for _ in range(microphones)]
        self._counts = microphones, loudspeakers

    def process(self, mic: ArrayLike, reference: ArrayLike) -> np.ndarray:
        """Cancel the echo in the next block, of any length. The result has `mic`'s shape and dtype."""
        if self._counts == (1, 1) and _is_plain(mic) and _is_plain(reference) and len(mic) == len(reference):
            out = np.empty(len(mic), np.float32)
            self._channels[0].process(mic, reference[None], out, bool(self.frozen))
            return out
        mic = np.asarray(mic)
        near = channels_first("mic", mic, MOST_MIC_CHANNELS)
        far = channels_first("reference", np.asarray(reference), MOST_REFERENCE_CHANNELS)
        if near.shape[1] != far.shape[1]:
            raise ValueError(f"mic has {near.shape[1]} frames and reference {far.shape[1]}; they must be equal")
        if (len(near), len(far)) != self._counts and len(mic):
            if self._channels[0].path.intake.samples:
                raise ValueError(
                    f"this stream began with {self._counts[0]} microphone and {self._counts[1]} reference "
                    f"channels, not {len(near)} and {len(far)}; call reset() to start another"
                )
            self._build(len(near), len(far))
        out = np.empty_like(near)
        for index in range(len(near) if len(mic) else 0):
            self._channels[index].process(near[index], far, out[index], bool(self.frozen))
        if mic.dtype.kind == "i":
            out = np.clip(np.rint(out * INT16_SCALE), -INT16_SCALE, INT16_SCALE - 1)
        return np.ascontiguousarray(out[0] if mic.ndim == 1 else out.T, mic.dtype)

    def telemetry(self, channel: int = 0) -> Telemetry:
        """A snapshot of one microphone channel's state."""
        return snapshot(self._channels[channel].path, self.sample_rate)

    def impulse_response(self, channel: int = 0) -> np.ndarray:
        """The estimated echo path, delay included: the echo is the reference convolved with it.

        Shaped (samples,), or (samples, 2) for a stereo reference.
        """
        response = self._channels[channel].impulse_response()
        return response[:, 0] if response.shape[1] == 1 else response
