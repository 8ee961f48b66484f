//! The rate model of Yamazaki, Nagao, Lennon & Tanaka (2015), doi:10.1073/pnas.1413798112, under a
//! run's own schedule. Its constants are those of the authors' program, ModelDB entry 180823.

use super::figure::Clock;
use crate::models::network::protocol::{Plan, Site, Stage};
use crate::results::Table;
use crate::text::{HOUR_MS, MINUTE_MS};

const TRAINED_W: f64 = 0.7;
const LEARNING_MS: f64 = 20.0 * MINUTE_MS as f64;
const RECOVERY_MS: f64 = 2.5 * HOUR_MS as f64;
const NUCLEUS_MS: f64 = 5.5 * HOUR_MS as f64;
const STEP_MS: u64 = MINUTE_MS;
const MOST_ROWS: u64 = 1500;

/// The weights of the cortex and of the nucleus.
#[derive(Debug, Clone, Copy)]
pub(super) struct Weights {
    w: f64,
    v: f64,
}

impl Weights {
    /// Over the untrained gain, as the network's is.
    pub fn gain(self) -> f64 {
        self.v - self.w + 1.0
    }

    fn step(&mut self, stage: &Stage, dt_ms: f64) {
        let Self { w, v } = *self;
        let dw =
            if stage.is_taught() { (TRAINED_W - w) / LEARNING_MS } else { (1.0 - w) / RECOVERY_MS };
        let dv = (1.0 - w) / NUCLEUS_MS;
        self.w = w + f64::from(stage.phase.learns_at(Site::Cortex)) * dt_ms * dw;
        self.v = v + f64::from(stage.phase.learns_at(Site::Nucleus)) * dt_ms * dv;
    }
}

/// The model describes a cortex that recovers by the clock.
pub(super) fn applies_to(plan: &Plan) -> bool {
    plan.experiment.plasticity.recovery.is_some() && plan.experiment.start_from.is_none()
}

/// The time and the weights at the start and after each step. They stand still in a probe.
pub(super) fn course(plan: &Plan) -> impl Iterator<Item = (u64, Weights)> {
    let steps = plan.visits().flat_map(|(index, _)| {
        let (stage, ms) = (&plan.stages[index], plan.stages[index].visit_ms());
        (0..ms).step_by(STEP_MS as usize).map(move |time| (stage, time, STEP_MS.min(ms - time)))
    });
    let start = (0, Weights { w: 1.0, v: 1.0 });
    let later = steps.scan(start, |(now_ms, weights), (stage, time, dt_ms)| {
        for site in stage.phase.reset.iter().filter(|_| time == 0) {
            *(if *site == Site::Cortex { &mut weights.w } else { &mut weights.v }) = 1.0;
        }
        weights.step(stage, dt_ms as f64);
        *now_ms += dt_ms;
        Some((*now_ms, *weights))
    });
    [start].into_iter().chain(later)
}

pub(super) fn gain_at(plan: &Plan, time_ms: u64) -> f64 {
    let before = course(plan).take_while(|(at_ms, _)| *at_ms <= time_ms);
    before.last().map_or(1.0, |(_, weights)| weights.gain())
}

pub(super) fn table(plan: &Plan, clock: Clock) -> Table {
    let stride = (course(plan).count() as u64).div_ceil(MOST_ROWS) as usize;
    let rows = Vec::from_iter(course(plan).step_by(stride));
    let column = |value: fn(Weights) -> f64| rows.iter().map(move |row| value(row.1));
    Table::new("reference", "The rate model of Yamazaki et al. (2015) under this run's schedule")
        .with(clock.column, clock.unit, rows.iter().map(|row| clock.reads(row.0)))
        .with("gain", "", column(Weights::gain))
        .with("cortical_share", "", column(|at| 1.0 - at.w))
        .with("nuclear_share", "", column(|at| at.v - 1.0))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::models::network::NetworkExperiment;

    /// At these hours of five days that start with an hour of training, on the paper's scale.
    fn gains<const N: usize>(after_training: &[Value], hours: [u64; N]) -> [f64; N] {
        let day = [&[json!({ "duration": "1 h" })], after_training].concat();
        let phases = serde_json::from_value(json!([{ "repeat": 5, "phases": day }])).unwrap();
        let plan = Plan::new(NetworkExperiment { phases, ..Default::default() }).unwrap();
        hours.map(|hour| (300.0 * gain_at(&plan, hour * HOUR_MS)).round() / 1000.0)
    }

    #[test]
    fn it_gives_the_figures_of_the_authors_program() {
        let rest = json!({ "kind": "rest" });
        let night = [json!({ "until": "24 h", "stimulus": rest })];
        assert_eq!(gains(&night, [0, 24, 48, 72, 96, 120]), [0.3, 0.35, 0.4, 0.451, 0.501, 0.551]);
        assert_eq!(gains(&night, [1, 25, 49, 73, 97]), [0.397, 0.447, 0.497, 0.548, 0.598]);
        for (delay, expected) in [("0 min", 0.356), ("30 min", 0.391), ("60 min", 0.42)] {
            let shutdown = json!({ "until": "24 h", "stimulus": rest, "freeze": ["nucleus"] });
            let phases = [json!({ "duration": delay, "stimulus": rest }), shutdown];
            assert_eq!(gains(&phases, [120]), [expected]);
        }
    }
}
