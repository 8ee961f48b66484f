//! The scenario's `network` keys. The defaults are the values that the authors' program ran.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channels::{Channel, MOST_CHANNELS, MOST_ZONES, Zone};
use super::{ArithmeticChoice, Constants, Shape};
use crate::error::BadKey;

/// Cell numbers are 32 bits wide.
const MOST_GRANULE_CELLS: usize = 2_000_000_000;
/// Leaves a row's fixed-point sum 11 bits for the weight.
const MOST_CELLS_PER_ROW: usize = 1_000_000;

/// The cells, their wiring and their synapses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Parameters {
    /// Rows and columns of the torus of Golgi cells and granule clusters. Every second row has a
    /// Purkinje cell and a basket cell.
    #[schemars(inner(range(min = 2, max = 4096)))]
    pub grid: [usize; 2],
    /// Granule cells that share one cluster's inhibition.
    #[schemars(range(min = 1, max = 10_000))]
    pub cells_per_cluster: usize,
    /// Seed of the wiring, apart from the noise. 23 gives the paper's own network.
    #[schemars(range(max = u32::MAX))]
    pub wiring_seed: u32,
    pub arithmetic: ArithmeticChoice,
    /// The mossy channels. With none listed there is one, named `main`.
    #[schemars(length(max = MOST_CHANNELS))]
    pub channels: Vec<Channel>,
    /// The microzones. With none listed there is one, named `main`.
    #[schemars(length(max = MOST_ZONES))]
    pub zones: Vec<Zone>,
    pub wiring: WiringRules,
    pub cells: Cells,
    /// Each projection's weight at the published size. Other sizes are rescaled to keep the rates.
    pub weights: PerProjection<Weight>,
    /// Each projection's conductance and time course.
    pub synapses: PerProjection<Kinetics>,
}

/// Who connects to whom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct WiringRules {
    /// The glomeruli that a Golgi cell inhibits.
    pub golgi_axon: Field,
    /// The clusters that excite a Golgi cell.
    pub golgi_dendrite: Field,
    /// Rows to either side that a Purkinje or basket cell reads.
    #[schemars(range(max = 64))]
    pub parallel_fibre_reach: usize,
    /// Basket cells that inhibit each Purkinje cell.
    #[schemars(range(max = 64))]
    pub baskets_per_purkinje: usize,
    /// Mossy fibres of each granule cell.
    #[schemars(range(min = 1, max = 8))]
    pub granule_fibres: usize,
    /// Mossy fibres of the nucleus cell.
    #[schemars(range(min = 1, max = 1000))]
    pub nucleus_fibres: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Field {
    /// Sites to either side, along both axes.
    #[schemars(range(max = 16))]
    pub reach: usize,
    /// Chance of a link to each of those sites.
    #[schemars(range(min = 0, max = 1))]
    pub probability: f64,
}

