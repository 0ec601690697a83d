"""Real-time priority for an audio thread on Linux. A busy computer keeps other threads waiting past any margin."""

import contextlib
import os
import signal
import sys
import threading
import time

from .libpulse import make_realtime

PRIORITY = 1  # the lowest, so that the sound server's own threads come first
DEADLY_RUN_US = 200_000  # RealtimeKit insists that the kernel kill a process whose thread runs so long without a rest
WORK_S, REST_S = 0.05, 0.0005


class Priority:
    """Build it on the main thread. A thread that claims the priority and fails to `rest` loses it again."""

    def __init__(self) -> None:
        self._thread, self._rested_s = threading.current_thread(), 0.0
        if sys.platform == "linux":
            signals, writer = os.pipe()
            os.set_blocking(writer, False)
            signal.set_wakeup_fd(writer)
            signal.signal(signal.SIGXCPU, self._withdraw)
            threading.Thread(target=self._guard, args=(signals,), name="priority guard", daemon=True).start()

    def claim(self) -> None:
        """For the calling thread."""
        self._thread, self._rested_s = threading.current_thread(), time.thread_time()
        ask_for_priority()

    def rest(self) -> None:
        """Between blocks, so that working off a backlog is no long run."""
        if (worked_s := time.thread_time()) > self._rested_s + WORK_S:
            self._rested_s = worked_s
            time.sleep(REST_S)

    def _guard(self, signals: int) -> None:
        """The main thread's handler alone can come too late: it may be waiting for the very core that is hogged."""
        ask_for_priority(PRIORITY + 1)
        while numbers := os.read(signals, 64):
            if sys.platform == "linux" and signal.SIGXCPU in numbers:
                self._withdraw()

    def _withdraw(self, *_: object) -> None:
        if sys.platform == "linux" and self._thread.native_id:
            usual = os.SCHED_OTHER | os.SCHED_RESET_ON_FORK  # only root may clear the flag that came with the priority
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(self._thread.native_id, usual, os.sched_param(0))


def ask_for_priority(priority: int = PRIORITY) -> None:
    """For the calling thread, if the system allows it. One that may run long needs a `Priority`."""
    # If the guard is refused its own priority, the main thread needs a core to withdraw this one.
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and _limit_runs():
        make_realtime(priority)
        _limit_runs()  # the library may have lowered the limit


def _limit_runs() -> bool:
    """With SIGXCPU as a warning halfway. Returns whether the limit, which a parent may have set, allows any work."""
    if sys.platform != "linux":
        return False
    import resource

    _, most_us = resource.getrlimit(resource.RLIMIT_RTTIME)
    most_us = DEADLY_RUN_US if most_us == resource.RLIM_INFINITY else min(most_us, DEADLY_RUN_US)
    resource.setrlimit(resource.RLIMIT_RTTIME, (most_us // 2, most_us))
    return most_us // 2 >= 1e6 * WORK_S
