//! The shapes that every model ends in, so that storing, reporting and sweeping are written once.

mod figure;
mod table;

use serde::{Deserialize, Serialize};

pub(crate) use figure::{Axis, Colour, Figure, Layer, Mark, Panel, Style};
pub(crate) use table::{Column, Table};

/// Everything that a finished run found, spikes aside.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Results {
    /// The result in a sentence.
    pub headline: String,
    pub measures: Vec<Measure>,
    pub tables: Vec<Table>,
    pub figures: Vec<Figure>,
}

impl Results {
    pub fn measure(&self, name: &str) -> Option<&Measure> {
        self.measures.iter().find(|measure| measure.name == name)
    }

    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }
}

/// What was read from the user's files, in words.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Notes {
    /// A line for each input.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<String>,
    /// What may have been misread, each with the key that settles it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Notes {
    /// Each line once.
    pub fn joined<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        let add = |lines: &mut Vec<String>, more: &[String]| {
            let new = Vec::from_iter(more.iter().filter(|line| !lines.contains(line)).cloned());
            lines.extend(new);
        };
        for part in parts {
            add(&mut all.inputs, &part.inputs);
            add(&mut all.warnings, &part.warnings);
        }
        all
    }
}

/// One named number.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Measure {
    pub name: String,
    /// A finite number, or the reason why there is none.
    pub value: Result<f64, String>,
    /// Empty for a pure number.
    pub unit: String,
    /// What it is, in a few words.
    pub label: String,
    /// One of the few that open the report and close the run.
    pub key: bool,
}

impl Measure {
    pub fn new(name: impl Into<String>, value: f64, unit: &str, label: impl Into<String>) -> Self {
        Self::or_missing(name, Ok(value), unit, label)
    }

    /// A measure that may be undefined: `Err` holds the reason.
    pub fn or_missing(
        name: impl Into<String>,
        value: Result<f64, String>,
        unit: &str,
        label: impl Into<String>,
    ) -> Self {
        let finite = |value: f64| {
            if value.is_finite() { Ok(value) } else { Err("it is not a finite number".into()) }
        };
        let value = value.and_then(finite);
        Self { name: name.into(), value, unit: unit.into(), label: label.into(), key: false }
    }

    pub fn key(self) -> Self {
        Self { key: true, ..self }
    }
}
