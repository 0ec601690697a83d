"""Automatic gain control (AGC): brings the near end's talk to one level.

It learns from that alone, raises nothing in pauses, and never clips.
"""

import math

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.maths import clip, larger, maximum, minimum, single
from filters.kernels.state import State

from .stft.dc import moments
from .stft.input_buffer import InputBuffer, latest
from .stft.synthesis import Synthesis

TARGET_DBFS, LEAST_DB, MOST_DB = -22.0, -20.0, 26.0
TALKING, OPENING = 0.7, (0.3, 0.6)  # probabilities of a talker: to learn from, and over which a rise sets in
LEVEL_HOPS = 400  # of talk that the level is the mean of
SLEW_DB = 0.12  # a hop of talk: 15 dB a second
RELEASE_DB = 0.5  # a hop, by which a rise goes in a pause, and the limiter lets go
HANG_HOPS = 20  # for which a rise outlasts a word
CEILING = 0.97


class Agc(State):
    is_on: bool
    level: float = 0.0
    talked_hops: int = 0
    quiet_hops: int = 0
    wanted_db: float = 0.0
    applied_db: float = 0.0


@helper
def _learn(s: Agc, power: float) -> None:
    s.talked_hops += s.talked_hops < LEVEL_HOPS
    s.level += (power - s.level) / s.talked_hops
    needed_db = clip(TARGET_DBFS - 10 * math.log10(s.level + TINY), LEAST_DB, MOST_DB)
    s.wanted_db += clip(needed_db - s.wanted_db, -4 * SLEW_DB, SLEW_DB)


@helper
def control(s: Agc, synthesis: Synthesis, buffer: InputBuffer, talk: float) -> None:
    """Scales the hop that `synthesis` is about to give. The limiter sees all of the latency ahead."""
    change, hop, peak = synthesis.change, buffer.hop, single(0.0)
    late = latest(buffer, buffer.mic, buffer.samples, len(synthesis.window))
    for i in range(hop):
        change[i] += late[i]
        peak = larger(peak, abs(change[i]))
    most = CEILING / (peak + TINY)
    for i in range(hop, 2 * hop):
        peak = larger(peak, abs(change[i] + late[i]))
    if talk > TALKING:
        _learn(s, moments(change[:hop])[1])
    opening = clip((talk - OPENING[0]) / (OPENING[1] - OPENING[0]), 0.0, 1.0)
    s.quiet_hops = 0 if opening > 0 else s.quiet_hops + 1
    held_db = s.applied_db - RELEASE_DB * (s.quiet_hops > HANG_HOPS)
    due_db = minimum(s.wanted_db, maximum(opening * s.wanted_db, maximum(held_db, 0.0)))
    due_db = minimum(due_db, s.applied_db + RELEASE_DB) if s.applied_db < minimum(s.wanted_db, 0.0) else due_db
    before = minimum(10.0 ** (s.applied_db / 20), most)
    s.applied_db = minimum(due_db, 20 * math.log10(CEILING / (peak + TINY)))
    step = (10.0 ** (s.applied_db / 20) - before) / hop
    for i in range(hop):
        change[i] = change[i] * (before + step * i) - late[i]
