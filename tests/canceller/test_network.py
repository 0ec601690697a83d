"""The kernels against what PyTorch made of the same weights, and the weights' file."""

from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sounds import RATE, delayed, echo, ratio_db, speech, stream, talker

from aec_app import EchoCanceller
from aec_app.canceller.network import inference as network
from aec_app.canceller.network import weights
from aec_app.resources import asset
from filters.kernels.jit import kernel
from filters.kernels.layout import BANDS, pack, unpack, zeros


def hop(state, of_bands, of_hop, of_bins, wanted, steps):
    if steps:
        network.step(state, of_bands, of_hop)
    network.rate_bins(state, of_bins, wanted, steps)


hop.__module__ = network.__name__  # so that its cached code is dropped when the canceller's source changes


def in_lanes(rows):
    pack(lanes := zeros((len(rows) // 8, rows.shape[1]), BANDS.real), rows)
    return lanes


def run(state, of_bands, of_hop, of_bins, steps=True):
    whole = np.ascontiguousarray(of_bands.T, np.float32), of_hop.astype(np.float32)
    arguments = state, *whole, in_lanes(of_bins), np.ones(len(of_bins) // 8, np.int64), steps
    kernel(hop, *arguments)(*arguments)
    return unpack(state.rated)


def test_the_kernels_give_what_the_training_framework_gives():
    """`python -m training` writes the sample beside the weights."""
    sample, state = np.load(Path(__file__).with_name("network-sample.npz")), network.Network.of(weights.trained())
    of_bands, of_hop, of_bins = (sample[name] / 8 for name in ("of_bands", "of_hop", "of_bins"))
    for at in np.ndindex(of_bins.shape[:2]):
        rated = run(state, of_bands[at[0]], of_hop[at[0]], of_bins[at], steps=at[1] == 0)
        np.testing.assert_allclose([state.sound, state.lately, state.talk], sample["presence"][at[0]], atol=3e-3)
        np.testing.assert_allclose(rated, sample["logits"][at], atol=0.04)
    assert sample["logits"].std() > 1


@given(wild=st.lists(st.sampled_from([np.nan, np.inf, -np.inf, 1e30, -1e30, 0, 3.5]), min_size=3, max_size=3))
def test_no_input_leaves_the_networks_memory_non_finite(wild):
    state = network.Network.of(weights.trained())
    for _ in range(200):
        run(state, *map(np.full, [(40, 20), 21, (256, 24)], wild))
    assert 0 <= state.talk <= 1
    assert np.isfinite(unpack(state.wide_memory)).all()
    assert np.isfinite(unpack(state.bin_memory)).all()


@given(levels=st.lists(st.sampled_from([0, 1e-38, 1e-12, 1, 9e4, np.inf]), min_size=4, max_size=4))
def test_the_wildest_sound_gives_finite_output_and_the_call_goes_on(levels):
    canceller, random = EchoCanceller(RATE, noise_suppression=True), np.random.default_rng(0)
    far = speech(1)
    canceller.process(echo(far), far)
    for pair in (levels[:2], levels[2:]):
        assert np.isfinite(canceller.process(*(level * random.choice([-1.0, 1.0], RATE // 2) for level in pair))).all()
    far, near = speech(3), delayed(talker(3), 1000)
    assert np.isfinite(stream(echo(far) + near, far, canceller=canceller)).all()
    assert 0 <= canceller.telemetry().near_probability <= 1


def test_after_minutes_of_echo_a_talker_is_heard_as_at_the_start():
    far, near, canceller = speech(6), delayed(talker(6), 4000), EchoCanceller(RATE)
    figures = []
    for repeats in (1, 30):
        for _ in range(repeats):
            canceller.process(echo(far), far)
        out = stream(echo(far) + near, far, canceller=canceller)
        figures.append((ratio_db(echo(far), out, 1, 4), ratio_db(near, out - near, 4)))
    assert figures[1][0] > min(figures[0][0] - 3, 50)
    assert figures[1][1] > figures[0][1] - 2


def test_the_weights_are_small_plain_arrays():
    assert asset(weights.FILE_NAME).stat().st_size < 2e6
    with np.load(asset(weights.FILE_NAME), allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} == {"f", "i"}
