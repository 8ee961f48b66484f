//! Keeps batches short enough for watchdogs and signals, and otherwise as long as they can be.

use std::time::{Duration, Instant};

use super::layout::Layout;

/// Windows resets a device whose submission takes two seconds.
const HARDWARE_TIME: Duration = Duration::from_millis(250);
/// For each seat, and in all. No watchdog looks at a software adapter.
const SOFTWARE_TIME: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(3)];
/// Before the device's speed is known: safe even on a software adapter.
const FIRST_CELL_STEPS: usize = 20_000_000;

/// The granular layer's work for all seats, as it was submitted.
#[derive(Debug, Clone, Copy)]
pub(super) struct Round {
    /// Of its longest batch.
    pub steps: usize,
    pub submitted: Instant,
}

pub(super) struct Pace {
    pub steps: usize,
    most_steps: usize,
    batch_time: Duration,
    /// When the last round that was timed was submitted, and when its spikes came.
    last: [Instant; 2],
}

impl Pace {
    pub fn new(layout: &Layout, is_software: bool) -> Self {
        let cells = layout.seats * layout.shape.granule_cells();
        let software_time = (SOFTWARE_TIME[0] * layout.seats as u32).min(SOFTWARE_TIME[1]);
        Self {
            steps: (FIRST_CELL_STEPS / cells).max(2).min(layout.most_steps),
            most_steps: layout.most_steps,
            batch_time: if is_software { software_time } else { HARDWARE_TIME },
            last: [Instant::now(); 2],
        }
    }

    /// Only the first seat to hear of a round counts.
    pub fn note_arrival(&mut self, round: Round, now: Instant) {
        if round.submitted > self.last[0] {
            let took = now - round.submitted.max(self.last[1]);
            let fitting = (round.steps as f64 * self.batch_time.div_duration_f64(took)) as usize;
            // A batch that finished while the host was busy looks instant, so grow with care.
            self.steps = fitting.clamp(2, 2 * self.steps.max(1)).min(self.most_steps);
            self.last = [round.submitted, now];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_follow_the_devices_speed() {
        let start = Instant::now();
        let at = |millis| start + Duration::from_millis(millis);
        let mut pace =
            Pace { steps: 400, most_steps: 500, batch_time: HARDWARE_TIME, last: [start; 2] };
        let mut after = |steps, submitted, arrived| {
            pace.note_arrival(Round { steps, submitted: at(submitted) }, at(arrived));
            pace.steps
        };
        assert_eq!(after(400, 1, 1001), 100);
        assert_eq!(after(400, 1, 1002), 100);
        assert_eq!(after(100, 2, 1002), 200);
        assert_eq!(after(200, 3, 100_000), 2);
    }
}
