"""What every kind of virtual microphone does."""

from abc import ABC, abstractmethod

import numpy as np

from ...clocks.bridge import Outlet
from ...devices.sound_server import RATE, Server
from ..native.libpulse import Client

FIRST_MARGIN_S = 0.06


class Margined:
    """Keeps sound in hand, where another clock than the microphone's takes it."""

    def __init__(self) -> None:
        self._outlet = Outlet(RATE, FIRST_MARGIN_S)

    @property
    def dropouts(self) -> int:
        return self._outlet.margin.dropouts

    @property
    def backlog_s(self) -> float:
        return self._outlet.margin.usual_s


class VirtualMicrophone(ABC):
    """One thread sends, and another calls `keep_alive` often."""

    @property
    @abstractmethod
    def dropouts(self) -> int: ...

    @property
    @abstractmethod
    def backlog_s(self) -> float: ...

    @abstractmethod
    def send(self, samples: np.ndarray) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """The server's modules are left to `Server.remove_microphone`."""

    def is_on(self, server: Server) -> bool:
        return server.has_microphone()

    def attach(self, client: Client, block_s: float) -> None:  # noqa: B027
        """Before sending, for a kind that needs a stream on the sender's thread."""

    def pause(self) -> None:  # noqa: B027
        """Nothing will be sent for a while."""

    def keep_alive(self, is_awaited: bool) -> None:  # noqa: B027
        """For a kind that does not make its own silence in a pause: has a listener waited since the last call?"""
