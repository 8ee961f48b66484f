//! One patch of membrane: its currents, its leak and its step by exponential Euler.

use std::ops::Add;

use super::channels::{Channels, GATES};
use super::gate_table::GateTable;
use super::parameters::{Cell, Conductances};
use crate::error::BadKey;
use crate::text::readable_number;

/// Conductances in parallel.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Load {
    pub conductance: f64,
    /// The inward current at 0 mV: the sum of g·E.
    pub drive: f64,
}

impl Load {
    pub fn new(conductance: f64, reversal_mv: f64) -> Self {
        Self { conductance, drive: conductance * reversal_mv }
    }

    pub fn outward_current(self, v: f64) -> f64 {
        self.conductance * v - self.drive
    }
}

impl Add for Load {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { conductance: self.conductance + other.conductance, drive: self.drive + other.drive }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct State {
    pub v: f64,
    pub gates: [f64; GATES],
    pub calcium_mm: f64,
    pub sk: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Compartment {
    g: Conductances,
    pub leak: Load,
    channels: Channels,
    c_m: f64,
}

impl Compartment {
    /// Solves the leak so that the cell rests under `background`. `key` leads to `g` in a scenario.
    pub fn new(cell: &Cell, g: Conductances, background: Load, key: &str) -> Result<Self, BadKey> {
        let (channels, v) = (cell.channels.clone(), cell.rest_mv);
        let control = Self { g, leak: Load::default(), channels, c_m: cell.c_m };
        let rest = control.steady_at(v);
        let gated = control.gated(&rest);
        let conductance = cell.c_m / cell.tau_m_ms - gated.conductance;
        if conductance <= 0.0 {
            return Err(control.unbalanced(&rest, conductance, key));
        }
        let drive = conductance * v + (gated + background).outward_current(v);
        Ok(Self { g: g.under(&cell.drug), leak: Load { conductance, drive }, ..control })
    }

    /// Blames the channel that is most open at rest, and gives the bound of every channel that
    /// could make room by itself.
    fn unbalanced(&self, rest: &State, leak: f64, key: &str) -> BadKey {
        let mut channels: Vec<_> = self.g.by_key().into_iter().zip(self.open(rest)).collect();
        channels.sort_by(|a, b| b.1.total_cmp(&a.1));
        let enough = channels.iter().filter(|(_, open)| leak + open > 0.0);
        let mut cures: Vec<String> = enough
            .map(|((name, g), open)| {
                format!("{key}.{name} less than {}", readable_number(g * (1.0 + leak / open)))
            })
            .collect();
        if cures.is_empty() {
            cures.push("several conductances smaller".into());
        }
        let problem = format!(
            "the channels open at rest leave no room for a leak to balance them; make {}, or \
             shorten cell.tau_m_ms",
            cures.join(", or ")
        );
        let ((most_open, _), _) = channels[0];
        BadKey::new(format!("{key}.{most_open}"), problem)
    }

    /// The state after a long clamp at `v`.
    pub fn steady_at(&self, v: f64) -> State {
        let c = &self.channels;
        let mut state =
            State { v, gates: c.gates(v).map(|gate| gate.steady), calcium_mm: 0.0, sk: 0.0 };
        state.calcium_mm = self.calcium_target_mm(&state);
        let opening = c.sk_opening_per_mm_ms * state.calcium_mm;
        State { sk: opening / (opening + c.sk_closing_per_ms), ..state }
    }

    /// The open conductance of each channel, in the order of `Conductances::by_key`.
    #[inline(always)]
    fn open(&self, state: &State) -> [f64; 6] {
        let (g, [n, l, m, h, x, y, k, q]) = (&self.g, state.gates);
        [
            g.g_t * n * l,
            g.g_hva * h * (m * m),
            g.g_sk * state.sk,
            g.g_na * y * x * (x * x),
            g.g_kv * k,
            g.g_h * q,
        ]
    }

    #[inline(always)]
    pub fn gated(&self, state: &State) -> Load {
        let (c, [t, hva, sk, na, kv, h]) = (&self.channels, self.open(state));
        (Load::new(t + hva, c.calcium_reversal_mv) + Load::new(na, c.sodium_reversal_mv))
            + (Load::new(sk + kv, c.potassium_reversal_mv) + Load::new(h, c.h_reversal_mv))
    }

    #[inline(always)]
    fn calcium_target_mm(&self, state: &State) -> f64 {
        let (c, [t, hva, ..]) = (&self.channels, self.open(state));
        let inward = ((t + hva) * (c.calcium_reversal_mv - state.v)).max(0.0);
        c.calcium_floor_mm + c.calcium_tau_ms * c.calcium_entry * inward
    }

    /// Advances the gates, then the voltage, with `outside` (synapses and coupling) held.
    #[inline(always)]
    pub fn step(&self, state: &mut State, table: &GateTable, outside: Load, step_ms: f64) {
        table.advance(&mut state.gates, state.v);
        // Calcium acts only through SK.
        if self.g.g_sk > 0.0 {
            let c = &self.channels;
            let (opening, time) =
                (c.sk_opening_per_mm_ms * state.calcium_mm, c.temperature_factor * step_ms);
            let rate = opening + c.sk_closing_per_ms;
            let removal = step_ms / c.calcium_tau_ms;
            state.calcium_mm +=
                (self.calcium_target_mm(state) - state.calcium_mm) * removal * mean_decay(removal);
            state.sk += (opening - rate * state.sk) * time * mean_decay(rate * time);
        }
        let total = (self.leak + outside) + self.gated(state);
        let time = step_ms / self.c_m;
        state.v -= total.outward_current(state.v) * time * mean_decay(total.conductance * time);
    }
}

/// (1 − exp(−z))/z: the mean of an exponential decay over `z` time constants.
#[inline(always)]
pub(super) fn mean_decay(z: f64) -> f64 {
    if z > 0.03 {
        return -(-z).exp_m1() / z;
    }
    // Within 2e-13.
    let z2 = z * z;
    let tail = (1.0 / 6.0 - z * (1.0 / 24.0)) + z2 * (1.0 / 120.0 - z * (1.0 / 720.0));
    (1.0 - z * 0.5) + z2 * tail
}
