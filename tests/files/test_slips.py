"""Tracks that lose or gain samples, and summaries that speak of the whole file."""

import json

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from sounds import RATE, delayed, echo, noise, ratio_db, speech, talker

from aec_app import cancel_echo

FAR = speech(40)
MIC = echo(FAR)


def slipped(track, at_s, by_s):
    """Loses samples, or gains silence."""
    at, frames = round(at_s * RATE), round(abs(by_s) * RATE)
    return np.insert(track, at, np.zeros(frames)) if by_s > 0 else np.delete(track, slice(at, at + frames))


@settings(max_examples=10)
@given(
    slips=st.tuples(*[st.tuples(st.booleans(), st.floats(0, 3), st.floats(0.02, 2), st.sampled_from([-1, 1]))] * 3),
    start_s=st.floats(0, 3),
)
def test_either_track_may_slip_anywhere(slips, start_s):
    mic, far, answerable = MIC, FAR, np.ones(len(MIC))
    for number, (in_mic, later_s, size_s, sign) in reversed(list(enumerate(slips))):
        at_s, by_s = 8 + 10 * number + later_s, sign * (size_s + 0.013 * number)
        lost_s = -by_s if by_s < 0 else 0
        answerable[round((at_s - 0.1) * RATE) : round((at_s + lost_s + 0.5) * RATE)] = 0
        if in_mic:
            mic, answerable = slipped(mic, at_s, by_s), slipped(answerable, at_s, by_s)
        else:
            far = slipped(far, at_s, by_s)
    mic, answerable = mic[round(start_s * RATE) :], answerable[round(start_s * RATE) :]
    assert ratio_db(mic * answerable, cancel_echo(mic, far, RATE, suppression="off") * answerable) > 20


@pytest.mark.parametrize("by_s", [-28, 29])
def test_a_slip_may_be_half_a_minute(by_s):
    far = speech(50)
    mic = slipped(echo(far), 10, by_s)
    assert ratio_db(mic, cancel_echo(mic, far, RATE, suppression="off"), 10.5 + max(by_s, 0)) > 20


def test_drift_may_carry_the_reference_past_its_echo():
    far = speech(120)
    mic = soxr.resample(echo(far, 5), RATE, RATE * (1 - 250e-6))
    assert ratio_db(mic, cancel_echo(mic, far, RATE, suppression="off")) > 27


def test_the_far_ends_echo_of_the_talker_is_no_slip():
    turns = np.arange(len(FAR)) // (8 * RATE) % 2
    near, far = talker(40) * turns, FAR * (1 - turns)
    far = far + delayed(near, 300) / 4
    out = cancel_echo(echo(far) + near, far, RATE)
    assert out @ near / (near @ near) > 0.9


def test_the_summary_names_the_slips(write, app):
    write("mic.wav", slipped(MIC, 12, -0.3))
    write("ref.wav", slipped(FAR, 25, -1))
    result = json.loads((done := app("process", "mic.wav", "ref.wav", "-o", "o.wav", "--json")).stdout)
    assert [slip["ms"] for slip in result["slips"]] == pytest.approx([-300, 1000], abs=1)
    assert [slip["time_s"] for slip in result["slips"]] == pytest.approx([12, 24.7], abs=0.5)
    assert "slip by -300 ms at" in done.stderr


def test_a_call_that_ends_on_headphones_had_an_echo(write, app):
    write("mic.wav", np.concatenate([MIC[: 10 * RATE], talker(30) + noise(30, -80)]))
    write("ref.wav", FAR)
    result = json.loads(app("process", "mic.wav", "ref.wav", "-o", "o.wav", "--json").stdout)
    assert (result["echo_found"], result["warnings"], round(result["delay_ms"])) == (True, [], 40)
    assert result["erle_db"] > 20
