"""Compiles what a race and the tour will need, so that nothing has to wait on stage."""

import os

from ..canceller.options import HEADLINE_ALGORITHMS
from ..canceller.stream import EchoCanceller
from ..simulation.room import RATE
from ..workers.messages import Busy, Ended
from ..workers.worker import Link

ALGORITHMS = (*HEADLINE_ALGORITHMS, "rls")


def compile_ahead(link: Link) -> Ended:
    if hasattr(os, "nice"):
        os.nice(10)
    for done, name in enumerate(ALGORITHMS):
        link.check()
        link.send(Busy(f"Preparing {name} ({done + 1} of {len(ALGORITHMS)})…", done / len(ALGORITHMS)))
        EchoCanceller(RATE, name)
    return Ended()
