"""Runs a whole recording through a canceller. It is all there in advance, so the reference is aligned with
its echo from the first sample to the last, and the filters have learned the room before they start."""

import copy
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..blocks import BlockReader
from ..crosstalk.evidence import CLOSE_S, SAME_TIME_S
from ..hosted import HostedCanceller, HostNotice
from .digital_mix import FITTED_S, REACH_S, DigitalMix, find_mix
from .offset_map import OffsetMap

STREAMING_REACH_S = -SAME_TIME_S, 0.97  # delays that the canceller finds at once by itself
PLACED_DELAY_S = 0.1  # where a delay beyond the canceller's reach is put, with room to drift either way
RECENTRED_S = 0.5  # and where it is put once it has drifted out of reach
EDGE_S, NO_DRIFT = 0.02, 10e-6  # below this delay, the reference cannot follow an echo that comes ever sooner
WARM_UP_S = 8.0
LEAD_IN_S = 0.5
PIECE_S = 0.5

Readers = Callable[[], tuple[BlockReader, BlockReader]]  # of microphone and reference, from their starts


class Shift(NamedTuple):
    at: int  # the microphone's frame
    frames: int  # by which the reference is delayed from there on


def _shifts(offsets: OffsetMap, rate: int) -> list[Shift]:
    """Slips are undone. Drift is left to the canceller, for as long as it stays within its reach."""
    shifts, applied_s, (least_s, most_s) = list[Shift](), 0.0, STREAMING_REACH_S
    # The user's own voice has to stay ahead of the reference, where the canceller does not take it for echo.
    returned_s = [match.delay_s for match in offsets.returns]
    if not offsets.points and max(returned_s, default=-1) > least_s:
        return [Shift(0, round((max(returned_s) + RECENTRED_S) * rate))]
    for number, (time_s, delay_s, slip_s, room_s) in enumerate(offsets.points):
        left_s = delay_s - applied_s - slip_s
        is_reached = least_s <= left_s <= min(most_s, 0.8 * room_s)
        placed_s = RECENTRED_S if number else PLACED_DELAY_S
        if not (number or returned_s) and offsets.drift < -NO_DRIFT:
            lost_s = -offsets.drift * offsets.points[-1].time_s
            is_reached, placed_s = is_reached and left_s - lost_s > EDGE_S, min(placed_s + lost_s, RECENTRED_S)
        step_s = slip_s if is_reached else slip_s + left_s - min(placed_s, room_s / 2)
        if frames := round(step_s * rate):
            # The canceller holds the reference back by what is left, so it has to come that much earlier.
            shifts.append(
                Shift(max(round((time_s - left_s) * rate), shifts[-1].at if shifts else 0) * bool(number), frames)
            )
            applied_s += frames / rate
    return shifts


