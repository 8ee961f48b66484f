//! Golgi cells, between two passes of the granule cells. Twin of `shaders/golgi.wgsl`.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::prelude::*;

use super::layer::{Log, Mail};
use super::membrane::Cells;
use crate::circuit::{CellType, Wiring};
use crate::engine::batch::{EVEN, ODD, Pass};

/// Golgi cells in one unit of work.
pub(super) const GROUP_CELLS: usize = 256;

#[derive(Debug)]
pub(super) struct Group {
    pub first: usize,
    pub cells: Cells,
    /// (cell within the group, cluster). One flat list has no short loops to mispredict.
    dendrites: Vec<(u8, u32)>,
}

impl Group {
    pub fn at_rest(cells: Range<usize>, wiring: &Wiring, golgi: &CellType) -> Self {
        let first = cells.start;
        let links =
            |cell| wiring.dendrites.of(cell).iter().map(move |&from| ((cell - first) as u8, from));
        Self {
            first,
            cells: Cells::at_rest(cells.len(), golgi),
            dendrites: cells.flat_map(links).collect(),
        }
    }

    /// Finishes the pass that the granule cells have taken. Its odd step had to wait for the even
    /// step's granule spikes.
    #[inline(always)]
    pub fn finish<S: Simd>(
        &mut self,
        simd: S,
        golgi: &CellType,
        pass: &Pass,
        mail: &Mail,
        log: &mut Log,
    ) {
        let mut arriving = [[0_i32; GROUP_CELLS]; 2];
        for &(cell, cluster) in &self.dendrites {
            let counts = mail.granule_counts[cluster as usize].load(Relaxed);
            arriving[EVEN][usize::from(cell)] += (counts & 0xFFFF) as i32;
            arriving[ODD][usize::from(cell)] += (counts >> 16) as i32;
        }
        self.receive(&arriving[EVEN]);
        self.fire(simd, golgi, pass, ODD, mail, log);
        self.receive(&arriving[ODD]);
    }

    /// Takes one step of a pass, if the pass has it.
    #[inline(always)]
    pub fn fire<S: Simd>(
        &mut self,
        simd: S,
        golgi: &CellType,
        pass: &Pass,
        side: usize,
        mail: &Mail,
        log: &mut Log,
    ) {
        let Some(offset) = pass.offsets[side] else { return };
        self.cells.step(simd, golgi, |cell| {
            log.golgi[offset].push((self.first + cell) as u32);
            mail.post_golgi_spike(side, self.first + cell);
        });
    }

    #[inline(always)]
    fn receive(&mut self, spikes: &[i32]) {
        for traces in &mut self.cells.traces {
            traces.iter_mut().zip(spikes).for_each(|(trace, spikes)| *trace += *spikes as f32);
        }
    }
}
