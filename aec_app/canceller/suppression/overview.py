"""What the network is shown of the call as a whole: the bins' measures in 40 wider bands, and a few of the hop.

The training takes its inputs from this same code. A change here calls for new weights.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from filters.kernels.groups import load_group, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import Real, zeros
from filters.kernels.maths import clip, rough_log2, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.fit import Fit
from ..control.playback import Playing
from ..framing.filterbank import FilterBank
from ..framing.intake import Condition
from .features import (
    ALONG,
    BINS,
    EXCESS,
    FAINTEST,
    GROUPS,
    LINEAR,
    LOG_LINEAR,
    MEASURES,
    MOST_UNITS,
    PLAYED,
    faint_beside,
    units,
)

BANDS_SEEN, NETWORK_RATE = 40, 16000
OWN_TO_HOP = 16  # features. The rest are the means of the measures from EXCESS on,
VOICE_GROUPS = 1, 4  # over these groups of bands: 300 Hz to 4 kHz
BAND_FEATURES, HOP_FEATURES = MEASURES, OWN_TO_HOP + MEASURES - EXCESS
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


class News(NamedTuple):
    """From the stages before."""

    found: bool
    placed: bool
    opening: bool  # the filters have only just begun to learn
    certainty: float  # the correlator's
    louder: float  # the guard's


class Overview(State):
    pooling: View[View[Real]]  # (bands, bins), each summing to 1,
    spans: View[View[int]]  # and the groups that each covers
    to_network_rate: float
    of_bands: View[Vector[Real]]  # (features, bands)
    of_hop: Vector[Real]

    @classmethod
    def of(cls, bank: FilterBank) -> "Overview":
        shapes, plain = band_shapes(), np.dtype(np.float32)
        return cls(
            pooling=shapes / shapes.sum(axis=1, keepdims=True),
            spans=spans(shapes.reshape(BANDS_SEEN, GROUPS, WIDTH).max(axis=2) > 0),
            to_network_rate=NETWORK_RATE / bank.rate,
            of_bands=zeros((BAND_FEATURES, BANDS_SEEN), plain),
            of_hop=zeros(HOP_FEATURES, plain),
        )


@helper
def describe_bands(s: Overview, measures: View[View[Real]], fit: Fit) -> View[View[Real]]:
    """The same measures, pooled. The reference's are against its own level."""
    for b in range(BANDS_SEEN):
        for i in range(MEASURES):
            pooled = nothing()
            for g in range(s.spans[b][0], s.spans[b][1]):
                pooled += load_group(s.pooling[b], g) * measures[g][i]
            s.of_bands[i][b] = total(pooled)
    faint, level = faint_beside(fit.mic_level), rough_log2(fit.mic_level + FAINTEST)
    played_level = rough_log2(fit.reference_level + FAINTEST)
    for g in range(BANDS_SEEN // WIDTH):
        linear = rough_log2(load_group(s.of_bands[LINEAR], g) + faint)
        for i in range(EXCESS):
            value = load_group(s.of_bands[i], g)
            if i < PLAYED:
                value = units(rough_log2(value + faint) - (linear if i else level))
            elif i < ALONG:
                value = units(rough_log2(value + faint_beside(fit.reference_level)) - played_level)
            else:
                value = 2 * value if i < LOG_LINEAR else clip(linear - value, 0.0, 6.0) * 0.5  # how peaked the band is
            store_group(s.of_bands[i], g, value)
    return s.of_bands


@helper
def describe_hop(s: Overview, fit: Fit, news: News, condition: Condition, playing: Playing) -> View[Real]:
    """It follows `describe_bands`."""
    row = s.of_hop
    row[0], row[1], row[2], row[3], row[4] = news.found, news.placed, news.opening, condition.clipped, condition.muted
    row[5], row[6], row[7] = 3 * fit.misfit, 3 * fit.surprise, 2 * units(rough_log2(1 + fit.unexplained))
    row[8], row[9] = 3 * units(rough_log2(1 + news.certainty) - 3), units(rough_log2(fit.left_share + FAINTEST))
    row[10] = units(rough_log2(fit.mic_level * s.to_network_rate + FAINTEST) + 12)
    row[11] = units(rough_log2(fit.reference_level * s.to_network_rate + FAINTEST) + 12)
    row[12] = units(rough_log2(fit.estimate_level + FAINTEST) - rough_log2(fit.mic_level + FAINTEST))
    row[13], row[14], row[15] = playing.echo_due, playing.breadth, clip(3 * news.louder, -MOST_UNITS, MOST_UNITS)
    for i in range(EXCESS, MEASURES):
        summed = nothing()
        for g in range(VOICE_GROUPS[0], VOICE_GROUPS[1]):
            summed += load_group(s.of_bands[i], g)
        row[OWN_TO_HOP + i - EXCESS] = total(summed) / (WIDTH * (VOICE_GROUPS[1] - VOICE_GROUPS[0]))
    return row
