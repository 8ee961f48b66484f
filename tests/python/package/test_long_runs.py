"""Runs that are read while they go on, and made longer."""

import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest
from support import PERIOD_MS, SMALL, as_flags

import flocculus as package

ENDLESS = {**SMALL, "phases.train.cycles": 5_000_000, "record.granule.cycles": [1]}


@contextmanager
def under_way(binary, keys, awaited, *, end):
    """Enters once the run has written the file `awaited`."""
    flags = [*as_flags(keys), "--backend=cpu", "--threads=1", "--out", awaited.parent]
    with subprocess.Popen([binary, "run", "okr", *flags], stderr=subprocess.DEVNULL) as process:
        try:
            while not awaited.exists():
                assert process.poll() is None
                time.sleep(0.05)
            yield
            assert process.poll() is None
        finally:
            end(process)


def test_a_run_under_way_gives_its_results_so_far(binary, tmp_path):
    with under_way(binary, ENDLESS, tmp_path / "report.html", end=subprocess.Popen.terminate):
        early = package.load(tmp_path)
        with pytest.raises(ValueError, match="none yet"):
            early.spikes("purkinje")
    assert early.status == "running" and "train" in early.headline
    assert early.scenario["phases"][0]["cycles"] == 5_000_000 and len(early.weights) == 80
    rates, later = early.tables["cycles"]["purkinje_rate_hz"], package.load(tmp_path)
    assert len(rates) == early.measures["cycles_done"] > 0
    assert np.array_equal(rates, later.tables["cycles"]["purkinje_rate_hz"][: len(rates)])


def test_the_spikes_of_a_run_under_way_or_killed_are_read_up_to_its_checkpoint(binary, tmp_path):
    out, keys = tmp_path / "out", {**ENDLESS, "checkpoint.interval_s": 0.2}
    with under_way(binary, keys, out / "checkpoint.h5", end=subprocess.Popen.kill):
        early = package.load(out)
        assert "purkinje" in early.populations
    files = {file: file.read_bytes() for file in out.iterdir()}
    read = [run.spikes("purkinje") for run in (early, package.load(out))]
    assert files == {file: file.read_bytes() for file in out.iterdir()}

    keys["phases.train.cycles"] = int(read[1].times_ms[-1]) // PERIOD_MS + 1
    whole = package.run("okr", tmp_path / "whole", overrides=keys, backend="cpu")
    for spikes in read:
        assert np.array_equal(spikes, whole.spikes("purkinje", stop_ms=spikes.times_ms[-1] + 1))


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
