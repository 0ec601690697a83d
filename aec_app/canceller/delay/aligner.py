"""Moves the adaptive filter to the echo's delay, on the rare hops that call for it, and keeps what it has learned."""

import math
from typing import NamedTuple

import numpy as np

from filters.kernels.jit import Kernel, declare, kernel
from filters.kernels.layout import unpack

from .. import events
from ..adaptive_filter.fullband import FullbandEngine
from ..adaptive_filter.stage import LEAD_HOPS
from ..adaptive_filter.subband import SubbandEngine
from ..crosstalk.evidence import SAME_TIME_S
from ..hop import Stages
from ..stft.filterbank import FilterBank
from . import jump_detector
from .estimator import DelayEstimator

# The shares of the path's power by which the weights may be off:
OFF_AFTER_JUMP, OFF_AFTER_MOVE = 0.02, 0.3
JUDGED_BINS = slice(8, 96)  # which any sound excites
FAINT_LOUDSPEAKER = 0.003  # share of the weights' power below which one of two has gone,
LEARNING_SEARCHES = 4  # once it has had time to be learned


class Backup(NamedTuple):
    """The last weights that worked."""

    stored: np.ndarray  # as the filters keep them
    lead: float  # samples from the first tap to the direct sound
    scale: float  # the path correction's, at that time


