//! The scenario's keys, and the experiment that each protocol makes of them.

mod gates;
mod input;
mod isi_curve;
mod launches;
mod linear_nonlinear;
mod phase_plane;
mod plasticity;
mod reduced;
mod spike_file;
mod trials;
mod trials_figures;
mod vor;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::key::Key;
use super::response::Moments;
use super::{
    Neuron, Parameters, Response, Sample, Window, check_total_steps, probability, usual_cs_ms,
};
use crate::error::{BadKey, Error, Result};
use crate::experiment::Context;
use crate::experiment::{Experiment, Keys};
use crate::results::{Mark, Measure, Notes, Panel, Results, Table};
use input::Input;

/// Keeps a trial's rates within 100 MB.
const MOST_TRIAL_STEPS: f64 = 4e6;

const TIME: &str = "Time from CS onset (ms)";
const VOLTAGE: &str = "Voltage (mV)";
const ISI: &str = "ISI (ms)";

/// An experiment on recall by rebound in a cerebellar or vestibular nuclear cell.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct ReboundExperiment {
    /// Which experiment runs.
    protocol: Protocol,
    /// Time from CS to US in training. 0 or less is backward.
    #[schemars(range(min = -10_000, max = 10_000))]
    isi_ms: f64,
    /// The ISIs of `isi_curve`, `linear_nonlinear` and `vor`.
    #[schemars(length(min = 1, max = 200), inner(range(min = -10_000, max = 10_000)))]
    isis_ms: Vec<f64>,
    /// Length of the CS, D. If null, the ISI plus 10 ms, and at least 50 ms.
    #[schemars(range(min = 0, max = 20_000))]
    cs_ms: Option<f64>,
    /// Length of the US in training, U.
    #[schemars(range(min = 0.1, max = 10_000))]
    us_ms: f64,
    /// How long a trial runs before the CS.
    #[schemars(range(min = 0, max = 100_000))]
    settle_ms: f64,
    /// How long a trial runs after the CS.
    #[schemars(range(min = 1, max = 100_000))]
    after_cs_ms: f64,
    /// A calcium spike is a response until this long after the CS.
    #[schemars(range(min = 0, max = 100_000))]
    response_after_cs_ms: f64,
    /// Trials at each setting, if the input is random.
    #[schemars(range(min = 1, max = 100_000))]
    trials: usize,
    /// What drives the synapses.
    input: Input,
    #[serde(flatten)]
    parameters: Parameters,
    plasticity: plasticity::Settings,
    phase_plane: phase_plane::Settings,
    vor: vor::Settings,
    linear_nonlinear: linear_nonlinear::Settings,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Protocol {
    /// One trial at `isi_ms`, or many if the input is random.
    Trials,
    /// The amplitude and the chance of a calcium spike at each of `isis_ms`.
    IsiCurve,
    /// The amplitude against the peak and pause rates.
    Plasticity,
    /// The reduced model's nullclines, fixed points and trajectories.
    PhasePlane,
    /// The amplitude at each of `isis_ms` against the h-current's time constant.
    Vor,
    /// A linear filter and an exponential in place of the cell.
    LinearNonlinear,
}

impl Default for ReboundExperiment {
    fn default() -> Self {
        let isis_ms = [
            -100, -50, -25, 0, 25, 50, 65, 75, 85, 90, 100, 110, 125, 150, 175, 200, 300, 400, 500,
        ];
        Self {
            protocol: Protocol::Trials,
            isi_ms: 200.0,
            isis_ms: isis_ms.map(f64::from).into(),
            cs_ms: None,
            us_ms: 10.0,
            settle_ms: 200.0,
            after_cs_ms: 200.0,
            response_after_cs_ms: 100.0,
            trials: 1000,
            input: Input::Mean,
            parameters: Parameters::default(),
            plasticity: plasticity::Settings::default(),
            phase_plane: phase_plane::Settings::default(),
            vor: vor::Settings::default(),
            linear_nonlinear: linear_nonlinear::Settings::default(),
        }
    }
}

impl Keys for ReboundExperiment {
    fn resolve(self) -> Result<impl Experiment, BadKey> {
        Neuron::new(&self.parameters)?;
        if self.response_after_cs_ms > self.after_cs_ms {
            let problem = format!(
                "{} ends the trial while responses still count; give at least response_after_cs_ms, {}, or lower that",
                self.after_cs_ms, self.response_after_cs_ms
            );
            return Err(BadKey::new("after_cs_ms", problem));
        }
        let has_no_electrode =
            matches!(self.protocol, Protocol::PhasePlane | Protocol::LinearNonlinear);
        if has_no_electrode && self.parameters.cell.injection.current != 0.0 {
            let problem = "this protocol has no injected current; give 0, or the protocol `trials`";
            return Err(BadKey::new("cell.injection.current", problem));
        }
        match (&self.input, self.protocol) {
            (Input::File(file), Protocol::Trials) => file.open(&self).map(drop),
            (Input::File(_), _) => Err(BadKey::new(
                "input.kind",
                "a file holds one ISI only; give `protocol` the value `trials`, or choose another input",
            )),
            (_, Protocol::Trials) => self.check_work(&[self.isi_ms], 1),
            (_, Protocol::IsiCurve) => self.check_work(&self.isis_ms, 1),
            (_, Protocol::Plasticity) => plasticity::check(&self),
            (_, Protocol::PhasePlane) => phase_plane::check(&self),
            (_, Protocol::Vor) => vor::check(&self),
            (_, Protocol::LinearNonlinear) => linear_nonlinear::Model::new(&self).map(drop),
        }?;
        Ok(self)
    }
}

