"""The direct form that RLS, ES-RLS, VFF-RLS, VCF-RLS and m-RLS share:

    k = P x* / (λR + xᵀ P x*)        P ← (P − k xᵀ P) / λ + diag(slack)

R is 1 in the papers. P is one packed triangle, which keeps it Hermitian. Its update waits for the
next sample, so that one pass over the memory both updates it and multiplies it by the new x*.
"""

import numpy as np

from .channel import Channel, Common, Settings
from .control import TINY, guarded
from .driver import DIVERGED
from .kernels.jit import helper
from .kernels.layout import Number, Real
from .kernels.maths import abs2, clip, conj, dot, fabs, fill, minimum, real, total, where
from .kernels.prefetch import prefetch_ahead
from .kernels.triangle import ROWS as SWEPT_ROWS
from .kernels.triangle import sweep_rows
from .kernels.vectors import Vector, as_array
from .parameters import Values

GAIN, ROWS = range(2)  # the work vector that holds P x*. While it is replaced, the scratch holds the last one


class Waiting(Common):
    """The update that waits."""

    downdate: Real  # 1/(λR + xᵀPx*)
    growth: Real  # 1/λ


Direct = Channel[Waiting, Settings]


def storage(taps: int, values: Values) -> tuple[int, int]:
    return ROWS, taps * (taps + 1) // 2


def inverse_correlation(c: Direct) -> np.ndarray:
    """With the update that waits."""
    gain = as_array(c.work[GAIN])[: len(c.x)]
    lower = np.zeros((len(gain), len(gain)), gain.dtype)
    lower[np.tril_indices(len(gain))] = c.matrix
    whole = lower + np.tril(lower, -1).conj().T - c.state.downdate * np.outer(gain, gain.conj())
    return whole * c.state.growth + np.diag(as_array(c.slack))


@helper
def _row(c: Direct, i: int) -> Vector[Number]:
    """Row i of P, which ends at its diagonal."""
    return c.matrix[i * (i + 1) >> 1 :]


@helper
def start(c: Direct) -> None:
    fill(c.matrix, 0.0)
    for i in range(len(c.x)):
        _row(c, i)[i] = 1 / c.settings.delta
    fill(c.work[GAIN], 0.0)
    fill(c.slack, 0.0)
    c.state.downdate, c.state.growth, c.state.spread = 0.0, 1.0, 1 / c.settings.delta


@helper
def _two_rows(c: Direct, i: int, first: int, downdate: Real, growth: Real) -> None:
    """Rows i and i + 1 of `project`, from column `first` to the diagonal."""
    x, gain, last = c.x, c.work[GAIN], c.scratch
    upper, lower = _row(c, i), _row(c, i + 1)
    upper_last, upper_x = last[i] * downdate, conj(x[i])
    lower_last, lower_x = last[i + 1] * downdate, conj(x[i + 1])
    lower[i] = corner = lower[i] * growth - lower_last * conj(last[i])
    upper_sum, lower_sum = gain[i] + conj(corner) * lower_x, gain[i + 1] + corner * upper_x
    for j in range(first, i):
        prefetch_ahead(upper, j)
        prefetch_ahead(lower, j)
        last_j, x_j = conj(last[j]), conj(x[j])
        p, q = upper[j] * growth - upper_last * last_j, lower[j] * growth - lower_last * last_j
        upper[j], lower[j] = p, q
        upper_sum, lower_sum = upper_sum + p * x_j, lower_sum + q * x_j
        gain[j] += conj(p) * upper_x + conj(q) * lower_x
    gain[i], gain[i + 1] = upper_sum, lower_sum


@helper
def project(c: Direct) -> Real:
    """Finish the last update of P, leave P x* in the gain vector, and return xᵀ P x*."""
    return _project(c, c.state.growth)


@helper
def project_unforgetting(c: Direct) -> Real:
    """For a law whose λ is always 1, which spares a seventh of the arithmetic."""
    return _project(c, 1.0)


@helper
def _project(c: Direct, growth: Real) -> Real:
    x, gain, last, s = c.x, c.work[GAIN], c.scratch, c.state
    downdate = s.downdate
    trace, least = downdate * 0.0, downdate * 0.0
    for i in range(len(x)):
        last[i], row = gain[i], _row(c, i)
        diagonal = (real(row[i]) - abs2(last[i]) * downdate) * growth + c.slack[i]
        row[i], gain[i], c.slack[i] = diagonal, diagonal * conj(x[i]), 0.0
        trace, least = trace + diagonal, minimum(diagonal, least)
    swept = 0
    for i in range(len(x) & 1, len(x), 2):
        if (len(x) - i) % SWEPT_ROWS == 0:
            swept = sweep_rows(c.matrix, x, last, gain, i, downdate * growth, growth)
        _two_rows(c, i, swept, downdate * growth, growth)
    s.downdate, s.growth, s.spread = 0.0, 1.0, trace / len(x)
    uncertainty = real(dot(x, gain))
    broken = 1 - (minimum(least, uncertainty) >= 0) * (uncertainty < DIVERGED)
    if total(broken) > 0:
        return _mend(c, broken)
    return uncertainty


@helper
def _mend(c: Direct, broken: Real) -> Real:
    """Where rounding has left P indefinite, keep its size and drop the rest. The weights stay."""
    s = c.state
    s.spread = where(broken, clip(fabs(s.spread), TINY, minimum(s.ceiling, 1 / (s.power + TINY))), s.spread)
    for i in range(len(c.x)):
        row = _row(c, i)
        for j in range(i + 1):
            row[j] = where(broken, s.spread * (i == j), row[j])
        c.work[GAIN][i] = where(broken, s.spread * conj(c.x[i]), c.work[GAIN][i])
    return real(dot(c.x, c.work[GAIN]))


@helper
def advance(c: Direct, forgetting: Real) -> Real:
    """Queue the update of P with this λ. Returns the factor that turns the gain vector into k."""
    s = c.state
    s.forgetting = forgetting
    applied = guarded(c, forgetting)
    s.downdate, s.growth = 1 / (applied * s.weighting + s.uncertainty), 1 / applied
    wound_up = (s.spread > s.ceiling) * (c.counters.updates % 2)
    if total(wound_up) > 0:
        _hold_a_weight(c, wound_up)
    return s.downdate * (1 - wound_up)


@helper
def _hold_a_weight(c: Direct, wound_up: Real) -> None:
    """The wind-up guard: in place of this sample, observe one weight at its present value."""
    s, tap, gain = c.state, c.counters.updates // 2 % len(c.x), c.work[GAIN]
    for i in range(len(c.x)):
        element = _row(c, i)[tap] if i >= tap else conj(_row(c, tap)[i])
        gain[i] = where(wound_up, element, gain[i])
    s.downdate = where(wound_up, 1 / (real(gain[tap]) + s.ceiling), s.downdate)


@helper
def step(c: Direct, weights: Vector[Number], amount: Number) -> None:
    """weights += amount · P x*"""
    gain = c.work[GAIN]
    for i in range(len(c.x)):
        weights[i] += amount * gain[i]
