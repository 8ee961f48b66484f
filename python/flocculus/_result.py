"""A run's folder, read."""

import json
import math
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native, _words
from ._notebook import framed_report
from ._words import PathLike


class Spikes(NamedTuple):
    """One population's spikes, by time and then by id. Ids count from 0 in the population."""

    ids: NDArray[np.int64]
    times_ms: NDArray[np.float64]


def spikes_in(ids: bytearray, times_ms: bytearray) -> Spikes:
    return Spikes(np.frombuffer(ids, np.int64), np.frombuffer(times_ms, np.float64))


def by_zone(values: NDArray[Any], zones: Sequence[str]) -> NDArray[Any]:
    return values.reshape(len(zones), -1) if len(zones) > 1 else values


def place_of(argument: str, name: str, names: Sequence[str], word: str) -> int:
    if name not in names:
        raise ValueError(f"{argument}: there is no {word} {name!r}; use one of {', '.join(names)}")
    return names.index(name)


class Table(dict[str, NDArray[np.float64]]):
    """A trace, curve or map: columns of one length, by name. NaN marks a row without a value.

    Attributes:
        description: What the table holds.
        units: Each column's unit; empty for a pure number.
    """

    description: str
    units: dict[str, str]


class Result:
    """A run of any model. Tables and spikes are read from its folder when they are asked for.

    An unfinished run gives the results that it had found when it was loaded.

    Attributes:
        folder: The run's folder, as an absolute path.
        summary: All of summary.json, with the engine and the timing.
        status: "done", "stopped", "failed" or "running".
        headline: The result in a sentence.
        measures: Every measure that has a value.
        missing_measures: Every measure that is undefined in this run, with the reason.
    """

    def __init__(self, folder: PathLike) -> None:
        self.summary: dict[str, Any] = json.loads(_native.summary(Path(folder)))
        self.folder: Path = Path(folder).absolute()
        self.status: str = self.summary["status"]
        self.headline: str = self.summary["headline"]
        self.measures: dict[str, float] = dict(self.summary["measures"])
        self.missing_measures: dict[str, str] = dict(self.summary["missing_measures"])
        self._identity = self._identify(self.summary)
        if self.status != "done":
            # At once, since the run may go on.
            self._contents = self._read_contents()

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """The scenario with every value filled in."""
        with self._same_run() as folder:
            filled: dict[str, Any] = json.loads((folder / "scenario.json").read_bytes())
        return filled

    @property
    def units(self) -> dict[str, str]:
        """Each measure's unit; empty for a pure number."""
        return self._contents[0]

    @property
    def tables(self) -> dict[str, Table]:
        """Every trace, curve and map, by name."""
        return self._contents[1]

    @property
    def zones(self) -> tuple[str, ...]:
        """The names of the spiking network's zones, in the order of their cells and weights."""
        if "network" not in self.scenario:
            return ()
        return tuple(zone["name"] for zone in self.scenario["network"].get("zones", ())) or (
            "main",
        )

    @property
    def weights(self) -> NDArray[np.float64]:
        """The spiking network's final parallel-fibre weights, one for each granule cell.

        Several zones have a row each, here and in `nucleus_weights`.
        """
        return self._weights("weights")

    @property
    def nucleus_weights(self) -> NDArray[np.float64]:
        """The spiking network's final weights of the nucleus's mossy fibres."""
        return self._weights("nucleus_weights")

    @property
    def populations(self) -> list[str]:
        """The names that `spikes` takes."""
        with self._same_run() as folder:
            return _native.populations(folder)

    def spikes(
        self,
        population: str,
        start_ms: float = 0,
        stop_ms: float = math.inf,
        *,
        zone: str | None = None,
    ) -> Spikes:
        """The recorded spikes with start_ms <= time < stop_ms, in ms from the run's start.

        A `zone` keeps its own cells', under their ids. Granule, Golgi and basket cells belong to
        every zone. A run under way gives those up to its last checkpoint.
        """
        spikes = self._read_spikes(population, start_ms, stop_ms)
        if zone is None:
            return spikes
        place, network = place_of("zone", zone, self.zones, "zone"), self.scenario["network"]
        sizes = {"purkinje": network["grid"][0] // 2, "nucleus": 1, "olive": 1}
        sizes["mossy"] = network["wiring"]["nucleus_fibres"]
        if population not in sizes:
            return spikes
        is_own = spikes.ids // sizes[population] == place
        return Spikes(spikes.ids[is_own], spikes.times_ms[is_own])

    def export_nwb(self, file: PathLike, *, force: bool = False) -> None:
        """Writes the spiking network's spikes, trials, stimulus and scenario as an NWB file."""
        self._export(_words.flags(nwb=file), force)

    def export_circuit(self, folder: PathLike, *, force: bool = False) -> None:
        """Writes the spiking network, with its learned weights, as a SONATA circuit."""
        self._export(_words.flags(circuit=folder), force)

    def __repr__(self) -> str:
        return f"<flocculus.Result in {self.folder}: {self.headline or self.status}>"

    def _repr_html_(self) -> str | None:
        with self._same_run() as folder:
            return framed_report(folder)

    @cached_property
    def _contents(self) -> tuple[dict[str, str], dict[str, Table]]:
        with self._same_run():
            return self._read_contents()

    def _read_contents(self) -> tuple[dict[str, str], dict[str, Table]]:
        text, buffers = _native.results(self.folder)
        contents, columns = json.loads(text), iter(buffers)
        if self.status != "done":
            self.headline, self.measures = contents["headline"], contents["measures"]
            self.missing_measures = contents["missing_measures"]
        tables = {}
        for about in contents["tables"]:
            table = Table((name, np.frombuffer(next(columns))) for name, _ in about["units"])
            table.description, table.units = about["description"], dict(about["units"])
            tables[about["name"]] = table
        return dict(contents["units"]), tables

    def _read_spikes(self, population: str, start_ms: float, stop_ms: float) -> Spikes:
        if self.status != "running":
            with self._same_run() as folder:
                return spikes_in(*_native.spikes(folder, population, start_ms, stop_ms))
        copy = self._copy_of_spikes
        try:
            return spikes_in(*_native.spikes(copy, population, start_ms, stop_ms))
        except ValueError as fault:
            # The user knows the run's file, not the copy.
            raise ValueError(str(fault).replace(str(copy), str(self.folder))) from None

    @cached_property
    def _copy_of_spikes(self) -> Path:
        """An HDF5 file cannot be read while it grows."""
        copy = Path(tempfile.mkdtemp(prefix="flocculus-"))
        remove = weakref.finalize(self, shutil.rmtree, copy, ignore_errors=True)
        try:
            with self._same_run() as folder:
                _native.copy_spikes(folder, copy)
        except BaseException:
            remove()
            raise
        return copy

    def _export(self, target: list[str], force: bool) -> None:
        with self._same_run() as folder:
            words = ["export", _words.path(folder), *target, *(["--force"] if force else [])]
            _native.perform(words, None, None)

    def _weights(self, name: str) -> NDArray[np.float64]:
        if "weight" not in self.tables.get(name, ()):
            known = ", ".join(self.tables)
            raise ValueError(f"{self.folder}: the run has no `{name}`; see its tables: {known}")
        return by_zone(self.tables[name]["weight"], self.zones)

    @contextmanager
    def _same_run(self) -> Iterator[Path]:
        """The folder, unless another run's data would pass for this one's, now or by the end."""
        self._refuse_another_run()
        try:
            yield self.folder
        finally:
            self._refuse_another_run()

    def _refuse_another_run(self) -> None:
        if self._identify(json.loads(_native.summary(self.folder))) != self._identity:
            raise ValueError(f"{self.folder}: the run was replaced or continued; `load` it again")

    def _identify(self, summary: dict[str, Any]) -> object:
        """A run under way changes its summary as it goes, so its plan stands for it."""
        if self.status == "running":
            return (self.folder / "scenario.json").read_bytes()
        return summary["status"], summary["timing"]


def load(folder: PathLike) -> Result:
    """Opens a run's folder, finished or not, whoever made it. Nothing is written there."""
    return Result(folder)
