"""What five days cost in memory, disk and live reports, against one hour of training."""

import argparse
import json

from harness import at_most, run

AN_HOUR = {"phases.days.repeat": 1, "phases.rest.duration": "0 h", "phases.night.duration": "0 h"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grid", type=json.loads, default=[32, 32])
    parser.add_argument("--cells-per-cluster", type=int, default=100)
    parser.add_argument("--days", type=int, default=5)
    parser.add_argument("--backend", default="cpu")
    given = parser.parse_args()
    size = {"network.grid": given.grid, "network.cells_per_cluster": given.cells_per_cluster}
    hour, days = (
        run("okr-days", {**size, **length}, f"--backend={given.backend}")
        for length in (AN_HOUR, {"phases.days.repeat": given.days})
    )
    print(days.summary["headline"])
    print(f"{days.wall_s / 60:.0f} minutes, {days.us_per_step:.1f} µs a step")
    print(f"Peak memory: {hour.peak_bytes / 1e6:.1f} MB and {days.peak_bytes / 1e6:.1f} MB")
    at_most("Peak memory against an hour's", days.peak_bytes / hour.peak_bytes, 1.1)
    at_most("The folder, MB", sum(days.file_bytes.values()) / 1e6, 1000)
    at_most("The report, MB", days.file_bytes["report.html"] / 1e6, 5)
    for name, each in (("an hour", hour), ("the days", days)):
        share = each.summary["timing"].get("live_reports_s", 0) / each.wall_s
        at_most(f"Live reports, % of the time of {name}", 100 * share, 1)


if __name__ == "__main__":
    main()
