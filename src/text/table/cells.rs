//! Splits lines into cells, and tells numbers, remarks and comments apart.

use csv::ReaderBuilder;

use super::MOST_COLUMNS;
use super::number::is_number;

/// Stands for the separator of a file with one column. Decoded text never holds it.
pub(super) const NO_SEPARATOR: u8 = 0;
/// What programs write where they have no value.
const NO_VALUE: [&str; 12] = [
    "na", "n/a", "#n/a", "null", "none", "#value!", "#div/0!", "#num!", "#ref!", "#name?",
    "#null!", "#nv",
];

pub(super) fn csv_reader(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder
}

pub(super) fn tidy(cell: &str) -> &str {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric();
    let bytes = cell.as_bytes();
    if bytes.first().is_some_and(is_plain) && bytes.last().is_some_and(is_plain) {
        return cell;
    }
    cell.trim().trim_matches('"').trim()
}

pub(super) fn cells_of(line: &str, separator: u8) -> Vec<String> {
    let gather = |cells: &mut dyn Iterator<Item = &str>| {
        let cells = cells.map(tidy).filter(|cell| separator != b' ' || !cell.is_empty());
        cells.take(MOST_COLUMNS + 1).map(Into::into).collect()
    };
    if !line.contains('"') {
        return gather(&mut line.split(char::from(separator)));
    }
    let record = csv_reader(separator).from_reader(line.as_bytes()).into_records().flatten().next();
    gather(&mut record.unwrap_or_default().iter())
}

pub(super) fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"'))
}

/// As Python, MATLAB and C write them. A spreadsheet's `#N/A` is none.
pub(super) fn is_comment(line: &str) -> bool {
    if line.as_bytes().first().is_some_and(u8::is_ascii_digit) {
        return false;
    }
    let line = line.trim_start_matches([' ', '\t', '"']);
    (line.starts_with(['#', '%']) || line.starts_with("//"))
        && !line.split([',', ';', '\t', '|', ' ', '"', '\n']).next().is_some_and(is_value)
}

/// A number, or a program's word for a missing one.
pub(super) fn is_value(cell: &str) -> bool {
    is_number(cell) || NO_VALUE.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Such as `12 ms` or `about 0.5`. Taken for a name, it would be lost without a word.
pub(super) fn is_damaged_number(cell: &str, is_under_header: bool) -> bool {
    let words: Vec<&str> = cell.split_whitespace().take(3).collect();
    let starts_as_number = cell.trim_start_matches(['-', '+', '.']).starts_with(char::is_numeric);
    let is_stray = |word: &&str| is_number(word) && (is_under_header || word.contains(['.', ',']));
    is_value(cell) || (words.len() <= 2 && (starts_as_number || words.iter().any(is_stray)))
}
