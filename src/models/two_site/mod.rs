//! Eyelid conditioning with two sites of plasticity, after Medina & Mauk (1999).
//!
//! Synapses from granule to Purkinje cells learn in the cortex, and those from mossy fibres learn
//! in the nucleus by one of three rules. Only one rule keeps a memory through background firing.

mod circuit;
mod figures;
mod measures;
mod parameters;
mod phases;
mod picture;
mod record;
mod synapses;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::experiment::phases::Entry;
use crate::experiment::{Experiment, Keys};
use crate::results::Results;
use parameters::{Band, Basket, Inputs, NucleusRule, Site, Thresholds};
use picture::Picture;
use record::Record;

/// Bins times synapses: about half a day of one core.
const MOST_WORK: f64 = 1e14;
const MOST_STEPS: u64 = 1_000_000_000_000;
const MOST_BLOCKS: usize = 100_000;

/// An experiment on the two-site model. Time runs in bins of 5 ms, and a trial is one bin.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct TwoSiteExperiment {
    /// What happens, and which stage of it is recorded.
    protocol: Protocol,
    /// Phases in sequence, written as the network's. If there are any, they take the place of
    /// `protocol`.
    phases: Vec<Entry<phases::Phase>>,
    /// When a mossy fibre's synapse in the nucleus strengthens.
    rule: NucleusRule,
    /// Other runs to draw beside this one. Their measures begin with their names.
    compare: Comparison,
    /// Paired trials of CS and US.
    #[schemars(range(max = MOST_STEPS))]
    trials: u64,
    /// Trials of the CS alone, in the protocol `extinction`.
    #[schemars(range(min = 1, max = MOST_STEPS))]
    extinction_trials: u64,
    /// Bins of background firing, in the protocols `retention`, `background` and `picture`.
    #[schemars(range(min = 1, max = MOST_STEPS))]
    background_bins: u64,
    /// Bins of background firing after each trial, in the protocol `spaced`.
    #[schemars(range(max = MOST_STEPS))]
    spacing_bins: u64,
    /// What the US adds to the climbing fibre's potential, E.
    #[schemars(range(min = 0, max = 1e6))]
    us_drive: f64,
    /// Strength K of the nucleus's inhibition of the climbing fibre.
    #[schemars(range(min = 0, max = 1e6))]
    nucleus_to_climbing_fibre: f64,
    inputs: Inputs,
    basket: Basket,
    thresholds: Thresholds,
    /// The weights w from granule cells to the Purkinje cell. A climbing-fibre spike weakens the
    /// active ones, and its absence strengthens them.
    cortex: Site,
    /// The weights v from mossy fibres to the nucleus.
    nucleus: Site,
    band: Band,
    picture: Picture,
    window: Window,
}

