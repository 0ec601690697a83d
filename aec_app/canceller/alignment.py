"""Moves the reference under the filter, on the rare hops that call for it, and keeps what was learned."""

import math

import numpy as np

from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, pack, zeros

from . import adaptation, jumps, stages
from .filterbank import SPEECH_GROUPS
from .fullband import FullbandEngine
from .subband import LEAD_HOPS, SubbandEngine

SHAKE_AFTER_JUMP = 0.02  # share of the path's power by which the kept weights may be off
SHAKE_AFTER_MOVE = 0.3
SMALLEST_JUMP_HOPS = 0.5  # a smaller one leaves the correlator's sums nearly right


class Aligner:
    def __init__(self, engine: SubbandEngine | FullbandEngine, fixed_delay: float | None) -> None:
        self._engine, self._memory, self._state = engine, engine.memory, engine.memory.state[0]
        self._kept: np.ndarray | None = None
        self._kept_lead = 0.0
        self._echo = zeros((len(self._memory.lag_scores) + jumps.FRAMES, SPEECH_GROUPS), BANDS.number)
        self._state["automatic"] = fixed_delay is None
        if fixed_delay is not None:
            self._place(max(round(fixed_delay) - engine.lead_samples, 0), fixed_delay, engine.filters.weights)
            self._state["placed"] = True

    def compile(self) -> None:
        self._locate(self._engine.filters.weights)
        self._engine.regressor()

    def handle(self, event: int) -> None:
        state = self._state
        if event == stages.KEEP_WEIGHTS:
            self._kept, self._kept_lead = self._engine.filters.weights, state["delay"] - state["shift"]
        elif event == stages.OUT_OF_RANGE:
            self._place(state["shift"], state["delay"], self._engine.filters.weights)
            state["shake"] = SHAKE_AFTER_JUMP
        elif not self._follow_jump() and event == stages.MOVE:
            self._move()

    def _locate(self, weights: np.ndarray) -> tuple[float, float]:
        plain = self._engine.band_weights(weights)[: SPEECH_GROUPS * WIDTH]
        stored = zeros((SPEECH_GROUPS, plain.shape[1]), BANDS.number)
        pack(stored, plain)
        return jumps.locate(self._memory, stored, self._echo, LEAD_HOPS)

    def _follow_jump(self) -> bool:
        state = self._state
        if self._kept is None or not state["automatic"]:
            return False
        shift, fit = self._locate(self._kept)
        if fit:
            if abs(shift - state["shift"]) > SMALLEST_JUMP_HOPS * state["hop"]:
                self._memory.correlation[...] = np.zeros((), BANDS.number)
            self._place(shift, shift + self._kept_lead, self._kept)
            state["shake"], state["suspicion"], state["misfit_sum"] = SHAKE_AFTER_JUMP + (1 - fit) ** 2, 0, 0.0
            self._memory.past_mic[:, 1] = self._memory.past_mic[:, 0]  # the old failure is no case for a new search
        return fit > 0

    def _move(self) -> None:
        """Centre the filter on the correlator's delay. Weights that work go along."""
        state, step = self._state, self._engine.tap_samples
        weights, delay = self._engine.filters.weights, max(state["candidate"], 0.0)
        shift = max(round(delay) - self._engine.lead_samples, 0)
        if state["healthy"]:
            taps = max(round((shift - state["shift"]) / step), -int(state["shift"] // step))
            self._place(state["shift"] + taps * step, delay, self._rolled(weights, taps))
            state["shake"] = SHAKE_AFTER_MOVE
        else:
            self._place(shift, delay, np.zeros_like(weights))
            state["opening_hops"] = adaptation.OPENING_HOPS
        state["placed"], state["agreements"] = True, 0

    def _rolled(self, weights: np.ndarray, taps: int) -> np.ndarray:
        """The same response, for a reference that is delayed by so many more taps."""
        places = min(abs(taps) * len(self._memory.reference), weights.shape[1])
        padded = np.pad(weights, ((0, 0), (places, places)))
        return padded[:, 2 * places :] if taps > 0 else padded[:, : weights.shape[1]]

    def _place(self, shift: float, delay: float, weights: np.ndarray) -> None:
        state, step = self._state, self._engine.tap_samples
        most = (len(self._memory.lag_scores) - 1) * state["hop"]
        taps = math.ceil(-shift / step) if shift < 0 else min(math.floor((most - shift) / step), 0)
        state["shift"], state["delay"] = shift + taps * step, delay
        state["lead_hops"] = min(max(round((delay - state["shift"]) / state["hop"]), 0), LEAD_HOPS)
        self._engine.filters.restart(self._rolled(weights, taps), self._engine.regressor())
