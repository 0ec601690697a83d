"""All that a hop is told from outside, and all that it asks for."""

from filters.kernels.jit import helper
from filters.kernels.state import State

# A hop's requests: rare work that is done in Python, by `delay.aligner`.
NOTHING, SEARCH_DELAY, SEARCH_JUMP, SAVE_BACKUP, RESTORE_BACKUP, RECENTRE = range(6)


class Events(State):
    """Python writes these between two hops, and no stage's state. Each stage reads what concerns it."""

    # From the program that hosts the canceller.
    frozen: bool = False
    suppressor_off: bool = False
    delay_unsure: bool = False  # after a gap in both signals, the echo may come back at another delay

    # From the delay estimator's last search.
    delay_strength: float = 0.0  # of the echo's peak
    delay_confirmed: bool = False  # there is an echo where the adaptive filter lies
    delay_settled: bool = False  # and nothing else has been seen
    search_pause_hops: float = 0.0
    own_voice_returns: bool = False  # the user's voice comes back in the reference, within the filter's reach
    reference_is_late: bool = False  # likewise, but that match is an echo

    # From the aligner.
    has_backup: bool = False  # of weights that worked

    # From the playout tracker.
    is_playing: bool = False
    playout_lost: bool = False

    # These happened just now, and last for one hop.
    searched: bool = False
    weights_cleared: bool = False
    weights_off_by: float = 0.0  # a share of the path's power, after they were moved or restored
    delay_jumped: bool = False
    reference_rewritten: bool = False  # its past is now another part of the queue
    echo_disproved: bool = False  # what the filter learned was the user's own voice
    echo_located: bool = False  # the player has been heard again
    onset_was_echo: bool = False  # what seemed a talker was the player
    onset_is_near_end: bool = False  # it is too loud to be the player


@helper
def expire(events: Events) -> None:
    events.weights_off_by = 0.0
    events.searched = events.weights_cleared = events.delay_jumped = events.reference_rewritten = False
    events.echo_disproved = events.echo_located = events.onset_was_echo = events.onset_is_near_end = False
