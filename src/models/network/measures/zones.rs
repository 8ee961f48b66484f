//! What is kept apart for each zone and each kind of trial, and of the eye, in runs that have them.

use serde::{Deserialize, Serialize};

use super::Wave;
use super::olive::OliveRaster;
use super::window::MOST_RASTER_SPIKES;
use crate::circuit::Population::{self, Nucleus, Olive, Purkinje};
use crate::models::network::plasticity::{self, Cortex};
use crate::models::network::protocol::{Plan, Stage};
use crate::models::network::simulation::Step;

/// The populations of which each zone has its own cells.
pub(crate) const ZONED: [Population; 3] = [Purkinje, Nucleus, Olive];

/// Sums over some cycles of one kind.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub cycles: u64,
    /// The spikes of each of `ZONED` in each bin, zone after zone.
    counts: Vec<[u64; 3]>,
    /// The eye's velocity in each bin, summed over the steps.
    eye: Vec<f64>,
}

impl Profile {
    fn add(&mut self, other: &Self) {
        self.counts.resize(other.counts.len(), [0; 3]);
        self.eye.resize(other.eye.len(), 0.0);
        let theirs = other.counts.as_flattened();
        self.counts.as_flattened_mut().iter_mut().zip(theirs).for_each(|(sum, n)| *sum += n);
        self.eye.iter_mut().zip(&other.eye).for_each(|(sum, velocity)| *sum += velocity);
        self.cycles += other.cycles;
    }

    pub fn pooled(profiles: &[Self]) -> Self {
        let mut all = Self::default();
        profiles.iter().filter(|each| each.cycles > 0).for_each(|each| all.add(each));
        all
    }

    /// The mean rate in each bin of a cell of `ZONED[of]`.
    pub fn rates_hz(&self, plan: &Plan, stage: &Stage, zone: usize, of: usize) -> Vec<f64> {
        let (bins, cells) = (&stage.bins, plan.shape.cells(ZONED[of]) / plan.shape.zones);
        let rate = |bin: usize| {
            let spikes = self.counts.get(zone * bins.len() + bin).map_or(0, |counts| counts[of]);
            1000.0 * spikes as f64 / (self.cycles as f64 * (cells * bins.steps(bin).len()) as f64)
        };
        (0..bins.len()).map(rate).collect()
    }

    /// The mean velocity in each bin.
    pub fn eye(&self, stage: &Stage) -> impl Iterator<Item = f64> {
        let steps = |bin| self.cycles as f64 * stage.bins.steps(bin).len() as f64;
        self.eye.iter().enumerate().map(move |(bin, sum)| sum / steps(bin))
    }
}

