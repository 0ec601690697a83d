"""A folder of pairs, on all cores, resumable."""

import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..canceller.hosted import HostedCanceller
from ..errors import Refusal
from ..files.folders import NAMING, NO_PARTNER, find_pairs, why_unpaired
from ..files.pair import Pair, cancel_pair
from ..files.results import result_name, result_writer
from ..files.track_choice import PairSpec
from ..files.writing import check_target, explained
from ..reports.tables import table
from ..workers.worker import Cancelled

JOURNAL, JOURNAL_VERSION = ".aec-app-journal.jsonl", 1
ANY_RATE = 16000
TICK_S = 0.1
SUMMARY = "summary.csv"
COLUMNS = (
    "mic", "reference", "output", "status", "seconds", "erle_db", "overall_db", "delay_ms", "drift_ppm", "message",
)  # fmt: skip

OF_AN_ECHO = ("erle_db", "delay_ms", "drift_ppm")  # blank where there is none

Row = dict[str, Any]
_stop: Any = None  # in a worker, the batch's event


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(stop: Any) -> None:
    global _stop
    _stop = stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def leave_with_parent() -> None:
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _check_stop(*_: object) -> None:
    if _stop.is_set():
        raise Cancelled


def _process(spec: PairSpec, output: Path, options: dict[str, Any], journal: Path, entry: Row) -> Row:
    try:
        check_target(output, overwrite=True, inputs=spec.paths)
        pair = Pair(spec, options)
        pair.prepare(_check_stop)
        with result_writer(output, pair.mic, pair.frames, pair.warnings) as write:
            outcome = cancel_pair(pair, HostedCanceller.of(pair.rate, options), _check_stop, lambda s: write(s.output))
            row = asdict(outcome) | {"status": "done", "message": "; ".join(outcome.warnings)}
            with journal.open("a") as file:  # before the output appears, so that every output has its entry
                file.write("\n" + json.dumps(entry | {"row": row}))
    except Refusal as refusal:
        return {"status": "failed", "message": str(refusal)}
    return row


