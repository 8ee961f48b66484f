//! Where the learned gain resides, from probes with and without the cortex's learning.

mod figure;
mod reference;

use std::ops::Range;

use super::Run;
use crate::models::network::measures::Wave;
use crate::models::network::protocol::Site;
use crate::results::{Measure, Results};
use crate::text::{HOUR_MS, MINUTE_MS, readable_number, time_in_words};

/// Two probes, one straight after the other.
struct Split {
    /// The start of the earlier one.
    time_ms: u64,
    gain: f64,
    gain_without_cortex: f64,
}

impl Split {
    fn cortical_share(&self) -> f64 {
        self.gain - self.gain_without_cortex
    }

    fn nuclear_share(&self) -> f64 {
        self.gain_without_cortex - 1.0
    }

    fn measures(&self, prefix: &str, when: &str) -> [Measure; 3] {
        [
            ("gain", self.gain, "Gain"),
            ("cortical_share", self.cortical_share(), "Gain that the cortex adds"),
            ("nuclear_share", self.nuclear_share(), "Gain that the nucleus holds"),
        ]
        .map(|(name, value, label)| {
            Measure::new(format!("{prefix}_{name}"), value, "", format!("{label} {when}")).key()
        })
    }

    fn in_words(&self) -> String {
        let (cortex, nucleus) = (self.cortical_share(), self.nuclear_share());
        format!("{:.2} (cortex {cortex:+.2}, nucleus {nucleus:+.2})", self.gain)
    }
}

/// None unless the run has two such pairs, one of them after its training.
pub(super) fn of(run: Run) -> Option<Results> {
    let (splits, sessions) = (splits(run), sessions(run));
    let trained_at = sessions.last().map_or(0, |times| times.end);
    let trained = splits.iter().find(|split| split.time_ms >= trained_at)?;
    let retained = splits.last().filter(|_| splits.len() > 1)?;

    let delay_ms = retained.time_ms - trained.time_ms;
    let delay_min = delay_ms as f64 / MINUTE_MS as f64;
    let (opening, when) = match sessions.is_empty() {
        true => ("Without training the gain starts at", "at the first probe"),
        false => ("After training the gain is", "after training"),
    };
    let mut headline = format!("{opening} {}", trained.in_words());
    if delay_ms > 0 {
        let delay = match delay_ms < 2 * HOUR_MS {
            true => format!("{} minutes", readable_number(delay_min)),
            false => time_in_words(delay_ms as f64),
        };
        headline += &format!("; {delay} later it is {}", retained.in_words());
    }
    let mut measures =
        [trained.measures("trained", when), retained.measures("retained", "at the last probe")]
            .concat();
    measures.push(Measure::new("retention_min", delay_min, "min", "Time between those probes"));
    if reference::applies_to(run.plan) {
        let gains = [trained, retained].map(|split| reference::gain_at(run.plan, split.time_ms));
        headline += &format!(". The reference model has {:.2} and {:.2}", gains[0], gains[1]);
        let names = [("trained", when), ("retained", "at the last probe")];
        measures.extend(names.into_iter().zip(gains).map(|((name, when), gain)| {
            let label = format!("Gain of the reference model {when}");
            Measure::new(format!("reference_{name}_gain"), gain, "", label)
        }));
    }
    let mut results = Results { headline: headline + ".", measures, ..Results::default() };
    figure::draw(run, &splits, &mut results);
    Some(results)
}

/// Of a run that has not finished.
pub(super) fn so_far(run: Run, results: &mut Results) {
    let splits = splits(run);
    if let Some(latest) = splits.last() {
        results.headline += &format!(" The latest probes found a gain of {}.", latest.in_words());
        results.measures.extend(latest.measures("probed", "at the latest probe"));
        figure::draw(run, &splits, results);
    }
}

/// Each visit's stage, cycles and times.
fn timed_visits(run: Run) -> impl Iterator<Item = (usize, Range<usize>, Range<u64>)> {
    run.plan.visits().scan(0, move |end_ms, (index, cycles)| {
        let start_ms = *end_ms;
        *end_ms += run.plan.stages[index].visit_ms();
        Some((index, cycles, start_ms..*end_ms))
    })
}

fn sessions(run: Run) -> Vec<Range<u64>> {
    let taught = timed_visits(run).filter(|visit| run.plan.stages[visit.0].is_taught());
    taught.map(|(.., times)| times).collect()
}

/// The pairs of probes so far that have the main phase's stimulus. All share one divisor.
fn splits(run: Run) -> Vec<Split> {
    let (stages, main) = (&run.plan.stages, run.last());
    let is_probe_without = |index: usize, sites: &[Site]| {
        stages[index].is_probe_without(sites) && stages[index].fingerprint == main.stage.fingerprint
    };
    let pairs = timed_visits(run).zip(timed_visits(run).skip(1));
    let done = pairs.take_while(|(_, second)| second.1.end <= run.observed.cycles.len());
    let mut untrained = None;
    let splits = done.filter_map(|(first, second)| {
        let (intact, aside) = [(&first, &second), (&second, &first)]
            .into_iter()
            .find(|(a, b)| is_probe_without(a.0, &[]) && is_probe_without(b.0, &[Site::Cortex]))?;
        let untrained = *untrained.get_or_insert(run.end_of(intact.0).untrained(0).ok()?);
        let gain = |(index, cycles, _): &(usize, Range<usize>, _)| {
            let latest = run.observed.cycles[cycles.clone()].iter().rev();
            let window = latest.take(stages[*index].phase.average_cycles as usize);
            Wave::mean(&Vec::from_iter(window.map(|c| c.nucleus))).amplitude()
                / untrained.amplitude()
        };
        Some(Split { time_ms: first.2.start, gain: gain(intact), gain_without_cortex: gain(aside) })
    });
    splits.collect()
}
