"""The real pynwb and nwbinspector read what `flocculus export --nwb` writes."""

import json
import re
import runpy
import shutil
from pathlib import Path

import h5py
import libsonata
import numpy as np
import nwbinspector
import pynwb
import pytest

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format-1"
SERIOUS = nwbinspector.Importance.BEST_PRACTICE_VIOLATION
NETWORK = {"grid": [4, 6], "cells_per_cluster": 10}
SINE = {"kind": "sine", "period_ms": 400, "climbing_peak_hz": 20}
EYEBLINK = {
    "kind": "eyeblink",
    "period_ms": 300,
    "cs_onset_ms": 50,
    "cs_duration_ms": 200,
    "isi_ms": [100, 150],
    "cs_alone_every": 3,
}
REST = {"kind": "rest", "period_ms": 100, "background_hz": 8}
MIXED = {
    "name": "Müller's 試験",
    "phases": [
        {"name": "look", "cycles": 2, "stimulus": SINE},
        {
            "repeat": 2,
            "phases": [
                {"name": "blink/ä", "cycles": 2, "stimulus": EYEBLINK},
                {"name": "rest", "cycles": 1, "learn": False, "stimulus": REST},
            ],
        },
    ],
    "record": {
        "granule": {"cells": 100, "cycles": [2, 3, 8, 99]},
        "golgi": {"cells": "all", "cycles": [5]},
        "basket": {"cells": 0},
    },
}
# Three cycles of control, then two visits of four, each of which starts the eye afresh.
LOOP = {"name": "loop", "cycles": 4, "learn": False, "stimulus": SINE, "average_cycles": 3}
LOOP["closed_loop"] = {"slip_hz": 10, "resting_hz": 100, "memory_cycles": 2}
CLOSED = {"phases": [{"repeat": 2, "phases": [LOOP]}]}


@pytest.fixture(scope="module")
def run(flocculus, tmp_path_factory):
    def of(scenario):
        folder = tmp_path_factory.mktemp("nwb")
        text = json.dumps({"network": NETWORK, **scenario})
        (folder / "scenario.json").write_text(text, encoding="utf-8")
        flocculus("run", "scenario.json", "--backend=cpu", "--threads=1", "--out=run", cwd=folder)
        return folder / "run"

    return of


@pytest.fixture(scope="module")
def export(flocculus):
    """Exports a run, has both validators pass the file, and returns it open."""
    opened = []

    def of(folder, inspect=True):
        path = folder.with_suffix(".nwb")
        flocculus("export", folder, "--nwb", path)
        assert pynwb.validate(path=path) == []
        if inspect:
            faults = nwbinspector.inspect_nwbfile(path, importance_threshold=SERIOUS)
            assert list(faults) == []
        opened.append(pynwb.NWBHDF5IO(path))
        return opened[-1].read()

    yield of
    for file in opened:
        file.close()


@pytest.fixture(scope="module")
def mixed_run(run):
    return run(MIXED)


@pytest.fixture(scope="module")
def mixed(export, mixed_run):
    return export(mixed_run)


def spikes_of(folder):
    """Every (population, cell, ms) that libsonata finds."""
    reader = libsonata.SpikeReader(str(folder / "spikes.h5"))
    names = reader.get_population_names()
    return sorted((name, cell, ms) for name in names for cell, ms in reader[name].get())


def assert_same_spikes(nwb, folder):
    units = nwb.units.to_dataframe().sort_values(["population", "cell_id"])
    found = [(u.population, u.cell_id, s) for u in units.itertuples() for s in u.spike_times]
    assert found
    assert found == [(name, cell, ms / 1000) for name, cell, ms in spikes_of(folder)]


def rates(nwb):
    return (nwb.stimulus[name].data[:] for name in ("mossy_rate", "climbing_rate"))


def test_pynwb_reads_back_the_same_spikes(mixed, mixed_run):
    assert_same_spikes(mixed, mixed_run)


