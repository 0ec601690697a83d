from functools import partial

import numpy as np
import pytest
import transcriptions as paper
from hypothesis import given
from hypothesis import strategies as st

import filters
from filters.bank import Bank
from filters.kernels.layout import BANDS, pack, unpack

TAPS = 12
BHOTTO = {"noise_power": 1e-3, "beta": 0.9, "c1": 4, "delta": 1e-2}
TOWLIAT = {"forgetting": 0.97, "max_layers": 4, "smoothing": 2**-5, "noise_power": 1e-3, "delta": 1e-2}
CHAN = {"noise_power": 1e-3, "path_power": 1.0, "input_power": 1.0, "input_smoothing": 0.9, "delta": 1e-2}
CHAN |= {"min_window": 20, "max_window": 600, "error_window": 20, "error_smoothing": 0.9, "reference_window": 100}
CASES = {
    "nlms": (paper.nlms, {"step": 0.7}),
    "rls": (paper.rls, {"forgetting": 0.99, "delta": 1e-2}),
    "qrrls": (paper.qrrls, {"forgetting": 0.99, "delta": 1e-2}),
    "es-rls": (paper.es_rls, {"mean_step": 1e-4, "decay": 0.8, "delta": 1e-2}),
    "vff-rls": (paper.vff_rls, BHOTTO),
    "vcf-rls": (paper.vff_rls, BHOTTO | {"forgetting": 0.98}),
    "m-rls": (paper.m_rls, TOWLIAT),
    "m-rls-dcd": (paper.m_rls_dcd, TOWLIAT | {"iterations": 6, "bits": 14, "amplitude": 2.0}),
    "sr-vff-qrrls": (partial(paper.qrrls, regularizer="sr"), CHAN),
    "l2-vff-qrrls": (partial(paper.qrrls, regularizer="l2"), CHAN),
    "sr-vff-qrrls fixed": (partial(paper.qrrls, regularizer="sr"), CHAN | {"forgetting": 0.99}),
    "l2-vff-qrrls fixed": (partial(paper.qrrls, regularizer="l2"), CHAN | {"forgetting": 0.99}),
}


def system(is_complex, seed=0, samples=400, taps=TAPS):
    """Noisy, with a sign flip half-way so that the variable laws have something to do."""
    random = np.random.default_rng(seed)

    def draw(size):
        return random.standard_normal(size) + (1j * random.standard_normal(size) if is_complex else 0)

    x, path = draw(samples), draw(taps) / np.sqrt(taps)
    d = np.convolve(x, path)[:samples] * np.where(np.arange(samples) < samples // 2, 1, -1)
    return x, d + 0.03 * draw(samples)


def test_every_built_in_algorithm_has_a_transcription():
    assert {case.split()[0] for case in CASES} == set(filters.names())


@pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])
@pytest.mark.parametrize("case", CASES)
def test_matches_the_paper(case, is_complex):
    transcription, parameters = CASES[case]
    x, d = system(is_complex)
    errors, weights = transcription(x, d, TAPS, **parameters)
    f = filters.create(case.split()[0], TAPS, **parameters)
    np.testing.assert_allclose(f.process(x, d), errors, rtol=0, atol=1e-8)
    np.testing.assert_allclose(f.weights, weights, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["rls", "qrrls"])
@given(taps=st.integers(1, 20), forgetting=st.floats(0.9, 1), is_complex=st.booleans(), seed=st.integers(0, 99))
def test_equals_the_batch_solution_at_every_step(name, taps, forgetting, is_complex, seed):
    x, d = system(is_complex, seed, 80, taps)
    _, history = filters.create(name, taps, forgetting=forgetting, delta=0.1).track(x, d)
    rows = paper.regressors(x, taps)
    for n in range(len(x)):
        weighted = rows[: n + 1].conj().T * forgetting ** np.arange(n, -1, -1)
        normal = weighted @ rows[: n + 1] + 0.1 * forgetting ** (n + 1) * np.eye(taps)
        np.testing.assert_allclose(history[n], np.linalg.solve(normal, weighted @ d[: n + 1]), rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", filters.names())
def test_each_band_of_a_bank_matches_the_single_complex_filter(name):
    parameters = CASES[name][1] | ({"delta": 1.0} if name != "nlms" else {})
    systems = [system(True, seed) for seed in range(16)]
    bank = Bank(filters.describe(name), parameters, BANDS, [TAPS, 7])
    io = bank.exchange(400)
    pack(io.x[:, 0].T, np.array([s[0] for s in systems]))
    pack(io.d.T, np.array([s[1] for s in systems]))
    bank.process(io)
    for band, taps in ((3, TAPS), (14, 7)):
        expected = filters.create(name, taps, **parameters).process(*systems[band])
        np.testing.assert_allclose(unpack(io.reports["error"].T)[band], expected, rtol=0, atol=2e-3)  # float32
