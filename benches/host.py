"""Measures what the host spends on a step of the GPU engine, which no device can shorten."""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from harness import BINARY, Run, at_least, at_most, in_turns, measured, median_ratio, okr

TOGETHER = 16
NO_GRANULES = {"record.granule.cells": 0}


def sized(grid: str) -> dict[str, object]:
    return {"network.grid": [int(side) for side in grid.split("x")]}


def yardstick_us(grid: str, cycles: int) -> float:
    settings = {**sized(grid), **NO_GRANULES, "network.arithmetic": "float"}
    return okr(cycles, "--backend=cpu", "--threads=2", settings=settings).us_per_step


def host_us(summary: dict[str, Any]) -> float:
    return float(summary["timing"]["host_us_per_step"])


def on_gpu(grid: str, cycles: int, recording: dict[str, int]) -> Run:
    return okr(cycles, "--backend=gpu", settings={**sized(grid), **recording})


def host_us_together(grid: str, cycles: int) -> float:
    """The mean over the points of a sweep that fill one GPU's seats."""
    settings = {**sized(grid), **NO_GRANULES, "phases.train.cycles": cycles}
    sets = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as scratch:
        flags = [f"--seeds={TOGETHER}", f"--together={TOGETHER}", "--adapter=0", "--out", scratch]
        measured("sweep", "okr", *sets, *flags)
        summaries = Path(scratch).glob("points/*/summary.json")
        return statistics.mean(host_us(json.loads(path.read_bytes())) for path in summaries)


def traffic(grid: str) -> list[dict[str, float]]:
    """Of one network and of many, over a whole cycle."""
    flags = [f"--grid={grid}", "--together=1", f"--together={TOGETHER}", "--cycles=1"]
    printed = subprocess.check_output([BINARY, "bench", "--json", "--backend=gpu", *flags])
    rows: list[dict[str, float]] = json.loads(printed)["together"]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grid", default="32x32", help="the published network's")
    parser.add_argument("--large-grid", default="128x80")
    parser.add_argument("--cycles", type=int, default=10, help="of a run of the published network")
    parser.add_argument("--long-cycles", type=int, default=3, help="of the large one, and together")
    parser.add_argument("--rounds", type=int, default=3, help="of the published network's runs")
    arguments = parser.parse_args()
    grid, cycles = arguments.grid, arguments.cycles
    large_grid, long_cycles = arguments.large_grid, arguments.long_cycles

    times = in_turns(
        arguments.rounds,
        {
            "yardstick": lambda: yardstick_us(grid, cycles),
            "host": lambda: host_us(on_gpu(grid, cycles, NO_GRANULES).summary),
            "recording": lambda: host_us(on_gpu(grid, cycles, {}).summary),
        },
    )
    medians = {name: statistics.median(values) for name, values in times.items()}
    together_us = host_us_together(grid, long_cycles)
    large_yardstick_us = yardstick_us(large_grid, long_cycles)
    large = on_gpu(large_grid, long_cycles, NO_GRANULES).summary
    alone, together = traffic(grid)

    print(f"µs for a step, beside {large['adapter']}:")
    print(f"  {grid}: " + ", ".join(f"{name} {value:.3g}" for name, value in medians.items()))
    print(f"  {grid}, each of {TOGETHER} together: host {together_us:.3g}")
    print(f"  {large_grid}: yardstick {large_yardstick_us:.4g}, host {host_us(large):.3g}")
    print(f"Idle starts for a step: {alone['idle_starts_per_step']:g}\n")
    at_least(f"Yardstick ÷ host time, {grid}", median_ratio(times["yardstick"], times["host"]), 12)
    at_least(f"The same at {large_grid}", large_yardstick_us / host_us(large), 60)
    at_least(f"The same for each of {TOGETHER} together", medians["yardstick"] / together_us, 40)
    at_most("Bytes read back for a step, tallies included", alone["bytes_read_per_step"], 1000)
    at_most(f"Dispatches for a step of each of {TOGETHER}", together["dispatches_per_step"], 0.07)
    at_most("Host waits for a step", alone["host_waits_per_step"], 0.005)
    recording = median_ratio(times["recording"], times["host"])
    at_most("Host time with default recording, against none", recording, 1.3)


if __name__ == "__main__":
    main()
