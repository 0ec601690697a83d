"""One hop of 8 ms for one microphone channel: the stages, and the order in which they run.

reference ─ delay ─ STFT ─┐
                          ├─ adaptive filter ─ divergence guard ─ suppressor, comfort noise ─ inverse STFT ─ AGC
microphone ──────── STFT ─┘        │                                 │
                          adaptation control ───── echo state ───── network, double-talk detector
"""

from filters.bank import Bank
from filters.kernels.denormals import FLUSH, set_float_mode
from filters.kernels.jit import helper
from filters.kernels.layout import Number, Real
from filters.kernels.objects import as_floats
from filters.kernels.separate import separate
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from . import agc, echo_state, events, levels
from .adaptive_filter import stage as adaptive_filter
from .adaptive_filter import tap
from .adaptive_filter.stage import FilterOutput
from .control import (
    adaptation_control,
    coherence,
    divergence_guard,
    double_talk_detector,
    far_end_activity,
    path_correction,
)
from .control.coherence import Fit
from .control.far_end_activity import FarEnd
from .crosstalk import own_voice_detector
from .delay import drift_tracker, history, jump_detector, schedule
from .delay.gcc_phat import SURE
from .network import attention, band_features, bin_features, inference
from .playout import dropout_detector
from .stft import analysis, input_buffer, synthesis
from .stft.analysis import Spectra
from .stft.filterbank import FilterBank
from .suppression import noise_floor, residual_echo_estimator, residual_echo_suppressor

RUN_FILTER = 8  # added to a request, if the adaptive filter has a part that runs in Python
NOT_PLAIN, NO_ROOM = -1, -2  # in place of a request, for a block that was not taken


class Stages(State):
    """Each stage's state, which that stage alone writes. All else reaches it as arguments, or through `events`."""

    events: events.Events
    buffer: input_buffer.InputBuffer
    analysis: analysis.Analysis
    filter: adaptive_filter.FilterStage
    far_end: far_end_activity.FarEndDetector
    coherence: coherence.Coherence
    belief: echo_state.Belief
    adaptation: adaptation_control.AdaptationControl
    correction: path_correction.PathCorrection
    history: history.History
    schedule: schedule.Schedule
    own_voice: own_voice_detector.OwnVoiceDetector
    alignment: drift_tracker.Alignment
    jumps: jump_detector.JumpDetector
    guard: divergence_guard.DivergenceGuard
    floor: noise_floor.NoiseFloor
    residual: residual_echo_estimator.ResidualEcho
    bin_features: bin_features.BinFeatures
    band_features: band_features.BandFeatures
    attention: attention.Attention
    network: inference.Network
    dropout: dropout_detector.DropoutDetector
    near_end: double_talk_detector.DoubleTalkDetector
    suppressor: residual_echo_suppressor.Suppressor
    synthesis: synthesis.Synthesis
    agc: agc.Agc
    levels: levels.Levels
    tap: tap.FilterTap

    def resize(self, filters: Bank, bank: FilterBank, channels: int) -> None:
        """For new filters, which serve other reference channels or loudspeakers."""
        if channels != len(self.buffer.reference):
            self.buffer.set_channels(channels)
        self.analysis.set_layout(channels, self.alignment.second)
        self.replace(filter=adaptive_filter.FilterStage.of(filters, bank))


@helper
def run_hop(s: Stages) -> int:
    """Returns what it asks Python for. What a stage reads of a later one is that one's result of the hop before."""
    spectra = analysis.analyse(s.analysis, s.buffer, s.alignment.shift)
    is_adapting, is_own_voice = may_adapt(s), s.own_voice.hops > 0
    filtered, echo_match = _filter(s, spectra, is_adapting)

    far = far_end_activity.detect(s.far_end, spectra, s.alignment.shift / s.alignment.hop)
    fit = coherence.measure(
        s.coherence, spectra, filtered, s.alignment.lead_hops, s.correction.scale != 1, s.events.delay_jumped
    )
    evidence = echo_state.Evidence(
        fit, far, s.alignment.is_aligned, is_adapting, is_own_voice, echo_match, s.residual.audible_hops > 0,
        s.network.sound,
    )  # fmt: skip
    has_changed, has_echo = echo_state.update(s.belief, evidence, s.events), echo_state.has_echo(s.belief)
    adaptation_control.steer(s.adaptation, fit, s.events, s.alignment.is_aligned, is_adapting)
    request = _follow_delay(s, spectra, filtered, fit, is_adapting, has_changed)

    linear = divergence_guard.protect(s.guard, spectra.mic, filtered, fit, has_echo, is_own_voice)
    _judge_near_end(s, spectra, linear, filtered, fit, far, is_adapting)
    _give_out(s, spectra, linear, filtered, fit)
    events.expire(s.events)
    return request


