//! The first row in which two runs' weights differ, and likewise for their other tables.

use std::path::Path;

use super::{Finding, NAMES, both, contrast};
use crate::error::Result;
use crate::experiment::Watcher;
use crate::storage::folder::RESULTS;
use crate::storage::results_file::{ColumnName, ColumnReader};

const BLOCK_ROWS: usize = 1 << 16;

pub(super) fn compare(runs: [&Path; 2], watcher: Watcher) -> Result<Vec<Finding>> {
    let readers = both(runs, |run| ColumnReader::open(&run.join(RESULTS)))?;
    let only_in_b = readers[1].columns.iter().filter(|name| !readers[0].columns.contains(name));
    let (weights, others): (Vec<_>, Vec<_>) = readers[0]
        .columns
        .iter()
        .chain(only_in_b)
        .partition(|name| name.table.ends_with("weights"));
    let finding = |(part, columns): (&'static str, Vec<&ColumnName>)| {
        let mut values = 0;
        for name in columns {
            if let Some(difference) = first_difference(&readers, name, &mut values, watcher)? {
                let place = format!("first in {}/{}{difference}", name.table, name.column);
                return Ok(Finding::new(part, Some(place), String::new()));
            }
        }
        Ok(Finding::new(part, None, format!("{values} values")))
    };
    let parts = [("weights", weights), ("tables", others)].into_iter();
    parts.filter(|(_, columns)| !columns.is_empty()).map(finding).collect()
}

/// Adds the values that it has found equal to `values`.
fn first_difference(
    readers: &[ColumnReader; 2],
    name: &ColumnName,
    values: &mut usize,
    watcher: Watcher,
) -> Result<Option<String>> {
    if let Some(run) = readers.iter().position(|reader| !reader.columns.contains(name)) {
        return Ok(Some(format!(", which {} lacks", NAMES[run])));
    }
    let lengths = both(readers.each_ref(), |reader| reader.rows(name))?;
    let shared = lengths[0].min(lengths[1]);
    for start in (0..shared).step_by(BLOCK_ROWS) {
        watcher.keep_going()?;
        let rows = start..shared.min(start + BLOCK_ROWS);
        let [a, b] = both(readers.each_ref(), |reader| reader.read(name, rows.clone()))?;
        // NaN marks a row without a value.
        let differs = |(a, b): (&f64, &f64)| a != b && !(a.is_nan() && b.is_nan());
        if let Some(at) = a.iter().zip(&b).position(differs) {
            let shown = [a[at], b[at]].map(|value| format!("{value:?}"));
            return Ok(Some(format!(", row {}: {}", start + at, contrast(shown))));
        }
    }
    *values += shared;
    let rows = lengths.map(|length| format!("{length} rows"));
    Ok((lengths[0] != lengths[1]).then(|| format!(": {}", contrast(rows))))
}
