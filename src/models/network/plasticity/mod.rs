//! Learning at the two sites. Spikes are counted as they come, and the weights change together at
//! the cycle's end, so the result is the same however the steps are batched.

mod cortex;
mod istdp;
mod nucleus;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use cortex::{Cortex, LONGEST_TALLY_MS, Published};
pub(super) use istdp::Istdp;
pub(super) use nucleus::Nucleus;
use nucleus::NucleusPlasticity;

use crate::circuit::Window;
use crate::circuit::weights::MOST_PARALLEL_WEIGHT;

/// How the weights learn. Those of the parallel fibres, w, start at 1. At each cycle's end, a
/// granule cell has had n spikes, which made k pairs with a zone's olive spikes.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Plasticity {
    pub rule: CortexRule,
    /// Under `published`, each spike of a granule cell adds ltp × (1 − w) to its weight.
    #[schemars(range(min = 0, max = 1))]
    pub ltp: f64,
    /// The size of one pair's depression.
    #[schemars(range(min = 0, max = 1))]
    pub ltd: f64,
    /// A pair is an olive spike at t and a granule spike from t − lag − window to t − lag − 1.
    #[schemars(range(max = 2000))]
    pub window_ms: usize,
    /// Lets an error that arrives late teach the cells that caused it.
    #[schemars(range(max = 2000))]
    pub lag_ms: usize,
    /// Under `balanced`, the olive's rate at which the weights do not change on average.
    #[schemars(range(min = 0, max = 1000))]
    pub balance_hz: f64,
    pub nucleus: NucleusPlasticity,
}

/// The rule of the parallel fibres.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CortexRule {
    /// Spikes potentiate, and then each pair multiplies w by 1 − ltd. w stays from 0 to 1.
    Published,
    /// Δw = ltd × (n × window × balance − k). w stays from 0 to 2.
    Balanced,
}

impl Default for Plasticity {
    fn default() -> Self {
        Self {
            rule: CortexRule::Published,
            ltp: 0.0001,
            ltd: 0.005,
            window_ms: 50,
            lag_ms: 0,
            balance_hz: 1.9,
            nucleus: NucleusPlasticity::default(),
        }
    }
}

impl Plasticity {
    /// Of a parallel fibre.
    pub fn highest_weight(&self) -> f32 {
        match self.rule {
            CortexRule::Published => 1.0,
            CortexRule::Balanced => MOST_PARALLEL_WEIGHT,
        }
    }

    pub fn window(&self) -> Window {
        Window { window_ms: self.window_ms, lag_ms: self.lag_ms }
    }
}