impl Default for TwoSiteExperiment {
    fn default() -> Self {
        Self {
            protocol: Protocol::Acquisition,
            phases: Vec::new(),
            rule: NucleusRule::Purkinje,
            compare: Comparison::Rules,
            trials: 200,
            extinction_trials: 100_000,
            background_bins: 1_000_000,
            spacing_bins: 2000,
            us_drive: 10.0,
            nucleus_to_climbing_fibre: 10.0,
            inputs: Inputs::default(),
            basket: Basket::default(),
            thresholds: Thresholds::default(),
            cortex: Site::CORTEX,
            nucleus: Site::NUCLEUS,
            band: Band::default(),
            picture: Picture::default(),
            window: Window { from: None, to: None, probe_interval: 2000 },
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Protocol {
    /// Paired trials with nothing between them.
    Acquisition,
    /// Paired trials, then recorded trials of the CS alone.
    Extinction,
    /// Paired trials, then recorded background firing.
    Retention,
    /// Background firing, untrained.
    Background,
    /// Background firing, with a picture stored in the cortex's weights.
    Picture,
    /// Paired trials with background firing after each.
    Spaced,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Comparison {
    /// No others.
    None,
    /// `hebbian`, `climbing_fibre` and `purkinje`.
    Rules,
    /// `cortex_only`, `nucleus_only` and `both_sites` plastic.
    Sites,
}

/// The stretch over which the measures `mean_…` are taken, in the recorded stage's trials or bins.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
struct Window {
    /// It begins after this many. With null it is the second half, or in the protocol `spaced`
    /// the last fifth.
    #[schemars(range(max = MOST_STEPS))]
    from: Option<u64>,
    /// It ends after this many; null for the stage's end.
    #[schemars(range(min = 1, max = MOST_STEPS))]
    to: Option<u64>,
    /// Trials or bins between the probes that are averaged; at most a hundredth of the window.
    #[schemars(range(min = 1, max = MOST_STEPS))]
    probe_interval: u64,
}

/// One of the runs that are drawn together.
struct Variant {
    name: &'static str,
    label: &'static str,
    experiment: TwoSiteExperiment,
}

struct Outcome {
    variant: Variant,
    record: Record,
}

impl TwoSiteExperiment {
    /// The length of the recorded stage, and the key that sets it.
    fn recorded_steps(&self) -> (u64, &'static str) {
        match self.protocol {
            Protocol::Acquisition | Protocol::Spaced => (self.trials, "trials"),
            Protocol::Extinction => (self.extinction_trials, "extinction_trials"),
            _ => (self.background_bins, "background_bins"),
        }
    }

    /// What a step of the recorded stage is.
    fn step_name(&self) -> &'static str {
        match self.protocol {
            Protocol::Acquisition | Protocol::Spaced | Protocol::Extinction => "trial",
            _ => "bin",
        }
    }

    /// The paired trials before the recorded stage.
    fn training_trials(&self) -> u64 {
        match self.protocol {
            Protocol::Extinction | Protocol::Retention => self.trials,
            _ => 0,
        }
    }

    fn bins(&self) -> f64 {
        let spacing = if self.protocol == Protocol::Spaced { self.spacing_bins } else { 0 };
        self.training_trials() as f64 + self.recorded_steps().0 as f64 * (1 + spacing) as f64
    }

    /// It holds the steps after the first of these, up to and with the second.
    fn window(&self) -> (u64, u64) {
        let to = self.window.to.unwrap_or(self.recorded_steps().0);
        let usual = if self.protocol == Protocol::Spaced { to * 4 / 5 } else { to / 2 };
        (self.window.from.unwrap_or(usual), to)
    }

    /// The runs to make, and which of them is the scenario's own.
    fn variants(&self) -> (Vec<Variant>, usize) {
        let with_rule = |rule: NucleusRule| {
            let (name, label) = rule.names();
            Variant { name, label, experiment: Self { rule, ..self.clone() } }
        };
        let with_sites = |(name, label, in_cortex, in_nucleus)| {
            let cortex = Site { plastic: in_cortex, ..self.cortex };
            let nucleus = Site { plastic: in_nucleus, ..self.nucleus };
            Variant { name, label, experiment: Self { cortex, nucleus, ..self.clone() } }
        };
        let mut variants: Vec<Variant> = match self.compare {
            Comparison::None => vec![with_rule(self.rule)],
            Comparison::Rules => NucleusRule::ALL.map(with_rule).into(),
            Comparison::Sites => [
                ("cortex_only", "Cortex only", true, false),
                ("nucleus_only", "Nucleus only", false, true),
                ("both_sites", "Both sites", true, true),
            ]
            .map(with_sites)
            .into(),
        };
        let choices = |of: &Self| (of.rule, of.cortex.plastic, of.nucleus.plastic);
        let own = variants.iter().position(|other| choices(&other.experiment) == choices(self));
        let own = own.unwrap_or_else(|| {
            variants.push(with_sites(("neither_site", "Neither site", false, false)));
            variants.len() - 1
        });
        (variants, own)
    }

    fn check_cells(&self) -> Result<(), BadKey> {
        let (cells, block) = (self.inputs.granule_cells, self.basket.inputs);
        if cells.is_multiple_of(block) && cells / block <= MOST_BLOCKS {
            return Ok(());
        }
        let problem = format!(
            "{cells} is not allowed; give a multiple of basket.inputs, {block}, up to {}",
            block * MOST_BLOCKS
        );
        Err(BadKey::new("inputs.granule_cells", problem))
    }

    fn check_length(&self) -> Result<(), BadKey> {
        let (steps, key) = self.recorded_steps();
        let (from, to) = self.window();
        if steps == 0 {
            return Err(BadKey::new(key, "0 leaves nothing to record; give at least 1"));
        }
        if to > steps {
            return Err(BadKey::new("window.to", format!("give at most {key}, {steps}")));
        }
        if from >= to {
            return Err(BadKey::new(
                "window.from",
                format!("give less than the window's end, {to}"),
            ));
        }
        self.check_work(if self.training_trials() > steps { "trials" } else { key }, self.bins())
    }

    fn check_work(&self, key: &str, bins: f64) -> Result<(), BadKey> {
        // A bin's cells cost as much as a few hundred synapses.
        let synapses = (self.inputs.granule_cells + self.inputs.mossy_fibres + 500) as f64;
        if bins * synapses > MOST_WORK {
            let problem = format!(
                "{bins:.1e} bins are too many for these inputs; give at most {:.1e} in all",
                MOST_WORK / synapses
            );
            return Err(BadKey::new(key, problem));
        }
        Ok(())
    }
}

impl Keys for TwoSiteExperiment {
    fn resolve(self) -> Result<impl Experiment, BadKey> {
        self.check_cells()?;
        self.cortex.check("cortex")?;
        self.nucleus.check("nucleus")?;
        self.band.check()?;
        if !self.phases.is_empty() {
            return phases::check(&self).map(|()| self);
        }
        if self.protocol == Protocol::Picture {
            self.picture.check(&self.cortex)?;
        }
        self.check_length()?;
        Ok(self)
    }
}

impl Experiment for TwoSiteExperiment {
    fn run(&self, context: &Context) -> Result<Results> {
        if !self.phases.is_empty() {
            return phases::run(self, context);
        }
        let (variants, own) = self.variants();
        let tally = Tally::new(context, variants.len() * self.bins() as usize, "bin");
        let simulate = |variant: Variant| {
            let record = Record::of(&variant.experiment, context.seed, &|bins| tally.add(bins))?;
            Ok(Outcome { variant, record })
        };
        let outcomes: Vec<Outcome> =
            context.in_parallel(|| variants.into_par_iter().map(simulate).collect())?;
        let (tables, figures) = figures::draw(self, &outcomes);
        Ok(Results {
            headline: measures::headline(self, &outcomes),
            measures: measures::all(self, &outcomes, own),
            tables,
            figures,
        })
    }
}
