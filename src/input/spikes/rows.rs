//! Text that is read across: a train to each row.

use super::keys::Layout;
use super::{Found, Request, looks, table};
use crate::text::{ColumnChoice, Named, Row, Sheet, Table};

const SAMPLE_ROWS: usize = 50;
/// A table of spikes has an id, a time and little else.
const MOST_FIELDS: usize = 4;

/// None if the file is to be read downwards.
pub(super) fn read(sheet: &Sheet, request: &Request) -> Option<Result<Found, String>> {
    let source = request.source;
    if source.layout == Some(Layout::TrainPerRow) {
        return Some(sheet.rows(usize::MAX).and_then(|rows| of_rows(rows, sheet, request)));
    }
    let (names, is_wide) = (sheet.names().len(), sheet.first_width() > MOST_FIELDS);
    let has_header = names > 1 && !(is_wide && names < sheet.first_width());
    let has_ids = source.cell_column.is_some();
    if source.layout.is_some() || source.column.is_some() || has_header {
        return None;
    }
    let sample = match sheet.rows(SAMPLE_ROWS) {
        Ok(sample) => sample,
        Err(fault) => {
            let is_train = |rows: Vec<Row>| rows.iter().all(|row| rises(row, false));
            return (is_wide && sheet.rows(1).is_ok_and(is_train)).then_some(Err(fault));
        }
    };
    if is_wide && is_ids_and_times(&sample) {
        return Some(table::read(&across(sample, sheet), request));
    }
    let is_lone_train = matches!(&sample[..], [row] if row.values.len() > 1)
        && !has_ids
        && (is_wide || !request.role.shares_file);
    if !is_lone_train && !are_trains(&sample, has_ids) {
        return None;
    }
    let warning = doubt(&sample, has_ids);
    let rows = if sample.len() < SAMPLE_ROWS { Ok(sample) } else { sheet.rows(usize::MAX) };
    let found = rows.and_then(|rows| {
        if !has_ids && begin_with_ids(&rows) {
            return Err("each row's first number looks like a cell id, not a time; set \
                        `cell_column` to 1, or `layout` to `train_per_row` if it is a time"
                .into());
        }
        of_rows(rows, sheet, request)
    });
    Some(found.map(|found| Found { warnings: warning.into_iter().collect(), ..found }))
}

/// BMTK's early form has the header `gid spike-times`, and rows such as `7 1.5,20.5`. None for any
/// other text.
pub(super) fn read_lists(text: &str, request: &Request) -> Option<Result<Found, String>> {
    let header = text.trim_start().lines().next()?;
    let names = Vec::from_iter(header.split_whitespace().take(3).map(str::to_lowercase));
    (names == ["gid", "spike-times"]).then(|| {
        request.source.refuse_table_keys("BMTK's list of trains")?;
        let spaced = text.replacen(header, "", 1).replace([',', '\t'], " ");
        let sheet = Sheet::of(&spaced, 1)?;
        let mut rows = sheet.rows(usize::MAX)?;
        let ids = take_ids(&mut rows)?;
        with_ids(ids, rows, &sheet, request)
    })
}

fn rises(row: &Row, has_id: bool) -> bool {
    !row.has_gap && row.values.iter().skip(has_id.into()).is_sorted()
}

fn are_trains(rows: &[Row], has_ids: bool) -> bool {
    let widths = || rows.iter().map(|row| row.values.len());
    let (narrowest, widest) = (widths().min().unwrap_or(0), widths().max().unwrap_or(0));
    let has_ids = has_ids || (widest > MOST_FIELDS && begin_with_ids(rows));
    let is_shaped =
        widest > MOST_FIELDS || (widest > 2 && (narrowest < widest || rows.len() < widest));
    is_shaped && rows.iter().all(|row| rises(row, has_ids))
}

/// Two long rows, of which one repeats itself.
fn is_ids_and_times(rows: &[Row]) -> bool {
    let is_ids = |row: &Row| looks::repeats_much(&row.values);
    matches!(rows, [a, b] if a.values.len() == b.values.len() && (is_ids(a) || is_ids(b)))
}

fn begin_with_ids(rows: &[Row]) -> bool {
    let firsts = Vec::from_iter(rows.iter().filter_map(|row| row.values.first().copied()));
    let has_fractions = || rows.iter().flat_map(|row| &row.values).any(|v| v.fract() != 0.0);
    let counts = firsts.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    firsts.len() > 1
        && firsts.iter().copied().all(looks::is_id)
        && (counts || (firsts.is_sorted_by(|a, b| a < b) && firsts.len() > 2 && has_fractions()))
}

fn doubt(rows: &[Row], has_ids: bool) -> Option<String> {
    let lies_below = |pair: &[Row]| {
        let (upper, lower) = (&pair[0].values, &pair[1].values);
        upper.len() >= lower.len() && upper.iter().zip(lower).all(|(a, b)| a <= b)
    };
    match rows {
        _ if has_ids => None,
        [Row { values, .. }] => (values.len() == 2 && values.iter().any(|&v| looks::is_id(v)))
            .then(|| {
                "the row is taken as two spikes; set `cell_column` if it is an id and a time, or \
             `layout` to `train_per_row`"
                    .into()
            }),
        _ => rows.windows(2).all(lies_below).then(|| {
            "both rows and columns rise, and each row is taken as a train; set `layout` to \
             `train_per_row` or `train_per_column`"
                .into()
        }),
    }
}

fn across(rows: Vec<Row>, sheet: &Sheet) -> Table {
    let mut table = Table::of_arrays(rows.into_iter().map(|row| (row.name, row.values)));
    let in_header = || sheet.names().iter().rev().find_map(|name| Named::in_name(name));
    (table.is_across, table.title_unit) = (true, sheet.title_unit().or_else(in_header));
    table
}

fn of_rows(mut rows: Vec<Row>, sheet: &Sheet, request: &Request) -> Result<Found, String> {
    let ids = match (&request.source.column, &request.source.cell_column) {
        (None, None) => (0..rows.len() as u64).collect(),
        (None, Some(ColumnChoice::Number(1))) => take_ids(&mut rows)?,
        _ => {
            return Err("each row is a train, so choose with `cells`; remove `column`, and give \
                        `cell_column` no value but 1"
                .into());
        }
    };
    with_ids(ids, rows, sheet, request)
}

fn take_ids(rows: &mut [Row]) -> Result<Vec<u64>, String> {
    let take = |row: &mut Row| match row.values.first() {
        Some(&id) if looks::is_id(id) && row.name.is_empty() => Ok(row.values.remove(0) as u64),
        _ => Err(format!("line {}: no cell id begins it; give a whole number from 0", row.line)),
    };
    rows.iter_mut().map(take).collect()
}

fn with_ids(
    ids: Vec<u64>,
    rows: Vec<Row>,
    sheet: &Sheet,
    request: &Request,
) -> Result<Found, String> {
    let table = across(rows, sheet);
    table::of_trains(&table, ids.into_iter().zip(&table.columns).collect(), request)
}
