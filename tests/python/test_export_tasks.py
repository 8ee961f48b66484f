"""The real pynwb and libsonata find a run's channels, zones and kinds of trials in its exports."""

import json

import h5py
import libsonata
import numpy as np
import pynwb
import pytest

PERIOD_MS, GRANULE, PURKINJE = 250, 120, 2
VOR = {"kind": "vor", "period_ms": PERIOD_MS}
LIGHT = {"target": "climbing_fibres", "zone": "pull", "from_ms": 7, "to_ms": 9, "rate_hz": 900}
SCENARIO = {
    "extends": "vor",
    "network": {"grid": [4, 6], "cells_per_cluster": 5},
    "plasticity": {"nucleus": {"rule": "hebbian"}},
    "phases": [
        {
            "cycles": 8,
            "stimulus": VOR,
            "trial_order": "random",
            "trials": [{"name": "plain"}, {"name": "lit", "perturb": [LIGHT]}],
        }
    ],
}


@pytest.fixture(scope="module")
def folder(flocculus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("task")
    (folder / "task.json").write_text(json.dumps(SCENARIO))
    flocculus("run", "task.json", "--out", "run", "--seed", 5, "--backend", "cpu", cwd=folder)
    flocculus("export", "run", "--nwb", "run.nwb", cwd=folder)
    flocculus("export", "run", "--circuit", "circuit", cwd=folder)
    return folder


def column(folder, path):
    with h5py.File(folder / "run/results.h5") as file:
        return file[f"tables/{path}"][:]


def test_the_nwb_file_has_each_channels_and_each_zones_rate(folder):
    assert pynwb.validate(path=folder / "run.nwb") == []
    with pynwb.NWBHDF5IO(folder / "run.nwb") as io:
        file = io.read()
        rates = {name: series.data[:] for name, series in file.stimulus.items()}
        units, kinds = file.units.to_dataframe(), list(file.trials["trial_kind"][:])
    assert kinds == [["plain", "lit"][int(at)] for at in column(folder, "task_cycles/trial_kind")]
    assert list(units[units.population == "purkinje"].zone) == ["push", "push", "pull", "pull"]
    head = -np.cos(2 * np.pi * np.arange(8 * PERIOD_MS) / PERIOD_MS)
    assert rates["mossy_rate_left"] == pytest.approx(15 * (1 - head), abs=1e-4)

    push, eye, decay = np.zeros(len(head)), [0.0], np.exp(-1 / 20)
    for sign, times in zip([1, -1], units[units.population == "nucleus"].spike_times, strict=True):
        push[np.round(1000 * times).astype(int)] += sign
    for spikes in push:
        eye.append(decay * eye[-1] + (1 - decay) * 1000 * spikes / 42)
    slip = np.r_[np.zeros(100), (1.66 * head - eye[1:])[:-100]]
    light = np.zeros((8, PERIOD_MS))
    light[np.equal(kinds, "lit"), 7:9] = 900
    assert light.any()
    assert rates["climbing_rate_push"] == pytest.approx(np.clip(2 + 10 * slip, 0, 4), abs=1e-4)
    expected_hz = np.clip(2 - 10 * slip, 0, 4) + light.ravel()
    assert rates["climbing_rate_pull"] == pytest.approx(expected_hz, abs=1e-3)


def test_the_circuit_has_each_zones_own_cells_and_weights(folder):
    config = libsonata.CircuitConfig.from_file(folder / "circuit/circuit_config.json")
    sets = libsonata.NodeSets.from_file(config.node_sets_path)
    pull = sets.materialize("zone_pull", config.node_population("purkinje"))
    assert list(pull.flatten()) == [2, 3]
    fibres = config.node_population("granule_mossy")
    channels = fibres.get_attribute("channel", fibres.select_all())
    assert list(np.bincount(channels[::4])) == [GRANULE // 4] * 4

    def edges(name):
        found = config.edge_population(name)
        every = found.select_all()
        is_learned = "learned_weight" in found.attribute_names
        learned = found.get_attribute("learned_weight", every) if is_learned else None
        return found.source_nodes(every), found.target_nodes(every), learned

    sources, targets, learned = edges("granule_to_purkinje")
    weights = column(folder, "weights/weight").reshape(2, GRANULE)
    assert not np.array_equal(*weights)
    assert len(sources) == 2 * PURKINJE * GRANULE
    assert np.array_equal(learned, weights[targets // PURKINJE, sources])
    sources, targets, learned = edges("mossy_to_nucleus")
    assert np.array_equal(sources // 100, targets)
    assert learned == pytest.approx(column(folder, "nucleus_weights/weight"))
    assert list(edges("purkinje_to_nucleus")[1]) == [0, 0, 1, 1]
    assert list(edges("nucleus_to_olive")[0]) == list(edges("nucleus_to_olive")[1]) == [0, 1]
