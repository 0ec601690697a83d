"""Queued speech, and a player that is not where the microphone's pace would have it."""

import numpy as np
import pytest
from sounds import RATE, delayed, echo, kept_db, ratio_db, speech, talker

from aec_app import EchoCanceller
from aec_app.simulation.conversation import SPEECH_RATE, simulate_conversation

FAR = speech(40)


def at(seconds):
    return round(seconds * RATE)


def part(start_s, stop_s):
    return FAR[at(start_s) : at(stop_s)]


def silence(seconds):
    return np.zeros(at(seconds))


def heard(mic, events):
    """`events` are speech to queue, or None to clear the queue, by the microphone's time."""
    canceller, out = EchoCanceller(RATE), []
    pieces = np.split(np.pad(mic, (0, canceller.latency_samples)), [at(time_s) for time_s in events])
    for event, piece in zip(events.values(), pieces[1:], strict=True):
        canceller.clear_reference() if event is None else canceller.queue_reference(event)
        out.append(canceller.process(piece))
    return np.concatenate(out)[canceller.latency_samples :], canceller.telemetry().heard_ms


@pytest.mark.parametrize("fault", ["distant", "stall", "lost packets", "slow synthesis"])
def test_a_conversation_holds_through_a_fault(fault):
    call = simulate_conversation(2, [fault])
    out = call.heard_through(EchoCanceller(RATE, reference_rate=SPEECH_RATE), block=640)
    assert min(ratio_db(call.mic[span], out[span]) for span in call.agent_alone[1:]) > 25
    assert call.told_ms == pytest.approx(call.heard_ms, abs=100)


@pytest.mark.parametrize(("from_s", "muted_s"), [(4, 0.02), (4, 3), (4, 9.5), (0.05, 4)])
def test_speech_plays_on_while_no_microphone_frames_come(from_s, muted_s):
    mic = np.delete(echo(FAR, 60), slice(at(from_s), at(from_s + muted_s)))[: at(8)]
    out, heard_ms = heard(mic, {0: FAR})
    assert ratio_db(mic, out, 4.6) > 30
    assert heard_ms == pytest.approx(1000 * (8 + muted_s) - 60, abs=100)


def test_stalls_may_add_up_to_many_seconds():
    mic = echo(np.concatenate([piece for s in range(3) for piece in (part(3 * s, 3 * s + 3), silence(2 + 2 * s))]), 60)
    out, heard_ms = heard(mic[: at(15)], {0: FAR})
    assert ratio_db(mic[: at(15)], out, 2) > 25
    assert heard_ms == pytest.approx(9000, abs=100)


def test_a_person_may_talk_while_the_player_is_lost():
    near = delayed(talker(8), 4500) * (np.arange(at(8)) < at(6.5))
    mic = echo(np.concatenate([part(0, 4), silence(3), part(4, 5)]), 60)
    out, _ = heard(mic + near, {0: FAR})
    assert kept_db(near, out) > -1.5
    assert ratio_db(mic, out, 7.2) > 25


def test_a_voice_that_is_too_loud_for_the_lost_player_is_not_held_back():
    voice = talker(2)[np.argmax(abs(talker(2)) > 0.1) :][: at(0.1)]
    near = np.pad(3 * voice, (at(4.5), at(0.4)))
    out, _ = heard(echo(np.concatenate([part(0, 4), silence(1)]), 60) + near, {0: FAR})
    assert kept_db(near, out) > -4


def test_the_player_may_be_cleared_without_the_queue():
    mic = echo(np.concatenate([part(0, 4), silence(1.2), part(30, 33)]), 60)
    assert ratio_db(mic, heard(mic, {0: part(0, 30), 5: part(30, 33)})[0], 2) > 25


def test_the_queue_may_be_cleared_without_the_player():
    mic = echo(np.concatenate([part(0, 7), silence(1), part(20, 22)]), 60)
    out, heard_ms = heard(mic, {0: part(0, 7), 4: None, 8: part(20, 22)})
    assert ratio_db(mic, out, 2) > 25
    assert heard_ms == pytest.approx(1960, abs=100)


def test_a_stall_may_end_in_another_room():
    mic = np.concatenate([echo(part(0, 4), 60), silence(1), echo(part(4, 10), 60, seed=1)])
    assert ratio_db(mic, heard(mic, {0: FAR})[0], 8) > 25


def test_with_headphones_the_voice_is_untouched_and_the_speech_counts_as_heard():
    out, heard_ms = heard(near := talker(8), {0: part(0, 2), 4: part(2, 20)})
    assert ratio_db(near, out - near, 2) > 60
    assert heard_ms == pytest.approx(6000, abs=100)
