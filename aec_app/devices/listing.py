"""The sound devices that there are. PortAudio is loaded here, and only when a device is wanted."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import ModuleType
from typing import TypedDict

from ..errors import Refusal
from . import sound_server
from .loopback import loopbacks
from .naming import SERVER, SERVER_ALIASES, Device, Direction, choose, unified


class DeviceInfo(TypedDict):
    name: str
    hostapi: int
    default_samplerate: float
    max_input_channels: int
    max_output_channels: int


class HostApiInfo(TypedDict):
    name: str
    default_input_device: int
    default_output_device: int


def portaudio() -> ModuleType:
    try:
        import sounddevice
    except OSError:
        raise Refusal(
            "PortAudio is not installed, and sound devices need it; on Debian: sudo apt-get install libportaudio2"
        ) from None
    except Exception as error:
        raise Refusal(f"PortAudio did not start ({error}); check the sound system") from None
    return sounddevice


def rescan() -> None:
    """PortAudio lists the devices once, when it starts. No stream may be open."""
    sounddevice = portaudio()
    try:
        if sounddevice._initialized:
            sounddevice._terminate()
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise Refusal(f"PortAudio did not start ({error.args[0]}); check the sound system") from None


def of_portaudio(infos: Sequence[DeviceInfo], apis: Sequence[HostApiInfo], direction: Direction) -> list[Device]:
    """From what `query_devices` and `query_hostapis` give."""
    defaults = [api["default_input_device" if direction == "input" else "default_output_device"] for api in apis]
    return unified([
        Device(
            info["name"], apis[info["hostapi"]]["name"], direction, index, channels,
            round(info["default_samplerate"]), index in defaults, number=index, description=info["name"],
        )
        for index, info in enumerate(infos)
        if (channels := info["max_input_channels" if direction == "input" else "max_output_channels"])
    ])  # fmt: skip


def of_server(
    endpoints: Sequence[sound_server.Endpoint], direction: Direction, gate: int = -1, first: int = 0
) -> list[Device]:
    return [
        Device(e.name, SERVER, direction, gate, e.channels, e.rate, False, e.name, number, e.description)
        for number, e in enumerate(endpoints, first)
    ]


def _with_server_devices(devices: list[Device], direction: Direction, first_number: int) -> list[Device]:
    """PortAudio shows a sound server as one device. Add the sources or sinks behind it."""
    gates = [device for name in SERVER_ALIASES[:2] for device in devices if device.name == name]
    if not gates:
        return devices
    try:
        with sound_server.connected() as running:
            endpoints = running.sources() if direction == "input" else running.sinks()
            default = os.environ.get(_route_variable(direction)) or running.defaults()[direction == "output"]
    except Refusal:
        return devices
    behind = of_server(endpoints, direction, gates[0].index, first_number)
    if usual := next((device for device in behind if device.name == default), None):
        devices = [
            replace(d, channels=usual.channels, rate=usual.rate, server_name=default) if d.name in SERVER_ALIASES else d
            for d in devices
        ]
    return [*devices, *behind]


def list_devices(direction: Direction) -> list[Device]:
    infos, apis = portaudio().query_devices(), portaudio().query_hostapis()
    devices = _with_server_devices(of_portaudio(infos, apis, direction), direction, len(infos))
    if sys.platform == "win32" and direction == "input":
        devices += loopbacks(of_portaudio(infos, apis, "output"), len(infos))
    return devices


def find_device(wanted: str | None, direction: Direction) -> Device:
    return choose(list_devices(direction), wanted, direction)


def _route_variable(direction: Direction) -> str:
    return "PULSE_SOURCE" if direction == "input" else "PULSE_SINK"


def extra_settings(device: Device) -> object:
    """Shared WASAPI takes only its mixer's rate and channel count, unless it is told to convert."""
    return portaudio().WasapiSettings(auto_convert=True) if "WASAPI" in device.host_api else None


@contextlib.contextmanager
def routed(*devices: Device) -> Iterator[None]:
    """While a stream opens, point the sound server's client library at the right source and sink."""
    routes = {_route_variable(d.direction): d.server_name or d.name for d in devices if d.host_api == SERVER}
    before = {name: os.environ.get(name) for name in routes}
    os.environ.update(routes)
    try:
        yield
    except portaudio().PortAudioError as error:
        names = " and ".join(dict.fromkeys(device.label for device in devices))
        raise Refusal(f"cannot open {names}: {error.args[0]}; is it in use, or unplugged?") from None
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
