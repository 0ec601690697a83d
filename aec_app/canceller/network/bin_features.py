"""What the network is shown of each bin up to 8 kHz.

Powers are logarithms of ratios, so that neither the devices' gains nor the rate matter. The training
takes its inputs from this same code. A change here calls for new weights.
"""

import numpy as np

from filters.channel import Command
from filters.kernels.groups import load_group, neighbours, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, Record, zeros
from filters.kernels.maths import abs2, clip, conj, imag, maximum, minimum, real, rough_log2, smooth, sqrt
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..adaptive_filter.stage import FilterOutput
from ..control.coherence import Fit
from ..stft.filterbank import FilterBank
from ..stft.fourier import Fourier
from ..suppression.residual_echo_estimator import Band as Residual
from .harmonics import find_harmonics

GROUPS = 32
BINS = GROUPS * WIDTH
# The measures of a bin. Ten are powers, and four are shares from 0 or -1 to 1. Those from EXCESS on tell of single
# harmonics, which a band's power would hide.
(
    LINEAR, MIC, ESTIMATE, UNCERTAIN, UNWANTED, FLOOR, LINEAR_RECENT, REFERENCE, HELD, UNALIGNED,
    ALONG, LIKE_ESTIMATE, LIKE_REFERENCE, STEADY, LOG_LINEAR,
    EXCESS, WANTED, REFERENCE_PEAKS, OTHER_PEAKS, VOICED, MEASURES,
) = range(21)  # fmt: skip
BIN_FEATURES = 24

DOUBLINGS_A_UNIT = 6.0  # of power: a feature of 1 stands for 18 dB
MOST_UNITS = 3.5
FAINT_SHARE, FAINTEST = 1e-8, 1e-13  # added to every power: a share of the level, and absolute
COHERENCE_MEMORY = 0.85
HOLD = 0.98  # a hop, of the reference's peaks: 11 dB a second, so that they outlast any delay
SPREAD = 0.01  # share of an echo's mean power that a loudspeaker's distortion can put into any bin
VOICE_MEMORY = 0.92  # of the decision-directed estimate of the near end's power
PEAK = 4.0  # doublings over the bins around, at which a peak or a valley counts in full


class Past(Record):
    linear_1: Number
    linear_2: Number
    with_estimate: Number
    with_reference: Number
    with_itself: Number
    linear: Real
    estimate: Real
    reference: Real
    held: Real
    foreseen: Number  # this hop's value, had the bin gone on turning as it did
    log_before: Real
    voice: Real
    voice_now: Real
    most_echo: Real


class BinFeatures(State):
    past: View[Past]
    measures: View[Vector[Real]]  # (groups, measures)
    spectrum: Vector[Number]  # of the linear output, with a group to spare at either end,
    powers: Vector[Real]  # and likewise
    logs: View[Vector[Real]]  # and likewise, of these and of the reference's
    comb: Vector[Real]  # where the near end's harmonics should lie
    fourier: Fourier
    of_bins: View[Vector[Real]]  # (groups, features), in SIMD lanes

    @classmethod
    def of(cls, bank: FilterBank, fourier: Fourier) -> "BinFeatures":
        plain = np.dtype(np.float32)
        return cls(
            past=zeros(min(bank.groups, GROUPS), BANDS.of(Past)),
            measures=zeros((GROUPS, MEASURES), BANDS.real),
            spectrum=zeros(BINS + 2 * WIDTH, np.dtype(np.complex64)),
            comb=zeros(GROUPS, BANDS.real),
            fourier=fourier,
            powers=zeros(BINS + 2 * WIDTH, plain),
            logs=zeros((2, BINS + 2 * WIDTH), plain),
            of_bins=zeros((GROUPS, BIN_FEATURES), BANDS.real),
        )


@helper
def units(doublings: Real) -> Real:
    return clip(doublings * (1 / DOUBLINGS_A_UNIT), -MOST_UNITS, MOST_UNITS)


