"""What every kind of virtual microphone does."""

from abc import ABC, abstractmethod

import numpy as np

from ..libpulse import Client
from ..server import Server

FIRST_MARGIN_S = 0.06  # where another clock than the microphone's takes the sound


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

    def keep_alive(self) -> None:  # noqa: B027
        """For a kind that does not make its own silence in a pause."""
