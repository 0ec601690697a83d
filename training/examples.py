"""Runs simulated calls through the real canceller, and keeps what its network saw beside the truth."""

import numpy as np
import soxr
import torch
from scipy import fft

from aec_app.canceller.channel import Channel
from aec_app.canceller.framing.filterbank import LOWEST_BAND, FilterBank
from aec_app.canceller.options import Options
from aec_app.canceller.suppression import features
from aec_app.canceller.suppression.network import CHAINS
from aec_app.canceller.suppression.weights import Weights
from filters.kernels.lanes import WIDTH
from filters.kernels.vectors import as_array

from .simulator.calls import Call
from .simulator.dice import Dice
from .simulator.effects import LENGTH, RATE

STEPS = LENGTH // FilterBank(RATE).hop // CHAINS
KEPT_BINS = 24  # of a call. The bins share their weights, so a sample of them teaches as much
AUDIBLE = 10**-2.5  # share of the talker's usual power from which a frame counts as talk
EXAMPLE = np.dtype(
    [
        ("of_bands", np.float16, (STEPS, features.BANDS_SEEN, features.BAND_FEATURES)),
        ("of_hop", np.float16, (STEPS, features.HOP_FEATURES)),
        ("of_bins", np.float16, (STEPS, KEPT_BINS, features.BIN_FEATURES)),
        ("bins", np.int16, KEPT_BINS),
        # Magnitudes, as roots of shares of the talker's level; and the cosine of the angle between the two.
        ("linear", np.float16, (STEPS, KEPT_BINS)),
        ("voice", np.float16, (STEPS, KEPT_BINS)),
        ("cosine", np.float16, (STEPS, KEPT_BINS)),
        ("talking", np.float16, STEPS),
    ]
)
# The network has to serve every setting, so some calls use others than the default.
OTHER_SETTINGS: tuple[dict[str, object], ...] = (
    {"algorithm": "vff-rls"},
    {"algorithm": "nlms"},
    {"tail_ms": 48},
    {"tail_ms": 100},
    {"engine": "fullband", "tail_ms": 3},
)


def _choose_bins(dice: Dice, available: int) -> np.ndarray:
    """Spread over the band, and more densely where hearing is finer."""
    density = np.cumsum((np.arange(1, available) + 12.0) ** -0.75)
    return 1 + np.searchsorted(density, (np.arange(KEPT_BINS) + dice.random(KEPT_BINS)) / KEPT_BINS * density[-1])


def _spectra(signal: np.ndarray, bank: FilterBank) -> np.ndarray:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(signal, (bank.size, 0)), bank.size)
    return fft.rfft(frames[CHAINS * bank.hop :: CHAINS * bank.hop] * bank.analysis.astype(np.float32))


def _halved(values: np.ndarray) -> np.ndarray:
    return torch.from_numpy(values).half().numpy()  # far quicker than NumPy


def record(call: Call, dice: Dice, weights: Weights) -> np.ndarray:
    """One example. The residual's estimate learns by the network's verdicts, so it needs the latest weights."""
    bank = FilterBank(8000 if dice.sometimes(0.04) else RATE)
    mic, reference, voice = (
        soxr.resample(signal, RATE, bank.rate) if bank.rate != RATE else signal for signal in call[:3]
    )
    settings = dice.one_of(OTHER_SETTINGS, [2, 2, 2, 3, 1]) if dice.sometimes(0.1) else {}
    channel = Channel(Options.checked(bank.rate, **settings), bank, 1, weights)
    path, out = channel.path, np.empty(CHAINS * bank.hop, np.float32)
    seen = path.features
    watched = [as_array(part) for part in (seen.of_bands, seen.of_hop, seen.of_bins, seen.past)]
    live = [part.reshape(-1).view(np.float32) for part in watched]
    kept = [np.empty((STEPS, len(part)), np.float32) for part in live]
    for step, (heard, played) in enumerate(zip(mic.reshape(STEPS, -1), reference.reshape(STEPS, 1, -1), strict=True)):
        channel.process(heard, played, out, False)
        for rows, part in zip(kept, live, strict=True):
            rows[step] = part

    example, bins = np.zeros((), EXAMPLE), _choose_bins(dice, min(features.BINS, bank.size // 2))
    groups, lanes = np.divmod(bins, WIDTH)
    example["bins"], example["of_hop"] = bins, kept[1]
    example["of_bands"] = _halved(kept[0].reshape(STEPS, features.BAND_FEATURES, -1).swapaxes(1, 2))
    example["of_bins"] = _halved(kept[2].reshape(STEPS, features.GROUPS, -1, WIDTH)[:, groups, :, lanes].swapaxes(0, 1))
    newest = kept[3].view(watched[3].dtype)["linear_1"]
    linear = (newest["re"][:, groups, lanes] + 1j * newest["im"][:, groups, lanes]) / call.voice_level
    truth = _spectra(voice, bank) / call.voice_level
    example["linear"], example["voice"] = np.sqrt(abs(linear)), np.sqrt(abs(truth[:, bins]))
    example["cosine"] = np.cos(np.angle(linear * truth[:, bins].conj()))
    example["talking"] = np.mean(abs(truth[:, LOWEST_BAND:]) ** 2, axis=1) > AUDIBLE
    return example
