"""Time and peak memory of iSTDP at one and ten times the length, and of two-site retention.

Each figure is of a whole run on one thread, with its files and report.
"""

import argparse

from harness import Run, run

RATE_HZ = 60
# The traces cost so little that a short run would time only the program's start.
ISTDP_SECONDS = {"spike": 4_000, "online_exact": 4_000, "online_traces": 40_000}
RETENTION_BINS = {2_000: 1_000_000, 200_000: 10_000}


def istdp(repeats: int) -> None:
    """Prints a table of each form at both lengths."""
    print("| iSTDP form | Simulated s | Spikes | Time, s | Peak memory, MB |")
    print("|---|---|---|---|---|")
    for form, shortest in ISTDP_SECONDS.items():
        for seconds in (shortest, 10 * shortest):
            settings: dict[str, object] = {
                "form": form,
                "poisson.mean_hz": RATE_HZ,
                "poisson.duration_s": seconds,
                "poisson.runs": 1,
            }
            cost = fastest("istdp-poisson", settings, repeats)
            spikes = 2 * RATE_HZ * seconds
            peak_mb = cost.peak_bytes / 1e6
            print(f"| {form} | {seconds:,} | {spikes:,} | {cost.wall_s:.2f} | {peak_mb:.0f} |")


def two_site(repeats: int) -> None:
    """Prints a table of retention under one rule at the default size and at the paper's."""
    print("| Two-site granule cells | Bins | Time, s | µs a bin | Peak memory, MB |")
    print("|---|---|---|---|---|")
    for cells, bins in RETENTION_BINS.items():
        settings = {"compare": "none", "inputs.granule_cells": cells, "background_bins": bins}
        cost = fastest("two-site-retention", settings, repeats)
        pace, peak_mb = 1e6 * cost.wall_s / bins, cost.peak_bytes / 1e6
        print(f"| {cells:,} | {bins:,} | {cost.wall_s:.2f} | {pace:.2f} | {peak_mb:.0f} |")


def fastest(scenario: str, settings: dict[str, object], repeats: int) -> Run:
    """The run that was least disturbed."""
    runs = (run(scenario, settings, "--threads=1") for _ in range(repeats))
    return min(runs, key=lambda each: each.wall_s)


def main() -> None:
    """Prints both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each case (default 3)")
    repeats = max(1, parser.parse_args().repeats)
    istdp(repeats)
    print()
    two_site(repeats)


if __name__ == "__main__":
    main()
