//! The circuit's constants. `docs/models/two-site.md` says which defaults are the paper's.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::BadKey;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum NucleusRule {
    /// When the nucleus cell fires.
    Hebbian,
    /// When the climbing fibre fires.
    ClimbingFibre,
    /// When the Purkinje cell is silent.
    Purkinje,
}

impl NucleusRule {
    pub const ALL: [Self; 3] = [Self::Hebbian, Self::ClimbingFibre, Self::Purkinje];

    /// In measures, and in figures.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Hebbian => ("hebbian", "Hebbian rule"),
            Self::ClimbingFibre => ("climbing_fibre", "Climbing-fibre rule"),
            Self::Purkinje => ("purkinje", "Purkinje rule"),
        }
    }
}

/// Lets the nucleus learn from a rate in place of single spikes. The rate is the running share of
/// bins in which the rule's condition holds.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Band {
    /// Time constant of that running share. At 1 each bin counts alone.
    #[schemars(range(min = 1, max = 1e9))]
    pub bins: f64,
    /// Below this share, active synapses weaken.
    #[schemars(range(min = 0, max = 1))]
    pub low: f64,
    /// Above this share they strengthen. In between nothing changes.
    #[schemars(range(min = 0, max = 1))]
    pub high: f64,
}

impl Default for Band {
    fn default() -> Self {
        Self { bins: 1.0, low: 0.5, high: 0.5 }
    }
}

impl Band {
    pub fn check(&self) -> Result<(), BadKey> {
        if self.low <= self.high {
            return Ok(());
        }
        Err(BadKey::new("band.low", format!("give at most band.high, {}", self.high)))
    }

    /// Whether every bin makes a step, so that the steps' sizes set a balance point.
    pub fn is_absent(&self) -> bool {
        self.bins == 1.0 && self.low > 0.0 && self.high < 1.0
    }
}

/// Each granule cell and mossy fibre has one chance of firing in a background bin and another
/// during the CS. The seed draws them from a Gaussian, clipped to between 0 and 1.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Inputs {
    /// N, a multiple of `basket.inputs`. The paper has 200,000; fewer only add noise.
    #[schemars(range(min = 1, max = 10_000_000))]
    pub granule_cells: usize,
    /// M.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub mossy_fibres: usize,
    /// Mean chance of firing in a bin.
    #[schemars(range(min = 0, max = 1))]
    pub mean: f64,
    /// The Gaussian's standard deviation.
    #[schemars(range(min = 0, max = 10))]
    pub sd: f64,
}

impl Default for Inputs {
    fn default() -> Self {
        Self { granule_cells: 2000, mossy_fibres: 100, mean: 0.25, sd: 0.2 }
    }
}

/// Each basket cell reads the next block of granule cells, and their mean inhibits the Purkinje
/// cell.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Basket {
    /// How many there are.
    #[schemars(range(min = 1, max = 100_000))]
    pub cells: usize,
    /// Granule cells in a block.
    #[schemars(range(min = 1, max = 10_000_000))]
    pub inputs: usize,
    /// The fixed weight u from granule to basket cells.
    #[schemars(range(min = 0, max = 1e6))]
    pub weight: f64,
}

impl Default for Basket {
    fn default() -> Self {
        Self { cells: 10, inputs: 2000, weight: 20.0 }
    }
}

/// The potential at which each cell fires in half of the bins.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Thresholds {
    /// θb.
    #[schemars(range(min = -1e6, max = 1e6))]
    pub basket: f64,
    /// θp.
    #[schemars(range(min = -1e6, max = 1e6))]
    pub purkinje: f64,
    /// θn.
    #[schemars(range(min = -1e6, max = 1e6))]
    pub nucleus: f64,
    /// θc.
    #[schemars(range(min = -1e6, max = 1e6))]
    pub climbing_fibre: f64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self { basket: 7.2, purkinje: 5.3, nucleus: 6.0, climbing_fibre: 3.3 }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(super) struct Site {
    /// Whether its weights learn.
    pub plastic: bool,
    /// Added to an active synapse to strengthen it: a₊ or b₊.
    #[schemars(range(min = 0))]
    pub ltp_step: f64,
    /// Added to an active synapse to weaken it: a₋ or b₋.
    #[schemars(range(max = 0))]
    pub ltd_step: f64,
    /// Every weight at the start.
    pub initial_weight: f64,
    /// Lower bound of a weight.
    #[schemars(range(min = 0, max = 1e6))]
    pub min_weight: f64,
    /// Upper bound of a weight.
    #[schemars(range(min = 0, max = 1e6))]
    pub max_weight: f64,
}

impl Site {
    pub const CORTEX: Self = Self {
        plastic: true,
        ltp_step: 0.001,
        ltd_step: -0.199,
        initial_weight: 20.0,
        min_weight: 0.0,
        max_weight: 40.0,
    };
    pub const NUCLEUS: Self = Self { ltd_step: -0.0015, initial_weight: 21.2, ..Self::CORTEX };

    pub fn check(&self, block: &str) -> Result<(), BadKey> {
        let range = self.max_weight - self.min_weight;
        if range <= 0.0 {
            let cure = format!("give more than {block}.min_weight, {}", self.min_weight);
            return Err(BadKey::new(format!("{block}.max_weight"), cure));
        }
        for (name, step) in [("ltp_step", self.ltp_step), ("ltd_step", self.ltd_step)] {
            if step.abs() > range {
                let problem = format!(
                    "{step} jumps past both bounds of the weights; give a size of at most {range}"
                );
                return Err(BadKey::new(format!("{block}.{name}"), problem));
            }
        }
        self.admit(&format!("{block}.initial_weight"), self.initial_weight)
    }

    /// Refuses a weight that is out of bounds.
    pub fn admit(&self, key: &str, weight: f64) -> Result<(), BadKey> {
        let Self { min_weight, max_weight, .. } = *self;
        if (min_weight..=max_weight).contains(&weight) {
            return Ok(());
        }
        let cure = format!("give from min_weight, {min_weight}, to max_weight, {max_weight}");
        Err(BadKey::new(key, format!("{weight} is not allowed; {cure}")))
    }

    /// The share of bins that must strengthen a synapse for it not to drift.
    pub fn balanced_ltp_share(&self) -> Option<f64> {
        let swing = self.ltp_step - self.ltd_step;
        (self.plastic && swing > 0.0).then(|| self.ltd_step.abs() / swing)
    }
}
