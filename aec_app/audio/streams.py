"""PortAudio streams whose failures reach someone, and whose callbacks are timed."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import Refusal
from .bridge import ClockBridge
from .creep import CreepWatch
from .devices import Device, portaudio, routed

BLOCK_S = 0.01
BUFFER_S = 0.06  # asked of the device. With 40 ms, PulseAudio's own buffer runs dry and slips samples
FIRST_CALLBACK_S = 6.0  # a sound server can take seconds to start a stream
STALL_S = 1.0
SLOW_POLL_S = 0.25  # a longer wait between two polls means that this process was stalled, and not the device
SETTLING_S = 0.5  # a stream's start raises flags that mean no lost sound
TIMING_BIN_S = 1e-5
TIMING_BINS = 10000
LOAD_MEMORY = 0.98

Handler = Callable[..., None]  # takes the input block, the output block, or both


class WatchedStream:
    """An input, an output, or both, on `devices` in that order."""

    def __init__(self, devices: list[Device], channels: list[int], rate: int, handler: Handler) -> None:
        self._handler, self._devices, self._channels, self._rate = handler, devices, channels, rate
        self.dropouts, self.load = 0, 0.0
        self._error: BaseException | None = None
        self._timings = np.zeros(TIMING_BINS, np.int64)
        self._abort = portaudio().CallbackAbort
        self._deadline, self._polled, self._called = float("inf"), time.monotonic(), 0.0
        self._reopening, self._creep = False, CreepWatch(BUFFER_S)
        self._open()

    def _open(self) -> None:
        sounddevice, devices, rate = portaudio(), self._devices, self._rate
        self._frames = 0
        self._creep.note_opening()
        if len(devices) == 2:
            kind = sounddevice.Stream
        else:
            kind = sounddevice.InputStream if devices[0].direction == "input" else sounddevice.OutputStream
        indices = [device.index for device in devices]
        with routed(*devices):
            self._stream = kind(
                samplerate=rate, blocksize=round(BLOCK_S * rate), dtype="float32", latency=BUFFER_S,
                device=indices if len(devices) == 2 else indices[0],
                channels=self._channels if len(devices) == 2 else self._channels[0], callback=self._callback,
            )  # fmt: skip

    def _callback(self, *arguments: Any) -> None:
        *blocks, frames, times, status = arguments
        started = time.perf_counter()
        try:
            self._handler(*blocks)
        except BaseException as error:  # PortAudio would end the stream and tell no one
            self._error = error
            raise self._abort from error
        spent = time.perf_counter() - started
        self._timings[min(int(spent / TIMING_BIN_S), TIMING_BINS - 1)] += 1
        self.load += (1 - LOAD_MEMORY) * (spent * self._rate / max(frames, 1) - self.load)
        settled = self._frames > SETTLING_S * self._rate
        if status and settled:
            self.dropouts += 1
        if len(blocks) == 2:
            round_trip_s = times.outputBufferDacTime - times.inputBufferAdcTime
            self._creep.note_block(round_trip_s, started - self._called, bool(status) and settled)
        self._frames, self._called = self._frames + frames, started
        self._deadline = time.monotonic() + (STALL_S if settled else FIRST_CALLBACK_S)

    def start(self) -> None:
        with routed(*self._devices):
            self._stream.start()
        self._deadline = time.monotonic() + FIRST_CALLBACK_S

    def close(self) -> None:
        if not self._reopening:
            self._stream.close()

    def _reopen(self) -> None:
        with contextlib.suppress(Refusal):  # the device is gone, and the deadline will say so
            self._stream.close()
            self._open()
            self.start()
            self._reopening = False

    def _needs_reopening(self) -> bool:
        """PortAudio can end a stream on an underrun."""
        return self._creep.has_crept or (self._frames > 0 and not self._stream.active)

    def poll(self) -> str | None:
        """Mend the stream, or say why it has failed. There is no unplug event: a lost device's callbacks stop."""
        if self._error:
            return f"the audio callback failed: {self._error!r}"
        now = time.monotonic()
        if now - self._polled > SLOW_POLL_S:
            self._deadline = max(self._deadline, now + STALL_S)
        self._polled = now
        if not self._reopening and self._needs_reopening():
            self._reopening, self.dropouts = True, self.dropouts + 1
            threading.Thread(target=self._reopen, daemon=True).start()  # closing a lost device can hang
        if now > self._deadline:
            names = " or ".join(dict.fromkeys(device.label for device in self._devices))
            return f"lost the sound device {names}; reconnect it and start again"
        return None

    def block_time_ms(self, quantile: float) -> float:
        counts = np.cumsum(self._timings)
        return float(1000 * TIMING_BIN_S * (np.searchsorted(counts, quantile * counts[-1]) + 1))


class Sender:
    """Plays a mono signal that is made on another clock."""

    def __init__(self, device: Device, rate: int) -> None:
        self.bridge = ClockBridge(rate, device.rate, 1)
        self.stream = WatchedStream([device], [min(device.channels, 2)], device.rate, self._play)

    def _play(self, out: np.ndarray) -> None:
        mono = np.empty((len(out), 1), np.float32)
        self.bridge.read(mono)
        np.clip(mono, -1, 1, out=out)
