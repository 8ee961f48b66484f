//! Where the learned gain resides, from probes with and without the cortex's learning.

use std::ops::Range;

use super::Run;
use crate::models::network::measures::Wave;
use crate::models::network::protocol::Site;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

const MS_PER_MIN: f64 = 60_000.0;
/// More sessions than this are not shaded.
const MOST_SPANS: usize = 40;

/// Two probes, one straight after the other.
struct Split {
    /// The first cycle of the earlier one.
    cycle: usize,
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
    let splits = splits(run);
    let sessions = run.plan.visits().filter(|visit| run.plan.stages[visit.0].is_taught());
    let sessions: Vec<Range<usize>> = sessions.map(|(_, cycles)| cycles).collect();
    let trained_at = sessions.last().map_or(0, |cycles| cycles.end);
    let trained = splits.iter().find(|split| split.cycle >= trained_at)?;
    let retained = splits.last().filter(|_| splits.len() > 1)?;

    let periods = run.observed.cycles.iter().map(|c| run.plan.stages[c.stage].input.period());
    let mut starts_min = vec![0.0];
    starts_min.extend(periods.scan(0, |sum_ms, period| {
        *sum_ms += period;
        Some(*sum_ms as f64 / MS_PER_MIN)
    }));
    let delay_min = starts_min[retained.cycle] - starts_min[trained.cycle];
    let mut headline = format!("After training the gain is {}", trained.in_words());
    if delay_min > 0.0 {
        let delay = readable_number(delay_min);
        headline += &format!("; {delay} minutes later it is {}", retained.in_words());
    }
    let mut measures = [
        trained.measures("trained", "after training"),
        retained.measures("retained", "at the last probe"),
    ]
    .concat();
    measures.push(Measure::new("retention_min", delay_min, "min", "Time between those probes"));

    let column = |value: fn(&Split) -> f64| splits.iter().map(value);
    let table = Table::new("shares", "A row for each pair of probes, with and without the cortex")
        .with("time_min", "min", splits.iter().map(|split| starts_min[split.cycle]))
        .with("gain", "", column(|split| split.gain))
        .with("gain_without_cortex", "", column(|split| split.gain_without_cortex))
        .with("learned_gain", "", column(|split| split.gain - 1.0))
        .with("cortical_share", "", column(Split::cortical_share))
        .with("nuclear_share", "", column(Split::nuclear_share));
    let figures = vec![figure(&sessions, &starts_min)];
    Some(Results { headline: headline + ".", measures, tables: vec![table], figures })
}

/// The pairs of probes that have the main phase's stimulus. All share one divisor.
fn splits(run: Run) -> Vec<Split> {
    let (stages, main) = (&run.plan.stages, run.last());
    let is_probe_without = |index: usize, sites: &[Site]| {
        stages[index].is_probe_without(sites) && stages[index].fingerprint == main.stage.fingerprint
    };
    let pairs = run.plan.visits().zip(run.plan.visits().skip(1));
    let mut untrained = None;
    let splits = pairs.filter_map(|(first, second)| {
        let (intact, aside) = [(&first, &second), (&second, &first)]
            .into_iter()
            .find(|(a, b)| is_probe_without(a.0, &[]) && is_probe_without(b.0, &[Site::Cortex]))?;
        let untrained = *untrained.get_or_insert(run.end_of(intact.0).untrained(0).ok()?);
        let gain = |(index, cycles): &(usize, Range<usize>)| {
            let latest = run.observed.cycles[cycles.clone()].iter().rev();
            let window = latest.take(stages[*index].phase.average_cycles as usize);
            Wave::mean(&Vec::from_iter(window.map(|c| c.nucleus))).amplitude()
                / untrained.amplitude()
        };
        Some(Split { cycle: first.1.start, gain: gain(intact), gain_without_cortex: gain(aside) })
    });
    splits.collect()
}

fn figure(sessions: &[Range<usize>], starts_min: &[f64]) -> Figure {
    let line = |column, label, colour| {
        Layer::new(Style::Points, "shares", "time_min", column).labelled(label).coloured(colour)
    };
    let x = Axis::between("Time (min)", 0.0, starts_min[starts_min.len() - 1]);
    let mut panel = Panel::new(x, "Gain above 1")
        .layer(line("learned_gain", "whole", Colour::Neutral))
        .layer(line("cortical_share", "cortex", Colour::Palette(0)))
        .layer(line("nuclear_share", "nucleus", Colour::Palette(1)))
        .mark(Mark::Horizontal { y: 0.0, label: String::new() });
    if sessions.len() <= MOST_SPANS {
        panel.marks.extend(sessions.iter().map(|cycles| Mark::Span {
            from: starts_min[cycles.start],
            to: starts_min[cycles.end],
            label: String::new(),
        }));
    }
    let caption = "Each time has a pair of probes; the gain is not measured between them. The \
                   nucleus's share is the gain above 1 with the cortex's learning set aside, and \
                   the cortex's is the rest. Training is shaded.";
    Figure::new("shares", "Where the memory resides", caption).panel(panel).averaged_in_sweeps()
}
