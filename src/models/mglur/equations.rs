//! The twelve equations of one site. Brackets give the paper's equation numbers.

use super::Cascade;
use super::elementary::{exp, ln};

pub(super) const VARIABLES: usize = 12;

/// One site's variables, or their rates of change, indexed by the constants below.
pub(super) type State = [f64; VARIABLES];

pub(super) const RECEPTOR: usize = 0;
pub(super) const G_PROTEIN: usize = 2;
pub(super) const DAG: usize = 4;
pub(super) const PKC: usize = 5;
pub(super) const CALCIUM: usize = 8;
pub(super) const VOLTAGE: usize = 9;
pub(super) const CALCINEURIN: usize = 10;
pub(super) const CONDUCTANCE: usize = 11;

/// Each variable's column name and unit.
pub(super) const COLUMNS: [(&str, &str); VARIABLES] = [
    ("receptor_um", "µM"),
    ("inactivated_receptor_um", "µM"),
    ("g_protein_um", "µM"),
    ("ip3_um", "µM"),
    ("dag_um", "µM"),
    ("pkc_um", "µM"),
    ("ip3_receptor_open", ""),
    ("ip3_receptor_inhibited", ""),
    ("calcium_um", "µM"),
    ("voltage_mv", "mV"),
    ("calcineurin_um", "µM"),
    ("g_per_s", "1/s"),
];

impl Cascade {
    #[inline(always)]
    pub(super) fn derivative(&self, state: State, bmax: f64, glu: f64, cgmp: f64) -> State {
        let [b, a, g_protein, ip3, dag, pkc, open, inhibited, c, v, calcineurin, g] = state;
        let ln_c = ln(c);
        let lipase = self.k7 * g_protein + self.k8 * c * c / (c * c + self.lipase_half_um2); // [5]
        let excess = c - self.exchanger_equilibrium(v);
        let exchange = excess / (self.exchanger_half_um + excess); // [14]
        let inactivation = self.k2 * b * pkc;
        let inhibition = self.k14 * open * exp(self.n * ln_c) - self.k15 * inhibited;
        let release = self.k16 * open * self.ip3_gate(ip3) * (self.ca_er_um - c);
        let pump = self.k17 * c * c / (c * c + self.pump_half_um2);
        let potassium = g * self.potassium_gate(ln_c, v) * (v - self.potassium_reversal_mv);
        [
            self.k1 * ((bmax - a - b) * glu - self.receptor_kd_um * b) - inactivation, // [1]
            inactivation - self.k3 * a,                                                // [2]
            self.k4 * (self.g_protein_max_um - g_protein) * b
                - (self.k5 + self.k6 * pkc) * g_protein, // [3]
            (self.ip3_max_um - ip3) * lipase - self.k9 * ip3,                          // [4]
            (self.dag_max_um - dag) * lipase - self.k9 * dag,                          // [6]
            self.k10 * (self.pkc_max_um - pkc) * dag * c - self.k11 * pkc,             // [7]
            self.k12 * (self.ip3_receptor_max - open - inhibited) * c
                - self.k13 * open
                - inhibition, // [9]
            inhibition,                                                                // [10]
            release - pump - self.k18 * exchange,                                      // [15]
            self.k19 * exchange - potassium + self.k20 * (self.baseline_mv - v),       // [18]
            self.k21 * (self.calcineurin_max_um - calcineurin) * c * c * c - self.k22 * calcineurin, // [20]
            self.k23 * (self.g_max_per_s - g) * pkc * cgmp - self.k24 * calcineurin * g, // [21]
        ]
    }

    /// c0 [13].
    #[inline(always)]
    pub(super) fn exchanger_equilibrium(&self, v: f64) -> f64 {
        let sodium = self.na_cyt_um / self.na_ext_um;
        self.ca_ext_um * sodium * sodium * sodium * exp(v * (1.0 / self.thermal_mv))
    }

    #[inline(always)]
    fn ip3_gate(&self, ip3: f64) -> f64 {
        ip3 / (ip3 + self.ip3_half_um)
    }

    /// K [17], divided through by the power of calcium to save an exponential.
    #[inline(always)]
    pub(super) fn potassium_gate(&self, ln_c: f64, v: f64) -> f64 {
        let by_voltage = (self.potassium_half_mv - v) * (1.0 / self.potassium_slope_mv);
        1.0 / (1.0 + exp(by_voltage - self.potassium_hill * ln_c))
    }

    /// cGMP at a time after the US [19].
    pub(super) fn cgmp(&self, since_us_s: f64) -> f64 {
        // Later than this it is lost in rounding.
        if !(0.0..40.0 * self.cgmp_decay_s).contains(&since_us_s) {
            return 0.0;
        }
        (-since_us_s / self.cgmp_decay_s).exp() - (-since_us_s / self.cgmp_rise_s).exp()
    }

    /// The IP₃ receptor's steady open probability [11].
    pub(super) fn open_probability(&self, ip3: f64, c: f64) -> f64 {
        let opening = self.k12 * self.k15 * c;
        let others = self.k12 * self.k14 * c.powf(self.n + 1.0) + self.k13 * self.k15;
        self.ip3_receptor_max * self.ip3_gate(ip3) * opening / (opening + others)
    }

    /// About the fastest rate at which a variable relaxes, among sites whose variables are at
    /// most `upper`.
    pub(super) fn fastest_rate(&self, upper: &State, glu: f64, cgmp: f64) -> f64 {
        let (pkc, c) = (upper[PKC], upper[CALCIUM]);
        let inhibition = if c > 1.0 { c.powf(self.n) } else { 1.0 };
        let rates = [
            self.k1 * (glu + self.receptor_kd_um) + self.k2 * pkc + self.k3,
            self.k4 * upper[RECEPTOR] + self.k5 + self.k6 * pkc,
            self.k7 * upper[G_PROTEIN] + self.k8 + self.k9,
            self.k10 * upper[DAG] * c + self.k11,
            self.k12 * c + self.k13 + self.k14 * inhibition + self.k15,
            self.calcium_clearance(),
            upper[CONDUCTANCE] + self.k20,
            self.k21 * c * c * c + self.k22,
            self.k23 * pkc * cgmp + self.k24 * upper[CALCINEURIN],
        ];
        rates.into_iter().fold(0.0, f64::max)
    }

    /// The steepest slopes of the three calcium fluxes, added.
    pub(super) fn calcium_clearance(&self) -> f64 {
        self.k16 * self.ip3_receptor_max
            + 0.65 * self.k17 / self.pump_half_um2.sqrt()
            + self.k18 / self.exchanger_half_um
    }
}
