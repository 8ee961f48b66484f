"""Times a step of the published network in Brian2 and on both engines, side by side."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from brian2_network import Network
from harness import BINARY, at_least, in_turns, median_ratio, okr

BRIAN2_CYCLES = 2
RATE_TOLERANCE = 0.05
FLOATS = {"network.arithmetic": "float"}


def check_same_network(brian2: Network) -> None:
    frozen = okr(BRIAN2_CYCLES, "--backend=cpu", settings={"phases.train.learn": False})
    for population in ("granule", "golgi", "purkinje", "basket"):
        ours = frozen.summary["measures"][f"first_{population}_rate_hz"]
        theirs = brian2.rate_hz(population)
        print(f"{population} rate: Brian2 {theirs:.2f} Hz, Flocculus {ours:.2f} Hz")
        if abs(theirs / ours - 1) > RATE_TOLERANCE:
            sys.exit("the two do not simulate the same network")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    on_cpu, on_gpu = f"CPU engine, {arguments.threads} threads", "GPU engine"
    cpu_flags = ("--backend=cpu", f"--threads={arguments.threads}")
    scenario = json.loads(subprocess.check_output([BINARY, "show", "okr"]))

    # The GPU's first run compiles its shaders.
    cpu, gpu = (okr(1, *flags).summary["adapter"] for flags in (cpu_flags, ["--backend=gpu"]))
    okr(1, "--backend=gpu", settings=FLOATS)
    print(f"CPU: {cpu}. GPU: {gpu}. Compiling Brian2's network...", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        brian2 = Network(scenario, BRIAN2_CYCLES, arguments.threads, Path(folder))
        times = in_turns(
            arguments.rounds,
            {
                "Brian2": brian2.run,
                on_cpu: lambda: okr(30, *cpu_flags).us_per_step,
                "CPU engine, one thread": lambda: okr(30, cpu_flags[0], "--threads=1").us_per_step,
                "CPU engine, floats": lambda: okr(30, *cpu_flags, settings=FLOATS).us_per_step,
                on_gpu: lambda: okr(2, "--backend=gpu").us_per_step,
                "GPU engine, floats": lambda: okr(2, "--backend=gpu", settings=FLOATS).us_per_step,
            },
        )
        check_same_network(brian2)

    for name, each in times.items():
        print(
            f"{name}: {statistics.median(each):.1f} µs a step ({min(each):.1f} to {max(each):.1f})"
        )
    at_least(f"{on_cpu}, against Brian2", median_ratio(times["Brian2"], times[on_cpu]), 100)
    speed_up = median_ratio(times["CPU engine, one thread"], times[on_cpu])
    at_least(f"{on_cpu}, against one thread", speed_up, 1.7)
    at_least(f"{on_gpu} against Brian2", median_ratio(times["Brian2"], times[on_gpu]), 2.5)
    for engine, floats, target in (
        (on_cpu, "CPU engine, floats", 1.8),
        (on_gpu, "GPU engine, floats", 1),
    ):
        at_least(f"{engine}, against floats", median_ratio(times[floats], times[engine]), target)


if __name__ == "__main__":
    main()
