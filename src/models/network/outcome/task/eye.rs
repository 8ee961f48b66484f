//! The eye against the head, under the stimulus `vor`.

use super::{MOST_POINTS, add_measures, generalisation};
use crate::models::network::measures::{Profile, TaskCycle, Wave, Zones};
use crate::models::network::outcome::figures::{MOST_CURVES, Tables, in_panels, keep};
use crate::models::network::outcome::{Run, View};
use crate::models::network::protocol::Vor;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Measure, Panel, Results, Style, Table};
use crate::text::readable_number;

impl<'a> View<'a> {
    pub(super) fn vor(&self) -> Option<&'a Vor> {
        self.stage.input.turning.as_ref().map(|turning| &turning.keys)
    }

    pub(super) fn eye(self, kept: &'a Zones) -> Wave {
        mean_eye(&self.window_cycles(kept))
    }

    pub(super) fn untrained_eye(self, kept: &'a Zones) -> Result<Wave, String> {
        self.baseline(kept).map(|(_, cycles)| mean_eye(&cycles))
    }

    pub(super) fn head_hz(&self) -> f64 {
        1000.0 / self.stage.input.period() as f64
    }
}

fn mean_eye(cycles: &[&TaskCycle]) -> Wave {
    Wave::mean(&Vec::from_iter(cycles.iter().map(|cycle| cycle.eye)))
}

fn wrapped(angle_deg: f64) -> f64 {
    (angle_deg + 180.0).rem_euclid(360.0) - 180.0
}

/// From −90 to 270, with a reversal as a lag of 180.
fn target_lag_deg(keys: &Vor) -> f64 {
    let lag = keys.target_lag_deg + if keys.target_gain < 0.0 { 180.0 } else { 0.0 };
    (lag + 90.0).rem_euclid(360.0) - 90.0
}

pub(super) fn add(run: Run, kept: &Zones, results: &mut Results) {
    add_measures(run, results, |view, prefix| measures(view, prefix, kept).unwrap_or_default());
    results.headline = headline(run.last(), kept).unwrap_or_default();
    let tables = &mut results.tables;
    let figures = [
        generalisation::figure(run, kept, tables),
        before_and_after(run.last(), kept, tables),
        over_training(run, kept, tables),
    ];
    results.figures.extend(figures.into_iter().flatten());
}

fn measures(view: View, prefix: &str, kept: &Zones) -> Option<Vec<Measure>> {
    let (keys, eye, untrained) = (view.vor()?, view.eye(kept), view.untrained_eye(kept));
    let lag = |wave: Wave| match wave.amplitude() > 0.0 {
        true => Ok(wrapped(wave.lag_deg())),
        false => Err(String::from("the eye did not move")),
    };
    let error = lag(eye).map(|lag| wrapped(lag - target_lag_deg(keys)));
    let now = vec![
        Measure::new("eye_gain", eye.amplitude(), "", "Gain of the eye").key(),
        Measure::or_missing("eye_lag_deg", lag(eye), "deg", "Lag of the eye behind the head").key(),
        Measure::or_missing("eye_lag_error_deg", error, "deg", "Lag of the eye behind its target"),
    ];
    let (gain, lag) = (untrained.clone().map(Wave::amplitude), untrained.and_then(lag));
    let before = vec![
        Measure::or_missing("untrained_eye_gain", gain, "", "Gain of the untrained eye").key(),
        Measure::or_missing("untrained_eye_lag_deg", lag, "deg", "Lag of the untrained eye"),
    ];
    let baseline = view.baseline(kept).map_or(view, |(baseline, _)| baseline);
    Some([view.described(prefix, now), baseline.described(prefix, before)].concat())
}

fn headline(view: View, kept: &Zones) -> Option<String> {
    let (keys, eye) = (view.vor()?, view.eye(kept));
    let target = match view.stage.is_taught() && !keys.dark {
        true => format!(" for a target of {}", keys.target_gain),
        false => String::new(),
    };
    let untrained = view.untrained_eye(kept).map(|wave| {
        format!(" Untrained, it has {:.2} and {:.0}°.", wave.amplitude(), wrapped(wave.lag_deg()))
    });
    Some(format!(
        "In {} the eye has a gain of {:.2}{target}, and a lag of {:.0}° at {} Hz.{}",
        view.cycles_in_words(),
        eye.amplitude(),
        wrapped(eye.lag_deg()),
        readable_number(view.head_hz()),
        untrained.unwrap_or_default(),
    ))
}

