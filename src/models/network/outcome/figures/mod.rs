//! The figures that suit an experiment, with the small tables that they are drawn from.

mod granules;
mod learning;
mod phases;
mod responses;
mod weights;

use super::{Run, View};
use crate::results::{Axis, Colour, Figure, Mark, Panel, Table};

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 8;

/// Tables that figures name.
type Tables = Vec<Table>;

pub(super) fn draw(
    run: Run,
    parallel_weights: &[f32],
    nucleus_weights: &[f64],
    tables: &mut Tables,
) -> Vec<Figure> {
    let mut figures = [
        phases::against_frequency(run, tables),
        learning::curves(run, tables),
        Some(responses::before_and_after(run, tables)),
        phases::side_by_side(run, tables),
        responses::stimulus(run, tables),
        Some(granules::activity(run, tables)),
        weights::at_end(run, parallel_weights, nucleus_weights, tables),
    ]
    .into_iter()
    .flatten()
    .collect::<Vec<_>>();
    if let Some(code) = granules::code(run, tables) {
        figures.insert(if run.has_learned() { figures.len() } else { 0 }, code);
    }
    figures
}

impl View<'_> {
    /// The same for a phase in every figure.
    fn colour(&self) -> Colour {
        Colour::Palette(self.run.ends().take_while(|view| view.index < self.index).count())
    }

    /// "train, cycles 291–300"
    fn title(&self) -> String {
        format!("{}, {}", self.stage.phase.name, self.cycles_in_words())
    }

    /// A panel over one cycle, with the CS and the US marked.
    fn over_cycle(&self, y: impl Into<Axis>) -> Panel {
        let label = format!("Time in the {} (ms)", self.run.plan.cycle_word());
        let panel = Panel::new(Axis::between(&label, 0.0, self.stage.input.period() as f64), y);
        let Some(eyeblink) = &self.stage.input.eyeblink else { return panel };
        let cs = eyeblink.cs();
        let us = |isi| Mark::Vertical { x: (cs.start + isi) as f64, label: "US".into() };
        let span = Mark::Span { from: cs.start as f64, to: cs.end as f64, label: "CS".into() };
        eyeblink.isis().iter().map(us).fold(panel.mark(span), Panel::mark)
    }
}

/// Adds a table unless another figure has, and gives its name.
fn keep(tables: &mut Tables, table: Table) -> String {
    let name = table.name.clone();
    if tables.iter().all(|kept| kept.name != name) {
        tables.push(table);
    }
    name
}

/// From 0 to a little above the highest value.
fn from_zero(label: &str, values: impl IntoIterator<Item = f64>) -> Axis {
    let highest = values.into_iter().fold(0.0, f64::max);
    Axis::between(label, 0.0, if highest > 0.0 { 1.1 * highest } else { 1.0 })
}

fn in_panels(figure: Figure, panels: impl IntoIterator<Item = Panel>) -> Figure {
    panels.into_iter().fold(figure, Figure::panel)
}
