"""On macOS and Windows, finds the virtual devices that a call has to go through."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..devices.naming import Device, choose, same_loudspeaker
from ..errors import Refusal

VIRTUAL = ("blackhole", "vb-audio", "vb-cable")
STEREO_MIX = (
    "stereo mix", "stereomix", "what u hear", "wave out", "mixage stéréo", "mezcla estéreo", "missaggio stereo",
    "mixagem estéreo", "стерео микшер", "ステレオ ミキサー", "立体声混音",
)  # fmt: skip
NO_BLACKHOLE = (
    "a call on macOS needs two free virtual devices: install BlackHole 2ch and BlackHole 16ch "
    "(brew install blackhole-2ch blackhole-16ch), and try again"
)
NO_MULTI_OUTPUT = (
    "aec-app cannot hear what the loudspeaker plays: in Audio MIDI Setup, make a Multi-Output Device of the "
    "loudspeaker and {}, and choose it as the sound output"
)
NO_CABLE = "a call on Windows needs a virtual device: install VB-CABLE from vb-audio.com, restart, and try again"
NO_LOOPBACK = (
    "aec-app cannot hear what the loudspeaker plays, since its loopback does not open: in the Sound control panel, "
    "under Recording, show the disabled devices and enable Stereo Mix"
)


class Cabling(NamedTuple):
    mic: Device
    reference: Device
    send: Device
    offered: str  # the microphone to choose in the call program
    advice: str | None = None


def _named(devices: Iterable[Device], *parts: str) -> list[Device]:
    return [d for d in devices if d.is_listed and any(part.casefold() in d.name.casefold() for part in parts)]


def _microphone(inputs: Sequence[Device], wanted: str | None) -> Device:
    """Our own cable may have been made the default, and must not feed itself."""
    unreal = _named(inputs, *VIRTUAL, *STEREO_MIX, "[loopback]")
    return choose([d for d in inputs if d not in unreal and (wanted or d.is_listed)], wanted, "input")


def for_macos(inputs: Sequence[Device], outputs: Sequence[Device], mic: str | None, output: str | None) -> Cabling:
    references = sorted(_named(inputs, "BlackHole"), key=lambda device: device.channels)
    sends = [d for d in _named(outputs, "BlackHole", "VB-Cable") if references and d.name != references[0].name]
    if not sends:
        raise Refusal(NO_BLACKHOLE)
    is_plain = bool(_named([choose(outputs, output, "output")], "speakers", "headphones", "built-in"))
    advice = NO_MULTI_OUTPUT.format(references[0].name) if is_plain else None
    return Cabling(_microphone(inputs, mic), references[0], sends[0], sends[0].name, advice)


def for_windows(inputs: Sequence[Device], outputs: Sequence[Device], mic: str | None, output: str | None) -> Cabling:
    if not (sends := _named(outputs, "CABLE Input") or _named(outputs, "VB-Audio Virtual Cable")):
        raise Refusal(NO_CABLE)
    if (loudspeaker := choose(outputs, output, "output")) in sends:
        raise Refusal(f"{loudspeaker.name} is the sound output, so nobody would hear the call; choose the loudspeaker")
    own = [device for device in inputs if device.loopback_id and same_loudspeaker(loudspeaker, device)]
    if not (references := own or _named(inputs, *STEREO_MIX)):
        raise Refusal(NO_LOOPBACK)
    return Cabling(_microphone(inputs, mic), references[0], sends[0], "CABLE Output")
