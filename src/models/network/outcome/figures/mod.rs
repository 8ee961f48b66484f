//! The figures that suit an experiment, with the small tables that they are drawn from.

mod blink;
mod cells;
mod frequency;
mod granules;
pub(super) mod learning;
mod levels;
mod olive;
mod phases;
mod responses;
pub(super) mod weights;

use super::{Run, View};
use crate::results::{Axis, Colour, Figure, Mark, Panel, Table};

/// More curves than this cannot be told apart.
pub(super) const MOST_CURVES: usize = 12;

/// Tables that figures name.
pub(super) type Tables = Vec<Table>;

pub(super) fn draw(
    run: Run,
    parallel_weights: &[f32],
    nucleus_weights: &[f64],
    tables: &mut Tables,
) -> Vec<Figure> {
    // Where zones push and pull, or trials differ in kind, their mean response shows nothing.
    let main = run.last().stage;
    let learned = (main.input.turning.is_none() && !main.task.has_kinds()).then(|| {
        [
            levels::against_peak_rates(run, tables),
            frequency::gains(run, tables),
            blink::learned_response(run, tables),
            run.has_learned().then(|| learning::curves(run, tables)).flatten(),
            Some(responses::before_and_after(run, tables)),
            responses::through_training(run, tables),
            phases::side_by_side(run, tables),
            responses::stimulus(run, tables),
            olive::spikes(run, tables),
        ]
    });
    let granular = [
        granules::code(run, tables),
        Some(granules::activity(run, tables)),
        cells::sequence(run, tables),
        cells::rasters(run, tables),
    ];
    let weights = [
        weights::over_cycle(run, tables),
        weights::at_end(run, parallel_weights, nucleus_weights, tables),
    ];
    let mut figures = Vec::from_iter(learned.into_iter().flatten().flatten());
    let leads = granular[0].is_some() && !run.has_learned();
    let place = if leads { 0 } else { figures.len() };
    figures.splice(place..place, granular.into_iter().flatten());
    figures.extend(weights.into_iter().flatten());
    figures
}

impl<'a> Run<'a> {
    /// The last cycles of each phase that has a stimulus.
    fn stimulated(self) -> impl Iterator<Item = View<'a>> {
        self.ends().filter(|view| !view.stage.input.is_rest)
    }
}

impl View<'_> {
    /// The same for a phase in every figure, and no other's.
    fn colour(&self) -> Colour {
        let rank = self.run.stimulated().take_while(|view| view.index < self.index).count();
        Colour::nth(rank, self.run.stimulated().count())
    }

    /// "train, cycles 291–300"
    pub(super) fn title(&self) -> String {
        format!("{}, {}", self.label(), self.cycles_in_words())
    }

    /// A figure's title, with the number of its like in the paper if the stimulus is a sine.
    fn titled_after(&self, title: &str, number: &str) -> String {
        match self.stage.input.harmonics == [1] && self.stage.task.inputs.is_empty() {
            true => format!("{title} (Yamazaki & Nagao, {number})"),
            false => title.into(),
        }
    }

    /// A panel over one cycle, with the CS and the US marked.
    pub(super) fn over_cycle(&self, y: impl Into<Axis>) -> Panel {
        let label = format!("Time in the {} (ms)", self.run.plan.cycle_word());
        let panel = Panel::new(Axis::between(&label, 0.0, self.stage.input.period() as f64), y);
        let lights = self.stage.task.kinds.iter().filter(|_| !self.stage.task.has_kinds());
        let lights = lights.flat_map(|kind| &kind.lights).map(|light| Mark::Span {
            from: light.times.start as f64,
            to: light.times.end as f64,
            label: light.word().into(),
        });
        let panel = lights.fold(panel, Panel::mark);
        let Some(eyeblink) = &self.stage.input.eyeblink else { return panel };
        let cs = eyeblink.cs();
        let us = |&isi| Mark::Vertical { x: cs.start as f64 + isi as f64, label: "US".into() };
        let span = Mark::Span { from: cs.start as f64, to: cs.end as f64, label: "CS".into() };
        eyeblink.isis().iter().map(us).fold(panel.mark(span), Panel::mark)
    }
}

/// Adds a table unless another figure has, and gives its name.
pub(super) fn keep(tables: &mut Tables, table: Table) -> String {
    let name = table.name.clone();
    if tables.iter().all(|kept| kept.name != name) {
        tables.push(table);
    }
    name
}

/// From 0 to a little above the highest value.
pub(super) fn from_zero(label: &str, values: impl IntoIterator<Item = f64>) -> Axis {
    let highest = values.into_iter().fold(0.0, f64::max);
    Axis::between(label, 0.0, if highest > 0.0 { 1.1 * highest } else { 1.0 })
}

pub(super) fn in_panels(figure: Figure, panels: impl IntoIterator<Item = Panel>) -> Figure {
    panels.into_iter().fold(figure, Figure::panel)
}
