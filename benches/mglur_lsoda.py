"""Times the 60-site mGluR acquisition against SciPy's LSODA on the same equations.

LSODA gets the help an expert would give it: all sites in one NumPy call, a banded Jacobian,
`odeint` (which stays in compiled code between outputs), a restart at each jump of the input, and a
tolerance no tighter than the comparison needs. Flocculus is timed as a whole process, files
included; LSODA only while it integrates the trials.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import h5py
import numpy as np
from harness import BINARY
from numpy.typing import NDArray
from scipy.integrate import odeint

Array = NDArray[np.float64]

TARGET_RATIO = 10
MOST_DEPTH_GAP_MV = 0.01
MOST_CONDUCTANCE_GAP_PER_S = 0.1

VARIABLES = 12
VOLTAGE, CONDUCTANCE = 9, 11
# With each site's variables side by side, the Jacobian has this many diagonals below and above.
BANDS = {"ml": 6, "mu": 5}


class Outcome(NamedTuple):
    """The depth of the dip in every trial, and each site's conductance after the last."""

    depths_mv: Array
    g_per_s: Array
    seconds: float


def equations(k: SimpleNamespace, bmax: Array) -> Callable[[Array, float, float, float], Array]:
    """The right-hand side for all sites, given the constants of the scenario's `cascade`."""
    c0_at_zero = k.ca_ext_um * (k.na_cyt_um / k.na_ext_um) ** 3
    slopes = np.empty((len(bmax), VARIABLES))
    d = slopes.T

    def derivative(y: Array, t: float, glu: float, us_s: float) -> Array:
        b, a, gp, ip3, dag, pkc, ro, ri, c, v, cn, g = y.reshape(-1, VARIABLES).T
        c = np.maximum(c, 0.0)
        c2 = c * c
        lipase = k.k7 * gp + k.k8 * c2 / (c2 + k.lipase_half_um2)
        excess = c - c0_at_zero * np.exp(v / k.thermal_mv)
        exchange = excess / (k.exchanger_half_um + excess)
        bound = c**k.potassium_hill
        gate = bound / (bound + np.exp((k.potassium_half_mv - v) / k.potassium_slope_mv))
        u = max(0.0, t - us_s)
        cgmp = np.exp(-u / k.cgmp_decay_s) - np.exp(-u / k.cgmp_rise_s)
        inactivation = k.k2 * b * pkc
        inhibition = k.k14 * ro * c**k.n - k.k15 * ri
        release = k.k16 * ro * ip3 / (ip3 + k.ip3_half_um) * (k.ca_er_um - c)
        d[0] = k.k1 * glu * (bmax - a - b) - k.k1 * k.receptor_kd_um * b - inactivation
        d[1] = inactivation - k.k3 * a
        d[2] = k.k4 * (k.g_protein_max_um - gp) * b - (k.k5 + k.k6 * pkc) * gp
        d[3] = (k.ip3_max_um - ip3) * lipase - k.k9 * ip3
        d[4] = (k.dag_max_um - dag) * lipase - k.k9 * dag
        d[5] = k.k10 * (k.pkc_max_um - pkc) * dag * c - k.k11 * pkc
        d[6] = k.k12 * (k.ip3_receptor_max - ro - ri) * c - k.k13 * ro - inhibition
        d[7] = inhibition
        d[8] = release - k.k17 * c2 / (c2 + k.pump_half_um2) - k.k18 * exchange
        potassium = g * gate * (v - k.potassium_reversal_mv)
        d[9] = k.k19 * exchange - potassium + k.k20 * (k.baseline_mv - v)
        d[10] = k.k21 * (k.calcineurin_max_um - cn) * c2 * c - k.k22 * cn
        d[11] = k.k23 * cgmp * (k.g_max_per_s - g) * pkc - k.k24 * cn * g
        return slopes.ravel()

    return derivative


