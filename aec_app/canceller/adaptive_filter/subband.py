"""The subband engine: the algorithm runs in every band, one update a hop, on a few taps."""

import numpy as np

import filters
from filters.bank import Bank, Control
from filters.kernels.jit import Kernel, declare, kernel
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, unpack, zeros
from filters.kernels.vectors import Vector, View

from ..hop import Stages
from ..options import Options
from ..stft.analysis import Analysis, analyse_aligned
from ..stft.filterbank import FilterBank
from ..stft.input_buffer import InputBuffer
from .stage import LEAD_HOPS

FULL_TAIL_HZ = 1000.0  # rooms and speech both fade with frequency, so higher bands get fewer taps
TAIL_SLOPE = 0.85  # the tail falls as frequency to the power of minus this
LEAST_TAIL_HOPS = 3
# A hop whose xᴴPx is a smaller share of the noise is skipped. A law that tracks alone has to see more of them.
LEAST_INFORMATION, LEAST_INFORMATION_ALONE = 0.1, 1e-4
NOISE_MEMORY = 0.8  # a hop, of the tracked noise: short, so that it follows a talker's syllables


def _reanalyse(analysis: Analysis, buffer: InputBuffer, shift: float, frames: View[View[Vector[Number]]]) -> None:
    for tap in range(len(frames)):
        analyse_aligned(analysis, buffer, shift, tap, frames[tap])


class SubbandEngine:
    def __init__(self, options: Options, bank: FilterBank, inputs: int) -> None:
        self._options, self._bank, self._inputs = options, bank, inputs
        self.tap_samples, self.lead_samples = bank.hop, LEAD_HOPS * bank.hop
        hertz = (np.arange(bank.groups) + 0.5) * WIDTH * bank.rate / bank.size
        hops = options.tail_samples / bank.hop * np.minimum(FULL_TAIL_HZ / hertz, 1) ** TAIL_SLOPE
        taps = LEAD_HOPS + np.maximum(np.round(hops), LEAST_TAIL_HOPS).astype(int)
        alone = options.tracking == "paper"
        control = Control(NOISE_MEMORY, LEAST_INFORMATION_ALONE if alone else LEAST_INFORMATION, 1, alone)
        self.filters = Bank(
            filters.describe(options.algorithm), options.parameters, BANDS, taps.tolist(), inputs=inputs,
            controlled=control if options.adaptation_control else None,
            decay=options.decay(bank.hop), lead=LEAD_HOPS,
        )  # fmt: skip
        self.tail_hops = int(taps[0])

    def with_inputs(self, inputs: int) -> "SubbandEngine":
        return SubbandEngine(self._options, self._bank, inputs)

    def kernels(self, stages: Stages) -> list[Kernel]:
        return [declare(_reanalyse, stages.analysis, stages.buffer, 0.0, zeros((0, 0, 0), BANDS.number))]

    def run_in_python(self, stages: Stages) -> None:
        """After a hop, for an algorithm in NumPy."""
        self.filters.finish_sample(stages.filter.io)

    def regressor(self, stages: Stages) -> np.ndarray:
        """What the filters would hold had the present shift always applied."""
        frames = zeros((self.tail_hops, self._inputs, self._bank.groups), BANDS.number)
        arguments = stages.analysis, stages.buffer, stages.alignment.shift, frames
        kernel(_reanalyse, *arguments)(*arguments)
        return unpack(frames.reshape(self.filters.length, -1).T)

    def band_weights(self, weights: np.ndarray) -> np.ndarray:
        return weights

    def impulse_response(self, weights: np.ndarray) -> tuple[np.ndarray, int]:
        """One loudspeaker's response in the time domain, and the index of its lag 0."""
        return self._bank.impulse_response(weights), self._bank.size
