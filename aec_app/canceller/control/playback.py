"""Whether the loudspeaker is playing, and how much the correlator can make of what it plays."""

from typing import NamedTuple

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import Number
from filters.kernels.maths import abs2, clip, minimum, total
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..framing.filterbank import SPEECH_GROUPS, speech

OVER_FLOOR = 30.0  # the reference is playing when its power is this far above its own floor,
FAINTEST = 1e-7  # and above -70 dBFS,
SURELY = 1e-4  # or in any case above -40 dBFS
FLOOR_RISE = 1.01  # a hop
DUE_HOPS = 129
SETTLING_FRAMES = 5  # the first frames are partly empty
SOUNDING = 0.003  # share of the mean power from which a band counts as excited
NARROW, BROAD = 0.2, 0.45  # shares of the bands that a chime and a voice excite


class Playback(State):
    floor: float = 0.0
    silent_hops: int = 1 << 30
    echo_due: bool = False


class Playing(NamedTuple):
    echo_due: bool  # something was played a moment ago, or will just have been heard
    breadth: float  # of what plays now: 0 for silence or a tone, whose delay cannot be told, up to 1
    power: float


@helper
def listen(s: Playback, reference: View[Number], frames: int, delay_hops: float) -> Playing:
    summed = excited = nothing()
    for g in range(SPEECH_GROUPS):
        summed += speech(g) * abs2(reference[g])
    power = total(summed) / (SPEECH_GROUPS * WIDTH)
    s.floor = minimum(s.floor * FLOOR_RISE + TINY, power) if frames > SETTLING_FRAMES else power
    playing = power > clip(OVER_FLOOR * s.floor, FAINTEST, SURELY)
    s.silent_hops = 0 if playing else s.silent_hops + 1
    s.echo_due = s.silent_hops < DUE_HOPS + delay_hops
    for g in range(SPEECH_GROUPS if playing else 0):
        excited += abs2(reference[g]) / (abs2(reference[g]) + SOUNDING * power)
    share = total(excited) / (SPEECH_GROUPS * WIDTH)
    return Playing(s.echo_due, clip((share - NARROW) / (BROAD - NARROW), 0.0, 1.0), power)
