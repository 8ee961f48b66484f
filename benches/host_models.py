"""Time and peak memory of iSTDP at one and ten times the length, and of two-site retention.

Run it on idle cores: `python benches/host_models.py`. The environment variable FLOCCULUS names
the binary. Each figure is of a whole run on one thread, with its files and report.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

BINARY = os.environ.get("FLOCCULUS", "target/release/flocculus")
RATE_HZ = 60
# The traces cost so little that a short run would time only the program's start.
ISTDP_SECONDS = {"spike": 4_000, "online_exact": 4_000, "online_traces": 40_000}
RETENTION_BINS = {2_000: 1_000_000, 200_000: 10_000}
BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass
class Cost:
    """What one run took."""

    seconds: float
    peak_mb: float


def run(scenario: str, settings: dict[str, object]) -> Cost:
    """Runs a scenario in a scratch folder."""
    flags = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        command = [BINARY, "run", scenario, "--threads", "1", "--out", folder, *flags]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    if status != 0:
        sys.exit(f"failed: {' '.join(command)}")
    return Cost(seconds, usage.ru_maxrss * BYTES_PER_RSS_UNIT / 1e6)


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
            print(
                f"| {form} | {seconds:,} | {spikes:,} | {cost.seconds:.2f} | {cost.peak_mb:.0f} |"
            )


def two_site(repeats: int) -> None:
    """Prints a table of retention under one rule at the default size and at the paper's."""
    print("| Two-site granule cells | Bins | Time, s | µs a bin | Peak memory, MB |")
    print("|---|---|---|---|---|")
    for cells, bins in RETENTION_BINS.items():
        settings = {"compare": "none", "inputs.granule_cells": cells, "background_bins": bins}
        cost = fastest("two-site-retention", settings, repeats)
        pace = 1e6 * cost.seconds / bins
        print(f"| {cells:,} | {bins:,} | {cost.seconds:.2f} | {pace:.2f} | {cost.peak_mb:.0f} |")


def fastest(scenario: str, settings: dict[str, object], repeats: int) -> Cost:
    """The run that was least disturbed."""
    return min((run(scenario, settings) for _ in range(repeats)), key=lambda cost: cost.seconds)


def main() -> None:
    """Prints both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each case (default 3)")
    repeats = max(1, parser.parse_args().repeats)
    if not Path(BINARY).is_file():
        sys.exit(f"there is no {BINARY}; run `cargo build --release`, or set FLOCCULUS")
    istdp(repeats)
    print()
    two_site(repeats)


if __name__ == "__main__":
    main()
