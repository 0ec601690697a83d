"""The memory of many independent filters that run one algorithm. Both engines are built on it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from . import control, driver
from .algorithm import Algorithm, CompiledAlgorithm
from .kernels.jit import helper, specialised
from .kernels.layout import COMPLEX, Layout, pack, unpack, zeros
from .kernels.maths import Number
from .parameters import check_all, with_defaults

DEFAULT_DECAY_DB = 30.0  # over the whole filter
LEAD_RISE = 8.0  # power ratio of neighbouring taps before the direct sound
LEAST_WIDTH = 16  # a work vector also serves as a list with one entry a layer


@helper
def _hand_over(c: driver.Channel, error: Number) -> None:
    c.work[0, 0] = control.careful_step(c) * error


class _PlainLaw(CompiledAlgorithm):
    """The compiled half of a NumPy algorithm: it leaves the controlled error for `update`."""

    run = driver.drive(control.start_without_p, control.project_without_p, _hand_over)

    @staticmethod
    def storage(taps: int, values: dict[str, Any]) -> tuple[int, int]:
        return 1, 0


class Bank:
    """Groups of channels, each group as wide as the layout and with a length of its own.

    `noise_memory` turns adaptation control on, which the caller then steers through `commands`.
    Several `inputs` share a regressor, interleaved. The direct sound is expected at tap `lead`.
    """

    def __init__(
        self, algorithm: type[Algorithm], parameters: Mapping[str, Any], layout: Layout, taps: Sequence[int],
        *, inputs: int = 1, noise_memory: float | None = None, decay: float | None = None, lead: int = 0,
    ) -> None:  # fmt: skip
        self.algorithm, self.layout, self.inputs = algorithm, layout, inputs
        self.length, groups = max(taps) * inputs, len(taps)
        given = check_all(algorithm.name, algorithm.parameters, parameters)
        self.values = with_defaults(algorithm.parameters, given, self.length, noise_memory is not None)
        law = algorithm if issubclass(algorithm, CompiledAlgorithm) else _PlainLaw
        self._run, self._is_plain = law.run, law is _PlainLaw
        rows, elements = law.storage(self.length, self.values)
        width = max(self.length, LEAST_WIDTH)
        self.vectors = zeros((groups, driver.WORK + rows, width), layout.number)
        self._reals = zeros((groups, driver.REAL_ROWS, width), layout.real)
        self._matrices = zeros((groups, elements), layout.number)
        self._states = zeros(groups, layout.record((*driver.STATE_FIELDS, *law.fields)))
        self._no_history = zeros((0, 0), layout.number)
        self.commands = zeros(groups, layout.record(driver.COMMAND_FIELDS))
        self.report_type = layout.record(driver.REPORT_FIELDS, ["error"])
        self.counters = np.zeros(groups, [(name, np.int64) for name in driver.COUNTER_FIELDS])
        self.counters["taps"] = np.asarray(taps) * inputs

        settings = {"delta": 1.0} | ({} if self._is_plain else self.values)
        settings |= {"controlled": noise_memory is not None, "adapting": True, "noise_memory": noise_memory}
        settings |= {"given_noise": self.values.get("noise_power"), "inputs": inputs}
        row = tuple(math.nan if value is None else value for value in settings.values())
        self.settings = np.array([row], [(name, np.float64) for name in settings])

        lengths = np.repeat(taps, layout.width)[:, None]
        self._in_use = np.arange(width) // inputs < lengths
        age = np.arange(width) // inputs - lead
        decay = self.values.get("decay") or decay or 10 ** (-DEFAULT_DECAY_DB / 10 / max(taps))
        profile = decay ** np.maximum(age, 0) * LEAD_RISE ** np.minimum(age, 0.0) * self._in_use
        pack(self._reals[:, driver.PROFILE], profile / profile.sum(axis=1, keepdims=True))
        self.reset()

    def reset(self) -> None:
        for array in (self.vectors, self._states, self.commands, self._reals[:, driver.SLACK :]):
            array[...] = np.zeros((), array.dtype)
        self.counters["updates"] = self.counters["head"] = 0
        pack(self._states["forgetting"], np.ones(len(self._in_use)))
        self._plain = self.algorithm(len(self._in_use), self.length, **self.values)

    @property
    def _memory(self) -> tuple[np.ndarray, ...]:
        return self.vectors, self._reals, self._matrices, self._states, self.settings, self.counters

    def bind(self, x: np.ndarray, d: np.ndarray, reports: np.ndarray) -> Callable[[], None]:
        """`process` for a caller that refills the same arrays, with less overhead."""
        if self._is_plain:
            return partial(self.process, x, d, reports)
        arguments = x, d, reports, self.commands, self._no_history, *self._memory
        return partial(specialised(self._run, *arguments), *arguments)

    def process(self, x: np.ndarray, d: np.ndarray, reports: np.ndarray, history: np.ndarray | None = None) -> None:
        """Adapt to x (samples, inputs, groups) and d (samples, groups), and fill `reports`, shaped as d."""
        if history is None:
            history = self._no_history
        memory = self._memory
        if not self._is_plain:
            self._run(x, d, reports, self.commands, history, *memory)
            return
        for n in range(len(d)):
            now = slice(n, n + 1)
            self.vectors[:, driver.WORK] = np.zeros((), self.layout.number)
            self._run(x[now], d[now], reports[now], self.commands, self._no_history, *memory)
            if self.settings["adapting"][0]:
                self._update_plain(reports[n])
            if len(history):
                history[n] = self.weights[0]

    def _update_plain(self, report: np.ndarray) -> None:
        weights, channels = self.weights, len(self._in_use)
        self._plain.update(weights, self._read(driver.X), unpack(self.vectors[:, driver.WORK, 0]))
        self._write(driver.W, weights)
        pack(report["forgetting"], np.broadcast_to(self._plain.forgetting, channels))
        pack(report["trace"], np.broadcast_to(self._plain.trace, channels))

    @property
    def weights(self) -> np.ndarray:
        """A copy, shaped (channels, taps)."""
        return self._read(driver.W)

    def restart(self, weights: np.ndarray, x: np.ndarray) -> None:
        """Go on from these weights and this regressor, with P as at the start."""
        self._write(driver.W, weights)
        self._write(driver.X, x)
        self._states["running"] = np.zeros((), self.layout.real)

    def as_complex(self) -> "Bank":
        """A single real filter, with all that it has learned, as a complex one."""
        twin = Bank(self.algorithm, self.values, COMPLEX, [self.length])
        for name in ("vectors", "_matrices", "_states", "counters"):
            getattr(twin, name)[...] = getattr(self, name)
        twin._reals, twin._plain = self._reals, self._plain
        return twin

    def _read(self, row: int) -> np.ndarray:
        return unpack(self.vectors[:, row, : self.length])

    def _write(self, row: int, values: np.ndarray) -> None:
        pack(self.vectors[:, row, : self.length], values * self._in_use[:, : self.length])
