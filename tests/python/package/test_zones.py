"""Channels and zones, stepped by hand and read from a run, and the arm."""

import re
import sys

import numpy as np
import pytest
from conftest import ROOT
from support import PERIOD_MS, SMALL, attempt

import flocculus as package

TASK = {
    **SMALL,
    "network.channels": [{"name": "a"}, {"name": "b"}, {"name": "c"}],
    "network.zones": [{"name": "x", "nucleus_channel": "c"}, {"name": "y"}],
    "plasticity.rule": "balanced",
    "plasticity.balance_hz": 30,
    "phases.train.channels": {"c": {"kind": "rest", "background_hz": 80}},
    "phases.train.teaching": {"y": {"kind": "rest"}},
}


@pytest.fixture
def network():
    return package.Network(overrides=TASK, backend="cpu")


@pytest.mark.parametrize("granule_spikes", [True, False])
def test_stepping_gives_each_zone_the_spikes_and_weights_of_a_run(tmp_path, granule_spikes):
    result = package.run("okr", tmp_path, overrides=TASK, backend="cpu")
    network = package.Network(overrides=TASK, backend="cpu", granule_spikes=granule_spikes)
    level = (1 - np.cos(2 * np.pi * np.arange(PERIOD_MS) / PERIOD_MS)) / 2
    calls = []
    for _ in range(3):
        for part in np.array_split(level, 40):
            mossy_hz = np.column_stack([30 * part, 30 * part, np.full(len(part), 80)])
            calls.append(network.advance(len(part), mossy_hz, {"x": 200 * part}))
        network.learn()

    assert network.zones == result.zones == ("x", "y")
    for population in ["purkinje", "nucleus", "olive"]:
        counts = sum(activity.counts(population) for activity in calls)
        for zone, count in zip(network.zones, counts, strict=True):
            spikes = np.hstack([activity.spikes(population, zone) for activity in calls])
            assert np.array_equal(spikes, result.spikes(population, zone=zone))
            assert spikes.shape[1] == count
    assert counts[0] > counts[1] == 0
    assert sum(each.count("granule") for each in calls) == result.measures["granule_spikes"]
    assert network.weights.shape == (2, 80)
    assert network.weights[1].max() > 1
    assert np.array_equal(network.weights, result.weights)
    assert np.array_equal(network.nucleus_weights, result.nucleus_weights)
    if not granule_spikes:
        with pytest.raises(ValueError, match="granule_spikes=True"):
            calls[0].spikes("granule")


def test_a_flat_list_is_for_the_zones_even_if_it_is_as_long_as_the_call(network):
    counts = sum(network.advance(2, [10, 20, 30], [0, 500]).counts("olive") for _ in range(20))
    assert counts[1] > counts[0] == 0


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ((4, np.ones(4)), r"mossy_hz: its shape is \(4,\); give \(3,\)"),
        ((2, np.ones((3, 2))), r"\(2, 3\), with a row for each ms"),
        ((2, 1, [[1, 1], [1, -1]]), r"climbing_hz\[1, 1\]: -1"),
        ((2, {"d": 1}), "no channel 'd'; use one of a, b, c"),
        ((2, 1, {"x": [1, 2, 3]}), "one for each ms"),
    ],
)
def test_rates_of_the_wrong_shape_or_name_take_no_step(network, arguments, phrase):
    with pytest.raises(ValueError, match=phrase):
        network.advance(*arguments)
    assert network.time_ms == 0


def test_weights_are_set_with_a_row_for_each_zone(network):
    network.weights = weights = np.linspace(0, 2, 160, dtype="f4").reshape(2, 80)
    with pytest.raises(ValueError, match=r"give \(2, 80\)"):
        network.weights = weights.T
    assert np.array_equal(network.weights, weights)


def test_the_arm_learns_and_its_control_does_not(tmp_path):
    small = ["network.grid=[16,16]", "network.cells_per_cluster=5", "plasticity.ltd=0.03"]
    words = ["--movements=25", "--seeds=1", *(f"--set={each}" for each in small)]
    done = attempt(sys.executable, ROOT / "examples/arm.py", *words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    learning, control = map(float, re.findall(r"([\d.]+) at last", done.stdout))
    assert learning < 0.8 * control
    assert (tmp_path / "arm.png").stat().st_size > 0
