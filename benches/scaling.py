"""What size, recording, length and a busy machine do to the network's time and memory."""

import argparse
import os
import statistics
import subprocess
import sys
from collections.abc import Callable

from harness import Run, at_most, in_turns, median_ratio, okr

CPU, GPU = "--backend=cpu", "--backend=gpu"


def step_ratio(rounds: int, varied: Callable[[], Run], plain: Callable[[], Run]) -> float:
    runs = in_turns(rounds, {"varied": varied, "plain": plain})
    return median_ratio(*([run.us_per_step for run in each] for each in runs.values()))


def size(rounds: int) -> None:
    million = {"network.grid": [128, 80]}
    ratio = step_ratio(rounds, lambda: okr(3, CPU, settings=million), lambda: okr(30, CPU))
    at_most("1,024,000 cells, step against the default's: CPU engine", ratio, 11)
    short = {**million, "phases.train.stimulus.period_ms": 600}
    # Compiles the shaders of both sizes.
    for settings in (million, {}):
        okr(1, GPU, settings={**settings, "phases.train.stimulus.period_ms": 40})
    ratio = step_ratio(rounds, lambda: okr(1, GPU, settings=short), lambda: okr(2, GPU))
    at_most("1,024,000 cells, step against the default's: GPU engine", ratio, 12)

    largest = okr(1, CPU, settings={"network.grid": [320, 320]})
    at_most("10,240,000 cells, peak bytes a cell: CPU engine", largest.peak_bytes / 10.24e6, 32)
    for population in ("granule", "golgi", "purkinje", "basket", "nucleus"):
        print(
            f"  {population}: {largest.summary['measures'][f'first_{population}_rate_hz']:.2f} Hz"
        )


def mouse(_rounds: int) -> None:
    settings = {"network.grid": [720, 700], "phases.train.stimulus.period_ms": 12}
    runs = {name: okr(2, flag, settings=settings) for name, flag in (("CPU", CPU), ("GPU", GPU))}
    for name, run in runs.items():
        spikes, checksum = run.summary["measures"]["granule_spikes"], run.summary["spike_checksum"]
        print(
            f"50,400,000 cells, {name} engine: {spikes:.0f} granule spikes, checksum {checksum}, "
            f"{run.us_per_step / 1000:.0f} ms a step, {run.peak_bytes / 1e9:.2f} GB"
        )
    if len({run.summary["spike_checksum"] for run in runs.values()}) > 1:
        sys.exit("the engines' spikes differ")


def recording(rounds: int) -> None:
    everything = {"record.granule": {"cells": "all", "cycles": "all"}}
    runs = in_turns(
        rounds, {"all": lambda: okr(20, CPU, settings=everything), "plain": lambda: okr(20, CPU)}
    )
    ratio = median_ratio(*([run.us_per_step for run in each] for each in runs.values()))
    at_most("Every granule spike recorded, step against the default's", ratio, 2)
    full = runs["all"][0]
    bytes_per_spike = full.file_bytes["spikes.h5"] / full.summary["measures"]["granule_spikes"]
    at_most("Every granule spike recorded, bytes a spike", bytes_per_spike, 4)


def length(rounds: int) -> None:
    short, long = okr(30), okr(300)
    at_most("300 cycles, peak memory in MB", long.peak_bytes / 1e6, 100)
    at_most("300 cycles, peak memory against 30 cycles'", long.peak_bytes / short.peak_bytes, 1.1)
    timing = long.summary["timing"]
    at_most("300 cycles, % in checkpoints", 100 * timing["checkpoints_s"] / long.wall_s, 2)
    timings = [okr(10).summary["timing"] for _ in range(rounds)]
    share = statistics.median(each["startup_s"] / each["wall_s"] for each in timings)
    at_most("10 cycles, % before the first step", 100 * share, 5)


def crowding(rounds: int) -> None:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

    def beside_busy_processes() -> Run:
        spin = [sys.executable, "-c", "import time\nwhile time.process_time() < 60: pass"]
        rivals = [subprocess.Popen(spin) for _ in range(cores)]
        try:
            return okr(10, CPU)
        finally:
            for rival in rivals:
                rival.kill()
                rival.wait()

    def plain() -> Run:
        return okr(10, CPU)

    ratio = step_ratio(rounds, lambda: okr(10, CPU, f"--threads={4 * cores}"), plain)
    at_most("Four threads a core, step against the default's", ratio, 1.5)
    ratio = step_ratio(rounds, beside_busy_processes, plain)
    at_most("A busy process on every core (half the time left), step", ratio, 3)


PARTS = {part.__name__: part for part in (size, mouse, recording, length, crowding)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.only or PARTS:
        PARTS[name](arguments.rounds)


if __name__ == "__main__":
    main()
