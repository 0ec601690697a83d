"""Memory and time for a long pair against a short one, and a folder on one core against two.

python -m benchmarks.files    (needs 2.5 GB in the temporary folder)
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile

from .common import call, heading, row

RATE = 48000
FOLDER_PAIRS, FOLDER_MINUTES = 12, 3


def write_pair(stem: Path, minutes: int) -> list[str]:
    paths = [f"{stem}_mic.wav", f"{stem}_ref.wav"]
    for path, signal in zip(paths, call(RATE), strict=True):
        with soundfile.SoundFile(path, "w", RATE, 1) as file:
            for _ in range(60 * minutes * RATE // len(signal)):
                file.write(signal)
    return paths


def process(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    started, command = time.perf_counter(), [sys.executable, "-m", "aec_app", "process", "--overwrite"]
    child = subprocess.Popen([*command, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit("aec-app process failed")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        process(*write_pair(folder / "warm-up", 1), "-o", folder / "out.wav")
        short, long = (process(*write_pair(folder / "pair", m), "-o", folder / "out.wav") for m in (12, 120))
        heading("48 kHz pair", "12 minutes", "2 hours", "ratio")
        for index, measure in enumerate(("seconds", "peak memory (MB)")):
            row(measure, f"{short[index]:.1f}", f"{long[index]:.1f}", f"{long[index] / short[index]:.2f}")
        (folder / "in").mkdir()
        for number in range(FOLDER_PAIRS):
            write_pair(folder / "in" / str(number), FOLDER_MINUTES)
        one, two = (process(folder / "in", "-o", folder / "out", "--jobs", jobs)[0] for jobs in (1, 2))
        heading(f"{FOLDER_PAIRS} pairs of {FOLDER_MINUTES} minutes", "one job", "two jobs", "ratio")
        row("seconds", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


if __name__ == "__main__":
    main()
