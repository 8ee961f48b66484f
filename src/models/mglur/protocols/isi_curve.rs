//! The depth of the learned pause against the ISI (Fig 13).

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{MglurExperiment, POTENTIAL, TIME, Trace};
use crate::error::{BadKey, Result};
use crate::experiment::Context;
use crate::experiment::Tally;
use crate::models::mglur::Cell;
use crate::numerics::{Pause, ascending};
use crate::results::{Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::{number_in_name, readable_number};

/// The protocol `isi_curve`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// An untrained cell is paired at each of these, then probed once.
    #[schemars(length(min = 1, max = 100), inner(range(min = -1000, max = 1000)))]
    isis_s: Vec<f64>,
    /// Depths are divided by the depth at this ISI.
    #[schemars(range(min = 0, max = 1000))]
    reference_isi_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let isis_s = vec![0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0];
        Self { isis_s, reference_isi_s: 0.25 }
    }
}

struct Point {
    isi_s: f64,
    depth_mv: f64,
    pause: Option<Pause>,
    drawn: Trace,
}

pub(super) fn check(experiment: &MglurExperiment) -> Result<(), BadKey> {
    let settings = &experiment.isi_curve;
    experiment.check_isi("isi_curve.reference_isi_s", settings.reference_isi_s)?;
    settings.isis_s.iter().try_for_each(|&isi_s| experiment.check_isi("isi_curve.isis_s", isi_s))
}

pub(super) fn run(experiment: &MglurExperiment, context: &Context) -> Result<Results> {
    let settings = &experiment.isi_curve;
    let isis_s = ascending(settings.isis_s.iter().chain([&settings.reference_isi_s]));
    let keep_going = || context.keep_going();
    let tally = Tally::new(context, isis_s.len() * (experiment.pairings + 1), "trial");
    let untrained = Cell::new(&experiment.cell, &keep_going)?;
    let points = isis_s.par_iter().map(|&isi_s| {
        let (cell, pairing) = (untrained.clone(), experiment.pairing(isi_s));
        let probe =
            cell.train_and_probe(&pairing, experiment.pairings, &keep_going, &|| tally.add(1))?;
        let potential = probe.potential_mv;
        let (depth_mv, pause) = (experiment.depth_mv(&potential), potential.pause(0.0..f64::MAX));
        Ok(Point { isi_s, depth_mv, pause, drawn: potential.thinned() })
    });
    let points = points.collect::<Result<Vec<_>>>()?;
    let reference = &points[isis_s.partition_point(|&isi_s| isi_s < settings.reference_isi_s)];
    let dips = points.iter().filter(|point| point.pause.is_some());
    let best = dips.max_by(|a, b| a.depth_mv.total_cmp(&b.depth_mv));
    let headline = best.map_or("No ISI teaches a dip.".into(), |best| {
        let depth = readable_number(best.depth_mv);
        format!("The dip is deepest, {depth} mV, after training at an ISI of {} s.", best.isi_s)
    });
    Ok(Results {
        headline,
        measures: measures(&points, reference, best),
        tables: tables(&points, reference),
        figures: figures(&points),
    })
}

impl Point {
    fn relative_to(&self, reference: &Self) -> Result<f64, String> {
        let ratio = reference.pause.map(|_| self.depth_mv / reference.depth_mv);
        ratio.ok_or_else(|| "the reference ISI teaches no dip".into())
    }

    fn name(&self) -> String {
        format!("isi_{}", number_in_name(self.isi_s))
    }
}

fn measures(points: &[Point], reference: &Point, best: Option<&Point>) -> Vec<Measure> {
    let best = best.map(|point| point.isi_s).ok_or_else(|| "no ISI teaches a dip".into());
    let mut measures = vec![
        Measure::or_missing("best_isi_s", best, "s", "ISI with the deepest dip").key(),
        Measure::new("reference_depth_mv", reference.depth_mv, "mV", "Depth at the reference ISI")
            .key(),
    ];
    measures.extend(points.iter().map(|point| {
        let name = format!("relative_depth_{}", point.name());
        let label = format!("Depth at ISI {} s over the reference depth", point.isi_s);
        Measure::or_missing(name, point.relative_to(reference), "", label)
    }));
    measures
}

fn tables(points: &[Point], reference: &Point) -> Vec<Table> {
    let pauses =
        |part: fn(Pause) -> f64| points.iter().map(move |p| p.pause.map_or(f64::NAN, part));
    let relative = points.iter().map(|point| point.relative_to(reference).unwrap_or(f64::NAN));
    let curve = Table::new("isi_curve", "The dip in the probe after training at each ISI")
        .with("isi_s", "s", points.iter().map(|point| point.isi_s))
        .with("depth_mv", "mV", points.iter().map(|point| point.depth_mv))
        .with("relative_depth", "", relative)
        .with("pause_time_s", "s", pauses(|pause| pause.time_s))
        .with("pause_width_s", "s", pauses(|pause| pause.width_s));
    let probes = Table::new("probes", "The potential in the probe after training at each ISI")
        .with("time_s", "s", reference.drawn.times_s());
    let probes = points.iter().fold(probes, |table, point| {
        table.with(format!("{}_mv", point.name()), "mV", point.drawn.values.iter().copied())
    });
    vec![curve, probes]
}

fn figures(points: &[Point]) -> Vec<Figure> {
    const MOST_DRAWN: usize = 12;
    let curve = |column| Layer::new(Style::LineAndPoints, "isi_curve", "isi_s", column);
    let isi = Layer::new(Style::Dashed, "isi_curve", "isi_s", "isi_s").coloured(Colour::Neutral);
    let timing = Panel::new("ISI (s)", "Time (s)")
        .layer(curve("pause_time_s").labelled("time of the dip"))
        .layer(curve("pause_width_s").labelled("its width"))
        .layer(isi.labelled("US"));
    let caption = "Each point is a fresh cell, paired and then probed once.";
    let title = "Learning against the ISI (Fiala et al., Fig. 13)";
    let curves = Figure::new("isi_curve", title, caption)
        .panel(
            Panel::new("ISI (s)", "Depth over the reference depth").layer(curve("relative_depth")),
        )
        .panel(timing)
        .per_row(2);
    let drawn = points.iter().enumerate().step_by(points.len().div_ceil(MOST_DRAWN));
    let probes = drawn.fold(Panel::new(TIME, POTENTIAL), |panel, (index, point)| {
        let line = Layer::new(Style::Line, "probes", "time_s", &format!("{}_mv", point.name()));
        let colour = Colour::Ramp(index as f64 / points.len() as f64);
        panel.layer(line.labelled(format!("{} s", point.isi_s)).coloured(colour))
    });
    let caption = "The response to the CS alone after training at each ISI.";
    vec![curves, Figure::new("probes", "The learned dips", caption).panel(probes)]
}
