"""Spikes from memory give what the same spikes give from a file."""

import logging

import neo
import numpy as np
import pytest
import quantities as pq

import flocculus as package

RANDOM = np.random.default_rng(1)
IDS, TIMES_MS = RANDOM.integers(3, size=90), np.sort(RANDOM.uniform(0, 2000, 90))


def neo_train(times_ms):
    return neo.SpikeTrain(times_ms / 1000, units="s", t_stop=2)


def segment():
    held = neo.Segment()
    held.spiketrains.extend([neo_train(TIMES_MS[cell == IDS]) for cell in range(3)])
    return held


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("s.csv", np.c_[IDS, TIMES_MS], delimiter=",", header="cell,time_ms")
    np.savetxt("v.csv", [300, 700, 1200])


def pair_sum(vestibular, purkinje):
    settings = {"trains.vestibular.file": vestibular, "trains.purkinje.file": purkinje}
    return package.run("istdp-trains", overrides=settings).measures["pair_sum"]


@pytest.mark.parametrize(
    "spikes",
    [
        package.Spikes(IDS, TIMES_MS),
        {"times": TIMES_MS, "ids": IDS},
        {"times": TIMES_MS / 1000 * pq.s, "ids": list(IDS)},
        [TIMES_MS[cell == IDS] for cell in range(3)],
        {cell + 7: TIMES_MS[cell == IDS] for cell in range(3)},
        segment().spiketrains,
    ],
)
def test_every_form_gives_the_files_result(spikes):
    vestibular = neo_train(np.array([300, 700, 1200]))
    assert pair_sum(vestibular, spikes) == pytest.approx(pair_sum("v.csv", "s.csv"), rel=1e-9)


def test_the_run_keeps_the_spikes():
    result = package.run("rebound-recorded", overrides={"input": segment().spiketrains})
    assert "3 cells, 90 spikes" in result.summary["inputs"][0]
    assert package.run(result.folder / "scenario.json").measures == result.measures


def test_a_sweep_takes_spikes_and_continues():
    settings = {"trains.vestibular": [300, 700], "trains.purkinje": segment().spiketrains}
    for _ in range(2):
        swept = package.sweep("istdp-trains", "swept", seeds=2, overrides=settings)
        assert swept.table["purkinje_spikes"] == [90, 90]


def test_a_key_in_ms_converts_a_unit():
    shown = package.show("istdp-trains", overrides={"trains.purkinje.times_ms": [0.5, 2] * pq.s})
    assert shown["trains"]["purkinje"]["times_ms"] == [500, 2000]


def test_plain_numbers_that_look_like_seconds_are_doubted(caplog):
    with caplog.at_level(logging.WARNING, "flocculus"):
        pair_sum([0.3, 0.7], "s.csv")
    assert "look like seconds" in caplog.text


@pytest.mark.parametrize(
    ("spikes", "phrase"),
    [
        ((IDS, TIMES_MS), "either order"),
        ([TIMES_MS, IDS], "either order"),
        ({"times": TIMES_MS, "ids": IDS[1:]}, "an id for each time"),
        ({"times": IDS, "ids": TIMES_MS}, "whole number"),
        ([1.0, np.nan], "finite"),
        (TIMES_MS * pq.mV, "convert"),
        (TIMES_MS / 1000, "look like seconds"),
    ],
)
def test_what_is_unclear_is_refused(spikes, phrase):
    with pytest.raises(ValueError, match=f"trains.purkinje.*{phrase}"):
        pair_sum("v.csv", spikes)
