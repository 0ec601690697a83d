"""The state machine: what the canceller believes about the echo, and so whether it adapts and suppresses.

| state        | belief                                                      | adapts | suppresses |
| ------------ | ----------------------------------------------------------- | ------ | ---------- |
| searching    | the far end may have an echo that is not found yet          | yes    | yes        |
| no_echo      | it has none, as with headphones                             | yes    | no         |
| converging   | there is an echo, and the filter is learning it             | yes    | yes        |
| converged    | the filter has it                                           | yes    | yes        |
| path_changed | the filter had it, and no longer fits                       | yes    | yes        |
| interrupted  | the echo has just stopped, though the far end plays on      | no     | yes        |
| echo_gone    | it has stayed away, as from a muted loudspeaker             | no     | no         |

In the last two the filter holds the last weights that worked, for the echo's return. `_next_state` has all
transitions. While the reference is the user's own voice, nothing adapts or suppresses in any state.
"""

from typing import Literal, NamedTuple, get_args

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.maths import maximum, minimum
from filters.kernels.state import State

from .control.coherence import Fit
from .control.far_end_activity import FarEnd
from .delay.gcc_phat import LIKELY, SURE
from .events import Events

EchoState = Literal[
    "searching", "no_echo", "converging", "converged", "path_changed", "interrupted", "echo_gone", "own_voice"
]
WORDS: tuple[EchoState, ...] = get_args(EchoState)
SEARCHING, NO_ECHO, CONVERGING, CONVERGED, PATH_CHANGED, INTERRUPTED, ECHO_GONE = range(7)

PROVEN_SHARE = 0.4  # a filter that leaves less of the microphone has found an echo, whatever the delay estimator says
SETTLED_HOPS = 32  # of a good fit in a row
CHANGED_HOPS = 250  # for which a change is assumed after the filter was last seen to fail
UNCONFIRMED_HOPS = 1250  # of far-end sound with no sign of an echo, after which there is none
DWINDLED, MISSING_HOPS = 0.03, 12  # an estimate with this share of its old power, and unheard for so long, has ended
INTERRUPTED_HOPS = 400  # of far-end sound, in which a jump of the delay would have shown
# The search ends after so many hops of broadband sound and a second and a bit more, or after so many hops of a talker.
ENOUGH_SOUND_HOPS, SEARCH_HOPS, SEARCH_TALK_HOPS = 10, 160, 60
LOUDER, SEARCHED_RISE = 100.0, 1.1  # a click with no echo says nothing of far louder speech; the second is a hop's
RELEASE_HOPS, OWN_VOICE_RELEASE_HOPS = 12, 2  # in which the suppressor fades out


class Evidence(NamedTuple):
    fit: Fit
    far: FarEnd
    is_aligned: bool
    is_adapting: bool
    is_own_voice: bool
    echo_match: float  # the strength with which the filter's estimate is heard in the microphone
    echo_is_audible: bool  # by the estimate, over the noise floor
    near_sound: float  # a probability


class Belief(State):
    is_controlled: bool  # else an echo that was found is never given up
    keeps_path: bool  # else the filter's law alone decides on its weights
    state: int
    hops_in_state: int = 0  # with far-end sound
    good_hops: int = 0  # of a good fit in a row,
    failed_hops: int = CHANGED_HOPS  # since it last failed,
    unconfirmed_hops: int = 0  # since the last sign of an echo,
    missing_hops: int = 0  # and in which the estimate has dwindled and was not heard
    echo_gain: float = 0.0  # when the fit was last good
    patience: float = 1.0  # what is left of the search, from 1 to 0
    sounded_hops: float = 0.0
    searched_power: float = 0.0  # of the reference, whose peaks it follows as the delay estimator gets to hear them
    is_listening: bool = False  # searching, and there is sound by which an echo could be found
    suppression: float = 0.0  # how far the suppressor acts, from 0 to 1

    def inherit(self, other: "Belief") -> None:
        """Take over the finding that there is no echo, so that a new canceller holds back no voice to search."""
        if not has_echo(other):
            self.patience, self.searched_power = other.patience, other.searched_power


@helper
def has_echo(s: Belief) -> bool:
    return CONVERGING <= s.state <= INTERRUPTED


@helper
def awaits_echo(s: Belief) -> bool:
    """The filter holds its weights, for an echo that is away."""
    return s.state >= INTERRUPTED


