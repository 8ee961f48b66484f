"""The wheel as a guest in a process: signals, threads, other HDF5 libraries, and its command."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import wait_for
from support import COMMAND, SMALL, as_flags, attempt

import flocculus as package

ENDLESS = {**SMALL, "phases.train.cycles": 1_000_000, "checkpoint.interval_s": 1e6}


def python(code, cwd):
    done = attempt(sys.executable, "-c", code, cwd=cwd)
    assert (done.returncode, done.stderr) == (0, "")


def interrupt():
    os.kill(os.getpid(), signal.SIGINT)


def test_ctrl_c_leaves_a_run_that_either_program_finishes(flocculus, tmp_path):
    overrides = {**SMALL, "phases.train.cycles": 300}
    flocculus("run", "okr", *as_flags(overrides), "--backend=cpu", "--out", tmp_path / "unbroken")

    def interrupt_past(cycle):
        return lambda done, _: done > cycle and interrupt()

    out = tmp_path / "stopped"
    with pytest.raises(KeyboardInterrupt):
        package.run("okr", out, overrides=overrides, backend="cpu", progress=interrupt_past(1))
    stopped = package.load(out)
    assert stopped.status == "stopped" and len(stopped.spikes("purkinje").ids) > 0
    so_far = stopped.tables["cycles"]["mean_weight"]
    assert 1 < len(so_far) == stopped.measures["cycles_done"] < 300
    with pytest.raises(KeyboardInterrupt):
        package.resume(out, progress=interrupt_past(0))
    flocculus("resume", out)

    resumed, unbroken = package.load(out), package.load(tmp_path / "unbroken")
    assert resumed.measures == unbroken.measures
    assert np.array_equal(so_far, unbroken.tables["cycles"]["mean_weight"][: len(so_far)])
    assert np.array_equal(resumed.spikes("granule"), unbroken.spikes("granule"))


def test_pythons_own_handlers_stay_in_charge(tmp_path):
    package.run("istdp-kernel", tmp_path / "first")
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)

    def leave(*_):
        sys.exit("left")

    before = signal.signal(signal.SIGINT, leave)
    try:
        with pytest.raises(SystemExit, match="left"):
            package.run("okr", tmp_path / "out", overrides=ENDLESS, progress=lambda *_: interrupt())
    finally:
        signal.signal(signal.SIGINT, before)


def test_sigterm_still_ends_python_after_a_run(tmp_path):
    code = "import flocculus, signal; flocculus.run('istdp-kernel'); signal.raise_signal(15)"
    assert attempt(sys.executable, "-c", code, cwd=tmp_path).returncode == -signal.SIGTERM


def test_other_threads_go_on_during_a_run(tmp_path):
    def interrupt_once_begun():
        wait_for((tmp_path / "spikes.h5").exists, "the run to begin")
        interrupt()

    with pytest.raises(KeyboardInterrupt):
        threading.Thread(target=interrupt_once_begun).start()
        package.run("okr", tmp_path, overrides=ENDLESS)


def test_other_threads_go_on_during_a_step_and_ctrl_c_ends_it():
    network = package.Network(overrides={"network.grid": [6, 6]}, backend="cpu")

    def is_in_use():
        try:
            return network.time_ms < 0
        except RuntimeError:
            return True

    def interrupt_once_begun():
        wait_for(is_in_use, "the call to begin")
        interrupt()

    with pytest.raises(KeyboardInterrupt):
        threading.Thread(target=interrupt_once_begun).start()
        network.advance(60_000, 30)
    reached = network.time_ms
    assert 0 < reached < 60_000
    assert network.advance(4, 30).spikes("granule").times_ms.min() >= reached


@pytest.mark.parametrize(
    ("modules", "scope"),
    [
        ("h5py, libsonata, flocculus", "RTLD_LOCAL"),
        ("flocculus, libsonata, h5py", "RTLD_LOCAL"),
        # As MPI users set it: each library then sees the symbols of those before it.
        ("h5py, flocculus", "RTLD_GLOBAL"),
        ("flocculus, h5py", "RTLD_GLOBAL"),
    ],
)
def test_it_shares_a_process_with_other_hdf5_libraries(tmp_path, modules, scope):
    code = f"""
import os, sys
sys.setdlopenflags(os.RTLD_NOW | os.{scope})
import {modules}
with h5py.File("own.h5", "w") as own:
    result = flocculus.run("okr", overrides={SMALL}, backend="cpu")
    with h5py.File(result.folder / "spikes.h5") as spikes:
        own["ids"] = result.spikes("purkinje").ids
        assert list(own["ids"]) == list(spikes["spikes/purkinje/node_ids"]) != []
"""
    python(code, tmp_path)


def test_it_needs_no_h5py(tmp_path):
    code = f"""
import sys
sys.modules["h5py"] = None
import flocculus
result = flocculus.run("okr", overrides={SMALL})
assert len(result.weights) and len(result.spikes("purkinje").ids)
"""
    python(code, tmp_path)


def test_its_hdf5_reads_gzip(flocculus, tmp_path):
    with h5py.File(tmp_path / "trains.h5", "w") as file:
        for population in ("mossy", "purkinje"):
            group = file.create_group(f"spikes/{population}")
            group.create_dataset("timestamps", data=np.arange(500.0), compression="gzip")
            group.create_dataset("node_ids", data=np.zeros(500, "u8"), compression="gzip")
    overrides = {"trains.file": tmp_path / "trains.h5"}
    ours = package.run("istdp-trains", tmp_path / "ours", overrides=overrides)
    flocculus("run", "istdp-trains", "--set=trains.file=trains.h5", "--out=theirs", cwd=tmp_path)
    assert ours.measures == package.load(tmp_path / "theirs").measures


def test_the_stubs_match_the_native_module(tmp_path):
    done = attempt(sys.executable, "-m", "mypy.stubtest", "flocculus._native", cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    assert Path(package.__file__).with_name("py.typed").exists()


def test_the_command_has_the_binarys_output_and_exit_status(flocculus, tmp_path):
    for words, status in [(["--help"], 0), (["show", "eyeblink"], 0), (["run", "okrr"], 2)]:
        theirs = flocculus(*words, status=status)
        ours = attempt(COMMAND, *words, cwd=tmp_path)
        assert (ours.returncode, ours.stdout, ours.stderr) == (status, theirs.stdout, theirs.stderr)


def test_the_command_stops_on_ctrl_c_without_a_traceback(tmp_path):
    command = [COMMAND, "run", "okr", *as_flags(ENDLESS), "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for((tmp_path / "spikes.h5").exists, "the run to begin")
        finally:
            process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert "flocculus resume" in message and "Traceback" not in message
    assert json.loads((tmp_path / "summary.json").read_bytes())["status"] == "stopped"


def test_a_network_from_before_a_fork_works_or_names_spawn(tmp_path):
    code = """
import os, signal
import flocculus

for threads, status in [(1, 0), (2, 7)]:
    overrides = {"network.grid": [16, 16]}
    network = flocculus.Network("okr", overrides=overrides, backend="cpu", threads=threads)
    if (child := os.fork()) == 0:
        signal.alarm(120)
        try:
            network.advance(2, 30.0, 0.0)
        except RuntimeError as error:
            del network
            os._exit(7 if "spawn" in str(error) else 1)
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == status
"""
    python(f"import warnings; warnings.simplefilter('ignore', DeprecationWarning){code}", tmp_path)