class Aligner:
    """It owns the filter's weights between two hops, and with `drift_tracker` the alignment."""

    def __init__(self, stages: Stages, engine: SubbandEngine | FullbandEngine, bank: FilterBank) -> None:
        self._stages, self._events, self._alignment, self._bank = stages, stages.events, stages.alignment, bank
        tail_samples = engine.filters.length // engine.filters.inputs * engine.tap_samples
        self.engine, self.estimator = engine, DelayEstimator(stages, bank, tail_samples)
        self._backup: Backup | None = None
        self._search: jump_detector.Search | None = None  # for that backup
        self._jump_searches = self._second_searches = 0

    def fix_delay(self, delay: float) -> None:
        self._place(self._shift_for(delay), delay, self.engine.filters.weights)

    def _shift_for(self, delay: float) -> int:
        return max(round(delay) - self.engine.lead_samples, 0)

    def kernels(self) -> list[Kernel]:
        stages, search = self._stages, jump_detector.any_search()
        locate = declare(jump_detector.locate, search, stages.jumps, stages.analysis, stages.buffer)
        return [locate, *self.engine.kernels(stages)]

    def handle(self, request: int) -> None:
        if request == events.SEARCH_DELAY:
            self._follow_estimator()
        elif request == events.RECENTRE:
            self._place(self._alignment.shift, self._alignment.delay, self.engine.filters.weights)
            self._events.weights_off_by = OFF_AFTER_JUMP
        elif self._events.frozen:
            return
        elif request == events.SAVE_BACKUP:
            self.save_backup()
        elif request == events.RESTORE_BACKUP and self._backup:
            self._restore(self._backup._replace(scale=self._stages.correction.total_scale))
        elif request == events.SEARCH_JUMP:
            is_wide = (self._jump_searches + 1) % jump_detector.FAR_STRIDE == 0
            self._follow_jump(self._alignment.shift, jump_detector.FAR_HOPS if is_wide else jump_detector.NEAR_HOPS)

    def _set_backup(self, backup: Backup | None) -> None:
        self._backup, self._events.has_backup, self._jump_searches = backup, backup is not None, 0
        self._search = None

    def save_backup(self) -> None:
        lead, scale = self._alignment.delay - self._alignment.shift, self._stages.correction.total_scale
        self._set_backup(Backup(self.engine.filters.stored_weights(), lead, scale))

    def _restore(self, backup: Backup) -> None:
        self._set_backup(backup)
        self._place(self._alignment.shift, self._alignment.delay, unpack(backup.stored))
        self._events.weights_off_by = OFF_AFTER_JUMP

    def backup_response(self) -> tuple[np.ndarray, int]:
        """From the first tap on, shaped (channels, samples), and the index of its lag 0."""
        assert self._backup
        weights, channels = unpack(self._backup.stored), len(self._stages.buffer.reference)
        responses = [self.engine.impulse_response(weights[:, c :: self.engine.filters.inputs]) for c in range(channels)]
        return np.array([response for response, _ in responses]), responses[0][1]

    def follow_playout(self, later: float, was_lost: bool) -> None:
        """The reference's past has been rewritten, and its echo comes so many samples later than it did."""
        alignment, self._events.reference_rewritten = self._alignment, True
        self.estimator.forget()
        if was_lost and self._backup:
            self._events.echo_located = True
            self._jump(max(alignment.shift + later, 0.0), 1.0, self._backup)
        elif alignment.is_aligned:
            self._shift(max(alignment.shift + later, 0.0), alignment.delay + later)

    def _follow_estimator(self) -> None:
        alignment = self._alignment
        can_add = isinstance(self.engine, SubbandEngine) and alignment.is_automatic and not alignment.second
        advice = self.estimator.advise(can_add)
        if self._events.frozen:
            return
        if advice.unlearn:
            self._unlearn()
        elif advice.add is not None:
            self._add_second(advice.add)
        elif advice.move_to is not None:
            if alignment.second:
                self._keep_one(0)
            if not (self._backup and self._follow_jump(advice.move_to - self._backup.lead, jump_detector.NEAR_HOPS)):
                self._move(advice.move_to)
        elif alignment.second:
            self._second_searches += 1
            powers = np.sum(abs(self._by_loudspeaker(self.engine.filters.weights)[JUDGED_BINS]) ** 2, axis=(0, 1, 3))
            if self._second_searches > LEARNING_SEARCHES and powers.min() < FAINT_LOUDSPEAKER * powers.sum():
                self._keep_one(int(powers.argmax()))

    def _unlearn(self) -> None:
        if self._backup and self._alignment.delay >= 0:
            self._restore(self._backup)
        else:
            self._set_backup(None)
            self._clear(self._alignment.shift, self._alignment.delay)
            self._events.echo_disproved = True

    def _clear(self, shift: float, delay: float) -> None:
        self._place(shift, delay, np.zeros_like(self.engine.filters.weights))
        self._events.weights_cleared = True

    def _by_loudspeaker(self, rows: np.ndarray) -> np.ndarray:
        """Shaped (bins, taps, loudspeakers, channels)."""
        return rows.reshape(len(rows), -1, len(self._alignment.offsets()), len(self._stages.buffer.reference))

    def _resize(self, channels: int, second: float) -> None:
        """New filters. Each loudspeaker has a whole tail, so only a second one costs more."""
        assert isinstance(self.engine, SubbandEngine)
        self._alignment.second, self._second_searches = second, 0
        self.engine = self.engine.with_inputs(channels * len(self._alignment.offsets()))
        self._stages.resize(self.engine.filters, self._bank, channels)
        self._set_backup(None)

    def _set_loudspeakers(self, weights: np.ndarray, second: float) -> None:
        self._resize(weights.shape[3], second)
        self._place(self._alignment.shift, self._alignment.delay, weights.reshape(len(weights), -1))

    def set_channels(self, channels: int) -> None:
        """Go on with one channel of the reference, or with two that have so far been the same."""
        weights, regressor = map(self._by_loudspeaker, (self.engine.filters.weights, self.engine.filters.regressor))
        weights = np.repeat(weights.sum(axis=3, keepdims=True) / channels, channels, axis=3)
        regressor = np.repeat(regressor[..., :1], channels, axis=3)
        self._resize(channels, self._alignment.second)
        self.engine.filters.restart(*(rows.reshape(len(rows), -1) for rows in (weights, regressor)))
        self._events.weights_off_by = OFF_AFTER_MOVE if channels > 1 else OFF_AFTER_JUMP

    def _add_second(self, delay: float) -> None:
        alignment, weights = self._alignment, self._by_loudspeaker(self.engine.filters.weights)
        second = max(round(delay - alignment.delay), -round(alignment.shift)) or 1
        self._set_loudspeakers(np.concatenate([weights, np.zeros_like(weights)], axis=2), second)
        self._events.weights_cleared = True

    def _keep_one(self, which: int) -> None:
        alignment, weights = self._alignment, self._by_loudspeaker(self.engine.filters.weights)
        later = which * alignment.second
        alignment.place(max(alignment.shift + later, 0.0), alignment.delay + later)
        self._set_loudspeakers(weights[:, :, which : which + 1], 0.0)
        self._events.weights_off_by = OFF_AFTER_MOVE

    def _search_jump(self, backup: Backup, shift: float, reach: int) -> tuple[float, float, float]:
        """The best shift in samples, the backup's coherence there, and the running filter's."""
        stages, alignment = self._stages, self._alignment
        search = self._search = self._search or jump_detector.Search.of(
            self.engine.band_weights(unpack(backup.stored)), len(stages.buffer.reference)
        )
        self._jump_searches += 1
        here = min(round(shift / alignment.hop) + LEAD_HOPS, alignment.lags - 1)
        first = max(here - reach, 0)
        last = first + 2 * reach if reach == jump_detector.FAR_HOPS else max(here, 0) + reach
        search.first, search.stop = first, min(last + 1, alignment.lags)
        arguments = search, stages.jumps, stages.analysis, stages.buffer
        hops, coherence, running = kernel(jump_detector.locate, *arguments)(*arguments)
        return hops * alignment.hop, coherence, running

    def _follow_jump(self, around: float, reach: int) -> bool:
        alignment, backup = self._alignment, self._backup
        if not backup or alignment.second or not alignment.is_automatic:
            return False
        shift, coherence, running = self._search_jump(backup, around, reach)
        if not coherence > max(jump_detector.LEAST_COHERENCE, running + jump_detector.MARGIN):
            return False
        if shift + backup.lead < -SAME_TIME_S * self._bank.rate and not self._events.reference_is_late:
            return False  # the user's own voice may fit there too, and only the delay estimator can tell
        if abs(shift - alignment.shift) > alignment.hop / 2:  # a smaller jump leaves the history nearly right
            self.estimator.forget()
        self._jump(shift, coherence, backup)
        return True

    def _jump(self, shift: float, coherence: float, backup: Backup) -> None:
        if self._stages.adaptation.is_assisting or shift < 0:
            scale = self._stages.correction.total_scale / backup.scale
            self._place(shift, shift + backup.lead, unpack(backup.stored) * scale)
            self._events.weights_off_by = OFF_AFTER_JUMP + (1 - coherence) ** 2
        else:  # the weights and P are the law's business
            self._shift(shift, shift + backup.lead)
        self._events.delay_jumped = True

    def _shift(self, shift: float, delay: float) -> None:
        """Move the reference, and leave the weights and P as they are."""
        self._alignment.place(shift, delay)
        self.engine.filters.replace_regressor(self.engine.regressor(self._stages))

    def _move(self, delay: float) -> None:
        """Centre the filter on a delay. Weights that work go along."""
        present, step = self._alignment.shift, self.engine.tap_samples
        shift = self._shift_for(delay)
        if not self._stages.belief.good_hops:
            return self._clear(shift, delay)
        taps = max(round((shift - present) / step), -int(present // step))
        self._place(present + taps * step, delay, self._rolled(self.engine.filters.weights, taps))
        self._events.weights_off_by = OFF_AFTER_MOVE

    def _rolled(self, weights: np.ndarray, taps: int) -> np.ndarray:
        """The same response, for a reference that is delayed by so many more taps."""
        places = min(abs(taps) * self.engine.filters.inputs, weights.shape[1])
        padded = np.pad(weights, ((0, 0), (places, places)))
        return padded[:, 2 * places :] if taps > 0 else padded[:, : weights.shape[1]]

    def _place(self, shift: float, delay: float, weights: np.ndarray) -> None:
        alignment, step = self._alignment, self.engine.tap_samples
        most = (alignment.lags - 1) * alignment.hop
        taps = math.ceil(-shift / step) if shift < 0 else min(math.floor((most - shift) / step), 0)
        alignment.place(shift + taps * step, delay)
        self.engine.filters.restart(self._rolled(weights, taps), self.engine.regressor(self._stages))
