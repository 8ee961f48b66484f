"""Draws a step's cost against the network's size, from `flocculus bench --json`."""

import argparse
import json
import subprocess

import matplotlib.pyplot as plt
from harness import BINARY

GRIDS = ["10x10", "16x16", "32x32", "64x48", "128x80", "192x160", "320x320"]
COLOURS = {"cpu": "#0072B2", "gpu": "#D55E00"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", help="the image to write, such as cost.png")
    figure_path = parser.parse_args().figure
    command = [BINARY, "bench", "--json", *(f"--grid={grid}" for grid in GRIDS)]
    measurements = json.loads(subprocess.check_output(command))["measurements"]

    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for backend, colour in COLOURS.items():
        rows = [row for row in measurements if row["backend"] == backend]
        for row in rows:
            print(json.dumps(row))
        if rows:
            cells, times = ([row[key] for row in rows] for key in ("granule_cells", "us_per_step"))
            label = f"{backend.upper()} engine: {rows[-1]['adapter']}"
            axes.loglog(cells, times, "o-", color=colour, label=label)
    axes.axhline(1000, color="0.4", linestyle="--", linewidth=1, label="Real time")
    axes.set(xlabel="Granule cells", ylabel="Time for a 1 ms step (µs)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(figure_path, dpi=130)


if __name__ == "__main__":
    main()
