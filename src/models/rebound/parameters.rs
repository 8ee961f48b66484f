//! The cell and its two inputs. The defaults are the paper's Model 1.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channels::Channels;

/// The cell's keys of a scenario.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Parameters {
    pub cell: Cell,
    pub purkinje: Purkinje,
    pub mossy: Mossy,
    /// Time step. It may be at most half of the cell's shortest time constant.
    #[schemars(range(min = 1e-4, max = 1))]
    pub step_ms: f64,
}

/// The nuclear cell. With two compartments, its own conductances are the dendrite's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Cell {
    #[serde(flatten)]
    pub conductances: Conductances,
    /// Capacitance (µF/cm²).
    #[schemars(range(min = 0.01, max = 100))]
    pub c_m: f64,
    /// Membrane time constant at rest, without the synapses. It sets the leak's conductance.
    #[schemars(range(min = 0.01, max = 10_000))]
    pub tau_m_ms: f64,
    /// The leak is solved so that the cell rests here under background input.
    #[schemars(range(min = -120, max = 0))]
    pub rest_mv: f64,
    /// An upward crossing of this voltage is a spike.
    #[schemars(range(min = -100, max = 100))]
    pub spike_mv: f64,
    /// 2 adds the soma, as in Model 3.
    #[schemars(range(min = 1, max = 2))]
    pub compartments: u8,
    pub soma: Soma,
    pub drug: Drug,
    pub injection: Injection,
    pub channels: Channels,
}

/// A step of current from an electrode, into the dendrite if there are two compartments.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Injection {
    /// Its size (µA/cm²). More than 0 depolarises.
    #[schemars(range(min = -1000, max = 1000))]
    pub current: f64,
    /// When it starts, from the CS's onset.
    #[schemars(range(min = -1e6, max = 1e6))]
    pub from_ms: f64,
    /// How long it lasts.
    #[schemars(range(min = 0, max = 1e6))]
    pub duration_ms: f64,
}

impl Injection {
    pub fn at(self, time_ms: f64) -> f64 {
        let is_on = (self.from_ms..self.from_ms + self.duration_ms).contains(&time_ms);
        if is_on { self.current } else { 0.0 }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Conductances {
    /// T-type calcium conductance (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    pub g_t: f64,
    /// High-voltage-activated calcium conductance (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    pub g_hva: f64,
    /// Calcium-gated potassium conductance (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    pub g_sk: f64,
    /// Sodium conductance (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    pub g_na: f64,
    /// Voltage-gated potassium conductance (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    pub g_kv: f64,
    /// Conductance of the h-current (mS/cm²).
    #[schemars(range(min = 0, max = 10_000))]
    pub g_h: f64,
}

/// The second compartment, which has no synapses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Soma {
    #[serde(flatten)]
    pub conductances: Conductances,
    /// Coupling to the dendrite (mS/cm²). 0.0016 gives tonic firing at 25 Hz.
    #[schemars(range(min = 0, max = 10_000))]
    pub g_c: f64,
    /// The soma's share of the membrane, ρ.
    #[schemars(range(min = 0.001, max = 0.999))]
    pub area_share: f64,
}

/// An acute drug: factors on the conductances of both compartments, with the leak frozen at its
/// control values. 0 is a full block.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Drug {
    /// Factor on `g_t`.
    #[schemars(range(min = 0, max = 100))]
    pub t: f64,
    /// Factor on `g_hva`.
    #[schemars(range(min = 0, max = 100))]
    pub hva: f64,
    /// Factor on `g_sk`.
    #[schemars(range(min = 0, max = 100))]
    pub sk: f64,
    /// Factor on `g_na`.
    #[schemars(range(min = 0, max = 100))]
    pub na: f64,
    /// Factor on `g_kv`.
    #[schemars(range(min = 0, max = 100))]
    pub kv: f64,
    /// Factor on `g_h`.
    #[schemars(range(min = 0, max = 100))]
    pub h: f64,
}