@helper
def faint_beside(level: float) -> float:
    return FAINT_SHARE * level + FAINTEST


@helper
def measure_bins(
    s: BinFeatures,
    mic: View[Number],
    unaligned: View[Number],
    linear: View[Number],
    filtered: FilterOutput,
    residual: View[Residual],
    floor: View[Real],
    fit: Fit,
    echo_level: float,
    steps: bool,
) -> None:
    """Call it first in every hop. `steps` says that the LSTMs step in this one."""
    faint = faint_beside(fit.mic_level)
    for g in range(len(s.past)):
        past, m, e, y, x = s.past[g], s.measures[g], linear[g], filtered.estimate[g], fit.bands[g].direct
        past.linear = smooth(past.linear, abs2(e), COHERENCE_MEMORY)
        past.estimate = smooth(past.estimate, abs2(y), COHERENCE_MEMORY)
        past.reference = smooth(past.reference, abs2(x), COHERENCE_MEMORY)
        past.with_estimate = smooth(past.with_estimate, e * conj(y), COHERENCE_MEMORY)
        past.with_reference = smooth(past.with_reference, e * conj(x), COHERENCE_MEMORY)
        past.foreseen = past.linear_2 * past.with_itself * (1 / (sqrt(abs2(past.with_itself)) + faint))
        past.log_before = m[LOG_LINEAR]
        past.most_echo = maximum(abs2(y) + residual[g].power + SPREAD * echo_level, HOLD * past.most_echo)
        past.with_itself = smooth(past.with_itself, e * conj(past.linear_2), COHERENCE_MEMORY)
        past.linear_2, past.linear_1, past.held = past.linear_1, e, maximum(abs2(unaligned[g]), HOLD * past.held)
        m[LINEAR], m[MIC], m[ESTIMATE], m[UNCERTAIN] = abs2(e), abs2(mic[g]), abs2(y), residual[g].uncertainty
        m[UNWANTED], m[FLOOR], m[LINEAR_RECENT] = residual[g].power + floor[g], floor[g], past.linear
        m[REFERENCE], m[HELD], m[UNALIGNED] = abs2(x), past.held, abs2(unaligned[g])
        inverse = 1 / (past.linear + faint)
        m[ALONG] = real(e * conj(y)) / (sqrt(abs2(e) * abs2(y)) + faint)
        m[LIKE_ESTIMATE] = abs2(past.with_estimate) * inverse / (past.estimate + faint)
        m[LIKE_REFERENCE] = abs2(past.with_reference) * inverse / (past.reference + FAINTEST)
        m[STEADY] = minimum(abs2(past.with_itself * inverse), 1.0)
        m[LOG_LINEAR] = rough_log2(abs2(e) + faint)
        store_group(s.powers, g + 1, abs2(e))
        store_group(s.spectrum, g + 1, e)
    _follow_voice(s, residual, floor, fit, steps)


@helper
def _compared(other: Number, bin_: Number, faint: float) -> Number:
    """Another value in the bin's own phase, and of a size below 1."""
    return other * conj(bin_) * (1 / (sqrt(abs2(bin_) + faint) * sqrt(abs2(bin_) + abs2(other) + faint)))


@helper
def _describe_phase(s: BinFeatures, g: int, faint: float) -> None:
    """How a bin's phase agrees with the bins to either side and with its own past, as a single harmonic's does."""
    around, row, e = s.spectrum[g * WIDTH :], s.of_bins[g], s.past[g].linear_1
    below, above = load_group(around[WIDTH - 1 :], 0), load_group(around[WIDTH + 1 :], 0)
    both, slope = _compared((below + above) * 0.5, e, faint), _compared((above - below) * 0.5, e, faint)
    foreseen = _compared(s.past[g].foreseen, e, faint)
    row[20], row[21], row[22], row[23] = 2 * real(both), 2 * real(slope), 2 * imag(slope), 2 * real(foreseen)


