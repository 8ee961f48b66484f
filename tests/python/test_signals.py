"""Lost terminals, and the warnings that schedulers send."""

import json
import os
import pty
import signal
import subprocess

import pytest
from conftest import wait_for

SMALL = ["okr", "--backend=cpu", "--set=network.grid=[4,4]", "--set=network.cells_per_cluster=5"]
WARNINGS = [signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU]


def stop_endless_run(binary, out, handling, signals):
    """Starts with each warning handled so, sends the signals, and returns the exit status."""
    command = [binary, "run", *SMALL, "--set=phases.train.cycles=1000000", "--out", out]
    names = ",".join(number.name for number in WARNINGS)
    with subprocess.Popen(["env", f"--{handling}-signal={names}", *command]) as run:
        try:
            wait_for((out / "spikes.h5").exists, "the run to start")
            for number in signals:
                run.send_signal(number)
            return run.wait(timeout=120)
        finally:
            run.kill()


@pytest.mark.parametrize("number", WARNINGS)
def test_a_warning_stops_the_run_with_a_checkpoint(binary, tmp_path, number):
    assert stop_endless_run(binary, tmp_path, "default", [number]) == 128 + number
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "stopped"
    assert (tmp_path / "checkpoint.h5").exists()


def test_a_signal_that_was_ignored_at_the_start_stays_so(binary, tmp_path):
    # The latest signal that is heeded gives the exit status.
    signals = [signal.SIGSTOP, *WARNINGS, signal.SIGTERM, signal.SIGCONT]
    assert stop_endless_run(binary, tmp_path, "ignore", signals) == 128 + signal.SIGTERM


def test_a_detached_run_whose_terminal_has_closed_succeeds(binary, tmp_path):
    window, terminal = pty.openpty()
    os.close(window)
    command = [binary, "run", *SMALL, "--set=phases.train.cycles=2", "--out", tmp_path]
    with open(terminal, "wb") as closed:
        assert subprocess.run(command, stdout=closed, stderr=closed, check=False).returncode == 0
