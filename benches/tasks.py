"""Times channels, zones and the VOR's closed loop against the plain OKR."""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import Run, at_least, at_most, in_turns, median_ratio, okr, run

import flocculus

CALL_MS = 2
PERIOD_MS = 2000
# One zone, then 3 more and ten times as many more.
ZONES = (1, 4, 31)
CPU = "--backend=cpu"


def named(stem: str, count: int) -> list[dict[str, str]]:
    return [{"name": f"{stem}_{number}"} for number in range(count)]


def step_of(binary: Path, cycles: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        words = ["run", "okr", f"--set=phases.train.cycles={cycles}", CPU, f"--out={out}"]
        subprocess.run([binary, *words], capture_output=True, check=True)
        return float(json.loads((out / "summary.json").read_bytes())["timing"]["us_per_step"])


def against_okr(cycles: int, rounds: int, before: Path | None) -> None:
    # The control's ten cycles come on top of those of training.
    vor = {"phases.train.cycles": max(cycles - 10, 1)}
    contenders = {
        "okr": lambda: okr(cycles, CPU).us_per_step,
        "vor": lambda: run("vor", vor, CPU).us_per_step,
    }
    if before:
        contenders["okr before"] = partial(step_of, before, cycles)
    times = in_turns(rounds, contenders)
    for name, us_per_step in times.items():
        print(f"{name}: {statistics.median(us_per_step):.1f} µs a step")
    at_most("vor: step against okr's", median_ratio(times["vor"], times["okr"]), 1.3)
    if before:
        at_most("okr: step against --before", median_ratio(times["okr"], times["okr before"]), 1.03)


def times_real_time(cycles: int, *, granule_spikes: bool) -> float:
    overrides = {
        "network.channels": named("channel", 256),
        "network.zones": named("zone", 12),
        "plasticity.rule": "balanced",
    }
    network = flocculus.Network(
        overrides=overrides, backend="cpu", threads=2, granule_spikes=granule_spikes
    )
    turns = np.arange(PERIOD_MS)[:, None] / PERIOD_MS - np.arange(256) / 256
    mossy_hz, climbing_hz = 15 * (1 - np.cos(2 * np.pi * turns)), np.full(12, 2.0)
    started = time.perf_counter()
    for _ in range(cycles):
        for start in range(0, PERIOD_MS, CALL_MS):
            rates_hz = mossy_hz[start : start + CALL_MS]
            network.advance(CALL_MS, rates_hz, climbing_hz).counts("nucleus")
        network.learn()
    return network.time_ms / 1000 / (time.perf_counter() - started)


def stepped(cycles: int, rounds: int) -> None:
    contenders = {
        "with granule spikes": partial(times_real_time, cycles, granule_spikes=True),
        "without them": partial(times_real_time, cycles, granule_spikes=False),
    }
    for name, speeds in in_turns(rounds, contenders).items():
        what = f"256 channels, 12 zones, {name}: times real time"
        at_least(what, statistics.median(speeds), 5)


def added_by_zones(cycles: int, rounds: int) -> None:
    def with_zones(count: int) -> Run:
        return okr(cycles, CPU, settings={"network.zones": named("zone", count)})

    runs = in_turns(rounds, {str(count): partial(with_zones, count) for count in ZONES})
    for what, cost in [("µs a step", "us_per_step"), ("bytes at the peak", "peak_bytes")]:
        one, few, many = (
            statistics.median(getattr(each, cost) for each in runs[str(count)]) for count in ZONES
        )
        print(f"{what} with {ZONES} zones: {one:.1f}, {few:.1f}, {many:.1f}")
        if few > one:
            at_most(f"30 more zones against 3 more: added {what}", (many - one) / (few - one), 10)
        else:
            print(f"3 more zones add no {what} beyond the noise; give more --rounds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=40)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--before", type=Path, help="an earlier binary, to time okr against")
    arguments = parser.parse_args()
    # First, since a child's peak memory starts from this process's own.
    added_by_zones(arguments.cycles, arguments.rounds)
    against_okr(arguments.cycles, arguments.rounds, arguments.before)
    stepped(max(arguments.cycles // 4, 1), arguments.rounds)


if __name__ == "__main__":
    main()
