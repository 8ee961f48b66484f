//! The gain against the frequency at which it is tested.

use super::{MOST_CURVES, Tables, keep};
use crate::models::network::measures::Wave;
use crate::models::network::outcome::{Run, View};
use crate::results::{Colour, Figure, Layer, Mark, Panel, Style, Table};
use crate::text::readable_number;

/// A frequency, and the gain there.
type Point = (f64, f64);

/// From the probes that follow training, or else from the components of a sum of sines.
pub(super) fn gains(run: Run, tables: &mut Tables) -> Option<Figure> {
    let main = run.has_learned().then(|| run.last())?;
    let probes = run.ends().filter(|view| is_plain_probe(view) && !view.is_own_baseline());
    let mut points: Vec<Point> = probes.flat_map(of_components).collect();
    let is_unprobed = |own: &Point| points.iter().all(|point| point.0 != own.0);
    let unprobed: Vec<_> = of_components(main).filter(is_unprobed).collect();
    points.extend(unprobed.into_iter().filter(|_| !main.is_own_baseline()));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.last().filter(|highest| highest.0 > points[0].0)?;
    let (best_hz, best) = points.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1))?;

    let earlier = earlier_rounds(run);
    let mut panel = Panel::new("Frequency (Hz)", "Gain")
        .mark(Mark::Horizontal { y: 1.0, label: "untrained".into() });
    let mut curve = |name: String, points: &[Point]| {
        let table = Table::new(name, "Gain against the untrained network")
            .with("frequency_hz", "Hz", points.iter().map(|point| point.0))
            .with("gain", "", points.iter().map(|point| point.1));
        Layer::new(Style::LineAndPoints, &keep(tables, table), "frequency_hz", "gain")
    };
    for (rank, (taught, points)) in earlier.iter().enumerate() {
        let layer = curve(format!("gain_by_frequency_after_{taught}"), points);
        let colour = Colour::Ramp(1.0 - rank as f64 / earlier.len() as f64);
        panel.layers.push(layer.labelled(format!("after {taught} cycles")).coloured(colour));
    }
    let label = format!("after {} cycles", main.stage.cycles);
    let last = curve("gain_by_frequency".into(), &points).coloured(Colour::Ramp(0.0));
    panel.layers.push(if earlier.is_empty() { last } else { last.labelled(label) });
    if let ([fit], true) = (&main.stage.bins.fits[..], main.stage.is_taught()) {
        panel = panel.mark(Mark::Vertical { x: fit.frequency_hz, label: "trained".into() });
    }
    let caption = format!(
        "Each gain is against the untrained network under the same stimulus. In the end the \
         highest is {best:.2}, at {} Hz.",
        readable_number(best_hz)
    );
    let title = main.titled_after("Gain against frequency", "Fig. 4A");
    Some(Figure::new("frequency", title, caption).panel(panel))
}

fn is_plain_probe(view: &View) -> bool {
    let phase = &view.stage.phase;
    let changes_weights = phase.learn || !phase.without_learning.is_empty();
    view.index >= view.run.plan.main_stage() && view.stage.is_intact && !changes_weights
}

fn of_components(view: View) -> impl Iterator<Item = Point> {
    let fits = view.stage.bins.fits.iter().enumerate();
    fits.filter_map(move |(at, fit)| Some((fit.frequency_hz, view.gain(at).ok()?)))
}

/// Where a block repeats the main phase and its probes: the cycles of training before each round
/// of probes but the last, and what that round found.
fn earlier_rounds(run: Run) -> Vec<(usize, Vec<Point>)> {
    let main = run.plan.main_stage();
    let mut rounds: Vec<(usize, Vec<Point>)> = Vec::new();
    for (index, cycles) in run.plan.visits() {
        let view = run.end_of(index);
        if index == main {
            if rounds.len() == MOST_CURVES {
                break;
            }
            rounds.push((rounds.last().map_or(0, |round| round.0) + cycles.len(), Vec::new()));
        } else if let (Some(round), true) = (rounds.last_mut(), is_plain_probe(&view)) {
            let Ok(untrained) = view.untrained(0) else { continue };
            let latest = run.observed.cycles[cycles].iter().rev();
            let waves = latest.take(view.stage.phase.average_cycles as usize).map(|c| c.nucleus);
            let gain = Wave::mean(&Vec::from_iter(waves)).amplitude() / untrained.amplitude();
            round.1.push((view.stage.bins.fits[0].frequency_hz, gain));
        }
    }
    rounds.retain(|round| round.1.len() > 1 && (round.0 as u64) < run.plan.stages[main].cycles);
    rounds.iter_mut().for_each(|round| round.1.sort_by(|a, b| a.0.total_cmp(&b.0)));
    rounds
}
