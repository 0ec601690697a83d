"""Lists the devices in a worker: PortAudio freezes its list when it loads, so only a new process sees changes."""

from ..devices.listing import list_devices
from ..errors import Refusal
from ..workers.messages import Ended
from ..workers.worker import Link


def list_all(link: Link) -> Ended:
    devices = [*list_devices("input"), *list_devices("output")]
    if not devices:
        raise Refusal("no sound devices found; connect one, or start the sound server")
    return Ended(result=devices)
