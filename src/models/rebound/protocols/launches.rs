//! Trajectories of the reduced model from chosen points of its plane (Figs 6C and 6D).

use rayon::prelude::*;

use super::phase_plane::{AVAILABILITY, Settings, TRACE_POINTS, path};
use super::reduced::stages_hz;
use super::{VOLTAGE, titled, trace_table};
use crate::error::Result;
use crate::experiment::Context;
use crate::models::rebound::channels::T_AVAILABILITY;
use crate::models::rebound::{Drive, Neuron, Response, Window};
use crate::numerics::evenly;
use crate::results::{Colour, Figure, Layer, Panel, Style, Table};

/// The map's voltages and availabilities.
const MAP: (usize, usize) = (28, 16);
/// The highest voltage from which a trajectory starts.
const HIGHEST_START_MV: f64 = -30.0;

/// A trajectory under the pause's rates, with the other gates steady at its first voltage.
pub(super) fn launch(
    settings: &Settings,
    neuron: &Neuron,
    (v, l): (f64, f64),
    trace_points: usize,
    context: &Context,
) -> Result<Response> {
    let mut start = neuron.dendrite.steady_at(v);
    start.gates[T_AVAILABILITY] = l;
    let end_ms = settings.launch_ms;
    let window = Window { start_ms: 0.0, baseline_ms: (0.0, 0.0), response_end_ms: end_ms, end_ms };
    let drives = stages_hz(&neuron.parameters)[2].map(Drive::Steady);
    neuron.respond_from(start, drives, window, trace_points, &|| context.keep_going())
}

/// Draws the trajectories without and with HVA, and adds their tables.
pub(super) fn figure(
    settings: &Settings,
    [plain, spiking]: [&Neuron; 2],
    context: &Context,
    tables: &mut Vec<Table>,
) -> Result<Figure> {
    let from_side = evenly(0.0, 1.0, 11).map(|l| (settings.launch_mv, l));
    let from_below = evenly(settings.launch_mv, HIGHEST_START_MV, 5).skip(1).map(|v| (v, 0.0));
    let starts: Vec<(f64, f64)> = from_side.chain(from_below).collect();
    let run_all = |neuron, starts: &[(f64, f64)], points| -> Result<Vec<Response>> {
        starts.par_iter().map(|&start| launch(settings, neuron, start, points, context)).collect()
    };
    let responses = run_all(plain, &starts, TRACE_POINTS)?;
    let highest_mv = responses.iter().map(|r| r.highest_mv).fold(HIGHEST_START_MV, f64::max);
    let columns = evenly(settings.launch_mv, highest_mv, MAP.0);
    let grid = Vec::from_iter(columns.flat_map(|v| evenly(0.0, 1.0, MAP.1).map(move |l| (v, l))));
    let rest_mv = plain.parameters.cell.rest_mv;
    let map = Table::new("launch_map", "The rebound from each point, under the pause's rates")
        .with("voltage_mv", "mV", grid.iter().map(|start| start.0))
        .with("t_availability", "", grid.iter().map(|start| start.1))
        .with(
            "amplitude_mv",
            "mV",
            run_all(plain, &grid, 0)?.iter().map(|r| r.highest_mv - rest_mv),
        );
    let style = Style::Heatmap { value: "amplitude_mv".into(), label: "Amplitude (mV)".into() };
    let mut by_peak = Panel::new(VOLTAGE, AVAILABILITY)
        .titled("T current alone")
        .layer(Layer { style, ..path(&map.name) });
    tables.push(map);

    let mut add = |name: String, response: &Response| {
        tables.push(trace_table(&name, "A trajectory under the pause's rates", &response.trace));
        path(&name).with_arrows()
    };
    for (number, response) in (1..).zip(&responses) {
        by_peak.layers.push(add(format!("launch_{number}"), response).coloured(Colour::Palette(3)));
    }
    let mut by_spike = Panel::new(VOLTAGE, AVAILABILITY).titled("With HVA added");
    let mut labels = ["no spike", "calcium spike"];
    for (number, response) in (1..).zip(&run_all(spiking, &starts, TRACE_POINTS)?) {
        let kind = usize::from(response.response_ms.is_some());
        let layer = add(format!("hva_launch_{number}"), response).coloured(Colour::Palette(kind));
        by_spike = by_spike.layer(layer.labelled(std::mem::take(&mut labels[kind])));
    }
    let caption = "Trajectories under the pause's rates. The map's colour is the highest voltage \
                   above rest that is reached from each point.";
    let title = titled("Where a rebound can start", "Figs 6C and 6D");
    Ok(Figure::new("launches", title, caption).panel(by_peak).panel(by_spike).per_row(2))
}
