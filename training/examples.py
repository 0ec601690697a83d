"""Runs simulated calls through the real canceller, and keeps what its network saw beside the truth."""

import numpy as np
import soxr
from scipy import fft

from aec_app.canceller.channel import Channel
from aec_app.canceller.network import band_features, bin_features
from aec_app.canceller.network.inference import HOPS_A_STEP, PROBABILITIES
from aec_app.canceller.network.weights import Weights
from aec_app.canceller.options import Options
from aec_app.canceller.stft.filterbank import LOWEST_BAND, FilterBank
from filters.kernels.lanes import WIDTH
from filters.kernels.vectors import as_array

from .simulator.calls import Call
from .simulator.dice import Dice
from .simulator.effects import LENGTH, RATE

STEPS = LENGTH // FilterBank(RATE).hop // HOPS_A_STEP
KEPT_BINS = 40  # neighbours, of each call. The bins share their weights, so a sample of them teaches as much
AUDIBLE = 10**-2.5  # share of the talker's usual power from which a frame counts as sound
LATELY_STEPS = 16
UNIT = 32  # features are kept as 8-bit multiples of its inverse
_OF_BINS = STEPS, HOPS_A_STEP, KEPT_BINS
EXAMPLE = np.dtype(
    [
        ("of_bands", np.int8, (STEPS, band_features.BANDS_SEEN, band_features.BAND_FEATURES)),
        ("of_hop", np.int8, (STEPS, band_features.HOP_FEATURES)),
        ("of_bins", np.int8, (*_OF_BINS, bin_features.BIN_FEATURES)),
        ("bins", np.int16, KEPT_BINS),
        # As shares of the talker's level: the linear output, the right one, the voice, and the comfort noise's size.
        *((name, np.float16, (STEPS, HOPS_A_STEP, 2, KEPT_BINS)) for name in ("linear", "right", "voice")),
        ("comfort", np.float16, _OF_BINS),
        ("presence", np.int8, (STEPS, PROBABILITIES)),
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
    """Whole groups, and more often where hearing is finer."""
    density = np.cumsum((np.arange(available) + 12.0) ** -0.75)
    middle = np.searchsorted(density, dice.random() * density[-1])
    return np.clip(round((middle - KEPT_BINS / 2) / WIDTH) * WIDTH, 0, available - KEPT_BINS) + np.arange(KEPT_BINS)


def spectra(signal: np.ndarray, bank: FilterBank) -> np.ndarray:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(signal, (bank.size, 0)), bank.size)
    return fft.rfft(frames[bank.hop :: bank.hop] * bank.analysis.astype(np.float32))


def _is_audible(frames: np.ndarray) -> np.ndarray:
    return np.mean(abs(frames[:, LOWEST_BAND:]) ** 2, axis=1).reshape(STEPS, HOPS_A_STEP).max(axis=1) > AUDIBLE


def _in_units(values: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(values * UNIT, -127, 127))


def _watch(channel: Channel, mic: np.ndarray, reference: np.ndarray, bins: np.ndarray) -> list[np.ndarray]:
    """The features of bands and hop at each step, and those of the bins with their values and background."""
    stages, (groups, lanes) = channel.stages, np.divmod(bins, WIDTH)
    seen, hop = stages.bin_features, stages.buffer.hop
    of_bins = as_array(seen.of_bins).view(np.float32).reshape(len(seen.of_bins), -1, WIDTH)
    places = [np.arange(of_bins.size).reshape(of_bins.shape)[groups, :, lanes], bins + WIDTH, bins]
    parts = [of_bins, as_array(seen.spectrum), as_array(stages.floor.power).view(np.float32)]
    kept = [np.empty((len(mic) // hop, *at.shape), part.dtype) for part, at in zip(parts, places, strict=True)]
    of_bands, of_hop = [], []
    for number, blocks in enumerate(zip(mic.reshape(-1, hop), reference.reshape(-1, hop), strict=True)):
        channel.process(blocks[0].copy(), blocks[1])
        for rows, part, at in zip(kept, parts, places, strict=True):
            part.take(at, out=rows[number], mode="clip")
        if number % HOPS_A_STEP == 0:
            of_bands.append(as_array(stages.band_features.of_bands).copy())
            of_hop.append(as_array(stages.band_features.of_hop).copy())
    return [np.array(of_bands).mT, np.array(of_hop), *(rows.reshape(*_OF_BINS, *rows.shape[2:]) for rows in kept)]


def record(call: Call, dice: Dice, weights: Weights) -> np.ndarray:
    """One example. The residual's estimate learns by the network's outputs, so it needs the latest weights."""
    bank = FilterBank(8000 if dice.sometimes(0.04) else RATE)
    mic, reference, *wanted = (
        soxr.resample(signal, RATE, bank.rate) if bank.rate != RATE else signal for signal in call[:5]
    )
    settings = dice.one_of(OTHER_SETTINGS, [2, 2, 2, 3, 0.5]) if dice.sometimes(0.1) else {}
    example, bins = np.zeros((), EXAMPLE), _choose_bins(dice, min(bin_features.BINS, bank.size // 2))
    *seen, linear, comfort = _watch(
        Channel(Options.checked(bank.rate, **settings), bank, 1, weights), mic, reference, bins
    )
    for name, values in zip(("of_bands", "of_hop", "of_bins"), seen, strict=True):
        example[name] = _in_units(values)
    voice = spectra(wanted[0] / call.voice_level, bank)
    near = voice + spectra(wanted[1] / call.voice_level, bank) if wanted[1].any() else voice
    right = near + spectra(wanted[2] / call.voice_level, bank)
    kept = {"linear": linear / call.voice_level, "right": right[:, bins], "voice": voice[:, bins]}
    example["comfort"] = np.sqrt(comfort) / call.voice_level * (bins >= LOWEST_BAND)
    for name, values in kept.items():
        example[name] = np.stack([values.real, values.imag], axis=-2).reshape(example[name].shape)
    sound, talk = _is_audible(near), _is_audible(voice)
    lately = np.convolve(sound, np.ones(LATELY_STEPS))[:STEPS] > 0
    example["bins"], example["presence"] = bins, np.stack([sound, lately, talk], axis=1)
    return example
