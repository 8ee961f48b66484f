"""The spiking network in your own loop, with a plant or a robot."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _words
from ._result import Spikes, spikes_in
from ._words import Backend, Overrides, PathLike


class Activity:
    """Every spike of one call of `Network.advance`."""

    __slots__ = ("_spikes",)

    def __init__(self, spikes: _native.Spikes) -> None:
        self._spikes = spikes

    def count(self, population: str) -> int:
        """How many spikes the population fired."""
        return self._spikes.count(population)

    def spikes(self, population: str) -> Spikes:
        """The population's spikes, in ms since the network was built."""
        return spikes_in(*self._spikes.of(population))


class Network:
    """The spiking network of a scenario, advanced by hand. The arguments are those of `run`.

    It takes the scenario's `network`, `plasticity`, `seed` and `start_from`. Of the phases, only
    the one that a run's measures describe counts: it gives the number of stimulus fibres, the
    background rate and any lesions. Nothing is written to disk.

    Attributes:
        cells: The size of each population. "mossy" is the nucleus's fibres.
        backend: "cpu" or "gpu".
        adapter: The GPU, or the CPU's instruction set and threads.
    """

    __slots__ = ("_network", "adapter", "backend", "cells")

    def __init__(
        self,
        scenario: PathLike = "okr",
        *,
        overrides: Overrides | None = None,
        seed: int | None = None,
        backend: Backend = "auto",
        adapter: str | int | None = None,
        threads: int | None = None,
    ) -> None:
        device = _words.flags(backend=backend, adapter=adapter, threads=threads)
        self._network = _native.Network(_words.scenario(scenario, overrides, seed) + device)
        self.cells: dict[str, int] = dict(self._network.cells())
        self.backend, self.adapter = self._network.device()

    def advance(self, ms: int, mossy_hz: ArrayLike, climbing_hz: ArrayLike = 0.0) -> Activity:
        """Takes `ms` steps of 1 ms, at most 60,000.

        Each rate is a number or one value for each ms, from 0 to 1000. After Ctrl-C the network
        can go on from `time_ms`, but this call's spikes are not returned.

        Args:
            mossy_hz: Rate of the granule cells' stimulus fibres and of the nucleus's fibres.
            climbing_hz: Rate of the olive's input.
        """
        rates = _rate("mossy_hz", mossy_hz), _rate("climbing_hz", climbing_hz)
        return Activity(self._network.advance(_steps(ms), *rates))

    def learn(self) -> None:
        """Changes the weights as the spikes since the last `learn` or `forget` call for.

        That may be at most 60,000 ms ago. Without this call, nothing learns.
        """
        self._network.learn()

    def forget(self) -> None:
        """Drops the changes that `learn` would make now, as after a probe."""
        self._network.forget()

    @property
    def time_ms(self) -> int:
        """The steps taken so far."""
        return self._network.time_ms()

    @property
    def weights(self) -> NDArray[np.float32]:
        """A read-only copy of each granule cell's weight, from 0 to 1. Assign to change them."""
        return np.frombuffer(bytes(self._network.weights()), np.float32)

    @weights.setter
    def weights(self, values: ArrayLike) -> None:
        each = _each("weights", values, np.float32, self.cells["granule"])
        self._network.set_weights(each)

    @property
    def nucleus_weights(self) -> NDArray[np.float64]:
        """As `weights`, for the nucleus's mossy fibres, from 0 to 60."""
        return np.frombuffer(bytes(self._network.nucleus_weights()), np.float64)

    @nucleus_weights.setter
    def nucleus_weights(self, values: ArrayLike) -> None:
        each = _each("nucleus_weights", values, np.float64, self.cells["mossy"])
        self._network.set_nucleus_weights(each)

    def __repr__(self) -> str:
        size = f"{self.cells['granule']} granule cells"
        return f"<flocculus.Network of {size} on the {self.backend} engine, at {self.time_ms} ms>"


def _steps(ms: object) -> int:
    if isinstance(ms, int | float | np.integer | np.floating) and ms >= 0 and ms % 1 == 0:
        return min(int(ms), sys.maxsize)
    raise ValueError(f"ms: {ms!r} is not allowed; give a whole number at least 0")


def _floats(name: str, values: ArrayLike, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    problem = f"{name}: give a number or a flat list of numbers"
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(problem) from None
    if array.ndim > 1 or array.dtype.kind not in "biuf":
        raise ValueError(problem)
    return array.astype(dtype, copy=False)


def _rate(name: str, rate: ArrayLike) -> float | bytes:
    array = _floats(name, rate, np.float64)
    return array.tobytes() if array.ndim else float(array)


def _each(name: str, values: ArrayLike, dtype: type[np.floating[Any]], count: int) -> bytes:
    array = _floats(name, values, dtype)
    return (array if array.ndim else np.full(count, array)).tobytes()
