"""What the network is shown: for each bin up to 8 kHz, for each of 40 wider bands, and for the hop as a whole.

Powers are logarithms of ratios, so that neither the devices' gains nor the rate matter. The training
takes its inputs from this same code. A change here calls for new weights.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from filters.channel import Command
from filters.kernels.groups import load_group, neighbours, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, Record, zeros
from filters.kernels.maths import abs2, clip, conj, imag, maximum, minimum, real, rough_log2, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.fit import Fit
from ..control.playback import Playing
from ..engines.engine import Filtered
from ..framing.filterbank import SPEECH_GROUPS, FilterBank
from ..framing.fourier import Transform
from ..framing.intake import Condition
from .harmonics import comb, find_pitch
from .residual import Band as Left

GROUPS, BANDS_SEEN = 32, 40
BINS = GROUPS * WIDTH
NETWORK_RATE = 16000
# The measures of a bin. The first ten are powers, and the rest are shares from 0 or -1 to 1.
(
    LINEAR, HEARD, ESTIMATE, UNCERTAIN, UNWANTED, FLOOR, LINEAR_RECENT, PLAYED, HELD, COMING,
    ALONG, LIKE_ESTIMATE, LIKE_PLAYED, STEADY, LOG_LINEAR, MEASURES,
) = range(16)  # fmt: skip
BIN_FEATURES, BAND_FEATURES, HOP_FEATURES = 24, 15, 16
# The features that tell a bin's residual and floor, its near-end sound, and how far it stands over any possible echo.
UNWANTED_IN_BIN, WANTED_IN_BIN, BEYOND_ECHO = UNWANTED - 1, 17, 19
WITNESSES = 5  # other values that hint at a bin's true phase

DOUBLINGS_A_UNIT = 6.0  # of power: a feature of 1 stands for 18 dB
MOST_UNITS = 3.5
FAINT_SHARE, FAINTEST = 1e-8, 1e-13  # added to every power: a share of the level, and absolute
COHERENCE_MEMORY = 0.85
HOLD = 0.98  # a hop, of the reference's peaks: 11 dB a second, so that they outlast any delay
SPREAD = 0.01  # share of an echo's mean power that a loudspeaker's distortion can put into any bin
VOICE_MEMORY = 0.92  # of the decision-directed estimate of the near end's power
ERB_CORNER_BINS = 9.0  # bands are equally wide below this bin, and grow with frequency above it


@cache
def band_shapes() -> np.ndarray:
    """Triangles shaped (bands, bins), which sum to 1 in every bin."""
    centres = ERB_CORNER_BINS * np.expm1(np.linspace(0, np.log1p((BINS - 2) / ERB_CORNER_BINS), BANDS_SEEN))
    centres = 1 + np.maximum(centres, np.arange(BANDS_SEEN))
    return np.array([np.interp(np.arange(BINS), centres, peak) for peak in np.eye(BANDS_SEEN)], np.float32)


def spans(rows: np.ndarray) -> np.ndarray:
    """Where each row's true entries start and stop."""
    return np.stack([rows.argmax(axis=1), rows.shape[1] - rows[:, ::-1].argmax(axis=1)], axis=1).astype(np.int64)


class Past(Record):
    linear_1: Number
    linear_2: Number
    with_estimate: Number
    with_played: Number
    with_itself: Number
    linear: Real
    estimate: Real
    played: Real
    held: Real
    foreseen: Number  # this hop's value, had the bin gone on turning as it did
    log_before: Real
    voice: Real
    most_echo: Real


class News(NamedTuple):
    """From the stages before."""

    found: bool
    placed: bool
    opening: bool  # the filters have only just begun to learn
    certainty: float  # the correlator's
    louder: float  # the guard's


class Features(State):
    past: View[Past]
    measures: View[Vector[Real]]  # (groups, measures)
    spectrum: Vector[Number]  # of the linear output, with a group to spare at either end,
    powers: Vector[Real]  # and likewise
    pitch: Transform
    hints: View[Vector[Real]]  # (groups, witnesses): by how much each would turn a bin's phase
    pooling: View[View[Real]]  # (bands, bins), each summing to 1,
    spans: View[View[int]]  # and the groups that each covers
    to_network_rate: float
    of_bins: View[Vector[Real]]  # (groups, features), in lanes
    of_bands: View[Vector[Real]]  # (features, bands)
    of_hop: Vector[Real]

    @classmethod
    def of(cls, bank: FilterBank) -> "Features":
        shapes, plain = band_shapes(), np.dtype(np.float32)
        return cls(
            past=zeros(min(bank.groups, GROUPS), BANDS.of(Past)),
            measures=zeros((GROUPS, MEASURES), BANDS.real),
            spectrum=zeros(BINS + 2 * WIDTH, np.dtype(np.complex64)),
            pitch=Transform.of(2 * SPEECH_GROUPS * WIDTH),
            hints=zeros((GROUPS, WITNESSES), BANDS.real),
            powers=zeros(BINS + 2 * WIDTH, plain),
            pooling=shapes / shapes.sum(axis=1, keepdims=True),
            spans=spans(shapes.reshape(BANDS_SEEN, GROUPS, WIDTH).max(axis=2) > 0),
            to_network_rate=NETWORK_RATE / bank.rate,
            of_bins=zeros((GROUPS, BIN_FEATURES), BANDS.real),
            of_bands=zeros((BAND_FEATURES, BANDS_SEEN), plain),
            of_hop=zeros(HOP_FEATURES, plain),
        )


