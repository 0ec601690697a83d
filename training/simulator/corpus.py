"""The folder of public recordings that calls are made from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from .effects import RATE

KINDS = ("speech", "noise", "music", "rooms", "loudspeakers")
SUFFIXES = (".flac", ".ogg", ".opus", ".wav")
HELD_OUT = 10  # every tenth file of a kind serves validation alone


@dataclass
class Corpus:
    speech: list[np.ndarray]
    noise: list[np.ndarray]
    music: list[np.ndarray]
    rooms: list[np.ndarray]
    loudspeakers: list[np.ndarray]


def files(folder: Path, kind: str, validation: bool) -> list[Path]:
    found = sorted(path for path in (folder / kind).rglob("*") if path.suffix.lower() in SUFFIXES)
    if len(found) < 2:
        raise ValueError(f"{folder / kind} needs at least two sound files ({', '.join(SUFFIXES)})")
    return [path for index, path in enumerate(found) if (index % HELD_OUT == 1) == validation]


def read(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(samples[:, 0], rate, RATE)


def load(folder: Path, validation: bool) -> Corpus:
    return Corpus(*([read(path) for path in files(folder, kind, validation)] for kind in KINDS))
