"""The real libsonata opens `flocculus export --circuit`, and finds the network that ran."""

import csv
import itertools
import json
import shutil
from collections import Counter
from pathlib import Path

import h5py
import libsonata
import numpy as np
import pytest

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format-1"
SCENARIO = {
    "network": {
        "grid": [7, 5],
        "cells_per_cluster": 6,
        "wiring_seed": 4,
        "wiring": {
            "golgi_dendrite": {"probability": 0.03},
            "parallel_fibre_reach": 1,
            "baskets_per_purkinje": 4,
            "nucleus_fibres": 30,
        },
    },
    "plasticity": {"ltd": 0.05, "nucleus": {"rule": "hebbian", "rate": 0.01}},
    "phases": [
        {
            "name": "train",
            "cycles": 2,
            "stimulus": {"kind": "sine", "period_ms": 500, "climbing_peak_hz": 30},
        },
        {"name": "test", "cycles": 1, "learn": False, "stimulus": {"kind": "sine"}},
    ],
    "record": {"granule": {"cells": "all", "cycles": "all"}, "golgi": {"cells": "all"}},
}
ROWS, COLUMNS, CLUSTER, PURKINJE = 7, 5, 6, 3
GRANULE = ROWS * COLUMNS * CLUSTER


def golgi_links():
    """The (Golgi cell, cluster) pairs of axons and of dendrites, by the paper's recipe."""
    random = np.random.RandomState(SCENARIO["network"]["wiring_seed"])

    def draw(reach, probability, offsets):
        near = range(-reach, reach + 1)
        return [
            (x * COLUMNS + y, (x + dx + ox) % ROWS * COLUMNS + (y + dy + oy) % COLUMNS)
            for x, y, dx, dy in itertools.product(range(ROWS), range(COLUMNS), near, near)
            if random.randint(2**32, dtype=np.uint32) / 2**32 < probability
            for ox, oy in offsets
        ]

    return draw(4, 0.025, [(0, 0), (0, -1), (-1, 0), (-1, -1)]), draw(3, 0.03, [(0, 0)])


