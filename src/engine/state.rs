//! The state of the network between two steps, in a form that belongs to neither engine.

use std::ops::Range;

use crate::circuit::{Population, Shape};
use crate::error::{Error, Result};

/// The populations of [`Field::Output`], in order.
pub(super) const OUTPUT_POPULATIONS: [Population; 4] =
    [Population::Purkinje, Population::Basket, Population::Nucleus, Population::Olive];

/// A part of the state: `width` floats for each cell or cluster, in index order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    GranuleVoltage,
    GranuleAmpa,
    GranuleNmda,
    GranuleAhp,
    /// A cluster's fast and slow inhibitory traces, and the Golgi spikes still to enter them.
    ClusterInhibition,
    /// V, h and the three excitatory traces.
    Golgi,
    /// V, h and three input traces for each Purkinje cell, each basket cell, the nucleus and the
    /// olive, in that order.
    Output,
}

impl Field {
    pub const ALL: [Self; 7] = [
        Self::GranuleVoltage,
        Self::GranuleAmpa,
        Self::GranuleNmda,
        Self::GranuleAhp,
        Self::ClusterInhibition,
        Self::Golgi,
        Self::Output,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::GranuleVoltage => "granule_voltage",
            Self::GranuleAmpa => "granule_ampa",
            Self::GranuleNmda => "granule_nmda",
            Self::GranuleAhp => "granule_ahp",
            Self::ClusterInhibition => "cluster_inhibition",
            Self::Golgi => "golgi",
            Self::Output => "output",
        }
    }

    /// How many floats it holds.
    pub fn len(self, shape: &Shape) -> usize {
        match self {
            Self::ClusterInhibition => 3 * shape.clusters(),
            Self::Golgi => 5 * shape.clusters(),
            Self::Output => 5 * (2 * shape.purkinje_cells() + 2),
            _ => shape.granule_cells(),
        }
    }

    /// Refuses floats that were saved from a network of another shape.
    pub(super) fn checked(self, floats: Vec<f32>, shape: &Shape) -> Result<Vec<f32>> {
        let (name, found, needed) = (self.name(), floats.len(), self.len(shape));
        if found == needed {
            return Ok(floats);
        }
        Err(Error::BadInput(format!(
            "the saved {name} has {found} values, and this network needs {needed}"
        )))
    }
}

pub(super) fn non_finite(population: Population, cell: usize, steps: Range<u64>) -> Error {
    let name = population.name();
    Error::Failed(format!(
        "the voltage of {name} cell {cell} became non-finite between {} and {} ms; \
         lower network.cells.{name}'s conductances and current, or the weights onto it",
        steps.start, steps.end
    ))
}
