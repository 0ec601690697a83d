"""Real-time priority for an audio thread on Linux. A busy computer keeps other threads waiting past any margin."""

import contextlib
import os
import signal
import sys
import threading

from .libpulse import make_realtime

PRIORITY = 1  # the lowest, so that the sound server's own threads come first
MOST_RUN_US = 100_000  # without a rest. Under RealtimeKit, the kernel kills the process at twice this


class Priority:
    """Build it on the main thread. That takes the priority away again from a thread that cannot keep up."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()
        if sys.platform == "linux":
            signal.signal(signal.SIGXCPU, self._withdraw)

    def claim(self) -> None:
        """For the calling thread, if the system allows it."""
        if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:  # the main thread needs a core to withdraw it
            import resource

            self._thread = threading.current_thread()
            make_realtime(PRIORITY)
            _, deadly_us = resource.getrlimit(resource.RLIMIT_RTTIME)
            most_us = MOST_RUN_US if deadly_us == resource.RLIM_INFINITY else min(MOST_RUN_US, deadly_us // 2)
            resource.setrlimit(resource.RLIMIT_RTTIME, (most_us, deadly_us))

    def _withdraw(self, *_: object) -> None:
        if sys.platform == "linux" and self._thread.native_id:
            with contextlib.suppress(ProcessLookupError):
                # Only root may clear the flag that came with the priority.
                os.sched_setscheduler(
                    self._thread.native_id, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0)
                )
