//! What to draw, in terms of tables. Figures are stored with the results, so a report can be
//! rebuilt without knowing the model.

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Figure {
    /// Stem of the saved SVG and CSV files.
    pub name: String,
    pub title: String,
    pub caption: String,
    /// Filled row by row.
    pub panels: Vec<Panel>,
    pub panels_per_row: usize,
    /// Whether a sweep draws it for each setting, as the mean over the seeds.
    #[serde(default)]
    pub is_averaged: bool,
}

impl Figure {
    /// Its panels are stacked unless `per_row` says otherwise.
    pub fn new(
        name: impl Into<String>,
        title: impl Into<String>,
        caption: impl Into<String>,
    ) -> Self {
        let (name, title, caption) = (name.into(), title.into(), caption.into());
        Self { name, title, caption, panels: Vec::new(), panels_per_row: 1, is_averaged: false }
    }

    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// Only for a figure whose tables have the same rows whatever the seed.
    pub fn averaged_in_sweeps(self) -> Self {
        Self { is_averaged: true, ..self }
    }

    pub fn per_row(self, panels_per_row: usize) -> Self {
        Self { panels_per_row, ..self }
    }
}

/// One pair of axes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub layers: Vec<Layer>,
    pub marks: Vec<Mark>,
}

impl Panel {
    pub fn new(x: impl Into<Axis>, y: impl Into<Axis>) -> Self {
        Self {
            title: String::new(),
            x: x.into(),
            y: y.into(),
            layers: Vec::new(),
            marks: Vec::new(),
        }
    }

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn layer(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }

    pub fn mark(mut self, mark: Mark) -> Self {
        self.marks.push(mark);
        self
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    /// With its unit: "Time (ms)".
    pub label: String,
    pub log: bool,
    /// Fits the data if absent.
    #[serde(deserialize_with = "range_or_none")]
    pub range: Option<(f64, f64)>,
    /// Names for the positions 0, 1, 2, ...
    pub categories: Vec<String>,
}

impl Axis {
    pub fn log(label: &str) -> Self {
        Self { log: true, ..label.into() }
    }

    pub fn between(label: &str, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..label.into() }
    }

    /// Holds all the values with a little room, so that several panels can share one scale.
    pub fn holding(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let (low, high) = values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        let room = 0.05 * (high - low);
        Self { range: (room > 0.0).then_some((low - room, high + room)), ..label.into() }
    }

    pub fn categories(label: &str, categories: Vec<String>) -> Self {
        Self { categories, ..label.into() }
    }
}

impl From<&str> for Axis {
    fn from(label: &str) -> Self {
        Self { label: label.into(), ..Self::default() }
    }
}

/// Two columns of a table, drawn against each other.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layer {
    pub style: Style,
    pub table: String,
    pub x: String,
    pub y: String,
    /// Its entry in the legend; none if empty.
    pub label: String,
    /// A column of half-widths: a band round a line, bars on points.
    pub spread: Option<String>,
    pub colour: Colour,
    /// Whether arrowheads show the order of a line's rows.
    #[serde(default)]
    pub has_arrows: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Style {
    Line,
    Dashed,
    Points,
    LineAndPoints,
    Bars,
    /// A small tick for each spike.
    Raster,
    /// One row of the table for each cell of a grid, coloured by the column `value`.
    Heatmap {
        value: String,
        label: String,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Colour {
    /// The palette's next.
    Next,
    /// This one of the palette, so that related layers can match.
    Palette(usize),
    /// From 0 to 1 along the colour map, for an ordered family of curves.
    Ramp(#[serde(deserialize_with = "number_or_nan")] f64),
    /// Dark grey, for fits and references.
    Neutral,
}

impl Colour {
    /// How many colours the palette has.
    pub const IN_PALETTE: usize = 7;

    /// One of `count` colours that all differ.
    pub fn nth(rank: usize, count: usize) -> Self {
        match count <= Self::IN_PALETTE {
            true => Self::Palette(rank),
            false => Self::Ramp(rank as f64 / (count - 1) as f64),
        }
    }
}

impl Layer {
    pub fn new(style: Style, table: &str, x: &str, y: &str) -> Self {
        let (table, x, y) = (table.into(), x.into(), y.into());
        let (label, colour) = (String::new(), Colour::Next);
        Self { style, table, x, y, label, spread: None, colour, has_arrows: false }
    }

    pub fn with_arrows(self) -> Self {
        Self { has_arrows: true, ..self }
    }

    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub fn spread(self, column: &str) -> Self {
        Self { spread: Some(column.into()), ..self }
    }

    pub fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }
}

/// A labelled guide behind the data.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mark {
    Vertical {
        #[serde(deserialize_with = "number_or_nan")]
        x: f64,
        label: String,
    },
    Horizontal {
        #[serde(deserialize_with = "number_or_nan")]
        y: f64,
        label: String,
    },
    Span {
        #[serde(deserialize_with = "number_or_nan")]
        from: f64,
        #[serde(deserialize_with = "number_or_nan")]
        to: f64,
        label: String,
    },
}

/// JSON stores a number that is not finite as null.
fn number_or_nan<'de, D: Deserializer<'de>>(stored: D) -> Result<f64, D::Error> {
    Option::deserialize(stored).map(|number| number.unwrap_or(f64::NAN))
}

fn range_or_none<'de, D: Deserializer<'de>>(stored: D) -> Result<Option<(f64, f64)>, D::Error> {
    let range = Option::<(Option<f64>, Option<f64>)>::deserialize(stored)?;
    Ok(range.and_then(|(low, high)| low.zip(high)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_with_undefined_numbers_can_be_read_back() {
        let panel = Panel::new(Axis::between("x", 0.0, f64::NAN), "y")
            .layer(Layer::new(Style::Line, "t", "x", "y").coloured(Colour::Ramp(f64::NAN)))
            .mark(Mark::Vertical { x: f64::INFINITY, label: String::new() });
        let read: Panel = serde_json::from_str(&serde_json::to_string(&panel).unwrap()).unwrap();
        assert_eq!(read.x.range, None);
        assert!(matches!(read.marks[..], [Mark::Vertical { x, .. }] if x.is_nan()));
    }
}
