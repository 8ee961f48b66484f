//! The calling thread's work on one batch while the other threads start the next.

use std::ops::ControlFlow;

use fearless_simd::dispatch;

use super::books::{OliveSpike, Report};
use super::events::Events;
use super::output::Output;
use super::rule::CellRule;
use super::vector::InstructionSet;
use crate::circuit::Population::{Golgi, Granule, Olive};
use crate::circuit::ZoneThresholds;
use crate::engine::batch::Batch;
use crate::engine::{OnSpikes, Spikes};
use crate::error::Result;

/// A batch that the granular layer has taken.
pub(super) struct Arrival {
    pub batch: Batch,
    pub zones: Vec<ZoneThresholds>,
    pub is_tallied: bool,
}

pub(super) struct Follower {
    pub instructions: InstructionSet,
    pub arrival: Option<Arrival>,
    /// Of each row and each group of Golgi cells, in that batch.
    pub reports: Vec<Report>,
    pub golgi: Vec<Events>,
    pub output: Output,
    pub spikes: Spikes,
    /// Those whose pairs the books have yet to count.
    pub unpaired: Vec<OliveSpike>,
}

impl Follower {
    pub fn deliver<R: CellRule>(
        &mut self,
        rules: &[R; 6],
        on_spikes: OnSpikes,
    ) -> Result<ControlFlow<()>> {
        let Some(Arrival { batch, zones, is_tallied }) = self.arrival.take() else {
            return Ok(ControlFlow::Continue(()));
        };
        let Self { reports, output, spikes, .. } = self;
        spikes.restart(batch.first_step);
        let watched = reports.iter().flat_map(|report| report.watched.cells());
        spikes.cells[Granule as usize].sort_in(batch.steps, watched);
        spikes.cells[Golgi as usize]
            .sort_in(batch.steps, self.golgi.iter().flat_map(Events::cells));
        dispatch!(self.instructions.0, simd => {
            output.advance(simd, rules, (&batch, &zones), reports, spikes);
        });
        if is_tallied {
            for (offset, step) in batch.step_range().enumerate() {
                let zones = spikes.at(Olive, offset).iter();
                self.unpaired.extend(zones.map(|&zone| OliveSpike { step, zone: zone as usize }));
            }
        }
        on_spikes(spikes)
    }

    /// Sorted by zone.
    pub fn take_unpaired(&mut self) -> Vec<OliveSpike> {
        self.unpaired.sort_by_key(|spike| spike.zone);
        std::mem::take(&mut self.unpaired)
    }
}
