"""The stages of one microphone channel, and the order in which a hop runs them."""

from filters.kernels.denormals import FLUSH, set_float_mode
from filters.kernels.jit import helper
from filters.kernels.layout import Real
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from . import gain, levels
from .alignment import jumps, placement, sighting, traces
from .control import fit, playback, presence, refit, steering
from .engines import engine
from .framing import analysis, intake, synthesis
from .suppression import exposure, features, guard, hold, network, overview, residual, suppressor

# What Python is asked for. The engine's turn may come on top of one of the aligner's jobs.
NOTHING, KEEP_WEIGHTS, SEARCH_JUMP, LOOK, OUT_OF_RANGE = range(5)
ENGINES_TURN = 8


class Path(State):
    """Each stage's state, which that stage alone writes."""

    intake: intake.Intake
    analysis: analysis.Analysis
    engine: engine.Engine
    traces: traces.Traces
    watch: sighting.Watch
    playback: playback.Playback
    gauge: fit.Gauge
    presence: presence.Presence
    steering: steering.Steering
    refit: refit.Refit
    placement: placement.Placement
    jumps: jumps.Jumps
    guard: guard.Guard
    residual: residual.Residual
    features: features.Features
    overview: overview.Overview
    network: network.Network
    exposure: exposure.Exposure
    hold: hold.Hold
    suppressor: suppressor.Suppressor
    synthesis: synthesis.Synthesis
    gain: gain.Gain
    levels: levels.Levels


@helper
def run_hop(p: Path, frozen: bool) -> int:
    """What is read from another stage's state is its result of the hop before."""
    place, placed, condition = p.placement, p.placement.placed, intake.condition(p.intake)
    heard, played, history = analysis.analyse(p.analysis, p.intake, place.shift)

    is_own = p.watch.own_hops > 0
    adapting = presence.may_adapt(p.presence, condition, placed, frozen or is_own)
    filtered = engine.cancel(
        p.engine, heard, played, p.steering.commands, refit.correction(p.refit), adapting, condition.silent
    )

    playing = playback.listen(p.playback, history.newest, history.frames, place.shift / place.hop)
    is_traced, may_echo = history.frames % traces.STRIDE == 0, p.traces.idle_hops < place.lags
    if is_traced:
        traces.record(p.traces, heard, filtered.error, history.newest)
    seen = sighting.watch(p.watch, p.traces, place, is_traced, may_echo and not condition.muted, p.presence.healthy)
    fitting = fit.measure(p.gauge, heard, played, filtered, place.lead_hops, p.refit.is_due)
    found, healthy = presence.judge(p.presence, seen, fitting, placed, adapting and playing.echo_due)
    commands = steering.steer(p.steering, fitting, placed, adapting)
    slip = refit.look(p.refit, heard, filtered, fitting, adapting and found)
    placement.follow(place, filtered, fitting.error_power, slip, adapting)
    keep, search = jumps.watch(p.jumps, heard, filtered.estimate, history.frames, healthy, fitting.failing)

    opening = p.steering.opening_hops > 0
    linear = guard.protect(p.guard, heard, filtered, fitting, found, is_own)
    left = residual.estimate(
        p.residual, linear, filtered, fitting, commands, condition, history.frames, placed, opening
    )
    features.measure_bins(p.features, heard, history.newest, linear, filtered, left, fitting, p.residual.echo_level)
    steps, out = history.frames % network.HOPS_A_STEP == 1, linear
    features.follow_voice(p.features, left, fitting, steps)
    if steps:
        of_bands = overview.describe_bands(p.overview, features.measure_harmonics(p.features, left, fitting), fitting)
        news = overview.News(found, placed, opening, seen.certainty * 2, p.guard.louder)
        network.judge(p.network, of_bands, overview.describe_hop(p.overview, fitting, news, condition, playing))
    exposed = exposure.assess(p.exposure, left, playing, seen, found, is_own, p.hold.is_lost, p.network.sound)
    exposed *= not hold.is_plainly_a_person(p.hold)
    holding = hold.is_holding(p.hold, p.exposure, seen.certainty, p.network.sound, p.guard.louder)
    turn = suppressor.follow_turn(p.suppressor, p.network.sound, p.network.lately, p.network.near, holding)
    residual.learn(p.residual, commands, turn, adapting)
    if p.suppressor.is_on:
        of_bins = features.describe_bins(p.features, filtered, fitting, commands)  # in every hop, for the training
        if exposed > 0 or p.suppressor.removes_noise:
            rated, knows_echo = network.rate_bins(p.network, of_bins, p.features.hints, steps), found and not holding
            out = suppressor.suppress(
                p.suppressor, linear, rated, of_bins, left, fitting, p.network.near, exposed, knows_echo,
                condition.muted,
            )  # fmt: skip

    synthesis.synthesise(p.synthesis, heard, out, p.intake.mic_dc * found)
    if p.gain.is_on:
        gain.control(p.gain, p.synthesis, p.intake, p.network.near)
    levels.measure(p.levels, heard, played, linear, out, filtered.reports)
    if placement.is_out_of_range(place):
        return OUT_OF_RANGE
    return KEEP_WEIGHTS if keep else SEARCH_JUMP if search and not p.hold.has_player else LOOK if seen.look else NOTHING


def run_block(
    p: Path, mic: View[Real], reference: View[View[Real]], out: Vector[Real], position: int, frozen: bool
) -> tuple[int, int]:
    """A kernel. Goes on from `position` until the block ends or a hop needs Python. Returns where, and what for."""
    hop, request, mode = p.intake.hop, NOTHING, set_float_mode(FLUSH)
    while request == NOTHING:
        missing = (p.analysis.frames + 1) * hop - p.intake.samples
        if missing == 0:
            request = run_hop(p, frozen) + ENGINES_TURN * (p.engine.is_plain and p.engine.in_bands)
        elif position < len(mic):
            stop = position + missing if position + missing < len(mic) else len(mic)
            synthesis.give(p.synthesis, p.intake, out[position:stop])
            intake.take(p.intake, mic, reference, position, stop)
            request = ENGINES_TURN if stop - position == missing and not p.engine.in_bands else NOTHING
            position = stop
        else:
            break
    set_float_mode(mode)
    return position, request
