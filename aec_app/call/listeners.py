"""Which programs listen to our microphone, and which to the bare one."""

from ..devices.sound_server import SOURCE, Server
from ..workers.messages import Listeners


def find_listeners(server: Server, mic: str | None) -> tuple[Listeners, bool]:
    """And whether anything at all wants our sound, if only a level meter."""
    recordings = server.recordings()
    ours, bare = (
        tuple(dict.fromkeys(each.program for each in recordings if each.source == name and not each.is_meter))
        for name in (SOURCE, mic)
    )
    return Listeners(ours, bare, server.defaults()[0] == SOURCE), any(each.source == SOURCE for each in recordings)


def take_over(server: Server, mic: str) -> None:
    for recording in server.recordings():
        if recording.source == mic and not recording.is_meter:
            server.move(recording, SOURCE)
