"""The whole signal path for one microphone channel: builds its stages, runs them, and answers their requests."""

import numpy as np

from filters.kernels.jit import declare, kernel, load
from filters.kernels.objects import OBJECT

from . import echo_state, hop
from .adaptive_filter.fullband import FullbandEngine
from .adaptive_filter.stage import FilterStage
from .adaptive_filter.subband import SubbandEngine
from .adaptive_filter.tap import FilterTap
from .agc import Agc
from .control.adaptation_control import AdaptationControl
from .control.coherence import Coherence
from .control.divergence_guard import DivergenceGuard
from .control.double_talk_detector import DoubleTalkDetector
from .control.far_end_activity import FarEndDetector
from .control.path_correction import PathCorrection
from .crosstalk.own_voice_detector import OwnVoiceDetector
from .delay import jump_detector
from .delay.aligner import Aligner
from .delay.drift_tracker import Alignment
from .delay.history import History
from .delay.schedule import Schedule
from .events import Events
from .levels import Levels
from .network.attention import Attention
from .network.band_features import BandFeatures
from .network.bin_features import BinFeatures
from .network.inference import Network
from .network.weights import Weights
from .options import Options
from .playout.dropout_detector import DropoutDetector
from .stft.analysis import Analysis
from .stft.filterbank import SPEECH_SIZE, FilterBank
from .stft.fourier import Fourier
from .stft.input_buffer import InputBuffer
from .stft.synthesis import Synthesis
from .suppression.noise_floor import NoiseFloor
from .suppression.residual_echo_estimator import ResidualEcho
from .suppression.residual_echo_suppressor import STRENGTHS, Suppressor

NO_SAMPLES = np.zeros(0, np.float32)
READY_SAMPLES = 4096  # of room for coming outputs. After a sleep, making one array takes as long as making dozens


def _stages(options: Options, bank: FilterBank, engine: SubbandEngine | FullbandEngine, weights: Weights) -> hop.Stages:
    controlled, automatic, inputs = options.adaptation_control, options.delay_ms is None, engine.filters.inputs
    assisting = controlled and options.tracking == "assisted"
    past_hops = bank.lags + engine.tail_hops + jump_detector.FRAMES
    first_state = echo_state.SEARCHING if automatic or controlled else echo_state.CONVERGING  # nothing to decide
    fourier, speech_fourier = Fourier.of(bank.size), Fourier.of(SPEECH_SIZE)
    return hop.Stages(
        events=Events(),
        buffer=InputBuffer.of(bank, inputs, past_hops, controlled),
        analysis=Analysis.of(bank, fourier, inputs),
        filter=FilterStage.of(engine.filters, bank),
        far_end=FarEndDetector(),
        coherence=Coherence.of(bank),
        belief=echo_state.Belief(is_controlled=controlled, keeps_path=assisting, state=first_state),
        adaptation=AdaptationControl.of(bank, assisting),
        correction=PathCorrection(is_on=assisting),
        history=History.of(bank, speech_fourier),
        schedule=Schedule(),
        own_voice=OwnVoiceDetector.of(speech_fourier),
        alignment=Alignment.of(bank, automatic),
        jumps=jump_detector.JumpDetector.of(speech_fourier),
        guard=DivergenceGuard.of(bank, controlled),
        floor=NoiseFloor.of(bank),
        residual=ResidualEcho.of(bank),
        bin_features=BinFeatures.of(bank, speech_fourier),
        band_features=BandFeatures.of(bank),
        attention=Attention.of(),
        network=Network.of(weights),
        dropout=DropoutDetector(),
        near_end=DoubleTalkDetector(),
        suppressor=Suppressor.of(bank, STRENGTHS[options.suppression], options.noise_suppression),
        synthesis=Synthesis.of(bank, fourier),
        agc=Agc(is_on=bool(options.gain_control)),
        levels=Levels(scale=2 / bank.size),
        tap=FilterTap.of(bank, fourier),
    )


class Channel:
    def __init__(self, options: Options, bank: FilterBank, inputs: int, weights: Weights) -> None:
        engine = (SubbandEngine if options.engine == "subband" else FullbandEngine)(options, bank, inputs)
        self.stages = _stages(options, bank, engine, weights)
        self.events = self.stages.events
        self.aligner = Aligner(self.stages, engine, bank)
        self._outputs, self._block_length = [NO_SAMPLES], 0
        self._load_kernels()
        if options.delay_ms is not None:
            self.aligner.fix_delay(options.delay_ms * bank.rate / 1000)

    @property
    def engine(self) -> SubbandEngine | FullbandEngine:
        return self.aligner.engine

    def _load_kernels(self) -> None:
        """All that a stream can come to need, since nothing may compile in its middle."""
        arguments = self.stages, OBJECT, OBJECT, NO_SAMPLES, 0
        load(self.engine.filters.kernel, declare(hop.run_block, *arguments), *self.aligner.kernels())
        self._run = kernel(hop.run_block, *arguments)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_run": None, "_outputs": [NO_SAMPLES]}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._load_kernels()

    def process(self, samples: np.ndarray, reference: np.ndarray) -> None:
        """Cleans the microphone's samples in place. Both are contiguous float32, and the reference has its channels
        end to end."""
        if len(samples):
            self._finish(samples, reference, samples, *self._run(self.stages, samples, reference, samples, 0))

    def process_plain(self, mic: object, reference: object) -> np.ndarray | None:
        """The output, if the two are as `process` takes them. They stay as they are."""
        position, request = self._run(self.stages, mic, reference, self._outputs[-1], 0)
        if not request:
            return self._outputs.pop()
        if request == hop.NOT_PLAIN:
            return None
        if request == hop.NO_ROOM:
            count, self._block_length = READY_SAMPLES // position if position == self._block_length else 0, position
            self._outputs[1:] = [np.empty(position, np.float32) for _ in range(count + 1)]
            return self.process_plain(mic, reference)
        self._finish(mic, reference, out := self._outputs.pop(), position, request)
        return out

    def _finish(self, mic: object, reference: object, out: np.ndarray, position: int, request: int) -> None:
        assert request >= 0
        while request:
            if request >= hop.RUN_FILTER:
                self.engine.run_in_python(self.stages)
                request -= hop.RUN_FILTER
            self.aligner.handle(request)
            position, request = self._run(self.stages, mic, reference, out, position)

    def replace_past(self, reference: np.ndarray, later: float, was_lost: bool) -> None:
        """As if this had been the reference all along, with an echo that comes so many samples later."""
        self.stages.buffer.rewrite(reference)
        self.aligner.follow_playout(later, was_lost)

    def rewind(self, frames: int) -> None:
        """Silence empties every memory of sound, and the filter learns nothing from it."""
        alignment, was_frozen = self.stages.alignment, self.events.frozen
        shift, delay = (value - alignment.drift * frames for value in (alignment.shift, alignment.delay))
        length = (alignment.lags + self.engine.tail_hops) * alignment.hop
        silence, self.events.frozen = np.zeros((len(self.stages.buffer.reference), length), np.float32), True
        self.process(silence[0].copy(), silence.ravel())
        self.events.frozen = was_frozen
        if alignment.is_aligned:
            alignment.place(shift, delay)
