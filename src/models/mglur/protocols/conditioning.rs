//! Acquisition, extinction, two ISIs, and trace and delay conditioning (Figs 11 and 14).

use super::{MglurExperiment, Pause, Trace, Trial, conditioning_figures, extremes, pause_measures};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::mglur::Cell;
use crate::results::{Measure, Results, Table};
use crate::text::readable_number;

/// A run of pairings or of probes.
pub(super) struct Stage {
    /// "pairing" or "probe".
    pub name: &'static str,
    /// Each trial's depth and pause.
    course: Vec<(f64, Option<Pause>)>,
    /// The potential in a few trials, numbered from 1, the first and the last among them.
    pub examples: Vec<(usize, Trace)>,
    /// Each site's conductance afterwards.
    g_per_s: Vec<f64>,
}

pub(super) fn check(experiment: &MglurExperiment) -> Result<(), BadKey> {
    experiment.check_isi("isi_s", experiment.isi_s)?;
    experiment.second_isi_s.map_or(Ok(()), |isi_s| experiment.check_isi("second_isi_s", isi_s))
}

pub(super) fn run(experiment: &MglurExperiment, context: &Context) -> Result<Results> {
    let isis_s = [experiment.isi_s].into_iter().chain(experiment.second_isi_s);
    let pairings: Vec<Trial> = isis_s.map(|isi_s| experiment.pairing(isi_s)).collect();
    let longest_cs_s = pairings.iter().map(|trial| trial.cs_s).fold(0.0, f64::max);
    let probe = Trial { cs_s: longest_cs_s, ..pairings[0].probe() };

    let keep_going = || context.keep_going();
    let tally = Tally::new(context, experiment.pairings + experiment.probes, "trial");
    let mut cell = Cell::new(&experiment.cell, &keep_going)?;
    let untrained = cell.clone().present(&probe, &keep_going)?;
    let plan =
        [("pairing", &pairings[..], experiment.pairings), ("probe", &[probe], experiment.probes)];
    let mut stages = Vec::new();
    for (name, trials, count) in plan.into_iter().filter(|stage| stage.2 > 0) {
        let (mut course, mut examples) = (Vec::new(), Vec::new());
        for (number, trial) in (1..=count).zip(trials.iter().cycle()) {
            let potential = cell.present(trial, &keep_going)?.potential_mv;
            course.push((experiment.depth_mv(&potential), potential.pause(0.0..f64::INFINITY)));
            if is_example(number, count) {
                examples.push((number, potential));
            }
            tally.add(1)?;
        }
        stages.push(Stage { name, course, examples, g_per_s: cell.g_per_s().to_vec() });
    }

    let sites = Table::new("sites", "Each site's untrained latency and learned conductance")
        .with("bmax_um", "µM", experiment.cell.sites.bmax_um().iter().copied())
        .with("latency_s", "s", untrained.latencies_s().map(|time| time.unwrap_or(f64::NAN)));
    Ok(Results {
        headline: headline(&stages),
        measures: measures(experiment, &stages),
        tables: tables(&stages, sites),
        figures: conditioning_figures::all(&stages, &pairings, &probe),
    })
}

/// Of 30 trials: 1, 5, 10, 20 and 30.
fn is_example(number: usize, count: usize) -> bool {
    number == 1 || [1, 2, 4, 6].iter().any(|sixths| number == (count * sixths).div_ceil(6))
}

impl Stage {
    fn first(&self) -> &Trace {
        &self.examples[0].1
    }

    fn last(&self) -> &Trace {
        &self.examples[self.examples.len() - 1].1
    }

    pub fn potential_column(&self, number: usize) -> String {
        format!("{}_{number}_mv", self.name)
    }

    pub fn conductance_column(&self) -> String {
        format!("g_after_{}s_per_s", self.name)
    }
}

fn headline(stages: &[Stage]) -> String {
    let clauses = stages.iter().map(|stage| {
        let (name, count) = (stage.name, stage.course.len());
        match stage.course[count - 1] {
            (depth_mv, Some(pause)) => format!(
                "In {name} {count} the potential dips by {} mV at {} s.",
                readable_number(depth_mv),
                readable_number(pause.time_s)
            ),
            _ => format!("In {name} {count} the potential has no dip."),
        }
    });
    clauses.collect::<Vec<_>>().join(" ")
}

fn measures(experiment: &MglurExperiment, stages: &[Stage]) -> Vec<Measure> {
    let (training, probing) = (&stages[0], stages.get(1));
    let last = probing.unwrap_or(training).last();
    let mut measures = trial_measures(experiment, "", "the last trial", last);
    for measure in &mut measures {
        measure.key = measure.name == "depth_mv" || measure.name.ends_with("pause_time_s");
    }
    for stage in stages {
        let (prefix, trial) = (format!("first_{}_", stage.name), format!("{} 1", stage.name));
        measures.extend(trial_measures(experiment, &prefix, &trial, stage.first()));
    }
    let sites = training.g_per_s.iter().zip(experiment.cell.sites.bmax_um());
    let (&g, &bmax) = sites.max_by(|a, b| a.0.total_cmp(b.0)).expect("a cell has a site");
    let bmax = if g > 0.0 { Ok(bmax) } else { Err("no site has learned".into()) };
    measures.extend([
        Measure::new("largest_g_per_s", g, "1/s", "Largest conductance after the pairings").key(),
        Measure::or_missing("largest_g_bmax_um", bmax, "µM", "Bmax of that site"),
    ]);
    measures
}

fn trial_measures(
    experiment: &MglurExperiment,
    prefix: &str,
    trial: &str,
    potential: &Trace,
) -> Vec<Measure> {
    let depth_mv = experiment.depth_mv(potential);
    let label = format!("Baseline less the lowest potential in {trial}");
    let mut measures = vec![Measure::new(format!("{prefix}depth_mv"), depth_mv, "mV", label)];
    let mut windows = vec![("pause", "Pause", 0.0..f64::INFINITY)];
    if let Some(between_s) = experiment.second_isi_s.map(|isi| isi.midpoint(experiment.isi_s)) {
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

fn tables(stages: &[Stage], mut sites: Table) -> Vec<Table> {
    let mut potentials = Table::new("potentials", "The cell's potential in some of the trials")
        .with("time_s", "s", stages[0].first().thinned().times_s());
    let mut tables = Vec::new();
    let mut earlier = 0;
    for stage in stages {
        for (number, trace) in &stage.examples {
            let column = stage.potential_column(*number);
            potentials = potentials.with(column, "mV", trace.thinned().values);
        }
        sites = sites.with(stage.conductance_column(), "1/s", stage.g_per_s.iter().copied());
        let pauses = |part: fn(Pause) -> f64| {
            stage.course.iter().map(move |(_, pause)| pause.map_or(f64::NAN, part))
        };
        let table =
            Table::new(format!("{}s", stage.name), format!("The dip in each {}", stage.name))
                .with("trial", "", (1..=stage.course.len()).map(|number| (earlier + number) as f64))
                .with("depth_mv", "mV", stage.course.iter().map(|trial| trial.0))
                .with("pause_time_s", "s", pauses(|pause| pause.time_s))
                .with("pause_width_s", "s", pauses(|pause| pause.width_s));
        tables.push(table);
        earlier += stage.course.len();
    }
    tables.extend([potentials, sites]);
    tables
}
