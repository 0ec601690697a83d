"""The real FFT of the kernels, for any size that is 8 times a product of 2, 3 and 5.

A first step of radix 8 gives each SIMD lane every eighth bin. The rest is one complex FFT in all lanes at once, in
Stockham's form, so no value ever changes lanes and the bins come out in their groups. A library's FFT spent several
times as long on its plans and its memory as on arithmetic.
"""

from functools import cache

import numpy as np

from filters.kernels.groups import band_numbers, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, pack, zeros
from filters.kernels.maths import imag, like, real
from filters.kernels.separate import separate
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View


class Plan(State):
    """Tables that all streams share."""

    first_step: View[View[Number]]  # what it makes of each of eight samples; and of four bins' real and imaginary parts
    twiddles: View[Number]  # that follow it
    roots: View[complex]  # of unity, for the other steps
    radices: View[int]


def _in_lanes(rows: np.ndarray) -> np.ndarray:
    pack(stored := zeros(len(rows), BANDS.number), rows.ravel())
    return stored


@cache
def _plan(size: int) -> Plan:
    def roots(count: int, period: int) -> np.ndarray:
        return np.exp(-2j * np.pi * np.outer(np.arange(count), np.arange(WIDTH)) / period)

    groups, radices, forward = size // WIDTH, list[int](), roots(WIDTH, WIDTH)
    for radix in (4, 2, 3, 5):
        while groups // np.prod(radices) % radix == 0:
            radices.append(radix)
    assert WIDTH * np.prod(radices) == size
    return Plan(
        first_step=_in_lanes(np.vstack([forward, forward[:4], -1j * forward[:4]])).reshape(2, WIDTH),
        twiddles=_in_lanes(roots(groups, size)),
        roots=roots(groups, groups)[:, 1].astype(np.complex64),
        radices=np.array(radices, np.int64),
    )


class Fourier(State):
    """Room to work in. Stages share it, so nothing lasts here from one to the next."""

    plan: Plan
    size: int
    samples: Vector[Real]  # with two groups to spare
    bins: Vector[Number]
    spare: Vector[Number]
    given_groups: int = 0  # of `bins`, for an inverse transform

    @classmethod
    def of(cls, size: int) -> "Fourier":
        bins, spare = zeros((2, size // WIDTH), BANDS.number)
        return cls(
            plan=_plan(size), size=size, samples=zeros(size + 2 * WIDTH, np.dtype(np.float32)), bins=bins, spare=spare
        )


@helper
def _first_step(low: View[Real], high: View[Real], by: View[Number], twiddles: View[Number], y: Vector[Number]) -> None:
    """Of the two halves of the input."""
    n = len(y)
    for i in range(n):
        of_low = low[i] * by[0] + low[i + n] * by[1] + (low[i + 2 * n] * by[2] + low[i + 3 * n] * by[3])
        of_high = high[i] * by[4] + high[i + n] * by[5] + (high[i + 2 * n] * by[6] + high[i + 3 * n] * by[7])
        y[i] = (of_low + of_high) * twiddles[i]


@helper
def _step_of_four(x: View[Number], y: Vector[Number], roots: View[complex], run: int) -> None:
    """`run` is the product of the radices so far: so many neighbours share their roots."""
    n, start = len(x) >> 2, 0
    while start < n:
        once, twice, thrice, out = roots[start], roots[2 * start], roots[3 * start], y[3 * start :]
        for i in range(start, start + run):
            a, b, c, d = x[i], x[i + n], x[i + 2 * n], x[i + 3 * n]
            turned = like(a, imag(b - d), real(d - b))  # times −j
            out[i], out[i + run] = a + c + (b + d), (a - c + turned) * once
            out[i + 2 * run], out[i + 3 * run] = (a + c - (b + d)) * twice, (a - c - turned) * thrice
        start += run


@helper
def _step_of_any(x: View[Number], y: Vector[Number], roots: View[complex], run: int, radix: int) -> None:
    n, start = len(x) // radix, 0
    while start < n:
        for k in range(radix):
            out, root = y[radix * start + k * run :], k * start
            for i in range(run):
                out[i] = x[start + i] * roots[root]
            for j in range(1, radix):
                root += k * n - len(x) * (root + k * n >= len(x))
                term, factor = x[start + j * n :], roots[root]
                for i in range(run):
                    out[i] += term[i] * factor
        start += run


@separate
def transform(f: Fourier) -> None:
    """The inverse is the real part of the conjugate bins' transform, so both ways take the same steps."""
    plan, half, is_inverse = f.plan, f.size >> 1, f.given_groups > 0
    low, high, last = f.samples, f.samples[half + WIDTH * is_inverse :], half // WIDTH
    for g in range(last + 1 if is_inverse else 0):
        value = f.bins[g] if g < f.given_groups else 0.0
        store_group(low, g, real(value))
        store_group(high, g, imag(value))
    x, y = (f.spare, f.bins) if len(plan.radices) & 1 else (f.bins, f.spare)  # so that the last step fills the bins
    _first_step(low, high, plan.first_step[1 if is_inverse else 0], plan.twiddles, x)
    if is_inverse:  # the first and the last bin have no mirror image, and count half
        x[0] += 0.5 * (low[half] * plan.first_step[0][4] - low[0])
    run = 1
    for step in range(len(plan.radices)):
        if plan.radices[step] == 4:
            _step_of_four(x, y, plan.roots, run)
        else:
            _step_of_any(x, y, plan.roots, run, plan.radices[step])
        x, y, run = y, x, run * plan.radices[step]
    for g in range(len(x) if is_inverse else 0):
        store_group(f.samples, g, real(x[g]))
    x[last] *= band_numbers(last) <= half


@helper
def to_bins(f: Fourier) -> View[Number]:
    """Of the first `size` samples. The last group is padded with zeros, and what follows it means nothing."""
    f.given_groups = 0
    transform(f)
    return f.bins


@helper
def to_samples(f: Fourier, groups: int) -> Vector[Real]:
    """Of the bins' first groups. They come out `size`/2 times too large."""
    f.given_groups = groups
    transform(f)
    return f.samples[: f.size]
