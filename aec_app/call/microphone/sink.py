"""For a server that shares only its PulseAudio socket, as from a container: a null sink, with a clock of its own."""

import numpy as np

from ...devices.sound_server import DESCRIBED, QUANTUM, RATE, SINK, SOURCE, Server
from ..native.libpulse import Client, Playback
from .base import Margined, VirtualMicrophone

# PipeWire loses sound that is a cycle late, so no listener may shorten ours. A sink that drives its own cycle comes
# last in it, which puts its monitor a cycle behind, so the server's spare clock drives ours. PulseAudio ignores both.
PIPEWIRE_CYCLE = f"node.force-quantum={QUANTUM} node.group=pipewire.dummy"
# A sink's monitor would do, but call programs list no monitors. Rewinds would make the monitor repeat or lose sound.
MODULES = {
    "module-null-sink": f"sink_name={SINK} rate={RATE} channels=1 format=float32le norewinds=1 "
    f"sink_properties=\"device.description='aec-app (internal, no loudspeaker)' {PIPEWIRE_CYCLE}\"",
    "module-remap-source": f"master={SINK}.monitor source_name={SOURCE} channels=1 {DESCRIBED}",
}


class SinkMicrophone(Margined, VirtualMicrophone):
    def __init__(self, server: Server) -> None:
        for name, arguments in MODULES.items():
            server.load(name, arguments)
        super().__init__()
        self._playback: Playback | None = None

    def is_on(self, server: Server) -> bool:
        return super().is_on(server) and server.has_sink()

    def attach(self, client: Client, block_s: float) -> None:
        self._playback = client.play("Cleaned voice", SINK, RATE, block_s)

    def send(self, samples: np.ndarray) -> None:
        if playback := self._playback:
            self._outlet.write(samples, playback)

    def close(self) -> None:
        self._playback = None
