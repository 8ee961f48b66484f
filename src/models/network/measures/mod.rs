//! What is gathered from the spikes as they pass, so that no measure needs a recording.

mod bins;
mod cells;
mod code;
mod details;
mod gain;
mod granules;
mod olive;
mod steps;
mod window;
mod zones;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::plasticity::{Cortex, Nucleus};
use super::protocol::{Plan, Stage};
use super::simulation::Step;
use crate::circuit::Population;
use crate::engine::Watch;
pub(super) use bins::{Bins, Wave};
pub(super) use cells::Cells;
pub(super) use code::Code;
use details::Details;
use gain::{Baseline, UNTRAINED_LESSONS};
pub(super) use gain::{LEAST_MODULATION_HZ, NOT_MODULATED};
use granules::Granules;
pub(super) use granules::{WEIGHT_LEVELS, slots};
pub(super) use olive::olive_stride;
pub(super) use steps::Steps;
pub(super) use window::{Histogram, RASTERS, Window};
pub(super) use zones::{Profile, TaskCycle, ZONED, ZoneCycle, Zones};

/// How the measures are taken.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct MeasureSettings {
    /// Bins in a period of the stimulus's fastest sine, for the fit that gives the modulation.
    #[schemars(range(min = 4, max = 1000))]
    pub bins_per_cycle: usize,
    /// Width of the bins in which an eye-blink pause is sought.
    #[schemars(range(min = 5, max = 1000))]
    pub eyeblink_bin_ms: usize,
    /// Time constant of the clusters' activity, for phases with `granular_code`.
    #[schemars(range(max = 1000), extend("exclusiveMinimum" = 0))]
    pub cluster_tau_ms: f64,
    /// The lags at which similarity becomes a named measure.
    #[schemars(length(max = 20), inner(range(max = 600_000)))]
    pub similarity_lags_ms: Vec<usize>,
    /// The times of the cycle at which reproducibility becomes a named measure.
    #[schemars(length(max = 20), inner(range(max = 600_000)))]
    pub reproducibility_times_ms: Vec<usize>,
}

impl Default for MeasureSettings {
    fn default() -> Self {
        Self {
            bins_per_cycle: 20,
            eyeblink_bin_ms: 50,
            cluster_tau_ms: 8.3,
            similarity_lags_ms: vec![200, 400, 1000],
            reproducibility_times_ms: vec![300, 900, 1500],
        }
    }
}

/// One finished cycle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cycle {
    pub stage: usize,
    /// By `Population as usize`.
    pub spikes: [u64; 6],
    pub purkinje: Wave,
    pub nucleus: Wave,
    /// The Purkinje cells' lowest rate in an eye-blink trial.
    pub pause_hz: Option<f32>,
    /// The learned weights at its end.
    pub mean_weight: f64,
    pub least_weight: f64,
    pub mean_nucleus_weight: f64,
}

impl Cycle {
    pub fn rate_hz(&self, plan: &Plan, population: Population) -> f64 {
        let cell_steps = plan.shape.cells(population) * plan.stages[self.stage].input.period();
        1000.0 * self.spikes[population as usize] as f64 / cell_steps as f64
    }
}

/// What is kept of one phase, over all its visits.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct StageRecord {
    pub cycles_done: u64,
    pub first: Window,
    pub last: Window,
    pub granules: Granules,
    pub code: Option<Code>,
    /// If the phase began with an untrained network.
    baseline: Option<Baseline>,
    /// The iSTDP rule's sum over pairs, D, as the mean over the nucleus's fibres.
    #[serde(default)]
    pub pair_sum: f64,
    #[serde(default)]
    pub details: Details,
}

impl StageRecord {
    pub fn began_untrained(&self) -> bool {
        self.baseline.is_some()
    }

