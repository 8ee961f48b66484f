"""Runs the binary that the environment variable FLOCCULUS names."""

import os
import subprocess
from pathlib import Path

import pytest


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