@helper
def may_adapt(s: Stages) -> bool:
    """With no good path yet, even a clipped microphone is worth learning from."""
    faults = input_buffer.faults(s.buffer)
    is_spoilt = faults.muted or faults.broken or (faults.clipped and s.belief.echo_gain > 0)
    is_paused = s.events.frozen or s.own_voice.hops > 0 or echo_state.awaits_echo(s.belief)
    return s.alignment.is_aligned and not (is_spoilt or is_paused)


@helper
def _filter(s: Stages, spectra: Spectra, is_adapting: bool) -> tuple[FilterOutput, float]:
    """While the echo is away, its estimate serves only to hear it come back."""
    filtered = adaptive_filter.cancel(
        s.filter, spectra.mic, spectra.reference, s.adaptation.commands, s.correction.scale,
        is_adapting, input_buffer.faults(s.buffer).silent,
    )  # fmt: skip
    echo_match = coherence.echo_match(spectra.mic, filtered.estimate)
    if echo_state.awaits_echo(s.belief) and not echo_match > SURE:
        filtered = adaptive_filter.bypass(s.filter, spectra.mic)
    return filtered, echo_match


@separate
def _follow_delay(
    s: Stages, spectra: Spectra, filtered: FilterOutput, fit: Fit, is_adapting: bool, state_has_changed: bool
) -> int:
    """Drift is followed here. For all else it returns a request."""
    belief, alignment, fits_well = s.belief, s.alignment, s.belief.good_hops > 0
    path_correction.look(s.correction, spectra.mic, filtered.estimate, fit, is_adapting and echo_state.has_echo(belief))
    drift_tracker.follow(alignment, filtered, fit.error_power, is_adapting)
    may_echo = s.history.idle_hops < alignment.lags and not input_buffer.faults(s.buffer).muted
    has_frame = history.record(s.history, spectra, filtered.error, s.events)
    if has_frame:
        own_voice_detector.detect(s.own_voice, s.history, alignment, s.events, may_echo)
    is_search_due = schedule.is_due(
        s.schedule, s.events, has_frame and may_echo, fits_well, echo_state.is_unsure(belief)
    )
    is_jump_search_due = jump_detector.record(s.jumps, spectra, filtered.estimate, s.events.delay_jumped)

    if state_has_changed and belief.state == echo_state.INTERRUPTED:
        return events.RESTORE_BACKUP
    if drift_tracker.is_out_of_range(alignment):
        return events.RECENTRE
    if fits_well and belief.good_hops % echo_state.SETTLED_HOPS == 0:
        return events.SAVE_BACKUP
    may_have_jumped = belief.state == echo_state.PATH_CHANGED or belief.state == echo_state.INTERRUPTED
    if is_jump_search_due and may_have_jumped and not (fits_well or s.events.is_playing):
        return events.SEARCH_JUMP
    return events.SEARCH_DELAY if is_search_due else events.NOTHING


