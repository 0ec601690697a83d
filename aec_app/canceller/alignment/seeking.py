"""The first moments of a queued utterance, in which its delay is not yet known.

The player and the microphone tick apart, so each utterance comes at another delay. Until it is found the
filters learn nothing, and a voice that was not there before is taken for the echo.
"""

from filters.kernels.jit import helper
from filters.kernels.state import State

from ..control.playback import Playing
from .placement import Placement

EARLIEST_HOPS = 8  # by which the echo may come sooner than it last did
PATIENCE_HOPS = 40  # of sound, after which the usual search for jumps takes over


class Seeker(State):
    waiting: bool = False
    hops: int = 0  # since the utterance's first sound
    sounding_hops: int = 0

    def begin(self) -> None:
        self.waiting, self.hops, self.sounding_hops = True, 0, 0

    def end(self) -> None:
        self.waiting = False


@helper
def is_seeking(s: Seeker, playing: Playing, place: Placement) -> bool:
    """Whether the utterance's echo may have begun to arrive."""
    if s.waiting and (s.hops > 0 or playing.breadth > 0):
        s.hops, s.sounding_hops = s.hops + 1, s.sounding_hops + (playing.breadth > 0)
        due = place.delay / place.hop
        s.waiting = s.sounding_hops < due + PATIENCE_HOPS and s.hops < due + 2 * PATIENCE_HOPS
        return s.waiting and s.hops > due - EARLIEST_HOPS
    return False
