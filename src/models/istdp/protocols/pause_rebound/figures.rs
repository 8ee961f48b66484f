//! The figures of the pause-rebound protocol.

use super::{Pattern, PauseRebound, SEQUENCE};
use crate::models::istdp::course::Course;
use crate::models::istdp::drawing::{percent_change, weight_panel};
use crate::models::istdp::kernel::MS_PER_S;
use crate::models::istdp::rule::Rule;
use crate::models::istdp::slices;
use crate::numerics::evenly;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Results, Style, Table};
use crate::text::name_in_words;

impl PauseRebound {
    /// One pattern's column of a table, in the pattern's colour.
    fn line(&self, index: usize, table: &str, x: &str, quantity: &str) -> Layer {
        let column = format!("{}_{quantity}", self.patterns[index].name);
        Layer::new(Style::Line, table, x, &column).coloured(Colour::nth(index, self.patterns.len()))
    }

    pub(super) fn add_courses(&self, results: &mut Results, rule: &Rule, courses: &[Course]) {
        let mut table = Table::new("course", "Each pattern's weight, and w₀ + β·D, against time");
        table = table.with("time_s", "s", self.span(1).times_s());
        let mut weight = weight_panel(rule, courses);
        let mut linear = Panel::new("Time (s)", "w₀ + β·D").titled("Without saturation");
        let unsaturated = |sum| rule.weight.initial + rule.weight.learning_rate_s * sum;
        for (index, (Pattern { name, .. }, course)) in self.patterns.iter().zip(courses).enumerate()
        {
            table = table.with(format!("{name}_weight"), "", course.weights.clone());
            table =
                table.with(format!("{name}_linear"), "", course.pair_sums.iter().map(unsaturated));
            weight = weight.layer(
                self.line(index, "course", "time_s", "weight").labelled(name_in_words(name)),
            );
            linear = linear.layer(
                self.line(index, "course", "time_s", "linear").labelled(name_in_words(name)),
            );
        }
        let caption = "The weight while each pattern is presented over and over.";
        let figure = Figure::new("course", "The weight under each pattern", caption);
        results.tables.push(table);
        results.figures.push(match rule.weight.saturating {
            true => figure.panel(weight.titled("Saturating")).panel(linear).per_row(2),
            false => figure.panel(weight),
        });
    }

    pub(super) fn add_patterns(&self, results: &mut Results) {
        let ends = self.patterns.iter().flat_map(|pattern| &pattern.pulses).map(|p| p.to_ms);
        let last_ms = ends.fold(self.train_ms, f64::max);
        let times = evenly(-0.05 * last_ms, 1.05 * last_ms, 441);
        let mut table = Table::new("patterns", "Each pattern's level in one presentation");
        table = table.with("time_ms", "ms", times.clone());
        let train = Mark::Span { from: 0.0, to: self.train_ms, label: "vestibular train".into() };
        let caption = "A positive level hyperpolarises the cell, as more Purkinje firing would.";
        let mut figure = Figure::new("patterns", "One presentation of each pattern", caption);
        for (index, pattern) in self.patterns.iter().enumerate() {
            let levels = times.clone().map(|ms| pattern.level_at(ms));
            table = table.with(format!("{}_level", pattern.name), "", levels);
            let panel = Panel::new("Time (ms)", "Level")
                .titled(name_in_words(&pattern.name))
                .mark(train.clone());
            figure = figure.panel(panel.layer(self.line(index, "patterns", "time_ms", "level")));
        }
        results.tables.push(table);
        results.figures.push(figure.per_row(3));
    }

    pub(super) fn add_slices(&self, results: &mut Results, rule: &Rule, courses: &[Course]) {
        let percent = |course: &Course| percent_change(rule, course.weight()).unwrap_or(f64::NAN);
        results.tables.push(
            Table::new("changes", "The change that each pattern makes, in the scenario's order")
                .with("pattern", "", (0..courses.len()).map(|index| index as f64))
                .with("change_percent", "%", courses.iter().map(percent)),
        );
        let names = self.patterns.iter().map(|pattern| name_in_words(&pattern.name)).collect();
        let bars = Layer::new(Style::Bars, "changes", "pattern", "change_percent");
        let panel = Panel::new(Axis::categories("Pattern", names), "Change (%)")
            .layer(bars.labelled("Model").coloured(Colour::Palette(0)));
        let place = |name: &&str| self.place_of(name).map(|index| index as f64);
        let panel =
            slices::draw(slices::PAUSE_REBOUND, ("pattern", ""), place, panel, &mut results.tables);
        let caption = "Slice data are the lasting change of the EPSC under the paper's patterns \
                       (mean ± SEM); results given only as not significant are drawn at 0.";
        results.figures.push(Figure::new("slices", "Model and slices", caption).panel(panel));
    }

    pub(super) fn add_sequence(&self, results: &mut Results, rule: &Rule, course: Course) {
        let line = Layer::new(Style::Line, SEQUENCE, "time_s", "weight");
        let mut panel = weight_panel(rule, [&course]).layer(line);
        for (index, name) in self.sequence.iter().enumerate() {
            let x = self.span(index).to_ms / MS_PER_S;
            panel = panel.mark(Mark::Vertical { x, label: name_in_words(name) });
        }
        results.tables.push(
            Table::new(SEQUENCE, "The weight through the sequence of patterns")
                .with("time_s", "s", self.span(self.sequence.len()).times_s())
                .with("weight", "", course.weights),
        );
        let caption = "The weight of one synapse that is given the patterns in turn.";
        results.figures.push(Figure::new(SEQUENCE, self.sequence_title(), caption).panel(panel));
    }
}
