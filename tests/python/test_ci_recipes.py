"""Runs the commands of the recipes in docs/ci.md, and has actionlint check every workflow."""

import json
import os
import re
import shlex
import shutil
import subprocess

import pytest
import yaml
from conftest import ROOT

PAGE = (ROOT / "docs/ci.md").read_text(encoding="utf-8")
GITHUB, GITLAB = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
STORE = re.search(r"```sh\n(flocculus run .*?)```", PAGE, re.DOTALL)[1]
SCENARIO = {
    "network": {"grid": [4, 4], "cells_per_cluster": 20},
    "phases": [{"name": "train", "cycles": 2, "stimulus": {"kind": "sine", "period_ms": 200}}],
}


def github_job():
    [job] = yaml.safe_load(GITHUB)["jobs"].values()
    return job["env"], [step["run"] for step in job["steps"] if "run" in step]


def gitlab_job():
    [job] = yaml.safe_load(GITLAB).values()
    return job["variables"], job["before_script"] + job["script"]


@pytest.mark.parametrize("job", [github_job, gitlab_job])
def test_the_recipe_passes_until_the_scenario_gives_other_spikes(binary, tmp_path, job):
    variables, commands = job()
    # Installing is left to scripts/test, which has these packages and checks pip's git URLs.
    installers = f"""
        sudo() {{ "$@"; }}
        apt-get() {{ echo "apt-get $*" >> installed; }}
        pip() {{ echo "pip $*" >> installed; mkdir -p bin; ln -sf {shlex.quote(str(binary))} bin/flocculus; }}
    """
    environment = {**os.environ, **variables, "PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}

    def shell(*lines):
        shutil.rmtree(tmp_path / "runs", ignore_errors=True)
        command = ["bash", "-ec", "\n".join([installers, *lines])]
        pipes = {"capture_output": True, "text": True}
        return subprocess.run(command, cwd=tmp_path, env=environment, check=False, **pipes)

    (tmp_path / "scenario.json").write_text(json.dumps(SCENARIO))
    assert shell("pip install flocculus", STORE, "rm -r bin installed").returncode == 0
    passed = shell(*commands)
    assert passed.returncode == 0 and "The runs are equal" in passed.stdout, passed.stderr
    assert json.loads((tmp_path / "runs/ci/summary.json").read_text())["backend"] == "gpu"
    installed = (tmp_path / "installed").read_text().split()
    assert {"libvulkan1", "mesa-vulkan-drivers", f"git+{variables['FLOCCULUS_SOURCE']}"} < {
        *installed
    }

    (tmp_path / "scenario.json").write_text(json.dumps({**SCENARIO, "seed": 2}))
    failed = shell(*commands)
    assert failed.returncode == 1 and "fires only in" in failed.stdout


def test_actionlint_passes_the_recipe_and_our_own_workflows(tmp_path):
    assert shutil.which("actionlint"), "install actionlint and put it on PATH"
    (tmp_path / "recipe.yml").write_text(GITHUB)
    workflows = [tmp_path / "recipe.yml", *ROOT.glob(".github/workflows/*.yml")]
    assert len(workflows) > 1
    subprocess.run(["actionlint", *workflows], check=True)
