//! What is kept of a few cycles: spike counts in bins, and small samples for rasters.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Bins, Steps, Wave};
use crate::circuit::Population;
use crate::models::network::protocol::{Plan, Stage};
use crate::models::network::simulation::Step;

/// The populations whose first cell has a raster.
pub(crate) const RASTERS: [Population; 2] = [Population::Purkinje, Population::Nucleus];
const RASTER_CYCLES: u64 = 10;
pub(super) const MOST_RASTER_SPIKES: usize = 4000;

/// Each population's spikes in each bin, summed over some cycles.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Histogram {
    counts: Vec<[u64; 6]>,
    pub cycles: u64,
}

impl Histogram {
    pub(super) fn of_one_cycle(bins: &Bins) -> Self {
        Self { counts: vec![[0; 6]; bins.len()], cycles: 1 }
    }

    pub(super) fn observe(&mut self, bin: usize, step: &Step) {
        for (count, spikes) in self.counts[bin].iter_mut().zip(step.counts()) {
            *count += spikes as u64;
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.counts.resize(other.counts.len(), [0; 6]);
        let theirs = other.counts.as_flattened();
        self.counts.as_flattened_mut().iter_mut().zip(theirs).for_each(|(sum, n)| *sum += n);
        self.cycles += other.cycles;
    }

    pub fn spikes(&self, population: Population) -> u64 {
        self.counts.iter().map(|bin| bin[population as usize]).sum()
    }

    /// The mean rate of a cell over some bins.
    pub fn rate_hz(&self, plan: &Plan, stage: &Stage, of: Population, bins: Range<usize>) -> f64 {
        let steps: usize = bins.clone().map(|bin| stage.bins.steps(bin).len()).sum();
        let spikes: u64 = self.counts[bins].iter().map(|bin| bin[of as usize]).sum();
        1000.0 * spikes as f64 / (self.cycles as f64 * (steps * plan.shape.cells(of)) as f64)
    }

    pub fn mean_hz(&self, plan: &Plan, stage: &Stage, population: Population) -> f64 {
        self.rate_hz(plan, stage, population, 0..self.counts.len())
    }

    pub fn rates_hz(&self, plan: &Plan, stage: &Stage, population: Population) -> Vec<f64> {
        let rate = |bin| self.rate_hz(plan, stage, population, bin..bin + 1);
        (0..self.counts.len()).map(rate).collect()
    }

    /// The response at each frequency of the stimulus.
    pub fn waves(&self, plan: &Plan, stage: &Stage, population: Population) -> Vec<Wave> {
        let rates = self.rates_hz(plan, stage, population);
        stage.bins.fits.iter().map(|fit| fit.of(&rates)).collect()
    }

    /// The bin of an eye-blink trial in which the Purkinje cells fire least, and their rate there.
    pub fn pause(&self, plan: &Plan, stage: &Stage) -> Option<(usize, f64)> {
        let steps = stage.input.eyeblink.as_ref()?.pause_window();
        let rates = self.rates_hz(plan, stage, Population::Purkinje);
        let bins = stage.bins.of(steps.start)..=stage.bins.of(steps.end - 1);
        bins.map(|bin| (bin, rates[bin])).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// A few cycles of a phase, such as its first or its last.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Window {
    pub histogram: Histogram,
    /// From its first cycle to its last, as indices into the run's cycles.
    pub span: Range<usize>,
    /// For each of `RASTERS`.
    rasters: [Vec<(u32, u32)>; 2],
    /// Each Purkinje cell's response, summed over the cycles.
    purkinje_cells: Vec<Wave>,
    /// How many Purkinje cells fired in each step, if another model will want to know.
    #[serde(default)]
    pub purkinje_counts: Vec<u32>,
    /// Of eye-blink trials.
    #[serde(default)]
    pub purkinje_steps: Steps,
}

/// How many steps' counts each window of a stage keeps.
pub(super) fn kept_steps(plan: &Plan, stage: &Stage) -> usize {
    let is_wanted = stage.input.eyeblink.is_some() && plan.experiment.is_coupled();
    if is_wanted { stage.first_window().end as usize * stage.input.period() } else { 0 }
}

impl Window {
    pub(super) fn observe(&mut self, plan: &Plan, stage: &Stage, bin: usize, step: &Step) {
        let row = self.histogram.cycles;
        for (raster, population) in self.rasters.iter_mut().zip(RASTERS) {
            let has_room = row < RASTER_CYCLES && raster.len() < MOST_RASTER_SPIKES;
            if has_room && step.of(population).contains(&0) {
                raster.push((step.time as u32, row as u32));
            }
        }
        let purkinje_spikes = step.of(Population::Purkinje).len() as u32;
        if kept_steps(plan, stage) > 0 {
            self.purkinje_counts.push(purkinje_spikes);
        }
        if stage.input.eyeblink.is_some() {
            self.purkinje_steps.add(stage.input.period(), step.time, purkinje_spikes);
        }
        let Some(fit) = stage.bins.fits.first() else { return };
        self.purkinje_cells.resize(plan.shape.cells(Population::Purkinje), Wave::default());
        let one_spike = fit.shares[bin].times(1000.0 / stage.bins.steps(bin).len() as f64);
        for &cell in step.of(Population::Purkinje) {
            let wave = &mut self.purkinje_cells[cell as usize];
            *wave = wave.plus(one_spike);
        }
    }

    pub(super) fn end_cycle(&mut self, cycle: usize, counts: &Histogram) {
        let start = if self.span.is_empty() { cycle } else { self.span.start };
        self.span = start..cycle + 1;
        self.histogram.add(counts);
    }

    /// The time and the window's cycle of each sampled spike.
    pub fn raster(&self, population: Population) -> &[(u32, u32)] {
        RASTERS.iter().position(|&of| of == population).map_or(&[], |at| &self.rasters[at])
    }

    pub fn purkinje_modulations_hz(&self) -> impl Iterator<Item = f64> {
        self.purkinje_cells.iter().map(|wave| wave.amplitude() / self.histogram.cycles as f64)
    }
}
