//! The keys that every model has for a file of spikes, and what the model wants of it.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::input::UnitKeys;
use crate::scenario::{ExternalPath, InputFile};
use crate::text::{ColumnChoice, words_in};

/// Where one input's spikes are.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Source {
    /// The spikes: text, .npy, SONATA or NWB, or the folder of Phy or of a run. The run keeps a copy.
    pub file: Option<InputFile>,
    /// In place of `file`: the same, but read where it lies.
    pub path: Option<ExternalPath>,
    /// A table's column of times, by name or by number from 1. With null it is the only one, or
    /// the one named after this input or after time.
    pub column: Option<ColumnChoice>,
    /// A table's column that gives each spike's cell. With null it is the one named so, if any.
    pub cell_column: Option<ColumnChoice>,
    /// For a table without a column of cells, where its shape leaves a doubt.
    pub layout: Option<Layout>,
    /// A SONATA population, or a label in a column of a table, of NWB's units or of Phy's groups.
    /// With null it is the only population, or the one named after this input.
    pub population: Option<String>,
    /// The ids of the cells to take, silent ones too. With null, every cell that fires.
    #[schemars(length(min = 1, max = 1_000_000), inner(range(max = 1e15)))]
    pub cells: Option<Vec<u64>>,
    #[serde(flatten)]
    pub units: UnitKeys,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Layout {
    /// Each row holds one cell's times.
    TrainPerRow,
    /// Each column holds one cell's times.
    TrainPerColumn,
}

impl Source {
    pub fn location(&self) -> Option<&Path> {
        self.file.as_deref().or(self.path.as_deref())
    }

    pub(super) fn needs_two_columns(&self) -> bool {
        self.cell_column.is_some()
            || self.cells.is_some()
            || self.layout == Some(Layout::TrainPerColumn)
    }

    pub(super) fn refuse_table_keys(&self, form: &str) -> Result<(), String> {
        if self.column.is_none() && self.cell_column.is_none() && self.layout.is_none() {
            return Ok(());
        }
        Err(format!("{form} has no columns; remove `column`, `cell_column` and `layout`"))
    }
}

/// What a model wants the spikes for.
#[derive(Clone, Copy)]
pub(crate) struct Role<'a> {
    /// Of the [`Source`], dotted.
    pub key: &'a str,
    pub input: Input,
    /// Whether the other input is in this file too.
    pub shares_file: bool,
    /// The keys that hold for both inputs, and where they are.
    pub common_units: Option<(&'a str, UnitKeys)>,
}

/// Which of a nuclear cell's two inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Input {
    Vestibular,
    Purkinje,
}

impl Input {
    pub(super) fn other(self) -> Self {
        if self == Self::Purkinje { Self::Vestibular } else { Self::Purkinje }
    }

    /// What users call it, its proper name first.
    pub(super) fn words(self) -> &'static [&'static str] {
        match self {
            Self::Vestibular => &["vestibular", "vest", "mossy", "mf", "pre", "x"],
            Self::Purkinje => &["purkinje", "pc", "pkj", "y"],
        }
    }

    pub(super) fn is_named_in(self, name: &str) -> bool {
        let is_ours = |word: &str| self.words().contains(&word);
        words_in(name).iter().any(|word| word.split(char::is_numeric).any(is_ours))
    }
}
