"""Writes the model's weights as the canceller loads them, and a sample of its results to test the kernels with."""

import copy
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from aec_app.canceller.suppression.features import BAND_FEATURES, BANDS_SEEN, BIN_FEATURES, BINS, HOP_FEATURES
from aec_app.canceller.suppression.network import BAND_UNITS
from aec_app.canceller.suppression.weights import FORMAT_VERSION, NARROW, WIDE

from .model import Model

SAMPLE_STEPS = 12


def _matrices(layer: nn.Module) -> list[Tensor]:
    return [value for name, value in layer.named_parameters() if name.startswith("weight")]


def _scales(layer: nn.Module) -> Tensor:
    return torch.cat(_matrices(layer), dim=1).abs().amax(dim=1, keepdim=True) / 127


@torch.no_grad()
def rounded(model: Model) -> Model:
    """With the wide layers' weights as 8 bits hold them."""
    twin = copy.deepcopy(model)
    for layer in map(twin.get_submodule, WIDE):
        scales = _scales(layer)
        for matrix in _matrices(layer):
            matrix.copy_((matrix / scales).round() * scales)
    return twin


@torch.no_grad()
def arrays(model: Model) -> dict[str, np.ndarray]:
    stored = {"band_biases": model.band_biases.T}
    for name in (*NARROW, *WIDE):
        layer = model.get_submodule(name)
        weights = torch.cat(_matrices(layer), dim=1)
        if name == "enter":  # the kernels keep the bands on the last axis
            bands, hop = weights.split([BANDS_SEEN * BAND_UNITS, HOP_FEATURES], dim=1)
            weights = torch.cat([bands.unflatten(1, (BANDS_SEEN, BAND_UNITS)).mT.flatten(1), hop], dim=1)
        biases = torch.stack([value for part, value in layer.named_parameters() if part.startswith("bias")]).sum(dim=0)
        stored |= {f"{name}.weights": weights.T, f"{name}.biases": biases}
        if name in WIDE:
            whole = (weights / _scales(layer)).round()
            stored |= {f"{name}.weights": whole.to(torch.int8), f"{name}.scales": _scales(layer)[:, 0]}
    return {name: np.array(value.detach().numpy(), order="C") for name, value in stored.items()}


def write_weights(model: Model, path: Path) -> None:
    np.savez_compressed(path, allow_pickle=False, format_version=FORMAT_VERSION, **arrays(model))


@torch.no_grad()
def write_sample(model: Model, path: Path) -> None:
    """What PyTorch makes of seeded inputs."""
    random = np.random.default_rng(0)
    shapes = {"of_bands": (BANDS_SEEN, BAND_FEATURES), "of_hop": (HOP_FEATURES,), "of_bins": (BINS, BIN_FEATURES)}
    eighths = {name: random.integers(-8, 9, (SAMPLE_STEPS, 1, *shape), np.int8) for name, shape in shapes.items()}
    inputs = (torch.from_numpy(value) / 8 for value in eighths.values())
    gains, near, _ = rounded(model)(*inputs, torch.arange(BINS)[None], Model.blank(1, BINS))
    results = {"gains": torch.sigmoid(gains).numpy(), "near": torch.sigmoid(near).numpy()}
    np.savez_compressed(path, allow_pickle=False, **{name: value[:, 0] for name, value in (eighths | results).items()})
