"""Times a sweep of eight points against the same eight runs made one after another."""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from harness import BINARY, at_most

POINTS = 8
TARGET = 1.1
DEFAULT = ["okr", "--set", "phases.train.cycles=20"]


def seconds(commands: list[list[str]]) -> float:
    start = time.perf_counter()
    for command in commands:
        done = subprocess.run([BINARY, *command], capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise SystemExit(done.stderr)
    return time.perf_counter() - start


def measures(folders: Path) -> list[object]:
    summaries = sorted(folders.glob("*/summary.json"))
    return [json.loads(path.read_text(encoding="utf-8"))["measures"] for path in summaries]


def side_by_side(scenario: list[str]) -> tuple[float, float]:
    """Seconds for the runs one after another, each with every core, and for the sweep."""
    with tempfile.TemporaryDirectory() as scratch:
        alone, swept = Path(scratch, "alone"), Path(scratch, "swept")
        seeds = map(str, range(1, POINTS + 1))
        runs = [["run", *scenario, "--seed", seed, "--out", str(alone / seed)] for seed in seeds]
        sweep = ["sweep", *scenario, "--seed", "1", "--seeds", str(POINTS), "--out", str(swept)]
        times = seconds(runs), seconds([sweep])
        if measures(alone) != measures(swept / "points"):
            raise SystemExit("the sweep's measures differ from those of the runs made alone")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("scenario", nargs=argparse.REMAINDER, help=f"default: {' '.join(DEFAULT)}")
    arguments = parser.parse_args()
    ratios = []
    for _ in range(arguments.repeats):
        alone, swept = side_by_side(arguments.scenario or DEFAULT)
        ratios.append(swept / alone)
        print(f"one after another {alone:.2f} s, sweep {swept:.2f} s, ratio {ratios[-1]:.2f}")
    at_most("A sweep against one run after another", statistics.median(ratios), TARGET)


if __name__ == "__main__":
    main()
