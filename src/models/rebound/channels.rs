//! The kinetics of the gates. Those of HVA, sodium, Kv and SK are Mainen & Sejnowski's (1996).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The gates that depend on voltage: n, l, m, h, x, y, k and q.
pub(super) const GATES: usize = 8;
pub(super) const T_ACTIVATION: usize = 0;
pub(super) const T_AVAILABILITY: usize = 1;
pub(super) const H_ACTIVATION: usize = 7;

/// The kinetics of every channel, shared by both compartments.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Channels {
    /// Steady T activation n, which rises with voltage.
    pub t_activation: Boltzmann,
    /// Steady T availability l, which falls with voltage.
    pub t_inactivation: Boltzmann,
    /// Time constant of T activation.
    pub tau_n: TimeConstant,
    /// Time constant of T inactivation.
    pub tau_l: TimeConstant,
    /// Multiplies the time constant of T inactivation.
    #[schemars(range(min = 0.001, max = 1000))]
    pub tau_l_factor: f64,
    /// T activation follows the voltage at once, as in the reduced model.
    pub instant_t_activation: bool,
    /// HVA activation: α = rate·f(−z), where f(z) = z/(exp(z) − 1).
    pub hva_m_opening: Rate,
    /// HVA activation: β = rate·exp(−z).
    pub hva_m_closing: Rate,
    /// HVA inactivation: α = rate·exp(−z).
    pub hva_h_opening: Rate,
    /// HVA inactivation: β = rate/(1 + exp(−z)).
    pub hva_h_closing: Rate,
    /// Sodium activation: α = rate·f(−z).
    pub na_x_opening: Rate,
    /// Sodium activation: β = rate·f(z).
    pub na_x_closing: Rate,
    /// Sodium inactivation, for its time constant only: α = rate·f(−z).
    pub na_y_opening: Rate,
    /// Sodium inactivation, for its time constant only: β = rate·f(z).
    pub na_y_closing: Rate,
    /// Steady sodium availability y, which falls with voltage.
    pub na_inactivation: Boltzmann,
    /// Kv activation: α = rate·f(−z).
    pub kv_opening: Rate,
    /// Kv activation: β = rate·f(z).
    pub kv_closing: Rate,
    /// SK activation: α over the calcium concentration.
    #[schemars(range(min = 0, max = 1000))]
    pub sk_opening_per_mm_ms: f64,
    /// SK activation: β.
    #[schemars(range(min = 1e-6, max = 1000))]
    pub sk_closing_per_ms: f64,
    /// Speeds the HVA, sodium, Kv and SK gates, φ.
    #[schemars(range(min = 0.01, max = 100))]
    pub temperature_factor: f64,
    /// Steady activation q of the h-current, which falls with voltage.
    pub h_activation: Boltzmann,
    /// Time constant of the h-current.
    #[schemars(range(min = 0.01, max = 1e6))]
    pub tau_q_ms: f64,
    /// Rise of calcium for its inward current (mM/ms per µA/cm²).
    #[schemars(range(min = 0, max = 1))]
    pub calcium_entry: f64,
    /// Calcium without any entry.
    #[schemars(range(min = 0, max = 1000))]
    pub calcium_floor_mm: f64,
    /// Time constant of calcium removal.
    #[schemars(range(min = 0.01, max = 1e6))]
    pub calcium_tau_ms: f64,
    /// Reversal potential of the T and HVA currents.
    #[schemars(range(min = 10, max = 200))]
    pub calcium_reversal_mv: f64,
    /// Reversal potential of the sodium current.
    #[schemars(range(min = -150, max = 150))]
    pub sodium_reversal_mv: f64,
    /// Reversal potential of the Kv and SK currents.
    #[schemars(range(min = -150, max = 150))]
    pub potassium_reversal_mv: f64,
    /// Reversal potential of the h-current.
    #[schemars(range(min = -150, max = 150))]
    pub h_reversal_mv: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Boltzmann {
    /// Voltage at which the gate is half open.
    #[schemars(range(min = -150, max = 150))]
    pub half_mv: f64,
    /// Voltage for an e-fold change in the odds.
    #[schemars(range(min = 1, max = 1000))]
    pub slope_mv: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct TimeConstant {
    /// τ = floor + scale·exp(−V/slope).
    #[schemars(range(min = 0.001, max = 10_000))]
    floor_ms: f64,
    /// The part that depends on voltage, at 0 mV.
    #[schemars(range(min = 0, max = 10_000))]
    scale_ms: f64,
    /// Voltage for an e-fold change in that part.
    #[schemars(range(min = 1, max = 1000))]
    slope_mv: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Rate {
    /// The rate's scale.
    #[schemars(range(min = 1e-9, max = 1000))]
    rate_per_ms: f64,
    /// z = (V − centre)/slope.
    #[schemars(range(min = -150, max = 150))]
    centre_mv: f64,
    /// Voltage that raises z by 1.
    #[schemars(range(min = 1, max = 1000))]
    slope_mv: f64,
}

impl Default for Channels {
    fn default() -> Self {
        let boltzmann = |half_mv, slope_mv| Boltzmann { half_mv, slope_mv };
        let rate = |rate_per_ms, centre_mv, slope_mv| Rate { rate_per_ms, centre_mv, slope_mv };
        Self {
            t_activation: boltzmann(-42.0, 4.25),
            t_inactivation: boltzmann(-63.0, 3.5),
            tau_n: TimeConstant { floor_ms: 0.287, scale_ms: 0.0711, slope_mv: 15.8 },
            tau_l: TimeConstant { floor_ms: 5.96, scale_ms: 0.00677, slope_mv: 7.85 },
            tau_l_factor: 1.0,
            instant_t_activation: false,
            hva_m_opening: rate(0.209, -27.0, 3.8),
            hva_m_closing: rate(0.94, -75.0, 17.0),
            hva_h_opening: rate(0.000457, -13.0, 50.0),
            hva_h_closing: rate(0.0065, -15.0, 28.0),
            na_x_opening: rate(1.638, -31.0, 9.0),
            na_x_closing: rate(1.116, -31.0, 9.0),
            na_y_opening: rate(0.12, -48.0, 5.0),
            na_y_closing: rate(0.0455, -73.0, 5.0),
            na_inactivation: boltzmann(-64.0, 6.2),
            kv_opening: rate(0.18, 25.0, 9.0),
            kv_closing: rate(0.018, 25.0, 9.0),
            sk_opening_per_mm_ms: 0.01,
            sk_closing_per_ms: 0.02,
            temperature_factor: 2.3_f64.powf(1.4),
            h_activation: boltzmann(-78.0, 5.53),
            tau_q_ms: 400.0,
            calcium_entry: 5.182e-4,
            calcium_floor_mm: 1e-4,
            calcium_tau_ms: 200.0,
            calcium_reversal_mv: 140.0,
            sodium_reversal_mv: 50.0,
            potassium_reversal_mv: -90.0,
            h_reversal_mv: -20.0,
        }
    }
}

/// A gate at one voltage.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gate {
    pub steady: f64,
    pub tau_ms: f64,
}

impl Channels {
    pub(super) fn gates(&self, v: f64) -> [Gate; GATES] {
        let gate = |alpha: f64, beta: f64| Gate {
            steady: alpha / (alpha + beta),
            tau_ms: 1.0 / (self.temperature_factor * (alpha + beta)),
        };
        let tau_n_ms = if self.instant_t_activation { 0.0 } else { self.tau_n.at(v) };
        let tau_l_ms = self.tau_l_factor * self.tau_l.at(v);
        let y = gate(self.na_y_opening.rising(v), self.na_y_closing.falling(v));
        [
            Gate { steady: self.t_activation.rising(v), tau_ms: tau_n_ms },
            Gate { steady: self.t_inactivation.falling(v), tau_ms: tau_l_ms },
            gate(self.hva_m_opening.rising(v), self.hva_m_closing.exponential(v)),
            gate(self.hva_h_opening.exponential(v), self.hva_h_closing.sigmoid(v)),
            gate(self.na_x_opening.rising(v), self.na_x_closing.falling(v)),
            Gate { steady: self.na_inactivation.falling(v), ..y },
            gate(self.kv_opening.rising(v), self.kv_closing.falling(v)),
            Gate { steady: self.h_activation.falling(v), tau_ms: self.tau_q_ms },
        ]
    }
}

impl Boltzmann {
    pub(super) fn rising(self, v: f64) -> f64 {
        1.0 / (1.0 + ((self.half_mv - v) / self.slope_mv).exp())
    }

    pub(super) fn falling(self, v: f64) -> f64 {
        1.0 / (1.0 + ((v - self.half_mv) / self.slope_mv).exp())
    }

    /// The size of either curve's gradient.
    pub(super) fn steepness(self, v: f64) -> f64 {
        self.rising(v) * self.falling(v) / self.slope_mv
    }
}

impl TimeConstant {
    fn at(self, v: f64) -> f64 {
        self.floor_ms + self.scale_ms * (-v / self.slope_mv).exp()
    }
}

impl Rate {
    fn z(self, v: f64) -> f64 {
        (v - self.centre_mv) / self.slope_mv
    }

    fn rising(self, v: f64) -> f64 {
        self.rate_per_ms * linoid(-self.z(v))
    }

    fn falling(self, v: f64) -> f64 {
        self.rate_per_ms * linoid(self.z(v))
    }

    fn exponential(self, v: f64) -> f64 {
        self.rate_per_ms * (-self.z(v)).exp()
    }

    fn sigmoid(self, v: f64) -> f64 {
        self.rate_per_ms / (1.0 + (-self.z(v)).exp())
    }
}

fn linoid(z: f64) -> f64 {
    if z == 0.0 { 1.0 } else { z / z.exp_m1() }
}
