"""The network's trained weights: plain arrays in a NumPy archive, which runs no code when it is loaded."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from filters.kernels.integers import blocked
from filters.kernels.layout import Real
from filters.kernels.state import State
from filters.kernels.vectors import View

from ...resources import asset
from .layers import NarrowLayer, WideLayer

FILE_NAME, FORMAT_VERSION = "suppressor.npz", 4
NARROW, WIDE = ("band", "bin", "memory", "draft", "head", "around", "rating"), ("enter", "first", "second", "leave")


class Weights(State):
    band: NarrowLayer  # the same for every band,
    band_biases: View[View[Real]]  # but for these: (outputs, bands)
    enter: WideLayer
    first: WideLayer  # two LSTMs
    second: WideLayer
    leave: WideLayer  # each band's context, and then the probabilities
    bin: NarrowLayer
    memory: NarrowLayer  # an LSTM in every bin
    draft: View[Real]  # a first logit of the gain, with the bias last
    head: NarrowLayer
    around: NarrowLayer  # what the neighbours' drafts add to the head
    rating: View[View[Real]]  # what the head adds to the draft for each gain, with the biases last

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray]) -> "Weights":
        def parts(layer: str) -> dict[str, np.ndarray]:
            return {name.partition(".")[2]: arrays[name] for name in arrays if name.startswith(f"{layer}.")}

        layers = {name: NarrowLayer.of(**parts(name)) for name in NARROW if name not in ("draft", "rating")} | {
            name: WideLayer(**parts(name) | {"weights": blocked(arrays[f"{name}.weights"])}) for name in WIDE
        }
        draft = np.append(arrays["draft.weights"], arrays["draft.biases"])
        rating = np.vstack([arrays["rating.weights"], arrays["rating.biases"]])
        return cls(**layers, draft=draft, rating=rating, band_biases=arrays["band_biases"])  # type: ignore[arg-type]


def read(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as arrays:
        if arrays["format_version"] != FORMAT_VERSION:
            raise ValueError(f"{path} holds weights of version {arrays['format_version']}, not {FORMAT_VERSION}")
        return dict(arrays)


@cache
def trained() -> Weights:
    """Shared by all cancellers, which only read it."""
    return Weights.of(read(asset(FILE_NAME)))
