//! The table and the figure of the gain's shares over time.

use super::{Split, reference, sessions};
use crate::models::network::outcome::Run;
use crate::models::network::outcome::figures::in_panels;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Results, Style, Table};
use crate::text::{DAY_MS, HOUR_MS, MINUTE_MS};

/// More sessions than this are not shaded.
const MOST_SPANS: usize = 40;
const CORTEX: Colour = Colour::Palette(0);
const NUCLEUS: Colour = Colour::Palette(1);
const NETWORK: Colour = Colour::Palette(2);

/// A unit of time, and the name of the column that is in it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Clock {
    pub column: &'static str,
    pub unit: &'static str,
    unit_ms: u64,
}

impl Clock {
    const MINUTES: Self = Self { column: "time_min", unit: "min", unit_ms: MINUTE_MS };

    fn for_run_of(ms: u64) -> Self {
        match ms {
            ms if ms >= 2 * DAY_MS => Self { column: "time_days", unit: "days", unit_ms: DAY_MS },
            ms if ms >= 6 * HOUR_MS => Self { column: "time_h", unit: "h", unit_ms: HOUR_MS },
            _ => Self::MINUTES,
        }
    }

    pub fn reads(self, ms: u64) -> f64 {
        ms as f64 / self.unit_ms as f64
    }
}

pub(super) fn draw(run: Run, splits: &[Split], results: &mut Results) {
    let clock = Clock::for_run_of(run.plan.steps());
    results.tables.push(table(splits, clock));

    let sessions = Some(sessions(run)).filter(|all| all.len() <= MOST_SPANS).unwrap_or_default();
    let panel = |y: &str, level: f64| {
        let end = 1.01 * clock.reads(run.plan.steps());
        let x = Axis::between(&format!("Time ({})", clock.unit), 0.0, end);
        let shaded = sessions.iter().map(|times| Mark::Span {
            from: clock.reads(times.start),
            to: clock.reads(times.end),
            label: String::new(),
        });
        shaded
            .fold(Panel::new(x, y), Panel::mark)
            .mark(Mark::Horizontal { y: level, label: String::new() })
    };
    let layer = |style, table, column, label, colour| {
        Layer::new(style, table, clock.column, column).labelled(label).coloured(colour)
    };
    let probed = |column, label, colour| layer(Style::Points, "shares", column, label, colour);
    let modelled = |column, label, colour| layer(Style::Dashed, "reference", column, label, colour);
    let parts = |behind: Vec<Layer>| {
        let shares = [
            probed("cortical_share", "cortex", CORTEX),
            probed("nuclear_share", "nucleus", NUCLEUS),
        ];
        behind.into_iter().chain(shares).fold(panel("Gain above 1", 0.0), Panel::layer)
    };

    let has_reference = reference::applies_to(run.plan);
    let (title, panels) = if has_reference {
        results.tables.push(reference::table(run.plan, clock));
        let whole = panel("Gain", 1.0)
            .layer(modelled("gain", "reference model", Colour::Neutral))
            .layer(probed("gain", "network", NETWORK));
        let modelled_parts = vec![
            modelled("cortical_share", "reference's cortex", CORTEX),
            modelled("nuclear_share", "reference's nucleus", NUCLEUS),
        ];
        ("The gain over time, and where it resides", vec![whole, parts(modelled_parts)])
    } else {
        let whole = probed("learned_gain", "whole", Colour::Neutral);
        ("Where the memory resides", vec![parts(vec![whole])])
    };
    let figure = Figure::new("shares", title, caption(!sessions.is_empty(), has_reference));
    results.figures.push(in_panels(figure, panels).averaged_in_sweeps());
}

fn table(splits: &[Split], clock: Clock) -> Table {
    let times = |clock: Clock| splits.iter().map(move |split| clock.reads(split.time_ms));
    let column = |value: fn(&Split) -> f64| splits.iter().map(value);
    let table = Table::new("shares", "A row for each pair of probes, with and without the cortex")
        .with(Clock::MINUTES.column, Clock::MINUTES.unit, times(Clock::MINUTES))
        .with("gain", "", column(|split| split.gain))
        .with("gain_without_cortex", "", column(|split| split.gain_without_cortex))
        .with("learned_gain", "", column(|split| split.gain - 1.0))
        .with("cortical_share", "", column(Split::cortical_share))
        .with("nuclear_share", "", column(Split::nuclear_share));
    if clock == Clock::MINUTES { table } else { table.with(clock.column, clock.unit, times(clock)) }
}

fn caption(is_shaded: bool, has_reference: bool) -> String {
    let mut caption = String::from(
        "Each time has a pair of probes; the gain is not measured between them. The nucleus's \
         share is the gain above 1 with the cortex's learning set aside, and the cortex's is the \
         rest.",
    );
    if is_shaded {
        caption += " Training is shaded.";
    }
    if has_reference {
        caption += " Dots are the network's probes. Dashed lines are the rate model of Yamazaki et \
                    al. (2015) under the same schedule, over its untrained gain.";
    }
    caption
}
