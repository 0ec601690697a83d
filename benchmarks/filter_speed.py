"""Microseconds a sample for each filter, beside padasip's and pyroomacoustics' RLS.

python -m benchmarks.filter_speed
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import padasip
import pyroomacoustics

import filters

from .common import cpu_seconds, heading, row

LENGTHS = (64, 128, 256, 512, 1024, 2048)
PEER_SAMPLES = 40

Work = Callable[[int, np.ndarray, np.ndarray], float]  # seconds a sample


def _ours(name: str, taps: int, x: np.ndarray, d: np.ndarray) -> float:
    f = filters.create(name, taps)
    f.process(x[:taps], d[:taps])
    return cpu_seconds(partial(f.process, x[taps:], d[taps:])) / (len(x) - taps)


def _padasip(taps: int, x: np.ndarray, d: np.ndarray) -> float:
    rows = padasip.input_from_history(x[: taps + PEER_SAMPLES - 1], taps)
    return cpu_seconds(partial(padasip.filters.FilterRLS(taps, mu=0.999).run, d[:PEER_SAMPLES], rows)) / PEER_SAMPLES


def _pyroomacoustics(taps: int, x: np.ndarray, d: np.ndarray) -> float:
    f = pyroomacoustics.adaptive.RLS(taps)  # in its default float32
    return cpu_seconds(lambda: list(map(f.update, x[:PEER_SAMPLES], d))) / PEER_SAMPLES


def main() -> None:
    works: dict[str, Work] = {name: partial(_ours, name) for name in filters.names()}
    works |= {"padasip RLS": _padasip, "pyroomacoustics RLS": _pyroomacoustics}
    random, times = np.random.default_rng(0), {}
    heading("µs a sample", *map(str, LENGTHS))
    for name, work in works.items():
        times[name] = []
        for taps in LENGTHS if name in ("nlms", "m-rls-dcd") else LENGTHS[:-1]:
            x = random.standard_normal(taps + 1500)
            d = np.convolve(x, random.standard_normal(taps) / np.sqrt(taps))[: len(x)] + random.normal(0, 0.01, len(x))
            times[name].append(1e6 * min(work(taps, x, d) for _ in range(3)))
        row(name, *(f"{time:.1f}" for time in times[name]))
    faster_peer = np.minimum(times["padasip RLS"], times["pyroomacoustics RLS"])
    row("the faster peer over `rls`", *(f"{ratio:.1f} ×" for ratio in faster_peer / times["rls"]))


if __name__ == "__main__":
    main()
