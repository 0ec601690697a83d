"""Echo cancellation for a Pipecat pipeline. Needs the `pipecat` extra; docs/agents.md shows its use."""

import asyncio

import numpy as np

from .canceller.options import SAMPLE_RATE
from .canceller.stream import EchoCanceller

try:
    from pipecat.audio.filters.base_audio_filter import BaseAudioFilter
    from pipecat.audio.utils import create_stream_resampler
    from pipecat.frames.frames import (
        FilterControlFrame,
        FilterEnableFrame,
        Frame,
        InterruptionFrame,
        OutputAudioRawFrame,
    )
    from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
except ImportError as error:
    raise ImportError(f'{error}; install Pipecat with: pip install "path/to/aec-app[pipecat]"') from error

__all__ = ["EchoFilter"]

USUAL_OUTPUT_RATE = 24000  # Pipecat's default


class EchoFilter(BaseAudioFilter):
    """Give it to the transport as `audio_in_filter`, and put `reference()` just before the transport's output.

    The keywords are those of `EchoCanceller`. The microphone must be mono.
    """

    def __init__(self, reference_rate: int = USUAL_OUTPUT_RATE, **options: object) -> None:
        self._reference_rate, self._options, self._enabled = reference_rate, options, True
        self._resampler = create_stream_resampler()
        self.canceller: EchoCanceller | None = None  # while the pipeline runs
        # This checks the options, and compiles: a pipeline would not wait for that as it starts.
        self._build(int(SAMPLE_RATE.low))

    def _build(self, sample_rate: int) -> EchoCanceller:
        return EchoCanceller(sample_rate, reference_rate=self._reference_rate, **self._options)  # type: ignore[arg-type]

    def reference(self) -> FrameProcessor:
        """A processor that shows the canceller what the bot will say, and passes every frame on."""
        return _Tap(self)

    async def start(self, sample_rate: int) -> None:
        self.canceller = await asyncio.to_thread(self._build, sample_rate)

    async def stop(self) -> None:
        self.canceller = None

    async def process_frame(self, frame: FilterControlFrame) -> None:
        if isinstance(frame, FilterEnableFrame):
            self._enabled = frame.enable

    async def filter(self, audio: bytes) -> bytes:
        cleaned = self.canceller.process(audio) if self.canceller else audio  # it keeps pace even while disabled
        return cleaned if self._enabled else audio

    async def _watch(self, frame: Frame) -> None:
        if self.canceller and isinstance(frame, InterruptionFrame):
            self.canceller.clear_reference()
        elif self.canceller and isinstance(frame, OutputAudioRawFrame):
            mono = np.frombuffer(frame.audio, "<i2").reshape(-1, frame.num_channels).mean(axis=1).astype("<i2")
            self.canceller.queue_reference(
                await self._resampler.resample(mono.tobytes(), frame.sample_rate, self._reference_rate)
            )


class _Tap(FrameProcessor):
    def __init__(self, echo_filter: EchoFilter) -> None:
        super().__init__()
        self._echo_filter = echo_filter

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if direction == FrameDirection.DOWNSTREAM:
            await self._echo_filter._watch(frame)
        await self.push_frame(frame, direction)
