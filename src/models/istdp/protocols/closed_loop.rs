//! The cortex supplies whatever gain the nucleus lacks, and so teaches it.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_distr::Exp1;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Protocol, refuse_repeats};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::istdp::course::{Course, Recorder, Span, runaway};
use crate::models::istdp::drawing::{in_name, weight_panel};
use crate::models::istdp::kernel::{Kernel, MS_PER_S};
use crate::models::istdp::rule::{Form, Rule};
use crate::models::istdp::spikes::{Input, Spike};
use crate::numerics::stream;
use crate::results::{Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

/// A Purkinje modulation past this means that the loop is unstable.
const MOST_MODULATION_HZ: f64 = 2e4;

/// Poisson trains at μ + κ·sin(2πft) (vestibular) and μ + (w − g)·κ·sin(2πft) (Purkinje).
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(in crate::models::istdp) struct ClosedLoop {
    /// Tonic rate μ.
    #[schemars(range(min = 0, max = 1e4))]
    mean_hz: f64,
    /// Vestibular modulation κ.
    #[schemars(range(min = 1e-3, max = 1e4))]
    amplitude_hz: f64,
    /// Frequency f of the modulation.
    #[schemars(range(min = 1e-3, max = 1e4))]
    frequency_hz: f64,
    /// The gain g that the reflex should have.
    #[schemars(range(min = -100, max = 100))]
    target_gain: f64,
    /// Length of the run.
    #[schemars(range(min = 1e-3, max = 1e9))]
    duration_s: f64,
    /// The settled weight is the mean over this last share of the run.
    #[schemars(range(min = 1e-3, max = 1))]
    averaged_share: f64,
    /// The weight is also reported at this time.
    #[schemars(range(min = 0))]
    probe_s: f64,
    /// Further runs with these values of `kernel.imbalance`, for the curve of the error.
    #[schemars(length(max = 20), inner(range(min = -1, max = 10)))]
    imbalances: Vec<f64>,
}

impl Default for ClosedLoop {
    fn default() -> Self {
        Self {
            mean_hz: 50.0,
            amplitude_hz: 40.0,
            frequency_hz: 3.0,
            target_gain: 1.0,
            duration_s: 5000.0,
            averaged_share: 0.8,
            probe_s: 128.0,
            imbalances: vec![-0.1, -0.05, 0.05, 0.1],
        }
    }
}

struct Outcome {
    rule: Rule,
    course: Course,
    settled: f64,
    probed: f64,
}

impl Protocol for ClosedLoop {
    fn usual_form(&self) -> Form {
        Form::OnlineExact
    }

    fn check(&self, rule: &Rule) -> Result<(), BadKey> {
        if !rule.is_online() {
            let cure = "the closed loop learns as it goes; give online_exact or online_traces";
            return Err(BadKey::new("form", cure));
        }
        refuse_repeats("closed_loop.imbalances", self.imbalances.iter().map(|&e| in_name(e)))?;
        let modulation_hz = self.modulation_hz(rule.weight.initial).abs();
        if modulation_hz > MOST_MODULATION_HZ {
            let most = MOST_MODULATION_HZ / self.amplitude_hz;
            let cure = format!("give a weight within {most} of closed_loop.target_gain");
            return Err(BadKey::new("weight.initial", cure));
        }
        let spikes = |modulation_hz: f64| (self.mean_hz + modulation_hz) * self.duration_s;
        let load = rule.load(spikes(self.amplitude_hz), spikes(modulation_hz), self.span().to_ms);
        rule.check_load("closed_loop.duration_s", load, 1 + self.imbalances.len())
    }

    fn run(&self, rule: &Rule, context: &Context) -> Result<Results> {
        let own = rule.kernel.imbalance;
        let mut imbalances: Vec<f64> =
            self.imbalances.iter().copied().filter(|&other| other != own).chain([own]).collect();
        imbalances.sort_by(f64::total_cmp);
        let tally = self.span().tally(imbalances.len(), context);
        let settle = |&imbalance: &f64| {
            let rule = Rule { kernel: Kernel { imbalance, ..rule.kernel }, ..*rule };
            self.settle(rule, context.seed, &tally)
        };
        let outcomes: Vec<Outcome> = imbalances.par_iter().map(settle).collect::<Result<_>>()?;

        let this = &outcomes[imbalances.partition_point(|&other| other < own)];
        let mut results = Results {
            headline: format!(
                "The weight goes from {} to a mean of {}, for a target gain of {}.",
                rule.weight.initial,
                readable_number(this.settled),
                self.target_gain
            ),
            measures: self.measures(this),
            ..Results::default()
        };
        results.measures.extend(imbalances.iter().zip(&outcomes).map(|(&imbalance, outcome)| {
            let name = format!("settled_weight_at_{}", in_name(imbalance));
            Measure::new(name, outcome.settled, "", format!("Settled weight at ε = {imbalance}"))
        }));
        self.draw(&mut results, this, &outcomes);
        Ok(results)
    }
}

impl ClosedLoop {
    fn span(&self) -> Span {
        Span::lasting(self.duration_s * MS_PER_S)
    }

    /// Of the Purkinje rate.
    fn modulation_hz(&self, weight: f64) -> f64 {
        (weight - self.target_gain) * self.amplitude_hz
    }

    /// Draws both trains at their peak rates and thins them. The peaks change only at spikes.
    fn settle(&self, rule: Rule, seed: u64, tally: &Tally) -> Result<Outcome> {
        let (mut random, mut synapse) = (stream(seed, 0), rule.online());
        let mut recorder = Recorder::new(&rule, self.span(), tally);
        let end_ms = self.span().to_ms;
        let averaged_from_ms = (1.0 - self.averaged_share) * end_ms;
        let (mut time_ms, mut area, mut probed) = (0.0_f64, 0.0, rule.weight.initial);
        while time_ms < end_ms {
            let modulation_hz = self.modulation_hz(recorder.weight);
            if modulation_hz.abs() > MOST_MODULATION_HZ {
                return Err(runaway(time_ms));
            }
            let vestibular_peak_hz = self.mean_hz + self.amplitude_hz;
            let peaks_hz = vestibular_peak_hz + self.mean_hz + modulation_hz.abs();
            let next_ms = time_ms + random.sample::<f64, _>(Exp1) * MS_PER_S / peaks_hz;
            area +=
                recorder.weight * (next_ms.min(end_ms) - time_ms.max(averaged_from_ms)).max(0.0);
            if time_ms <= self.probe_s * MS_PER_S {
                probed = recorder.weight;
            }
            time_ms = next_ms;

            let sine = (TAU * self.frequency_hz * time_ms / MS_PER_S).sin();
            let (input, draw_hz, amplitude_hz) = match random.random::<f64>() * peaks_hz {
                hz if hz < vestibular_peak_hz => (Input::Vestibular, hz, self.amplitude_hz),
                hz => (Input::Purkinje, hz - vestibular_peak_hz, modulation_hz),
            };
            if draw_hz < self.mean_hz + amplitude_hz * sine && time_ms < end_ms {
                recorder.credit(time_ms, synapse.take(input, Spike::at(time_ms)))?;
            }
        }
        let settled = area / (end_ms - averaged_from_ms);
        Ok(Outcome { rule, course: recorder.finish()?, settled, probed })
    }

    /// The fixed point w* and the time constant in s of the approach to it.
    fn theory(&self, rule: &Rule) -> Result<(f64, f64), String> {
        let pull = self.amplitude_hz.powi(2) * rule.response(self.frequency_hz) / 2.0;
        if pull * rule.weight.learning_rate_s <= 0.0 || rule.weight.saturating {
            return Err("the formula needs a linear weight, and β and G above 0".into());
        }
        let fixed_point = self.target_gain + rule.area() * self.mean_hz.powi(2) / pull;
        Ok((fixed_point, 1.0 / (rule.weight.learning_rate_s * pull)))
    }

    fn measures(&self, this: &Outcome) -> Vec<Measure> {
        let theory = self.theory(&this.rule);
        let (fixed_point, time_constant) = (theory.clone().map(|t| t.0), theory.map(|t| t.1));
        let probed = match self.probe_s <= self.duration_s {
            true => Ok(this.probed),
            false => Err("the run ends before closed_loop.probe_s".into()),
        };
        let at_probe = format!("Weight at {} s", self.probe_s);
        vec![
            Measure::new("settled_weight", this.settled, "", "Mean weight late in the run").key(),
            Measure::or_missing("predicted_weight", fixed_point, "", "Fixed point in theory").key(),
            Measure::or_missing("time_constant_s", time_constant, "s", "Time constant in theory")
                .key(),
            Measure::or_missing("weight_at_probe", probed, "", at_probe),
            Measure::new("gain_error", this.settled - self.target_gain, "", "Weight less target"),
            Measure::new("final_weight", this.course.weight(), "", "Weight at the end"),
        ]
    }

    fn draw(&self, results: &mut Results, this: &Outcome, outcomes: &[Outcome]) {
        let theory = |outcome: &Outcome| self.theory(&outcome.rule).unwrap_or((f64::NAN, f64::NAN));
        let (fixed_point, time_constant_s) = theory(this);
        let gap = this.rule.weight.initial - fixed_point;
        let approach = |time_s: f64| fixed_point + gap * (-time_s / time_constant_s).exp();
        let mut courses = Table::new("course", "The weight at each imbalance against time")
            .with("time_s", "s", self.span().times_s())
            .with("theory", "", self.span().times_s().map(approach));
        let mut weights = weight_panel(&this.rule, outcomes.iter().map(|outcome| &outcome.course))
            .mark(Mark::Horizontal { y: self.target_gain, label: "target".into() });
        for Outcome { rule, course, .. } in outcomes {
            let column = format!("weight_at_{}", in_name(rule.kernel.imbalance));
            let line = Layer::new(Style::Line, "course", "time_s", &column);
            weights = weights.layer(line.labelled(format!("ε = {}", rule.kernel.imbalance)));
            courses = courses.with(column, "", course.weights.clone());
        }
        let errors = Table::new("errors", "The settled weight less the target")
            .with("imbalance", "", outcomes.iter().map(|outcome| outcome.rule.kernel.imbalance))
            .with("simulated", "", outcomes.iter().map(|each| each.settled - self.target_gain))
            .with("theory", "", outcomes.iter().map(|each| theory(each).0 - self.target_gain));
        let in_theory = |table, x| {
            let line = Layer::new(Style::Dashed, table, x, "theory");
            line.labelled("Theory").coloured(Colour::Neutral)
        };
        let simulated = Layer::new(Style::Points, "errors", "imbalance", "simulated");
        let error = Panel::new("Imbalance ε", "Settled weight − target gain")
            .layer(in_theory("errors", "imbalance"))
            .layer(simulated.labelled("Simulated"));
        let caption = "The weight against time, and where it settles against the imbalance ε of the \
                       kernel's lobes. Theory puts it 2ε·μ²/(κ²·G) from the target.";
        let figure = Figure::new(
            "closed_loop",
            "The weight in closed loop (Menzies et al., Fig. 12)",
            caption,
        );
        results.tables.extend([courses, errors]);
        let weights = weights.layer(in_theory("course", "time_s"));
        results.figures.push(figure.panel(weights).panel(error).per_row(2));
    }
}
