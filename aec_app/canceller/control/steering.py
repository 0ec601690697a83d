"""Commands the filters: how much variance to add to their weights."""

from filters.channel import Command
from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Real, zeros
from filters.kernels.maths import abs2, maximum
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..framing.filterbank import FilterBank
from .fit import Fit

# The variance added to the weights in a hop, as shares of the path's power.
STEADY_CHANGE = 8e-5  # always
MISFIT_CHANGE = 0.14  # for the squared surprise
OWN_CHANGE = 0.02  # for a band's own misfit
DIRECT_OPENING = 0.008  # for coherence beyond chance; of the power that would explain the error
FIRST_OPENING = 0.4  # once, when an echo is found; of the gain from reference to microphone,
OPENING_HOPS = 12  # which is measured over this many hops,
REOPEN_LEVEL = 30.0  # and again if the reference grows this much louder: the first may have been mere hiss
GAIN_POOLING = 0.03  # share of the broadband level that steadies each band's gain

# Where the law tracks alone: by how many times an error that looks like echo counts less as noise.
MISFIT_DOUBT = 1e4  # for the squared misfit
UNEXPLAINED_DOUBT = 10.0  # for the squared coherence beyond chance


class Steering(State):
    commands: View[Command]
    opened: Vector[Real]
    assisting: bool  # else the law alone follows the room
    opened_level: float = 0.0
    opening_hops: int = 0
    shaking: float = 0.0

    @classmethod
    def of(cls, bank: FilterBank, assisting: bool) -> "Steering":
        return cls(
            commands=zeros(bank.groups, BANDS.of(Command)), opened=zeros(bank.groups, BANDS.real), assisting=assisting
        )

    def shake(self, share: float) -> None:
        """The weights may be off by this share of the path's power."""
        self.shaking = share

    def reopen(self) -> None:
        """The weights are unknown."""
        self.opening_hops = OPENING_HOPS


@helper
def steer(s: Steering, fit: Fit, placed: bool, adapting: bool) -> View[Command]:
    """The commands for the next hop."""
    if placed and fit.reference_level > REOPEN_LEVEL * s.opened_level + TINY:
        s.opening_hops = OPENING_HOPS
    if s.opening_hops:
        s.opened_level = maximum(fit.reference_level, s.opened_level)
    mic_floor, reference_floor = GAIN_POOLING * fit.mic_level, GAIN_POOLING * fit.reference_level + TINY
    doubt = 0.0 if s.assisting else MISFIT_DOUBT * abs2(fit.misfit) + UNEXPLAINED_DOUBT * abs2(fit.unexplained)
    for g in range(len(s.commands)):
        band, command = fit.bands[g], s.commands[g]
        gain = (band.mic_long + mic_floor) / (band.reference_long + reference_floor)
        missing = band.error_recent / (band.reference_recent + reference_floor)
        command.bound = gain
        change = STEADY_CHANGE + MISFIT_CHANGE * abs2(fit.surprise) + OWN_CHANGE * band.own_misfit
        command.change = s.assisting * change + s.shaking
        command.opening = s.assisting * DIRECT_OPENING * fit.unexplained * missing
        command.doubt = doubt
        if s.opening_hops:
            opened = s.opened[g] * (s.opening_hops < OPENING_HOPS)
            command.opening += maximum(FIRST_OPENING * gain - opened, 0.0)
            s.opened[g] = maximum(FIRST_OPENING * gain, opened)
    if adapting:
        s.opening_hops, s.shaking = s.opening_hops - (s.opening_hops > 0), 0.0
    return s.commands
