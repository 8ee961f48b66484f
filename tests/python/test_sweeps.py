"""Sweeps of the network that are interrupted, on this machine and under a real Slurm."""

import csv
import json
import re
import shlex
import shutil
import signal
import subprocess

import h5py
import numpy as np
import pytest
from conftest import ROOT, wait_for

SMALL = ["--backend=cpu", "--set=network.grid=[8,8]", "--set=network.cells_per_cluster=20"]
# Two points of a few seconds, so that there is time to interrupt them.
LONG = ["sweep", "okr", *SMALL, "--set=phases.train.cycles=150", "--seeds=2"]
QUICK = ["sweep", "istdp-pairing", "--vary=pairing.offset_ms=1.5,3,6"]
POINTS = ["points/0001", "points/0002"]


def status_of(point):
    summary = point / "summary.json"
    return summary.exists() and json.loads(summary.read_text())["status"]


def wait_until_all_are(status, out):
    wait_for(lambda: all(status_of(out / point) == status for point in POINTS), f"{status} points")


def rows(out):
    with (out / "sweep.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def assert_same_results(out, reference):
    assert (out / "sweep.csv").read_bytes() == (reference / "sweep.csv").read_bytes()
    for point in POINTS:
        assert_same_spikes(out / point, reference / point)


def assert_same_spikes(run, reference):
    with h5py.File(run / "spikes.h5") as ours, h5py.File(reference / "spikes.h5") as theirs:
        for name in ("spikes/purkinje/timestamps", "spikes/purkinje/node_ids"):
            assert len(theirs[name]) > 0
            assert np.array_equal(ours[name], theirs[name])


@pytest.fixture(scope="module")
def unbroken(flocculus, tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    flocculus(*LONG, "--out", out)
    return out


def job_numbers(submitted):
    """The array's and the collector's."""
    return re.findall(r"[Jj]ob (\d+)", submitted.stdout)


def test_a_stopped_and_then_killed_sweep_loses_nothing(binary, flocculus, unbroken, tmp_path):
    arguments = [*LONG, "--threads=2", "--out", tmp_path]
    with subprocess.Popen([binary, *arguments]) as sweep:
        wait_until_all_are("running", tmp_path)
        sweep.send_signal(signal.SIGSTOP)
        second = subprocess.run([binary, *arguments], capture_output=True, text=True, check=False)
        sweep.send_signal(signal.SIGCONT)
        sweep.send_signal(signal.SIGINT)
    assert second.returncode == 2 and "another process" in second.stderr
    assert sweep.returncode == 128 + signal.SIGINT
    assert [row["status"] for row in rows(tmp_path)] == ["stopped", "stopped"]
    assert all((tmp_path / point / "checkpoint.h5").exists() for point in POINTS)

    with subprocess.Popen([binary, *arguments]) as sweep:
        wait_until_all_are("running", tmp_path)
        sweep.kill()
    flocculus(*arguments)
    assert_same_results(tmp_path, unbroken)


def test_requeued_timed_out_and_pre_empted_tasks_continue(flocculus, slurm, unbroken, tmp_path):
    array, _ = job_numbers(flocculus(*LONG, "--out", tmp_path, "--slurm", "--time=10"))
    wait_until_all_are("running", tmp_path)
    slurm("scontrol", "requeue", f"{array}_0")
    # The warning that Slurm gives before the time limit, which is a minute at the least.
    slurm("scancel", "--batch", "--signal=USR1", f"{array}_1")
    wait_until_all_are("stopped", tmp_path)
    assert all((tmp_path / point / "checkpoint.h5").exists() for point in POINTS)

    wait_until_all_are("running", tmp_path)
    slurm("sbatch", "--partition=urgent", "--cpus-per-task=2", "--output=/dev/null", "--wrap=true")
    wait_until_all_are("stopped", tmp_path)
    assert not (tmp_path / "sweep.csv").exists(), "the collector must wait"

    slurm.wait_until_idle()
    assert_same_results(tmp_path, unbroken)


def test_options_pass_through_and_live_points_are_not_submitted_twice(flocculus, slurm, tmp_path):
    sweep = [*QUICK, "--out", tmp_path]
    flags = ["--slurm", "--partition=urgent", "--time=7", "--gpus=1", "--threads=2", "--jobs=1"]
    array, collector = job_numbers(flocculus(*sweep, *flags, "--", "--hold", "--comment", "a b"))
    shown = slurm("scontrol", "show", "job", array)
    for setting in [
        "Partition=urgent",
        "TimeLimit=00:07:00",
        "gpu:1",
        "CPUs/Task=2",
        "Comment=a b",
    ]:
        assert setting in shown
    assert "ArrayTaskId=0-2%1" in shown
    assert "gpu:1" not in slurm("scontrol", "show", "job", collector)

    assert "Nothing submitted" in flocculus(*sweep, "--slurm").stdout
    assert f"scancel {array}" in flocculus(*sweep, status=2).stderr
    slurm("scancel", f"{array}_1", collector)
    assert "points: 1," in flocculus(*sweep, "--slurm").stdout
    slurm("scontrol", "release", f"{array}_0,{array}_2")
    slurm.wait_until_idle()
    assert [row["status"] for row in rows(tmp_path)] == ["done"] * 3
    assert "3 of 3 points done" in flocculus(*sweep, "--slurm").stdout


def test_what_sbatch_refuses_is_reported(flocculus, slurm, tmp_path):
    refused = flocculus(*QUICK, "--out", tmp_path, "--slurm", "--partition=none", status=2)
    assert "invalid partition" in refused.stderr
    assert not slurm("squeue", "--noheader")


@pytest.mark.parametrize("name", ["a b'c\"d $(touch ran) `touch ran` %j", "back\\slash %j\nline"])
def test_paths_and_values_stay_text(binary, slurm, tmp_path, name):
    home = tmp_path / name
    home.mkdir()
    program = shutil.copy(binary, home)
    sweep = ["sweep", "istdp-pairing", "--vary", "name==$(touch ran)", "--out", "./-s", "--slurm"]
    subprocess.run([program, *sweep], cwd=home, check=True)
    slurm.wait_until_idle()
    [row] = rows(home / "-s")
    assert (row["name"], row["status"]) == ("'=$(touch ran)", "done")
    assert list((home / "-s/slurm").glob("*.log"))
    assert not list(tmp_path.rglob("ran"))


def test_the_recipe_gives_the_same_table_here_and_through_slurm(binary, flocculus, slurm, tmp_path):
    page = (ROOT / "docs/sweeps.md").read_text(encoding="utf-8")
    recipe = re.search(r"## Recipe.*?```sh\n(.*?)```", page, re.DOTALL)[1]
    recipe = recipe.replace("run okr", "run okr --set phases.train.cycles=30")
    last_command = recipe[recipe.rindex("flocculus sweep") :].strip()
    shrunk = f'flocculus() {{ {shlex.quote(str(binary))} "$@" {shlex.join(SMALL)}; }}'
    on_cluster = last_command.replace("--out generalisation", "--out cluster --slurm")
    subprocess.run(["sh", "-ec", f"{shrunk}\n{recipe}\n{on_cluster}"], cwd=tmp_path, check=True)
    slurm.wait_until_idle()

    local = tmp_path / "generalisation"
    assert [row["status"] for row in rows(local)] == ["done"] * 24
    assert len({row["gain"] for row in rows(local)}) == 24
    assert_same_results(tmp_path / "cluster", local)
    # More points than this Slurm allows tasks in an array.
    assert len(list((tmp_path / "cluster/slurm").glob("points-*.log"))) == 16

    alone = ["--set=phases.probe.stimulus.period_ms=750", "--seed=2", "--out=alone"]
    flocculus("run", "probe.json", *SMALL, *alone, cwd=tmp_path)
    assert_same_spikes(local / "points/0005", tmp_path / "alone")
