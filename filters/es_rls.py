"""ES-RLS: Makino and Kaneda, equations 14 to 20.

Addition, under adaptation control only: A is a share of the estimated path's power, spread half by
the exponential profile and half by each tap's own power.
"""

from typing import Protocol

from . import control, covariance
from .algorithm import CompiledAlgorithm
from .channel import Channel, Settings
from .driver import drive
from .kernels.jit import helper
from .kernels.layout import Number
from .parameters import DELTA, Parameter, Values

STEP_ALONE = 2e-4  # a hop: how much of a room changes in 8 ms, when nothing else follows it


class MeanStep(Settings, Protocol):
    mean_step: float


@helper
def update(c: Channel[covariance.Waiting, MeanStep], error: Number) -> None:
    s, taps = c.state, len(c.x)
    covariance.step(c, c.w, covariance.advance(c, 1.0) * error)  # (17), (18)
    mean_step, path_power = c.settings.mean_step * control.has_room(c), s.path_power
    added = path_power * 0.0
    for i in range(taps):  # A/R of (19), from (14) and (15)
        share = control.variation(c, path_power, i) if c.settings.controlled else taps * c.profile[i]
        c.slack[i] += mean_step * share
        added += mean_step * share
    s.forgetting = 1 - added / (added + taps * s.spread)


class EsRls(CompiledAlgorithm):
    name = "es-rls"
    summary = "RLS whose taps may vary as a room's do: much at the start, little in the tail."
    source = (
        'Makino and Kaneda, "A new RLS algorithm based on the variation characteristics of a room impulse response"'
    )
    parameters = (
        Parameter(
            "mean_step", 1e-6, 0.0, 1e6, "per update",
            "Mean step ᾱ/R. Larger tracks faster, and settles less deep.", level_exponent=-2,
        ),
        Parameter(
            "decay", None, 1e-3, 1.0, "per tap",
            "Power ratio γ of neighbouring taps. Automatic: from the reverberation time in a canceller, "
            "else 30 dB over the filter.",
        ),
        DELTA,
    )  # fmt: skip
    forgetting_label = "equivalent forgetting factor, 1 − tr(A/R)/tr(P)"

    @staticmethod
    def defaults_alone(taps: int, hop_updates: int) -> Values:
        return {"mean_step": STEP_ALONE / hop_updates}

    state = covariance.Waiting
    storage = staticmethod(covariance.storage)
    inverse_correlation = staticmethod(covariance.inverse_correlation)
    run = drive(covariance.start, covariance.project_unforgetting, update)
