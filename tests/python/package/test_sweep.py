"""Sweeps from the wheel, here and under a real Slurm."""

import csv
import signal
import subprocess

import numpy as np
import pytest
from support import COMMAND, SMALL, as_flags

import flocculus as package


def test_a_sweep_equals_the_command_lines(flocculus, tmp_path):
    fixed = {key: value for key, value in SMALL.items() if key != "network.grid"}
    vary = {"plasticity.ltd": np.array([0.1]), "network.grid": [(4, 4), (2, 4)]}
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    swept = package.sweep("okr", ours, vary=vary, seeds=2, overrides=fixed, backend="cpu")
    varied = ["--vary=plasticity.ltd=0.1", "--vary=network.grid=[4,4],[2,4]", "--seeds=2"]
    flocculus("sweep", "okr", *as_flags(fixed), *varied, "--backend=cpu", "--out", theirs)

    assert (ours / "sweep.csv").read_bytes() == (theirs / "sweep.csv").read_bytes()
    rows = list(csv.DictReader((theirs / "sweep.csv").read_text().splitlines()))
    assert list(swept.table) == list(rows[0])
    assert swept.table["first_granule_rate_hz"] == [
        float(row["first_granule_rate_hz"]) for row in rows
    ]
    assert package.load_sweep(theirs).table["seed"] == [1, 2] * 2
    last = swept.points[-1]
    assert last.settings == {"plasticity.ltd": 0.1, "network.grid": [2, 4]}
    assert last.load().measures == last.measures != {}
    assert "&lt;svg" in swept._repr_html_()
    with pytest.raises(ValueError, match="load_sweep"):
        package.load(ours)


def test_bad_sweeps_are_refused_before_anything_is_written(tmp_path):
    slips = {
        "did you mean `ltd`": {"vary": {"plasticity.ldt": [1]}},
        "give a list": {"vary": {"plasticity.ltd": 0.1}},
        "given twice": {"vary": {"plasticity.ltd": [0.1, 0.1]}},
        "--vary": {},
        "1 to 64": {"seeds": 2, "together": 65},
        "--slurm": {"seeds": 2, "partition": "main"},
    }
    for phrase, arguments in slips.items():
        with pytest.raises(ValueError, match=phrase):
            package.sweep("okr", tmp_path / "out", **arguments)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_point_raises_and_the_rest_can_be_loaded(tmp_path):
    vary = {"network.cells.nucleus.leak_ns": [1e36, 2]}
    with pytest.raises(RuntimeError, match="1 of the points failed"):
        package.sweep("okr", tmp_path, vary=vary, overrides=SMALL, backend="cpu")
    swept = package.load_sweep(tmp_path)
    assert swept.table["status"] == ["failed", "done"]
    assert "non-finite" in swept.points[0].error and np.isnan(
        swept.table["first_granule_rate_hz"][0]
    )


def test_ctrl_c_stops_a_sweep(tmp_path):
    endless = {**SMALL, "phases.train.cycles": 1_000_000}

    def progress(*_):
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        package.sweep("okr", tmp_path, seeds=2, jobs=1, overrides=endless, progress=progress)
    assert package.load_sweep(tmp_path).table["status"] == ["stopped", "pending"]


def test_slurm_jobs_call_the_wheels_command(slurm, tmp_path):
    folders = [tmp_path / "function", tmp_path / "command"]
    package.sweep("istdp-kernel", folders[0], seeds=1, slurm=True, sbatch_options=["--comment=a b"])
    words = ["sweep", "istdp-kernel", "--seeds=1", "--slurm", "--out", folders[1]]
    subprocess.run([COMMAND, *words], check=True)
    slurm.wait_until_idle()
    for folder in folders:
        assert str(COMMAND.resolve()) in (folder / "slurm/points.sh").read_text()
        assert package.load_sweep(folder).table["status"] == ["done"]
        assert (folder / "sweep.csv").exists()
