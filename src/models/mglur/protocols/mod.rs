//! The scenario's keys, and the experiment that each protocol makes of them.

mod conditioning;
mod conditioning_figures;
mod isi_curve;
mod phases;
mod site;
mod spectrum;
mod stage;
mod static_curves;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Parameters, Trial};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::phases::Entry;
use crate::experiment::{Experiment, Keys};
use crate::numerics::{Pause, Trace};
use crate::results::{Mark, Measure, Panel, Results};

const TIME: &str = "Time from CS onset (s)";
const POTENTIAL: &str = "Potential P (mV)";

/// An experiment on the mGluR timing model of one Purkinje cell.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct MglurExperiment {
    /// Which experiment runs.
    protocol: Protocol,
    /// Conditioning in phases, written as the network's. If there are any, they take the place of
    /// `protocol`.
    phases: Vec<Entry<phases::Phase>>,
    /// The depth of the dip that counts as learned, in `phases`.
    #[schemars(range(min = 0, max = 1000))]
    criterion_mv: f64,
    /// Length of a trial.
    #[schemars(range(min = 0.01, max = 1000))]
    trial_s: f64,
    /// Length of the CS. If null, it outlasts the US by `cs_after_us_s`, and stays on in protocols
    /// without a US.
    #[schemars(range(min = 0, max = 1000))]
    cs_s: Option<f64>,
    /// How long the CS outlasts the US, unless `cs_s` is given. After a backward US, its length.
    #[schemars(range(min = 0, max = 1000))]
    cs_after_us_s: f64,
    /// Time from the CS's onset to the US, in `conditioning`. Less than 0 pairs backward.
    #[schemars(range(min = -1000, max = 1000))]
    isi_s: f64,
    /// If given, every second pairing of `conditioning` has this ISI.
    #[schemars(range(min = -1000, max = 1000))]
    second_isi_s: Option<f64>,
    /// Trials with both CS and US, in `conditioning` and at each ISI of `isi_curve`.
    #[schemars(range(min = 1, max = 10_000))]
    pairings: usize,
    /// Trials with the CS alone that follow the pairings of `conditioning`.
    #[schemars(range(max = 10_000))]
    probes: usize,
    site: site::Settings,
    spectrum: spectrum::Settings,
    isi_curve: isi_curve::Settings,
    static_curves: static_curves::Settings,
    #[serde(flatten)]
    cell: Parameters,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Protocol {
    /// One site's cascade in one trial without a US.
    Site,
    /// Every site's latency in one trial without a US, and the least Bmax that spikes.
    Spectrum,
    /// Pairings, then probes.
    Conditioning,
    /// The depth of the learned pause against the ISI.
    IsiCurve,
    /// The steady opening of the IP₃ receptor and of the K⁺ channel.
    StaticCurves,
}

impl Default for MglurExperiment {
    fn default() -> Self {
        Self {
            protocol: Protocol::Conditioning,
            phases: Vec::new(),
            criterion_mv: 10.0,
            trial_s: 3.0,
            cs_s: None,
            cs_after_us_s: 0.1,
            isi_s: 0.5,
            second_isi_s: None,
            pairings: 30,
            probes: 0,
            site: site::Settings::default(),
            spectrum: spectrum::Settings::default(),
            isi_curve: isi_curve::Settings::default(),
            static_curves: static_curves::Settings::default(),
            cell: Parameters::default(),
        }
    }
}

impl Keys for MglurExperiment {
    fn resolve(self) -> Result<impl Experiment, BadKey> {
        self.cell.check()?;
        self.cell.check_length("trial_s", self.trial_s)?;
        match self.protocol {
            _ if !self.phases.is_empty() => phases::check(&self),
            Protocol::Site => site::check(&self),
            Protocol::Spectrum => spectrum::check(&self),
            Protocol::Conditioning => conditioning::check(&self),
            Protocol::IsiCurve => isi_curve::check(&self),
            Protocol::StaticCurves => Ok(()),
        }?;
        Ok(self)
    }
}

impl Experiment for MglurExperiment {
    fn run(&self, context: &Context) -> Result<Results> {
        context.in_parallel(|| match self.protocol {
            _ if !self.phases.is_empty() => phases::run(self, context),
            Protocol::Site => site::run(self, context),
            Protocol::Spectrum => spectrum::run(self, context),
            Protocol::Conditioning => conditioning::run(self, context),
            Protocol::IsiCurve => isi_curve::run(self, context),
            Protocol::StaticCurves => Ok(static_curves::run(self)),
        })
    }
}

impl MglurExperiment {
    fn pairing(&self, isi_s: f64) -> Trial {
        let cs_s = self.cs_s.unwrap_or(isi_s.max(0.0) + self.cs_after_us_s);
        Trial { cs_s, us_s: Some(isi_s), ..self.cs_alone() }
    }

    fn cs_alone(&self) -> Trial {
        let cs_s = self.cs_s.unwrap_or(f64::INFINITY);
        Trial { glutamate_um: self.cell.glutamate_um, cs_s, us_s: None, length_s: self.trial_s }
    }

    fn depth_mv(&self, potential_mv: &Trace) -> f64 {
        self.cell.cascade.baseline_mv - potential_mv.lowest().value
    }

    fn check_isi(&self, key: &str, isi_s: f64) -> Result<(), BadKey> {
        if isi_s < self.trial_s {
            return self.cell.check_length(key, -isi_s);
        }
        let problem = format!(
            "{isi_s} s puts the US after the trial; give less than trial_s, {}, or raise that",
            self.trial_s
        );
        Err(BadKey::new(key, problem))
    }
}

/// Shades the CS and marks the US.
fn with_stimuli(panel: Panel, trial: &Trial) -> Panel {
    let cs = Mark::Span { from: 0.0, to: trial.cs_s.min(trial.length_s), label: "CS".into() };
    let us = trial.us_s.map(|x| Mark::Vertical { x, label: "US".into() });
    us.into_iter().fold(panel.mark(cs), Panel::mark)
}

/// The highest and lowest values of a voltage, and their times.
fn extremes(prefix: &str, quantity: &str, of: &str, trace: &Trace) -> Vec<Measure> {
    let ends = [("max", "Highest", trace.highest()), ("min", "Lowest", trace.lowest())];
    let measures = ends.into_iter().flat_map(|(end, word, extreme)| {
        let (name, label) = (format!("{prefix}{end}_{quantity}"), format!("{word} {quantity}{of}"));
        [
            Measure::new(format!("{name}_mv"), extreme.value, "mV", &label),
            Measure::new(format!("{name}_time_s"), extreme.time_s, "s", format!("{label}: time")),
        ]
    });
    measures.collect()
}

/// A pause's time, lowest potential and width.
fn pause_measures(name: &str, label: &str, pause: Option<Pause>) -> [Measure; 3] {
    let measure = |suffix: &str, unit, what: &str, part: fn(Pause) -> f64| {
        let value = pause.map(part).ok_or_else(|| "the potential has no dip below rest".into());
        Measure::or_missing(format!("{name}_{suffix}"), value, unit, format!("{label}: {what}"))
    };
    [
        measure("time_s", "s", "time", |pause| pause.time_s),
        measure("mv", "mV", "lowest potential", |pause| pause.lowest),
        measure("width_s", "s", "width at half prominence", |pause| pause.width_s),
    ]
}
