import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import filters

PATH = np.random.default_rng(0).standard_normal(16) * 0.7 ** np.arange(16) / 2
HAZARDS = {
    "silence": np.zeros(100_000),
    "tone": np.sin(0.3 * np.arange(100_000)),
    "dc": np.full(100_000, 0.5),
    "clipping": np.sign(np.sin(0.05 * np.arange(20_000))),
    "60 dB fainter": np.random.default_rng(1).normal(0, 3e-4, 20_000),
    "60 dB louder": np.random.default_rng(1).normal(0, 300, 5_000),
}


def identify(f, x, path=PATH, seed=2):
    return f.process(x, np.convolve(x, path)[: len(x)] + np.random.default_rng(seed).normal(0, 1e-3, len(x)) * (x != 0))


def excitation(samples=3000):
    return np.random.default_rng(3).normal(0, 0.3, samples)


@pytest.mark.parametrize("hazard", HAZARDS)
@pytest.mark.parametrize("name", filters.names())
def test_stays_finite_and_converges_again(name, hazard):
    f = filters.create(name, 16)
    for x in (excitation(), HAZARDS[hazard]):
        assert np.isfinite(identify(f, x)).all()
    identify(f, excitation(40_000), -PATH)
    assert np.sum((f.weights + PATH) ** 2) < 1e-2 * np.sum(PATH**2)


@given(name=st.sampled_from(filters.names()), cuts=st.lists(st.integers(0, 300), max_size=6))
def test_state_carries_over_between_calls_and_reset_forgets_it(name, cuts):
    x, f = excitation(300), filters.create(name, 16)
    d = np.convolve(x, PATH)[:300]
    whole = f.process(x, d)
    f.reset()
    assert not f.weights.any()
    pieces = [f.process(a, b) for a, b in zip(np.split(x, sorted(cuts)), np.split(d, sorted(cuts)), strict=True)]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


def test_a_real_filter_goes_on_with_complex_input():
    x, f = excitation(600), filters.create("rls", 16)
    d = np.convolve(x, PATH)[:600]
    assert f.process(x[:300], d[:300]).dtype == np.float64
    errors = f.process(x[300:] + 0j, d[300:])
    assert errors.dtype == np.complex128
    assert abs(errors).max() < 1e-2


@pytest.mark.parametrize("name", ["vff-rls", "sr-vff-qrrls"])
def test_the_forgetting_factor_drops_at_a_path_change_with_tracked_noise(name):
    f = filters.create(name, 16)
    f.process(np.zeros(500), np.zeros(500))  # audio often starts silent
    identify(f, excitation())
    calm = f.forgetting[-500:].mean()
    identify(f, excitation(200), -PATH)
    assert f.forgetting.min() < 0.98 < 0.998 < calm


def test_traces_follow_a_path_change():
    layered, stepped = filters.create("m-rls", 16), filters.create("vcf-rls", 16)
    for f, calm in ((layered, 1.5), (stepped, 0.05)):
        identify(f, excitation(8000))
        assert f.trace[-500:].mean() < calm
        identify(f, excitation(200), -PATH)
    assert (layered.trace.max(), stepped.trace.max()) == (5, 1)


def test_kappa_scales_with_input_power_and_not_with_the_path():
    def kappa(input_gain, path_gain):
        known = {"noise_power": 1e-4 * (input_gain * path_gain) ** 2, "path_power": path_gain**2}
        f = filters.create("sr-vff-qrrls", 16, forgetting=0.99, **known)
        identify(f, input_gain * excitation(300), path_gain * PATH)
        return f.trace[-1]

    assert kappa(10, 1) == pytest.approx(100 * kappa(1, 1))
    assert kappa(1, 10) == pytest.approx(kappa(1, 1))


@pytest.mark.parametrize(
    ("name", "taps", "parameters", "message"),
    [
        ("lms", 8, {}, "choose from nlms, rls"),
        ("rls", 8, {"forgetting": 1.5}, "from 0.5 to 1"),
        ("rls", 8, {"forgetting": float("nan")}, "from 0.5 to 1"),
        ("rls", 8, {"step": 1}, "it has forgetting, delta"),
        ("m-rls", 8, {"max_layers": 2.5}, "whole number from 1 to 16"),
        ("sr-vff-qrrls", 8, {"min_window": 50, "max_window": 40}, "at most max_window"),
        ("rls", 0, {}, "from 1 to 8192"),
        ("rls", 10**6, {}, "from 1 to 8192"),
    ],
)
def test_refusals_give_the_valid_choices(name, taps, parameters, message):
    with pytest.raises(ValueError, match=message):
        filters.create(name, taps, **parameters)


def test_bad_signals_are_refused_and_leave_the_filter_as_it_was():
    f = filters.create("rls", 16)
    identify(f, excitation())
    before = f.weights
    for x, d, message in (([1, np.nan], [0, 0], "finite"), ([1, 2], [0], "equally long")):
        with pytest.raises(ValueError, match=message):
            f.process(x, d)
    np.testing.assert_array_equal(f.weights, before)
