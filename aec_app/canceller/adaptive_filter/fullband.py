"""The fullband engine: the algorithm as its paper has it, one update an audio sample.

Its error then goes through the filter bank, so that alignment, control and suppression are shared.
"""

import numpy as np

import filters
from filters.bank import Bank, Control
from filters.control import TINY
from filters.kernels.jit import Kernel
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import REAL, SINGLE, pack
from filters.kernels.vectors import as_array

from ..hop import Stages, may_adapt
from ..options import Options
from ..stft.filterbank import SPEECH_GROUPS, FilterBank
from ..stft.input_buffer import latest

LEAD_SHARE = 8  # an eighth of the filter comes before the direct sound
NOISE_MEMORY_S = 0.01
# A longer P outgrows the processor's cache in double precision. Adaptation control keeps it sound in single.
MOST_DOUBLE_TAPS, DIRECT_FORMS = 384, ("rls", "es-rls", "vff-rls", "vcf-rls", "m-rls")
SINC_REACH = 16  # samples on either side, for delays between two samples


class FullbandEngine:
    def __init__(self, options: Options, bank: FilterBank, inputs: int) -> None:
        self._bank, self._inputs, self._taps = bank, inputs, options.tail_samples
        self.tap_samples, self.lead_samples = 1, self._taps // LEAD_SHARE
        control = Control(1 - 1 / (NOISE_MEMORY_S * bank.rate), 0.0, bank.hop, options.tracking == "paper")
        algorithm = filters.describe(options.algorithm)
        is_long = self._taps * inputs > MOST_DOUBLE_TAPS and algorithm.name in DIRECT_FORMS
        layout = SINGLE if is_long and options.adaptation_control else REAL
        self.filters = Bank(
            algorithm, options.parameters, layout, [self._taps], inputs=inputs,
            controlled=control if options.adaptation_control else None,
            decay=options.decay(1),
        )  # fmt: skip
        self.tail_hops = self._taps // bank.hop + 2
        self._controlled, self._io = options.adaptation_control, self.filters.exchange(bank.hop)
        self._estimate = np.zeros(bank.size)

    def _aligned(self, stages: Stages, length: int) -> np.ndarray:
        """The last samples of the shifted reference, shaped (length, inputs)."""
        buffer, shift = stages.buffer, stages.alignment.shift
        whole = max(round(shift), 0)
        reach = min(whole, SINC_REACH)
        time = np.arange(-reach, reach + 1) - (shift - whole if reach else 0)
        sinc = np.sinc(time) * np.cos(np.pi * time / (2 * reach + 2)) ** 2
        end, dc = buffer.samples - whole + reach, np.float64(buffer.reference_dc)
        recent = buffer.past(end, length + 2 * reach)
        return np.stack([np.convolve(samples - dc, sinc, "valid") for samples in recent], 1)

    def kernels(self, stages: Stages) -> list[Kernel]:
        return []

    def run_in_python(self, stages: Stages) -> None:
        """Before a hop: adapt to its samples, and leave the estimate in bands."""
        io, buffer, engine, hop = self._io, stages.buffer, stages.filter, self._bank.hop
        x, d = (
            self._aligned(stages, hop),
            as_array(latest(buffer, buffer.mic, buffer.samples, hop)) - np.float64(buffer.mic_dc),
        )
        as_array(io.x)[:, :, 0], as_array(io.d)[:, 0] = x, d
        io.adapting = may_adapt(stages)
        self._take_commands(stages)
        io.scale = stages.correction.scale
        self.filters.process(io)
        reports = as_array(io.reports)[:, 0]
        self._estimate = np.concatenate([self._estimate[hop:], d - reports["error"]])
        spectrum = np.zeros(self._bank.groups * WIDTH, complex)
        spectrum[: self._bank.size // 2 + 1] = np.fft.rfft(self._estimate * self._bank.analysis)
        pack(engine.estimate, spectrum)
        engine.leak = min(reports["uncertainty"].mean() / (np.mean(x**2) + TINY), 1.0) * self._controlled
        engine.forgetting, engine.law_forgetting, engine.trace = (
            reports[name].mean(dtype=float) for name in ("forgetting", "law_forgetting", "trace")
        )

    def _take_commands(self, stages: Stages) -> None:
        """The bands' commands, weighted by the reference's spectrum and shared among a hop's samples."""
        weights = as_array(stages.coherence.bands)["reference_long"]["lanes"] + TINY
        commands = as_array(self._io.commands)
        for name in commands.dtype.names or ():
            mean = np.average(as_array(stages.adaptation.commands)[name]["lanes"], weights=weights)
            commands[name] = mean if name in ("path_gain", "noise_discount") else mean / self._bank.hop

    def regressor(self, stages: Stages) -> np.ndarray:
        return self._aligned(stages, self._taps)[::-1].reshape(1, -1)

    def band_weights(self, weights: np.ndarray) -> np.ndarray:
        """About what a subband filter would have learned: the spectrum of each hop of the response."""
        hop, size = self._bank.hop, self._bank.size
        response = np.pad(weights.reshape(-1, self._inputs), ((0, -self._taps % hop), (0, 0)))
        spectra = np.fft.rfft(response.reshape(-1, hop, self._inputs), size, axis=1)
        return spectra.transpose(1, 0, 2).reshape(size // 2 + 1, -1)[: SPEECH_GROUPS * WIDTH]

    def impulse_response(self, weights: np.ndarray) -> tuple[np.ndarray, int]:
        return weights[0], 0
