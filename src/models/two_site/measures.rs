//! The numbers and the sentence that a run ends in.

use super::circuit::{Activity, Probe};
use super::parameters::NucleusRule;
use super::record::Record;
use super::{Outcome, Protocol, TwoSiteExperiment};
use crate::results::Measure;

/// A cell's activity at which one site's weights do not drift.
pub(super) struct Balance {
    pub site: &'static str,
    /// One of `Activity::NAMES`.
    pub cell: &'static str,
    pub activity: Option<f64>,
}

pub(super) fn balances(setup: &TwoSiteExperiment) -> [Balance; 2] {
    let silence = |share: Option<f64>| share.map(|share| 1.0 - share);
    let share = setup.nucleus.balanced_ltp_share().filter(|_| setup.band.is_absent());
    let (cell, activity) = match setup.rule {
        NucleusRule::Hebbian => ("nucleus", share),
        NucleusRule::ClimbingFibre => ("climbing_fibre", share),
        NucleusRule::Purkinje => ("purkinje", silence(share)),
    };
    let in_cortex = silence(setup.cortex.balanced_ltp_share());
    [
        Balance { site: "cortex", cell: "climbing_fibre", activity: in_cortex },
        Balance { site: "nucleus", cell, activity },
    ]
}

/// With at least two digits, down to 0.001.
fn in_words(value: f64) -> String {
    if value.abs() < 0.01 { format!("{value:.4}") } else { format!("{value:.3}") }
}

pub(super) fn headline(setup: &TwoSiteExperiment, outcomes: &[Outcome]) -> String {
    let (steps, trials) = (setup.recorded_steps().0, setup.trials);
    let opening = match setup.protocol {
        Protocol::Acquisition => format!("After {steps} paired trials the response is"),
        Protocol::Spaced => format!("After {steps} spaced trials the response is"),
        Protocol::Extinction => {
            format!("After {trials} paired trials and {steps} of the CS alone, the response is")
        }
        Protocol::Retention => {
            format!("After {trials} paired trials and {steps} bins of background, the response is")
        }
        Protocol::Picture => format!("After {steps} bins the correlation with the picture is"),
        Protocol::Background => "The climbing fibre's mean chance of firing in a bin is".into(),
    };
    let endings = outcomes.iter().map(|Outcome { variant, record }| {
        let [.., climbing_fibre] = record.window_activity;
        let value = match setup.protocol {
            Protocol::Picture => record.last().correlation,
            Protocol::Background => Some(climbing_fibre),
            _ => Some(record.last().probe.response),
        };
        format!("{} ({})", value.map_or("undefined".into(), in_words), variant.label)
    });
    let sentence = format!("{opening} {}.", Vec::from_iter(endings).join(", "));
    if matches!(setup.protocol, Protocol::Picture | Protocol::Background) {
        return sentence;
    }
    let margins =
        outcomes.iter().map(|each| format!("{:.3}", each.record.last().probe.specificity));
    let margins = Vec::from_iter(margins).join(", ");
    format!("{sentence} Against the background that is then present, the CS adds {margins}.")
}

/// The scenario's own run under plain names, then each compared run under its prefix.
pub(super) fn all(setup: &TwoSiteExperiment, outcomes: &[Outcome], own: usize) -> Vec<Measure> {
    let key: &[&str] = match setup.protocol {
        Protocol::Acquisition => &["response", "specificity", "cortex_part", "nucleus_part"],
        Protocol::Spaced => &["mean_response", "cortex_part", "nucleus_part"],
        Protocol::Extinction => &["trained_response", "peak_response", "trials_to_loss"],
        Protocol::Retention => &["trained_response", "mean_response", "mean_specificity"],
        Protocol::Picture => &["picture_correlation", "cortex_drive", "nucleus_drive"],
        Protocol::Background => &["mean_climbing_fibre", "cortex_drive", "nucleus_drive"],
    };
    let of = |outcome: &Outcome| {
        let mut measures = of_run(&outcome.variant.experiment, &outcome.record);
        for measure in &mut measures {
            measure.label = format!("{} ({})", measure.label, outcome.variant.label);
        }
        measures
    };
    let mut measures = of(&outcomes[own]);
    measures.iter_mut().for_each(|measure| measure.key = key.contains(&measure.name.as_str()));
    for outcome in outcomes.iter().filter(|_| outcomes.len() > 1) {
        let prefixed = |measure: Measure| Measure {
            name: format!("{}_{}", outcome.variant.name, measure.name),
            ..measure
        };
        measures.extend(of(outcome).into_iter().map(prefixed));
    }
    measures
}

pub(super) fn at_end(record: &Record) -> Vec<Measure> {
    let values = Probe::NAMES.into_iter().zip(record.last().probe.values());
    let measure =
        |((name, label), value)| Measure::new(name, value, "", format!("{label} at the end"));
    values.map(measure).collect()
}

fn of_run(setup: &TwoSiteExperiment, record: &Record) -> Vec<Measure> {
    let mut measures = at_end(record);
    if matches!(setup.protocol, Protocol::Extinction | Protocol::Retention) {
        measures.extend(fate_of_memory(setup.step_name(), record));
    }
    if setup.protocol == Protocol::Picture {
        let value = record.last().correlation.ok_or("the weights are all the same".into());
        let label = "Correlation with the picture at the end";
        measures.push(Measure::or_missing("picture_correlation", value, "", label));
    }
    let (from, to) = setup.window();
    let probes = Probe::NAMES.into_iter().zip(record.window_probe);
    let means = probes.chain(Activity::NAMES.into_iter().zip(record.window_activity));
    measures.extend(means.map(|((name, label), value)| {
        let label = format!("{label}, mean of {}s {} to {to}", setup.step_name(), from + 1);
        Measure::new(format!("mean_{name}"), value, "", label)
    }));
    measures.extend(balances(setup).map(|Balance { site, cell, activity }| {
        let label = format!("The {} activity that holds the {site} still", cell.replace('_', "-"));
        let value = activity.ok_or(format!("the {site} does not learn, or has a band"));
        Measure::or_missing(format!("{site}_balance"), value, "", label)
    }));
    measures
}

pub(super) fn fate_of_memory(step: &str, record: &Record) -> [Measure; 4] {
    let responses = || record.probes.iter().map(|at| (at.step as f64, at.probe.response));
    let trained = record.probes[0].probe.response;
    let higher = |best: (f64, f64), next: (f64, f64)| if next.1 > best.1 { next } else { best };
    let (peak_step, peak) = responses().fold((0.0, trained), higher);
    let loss = match responses().find(|&(_, response)| response <= 0.0) {
        _ if trained <= 0.0 => Err("training left no response to lose".into()),
        Some((step, _)) => Ok(step),
        None => Err("the response stayed above 0".into()),
    };
    let units = format!("{step}s");
    [
        Measure::new("trained_response", trained, "", "Response R after training"),
        Measure::new("peak_response", peak, "", "Greatest R since training"),
        Measure::new(format!("{units}_to_peak"), peak_step, &units, "When R was greatest"),
        Measure::or_missing(format!("{units}_to_loss"), loss, &units, "When R first fell to 0"),
    ]
}
