"""The spiking network in your own loop, with a plant or a robot."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _words
from ._result import Spikes, by_zone, place_of, spikes_in
from ._words import Backend, Overrides, PathLike

Rates = ArrayLike | Mapping[str, ArrayLike]


class Activity:
    """Every spike of one call of `Network.advance`."""

    __slots__ = ("_has_granule_spikes", "_spikes", "_zones")

    def __init__(
        self, spikes: _native.Spikes, zones: Sequence[str] = (), has_granule_spikes: bool = True
    ) -> None:
        self._spikes, self._zones, self._has_granule_spikes = spikes, zones, has_granule_spikes

    def count(self, population: str) -> int:
        """How many spikes the population fired."""
        return self._spikes.count(population)

    def counts(self, population: str) -> NDArray[np.int64]:
        """How many each zone fired. Granule, Golgi and basket cells belong to every zone."""
        return np.frombuffer(self._spikes.counts(population), np.int64)

    def spikes(self, population: str, zone: str | None = None) -> Spikes:
        """The spikes of the population, or of its cells in a zone, in ms since it was built."""
        if population == "granule" and not self._has_granule_spikes:
            raise ValueError("granule: only counted; build the network with granule_spikes=True")
        place = None if zone is None else place_of("zone", zone, self._zones, "zone")
        return spikes_in(*self._spikes.of(population, place))


class Network:
    """The spiking network of a scenario, advanced by hand. The arguments are those of `run`.

    It takes the scenario's `network`, `plasticity`, `seed` and `start_from`. Of the phases, only
    the one that a run's measures describe counts: it gives the number of stimulus fibres, the
    background rate and any lesions. Nothing is written to disk.

    Args:
        granule_spikes: False leaves the granule cells' own spikes out of what `advance` returns,
            which is quicker. They are still counted.

    Attributes:
        channels: The names of the mossy channels, in the order of their rates.
        zones: The names of the zones, in the order of their rates, cells and weights.
        cells: The size of each population, in all zones. "mossy" is the nuclei's fibres.
        backend: "cpu" or "gpu".
        adapter: The GPU, or the CPU's instruction set and threads.
    """

    __slots__ = ("_granule_spikes", "_network", "adapter", "backend", "cells", "channels", "zones")

    def __init__(
        self,
        scenario: PathLike = "okr",
        *,
        overrides: Overrides | None = None,
        seed: int | None = None,
        backend: Backend = "auto",
        adapter: str | int | None = None,
        threads: int | None = None,
        granule_spikes: bool = True,
    ) -> None:
        device = _words.flags(backend=backend, adapter=adapter, threads=threads)
        self._network = _native.Network(_words.scenario(scenario, overrides, seed) + device)
        self._granule_spikes = bool(granule_spikes)
        self._network.keep_granule_spikes(self._granule_spikes)
        self.channels, self.zones = map(tuple, self._network.names())
        self.cells: dict[str, int] = dict(self._network.cells())
        self.backend, self.adapter = self._network.device()

    def advance(self, ms: int, mossy_hz: Rates, climbing_hz: Rates = 0.0) -> Activity:
        """Takes `ms` steps of 1 ms, at most 60,000.

        Rates go from 0 to 1000. Each argument is a number, an array with a row for each ms and a
        column for each channel or zone, or a dict by name, in which the others get 0. A single row
        or column serves for all. A flat list has a value for each channel or zone if there are
        several, and else for each ms.

        After Ctrl-C the network can go on from `time_ms`, but this call's spikes are not returned.

        Args:
            mossy_hz: Of the channels, which drive granule cells and nuclei.
            climbing_hz: Of each zone's teaching input, which drives its olive.
        """
        ms = _steps(ms)
        mossy = _rates("mossy_hz", mossy_hz, ms, self.channels, "channel")
        climbing = _rates("climbing_hz", climbing_hz, ms, self.zones, "zone")
        spikes = self._network.advance(ms, mossy, climbing)
        return Activity(spikes, self.zones, self._granule_spikes)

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
        """A read-only copy of each granule cell's weight. Assign to change them.

        Several zones have a row each. Weights go from 0 to 1, or to 2 under the rule `balanced`.
        """
        return by_zone(np.frombuffer(bytes(self._network.weights()), np.float32), self.zones)

    @weights.setter
    def weights(self, values: ArrayLike) -> None:
        each = _each("weights", values, np.float32, len(self.zones), self.cells["granule"])
        self._network.set_weights(each)

    @property
    def nucleus_weights(self) -> NDArray[np.float64]:
        """As `weights`, for the nucleus's mossy fibres, from 0 to 60."""
        return by_zone(np.frombuffer(bytes(self._network.nucleus_weights())), self.zones)

    @nucleus_weights.setter
    def nucleus_weights(self, values: ArrayLike) -> None:
        zones = len(self.zones)
        each = _each("nucleus_weights", values, np.float64, zones, self.cells["mossy"] // zones)
        self._network.set_nucleus_weights(each)

    def __repr__(self) -> str:
        size = f"{self.cells['granule']} granule cells"
        return f"<flocculus.Network of {size} on the {self.backend} engine, at {self.time_ms} ms>"


def _steps(ms: object) -> int:
    if isinstance(ms, int | float | np.integer | np.floating) and ms >= 0 and ms % 1 == 0:
        return min(int(ms), sys.maxsize)
    raise ValueError(f"ms: {ms!r} is not allowed; give a whole number at least 0")


def _floats(
    name: str, values: object, dtype: type[np.floating[Any]], columns: int = 1
) -> NDArray[Any]:
    """Only several `columns` call for a table, though a single one may be given as one."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind in "biuf" and (
        array.ndim < 2 or (array.ndim == 2 and (columns > 1 or array.shape[1] == 1))
    ):
        return array.astype(dtype, copy=False)
    table = ", or a table of them" if columns > 1 else ""
    raise ValueError(f"{name}: give a number or a flat list of numbers{table}")


def _rates(
    name: str, rates: Rates, ms: int, names: Sequence[str], word: str
) -> tuple[bytes, bool, bool]:
    """The values, whether they change with the ms, and whether with the channel or zone."""
    if isinstance(rates, Mapping):
        rates = _in_order(name, rates, ms, names, word)
    array = _floats(name, rates, np.float64, len(names))
    if array.ndim == 2:
        rows, columns = array.shape
        is_fit = rows in (1, ms) and columns in (1, len(names))
        layout = rows != 1, columns != 1
    else:
        by_input = array.ndim == 1 and len(names) > 1
        is_fit = not by_input or len(array) == len(names)
        layout = array.ndim == 1 and not by_input, by_input
    if not is_fit:
        raise ValueError(
            f"{name}: its shape is {array.shape}; give ({len(names)},), a value for each {word}, "
            f"or ({ms}, {len(names)}), with a row for each ms"
        )
    return array.tobytes(), *layout


def _in_order(
    name: str, rates: Mapping[str, ArrayLike], ms: int, names: Sequence[str], word: str
) -> NDArray[np.float64]:
    given = {key: _floats(f"{name}[{key!r}]", rate, np.float64) for key, rate in rates.items()}
    for key, rate in given.items():
        if rate.shape not in ((), (ms,)):
            cure = f"give a number, or {ms} values, one for each ms"
            raise ValueError(f"{name}[{key!r}]: its shape is {rate.shape}; {cure}")
    table = np.zeros((max((rate.size for rate in given.values()), default=1), len(names)))
    for key, rate in given.items():
        table[:, place_of(name, key, names, word)] = rate
    return table


def _each(
    name: str, values: ArrayLike, dtype: type[np.floating[Any]], zones: int, count: int
) -> bytes:
    array = _floats(name, values, dtype, zones)
    if array.ndim == 2 and array.shape != (zones, count):
        cure = f"give ({zones}, {count}), a row for each zone" if zones > 1 else "give a flat list"
        raise ValueError(f"{name}: its shape is {array.shape}; {cure}")
    return (array if array.ndim else np.full(zones * count, array)).tobytes()
