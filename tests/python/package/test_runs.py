"""Runs and their results from the installed wheel, against the binary's."""

import json
import logging
import pickle
import shutil
from pathlib import Path

import h5py
import libsonata
import numpy as np
import pynwb
import pytest
from conftest import ROOT
from support import PERIOD_MS, SMALL, as_flags

import flocculus as package

EACH_MODEL = {
    "okr": SMALL,
    "istdp-trains": {},
    "two-site-acquisition": {"trials": 5},
    "mglur-site": {},
    "rebound-trial": {},
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def okr(tmp_path_factory):
    return package.run("okr", tmp_path_factory.mktemp("okr"), backend="cpu", overrides=SMALL)


@pytest.mark.parametrize("name", EACH_MODEL)
def test_results_equal_the_command_lines(flocculus, tmp_path, name):
    result = package.run(name, overrides=EACH_MODEL[name], seed=3, backend="cpu")
    flags = [*as_flags(EACH_MODEL[name]), "--seed=3", "--backend=cpu"]
    flocculus("run", name, *flags, "--out=theirs", cwd=tmp_path)

    summary = json.loads(Path("theirs/summary.json").read_bytes())
    assert result.folder == tmp_path / "runs" / name
    assert result.measures == summary["measures"] != {}
    assert result.missing_measures == summary["missing_measures"]
    assert result.scenario == json.loads(Path("theirs/scenario.json").read_bytes())
    assert package.load("theirs").measures == result.measures
    with h5py.File("theirs/results.h5") as stored:
        assert set(result.tables) == set(stored["tables"])
        for table_name, table in result.tables.items():
            group = stored["tables"][table_name]
            assert table.description == group.attrs["description"]
            assert table.units == {key: column.attrs["units"] for key, column in group.items()}
            for key, column in table.items():
                assert np.array_equal(column, group[key], equal_nan=True)
        assert all(result.units[key] == at.attrs["units"] for key, at in stored["measures"].items())


def test_spikes_are_the_binarys_and_libsonata_reads_them(flocculus, okr, tmp_path):
    flocculus("run", okr.folder / "scenario.json", "--backend=cpu", "--out", tmp_path / "theirs")
    assert {"granule", "purkinje", "olive"} <= set(okr.populations)
    for folder in (okr.folder, tmp_path / "theirs"):
        reader = libsonata.SpikeReader(folder / "spikes.h5")
        for population in okr.populations:
            ids, times_ms = okr.spikes(population)
            expected = reader[population].get_dict()
            assert np.array_equal(ids, expected["node_ids"])
            assert np.array_equal(times_ms, expected["timestamps"])
    assert okr.weights.shape == (80,) and okr.weights.min() < 1
    assert okr.nucleus_weights.shape == (100,)


def test_a_window_of_spikes_has_its_start_but_not_its_stop(okr):
    ids, times_ms = okr.spikes("purkinje")
    for start, stop in [(times_ms[3], times_ms[-3]), (-5, 0), (0.5, PERIOD_MS), (1e9, 2e9)]:
        within = (start <= times_ms) & (times_ms < stop)
        part = okr.spikes("purkinje", start, stop)
        assert np.array_equal(part.ids, ids[within])
        assert np.array_equal(part.times_ms, times_ms[within])


def test_a_result_exports_and_replaces_nothing_unasked(okr):
    for export, target in [(okr.export_nwb, "okr.nwb"), (okr.export_circuit, Path("circuit"))]:
        export(target)
        with pytest.raises(ValueError, match="--force"):
            export(target)
        export(target, force=True)

    assert pynwb.validate(path="okr.nwb") == []
    with pynwb.NWBHDF5IO("okr.nwb") as file:
        units = file.read().units.to_dataframe()
    times_s = np.concatenate(list(units[units.population == "purkinje"].spike_times))
    assert np.array_equal(np.sort(times_s), okr.spikes("purkinje").times_ms / 1000)
    circuit = libsonata.CircuitConfig.from_file("circuit/circuit_config.json")
    edges = circuit.edge_population("mossy_to_nucleus")
    learned = edges.get_attribute("learned_weight", edges.select_all())
    assert learned == pytest.approx(okr.nucleus_weights)


def test_overrides_take_numpy_values_and_paths(okr):
    overrides = {
        "network.grid": np.array([4, 6]),
        "phases.train": {"cycles": np.int64(7), "learn": np.False_},
        "plasticity.ltd": np.float32(0.1),
        "record.granule.cycles": range(1, 3),
        "start_from": okr.folder,
        "name": "1.50",
    }
    shown = package.show("okr", overrides=overrides)
    assert (shown["network"]["grid"], shown["plasticity"]["ltd"]) == ([4, 6], 0.1)
    assert (shown["phases"][0]["cycles"], shown["phases"][0]["learn"]) == (7, False)
    assert shown["record"]["granule"]["cycles"] == [1, 2]
    assert (shown["start_from"], shown["name"]) == (str(okr.folder), "1.50")


def test_the_scenarios_are_the_command_lines(flocculus):
    lines = [line.split(maxsplit=2) for line in flocculus("list").stdout.splitlines()]
    assert package.scenarios() == {name: description for name, _, description in lines}
    assert flocculus("--version").stdout.split() == ["flocculus", package.__version__]


@pytest.mark.parametrize(
    ("scenario", "arguments", "flags"),
    [
        ("okrr", {}, []),
        ("okr", {"overrides": {"plasticity.ldt": 1}}, ["--set=plasticity.ldt=1"]),
        ("okr", {"overrides": {"plasticity.ltd": np.nan}}, ["--set=plasticity.ltd=NaN"]),
        ("okr", {"backend": "cuda"}, ["--backend=cuda"]),
        ("okr", {"threads": 0}, ["--threads=0"]),
        ("okr", {"seed": -1}, ["--seed=-1"]),
        ("okr", {"backend": "cpu", "adapter": 0}, ["--backend=cpu", "--adapter=0"]),
        ("okr", {"out": ROOT / "docs"}, ["--out", ROOT / "docs"]),
    ],
)
def test_bad_input_has_the_command_lines_message(flocculus, tmp_path, scenario, arguments, flags):
    with pytest.raises(ValueError) as refusal:
        package.run(scenario, **arguments)
    message = flocculus("run", scenario, *flags, status=2).stderr
    assert message.split("\n\n")[0].strip() == f"error: {refusal.value}"
    assert list(tmp_path.iterdir()) == []


def test_other_slips_are_value_errors_too(okr):
    host_model = package.run("istdp-kernel")
    slips = {
        "did you mean `purkinje`": lambda: okr.spikes("purkinge"),
        "in order": lambda: okr.spikes("purkinje", np.nan),
        "no spikes.h5": lambda: host_model.spikes("purkinje"),
        "no `weights`": lambda: host_model.weights,
        "summary.json": lambda: package.load("nowhere"),
        "no run has started": lambda: package.resume("nowhere"),
        "overrides: give a dict": lambda: package.run("okr", overrides=["seed=2"]),
        "seed: a complex": lambda: package.run("okr", overrides={"seed": 1j}),
        "scenario: give": lambda: package.run({"extends": "okr"}),
    }
    for phrase, slip in slips.items():
        with pytest.raises(ValueError, match=phrase):
            slip()


def test_a_result_never_shows_the_run_that_replaced_its_own():
    first = package.run("istdp-kernel", "-out")
    second = package.run("istdp-trains", "-out", force=True)
    with pytest.raises(ValueError, match="replaced"):
        _ = first.tables
    assert pickle.loads(pickle.dumps(package.resume("-out"))).tables.keys() == second.tables.keys()


def test_notes_and_warnings_go_to_logging(okr, caplog, capfd):
    overrides = {**SMALL, "start_from": okr.folder, "network.weights.golgi_to_granule": 3}
    with caplog.at_level(logging.INFO, "flocculus"):
        result = package.run("okr", overrides=overrides, backend="gpu")
    assert result.summary["backend"] == "gpu"
    assert [record.levelname for record in caplog.records] == ["INFO", "WARNING"]
    assert "golgi_to_granule is 3" in caplog.messages[1]
    assert capfd.readouterr() == ("", "")


def test_a_run_stopped_by_an_earlier_release_is_resumed():
    fixtures = ROOT / "tests/fixtures/format-1"
    shutil.copytree(fixtures / "stopped", "stopped")
    assert package.load("stopped").status == "stopped"
    resumed, finished = package.resume("stopped"), package.load(fixtures / "finished")
    assert np.array_equal(resumed.spikes("purkinje"), finished.spikes("purkinje"))


def test_jupyter_shows_the_report_in_a_sandbox(browser):
    name = '"></iframe><script>parent.document.title = "run"</script> &amp; µ'
    result = package.run("istdp-kernel", overrides={"name": name})
    page = browser.new_page(offline=True)
    page.set_content(f"<title>notebook</title>{result._repr_html_()}")
    report = page.frame_locator("iframe")
    assert report.locator("h1").text_content() == name
    assert report.locator("figure svg").count() > 0
    assert page.title() == "notebook"
    assert page.evaluate("document.querySelector('iframe').contentDocument") is None
    page.close()
