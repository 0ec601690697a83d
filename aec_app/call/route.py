"""Which of the sound server's devices a call uses, as they come and go."""

from collections.abc import Sequence
from typing import NamedTuple

from ..devices.listing import find_device, of_server
from ..devices.naming import SERVER_ALIASES, Direction, choose
from ..devices.sound_server import SINK, Endpoint, Server
from ..errors import Refusal


class Route(NamedTuple):
    mic: Endpoint
    loudspeaker: Endpoint | None

    def __str__(self) -> str:
        cancelling = f"cancelling what {self.loudspeaker} plays" if self.loudspeaker else "with no loudspeaker"
        return f"Listening to {self.mic}, {cancelling}."


def _pinned(wanted: str | None, endpoints: Sequence[Endpoint], direction: Direction) -> Endpoint | None:
    if wanted and wanted.isdigit():  # the numbers are those of the whole list, PortAudio's devices included
        wanted = find_device(wanted, direction).name
    if not wanted or wanted.split(" (")[0] in SERVER_ALIASES:
        return None
    name = choose(of_server(endpoints, direction), wanted, direction).name
    endpoint = next(endpoint for endpoint in endpoints if endpoint.name == name)
    if endpoint.is_ours:
        raise Refusal(f"{endpoint} is aec-app's own, and would feed itself; name a real device")
    return endpoint


def _first(endpoints: Sequence[Endpoint], *names: str | None) -> Endpoint | None:
    return next((e for name in names for e in endpoints if e.name == name and not e.is_ours), None)


class Router:
    """A device that was named is waited for. Otherwise the default is followed, unless that is our own."""

    def __init__(self, server: Server, mic: str | None, loudspeaker: str | None) -> None:
        self._mic, self._loudspeaker = (
            _pinned(mic, server.sources(), "input"),
            _pinned(loudspeaker, server.sinks(), "output"),
        )
        self._last_mic: str | None = None
        self._last_loudspeaker: str | None = None

    def _find_mic(self, sources: Sequence[Endpoint], default: str) -> Endpoint:
        if self._mic:
            if mic := _first(sources, self._mic.name):
                return mic
            raise Refusal(f"lost the sound device {self._mic}")
        mic = _first(sources, default, self._last_mic, *(source.name for source in sources if not source.is_monitor))
        if not mic:
            raise Refusal("there is no microphone; connect one")
        self._last_mic = mic.name
        return mic

    def route(self, server: Server) -> Route:
        (default_source, default_sink), sinks = server.defaults(), server.sinks()
        usual = _first(sinks, default_sink, self._last_loudspeaker, *(sink.name for sink in sinks))
        if usual:
            self._last_loudspeaker = usual.name
            if default_sink == SINK:  # the far end would go straight back to the far end
                server.set_default_sink(usual.name)
        loudspeaker = _first(sinks, self._loudspeaker.name) if self._loudspeaker else usual
        return Route(self._find_mic(server.sources(), default_source), loudspeaker)
