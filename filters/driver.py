"""The loop around every law: shift the input in, find the a priori error, adapt, report.

A law is three functions of a `Channel`. They are compiled for one real filter, for one complex filter,
or for eight bands at once, so each is written once and serves both engines.
"""

from collections.abc import Callable
from typing import cast

from . import control
from .channel import Channel, Command, Common, Counters, OwnSettings, OwnState, Plain, Report, Settings
from .kernels.denormals import FLUSH, set_float_mode
from .kernels.jit import helper
from .kernels.layout import Layout, Number, Real, Record, zeros
from .kernels.maths import abs2, fill, norm2, total
from .kernels.prefetch import prefetch
from .kernels.state import State
from .kernels.vectors import Vector, View, in_rows, move_up

X, W, WORK = range(3)  # rows of a channel's vectors
PROFILE, SLACK, SPARE, REAL_ROWS = range(4)  # rows of its real vectors
SILENCE = 1e-30  # input power below which there is nothing to learn, and so nothing to forget
DIVERGED = 1e30


class Place(Record):
    """Of a group in the memory."""

    width: int  # of its rows
    widths_before: int
    first_element: int  # of its matrix
    elements: int


class Memory(State):
    """What a bank has learned. The groups' rows and matrices lie end to end, each only as long as it has to be."""

    vectors: Vector[Number]
    rows: int  # of vectors, in each group
    scratch: Vector[Number]
    reals: Vector[Real]
    matrices: Vector[Number]
    places: View[Place]  # this and the next two have an entry for each group
    states: View[Common]
    counters: View[Counters]
    settings: View[Settings]  # one, for all groups


class Exchange(State):
    """What a bank takes and gives. It works on the samples from `first` to `stop`."""

    x: View[View[Vector[Number]]]  # (samples, inputs, groups)
    d: View[Vector[Number]]  # (samples, groups)
    commands: View[Command]
    reports: View[View[Report]]  # shaped as d
    history: View[Vector[Number]]  # the weights after each sample, unless it has no rows
    stop: int
    first: int = 0
    adapting: bool = True
    scale: float = 1.0  # for the weights, once, before the next sample

    @classmethod
    def of(cls, layout: Layout, samples: int, inputs: int, groups: int, kept_weights: int = 0) -> "Exchange":
        return cls(
            x=zeros((samples, inputs, groups), layout.number),
            d=zeros((samples, groups), layout.number),
            commands=zeros(groups, layout.of(Command)),
            reports=zeros((samples, groups), layout.of(Report)),
            history=zeros((samples if kept_weights else 0, kept_weights), layout.number),
            stop=samples,
        )


@helper
def _shift_in(c: Plain, newest: View[View[Number]], g: int) -> Number:
    """Returns the estimate, and leaves ‖x‖² in the state."""
    x, inputs = c.x, len(newest)
    move_up(x, inputs)
    for i in range(inputs):
        x[i] = newest[i][g]
    estimate, power = x[0] * 0.0, abs2(x[0]) * 0.0
    for i in range(len(x)):
        estimate, power = estimate + c.w[i] * x[i], power + abs2(x[i])
    c.state.power = power
    return estimate


@helper
def _prefetch_group(memory: Memory, g: int) -> None:
    place = memory.places[g]
    prefetch(memory.vectors[memory.rows * place.widths_before :][: memory.rows * place.width])
    prefetch(memory.reals[REAL_ROWS * place.widths_before :][: SPARE * place.width])
    prefetch(memory.states[g : g + 1])


def drive(
    start: Callable[[Channel[OwnState, OwnSettings]], None],
    project: Callable[[Channel[OwnState, OwnSettings]], Real],
    update: Callable[[Channel[OwnState, OwnSettings], Number], None],
) -> Callable[[Memory, Exchange], None]:
    """The kernel of a law. `project` returns xᴴPx, and `update` adapts to the a priori error."""

    def run(memory: Memory, io: Exchange) -> None:
        settings = memory.settings[0]
        mode = set_float_mode(FLUSH)
        for g in range(len(memory.states)):
            if g + 1 < len(memory.states):
                _prefetch_group(memory, g + 1)
            place, state, counters = memory.places[g], memory.states[g], memory.counters[g]
            vectors = in_rows(memory.vectors[memory.rows * place.widths_before :], memory.rows, place.width)
            reals = in_rows(memory.reals[REAL_ROWS * place.widths_before :], REAL_ROWS, place.width)
            matrix, m = memory.matrices[place.first_element :][: place.elements], counters.taps
            c: Channel[OwnState, OwnSettings] = Channel(
                vectors[X][:m], vectors[W][:m], vectors[WORK:], memory.scratch, matrix,
                reals[PROFILE][:m], reals[SLACK][:m], reals[SPARE][:m],
                state, counters, settings,  # type: ignore[arg-type]  # the bank allocated the law's own kinds
            )  # fmt: skip
            if io.scale != 1:
                control.scale_weights(c, io.scale)
            for n in range(io.first, io.stop):
                error = io.d[n][g] - _shift_in(c, io.x[n], g)
                if not total(abs2(error)) < DIVERGED:
                    fill(c.w, 0.0)
                    error, state.running = io.d[n][g], 0.0
                    counters.resets += 1
                if total(state.running) == 0:
                    start(c)
                    state.running, state.path_power, state.uncertain_share = 1.0, norm2(c.w), state.spread
                excited, kept = total(state.power) > SILENCE, state.power * 0.0 + 1
                if excited and settings.controlled and io.adapting:
                    kept = control.owe(c, io.commands[g])
                learning = excited and (not settings.least_information or control.is_informative(c))
                if learning:
                    state.uncertainty = project(c)
                    state.uncertain_share = state.uncertainty / (state.power + SILENCE)
                elif not excited:
                    state.uncertainty = 0.0
                if settings.controlled:
                    control.weigh_sample(c, error, io.commands[g].noise_discount)
                else:
                    control.take_as_written(c, error)
                if learning and io.adapting:
                    if settings.controlled:
                        control.add_process_noise(c)
                    update(c, error)
                    counters.updates += 1
                report = io.reports[n][g]
                report.error, report.noise, report.uncertainty = error, state.noise, state.uncertainty
                report.forgetting, report.law_forgetting = kept * state.forgetting, state.forgetting
                report.trace = state.trace
                report.last_echo = abs2(c.w[m - 1] * c.x[m - 1])
                for i in range(m if len(io.history) else 0):
                    io.history[n][i] = c.w[i]
        io.scale = 1.0
        set_float_mode(mode)

    # Each law gets a symbol of its own.
    run.__qualname__ = f"{update.__module__}.{update.__name__}"
    return cast("Callable[[Memory, Exchange], None]", staticmethod(run))
