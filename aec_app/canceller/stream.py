"""The streaming canceller: the one object behind live audio, files, the simulated room and benchmarks."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .channel import Channel
from .framing.filterbank import FilterBank
from .options import DEFAULT_ALGORITHM, MOST_MIC_CHANNELS, MOST_REFERENCE_CHANNELS, Options
from .player.follower import Follower
from .player.script import Script
from .resampling import Resampler
from .samples import Bytes, as_given, as_samples, channels_first, is_bytes, is_plain
from .suppression.weights import trained
from .telemetry import Telemetry, snapshot
from .width import Width

ROUNDING_FRAMES = 2  # by which a reference at another rate may be longer or shorter than its block of the microphone


class EchoCanceller:
    """Removes the echo of a loudspeaker's signal, the reference, from a microphone's.

    Further keywords are `reference_rate`, `noise_suppression`, `gain_control`, `tracking`, `tail_ms`, `delay_ms`,
    `t60_ms`, `adaptation_control` and the algorithm's own parameters. The constructor compiles or loads the kernels,
    so `process` never has to. Set `frozen` to stop adapting. One thread at a time may use an instance,
    but any other may call `queue_reference` and `clear_reference`.
    """

    def __init__(
        self, sample_rate: int, algorithm: str = DEFAULT_ALGORITHM, engine: str = "subband",
        suppression: str = "moderate", **options: object,
    ) -> None:  # fmt: skip
        self._options = Options.checked(
            sample_rate, algorithm=algorithm, engine=engine, suppression=suppression, **options
        )
        self._bank = FilterBank(self._options.sample_rate)
        self._reference_rate = self._options.reference_rate or self._options.sample_rate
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
        """Forget all that was heard, learned and queued."""
        self._script = Script(self._reference_rate, self.sample_rate)
        self._build(1, 1)

    def _build(self, microphones: int, loudspeakers: int, is_paired: bool = True) -> None:
        may_narrow = (
            loudspeakers == 2 and is_paired and self._options.engine == "subband" and self._options.adaptation_control
        )
        self._width, inputs = Width(self.sample_rate) if may_narrow else None, 1 if may_narrow else loudspeakers
        self._channels = [Channel(self._options, self._bank, inputs, trained()) for _ in range(microphones)]
        self._counts, rates = (microphones, loudspeakers), (self._reference_rate, self.sample_rate)
        self._resampler = Resampler(*rates, loudspeakers) if rates[0] != rates[1] else None
        self._follower = Follower(self._script, self._channels, self.sample_rate)

    def queue_reference(self, block: ArrayLike | Bytes) -> None:
        """Take what will be played, of any length and at `reference_rate`, for `process` to draw from."""
        self._script.add(channels_first("reference", as_samples("reference", block), MOST_REFERENCE_CHANNELS))

    def clear_reference(self) -> None:
        """Playback was interrupted: draw no more of what is queued, unless the player is heard to go on."""
        self._script.clear()

    @overload
    def process(self, mic: Bytes, reference: ArrayLike | Bytes | None = None) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def process(self, mic: ArrayLike, reference: ArrayLike | Bytes | None = None) -> np.ndarray: ...
    def process(self, mic: ArrayLike | Bytes, reference: ArrayLike | Bytes | None = None) -> np.ndarray | bytes:
        """Cancel the echo in the next block, of any length. The result has `mic`'s shape and dtype, or is bytes.

        With no reference, the queued speech serves, from wherever in it the player is heard to be.
        """
        if is_plain(mic) and (plain := self._plain_reference(reference)) is not None and len(mic) == len(plain):
            out = np.empty(len(mic), np.float32)
            self._channels[0].process(mic, plain[None], out, bool(self.frozen))
            return out
        given = as_samples("mic", mic)
        near = channels_first("mic", given, MOST_MIC_CHANNELS)
        far = None if reference is None else self._paired(reference, len(given))
        out = self._cancel(near, far) if len(given) else near
        return as_given(out, given).tobytes() if is_bytes(mic) else as_given(out, given)

    def _plain_reference(self, reference: object) -> np.ndarray | None:
        """For the usual blocks, which need no converting. After a sleep each step of NumPy's is dear."""
        if self._resampler or self._counts[0] > 1:
            return None
        if self._width and len(self._channels[0].path.intake.reference) == 1:
            return self._width.as_mono(reference)
        return reference if self._counts[1] == 1 and is_plain(reference) else None

    def _paired(self, reference: object, frames: int) -> np.ndarray:
        far = channels_first("reference", as_samples("reference", reference), MOST_REFERENCE_CHANNELS)
        if not self._resampler and far.shape[1] != frames:
            raise ValueError(f"mic has {frames} frames and reference {far.shape[1]}; they must be equal")
        if abs(far.shape[1] - (due := frames * self._reference_rate / self.sample_rate)) > ROUNDING_FRAMES:
            raise ValueError(
                f"mic has {frames} frames, which last as long as {due:.0f} of the reference "
                f"at {self._reference_rate} Hz, not {far.shape[1]}; queue_reference() takes any length"
            )
        return far

    def _expect(self, microphones: int, loudspeakers: int, is_paired: bool = True) -> None:
        if (microphones, loudspeakers) != self._counts:
            if self._channels[0].path.intake.samples:
                raise ValueError(
                    f"this stream began with {self._counts[0]} microphone and {self._counts[1]} reference "
                    f"channels, not {microphones} and {loudspeakers}; call reset() to start another"
                )
            self._build(microphones, loudspeakers, is_paired)

    def _cancel(self, near: np.ndarray, far: np.ndarray | None) -> np.ndarray:
        self._expect(
            len(near), self._script.settle_channels(self._counts[1]) if far is None else len(far), far is not None
        )
        out = np.empty_like(near)
        if far is None:
            self._set_width(self._counts[1])
            self._follower.process(near, out, bool(self.frozen))
            return out
        far = self._resampler.convert_exactly(far, near.shape[1]) if self._resampler else far
        for start, stop, width in self._width.pieces(far) if self._width else [(0, far.shape[1], len(far))]:
            self._set_width(width)
            piece = np.ascontiguousarray(far[:width, start:stop])
            for index, channel in enumerate(self._channels):
                channel.process(near[index, start:stop], piece, out[index, start:stop], bool(self.frozen))
        return out

    def _set_width(self, width: int) -> None:
        for channel in self._channels if width != len(self._channels[0].path.intake.reference) else ():
            channel.aligner.set_width(width)

    def _doubt_delay(self, is_in_doubt: bool) -> None:
        """After a gap in both signals, hold a new sound back for a moment, in case the delay has moved."""
        for channel in self._channels:
            channel.path.hold.is_lost = is_in_doubt and channel.path.presence.found

    def _switch_suppressor(self, on: bool) -> None:
        """At once, with all else as it is."""
        for suppressor in (channel.path.suppressor for channel in self._channels):
            suppressor.is_on = on and (suppressor.removes_echo or suppressor.removes_noise)

    def _expect_return(self, microphones: int, loudspeakers: int) -> None:
        """Before the first block: the user's own voice will come back in the reference, within the filters' reach."""
        self._expect(microphones, loudspeakers)
        for channel in self._channels:
            channel.aligner.scout.expects_return = channel.path.watch.is_returned = True

    def _rewind(self, frames: int) -> None:
        """Keep what was learned, for a stream that starts again so many frames earlier."""
        for channel in self._channels:
            channel.rewind(frames)

    def _succeed(self, other: "EchoCanceller") -> None:
        """Before the first block, take over another's finding that there is no echo, and mute no voice on trust."""
        self._expect(*other._counts)
        for mine, theirs in zip(self._channels, other._channels, strict=True):
            if not theirs.path.presence.found:
                mine.path.exposure.trust = theirs.path.exposure.trust
                mine.path.exposure.searched_power = theirs.path.exposure.searched_power

    def telemetry(self, channel: int = 0) -> Telemetry:
        """A snapshot of one microphone channel's state."""
        chosen = self._channels[channel]
        return snapshot(chosen.path, chosen.aligner.scout.search.account, self.sample_rate, self._follower.heard_ms)

    def impulse_response(self, channel: int = 0) -> np.ndarray:
        """The estimated echo path, delay included: the echo is the reference convolved with it.

        Shaped (samples,), or (samples, 2) for a stereo reference.
        """
        response = self._channels[channel].impulse_response()
        return (
            response[:, 0] if self._counts[1] == 1 else np.tile(response / 2, 2) if response.shape[1] == 1 else response
        )
