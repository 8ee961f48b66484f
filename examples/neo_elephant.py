"""Analyses a run's Purkinje cells with Neo and Elephant, before and after training.

pip install neo elephant, then: python examples/neo_elephant.py [DIR]. Without the folder of a
finished `okr` run, it makes one.
"""

import sys

import neo
import numpy as np
import quantities as pq
from elephant import statistics

import flocculus

CYCLES = 10
BINS = 20


def trains_of_cycle(result: flocculus.Result, cycle: int, period_ms: int) -> list[neo.SpikeTrain]:
    """A train for each Purkinje cell that fired, in time from the cycle's start."""
    start_ms = result.tables["cycles"]["start_ms"][cycle]
    ids, times_ms = result.spikes("purkinje", start_ms, start_ms + period_ms)
    return [
        neo.SpikeTrain(times_ms[ids == cell] - start_ms, units="ms", t_stop=period_ms, cell=cell)
        for cell in np.unique(ids)
    ]


def describe(result: flocculus.Result, cycles: range) -> str:
    period_ms = result.scenario["phases"][0]["stimulus"]["period_ms"]
    trains = [train for cycle in cycles for train in trains_of_cycle(result, cycle, period_ms)]
    rate_hz = np.mean([statistics.mean_firing_rate(train).rescale("Hz") for train in trains])
    cv2 = np.mean([statistics.cv2(statistics.isi(train)) for train in trains if len(train) > 2])
    histogram = statistics.time_histogram(trains, period_ms / BINS * pq.ms, output="rate")
    binned_hz = histogram.rescale("Hz").magnitude
    return (
        f"mean {rate_hz:.1f} Hz, from {binned_hz.min():.1f} to {binned_hz.max():.1f}, CV2 {cv2:.2f}"
    )


def main() -> None:
    result = flocculus.load(sys.argv[1]) if len(sys.argv) > 1 else flocculus.run("okr")
    cycles = range(len(result.tables["cycles"]["cycle"]))
    print(result.headline)
    print("first cycles:", describe(result, cycles[:CYCLES]))
    print("last cycles: ", describe(result, cycles[-CYCLES:]))


if __name__ == "__main__":
    main()
