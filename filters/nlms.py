"""Normalized LMS, the papers' cheap rival."""

from typing import Protocol

from . import control
from .algorithm import CompiledAlgorithm
from .channel import Channel, Common, Settings
from .driver import drive
from .kernels.jit import helper
from .kernels.layout import Number
from .kernels.maths import conj
from .parameters import Parameter


class Step(Settings, Protocol):
    step: float


@helper
def update(c: Channel[Common, Step], error: Number) -> None:
    step = c.settings.step * control.careful_step(c)
    c.state.forgetting = 1 - step / len(c.x)  # an RLS with this λ converges alike on white input
    amount = step * error / (c.state.power + control.TINY)
    for i in range(len(c.x)):
        c.w[i] += amount * conj(c.x[i])


class Nlms(CompiledAlgorithm):
    name = "nlms"
    summary = "Normalized least mean squares: cheap, and slow on speech."
    source = 'Nagumo and Noda, "A learning method for system identification"'
    parameters = (Parameter("step", 0.5, 1e-6, 1.999, help="Step size μ.", controlled=1.0),)
    forgetting_label = "equivalent forgetting factor, 1 − μ/M"
    has_p = False
    run = drive(control.start_without_p, control.project_without_p, update)
