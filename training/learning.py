"""The loss, and the steps that lower it."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from aec_app.canceller.suppression.features import BINS
from aec_app.canceller.suppression.network import REACH

from .examples import KEPT_BINS, STEPS, UNIT
from .model import Memory, Model
from .output import INNER_HOPS, resynthesized, suppressed

CALLS, CHUNK = 24, 80  # a batch: 1.3 s of each of so many calls
CARRIED = 0.4  # share of the calls that start with the memory of another, as in a stream that runs for hours
COMPRESSION = 0.38  # magnitudes are compared at this power, about as loudness goes
INAUDIBLE = 1e-7  # share of the talker's power
PHASE_SHARE = 0.25  # of the loss that also counts the phase, and so mutes bins that are mostly something else
LOST_SOUND = 1.0  # what is taken from the near end counts this much more than what is left of the rest
VOICE_WEIGHT, VERDICT_WEIGHT = 0.25, 0.05
WARM_UP_STEPS, LARGEST_GRADIENT = 100, 0.1

Batch = dict[str, Tensor]


def _batch(pool: np.ndarray, calls: np.ndarray, chunks: np.ndarray) -> Batch:
    """With the steps first, and then a step's hops."""
    batch = {"bins": torch.from_numpy(pool["bins"][calls]).long()}
    for name in set(pool.dtype.names or ()) - {"bins"}:
        parts = [pool[name][call, chunk * CHUNK :][:CHUNK] for call, chunk in zip(calls, chunks, strict=True)]
        values = torch.from_numpy(np.stack(parts, axis=1 if name in ("of_bands", "of_hop", "verdicts") else 2))
        batch[name] = values.float() if values.is_floating_point() or name == "verdicts" else values.float().div_(UNIT)
    return batch


def _log_size(spectra: Tensor) -> Tensor:
    return 0.5 * torch.log((spectra * spectra).sum(dim=-2) + INAUDIBLE)


def _distance(out: Tensor, truth: Tensor, was: Tensor, counted: Tensor) -> Tensor:
    """After the synthesis. Only the error goes through that, so that the bins which were not kept matter little."""
    error, truth = resynthesized((out - truth).flatten(0, 1)), truth.flatten(0, 1)[INNER_HOPS]
    out = truth + error
    logs = [_log_size(spectra) for spectra in (out, truth)]
    is_, should = (torch.exp(COMPRESSION * log) for log in logs)
    cosine = ((out * truth).sum(dim=-2) + INAUDIBLE) * torch.exp(-logs[0] - logs[1])
    lost = torch.relu(torch.minimum(should, was) - is_)
    errors = (is_ - should) ** 2 + 2 * PHASE_SHARE * is_ * should * (1 - cosine) + LOST_SOUND * lost**2
    return (errors.mean(dim=0) * counted).sum() / counted.sum()


def _loss(model: Model, batch: Batch, memory: Memory) -> tuple[Tensor, Memory]:
    """Of the output without and with noise suppression, and of the verdicts."""
    said, memory = model(*(batch[name] for name in ("of_bands", "of_hop", "of_bins", "hints", "bins")), memory)
    bins, linear = batch["bins"], batch["linear"]
    has_neighbours = ((bins - REACH).clamp(min=0) >= bins[:, :1]) & ((bins + REACH).clamp(max=BINS - 1) <= bins[:, -1:])
    of_all, of_voice = suppressed(said, linear, batch["of_bins"], batch["of_hop"])
    was = torch.exp(COMPRESSION * _log_size(linear.flatten(0, 1)[INNER_HOPS]))
    losses = (
        _distance(of_all, batch["near"], was, has_neighbours),
        _distance(of_voice, batch["voice"], was, has_neighbours),
        functional.binary_cross_entropy_with_logits(said.presence, batch["verdicts"]),
    )
    return torch.stack(losses), [(output.detach(), cell.detach()) for output, cell in memory]


@torch.no_grad()
def validate(model: Model, pool: np.ndarray) -> np.ndarray:
    losses = []
    for calls in np.arange(len(pool) // CALLS * CALLS).reshape(-1, CALLS):
        memory = Model.blank(CALLS, KEPT_BINS)
        for chunk in range(STEPS // CHUNK):
            loss, memory = _loss(model, _batch(pool, calls, np.full(CALLS, chunk)), memory)
            losses.append(loss.tolist())
    return np.mean(losses, axis=0)


def learn(
    model: Model,
    optimiser: torch.optim.Optimizer,
    pool: np.ndarray,
    ready: np.ndarray,
    steps: range,
    last_step: int,
    peak_rate: float,
    seed: int,
) -> Iterator[list[float]]:
    """Yields each step's losses. A batch's calls go on in the next one, each at another place."""
    random, memory = np.random.default_rng([seed, steps.start]), Model.blank(CALLS, KEPT_BINS)
    calls, chunks = random.choice(ready, CALLS), np.arange(CALLS) % (STEPS // CHUNK)
    for step in steps:
        loss, memory = _loss(model, _batch(pool, calls, chunks), memory)
        for group in optimiser.param_groups:
            group["lr"] = peak_rate * min((step + 1) / WARM_UP_STEPS, 1, 1.5 * (1 - step / last_step) + 0.003)
        optimiser.zero_grad()
        (loss[0] + VOICE_WEIGHT * loss[1] + VERDICT_WEIGHT * loss[2]).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), LARGEST_GRADIENT)
        optimiser.step()
        chunks = (chunks + 1) % (STEPS // CHUNK)
        calls = np.where(chunks, calls, random.choice(ready, CALLS))
        kept = torch.from_numpy((chunks > 0) | (random.random(CALLS) < CARRIED))[:, None, None]
        for part in (part for pair in memory for part in pair):
            part.view(CALLS, -1, part.shape[2]).mul_(kept)
        yield loss.tolist()
