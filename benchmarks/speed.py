"""CPU time beside WebRTC AEC3 and SpeexDSP, each stage's share, real-time limits and start-up.

python -m benchmarks.speed
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import soundfile

import filters
from aec_app import EchoCanceller
from aec_app.canceller.options import HEADLINE_ALGORITHMS

from .common import call, cpu_seconds, heading, row
from .peers import aec3, ours, speex

ROUNDS = 7
STAGES = ("analysis", "filters", "control, suppressor and synthesis", "realigning")
FULLBAND_TAPS = {"es-rls": 512, "vff-rls": 512, "m-rls": 512, "sr-vff-qrrls": 256, "m-rls-dcd": 2048}


def against_peers() -> None:
    runs = {"AEC3": aec3, "SpeexDSP": speex(True)} | {name: ours(algorithm=name) for name in HEADLINE_ALGORITHMS}
    heading("rate", *runs)
    for rate in (16000, 48000):
        mic, reference = call(rate)
        rounds = [[cpu_seconds(partial(run, mic, reference, rate)) for run in runs.values()] for _ in range(ROUNDS)]
        best = [min(times) for times in zip(*rounds, strict=True)]
        row(f"{rate} Hz", *(f"{seconds / best[0]:.2f} × ({seconds * rate / len(mic):.1%})" for seconds in best))


def _timed(function: Callable[..., object], spent: Counter[str], stage: str) -> Callable[..., object]:
    def run(*arguments: object) -> object:
        started = time.perf_counter()
        result = function(*arguments)
        spent[stage] += time.perf_counter() - started
        return result

    return run


def stage_shares() -> None:
    heading("rate", *STAGES, "Python")
    for rate in (16000, 48000):
        canceller, spent = EchoCanceller(rate), Counter[str]()
        (channel,) = canceller._channels
        calls = (channel, "_before"), (channel.engine, "run"), (channel, "_after"), (channel.aligner, "handle")
        for stage, (owner, name) in zip(STAGES, calls, strict=True):
            setattr(owner, name, _timed(getattr(owner, name), spent, stage))
        process = _timed(canceller.process, spent, "all")
        for blocks in zip(*(signal.reshape(-1, rate // 100) for signal in call(rate)), strict=True):
            process(*blocks)
        shares = [spent[stage] / spent["all"] for stage in STAGES]
        row(f"{rate} Hz", *(f"{share:.0%}" for share in (*shares, 1 - sum(shares))))


def fullband_limits() -> None:
    heading("fullband at 16 kHz", "taps", "share of a core")
    mic, reference = (signal[: 4 * 16000] for signal in call(16000))
    for name, taps in FULLBAND_TAPS.items():
        run = ours(algorithm=name, engine="fullband", tail_ms=taps / 16, delay_ms=40)
        row(name, taps, f"{min(cpu_seconds(partial(run, mic, reference, 16000)) for _ in range(2)) / 4:.0%}")


def vector_instructions() -> None:
    """Cached kernels keep no assembly, so this runs in the process that has an empty cache."""
    ours()(*call(16000), 16000)
    kernel = filters.describe("es-rls").run
    assembly = kernel.inspect_asm(kernel.signatures[0])
    packed, scalar = (len(re.findall(rf"\bv?(?:fn?m\w+|mul|add|sub){kind}[sd]\b", assembly)) for kind in "ps")
    print(f"\nArithmetic in the subband ES-RLS kernel: {packed} vector and {scalar} scalar instructions (x86 names).")


def start_up() -> None:
    def wall(*arguments: str) -> float:
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "aec_app", *arguments], cwd=folder, env=cold, capture_output=True, check=True
        )
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as folder:
        cold = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/first"}
        for name, signal in zip(("mic", "ref"), call(16000), strict=True):
            soundfile.write(f"{folder}/{name}.wav", signal[:1600], 16000)
        process = ("process", "mic.wav", "ref.wav", "-o", "out.wav", "--overwrite")
        heading("start-up", "seconds")
        row("`--help`", f"{min(wall('--help') for _ in range(3)):.2f}")
        row("`process` on 0.1 s of sound, first run", f"{wall(*process):.1f}")
        row("the same, once compiled", f"{min(wall(*process) for _ in range(3)):.2f}")
        script = "from benchmarks.speed import vector_instructions; vector_instructions()"
        subprocess.run(
            [sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": f"{folder}/second"}, check=True
        )


if __name__ == "__main__":
    against_peers()
    stage_shares()
    fullband_limits()
    start_up()
