"""Several cancellers on one signal, of which one is heard, all replaceable while the audio runs."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..canceller.framing.filterbank import FilterBank
from ..canceller.stream import EchoCanceller
from ..clocks.ring import Ring

MOST_LANES = 4
HISTORY_S = 14  # ten to replay, and a margin for a reader that is late
FADE_S = 0.03
HANDOVER_S = 0.03  # a new canceller is handed over once it is this close to the present


@dataclass(eq=False)
class Lane:
    """A canceller, and how many of the rack's frames it has taken."""

    options: dict[str, Any]
    canceller: EchoCanceller
    load: float
    position: int
    switches: tuple[bool, bool] | None = None  # the rack's, as they were last passed on


class Rack:
    """`process` belongs to the audio thread. Others steer it by `install` and by assigning `heard`, `bypass`
    and `frozen`, and read the rings. The output lags the microphone by `latency`, bypassed or not."""

    def __init__(self, rate: int, loudspeakers: int) -> None:
        self.rate, self.loudspeakers, self.latency = rate, loudspeakers, FilterBank(rate).latency
        self.reference = Ring(HISTORY_S * rate, loudspeakers)
        self.mic, self.output = Ring(HISTORY_S * rate, 1), Ring(HISTORY_S * rate, 1)
        self.lanes: Sequence[Lane] = ()
        self._replacing = threading.Lock()
        self.heard, self.bypass, self.frozen = 0, False, False
        self.is_in_doubt, self.suppresses = False, True  # the first is about the delay
        self._ramp = np.linspace(0, 1, round(FADE_S * rate), dtype=np.float32)[:, None]
        self._faded = len(self._ramp)
        self._from: Lane | None = None
        self._to: Lane | None = None

    def prepare(self, options: dict[str, Any], load: float, warm_up_s: float, after: Lane | None = None) -> Lane:
        """A new lane that has learned from the recent past and caught up. Not for the audio thread."""
        canceller = EchoCanceller(self.rate, **options)
        if after:
            canceller._succeed(after.canceller)
        start = max(self.mic.written - round(warm_up_s * self.rate) - 2 * self.latency, 0)
        lane = Lane(options, canceller, load, start)
        if start:  # two signals that set in at once share a click, which would pass for an echo
            lane.position += self.latency
            fade = np.hanning(2 * self.latency)[: self.latency, None].astype(np.float32)
            canceller.process(*(fade * ring.read(start, lane.position) for ring in (self.mic, self.reference)))
        self.catch_up([lane])
        return lane

    def forget(self) -> None:
        """Start afresh, for another room or device. Not while the audio runs."""
        with self._replacing:
            self.lanes = [self.prepare(lane.options, lane.load, 0) for lane in self.lanes]
        self._from = self._to = None

    def install(self, lanes: Sequence[Lane]) -> None:
        with self._replacing:  # or `forget` would bring the old settings back
            self.lanes = lanes

    def catch_up(self, lanes: Sequence[Lane]) -> None:
        """Bring lanes that are not yet installed close to the present."""
        step = round(HANDOVER_S * self.rate)
        for _ in range(10 * HISTORY_S * self.rate // step):  # bounded, for a lane that cannot keep pace
            late = [lane for lane in lanes if self.mic.written - lane.position > step]
            if not late:
                return
            for lane in late:
                self._advance(lane, lane.position + step)

    def _advance(self, lane: Lane, stop: int) -> np.ndarray:
        start, lane.position = lane.position, stop
        return lane.canceller.process(self.mic.read(start, stop), self.reference.read(start, stop))

    def process(self, mic: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Blocks are float32, shaped (frames, channels)."""
        lanes, frames = self.lanes, len(mic)
        self.reference.write(reference)
        self.mic.write(mic)
        now = self.mic.written
        wanted = None if self.bypass or not lanes else lanes[min(self.heard, len(lanes) - 1)]
        if wanted is not self._to and self._faded == len(self._ramp):
            self._from, self._to, self._faded = self._to, wanted, 0
        outputs: dict[Lane | None, np.ndarray] = {}
        for lane in (*lanes, self._from, self._to):
            if lane is not None and lane not in outputs:
                lane.canceller.frozen = self.frozen
                if lane.switches != (switches := (self.is_in_doubt, self.suppresses)):
                    lane.switches = switches
                    lane.canceller._doubt_delay(self.is_in_doubt)
                    lane.canceller._switch_suppressor(self.suppresses)
                if lane.position == now - frames:
                    lane.position, outputs[lane] = now, lane.canceller.process(mic[:, 0], reference)[:, None]
                else:
                    lane.position = max(lane.position, now - frames - 4 * round(HANDOVER_S * self.rate))
                    caught_up = self._advance(lane, now)
                    outputs[lane] = caught_up[len(caught_up) - frames :]
        if self._to is None or self._faded < len(self._ramp):
            outputs[None] = self.mic.read(now - frames - self.latency, now - self.latency)
        out = outputs[self._to]
        if self._faded < len(self._ramp):
            ramp = self._ramp[self._faded : self._faded + frames]
            before = outputs[self._from][: len(ramp)]
            out[: len(ramp)] = before + ramp * (out[: len(ramp)] - before)
            self._faded += len(ramp)
        if self._faded == len(self._ramp):
            self._from = None
        self.output.write(out)
        return out

    def aligned(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Microphone, reference and output on one time base, up to `finished`."""
        lag = self.latency
        return self.mic.read(start, stop), self.reference.read(start, stop), self.output.read(start + lag, stop + lag)

    @property
    def finished(self) -> int:
        return max(self.output.written - self.latency, 0)
