"""iSTDP on SONATA files that h5py wrote, against a sum over all pairs in NumPy."""

import json

import h5py
import numpy as np
import pytest


def pair_sum(vestibular_ms, purkinje_ms):
    lags = (purkinje_ms[None, :] - vestibular_ms[:, None]) / 1000
    lags = lags[np.abs(lags) <= 5 * 0.35]

    def normal(sigma):
        return np.exp(-(lags**2) / (2 * sigma**2)) / (sigma * np.sqrt(2 * np.pi))

    return np.sum(normal(0.35) - normal(0.0116))


@pytest.fixture
def recording(tmp_path):
    """Unsorted spikes of three mossy fibres and four Purkinje cells, and a silent population."""
    random = np.random.default_rng(1)
    spikes = {
        name: (random.integers(cells, size=count), random.uniform(0, 10_000, count))
        for name, cells, count in [("mossy", 3, 600), ("purkinje", 4, 900), ("olive", 1, 0)]
    }
    with h5py.File(tmp_path / "spikes.h5", "w") as file:
        for name, (ids, times) in spikes.items():
            file[f"spikes/{name}/node_ids"] = ids.astype("u8")
            file.create_dataset(f"spikes/{name}/timestamps", data=times).attrs["units"] = "ms"
    return spikes


def run(flocculus, folder, *settings, status=0):
    flags = [word for each in ("trains.file=spikes.h5", *settings) for word in ("--set", each)]
    return flocculus("run", "istdp-trains", "--out", "out", *flags, cwd=folder, status=status)


def measures(folder):
    return json.loads((folder / "summary.json").read_text())["measures"]


@pytest.mark.parametrize("form", ["spike", "online_exact"])
def test_each_synapse_learns_from_the_merged_purkinje_cells(flocculus, tmp_path, recording, form):
    run(flocculus, tmp_path, f"form={form}")
    ids, times = recording["mossy"]
    expected = [pair_sum(times[ids == cell], recording["purkinje"][1]) / 4 for cell in range(3)]
    with h5py.File(tmp_path / "out/results.h5") as file:
        np.testing.assert_allclose(file["tables/synapses/pair_sum"], expected, rtol=1e-9)
    assert measures(tmp_path / "out")["pair_sum"] == pytest.approx(np.mean(expected))


def test_listed_cells_count_even_if_silent(flocculus, tmp_path, recording):
    run(flocculus, tmp_path, "trains.vestibular.cells=[2]", "trains.purkinje.cells=[0,7]")
    (x_ids, x), (y_ids, y) = recording["mossy"], recording["purkinje"]
    expected = pair_sum(x[x_ids == 2], y[y_ids == 0]) / 2
    assert measures(tmp_path / "out")["pair_sum"] == pytest.approx(expected)


@pytest.mark.usefixtures("recording")
def test_a_silent_population_changes_nothing(flocculus, tmp_path):
    run(flocculus, tmp_path, "trains.purkinje.population=olive")
    assert measures(tmp_path / "out")["weight_change"] == 0


@pytest.mark.usefixtures("recording")
def test_a_run_repeats_without_the_original_file(flocculus, tmp_path):
    run(flocculus, tmp_path)
    (tmp_path / "spikes.h5").unlink()
    flocculus("run", "out/scenario.json", "--out", "again", cwd=tmp_path)
    assert measures(tmp_path / "again") == measures(tmp_path / "out")


@pytest.mark.usefixtures("recording")
def test_an_unknown_population_is_refused(flocculus, tmp_path):
    refusal = run(flocculus, tmp_path, "trains.purkinje.population=purkinge", status=2)
    assert "did you mean `purkinje`" in refusal.stderr
