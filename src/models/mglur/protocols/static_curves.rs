//! The steady opening of the IP₃ receptor and of the K⁺ channel (Figs 4 and 5).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::MglurExperiment;
use crate::models::mglur::Cascade;
use crate::numerics::{ascending, evenly};
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Results, Style, Table};
use crate::text::{number_in_name, readable_number};

const POINTS: usize = 201;

/// The protocol `static_curves`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// IP₃ at which the receptor's curve is drawn.
    #[schemars(range(min = 0, max = 1e7))]
    ip3_um: f64,
    /// The K⁺ channel has a curve for each of these.
    #[schemars(length(min = 1, max = 20), inner(range(min = 1e-6, max = 1e7)))]
    calcium_um: Vec<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { ip3_um: 2.0, calcium_um: vec![0.1, 0.3, 1.0, 3.0, 10.0] }
    }
}

pub(super) fn run(experiment: &MglurExperiment) -> Results {
    let (cascade, settings) = (&experiment.cell.cascade, &experiment.static_curves);
    let open = |c: f64| cascade.open_probability(settings.ip3_um, c);
    let calcium = evenly(-2.0, 1.0, POINTS).map(|power| 10_f64.powf(power));
    let receptor = Table::new("ip3_receptor", "The IP₃ receptor's steady open probability")
        .with("calcium_um", "µM", calcium.clone())
        .with("open_probability", "", calcium.map(open));
    let bell = Panel::new(Axis::log("Calcium (µM)"), "Open probability")
        .titled(format!("IP₃ receptor, with {} µM IP₃", settings.ip3_um))
        .layer(Layer::new(Style::Line, "ip3_receptor", "calcium_um", "open_probability"));
    let (channel, sigmoids) = potassium_curves(cascade, &ascending(&settings.calcium_um));
    let caption = "The steady opening of the IP₃ receptor against calcium, and of the K⁺ channel \
                   against voltage at several levels of calcium.";
    let title = "The two calcium-gated channels (Fiala et al., Figs 4 and 5)";
    let figure = Figure::new("static_curves", title, caption);

    let best_um = best_calcium_um(cascade);
    let headline = best_um.clone().map_or("The IP₃ receptor's curve has no peak.".into(), |c| {
        let (peak, c) = (readable_number(open(c)), readable_number(c));
        format!("The IP₃ receptor's open probability peaks at {peak}, with {c} µM calcium.")
    });
    let peak = best_um.clone().map(open);
    Results {
        headline,
        measures: vec![
            Measure::or_missing("peak_open_probability", peak, "", "Highest open probability")
                .key(),
            Measure::or_missing("peak_open_calcium_um", best_um, "µM", "Calcium there").key(),
        ],
        tables: vec![receptor, channel],
        figures: vec![figure.panel(bell).panel(sigmoids).per_row(2)],
    }
}

/// Where the derivative of Eq 11 vanishes.
fn best_calcium_um(c: &Cascade) -> Result<f64, String> {
    let power = c.k13 * c.k15 / (c.n * c.k12 * c.k14);
    let peak = power.is_normal().then(|| power.powf(1.0 / (c.n + 1.0)));
    peak.ok_or_else(|| "one of k12 to k15 is 0, so the curve has no peak".into())
}

fn potassium_curves(cascade: &Cascade, calcium_um: &[f64]) -> (Table, Panel) {
    let voltages = evenly(-100.0, 100.0, POINTS);
    let mut table = Table::new("potassium_channel", "The K⁺ channel's open share").with(
        "voltage_mv",
        "mV",
        voltages.clone(),
    );
    let mut panel = Panel::new("Voltage (mV)", "Open share K").titled("K⁺ channel");
    for (index, c) in calcium_um.iter().enumerate() {
        let column = format!("open_at_{}_um", number_in_name(*c));
        let line = Layer::new(Style::Line, "potassium_channel", "voltage_mv", &column);
        let colour = Colour::Ramp(index as f64 / calcium_um.len() as f64);
        panel = panel.layer(line.labelled(format!("{c} µM")).coloured(colour));
        table = table.with(column, "", voltages.clone().map(|v| cascade.potassium_gate(c.ln(), v)));
    }
    (table, panel)
}
