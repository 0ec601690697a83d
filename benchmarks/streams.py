"""Many cancellers at once, as a server for voice agents runs them, beside WebRTC AEC3.

python -m benchmarks.streams
"""

import itertools
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil

from aec_app import EchoCanceller
from aec_app.canceller.meters import energy
from aec_app.canceller.telemetry import decibels
from aec_app.simulation.conversation import FAULTS, SPEECH_RATE, simulate_conversation

from .common import call, cpu_seconds, heading, name_the_processor, row

RATE, BLOCK, SECONDS = 16000, 320, 6

Process = Callable[[np.ndarray, np.ndarray], object]


def _new(kind: str) -> Process:
    if kind == "aec-app":
        return EchoCanceller(RATE).process
    import pywebrtc_audio

    return pywebrtc_audio.AudioProcessor(RATE, echo_cancellation=True).process


def _serve(streams: list[Process], blocks: list[np.ndarray]) -> None:
    """Every stream gets its next 20 ms in turn."""
    for mic, reference in zip(*blocks, strict=True):
        for process in streams:
            process(mic, reference)


def _blocks() -> list[np.ndarray]:
    return [signal[: SECONDS * RATE].reshape(-1, BLOCK) for signal in call(RATE)]


def _measure(kind: str, count: int) -> tuple[float, float, float]:
    blocks, first = _blocks(), _new(kind)
    _serve([first], blocks)
    before, started = psutil.Process().memory_info().rss, time.perf_counter()
    streams = [_new(kind) for _ in range(count)]
    built, started = time.perf_counter() - started, time.process_time()
    _serve(streams, blocks)
    spent, grown = time.process_time() - started, psutil.Process().memory_info().rss - before
    return count * SECONDS / spent, grown / count / 1e6, 1000 * built / count


def scaling() -> None:
    heading("canceller", "streams", "streams a core", "MB a stream", "ms to build one")
    for kind in ("aec-app", "AEC3"):
        for count in (1, 10, 100):
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                row(kind, count, *(f"{figure:.1f}" for figure in fresh.apply(_measure, (kind, count))))


def by_turns(count: int = 100, turns: int = 10) -> None:
    """So that both meet the same load from the rest of the machine."""
    streams = {kind: [_new(kind) for _ in range(count)] for kind in ("aec-app", "AEC3")}
    spent = dict.fromkeys(streams, 0.0)
    for blocks, kind in itertools.product(zip(*(np.split(each, turns) for each in _blocks()), strict=True), streams):
        spent[kind] += cpu_seconds(partial(_serve, streams[kind], list(blocks)))
    print(f"\nAmong {count}, a core holds {spent['aec-app'] / spent['AEC3']:.2f} times as many streams of AEC3.")


def threads() -> None:
    def seconds(count: int) -> float:
        shares, started = [[_new("aec-app") for _ in range(10 // count)] for _ in range(count)], time.perf_counter()
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(_serve, shares, [blocks] * count))
        return time.perf_counter() - started

    blocks = _blocks()
    one, two = (min(seconds(count) for _ in range(3)) for count in (1, 2))
    print(f"\nTwo threads serve ten streams {one / two:.2f} times as fast as one.")


def conversations(title: str, faults: tuple[str, ...]) -> None:
    removed, kept, errors = [], [], []
    for talk in (simulate_conversation(seed, faults) for seed in range(20)):
        out = talk.heard_through(EchoCanceller(RATE, reference_rate=SPEECH_RATE))
        removed += [decibels(energy(talk.mic[part])) - decibels(energy(out[part])) for part in talk.agent_alone[1:]]
        kept += [20 * np.log10(out[part] @ talk.near[part] / energy(talk.near[part])) for part in talk.first_words]
        errors += [-abs(told - heard) for told, heard in zip(talk.told_ms, talk.heard_ms, strict=True)]
    heading(title, "median", "worst")
    for name, values in (
        ("echo removed from an utterance (dB)", removed),
        ("level of an interruption's first words (dB)", kept),
        ("error of `heard_ms` (ms, negated)", errors),
    ):
        row(name, f"{np.median(values):.1f}", f"{min(values):.1f}")


if __name__ == "__main__":
    name_the_processor()
    scaling()
    by_turns()
    threads()
    conversations("20 conversations", ())
    conversations("20 with faults", FAULTS)
