"""Tells a changed echo path from a near-end talker, and commands the filters accordingly.

Both raise the error. But a talker is unrelated to the reference, whereas after a change the error
holds the negative of the old estimate, and an echo that the filter never learned is coherent with
the reference itself.
"""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import numbers
from filters.kernels.maths import abs2, conj, maximum, minimum, real, smooth, sqrt, total

from .correlator import FIRST_CERTAINTY, LIKELY_CERTAINTY
from .filterbank import SPEECH_GROUPS

COUNTS = ("adapting", "healthy", "failing", "opening_hops", "lead_hops", "unconfirmed_hops")
VALUES = (
    "misfit",
    "surprise",
    "misfit_sum",
    "misfit_weight",
    "misfit_expected",
    "echo_gain",
    "estimate_level",
    "unexplained",
    "fit",
    "shake",
    "opened_level",
    "mic_level",
    "reference_level",
)
BAND_POWERS = (
    "error_power", "mic_power", "opened", "mic_long", "reference_long", "direct_chance", "own_chance",
    "reference_recent", "error_recent", "estimate_recent", "own_misfit",
)  # fmt: skip
BAND_SIGNALS = ("direct", "lead_1", "lead_2", "direct_cross", "own_cross")

# Memories are the share of an average that is kept from one hop to the next.
POWER_MEMORY = 0.8
MISFIT_MEMORY = 0.9
MISFIT_MODEL_ERROR = 0.05  # share of the estimate's power that counts as noise, so no one band decides
MISFIT_DOUBT = 1.0  # standard deviations of chance that are taken off the misfit
KNOWN_MISFIT = 0.8  # what the filter's uncertainty explains is no surprise, or noisy weights would loosen themselves
CROSS_MEMORY = 0.96
OWN_CHANCE = 4.0  # frames overlap, so a band's error correlates this much with its estimate by chance,
DIRECT_CHANCE = 3.0  # and this much, on average over the bands, with the reference

# The variance added to the weights in a hop, as shares of the path's power.
STEADY_CHANGE = 8e-5  # always
MISFIT_CHANGE = 0.14  # for the squared surprise
OWN_CHANGE = 0.02  # for a band's own misfit
DIRECT_OPENING = 0.008  # for coherence beyond chance; of the power that would explain the error
FIRST_OPENING = 0.4  # once, when an echo is found; of the gain from reference to microphone,
OPENING_HOPS = 12  # which is measured over this many hops,
REOPEN_LEVEL = 30.0  # and again if the reference grows this much louder: the first may have been mere hiss
GAIN_MEMORY = 0.995
GAIN_POOLING = 0.03  # share of the broadband level that steadies each band's gain

FAILING_MISFIT = 0.15  # either of these starts the search for a delay jump
FAILING_UNEXPLAINED = 2.0
FIT_MEMORY = 0.9  # of the fit: error over microphone power
HEALTHY_FIT = 0.25  # weights this good are worth keeping
LOST_GAIN = 0.03  # share of its last healthy power at which the echo counts as gone
PATIENCE_HOPS = 1250  # of sound from the loudspeaker with no sign of an echo, after which there is none
PROVEN_FIT = 0.4  # weights this good have found an echo, whatever the correlator says


@helper
def _measure_misfit(m: Any) -> None:
    """The share of the estimate that the microphone lacks: half the misalignment after a change."""
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    lacking = expected = weight = error_sum = mic_sum = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band, error = bands[g], reports[g].error
        estimate = d[g] - error
        trust = band.speech / (band.error_power + abs2(error) + MISFIT_MODEL_ERROR * abs2(estimate) + TINY)
        lacking -= trust * real(error * conj(estimate))
        weight += trust * abs2(estimate)
        expected += trust * minimum(reports[g].uncertainty, abs2(estimate))
        error_sum, mic_sum = error_sum + band.speech * band.error_power, mic_sum + band.speech * band.mic_power
    s.misfit_sum = MISFIT_MEMORY * s.misfit_sum + total(lacking)
    s.misfit_weight = MISFIT_MEMORY * s.misfit_weight + total(weight)
    s.misfit_expected = MISFIT_MEMORY * s.misfit_expected + total(expected)
    beyond_chance = abs(s.misfit_sum) - MISFIT_DOUBT * sqrt(s.misfit_weight)
    s.misfit = min(max(beyond_chance, 0.0) / (s.misfit_weight + 1), 1.0)
    s.surprise = max(s.misfit - KNOWN_MISFIT * s.misfit_expected / (s.misfit_weight + 1), 0.0)
    s.fit = smooth(s.fit, (total(error_sum) + TINY) / (total(mic_sum) + TINY), FIT_MEMORY)


