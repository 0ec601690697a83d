"""CSV files that a spreadsheet opens as they were meant."""

import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..canceller.telemetry import Telemetry
from ..files.writing import whole_file

FORMAT_VERSION = 1
TRACE_COLUMNS = ("time_s", "algorithm", "erle_db", "forgetting_factor", "trace", "delay_ms", "drift_ppm", "talk_state")
FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(value, str) and (value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return f"{value:.9g}" if isinstance(value, float) else value


@contextmanager
def table(path: Path, columns: Sequence[str], marked: bool = False) -> Iterator[Callable[[Sequence[Any]], None]]:
    """`marked` starts the file with a byte-order mark, without which Excel misreads non-ASCII text."""
    encoding = "utf-8-sig" if marked else "utf-8"
    with whole_file(path) as draft, draft.open("w", newline="", encoding=encoding, errors="backslashreplace") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, "format_version"])
        yield lambda row: writer.writerow([*map(_cell, row), FORMAT_VERSION])


def trace_row(time_s: float, algorithm: str, telemetry: Telemetry) -> list[Any]:
    return [time_s, algorithm, *(getattr(telemetry, column) for column in TRACE_COLUMNS[2:])]
