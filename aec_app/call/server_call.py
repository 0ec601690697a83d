"""A call on Linux: from the microphone and the loudspeaker's monitor, to a microphone that we add to the server."""

import contextlib
import math
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..clocks.block_times import LONGEST_STEP_S
from ..clocks.lockstep import GLANCE_S, LINKING_S
from ..devices import sound_server
from ..devices.listing import portaudio
from ..errors import Refusal
from ..session.rack import Rack
from ..session.source import NO_SOUND_S, Attempt, DeviceSource
from .microphone import VirtualMicrophone, add_microphone
from .native.libpulse import Client
from .native.priority import Priority
from .route import Route, Router

LOUDSPEAKERS = 2  # the server copies a mono one, so that any device may follow any other
# The server's block. PipeWire's devices keep their usual one, since a shorter one makes every program's sound fragile.
PULSEAUDIO_S, PIPEWIRE_S = 0.01, sound_server.QUANTUM / sound_server.RATE
# New streams come in bursts, and their echo is not cancelled until they are paired.
SETTLING_S = 1.5 * (LINKING_S + GLANCE_S)
LOOK_S = 0.1  # between looks at the server's devices
LOOKS = 5  # after each event: PipeWire may announce a new default before it tells it
STALL_S = 4.0  # a sink that was idle can take 2 s to start its monitor


class ServerCall(DeviceSource):
    expects_far_end = False
    offered = sound_server.DESCRIPTION

    def __init__(self, mic: str | None, loudspeaker: str | None) -> None:
        super().__init__(Rack(sound_server.RATE, LOUDSPEAKERS))
        with sound_server.connected() as running:
            running.remove_microphone()  # a killed copy's may still be the default, and hide the real one
            self._router = Router(running, mic, loudspeaker)
            self._route = self._router.route(running)
            self._block_s = PIPEWIRE_S if running.is_pipewire else PULSEAUDIO_S
        self._priority = Priority()
        self._virtual: VirtualMicrophone | None = None

    def _virtual_on(self, running: sound_server.Server) -> VirtualMicrophone:
        """The same one while it lasts, or the call program would turn to another microphone."""
        if old := self._virtual:
            if old.is_on(running):
                return old
            old.close()
            running.remove_microphone()
        self._virtual = add_microphone(running)
        self._earlier_dropouts += old.dropouts if old else 0
        return self._virtual

    def _connect(self, attempt: Attempt, opened: contextlib.ExitStack) -> None:
        with sound_server.connected() as running, Client(sound_server.CLIENT) as client:
            running.watch()
            virtual = self._virtual_on(running)
            route = self._router.route(running)
            if route != self._route:
                self._route = route
                self.rack.forget()
            # A look at the devices can take longer than a block lasts, and every new listener causes one.
            with ThreadPoolExecutor(1, "routes") as beside:
                change = beside.submit(self._await_change, running, route, virtual, over := threading.Event())
                try:
                    self._run(attempt, client, route, virtual, change)
                finally:
                    virtual.pause()
                    over.set()
            change.result()

    def _await_change(
        self, running: sound_server.Server, route: Route, virtual: VirtualMicrophone, over: threading.Event
    ) -> None:
        looks = 0
        while not over.wait(LOOK_S):
            looks = LOOKS if running.has_changed() else max(looks - 1, 0)
            if looks and (self._router.route(running) != route or not virtual.is_on(running)):
                return

    def _run(
        self, attempt: Attempt, client: Client, route: Route, virtual: VirtualMicrophone, change: Future[None]
    ) -> None:
        rate, block_s = sound_server.RATE, self._block_s
        lockstep = self._new_lockstep(rate)
        self._priority.claim()
        virtual.attach(client, block_s)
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
            quiet_s += min(now - before, LONGEST_STEP_S)
            for recording, put in feeds:
                for block in recording.blocks():
                    put(block, now)
            cleaned = []
            for pair in lockstep.pairs():
                self._priority.rest()
                cleaned.append(self._cancel(*pair))
            if cleaned:
                quiet_s, settled_at = 0.0, min(settled_at, now + SETTLING_S)
                if now > settled_at:
                    virtual.send(np.concatenate(cleaned))
            elif quiet_s > NO_SOUND_S:
                virtual.pause()
            if quiet_s > STALL_S:
                raise Refusal(f"{route.mic} delivers nothing")

    def poll(self) -> None:
        super().poll()
        if self._virtual:
            self._virtual.keep_alive()

    @property
    def dropouts(self) -> int:
        return super().dropouts + (self._virtual.dropouts if self._virtual else 0)

    @property
    def _output_backlog_s(self) -> float:
        return self._virtual.backlog_s if self._virtual else 0.0

    def replay(self, samples: np.ndarray) -> None:
        portaudio().play(samples, self.rack.rate)

    def close(self) -> None:
        super().close()
        if self._virtual:
            self._virtual.close()
        with contextlib.suppress(Refusal), sound_server.connected() as running:  # or it went with the server
            running.remove_microphone()
