"""Times the OKR stepped by hand, from Rust and from Python, against a plain run on the CPU."""

import argparse
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
from harness import at_most, in_turns, median_ratio, okr

import flocculus

TARGET = 1.5
TARGET_CALL_MS = 10
PERIOD_MS = 2000
MANIFEST = Path(__file__).parents[1] / "Cargo.toml"


def from_rust(cycles: int, call_ms: int, threads: int | None) -> float:
    command = ["cargo", "bench", "--quiet", "--locked", f"--manifest-path={MANIFEST}"]
    command += ["--bench=stepping", "--", str(cycles), str(call_ms), str(threads or 0)]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def from_python(cycles: int, call_ms: int, threads: int | None) -> float:
    level = (1 - np.cos(2 * np.pi * np.arange(PERIOD_MS) / PERIOD_MS)) / 2
    network = flocculus.Network("okr", backend="cpu", threads=threads)
    started = time.perf_counter()
    for _ in range(cycles):
        for start in range(0, PERIOD_MS, call_ms):
            part = level[start : start + call_ms]
            network.advance(len(part), 30 * part, 3 * part).spikes("purkinje")
        network.learn()
    return 1e6 * (time.perf_counter() - started) / network.time_ms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--call-ms", type=int, default=TARGET_CALL_MS)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    cycles, call_ms, threads = arguments.cycles, arguments.call_ms, arguments.threads
    flags = ["--backend=cpu", *([f"--threads={threads}"] if threads else [])]
    contenders = {
        "Rust": lambda: from_rust(cycles, call_ms, threads),
        "Python": lambda: from_python(cycles, call_ms, threads),
        "plain": lambda: okr(cycles, *flags).us_per_step,
    }
    times = in_turns(arguments.rounds, contenders)
    for name, us_per_step in times.items():
        print(f"{name}: {statistics.median(us_per_step):.1f} µs a step")
    for language in ("Rust", "Python"):
        what = f"{call_ms} ms a call from {language}, against a plain run"
        ratio = median_ratio(times[language], times["plain"])
        if call_ms == TARGET_CALL_MS:
            at_most(what, ratio, TARGET)
        else:
            print(f"{what}: {ratio:.2f}")


if __name__ == "__main__":
    main()