class Aligned:
    """The microphone, and the reference with the shifts applied."""

    def __init__(self, readers: Readers, shifts: list[Shift]) -> None:
        (self._mic, self._reference), self._shifts = readers(), deque(shifts)
        self.position, self.shift, self.microphones = 0, 0, self._mic.take(0).shape[1]

    def lead_in(self, most: int) -> np.ndarray:
        """What was played before the microphone starts, and still echoes in it. Call this first."""
        skipped = max(-self._shifts[0].frames, 0) if self._shifts and self._shifts[0].at == 0 else 0
        if skipped:
            self.shift = self._shifts.popleft().frames
            self._reference.shift(min(most - skipped, 0))
        return self._reference.take(min(skipped, most))

    def take(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        pieces, stop = [], self.position + frames
        while self._shifts and self._shifts[0].at < stop:
            at, step = self._shifts.popleft()
            pieces.append(self._reference.take(at - self.position))
            self._reference.shift(step)
            self.position, self.shift = at, self.shift + step
        pieces.append(self._reference.take(stop - self.position))
        self.position = stop
        return self._mic.take(frames), pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


class Piece(NamedTuple):
    """Of microphone and output, aligned."""

    mic: np.ndarray
    output: np.ndarray
    shift: int  # by how many frames the reference has been delayed
    is_past_end: bool  # the canceller has had silence after the recording, to bring this out


def _warm_up(canceller: HostedCanceller, signals: Aligned, start: int, stop: int) -> None:
    piece = round(PIECE_S * canceller.sample_rate)
    while signals.position < stop:
        blocks = signals.take(min(piece, stop - signals.position))
        if signals.position > start:
            canceller.process(*blocks)
    canceller.rewind(stop)


def streamed(
    canceller: HostedCanceller, readers: Readers, frames: int, shifts: list[Shift], size: int, warm_from_s: float | None
) -> Iterator[Piece]:
    """The filter first learns from the sound at `warm_from_s`, if that is given."""
    rate = canceller.sample_rate
    if warm_from_s is not None:
        start = round(warm_from_s * rate)
        _warm_up(canceller, Aligned(readers, shifts), start, min(start + round(WARM_UP_S * rate), frames))
    signals = Aligned(readers, shifts)
    if len(earlier := signals.lead_in(round(LEAD_IN_S * rate))):
        canceller.process(np.zeros((len(earlier), signals.microphones), np.float32), earlier)
    waiting, reference = signals.take(canceller.latency_samples)
    canceller.process(waiting, reference)
    for start in range(0, frames, size):
        mic, reference = signals.take(min(size, frames - start))
        aligned = np.concatenate([waiting, mic])
        waiting = aligned[len(mic) :]
        yield Piece(aligned[: len(mic)], canceller.process(mic, reference), signals.shift, signals.position > frames)


def _digital_mix(readers: Readers, offsets: OffsetMap, rate: int, frames: int) -> DigitalMix | None:
    (mic, reference), start, reach = readers(), round(offsets.points[0].time_s * rate), round(REACH_S * rate)
    first_lag, length = round(offsets.points[0].delay_s * rate) - reach, min(round(FITTED_S * rate), frames - start)
    mic.shift(-start)
    reference.shift(first_lag + 2 * reach - start)
    return find_mix(mic.take(length), reference.take(length + 2 * reach), first_lag, rate)


def _without(mix: DigitalMix, readers: Readers) -> tuple[BlockReader, BlockReader]:
    (mic, reference), (_, unread), early = readers(), readers(), len(mix.taps) - 1
    reference.shift(mix.first_lag + early)

    def blocks() -> Iterator[np.ndarray]:
        recent, size = reference.take(early), 1 << 15
        while True:
            recent = np.concatenate([recent[-early:], reference.take(size)])
            yield (mic.take(size) - mix.heard(recent)).astype(np.float32)

    return BlockReader(blocks(), mix.taps.shape[2]), unread


def cancelled(
    canceller: HostedCanceller, readers: Readers, frames: int, offsets: OffsetMap, size: int, warm: bool = True
) -> Iterator[Piece]:
    """Unless `warm`, the filter starts from nothing and does all the work, as a stream's does."""
    rate = canceller.sample_rate
    shifts, warm_from_s = (
        _shifts(offsets, rate),
        offsets.points[0].time_s if warm and offsets.starts_with_echo else None,
    )
    if not shifts and any(-CLOSE_S < match.delay_s < 0 for match in offsets.returns):
        canceller.notify(HostNotice(own_voice_returns=True))
    pieces = streamed(canceller, readers, frames, shifts, size, warm_from_s)
    if not (warm and offsets.may_be_digital and (mix := _digital_mix(readers, offsets, rate, frames))):
        return pieces
    # A twin gets what the subtraction leaves. It finds no echo there and leaves it alone, unless a fader moves.
    # The canceller itself still runs, for its telemetry and its echo path.
    exact = streamed(copy.deepcopy(canceller), lambda: _without(mix, readers), frames, shifts, size, warm_from_s)
    return (piece._replace(output=twins.output) for piece, twins in zip(pieces, exact, strict=True))
