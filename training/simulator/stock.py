"""A stock of takes on disk. Making them costs more than mixing them, so calls are mixed from these."""

from pathlib import Path

import numpy as np

from . import corpus, sounds
from .dice import Dice
from .effects import LENGTH
from .loudspeakers import echo_of

REFERENCE, ECHO, TALKER, BACKGROUND, KINDS = range(5)


def stock(data: Path, path: Path, takes: int, seed: int, validation: bool) -> np.ndarray:
    """Shaped (takes, kinds, samples). One that is already at `path` is kept."""
    if not path.exists():
        recordings, draft = corpus.load(data, validation), path.with_suffix(".partial")
        made = np.lib.format.open_memmap(draft, "w+", np.float16, (takes, KINDS, LENGTH))
        for number, row in enumerate(made):
            dice = Dice(seed, validation, number)
            row[REFERENCE] = reference = sounds.far_end(dice, recordings)
            row[ECHO] = echo_of(dice, recordings, reference)
            row[TALKER], row[BACKGROUND] = sounds.talker(dice, recordings), sounds.background(dice, recordings)
        made.flush()
        draft.replace(path)
    return np.load(path, mmap_mode="r")
