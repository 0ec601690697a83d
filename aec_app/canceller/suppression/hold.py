"""Holds a new sound back for a moment, while it may be an echo from a place that the filters do not know yet.

That is so at the start of a call, and when a player of queued speech is lost. A sound that goes on is let through,
and so is one that was there before.
"""

from filters.kernels.jit import helper
from filters.kernels.maths import abs2, clip, maximum, smooth
from filters.kernels.state import State

from ..alignment.relation import LIKELY
from .exposure import Exposure

HELD_HOPS, LOST_HELD_HOPS = 8, 11  # of sound, which the searches need to tell
FIRST_ECHO_HOPS = 26  # from the first match to the filters' first estimate
SOUND, FORGETTING = 0.3, 0.4  # the network's verdict from which a hop counts, and what one without takes off the count
# An echo that lacks so much of its estimate, and so many times its usual wavering, is no longer the player's.
LACKING, LACKING_OVER_USUAL, USUAL_MEMORY, LACKING_HOPS = 0.07, 4.0, 0.995, 6
LOUDER_MEMORY = 0.6


class Hold(State):
    new_hops: float = 0.0
    sighted_hops: int = 0
    louder: float = 0.0
    wavering: float = 0.0
    lacking_hops: int = 0
    # From the follower of queued speech.
    has_player: bool = False
    is_lost: bool = False
    found_hops: int = 0  # for which the network may still take the echo that was just found for a talker
    person_hops: int = 0  # for which a sound counts as one, since it was too loud to be the player


@helper
def is_holding(s: Hold, exposure: Exposure, certainty: float, sound: float, louder: float) -> bool:
    s.new_hops = clip(s.new_hops + (1 if sound > SOUND else -FORGETTING), 0.0, 2 * LOST_HELD_HOPS)
    is_sighted = exposure.depth == 1 and certainty > LIKELY
    s.sighted_hops += is_sighted
    s.louder = smooth(s.louder, louder, LOUDER_MEMORY)
    bound = maximum(LACKING**2, LACKING_OVER_USUAL**2 * s.wavering)
    is_lacking = s.has_player and s.louder < 0 and abs2(s.louder) > bound
    s.wavering = smooth(s.wavering, abs2(maximum(s.louder, 0.0)), USUAL_MEMORY)
    s.lacking_hops = LACKING_HOPS if is_lacking else s.lacking_hops - (s.lacking_hops > 0)
    s.found_hops = (s.found_hops - 1) * (s.found_hops > 0 and sound > SOUND / 3)
    held_hops = LOST_HELD_HOPS if s.is_lost or s.lacking_hops else HELD_HOPS * exposure.is_trusting
    s.person_hops -= s.person_hops > 0
    is_new = (is_sighted and s.sighted_hops < FIRST_ECHO_HOPS) or s.found_hops > 0 or s.new_hops < held_hops
    return is_new and not s.person_hops


@helper
def is_plainly_a_person(s: Hold) -> bool:
    """While the player is lost, the network would take even such a sound for its return."""
    return s.person_hops > 0 and s.is_lost
