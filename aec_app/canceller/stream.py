"""The streaming canceller: the one object behind live audio, files, the simulated room and benchmarks."""

import threading
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .channel import Channel
from .network.weights import trained
from .options import DEFAULT_ALGORITHM, MOST_MIC_CHANNELS, MOST_REFERENCE_CHANNELS, Options
from .playout.queue import ReferenceQueue
from .playout.tracker import PlayoutTracker
from .resampling import Resampler
from .samples import Bytes, SampleReader, as_given, channels_first, is_bytes
from .snapshot import FilterSnapshot
from .stereo import StereoDetector
from .stft.filterbank import FilterBank
from .telemetry import Telemetry, read_telemetry

ROUNDING_FRAMES = 2  # by which a reference at another rate may be longer or shorter than its block of the microphone


class EchoCanceller:
    """Removes the echo of a loudspeaker's signal, the reference, from a microphone's.

    The constructor compiles or loads the kernels, so `process` never has to. Set `frozen` to stop adapting.
    One thread at a time may call `process`. Any other may queue or clear the reference, and read the telemetry and
    the impulse response.

    Args:
        sample_rate: Of the microphone, 8000 to 96000 Hz.
        algorithm: The adaptive filter's law, one of `filters.names()`.
        engine: "subband" runs the law in every STFT bin. "fullband" runs it on the samples, for short paths.
        suppression: Of the echo that the filter leaves: "off", "light", "moderate" or "strong".
            Only "strong" also mutes the room between words.
        reference_rate: The reference's sample rate, if it differs.
        noise_suppression: Also lower fans, hum, keyboards and music, echo or not.
        gain_control: Bring the near end's talk to one level (AGC).
        tracking: "assisted" speeds the filter up when the room changes. "paper" leaves that to the law alone.
        tail_ms: The length of echo that the filter covers. By default 240 ms, or 256 taps in the fullband engine.
        delay_ms: A fixed delay of the echo. By default it is estimated, and followed as the clocks drift.
        t60_ms: The room's reverberation time, which sets how fast the taps are expected to decay.
        adaptation_control: False runs the law as its paper has it, unprotected from double talk.
        **parameters: The algorithm's own, which `filters.describe(algorithm).parameters` lists.

    Raises:
        ValueError: For an unknown option or a value out of range. It gives the valid ones.

    Example:
        >>> aec = EchoCanceller(48000)
        >>> mic, reference = np.zeros((2, 480), np.float32)
        >>> aec.process(mic, reference).shape
        (480,)
    """

    def __init__(
        self,
        sample_rate: int,
        algorithm: str = DEFAULT_ALGORITHM,
        engine: str = "subband",
        suppression: str = "moderate",
        *,
        reference_rate: int | None = None,
        noise_suppression: bool = False,
        gain_control: bool = False,
        tracking: str = "assisted",
        tail_ms: float | None = None,
        delay_ms: float | None = None,
        t60_ms: float | None = None,
        adaptation_control: bool = True,
        **parameters: float | None,
    ) -> None:
        self._options = Options.checked(
            sample_rate, algorithm=algorithm, engine=engine, suppression=suppression, reference_rate=reference_rate,
            noise_suppression=noise_suppression, gain_control=gain_control, tracking=tracking, tail_ms=tail_ms,
            delay_ms=delay_ms, t60_ms=t60_ms, adaptation_control=adaptation_control, **parameters,
        )  # fmt: skip
        self._bank = FilterBank(self._options.sample_rate)
        self._reference_rate = self._options.reference_rate or self._options.sample_rate
        self._lock = threading.Lock()  # held through a block, so that other threads see the state between two
        self._frozen = False
        self.reset()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def sample_rate(self) -> int:
        """As it was given."""
        return self._options.sample_rate

    @property
    def latency_samples(self) -> int:
        """By how much the output lags the microphone: 20 ms."""
        return self._bank.latency

    @property
    def frozen(self) -> bool:
        """Set it to stop adapting."""
        return self._frozen

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        if frozen != self._frozen:
            with self._lock:
                self._frozen = frozen
                for channel in self._channels:
                    channel.events.frozen = frozen

    def reset(self) -> None:
        """Forget all that was heard, learned and queued."""
        with self._lock:
            self._queue = ReferenceQueue(self._reference_rate, self.sample_rate)
            self._mic_reader, self._reference_reader, self._queue_reader = (SampleReader() for _ in range(3))
            self._build(1, 1)

    def _build(self, microphones: int, loudspeakers: int, is_paired: bool = True) -> None:
        options = self._options
        may_be_mono = loudspeakers == 2 and is_paired and options.engine == "subband" and options.adaptation_control
        self._stereo = StereoDetector(self.sample_rate) if may_be_mono else None
        inputs, rates = 1 if may_be_mono else loudspeakers, (self._reference_rate, self.sample_rate)
        self._channels = [Channel(options, self._bank, inputs, trained()) for _ in range(microphones)]
        self._counts = microphones, loudspeakers
        self._resampler = Resampler(*rates, loudspeakers) if rates[0] != rates[1] else None
        self._playout = PlayoutTracker(self._queue, self._channels, self.sample_rate)
        self._lone_channel = self._channels[0] if self._counts == (1, 1) and not self._resampler else None
        for channel in self._channels:
            channel.events.frozen = self._frozen

    def queue_reference(self, block: ArrayLike | Bytes) -> None:
        """Take what will be played, of any length and at `reference_rate`, for `process` to draw from."""
        self._queue.add(channels_first("reference", self._queue_reader.read(block), MOST_REFERENCE_CHANNELS))

    def clear_reference(self) -> None:
        """Playback was interrupted: draw no more of what is queued, unless the player is heard to go on."""
        self._queue_reader = SampleReader()
        self._queue.clear()

    @overload
    def process(self, mic: Bytes, reference: ArrayLike | Bytes | None = None) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def process(self, mic: ArrayLike, reference: ArrayLike | Bytes | None = None) -> np.ndarray: ...
    def process(self, mic: ArrayLike | Bytes, reference: ArrayLike | Bytes | None = None) -> np.ndarray | bytes:
        """Cancel the echo in the next block, of any length. How a stream is cut never changes the output.

        Args:
            mic: Float in [-1, 1] or int16, shaped (frames,) or (frames, channels); or bytes of 16-bit mono,
                which may end in mid-sample.
            reference: What was played in the same time, in one of those forms, with one channel or two.
                With none, the queued speech serves, from wherever in it the player is heard to be.

        Returns:
            The output in `mic`'s shape and dtype, `latency_samples` late. For bytes, their whole samples so far.
        """
        # After a sleep, each step of Python's takes as long as a stage. So the usual blocks get as few as can be.
        self._lock.acquire()
        try:
            if (channel := self._lone_channel) and (out := channel.process_plain(mic, reference)) is not None:
                return out
            return self._process_any(mic, reference)
        finally:
            self._lock.release()

    def _process_any(self, mic: ArrayLike | Bytes, reference: ArrayLike | Bytes | None) -> np.ndarray | bytes:
        left = self._as_mono(reference)
        if left is not None and (out := self._channels[0].process_plain(mic, left)) is not None:
            return out
        given = self._mic_reader.peek(mic)
        near = channels_first("mic", given, MOST_MIC_CHANNELS)
        far = None if reference is None else self._paired(reference, len(given))
        if len(given):
            self._cancel(near, far)
        self._mic_reader.read(mic)  # only now, so that a block which is refused changes nothing
        self._reference_reader.read(reference if is_bytes(reference) else b"")
        return as_given(near, given).tobytes() if is_bytes(mic) else as_given(near, given)

    def _as_mono(self, reference: object) -> np.ndarray | None:
        """A stereo reference's one sound, while it is run as mono."""
        if self._resampler or self._counts[0] > 1 or len(self._channels[0].stages.buffer.reference) > 1:
            return None
        return self._stereo.as_mono(reference) if self._stereo else None

    def _paired(self, reference: object, frames: int) -> np.ndarray:
        far = channels_first("reference", self._reference_reader.peek(reference), MOST_REFERENCE_CHANNELS)
        if not self._resampler and far.shape[1] != frames:
            raise ValueError(f"mic has {frames} frames and reference {far.shape[1]}; they must be equal")
        if abs(far.shape[1] - (due := frames * self._reference_rate / self.sample_rate)) > ROUNDING_FRAMES:
            raise ValueError(
                f"mic has {frames} frames, which last as long as {due:.0f} of the reference "
                f"at {self._reference_rate} Hz, not {far.shape[1]}; queue_reference() takes any length"
            )
        return far

    def _cancel(self, near: np.ndarray, far: np.ndarray | None) -> None:
        """In place."""
        counts = len(near), self._queue.settle_channels(self._counts[1]) if far is None else len(far)
        if counts != self._counts:
            if self._channels[0].stages.buffer.samples:
                raise ValueError(
                    f"this stream began with {self._counts[0]} microphone and {self._counts[1]} reference "
                    f"channels, not {counts[0]} and {counts[1]}; call reset() to start another"
                )
            self._build(*counts, is_paired=far is not None)
        if far is None:
            self._set_reference_channels(self._counts[1])
            self._playout.process(near)
            return
        far = self._resampler.convert_exactly(far, near.shape[1]) if self._resampler else far
        for start, stop, width in self._stereo.pieces(far) if self._stereo else [(0, far.shape[1], len(far))]:
            self._set_reference_channels(width)
            piece = far[:width, start:stop].ravel()
            for index, channel in enumerate(self._channels):
                channel.process(near[index, start:stop], piece)

    def _set_reference_channels(self, count: int) -> None:
        for channel in self._channels if count != len(self._channels[0].stages.buffer.reference) else ():
            channel.aligner.set_channels(count)

    def telemetry(self, channel: int = 0) -> Telemetry:
        """One microphone channel's state after the last block."""
        with self._lock:
            return read_telemetry(self._channels[channel], self.sample_rate, self._playout.heard_ms)

    def impulse_response(self, channel: int = 0) -> np.ndarray:
        """The estimated echo path, delay included: the echo is the reference convolved with it.

        Shaped (samples,), or (samples, 2) for a stereo reference.
        """
        with self._lock:
            snapshot = FilterSnapshot.of(self._channels[channel], self._counts[1])
        return snapshot.impulse_response()