@helper
def _units(doublings: Real) -> Real:
    return clip(doublings * (1 / DOUBLINGS_A_UNIT), -MOST_UNITS, MOST_UNITS)


@helper
def _faint(level: float) -> float:
    return FAINT_SHARE * level + FAINTEST


@helper
def measure_bins(
    s: Features,
    heard: View[Number],
    coming: View[Number],
    linear: View[Number],
    filtered: Filtered,
    left: View[Left],
    fit: Fit,
    echo_level: float,
) -> None:
    faint = _faint(fit.mic_level)
    for g in range(len(s.past)):
        past, m, e, y, x = s.past[g], s.measures[g], linear[g], filtered.estimate[g], fit.bands[g].direct
        past.linear = smooth(past.linear, abs2(e), COHERENCE_MEMORY)
        past.estimate = smooth(past.estimate, abs2(y), COHERENCE_MEMORY)
        past.played = smooth(past.played, abs2(x), COHERENCE_MEMORY)
        past.with_estimate = smooth(past.with_estimate, e * conj(y), COHERENCE_MEMORY)
        past.with_played = smooth(past.with_played, e * conj(x), COHERENCE_MEMORY)
        past.foreseen = past.linear_2 * past.with_itself * (1 / (sqrt(abs2(past.with_itself)) + faint))
        past.log_before = m[LOG_LINEAR]
        past.most_echo = maximum(abs2(y) + left[g].residual + SPREAD * echo_level, HOLD * past.most_echo)
        past.with_itself = smooth(past.with_itself, e * conj(past.linear_2), COHERENCE_MEMORY)
        past.linear_2, past.linear_1, past.held = past.linear_1, e, maximum(abs2(coming[g]), HOLD * past.held)
        m[LINEAR], m[HEARD], m[ESTIMATE], m[UNCERTAIN] = abs2(e), abs2(heard[g]), abs2(y), left[g].uncertainty
        m[UNWANTED], m[FLOOR], m[LINEAR_RECENT] = left[g].residual + left[g].floor, left[g].floor, past.linear
        m[PLAYED], m[HELD], m[COMING] = abs2(x), past.held, abs2(coming[g])
        inverse = 1 / (past.linear + faint)
        m[ALONG] = real(e * conj(y)) / (sqrt(abs2(e) * abs2(y)) + faint)
        m[LIKE_ESTIMATE] = abs2(past.with_estimate) * inverse / (past.estimate + faint)
        m[LIKE_PLAYED] = abs2(past.with_played) * inverse / (past.played + FAINTEST)
        m[STEADY] = minimum(abs2(past.with_itself * inverse), 1.0)
        m[LOG_LINEAR] = rough_log2(abs2(e) + faint)
        store_group(s.powers, g + 1, abs2(e))
        store_group(s.spectrum, g + 1, e)


@helper
def _compared(witness: Number, bin_: Number, faint: float) -> Number:
    """The witness in the bin's own phase, and of a size below 1."""
    return witness * conj(bin_) * (1 / (sqrt(abs2(bin_) + faint) * sqrt(abs2(bin_) + abs2(witness) + faint)))


@helper
def _hear_witnesses(s: Features, g: int, estimate: Number, faint: float) -> None:
    """The bins to either side, the bin's own past, and the echo's estimate."""
    around, row, hints, e = s.spectrum[g * WIDTH :], s.of_bins[g], s.hints[g], s.past[g].linear_1
    below, above = load_group(around[WIDTH - 1 :], 0), load_group(around[WIDTH + 1 :], 0)
    both, slope = _compared((below + above) * 0.5, e, faint), _compared((above - below) * 0.5, e, faint)
    foreseen = _compared(s.past[g].foreseen, e, faint)
    row[20], row[21], row[22], row[23] = 2 * real(both), 2 * real(slope), 2 * imag(slope), 2 * real(foreseen)
    hints[0], hints[1], hints[2], hints[3] = imag(both), imag(slope), real(slope), imag(foreseen)
    hints[4] = imag(_compared(estimate, e, faint))


