"""Runs the binary that FLOCCULUS names, and prints ratios beside their targets."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

BINARY = os.environ.get("FLOCCULUS", "target/release/flocculus")

T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    """One finished `flocculus run`."""

    summary: dict[str, Any]
    wall_s: float
    peak_bytes: int
    file_bytes: dict[str, int]

    @property
    def us_per_step(self) -> float:
        return float(self.summary["timing"]["us_per_step"])


def measured(*arguments: str) -> tuple[float, int]:
    """Runs the binary, and returns its seconds and the most bytes that it held."""
    command = [BINARY, *arguments]
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    return wall_s, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run(scenario: str, settings: Mapping[str, object], *flags: str) -> Run:
    """Runs a scenario in a scratch folder, with `--set` for each of the settings."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        sets = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
        wall_s, peak_bytes = measured("run", scenario, "--out", str(out), *flags, *sets)
        return Run(
            summary=json.loads((out / "summary.json").read_text(encoding="utf-8")),
            wall_s=wall_s,
            peak_bytes=peak_bytes,
            file_bytes={file.name: file.stat().st_size for file in out.iterdir()},
        )


def okr(cycles: int, *flags: str, settings: Mapping[str, object] | None = None) -> Run:
    return run("okr", {"phases.train.cycles": cycles, **(settings or {})}, *flags)


def in_turns(rounds: int, contenders: Mapping[str, Callable[[], T]]) -> dict[str, list[T]]:
    """Measures the contenders in turn, so that a machine's slow spell hits them alike."""
    results: dict[str, list[T]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            results[name].append(measure())
    return results


def median_ratio(numerators: Iterable[float], denominators: Iterable[float]) -> float:
    """Each ratio is of one round."""
    return statistics.median(a / b for a, b in zip(numerators, denominators, strict=True))


def at_least(what: str, value: float, target: float) -> None:
    show(what, value, f"at least {target:g}", value >= target)


def at_most(what: str, value: float, target: float) -> None:
    show(what, value, f"at most {target:g}", value <= target)


def show(what: str, value: float, target: str, met: bool) -> None:
    print(f"{what:<66}{value:>10.4g}   {target}{'' if met else '   MISSED'}", flush=True)
