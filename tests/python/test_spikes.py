"""The real libsonata reads spikes.h5 and finds the spikes that the run counted."""

import h5py
import libsonata
import numpy as np
import pytest

CELLS = {"granule": 102_400, "golgi": 1024, "purkinje": 16, "basket": 16, "nucleus": 1, "olive": 1}
CYCLES = 3
PERIOD_MS = 2000


@pytest.fixture(scope="module")
def run(flocculus, tmp_path_factory):
    def with_keys(*keys, threads=2):
        out = tmp_path_factory.mktemp("run")
        sets = [f"--set={key}" for key in (f"phases.train.cycles={CYCLES}", *keys)]
        flocculus("run", "okr", "--backend=cpu", f"--threads={threads}", "--out", out, *sets)
        return out

    return with_keys


@pytest.fixture(scope="module")
def everything(run):
    everyone = '{"cells": "all", "cycles": "all"}'
    return run(f"record.granule={everyone}", f"record.golgi={everyone}")


def spikes(folder, population):
    found = libsonata.SpikeReader(str(folder / "spikes.h5"))[population].get_dict()
    return found["timestamps"], found["node_ids"]


def cycle_of(times):
    return (times // PERIOD_MS).astype(int) + 1


def test_the_file_has_six_populations_sorted_by_time(everything):
    reader = libsonata.SpikeReader(str(everything / "spikes.h5"))
    assert sorted(reader.get_population_names()) == sorted(CELLS)
    assert {(reader[name].sorting, reader[name].time_units) for name in CELLS} == {
        ("by_time", "ms")
    }


@pytest.mark.parametrize("population", CELLS)
def test_libsonata_finds_the_spikes_that_each_cycle_counted(everything, population):
    times, ids = spikes(everything, population)
    with h5py.File(everything / "results.h5") as results:
        rates_hz = results[f"tables/cycles/{population}_rate_hz"][:]
    counted = np.rint(rates_hz * CELLS[population] * PERIOD_MS / 1000)
    assert counted.sum() > 0
    assert np.array_equal(np.bincount(cycle_of(times) - 1, minlength=CYCLES), counted)
    assert ids.max() < CELLS[population]
    assert np.all(np.diff(times * CELLS[population] + ids) > 0), "by time, then by id"


def test_every_granule_spike_takes_under_four_bytes(everything):
    times, _ = spikes(everything, "granule")
    assert (everything / "spikes.h5").stat().st_size < 4 * len(times)


def test_a_sample_is_the_same_spikes_of_fewer_cells_and_cycles(run, everything):
    sampled = run("record.granule.cycles=[3, 1, 99]", "record.basket.cells=0", threads=1)
    times, ids = spikes(sampled, "granule")
    all_times, all_ids = spikes(everything, "granule")
    kept = np.isin(all_ids, ids) & (cycle_of(all_times) != 2)
    assert np.array_equal(times, all_times[kept])
    assert np.array_equal(ids, all_ids[kept])

    cells = np.unique(ids)
    assert 900 < len(cells) <= 1000
    assert len(np.unique(cells // 3200)) == 32, "some in every row of the grid"
    assert len(spikes(sampled, "basket")[0]) == 0
    for population in ("purkinje", "nucleus", "olive"):
        assert np.array_equal(spikes(sampled, population), spikes(everything, population))


def test_the_file_says_that_it_is_sonata(everything):
    with h5py.File(everything / "spikes.h5") as file:
        assert (file.attrs["magic"], list(file.attrs["version"])) == (0x0A7A, [0, 1])
