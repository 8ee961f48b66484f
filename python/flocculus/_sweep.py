"""A scenario at every combination of some values."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _native, _trains, _words
from ._notebook import framed_report
from ._result import Result, load
from ._words import Backend, Overrides, PathLike, Progress


@dataclass(frozen=True)
class Point:
    """One run of a sweep.

    Attributes:
        settings: The value of each varied key.
        status: "pending", "running", "stopped", "failed" or "done".
        error: Why it failed, if it did.
        measures: Empty unless it is done.
    """

    folder: Path
    settings: dict[str, Any]
    seed: int
    status: str
    error: str | None
    measures: dict[str, float]

    def load(self) -> Result:
        """Opens its run."""
        return load(self.folder)


class Sweep:
    """A sweep's folder, as it stood when it was opened.

    Attributes:
        folder: The sweep's folder, as an absolute path.
        headline: Such as "6 of 8 points done, 2 unfinished."
        points: The first key changes slowest, and the seed fastest.
        table: The columns of sweep.csv, ready for pandas.DataFrame. A missing measure is NaN.
    """

    def __init__(self, folder: PathLike) -> None:
        survey = json.loads(_native.sweep(Path(folder)))
        self.folder: Path = Path(folder).absolute()
        self.headline: str = survey["headline"]
        self.points: list[Point] = [
            Point(self.folder / "points" / point.pop("number"), **point)
            for point in survey["points"]
        ]
        self.table: dict[str, list[Any]] = _columns(self.points, survey["measures"])

    def __repr__(self) -> str:
        return f"<flocculus.Sweep in {self.folder}: {self.headline}>"

    def _repr_html_(self) -> str | None:
        return framed_report(self.folder)


def _columns(points: list[Point], measures: list[str]) -> dict[str, list[Any]]:
    leading = [{**point.settings, "seed": point.seed, "status": point.status} for point in points]
    columns = {key: [row[key] for row in leading] for key in leading[0]}
    for name in measures:
        unique = f"measures.{name}" if name in leading[0] else name
        columns[unique] = [point.measures.get(name, math.nan) for point in points]
    return columns


def _varied(key: str, values: object) -> str:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"vary: {key}: give a list of values, such as [0.002, 0.005]")
    return f"--vary={key}={','.join(_words.as_json(key, value) for value in values)}"


def sweep(
    scenario: PathLike,
    out: PathLike,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | None = None,
    overrides: Overrides | None = None,
    seed: int | None = None,
    backend: Backend = "auto",
    adapter: str | int | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    slurm: bool = False,
    partition: str | None = None,
    time: str | None = None,
    gpus: str | int | None = None,
    sbatch_options: Sequence[str] = (),
    tasks: int | None = None,
    together: int | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Runs a scenario at every combination of some values, as `flocculus sweep` does.

    The same call again does what is missing, as after Ctrl-C. If points fail, it raises
    RuntimeError when the others are done, and `load_sweep` opens what there is. The arguments
    that are not listed here are those of `run`.

    Args:
        vary: Dotted keys and their values, such as {"plasticity.ltd": [0.002, 0.005]}.
        seeds: Run each combination with this many seeds, counted up from `seed`.
        jobs: Run at most this many points at once.
        slurm: Submit the points as a job array, and return at once.
        partition: Slurm's partition.
        time: Each task's time limit, such as "2:00:00".
        gpus: Each task's GPUs, such as 1 or "a100:1".
        sbatch_options: Any other options for sbatch, such as ["--mem=4G"].
        tasks: Pack the points into at most this many tasks.
        together: Run up to this many points of one shape in a GPU's same dispatches.
    """
    if isinstance(sbatch_options, str):
        raise ValueError('sbatch_options: give a list of words, such as ["--mem=4G"]')
    words = [_varied(*pair) for pair in _words.items("vary", vary, '{"seed": [1, 2]}')]
    words += _words.flags(out=out, seeds=seeds, backend=backend, adapter=adapter, threads=threads)
    words += _words.flags(jobs=jobs, partition=partition, time=time, gpus=gpus, tasks=tasks)
    words += _words.flags(together=together)
    words += ["--slurm"] if slurm else []
    words += ["--", *sbatch_options] if sbatch_options else []
    program = _words.installed_command() if slurm else None
    with _trains.as_files(overrides) as settings:
        words = ["sweep", *_words.scenario(scenario, settings, seed), *words]
        return Sweep(_native.perform(words, program, progress))


def load_sweep(folder: PathLike) -> Sweep:
    """Opens a sweep's folder, finished or not. Nothing is written."""
    return Sweep(folder)
