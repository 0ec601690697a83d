"""A copy made in mid-stream goes on exactly as the original does."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import RATE, delayed, echo, ratio_db, speech, talker

import filters
from aec_app import EchoCanceller

FAR = speech(3)
MIC = np.concatenate([echo(FAR)[: 2 * RATE], echo(FAR, 70)[2 * RATE :]]) + delayed(talker(3), 2600)


class Lms(filters.Algorithm):
    name = "lms"

    def update(self, weights, x, error):
        self.trace += 1
        weights += error[:, None] * x.conj() / (self.trace + 10)


def twins(original):
    return copy.deepcopy(original), pickle.loads(pickle.dumps(original))


@given(
    cut=st.integers(0, 2 * RATE),
    options=st.sampled_from([{}, {"engine": "fullband", "tail_ms": 4}, {"algorithm": "m-rls"}]),
)
def test_a_canceller(cut, options):
    original = EchoCanceller(RATE, **options)
    original.process(MIC[:cut], FAR[:cut])
    copies = twins(original)
    expected, state = original.process(MIC[cut:], FAR[cut:]), original.telemetry()
    del original  # nothing may still point into it
    for twin in copies:
        np.testing.assert_array_equal(twin.process(MIC[cut:], FAR[cut:]), expected)
        assert twin.telemetry() == state


def test_a_canceller_goes_on_in_another_process():
    original = EchoCanceller(RATE)
    original.process(MIC[:RATE], FAR[:RATE])
    program = "import pickle, sys; c, *s = pickle.load(sys.stdin.buffer); sys.stdout.buffer.write(c.process(*s).data)"
    job = pickle.dumps((original, MIC[RATE:], FAR[RATE:]))
    out = np.frombuffer(
        subprocess.run([sys.executable, "-c", program], input=job, capture_output=True, check=True).stdout
    )
    np.testing.assert_array_equal(out, original.process(MIC[RATE:], FAR[RATE:]))
    assert ratio_db(MIC[RATE:], out, 0, 1) > 20


@pytest.mark.parametrize("name", [*filters.names(), "lms"])
def test_a_filter(name):
    x = np.random.default_rng(0).standard_normal(400)
    d = np.convolve(x, [1, -0.5])[:400]
    original = filters.Filter(Lms, 6, {}) if name == "lms" else filters.create(name, 6)
    original.process(x[:20], d[:20])
    copies = twins(original)
    expected = original.process(x[20:], d[20:])
    for twin in copies:
        np.testing.assert_array_equal(twin.process(x[20:], d[20:]), expected)
        np.testing.assert_array_equal(twin.weights, original.weights)