/// One cycle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TaskCycle {
    pub kind: usize,
    /// Whether it shows the untrained network.
    pub is_baseline: bool,
    /// Against the head.
    pub eye: Wave,
    pub zones: Vec<ZoneCycle>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ZoneCycle {
    /// Of each of `ZONED`.
    pub spikes: [u32; 3],
    pub purkinje_spikes_before_us: u32,
    pub nucleus: Wave,
    /// The learned weights at its end.
    pub mean_weight: f64,
    pub mean_nucleus_weight: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Zones {
    this_profile: Profile,
    this_cycle: TaskCycle,
    /// A row for each of the run's cycles.
    pub cycles: Vec<TaskCycle>,
    /// For each stage and each of its kinds: its first cycles, and its last.
    pub first: Vec<Vec<Profile>>,
    pub last: Vec<Vec<Profile>>,
    /// For each zone.
    pub olive: Vec<OliveRaster>,
}

impl Zones {
    pub(super) fn new(plan: &Plan) -> Option<Self> {
        plan.has_tasks().then(|| Self {
            this_profile: Profile::default(),
            this_cycle: TaskCycle::default(),
            cycles: Vec::new(),
            first: plan.stages.iter().map(no_profiles).collect(),
            last: plan.stages.iter().map(no_profiles).collect(),
            olive: vec![OliveRaster::default(); plan.shape.zones],
        })
    }

    pub(super) fn lengthen(&mut self, plan: &Plan, grown: &[usize]) {
        for profiles in [&mut self.first, &mut self.last] {
            profiles.extend(plan.stages[profiles.len()..].iter().map(no_profiles));
        }
        grown.iter().for_each(|&index| self.last[index] = no_profiles(&plan.stages[index]));
    }

    /// Roughly the most that it holds, with the tables that are made from it.
    pub(super) fn bytes(plan: &Plan) -> u64 {
        let bins = plan.stages.iter().map(|stage| stage.task.kinds.len() * stage.bins.len());
        let of_cycle = 3 * (size_of::<ZoneCycle>() + size_of::<TaskCycle>()) as u64;
        let of_zone = (100 * bins.sum::<usize>() + 40 * MOST_RASTER_SPIKES) as u64;
        u64::from(plan.has_tasks()) * plan.shape.zones as u64 * (of_zone + plan.cycles() * of_cycle)
    }

    pub(super) fn begin_cycle(&mut self, plan: &Plan, stage: &Stage, kind: usize) {
        self.olive.iter_mut().for_each(|raster| raster.thin(self.cycles.len()));
        let (zones, bins) = (plan.shape.zones, stage.bins.len());
        self.this_profile =
            Profile { cycles: 1, counts: vec![[0; 3]; zones * bins], eye: vec![0.0; bins] };
        let zones = vec![ZoneCycle::default(); zones];
        self.this_cycle = TaskCycle { kind, zones, ..TaskCycle::default() };
    }

    pub(super) fn observe(&mut self, plan: &Plan, stage: &Stage, bin: usize, step: &Step) {
        let is_before_us = stage.before_us.as_ref().is_some_and(|at| at.contains(&step.time));
        for (of, population) in ZONED.into_iter().enumerate() {
            let cells = (plan.shape.cells(population) / plan.shape.zones) as u32;
            for zone in step.of(population).iter().map(|cell| (cell / cells) as usize) {
                self.this_profile.counts[zone * stage.bins.len() + bin][of] += 1;
                let own = &mut self.this_cycle.zones[zone];
                own.spikes[of] += 1;
                own.purkinje_spikes_before_us += u32::from(is_before_us && population == Purkinje);
            }
        }
        for &zone in step.of(Olive) {
            self.olive[zone as usize].add(self.cycles.len(), step.time);
        }
        if let Some(turning) = &stage.input.turning {
            self.this_profile.eye[bin] += step.eye_velocity;
            // Over a whole cycle, the least-squares sine is the Fourier component.
            let [in_phase, lagging] = turning.head[step.time];
            let share = 2.0 * step.eye_velocity / turning.head.len() as f64;
            self.this_cycle.eye = self.this_cycle.eye.plus(Wave { in_phase, lagging }.times(share));
        }
    }

    /// `cycle` counts the stage's own.
    pub(super) fn end_cycle(
        &mut self,
        plan: &Plan,
        (index, cycle): (usize, u64),
        is_baseline: bool,
        (cortex, nucleus): (&Cortex, &plasticity::Nucleus),
    ) {
        let (stage, mut ended) = (&plan.stages[index], std::mem::take(&mut self.this_cycle));
        let windows =
            [(&mut self.first, stage.first_window()), (&mut self.last, stage.last_window())];
        for (profiles, _) in windows.into_iter().filter(|(_, cycles)| cycles.contains(&cycle)) {
            profiles[index][ended.kind].add(&self.this_profile);
        }
        let fibres = nucleus.weights.chunks(plan.shape.nucleus_fibres);
        for (zone, (own, fibres)) in ended.zones.iter_mut().zip(fibres).enumerate() {
            if let Some(fit) = stage.bins.fits.first() {
                own.nucleus = fit.of(&self.this_profile.rates_hz(plan, stage, zone, 1));
            }
            own.mean_weight = cortex.mean_weight_in(zone, &plan.shape);
            own.mean_nucleus_weight = fibres.iter().sum::<f64>() / fibres.len() as f64;
        }
        self.cycles.push(TaskCycle { is_baseline, ..ended });
    }
}

fn no_profiles(stage: &Stage) -> Vec<Profile> {
    vec![Profile::default(); stage.task.kinds.len()]
}
