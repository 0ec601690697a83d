"""Tells a changed echo path from a near-end talker.

Both raise the error. But a talker is unrelated to the reference, whereas after a change the error
holds the negative of the old estimate, and an echo that the filter never learned is coherent with
the reference itself.
"""

from typing import NamedTuple

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, Record, zeros
from filters.kernels.maths import abs2, clip, conj, maximum, minimum, real, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..engines.engine import Filtered
from ..framing.analysis import mixed
from ..framing.filterbank import SPEECH_GROUPS, FilterBank, speech

# Memories are the share of an average that is kept from one hop to the next.
POWER_MEMORY = 0.8
MISFIT_MEMORY = 0.9
MISFIT_MODEL_ERROR = 0.05  # share of the estimate's power that counts as noise, so no one band decides
MISFIT_DOUBT = 1.0  # standard deviations of chance that are taken off the misfit
KNOWN_MISFIT = 0.8  # what the filter's uncertainty explains is no surprise, or noisy weights would loosen themselves
CROSS_MEMORY = 0.96
OWN_CHANCE = 4.0  # frames overlap, so a band's error correlates this much with its estimate by chance,
DIRECT_CHANCE = 3.0  # and this much, on average over the bands, with the reference
GAIN_MEMORY = 0.995
FIT_MEMORY = 0.9  # of the fit: error over microphone power
FAILING_MISFIT = 0.15  # either of these starts the search for a delay jump
FAILING_UNEXPLAINED = 2.0


class Band(Record):
    direct: Number  # the reference, delayed as far as the direct sound
    lead_1: Number
    lead_2: Number
    direct_cross: Number
    own_cross: Number
    direct_chance: Real
    own_chance: Real
    mic_power: Real
    mic_long: Real
    reference_long: Real
    reference_recent: Real
    error_recent: Real
    estimate_recent: Real
    own_misfit: Real


class Gauge(State):
    bands: View[Band]
    error_power: Vector[Real]
    misfit_sum: float = 0.0
    misfit_weight: float = 0.0
    misfit_expected: float = 0.0
    left_share: float = 1.0
    estimate_level: float = 0.0

    @classmethod
    def of(cls, bank: FilterBank) -> "Gauge":
        return cls(bands=zeros(bank.groups, BANDS.of(Band)), error_power=zeros(bank.groups, BANDS.real))

    def note_jump(self) -> None:
        self.misfit_sum = 0.0


class Fit(NamedTuple):
    bands: View[Band]
    error_power: View[Real]
    misfit: float  # the share of the estimate that the microphone lacks: half the misalignment after a change
    surprise: float  # the part of that which the filter's uncertainty does not explain
    unexplained: float  # the error's coherence with the reference, beyond chance
    left_share: float  # error over microphone power
    failing: bool
    # Mean powers of a speech band over seconds.
    estimate_level: float
    mic_level: float
    reference_level: float


@helper
def _measure_misfit(s: Gauge, filtered: Filtered) -> tuple[float, float]:
    lacking = expected = weight = error_sum = mic_sum = nothing()
    for g in range(SPEECH_GROUPS):
        error, estimate = filtered.error[g], filtered.estimate[g]
        trust = speech(g) / (s.error_power[g] + abs2(error) + MISFIT_MODEL_ERROR * abs2(estimate) + TINY)
        lacking -= trust * real(error * conj(estimate))
        weight += trust * abs2(estimate)
        expected += trust * minimum(filtered.reports[g].uncertainty, abs2(estimate))
        error_sum, mic_sum = error_sum + speech(g) * s.error_power[g], mic_sum + speech(g) * s.bands[g].mic_power
    s.misfit_sum = MISFIT_MEMORY * s.misfit_sum + total(lacking)
    s.misfit_weight = MISFIT_MEMORY * s.misfit_weight + total(weight)
    s.misfit_expected = MISFIT_MEMORY * s.misfit_expected + total(expected)
    s.left_share = smooth(s.left_share, (total(error_sum) + TINY) / (total(mic_sum) + TINY), FIT_MEMORY)
    beyond_chance = abs(s.misfit_sum) - MISFIT_DOUBT * sqrt(s.misfit_weight)
    misfit = clip(beyond_chance / (s.misfit_weight + 1), 0.0, 1.0)
    return misfit, maximum(misfit - KNOWN_MISFIT * s.misfit_expected / (s.misfit_weight + 1), 0.0)