/// The membrane of each population.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Cells {
    pub granule: Cell,
    pub golgi: Cell,
    pub purkinje: Cell,
    pub basket: Cell,
    pub nucleus: Cell,
    pub olive: Cell,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Cell {
    /// θ: the cell spikes when V is above it after a step.
    #[schemars(range(min = -1000, max = 1000))]
    pub threshold_mv: f64,
    /// C
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub capacitance_pf: f64,
    /// g_L
    #[schemars(range(min = 0))]
    pub leak_ns: f64,
    /// E_L, also the voltage at the start.
    #[schemars(range(min = -1000, max = 1000))]
    pub leak_reversal_mv: f64,
    /// E_inh. Nothing inhibits Golgi and basket cells.
    #[schemars(range(min = -1000, max = 1000))]
    pub inhibitory_reversal_mv: f64,
    /// ḡ_ahp: the after-hyperpolarisation just after a spike.
    #[schemars(range(min = 0))]
    pub ahp_ns: f64,
    /// E_ahp
    #[schemars(range(min = -1000, max = 1000))]
    pub ahp_reversal_mv: f64,
    /// τ_ahp
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub ahp_tau_ms: f64,
    /// I: a steady current.
    pub current_pa: f64,
    /// Whether a spike resets V to E_L.
    pub resets: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Weight(#[schemars(range(min = 0))] pub f64);

/// A projection's conductance is ḡ × weight × Σ share × trace.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Kinetics {
    /// ḡ
    #[schemars(range(min = 0))]
    pub peak_ns: f64,
    /// Each trace's share of ḡ.
    #[schemars(inner(range(min = 0)))]
    pub shares: Vec<f64>,
    /// Each trace's time constant.
    #[schemars(inner(range(min = 0.001)))]
    pub tau_ms: Vec<f64>,
}

macro_rules! projections {
    ($($name:ident),* $(,)?) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
        pub(crate) struct PerProjection<T> {
            $(pub $name: T,)*
        }

        impl<T> PerProjection<T> {
            pub fn named(&self) -> impl Iterator<Item = (&'static str, &T)> {
                [$((stringify!($name), &self.$name),)*].into_iter()
            }

            pub fn named_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut T)> {
                [$((stringify!($name), &mut self.$name),)*].into_iter()
            }
        }
    };
}

projections!(
    mossy_to_granule,
    golgi_to_granule,
    granule_to_golgi,
    granule_to_purkinje,
    granule_to_basket,
    basket_to_purkinje,
    mossy_to_nucleus,
    purkinje_to_nucleus,
    input_to_olive,
    nucleus_to_olive,
);

impl Default for Parameters {
    fn default() -> Self {
        Self {
            grid: [32, 32],
            cells_per_cluster: 100,
            wiring_seed: 23,
            arithmetic: ArithmeticChoice::Auto,
            channels: Vec::new(),
            zones: Vec::new(),
            wiring: WiringRules {
                golgi_axon: Field { reach: 4, probability: 0.025 },
                golgi_dendrite: Field { reach: 3, probability: 0.05 },
                parallel_fibre_reach: 4,
                baskets_per_purkinje: 3,
                granule_fibres: 4,
                nucleus_fibres: 100,
            },
            cells: published_cells(),
            weights: PerProjection {
                mossy_to_granule: Weight(4.0),
                golgi_to_granule: Weight(20.0),
                granule_to_golgi: Weight(0.2 / 4900.0),
                granule_to_purkinje: Weight(0.003),
                granule_to_basket: Weight(300.0 / 102_400.0),
                basket_to_purkinje: Weight(16.0 / 3.0),
                mossy_to_nucleus: Weight(0.002),
                purkinje_to_nucleus: Weight(0.0075),
                input_to_olive: Weight(1.0),
                nucleus_to_olive: Weight(4.0),
            },
            synapses: published_synapses(),
        }
    }
}

#[rustfmt::skip]
fn published_cells() -> Cells {
    let cell = |row: [f64; 9], resets| {
        let [threshold_mv, capacitance_pf, leak_ns, leak_reversal_mv, inhibitory_reversal_mv,
             ahp_ns, ahp_reversal_mv, ahp_tau_ms, current_pa] = row;
        Cell { threshold_mv, capacitance_pf, leak_ns, leak_reversal_mv, inhibitory_reversal_mv,
               ahp_ns, ahp_reversal_mv, ahp_tau_ms, current_pa, resets }
    };
    Cells {
        //              θ      C      g_L          E_L    E_inh  ḡ_ahp  E_ahp  τ_ahp  I
        granule:  cell([-35.0, 3.1,   0.43,        -58.0, -82.0, 1.0,   -82.0, 5.0,   0.0],   true),
        golgi:    cell([-52.0, 28.0,  1.0 / 0.428, -55.0, -75.0, 20.0,  -72.7, 5.0,   0.0],   true),
        purkinje: cell([-55.0, 106.0, 1.0 / 0.431, -68.0, -75.0, 100.0, -70.0, 2.5,   250.0], false),
        basket:   cell([-55.0, 106.0, 1.0 / 0.431, -68.0, -75.0, 100.0, -70.0, 2.5,   0.0],   false),
        nucleus:  cell([-38.8, 122.3, 1.0 / 0.61,  -56.0, -88.0, 50.0,  -70.0, 5.0,   700.0], false),
        olive:    cell([-50.0, 1.0,   0.015,       -60.0, -75.0, 1.0,   -70.0, 5.0,   0.0],   false),
    }
}

