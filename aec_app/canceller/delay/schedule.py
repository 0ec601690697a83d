"""When the delay estimator searches next. It counts only time in which there can be an echo."""

from filters.kernels.jit import helper
from filters.kernels.state import State

from ..events import Events
from .history import STRIDE

GOOD_FIT_PACE = 0.25  # while the filter cancels well, searches are so much rarer,
SETTLED_PACE = 1 / 3  # and likewise while they only find the delay that is known, and the filter does not fail


class Schedule(State):
    waited_hops: float = 0.0


@helper
def is_due(s: Schedule, events: Events, has_new_frame: bool, fits_well: bool, is_unsure: bool) -> bool:
    s.waited_hops *= not events.searched
    pace = (GOOD_FIT_PACE if fits_well else 1.0) * (SETTLED_PACE if events.delay_settled and not is_unsure else 1.0)
    s.waited_hops += STRIDE * has_new_frame * pace
    return has_new_frame and s.waited_hops >= events.search_pause_hops
