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
        self._locate = kernel(jumps.locate, self._path.jumps, self._path.analysis, 0, 0)
        self._engine.regressor(self._path)

    def handle(self, request: int) -> None:
        place = self._path.placement
        if request == hop.KEEP_WEIGHTS:
            self._kept, self._kept_lead = self._engine.filters.stored_weights(), place.delay - place.shift
            self._kept_level, self._searches = self._path.refit.level, 0
        elif request == hop.OUT_OF_RANGE:
            self._place(place.shift, place.delay, self._engine.filters.weights)
            self._path.steering.shake(SHAKE_AFTER_JUMP)
        elif not self._follow_jump(request == hop.MOVE) and request == hop.MOVE:
            self._move()

    def _follow_jump(self, everywhere: bool) -> bool:
        path, place = self._path, self._path.placement
        if self._kept is None or not place.automatic:
            return False
        if not self._searches:
            path.jumps.look_for(self._engine.band_weights(unpack(self._kept)))
        self._searches += 1
        here = round(place.shift / place.hop) + LEAD_HOPS
        reach = place.lags if everywhere or self._searches % jumps.FAR_STRIDE == 0 else jumps.NEAR_HOPS
        hops, fit = self._locate(path.jumps, path.analysis, max(here - reach, 0), min(here + reach + 1, place.lags))
        if fit:
            if abs(hops - place.shift / place.hop) > SMALLEST_JUMP_HOPS:
                path.correlator.forget()
            self._jump(hops * place.hop, fit, self._kept)
        return fit > 0

    def _jump(self, shift: float, fit: float, kept: np.ndarray) -> None:
        path, delay = self._path, shift + self._kept_lead
        if path.steering.assisting or shift < 0:
            self._place(shift, delay, unpack(kept) * (path.refit.level / self._kept_level))
            path.steering.shake(SHAKE_AFTER_JUMP + (1 - fit) ** 2)
            path.gauge.note_jump()
        else:  # the weights and P are the law's business
            path.placement.place(shift, delay)
            self._engine.filters.replace_regressor(self._engine.regressor(path))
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
