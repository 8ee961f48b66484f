//! A file read across, for those that hold one series to a row.

use super::MOST_ROWS;
use super::cells::is_damaged_number;
use super::sheet::Sheet;
use super::unit::Named;

const MOST_SERIES: usize = 1_000_000;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Row {
    pub line: usize,
    /// Text in its first cell.
    pub name: String,
    /// All finite.
    pub values: Vec<f64>,
    /// Whether an empty cell comes before a value.
    pub has_gap: bool,
}

impl Sheet<'_> {
    /// The first `most`. NaN may pad a row's end, as it does a matrix's.
    pub fn rows(&self, most: usize) -> Result<Vec<Row>, String> {
        let mut rows: Vec<Row> = Vec::new();
        let (mut next_column, mut is_padded, mut values) = (0, false, 0);
        self.for_each_cell(|cell| {
            let begins = rows.last().is_none_or(|row| row.line != cell.line);
            if begins {
                if rows.len() == most {
                    return Ok(false);
                }
                rows.push(Row { line: cell.line, ..Row::default() });
                (next_column, is_padded) = (cell.column.min(1), false);
            }
            values += 1;
            if values > MOST_ROWS || rows.len() > MOST_SERIES {
                return Err(format!(
                    "over the limit of {MOST_ROWS} values in {MOST_SERIES} rows; give a part of \
                     the file"
                ));
            }
            let row = rows.last_mut().expect("one was begun");
            row.has_gap |= std::mem::replace(&mut next_column, cell.column + 1) != cell.column;
            let plain = self.notation.read_plain(cell.text);
            match plain.map_or_else(|| self.notation.read(cell.text), Ok) {
                Ok(_) if is_padded => return Err("a number follows NaN; remove the NaN".into()),
                Ok(value) => row.values.push(value),
                Err(_) if cell.text.eq_ignore_ascii_case("nan") => is_padded = true,
                Err(_) if begins && is_name(cell.text) => row.name = cell.text.into(),
                Err(problem) => return Err(problem),
            }
            Ok(true)
        })?;
        Ok(rows)
    }

    /// What a title says of the times.
    pub fn title_unit(&self) -> Option<Named> {
        self.header.title_unit.clone()
    }
}

fn is_name(cell: &str) -> bool {
    let has_decimals = cell.split(['.', ',']).skip(1).any(|end| end.starts_with(char::is_numeric));
    cell.starts_with(char::is_alphabetic) && !has_decimals && !is_damaged_number(cell, false)
}
