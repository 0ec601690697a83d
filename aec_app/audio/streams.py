"""PortAudio streams whose failures reach someone, and whose callbacks are timed."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .bridge import ClockBridge
from .devices import Device, portaudio, routed

BLOCK_S = 0.01
BUFFER_S = 0.06  # asked of the device. With 40 ms, PulseAudio's own buffer runs dry and slips samples
FIRST_CALLBACK_S = 6.0  # a sound server can take seconds to start a stream
STALL_S = 1.0
SETTLING_S = 0.5  # a stream's start raises flags that mean no lost sound
TIMING_BIN_S = 1e-5
TIMING_BINS = 10000
LOAD_MEMORY = 0.98

Handler = Callable[..., None]  # takes the input block, the output block, or both


class WatchedStream:
    """An input, an output, or both, on `devices` in that order."""

    def __init__(self, devices: list[Device], channels: list[int], rate: int, handler: Handler) -> None:
        sounddevice = portaudio()
        self._handler, self._devices, self._rate = handler, devices, rate
        self.dropouts, self.load, self.frames = 0, 0.0, 0
        self._error: BaseException | None = None
        self._timings = np.zeros(TIMING_BINS, np.int64)
        self._abort = sounddevice.CallbackAbort
        if len(devices) == 2:
            kind = sounddevice.Stream
        else:
            kind = sounddevice.InputStream if devices[0].direction == "input" else sounddevice.OutputStream
        indices = [device.index for device in devices]
        with routed(*devices):
            self._stream = kind(
                samplerate=rate, blocksize=round(BLOCK_S * rate), dtype="float32", latency=BUFFER_S,
                device=indices if len(devices) == 2 else indices[0],
                channels=channels if len(devices) == 2 else channels[0], callback=self._callback,
            )  # fmt: skip
        self._deadline = float("inf")

    def _callback(self, *arguments: Any) -> None:
        *blocks, frames, _, status = arguments
        started = time.perf_counter()
        try:
            self._handler(*blocks)
        except BaseException as error:  # PortAudio would end the stream and tell no one
            self._error = error
            raise self._abort from error
        spent = time.perf_counter() - started
        self._timings[min(int(spent / TIMING_BIN_S), TIMING_BINS - 1)] += 1
        self.load += (1 - LOAD_MEMORY) * (spent * self._rate / max(frames, 1) - self.load)
        self.dropouts += bool(status) and self.frames > SETTLING_S * self._rate
        self.frames += frames
        self._deadline = time.monotonic() + (STALL_S if self.frames > SETTLING_S * self._rate else FIRST_CALLBACK_S)

    def start(self) -> None:
        self._deadline = time.monotonic() + FIRST_CALLBACK_S
        with routed(*self._devices):
            self._stream.start()

    def close(self) -> None:
        self._stream.close()

    def failure(self) -> str | None:
        """There is no unplug event, so a device is lost when its callbacks stop."""
        if self._error:
            return f"the audio callback failed: {self._error!r}"
        if time.monotonic() > self._deadline or (self.frames and not self._stream.active):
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
