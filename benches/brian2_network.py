"""The published network in Brian2, written for speed: C++ standalone, f32, OpenMP.

It has what an expert would give it: inhibition held once for each cluster, one random number for
each granule cell and step, the exact step written out, and all the rest event-driven. It does not
learn and records only spike counts, which Flocculus's side of the comparison does beyond it.
"""

import math
from pathlib import Path
from typing import Any

import brian2 as b2
import numpy as np
from numpy.typing import NDArray

Links = tuple[NDArray[np.int32], NDArray[np.int32]]
Keys = dict[str, Any]

# The chances of more than 0, 1, 2 and 3 spikes: one stimulus fibre and three background fibres.
GRANULE_INPUT = """
u = rand()
n = int(u < more_0) + int(u < more_1) + int(u < more_2) + int(u < more_3)
mossy_to_granule_0 += n
mossy_to_granule_1 += n
"""


def draw_links(
    random: np.random.RandomState, grid: list[int], field: Keys, corners: list[tuple[int, int]]
) -> Links:
    """Golgi cells and their clusters, drawn as Flocculus draws them."""
    (rows, columns), reach = grid, field["reach"]
    size = (rows * columns, 2 * reach + 1, 2 * reach + 1)
    draws = random.randint(0, 2**32, size, dtype=np.uint32) / 2**32
    golgi, dx, dy = np.nonzero(draws < field["probability"])
    x, y = golgi // columns + dx - reach, golgi % columns + dy - reach
    clusters = [(x + cx) % rows * columns + (y + cy) % columns for cx, cy in corners]
    return np.tile(golgi, len(corners)).astype(np.int32), np.concatenate(clusters).astype(np.int32)


