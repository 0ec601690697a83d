"""The kernels' own FFT, and the sizes for NumPy's, against their references."""

import numpy as np
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

from aec_app.canceller import fft
from aec_app.canceller.stft import fourier
from aec_app.canceller.stft.filterbank import FilterBank
from filters.kernels.jit import kernel
from filters.kernels.layout import BANDS, unpack, zeros


def there_and_back(state, bins):
    found = fourier.to_bins(state)
    for g in range(len(bins)):
        bins[g] = found[g]
    fourier.to_samples(state, len(bins))


there_and_back.__module__ = fourier.__name__  # so that its cached code is dropped when the canceller's source changes


@given(rate=st.integers(8000, 96000), seed=st.integers(0, 99))
def test_the_kernels_fft_is_numpys_at_every_rate(rate, seed):
    bank = FilterBank(rate)
    state, bins = fourier.Fourier.of(bank.size), zeros(bank.groups, BANDS.number)
    state.samples[: bank.size] = samples = np.random.default_rng(seed).normal(size=bank.size)
    kernel(there_and_back, state, bins)(state, bins)
    expected = np.fft.rfft(samples)
    np.testing.assert_allclose(unpack(bins), np.pad(expected, (0, 8 * bank.groups - len(expected))), atol=1e-3)
    np.testing.assert_allclose(state.samples[: bank.size] * 2 / bank.size, samples, atol=1e-5)


@given(least=st.integers(1, 10**9))
def test_fast_sizes_are_scipys(least):
    assert fft.fast_size(least) == scipy.fft.next_fast_len(least, real=True)