def expected_wiring():
    """Each projection's source population and target population, and its pairs of cells."""
    axons, dendrites = golgi_links()
    members = range(CLUSTER)
    parallel = [
        (granule, cell)
        for granule, cell in itertools.product(range(GRANULE), range(PURKINJE))
        if (granule // (COLUMNS * CLUSTER) - 2 * cell) % ROWS in (ROWS - 1, 0, 1)
    ]
    inhibition = [(golgi, at * CLUSTER + n) for golgi, at in axons for n in members]
    excitation = [(at * CLUSTER + n, golgi) for golgi, at in dendrites for n in members]
    baskets = [((cell + n) % PURKINJE, cell) for cell in range(PURKINJE) for n in range(4)]
    return {
        "mossy_to_granule": ("granule_mossy", "granule", [(n, n // 4) for n in range(4 * GRANULE)]),
        "golgi_to_granule": ("golgi", "granule", inhibition),
        "granule_to_golgi": ("granule", "golgi", excitation),
        "granule_to_purkinje": ("granule", "purkinje", parallel),
        "granule_to_basket": ("granule", "basket", parallel),
        "basket_to_purkinje": ("basket", "purkinje", baskets),
        "mossy_to_nucleus": ("mossy", "nucleus", [(n, 0) for n in range(30)]),
        "purkinje_to_nucleus": ("purkinje", "nucleus", [(n, 0) for n in range(PURKINJE)]),
        "input_to_olive": ("olive_input", "olive", [(0, 0)]),
        "nucleus_to_olive": ("nucleus", "olive", [(0, 0)]),
    }


WIRING = expected_wiring()


@pytest.fixture(scope="module")
def run(flocculus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("circuit")
    (folder / "small.json").write_text(json.dumps(SCENARIO), encoding="utf-8")
    flocculus("run", "small.json", "--backend=cpu", "--threads=1", "--out=run", cwd=folder)
    return folder / "run"


@pytest.fixture(scope="module")
def export(flocculus, tmp_path_factory):
    """Exports a run, moves the circuit, and opens it."""

    def of(run):
        folder = tmp_path_factory.mktemp("export")
        flocculus("export", run, "--circuit", folder / "first")
        moved = (folder / "first").rename(folder / "moved")
        return libsonata.CircuitConfig.from_file(str(moved / "circuit_config.json"))

    return of


@pytest.fixture(scope="module")
def circuit(export, run):
    return export(run)


def pairs(edges, selection):
    return list(zip(edges.source_nodes(selection), edges.target_nodes(selection), strict=True))


def stored_weights(run, table):
    with h5py.File(run / "results.h5") as results:
        return results[f"tables/{table}/weight"][:]


def test_the_test_network_has_double_links_and_cells_without_any():
    axons, dendrites = golgi_links()
    assert max(Counter(axons).values()) > 1
    assert len({golgi for golgi, _ in axons}) < ROWS * COLUMNS
    assert len({golgi for golgi, _ in dendrites}) < ROWS * COLUMNS


@pytest.mark.parametrize("name", WIRING)
def test_afferent_and_efferent_queries_give_the_wiring(circuit, name):
    edges, (source, target, expected) = circuit.edge_population(name), WIRING[name]
    assert (edges.source, edges.target, edges.size) == (source, target, len(expected))
    for end, population, query in [
        (0, source, edges.efferent_edges),
        (1, target, edges.afferent_edges),
    ]:
        found = Counter()
        for cell in range(circuit.node_population(population).size):
            of_cell = pairs(edges, query(cell))
            assert all(pair[end] == cell for pair in of_cell)
            found.update(of_cell)
        assert found == Counter(expected)


@pytest.mark.parametrize(
    ("name", "table", "weight", "peak_ns"),
    [
        ("granule_to_purkinje", "weights", 0.003 * 28_800 / (3 * COLUMNS * CLUSTER), 0.7),
        ("mossy_to_nucleus", "nucleus_weights", 0.002, 50),
    ],
)
def test_plastic_edges_carry_the_learned_weights(circuit, run, name, table, weight, peak_ns):
    edges = circuit.edge_population(name)
    learned = stored_weights(run, table)[edges.source_nodes(edges.select_all())]
    assert len(np.unique(learned)) > 20
    factors = {"learned_weight": 1, "syn_weight": weight, "conductance": weight * peak_ns}
    for attribute, factor in factors.items():
        found = edges.get_attribute(attribute, edges.select_all())
        np.testing.assert_allclose(found, factor * learned, rtol=1e-6)


def dynamics(population):
    names = population.dynamics_attribute_names
    return {name: population.get_dynamics_attribute(name, 0) for name in names}


def conductances(edges, spikes, cell, steps):
    """Of one cell in each step, from the recorded spikes of its sources."""
    selection, synapse = edges.afferent_edges(cell), dynamics(edges)
    arriving = np.zeros(steps + 1)
    each = [edges.get_attribute(name, selection) for name in ("conductance", "delay")]
    for source, peak_ns, delay in zip(edges.source_nodes(selection), *each, strict=True):
        times = spikes[edges.source].get_dict([source])["timestamps"]
        arriving[(times + delay).astype(int)] += peak_ns
    lags = np.arange(steps)
    traces = range(1, len(synapse) // 2 + 1)
    kernel = sum(synapse[f"share_{n}"] * np.exp(-lags / synapse[f"tau_{n}_ms"]) for n in traces)
    return np.convolve(arriving, kernel)[:steps], synapse["reversal_mv"]


def rebuilt_spikes(circuit, spikes, population, cell, steps):
    """Simulates one cell from nothing but the circuit's files."""
    membrane = dynamics(circuit.node_population(population))
    onto = [circuit.edge_population(name) for name in WIRING if WIRING[name][1] == population]
    inputs = [conductances(edges, spikes, cell, steps) for edges in onto]
    v, h, fired = membrane["leak_reversal_mv"], 0, []
    for step in range(steps):
        channels = [(g[step], reversal) for g, reversal in inputs] + [
            (membrane["leak_ns"], membrane["leak_reversal_mv"]),
            (membrane["ahp_ns"] * h, membrane["ahp_reversal_mv"]),
        ]
        total = sum(g for g, _ in channels)
        steady = (sum(g * reversal for g, reversal in channels) + membrane["current_pa"]) / total
        v = steady + (v - steady) * np.exp(-total / membrane["capacitance_pf"])
        h *= np.exp(-1 / membrane["ahp_tau_ms"])
        if v > membrane["threshold_mv"]:
            fired.append(step)
            v, h = membrane["leak_reversal_mv"] if membrane["resets"] else v, 1
    return fired


@pytest.mark.parametrize(("population", "cells"), [("golgi", 35), ("basket", 3), ("purkinje", 3)])
def test_cells_rebuilt_from_the_circuit_fire_as_in_the_run(circuit, run, population, cells):
    spikes = libsonata.SpikeReader(str(run / "spikes.h5"))
    # The final weights act in the last cycle, and the cells soon forget what came before.
    first_ms, steps = 1500, 3000
    recorded = {(cell, ms) for cell, ms in spikes[population].get() if ms >= first_ms}
    rebuilt = {
        (cell, ms)
        for cell in range(cells)
        for ms in rebuilt_spikes(circuit, spikes, population, cell, steps)
        if ms >= first_ms
    }
    assert len(recorded) > 20
    # The engine's rounding now and then moves a spike by a step.
    assert len(recorded & rebuilt) >= 0.8 * max(len(recorded), len(rebuilt))


def test_nodes_have_types_places_and_sets(circuit):
    assert circuit.config_status == libsonata.CircuitConfigStatus.complete
    assert circuit.edge_populations == set(WIRING)
    granule = circuit.node_population("granule")
    at = {name: granule.get_attribute(name, 13 * CLUSTER + 5) for name in ("x", "y", "cluster")}
    assert at == {"x": 2, "y": 3, "cluster": 13}
    assert circuit.node_population("purkinje").get_attribute("x", 2) == 4

    sets = libsonata.NodeSets.from_file(circuit.node_sets_path)
    for name in circuit.node_populations:
        nodes = circuit.node_population(name)
        is_input = name in ("granule_mossy", "mossy", "olive_input")
        kind = "virtual" if is_input else "point_neuron"
        assert circuit.node_population_properties(name).type == kind
        assert nodes.get_attribute("model_type", nodes.size - 1) == kind
        chosen = [sets.materialize(each, nodes).flat_size for each in (name, "inputs", "cells")]
        assert chosen == [nodes.size, nodes.size * is_input, nodes.size * (not is_input)]


@pytest.mark.parametrize("kind", ["node", "edge"])
def test_the_types_tables_list_each_populations_id(circuit, kind):
    folder = Path(circuit.node_sets_path).parent
    with (folder / f"{kind}_types.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter=" "))
    with h5py.File(folder / f"{kind}s.h5") as file:
        stored = {name: set(group[f"{kind}_type_id"]) for name, group in file[f"{kind}s"].items()}
    assert stored == {row["population"]: {int(row[f"{kind}_type_id"])} for row in rows}


def test_a_projection_without_edges_opens(flocculus, export, run, tmp_path):
    keys = ["golgi_axon.probability=0", "baskets_per_purkinje=0"]
    sets = [f"--set=network.wiring.{key}" for key in keys]
    flocculus("run", run / "scenario.json", "--backend=cpu", *sets, "--out", tmp_path / "run")
    circuit = export(tmp_path / "run")
    for name in ("golgi_to_granule", "basket_to_purkinje"):
        edges = circuit.edge_population(name)
        assert (edges.size, edges.afferent_edges(1).flat_size) == (0, 0)


def learned_weights(circuit, name):
    edges = circuit.edge_population(name)
    return edges.get_attribute("learned_weight", edges.afferent_edges(0))


def test_a_stopped_run_gives_the_weights_of_its_checkpoint(export, circuit, run, tmp_path):
    stopped = shutil.copytree(run, tmp_path / "stopped")
    (stopped / "results.h5").unlink()
    summary = json.loads((run / "summary.json").read_bytes()) | {"status": "stopped"}
    (stopped / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
    from_checkpoint = export(stopped)
    for name in ("granule_to_purkinje", "mossy_to_nucleus"):
        assert np.array_equal(
            learned_weights(from_checkpoint, name), learned_weights(circuit, name)
        )


def test_runs_of_the_first_format_export_finished_or_stopped(export, tmp_path):
    def learned(name):
        circuit = export(shutil.copytree(FIXTURES / name, tmp_path / name))
        return learned_weights(circuit, "granule_to_purkinje")

    assert np.array_equal(learned("finished"), stored_weights(FIXTURES / "finished", "weights"))
    assert list(learned("stopped")) == [1] * 80, "it was stopped in its first cycle"


def test_bmtk_reads_the_nodes_and_the_edges(flocculus, run, tmp_path):
    from bmtk.utils import sonata

    flocculus("export", run, "--circuit", tmp_path)
    circuit = sonata.File(
        data_files=[str(tmp_path / name) for name in ("nodes.h5", "edges.h5")],
        data_type_files=[str(tmp_path / name) for name in ("node_types.csv", "edge_types.csv")],
    )
    for population, model_type, synapse_class in [
        ("purkinje", b"point_neuron", b"INH"),
        ("mossy", b"virtual", b"EXC"),
    ]:
        node = circuit.nodes[population].get_node_id(1)
        assert (node["model_type"], node["synapse_class"]) == (model_type, synapse_class)
    for name, (_, _, pairs) in WIRING.items():
        edges, (source, target) = circuit.edges[name], pairs[-1]
        onto = sorted(edge.source_node_id for edge in edges.get_target(target))
        assert onto == sorted(one for one, other in pairs if other == target), name
        out_of = sorted(edge.target_node_id for edge in edges.get_source(source))
        assert out_of == sorted(other for one, other in pairs if one == source), name