def test_every_recorded_cell_is_a_unit_with_its_own_observation_intervals(mixed):
    units = mixed.units.to_dataframe()
    counts = {"granule": 100, "golgi": 24, "purkinje": 2, "nucleus": 1, "olive": 1}
    assert units.population.value_counts().to_dict() == counts
    assert not units.duplicated(["population", "cell_id"]).any()
    assert any(len(times) == 0 for times in units.spike_times), "some are silent"
    watched = {"granule": [[0.4, 1.1], [2.1, 2.2]], "golgi": [[1.4, 1.5]]}
    for unit in units.itertuples():
        assert unit.obs_intervals.tolist() == watched.get(unit.population, [[0, 2.2]])


def test_phases_are_epochs_and_cycles_are_trials(mixed):
    epochs, trials = mixed.epochs.to_dataframe(), mixed.trials.to_dataframe()
    assert list(epochs.phase) == ["look", "blink/ä", "rest", "blink/ä", "rest"]
    assert [list(tags) for tags in epochs.tags] == [[name] for name in epochs.phase]
    assert list(epochs.stop_time) == [0.8, 1.4, 1.5, 2.1, 2.2]
    assert list(epochs.stimulus) == ["sine", "eyeblink", "rest", "eyeblink", "rest"]
    assert list(epochs.stimulus_fibres[:2]) == [1, 4]
    assert list(epochs.background_hz) == [5, 5, 8, 5, 8]

    edges = [0, 0.4, 0.8, 1.1, 1.4, 1.5, 1.8, 2.1, 2.2]
    assert (list(trials.start_time), list(trials.stop_time)) == (edges[:-1], edges[1:])
    assert list(trials.cycle) == list(range(1, 9))
    assert list(trials.cycle[~trials.learn]) == [5, 8]
    assert list(trials.cs_start_time.dropna()) == [0.85, 1.15, 1.55, 1.85]
    assert list(trials.cs_stop_time.dropna()) == [1.05, 1.35, 1.75, 2.05]
    assert trials.us_time.dropna().to_dict() == {2: 0.95, 3: 1.3, 6: 1.95}


def test_the_stimulus_has_each_step(mixed):
    mossy, climbing = rates(mixed)
    assert (mixed.stimulus["mossy_rate"].rate, len(mossy), len(climbing)) == (1000, 2200, 2200)
    swing = (1 - np.cos(2 * np.pi * np.arange(800) / 400)) / 2
    np.testing.assert_allclose([mossy[:800], climbing[:800]], [30 * swing, 20 * swing], atol=1e-5)
    assert list(mossy[[849, 850, 855, 1050, 1400]]) == [5, 200, 30, 5, 8]
    assert list(np.flatnonzero(climbing == 1000)) == [950, 1300, 1950]


def test_the_scenario_and_the_summary_travel_with_the_file(mixed, mixed_run):
    assert mixed.source_script == (mixed_run / "scenario.json").read_text(encoding="utf-8")
    assert json.loads(mixed.notes) == json.loads((mixed_run / "summary.json").read_bytes())
    assert MIXED["name"] in mixed.session_description


def test_a_closed_loops_exported_rates_drive_a_new_run_to_the_same_spikes(run, export, tmp_path):
    closed = run(CLOSED)
    mossy, climbing = rates(export(closed))
    assert len(np.unique(climbing[1200:])) > 50, "the eye's slip shows"
    table = np.column_stack([np.arange(len(mossy)), mossy, climbing])
    np.savetxt(tmp_path / "rates.csv", table, delimiter=",", header="t,mossy,olive", comments="")
    played = {"kind": "waveform", "file": str(tmp_path / "rates.csv"), "values": "hz"}
    played |= {"mossy_column": "mossy", "climbing_column": "olive", "period_ms": len(mossy)}
    again = run({"phases": [{"cycles": 1, "learn": False, "stimulus": played}]})

    def beyond_the_granule_cells(folder):
        return [spike for spike in spikes_of(folder) if spike[0] != "granule"]

    assert sum(name == "olive" for name, _, _ in spikes_of(closed)) > 30
    assert beyond_the_granule_cells(again) == beyond_the_granule_cells(closed)


