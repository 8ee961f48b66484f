"""Runs that are read while they go on, and made longer."""

import json
import subprocess
import tempfile
from contextlib import contextmanager

import numpy as np
import pytest
from conftest import wait_for
from support import PERIOD_MS, SMALL, as_flags

import flocculus as package
from flocculus import _native

ENDLESS = {**SMALL, "phases.train.cycles": 5_000_000, "record.granule.cycles": [1]}


@contextmanager
def under_way(binary, keys, awaited, *, end):
    """Enters once the run has written the file `awaited`."""
    flags = [*as_flags(keys), "--backend=cpu", "--threads=1", "--out", awaited.parent]
    with subprocess.Popen([binary, "run", "okr", *flags], stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: awaited.exists() or process.poll() is not None, awaited.name)
            assert process.poll() is None
            yield
            assert process.poll() is None
        finally:
            end(process)


def test_a_run_under_way_gives_its_results_so_far(binary, tmp_path):
    with under_way(binary, ENDLESS, tmp_path / "report.html", end=subprocess.Popen.terminate):
        early = package.load(tmp_path)
        with pytest.raises(ValueError, match="none yet"):
            early.spikes("purkinje")
        populations = early.populations
    assert early.status == "running" and "train" in early.headline
    assert early.scenario["phases"][0]["cycles"] == 5_000_000 and len(early.weights) == 80
    rates, later = early.tables["cycles"]["purkinje_rate_hz"], package.load(tmp_path)
    assert len(rates) == early.measures["cycles_done"] > 0
    assert np.array_equal(rates, later.tables["cycles"]["purkinje_rate_hz"][: len(rates)])
    assert later.status == "stopped" and populations == later.populations and "olive" in populations


def test_the_spikes_of_a_run_under_way_or_killed_are_read_up_to_its_checkpoint(
    binary, flocculus, tmp_path
):
    out, keys = tmp_path / "out", {**ENDLESS, "checkpoint.interval_s": 0.05}
    keys["record.granule.cycles"] = list(range(1, 301))

    def is_past_the_granule_cycles(run):
        """Their spikes then fill chunks of the file, and the others wait in the checkpoint."""
        return len(run.spikes("purkinje", 300 * PERIOD_MS).ids) > 0

    with under_way(binary, keys, out / "checkpoint.h5", end=subprocess.Popen.kill):
        wait_for(lambda: is_past_the_granule_cycles(package.load(out)), "cycle 301", pause_s=0.05)
        early = package.load(out)
        assert is_past_the_granule_cycles(early)
    files = {file: file.read_bytes() for file in out.iterdir()}
    killed = package.load(out)
    ends_ms = [run.spikes("purkinje").times_ms[-1] + 1 for run in (early, killed)]
    assert files == {file: file.read_bytes() for file in out.iterdir()}
    assert len(early.spikes("granule").ids) > 3 * 1024
    with pytest.raises(ValueError, match=r"out.spikes\.h5: there is no population `purkinge`"):
        early.spikes("purkinge")

    keys["phases.train.cycles"] = int(ends_ms[1]) // PERIOD_MS + 1
    flocculus("run", "okr", *as_flags(keys), "--backend=cpu", "--out", tmp_path / "whole")
    whole = package.load(tmp_path / "whole")
    for run, end_ms in zip((early, killed), ends_ms, strict=True):
        for name in whole.populations:
            assert np.array_equal(run.spikes(name, 0, end_ms), whole.spikes(name, 0, end_ms))


def test_a_run_under_way_does_not_pass_off_the_one_that_replaced_it(binary, tmp_path, monkeypatch):
    out, temporary = tmp_path / "out", tmp_path / "temporary"
    with under_way(binary, ENDLESS, out / "spikes.h5", end=subprocess.Popen.kill):
        early = package.load(out)
    package.run("okr", out, overrides=SMALL, backend="cpu", force=True)
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    for read in (lambda: early.spikes("olive"), lambda: early.scenario, lambda: early.populations):
        with pytest.raises(ValueError, match="replaced"):
            read()
    assert not list(temporary.iterdir())


@pytest.mark.parametrize("is_during_the_read", [False, True])
def test_a_finished_run_is_not_read_once_an_extension_begins(
    tmp_path, monkeypatch, is_during_the_read
):
    finished, read = package.run("okr", tmp_path, overrides=SMALL, backend="cpu"), _native.spikes

    def begin():
        """Before it rewrites the spikes, an extension says that it runs. The timing stays."""
        reopened = {**finished.summary, "status": "running"}
        (tmp_path / "summary.json").write_text(json.dumps(reopened), encoding="utf-8")

    if is_during_the_read:
        monkeypatch.setattr(_native, "spikes", lambda *given: begin() or read(*given))
    else:
        begin()
    with pytest.raises(ValueError, match="continued"):
        finished.spikes("purkinje")


def test_an_extended_run_is_the_run_planned_that_long(tmp_path):
    def run(name, cycles):
        overrides = {**SMALL, "phases.train.cycles": cycles}
        return package.run("okr", tmp_path / name, overrides=overrides, backend="cpu")

    planned, folder = run("planned", 30), run("short", 15).folder
    package.extend(folder, 10)
    extended = package.extend(folder, overrides={"phases.train.cycles": 30})
    assert extended.measures == planned.measures
    assert np.array_equal(extended.spikes("granule"), planned.spikes("granule"))
    rest = {"name": "rest", "duration": "4 s", "stimulus": {"kind": "rest"}}
    assert len(package.extend(folder, add=[rest]).tables["cycles"]["cycle"]) == 32
    with pytest.raises(ValueError, match="`train` has run"):
        package.extend(folder, overrides={"phases.train.cycles": 40})
