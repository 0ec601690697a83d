"""The fullband engine: the algorithm as its paper has it, one update an audio sample.

Its error then goes through the filter bank, so that alignment, control and suppression are shared.
"""

import numpy as np

import filters
from filters.bank import Bank
from filters.control import TINY
from filters.driver import COMMAND_FIELDS
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import REAL, pack, unpack, zeros

from .filterbank import SPEECH_GROUPS, FilterBank
from .intake import latest
from .memory import Memory, allocate
from .options import Options

LEAD_SHARE = 8  # an eighth of the filter comes before the direct sound
NOISE_MEMORY_S = 0.01
SINC_REACH = 16  # samples on either side, for delays between two samples


class FullbandEngine:
    def __init__(self, options: Options, bank: FilterBank, inputs: int) -> None:
        self._bank, self._inputs, self._taps = bank, inputs, options.tail_samples
        self.tap_samples, self.lead_samples = 1, self._taps // LEAD_SHARE
        self.filters = Bank(
            filters.describe(options.algorithm), options.parameters, REAL, [self._taps], inputs=inputs,
            noise_memory=1 - 1 / (NOISE_MEMORY_S * bank.rate) if options.adaptation_control else None,
            decay=options.decay(1),
        )  # fmt: skip
        self.memory: Memory = allocate(bank, inputs, self._taps // bank.hop + 2)
        self._reports = zeros((bank.hop, 1), self.filters.report_type)
        self._estimate = np.zeros(bank.size)

    def _aligned(self, length: int) -> np.ndarray:
        """The last samples of the shifted reference, shaped (length, inputs)."""
        state = self.memory.state[0]
        whole = max(round(state["shift"]), 0)
        reach = min(whole, SINC_REACH)
        time = np.arange(-reach, reach + 1) - (state["shift"] - whole if reach else 0)
        sinc = np.sinc(time) * np.cos(np.pi * time / (2 * reach + 2)) ** 2
        end = state["samples"] - whole + reach
        recent = (latest.py_func(ring, end, length + 2 * reach) for ring in self.memory.reference)  # type: ignore[attr-defined]
        return np.stack([np.convolve(samples - state["reference_dc"], sinc, "valid") for samples in recent], 1)

    def run(self) -> None:
        memory, hop, state = self.memory, self._bank.hop, self.memory.state[0]
        x = self._aligned(hop)
        d = latest.py_func(memory.mic, state["samples"], hop) - state["mic_dc"]  # type: ignore[attr-defined]
        self._take_commands()
        self.filters.process(x[:, :, None], d[:, None], self._reports)
        reports = self._reports[:, 0]
        self._estimate = np.concatenate([self._estimate[hop:], d - reports["error"]])

        bands = memory.reports[0]
        mic, reference = unpack(memory.d[0]), unpack(memory.x[0].T)
        estimate = np.fft.rfft(self._estimate * self._bank.analysis)
        pack(bands["error"], mic - np.pad(estimate, (0, len(mic) - len(estimate))))
        leak = reports["uncertainty"].mean() / (np.mean(x**2) + TINY) * self.filters.settings["controlled"]
        pack(bands["uncertainty"], min(leak[0], 1.0) * np.mean(abs(reference) ** 2, axis=1))
        for name in ("forgetting", "trace"):
            bands[name]["lanes"] = reports[name].mean()

    def _take_commands(self) -> None:
        """The bands' commands, weighted by the reference's spectrum and shared among a hop's samples."""
        weights = self.memory.bands["reference_long"]["lanes"] + TINY
        for name in COMMAND_FIELDS:
            mean = np.average(self.memory.commands[name]["lanes"], weights=weights)
            self.filters.commands[name] = mean if name == "bound" else mean / self._bank.hop

    def regressor(self) -> np.ndarray:
        return self._aligned(self._taps)[::-1].reshape(1, -1)

    def band_weights(self, weights: np.ndarray) -> np.ndarray:
        """About what a subband filter would have learned: the spectrum of each hop of the response."""
        hop, size = self._bank.hop, self._bank.size
        response = np.pad(weights.reshape(-1, self._inputs), ((0, -self._taps % hop), (0, 0)))
        spectra = np.fft.rfft(response.reshape(-1, hop, self._inputs), size, axis=1)
        return spectra.transpose(1, 0, 2).reshape(size // 2 + 1, -1)[: SPEECH_GROUPS * WIDTH]

    def impulse_response(self, weights: np.ndarray) -> tuple[np.ndarray, int]:
        return weights[0], 0
