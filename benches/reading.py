"""Reads ten million spikes from text, beside numpy.loadtxt, and a quarter as many for the growth."""

import argparse
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import at_most, in_turns, measured, median_ratio

SPIKES = 10_000_000
CELLS = 1000
RATE_HZ = 50
BLOCK = 250_000
# The header, a row, and what numpy.loadtxt must be told.
FORMS = {
    "NEST": ("sender\ttime_ms", "{0}\t{1:.3f}\n", "delimiter='\\t'"),
    "BMTK": ("timestamps population node_ids", "{1:.3f} purkinje {0}\n", "usecols=(0, 2)"),
    "numpy.savetxt": ("# i,t", "{0:.18e},{1:.18e}\n", "delimiter=','"),
}


def write(path: Path, header: str, row: str, count: int) -> None:
    """In blocks, since a child's peak memory starts at its parent's."""
    random = np.random.default_rng(1)
    block_ms = 1000 * BLOCK / (CELLS * RATE_HZ)
    with path.open("w", encoding="utf-8") as file:
        print(header, file=file)
        for block in range(count // BLOCK):
            times_ms = (block + np.sort(random.random(BLOCK))) * block_ms
            ids = random.integers(CELLS, size=BLOCK)
            file.writelines(map(row.format, ids.tolist(), times_ms.tolist()))


def ours(path: Path) -> tuple[float, int]:
    """The whole command, which also checks the spikes and cuts them into trials."""
    return measured("show", "rebound-recorded", "--set=input.kind=file", f"--set=input.path={path}")


def loadtxt(path: Path, options: str) -> tuple[float, int]:
    """The call alone, without Python's start."""
    code = (
        "import sys, time, numpy; start = time.perf_counter();"
        f"numpy.loadtxt(sys.argv[1], skiprows=1, {options}); print(time.perf_counter() - start)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code, path])), 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as scratch:
        whole, quarter = Path(scratch, "whole"), Path(scratch, "quarter")
        for name, (header, row, options) in FORMS.items():
            write(whole, header, row, SPIKES)
            write(quarter, header, row, SPIKES // 4)
            contenders = {
                "whole": partial(ours, whole),
                "numpy": partial(loadtxt, whole, options),
                "quarter": partial(ours, quarter),
            }
            results = in_turns(rounds, contenders)
            seconds = {who: [each[0] for each in found] for who, found in results.items()}
            peak, quarter_peak = results["whole"][0][1], results["quarter"][0][1]
            print(
                f"{name}, {whole.stat().st_size / 1e6:.0f} MB: "
                f"{statistics.median(seconds['whole']):.2f} s and {peak / 1e6:.0f} MB of memory; "
                f"numpy.loadtxt {statistics.median(seconds['numpy']):.2f} s."
            )
            over = partial(median_ratio, seconds["whole"])
            at_most("Time over that of numpy.loadtxt", over(seconds["numpy"]), 1)
            at_most("Time over that of a quarter of the spikes", over(seconds["quarter"]), 5)
            at_most("Memory over that of a quarter of the spikes", peak / quarter_peak, 5)


if __name__ == "__main__":
    main()
