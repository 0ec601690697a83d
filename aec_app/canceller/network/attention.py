"""Which groups of bins the network has to rate. One that holds only the room's noise passes as it is.

Any gain would sound the same there, since comfort noise replaces what it takes.
"""

import numpy as np

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import Real, zeros
from filters.kernels.maths import total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..suppression.residual_echo_estimator import Band as Residual
from .bin_features import GROUPS

MOST_SOUND, MOST_ECHO = 2.0, 2.0  # times the noise floor, in the mean over a group
SETTLING_HOPS = 3  # in a row, so that the network's memory of that group is one of noise
SOUND_LIKELY = 0.5


class Attention(State):
    hops_left: Vector[int]  # of each group

    @classmethod
    def of(cls) -> "Attention":
        return cls(hops_left=zeros(GROUPS, np.dtype(np.int64)))


@helper
def attend(
    s: Attention, residual: View[Residual], floor: View[Real], near_sound: float, removes_noise: bool
) -> View[int]:
    """Not zero for the groups to rate. That is all of them while the near end sounds, since its faint parts count."""
    rates_all = removes_noise or near_sound > SOUND_LIKELY
    hops_left = s.hops_left[: len(residual)]
    for g in range(len(hops_left)):
        scale = (1 / WIDTH) / (floor[g] + TINY)
        is_bare = total(residual[g].linear_power * scale) < MOST_SOUND and total(residual[g].power * scale) < MOST_ECHO
        hops_left[g] = hops_left[g] - (hops_left[g] > 0) if is_bare and not rates_all else SETTLING_HOPS
    return hops_left
