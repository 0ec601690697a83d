"""Writes a cleaned microphone in the type of file that its name asks for."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from .reading import SoundSource
from .writing import CONTAINERS, choose_format, sound_writer


def check_result_name(path: Path) -> None:
    if path.suffix.lower() not in CONTAINERS:
        choose_format(path, "PCM_16", 0)


def result_writer(
    path: Path, mic: SoundSource, frames: int, warnings: list[str]
) -> AbstractContextManager[Callable[[np.ndarray], None]]:
    """A container also gets the picture and the other tracks of the microphone's file."""
    if path.suffix.lower() not in CONTAINERS:
        return sound_writer(path, mic.rate, mic.channels, mic.subtype, frames)
    from .muxing.container_writer import container_writer

    return container_writer(
        path, mic.rate, mic.channels, mic.path if mic.is_container else None, mic.track - 1, warnings
    )
