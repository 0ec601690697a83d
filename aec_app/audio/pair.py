"""A microphone file and its reference: checked, brought to one rate and start, and cancelled in blocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..canceller.alignment import offset
from ..canceller.meters import ErleMeter, energy
from ..canceller.options import MOST_MIC_CHANNELS, MOST_REFERENCE_CHANNELS, SAMPLE_RATE, Options
from ..canceller.stream import EchoCanceller
from ..canceller.telemetry import Telemetry
from ..errors import Refusal
from .reading import BLOCK, HEAVY_CLIPPING, SILENT, BlockReader, SoundSource

REFERENCE_RATES = (4000, 384000)
STEPS_A_SECOND = 25
SAME_SIGNAL = 1e-6  # power of the difference, as a share: the same samples, perhaps in another format
NO_REFERENCE = "no reference"
SWAP_REACH_S = 1.0
EDGE_MS = (-1.0, 990.0)  # a delay that drifts past these is about to leave the canceller's reach
EDGE_DRIFT_PPM = 5.0


@dataclass(frozen=True)
class PairSpec:
    """Without a reference file, both signals are channels of `mic`. Channels count from 1."""

    mic: Path
    reference: Path | None = None
    mic_channel: int | None = None
    reference_channel: int | None = None

    @property
    def paths(self) -> list[Path]:
        return [self.mic] if self.reference is None else [self.mic, self.reference]


@dataclass
class Step:
    """The next 40 ms of microphone and output, aligned, and the canceller's state there."""

    time_s: float
    mic: np.ndarray
    output: np.ndarray
    telemetry: Telemetry
    delay_ms: float  # from the reference as it stands in its file


Listener = Callable[[Step], object]


def _open_sources(spec: PairSpec) -> tuple[SoundSource, SoundSource]:
    if spec.reference is not None:
        return SoundSource(spec.mic, spec.mic_channel), SoundSource(spec.reference, spec.reference_channel)
    channels, near, far = SoundSource(spec.mic).channels, spec.mic_channel, spec.reference_channel
    if channels == 1:
        near = far = None
    if channels == 2 and (near, far) in ((1, None), (2, None), (None, 1), (None, 2)):
        near, far = near or 3 - (far or 0), far or 3 - (near or 0)
    if near is None or far is None:
        ways = ", or its two channels with --mic-channel 1 --reference-channel 2" * (channels > 1)
        raise Refusal(f"{spec.mic}: {NO_REFERENCE}; also name the file that the loudspeaker played{ways}")
    return SoundSource(spec.mic, near), SoundSource(spec.mic, far)


def _check_limits(mic: SoundSource, reference: SoundSource) -> None:
    for source, (low, high) in ((mic, (SAMPLE_RATE.low, SAMPLE_RATE.high)), (reference, REFERENCE_RATES)):
        if not low <= source.rate <= high:
            raise Refusal(
                f"{source.path}: its rate of {source.rate} Hz is outside {low:.0f} to {high:.0f} Hz; resample it"
            )
        if source.channels > MOST_MIC_CHANNELS:
            raise Refusal(
                f"{source.path}: {source.channels} channels are more than {MOST_MIC_CHANNELS}; "
                "pick one with --mic-channel or --reference-channel"
            )


