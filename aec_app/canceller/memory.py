"""All that one microphone channel remembers, allocated once and shared by the stages' kernels."""

from typing import NamedTuple

import numpy as np

from filters.driver import COMMAND_FIELDS, REPORT_FIELDS
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, pack, zeros

from . import adaptation, correlator, drift, intake, jumps, residual, suppressor, talk, telemetry
from .filterbank import SPEECH_GROUPS, FilterBank

STAGES = (intake, correlator, jumps, drift, adaptation, residual, talk, suppressor, telemetry)
MOST_DELAY_MS = 1000
SPARE_LAGS = 4


def _fields(kind: str) -> list[str]:
    return [name for stage in STAGES for name in getattr(stage, kind, ())]


STATE = np.dtype([(name, np.int64) for name in _fields("COUNTS")] + [(name, float) for name in _fields("VALUES")])
BAND = BANDS.record(_fields("BAND_POWERS"), _fields("BAND_SIGNALS"))


class Memory(NamedTuple):
    state: np.ndarray  # one record, with the scalars that the stages declare
    bands: np.ndarray  # a record for each group of bands, likewise
    # Rings of samples. Each is written twice over, so that any frame is contiguous.
    mic: np.ndarray
    reference: np.ndarray  # (inputs, samples)
    overlap: np.ndarray  # what the output differs from the microphone by
    analysis: np.ndarray
    synthesis: np.ndarray
    frame: np.ndarray
    spectrum: np.ndarray
    axes: np.ndarray
    # What the engine takes and gives.
    x: np.ndarray
    d: np.ndarray
    reports: np.ndarray
    commands: np.ndarray
    # Rings of frames up to 4 kHz, for finding the delay.
    past_reference: np.ndarray  # (frames, inputs, groups), not aligned
    past_mic: np.ndarray  # (frames, microphone and echo estimate, groups)
    whitened: np.ndarray  # (lags, groups)
    correlation: np.ndarray  # (lags, groups)
    lag_scores: np.ndarray  # (lags, columns)
    noise_table: np.ndarray


def allocate(bank: FilterBank, inputs: int, tail_hops: int) -> Memory:
    lags = bank.rate * MOST_DELAY_MS // 1000 // bank.hop + SPARE_LAGS
    frames = lags + tail_hops + jumps.FRAMES
    noise = zeros(suppressor.NOISE_TABLE, BANDS.number)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(noise) * WIDTH)
    # Unrelated frames add up in power, where the frames of a signal add up in amplitude.
    pack(noise, np.exp(1j * phases) * np.sqrt(bank.size * bank.hop / np.sum(bank.synthesis**2)))
    memory = Memory(
        state=np.zeros(1, STATE),
        bands=zeros(bank.groups, BAND),
        mic=np.zeros(2 * bank.size, np.float32),
        reference=np.zeros((inputs, 2 * (frames * bank.hop + bank.size)), np.float32),
        overlap=np.zeros(bank.latency + bank.hop, np.float32),
        analysis=bank.analysis.astype(np.float32),
        synthesis=bank.synthesis.astype(np.float32),
        frame=np.zeros(bank.size, np.float32),
        spectrum=np.zeros(max(bank.groups * WIDTH, correlator.FINE_SIZE), np.complex64),
        axes=np.zeros(1, np.int64),
        x=zeros((1, inputs, bank.groups), BANDS.number),
        d=zeros((1, bank.groups), BANDS.number),
        reports=zeros((1, bank.groups), BANDS.record(REPORT_FIELDS, ["error"])),
        commands=zeros(bank.groups, BANDS.record(COMMAND_FIELDS)),
        past_reference=zeros((frames, inputs, SPEECH_GROUPS), BANDS.number),
        past_mic=zeros((jumps.FRAMES, 2, SPEECH_GROUPS), BANDS.number),
        whitened=zeros((lags, SPEECH_GROUPS), BANDS.number),
        correlation=zeros((lags, SPEECH_GROUPS), BANDS.number),
        lag_scores=np.zeros((lags, correlator.COLUMNS)),
        noise_table=noise,
    )
    memory.state["hop"], memory.state["fit"] = bank.hop, 1.0
    index = np.arange(bank.groups * WIDTH)
    pack(memory.bands["frequency"], 2 * np.pi * np.minimum(index / bank.size, 0.5))
    pack(memory.bands["speech"], (index >= talk.LOWEST_BAND) * 1.0)
    return memory
