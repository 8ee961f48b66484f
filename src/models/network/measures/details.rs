//! What is kept of a phase for its figures, beyond its first and last cycles.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::cells::{self, Cells};
use super::window::{MOST_RASTER_SPIKES, Window, kept_steps};
use crate::circuit::Population;
use crate::models::network::protocol::{Plan, Stage};
use crate::models::network::simulation::Step;

/// The olive's raster has at most this many of the run's cycles.
const OLIVE_CYCLES: u64 = 800;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Details {
    /// The eye-blink trials that open the phase before anything has been learned.
    pub untrained: Window,
    is_untrained: bool,
    /// The cycles that end a third and two thirds of the way through.
    pub waypoints: [Window; 2],
    /// The run's cycle, from 0, and the time of the olive's spikes.
    pub olive: Vec<(u32, u32)>,
    /// Empty unless the phase has `granular_code`.
    pub cells: Cells,
}

/// The olive's raster has every so many cycles.
pub(crate) fn olive_stride(plan: &Plan) -> usize {
    plan.cycles().div_ceil(OLIVE_CYCLES) as usize
}

/// Roughly the most that all stages' details hold.
pub(super) fn bytes(plan: &Plan) -> usize {
    let of_stage = |stage: &Stage| {
        let steps = if stage.input.eyeblink.is_some() { stage.input.period() } else { 0 };
        let cells = if stage.phase.granular_code { cells::BYTES } else { 0 };
        24 * steps + 4 * kept_steps(plan, stage) + 150 * stage.bins.len() + cells
    };
    plan.stages.iter().map(of_stage).sum()
}

/// Empty unless the stage learns from a sine for long enough to keep four windows apart.
fn waypoint(stage: &Stage, third: u64) -> Range<u64> {
    let (end, length) = (stage.cycles * third / 3, stage.phase.average_cycles);
    let is_wanted = stage.phase.learn && !stage.bins.fits.is_empty() && stage.cycles >= 6 * length;
    if is_wanted { end - length..end } else { 0..0 }
}

impl Details {
    /// `cycle` counts the stage's own, and `lessons` those of learning behind the acting weights.
    pub(super) fn begin_cycle(&mut self, stage: &Stage, cycle: u64, lessons: u64) {
        self.is_untrained = lessons == 0
            && stage.input.eyeblink.is_some()
            && cycle == self.untrained.histogram.cycles
            && stage.first_window().contains(&cycle);
    }

    /// Those that hold the stage's `cycle`.
    pub(super) fn open_windows(
        &mut self,
        stage: &Stage,
        cycle: u64,
    ) -> impl Iterator<Item = &mut Window> {
        let is_open = [1, 2].map(|third| waypoint(stage, third).contains(&cycle));
        let waypoints = self.waypoints.iter_mut().zip(is_open);
        let all = waypoints.chain([(&mut self.untrained, self.is_untrained)]);
        all.filter_map(|(window, is_open)| is_open.then_some(window))
    }

    pub(super) fn observe_olive(&mut self, plan: &Plan, cycle_of_run: usize, step: &Step) {
        let has_fired = !step.of(Population::Olive).is_empty();
        if has_fired && !self.olive_is_cut() && cycle_of_run.is_multiple_of(olive_stride(plan)) {
            self.olive.push((cycle_of_run as u32, step.time as u32));
        }
    }

    /// Whether the olive's raster ran out of room.
    pub fn olive_is_cut(&self) -> bool {
        self.olive.len() >= MOST_RASTER_SPIKES
    }
}
