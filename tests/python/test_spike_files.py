"""Random trains, as h5py, pynwb and NumPy write them, against a sum over all pairs."""

import json
import os
import subprocess
from datetime import UTC, datetime

import h5py
import numpy as np
import pynwb
import pytest
from test_istdp_trains import pair_sum

PURKINJE_MS = np.arange(5, 4000, 37.5)
RATE_HZ = 30_000
SMALL = ["--backend=cpu", "--set=network.grid=[4,4]", "--set=network.cells_per_cluster=5"]


def random_spikes(seed):
    random = np.random.default_rng(seed)
    cells = random.choice(5000, random.integers(2, 6), replace=False)
    count = random.integers(30, 200)
    return random.choice(cells, count), np.sort(random.integers(4 * RATE_HZ, size=count)) / 30


def sonata(path, ids, times_ms, **packing):
    with h5py.File(path, "w") as file:
        file.create_dataset("spikes/cells/node_ids", data=ids, **packing)
        times = file.create_dataset("spikes/cells/timestamps", data=times_ms / 1000, **packing)
        times.attrs["units"] = "seconds"


def early_sonata(path, ids, times_ms):
    with h5py.File(path, "w") as file:
        file["spikes/gids"], file["spikes/timestamps"] = ids, times_ms


def session():
    return pynwb.NWBFile("A test", "test", datetime(2025, 1, 1, tzinfo=UTC))


def save(path, contents):
    with h5py.File(path, "w") as file, pynwb.NWBHDF5IO(file=file, mode="w") as io:
        io.write(contents, cache_spec=False)


def nwb(path, ids, times_ms):
    contents = session()
    contents.add_unit(id=9999, spike_times=[])
    for cell in np.unique(ids)[::-1]:
        contents.add_unit(id=int(cell), spike_times=times_ms[ids == cell] / 1000)
    save(path, contents)


def phy(path, ids, times_ms):
    path.mkdir()
    np.save(path / "spike_times.npy", np.round(times_ms * 30).astype("u8")[:, None])
    np.save(path / "spike_clusters.npy", ids.astype("i4"))
    (path / "params.py").write_text(f"dat_path = 'raw.bin'\nsample_rate = {RATE_HZ}.\n")


def npy(path, ids, times_ms):
    with path.open("wb") as file:
        np.save(file, np.vstack([ids, times_ms]))


WRITERS = {
    "sonata": sonata,
    "gzip": lambda *spikes: sonata(*spikes, compression="gzip", shuffle=True),
    "lzf": lambda *spikes: sonata(*spikes, compression="lzf", shuffle=True),
    "early sonata": early_sonata,
    "nwb": nwb,
    "phy": phy,
    "npy": npy,
    "savetxt": lambda path, ids, times: np.savetxt(path, np.c_[times, ids], header="t i"),
}


def istdp(flocculus, folder, *settings, status=0):
    np.savetxt(folder / "p.txt", PURKINJE_MS)
    settings = ["vestibular.file=given", "purkinje.file=p.txt", *settings]
    flags = [f"--set=trains.{setting}" for setting in settings]
    return flocculus("run", "istdp-trains", "--out=out", *flags, cwd=folder, status=status)


def measures(folder):
    return json.loads((folder / "summary.json").read_text())["measures"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", WRITERS)
def test_random_trains_come_back(flocculus, tmp_path, form, seed):
    ids, times_ms = random_spikes(seed)
    WRITERS[form](tmp_path / "given", ids, times_ms)
    istdp(flocculus, tmp_path)
    expected = [pair_sum(times_ms[ids == cell], PURKINJE_MS) for cell in np.unique(ids)]
    with h5py.File(tmp_path / "out/results.h5") as file:
        np.testing.assert_array_equal(file["tables/synapses/cell"], np.unique(ids))
        np.testing.assert_allclose(file["tables/synapses/pair_sum"], expected, rtol=1e-9)
    (tmp_path / "given").rename(tmp_path / "gone")
    flocculus("run", "out/scenario.json", "--out=again", cwd=tmp_path)
    assert measures(tmp_path / "again") == measures(tmp_path / "out")


def test_an_unknown_compression_is_named(flocculus, tmp_path):
    with h5py.File(tmp_path / "given", "w") as file:
        file["spikes/cells/node_ids"] = [0, 1]
        zstandard = {"compression": 32015, "allow_unknown_filter": True}
        times = file.create_dataset("spikes/cells/timestamps", (2,), "f8", **zstandard)
        times.id.write_direct_chunk((0,), b"packed")
    assert "compressed with Zstandard" in istdp(flocculus, tmp_path, status=2).stderr


def test_an_index_that_claims_too_much_is_refused(flocculus, tmp_path):
    nwb(tmp_path / "given", *random_spikes(0))
    with h5py.File(tmp_path / "given", "r+") as file:
        file["units/spike_times_index"][-1] += 1
    assert "does not rise to" in istdp(flocculus, tmp_path, status=2).stderr


def test_a_file_that_cannot_be_locked_is_read(flocculus, tmp_path, monkeypatch):
    source = "#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }"
    command = [os.environ.get("CC", "cc"), "-shared", "-fPIC", "-o", "no_locks.so", "-xc", "-"]
    subprocess.run(command, input=source, text=True, cwd=tmp_path, check=True)
    ids, times_ms = random_spikes(0)
    sonata(tmp_path / "given", ids, times_ms)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "no_locks.so"))
    istdp(flocculus, tmp_path)
    assert measures(tmp_path / "out")["vestibular_spikes"] == len(ids)


def test_our_export_reads_as_our_run_does(flocculus, tmp_path):
    flocculus("run", "okr", "--out=run", *SMALL, "--set=phases.train.cycles=1", cwd=tmp_path)
    flocculus("export", "run", "--nwb=run.nwb", cwd=tmp_path)
    chosen = ["--set=trains.vestibular.population=nucleus", "--set=trains.purkinje.cells=[1,2]"]
    for out, given in [("a", "run"), ("b", "run.nwb")]:
        flags = [f"--out={out}", f"--set=trains.file={given}", *chosen]
        flocculus("run", "istdp-trains", *flags, cwd=tmp_path)
    assert measures(tmp_path / "a") == measures(tmp_path / "b")
    assert measures(tmp_path / "a")["purkinje_spikes"] > 0


def test_an_nwb_series_is_a_waveform(flocculus, tmp_path):
    (tmp_path / "w.csv").write_text("time_ms,rate\n0,2\n100,42\n200,12\n")
    contents = session()
    scaled = {"unit": "Hz", "conversion": 10.0, "offset": 2.0}
    contents.add_acquisition(pynwb.TimeSeries(name="head", data=[0, 4, 1], rate=10.0, **scaled))
    both = [[9, 0], [9, 4], [9, 1]]
    eyes = pynwb.TimeSeries(name="eyes", data=both, timestamps=[5.0, 5.1, 5.2], **scaled)
    contents.create_processing_module("behavior", "Eyes").add(eyes)
    save(tmp_path / "w.nwb", contents)

    def run(status=0, **keys):
        stimulus = json.dumps({"kind": "waveform", "values": "hz", "file": "w.nwb", **keys})
        flags = [*SMALL, "--set=phases.train.cycles=2", f"--set=phases.train.stimulus={stimulus}"]
        done = flocculus("run", "okr", "--out=out", "--force", *flags, cwd=tmp_path, status=status)
        return done.stderr if status else measures(tmp_path / "out")

    assert run(series="head") == run(series="behavior/eyes", mossy_column=2) == run(file="w.csv")
    assert "acquisition/head, processing/behavior/eyes" in run(status=2)
