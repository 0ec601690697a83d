"""The memory of many independent filters that run one algorithm. Both engines are built on it."""

import ctypes
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import control, driver
from .algorithm import Algorithm, CompiledAlgorithm
from .channel import Channel, Counters, Plain
from .driver import Exchange, Memory
from .kernels.jit import Kernel, declare, helper, load
from .kernels.layout import COMPLEX, Layout, Number, clear, pack, unpack, zeros
from .kernels.state import invoke
from .kernels.vectors import View, as_array
from .parameters import Values, check_all, with_defaults
from .plugins import Supervisor

DEFAULT_DECAY_DB = 30.0  # over the whole filter
LEAD_RISE = 8.0  # power ratio of neighbouring taps before the direct sound
# Where the law tracks alone, this share of the echo counts as noise in a sample's weight. Or a few loud,
# clean samples would outweigh all that follows, whatever the law forgets.
MODEL_ERROR_ALONE = 0.01


@helper
def _hand_over(c: Plain, error: Number) -> None:
    c.work[0][0] = control.careful_step(c) * error


class _PlainLaw(CompiledAlgorithm):
    """The compiled half of a NumPy algorithm: it leaves the controlled error for `update`."""

    has_p = False
    run = driver.drive(control.start_without_p, control.project_without_p, _hand_over)

    @staticmethod
    def storage(taps: int, values: Values) -> tuple[int, int]:
        return 1, 0


def _gather(stored: View[object], indices: np.ndarray) -> np.ndarray:
    return as_array(stored).take(indices)


def _scatter(stored: View[object], indices: np.ndarray, plain: np.ndarray) -> None:
    array = as_array(stored)
    pack(packed := np.empty(indices.shape, array.dtype), plain)
    array.put(indices, packed)


class Control(NamedTuple):
    noise_memory: float  # a sample
    least_information: float  # xᴴPx/R below which a sample is skipped
    hop_updates: int
    law_alone: bool  # the caller will add no process noise