@separate
def _judge_near_end(
    s: Stages, spectra: Spectra, linear: View[Number], filtered: FilterOutput, fit: Fit, far: FarEnd, is_adapting: bool
) -> None:
    """What the linear output holds: noise, residual echo, and the near end's sound."""
    faults, is_starting = input_buffer.faults(s.buffer), s.adaptation.starting_hops > 0
    floor = noise_floor.track(s.floor, linear, s.residual.bands, spectra.frames, faults.muted)
    if is_starting:
        residual_echo_estimator.start(s.residual, s.adaptation.commands)
    residual = residual_echo_estimator.estimate(
        s.residual, linear, filtered, fit, floor, s.alignment.is_aligned, far.echo_due
    )
    steps = inference.steps_in(spectra.frames)
    bin_features.measure_bins(
        s.bin_features, spectra.mic, spectra.unaligned, linear, filtered, residual, floor, fit, s.residual.echo_level,
        steps,
    )  # fmt: skip
    if steps:
        status = band_features.Status(
            echo_state.has_echo(s.belief), s.alignment.is_aligned, is_starting, s.events.delay_strength,
            s.guard.gain_error,
        )  # fmt: skip
        measures = bin_features.measure_harmonics(s.bin_features, residual, fit)
        of_bands = band_features.describe_bands(s.band_features, measures, fit)
        inference.step(s.network, of_bands, band_features.describe_hop(s.band_features, fit, status, faults, far))
    has_dropout = dropout_detector.detect(s.dropout, s.guard.gain_error, s.events.is_playing)
    is_delay_unsure = has_dropout or s.events.playout_lost or (s.events.delay_unsure and echo_state.has_echo(s.belief))
    double_talk_detector.detect(s.near_end, s.network, s.belief, s.events, is_delay_unsure)
    if is_adapting:
        residual_echo_estimator.learn(s.residual, floor, s.adaptation.commands, s.near_end.activity)


@helper
def _suppress(s: Stages, spectra: Spectra, linear: View[Number], fit: Fit) -> View[Number]:
    suppressor, is_on = s.suppressor, not s.events.suppressor_off
    # While the player is lost, the network would take even a sound that is too loud for it for its return.
    is_plainly_near_end = s.events.playout_lost and s.near_end.near_end_hops > 0
    depth = s.belief.suppression * (suppressor.removes_echo and not is_plainly_near_end)
    if is_on and (suppressor.removes_echo or suppressor.removes_noise):
        of_bins = bin_features.describe_bins(s.bin_features, fit, s.adaptation.commands)  # training needs all
        if depth > 0 or suppressor.removes_noise:
            wanted = attention.attend(
                s.attention, s.residual.bands, s.floor.power, s.network.lately, suppressor.removes_noise
            )
            rated = inference.rate_bins(s.network, of_bins, wanted, inference.steps_in(spectra.frames))
            return residual_echo_suppressor.suppress(
                suppressor, spectra.mic, linear, rated, wanted, s.residual.bands, s.floor.power, fit, s.near_end,
                depth, input_buffer.faults(s.buffer).muted,
            )  # fmt: skip
    return linear


@separate
def _give_out(s: Stages, spectra: Spectra, linear: View[Number], filtered: FilterOutput, fit: Fit) -> None:
    out = _suppress(s, spectra, linear, fit)
    synthesis.synthesise(s.synthesis, spectra.mic, out, s.buffer.mic_dc * echo_state.has_echo(s.belief))
    if s.agc.is_on:
        agc.control(s.agc, s.synthesis, s.buffer, s.network.talk)
    if s.tap.is_on:
        synthesis.synthesise(s.tap.synthesis, spectra.mic, linear, 0.0)
    levels.measure(s.levels, spectra, linear, out, s.floor.power, filtered.reports)


def run_block(s: Stages, mic: object, reference: object, out: Vector[Real], position: int) -> tuple[int, int]:
    """A kernel, for float32 arrays. The reference's channels lie end to end, and `out` may be the microphone.

    Goes on from `position` until the block ends or a hop needs Python. Returns where, and what for.
    """
    samples, played = as_floats(mic, 1), as_floats(reference, 2)
    if len(samples) < 1 or len(played) != len(samples) * len(s.buffer.reference):
        return 0, NOT_PLAIN
    if len(out) != len(samples):
        return len(samples), NO_ROOM
    hop, request, mode = s.buffer.hop, events.NOTHING, set_float_mode(FLUSH)
    while request == events.NOTHING:
        missing = (s.analysis.frames + 1) * hop - s.buffer.samples
        if missing == 0:
            request = run_hop(s) + RUN_FILTER * (s.filter.is_plain and s.filter.in_bands)
        elif position < len(samples):
            stop = position + missing if position + missing < len(samples) else len(samples)
            input_buffer.take(s.buffer, samples, played, position, stop)
            synthesis.give(s.synthesis, s.buffer, out[position:stop])
            if s.tap.is_on:
                tap.record(s.tap, s.buffer, stop - position)
            request = RUN_FILTER if stop - position == missing and not s.filter.in_bands else events.NOTHING
            position = stop
        else:
            break
    set_float_mode(mode)
    return position, request