@helper
def is_unsure(s: Belief) -> bool:
    """The echo is unknown or away, or the filter has failed of late."""
    return not CONVERGING <= s.state <= CONVERGED or s.failed_hops < CHANGED_HOPS


@helper
def _next_state(s: Belief, e: Evidence, events: Events) -> int:
    if events.echo_disproved:
        return NO_ECHO
    if s.state <= NO_ECHO:
        if events.delay_confirmed or events.echo_located or (e.is_aligned and e.fit.error_share < PROVEN_SHARE):
            return CONVERGING
        return SEARCHING if s.patience > 0 else NO_ECHO
    if events.weights_cleared or events.delay_jumped:
        return CONVERGING
    if awaits_echo(s):
        if e.echo_match > SURE:
            return CONVERGED
        if not events.has_backup or (s.state == ECHO_GONE and events.searched and events.delay_confirmed):
            return CONVERGING
        return ECHO_GONE if s.hops_in_state > INTERRUPTED_HOPS else s.state
    if s.is_controlled and s.missing_hops > MISSING_HOPS and s.keeps_path and events.has_backup:
        return INTERRUPTED
    if s.is_controlled and (s.missing_hops > INTERRUPTED_HOPS or s.unconfirmed_hops > UNCONFIRMED_HOPS):
        return NO_ECHO
    if s.good_hops >= SETTLED_HOPS:
        return CONVERGED
    if events.has_backup and s.failed_hops < CHANGED_HOPS:
        return PATH_CHANGED
    return CONVERGING if s.state == PATH_CHANGED else s.state


@helper
def _count(s: Belief, e: Evidence, events: Events) -> None:
    """For how long each kind of evidence has held."""
    fit, is_learning = e.fit, e.is_adapting and e.far.echo_due
    s.hops_in_state += e.far.echo_due
    s.good_hops = s.good_hops + 1 if has_echo(s) and fit.is_good else 0
    is_mended = events.delay_jumped or s.good_hops >= SETTLED_HOPS
    s.failed_hops = CHANGED_HOPS if is_mended else 0 if fit.is_failing else s.failed_hops + 1
    is_confirmed = fit.error_share < PROVEN_SHARE or events.delay_strength > LIKELY or e.echo_match > SURE
    s.unconfirmed_hops = 0 if is_confirmed else s.unconfirmed_hops + is_learning
    if s.good_hops:
        s.echo_gain = fit.estimate_level / (fit.reference_level + TINY)
    is_missing = is_learning and fit.recent_gain < DWINDLED * s.echo_gain
    s.missing_hops = 0 if s.good_hops or e.echo_match > LIKELY else s.missing_hops + is_missing


@helper
def _spend_patience(s: Belief, e: Evidence, events: Events) -> None:
    """Before an echo is found, the suppressor acts until the delay estimator has had enough sound to find one."""
    far = e.far
    if far.breadth > 0 and far.power > s.searched_power:
        if far.power > LOUDER * s.searched_power:
            s.patience, s.sounded_hops, s.searched_power = 1.0, 0.0, far.power
        s.searched_power = minimum(far.power, SEARCHED_RISE * s.searched_power)
    s.sounded_hops += far.breadth
    if s.state > NO_ECHO:
        s.patience = 0.0
    elif e.is_own_voice:
        s.patience -= 1 / SEARCH_TALK_HOPS
    elif far.echo_due and events.delay_strength < LIKELY:
        s.patience -= (s.sounded_hops > ENOUGH_SOUND_HOPS) / SEARCH_HOPS + e.near_sound / SEARCH_TALK_HOPS


@helper
def update(s: Belief, e: Evidence, events: Events) -> bool:
    """Whether the state has changed."""
    _count(s, e, events)
    _spend_patience(s, e, events)
    state = _next_state(s, e, events)
    has_changed = state != s.state
    if has_changed:
        s.state, s.hops_in_state = state, 0
        s.missing_hops *= not awaits_echo(s) and has_echo(s)
        s.echo_gain *= state != NO_ECHO
    is_searching = state == SEARCHING and e.far.echo_due and not e.is_own_voice
    s.is_listening = is_searching and s.sounded_hops > 0
    may_echo = is_searching or events.playout_lost or (has_echo(s) and (e.far.echo_due or e.echo_is_audible))
    fall = 1 / (OWN_VOICE_RELEASE_HOPS if e.is_own_voice else RELEASE_HOPS)
    s.suppression = 1.0 if may_echo and not e.is_own_voice else maximum(s.suppression - fall, 0.0)
    return has_changed