fn published_synapses() -> PerProjection<Kinetics> {
    let kinetics = |peak_ns, shares: &[f64], tau_ms: &[f64]| Kinetics {
        peak_ns,
        shares: shares.into(),
        tau_ms: tau_ms.into(),
    };
    PerProjection {
        mossy_to_granule: kinetics(0.18, &[0.88, 0.12], &[1.2, 52.0]),
        golgi_to_granule: kinetics(0.028, &[0.43, 0.57], &[7.0, 59.0]),
        granule_to_golgi: kinetics(45.5, &[0.8, 0.066, 0.134], &[1.5, 31.0, 170.0]),
        granule_to_purkinje: kinetics(0.7, &[1.0], &[8.3]),
        granule_to_basket: kinetics(0.7, &[1.0], &[8.3]),
        basket_to_purkinje: kinetics(1.0, &[1.0], &[10.0]),
        mossy_to_nucleus: kinetics(50.0, &[0.66, 0.34], &[9.9, 30.5]),
        purkinje_to_nucleus: kinetics(30.0, &[1.0], &[42.3]),
        input_to_olive: kinetics(0.1, &[1.0], &[10.0]),
        nucleus_to_olive: kinetics(0.018, &[1.0], &[10.0]),
    }
}

impl Parameters {
    pub fn shape(&self) -> Shape {
        Shape {
            rows: self.grid[0],
            columns: self.grid[1],
            cells_per_cluster: self.cells_per_cluster,
            granule_fibres: self.wiring.granule_fibres,
            nucleus_fibres: self.wiring.nucleus_fibres,
            parallel_fibre_reach: self.wiring.parallel_fibre_reach,
            baskets_per_purkinje: self.wiring.baskets_per_purkinje,
            channels: self.channels.len().max(1),
            zones: self.zones.len().max(1),
        }
    }

    /// Links between Golgi cells and clusters, both ways, on average.
    pub fn expected_links(&self) -> f64 {
        let per_cell = |field: &Field| (2 * field.reach + 1).pow(2) as f64 * field.probability;
        let WiringRules { golgi_axon, golgi_dendrite, .. } = &self.wiring;
        self.shape().clusters() as f64 * (4.0 * per_cell(golgi_axon) + per_cell(golgi_dendrite))
    }

    pub fn check(&self) -> Result<(), BadKey> {
        let shape = self.shape();
        for (cells, most, what) in [
            (shape.granule_cells(), MOST_GRANULE_CELLS, "in all"),
            (shape.cells_per_row(), MOST_CELLS_PER_ROW, "in a row"),
        ] {
            if cells > most {
                let problem = format!(
                    "this gives {cells} granule cells {what}, and at most {most} are allowed; \
                     shrink the grid or network.cells_per_cluster"
                );
                return Err(BadKey::new("network.grid", problem));
            }
        }
        for ((name, given), (_, published)) in
            self.synapses.named().zip(published_synapses().named())
        {
            let traces = published.shares.len();
            for (key, list) in [("shares", &given.shares), ("tau_ms", &given.tau_ms)] {
                if list.len() != traces {
                    let problem = format!("give a list of length {traces}, a value for each trace");
                    return Err(BadKey::new(format!("network.synapses.{name}.{key}"), problem));
                }
            }
        }
        self.check_channels_and_zones()?;
        Constants::intact(self).check()
    }
}
