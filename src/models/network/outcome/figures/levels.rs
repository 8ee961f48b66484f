//! The nucleus's modulation through training at several strengths of input.

use super::{MOST_CURVES, Tables, in_panels, keep};
use crate::models::network::measures::Wave;
use crate::models::network::outcome::{Run, View};
use crate::models::network::protocol::Site;
use crate::results::{Figure, Layer, Panel, Style, Table};
use crate::text::readable_number;

/// Points of a curve.
const POINTS: usize = 15;
const FIBRES: [&str; 2] = ["Mossy", "Climbing"];

/// The peak rates of the mossy fibres and of the olive's input.
fn peaks_hz(view: &View) -> [f64; 2] {
    let input = &view.stage.input;
    [&input.mossy_hz, &input.climbing_hz].map(|rates| rates.iter().copied().fold(0.0, f64::max))
}

/// None unless phases that each start afresh differ in one of the two peaks.
pub(super) fn against_peak_rates(run: Run, tables: &mut Tables) -> Option<Figure> {
    let main = run.last();
    let is_level = |view: &View| {
        let (stage, phase) = (view.stage, &view.stage.phase);
        let is_alike =
            stage.bins.fits.len() == 1 && stage.input.period() == main.stage.input.period();
        let is_plain = stage.is_intact && stage.is_taught() && phase.closed_loop.is_none();
        is_alike && is_plain && phase.reset.contains(&Site::Cortex) && stage.cycles == phase.cycles
    };
    let levels = Vec::from_iter(run.ends().filter(is_level));
    let mut caption = String::from("Each curve is a phase that starts with an untrained cortex.");
    let mut panels = Vec::new();
    for (varied, held) in [(0, 1), (1, 0)] {
        let family = |of: &View| {
            let mut alike = levels.clone();
            alike.retain(|view| peaks_hz(view)[held] == peaks_hz(of)[held]);
            alike.sort_by(|a, b| peaks_hz(a)[varied].total_cmp(&peaks_hz(b)[varied]));
            alike.dedup_by_key(|view| peaks_hz(view)[varied]);
            alike.truncate(MOST_CURVES);
            alike
        };
        let family = levels.iter().map(family).max_by_key(Vec::len)?;
        let [lowest, .., highest] = &family[..] else { continue };
        let peak = |view: &View, fibre: usize| readable_number(peaks_hz(view)[fibre]);
        let title =
            format!("{} peak varied; the other is {} Hz", FIBRES[varied], peak(lowest, held));
        let mut panel = Panel::new("Cycles of training", "Nucleus modulation (Hz)").titled(title);
        for view in &family {
            let label = format!("{} Hz", peak(view, varied));
            panel.layers.push(curve(*view, tables).labelled(label).coloured(view.colour()));
        }
        panels.push(panel);
        let end_hz = |view: &View| course(*view).last().map_or(f64::NAN, |point| point.1);
        caption += &format!(
            " With a {} peak of {} Hz it ends at {:.1} Hz, and with {} Hz at {:.1} Hz.",
            FIBRES[varied].to_lowercase(),
            peak(lowest, varied),
            end_hz(lowest),
            peak(highest, varied),
            end_hz(highest),
        );
    }
    let title = main.titled_after("Training at several strengths", "Figs 3E and 3F");
    (!panels.is_empty())
        .then(|| in_panels(Figure::new("levels", title, caption).per_row(2), panels))
}

/// The middle of each stretch of the phase's cycles, and the modulation over it.
fn course(view: View) -> Vec<(f64, f64)> {
    let own = view.run.observed.cycles.iter().filter(|cycle| cycle.stage == view.index);
    let waves = Vec::from_iter(own.map(|cycle| cycle.nucleus));
    let size = waves.len().div_ceil(POINTS);
    let point = |(at, waves): (usize, &[Wave])| {
        ((at * size) as f64 + waves.len() as f64 / 2.0, Wave::mean(waves).amplitude())
    };
    waves.chunks(size).enumerate().map(point).collect()
}

fn curve(view: View, tables: &mut Tables) -> Layer {
    let (name, points) = (format!("modulation_{}", view.stage.prefix), course(view));
    let table = Table::new(name, format!("The nucleus through the phase {}", view.label()))
        .with("cycle", "", points.iter().map(|point| point.0))
        .with("nucleus_modulation_hz", "Hz", points.iter().map(|point| point.1));
    Layer::new(Style::LineAndPoints, &keep(tables, table), "cycle", "nucleus_modulation_hz")
}
