//! The circuit's cells and input fibres.

use crate::circuit::{Deal, Parameters, Population, Shape};
use crate::error::Result;
use crate::scenario::schema::to_value;
use crate::storage::circuit_file::{CircuitFile, Members};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Nodes {
    Cells(Population),
    /// Each granule cell's own mossy fibres.
    GranuleMossy,
    /// The nucleus's mossy fibres.
    Mossy,
    OliveInput,
}

impl Nodes {
    /// In the order of their type ids.
    pub fn all() -> impl Iterator<Item = Self> {
        let fibres = [Self::GranuleMossy, Self::Mossy, Self::OliveInput];
        Population::ALL.into_iter().map(Self::Cells).chain(fibres)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Cells(population) => population.name(),
            Self::GranuleMossy => "granule_mossy",
            Self::Mossy => "mossy",
            Self::OliveInput => "olive_input",
        }
    }

    pub fn count(self, shape: &Shape) -> u64 {
        match self {
            Self::Cells(population) => shape.cells(population) as u64,
            Self::GranuleMossy => (shape.granule_cells() * shape.granule_fibres) as u64,
            Self::Mossy => shape.mossy_fibres() as u64,
            Self::OliveInput => shape.zones as u64,
        }
    }

    /// How many each zone has, unless the zones share them.
    pub fn count_in_a_zone(self, shape: &Shape) -> Option<u64> {
        use Population::{Basket, Golgi, Granule};
        let is_shared = matches!(self, Self::Cells(Granule | Golgi | Basket) | Self::GranuleMossy);
        (!is_shared).then(|| self.count(shape) / shape.zones as u64)
    }

    pub fn is_input(self) -> bool {
        !matches!(self, Self::Cells(_))
    }

    pub fn inhibits(self) -> bool {
        use Population::{Basket, Golgi, Nucleus, Purkinje};
        matches!(self, Self::Cells(Golgi | Purkinje | Basket | Nucleus))
    }

    pub fn model_type(self) -> &'static str {
        if self.is_input() { "virtual" } else { "point_neuron" }
    }

    pub fn write(self, file: &CircuitFile, type_id: usize, network: &Parameters) -> Result<()> {
        let shape = network.shape();
        let nodes = file.nodes(self.name(), type_id, self.count(&shape))?;
        nodes.label("model_type", self.model_type())?;
        nodes.label("synapse_class", if self.inhibits() { "INH" } else { "EXC" })?;
        let ids = 0..self.count(&shape) as usize;
        if let Some(size) = self.count_in_a_zone(&shape).filter(|_| shape.zones > 1) {
            nodes.counts("zone", ids.clone().map(|id| (id as u64 / size) as u32))?;
        }
        if self == Self::GranuleMossy && shape.channels > 1 {
            let fibres = shape.granule_fibres;
            let Deal { mixes, clusters } = Deal::draw(network, fibres);
            let mix = |id| mixes[clusters[id / fibres / shape.cells_per_cluster] as usize];
            nodes.counts("channel", ids.clone().map(|id: usize| mix(id)[id % fibres].into()))?;
        }
        match self {
            Self::Cells(population) => write_cells(&nodes, population, network),
            Self::GranuleMossy => {
                nodes.counts("fibre", ids.map(|id| (id % shape.granule_fibres) as u32))
            }
            Self::Mossy | Self::OliveInput => Ok(()),
        }
    }
}

fn write_cells(nodes: &Members, population: Population, network: &Parameters) -> Result<()> {
    let shape = network.shape();
    let cells = || 0..shape.cells(population);
    let places = || cells().map(|cell| place(population, cell, &shape));
    nodes.floats("x", places().map(|[x, _]| x))?;
    nodes.floats("y", places().map(|[_, y]| y))?;
    nodes.constant("z", layer(population))?;
    if population == Population::Granule {
        nodes.counts("cluster", cells().map(|cell| (cell / shape.cells_per_cluster) as u32))?;
    }
    let membranes = to_value(&network.cells);
    for (key, value) in membranes[population.name()].as_object().into_iter().flatten() {
        nodes.parameter(key, value.as_f64().unwrap_or(f64::from(*value == true)))?;
    }
    Ok(())
}

/// Row and column on the grid. A cell that serves whole rows stands in their middle.
fn place(population: Population, cell: usize, shape: &Shape) -> [f32; 2] {
    let site = |site: usize| [site / shape.columns, site % shape.columns].map(|at| at as f32);
    let middle = |sites: usize| (sites - 1) as f32 / 2.0;
    match population {
        Population::Granule => site(cell / shape.cells_per_cluster),
        Population::Golgi => site(cell),
        Population::Purkinje | Population::Basket => {
            [2.0 * (cell % shape.purkinje_cells()) as f32, middle(shape.columns)]
        }
        Population::Nucleus | Population::Olive => [middle(shape.rows), middle(shape.columns)],
    }
}

/// The model has no depth. These keep the layers apart in a drawing.
fn layer(population: Population) -> f32 {
    match population {
        Population::Basket => 2.0,
        Population::Purkinje => 1.0,
        Population::Granule | Population::Golgi => 0.0,
        Population::Nucleus => -1.0,
        Population::Olive => -2.0,
    }
}
