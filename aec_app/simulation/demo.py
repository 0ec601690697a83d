"""A short call in the simulated room: the far end alone, double talk, and a moved microphone."""

from dataclasses import dataclass, replace

import numpy as np

from .room import Room, RoomSettings, RoomSound

# Name and seconds of each part.
PARTS = (("converging", 3), ("far end alone", 4), ("double talk", 5), ("microphone moved", 3), ("recovered", 5))


@dataclass
class Call:
    sound: RoomSound
    path: np.ndarray  # as it is at the end
    parts: dict[str, slice]


def simulate_call(settings: RoomSettings, rate: int, seed: int) -> Call:
    room, blocks, parts, start = Room(settings, seed, rate), [], {}, 0
    for name, seconds in PARTS:
        room.settings = replace(settings, near_talking=name == "double talk")
        if name == "microphone moved":
            room.move_microphone()
        blocks.append(vars(room.next_block(seconds * rate)))
        parts[name], start = slice(start, start + seconds * rate), start + seconds * rate
    sound = RoomSound(**{name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]})
    return Call(sound, room.path, parts)