fn before_and_after(last: View, kept: &Zones, tables: &mut Tables) -> Option<Figure> {
    let (turning, bins) = (last.stage.input.turning.as_ref()?, &last.stage.bins);
    let head = Vec::from_iter(turning.head.iter().map(|head| head[0]));
    let before = last.baseline(kept).map_or(View { window: &last.record.first, ..last }, |b| b.0);
    let sides = [("before", before, &kept.first), ("after", last, &kept.last)];
    let eyes = sides.map(|(_, view, profiles)| {
        Vec::from_iter(Profile::pooled(&profiles[view.index]).eye(view.stage))
    });
    let all = eyes.iter().flatten().chain(&turning.target).chain(&head);
    let reach = 1.1 * all.fold(0.0, |most: f64, velocity| most.max(velocity.abs()));
    let panels = sides.into_iter().zip(eyes).map(|((which, view, _), eye)| {
        let table = Table::new(format!("vor_{which}"), format!("Velocities in {}", view.title()))
            .with("time_ms", "ms", bins.centres_ms())
            .with("head", "", bins.means(&head))
            .with("target", "", bins.means(&turning.target))
            .with("eye", "", eye);
        let table = keep(tables, table);
        let line = |style, column, colour| {
            Layer::new(style, &table, "time_ms", column).labelled(column).coloured(colour)
        };
        view.over_cycle(Axis::between("Velocity (head's peak = 1)", -reach, reach))
            .titled(view.title())
            .layer(line(Style::Line, "head", Colour::Neutral))
            .layer(line(Style::Dashed, "target", Colour::Palette(1)))
            .layer(line(Style::LineAndPoints, "eye", Colour::Palette(0)))
    });
    let caption = "The eye's mean velocity, signed so that a gain of 1 matches the head. At the \
                   target the image would stand still.";
    let figure = Figure::new("eye", "The eye against the head, before and after", caption);
    Some(in_panels(figure.per_row(2), panels))
}

pub(super) fn over_training(run: Run, kept: &Zones, tables: &mut Tables) -> Option<Figure> {
    let views = run.ends().filter(|view| view.vor().is_some() && view.stage.phase.learn);
    let views = Vec::from_iter(views.take(MOST_CURVES));
    views.first()?;
    let x = Axis::between(
        "Cycles of training",
        0.0,
        views.iter().map(|v| v.stage.cycles).max()? as f64,
    );
    let mut panels =
        [Panel::new(x.clone(), "Gain of the eye"), Panel::new(x, "Lag of the eye (deg)")];
    for (rank, view) in views.iter().enumerate() {
        let cycles = Vec::from_iter(view.task_cycles(kept).map(|(_, cycle)| cycle));
        let stride = cycles.len().div_ceil(MOST_POINTS);
        let window = view.stage.last_window().count().max(stride).min(cycles.len());
        let mut ends = Vec::from_iter((window..=cycles.len()).rev().step_by(stride));
        ends.reverse();
        let waves = Vec::from_iter(ends.iter().map(|&end| mean_eye(&cycles[end - window..end])));
        let about = format!("The eye in the phase {}, over {window} cycles", view.stage.phase.name);
        let table = Table::new(format!("vor_learning_{}", view.stage.prefix), about)
            .with("cycle", "", ends.iter().map(|&end| end as f64))
            .with("eye_gain", "", waves.iter().map(|wave| wave.amplitude()))
            .with("eye_lag_deg", "deg", waves.iter().map(|wave| wave.lag_deg()));
        let (table, keys) = (keep(tables, table), view.vor()?);
        let curves = [("eye_gain", keys.target_gain.abs()), ("eye_lag_deg", target_lag_deg(keys))];
        for (panel, (column, y)) in panels.iter_mut().zip(curves) {
            let style = if ends.len() > 1 { Style::Line } else { Style::Points };
            let line = Layer::new(style, &table, "cycle", column);
            let label = if views.len() > 1 { view.label() } else { String::new() };
            panel.layers.push(line.labelled(label).coloured(Colour::nth(rank, views.len())));
            let target = Mark::Horizontal { y, label: "target".into() };
            if !keys.dark && !panel.marks.contains(&target) {
                panel.marks.push(target);
            }
        }
    }
    let caption = "The sine that fits the eye's velocity over a phase's latest cycles. The lag runs \
                   from −90° to 270°, and a reversal is 180°.";
    let figure = Figure::new("eye_learning", "Gain and phase over training", caption);
    Some(in_panels(figure.per_row(2), panels))
}
