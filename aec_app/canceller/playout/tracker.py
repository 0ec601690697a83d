"""The playout position tracker: draws the reference from the queue at the microphone's pace, and moves on or back
when the player is heard to be elsewhere.

A player can start late, run dry, or go on while no microphone frames come. The echo then no longer fits its estimate,
and the position is unknown until the microphone's sound is found in the queue again.
"""

import numpy as np

from ..channel import Channel
from ..echo_state import has_echo
from .locator import PATH_S, Place
from .queue import Reader, ReferenceQueue
from .search import BLIND, EXPLAINED, NEAR_S, REACH_S, PlayoutSearch
from .state import Event, PlayoutState, State

LONGEST_START_S = 1.0  # an utterance that starts no later leaves the cursor as it is, since its end will be as late
FRESH = 0.85  # share of the last step's evidence that mere memory does not reach
FITTING, EVIDENCE, CONFIRMING_STEPS = 0.25, 20.0, 3  # the most misfit, and its least weight, for so long


class PlayoutTracker:
    """It reads the first microphone's stages, and tells all of them what it finds through their `Events`."""

    def __init__(self, queue: ReferenceQueue, channels: list[Channel], rate: int) -> None:
        self._queue, self._channels, self._rate, self._stages = queue, channels, rate, channels[0].stages
        self._search, self._playout = PlayoutSearch(queue, channels[0], rate), PlayoutState()
        self._pieces = list[np.ndarray]()  # of the microphone's present step
        self._cursor = self._clock = self._cleared = 0  # the next position to draw, and the microphone's frames so far
        self._dry = self._gap = 0  # frames drawn past the queue's end, and those of them to take back
        self._anchor = 0.0  # the last position that was heard
        self._settles_from = self._evidence = 0.0
        self._fitting_steps = 0

    @property
    def _position(self) -> float:
        """That which is now under the filter's first tap."""
        return self._cursor + self._dry - self._stages.alignment.shift

    @property
    def _is_playing(self) -> bool:
        return self._position < self._queue.end and self._cursor != self._queue.cleared

    @property
    def heard_ms(self) -> float:
        stages, alignment, queue = self._stages, self._stages.alignment, self._queue
        position = self._position if self._playout.is_known else self._playout.last_position
        sounding = position - (alignment.delay - alignment.shift)
        if alignment.is_automatic and not (has_echo(stages.belief) or stages.events.has_backup):
            sounding += alignment.delay  # the filter only tries that delay
        return 1000 * queue.spoken(queue.cleared, min(round(sounding), queue.end)) / self._rate

    def process(self, mic: np.ndarray) -> None:
        """Cleans it in place. It is shaped (channels, frames)."""
        start, step, buffer = 0, self._search.step, self._stages.buffer
        while start < mic.shape[1]:
            stop = min(start + step - buffer.samples % step, mic.shape[1])
            reference = self._draw(stop - start)
            self._pieces.append(mic[0, start:stop].copy())
            for index, channel in enumerate(self._channels):
                channel.process(mic[index, start:stop], reference.ravel())
            if buffer.samples % step == 0:
                self._listen(np.concatenate(self._pieces))
                self._pieces.clear()
            is_at_rest = self._dry > self._stages.alignment.shift + step
            self._queue.follow(Reader(self._cursor, self._clock, is_at_rest))
            start = stop

    def _on(self, event: Event, position: float) -> None:
        """Without an echo path there is nothing to lose, or to search with."""
        if event is Event.ECHO_FITS or self._stages.events.has_backup:
            self._playout.on(event, self._clock / self._rate, position)
            self._fitting_steps *= event is Event.ECHO_FITS
            self._search.forget_path()
        self._anchor = position if event in (Event.ECHO_FITS, Event.UTTERANCE_BEGINS) else self._anchor
        self._tell_stages()

    def _tell_stages(self) -> None:
        is_lost, is_playing = self._playout.holds_onsets(self._clock / self._rate), self._is_playing
        for channel in self._channels:
            channel.events.playout_lost, channel.events.is_playing = is_lost, is_playing

    def _draw(self, frames: int) -> np.ndarray:
        queue, cleared = self._queue, self._queue.cleared
        if self._cleared != cleared:
            if self._position < cleared:
                self._on(Event.QUEUE_CLEARED, self._position)
                self._settles_from = self._clock + self._stages.alignment.shift + PATH_S * self._rate
            self._cleared, self._dry = cleared, self._dry * (self._cursor >= cleared)
            self._cursor = max(self._cursor, cleared)
        if self._cursor < queue.end and (self._dry or not self._clock or self._cursor == cleared):
            self._resume()
        taken = min(queue.end - self._cursor, frames)
        reference = queue.read(self._cursor, self._cursor + frames)
        reference[:, taken:] = 0  # more may just have been added
        self._cursor, self._clock, self._dry = self._cursor + taken, self._clock + frames, self._dry + frames - taken
        return reference

    def _resume(self) -> None:
        """After a short gap the player still had sound in hand. After a long one it begins at a new delay."""
        if (start := self._queue.after_silence(self._cursor)) == self._cursor:
            self._gap += self._dry
        else:
            for channel in self._channels:
                if has_echo(channel.stages.belief) and not channel.events.has_backup:
                    channel.aligner.save_backup()
            self._on(Event.UTTERANCE_BEGINS, start)
        self._cursor, self._dry = start, 0

    def _fits(self) -> bool:
        """Whether the echo has just been heard as it was estimated."""
        coherence, before = self._stages.coherence, self._evidence
        self._evidence = weight = coherence.misfit_weight
        is_fresh = weight > max(EVIDENCE, FRESH * before) and self._clock > self._settles_from
        is_explained = self._playout.is_known or coherence.error_share < EXPLAINED
        return is_fresh and is_explained and abs(coherence.misfit_sum) < FITTING * weight

    def _listen(self, mic: np.ndarray) -> None:
        alignment, playout, has_dropout = self._stages.alignment, self._playout, self._stages.dropout.hops > 0
        if self._gap and alignment.is_automatic:
            self._move(self._position + self._gap, alignment.shift - self._gap, was_lost=False)
        self._gap, self._fitting_steps = 0, self._fitting_steps + 1 if self._fits() and not has_dropout else 0
        if has_dropout and playout.is_known:
            self._on(Event.ECHO_DROPS_OUT, self._position)
        elif self._fitting_steps >= CONFIRMING_STEPS:
            self._on(Event.ECHO_FITS, self._position)
        playout.tick(self._clock / self._rate)
        if playout.is_known:
            self._anchor = max(self._anchor, self._position - NEAR_S * self._rate)
        if (
            self._search.hear(mic, self._clock)
            and alignment.is_automatic
            and (self._is_playing or not playout.is_known)
        ):
            self._seek()
        self._tell_stages()
        if self._clock // len(mic) % BLIND == 0:
            self._queue.drop_before(round(min(self._anchor, self._position) - (REACH_S + 1) * self._rate))

    def _seek(self) -> None:
        is_followed = has_echo(self._stages.belief) and self._playout.is_known
        place, is_blind, is_too_loud = self._search.find(self._anchor, self._position, self._clock, is_followed)
        if place:
            self._go_blindly(place) if is_blind else self._go(place)
        for channel in self._channels if is_too_loud else ():
            channel.events.onset_is_near_end = True

    def _go(self, place: Place) -> None:
        shift, later = self._stages.alignment.shift, self._position - place.position
        if abs(later) > self._rate / 4000 or not self._playout.is_known:
            keeps_cursor = self._playout.state is State.STARTING and shift + later < LONGEST_START_S * self._rate
            self._move(place.position, shift + later * keeps_cursor, was_lost=True)
            for channel in self._channels:
                channel.events.onset_was_echo = place.error_share < EXPLAINED
        self._on(Event.ECHO_FITS, self._position)

    def _go_blindly(self, place: Place) -> None:
        """The delay estimator finds an echo within its own reach."""
        now, step = self._stages.alignment, self._search.step
        lead = now.delay - now.shift if now.is_aligned else self._rate / 10
        later, reach = (
            self._position - place.position - lead * now.is_aligned,
            (not now.is_aligned) * now.lags * now.hop,
        )
        if not -step < later < step + reach:
            self._move(place.position + lead, now.shift, was_lost=False)
            self._anchor = self._playout.last_position = self._position

    def _move(self, position: float, shift: float, was_lost: bool) -> None:
        """Put a position under the first tap, with the cursor about `shift` ahead, as if it had always been so."""
        end = self._queue.end
        ahead = max(min(round(position + shift), end), int(np.ceil(position)))
        self._cursor, self._dry = min(ahead, end), max(ahead - end, 0)
        past = self._queue.read(ahead - self._stages.buffer.length, ahead)
        later = ahead - position - self._stages.alignment.shift
        for channel in self._channels:
            channel.replace_past(past, later, was_lost)
