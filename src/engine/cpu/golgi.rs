//! Golgi cells, between two passes of the granule cells. Twin of `shaders/golgi.wgsl`.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::prelude::*;

use super::cells::Cells;
use super::events::Events;
use super::layer::Mail;
use super::rule::CellRule;
use crate::circuit::Wiring;
use crate::engine::batch::{EVEN, ODD, Pass};

/// Golgi cells in one unit of work.
pub(super) const GROUP_CELLS: usize = 256;

#[derive(Debug)]
pub(super) struct Group {
    pub cells: Cells,
    /// (cell within the group, cluster). One flat list has no short loops to mispredict.
    dendrites: Vec<(u8, u32)>,
    /// Of the batch so far.
    pub spikes: Events,
}

impl Group {
    pub fn at_rest(cells: Range<usize>, wiring: &Wiring, golgi: &impl CellRule) -> Self {
        let first = cells.start;
        let links =
            |cell| wiring.dendrites.of(cell).iter().map(move |&from| ((cell - first) as u8, from));
        Self {
            cells: Cells::at_rest(cells.len(), golgi),
            dendrites: cells.flat_map(links).collect(),
            spikes: Events::from_cell(first),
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
    ) {
        // A dendrite can hear more than 16 bits hold, so the odd step's count moves 32 bits up.
        let mut arriving = [0_u64; GROUP_CELLS];
        if taken.is_some() {
            let posted = &mail.granule_counts[..];
            for &(cell, cluster) in &self.dendrites {
                let counts = u64::from(posted[cluster as usize].load(Relaxed));
                let sum = &mut arriving[usize::from(cell)];
                *sum = sum.wrapping_add((counts | counts << 16) & 0xFFFF_0000_FFFF);
            }
        }
        let mut spikes = [0; GROUP_CELLS];
        for (heard, pass, side) in [(EVEN, taken, ODD), (ODD, next, EVEN)] {
            spikes
                .iter_mut()
                .zip(&arriving)
                .for_each(|(spikes, both)| *spikes = (both >> (32 * heard)) as i32);
            for trace in 0..3 {
                for (word, &spikes) in self.cells.traces(trace).iter_mut().zip(&spikes) {
                    *word = golgi.add_spikes(trace, *word, spikes);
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
