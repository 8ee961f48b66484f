//! A run of trials of one kind, and what is kept of it.

use super::{MglurExperiment, Pause, Trace, Trial, extremes, pause_measures};
use crate::numerics::ascending;
use crate::results::{Measure, Table};
use crate::text::readable_number;

/// The pairings, the probes, or a phase.
pub(super) struct Stage {
    /// Starts the names of its columns.
    pub name: String,
    /// The name of its table, and what figures call it.
    pub table: String,
    pub label: String,
    /// Its longest CS.
    pub cs_s: f64,
    /// The ISIs of its pairings. Empty if the CS comes alone.
    pub isis_s: Vec<f64>,
    pub trials: usize,
    pub course: Vec<Point>,
    /// The potential in a few trials, numbered from 1, the first and the last among them.
    pub examples: Vec<(usize, Trace)>,
    /// Each site's conductance afterwards.
    pub g_per_s: Vec<f64>,
}

pub(super) struct Point {
    /// Counted from 1 through all stages.
    trial: usize,
    pub depth_mv: f64,
    pause: Option<Pause>,
}

impl Stage {
    /// For `trials` trials of these kinds.
    pub fn new([name, table, label]: [String; 3], kinds: &[Trial], trials: usize) -> Self {
        Self {
            name,
            table,
            label,
            cs_s: kinds.iter().map(|trial| trial.cs_s).fold(0.0, f64::max),
            isis_s: ascending(&Vec::from_iter(kinds.iter().filter_map(|t| t.us_s))),
            trials,
            course: Vec::new(),
            examples: Vec::new(),
            g_per_s: Vec::new(),
        }
    }

    pub fn add(&mut self, experiment: &MglurExperiment, trial: usize, potential: Trace) {
        let (depth_mv, pause) = (experiment.depth_mv(&potential), potential.pause(0.0..f64::MAX));
        self.course.push(Point { trial, depth_mv, pause });
        // Of 30 trials: 1, 5, 10, 20 and 30.
        let number = self.course.len();
        if number == 1 || [1, 2, 4, 6].iter().any(|n| number == (self.trials * n).div_ceil(6)) {
            self.examples.push((number, potential));
        }
    }

    pub fn first(&self) -> &Trace {
        &self.examples[0].1
    }

    pub fn last(&self) -> &Trace {
        &self.examples[self.examples.len() - 1].1
    }

    pub fn potential_column(&self, number: usize) -> String {
        format!("{}_{number}_mv", self.name)
    }

    pub fn conductance_column(&self) -> String {
        format!("g_after_{}_per_s", self.table)
    }
}

/// "dips by 14.6 mV at 0.451 s". With a time `between_s`, a dip on either side of it is named.
pub(super) fn dips_in_words(
    experiment: &MglurExperiment,
    potential: &Trace,
    between_s: Option<f64>,
) -> String {
    let split_s = between_s.unwrap_or(f64::MAX);
    let dips = [0.0..split_s, split_s..f64::MAX].map(|window| potential.pause(window));
    let dips = Vec::from_iter(dips.iter().flatten().map(|dip| {
        let depth_mv = experiment.cell.cascade.baseline_mv - dip.lowest;
        format!("by {depth_mv:.1} mV at {} s", readable_number(dip.time_s))
    }));
    if dips.is_empty() { "has no dip".into() } else { format!("dips {}", dips.join(" and ")) }
}

/// With a time `between_s`, the dips before and after it are measured too.
pub(super) fn trial_measures(
    experiment: &MglurExperiment,
    (prefix, trial): (&str, &str),
    potential: &Trace,
    between_s: Option<f64>,
) -> Vec<Measure> {
    let depth_mv = experiment.depth_mv(potential);
    let label = format!("Baseline less the lowest potential in {trial}");
    let mut measures = vec![Measure::new(format!("{prefix}depth_mv"), depth_mv, "mV", label)];
    let mut windows = vec![("pause", "Pause", 0.0..f64::INFINITY)];
    if let Some(between_s) = between_s {
        windows.push(("early_pause", "Early pause", 0.0..between_s));
        windows.push(("late_pause", "Late pause", between_s..f64::INFINITY));
    }
    for (name, label, window) in windows {
        let (name, label) = (format!("{prefix}{name}"), format!("{label} in {trial}"));
        measures.extend(pause_measures(&name, &label, potential.pause(window)));
    }
    measures.extend(extremes(prefix, "potential", &format!(" in {trial}"), potential));
    measures
}

/// `latencies_s` are the untrained sites'.
pub(super) fn tables(
    experiment: &MglurExperiment,
    stages: &[Stage],
    latencies_s: impl Iterator<Item = Option<f64>>,
) -> Vec<Table> {
    let mut sites = Table::new("sites", "Each site's untrained latency and learned conductance")
        .with("bmax_um", "µM", experiment.cell.sites.bmax_um().iter().copied())
        .with("latency_s", "s", latencies_s.map(|time| time.unwrap_or(f64::NAN)));
    let mut potentials = Table::new("potentials", "The cell's potential in some of the trials")
        .with("time_s", "s", stages[0].first().thinned().times_s());
    let mut tables = Vec::new();
    for stage in stages {
        for (number, trace) in &stage.examples {
            let column = stage.potential_column(*number);
            potentials = potentials.with(column, "mV", trace.thinned().values);
        }
        sites = sites.with(stage.conductance_column(), "1/s", stage.g_per_s.iter().copied());
        let pauses = |part: fn(Pause) -> f64| {
            stage.course.iter().map(move |point| point.pause.map_or(f64::NAN, part))
        };
        let table = Table::new(&stage.table, format!("The dip in each trial: {}", stage.label))
            .with("trial", "", stage.course.iter().map(|point| point.trial as f64))
            .with("depth_mv", "mV", stage.course.iter().map(|point| point.depth_mv))
            .with("pause_time_s", "s", pauses(|pause| pause.time_s))
            .with("pause_width_s", "s", pauses(|pause| pause.width_s));
        tables.push(table);
    }
    tables.extend([potentials, sites]);
    tables
}
