"""The microphone that a call adds to the Linux sound server, in the best way that the server allows."""

import contextlib

from ...devices.sound_server import Server
from ...errors import Refusal
from .base import VirtualMicrophone
from .node import NodeMicrophone
from .pipe import PipeMicrophone
from .sink import SinkMicrophone


def add_microphone(server: Server) -> VirtualMicrophone:
    with contextlib.suppress(Refusal):
        return NodeMicrophone(server) if server.is_pipewire else PipeMicrophone(server)
    server.remove_microphone()
    return SinkMicrophone(server)