    /// The windows that hold the cycle under way.
    fn open_windows(&mut self, stage: &Stage) -> impl Iterator<Item = &mut Window> {
        let cycle = self.cycles_done;
        [(&mut self.first, stage.first_window()), (&mut self.last, stage.last_window())]
            .into_iter()
            .filter_map(move |(window, cycles)| cycles.contains(&cycle).then_some(window))
            .chain(self.details.open_windows(cycle))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observations {
    pub this_cycle: Histogram,
    is_untrained: bool,
    pub cycles: Vec<Cycle>,
    pub stages: Vec<StageRecord>,
    /// From the run that this one started from.
    inherited: Vec<Baseline>,
    /// Only with several zones, or with kinds of trials.
    #[serde(default)]
    pub zones: Option<Zones>,
}

impl Observations {
    pub fn new(plan: &Plan) -> Self {
        Self {
            this_cycle: Histogram::default(),
            is_untrained: true,
            cycles: Vec::new(),
            stages: vec![StageRecord::default(); plan.stages.len()],
            inherited: Vec::new(),
            zones: Zones::new(plan),
        }
    }

    pub fn inheriting(self, source: Self) -> Self {
        let own = source.stages.into_iter().filter_map(|record| record.baseline);
        Self { inherited: own.chain(source.inherited).collect(), ..self }
    }

    /// Makes room for a longer plan's stages, and forgets the ends of those that have `grown`.
    pub fn lengthen(&mut self, plan: &Plan, grown: &[usize]) {
        self.stages.resize_with(plan.stages.len(), StageRecord::default);
        for &index in grown {
            let record = &mut self.stages[index];
            (record.last, record.granules, record.code, record.details.cells) = Default::default();
        }
        self.zones.iter_mut().for_each(|zones| zones.lengthen(plan, grown));
    }

    /// Roughly the most that it holds, with the tables that are made from it.
    pub fn bytes(plan: &Plan) -> u64 {
        let code = 2 * granules::SLOTS * (4 * code::MOST_CLUSTERS + 8 * granules::SLOTS);
        let of_stage = |stage: &Stage| {
            16 * (1 + stage.task.inputs.len()) * stage.input.period()
                + 8 * window::kept_steps(plan, stage)
                + 400 * stage.bins.len()
                + 4 * granules::SLOTS * WEIGHT_LEVELS
                + 100 * window::MOST_RASTER_SPIKES
                + if stage.phase.granular_code { code } else { 0 }
        };
        let of_stages: usize =
            plan.stages.iter().map(of_stage).sum::<usize>() + details::bytes(plan);
        of_stages as u64 + Zones::bytes(plan) + plan.cycles() * 3 * size_of::<Cycle>() as u64
    }

    /// `lessons` counts the cycles of learning behind the weights that act in this one.
    pub fn begin_cycle(&mut self, plan: &Plan, index: usize, kind: usize, lessons: u64) {
        self.stages.iter_mut().for_each(|record| record.details.olive.thin(self.cycles.len()));
        let (stage, record) = (&plan.stages[index], &mut self.stages[index]);
        self.this_cycle = Histogram::of_one_cycle(&stage.bins);
        self.zones.iter_mut().for_each(|zones| zones.begin_cycle(plan, stage, kind));
        self.is_untrained = lessons < UNTRAINED_LESSONS;
        record.details.begin_cycle(stage, record.cycles_done, lessons);
        if record.cycles_done == 0 && lessons == 0 {
            record.baseline = Some(Baseline::new(stage));
        }
        if follows_code(stage, record.cycles_done) {
            record.code.get_or_insert_with(|| Code::new(&plan.shape, stage.input.period()));
        }
    }

    /// The granule cells whose own spikes are needed in the stage's cycle under way.
    pub fn watch(&self, plan: &Plan, index: usize) -> Watch {
        let (stage, cycle) = (&plan.stages[index], self.stages[index].cycles_done);
        let mut watch = Watch::Nothing;
        if cycle + 1 == stage.cycles {
            watch = Watch::of(granules::sampled_cells(&plan.shape, stage.input.period()));
        }
        if follows_code(stage, cycle) {
            let followed = Watch::of(cells::followed(plan.shape.granule_cells()));
            watch = watch.and(followed).and(code::watch(&plan.shape));
        }
        watch
    }

    /// `weights` are the parallel fibres' that act, unless they are all 1.
    pub fn observe(&mut self, plan: &Plan, index: usize, step: &Step, weights: Option<&[f32]>) {
        let (stage, record) = (&plan.stages[index], &mut self.stages[index]);
        let bin = stage.bins.of(step.time);
        self.this_cycle.observe(bin, step);
        record.open_windows(stage).for_each(|window| window.observe(plan, stage, bin, step));
        if let Some(zones) = &mut self.zones {
            zones.observe(plan, stage, bin, step);
        }
        if !step.of(Population::Olive).is_empty() {
            record.details.olive.add(self.cycles.len(), step.time);
        }

        let (cycle, last) = (record.cycles_done, stage.last_window());
        let (period, cells) = (stage.input.period(), step.of(Population::Granule));
        if last.contains(&cycle) {
            record.granules.count(period, step);
            if stage.phase.granular_code {
                record.details.cells.observe(period, step.time, cells, plan.shape.granule_cells());
            }
        }
        if cycle + 1 == last.end {
            record.granules.sample(plan, period, step, weights);
        }
        if let Some(code) = &mut record.code {
            code.follow(&plan.shape, plan.experiment.measures.cluster_tau_ms, cells);
            if cycle + 1 >= last.start {
                code.sample(step.time);
            }
        }
    }

    pub fn end_cycle(&mut self, plan: &Plan, index: usize, cortex: &Cortex, nucleus: &Nucleus) {
        let (stage, record) = (&plan.stages[index], &mut self.stages[index]);
        let counts = &self.this_cycle;
        let [purkinje_waves, nucleus_waves] = [Population::Purkinje, Population::Nucleus]
            .map(|population| counts.waves(plan, stage, population));
        record.open_windows(stage).for_each(|window| window.end_cycle(self.cycles.len(), counts));
        let is_baseline = self.is_untrained && stage.first_window().contains(&record.cycles_done);
        if let Some(baseline) = record.baseline.as_mut().filter(|_| is_baseline) {
            baseline.add_cycle(&nucleus_waves);
        }
        if let Some(zones) = &mut self.zones {
            let is_baseline = is_baseline && record.baseline.is_some();
            zones.end_cycle(plan, (index, record.cycles_done), is_baseline, (cortex, nucleus));
        }
        record.cycles_done += 1;
        if let Some(code) = record.code.as_mut().filter(|_| record.cycles_done == stage.cycles) {
            code.finish();
        }
        self.cycles.push(Cycle {
            stage: index,
            spikes: Population::ALL.map(|population| counts.spikes(population)),
            purkinje: purkinje_waves.first().copied().unwrap_or_default(),
            nucleus: nucleus_waves.first().copied().unwrap_or_default(),
            pause_hz: counts.pause(plan, stage).map(|(_, rate)| rate as f32),
            mean_weight: cortex.mean_weight,
            least_weight: cortex.least_weight,
            mean_nucleus_weight: nucleus.mean_weight(),
        });
    }
}

fn follows_code(stage: &Stage, cycle: u64) -> bool {
    stage.phase.granular_code && cycle >= stage.tail_start()
}
