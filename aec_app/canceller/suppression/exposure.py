"""How far the suppressor may act: in full while there can be echo, and not at all where there can be none.

Before an echo is found it acts on trust, until the search has had enough sound to find one.
"""

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.maths import maximum, minimum, total
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..alignment.relation import LIKELY
from ..alignment.sighting import Sighting
from ..control.playback import Playing
from ..framing.filterbank import SPEECH_GROUPS, speech
from .residual import Band as Left

ECHO_OVER_FLOOR = 0.29  # echo power over noise power at which the far end counts as talking,
FAR_HOPS = 25  # and for how long after
RETURN_HOPS = 600  # in which the background comes back after the far end: slowly, so that it does not pump
RELEASE_HOPS = 12  # the same, once there turns out to be no echo
OWN_RELEASE_HOPS = 2
# Once so many hops of broadband sound have been played, trust runs out within a second and a little
# more, or within so many hops in which a talker is heard.
ENOUGH_SOUND_HOPS, TRUSTED_HOPS, TRUSTED_TALK_HOPS = 10, 160, 60
# That a click had no echo says nothing of the speech after it. So much more power is trusted anew.
LOUDER, SEARCHED_RISE = 100.0, 1.1  # the second is a hop's


class Exposure(State):
    depth: float = 0.0
    trust: float = 1.0
    far_hops: int = 0
    sounded_hops: float = 0.0
    searched_power: float = 0.0  # of the reference, whose peaks it follows as the search gets to hear them
    is_trusting: bool = False  # and there is sound by which an echo could be found


@helper
def assess(
    s: Exposure,
    left: View[Left],
    playing: Playing,
    sighting: Sighting,
    found: bool,
    is_own: bool,
    is_lost: bool,
    near: float,
) -> float:
    """From 0 to 1. `is_own` says that the reference is the user's own voice, and `is_lost` that a player is."""
    s.is_trusting = False
    if playing.breadth > 0 and playing.power > s.searched_power:
        if playing.power > LOUDER * s.searched_power:
            s.trust, s.sounded_hops, s.searched_power = 1.0, 0.0, playing.power
        s.searched_power = minimum(playing.power, SEARCHED_RISE * s.searched_power)
    if is_own:
        s.far_hops, s.depth = 0, maximum(s.depth - 1 / OWN_RELEASE_HOPS, 0.0)
        s.trust = maximum(s.trust - 1 / TRUSTED_TALK_HOPS, 0.0)
        return s.depth
    if found:
        echo = floor = nothing()
        for g in range(SPEECH_GROUPS):
            echo, floor = (
                echo + speech(g) * (left[g].echo_power + left[g].residual * playing.echo_due),
                floor + speech(g) * left[g].floor,
            )
        echoing = total(echo) > ECHO_OVER_FLOOR * total(floor) + TINY
        s.far_hops, s.trust = FAR_HOPS if echoing else s.far_hops - (s.far_hops > 0), 0.0
        s.depth = 1.0 if s.far_hops or is_lost else maximum(s.depth - 1 / RETURN_HOPS, 0.0)
        return s.depth
    suspect, s.sounded_hops = playing.echo_due, s.sounded_hops + playing.breadth
    s.is_trusting = suspect and s.trust > 0 and s.sounded_hops > 0
    if suspect and sighting.certainty < LIKELY:
        spent = (s.sounded_hops > ENOUGH_SOUND_HOPS) / TRUSTED_HOPS + near / TRUSTED_TALK_HOPS
        s.trust = maximum(s.trust - spent, 0.0)
    s.far_hops, s.depth = 0, 1.0 if is_lost or (suspect and s.trust > 0) else maximum(s.depth - 1 / RELEASE_HOPS, 0.0)
    return s.depth
