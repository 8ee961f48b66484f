//! The T channel's gates against voltage (Figs 3D and 3E).

use super::{VOLTAGE, titled};
use crate::models::rebound::Cell;
use crate::models::rebound::channels::{T_ACTIVATION, T_AVAILABILITY};
use crate::numerics::evenly;
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Results, Style, Table};

/// Adds nothing for a cell without T current.
pub(super) fn add(cell: &Cell, results: &mut Results) {
    if cell.conductances.g_t == 0.0 {
        return;
    }
    let voltages = evenly(-90.0, -20.0, 281);
    let mut table = Table::new("t_gates", "The T channel's steady gates and their time constants")
        .with("voltage_mv", "mV", voltages.clone());
    let rest = Mark::Vertical { x: cell.rest_mv, label: "rest".into() };
    let mut panels = [Axis::between("Steady value", 0.0, 1.0), Axis::log("Time constant (ms)")]
        .map(|y| Panel::new(VOLTAGE, y).mark(rest.clone()));
    let gates = [(T_AVAILABILITY, "l", "availability"), (T_ACTIVATION, "n", "activation")];
    for (rank, (index, symbol, name)) in gates.into_iter().enumerate() {
        let gate = voltages.clone().map(|v| cell.channels.gates(v)[index]);
        let columns = [name.to_owned(), format!("{name}_tau_ms")];
        table = table.with(&columns[0], "", gate.clone().map(|gate| gate.steady)).with(
            &columns[1],
            "ms",
            gate.map(|gate| gate.tau_ms),
        );
        for (panel, column) in panels.iter_mut().zip(&columns) {
            let line = Layer::new(Style::Line, "t_gates", "voltage_mv", column);
            panel
                .layers
                .push(line.labelled(format!("T {name} {symbol}")).coloured(Colour::Palette(rank)));
        }
    }
    let caption = format!(
        "Where each gate settles at a held voltage, and how fast. At rest, {:.0} % of the channels \
         are available.",
        100.0 * cell.channels.t_inactivation.falling(cell.rest_mv)
    );
    let figure = Figure::new("t_gates", titled("The T channel", "Figs 3D and 3E"), caption);
    results.tables.push(table);
    results.figures.push(panels.into_iter().fold(figure, Figure::panel).per_row(2));
}