class Batch:
    def __init__(
        self,
        folder: Path,
        target: Path,
        options: dict[str, Any],
        overwrite: bool,
        tracks: tuple[int, int] | None = None,
        only: Collection[Path] | None = None,
    ) -> None:
        self._folder, self._target, self._options, self._overwrite = folder, target, options, overwrite
        self._journal, self.summary = target / JOURNAL, target / SUMMARY
        is_inside = target.resolve() != folder.resolve() and target.resolve().is_relative_to(folder.resolve())
        found = find_pairs(folder, target if is_inside else None, tracks)
        self.pairs = {
            self._output(name): spec for name, spec in found.pairs.items() if only is None or spec.mic in only
        }
        outputs = {output.resolve() for output in self.pairs}
        self.unpaired = {path: why_unpaired(path) for path in found.unpaired if path.resolve() not in outputs}
        if not self.pairs:
            videos = (f"{path.name} {why}" for path, why in self.unpaired.items() if why != NO_PARTNER)
            raise Refusal(f"{folder}: no pairs found; {next(videos, NAMING)}")
        check_target(self.summary, overwrite or self._journal.exists())
        self.rows: dict[Path, Row] = {}

    def _output(self, name: Path) -> Path:
        return self._target / result_name(name, "_out")

    def _within(self, path: Path | None) -> str:
        return path.relative_to(self._folder).as_posix() if path else ""

    def _names(self, spec: PairSpec) -> dict[str, str]:
        return {"mic": self._within(spec.mic), "reference": self._within(spec.reference)}

    def _entry(self, output: Path) -> Row:
        """What has to be the same for an earlier result to count."""
        sizes = [path.stat().st_size if path.exists() else None for path in self.pairs[output].paths]
        name = output.relative_to(self._target).as_posix()
        spec = self.pairs[output]
        options = self._options | ({"tracks": [spec.mic_track, spec.reference_track]} if spec.mic_track else {})
        return {"format_version": JOURNAL_VERSION, "output": name, "options": options, "input_bytes": sizes}

    def _earlier(self) -> dict[str, Row]:
        entries = {}
        with explained(self._journal):
            self._journal.touch()
            for line in self._journal.read_text(errors="replace").splitlines():
                with suppress(ValueError, KeyError, TypeError):  # a line that a kill cut short
                    entry = json.loads(line)
                    entries[entry["output"]] = entry
        return entries

    def run(self, jobs: int, tick: Callable[[], None] = lambda: None) -> Generator[Row, None, None]:
        """Yields each pair's row as it ends. The summary is written even if the caller stops early."""
        earlier, to_do = self._earlier(), []
        for output in self.pairs:
            if self._overwrite or not output.exists():
                to_do.append(output)
                continue
            entry = self._entry(output)
            old = earlier.get(entry["output"], {})
            if old.get("row") and all(old.get(name) == value for name, value in entry.items()):
                self.rows[output] = old["row"] | {"resumed": True}
            else:
                message = f"{output}: exists, from other settings or inputs; add --overwrite to replace it"
                self.rows[output] = {"status": "failed", "message": message}
            yield self.rows[output]
        try:
            if to_do:
                yield from self._process_all(to_do, jobs, tick)
        finally:
            self._write_summary()

    def _process_all(self, outputs: list[Path], jobs: int, tick: Callable[[], None]) -> Iterator[Row]:
        for folder in {output.parent for output in outputs}:
            for draft in folder.glob(".????????????.partial.*"):  # left by a kill
                draft.unlink(missing_ok=True)
        outputs.sort(key=lambda output: -(self._entry(output)["input_bytes"][0] or 0))  # no long one comes last
        with suppress(ValueError):  # an option that does not suit this rate
            HostedCanceller.of(ANY_RATE, self._options)  # or each process would compile it, on all cores
        stop = multiprocessing.Event()
        pool = ProcessPoolExecutor(min(jobs, len(outputs)), initializer=_start_worker, initargs=(stop,))
        try:
            futures = {
                pool.submit(
                    _process,
                    self.pairs[o],
                    o,
                    self._options,
                    self._journal,
                    self._entry(o) | {"names": self._names(self.pairs[o])},
                ): o
                for o in outputs
            }
            while futures:
                tick()
                for future in wait(futures, TICK_S, "FIRST_COMPLETED").done:
                    output = futures.pop(future)
                    try:
                        self.rows[output] = future.result()
                    except (BrokenExecutor, ValueError, OSError) as error:
                        self.rows[output] = {"status": "failed", "message": f"{self.pairs[output].mic}: {error}"}
                    yield self.rows[output]
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)

    def _write_summary(self) -> None:
        """A row for every result that is there, whichever run made it, and for every file that has none."""
        rows = {
            name: entry.get("names", {}) | entry["row"] | {"output": name}
            for name, entry in self._earlier().items() if entry.get("row") and (self._target / name).exists()
        }  # fmt: skip
        for output, spec in self.pairs.items():
            name, now = output.relative_to(self._target).as_posix(), self.rows.get(output, {"status": "not processed"})
            notes = (row.get("message") for row in (rows.get(name, {}), now))
            rows[name] = (
                rows.get(name, now) | self._names(spec) | {"message": "; ".join(dict.fromkeys(filter(None, notes)))}
            )
        unpaired = [{"mic": self._within(p), "status": "unpaired", "message": why} for p, why in self.unpaired.items()]
        with table(self.summary, COLUMNS, marked=True) as write:
            for row in [*sorted(rows.values(), key=lambda row: row.get("mic", "")), *unpaired]:
                write(
                    [
                        "" if column in OF_AN_ECHO and not row.get("echo_found") else row.get(column, "")
                        for column in COLUMNS
                    ]
                )