class Network:
    """Compiles on construction; `run` repeats the same simulation."""

    def __init__(self, scenario: Keys, cycles: int, threads: int, folder: Path) -> None:
        self.keys: Keys = scenario["network"]
        self.stimulus: Keys = scenario["phases"][0]["stimulus"]
        self.steps: int = cycles * self.stimulus["period_ms"]
        b2.set_device("cpp_standalone", build_on_run=False)
        b2.prefs.core.default_float_dtype = np.float32
        b2.prefs.devices.cpp_standalone.openmp_threads = threads
        b2.defaultclock.dt = b2.ms
        self.parts = b2.Network()
        self.groups: dict[str, Any] = {}
        self.counters: dict[str, Any] = {}
        self.add_cells()
        self.add_inputs()
        self.add_synapses()
        self.parts.run(self.steps * b2.ms, namespace={})
        b2.device.build(directory=str(folder), run=False, with_output=False)

    def run(self) -> float:
        """Microseconds a step, in the step loop alone."""
        b2.device.run(with_output=False)
        return float(b2.device._last_run_time) * 1e6 / self.steps

    def rate_hz(self, population: str) -> float:
        return float(np.mean(self.counters[population].count[:])) * 1000 / self.steps

    def traces(self, projection: str) -> tuple[str, str, str]:
        """A projection's variables, its conductance, and the code that decays it."""
        synapse, weight = self.keys["synapses"][projection], self.keys["weights"][projection]
        names = [f"{projection}_{index}" for index in range(len(synapse["shares"]))]
        gains = [synapse["peak_ns"] * weight * share for share in synapse["shares"]]
        decays = [math.exp(-1 / tau) for tau in synapse["tau_ms"]]
        return (
            "".join(f"{name} : 1\n" for name in names),
            " + ".join(f"{gain}*{name}" for gain, name in zip(gains, names, strict=True)),
            "".join(f"{name} *= {decay}\n" for decay, name in zip(decays, names, strict=True)),
        )

    def add_population(
        self, name: str, count: int, excited_by: str, inhibited_by: str = "", extra: str = ""
    ) -> Any:
        cell = self.keys["cells"][name]
        variables, excitation, decay = self.traces(excited_by)
        inhibition = "shared_inhibition" if name == "granule" else "0"
        if inhibited_by:
            more_variables, inhibition, more_decay = self.traces(inhibited_by)
            variables, decay = variables + more_variables, decay + more_decay
        group = b2.NeuronGroup(
            count,
            f"v : 1\nh : 1\n{variables}{extra}",
            threshold="v > threshold_mv",
            reset="h = 1\nv = leak_reversal_mv" if cell["resets"] else "h = 1",
            namespace={key: float(value) for key, value in cell.items()},
            name=name,
        )
        group.v = cell["leak_reversal_mv"]
        step = f"""
g_inh = {inhibition}
g = leak_ns + {excitation} + g_inh + ahp_ns*h
pull = leak_ns*leak_reversal_mv + g_inh*inhibitory_reversal_mv + ahp_ns*h*ahp_reversal_mv
v_inf = (pull + current_pa) / g
v = v_inf + (v - v_inf) * exp(-g / capacitance_pf)
h *= {math.exp(-1 / cell["ahp_tau_ms"])}
{decay}"""
        group.run_regularly((GRANULE_INPUT if name == "granule" else "") + step, when="groups")
        self.groups[name], self.counters[name] = group, b2.SpikeMonitor(group, record=False)
        self.parts.add(group, self.counters[name])
        return group

    def add_cells(self) -> None:
        rows, columns = self.keys["grid"]
        size = self.keys["cells_per_cluster"]
        variables, conductance, decay = self.traces("golgi_to_granule")
        clusters = b2.NeuronGroup(rows * columns, variables + "conductance : 1", name="clusters")
        clusters.run_regularly(f"conductance = {conductance}\n{decay}", when="start")
        self.groups["clusters"] = clusters
        self.parts.add(clusters)

        shared = "".join(f"more_{count} : 1 (shared)\n" for count in range(4))
        extra = f"{shared}shared_inhibition : 1 (linked)\nw : 1"
        granule = self.add_population(
            "granule", len(clusters) * size, "mossy_to_granule", "", extra
        )
        index = np.arange(len(granule)) // size
        granule.shared_inhibition = b2.linked_var(clusters, "conductance", index=index)
        granule.w = 1
        self.add_population("golgi", len(clusters), "granule_to_golgi")
        self.add_population("purkinje", rows // 2, "granule_to_purkinje", "basket_to_purkinje")
        self.add_population("basket", rows // 2, "granule_to_basket")
        self.add_population("nucleus", 1, "mossy_to_nucleus", "purkinje_to_nucleus")
        self.add_population("olive", 1, "input_to_olive", "nucleus_to_olive")

    def add_inputs(self) -> None:
        level = f"(1 - cos(2*pi*t/({self.stimulus['period_ms']}*ms)))/2"
        mossy = f"{self.stimulus['mossy_peak_hz'] / 1000}*{level}"
        climbing = f"{self.stimulus['climbing_peak_hz'] / 1000}*{level}"
        q = 0.005
        tail = [1, 1 - (1 - q) ** 3, 3 * q**2 * (1 - q) + q**3, q**3, 0]
        lines = [f"more_{n} = {tail[n + 1]} + {tail[n] - tail[n + 1]}*{mossy}" for n in range(4)]
        self.groups["granule"].run_regularly("\n".join(lines), when="start")

        fibres = self.keys["wiring"]["nucleus_fibres"]
        code = f"n = poisson({fibres}*{mossy})\nmossy_to_nucleus_0 += n\nmossy_to_nucleus_1 += n"
        self.groups["nucleus"].run_regularly(code, when="start")
        code = f"input_to_olive_0 += int(rand() < {climbing})"
        self.groups["olive"].run_regularly(code, when="start")

    def connect(self, projection: str, links: Links, amount: str = "1", onto: str = "") -> None:
        source, target = projection.split("_to_")
        traces = range(len(self.keys["synapses"][projection]["shares"]))
        on_pre = "\n".join(f"{projection}_{index}_post += {amount}" for index in traces)
        synapses = b2.Synapses(self.groups[source], self.groups[onto or target], on_pre=on_pre)
        synapses.connect(i=links[0], j=links[1])
        self.parts.add(synapses)

    def add_synapses(self) -> None:
        (rows, columns), rules = self.keys["grid"], self.keys["wiring"]
        size = self.keys["cells_per_cluster"]
        random = np.random.RandomState(self.keys["wiring_seed"])
        corners = [(0, 0), (0, -1), (-1, 0), (-1, -1)]
        axons = draw_links(random, [rows, columns], rules["golgi_axon"], corners)
        golgi, clusters = draw_links(random, [rows, columns], rules["golgi_dendrite"], [(0, 0)])
        self.connect("golgi_to_granule", axons, onto="clusters")
        cells = (clusters[:, None] * size + np.arange(size, dtype=np.int32)).ravel()
        self.connect("granule_to_golgi", (cells, np.repeat(golgi, size)))

        purkinje = np.arange(rows // 2, dtype=np.int32)
        reach, row = rules["parallel_fibre_reach"] * columns * size, columns * size
        window = np.arange(-reach, reach + row, dtype=np.int32)
        fibres = ((2 * row * purkinje[:, None] + window) % (rows * row)).astype(np.int32).ravel()
        parallel = (fibres, np.repeat(purkinje, len(window)))
        self.connect("granule_to_purkinje", parallel, "w_pre")
        self.connect("granule_to_basket", parallel)

        ahead = np.arange(rules["baskets_per_purkinje"], dtype=np.int32)
        baskets = ((purkinje[:, None] + ahead) % len(purkinje)).astype(np.int32).ravel()
        self.connect("basket_to_purkinje", (baskets, np.repeat(purkinje, len(ahead))))
        self.connect("purkinje_to_nucleus", (purkinje, np.zeros_like(purkinje)))
        self.connect("nucleus_to_olive", (purkinje[:1], purkinje[:1]))
