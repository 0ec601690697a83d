"""Moves the reference under the filter, on the rare hops that call for it, and keeps what was learned."""

import math

import numpy as np

from filters.kernels.jit import kernel
from filters.kernels.layout import clear, unpack
from filters.kernels.vectors import as_array

from .. import hop
from ..engines.engine import LEAD_HOPS, Engine
from ..engines.fullband import FullbandEngine
from ..engines.subband import SubbandEngine
from ..framing.filterbank import FilterBank
from . import jumps
from .direction import SAME_TIME_S
from .scout import Scout

SHAKE_AFTER_JUMP = 0.02  # share of the path's power by which the kept weights may be off
SHAKE_AFTER_MOVE = 0.3
JUDGED_BANDS = slice(8, 96)  # which any sound excites
SMALLEST_JUMP_HOPS = 0.5  # a smaller one leaves the search's traces nearly right
FAINT_LOUDSPEAKER = 0.003  # share of the weights' power below which one of two has gone,
LEARNING_LOOKS = 4  # once it has had time to be learned


class Aligner:
    def __init__(
        self, path: hop.Path, engine: SubbandEngine | FullbandEngine, bank: FilterBank, fixed_delay: float | None
    ) -> None:
        self._path, self.engine, self._bank, self.scout = path, engine, bank, Scout(path, bank)
        self._second_looks = 0
        self._kept: np.ndarray | None = None
        self._kept_lead, self._kept_level, self._searches = 0.0, 1.0, 0
        if fixed_delay is not None:
            self._place(max(round(fixed_delay) - engine.lead_samples, 0), fixed_delay, engine.filters.weights)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_locate": None}

    def load_kernels(self) -> None:
        """They are needed in mid-stream, where nothing may compile."""
        self._locate = kernel(jumps.locate, self._path.jumps, self._path.analysis, 0, 0)
        self.engine.regressor(self._path)

    @property
    def knows_path(self) -> bool:
        return self._kept is not None

    def known_path(self) -> tuple[np.ndarray, int]:
        """The last good response from the first tap on, shaped (channels, samples), and the index of its lag 0."""
        assert self._kept is not None
        weights, channels = unpack(self._kept), len(self._path.intake.reference)
        responses = [self.engine.impulse_response(weights[:, c :: self.engine.filters.inputs]) for c in range(channels)]
        return np.array([response for response, _ in responses]), responses[0][1]

    def follow_player(self, later: float, was_lost: bool) -> None:
        """The reference's past has been rewritten, and its echo comes so many samples later than it did."""
        path, place = self._path, self._path.placement
        self.scout.search.forget()
        clear(path.traces.reference)
        if was_lost and self._kept is not None:
            path.presence.found = True
            self._jump(max(place.shift + later, 0.0), 1.0, self._kept)
        elif place.placed:
            place.place(max(place.shift + later, 0.0), place.delay + later)
            self.engine.filters.replace_regressor(self.engine.regressor(path))

    def handle(self, request: int, frozen: bool) -> None:
        place = self._path.placement
        if request == hop.LOOK:
            self._look(frozen)
        elif request == hop.OUT_OF_RANGE:
            self._place(place.shift, place.delay, self.engine.filters.weights)
            self._path.steering.shake(SHAKE_AFTER_JUMP)
        elif request == hop.KEEP_WEIGHTS and not frozen:
            self.keep()
        elif request == hop.SEARCH_JUMP and not frozen:
            is_wide = (self._searches + 1) % jumps.FAR_STRIDE == 0
            self._follow_jump(place.shift, jumps.FAR_HOPS if is_wide else jumps.NEAR_HOPS)

    def _look(self, frozen: bool) -> None:
        place = self._path.placement
        advice = self.scout.advise(isinstance(self.engine, SubbandEngine) and place.automatic and not place.second)
        if frozen:
            return
        if advice.unlearn:
            self._unlearn()
        elif advice.add is not None:
            self._add_second(advice.add)
        elif advice.move_to is not None:
            if place.second:
                self._keep_one(0)
            if not self._follow_jump(advice.move_to - self._kept_lead, jumps.NEAR_HOPS):
                self._move(advice.move_to)
        elif place.second:
            self._second_looks += 1
            powers = np.sum(abs(self._weights_by_place()[JUDGED_BANDS]) ** 2, axis=(0, 1, 3))
            if self._second_looks > LEARNING_LOOKS and powers.min() < FAINT_LOUDSPEAKER * powers.sum():
                self._keep_one(int(powers.argmax()))

    def _unlearn(self) -> None:
        path, place, weights = self._path, self._path.placement, self.engine.filters.weights
        if self._kept is None or place.delay < 0:
            self._kept = None
            path.presence.deny()
        self._place(place.shift, place.delay, np.zeros_like(weights) if self._kept is None else unpack(self._kept))
        path.steering.reopen() if self._kept is None else path.steering.shake(SHAKE_AFTER_JUMP)

    def _weights_by_place(self) -> np.ndarray:
        """Shaped (bands, taps, places, channels)."""
        weights = self.engine.filters.weights
        return weights.reshape(len(weights), -1, len(self._path.placement.offsets()), len(self._path.intake.reference))

    def _replace_filters(self, inputs: int) -> None:
        assert isinstance(self.engine, SubbandEngine)
        path, place = self._path, self._path.placement
        self.engine, self._kept = self.engine.with_inputs(inputs), None
        path.analysis.aim(len(place.offsets()), place.second)
        path.replace(engine=Engine.of(self.engine.filters, self._bank))

    def _rebuild(self, weights: np.ndarray, second: float) -> None:
        """With filters for one place or two. Each place has a whole tail, so only a second loudspeaker costs more."""
        place = self._path.placement
        place.second, self._second_looks = second, 0
        self._replace_filters(weights[0, 0].size)
        self._place(place.shift, place.delay, weights.reshape(len(weights), -1))

    def set_width(self, channels: int) -> None:
        """Go on with one channel of the reference, or with two that have so far been the same."""
        path, places, old = self._path, len(self._path.placement.offsets()), self.engine.filters
        assert isinstance(self.engine, SubbandEngine)
        weights, regressor = (
            rows.reshape(len(rows), -1, places, 3 - channels) for rows in (old.weights, old.regressor)
        )
        weights = np.repeat(weights.sum(axis=3, keepdims=True) / channels, channels, axis=3)
        path.intake.replace(reference=np.repeat(as_array(path.intake.reference)[:1], channels, axis=0))
        path.analysis.replace(past=np.repeat(as_array(path.analysis.past)[:, :1], channels, axis=1))
        self._replace_filters(places * channels)
        path.replace(jumps=jumps.Jumps.of(self.engine.filters.length // places))
        regressor = np.repeat(regressor[..., :1], channels, axis=3)
        self.engine.filters.restart(*(rows.reshape(len(rows), -1) for rows in (weights, regressor)))
        path.steering.shake(SHAKE_AFTER_MOVE if channels > 1 else SHAKE_AFTER_JUMP)

    def _add_second(self, delay: float) -> None:
        place, weights = self._path.placement, self._weights_by_place()
        second = max(round(delay - place.delay), -round(place.shift)) or 1
        self._rebuild(np.concatenate([weights, np.zeros_like(weights)], axis=2), second)
        self._path.steering.reopen()

    def _keep_one(self, which: int) -> None:
        place, weights = self._path.placement, self._weights_by_place()
        place.place(max(place.shift + which * place.second, 0.0), place.delay + which * place.second)
        self._rebuild(weights[:, :, which : which + 1], 0.0)
        self._path.steering.shake(SHAKE_AFTER_MOVE)

    def keep(self) -> None:
        place = self._path.placement
        self._kept, self._kept_lead = self.engine.filters.stored_weights(), place.delay - place.shift
        self._kept_level, self._searches = self._path.refit.level, 0

    def _search(self, kept: np.ndarray, shift: float, reach: int) -> tuple[float, float, float]:
        """The best shift in samples, its fit, and the running filter's."""
        path, place = self._path, self._path.placement
        if not self._searches:
            path.jumps.look_for(self.engine.band_weights(unpack(kept)))
        self._searches += 1
        here = min(round(shift / place.hop) + LEAD_HOPS, place.lags - 1)
        first = max(here - reach, 0)
        stop = min(first + 2 * reach if reach == jumps.FAR_HOPS else max(here, 0) + reach, place.lags - 1) + 1
        hops, *fits = self._locate(path.jumps, path.analysis, first, stop)
        return hops * place.hop, fits[0], fits[1]

    def _shift(self, shift: float) -> None:
        """Move the reference, and leave the weights and P as they are."""
        self._path.placement.place(shift, shift + self._kept_lead)
        self.engine.filters.replace_regressor(self.engine.regressor(self._path))

    def _follow_jump(self, around: float, reach: int) -> bool:
        place = self._path.placement
        if self._kept is None or place.second or not place.automatic:
            return False
        shift, fit, running_fit = self._search(self._kept, around, reach)
        if not fit > max(jumps.LEAST_FIT, running_fit + jumps.FIT_MARGIN):
            return False
        if shift + self._kept_lead < -SAME_TIME_S * self._bank.rate and not self._path.watch.is_late:
            return False  # the user's own voice may fit there too, and only the account can tell
        if abs(shift - place.shift) > SMALLEST_JUMP_HOPS * place.hop:
            self.scout.search.forget()
        self._jump(shift, fit, self._kept)
        return True

    def _jump(self, shift: float, fit: float, kept: np.ndarray) -> None:
        path, delay = self._path, shift + self._kept_lead
        if path.steering.assisting or shift < 0:
            self._place(shift, delay, unpack(kept) * (path.refit.level / self._kept_level))
            path.steering.shake(SHAKE_AFTER_JUMP + (1 - fit) ** 2)
            path.gauge.note_jump()
        else:  # the weights and P are the law's business
            self._shift(shift)
        path.jumps.note_jump()

    def _move(self, delay: float) -> None:
        """Centre the filter on a delay. Weights that work go along."""
        path, present, step = self._path, self._path.placement.shift, self.engine.tap_samples
        weights, shift = self.engine.filters.weights, max(round(delay) - self.engine.lead_samples, 0)
        if path.presence.healthy:
            taps = max(round((shift - present) / step), -int(present // step))
            self._place(present + taps * step, delay, self._rolled(weights, taps))
            path.steering.shake(SHAKE_AFTER_MOVE)
        else:
            self._place(shift, delay, np.zeros_like(weights))
            path.steering.reopen()

    def _rolled(self, weights: np.ndarray, taps: int) -> np.ndarray:
        """The same response, for a reference that is delayed by so many more taps."""
        places = min(abs(taps) * self.engine.filters.inputs, weights.shape[1])
        padded = np.pad(weights, ((0, 0), (places, places)))
        return padded[:, 2 * places :] if taps > 0 else padded[:, : weights.shape[1]]

    def _place(self, shift: float, delay: float, weights: np.ndarray) -> None:
        place, step = self._path.placement, self.engine.tap_samples
        most = (place.lags - 1) * place.hop
        taps = math.ceil(-shift / step) if shift < 0 else min(math.floor((most - shift) / step), 0)
        place.place(shift + taps * step, delay)
        self.engine.filters.restart(self._rolled(weights, taps), self.engine.regressor(self._path))
