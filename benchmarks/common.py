"""What the benchmarks share."""

import time
from collections.abc import Callable

import numpy as np

from aec_app.simulation.demo import simulate_call
from aec_app.simulation.room import RoomSettings


def call(rate: int) -> tuple[np.ndarray, np.ndarray]:
    """The demo's 20 s: single talk, double talk and a path change."""
    sound = simulate_call(RoomSettings(), rate, seed=0).sound
    return sound.mic, sound.reference


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))
