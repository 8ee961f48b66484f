"""Scenarios, and running one."""

import json
from collections.abc import Sequence
from typing import Any

from . import _native, _trains, _words
from ._result import Result, load
from ._words import Backend, Overrides, PathLike, Progress


def scenarios() -> dict[str, str]:
    """The name of each built-in scenario, and what it shows."""
    return {name: show(name)["description"] for name in _native.scenario_names()}


def show(scenario: PathLike, *, overrides: Overrides | None = None) -> dict[str, Any]:
    """A scenario with every value filled in."""
    with _trains.as_files(overrides) as settings:
        words = _words.scenario(scenario, settings, None)
        filled: dict[str, Any] = json.loads(_native.scenario(words))
    return filled


def run(
    scenario: PathLike,
    out: PathLike | None = None,
    *,
    overrides: Overrides | None = None,
    seed: int | None = None,
    backend: Backend = "auto",
    adapter: str | int | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Runs a scenario of any model, as `flocculus run` does.

    Ctrl-C raises KeyboardInterrupt, and leaves a run that `resume` continues.

    Args:
        scenario: A JSON file, or the name of a built-in scenario.
        out: The folder for the run's files. By default runs/NAME, numbered if that is taken.
        overrides: Dotted keys and their values, such as {"phases.train.cycles": 20}. The keys
            "trains.vestibular", "trains.purkinje" and "input" also take spikes: an array of times,
            {"times": ..., "ids": ...}, a `Spikes`, a Neo SpikeTrain or trains in a list or by id.
        seed: Seed of the noise, in place of the scenario's.
        backend: Engine of the spiking network. "auto" takes a hardware GPU if there is one.
        adapter: The GPU: part of its name, or its number in `flocculus devices`.
        threads: CPU threads. By default all that the affinity and quota allow.
        force: Replace the run in a folder that is not empty.
        progress: Called as progress(done, total) on this thread, at most 20 times a second.
    """
    flags = _words.flags(out=out, backend=backend, adapter=adapter, threads=threads)
    flags += ["--force"] if force else []
    with _trains.as_files(overrides) as settings:
        words = ["run", *_words.scenario(scenario, settings, seed), *flags]
        return load(_native.perform(words, None, progress))


def resume(
    folder: PathLike,
    *,
    backend: Backend = "auto",
    adapter: str | int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Finishes a run that was stopped or killed, with the results that it would have had unbroken.

    With "auto" the run keeps its engine. A finished run is left as it is.
    """
    device = _words.flags(backend=backend, adapter=adapter, threads=threads)
    return load(_native.perform(["resume", _words.path(folder), *device], None, progress))


def extend(
    folder: PathLike,
    by: int | str | None = None,
    *,
    add: Sequence[Overrides] = (),
    overrides: Overrides | None = None,
    backend: Backend = "auto",
    adapter: str | int | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Makes a finished run of the spiking network longer, exactly as if it had been planned so.

    Args:
        folder: The run's folder.
        by: Lengthens the last phase by so many cycles, or by a time such as "2 h".
        add: Phases or blocks to come after it.
        overrides: Lengths to change, such as {"phases.days.repeat": 7}.
        force: Start again if the longer plan could change the spikes so far.
    """
    words = ["extend", _words.path(folder), *_words.settings(overrides)]
    words += _words.flags(by=by, add=_words.as_json("add", add) if add else None)
    words += _words.flags(backend=backend, adapter=adapter, threads=threads)
    return load(_native.perform([*words, *(["--force"] if force else [])], None, progress))