@helper
def _follow_voice(s: BinFeatures, residual: View[Residual], floor: View[Real], fit: Fit, steps: bool) -> None:
    """The near end's pitch, and its power in each bin."""
    faint = faint_beside(fit.mic_level)
    if steps:
        find_harmonics(s.fourier, residual, floor, faint, s.comb)
    for g in range(len(s.past)):
        m, past = s.measures[g], s.past[g]
        past.voice_now = smooth(past.voice, maximum(m[LINEAR] - m[UNWANTED], 0.0), VOICE_MEMORY)
        share = past.voice_now / (past.voice_now + m[UNWANTED] + faint)
        past.voice, m[WANTED] = abs2(share) * m[LINEAR], 3 * share


@helper
def describe_bins(s: BinFeatures, fit: Fit, commands: View[Command]) -> View[View[Real]]:
    """The other powers against the linear output's, the shares, and the neighbouring bins."""
    faint = faint_beside(fit.mic_level)
    for g in range(len(s.past)):
        m, row = s.measures[g], s.of_bins[g]
        for i in range(MIC, UNALIGNED):
            power = m[i] * commands[g].path_gain if i >= REFERENCE else m[i]
            row[i - 1] = units(rough_log2(power + faint) - m[LOG_LINEAR])
        for i in range(ALONG, LOG_LINEAR):
            row[i - 2] = 2 * m[i]
        wide = nothing() + faint
        for step in range(1, WIDTH):
            both = neighbours(s.powers, g, step) * 0.5
            wide += both * (1 / WIDTH)
            if step <= 2:
                row[11 + step] = 2 * units(rough_log2(both + faint) - m[LOG_LINEAR])
        row[14] = 2 * units(rough_log2(wide) - m[LOG_LINEAR])
        row[15] = units(m[LOG_LINEAR] - rough_log2(fit.mic_level + faint))
        past = s.past[g]
        row[16] = 2 * units(past.log_before - m[LOG_LINEAR])
        row[17] = units(rough_log2(past.voice_now + faint) - m[LOG_LINEAR])
        row[18] = units(4 * s.comb[g])
        row[19] = units(m[LOG_LINEAR] - rough_log2(past.most_echo + m[FLOOR] + faint))
        _describe_phase(s, g, faint)
    return s.of_bins[: len(s.past)]


@helper
def _peak(logs: View[Real], g: int) -> Real:
    """From -1 in a valley to 1 on a harmonic."""
    around = (neighbours(logs, g, 2) + neighbours(logs, g, 3)) * 0.25
    return clip((load_group(logs, g + 1) - around) * (1 / PEAK), -1.0, 1.0)


@helper
def measure_harmonics(s: BinFeatures, residual: View[Residual], fit: Fit) -> View[View[Real]]:
    """An echo keeps the reference's harmonics, even where no filter can follow it. Returns all measures."""
    faint, faint_reference, groups = faint_beside(fit.mic_level), faint_beside(fit.reference_level), len(s.past)
    for spare in range(groups + 2):
        g = spare - (spare > 0) - (spare > groups)
        store_group(s.logs[0], spare, s.measures[g][LOG_LINEAR])
        store_group(s.logs[1], spare, rough_log2(s.measures[g][REFERENCE] + residual[g].early_power + faint_reference))
    for g in range(groups):
        m, own, reference = s.measures[g], _peak(s.logs[0], g), _peak(s.logs[1], g)
        m[EXCESS] = 2 * units(rough_log2(1 + m[LINEAR] / (m[UNWANTED] + faint)))
        m[REFERENCE_PEAKS], m[OTHER_PEAKS] = 4 * own * reference, 4 * maximum(own, 0.0) * maximum(0 - reference, 0.0)
        m[VOICED] = units(8 * own * s.comb[g])
    return s.measures
