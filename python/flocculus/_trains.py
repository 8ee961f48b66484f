"""Spikes that a caller holds in memory, as the file that the one reader of spikes takes."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._words import Overrides, in_ms, items

# The keys that take spikes, and where each one's file goes.
_FILE_KEYS = {
    f"{block}{ending}": f"{block}.file"
    for block in ["trains.vestibular", "trains.purkinje", "input"]
    for ending in ["", ".file", ".path"]
} | {"trains": "trains.file", "trains.file": "trains.file"}

_FORMS = (
    'give an array of times, {"times": ..., "ids": ...}, a `Spikes`, a Neo SpikeTrain, a list of '
    "trains, or a dict of them by id"
)

# Each spike's cell if that is known, the times, and whether they are known to be in ms.
_Events = tuple[NDArray[Any] | None, NDArray[Any], bool]


@contextmanager
def as_files(overrides: Overrides | None) -> Iterator[Overrides]:
    """The overrides, with spikes replaced by files. A run keeps its own copy of those."""
    given = items("overrides", overrides, '{"phases.train.cycles": 20}')
    if not any(_holds_spikes(key, value) for key, value in given):
        yield dict(given)
        return
    with tempfile.TemporaryDirectory() as scratch:
        settled: dict[str, Any] = {}
        for key, value in given:
            if not _holds_spikes(key, value):
                settled[key] = value
                continue
            file_key = _FILE_KEYS[key]
            if file_key == "input.file":
                settled = {"input.kind": "file", **settled}
            settled[file_key] = Path(scratch, f"{file_key.removesuffix('.file')}.npy")
            try:
                np.save(settled[file_key], _records(*_events(value)))
            except (TypeError, ValueError) as fault:
                raise ValueError(f"{key}: {fault}; {_FORMS}") from None
        yield settled


def _holds_spikes(key: str, value: object) -> bool:
    if key not in _FILE_KEYS or isinstance(value, str | bytes):
        return False
    if isinstance(value, Mapping):
        # Otherwise it is a block of the scenario.
        return "times" in value or "ids" in value or _is_by_id(value)
    return hasattr(value, "__len__")


def _is_by_id(spikes: Mapping[Any, Any]) -> bool:
    return bool(spikes) and all(isinstance(key, int | np.integer) for key in spikes)


def _events(spikes: Any) -> _Events:
    if hasattr(spikes, "_asdict"):
        spikes = spikes._asdict()
    if isinstance(spikes, Mapping) and _is_by_id(spikes):
        return _of_trains(spikes)
    if isinstance(spikes, Mapping):
        name = "times_ms" if "times_ms" in spikes else "times"
        if name not in spikes or set(spikes) - {name, "ids"}:
            raise ValueError(f"the keys {list(spikes)} are not `times` and `ids`")
        times, has_unit = _times(spikes[name])
        ids = np.asarray(spikes["ids"]) if "ids" in spikes else None
        return ids, times, has_unit or name == "times_ms"
    if isinstance(spikes, np.ndarray) or not any(np.ndim(each) for each in spikes):
        return None, *_times(spikes)
    if len(spikes) == 2 and len(spikes[0]) == len(spikes[1]) and _may_be_ids_and_times(spikes):
        raise ValueError("a pair of arrays may be ids and times in either order, or two trains")
    return _of_trains(dict(enumerate(spikes)))


def _may_be_ids_and_times(pair: Any) -> bool:
    plain = [np.asarray(each) for each in pair if in_ms(each) is None]
    repeats = any(len(np.unique(each)) < len(each) for each in plain)
    return repeats or (bool(plain) and isinstance(pair, tuple))


def _of_trains(by_id: Mapping[int, Any]) -> _Events:
    trains = [_times(train) for train in by_id.values()]
    if len({has_unit for times, has_unit in trains if len(times)}) > 1:
        raise ValueError("only some of the trains have a unit")
    ids = np.repeat(list(by_id), [len(times) for times, _ in trains])
    return ids, np.concatenate([times for times, _ in trains]), any(unit for _, unit in trains)


def _times(train: Any) -> tuple[NDArray[Any], bool]:
    times = in_ms(train)
    has_unit = times is not None
    times = np.asarray(train) if times is None else times
    if times.ndim != 1 or times.dtype.kind not in "iuf":
        raise ValueError("a train is not a flat list of numbers")
    if not np.isfinite(times).all():
        raise ValueError("a time is not a finite number")
    return times.astype(np.float64), has_unit


def _records(ids: NDArray[Any] | None, times: NDArray[Any], has_unit: bool) -> NDArray[np.void]:
    columns = {"time_ms" if has_unit else "time": times}
    if ids is not None:
        if ids.shape != times.shape or ids.dtype.kind not in "iuf" or np.any(ids % 1 != 0):
            raise ValueError("there is not one whole number as an id for each time")
        columns["cell"] = ids
    records = np.empty(len(times), [(name, np.float64) for name in columns])
    for name, values in columns.items():
        records[name] = values
    return records
