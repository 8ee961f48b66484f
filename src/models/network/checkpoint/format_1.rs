//! Checkpoints of format 1, in which the state is all floats and the host holds the tallies.

use serde::Deserialize;

use super::name;
use crate::engine::{Codecs, Engine, Field};
use crate::error::Result;
use crate::models::network::Plan;
use crate::models::network::plasticity::Published;
use crate::storage::checkpoint_file::Reader;

#[derive(Deserialize)]
struct State {
    cortex: Cortex,
}

#[derive(Deserialize)]
struct Cortex {
    spikes: Vec<u32>,
    /// The factor by which each cell's pairs are to shrink its weight.
    depression: Vec<f32>,
    /// The granule spikes of the latest steps, and how many each step had.
    recent: Vec<u32>,
    recent_counts: Vec<usize>,
}

pub(super) fn restore(
    file: &Reader,
    engine: &mut dyn Engine,
    step: u64,
    plan: &Plan,
    wanted: &Codecs,
) -> Result<()> {
    let (State { cortex }, shape) = (file.value("experiment")?, &plan.shape);
    let mut cells = cortex.recent.into_iter();
    let of_step = |&count: &usize| {
        let mut cells = Vec::from_iter(cells.by_ref().take(count));
        cells.sort_unstable();
        cells
    };
    engine.restart(step, &Vec::from_iter(cortex.recent_counts.iter().map(of_step)))?;

    for field in Field::OF_CELLS {
        for piece in field.pieces(shape) {
            let floats = file.piece::<f32>(&name(field), field.len(shape), piece.clone())?;
            let mut words = bytemuck::cast_vec(floats);
            Codecs::ALL_FLOATS.translate(wanted, field, shape, &mut words);
            engine.restore(field, piece.start, &words)?;
        }
    }
    let mut rule = Published::new(&plan.experiment.plasticity);
    let pairs = Vec::from_iter(cortex.depression.iter().map(|&share| rule.pairs_that_keep(share)));
    engine.restore(Field::GranuleSpikes, 0, &cortex.spikes)?;
    engine.restore(Field::Pairs(0), 0, &pairs)
}
