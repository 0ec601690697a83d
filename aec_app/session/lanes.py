"""Builds the cancellers that the user asks for, away from the audio thread, and only if they fit."""

import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any

from ..errors import Refusal
from ..workers.messages import REPLAY_S, Busy, Notice, Ready
from .rack import Lane, Rack
from .speed_trial import MOST_LOAD, measure_load, too_slow

WARM_UP_CPU_S = 0.2  # a new canceller learns from as much of the past as this much work covers

Wanted = Sequence[dict[str, Any]]


def build(rack: Rack, wanted: Wanted, fresh: bool, tell: Callable[[Busy], None]) -> None:
    """Install the lanes. Running ones with the same options stay, unless `fresh`."""
    running = {repr(lane.options): lane for lane in rack.lanes}
    loads: list[float] = []
    for options in wanted:
        if known := running.get(repr(options)):
            loads.append(known.load)
        else:  # the trial is what compiles
            tell(Busy(f"Preparing {options['algorithm']}…", len(loads) / len(wanted) if len(wanted) > 1 else None))
            loads.append(measure_load(rack.rate, options, rack.loudspeakers))
    if max(loads) > MOST_LOAD:
        raise Refusal(too_slow(rack.rate, wanted[loads.index(max(loads))], max(loads), rack.loudspeakers))
    if sum(loads) > MOST_LOAD:
        raise Refusal(
            f"these {len(loads)} algorithms need {sum(loads):.0%} of a core together, too much for real time; "
            "race fewer, shorten the tail or use the subband engine"
        )
    # With no echo found there is nothing to forget, and a new start would only hold the voice back for a moment.
    fresh = fresh and any(lane.canceller.telemetry().echo_found for lane in rack.lanes)
    lanes: list[Lane] = []
    for options, load in zip(wanted, loads, strict=True):
        kept = None if fresh else running.pop(repr(options), None)
        warm_up_s = 0 if fresh else min(WARM_UP_CPU_S / max(load, 1e-3), REPLAY_S)
        lanes.append(kept or rack.prepare(options, load, warm_up_s, next(iter(rack.lanes), None)))
    rack.catch_up([lane for lane in lanes if lane not in rack.lanes])
    rack.install(lanes)


class LaneBuilder:
    """Works through requests on a thread, skipping those that a later one has overtaken."""

    def __init__(self, rack: Rack, tell: Callable[[Notice | Busy | Ready], None]) -> None:
        self._rack, self._tell, self.fresh_starts = rack, tell, 0
        self._requests: queue.SimpleQueue[tuple[Wanted | None, bool]] = queue.SimpleQueue()
        threading.Thread(target=self._run, name="lane builder", daemon=True).start()

    def request(self, wanted: Wanted, fresh: bool) -> None:
        self._requests.put((wanted, fresh))

    def reset(self) -> None:
        self._requests.put((None, True))

    def _run(self) -> None:
        while True:
            wanted, fresh = self._requests.get()
            while not self._requests.empty():
                newer, reset = self._requests.get()
                wanted, fresh = newer or wanted, fresh or reset
            try:
                build(self._rack, wanted or [lane.options for lane in self._rack.lanes], fresh, self._tell)
                self.fresh_starts += fresh
            except Exception as error:  # whatever a setting or a plug-in does, the audio goes on
                self._tell(Notice(f"Not changed: {error}", declined="lanes"))
            self._tell(Ready())
