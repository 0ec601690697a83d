"""The whole signal path for one microphone channel."""

import numpy as np

from filters.kernels.jit import specialised

from . import stages
from .alignment import Aligner
from .filterbank import FilterBank
from .fullband import FullbandEngine
from .options import Options
from .subband import SubbandEngine
from .suppressor import STRENGTHS


class Channel:
    def __init__(self, options: Options, bank: FilterBank, inputs: int) -> None:
        self.engine = (SubbandEngine if options.engine == "subband" else FullbandEngine)(options, bank, inputs)
        self.memory, self.state = self.engine.memory, self.engine.memory.state[0]
        fixed_delay = None if options.delay_ms is None else options.delay_ms * bank.rate / 1000
        self.aligner = Aligner(self.engine, fixed_delay)
        block = np.zeros((inputs, bank.hop), np.float32)
        self._before = specialised(stages.before_engine, self.memory, block[0], block, block[0], 0, False)
        self._after = specialised(stages.after_engine, self.memory)
        self._adapting = self.engine.filters.settings["adapting"]
        self.state["controlled"] = options.adaptation_control
        self.state["found"] = fixed_delay is not None and not options.adaptation_control  # nothing to decide
        strength = STRENGTHS[options.suppression]
        if strength:
            for name, value in (strength._asdict() | {"suppressing": True}).items():
                self.state[name] = value

    def process(self, mic: np.ndarray, reference: np.ndarray, out: np.ndarray, frozen: bool) -> None:
        """All are contiguous float32; the reference is (inputs, frames)."""
        memory, position = self.memory, 0
        while position < len(mic):
            position, hop_is_full, adapt = self._before(memory, mic, reference, out, position, frozen)
            if hop_is_full:
                self._adapting[0] = adapt
                self.engine.run()
                event = self._after(memory)
                if event and (not frozen or event == stages.OUT_OF_RANGE):
                    self.aligner.handle(event)

    def impulse_response(self) -> np.ndarray:
        """Shaped (samples, inputs), from lag 0 of the reference as it was given."""
        weights, inputs = self.engine.filters.weights, len(self.memory.reference)
        shift = max(float(self.state["shift"]), 0.0)
        responses = []
        for speaker in range(inputs):
            response, origin = self.engine.impulse_response(weights[:, speaker::inputs])
            if shift % 1:
                turn = np.exp(-2j * np.pi * np.fft.rfftfreq(len(response)) * (shift - round(shift)))
                response = np.fft.irfft(np.fft.rfft(response) * turn, len(response))
            responses.append(np.pad(response, (round(shift), 0))[origin:])
        return np.stack(responses, axis=1)
