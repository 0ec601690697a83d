"""The loss, and the steps that lower it."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from .examples import KEPT_BINS, STEPS
from .model import Memory, Model

CALLS, CHUNK = 32, 100  # a batch: 1.6 s of each of so many calls
CARRIED = 0.4  # share of the calls that start with the memory of another, as in a stream that runs for hours
COMPRESSION = 0.4  # magnitudes are compared at this power, about as loudness goes
PHASE_SHARE = 0.3  # of the loss that also counts the phase, and so mutes bins that are mostly something else
LOST_VOICE = 1.5  # what is taken from the talker counts this much more than what is left of the rest
TALKER_WEIGHT = 0.025
WARM_UP_STEPS, WEIGHT_DECAY, LARGEST_GRADIENT = 200, 0.05, 0.05

Batch = dict[str, Tensor]


def _batch(pool: np.ndarray, calls: np.ndarray, chunks: np.ndarray) -> Batch:
    batch = {"bins": torch.from_numpy(pool["bins"][calls]).long()}
    for name in set(pool.dtype.names or ()) - {"bins"}:
        parts = [pool[name][call, chunk * CHUNK :][:CHUNK] for call, chunk in zip(calls, chunks, strict=True)]
        batch[name] = torch.from_numpy(np.stack(parts, axis=1))
    return batch


def _loss(model: Model, batch: Batch, memory: Memory) -> tuple[Tensor, Tensor, Memory]:
    """Of the gains, and of the verdict on the talker."""
    quick = torch.cpu.get_capabilities().get("avx512_bf16", False)
    inputs = (batch[name].to(torch.bfloat16 if quick else torch.float32) for name in ("of_bands", "of_hop", "of_bins"))
    with torch.autocast("cpu", torch.bfloat16, enabled=quick):
        gains, talker, memory = model(*inputs, batch["bins"], memory)
    linear, voice = (batch[name].float() ** (2 * COMPRESSION) for name in ("linear", "voice"))
    out = linear * torch.exp(COMPRESSION * functional.logsigmoid(gains))
    lost = torch.relu(torch.minimum(voice, linear) - out)
    errors = (out - voice) ** 2 + 2 * PHASE_SHARE * out * voice * (1 - batch["cosine"].float()) + LOST_VOICE * lost**2
    verdict = functional.binary_cross_entropy_with_logits(talker, batch["talking"].float())
    return errors.mean(), verdict, [(output.detach().float(), cell.detach().float()) for output, cell in memory]


@torch.no_grad()
def validate(model: Model, pool: np.ndarray) -> np.ndarray:
    losses = []
    for calls in np.arange(len(pool) // CALLS * CALLS).reshape(-1, CALLS):
        memory = Model.blank(CALLS, KEPT_BINS)
        for chunk in range(STEPS // CHUNK):
            gains, verdict, memory = _loss(model, _batch(pool, calls, np.full(CALLS, chunk)), memory)
            losses.append((gains.item(), verdict.item()))
    return np.mean(losses, axis=0)


def optimiser_for(model: Model) -> torch.optim.Optimizer:
    return torch.optim.AdamW(model.parameters(), betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True)


def learn(
    model: Model,
    optimiser: torch.optim.Optimizer,
    pool: np.ndarray,
    ready: np.ndarray,
    steps: range,
    last_step: int,
    peak_rate: float,
    seed: int,
) -> Iterator[tuple[float, float]]:
    """Yields each step's losses. A batch's calls go on in the next one, each at another place."""
    random, memory = np.random.default_rng([seed, steps.start]), Model.blank(CALLS, KEPT_BINS)
    calls, chunks = random.choice(ready, CALLS), np.arange(CALLS) % (STEPS // CHUNK)
    for step in steps:
        gains, verdict, memory = _loss(model, _batch(pool, calls, chunks), memory)
        for group in optimiser.param_groups:
            group["lr"] = peak_rate * min((step + 1) / WARM_UP_STEPS, 1, 1.25 * (1 - step / last_step) + 0.003)
        optimiser.zero_grad()
        (gains + TALKER_WEIGHT * verdict).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), LARGEST_GRADIENT)
        optimiser.step()
        chunks = (chunks + 1) % (STEPS // CHUNK)
        calls = np.where(chunks, calls, random.choice(ready, CALLS))
        kept = torch.from_numpy((chunks > 0) | (random.random(CALLS) < CARRIED))[:, None, None]
        for part in (part for pair in memory for part in pair):
            part.view(CALLS, -1, part.shape[2]).mul_(kept)
        yield gains.item(), verdict.item()
