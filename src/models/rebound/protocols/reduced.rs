//! The geometry of the reduced model's plane of voltage and T availability.

use crate::error::Result;
use crate::models::rebound::{Neuron, Parameters};
use crate::numerics::{bisect, evenly};

/// Purkinje and mossy rates at rest, in the peak and in the pause.
pub(super) fn stages_hz(parameters: &Parameters) -> [[f64; 2]; 3] {
    let (purkinje, mossy) = (&parameters.purkinje, &parameters.mossy);
    [
        [purkinje.synapse.baseline_hz, mossy.synapse.baseline_hz],
        [purkinje.peak_hz, mossy.cs_hz],
        [purkinje.pause_hz, mossy.cs_hz],
    ]
}

/// The value of one gate at which the voltage stands still, under steady rates. The other gates
/// are steady, and the current must be linear in this one.
pub(super) fn voltage_nullcline(neuron: &Neuron, rates_hz: [f64; 2], gate: usize, v: f64) -> f64 {
    let passive = neuron.dendrite.leak + neuron.parameters.synaptic_load(rates_hz);
    let [shut, open] = [0.0, 1.0].map(|value| {
        let mut state = neuron.dendrite.steady_at(v);
        state.gates[gate] = value;
        neuron.dendrite.gated(&state).outward_current(v)
    });
    -(passive.outward_current(v) + shut) / (open - shut)
}

/// The voltages of the fixed points under steady rates, from the lowest.
pub(super) fn fixed_points_mv(neuron: &Neuron, rates_hz: [f64; 2]) -> Result<Vec<f64>> {
    let dendrite = &neuron.dendrite;
    let passive = dendrite.leak + neuron.parameters.synaptic_load(rates_hz);
    let falls =
        |v: f64| (passive + dendrite.gated(&dendrite.steady_at(v))).outward_current(v) > 0.0;
    let voltages = evenly(-150.0, 200.0, 3500);
    let gaps = voltages.clone().zip(voltages.skip(1)).filter(|&(a, b)| falls(a) != falls(b));
    gaps.map(|(a, b)| bisect(a, b, 1e-9, |v| Ok(falls(v) == falls(b)))).collect()
}

/// The least g_T at which rest is a spiral, and the least at which it is unstable. The leak is
/// solved anew for each, so both must lie below the g_T at which it vanishes.
pub(super) fn rest_bifurcations(parameters: &Parameters) -> Result<[Option<f64>; 2]> {
    let (cell, v) = (&parameters.cell, parameters.cell.rest_mv);
    let channels = &cell.channels;
    let [n, l, ..] = channels.gates(v);
    let force = channels.calcium_reversal_mv - v;
    // The trace and determinant of the Jacobian of (V, l).
    let linearised = |g_t: f64| {
        let conductance = cell.c_m / cell.tau_m_ms + parameters.background().conductance;
        let v_on_v =
            (g_t * channels.t_activation.steepness(v) * l.steady * force - conductance) / cell.c_m;
        let l_on_v = g_t * n.steady * force / cell.c_m;
        let v_on_l = -channels.t_inactivation.steepness(v) / l.tau_ms;
        let l_on_l = -1.0 / l.tau_ms;
        (v_on_v + l_on_l, v_on_v * l_on_l - l_on_v * v_on_l)
    };
    let most = cell.c_m / cell.tau_m_ms / (n.steady * l.steady);
    let least = |test: fn(f64, f64) -> bool| {
        let holds = |g_t: f64| {
            let (trace, determinant) = linearised(g_t);
            test(trace, determinant)
        };
        let first = evenly(0.0, most, 100_000).find(|&g_t| holds(g_t));
        first.map(|g_t| bisect(0.0, g_t, 1e-9, |g_t| Ok(holds(g_t)))).transpose()
    };
    Ok([
        least(|trace, determinant| trace * trace < 4.0 * determinant)?,
        least(|trace, determinant| trace > 0.0 || determinant < 0.0)?,
    ])
}
