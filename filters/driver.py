"""The loop around every law: shift the input in, find the a priori error, adapt, report.

A law is three functions of a `Channel`. They are compiled for one real filter, for one complex filter,
or for eight bands at once, so each is written once and serves both engines.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from . import control
from .kernels.denormals import FLUSH, set_float_mode
from .kernels.jit import kernel
from .kernels.layout import numbers
from .kernels.maths import Number, Vector, abs2, dot, fill, norm2, total

X, W, WORK = range(3)  # rows of a channel's vectors
PROFILE, SLACK, SPARE, REAL_ROWS = range(4)  # rows of its real vectors
SILENCE = 1e-30  # input power below which there is nothing to learn, and so nothing to forget
DIVERGED = 1e30

STATE_FIELDS = (
    "running",  # 0 asks for the law's start()
    "power",  # ‖x‖²
    "peak",  # the largest mean input power so far
    "spread",  # mean variance of a weight: tr(P)/M
    "ceiling",  # the spread at which the wind-up guard acts
    "uncertainty",  # xᴴPx
    "noise",  # σ_v², given or tracked
    "weighting",  # a sample counts 1/weighting: 1 in the papers, the tracked noise under control
    "error_power",
    "heard",
    "forgetting",
    "trace",
)
COUNTER_FIELDS = ("taps", "updates", "head")
COMMAND_FIELDS = ("change", "opening", "bound")
REPORT_FIELDS = ("forgetting", "trace", "noise", "uncertainty", "last_echo")


class Channel(NamedTuple):
    x: Vector  # the regressor, newest sample first
    w: Vector  # the weights: d ≈ Σ wᵢ·xᵢ, with no conjugate
    work: Any  # the law's own vectors
    matrix: Vector  # P, R or its factor, as the law packs it
    profile: Vector  # the expected share of the path's power in each tap
    slack: Vector  # variance to add to each weight at this sample
    spare: Vector  # a real vector of the law's own
    state: Any
    counters: Any  # whole numbers that all lanes share
    settings: Any  # the parameters; NaN stands for "automatic"


def drive(
    start: Callable[[Channel], None],
    project: Callable[[Channel], Number],
    update: Callable[[Channel, Number], None],
) -> Any:
    """The kernel of a law. `project` returns xᴴPx, and `update` adapts to the a priori error."""

    def run(
        x_: Any, d_: Any, reports_: Any, commands_: Any, history_: Any,
        vectors_: Any, reals_: Any, matrices_: Any, states_: Any, settings_: Any, counters: Any,
    ) -> None:  # fmt: skip
        x, d, reports, commands = numbers(x_), numbers(d_), numbers(reports_), numbers(commands_)
        vectors, reals, matrices = numbers(vectors_), numbers(reals_), numbers(matrices_)
        history, states, settings = numbers(history_), numbers(states_), settings_[0]
        inputs = x.shape[1]
        mode = set_float_mode(FLUSH)
        for g in range(len(states)):
            m, state = counters[g].taps, states[g]
            c = Channel(
                vectors[g, X][:m], vectors[g, W][:m], vectors[g][WORK:], matrices[g],
                reals[g, PROFILE][:m], reals[g, SLACK][:m], reals[g, SPARE][:m], state, counters[g], settings,
            )  # fmt: skip
            older, newer = c.x[inputs:], c.x[: m - inputs]
            for n in range(len(d)):
                for i in range(m - inputs - 1, -1, -1):
                    older[i] = newer[i]
                for i in range(inputs):
                    c.x[i] = x[n, i, g]
                error = d[n, g] - dot(c.w, c.x)
                if not total(abs2(error)) < DIVERGED:
                    fill(c.w, 0.0)
                    error, state.running = d[n, g], 0.0
                if total(state.running) == 0:
                    start(c)
                    state.running = 1.0
                state.power = norm2(c.x)
                excited = total(state.power) > SILENCE
                state.uncertainty = project(c) if excited else 0.0
                if settings.controlled:
                    control.weigh_sample(c, error)
                else:
                    control.take_as_written(c, error)
                if excited and settings.adapting:
                    if settings.controlled:
                        control.loosen(c, commands[g])
                    update(c, error)
                    c.counters.updates += 1
                report = reports[n, g]
                report.error, report.noise, report.uncertainty = error, state.noise, state.uncertainty
                report.forgetting, report.trace = state.forgetting, state.trace
                report.last_echo = abs2(c.w[m - 1] * c.x[m - 1])
                if len(history):
                    for i in range(m):
                        history[n, i] = c.w[i]
        set_float_mode(mode)

    # Each law gets a cache file of its own.
    run.__qualname__ = f"{update.__module__}.{update.__name__}"
    return staticmethod(kernel(run))
