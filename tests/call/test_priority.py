"""Real-time priority for a call's audio."""

import os
import subprocess
import sys

import psutil
import pytest

pytestmark = pytest.mark.skipif(
    subprocess.getstatusoutput("test $(nproc) -gt 1 && chrt --rr 1 true")[0] != 0,
    reason="real-time priority is not allowed",
)


@pytest.mark.realtime
def test_only_the_audio_threads_and_their_guard_have_priority(server, call):
    worker = psutil.Process((running := call()).process.pid)
    server.listen("aec_app_microphone", 16000)
    running.says("ERLE")
    policies = [os.sched_getscheduler(thread.id) & ~os.SCHED_RESET_ON_FORK for thread in worker.threads()]
    assert policies.count(os.SCHED_RR) == (3 if server.kind == "pipewire" else 2)


WORK = """
import hashlib, os, resource, threading, time
from aec_app.call.native.priority import Priority

def policy(thread):
    return os.sched_getscheduler(thread.native_id) & ~os.SCHED_RESET_ON_FORK

def work():
    priority.claim()
    while sum(map(policy, threading.enumerate())) < 2 * os.SCHED_RR:  # until the guard has its own
        time.sleep(0.01)
    for thread in threading.enumerate():  # where a busy computer can put the main thread
        os.sched_setaffinity(thread.native_id, {min(os.sched_getaffinity(0))})
    assert resource.getrlimit(resource.RLIMIT_RTTIME) == (100_000, 200_000)  # or RealtimeKit refuses
    for between_blocks, seconds in ((priority.rest, 0.3), (lambda: None, 10)):  # a wait for the GIL is a rest too
        until = time.thread_time() + seconds
        while time.thread_time() < until and policy(audio) == os.SCHED_RR:
            hashlib.sha256(bytes(1_000_000))  # without the GIL, as a kernel runs
            between_blocks()
        print(policy(audio))

resource.setrlimit(resource.RLIMIT_RTTIME, (resource.getrlimit(resource.RLIMIT_RTTIME)[1],) * 2)  # as at a login
priority = Priority()
(audio := threading.Thread(target=work)).start()
while audio.is_alive():
    audio.join(0.01)
"""


def test_a_thread_that_never_rests_loses_its_priority_and_not_its_life():
    """It hogs a core, so it must not run beside the real-time tests."""
    said = subprocess.check_output([sys.executable, "-c", WORK], timeout=60)
    assert [*map(int, said.split())] == [os.SCHED_RR, os.SCHED_OTHER]


LIMITED = """
import os, resource, time
from aec_app.call.native.priority import Priority

resource.setrlimit(resource.RLIMIT_RTTIME, ({0}, {0}))
Priority().claim()
while time.thread_time() < 0.6:
    pass
print(os.sched_getscheduler(0))
"""


@pytest.mark.parametrize("limit_us", [0, 1000, 20_000])
def test_under_a_limit_that_allows_no_work_no_priority_is_asked_for(limit_us):
    assert int(subprocess.check_output([sys.executable, "-c", LIMITED.format(limit_us)], timeout=60)) == os.SCHED_OTHER
