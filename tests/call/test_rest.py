"""A microphone to leave on all day."""

import time

import numpy as np
import pytest
from sounds import RATE, speech
from test_call import SOURCE, let_it_learn, play

pytestmark = pytest.mark.realtime


def test_it_rests_between_listeners_and_wakes_with_what_it_has_learned(server, call, tmp_path):
    def holds_the_microphone():
        return 'application.name = "aec-app"' in server.pactl("list", "source-outputs")

    running = call()
    assert not holds_the_microphone()
    play(server, tmp_path, speech(20))
    let_it_learn(server, 2)
    running.says("At rest", 5)
    assert not holds_the_microphone()
    started, listener = time.monotonic(), server.listen(SOURCE, RATE)
    heard = np.frombuffer(listener.stdout.read(4 * RATE), np.float32)
    assert time.monotonic() - started < 2
    assert np.argmax(heard != 0) < RATE / 2
    assert 0 < heard.std() < 0.05 * 10 ** (-25 / 20)
