"""Exports a recording of 100 million spikes and its circuit, for their time and peak memory."""

import argparse
import json
import tempfile
from pathlib import Path

from harness import at_most, measured

# The published network fires about a million granule spikes in a cycle.
RECORD_ALL = ["okr", "--backend=cpu", '--set=record.granule={"cells": "all", "cycles": "all"}']
CYCLES = 100
TARGET_MB = 100


def megabytes(path: Path) -> float:
    files = path.iterdir() if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=Path, help="a run to export in place of a new one")
    given = parser.parse_args().run
    with tempfile.TemporaryDirectory() as scratch:
        run = given or Path(scratch, "run")
        if given is None:
            measured("run", *RECORD_ALL, f"--set=phases.train.cycles={CYCLES}", f"--out={run}")
        measures = json.loads((run / "summary.json").read_bytes())["measures"]
        print(f"The run fired {measures['granule_spikes'] / 1e6:.1f} million granule spikes.")
        for flag, name in [("--nwb", "run.nwb"), ("--circuit", "circuit")]:
            target = Path(scratch, name)
            wall_s, peak_bytes = measured("export", str(run), flag, str(target))
            print(f"{flag} wrote {megabytes(target):.0f} MB in {wall_s:.1f} s.")
            at_most(f"Peak memory of {flag}, MB", peak_bytes / 1e6, TARGET_MB)


if __name__ == "__main__":
    main()