@helper
def _measure_bands(m: Any) -> None:
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    x = numbers(m.x)[0]
    coherent = chance = estimate_level = mic_level = reference_level = bands[0].speech * 0.0
    for g in range(len(bands)):
        band, error, newest = bands[g], reports[g].error, x[0, g]
        for speaker in range(1, len(x)):
            newest += x[speaker, g]
        direct = newest if s.lead_hops == 0 else band.lead_1 if s.lead_hops == 1 else band.lead_2
        band.direct, band.lead_2, band.lead_1 = direct, band.lead_1, newest
        estimate = d[g] - error
        band.error_power = smooth(band.error_power, abs2(error), POWER_MEMORY)
        band.mic_power = smooth(band.mic_power, abs2(d[g]), POWER_MEMORY)
        band.mic_long = smooth(band.mic_long, abs2(d[g]), GAIN_MEMORY)
        band.reference_long = smooth(band.reference_long, abs2(direct), GAIN_MEMORY)

        # Loud errors count no more than faint ones, or a talker's onset would pass for evidence.
        trust = 1 / (band.error_power + TINY)
        own = error * conj(estimate) * trust
        band.own_cross = CROSS_MEMORY * band.own_cross + own
        band.own_chance = CROSS_MEMORY * CROSS_MEMORY * band.own_chance + abs2(own)
        band.estimate_recent = CROSS_MEMORY * band.estimate_recent + abs2(estimate) * trust
        beyond_chance = maximum(abs2(band.own_cross) - OWN_CHANCE * band.own_chance, 0.0)
        band.own_misfit = beyond_chance / (abs2(band.estimate_recent) + beyond_chance + 1)

        band.reference_recent = smooth(band.reference_recent, abs2(direct), CROSS_MEMORY)
        band.error_recent = smooth(band.error_recent, abs2(error), CROSS_MEMORY)
        if g < SPEECH_GROUPS:
            product = error * conj(direct) * sqrt(trust / (abs2(direct) + band.reference_recent + TINY))
            band.direct_cross = CROSS_MEMORY * band.direct_cross + product
            band.direct_chance = CROSS_MEMORY * CROSS_MEMORY * band.direct_chance + abs2(product)
            coherent, chance = coherent + abs2(band.direct_cross), chance + band.direct_chance
            estimate_level += band.speech * abs2(estimate)
            mic_level += band.speech * band.mic_long
            reference_level += band.speech * band.reference_long
    s.unexplained = max(total(coherent) / (total(chance) + 1) - DIRECT_CHANCE, 0.0)
    s.estimate_level = smooth(s.estimate_level, total(estimate_level) / (SPEECH_GROUPS * WIDTH), GAIN_MEMORY)
    s.mic_level = total(mic_level) / (SPEECH_GROUPS * WIDTH)
    s.reference_level = total(reference_level) / (SPEECH_GROUPS * WIDTH)


@helper
def _notice_lost_echo(m: Any) -> None:
    """When headphones are plugged in, the estimate dwindles. And in a long call on headphones, chance
    will at some time pass for an echo. Either way the microphone must pass untouched again."""
    s = m.state[0]
    gain = s.estimate_level / (s.reference_level + TINY)
    confirmed = s.certainty > LIKELY_CERTAINTY or s.fit < PROVEN_FIT
    s.unconfirmed_hops = 0 if confirmed else s.unconfirmed_hops + (s.adapting and s.played_hops > 0)
    dwindled = gain < LOST_GAIN * s.echo_gain and s.certainty < FIRST_CERTAINTY
    if s.healthy:
        s.echo_gain = gain
    elif s.controlled and (dwindled or s.unconfirmed_hops > PATIENCE_HOPS):
        s.found, s.echo_gain = False, 0.0


@helper
def steer(m: Any) -> None:
    s, bands, commands = m.state[0], numbers(m.bands), numbers(m.commands)
    _measure_bands(m)
    _measure_misfit(m)
    s.failing = s.misfit > FAILING_MISFIT or s.unexplained > FAILING_UNEXPLAINED
    s.found = s.found or (s.placed and s.fit < PROVEN_FIT)
    s.healthy = s.found and s.fit < HEALTHY_FIT and not s.failing
    if s.placed and s.reference_level > REOPEN_LEVEL * s.opened_level + TINY:
        s.opening_hops = OPENING_HOPS
    reopening = s.opening_hops == OPENING_HOPS
    if s.opening_hops:
        s.opened_level = max(s.reference_level, s.opened_level)
    _notice_lost_echo(m)
    mic_floor, reference_floor = GAIN_POOLING * s.mic_level, GAIN_POOLING * s.reference_level + TINY
    for g in range(len(bands)):
        band, command = bands[g], commands[g]
        gain = (band.mic_long + mic_floor) / (band.reference_long + reference_floor)
        missing = band.error_recent / (band.reference_recent + reference_floor)
        command.bound = gain
        command.change = STEADY_CHANGE + MISFIT_CHANGE * s.surprise**2 + OWN_CHANGE * band.own_misfit + s.shake
        command.opening = DIRECT_OPENING * s.unexplained * missing
        if s.opening_hops:
            band.opened *= not reopening
            command.opening += maximum(FIRST_OPENING * gain - band.opened, 0.0)
            band.opened = maximum(FIRST_OPENING * gain, band.opened)
    if s.adapting:
        s.opening_hops, s.shake = max(s.opening_hops - 1, 0), 0.0
