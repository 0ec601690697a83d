"""Moves the reference under the filter, on the rare hops that call for it, and keeps what was learned."""

import math

import numpy as np

from filters.kernels.jit import kernel
from filters.kernels.layout import unpack

from .. import hop
from ..engines.engine import LEAD_HOPS
from ..engines.fullband import FullbandEngine
from ..engines.subband import SubbandEngine
from . import jumps

SHAKE_AFTER_JUMP = 0.02  # share of the path's power by which the kept weights may be off
SHAKE_AFTER_MOVE = 0.3
SMALLEST_JUMP_HOPS = 0.5  # a smaller one leaves the correlator's sums nearly right


class Aligner:
    def __init__(self, path: hop.Path, engine: SubbandEngine | FullbandEngine, fixed_delay: float | None) -> None:
        self._path, self._engine = path, engine
        self._kept: np.ndarray | None = None
        self._kept_lead, self._kept_level, self._searches = 0.0, 1.0, 0
        if fixed_delay is not None:
            self._place(max(round(fixed_delay) - engine.lead_samples, 0), fixed_delay, engine.filters.weights)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_locate": None}

    def load_kernels(self) -> None:
        """They are needed in mid-stream, where nothing may compile."""
        self._locate = kernel(jumps.locate, self._path.jumps, self._path.analysis, 0, 0, False)
        self._engine.regressor(self._path)

    def expect_new_delay(self) -> None:
        if self._path.presence.found and self._path.placement.automatic:
            self._keep()
            self._path.seeker.begin()
            self._path.correlator.forget()

    def handle(self, request: int) -> None:
        place = self._path.placement
        if request == hop.KEEP_WEIGHTS:
            self._keep()
        elif request == hop.SEEK:
            self._seek()
        elif request == hop.OUT_OF_RANGE:
            self._place(place.shift, place.delay, self._engine.filters.weights)
            self._path.steering.shake(SHAKE_AFTER_JUMP)
        elif not self._follow_jump(request == hop.MOVE) and request == hop.MOVE:
            self._move()

    def _keep(self) -> None:
        place = self._path.placement
        self._kept, self._kept_lead = self._engine.filters.stored_weights(), place.delay - place.shift
        self._kept_level, self._searches = self._path.refit.level, 0

    def _search(self, kept: np.ndarray, reach: int, closely: bool) -> tuple[float, float, float]:
        """The best shift in samples, its fit, and the running filter's."""
        path, place = self._path, self._path.placement
        if not self._searches:
            path.jumps.look_for(self._engine.band_weights(unpack(kept)))
        self._searches += 1
        here = min(round(place.shift / place.hop) + LEAD_HOPS, place.lags - 1)
        hops, *fits = self._locate(
            path.jumps, path.analysis, max(here - reach, 0), min(here + reach + 1, place.lags), closely
        )
        return hops * place.hop, fits[0], fits[1]

    def _seek(self) -> None:
        """The filters have been still since the utterance began, so only the reference has to move."""
        assert self._kept is not None
        shift, fit, running_fit = self._search(self._kept, jumps.NEAR_HOPS, closely=True)
        if fit > max(jumps.LEAST_FIT, running_fit):
            if shift < 0:
                self._place(shift, shift + self._kept_lead, unpack(self._kept))
                self._path.steering.shake(SHAKE_AFTER_JUMP)
            else:
                self._shift(shift)
            self._path.gauge.note_jump()
        if running_fit > jumps.SURE_FIT:
            self._path.seeker.end()

    def _shift(self, shift: float) -> None:
        """Move the reference, and leave the weights and P as they are."""
        self._path.placement.place(shift, shift + self._kept_lead)
        self._engine.filters.replace_regressor(self._engine.regressor(self._path))

    def _follow_jump(self, everywhere: bool) -> bool:
        path, place = self._path, self._path.placement
        if self._kept is None or not place.automatic:
            return False
        is_wide = everywhere or (self._searches + 1) % jumps.FAR_STRIDE == 0
        shift, fit, running_fit = self._search(self._kept, place.lags if is_wide else jumps.NEAR_HOPS, closely=False)
        if not fit > max(jumps.LEAST_FIT, running_fit + jumps.FIT_MARGIN):
            return False
        if abs(shift - place.shift) > SMALLEST_JUMP_HOPS * place.hop:
            path.correlator.forget()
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

    def _move(self) -> None:
        """Centre the filter on the correlator's delay. Weights that work go along."""
        path, present, step = self._path, self._path.placement.shift, self._engine.tap_samples
        weights, delay = self._engine.filters.weights, max(path.correlator.candidate, 0.0)
        shift = max(round(delay) - self._engine.lead_samples, 0)
        if path.presence.healthy:
            taps = max(round((shift - present) / step), -int(present // step))
            self._place(present + taps * step, delay, self._rolled(weights, taps))
            path.steering.shake(SHAKE_AFTER_MOVE)
        else:
            self._place(shift, delay, np.zeros_like(weights))
            path.steering.reopen()
        path.correlator.note_move()

    def _rolled(self, weights: np.ndarray, taps: int) -> np.ndarray:
        """The same response, for a reference that is delayed by so many more taps."""
        places = min(abs(taps) * self._engine.filters.inputs, weights.shape[1])
        padded = np.pad(weights, ((0, 0), (places, places)))
        return padded[:, 2 * places :] if taps > 0 else padded[:, : weights.shape[1]]

    def _place(self, shift: float, delay: float, weights: np.ndarray) -> None:
        place, step = self._path.placement, self._engine.tap_samples
        most = (place.lags - 1) * place.hop
        taps = math.ceil(-shift / step) if shift < 0 else min(math.floor((most - shift) / step), 0)
        place.place(shift + taps * step, delay)
        self._engine.filters.restart(self._rolled(weights, taps), self._engine.regressor(self._path))