class Pair:
    """Opening reads the headers only. `prepare` then passes over the files, calling `tick` as it goes."""

    def __init__(self, spec: PairSpec, options: dict[str, Any]) -> None:
        self.mic, self.reference = _open_sources(spec)
        _check_limits(self.mic, self.reference)
        self.rate = self.mic.rate
        try:
            self._fixed_delay = Options.checked(self.rate, **options).delay_ms is not None
        except ValueError as error:
            raise Refusal(str(error)) from None

    def prepare(self, tick: Callable[[], None] = lambda: None) -> None:
        self._near, self._far = near, far = self.mic.survey(tick), self.reference.survey(tick)
        self.frames = near.frames
        self._mono = far.channels_alike or self.reference.channels > MOST_REFERENCE_CHANNELS
        self.loudspeakers = 1 if self._mono else self.reference.channels
        self.warnings = list(dict.fromkeys(near.warnings + far.warnings))
        self.reference_is_silent = far.peak < SILENT
        self._refuse_same_signal(tick)
        if self._mono and not far.channels_alike:
            self._warn(self.reference, f"its {self.reference.channels} channels were mixed to one reference")
        for source, survey in ((self.mic, near), (self.reference, far)):
            if survey.clipped_share > HEAVY_CLIPPING:
                self._warn(source, f"heavy clipping in {survey.clipped_share:.1%} of the samples; lower the level")
        delay = None
        if self.reference_is_silent:
            self._warn(self.reference, "the reference is silent, so there is no echo to remove")
        elif not self._fixed_delay:
            delay = self._find_delay(tick)
        self._shift = offset.reference_shift(delay, self.rate)
        if self._shift and delay is not None and -SWAP_REACH_S < delay < 0:
            self._warn(
                self.reference,
                f"the reference comes {-1000 * delay:.0f} ms after its echo, so the files look swapped; "
                "aligned them as given, but the microphone's comes first",
            )

    def _warn(self, source: SoundSource, text: str) -> None:
        self.warnings.append(f"{source.path}: {text}")

    def _blocks(self) -> tuple[Iterator[np.ndarray], Iterator[np.ndarray]]:
        near = self.mic.blocks(self.rate, self._near.scale)
        return near, self.reference.blocks(self.rate, self._far.scale, self._mono)

    def _readers(self) -> tuple[BlockReader, BlockReader]:
        near, far = self._blocks()
        return BlockReader(near, self.mic.channels), BlockReader(far, self.loudspeakers)

    def _refuse_same_signal(self, tick: Callable[[], None]) -> None:
        if self.reference_is_silent:
            return
        near, far = self._readers()
        for _ in range(0, self.frames, BLOCK):
            tick()
            a, b = near.take(BLOCK).mean(axis=1), far.take(BLOCK).mean(axis=1)
            if energy(a - b) > SAME_SIGNAL * energy(a) + BLOCK * SILENT**2:
                return
        if self._near.peak > 10 * SILENT:
            raise Refusal(
                f"{self.mic.path}: microphone and reference are the same signal; "
                "the reference must be what the loudspeaker played"
            )

    def _find_delay(self, tick: Callable[[], None]) -> float | None:
        def ticking(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
            for block in blocks:
                tick()
                yield block

        near, far = (offset.decimated(ticking(blocks), self.rate) for blocks in self._blocks())
        return offset.find_delay(near, far)

    def steps(self, canceller: EchoCanceller) -> Iterator[Step]:
        (near, far), shift, size = self._readers(), self._shift, self.rate // STEPS_A_SECOND
        far.shift(shift)
        waiting, calm_until = near.take(canceller.latency_samples), 0
        canceller.process(waiting, far.take(len(waiting)))
        for start in range(0, self.frames, size):
            block = near.take(min(size, self.frames - start))
            output, telemetry = canceller.process(block, far.take(len(block))), canceller.telemetry()
            heard = np.concatenate([waiting, block])
            waiting = heard[len(block) :]
            delay_ms = telemetry.delay_ms + 1000 * shift / self.rate
            yield Step((start + len(block)) / self.rate, heard[: len(block)], output, telemetry, delay_ms)
            if start > calm_until and (recentring := self._recentring(telemetry)):
                far.shift(recentring)
                shift, calm_until = shift + recentring, start + 60 * self.rate

    def _recentring(self, telemetry: Telemetry) -> int:
        """In hours, drift can carry the delay out of reach. A jump of the reference brings it back."""
        early = telemetry.delay_ms < EDGE_MS[0] and telemetry.drift_ppm < -EDGE_DRIFT_PPM
        late = telemetry.delay_ms > EDGE_MS[1] and telemetry.drift_ppm > EDGE_DRIFT_PPM
        if not telemetry.echo_found or self._fixed_delay or not (late or early):
            return 0
        return self.rate // 2 * (1 if late else -1)


@dataclass
class Outcome:
    seconds: float
    erle_db: float
    overall_db: float
    delay_ms: float
    drift_ppm: float
    echo_found: bool
    warnings: list[str]


def cancel_pair(pair: Pair, canceller: EchoCanceller, *listeners: Listener) -> Outcome:
    """Run a prepared pair through the canceller, and give every step to the listeners."""
    meter = ErleMeter()
    for step in pair.steps(canceller):
        meter.add(step.mic, step.output, step.telemetry.talk_state)
        for listener in listeners:
            listener(step)
    last, warnings = step.telemetry, list(pair.warnings)
    if not last.echo_found and not pair.reference_is_silent:
        warnings.append(f"{pair.mic.path}: no echo found of {pair.reference.path}; check that they belong together")
    delay_ms, drift_ppm = (step.delay_ms, last.drift_ppm) if last.echo_found else (0.0, 0.0)
    return Outcome(step.time_s, meter.erle_db, meter.overall_db, delay_ms, drift_ppm, last.echo_found, warnings)
