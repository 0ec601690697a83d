"""PortAudio streams whose failures reach someone."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..clocks.bridge import ClockBridge
from .latency_creep import CreepWatch
from .listing import extra_settings, portaudio, routed
from .loopback import LoopbackRecorder
from .naming import SERVER, Device

BLOCK_S = 0.01
LONGEST_BUFFER_S = 0.1
# Asked of the device. ALSA's way to a sound server runs dry and slips samples with 40 ms.
BUFFERS_S, ALSA_BUFFERS_S = (0.03, 0.06, LONGEST_BUFFER_S), (0.06, LONGEST_BUFFER_S)
BURST = 2 / 3  # share of its buffer that a device may ask for at once
DRY_BLOCKS, DRY_WINDOW_S = 3, 30  # so many flagged blocks within so long ask for the next buffer
FIRST_CALLBACK_S = 6.0  # a sound server can take seconds to start a stream
STALL_S = 1.0
SLOW_POLL_S = 0.25  # a longer wait between two polls means that this process was stalled, and not the device
SETTLING_S = 0.5  # a stream's start raises flags that mean no lost sound

Handler = Callable[..., None]  # takes the input block, the output block, or both


def _buffers_s(device: Device) -> tuple[float, ...]:
    return ALSA_BUFFERS_S if device.host_api in ("ALSA", SERVER) else BUFFERS_S


def can_share_stream(mic: Device, loudspeaker: Device) -> bool:
    """To a sound server, a duplex stream plays only as fast as it hears: with nothing in hand, it slips or hangs.

    Any ALSA name but a card's may lead to one.
    """
    may_be_served = (d.server_name or (d.host_api == "ALSA" and "(hw:" not in d.name) for d in (mic, loudspeaker))
    return mic.host_api == loudspeaker.host_api and not any(may_be_served)


class WatchedStream:
    """An input, an output, or both, on `devices` in that order.

    All but `loss` is for the thread that made it: WASAPI binds a stream to its thread.
    """

    def __init__(self, devices: list[Device], channels: list[int], rate: int, handler: Handler) -> None:
        self._handler, self._devices, self._channels, self._rate = handler, devices, channels, rate
        self._buffers_s = list(_buffers_s(devices[0]))
        self.dropouts = 0
        self.error: BaseException | None = None
        self._abort = portaudio().CallbackAbort
        self._deadline, self._polled, self._called = math.inf, time.monotonic(), 0.0
        self._creep = CreepWatch(self._buffers_s[0])
        self._open()

    def _open(self) -> None:
        sounddevice, devices, rate = portaudio(), self._devices, self._rate
        self._frames, self._dry = 0, 0.0
        self._creep.note_opening()
        sides: dict[str, Sequence[object]] = {
            "device": [device.index for device in devices], "channels": self._channels,
            "extra_settings": [extra_settings(device) for device in devices],
        }  # fmt: skip
        kind = sounddevice.InputStream if devices[0].direction == "input" else sounddevice.OutputStream
        with routed(*devices):
            self._stream = (sounddevice.Stream if len(devices) == 2 else kind)(
                samplerate=rate, blocksize=round(BLOCK_S * rate), dtype="float32", latency=self._buffers_s[0],
                callback=self._callback, **(sides if len(devices) == 2 else {k: v[0] for k, v in sides.items()}),
            )  # fmt: skip

    @property
    def _is_settled(self) -> bool:
        return self._frames > SETTLING_S * self._rate

    def _callback(self, *arguments: Any) -> None:
        *blocks, frames, times, status = arguments
        started = time.perf_counter()
        try:
            self._handler(*blocks)
        except BaseException as error:  # PortAudio would end the stream and tell no one
            self.error = error
            raise self._abort from error
        settled = self._is_settled
        flagged = bool(status) and settled
        self.dropouts += flagged
        self._dry = max(self._dry - frames / self._rate / DRY_WINDOW_S, 0) + flagged
        if len(blocks) == 2:
            round_trip_s = times.outputBufferDacTime - times.inputBufferAdcTime
            self._creep.note_block(round_trip_s, started - self._called, flagged)
        self._frames, self._called = self._frames + frames, started
        self._deadline = time.monotonic() + (STALL_S if settled else FIRST_CALLBACK_S)

    def start(self) -> None:
        """Streams that end before their first block share one deadline."""
        self._deadline = min(self._deadline, time.monotonic() + FIRST_CALLBACK_S)
        with routed(*self._devices):
            self._stream.start()

    def close(self) -> None:
        self._stream.close()

    def mend(self) -> None:
        """Reopen a stream that runs dry, whose latency has crept, or that PortAudio has ended on an underrun."""
        if too_short := self._dry > DRY_BLOCKS - 1 and len(self._buffers_s) > 1:
            del self._buffers_s[0]
            self._creep = CreepWatch(self._buffers_s[0])
        if not self.error and (too_short or self._creep.has_crept or not self._stream.active):
            self.dropouts += self._is_settled
            self._reopen()

    def _reopen(self) -> None:
        """A server's device that has no stream dozes off for up to 2 s, and waking it can end the next stream too."""
        with contextlib.closing(self._stream) as old:
            old.abort()
            if not all(device.server_name for device in self._devices):
                old.close()  # a sound card takes one stream at a time
            self._deadline = math.inf if self._frames else self._deadline
            self._open()
            self.start()

    def loss(self) -> str | None:
        """Says so if the device is gone. There is no unplug event: a lost device's callbacks stop."""
        now = time.monotonic()
        if now - self._polled > SLOW_POLL_S:
            self._deadline = max(self._deadline, now + STALL_S)
        self._polled = now
        if now < self._deadline:
            return None
        return "lost the sound device " + " or ".join(dict.fromkeys(device.description for device in self._devices))


class LoopbackStream(WatchedStream):
    """Records what a loudspeaker plays. It plays silence there meanwhile, since an idle one delivers nothing."""

    def __init__(self, devices: list[Device], channels: list[int], rate: int, handler: Handler) -> None:
        super().__init__([replace(devices[0], direction="output")], channels, rate, lambda out: out.fill(0))
        self._recorder = LoopbackRecorder(devices[0], handler)

    def start(self) -> None:
        super().start()
        if not self._recorder.ident:  # it goes on while the silence is reopened
            self._recorder.start()

    def close(self) -> None:
        self._recorder.close()
        super().close()

    def loss(self) -> str | None:
        return f"lost the sound device {self._devices[0].description}" if self._recorder.is_lost else super().loss()


class Sender:
    """Plays a mono signal that is made on another clock."""

    def __init__(self, device: Device, rate: int) -> None:
        self.bridge = ClockBridge(rate, device.rate, BURST * _buffers_s(device)[0])
        self.stream = WatchedStream([device], [min(device.channels, 2)], device.rate, self._play)

    def _play(self, out: np.ndarray) -> None:
        np.clip(self.bridge.read(len(out)), -1, 1, out=out)
