"""Whether there is an echo, and whether the filters have it in hand."""

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.state import State

from ..alignment.relation import LIKELY
from ..alignment.sighting import Sighting
from ..framing.intake import Condition
from .fit import Fit

HEALTHY_FIT = 0.25  # weights this good are worth keeping
LOST_GAIN = 0.03  # share of its last healthy power at which the echo counts as gone
PATIENCE_HOPS = 1250  # of sound from the loudspeaker with no sign of an echo, after which there is none
PROVEN_FIT = 0.4  # weights this good have found an echo, whatever the search says


class Presence(State):
    controlled: bool
    found: bool
    healthy: bool = False
    echo_gain: float = 0.0  # when it was last healthy
    unconfirmed_hops: int = 0

    def deny(self) -> None:
        self.found, self.echo_gain = False, 0.0


@helper
def may_adapt(s: Presence, condition: Condition, placed: bool, frozen: bool) -> bool:
    """With no good path yet, even a clipped microphone is worth learning from."""
    return placed and not (frozen or condition.muted or condition.broken or (condition.clipped and s.echo_gain > 0))


@helper
def judge(s: Presence, sighting: Sighting, fit: Fit, placed: bool, learning: bool) -> tuple[bool, bool]:
    """Returns `found` and `healthy`.

    When headphones are plugged in, the estimate dwindles. And in a long call on headphones, chance
    will at some time pass for an echo. Either way the microphone must pass untouched again.
    """
    proven = fit.left_share < PROVEN_FIT
    s.found = s.found or sighting.confirms or (placed and proven)
    s.healthy = s.found and fit.left_share < HEALTHY_FIT and not fit.failing
    s.unconfirmed_hops = 0 if proven or sighting.certainty > LIKELY else s.unconfirmed_hops + learning
    gain = fit.estimate_level / (fit.reference_level + TINY)
    dwindled = gain < LOST_GAIN * s.echo_gain and sighting.certainty < LIKELY
    if s.healthy:
        s.echo_gain = gain
    elif s.controlled and (dwindled or s.unconfirmed_hops > PATIENCE_HOPS):
        s.found, s.echo_gain = False, 0.0
    return s.found, s.healthy