def resting_state(k: SimpleNamespace) -> Array:
    """One site after 300 s without glutamate."""
    start = np.zeros(VARIABLES)
    start[VOLTAGE] = k.baseline_mv
    derivative = equations(k, np.zeros(1))
    states = odeint(
        derivative, start, [0, 300], (0.0, np.inf), rtol=1e-10, atol=1e-13, mxstep=10**5
    )
    return np.asarray(states[-1])


def run_lsoda(folder: Path, rtol: float) -> Outcome:
    """Repeats the acquisition that Flocculus left in `folder`."""
    scenario = SimpleNamespace(**json.loads((folder / "scenario.json").read_text("utf-8")))
    k = SimpleNamespace(**scenario.cascade)
    with h5py.File(folder / "results.h5") as results:
        bmax = results["tables/sites/bmax_um"][:]
    derivative = equations(k, bmax)
    start = np.tile(resting_state(k), (len(bmax), 1))
    cs_s = scenario.isi_s + scenario.cs_after_us_s
    jumps = [0.0, scenario.isi_s, cs_s, scenario.trial_s]

    began = time.perf_counter()
    depths = []
    for _ in range(scenario.pairings):
        y, lowest = start.ravel(), np.inf
        for first, last in itertools.pairwise(jumps):
            times = np.linspace(first, last, round((last - first) / scenario.step_s) + 1)
            inputs = (scenario.glutamate_um if first < cs_s else 0.0, scenario.isi_s)
            states = odeint(derivative, y, times, inputs, rtol=rtol, atol=rtol * 1e-2, **BANDS)
            offsets = states[:, VOLTAGE::VARIABLES] - k.baseline_mv
            y, lowest = states[-1], min(lowest, offsets.sum(axis=1).min())
        depths.append(-scenario.alpha * lowest)
        start[:, CONDUCTANCE] = y[CONDUCTANCE::VARIABLES]
    return Outcome(np.array(depths), start[:, CONDUCTANCE], time.perf_counter() - began)


def run_flocculus(folder: Path, flags: list[str]) -> Outcome:
    """Runs the built-in acquisition into `folder`."""
    command = [BINARY, "run", "mglur-acquisition", "--force", "--out", str(folder), *flags]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    with h5py.File(folder / "results.h5") as results:
        tables = results["tables"]
        return Outcome(
            tables["pairings/depth_mv"][:],
            tables["sites/g_after_pairings_per_s"][:],
            seconds,
        )


def fastest(run: Callable[[], Outcome], repeats: int) -> Outcome:
    """The quickest of several runs."""
    return min((run() for _ in range(repeats)), key=lambda outcome: outcome.seconds)


def main() -> None:
    """Prints the times and their ratio, and fails if the answers differ."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairings", type=int, default=30)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    parser.add_argument("--rtol", type=float, default=1e-5, help="LSODA's relative tolerance")
    options = parser.parse_args()
    flags = ["--set", f"pairings={options.pairings}"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        ours = fastest(lambda: run_flocculus(folder, flags), options.repeats)
        single = fastest(lambda: run_flocculus(folder, [*flags, "--threads", "1"]), options.repeats)
        theirs = fastest(lambda: run_lsoda(folder, options.rtol), options.repeats)

    depth_gap = np.abs(ours.depths_mv - theirs.depths_mv).max()
    g_gap = np.abs(ours.g_per_s - theirs.g_per_s).max()
    print(f"LSODA, rtol {options.rtol:g}: {theirs.seconds:.3f} s")
    for threads, outcome in [("one thread", single), ("all threads", ours)]:
        ratio = theirs.seconds / outcome.seconds
        print(f"Flocculus, {threads}: {outcome.seconds:.3f} s, {ratio:.1f} times faster")
    print(f"Target: {TARGET_RATIO} times")
    print(f"Largest differences: depth {depth_gap:.1e} mV, conductance {g_gap:.1e} /s")
    if not (depth_gap < MOST_DEPTH_GAP_MV and g_gap < MOST_CONDUCTANCE_GAP_PER_S):
        sys.exit("The two answers differ.")


if __name__ == "__main__":
    main()
