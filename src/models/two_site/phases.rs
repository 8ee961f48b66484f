//! Phases in sequence, such as extinction after retention.

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::circuit::{Bin, Probe};
use super::measures::{at_end, fate_of_memory};
use super::record::{Record, Session, probe_after};
use super::{MOST_STEPS, TwoSiteExperiment, Variant};
use crate::error::{BadKey, Result};
use crate::experiment::phases::{self, Sequence, Stage};
use crate::experiment::{Context, Tally};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};

/// Some trials, or some bins of background firing.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Phase {
    /// Finds the phase in `--set phases.NAME.cycles=20`, and starts the names of its measures.
    name: String,
    /// How many trials or bins.
    #[schemars(range(min = 1, max = MOST_STEPS))]
    cycles: u64,
    /// Whether the weights change.
    learn: bool,
    /// Weights that go back to their `initial_weight` whenever this phase starts.
    reset: Vec<Site>,
    stimulus: Stimulus,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Site {
    /// From granule cells to the Purkinje cell.
    Cortex,
    /// From mossy fibres to the nucleus.
    Nucleus,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Stimulus {
    /// Trials of the CS, each one bin long.
    Eyeblink(Eyeblink),
    /// Background firing.
    Rest,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Eyeblink {
    /// Whether there is a US. Extinction has `false`.
    us: bool,
}

impl Default for Phase {
    fn default() -> Self {
        let stimulus = Stimulus::Eyeblink(Eyeblink::default());
        Self { name: String::new(), cycles: 10, learn: true, reset: Vec::new(), stimulus }
    }
}

impl Default for Eyeblink {
    fn default() -> Self {
        Self { us: true }
    }
}

impl phases::Phase for Phase {
    fn name(&self) -> &str {
        &self.name
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }
}

impl Phase {
    /// Its kind of bin, what a step is called, and the label of its axis.
    fn kind(&self) -> (Bin, &'static str, &'static str) {
        match self.stimulus {
            Stimulus::Eyeblink(Eyeblink { us: true }) => (Bin::Paired, "trial", "Paired trials"),
            Stimulus::Eyeblink(_) => (Bin::CsAlone, "trial", "Trials of the CS alone"),
            Stimulus::Rest => (Bin::Background, "bin", "Background (bins of 5 ms)"),
        }
    }
}

/// One variant, with a record for each stage.
type Outcome = (Variant, Vec<Record>);

fn bins(sequence: &Sequence<Phase>) -> f64 {
    (0..sequence.stages.len()).map(|index| sequence.cycles_of(index) as f64).sum()
}

pub(super) fn check(setup: &TwoSiteExperiment) -> Result<(), BadKey> {
    setup.check_work("phases", bins(&Sequence::of(&setup.phases)?))
}

pub(super) fn run(setup: &TwoSiteExperiment, context: &Context) -> Result<Results> {
    let sequence = Sequence::of(&setup.phases).expect("`check` has passed");
    let (variants, own) = setup.variants();
    let tally = Tally::new(context, variants.len() * bins(&sequence) as usize, "bin");
    let outcome = |variant: Variant| {
        let report = |bins| tally.add(bins);
        let records =
            simulate(&sequence, Session::new(&variant.experiment, context.seed, &report))?;
        Ok((variant, records))
    };
    let outcomes: Vec<Outcome> =
        context.in_parallel(|| variants.into_par_iter().map(outcome).collect())?;

    let mut all = measures(&sequence, &outcomes[own], true);
    if outcomes.len() > 1 {
        all.extend(outcomes.iter().flat_map(|outcome| measures(&sequence, outcome, false)));
    }
    let endings = sequence
        .stages
        .iter()
        .zip(&outcomes[own].1)
        .map(|(stage, record)| format!("{}, {:.3}", stage.label, record.last().probe.response));
    let headline = format!(
        "The response at the end of each phase ({}): {}.",
        outcomes[own].0.label,
        Vec::from_iter(endings).join("; ")
    );
    let tables = outcomes.iter().flat_map(|(variant, records)| {
        sequence.stages.iter().zip(records).map(|(stage, record)| table(variant, stage, record))
    });
    let figures = (0..Probe::NAMES.len()).map(|column| figure(&sequence, &outcomes, column));
    Ok(Results { headline, measures: all, tables: tables.collect(), figures: figures.collect() })
}

/// A stage's steps are counted over all its visits.
fn simulate(sequence: &Sequence<Phase>, mut session: Session) -> Result<Vec<Record>> {
    let lengths = Vec::from_iter((0..sequence.stages.len()).map(|at| sequence.cycles_of(at)));
    let mut stages = vec![(0, Record::default()); lengths.len()];
    for &index in &sequence.visits {
        let (phase, (done, record)) = (sequence.stages[index].phase, &mut stages[index]);
        if phase.reset.contains(&Site::Cortex) {
            session.circuit.reset_cortex();
        }
        if phase.reset.contains(&Site::Nucleus) {
            session.circuit.reset_nucleus();
        }
        session.circuit.learns = phase.learn;
        if *done == 0 {
            record.take_sample(0, &session.circuit, None);
        }
        let end = *done + phase.cycles;
        while *done < end {
            let due = probe_after(record.last().step, lengths[index]);
            session.repeat(phase.kind().0, due.min(end) - *done, drop)?;
            *done = due.min(end);
            if *done == due {
                record.take_sample(due, &session.circuit, None);
            }
        }
    }
    session.finish()?;
    Ok(stages.into_iter().map(|(_, record)| record).collect())
}

/// The scenario's own run has plain names.
fn measures(
    sequence: &Sequence<Phase>,
    (variant, records): &Outcome,
    is_own: bool,
) -> Vec<Measure> {
    let start = if is_own { String::new() } else { format!("{}_", variant.name) };
    let of_stage = |(stage, record): (&Stage<Phase>, &Record)| {
        let (bin, step, _) = stage.phase.kind();
        let fate = (bin != Bin::Paired).then(|| fate_of_memory(step, record));
        let all = at_end(record).into_iter().chain(fate.into_iter().flatten());
        Vec::from_iter(all.map(|measure| Measure {
            key: is_own && measure.name == "response",
            name: format!("{start}{}_{}", stage.prefix, measure.name),
            label: format!("{} ({}, {})", measure.label, stage.label, variant.label),
            ..measure
        }))
    };
    sequence.stages.iter().zip(records).flat_map(of_stage).collect()
}

fn table_name(variant: &Variant, stage: &Stage<Phase>) -> String {
    format!("probes_{}_{}", variant.name, stage.prefix)
}

fn table(variant: &Variant, stage: &Stage<Phase>, record: &Record) -> Table {
    let table = Table::new(table_name(variant, stage), "Probes of the weights in one phase");
    let table = table.with(stage.phase.kind().1, "", record.probes.iter().map(|at| at.step as f64));
    Probe::NAMES.into_iter().enumerate().fold(table, |table, (index, (name, _))| {
        table.with(name, "", record.probes.iter().map(|at| at.probe.values()[index]))
    })
}

/// One of `Probe::NAMES`, with a panel for each phase.
fn figure(sequence: &Sequence<Phase>, outcomes: &[Outcome], column: usize) -> Figure {
    let (name, label) = Probe::NAMES[column];
    let samples = outcomes.iter().flat_map(|outcome| &outcome.1).flat_map(|record| &record.probes);
    let y = Axis::holding(label, samples.map(|at| at.probe.values()[column]).chain([0.0]));
    let caption = "The phases share one vertical scale, and each has its own count of time.";
    let mut figure = Figure::new(name, format!("{label}, phase by phase"), caption);
    for (index, stage) in sequence.stages.iter().enumerate() {
        let (_, step, x) = stage.phase.kind();
        // Other phases come between the visits of one that repeats.
        let is_unbroken = sequence.cycles_of(index) == stage.phase.cycles;
        let style = if is_unbroken { Style::Line } else { Style::Points };
        let mut panel = Panel::new(x, y.clone()).titled(&stage.label);
        for (rank, (variant, _)) in outcomes.iter().enumerate() {
            let line = Layer::new(style.clone(), &table_name(variant, stage), step, name);
            panel.layers.push(line.labelled(variant.label).coloured(Colour::Palette(rank)));
        }
        figure.panels.push(panel.mark(Mark::Horizontal { y: 0.0, label: String::new() }));
    }
    figure.per_row(sequence.stages.len())
}
