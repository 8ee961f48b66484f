//! The state of the network between two steps, in a form that belongs to neither engine.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Engine;
use crate::circuit::Population::{Golgi, Granule};
use crate::circuit::{Arithmetic, Codec, Population, Quantity, Shape};
use crate::error::{Error, Result};

/// The granule cells' fields come in pieces of this many, so that saving takes little memory.
const PIECE_CELLS: usize = 1 << 20;

/// The populations of [`Field::Output`], in order.
pub(super) const OUTPUT_POPULATIONS: [Population; 4] =
    [Population::Purkinje, Population::Basket, Population::Nucleus, Population::Olive];

/// A part of the state: some words for each cell or cluster, in index order.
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
    /// V, h and three input traces for each Purkinje cell, each basket cell, each nucleus and each
    /// olive, in that order.
    Output,
    /// The tallies that are yet to be taken: spikes, and pairs with a zone's olive.
    GranuleSpikes,
    Pairs(usize),
}

impl Field {
    /// All but the tallies.
    pub const OF_CELLS: [Self; 7] = [
        Self::GranuleVoltage,
        Self::GranuleAmpa,
        Self::GranuleNmda,
        Self::GranuleAhp,
        Self::ClusterInhibition,
        Self::Golgi,
        Self::Output,
    ];

    pub fn tallies(shape: &Shape) -> impl Iterator<Item = Self> + use<> {
        [Self::GranuleSpikes].into_iter().chain((0..shape.zones).map(Self::Pairs))
    }

    pub fn all(shape: &Shape) -> impl Iterator<Item = Self> + use<> {
        Self::OF_CELLS.into_iter().chain(Self::tallies(shape))
    }

    pub fn name(self) -> String {
        match self {
            Self::GranuleVoltage => "granule_voltage".into(),
            Self::GranuleAmpa => "granule_ampa".into(),
            Self::GranuleNmda => "granule_nmda".into(),
            Self::GranuleAhp => "granule_ahp".into(),
            Self::ClusterInhibition => "cluster_inhibition".into(),
            Self::Golgi => "golgi".into(),
            Self::Output => "output".into(),
            Self::GranuleSpikes => "granule_spikes".into(),
            Self::Pairs(zone) => format!("pairs_{zone}"),
        }
    }

    /// How many words it holds.
    pub fn len(self, shape: &Shape) -> usize {
        match self {
            Self::ClusterInhibition => 3 * shape.clusters(),
            Self::Golgi => 5 * shape.clusters(),
            Self::Output => OUTPUT_POPULATIONS.iter().map(|&each| 5 * shape.cells(each)).sum(),
            _ => shape.granule_cells(),
        }
    }

    /// The parts in which it is saved and restored.
    pub fn pieces(self, shape: &Shape) -> impl Iterator<Item = Range<usize>> + use<> {
        let is_whole = matches!(self, Self::ClusterInhibition | Self::Golgi | Self::Output);
        let length = self.len(shape);
        let most = if is_whole { length } else { PIECE_CELLS };
        (0..length).step_by(most).map(move |first| first..length.min(first + most))
    }

    /// What a word holds, unless it is a count.
    fn quantity(self, shape: &Shape, index: usize) -> Option<(Population, Quantity)> {
        let of_cell = Quantity::ALL[index % 5];
        match self {
            Self::GranuleVoltage => Some((Granule, Quantity::Voltage)),
            Self::GranuleAhp => Some((Granule, Quantity::Ahp)),
            Self::GranuleAmpa => Some((Granule, Quantity::Trace(0))),
            Self::GranuleNmda => Some((Granule, Quantity::Trace(1))),
            Self::ClusterInhibition if index % 3 < 2 => {
                Some((Granule, Quantity::Trace(2 + index % 3)))
            }
            Self::Golgi => Some((Golgi, of_cell)),
            Self::Output => {
                let mut end = 0;
                let holds_it = |each: &Population| {
                    end += 5 * shape.cells(*each);
                    index < end
                };
                Some((OUTPUT_POPULATIONS.into_iter().find(holds_it)?, of_cell))
            }
            _ => None,
        }
    }
}

/// What the words of a saved state mean.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Codecs {
    /// By `Population as usize`, in the order of `Quantity::ALL`.
    quantities: [[Codec; 6]; 6],
    counts: Codec,
}

impl Codecs {
    pub const ALL_FLOATS: Self = Self { quantities: [[Codec::Float; 6]; 6], counts: Codec::Float };

    /// For the state from which `step` starts.
    pub fn new(arithmetic: &Arithmetic, step: u64) -> Self {
        let of = |each| Quantity::ALL.map(|quantity| arithmetic.codec(each, quantity, step));
        Self { quantities: Population::ALL.map(of), counts: Codec::Count }
    }

    /// Of the word at `index` of a field.
    pub fn of(&self, field: Field, shape: &Shape, index: usize) -> Codec {
        field.quantity(shape, index).map_or(self.counts, |(population, quantity)| {
            let place = Quantity::ALL.iter().take_while(|&&each| each != quantity).count();
            self.quantities[population as usize][place]
        })
    }

    /// Rewrites one of a field's pieces in `other`'s words.
    pub fn translate(&self, other: &Self, field: Field, shape: &Shape, words: &mut [u32]) {
        if self != other {
            for (index, word) in words.iter_mut().enumerate() {
                let [from, to] = [self, other].map(|codecs| codecs.of(field, shape, index));
                *word = if from == to { *word } else { to.encode(from.decode(*word)) };
            }
        }
    }
}

/// Brings `target` to where `source` is, but for the weights and constants. Each comes with its
/// arithmetic.
pub(crate) fn copy_state(
    shape: &Shape,
    (source, from): (&mut dyn Engine, &Arithmetic),
    (target, to): (&mut dyn Engine, &Arithmetic),
) -> Result<()> {
    let [from, to] = [from, to].map(|arithmetic| Codecs::new(arithmetic, source.step()));
    target.restart(source.step(), &source.recent_spikes()?)?;
    for field in Field::all(shape) {
        for piece in field.pieces(shape) {
            let mut words = source.save(field, piece.clone())?;
            from.translate(&to, field, shape, &mut words);
            target.restore(field, piece.start, &words)?;
        }
    }
    Ok(())
}

pub(super) fn non_finite(population: Population, cell: usize, steps: Range<u64>) -> Error {
    let name = population.name();
    Error::Failed(format!(
        "the voltage of {name} cell {cell} became non-finite between {} and {} ms; \
         lower network.cells.{name}'s conductances and current, or the weights onto it",
        steps.start, steps.end
    ))
}
