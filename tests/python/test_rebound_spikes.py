"""The nuclear cell, driven by SONATA files that h5py wrote."""

import json

import h5py
import numpy as np
import pytest

PERIOD_MS = 1000
ONSET_MS = 500
STEP_MS = 0.01


def smooth_step(x):
    return (1 + np.cos(np.pi * np.clip(x, -1, 0))) / 2


def relative_rate(times):
    """The key at an ISI of 200 ms over its baseline, with the window summed numerically."""
    lead = np.linspace(200.05, 209.95, 100)[:, None] - times
    depressed = (smooth_step((lead + 10) / 10) - smooth_step((lead - 75) / 10)).mean(axis=0)
    cs = smooth_step((times - 10) / 10) - smooth_step((times - 220) / 10)
    return 1 + cs * (60 - 80 * depressed) / 40


@pytest.fixture(scope="module")
def spike_file(tmp_path_factory):
    """Three periods of 16 clock-like Purkinje cells, and mossy fibres that follow the CS."""
    times = np.arange(0, 3 * PERIOD_MS, STEP_MS)
    one_period = times[: len(times) // 3] - ONSET_MS
    rates = {
        "purkinje": np.tile(relative_rate(one_period), 3),
        "mossy": np.tile(np.where((one_period > 0) & (one_period < 210), 20, 1), 3),
    }
    path = tmp_path_factory.mktemp("spikes") / "spikes.h5"
    with h5py.File(path, "w") as file:
        for name, rate in rates.items():
            phase_per_hz = np.cumsum(rate) * STEP_MS / 1000
            trains = [
                np.interp(
                    np.arange((i + 0.5) / 16, hz * phase_per_hz[-1]),
                    hz * phase_per_hz,
                    times,
                )
                for i, hz in enumerate(range(30, 91, 4))
            ]
            file[f"spikes/{name}/timestamps"] = np.concatenate(trains)
            file[f"spikes/{name}/node_ids"] = np.repeat(np.arange(16), [len(t) for t in trains])
    return path


def run(flocculus, spike_file, out, *settings, status=0):
    settings = ["kind=file", f"path={spike_file}", *settings]
    flags = [word for setting in settings for word in ("--set", f"input.{setting}")]
    done = flocculus("run", "rebound-recorded", "--out", out, *flags, status=status)
    return done.stderr if status else json.loads((out / "summary.json").read_text())["measures"]


def test_clock_like_cells_give_the_reference_spike_time(flocculus, spike_file, tmp_path):
    measures = run(flocculus, spike_file, tmp_path / "run", f"cs_onsets_ms=[{ONSET_MS}]")
    assert measures["recorded_baseline_hz"] == pytest.approx(60, abs=0.3)
    assert measures["calcium_spike_time_ms"] == pytest.approx(175.2, abs=1.5)


def test_a_period_repeats_the_onset(flocculus, spike_file, tmp_path):
    settings = [f"cs_onsets_ms=[{ONSET_MS}]", f"cs_period_ms={PERIOD_MS}"]
    measures = run(flocculus, spike_file, tmp_path / "run", *settings)
    assert (measures["trials"], measures["probability"]) == (3, 1)


def test_mossy_trains_offset_the_hyperpolarisation(flocculus, spike_file, tmp_path):
    onset = f"cs_onsets_ms=[{ONSET_MS}]"
    held = run(flocculus, spike_file, tmp_path / "held", onset)
    driven = run(flocculus, spike_file, tmp_path / "driven", onset, "mossy_population=mossy")
    assert driven["baseline_mean_mv"] == pytest.approx(held["baseline_mean_mv"], abs=0.05)
    assert driven["lowest_mv"] > held["lowest_mv"] + 2


def test_an_unknown_population_is_refused(flocculus, spike_file, tmp_path):
    message = run(flocculus, spike_file, tmp_path / "run", "population=purkinge", status=2)
    assert "did you mean `purkinje`" in message