impl Experiment for ReboundExperiment {
    fn disk_bytes(&self) -> u64 {
        1_000_000 + if let Input::File(file) = &self.input { file.file_bytes() } else { 0 }
    }

    fn notes(&self) -> Notes {
        if let Input::File(file) = &self.input { file.notes() } else { Notes::default() }
    }

    fn run(&self, context: &Context) -> Result<Results> {
        context.in_parallel(|| match self.protocol {
            Protocol::Trials => trials::run(self, context),
            Protocol::IsiCurve => isi_curve::run(self, context),
            Protocol::Plasticity => plasticity::run(self, context),
            Protocol::PhasePlane => phase_plane::run(self, context),
            Protocol::Vor => vor::run(self, context),
            Protocol::LinearNonlinear => linear_nonlinear::run(self),
        })
    }
}

impl ReboundExperiment {
    fn key<'a>(&self, parameters: &'a Parameters, isi_ms: f64) -> Key<'a> {
        let cs_ms = self.cs_ms.unwrap_or(usual_cs_ms(isi_ms));
        Key { parameters, isi_ms, cs_ms, us_ms: self.us_ms }
    }

    fn window(&self, isi_ms: f64, settle_ms: f64) -> Window {
        let cs_ms = self.key(&self.parameters, isi_ms).cs_ms;
        Window::new(settle_ms, cs_ms + self.response_after_cs_ms, cs_ms + self.after_cs_ms)
    }

    /// Limits the trials at these ISIs, each run in `settings` ways.
    fn check_work(&self, isis_ms: &[f64], settings: usize) -> Result<(), BadKey> {
        let step_ms = self.parameters.step_ms;
        let steps =
            isis_ms.iter().map(|&isi| self.window(isi, self.settle_ms).steps(step_ms) as f64);
        let longest = steps.clone().fold(0.0, f64::max);
        if longest > MOST_TRIAL_STEPS {
            let problem = format!(
                "a trial takes {longest} steps, over the limit of {MOST_TRIAL_STEPS}; give a larger \
                 step or a shorter trial"
            );
            return Err(BadKey::new("step_ms", problem));
        }
        self.input.check(self, longest * step_ms)?;
        let key = if self.trial_count() > 1 { "trials" } else { "step_ms" };
        check_total_steps(key, steps.sum::<f64>() * (settings * self.trial_count()) as f64)
    }

    fn amplitude_mv(&self, responses: &[Response]) -> Moments {
        Moments::of(
            responses.iter().map(|response| response.highest_mv - self.parameters.cell.rest_mv),
        )
    }

    fn mean_amplitude_mv(&self, responses: &[Response]) -> f64 {
        self.amplitude_mv(responses).mean().expect("there is a trial")
    }

    /// Shades the CS and marks when the US is due.
    fn with_stimuli(&self, panel: Panel) -> Panel {
        let cs_ms = self.key(&self.parameters, self.isi_ms).cs_ms;
        panel
            .mark(Mark::Span { from: 0.0, to: cs_ms, label: "CS".into() })
            .mark(Mark::Vertical { x: self.isi_ms, label: "US due".into() })
    }
}

/// For what `resolve` has passed.
fn checked<T>(outcome: Result<T, BadKey>) -> Result<T> {
    outcome.map_err(|fault| Error::BadInput(fault.to_string()))
}

/// A figure's title, with the number of its like in the paper.
fn titled(title: &str, number: &str) -> String {
    format!("{title} (Wetmore et al., {number})")
}

fn maybe(name: &str, value: Option<f64>, unit: &str, label: &str, or_else: &str) -> Measure {
    Measure::or_missing(name, value.ok_or_else(|| or_else.into()), unit, label)
}

/// The columns that every cell has. `trials` adds the soma's.
fn trace_table(name: &str, description: &str, trace: &[Sample]) -> Table {
    let column = |part: fn(&Sample) -> f64| trace.iter().map(part);
    Table::new(name, description)
        .with("time_ms", "ms", column(|sample| sample.time_ms))
        .with("voltage_mv", "mV", column(|sample| sample.voltage_mv))
        .with("t_activation", "", column(|sample| sample.t_activation))
        .with("t_availability", "", column(|sample| sample.t_availability))
        .with("h_activation", "", column(|sample| sample.h_activation))
}
