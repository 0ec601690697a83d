"""What is heard of the network's verdicts: the twin of `suppressor.suppress` and of the synthesis."""

from functools import cache

import numpy as np
import torch
from torch import Tensor

from aec_app.canceller.framing.filterbank import FilterBank
from aec_app.canceller.suppression.features import BEYOND_ECHO
from aec_app.canceller.suppression.strengths import STRENGTHS
from aec_app.canceller.suppression.suppressor import OPENING, PASSING

from .examples import KEPT_BINS
from .model import Verdicts
from .simulator.effects import RATE

SHUT = STRENGTHS["moderate"].shut  # type: ignore[union-attr]
OFFSETS = range(-2, 4)  # the frames, from a frame's own, that its synthesis reaches into
INNER_HOPS = slice(OFFSETS[-1], OFFSETS[0])  # those that all such frames are known for


def _rise(value: Tensor, between: tuple[float, float]) -> Tensor:
    return ((value - between[0]) / (between[1] - between[0])).clamp(0, 1)


def suppressed(said: Verdicts, linear: Tensor, of_bins: Tensor, of_hop: Tensor) -> tuple[Tensor, Tensor]:
    """Without noise suppression, and with it. Spectra have their real and imaginary parts ahead of the bins."""
    lately = torch.sigmoid(said.presence[:, None, :, 1:2]).detach()  # or the gains would bend it from a probability
    gate = SHUT + (1 - SHUT) * _rise(lately, OPENING) ** 2
    of_all, of_voice = (torch.sigmoid(logits) * gate for logits in said.gains.unbind(-1))
    passing = _rise(of_bins[..., BEYOND_ECHO], PASSING) * of_hop[:, None, :, :1]
    of_all, turn = torch.maximum(of_all, passing), said.turn * (1 - passing)
    (real, imaginary), cosine, sine = linear.unbind(-2), torch.cos(turn), torch.sin(turn)
    turned = torch.stack([real * cosine + imaginary * sine, imaginary * cosine - real * sine], dim=-2)
    return turned * of_all[..., None, :], turned * of_voice[..., None, :]


@cache
def _leakage() -> list[Tensor]:
    """For each offset, what a bin adds to each other one. It is the same from any fourth bin on."""
    bank, matrices = FilterBank(RATE), []
    time = np.arange(bank.size - bank.latency, bank.size)
    waves = np.exp(2j * np.pi * np.outer(np.arange(KEPT_BINS), time) / bank.size)
    for offset in OFFSETS:
        window = np.pad(bank.analysis, bank.size)[bank.size + time - offset * bank.hop] * bank.synthesis
        advance = np.exp(2j * np.pi * np.arange(KEPT_BINS) * offset * bank.hop / bank.size)
        m = (waves * window) @ waves.conj().T * advance / bank.size
        matrices.append(torch.from_numpy(np.block([[m.real, m.imag], [-m.imag, m.real]])).float())
    return matrices


def resynthesized(spectra: Tensor) -> Tensor:
    """The spectra of the sound that these make, for the inner hops. They are shaped (hops, calls, 2, bins)."""
    rows, hops = spectra.flatten(2), len(spectra) - len(OFFSETS) + 1
    parts = [rows[OFFSETS[-1] - offset :][:hops] @ matrix for offset, matrix in zip(OFFSETS, _leakage(), strict=True)]
    return sum(parts[1:], parts[0]).unflatten(2, spectra.shape[2:])
