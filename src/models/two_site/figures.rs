//! The tables and figures of a run and of those that it is compared with.

use super::circuit::{Activity, Probe};
use super::measures::{Balance, balances};
use super::{Outcome, Protocol, TwoSiteExperiment, picture};
use crate::results::{Axis, Colour, Figure, Layer, Mark, Panel, Style, Table};

/// Longer stages are drawn against the logarithm of time.
const MOST_LINEAR_STEPS: u64 = 10_000;

pub(super) fn draw(setup: &TwoSiteExperiment, outcomes: &[Outcome]) -> (Vec<Table>, Vec<Figure>) {
    let drawing = Drawing { setup, outcomes };
    let mut tables: Vec<Table> = outcomes.iter().flat_map(|each| drawing.tables(each)).collect();
    let mut figures = match setup.protocol {
        Protocol::Acquisition | Protocol::Spaced => vec![drawing.parts(), drawing.memory()],
        Protocol::Extinction | Protocol::Retention => vec![drawing.memory(), drawing.parts()],
        Protocol::Background => Vec::new(),
        Protocol::Picture => {
            tables.extend(outcomes.iter().map(|each| drawing.picture_table(each)));
            vec![drawing.pictures(), drawing.correlation()]
        }
    };
    figures.extend([drawing.drives(), drawing.activity()]);
    (tables, figures)
}

struct Drawing<'a> {
    setup: &'a TwoSiteExperiment,
    outcomes: &'a [Outcome],
}

fn table_name(outcome: &Outcome, kind: &str) -> String {
    format!("{kind}_{}", outcome.variant.name)
}

