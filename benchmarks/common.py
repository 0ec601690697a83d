"""What the benchmarks share."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from llvmlite.binding import get_host_cpu_name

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


def name_the_processor() -> None:
    print(f"{os.cpu_count()} cores of {get_host_cpu_name()} ({platform.machine()})")


def run_in(checkout: Path, *arguments: str, **variables: str) -> str:
    """What Python prints there."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())} | variables
    return subprocess.check_output([sys.executable, *arguments], cwd=checkout, env=environment, text=True)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))
