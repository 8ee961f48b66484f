"""Runs the binary that the environment variable FLOCCULUS names, a browser and a Slurm."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def binary():
    """The binary's absolute path."""
    path = Path(os.environ.get("FLOCCULUS", ""))
    if not path.is_file():
        pytest.fail("set FLOCCULUS to the binary, such as target/debug/flocculus")
    return path.resolve()


@pytest.fixture(scope="session")
def flocculus(binary, tmp_path_factory):
    """`flocculus("run", "okr", "--out", folder)` asserts the exit status and returns the process.

    Unless `cwd` says otherwise it runs in a scratch folder, never in the repository.
    """
    scratch = tmp_path_factory.mktemp("cwd")

    def run(*arguments, status=0, cwd=scratch):
        command = [binary, *map(str, arguments)]
        done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install Chromium and put it on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium,
            # Chromium's sandbox refuses to start as root.
            chromium_sandbox=os.geteuid() != 0,
            args=["--disable-gpu", "--disable-quic"],
        )


def wait_for(condition, what, pause_s=0.005):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause_s)


class Slurm:
    def __call__(self, *command):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    def wait_until_idle(self):
        wait_for(lambda: not self("squeue", "--noheader"), "the queue to empty", pause_s=0.05)


@pytest.fixture(scope="module")
def slurm():
    """Runs a command of a private Slurm, which lasts until its standard input is closed."""
    command = [ROOT / "scripts/with-slurm", "sh", "-c", 'echo "$SLURM_CONF"; cat']
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as host, pytest.MonkeyPatch.context() as env:
        configuration = host.stdout.readline().strip()
        assert configuration, "Slurm did not start"
        for name in list(os.environ):
            if name.startswith(("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_")):
                env.delenv(name)
        env.setenv("SLURM_CONF", configuration)
        yield Slurm()


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
