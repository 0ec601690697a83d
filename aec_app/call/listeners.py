"""Which programs listen to our microphone, and which to the bare one."""

import time

from ..devices.sound_server import DESCRIPTION, SOURCE, Recording, Server
from ..errors import Refusal
from ..workers.messages import Listeners

MOVES, MOVE_S = 5, 0.2


def find_listeners(server: Server, mic: str | None) -> tuple[Listeners, bool]:
    """And whether anything at all wants our sound, if only a level meter."""
    recordings = server.recordings()
    ours, bare = (
        tuple(dict.fromkeys(each.program for each in recordings if each.source == name and not each.is_meter))
        for name in (SOURCE, mic)
    )
    return Listeners(ours, bare, server.defaults()[0] == SOURCE), any(each.source == SOURCE for each in recordings)


def take_over(server: Server, mic: str) -> None:
    def left() -> list[Recording]:
        return [each for each in server.recordings() if each.source == mic and not each.is_meter]

    for attempt in range(MOVES):
        for recording in left():
            if attempt:  # PipeWire can miss the move of a new stream, and then takes its repeat for no news
                server.move(recording, mic)
            server.move(recording, SOURCE)
        time.sleep(MOVE_S)
        if not (staying := left()):
            return
    raise Refusal(f"{staying[0].program} cannot be moved. Choose {DESCRIPTION} in its own settings.")
