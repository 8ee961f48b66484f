//! The learned eye-blink response, step by step.

use super::{Tables, from_zero, in_panels, keep};
use crate::circuit::Population;
use crate::models::network::outcome::{Run, View};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Style, Table};

/// The CS's onset is drawn in bins of this width, from `ONSET_MS.0` before it to `.1` after.
const FINE_BIN_MS: usize = 3;
const ONSET_MS: (usize, usize) = (30, 120);

pub(super) fn learned_response(run: Run, tables: &mut Tables) -> Option<Figure> {
    let trained = run.last();
    let found = trained.against_untrained().ok()?;
    let sides = [found.untrained, trained];
    let [before, after] = sides.map(|view| view.sliding_hz(&view.window.purkinje_steps));
    let y = from_zero("Purkinje rate (Hz)", before.iter().chain(&after).copied());
    let table = Table::new("learned_response", "The Purkinje rate in a sliding window")
        .with("time_ms", "ms", (0..after.len()).map(|time| time as f64))
        .with("change_hz", "Hz", after.iter().zip(&before).map(|(now, then)| now - then))
        .with("untrained_hz", "Hz", before)
        .with("trained_hz", "Hz", after);
    let (onset, peaks_hz) = onset(sides)?;
    let (table, onset) = (keep(tables, table), keep(tables, onset));

    let both = |panel: Panel, table: &str| {
        let line = |column| Layer::new(Style::Line, table, "time_ms", column);
        let untrained = format!("untrained, {}", found.untrained.cycles_in_words());
        panel
            .layer(line("untrained_hz").labelled(untrained).coloured(Colour::Neutral))
            .layer(line("trained_hz").labelled(trained.title()).coloured(trained.colour()))
    };
    let change = Layer::new(Style::Line, &table, "time_ms", "change_hz").coloured(trained.colour());
    let x = Axis::between("Time from CS onset (ms)", -(ONSET_MS.0 as f64), ONSET_MS.1 as f64);
    let panels = [
        both(trained.over_cycle(y), &table),
        trained
            .over_cycle("Change from untrained (Hz)")
            .layer(change)
            .mark(Mark::Horizontal { y: 0.0, label: String::new() }),
        both(Panel::new(x, from_zero("Purkinje rate (Hz)", peaks_hz)), &onset),
    ];
    let caption = format!(
        "The Purkinje cells' mean rate in a sliding window of {} ms, its change, and the CS's onset \
         in bins of {FINE_BIN_MS} ms. In {} {}. At the onset the rate peaks at {:.0} Hz untrained \
         and at {:.0} Hz in those trials.",
        run.plan.experiment.measures.eyeblink_bin_ms,
        trained.cycles_in_words(),
        found.in_words(),
        peaks_hz[0],
        peaks_hz[1],
    );
    Some(in_panels(Figure::new("learned_response", "What training changed", caption), panels))
}

/// With each side's highest rate.
fn onset(sides: [View; 2]) -> Option<(Table, [f64; 2])> {
    let (input, cells) =
        (&sides[1].stage.input, sides[1].run.plan.shape.cells(Population::Purkinje));
    let onset = input.eyeblink.as_ref()?.cs().start;
    let end = input.period().min(onset + ONSET_MS.1);
    let starts = (onset.saturating_sub(ONSET_MS.0)..end).step_by(FINE_BIN_MS);
    let bins = starts.map(|start| start..end.min(start + FINE_BIN_MS));
    let rates = sides.map(|view| {
        Vec::from_iter(bins.clone().map(|steps| view.window.purkinje_steps.rate_hz(cells, steps)))
    });
    let peaks_hz = rates.each_ref().map(|rates| rates.iter().copied().fold(0.0, f64::max));
    let [before, after] = rates;
    let table = Table::new("cs_onset", "The Purkinje rate round the CS's onset")
        .with("time_ms", "ms", bins.map(|bin| (bin.start + bin.end) as f64 / 2.0 - onset as f64))
        .with("untrained_hz", "Hz", before)
        .with("trained_hz", "Hz", after);
    Some((table, peaks_hz))
}