def test_a_closed_loops_rate_is_unknown_once_the_nucleus_is_not_recorded(run, export):
    _, climbing = rates(export(run({**CLOSED, "record": {"nucleus": {"cycles": [1, 2, 3, 4]}}})))
    unknown = np.isnan(climbing).reshape(-1, 400)
    assert list(np.flatnonzero(unknown.all(axis=1)) + 1) == [6, 7, 9, 10, 11]
    assert unknown.sum() == 5 * 400


def test_a_run_without_spikes_or_without_units_is_still_valid(run, export):
    silent = {"cycles": 1, "stimulus": REST, "silence": ["olive"]}
    nobody = {name: {"cells": 0} for name in ("granule", "golgi", "purkinje", "basket", "nucleus")}
    # Three of nwbinspector's checks crash on a column without values.
    units = export(run({"phases": [silent], "record": nobody}), inspect=False).units
    assert (list(units["population"][:]), len(units["spike_times"][0])) == (["olive"], 0)
    nobody["olive"] = {"cells": 0}
    assert export(run({"phases": [silent], "record": nobody})).units is None


def test_runs_of_the_first_format_export_finished_or_stopped(export, tmp_path):
    folders = [
        shutil.copytree(FIXTURES / name, tmp_path / name) for name in ("finished", "stopped")
    ]
    finished, stopped = map(export, folders)
    assert_same_spikes(finished, folders[0])
    assert_same_spikes(stopped, folders[1])
    assert finished.related_publications == ("doi:10.1371/journal.pone.0033319",)
    assert finished.trials["stop_time"][-1] == 18

    end_s = stopped.trials["stop_time"][-1]
    assert 0 < end_s < 18
    assert stopped.epochs["stop_time"][-1] == end_s == len(next(rates(stopped))) / 1000
    until_the_stop = [spike for spike in spikes_of(folders[0]) if spike[2] / 1000 < end_s]
    assert spikes_of(folders[1]) == until_the_stop


@pytest.mark.parametrize(
    ("dataset", "value", "phrase"),
    [
        ("purkinje/timestamps", 0, "out of turn"),
        ("purkinje/timestamps", 2200, "at 2200 ms"),
        ("purkinje/node_ids", 2, "of cell 2"),
    ],
)
def test_a_spike_that_the_run_cannot_have_had_is_refused(
    flocculus, mixed_run, tmp_path, dataset, value, phrase
):
    folder = shutil.copytree(mixed_run, tmp_path / "run")
    with h5py.File(folder / "spikes.h5", "r+") as file:
        file["spikes"][dataset][-1] = value
    assert phrase in flocculus("export", folder, "--nwb", tmp_path / "out.nwb", status=2).stderr
    assert list(tmp_path.iterdir()) == [folder]


def test_no_attribute_lies_outside_the_schema(mixed, mixed_run):
    """MatNWB refuses a file that has one."""

    def attributes_of(spec):
        parts = [*spec.get("groups", []), *spec.get("datasets", [])]
        return {each["name"] for each in spec.get("attributes", [])}.union(
            *map(attributes_of, parts)
        )

    core = pynwb.get_type_map().namespace_catalog.get_namespace("core")
    with h5py.File(mixed_run.with_suffix(".nwb")) as file:
        names = ["/"]
        file.visit(names.append)
        for name in names:
            holder = file[name]
            while "neurodata_type" not in holder.attrs:
                holder = holder.parent
            allowed = attributes_of(core.get_spec(holder.attrs["neurodata_type"]))
            allowed |= {"neurodata_type", "namespace", "object_id"}
            assert set(file[name].attrs) <= allowed | attributes_of(core.get_spec("Units")), name
    assert list(mixed.was_generated_by[1]) == ["flocculus_format", "1"]


def test_the_manuals_way_into_neo_works(mixed, mixed_run, tmp_path):
    page = (Path(__file__).parents[2] / "docs/export.md").read_text(encoding="utf-8")
    code = re.search(r"### In Neo.*?```python\n(.*?)```", page, re.DOTALL)[1]
    script = tmp_path / "into_neo.py"
    script.write_text(code.replace('"okr.nwb"', repr(str(mixed_run.with_suffix(".nwb")))))
    found = runpy.run_path(script)
    assert sum(map(len, found["trains"])) == len(mixed.units.spike_times.data) > 0