@helper
def _measure_bands(
    s: Gauge, heard: View[Number], played: View[View[Number]], filtered: Filtered, lead_hops: int
) -> None:
    for g in range(len(heard)):
        band, error, estimate, newest = s.bands[g], filtered.error[g], filtered.estimate[g], mixed(played, g)
        direct = newest if lead_hops == 0 else band.lead_1 if lead_hops == 1 else band.lead_2
        band.direct, band.lead_2, band.lead_1 = direct, band.lead_1, newest
        s.error_power[g] = smooth(s.error_power[g], abs2(error), POWER_MEMORY)
        band.mic_power = smooth(band.mic_power, abs2(heard[g]), POWER_MEMORY)
        band.mic_long = smooth(band.mic_long, abs2(heard[g]), GAIN_MEMORY)
        band.reference_long = smooth(band.reference_long, abs2(direct), GAIN_MEMORY)
        band.reference_recent = smooth(band.reference_recent, abs2(direct), CROSS_MEMORY)
        band.error_recent = smooth(band.error_recent, abs2(error), CROSS_MEMORY)

        # Loud errors count no more than faint ones, or a talker's onset would pass for evidence.
        trust = 1 / (s.error_power[g] + TINY)
        own = error * conj(estimate) * trust
        band.own_cross = CROSS_MEMORY * band.own_cross + own
        band.own_chance = CROSS_MEMORY * CROSS_MEMORY * band.own_chance + abs2(own)
        band.estimate_recent = CROSS_MEMORY * band.estimate_recent + abs2(estimate) * trust
        beyond_chance = maximum(abs2(band.own_cross) - OWN_CHANCE * band.own_chance, 0.0)
        band.own_misfit = beyond_chance / (abs2(band.estimate_recent) + beyond_chance + 1)


@helper
def measure(
    s: Gauge, heard: View[Number], played: View[View[Number]], filtered: Filtered, lead_hops: int, refitted: bool
) -> Fit:
    if refitted:  # what the error has shown so far is mended
        s.misfit_sum = 0.0
        for g in range(len(heard)):
            s.bands[g].own_cross = s.bands[g].direct_cross = 0.0
    _measure_bands(s, heard, played, filtered, lead_hops)
    coherent = chance = estimate_level = mic_level = reference_level = nothing()
    for g in range(SPEECH_GROUPS):
        band, trust = s.bands[g], 1 / (s.error_power[g] + TINY)
        product = (
            filtered.error[g] * conj(band.direct) * sqrt(trust / (abs2(band.direct) + band.reference_recent + TINY))
        )
        band.direct_cross = CROSS_MEMORY * band.direct_cross + product
        band.direct_chance = CROSS_MEMORY * CROSS_MEMORY * band.direct_chance + abs2(product)
        coherent, chance = coherent + abs2(band.direct_cross), chance + band.direct_chance
        estimate_level += speech(g) * abs2(filtered.estimate[g])
        mic_level += speech(g) * band.mic_long
        reference_level += speech(g) * band.reference_long
    unexplained, count = maximum(total(coherent) / (total(chance) + 1) - DIRECT_CHANCE, 0.0), SPEECH_GROUPS * WIDTH
    s.estimate_level = smooth(s.estimate_level, total(estimate_level) / count, GAIN_MEMORY)
    misfit, surprise = _measure_misfit(s, filtered)
    failing = misfit > FAILING_MISFIT or unexplained > FAILING_UNEXPLAINED
    return Fit(
        s.bands, s.error_power, misfit, surprise, unexplained, s.left_share, failing,
        s.estimate_level, total(mic_level) / count, total(reference_level) / count,
    )  # fmt: skip
