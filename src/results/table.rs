//! Traces, curves, weights and maps: columns of numbers, each with its unit.

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Table {
    /// Its path under `/tables` in `results.h5`.
    pub name: String,
    pub description: String,
    /// All of one length.
    pub columns: Vec<Column>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    /// Empty for a pure number.
    pub unit: String,
    /// NaN marks a row that has no value; figures leave a gap there.
    pub values: Vec<f64>,
}

impl Table {
    pub fn new(name: impl Into<String>, description: impl Into<String>) -> Self {
        Self { name: name.into(), description: description.into(), columns: Vec::new() }
    }

    /// Adds a column.
    pub fn with(
        mut self,
        name: impl Into<String>,
        unit: &str,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        let column =
            Column { name: name.into(), unit: unit.into(), values: Vec::from_iter(values) };
        if let Some(first) = self.columns.first() {
            assert_eq!(column.values.len(), first.values.len(), "{}/{}", self.name, column.name);
        }
        self.columns.push(column);
        self
    }

    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }
}
