//! The paper's lists of receptor concentrations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const SUSTAINED: &[f64] = &[
    360.0, 21.0, 4.7, 1.73, 0.97, 0.625, 0.458, 0.368, 0.315, 0.283, 0.261, 0.245, 0.236, 0.23,
    0.226,
];
const BRIEF: &[f64] = &[360.0, 18.0, 6.5, 3.9, 3.18, 2.93, 2.87, 2.859, 2.858, 2.8579];
const POPULATION: &[f64] = &[
    360.0, 170.0, 100.0, 65.0, 42.0, 29.0, 21.0, 15.7, 12.0, 9.2, 7.2, 5.8, 4.7, 3.8, 3.15, 2.65,
    2.25, 1.96, 1.73, 1.55, 1.4, 1.27, 1.15, 1.06, 0.97, 0.89, 0.82, 0.763, 0.706, 0.66, 0.625,
    0.59, 0.555, 0.525, 0.5, 0.478, 0.458, 0.44, 0.422, 0.407, 0.393, 0.38, 0.368, 0.357, 0.347,
    0.338, 0.33, 0.322, 0.315, 0.309, 0.303, 0.298, 0.293, 0.288, 0.283, 0.279, 0.275, 0.271,
    0.267, 0.264,
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Sites {
    Named(SiteList),
    Listed(#[schemars(length(min = 1, max = 1000), inner(range(min = 0, max = 1e5)))] Vec<f64>),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SiteList {
    /// 60 sites, with latencies up to 2.6 s.
    Population,
    /// 15 sites, spread over 4 s when glutamate stays on.
    Sustained,
    /// 10 sites, spread over 2 s after a CS of 50 ms.
    Brief,
}

impl Sites {
    pub fn bmax_um(&self) -> &[f64] {
        match self {
            Self::Named(SiteList::Population) => POPULATION,
            Self::Named(SiteList::Sustained) => SUSTAINED,
            Self::Named(SiteList::Brief) => BRIEF,
            Self::Listed(list) => list,
        }
    }
}
