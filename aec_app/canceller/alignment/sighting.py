"""What the hops know of the search: when it is due, what it found, and whether the reference is the user's own voice.

A second microphone or a mixer can return that voice within a frame, where the filters could cancel it. Once the
account knows of such a return, the newest frames tell whose turn it is: the original's signal comes first.
"""

from typing import NamedTuple

from filters.kernels.groups import load_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, zeros
from filters.kernels.maths import conj, smooth
from filters.kernels.state import State
from filters.kernels.vectors import Vector

from ..framing.filterbank import SPEECH_GROUPS
from ..framing.fourier import Transform
from .peak import FINE_SIZE, fine_peak
from .placement import Placement
from .traces import MIC, REFERENCE, STRIDE, Traces

HEALTHY_PACE = 0.25  # while the filters cancel well, looks are so much rarer
REACHED_HOPS = 6  # a filter that starts later than this cannot reach a voice that has only just been returned
MEMORY = 0.75  # of the newest frames' cross-spectrum
COHERENT, COHERENT_IF_RETURNED = 0.17, 0.125  # the second is for the own voice, which it is worse to miss
LEAST_LEAD = 0.06  # hops: half a millisecond
OWN_HOPS = 50  # for which the verdict outlasts the voice
HURRIED_HOPS = 12  # between looks that a leading microphone asks for


class Watch(State):
    cross: Vector[Number]
    transform: Transform
    own_hops: int = 0
    waited_hops: float = 0.0
    # From the last look.
    pause_hops: float = 0.0
    certainty: float = 0.0
    confirms: bool = False
    is_returned: bool = False  # the user's own voice, within a frame
    is_late: bool = False  # likewise, but that match is an echo

    @classmethod
    def of(cls) -> "Watch":
        return cls(cross=zeros(SPEECH_GROUPS, BANDS.number), transform=Transform.of(FINE_SIZE))


class Sighting(NamedTuple):
    certainty: float  # the strength of the echo's match
    confirms: bool  # that there is an echo where the filter lies
    look: bool


@helper
def _newest_lag(s: Watch, traces: Traces) -> float:
    """In hops, or 0 for none."""
    spectra = traces.transform.spectra
    for g in range(SPEECH_GROUPS):
        s.cross[g] = smooth(s.cross[g], load_group(spectra[MIC], g) * conj(load_group(spectra[REFERENCE], g)), MEMORY)
    lag, height = fine_peak(s.transform, s.cross)
    least = COHERENT_IF_RETURNED if s.is_returned and lag < 0 else COHERENT
    return lag if height > least * SPEECH_GROUPS * WIDTH else 0.0


@helper
def watch(s: Watch, traces: Traces, place: Placement, is_traced: bool, may_echo: bool, healthy: bool) -> Sighting:
    is_hurried = False
    if is_traced:
        is_reached = may_echo and not s.is_late and place.shift < REACHED_HOPS * place.hop
        lag = _newest_lag(s, traces) if is_reached and (s.is_returned or not healthy) else 0.0
        is_hurried = lag < -LEAST_LEAD and not s.is_returned and s.waited_hops >= HURRIED_HOPS
        is_over = lag > 0 or s.own_hops == 0 or not s.is_returned
        s.own_hops = OWN_HOPS if lag < -LEAST_LEAD and s.is_returned else 0 if is_over else s.own_hops - STRIDE
        s.waited_hops += STRIDE * may_echo * (HEALTHY_PACE if healthy else 1.0)
    return Sighting(s.certainty, s.confirms, is_traced and may_echo and (is_hurried or s.waited_hops >= s.pause_hops))
