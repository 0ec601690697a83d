"""Sound devices, by part of a name. PortAudio is loaded here, and only when a device is wanted."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..errors import Refusal

Direction = Literal["input", "output"]
SERVER = "PulseAudio"  # or PipeWire, which answers to the same tools
SERVER_ALIASES = ("pulse", "pipewire", "default")


@dataclass(frozen=True)
class Device:
    name: str
    host_api: str
    direction: Direction
    index: int  # PortAudio's, valid in this process only
    channels: int
    rate: int
    is_default: bool = False
    server_name: str | None = None  # the sound server's source or sink that this leads to

    @property
    def label(self) -> str:
        """Names the device in any process."""
        return f"{self.name} ({self.host_api})"


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError:
        raise Refusal(
            "PortAudio is not installed, and sound devices need it; on Debian: sudo apt-get install libportaudio2"
        ) from None
    except Exception as error:
        raise Refusal(f"PortAudio did not start ({error}); check the sound system") from None
    return sounddevice


def _pactl(*arguments: str) -> str:
    try:
        done = subprocess.run(["pactl", *arguments], capture_output=True, timeout=2, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.decode(errors="replace").strip()


def _with_server_devices(devices: list[Device], direction: Direction) -> list[Device]:
    """PortAudio shows a sound server as one device. Add the sources or sinks behind it."""
    gates = [device for device in devices if device.name in SERVER_ALIASES[:2]]
    if not gates:
        return devices
    kind, behind = "source" if direction == "input" else "sink", {}
    for name, channels, rate in re.findall(
        r"^\d+\t([^\t]+)\t.* (\d+)ch (\d+)Hz", _pactl("list", "short", f"{kind}s"), re.M
    ):
        gate = min(gates, key=lambda device: SERVER_ALIASES.index(device.name))
        behind[name] = Device(name, SERVER, direction, gate.index, int(channels), int(rate), server_name=name)
    usual = behind.get(os.environ.get(f"PULSE_{kind.upper()}") or _pactl(f"get-default-{kind}"))
    if usual:
        native: dict[str, Any] = {"channels": usual.channels, "rate": usual.rate, "server_name": usual.name}
        devices = [replace(device, **native) if device.name in SERVER_ALIASES else device for device in devices]
    return [*devices, *behind.values()]


def list_devices(direction: Direction) -> list[Device]:
    sounddevice = portaudio()
    apis, default = sounddevice.query_hostapis(), sounddevice.default.device[direction]
    devices = [
        Device(
            info["name"], apis[info["hostapi"]]["name"], direction, index, info[f"max_{direction}_channels"],
            round(info["default_samplerate"]), index == default,
        )
        for index, info in enumerate(sounddevice.query_devices())
        if info[f"max_{direction}_channels"]
    ]  # fmt: skip
    return _with_server_devices(devices, direction)


def find_device(wanted: str | None, direction: Direction) -> Device:
    """The device whose label holds all the words of `wanted`, or its number, or the default for None."""
    devices = list_devices(direction)
    if not devices:
        raise Refusal(f"no {direction} devices found; connect one, or start the sound server")
    if not wanted:
        return next((device for device in devices if device.is_default), devices[0])
    text = wanted.casefold()
    exact = [d for d in devices if text in (d.name.casefold(), d.label.casefold())]
    numbered = [d for d in devices if text == str(d.index) and d.host_api != SERVER]
    named = [d for d in devices if text in d.name.casefold()]
    matches = exact or numbered or named or [d for d in devices if all(w in d.label.casefold() for w in text.split())]
    if len({device.name for device in matches}) == 1:  # one device may appear under several host APIs
        return matches[0]
    problem = "matches several" if matches else "matches none of the"
    choices = ", ".join(device.label for device in matches or devices)
    raise Refusal(f"{wanted!r} {problem} {direction} devices; choose from: {choices}")


@contextmanager
def routed(*devices: Device) -> Iterator[None]:
    """While a stream opens, point the sound server's client library at the right source and sink."""
    routes = {
        "PULSE_SOURCE" if device.direction == "input" else "PULSE_SINK": device.name
        for device in devices
        if device.host_api == SERVER
    }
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


def same_loudspeaker(send: Device, far_end: Device) -> bool:
    """Whether sound sent to `send` comes out where the far end does: played there, or captured from there."""
    if send.server_name and far_end.server_name:
        return send.server_name == far_end.server_name.removesuffix(".monitor")
    if far_end.direction == "input":  # a loopback of unknown origin most likely carries the default output
        return send.is_default or send.name in far_end.name
    return send.name.startswith(far_end.name) or far_end.name.startswith(send.name)
