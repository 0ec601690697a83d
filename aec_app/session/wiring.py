"""Connects real devices to a rack of cancellers."""

from dataclasses import dataclass

import numpy as np
import soxr

from ..audio.bridge import MARGIN_S, ClockBridge
from ..audio.devices import find_device, portaudio, same_loudspeaker
from ..audio.far_end import FarEnd
from ..audio.ring import Ring
from ..audio.streams import Sender, WatchedStream
from ..canceller.options import SAMPLE_RATE
from ..errors import Refusal
from .rack import Rack

BRIDGED_MIC_DELAY_MS = 1000 * MARGIN_S + 40  # so that a reference which crossed a bridge still leads its echo


@dataclass(frozen=True)
class LiveSpec:
    """Devices are parts of names, None for the default. With a `reference` device, nothing is played."""

    input: str | None = None
    output: str | None = None
    play: str = "speech"
    reference: str | None = None
    send: str | None = None
    allow_feedback: bool = False
    sample_rate: int | None = None
    mic_delay_ms: float | None = None


class Wiring:
    """The microphone's callback runs the rack. Any stream on another clock joins it over a bridge."""

    def __init__(self, spec: LiveSpec) -> None:
        self._mic = mic = find_device(spec.input, "input")
        captured = spec.reference is not None
        self._far = far = find_device(spec.reference, "input") if captured else find_device(spec.output, "output")
        self._send = find_device(spec.send, "output") if spec.send else None
        loudspeakers = [far, find_device(spec.output, "output")] if captured and spec.output else [far]
        if self._send and not spec.allow_feedback and any(same_loudspeaker(self._send, d) for d in loudspeakers):
            raise Refusal(
                f"{self._send.label} is the loudspeaker being cancelled, so the microphone could howl through it; "
                "send to headphones or a virtual microphone, or insist with --allow-feedback"
            )
        rate = spec.sample_rate or int(min(max(mic.rate, SAMPLE_RATE.low), SAMPLE_RATE.high))
        self._duplex = not captured and mic.host_api == far.host_api and (spec.sample_rate or far.rate) == rate
        self._far_rate = rate if self._duplex else far.rate
        self._player = None if captured else FarEnd(spec.play, self._far_rate, far.channels)
        self.warnings = self._player.warnings if self._player else []
        self.rack = Rack(rate, self._player.channels if self._player else min(far.channels, 2))
        usual_delay_ms = 0 if self._duplex else BRIDGED_MIC_DELAY_MS
        self._hold = round(rate * (usual_delay_ms if spec.mic_delay_ms is None else spec.mic_delay_ms) / 1000)
        self._held = Ring(self._hold + rate, 1)
        self._bridge = None if self._duplex else ClockBridge(far.rate, rate, self.rack.loudspeakers)
        self._sender: Sender | None = None
        self.streams: list[WatchedStream] = []

    def start(self) -> None:
        rate, far_channels = self.rack.rate, [min(self._far.channels, 2)]
        if self._duplex:
            self.streams = [WatchedStream([self._mic, self._far], [1, *far_channels], rate, self._play_and_cancel)]
        else:
            handler = self._play_across if self._player else self._capture_across
            self.streams = [
                WatchedStream([self._mic], [1], rate, self._cancel_across),
                WatchedStream([self._far], far_channels, self._far_rate, handler),
            ]
        if self._send:
            self._sender = Sender(self._send, rate)
            self.streams.append(self._sender.stream)
        for stream in reversed(self.streams):
            stream.start()

    def _cancel(self, mic: np.ndarray, reference: np.ndarray) -> None:
        if self._hold:
            self._held.write(mic)
            mic = self._held.read(self._held.written - self._hold - len(mic), self._held.written - self._hold)
        output = self.rack.process(mic, reference)
        if self._sender:
            self._sender.bridge.write(output)

    def _play(self, out: np.ndarray) -> np.ndarray:
        assert self._player
        out[:] = reference = self._player.next_block(len(out))
        return reference

    def _play_and_cancel(self, mic: np.ndarray, out: np.ndarray) -> None:
        self._cancel(mic, self._play(out))

    def _play_across(self, out: np.ndarray) -> None:
        self._capture_across(self._play(out))

    def _capture_across(self, reference: np.ndarray) -> None:
        assert self._bridge
        self._bridge.write(reference)

    def _cancel_across(self, mic: np.ndarray) -> None:
        assert self._bridge
        reference = np.empty((len(mic), self.rack.loudspeakers), np.float32)
        self._bridge.read(reference)
        self._cancel(mic, reference)

    @property
    def _bridges(self) -> list[ClockBridge]:
        return [bridge for bridge in (self._bridge, self._sender and self._sender.bridge) if bridge]

    @property
    def dropouts(self) -> int:
        return sum(stream.dropouts for stream in self.streams) + sum(bridge.dropouts for bridge in self._bridges)

    @property
    def latency_ms(self) -> float:
        """From the microphone's callback to the sender's, without the devices' own buffers."""
        sending = self._sender.bridge.backlog_s if self._sender else 0.0
        return 1000 * ((self._hold + self.rack.latency) / self.rack.rate + sending)

    def replay(self, samples: np.ndarray) -> None:
        """Play through the loudspeaker as the far end, so that it is cancelled like any other."""
        if self._player:
            self._player.interject(soxr.resample(samples, self.rack.rate, self._far_rate))
        else:
            portaudio().play(samples, self.rack.rate)

    def close(self) -> None:
        if self._player:
            self._player.close()
        for stream in self.streams:
            stream.close()

    def poll(self) -> str | None:
        """Why the audio has stopped, if it has."""
        return next(filter(None, (stream.poll() for stream in self.streams)), None)

    @property
    def load(self) -> float:
        return self.streams[0].load
