//! Learning at the two sites. Spikes are counted as they come, and the weights change together at
//! the cycle's end, so the result is the same however the steps are batched.

mod balance;
mod cortex;
mod istdp;
mod nucleus;
mod recovery;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use balance::Balances;
pub(super) use cortex::{Cortex, LONGEST_TALLY_MS, Published};
pub(super) use istdp::Istdp;
use nucleus::NucleusPlasticity;
pub(super) use nucleus::{Nucleus, Task as NucleusTask};

use crate::circuit::Window;
use crate::circuit::weights::MOST_PARALLEL_WEIGHT;
use crate::error::BadKey;
use crate::text::time_in_ms;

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
    /// The time constant, such as "2.5 h", with which every w returns to 1 in the phases that
    /// learn, whether its cell fires or not.
    pub recovery: Option<String>,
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
            recovery: None,
            window_ms: 50,
            lag_ms: 0,
            balance_hz: 1.9,
            nucleus: NucleusPlasticity::default(),
        }
    }
}

impl Plasticity {
    pub fn check(&self) -> Result<(), BadKey> {
        let problem = match self.recovery.as_deref().map(time_in_ms) {
            Some(Ok(0)) => "give a time above 0, or null for no recovery".into(),
            Some(Err(problem)) => problem,
            _ => return self.nucleus.check(),
        };
        Err(BadKey::new("plasticity.recovery", problem))
    }

    pub fn recovery_ms(&self) -> Option<u64> {
        time_in_ms(self.recovery.as_deref()?).ok()
    }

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
