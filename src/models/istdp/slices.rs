//! What Menzies et al. (2010) measured in slices of rat brainstem: the lasting change of the EPSC.

use crate::results::{Colour, Layer, Panel, Style, Table};

/// Results of one kind, drawn in one colour.
pub(super) struct Series<X: 'static> {
    name: &'static str,
    label: &'static str,
    /// The condition, the mean change and its SEM in %, and the number of cells.
    rows: &'static [(X, f64, f64, u8)],
}

/// The paper gives no number where the change was not significant. Those are drawn at 0.
const NONE: &str = "Slices: no significant change";

/// Against the stimulus's time from the pulse's onset, in ms.
pub(super) const PAIRING: &[Series<f64>] = &[
    Series { name: "adult", label: "Slices", rows: &[(0.0, -12.6, 0.7, 4), (20.0, -37.0, 4.0, 9)] },
    Series {
        name: "unchanged",
        label: NONE,
        rows: &[(-150.0, 0.0, 0.0, 6), (40.0, 0.0, 0.0, 5), (60.0, 0.0, 0.0, 4)],
    },
    Series {
        name: "second_pairing",
        label: "After pairing at −150 ms",
        rows: &[(20.0, -32.0, 3.0, 3)],
    },
    Series { name: "nmda_blocked", label: "NMDA blocked: no change", rows: &[(20.0, 0.0, 0.0, 4)] },
    Series { name: "juvenile", label: "Juvenile (p = 0.1)", rows: &[(20.0, 21.0, 4.0, 5)] },
];

/// Against the pattern's name.
pub(super) const PAUSE_REBOUND: &[Series<&str>] = &[
    Series {
        name: "adult",
        label: "Slices",
        rows: &[("pr0", -24.0, 4.0, 8), ("train_alone", -6.0, 4.0, 4)],
    },
    Series {
        name: "unchanged",
        label: NONE,
        rows: &[("pr1", 0.0, 0.0, 4), ("pr2", 0.0, 0.0, 7), ("pr3", 0.0, 0.0, 3)],
    },
    Series { name: "juvenile", label: "Juvenile: no change", rows: &[("pr0", 0.0, 0.0, 5)] },
];

/// Adds the data to a panel, in the palette's colours after the first, and their tables to
/// `tables`. `place` puts a condition on the x axis, whose column is `x` in `unit`.
pub(super) fn draw<X>(
    data: &[Series<X>],
    (x, unit): (&str, &str),
    place: impl Fn(&X) -> Option<f64>,
    mut panel: Panel,
    tables: &mut Vec<Table>,
) -> Panel {
    for (index, series) in data.iter().enumerate() {
        let rows: Vec<_> =
            series.rows.iter().filter_map(|row| Some((place(&row.0)?, row))).collect();
        if rows.is_empty() {
            continue;
        }
        let name = format!("slices_{}", series.name);
        let points = Layer::new(Style::Points, &name, x, "change_percent").spread("sem_percent");
        panel = panel.layer(points.labelled(series.label).coloured(Colour::Palette(index + 1)));
        tables.push(
            Table::new(name, format!("{}, from Menzies et al. (2010)", series.label))
                .with(x, unit, rows.iter().map(|(x, _)| *x))
                .with("change_percent", "%", rows.iter().map(|(_, row)| row.1))
                .with("sem_percent", "%", rows.iter().map(|(_, row)| row.2))
                .with("cells", "", rows.iter().map(|(_, row)| row.3.into())),
        );
    }
    panel
}
