//! What is kept of a phase for its figures, beyond its first and last cycles.

use serde::{Deserialize, Serialize};

use super::cells::{self, Cells};
use super::olive::OliveRaster;
use super::window::{Window, kept_steps};
use crate::models::network::protocol::{Plan, Stage};

/// The latest may overlap the phase's last window, and two are drawn.
const WAYPOINTS: usize = 3;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Details {
    /// The eye-blink trials that open the phase before anything has been learned.
    pub untrained: Window,
    is_untrained: bool,
    /// The latest of the phase's 2nd, 5th, 10th, 20th, 50th ... windows, each with its last cycle.
    waypoints: Vec<(u64, Window)>,
    pub olive: OliveRaster,
    /// Empty unless the phase has `granular_code`.
    pub cells: Cells,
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

/// 1, 2 or 5 times a power of ten.
fn is_round(number: u64) -> bool {
    [1, 2, 5].map(|digit| digit * 10_u64.pow(number.ilog10())).contains(&number)
}

impl Details {
    /// `cycle` counts the stage's own, and `lessons` those of learning behind the acting weights.
    pub(super) fn begin_cycle(&mut self, stage: &Stage, cycle: u64, lessons: u64) {
        let length = stage.phase.average_cycles;
        let is_wanted = stage.phase.learn && !stage.bins.fits.is_empty() && cycle > 0;
        if is_wanted && cycle.is_multiple_of(length) && is_round(cycle / length + 1) {
            self.waypoints.drain(..self.waypoints.len().saturating_sub(WAYPOINTS - 1));
            self.waypoints.push((cycle + length, Window::default()));
        }
        self.is_untrained = lessons == 0
            && stage.input.eyeblink.is_some()
            && cycle == self.untrained.histogram.cycles
            && stage.first_window().contains(&cycle);
    }

    /// Those that hold the stage's `cycle`.
    pub(super) fn open_windows(&mut self, cycle: u64) -> impl Iterator<Item = &mut Window> {
        let waypoint = self.waypoints.last_mut().filter(|(end, _)| cycle < *end);
        let untrained = self.is_untrained.then_some(&mut self.untrained);
        waypoint.map(|(_, window)| window).into_iter().chain(untrained)
    }

    /// The last two that end before the stage's last window.
    pub fn waypoints(&self, stage: &Stage) -> Option<[&Window; 2]> {
        let apart = self.waypoints.partition_point(|(end, _)| *end <= stage.last_window().start);
        Some(self.waypoints[..apart].last_chunk::<2>()?.each_ref().map(|(_, window)| window))
    }
}
