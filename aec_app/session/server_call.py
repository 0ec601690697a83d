"""A call on Linux: from the microphone and the loudspeaker's monitor, to a microphone that we add to the server."""

import contextlib
import math
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..audio import server
from ..audio.bridge import Outlet
from ..audio.devices import portaudio
from ..audio.libpulse import STEP_S, Client
from ..audio.priority import Priority
from ..errors import Refusal
from .rack import Rack
from .route import Route, Router
from .source import Attempt, DeviceSource

LOUDSPEAKERS = 2  # the server copies a mono one, so that any device may follow any other
# The server's block. PipeWire's devices keep their usual one, since a shorter one makes every program's sound fragile.
PULSEAUDIO_S, PIPEWIRE_S = 0.01, server.QUANTUM / server.RATE
FIRST_MARGIN_S = 0.06
SETTLING_S = 0.3  # new streams come in bursts, and their echo is not cancelled until they are paired
LOOK_S = 0.1  # between looks at the server's devices
STALL_S = 4.0  # a sink that was idle can take 2 s to start its monitor


class ServerCall(DeviceSource):
    expects_far_end = False
    offered = server.DESCRIPTION

    def __init__(self, mic: str | None, loudspeaker: str | None) -> None:
        super().__init__(Rack(server.RATE, LOUDSPEAKERS))
        with server.connected() as running:
            running.remove_microphone()
            self._router = Router(running, mic, loudspeaker)
            self._route = self._router.route(running)
            self._block_s = PIPEWIRE_S if running.is_pipewire else PULSEAUDIO_S
        self._outlet, self._priority = Outlet(server.RATE, FIRST_MARGIN_S), Priority()

    def _connect(self, attempt: Attempt, opened: contextlib.ExitStack) -> None:
        with server.connected() as running, Client(server.CLIENT) as client:
            running.watch()
            if not running.has_microphone():
                running.add_microphone()
            route = self._router.route(running)
            if route != self._route:
                self._route = route
                self.rack.forget()
            # A look at the devices can take longer than the margin lasts, and every new listener causes one.
            with ThreadPoolExecutor(1, "routes") as beside:
                change = beside.submit(self._await_change, running, route, over := threading.Event())
                try:
                    self._run(attempt, client, route, change)
                finally:
                    over.set()
            change.result()

    def _await_change(self, running: server.Server, route: Route, over: threading.Event) -> None:
        while not over.wait(LOOK_S):
            if running.has_changed() and (self._router.route(running) != route or not running.has_microphone()):
                return

    def _run(self, attempt: Attempt, client: Client, route: Route, change: Future[None]) -> None:
        rate, block_s = server.RATE, self._block_s
        lockstep = self._new_lockstep(rate)
        self._priority.claim()
        out = client.play("Cleaned voice", server.SINK, rate, block_s)
        feeds = [(client.record("Microphone", route.mic.name, rate, 1, block_s), lockstep.put_mic)]
        if route.loudspeaker:
            monitor = client.record("Loudspeaker", route.loudspeaker.monitor, rate, LOUDSPEAKERS, block_s)
            feeds.insert(0, (monitor, lockstep.put_reference))
        while not (client.wait() or attempt.has_ended):
            pass
        attempt.route, quiet_s, settled_at = str(route), 0.0, math.inf
        while not (attempt.has_ended or change.done()):
            before = time.perf_counter()
            client.wait()
            now = time.perf_counter()
            quiet_s += min(now - before, STEP_S)  # a longer wait was this process's own stall
            for recording, put in feeds:
                for block in recording.blocks():
                    put(block, now)
            if cleaned := [self._cancel(*pair) for pair in lockstep.pairs()]:
                quiet_s, settled_at = 0.0, min(settled_at, now + SETTLING_S)
                if now > settled_at:
                    self._outlet.write(np.concatenate(cleaned), out)
            if quiet_s > STALL_S:
                raise Refusal(f"{route.mic} delivers nothing")

    def _cancel(self, mic: np.ndarray, reference: np.ndarray) -> np.ndarray:
        self._priority.rest()
        return super()._cancel(mic, reference)

    @property
    def dropouts(self) -> int:
        return super().dropouts + self._outlet.margin.dropouts

    @property
    def _output_backlog_s(self) -> float:
        return self._outlet.margin.usual_s

    def replay(self, samples: np.ndarray) -> None:
        portaudio().play(samples, self.rack.rate)

    def close(self) -> None:
        super().close()
        with contextlib.suppress(Refusal), server.connected() as running:  # a server that is gone has taken it along
            running.remove_microphone()