@helper
def describe_bins(
    s: Features, filtered: Filtered, left: View[Left], fit: Fit, commands: View[Command], steps: bool
) -> View[View[Real]]:
    """The other powers against the linear output's, the shares, and the neighbouring bins."""
    faint = _faint(fit.mic_level)
    if steps:
        find_pitch(s.pitch, left, faint)
    for g in range(len(s.past)):
        m, row = s.measures[g], s.of_bins[g]
        for i in range(HEARD, COMING):
            power = m[i] * commands[g].bound if i >= PLAYED else m[i]
            row[i - 1] = _units(rough_log2(power + faint) - m[LOG_LINEAR])
        for i in range(ALONG, LOG_LINEAR):
            row[i - 2] = 2 * m[i]
        wide = nothing() + faint
        for step in range(1, WIDTH):
            both = neighbours(s.powers, g, step) * 0.5
            wide += both * (1 / WIDTH)
            if step <= 2:
                row[11 + step] = 2 * _units(rough_log2(both + faint) - m[LOG_LINEAR])
        row[14] = 2 * _units(rough_log2(wide) - m[LOG_LINEAR])
        row[15] = _units(m[LOG_LINEAR] - rough_log2(fit.mic_level + faint))
        past = s.past[g]
        voice = smooth(past.voice, maximum(m[LINEAR] - m[UNWANTED], 0.0), VOICE_MEMORY)
        past.voice = abs2(voice / (voice + m[UNWANTED] + faint)) * m[LINEAR]
        row[16] = 2 * _units(past.log_before - m[LOG_LINEAR])
        row[WANTED_IN_BIN] = _units(rough_log2(voice + faint) - m[LOG_LINEAR])
        row[18] = _units(4 * comb(s.pitch, g))
        row[BEYOND_ECHO] = _units(m[LOG_LINEAR] - rough_log2(past.most_echo + m[FLOOR] + faint))
        _hear_witnesses(s, g, filtered.estimate[g], faint)
    return s.of_bins[: len(s.past)]


@helper
def describe_bands(s: Features, fit: Fit) -> View[View[Real]]:
    """The same measures, pooled. The reference's are against its own level."""
    for b in range(BANDS_SEEN):
        for i in range(MEASURES):
            pooled = nothing()
            for g in range(s.spans[b][0], s.spans[b][1]):
                pooled += load_group(s.pooling[b], g) * s.measures[g][i]
            s.of_bands[i][b] = total(pooled)
    faint, level = _faint(fit.mic_level), rough_log2(fit.mic_level + FAINTEST)
    played_level = rough_log2(fit.reference_level + FAINTEST)
    for g in range(BANDS_SEEN // WIDTH):
        linear = rough_log2(load_group(s.of_bands[LINEAR], g) + faint)
        for i in range(MEASURES):
            value = load_group(s.of_bands[i], g)
            if i < PLAYED:
                value = _units(rough_log2(value + faint) - (linear if i else level))
            elif i < ALONG:
                value = _units(rough_log2(value + _faint(fit.reference_level)) - played_level)
            else:
                value = 2 * value if i < LOG_LINEAR else clip(linear - value, 0.0, 6.0) * 0.5  # how peaked the band is
            store_group(s.of_bands[i], g, value)
    return s.of_bands


@helper
def describe_hop(s: Features, fit: Fit, news: News, condition: Condition, playing: Playing) -> View[Real]:
    row = s.of_hop
    row[0], row[1], row[2], row[3], row[4] = news.found, news.placed, news.opening, condition.clipped, condition.muted
    row[5], row[6], row[7] = 3 * fit.misfit, 3 * fit.surprise, 2 * _units(rough_log2(1 + fit.unexplained))
    row[8], row[9] = 3 * _units(rough_log2(1 + news.certainty) - 3), _units(rough_log2(fit.left_share + FAINTEST))
    row[10] = _units(rough_log2(fit.mic_level * s.to_network_rate + FAINTEST) + 12)
    row[11] = _units(rough_log2(fit.reference_level * s.to_network_rate + FAINTEST) + 12)
    row[12] = _units(rough_log2(fit.estimate_level + FAINTEST) - rough_log2(fit.mic_level + FAINTEST))
    row[13], row[14], row[15] = playing.echo_due, playing.breadth, clip(3 * news.louder, -MOST_UNITS, MOST_UNITS)
    return row
