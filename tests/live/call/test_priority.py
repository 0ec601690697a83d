"""Real-time priority for a call's audio."""

import os
import subprocess
import sys

import psutil
import pytest

needs_priority = pytest.mark.skipif(
    subprocess.getstatusoutput("test $(nproc) -gt 1 && chrt --rr 1 true")[0] != 0,
    reason="real-time priority is not allowed",
)
pytestmark = [pytest.mark.realtime, needs_priority]


def test_only_the_audio_threads_have_priority(server, call):
    (worker,) = psutil.Process(call().process.pid).children()
    policies = [os.sched_getscheduler(thread.id) & ~os.SCHED_RESET_ON_FORK for thread in worker.threads()]
    assert policies.count(os.SCHED_RR) == (2 if server.kind == "pipewire" else 1)


WORK = """
import hashlib, os, resource, threading, time
from aec_app.audio.priority import Priority

def policy():
    return os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK

def work():
    priority.claim()
    assert resource.getrlimit(resource.RLIMIT_RTTIME) == (100_000, 200_000)  # or RealtimeKit refuses
    for between_blocks, seconds in ((priority.rest, 0.3), (lambda: None, 10)):  # a wait for the GIL is a rest too
        until = time.thread_time() + seconds
        while time.thread_time() < until and policy() == os.SCHED_RR:
            hashlib.sha256(bytes(1_000_000))  # without the GIL, as a kernel runs
            between_blocks()
        print(policy())

resource.setrlimit(resource.RLIMIT_RTTIME, (resource.getrlimit(resource.RLIMIT_RTTIME)[1],) * 2)  # as at a login
priority = Priority()
(thread := threading.Thread(target=work)).start()
while thread.is_alive():
    thread.join(0.01)
"""


def test_a_thread_that_never_rests_loses_its_priority_and_not_its_life():
    said = subprocess.check_output([sys.executable, "-c", WORK], timeout=60)
    assert [*map(int, said.split())] == [os.SCHED_RR, os.SCHED_OTHER]
