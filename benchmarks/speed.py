"""CPU time beside WebRTC AEC3 and SpeexDSP, Python's share, real-time limits and start-up.

python -m benchmarks.speed [ANOTHER CHECKOUT, to compare the start-up with]
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import soundfile
from pywebrtc_audio import AudioProcessor

from aec_app import EchoCanceller
from aec_app.canceller.options import DEFAULT_ALGORITHM, HEADLINE_ALGORITHMS

from .common import call, cpu_seconds, heading, name_the_processor, row, run_in
from .peers import aec3, ours, speex

HERE = Path(__file__).parents[1]
ROUNDS, PACED_S, TURN_BLOCKS = 7, 20, 50
FULLBAND_TAPS = {"es-rls": 512, "vff-rls": 512, "m-rls": 512, "sr-vff-qrrls": 256, "m-rls-dcd": 2048}


def against_peers(only_default: bool = False) -> None:
    runs = {"AEC3": aec3, "SpeexDSP": speex(True), "suppression off": ours(suppression="off")}
    runs |= {name: ours(algorithm=name) for name in HEADLINE_ALGORITHMS}
    runs = {name: runs[name] for name in ("AEC3", DEFAULT_ALGORITHM)} if only_default else runs
    heading("rate", *runs)
    for rate in (16000, 48000):
        mic, reference = call(rate)
        rounds = [[cpu_seconds(partial(run, mic, reference, rate)) for run in runs.values()] for _ in range(ROUNDS)]
        best = [min(times) for times in zip(*rounds, strict=True)]
        row(f"{rate} Hz", *(f"{seconds / best[0]:.2f} × ({seconds * rate / len(mic):.1%})" for seconds in best))


def in_real_time() -> None:
    """With a sleep between blocks, in which the processor's caches go cold. This is what a CPU meter shows."""
    heading("at the pace of real time", "AEC3", DEFAULT_ALGORITHM)
    for rate in (16000, 48000):
        turns = (signal[: PACED_S * rate].reshape(-1, TURN_BLOCKS, rate // 100) for signal in call(rate))
        spent = {AudioProcessor(rate, echo_cancellation=True).process: 0.0, EchoCanceller(rate).process: 0.0}
        for turn, process in itertools.product(zip(*turns, strict=True), spent):  # so that both meet the same load
            for pair in zip(*turn, strict=True):
                time.sleep(0.01)
                spent[process] += cpu_seconds(partial(process, *pair))
        theirs, own = (seconds / PACED_S for seconds in spent.values())
        row(f"{rate} Hz", *(f"{each / theirs:.2f} × ({each:.1%})" for each in (theirs, own)))


def without_avx() -> None:
    print("\nOurs compiled for 128-bit vectors:")
    program = "from benchmarks.speed import *; against_peers(only_default=True); in_real_time()"
    print(run_in(HERE, "-c", program, NUMBA_CPU_NAME="generic"), end="")


def python_share() -> None:
    heading("rate", "kernels", "realigning", "Python")
    for rate in (16000, 48000):
        canceller, spent = EchoCanceller(rate), Counter[str]()

        def timed(function: Callable[..., object], name: str, spent: Counter[str] = spent) -> Callable[..., object]:
            def run(*arguments: object) -> object:
                started = time.perf_counter()
                result = function(*arguments)
                spent[name] += time.perf_counter() - started
                return result

            return run

        (channel,) = canceller._channels
        channel._run, channel.aligner.handle = timed(channel._run, "kernels"), timed(channel.aligner.handle, "aligner")
        list(map(timed(canceller.process, "all"), *(signal.reshape(-1, rate // 100) for signal in call(rate))))
        shares = [spent[name] / spent["all"] for name in ("kernels", "aligner")]
        row(f"{rate} Hz", *(f"{share:.0%}" for share in (*shares, 1 - sum(shares))))


def fullband_limits() -> None:
    heading("fullband at 16 kHz", "taps", "share of a core")
    mic, reference = (signal[: 4 * 16000] for signal in call(16000))
    for name, taps in FULLBAND_TAPS.items():
        run = ours(algorithm=name, engine="fullband", tail_ms=taps / 16, delay_ms=40)
        row(name, taps, f"{min(cpu_seconds(partial(run, mic, reference, 16000)) for _ in range(2)) / 4:.0%}")


def start_up(other: Path | None) -> None:
    def wall(root: Path, *arguments: str) -> float:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/{hash(root)}", "PYTHONPATH": str(root)}
        started, command = time.perf_counter(), [sys.executable, "-m", "aec_app", *arguments]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as folder:
        for name, signal in zip(("mic", "ref"), call(16000), strict=True):
            soundfile.write(f"{folder}/{name}.wav", signal[:1600], 16000)
        process = ("process", "mic.wav", "ref.wav", "-o", "out.wav", "--overwrite")
        roots = [HERE, *([other.resolve()] if other else [])]
        heading("start-up", *("seconds", "the other checkout")[: len(roots)])
        row("`--help`", *(f"{min(wall(root, '--help') for _ in range(3)):.2f}" for root in roots))
        row("`process` on 0.1 s of sound, first run", *(f"{wall(root, *process):.1f}" for root in roots))
        row("the same, once compiled", *(f"{min(wall(root, *process) for _ in range(3)):.2f}" for root in roots))


if __name__ == "__main__":
    name_the_processor()
    against_peers()
    in_real_time()
    without_avx()
    python_share()
    fullband_limits()
    start_up(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
