//! Learning at the two sites. Spikes are counted as they come, and the weights change together at
//! the cycle's end, so the result is the same however the steps are batched.

mod cortex;
mod istdp;
mod nucleus;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use cortex::{Cortex, LONGEST_TALLY_MS};
pub(super) use istdp::Istdp;
pub(super) use nucleus::Nucleus;
use nucleus::NucleusPlasticity;

/// How the weights learn. Those of the parallel fibres, w, start at 1 and stay from 0 to 1.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Plasticity {
    /// Each spike of a granule cell adds ltp × (1 − w) to its weight.
    #[schemars(range(min = 0, max = 1))]
    pub ltp: f64,
    /// Each pair of a granule spike and a later olive spike multiplies w by 1 − ltd.
    #[schemars(range(min = 0, max = 1))]
    pub ltd: f64,
    /// The longest lag of such a pair. The shortest is 1 ms.
    #[schemars(range(max = 2000))]
    pub window_ms: usize,
    pub nucleus: NucleusPlasticity,
}

impl Default for Plasticity {
    fn default() -> Self {
        Self { ltp: 0.0001, ltd: 0.005, window_ms: 50, nucleus: NucleusPlasticity::default() }
    }
}