impl Drawing<'_> {
    fn time_label(&self) -> &'static str {
        match self.setup.protocol {
            Protocol::Acquisition | Protocol::Spaced => "Paired trials",
            Protocol::Extinction => "Trials of the CS alone",
            _ => "Background (bins of 5 ms)",
        }
    }

    /// With the number of the figure's like in the paper, if this protocol has one.
    fn titled(&self, title: &str, numbers: &[(Protocol, &str)]) -> String {
        let number = numbers.iter().find(|(protocol, _)| *protocol == self.setup.protocol);
        number.map_or_else(
            || title.into(),
            |(_, number)| format!("{title} (Medina & Mauk, {number})"),
        )
    }

    fn is_logarithmic(&self) -> bool {
        self.setup.recorded_steps().0 > MOST_LINEAR_STEPS
    }

    fn time_axis(&self) -> Axis {
        Axis { log: self.is_logarithmic(), ..self.time_label().into() }
    }

    fn tables(&self, outcome: &Outcome) -> [Table; 2] {
        let (record, step) = (&outcome.record, self.setup.step_name());
        // A logarithmic axis has no place for step 0.
        let samples = &record.probes[usize::from(self.is_logarithmic())..];
        let mut probes = Table::new(table_name(outcome, "probes"), "Probes of the weights");
        probes = probes.with(step, "", samples.iter().map(|sample| sample.step as f64));
        for (index, (name, _)) in Probe::NAMES.into_iter().enumerate() {
            probes = probes.with(name, "", samples.iter().map(|at| at.probe.values()[index]));
        }
        if self.setup.protocol == Protocol::Picture {
            let values = samples.iter().map(|sample| sample.correlation.unwrap_or(f64::NAN));
            probes = probes.with("correlation", "", values);
        }
        let description = "Each cell's mean chance of firing in a bin, since the row before";
        let mut activity = Table::new(table_name(outcome, "activity"), description);
        activity = activity.with(step, "", record.activity.iter().map(|row| row.0 as f64));
        for (index, (name, _)) in Activity::NAMES.into_iter().enumerate() {
            activity = activity.with(name, "", record.activity.iter().map(|row| row.1[index]));
        }
        [probes, activity]
    }

    fn line(&self, outcome: &Outcome, kind: &str, column: &str) -> Layer {
        Layer::new(Style::Line, &table_name(outcome, kind), self.setup.step_name(), column)
    }

    /// One column, with a line for each run.
    fn side_by_side(&self, x: Axis, kind: &str, (column, label): (&str, &str)) -> Panel {
        let lines = self.outcomes.iter().enumerate().map(|(index, outcome)| {
            let line = self.line(outcome, kind, column);
            line.labelled(outcome.variant.label).coloured(Colour::Palette(index))
        });
        lines.fold(Panel::new(x, label), Panel::layer)
    }

    fn probe_panel(&self, column: (&str, &str)) -> Panel {
        self.side_by_side(self.time_axis(), "probes", column)
    }

    fn parts(&self) -> Figure {
        let mut caption = String::from(
            "The response is the rise of the nucleus's chance of firing under the CS. Each part is \
             the response with only that site's weights changed, so the two need not add up.",
        );
        let collapsed = self.outcomes.iter().filter(|Outcome { record, .. }| {
            let (first, last) = (record.probes[0].probe, record.last().probe);
            last.cortex_part > 0.95 * record.cortex_ceiling
                && last.cortex_drive < 0.5 * first.cortex_drive
        });
        let collapsed = Vec::from_iter(collapsed.map(|outcome| outcome.variant.label));
        if !collapsed.is_empty() {
            caption += &format!(
                " The cortex's part ends at its ceiling because the cortex's drive has collapsed, \
                 in the background too, so it does not show a memory of the CS: {}.",
                collapsed.join(", ")
            );
        }
        let [response, cortex_part, nucleus_part, ..] = Probe::NAMES;
        let samples = self.outcomes.iter().flat_map(|outcome| &outcome.record.probes);
        let values = samples.flat_map(|at| at.probe.values().into_iter().take(3));
        let ceiling = self.outcomes[0].record.cortex_ceiling;
        let y = Axis::holding("Change of nucleus activity", values.chain([0.0, ceiling]));
        let panels = self.outcomes.iter().map(|outcome| {
            let line = |(column, label): (&str, &str), colour| {
                self.line(outcome, "probes", column).labelled(label).coloured(colour)
            };
            Panel::new(self.time_axis(), y.clone())
                .titled(outcome.variant.label)
                .mark(Mark::Horizontal { y: 0.0, label: String::new() })
                .mark(Mark::Horizontal { y: ceiling, label: "Rc ceiling".into() })
                .layer(line(response, Colour::Neutral))
                .layer(line(cortex_part, Colour::Palette(3)))
                .layer(line(nucleus_part, Colour::Palette(4)))
        });
        let figure = Figure::new(
            "parts",
            self.titled("The response and its parts", &[(Protocol::Acquisition, "Fig. 3")]),
            caption,
        );
        panels.fold(figure, Figure::panel).per_row(self.outcomes.len())
    }

    fn memory(&self) -> Figure {
        let caption = "The response compares the CS's effect with that before training. The \
                       specificity compares it with the present background, so it shows \
                       whether the CS still stands out.";
        let [response, _, _, specificity, ..] = Probe::NAMES;
        let zero = || Mark::Horizontal { y: 0.0, label: String::new() };
        Figure::new(
            "memory",
            self.titled("The response and its specificity", &[(Protocol::Retention, "Fig. 4a")]),
            caption,
        )
        .panel(self.probe_panel(response).mark(zero()))
        .panel(self.probe_panel(specificity).mark(zero()))
        .per_row(2)
    }

    fn drives(&self) -> Figure {
        let caption = "The mean background input that each site's weights pass on. It reaches a \
                       bound when every synapse that fires has.";
        let [.., cortex_drive, nucleus_drive] = Probe::NAMES;
        Figure::new("drives", "Drift of the weights", caption)
            .panel(self.probe_panel(cortex_drive))
            .panel(self.probe_panel(nucleus_drive))
            .per_row(2)
    }

    fn activity(&self) -> Figure {
        let caption = "Chances of firing in a bin (times 200 for Hz), smoothed. A site's weights \
                       stop drifting only at its balance point; one far above the data is not \
                       drawn.";
        let panels =
            Activity::NAMES.into_iter().enumerate().skip(1).rev().map(|(index, column)| {
                let rows = self.outcomes.iter().flat_map(|outcome| &outcome.record.activity);
                let highest = rows.map(|row| row.1[index]).fold(0.0, f64::max);
                let mut panel = self.side_by_side(self.time_label().into(), "activity", column);
                let points =
                    self.outcomes.iter().flat_map(|each| balances(&each.variant.experiment));
                for Balance { site, activity, .. } in points.filter(|point| point.cell == column.0)
                {
                    let Some(y) = activity.filter(|&y| y < 4.0 * highest) else { continue };
                    let mark = Mark::Horizontal { y, label: format!("{site} balanced") };
                    if !panel.marks.contains(&mark) {
                        panel = panel.mark(mark);
                    }
                }
                panel
            });
        panels
            .fold(
                Figure::new(
                    "activity",
                    self.titled(
                        "Activity and balance points",
                        &[(Protocol::Retention, "Fig. 5"), (Protocol::Background, "Fig. 6")],
                    ),
                    caption,
                ),
                Figure::panel,
            )
            .per_row(2)
    }

    fn correlation(&self) -> Figure {
        let caption = "Pearson's correlation of the weights with the picture. It includes synapses \
                       that never fire in the background, which no rule can change.";
        Figure::new("correlation", "How much of the picture is left", caption)
            .panel(self.probe_panel(("correlation", "Correlation with the picture")))
    }

    fn picture_table(&self, outcome: &Outcome) -> Table {
        let pixels = picture::pixels(self.setup.inputs.granule_cells);
        let table = Table::new(table_name(outcome, "picture"), "Weights of the cortex, by bin")
            .with("column", "", pixels.clone().map(|(x, _, _)| x as f64))
            .with("row", "", pixels.map(|(_, y, _)| y as f64));
        outcome.record.pictures.iter().fold(table, |table, (step, weights)| {
            table.with(format!("weight_{step}"), "", weights.clone())
        })
    }

    fn pictures(&self) -> Figure {
        let caption =
            "Each pixel is the weight of one granule cell's synapse, under background firing.";
        let mut figure = Figure::new(
            "picture",
            "A picture in the cortex's weights (Medina & Mauk, Fig. 4b)",
            caption,
        );
        for outcome in self.outcomes {
            figure.panels_per_row = outcome.record.pictures.len();
            for (step, _) in &outcome.record.pictures {
                let style = Style::Heatmap { value: format!("weight_{step}"), label: "w".into() };
                let map = Layer::new(style, &table_name(outcome, "picture"), "column", "row");
                let title = format!("{}, bin {step}", outcome.variant.label);
                figure = figure.panel(Panel::new("Column", "Row").titled(title).layer(map));
            }
        }
        figure
    }
}
