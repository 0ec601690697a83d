"""Draws the reference from the script at the microphone's pace, and moves on or back when the player is elsewhere.

A player can start late, run dry, or go on while no microphone frames come. The echo then no longer fits its estimate,
and the position is in doubt until the microphone's sound is found in the script again.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..channel import Channel
from .locating import PATH_S, Locator, Place
from .script import Script

STEP_HOPS = 2
REACH_S, NEAR_S, STRIDE_S = 10.0, 0.5, 4.0  # the whole reach is searched a stride at a time
LONGEST_START_S = 1.0  # an utterance that starts no later leaves the cursor as it is, since its end will be as late
# Steps of the microphone that are sought, by turns, and the likeness from which they are found.
SHORT, LONG, WITHOUT_PATH = (3, 0.4), (14, 0.27), (32, 0.14)
MOST_LEFT = 0.5  # of the microphone, when the echo explains it
EAGER_STEPS, LATER_STRIDE = 24, 4  # a new sound is sought at every step, and later at one in so many
BLIND_PAUSE_S = 1.0  # between searches without the path, which may be unknown or have changed
FRESH = 0.85  # share of the last step's evidence that mere memory does not reach
FITTING, EVIDENCE, CONFIRMING_STEPS = 0.25, 20.0, 3  # the most misfit, and its least weight, for so long
SOUNDING = 6.0  # times the microphone's floor
FOUND_HOPS = 16
TOO_LOUD, PERSON_HOPS = 2.0, 40  # times the loudest echo that the speech could give: a person, then, for so long
FLOOR_RISE = 1.01  # a step
HOLDING_S, PATIENCE_S = 12.0, 60.0  # of doubt, after which new sounds are no longer held back, and no longer sought
AFTER_CLEARING_S = 1.0  # for which a player that was not cleared is looked for


class Follower:
    def __init__(self, script: Script, channels: list[Channel], rate: int) -> None:
        self._script, self._channels, self._rate, self._path = script, channels, rate, channels[0].path
        self._step = STEP_HOPS * self._path.intake.hop
        self._mic, self._pieces = deque[np.ndarray](maxlen=WITHOUT_PATH[0]), list[np.ndarray]()
        self._dry = self._gap = self._cleared = 0  # frames drawn past the cursor, and those of them to take back
        self._anchor, self._is_starting = 0.0, False  # the last position that was heard, and none since a pause
        self._doubt_since: int | None = None
        self._doubted_tap = 0.0  # the position at which the doubt began
        self._locator: Locator | None = None
        self._seeks_until = self._settles_from = self._blind_from = self._evidence = 0.0  # the first three by the clock
        self._floor = np.inf
        self._fitting_steps = self._unexplained_steps = self._searches = 0

    @property
    def _tap(self) -> float:
        """The position that is now under the filters' first tap."""
        return self._script.cursor + self._dry - self._path.placement.shift

    @property
    def heard_ms(self) -> float:
        place, script = self._path.placement, self._script
        sounding = (self._tap if self._doubt_since is None else self._doubted_tap) - (place.delay - place.shift)
        if place.automatic and not (self._path.presence.found or self._channels[0].aligner.knows_path):
            sounding += place.delay  # the filters only try that place
        return 1000 * script.spoken(script.cleared, min(round(sounding), script.end)) / self._rate

    def process(self, mic: np.ndarray, out: np.ndarray, frozen: bool) -> None:
        """Both are shaped (channels, frames)."""
        start = 0
        while start < mic.shape[1]:
            stop = min(start + self._step - self._path.intake.samples % self._step, mic.shape[1])
            reference = self._draw(stop - start)
            for index, channel in enumerate(self._channels):
                channel.process(mic[index, start:stop], reference, out[index, start:stop], frozen)
            self._pieces.append(mic[0, start:stop].copy())
            if self._path.intake.samples % self._step == 0:
                self._mic.append(np.nan_to_num(np.concatenate(self._pieces), posinf=0, neginf=0))
                self._pieces.clear()
                self._listen()
            start = stop

    def _draw(self, frames: int) -> np.ndarray:
        script = self._script
        if self._cleared != script.cleared:
            self._cleared, was_playing = script.cleared, self._tap < script.cleared
            if was_playing:
                self._doubt(AFTER_CLEARING_S)
                self._settles_from = script.clock + self._path.placement.shift + PATH_S * self._rate
            script.cursor, self._dry = max(script.cursor, script.cleared), self._dry * (script.cursor >= script.cleared)
        if self._dry or not script.clock or script.cursor == script.cleared:
            self._resume()
        taken = min(script.end - script.cursor, frames)
        reference = script.read(script.cursor, script.cursor + frames)
        reference[:, taken:] = 0  # more may just have been added
        script.cursor, script.clock, self._dry = (
            script.cursor + taken,
            script.clock + frames,
            self._dry + frames - taken,
        )
        script.is_at_rest = self._dry > self._path.placement.shift + self._step
        return reference

    def _resume(self) -> None:
        """After a short gap the player still had sound in hand. After a long one it begins at a new delay."""
        script = self._script
        if script.cursor == script.end:
            return
        if (start := script.after_silence(script.cursor)) == script.cursor:
            self._gap += self._dry
        else:
            for channel in self._channels:
                if channel.path.presence.found and not channel.aligner.knows_path:
                    channel.aligner.keep()
            self._doubt_since = None
            self._doubt(PATIENCE_S)
            self._anchor, self._doubted_tap, self._is_starting = start, start, True
        script.cursor, self._dry = start, 0

    def _doubt(self, patience_s: float) -> None:
        now = self._script.clock
        if self._doubt_since is None and self._channels[0].aligner.knows_path:
            self._doubt_since, self._doubted_tap, self._fitting_steps, self._locator = now, self._tap, 0, None
        self._seeks_until = now + round(patience_s * self._rate)
        self._tell_stages()

    @property
    def _has_player(self) -> bool:
        return self._tap < self._script.end and self._script.cursor != self._script.cleared

    def _tell_stages(self) -> None:
        since = self._doubt_since
        for channel in self._channels:
            channel.path.hold.is_lost = since is not None and self._script.clock < since + HOLDING_S * self._rate
            channel.path.hold.has_player = self._has_player

    def _fits(self) -> bool:
        """Whether the echo has just been heard as it was estimated."""
        gauge, before = self._path.gauge, self._evidence
        self._evidence = weight = gauge.misfit_weight
        is_fresh = weight > max(EVIDENCE, FRESH * before) and self._script.clock > self._settles_from
        is_explained = self._doubt_since is None or gauge.left_share < MOST_LEFT
        return is_fresh and is_explained and abs(gauge.misfit_sum) < FITTING * weight

    def _weigh_doubt(self) -> None:
        is_lacking = self._path.hold.lacking_hops > 0
        self._fitting_steps = self._fitting_steps + 1 if self._fits() and not is_lacking else 0
        if is_lacking and self._doubt_since is None:
            self._doubt(PATIENCE_S)
        elif self._fitting_steps >= CONFIRMING_STEPS:
            self._settle()
        if self._doubt_since is not None and self._script.clock > self._seeks_until:
            self._doubt_since = None
        if self._doubt_since is None:
            self._anchor = max(self._anchor, self._tap - NEAR_S * self._rate)

    def _listen(self) -> None:
        script, path, power = self._script, self._path, float(np.mean(self._mic[-1] ** 2))
        if self._gap and path.placement.automatic:
            self._move(self._tap + self._gap, path.placement.shift - self._gap, was_lost=False)
        self._gap, self._floor = 0, min(self._floor * FLOOR_RISE, power) + 1e-12
        self._weigh_doubt()
        is_unexplained = power > SOUNDING * self._floor and (
            path.gauge.left_share > MOST_LEFT / 2 or path.hold.new_hops
        )
        self._unexplained_steps = self._unexplained_steps + 1 if is_unexplained else int(0.8 * self._unexplained_steps)
        self._searches *= self._unexplained_steps > 1
        is_due = self._unexplained_steps < EAGER_STEPS or script.clock // self._step % LATER_STRIDE == 0
        if (
            is_unexplained
            and is_due
            and path.placement.automatic
            and (self._doubt_since is not None or self._has_player)
        ):
            self._seek()
        self._tell_stages()
        if script.clock // self._step % WITHOUT_PATH[0] == 0:
            script.drop_before(round(min(self._anchor, self._tap) - (REACH_S + 1) * self._rate))

    def _settle(self) -> None:
        self._anchor, self._doubt_since, self._is_starting, self._locator = self._tap, None, False, None

    def _spans(self, is_thorough: bool) -> Iterator[tuple[float, float]]:
        """The likeliest first. A player that was cleared goes on where later speech begins."""
        near, stride, reach = (round(seconds * self._rate) for seconds in (NEAR_S, STRIDE_S, REACH_S))
        anchor, tap, onsets = self._anchor, self._tap, self._script.onsets
        is_close = abs(tap - anchor) < 2 * near
        yield anchor - near, (max(tap, anchor) if is_close else anchor) + near
        yield from [] if is_close else [(tap - near, tap + near)]
        yield from ((onset, onset + near) for onset in onsets if onset > max(anchor, tap) + near)
        starts = [
            *np.arange(anchor, min(anchor + reach, self._script.end), stride),
            *(onset for onset in onsets if onset > anchor + reach),
            *np.arange(anchor, max(anchor - reach, 0), -stride) - stride,
        ]
        turn = self._searches // 2 * (self._searches % 2)  # every other search looks just ahead
        for start in starts if is_thorough or not starts else [starts[turn % len(starts)]]:
            yield start, start + stride

    def _seek(self) -> None:
        aligner, self._searches = self._channels[0].aligner, self._searches + 1
        is_followed = self._path.presence.found and self._doubt_since is None
        if (
            is_blind := self._script.clock > self._blind_from
            and self._unexplained_steps >= EAGER_STEPS
            and not is_followed
        ):
            self._blind_from = self._script.clock + BLIND_PAUSE_S * self._rate
            locator, (steps, least) = Locator(self._rate, None), WITHOUT_PATH
        elif aligner.knows_path:
            locator = self._locator = self._locator or Locator(self._rate, *aligner.known_path())
            steps, least = LONG if self._unexplained_steps > LONG[0] / 2 and self._searches % 3 == 0 else SHORT
        else:
            return
        locator.hear(np.concatenate([*self._mic][-steps:]))
        loudest = 0.0
        for first, last in self._spans(is_blind):
            start = round(first) - steps * self._step - locator.past
            place = locator.best(self._script.read(start, round(last)), start)
            is_stale = (
                steps > SHORT[0] and self._path.hold.lacking_hops and abs(place.position - self._tap) < self._step
            )
            if place.likeness > least and not is_stale and (steps > SHORT[0] or place.left < place.likeness**1.5):
                return self._go_blindly(place) if is_blind else self._go(place)
            loudest = max(loudest, place.loudest)
        for channel in self._channels if not is_blind and locator.power > TOO_LOUD * loudest > 0 else ():
            channel.path.hold.person_hops = PERSON_HOPS

    def _go(self, place: Place) -> None:
        shift, later = self._path.placement.shift, self._tap - place.position
        if abs(later) > self._rate / 4000 or self._doubt_since is not None:
            keeps_cursor = self._is_starting and shift + later < LONGEST_START_S * self._rate
            self._move(place.position, shift + later * keeps_cursor, was_lost=True)
            was_echo = place.left < MOST_LEFT and not self._path.hold.person_hops  # what seemed a talker
            for channel in self._channels if was_echo else ():
                channel.path.suppressor.end_turn()
                channel.path.hold.found_hops, channel.path.hold.new_hops = FOUND_HOPS, 0.0
        self._settle()

    def _go_blindly(self, place: Place) -> None:
        """The place is that of the direct sound. The filters' own search finds an echo within its reach."""
        now = self._path.placement
        lead = now.delay - now.shift if now.placed else self._rate / 10
        if (
            not -self._step
            < self._tap - place.position - lead * now.placed
            < self._step + (not now.placed) * now.lags * now.hop
        ):
            self._move(place.position + lead, now.shift, was_lost=False)
            self._anchor = self._doubted_tap = self._tap

    def _move(self, tap: float, shift: float, was_lost: bool) -> None:
        """Put a position under the first tap, with the cursor about `shift` ahead, as if it had always been so."""
        script = self._script
        ahead = max(min(round(tap + shift), script.end), int(np.ceil(tap)))
        script.cursor, self._dry = min(ahead, script.end), max(ahead - script.end, 0)
        past, change = script.read(ahead - self._path.intake.length, ahead), ahead - tap - self._path.placement.shift
        for channel in self._channels:
            channel.path.intake.rewrite(past)
            channel.aligner.follow_player(change, was_lost)
