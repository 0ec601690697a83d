"""File jobs for the window, each in its worker."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import soundfile

from ..canceller.stream import EchoCanceller
from ..files.pair import Listener, Pair, Step, cancel_pair
from ..files.reading import SoundSource
from ..files.results import result_writer
from ..files.track_choice import PairSpec, open_sources
from ..files.writing import check_target, sound_writer
from ..reports.analysis import Analyst, PeakMeter
from ..session.speed_trial import measure_load
from ..workers.messages import Busy, Ended, LaneResult, Notice
from ..workers.worker import Link

PROGRESS_S = 0.1


def _run_lane(link: Link, pair: Pair, options: dict[str, Any], folder: Path, index: int, count: int) -> LaneResult:
    name, told = options["algorithm"], 0.0
    if options.get("engine") == "fullband" and (load := measure_load(pair.rate, options, pair.loudspeakers)) > 1:
        link.send(Notice(f"{name} with this tail is {load:.1f} times slower than real time."))

    def progress(step: Step) -> None:
        nonlocal told
        link.check()
        if time.monotonic() - told > PROGRESS_S:
            told = time.monotonic()
            link.send(Busy(f"Removing the echo with {name}…", (index + step.time_s * pair.rate / pair.frames) / count))

    canceller, shape = EchoCanceller(pair.rate, **options), (pair.rate, pair.mic.channels, "FLOAT", pair.frames)
    analyst, before, after = Analyst(pair, canceller, name), folder / "before.wav", folder / f"after-{index}.wav"
    meter = PeakMeter()
    with ExitStack() as stack:
        write_after = stack.enter_context(sound_writer(after, *shape))
        listeners: list[Listener] = [progress, analyst, meter, lambda step: write_after(step.output)]
        if index == 0:
            write_before = stack.enter_context(sound_writer(before, *shape))
            listeners.append(lambda step: write_before(step.mic))
        outcome = cancel_pair(pair, canceller, *listeners)
    return LaneResult(outcome, analyst.analysis, before, after, meter.peaks(pair.rate))


def process(link: Link, spec: PairSpec, lanes: tuple[dict[str, Any], ...], folder: Path) -> Ended:
    """The results go to `folder`, which the caller owns and removes."""
    pair = Pair(spec, lanes[0])
    pair.prepare(link.check)
    return Ended(result=[_run_lane(link, pair, lane, folder, index, len(lanes)) for index, lane in enumerate(lanes)])


def save(link: Link, result: Path, spec: PairSpec, target: Path) -> Ended:
    check_target(target, overwrite=True, inputs=spec.paths)  # the file dialog has asked
    source, warnings = SoundSource(result), list[str]()
    with result_writer(target, open_sources(spec)[0], soundfile.info(result).frames, warnings) as write:
        for block in source.blocks(source.rate):
            link.check()
            write(block)
    for warning in warnings:
        link.send(Notice(warning))
    return Ended(result=target)
