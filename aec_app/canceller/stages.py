"""The compiled stages of a hop, in order. The engine runs between the two."""

from typing import Any

import numpy as np

from filters.kernels.denormals import FLUSH, set_float_mode
from filters.kernels.jit import kernel
from filters.kernels.layout import numbers

from . import adaptation, correlator, drift, intake, jumps, residual, suppressor, talk, telemetry
from .filterbank import overlap_add

NOTHING, KEEP_WEIGHTS, SEARCH_JUMP, MOVE, OUT_OF_RANGE = range(5)  # what the aligner is asked to do


@kernel
def before_engine(
    m: Any, mic: np.ndarray, reference: np.ndarray, out: np.ndarray, start: int, frozen: bool
) -> tuple[int, bool, bool]:
    """Returns how far the block has been read, whether that ends a hop, and whether to adapt to it."""
    s = m.state[0]
    stop = intake.exchange(m, mic, reference, out, start)
    if s.samples % s.hop:
        return stop, False, False
    mode = set_float_mode(FLUSH)
    intake.analyse(m)
    set_float_mode(mode)
    spoilt = (
        s.muted_hops or s.broken_hops or (s.clipped_hops and s.echo_gain > 0)
    )  # with no good path yet, learn anyway
    s.adapting = s.placed and not (frozen or spoilt)
    return stop, True, s.adapting != 0


@kernel
def after_engine(m: Any) -> int:
    s = m.state[0]
    mode = set_float_mode(FLUSH)
    intake.excuse_muting(m)
    correlator.remember(m)
    move = correlator.search(m)
    adaptation.steer(m)
    if s.placed and s.automatic:
        drift.follow(m)
    jumps.remember(m)
    keep, search = jumps.is_due(m)
    suppressor.guard(m)
    residual.estimate(m)
    talk.judge(m)
    residual.learn(m)
    suppressor.suppress(m)
    overlap_add(m, s.hop)
    intake.take_out_dc(m)
    telemetry.measure(m)
    set_float_mode(mode)
    if move:
        return MOVE
    if s.shift < -0.5 or s.shift > len(m.lag_scores) * s.hop:
        return OUT_OF_RANGE
    return KEEP_WEIGHTS if keep else SEARCH_JUMP if search else NOTHING


@kernel
def reanalyse(m: Any, regressor: np.ndarray) -> None:
    """Fill (taps, inputs, groups) with the last frames of the reference at the present shift."""
    for tap in range(len(regressor)):
        intake.analyse_aligned(m, tap, numbers(regressor)[tap])
