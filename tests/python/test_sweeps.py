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
TWO_SEEDS = ["sweep", "okr", *SMALL, "--seeds=2"]
# Hundreds of times longer than a test takes to see a point run and to signal it.
LONG = [*TWO_SEEDS, "--set=phases.train.cycles=600"]
# Slurm acts when it likes, so what it is to interrupt must never end.
ENDLESS = [*TWO_SEEDS, "--set=phases.train.cycles=1000000"]
QUICK = ["sweep", "istdp-pairing", "--vary=pairing.offset_ms=1.5,3,6"]
POINTS = ["points/0001", "points/0002"]
PERIOD_MS = 2000


def status_of(point):
    summary = point / "summary.json"
    return summary.exists() and json.loads(summary.read_text())["status"]


def wait_until_running(out):
    wait_for(lambda: all(status_of(out / point) == "running" for point in POINTS), "running points")


def task_logs(out):
    return [log.read_text() for log in sorted(out.glob("slurm/points-*.log"))]


def cycles_kept(log):
    return [int(cycle) for cycle in re.findall(r"continuing after cycle (\d+)", log)]


def wait_for_progress(out, restarts):
    """Until both tasks have continued this often, and then recorded several cycles."""
    wait_for(
        lambda: [len(cycles_kept(log)) for log in task_logs(out)] == [restarts] * 2,
        f"restart {restarts}",
    )
    wait_until_running(out)
    files = [out / point / "spikes.h5" for point in POINTS]
    wait_for(lambda: all(file.exists() for file in files), "spike files")
    goals = {file: file.stat().st_size + 300_000 for file in files}
    wait_for(lambda: all(file.stat().st_size > goals[file] for file in files), "more spikes")


def rows(out):
    with (out / "sweep.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def assert_same_results(out, reference):
    assert (out / "sweep.csv").read_bytes() == (reference / "sweep.csv").read_bytes()
    for point in POINTS:
        assert_same_spikes(out / point, reference / point)


def purkinje_spikes(run):
    """A row for each spike: its time and its cell."""
    with h5py.File(run / "spikes.h5") as file:
        spikes = np.column_stack([file[f"spikes/purkinje/{n}"] for n in ("timestamps", "node_ids")])
    assert len(spikes) > 0
    return spikes


def assert_same_spikes(run, reference):
    assert np.array_equal(purkinje_spikes(run), purkinje_spikes(reference))


@pytest.fixture(scope="module")
def unbroken(flocculus, tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    flocculus(*LONG, "--out", out)
    return out


def job_number(submitted):
    return re.search(r"job (\d+)", submitted.stdout)[1]


def test_a_stopped_and_then_killed_sweep_loses_nothing(binary, flocculus, unbroken, tmp_path):
    arguments = [*LONG, "--threads=2", "--out", tmp_path]
    with subprocess.Popen([binary, *arguments]) as sweep:
        wait_until_running(tmp_path)
        sweep.send_signal(signal.SIGSTOP)
        second = subprocess.run([binary, *arguments], capture_output=True, text=True, check=False)
        sweep.send_signal(signal.SIGINT)
        sweep.send_signal(signal.SIGCONT)
    assert second.returncode == 2 and "another process" in second.stderr
    assert sweep.returncode == 128 + signal.SIGINT
    assert [row["status"] for row in rows(tmp_path)] == ["stopped", "stopped"]
    assert all((tmp_path / point / "checkpoint.h5").exists() for point in POINTS)

    with subprocess.Popen([binary, *arguments]) as sweep:
        wait_until_running(tmp_path)
        sweep.kill()
    flocculus(*arguments)
    assert_same_results(tmp_path, unbroken)


def test_slurm_finishes_a_stopped_sweep(binary, flocculus, slurm, unbroken, tmp_path):
    with subprocess.Popen([binary, *LONG, "--threads=2", "--out", tmp_path]) as sweep:
        wait_until_running(tmp_path)
        sweep.terminate()
    flocculus(*LONG, "--out", tmp_path, "--slurm")
    slurm.wait_until_idle()
    assert [len(cycles_kept(log)) for log in task_logs(tmp_path)] == [1, 1]
    assert_same_results(tmp_path, unbroken)


def test_requeued_timed_out_and_pre_empted_tasks_continue(flocculus, slurm, tmp_path):
    broken, whole = tmp_path / "broken", tmp_path / "whole"
    array = job_number(flocculus(*ENDLESS, "--out", broken, "--slurm", "--time=10"))
    try:
        wait_for_progress(broken, restarts=0)
        slurm("scontrol", "requeue", f"{array}_0")
        # The warning that Slurm gives before the time limit, which is a minute at the least.
        slurm("scancel", "--batch", "--signal=USR1", f"{array}_1")
        wait_for_progress(broken, restarts=1)
        urgent = ["--partition=urgent", "--cpus-per-task=2", "--output=/dev/null", "--wrap=true"]
        slurm("sbatch", *urgent)
        wait_for_progress(broken, restarts=2)
    finally:
        slurm("scancel", array)
        slurm.wait_until_idle()
    assert [row["status"] for row in rows(broken)] == ["stopped", "stopped"]
    for first, second in map(cycles_kept, task_logs(broken)):
        assert 0 < first < second

    so_far = {point: purkinje_spikes(broken / point) for point in POINTS}
    cycles = int(max(spikes[-1, 0] for spikes in so_far.values()) // PERIOD_MS) + 1
    flocculus(*TWO_SEEDS, f"--set=phases.train.cycles={cycles}", "--out", whole)
    for point, spikes in so_far.items():
        assert np.array_equal(spikes, purkinje_spikes(whole / point)[: len(spikes)])


def test_options_pass_through_and_live_points_are_not_submitted_twice(flocculus, slurm, tmp_path):
    sweep = [*QUICK, "--out", tmp_path]
    flags = ["--slurm", "--partition=urgent", "--time=7", "--gpus=1", "--threads=2", "--jobs=1"]
    array = job_number(flocculus(*sweep, *flags, "--", "--hold", "--comment", "a b"))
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
    assert set(slurm("squeue", "--noheader", "--format=%F").split()) == {array}

    assert "Nothing submitted" in flocculus(*sweep, "--slurm").stdout
    assert f"scancel {array}" in flocculus(*sweep, status=2).stderr
    slurm("scancel", f"{array}_1")
    assert "points: 1," in flocculus(*sweep, "--slurm").stdout
    wait_for(lambda: list(tmp_path.glob("slurm/ended/*")), "the first task to end")
    wait_for(lambda: not slurm("squeue", "--noheader", "--states=R,CG"), "it to leave", 0.05)
    assert not (tmp_path / "sweep.csv").exists(), "only the last task collects"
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
