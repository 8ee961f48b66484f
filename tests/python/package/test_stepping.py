"""The network stepped by hand, and the examples."""

import re
import sys

import numpy as np
import pytest
from conftest import ROOT
from support import PERIOD_MS, SMALL, attempt

import flocculus as package


@pytest.fixture
def network():
    return package.Network(overrides=SMALL, backend="cpu")


def output_of(*command):
    done = attempt(*command)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_stepping_gives_the_spikes_and_weights_of_a_run(tmp_path, backend):
    result = package.run("okr", tmp_path, overrides=SMALL, seed=4, backend=backend)
    network = package.Network("okr", overrides=SMALL, seed=4, backend=backend)
    level = (1 - np.cos(2 * np.pi * np.arange(PERIOD_MS) / PERIOD_MS)) / 2
    calls = []
    for _ in range(3):
        for part in np.array_split(level, 14):
            calls.append(network.advance(len(part), 30 * part, list(200 * part)))
        network.learn()

    assert (network.backend, network.time_ms) == (backend, 3 * PERIOD_MS)
    for population in network.cells.keys() - {"mossy"}:
        spikes = np.hstack([activity.spikes(population) for activity in calls])
        assert np.array_equal(spikes, result.spikes(population))
        assert sum(activity.count(population) for activity in calls) == spikes.shape[1] > 0
    assert np.array_equal(network.weights, result.weights)
    assert np.array_equal(network.nucleus_weights, result.nucleus_weights)


def test_weights_are_set_by_assignment_alone(network):
    network.weights = np.linspace(0, 1, 160)[::2]
    network.nucleus_weights = 2
    network.advance(np.int64(50), np.float32(30), 200)
    network.forget()
    network.learn()
    assert np.array_equal(network.weights, np.linspace(0, 1, 160, dtype="f4")[::2])
    assert list(network.nucleus_weights) == [2] * network.cells["mossy"]
    with pytest.raises(ValueError, match="read-only"):
        network.weights[0] = 0.5
    with pytest.raises(AttributeError):
        network.weight = 0.5


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ((-1, 30), "ms: -1"),
        ((2.5, 30), "ms: 2.5"),
        ((np.nan, 30), "ms: nan"),
        ((np.inf, 30), "ms: inf"),
        ((10**30, 30), "at most 60000 ms"),
        ((10, np.nan), "mossy_hz: NaN"),
        ((10, "30"), "mossy_hz: give a number"),
        ((2, [[1, 2]]), "flat list"),
        ((2, 30, [1, -1]), r"climbing_hz\[1\]: -1"),
        ((10, np.ones(9)), "its length is 9; give 10"),
    ],
)
def test_a_bad_call_is_refused_and_takes_no_step(network, arguments, phrase):
    with pytest.raises(ValueError, match=phrase):
        network.advance(*arguments)
    assert network.time_ms == 0


def test_bad_weights_populations_and_models_are_refused(network):
    slips = {
        "give 80": lambda: setattr(network, "weights", [1, 1]),
        "from 0 to 60": lambda: setattr(network, "nucleus_weights", -1),
        "did you mean `nucleus`": lambda: network.advance(1, 30).count("nucleos"),
        "cannot be stepped": lambda: package.Network("mglur-site"),
    }
    for phrase, slip in slips.items():
        with pytest.raises(ValueError, match=phrase):
            slip()


@pytest.fixture
def rust_loop(binary):
    """`cargo test` builds it beside the binary."""
    return binary.parent / "examples/closed_loop"


def test_the_closed_loop_is_the_same_in_both_languages(rust_loop):
    words = [2, "network.grid=[4,4]", "network.cells_per_cluster=5", "plasticity.ltd=0.1"]
    printed = output_of(sys.executable, ROOT / "examples/closed_loop.py", *words)
    assert printed.startswith("cycle 2: gain ")
    assert printed == output_of(rust_loop, *words)


def test_the_closed_loop_raises_the_eyes_gain(rust_loop):
    printed = output_of(rust_loop, 20, "plasticity.ltd=0.05")
    first, second = map(float, re.findall(r"gain (.*)", printed))
    assert 0.3 < first < second - 0.05


def test_neo_and_elephant_find_the_runs_own_rate(flocculus, tmp_path):
    flocculus("run", "okr", "--set=phases.train.cycles=2", "--out", tmp_path)
    printed = output_of(sys.executable, ROOT / "examples/neo_elephant.py", tmp_path)
    mean_hz, least_hz, most_hz = map(float, re.findall(r"\d+\.\d+", printed.splitlines()[-1])[:3])
    expected_hz = package.load(tmp_path).tables["cycles"]["purkinje_rate_hz"].mean()
    assert mean_hz == pytest.approx(expected_hz, abs=0.05)
    assert least_hz < mean_hz < most_hz
