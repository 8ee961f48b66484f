"""The wheel's command, and a network that even an unoptimised wheel runs in moments."""

import json
import subprocess
import sys
from pathlib import Path

COMMAND = Path(sys.executable).with_name("flocculus")
PERIOD_MS = 101
SMALL = {
    "network.grid": [4, 4],
    "network.cells_per_cluster": 5,
    "phases.train.cycles": 3,
    "phases.train.stimulus.period_ms": PERIOD_MS,
    "phases.train.stimulus.climbing_peak_hz": 200,
    "plasticity.nucleus.rule": "purkinje",
    "record.granule.cycles": "all",
}


def as_flags(overrides):
    return [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]


def attempt(*command, cwd=None):
    words = list(map(str, command))
    return subprocess.run(words, cwd=cwd, capture_output=True, encoding="utf-8", check=False)