/// One type of synapse.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Synapse {
    /// Each input's rate outside the CS.
    #[schemars(range(min = 0, max = 1000))]
    pub baseline_hz: f64,
    /// Conductance added when every input spikes once, W (mS/cm²).
    #[schemars(range(min = 0, max = 100))]
    pub weight: f64,
    /// Decay of the conductance.
    #[schemars(range(min = 0.01, max = 10_000))]
    pub tau_ms: f64,
    /// Reversal potential.
    #[schemars(range(min = -150, max = 150))]
    pub reversal_mv: f64,
    /// Independent inputs, N, when `input.kind` is `poisson`. Fewer give more noise.
    #[schemars(range(min = 1, max = 10_000))]
    pub inputs: u32,
}

/// The Purkinje input, whose trained rate is the key.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Purkinje {
    /// Rate early in the CS, after potentiation.
    #[schemars(range(min = 0, max = 1000))]
    pub peak_hz: f64,
    /// Rate before the US, after depression.
    #[schemars(range(min = 0, max = 1000))]
    pub pause_hz: f64,
    /// How long before the US depression reaches, t_LTD.
    #[schemars(range(min = 0, max = 10_000))]
    pub ltd_window_ms: f64,
    /// How the rate falls from peak to pause.
    pub ltd_shape: LtdShape,
    #[serde(flatten)]
    pub synapse: Synapse,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LtdShape {
    /// The depression window, summed over the US.
    Integral,
    /// Half-cosines of 20 ms, as in Model 3.
    Cosine,
}

/// The mossy-fibre input.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Mossy {
    /// Rate during the CS.
    #[schemars(range(min = 0, max = 1000))]
    pub cs_hz: f64,
    #[serde(flatten)]
    pub synapse: Synapse,
}

impl Default for Parameters {
    fn default() -> Self {
        let purkinje = Purkinje {
            peak_hz: 100.0,
            pause_hz: 20.0,
            ltd_window_ms: 75.0,
            ltd_shape: LtdShape::Integral,
            synapse: Synapse {
                baseline_hz: 40.0,
                weight: 0.2,
                tau_ms: 14.0,
                reversal_mv: -75.0,
                inputs: 50,
            },
        };
        let mossy = Mossy {
            cs_hz: 50.0,
            synapse: Synapse {
                baseline_hz: 10.0,
                weight: 0.004,
                tau_ms: 23.0,
                reversal_mv: 0.0,
                inputs: 10,
            },
        };
        Self { cell: Cell::default(), purkinje, mossy, step_ms: 0.025 }
    }
}

impl Default for Cell {
    fn default() -> Self {
        let conductances =
            Conductances { g_t: 0.005, g_hva: 0.3, g_sk: 0.032, g_na: 144.0, g_kv: 56.0, g_h: 0.0 };
        Self {
            conductances: Conductances { g_t: 0.5, ..Conductances::default() },
            c_m: 1.0,
            tau_m_ms: 12.0,
            rest_mv: -58.0,
            spike_mv: -10.0,
            compartments: 1,
            soma: Soma { conductances, g_c: 0.00053, area_share: 0.05 },
            drug: Drug { t: 1.0, hva: 1.0, sk: 1.0, na: 1.0, kv: 1.0, h: 1.0 },
            injection: Injection { current: 0.0, from_ms: 0.0, duration_ms: 125.0 },
            channels: Channels::default(),
        }
    }
}

impl Conductances {
    pub(super) fn under(self, drug: &Drug) -> Self {
        Self {
            g_t: self.g_t * drug.t,
            g_hva: self.g_hva * drug.hva,
            g_sk: self.g_sk * drug.sk,
            g_na: self.g_na * drug.na,
            g_kv: self.g_kv * drug.kv,
            g_h: self.g_h * drug.h,
        }
    }

    pub(super) fn by_key(self) -> [(&'static str, f64); 6] {
        let Self { g_t, g_hva, g_sk, g_na, g_kv, g_h } = self;
        [
            ("g_t", g_t),
            ("g_hva", g_hva),
            ("g_sk", g_sk),
            ("g_na", g_na),
            ("g_kv", g_kv),
            ("g_h", g_h),
        ]
    }
}
