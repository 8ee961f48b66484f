//! Finds what separates a file's cells, from the starts of its first lines.

use super::cells::{NO_SEPARATOR, cells_of, is_blank, is_comment, is_value};
use super::number::{is_number, shortened};
use super::unit::{TimeUnit, names_time};

const MARKS: [char; 6] = [',', ';', '\t', '|', ' ', '"'];
const SAMPLE_LINES: usize = 3000;
const SAMPLE_LINE_BYTES: usize = 1024;

/// The first lines, each cut short after a cell if it is long.
pub(super) fn sample(text: &str) -> Vec<&str> {
    fn start(line: &str) -> &str {
        let start = &line[..line.floor_char_boundary(SAMPLE_LINE_BYTES)];
        let whole_cells = start.rfind(MARKS).filter(|_| start.len() < line.len());
        &start[..whole_cells.unwrap_or(start.len())]
    }
    text.lines().take(SAMPLE_LINES).map(start).collect()
}

/// Excel's `sep=;`.
pub(super) fn declared(line: &str) -> Option<u8> {
    match line.trim_start_matches('"').as_bytes().split_at_checked(4)? {
        (key, [mark @ (b',' | b';' | b'\t' | b'|' | b' '), ..])
            if key.eq_ignore_ascii_case(b"sep=") =>
        {
            Some(*mark)
        }
        _ => None,
    }
}

/// The rows of numbers decide, since titles hold any punctuation; failing them, the header.
pub(super) fn find(sample: &[&str], fewest_columns: usize) -> Result<u8, String> {
    let rows = Vec::from_iter(sample.iter().copied().filter(|l| !is_blank(l) && !is_comment(l)));
    if let Some(mark) = sample.iter().find(|line| !is_blank(line)).and_then(|line| declared(line)) {
        return Ok(mark);
    }
    let below_titles = Vec::from_iter(rows.iter().skip_while(|row| !is_all_numbers(row)));
    let plain = below_titles.iter().filter(|row| is_all_numbers(row)).count();
    let mark = (3 * plain <= below_titles.len()).then(|| among_text(&rows)).flatten();
    mark.map_or_else(|| among_numbers(sample, fewest_columns), Ok)
}

fn is_all_numbers(line: &str) -> bool {
    !is_blank(line) && line.split(MARKS).filter(|word| !word.is_empty()).all(is_value)
}

/// For rows that hold both numbers and text.
fn among_text(rows: &[&str]) -> Option<u8> {
    let last_rows = || rows.iter().rev().take(50);
    let numbers = |mark: u8| -> usize {
        let in_row = |row: &&str| {
            let cells = cells_of(row, mark);
            // `0.5 s` is one cell, and in `trial 1, 0.5` the comma separates.
            let is_one_cell = cells.len() < 2
                || (mark == b' ' && cells.len() == 2 && TimeUnit::spelled(&cells[1]).is_some());
            let counts = |cell: &&String| is_number(cell) && !cell.ends_with(',');
            if is_one_cell { 0 } else { cells.iter().filter(counts).count() }
        };
        last_rows().map(in_row).sum()
    };
    let (commas, spaces) = (numbers(b','), numbers(b' '));
    let width = cells_of(rows.last()?, b',').len();
    let is_comma_header = |row: &&str| {
        let cells = cells_of(row, b',');
        cells.len() == width && !cells.iter().any(|cell| is_value(cell))
    };
    let is_rare_but_here = |mark: &u8| 4 * numbers(*mark) > commas.max(spaces);
    b";\t|".iter().copied().find(is_rare_but_here).or_else(|| match (commas, spaces) {
        (0, 0) => None,
        (1.., _) if commas >= spaces || rows.iter().any(is_comma_header) => Some(b','),
        _ => Some(b' '),
    })
}

/// The line with each quoted stretch replaced by a digit.
fn outside_quotes(line: &str) -> String {
    line.split('"').step_by(2).collect::<Vec<_>>().join("0")
}

fn among_numbers(sample: &[&str], fewest_columns: usize) -> Result<u8, String> {
    let above = sample.iter().take_while(|line| !is_all_numbers(line));
    let header = above.filter(|line| !is_blank(line)).last();
    let in_header = |mark: u8| {
        let cells = cells_of(header.filter(|line| !is_wordy_comment(line)).unwrap_or(&""), mark);
        // `time, ms` is one name.
        cells.len() > 1 && !(mark == b',' && TimeUnit::spelled(&cells[1]).is_some())
    };
    let (mut tabs, mut spaces, mut sure_commas, mut doubtful_comma) = (false, false, false, None);
    for (line, row) in (1..).zip(sample).filter(|(_, row)| is_all_numbers(row)) {
        let row = outside_quotes(row);
        if let Some(mark) = [b';', b'|'].into_iter().find(|&mark| row.contains(char::from(mark))) {
            return Ok(mark);
        }
        if row.trim().contains('\t') && !row.contains(",\t") {
            return Ok(b'\t');
        }
        tabs |= row.contains('\t');
        spaces |= row.split(',').any(|cell| cell.trim().contains(' '));
        match (row.contains(','), is_number(row.trim()) && !row.contains('.')) {
            (true, true) if !row.trim().ends_with(',') && !row.trim().starts_with(',') => {
                doubtful_comma.get_or_insert((line, row));
            }
            (has_comma, _) => sure_commas |= has_comma,
        }
    }
    if spaces {
        return Ok(b' ');
    }
    if sure_commas {
        return Ok(b',');
    }
    if let Some(mark) = b";\t,".iter().copied().find(|&mark| in_header(mark)) {
        return Ok(mark);
    }
    match doubtful_comma {
        _ if tabs => Ok(b'\t'),
        Some(_) if fewest_columns > 1 => Ok(b','),
        // A comment is no promise of one column.
        Some((line, row)) if header.is_none_or(|line| is_wordy_comment(line)) => Err(format!(
            "line {line}: `{}` may be one number or two; add a header that names each column",
            shortened(row.trim())
        )),
        _ => Ok(NO_SEPARATOR),
    }
}

/// Prose, not the names of columns.
fn is_wordy_comment(line: &str) -> bool {
    let mut cells = line.trim_start_matches(['#', '%', '/']).split([',', ';', '\t']);
    is_comment(line)
        && cells.any(|cell| cell.split_whitespace().count() > 1)
        && TimeUnit::named_in(line).is_none()
        && !names_time(line)
}