class Bank:
    """Groups of channels, each group as wide as the layout and with a length of its own.

    `controlled` turns adaptation control on, which the caller then steers through commands.
    Several `inputs` share a regressor, interleaved. The direct sound is expected at tap `lead`.
    `level` is the input's RMS, by which some parameters are scaled.
    """

    def __init__(
        self, algorithm: type[Algorithm], parameters: Mapping[str, object], layout: Layout, taps: Sequence[int],
        *, inputs: int = 1, controlled: Control | None = None, decay: float | None = None, lead: int = 0,
        level: float = 1.0,
    ) -> None:  # fmt: skip
        self.algorithm, self.layout, self.inputs, self.level = algorithm, layout, inputs, level
        self.length, groups = max(taps) * inputs, len(taps)
        given = check_all(algorithm.name, algorithm.parameters, parameters)
        self._law = algorithm if issubclass(algorithm, CompiledAlgorithm) else _PlainLaw
        self.is_plain = self._law is _PlainLaw
        if controlled and controlled.law_alone:
            given = self._law.defaults_alone(self.length, controlled.hop_updates) | given
        self.values = with_defaults(algorithm.parameters, given, self.length, controlled is not None)
        lengths = np.asarray(taps) * inputs
        rows, places = driver.WORK + self._law.storage(self.length, self.values)[0], self._places(lengths)

        scaled = self.values | {
            each.name: value * level**each.level_exponent
            for each in algorithm.parameters
            if each.level_exponent and (value := self.values[each.name])
        }
        settings: Values = {"delta": 1.0} | ({} if self.is_plain else scaled)
        settings |= {
            "controlled": controlled is not None,
            "noise_memory": controlled.noise_memory if controlled else None,
        }
        settings |= {"least_information": controlled.least_information if controlled and self._law.has_p else 0.0}
        settings |= {"given_noise": self.values.get("noise_power"), "inputs": inputs}
        settings |= {"model_error": MODEL_ERROR_ALONE if controlled and controlled.law_alone else 0.0}
        row = tuple(math.nan if value is None else value for value in settings.values())
        self._memory = memory = Memory(
            vectors=zeros(rows * int(places["width"].sum()) + 1, layout.number),  # the last stands for unused taps
            rows=rows,
            scratch=zeros(self.length, layout.number),
            reals=zeros(driver.REAL_ROWS * int(places["width"].sum()) + 1, layout.real),
            matrices=zeros(int(places["elements"].sum()), layout.number),
            places=places,
            states=zeros(groups, layout.of(self._law.state)),
            counters=zeros(groups, layout.of(Counters)),
            settings=np.array([row], [(name, np.float64) for name in settings]),
        )
        counters = as_array(memory.counters)
        counters["taps"] = lengths
        counters["first_layer"], counters["layers"] = self._law.layers(self.values)

        self._in_use = np.arange(self.length) < np.repeat(lengths, layout.width)[:, None]
        self._x_and_w = self._indices(driver.X, rows), self._indices(driver.W, rows)
        self._handed_over = self._indices(driver.WORK, rows, 1)[:, 0]
        age = np.arange(self.length) // inputs - lead
        decay = self.values.get("decay") or decay or 10 ** (-DEFAULT_DECAY_DB / 10 / max(taps))
        profile = decay ** np.maximum(age, 0) * LEAD_RISE ** np.minimum(age, 0.0) * self._in_use
        _scatter(
            memory.reals, self._indices(driver.PROFILE, driver.REAL_ROWS), profile / profile.sum(axis=1, keepdims=True)
        )
        pack(as_array(memory.states)["forgetting"], np.ones(len(self._in_use)))
        self._plain = Supervisor(algorithm, len(self._in_use), self.length, scaled)

    def _places(self, lengths: np.ndarray) -> np.ndarray:
        places = zeros(len(lengths), self.layout.of(driver.Place))
        # A work vector also serves as a list with one entry a layer.
        places["width"] = np.maximum(lengths, self._law.layers(self.values)[1])
        places["elements"] = [self._law.storage(length, self.values)[1] for length in lengths]
        places["widths_before"] = np.cumsum(places["width"]) - places["width"]
        places["first_element"] = np.cumsum(places["elements"]) - places["elements"]
        return places

    def _indices(self, row: int, rows: int, count: int | None = None) -> np.ndarray:
        """Of each group's taps in that row, or of its first so many entries."""
        places, entries = as_array(self._memory.places)[:, None], np.arange(count or self.length)
        is_used = entries < (count or as_array(self._memory.counters)["taps"][:, None])
        return np.where(is_used, rows * places["widths_before"] + row * places["width"] + entries, -1)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "kernel"}

    @cached_property
    def kernel(self) -> Kernel:
        return declare(self._law.run, self._memory, self.exchange(0), by_address=True)

    def exchange(self, samples: int, keep_weights: bool = False) -> Exchange:
        """Room for so many samples, to be filled and given to `process`."""
        return Exchange.of(self.layout, samples, self.inputs, len(self._memory.states), self.length * keep_weights)

    def exchange_of_rows(self, samples: int, keep_weights: bool = False) -> Exchange:
        """As `exchange`, with a whole regressor for each sample."""
        as_array(self._memory.counters)["has_any_rows"] = 1
        return Exchange.of(self.layout, samples, self.length, len(self._memory.states), self.length * keep_weights)

    def entry(self) -> tuple[int, int]:
        """Lets another kernel run the law, once it is loaded. For a NumPy algorithm, `finish_sample` has to follow."""
        return ctypes.addressof(self.kernel.slot), self._memory.address

    def process(self, io: Exchange) -> None:
        load(self.kernel)
        if not self.is_plain:
            invoke(self, io)
            return
        for n in range(len(io.d)):
            io.first, io.stop = n, n + 1
            invoke(self, io)
            self.finish_sample(io)
            if len(io.history):
                as_array(io.history)[n] = self.weights[0]

    def finish_sample(self, io: Exchange) -> None:
        """The NumPy half of an algorithm."""
        if not io.adapting:
            return
        weights, handed_over = self.weights, self._handed_over
        error = unpack(_gather(self._memory.vectors, handed_over))
        _scatter(self._memory.vectors, handed_over, np.zeros_like(error))
        self._plain.update(weights, self._read(driver.X), error)
        self._write(driver.W, weights)
        for name in ("forgetting", "trace"):
            for records in (as_array(self._memory.states), as_array(io.reports)[io.first]):
                pack(records[name], np.broadcast_to(getattr(self._plain.law, name), len(self._in_use)))

    @property
    def weights(self) -> np.ndarray:
        """A copy, shaped (channels, taps)."""
        return self._read(driver.W)

    @property
    def regressor(self) -> np.ndarray:
        return self._read(driver.X)

    @property
    def resets(self) -> int:
        return int(as_array(self._memory.counters)["resets"].sum())

    @property
    def inverse_correlation(self) -> np.ndarray | None:
        """P of a single filter, if its law has one."""
        if not self._law.has_p:
            return None
        memory = self._memory
        state, counters, settings = (
            as_array(each).view(np.recarray)[0] for each in (memory.states, memory.counters, memory.settings)
        )
        if not state.running:
            return np.eye(self.length) / settings.delta
        vectors = as_array(memory.vectors)[:-1].reshape(memory.rows, -1)
        x, w, *_ = vectors[:, : self.length]
        profile, slack, spare = as_array(memory.reals)[:-1].reshape(driver.REAL_ROWS, -1)[:, : self.length]
        channel = Channel(
            x,
            w,
            vectors[driver.WORK :],
            memory.scratch,
            memory.matrices,
            profile,
            slack,
            spare,
            state,
            counters,
            settings,
        )
        return self._law.inverse_correlation(channel)

    @property
    def added_variance(self) -> np.ndarray:
        """What the last update gave each weight's P, shaped as they are."""
        return unpack(_gather(self._memory.reals, self._indices(driver.SLACK, driver.REAL_ROWS)))

    @property
    def spread(self) -> np.ndarray:
        """Each channel's tr(P)/M."""
        return unpack(as_array(self._memory.states)["spread"])

    @property
    def layer_errors(self) -> np.ndarray:
        """For a law with layers: the power of the error after each, shaped (channels, layers)."""
        first, count = self._law.layers(self.values)
        if not count:
            return np.zeros((len(self._in_use), 0))
        indices = self._indices(driver.WORK + first + count, self._memory.rows, count)
        return unpack(_gather(self._memory.vectors, indices)).real

    def stored_weights(self) -> np.ndarray:
        """A copy that `unpack` turns into `weights`. It is much quicker to take."""
        return _gather(self._memory.vectors, self._x_and_w[driver.W])

    def replace_regressor(self, x: np.ndarray) -> None:
        self._write(driver.X, x)

    def restart(self, weights: np.ndarray, x: np.ndarray) -> None:
        """Go on from these weights and this regressor, with P as at the start."""
        self._write(driver.W, weights)
        self.replace_regressor(x)
        clear(as_array(self._memory.states)["running"])

    def as_complex(self) -> "Bank":
        """A single real filter, with all that it has learned, as a complex one."""
        twin = Bank(self.algorithm, self.values, COMPLEX, [self.length], level=self.level)
        for name in ("vectors", "reals", "matrices", "states", "counters"):
            getattr(twin._memory, name)[...] = getattr(self._memory, name)
        twin._plain = self._plain
        return twin

    def _read(self, row: int) -> np.ndarray:
        return unpack(_gather(self._memory.vectors, self._x_and_w[row]))

    def _write(self, row: int, values: np.ndarray) -> None:
        _scatter(self._memory.vectors, self._x_and_w[row], np.where(self._in_use, values, 0))
