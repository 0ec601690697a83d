"""The whole signal path for one microphone channel."""

import numpy as np

from filters.kernels.jit import kernel
from filters.kernels.layout import unpack
from filters.kernels.vectors import as_array

from . import hop
from .alignment import jumps
from .alignment.aligner import Aligner
from .alignment.placement import Placement
from .alignment.sighting import Watch
from .alignment.traces import Traces
from .control.fit import Gauge
from .control.playback import Playback
from .control.presence import Presence
from .control.refit import Refit
from .control.steering import Steering
from .engines.engine import Engine
from .engines.fullband import FullbandEngine
from .engines.subband import SubbandEngine
from .framing.analysis import Analysis
from .framing.filterbank import FilterBank
from .framing.intake import Intake
from .framing.synthesis import Synthesis
from .gain import Gain
from .levels import Levels
from .options import Options
from .suppression.exposure import Exposure
from .suppression.features import Features
from .suppression.guard import Guard
from .suppression.hold import Hold
from .suppression.network import Network
from .suppression.overview import Overview
from .suppression.residual import Residual
from .suppression.strengths import STRENGTHS
from .suppression.suppressor import Suppressor
from .suppression.weights import Weights


def _new_path(options: Options, bank: FilterBank, engine: SubbandEngine | FullbandEngine, weights: Weights) -> hop.Path:
    controlled, automatic, inputs = options.adaptation_control, options.delay_ms is None, engine.filters.inputs
    assisting = controlled and options.tracking == "assisted"
    past_hops = bank.lags + engine.tail_hops + jumps.FRAMES
    return hop.Path(
        intake=Intake.of(bank, inputs, past_hops, controlled),
        analysis=Analysis.of(bank, inputs, past_hops),
        engine=Engine.of(engine.filters, bank),
        traces=Traces.of(bank),
        watch=Watch.of(),
        playback=Playback(),
        gauge=Gauge.of(bank),
        presence=Presence(controlled=controlled, found=not (automatic or controlled)),  # nothing to decide
        steering=Steering.of(bank, assisting),
        refit=Refit.of(bank, scales=assisting, shifts=automatic and controlled),
        placement=Placement.of(bank, automatic),
        jumps=jumps.Jumps.of(engine.band_weights(engine.filters.weights).shape[1]),
        guard=Guard.of(bank, controlled),
        residual=Residual.of(bank),
        features=Features.of(bank),
        overview=Overview.of(bank),
        network=Network.of(weights),
        exposure=Exposure(),
        hold=Hold(),
        suppressor=Suppressor.of(bank, STRENGTHS[options.suppression], options.noise_suppression),
        synthesis=Synthesis.of(bank),
        gain=Gain(is_on=bool(options.gain_control)),
        levels=Levels(scale=2 / bank.size),
    )


class Channel:
    def __init__(self, options: Options, bank: FilterBank, inputs: int, weights: Weights) -> None:
        engine = (SubbandEngine if options.engine == "subband" else FullbandEngine)(options, bank, inputs)
        self.path = _new_path(options, bank, engine, weights)
        fixed_delay = None if options.delay_ms is None else options.delay_ms * bank.rate / 1000
        self.aligner = Aligner(self.path, engine, bank, fixed_delay)
        self._load_kernels()

    @property
    def engine(self) -> SubbandEngine | FullbandEngine:
        return self.aligner.engine

    def _load_kernels(self) -> None:
        block = np.zeros((1, 0), np.float32)
        self._run = kernel(hop.run_block, self.path, block[0], block, block[0], 0, False)
        self.aligner.load_kernels()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_run": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._load_kernels()

    def process(self, mic: np.ndarray, reference: np.ndarray, out: np.ndarray, frozen: bool) -> None:
        """All are contiguous float32; the reference is (inputs, frames)."""
        position, request = self._run(self.path, mic, reference, out, 0, frozen)
        while request:
            if request >= hop.ENGINES_TURN:
                self.engine.take_turn(self.path, frozen)
                request -= hop.ENGINES_TURN
            self.aligner.handle(request, frozen)
            position, request = self._run(self.path, mic, reference, out, position, frozen)

    def rewind(self, frames: int) -> None:
        """Silence empties every memory of sound, and the filters learn nothing from it."""
        place = self.path.placement
        shift, delay = (value - place.drift * frames for value in (place.shift, place.delay))
        silence = np.zeros(
            (len(self.path.intake.reference), (place.lags + self.engine.tail_hops) * place.hop), np.float32
        )
        self.process(silence[0], silence, silence[0].copy(), frozen=True)
        if place.placed:
            place.place(shift, delay)

    def error_and_noise(self) -> tuple[np.ndarray, np.ndarray]:
        """Their powers in each band, as the law last saw them."""
        return unpack(self.path.gauge.error_power), unpack(as_array(self.path.engine.io.reports)[0]["noise"])

    def impulse_response(self) -> np.ndarray:
        """Shaped (samples, inputs), from lag 0 of the reference as it was given."""
        weights, inputs, place = self.engine.filters.weights, self.engine.filters.inputs, self.path.placement
        channels, responses = len(self.path.intake.reference), []
        for row in range(inputs):
            shift = max(max(place.shift, 0.0) + place.offsets()[row // channels], 0.0)
            response, origin = self.engine.impulse_response(weights[:, row::inputs])
            if shift % 1:
                turn = np.exp(-2j * np.pi * np.fft.rfftfreq(len(response)) * (shift - round(shift)))
                response = np.fft.irfft(np.fft.rfft(response) * turn, len(response))
            responses.append(np.pad(response, (round(shift), 0))[origin:])
        padded = [np.pad(response, (0, max(map(len, responses)) - len(response))) for response in responses]
        return np.reshape(padded, (inputs // channels, channels, -1)).sum(axis=0).T
