//! Golgi cells, between two passes of the granule cells. Twin of `shaders/golgi.wgsl`.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::cells::Cells;
use super::dendrites::Dendrites;
use super::events::Events;
use super::layer::Mail;
use super::rule::{CellRule, Scratch};
use crate::circuit::Network;
use crate::engine::batch::{EVEN, ODD, Pass};

/// Golgi cells in one unit of work.
pub(super) const GROUP_CELLS: usize = 256;

#[derive(Debug)]
pub(super) struct Group {
    pub cells: Cells,
    dendrites: Dendrites,
    /// Of the batch so far.
    pub spikes: Events,
}

impl Group {
    pub fn at_rest(cells: Range<usize>, network: &Network, golgi: &impl CellRule) -> Self {
        Self {
            cells: Cells::at_rest(cells.len(), golgi),
            spikes: Events::from_cell(cells.start),
            dendrites: Dendrites::new(cells, &network.wiring.dendrites, &network.shape),
        }
    }

    /// Finishes the pass that the granule cells have taken, whose odd step had to wait for the
    /// even step's granule spikes. Then takes the next pass's even step.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        golgi: &impl CellRule,
        taken: Option<&Pass>,
        next: Option<&Pass>,
        mail: &Mail,
        scratch: &mut Scratch,
    ) {
        let mut arriving = [[0; GROUP_CELLS]; 2];
        if taken.is_some() {
            let [even, odd] = &mut arriving;
            self.dendrites.listen(simd, &mail.granule_counts, &mut scratch.counts, [even, odd]);
        }
        for (heard, pass, side) in [(EVEN, taken, ODD), (ODD, next, EVEN)] {
            for trace in 0..3 {
                for (word, &spikes) in self.cells.traces(trace).iter_mut().zip(&arriving[heard]) {
                    *word = golgi.add_spikes(trace, *word, spikes as i32);
                }
            }
            if let Some(offset) = pass.and_then(|pass| pass.offsets[side]) {
                self.cells.step(simd, golgi, |cell| {
                    self.spikes.push(offset, cell);
                    mail.post_golgi_spike(side, self.spikes.first_cell + cell);
                    true
                });
            }
        }
    }
}
