//! Finds a file's separator, its header and where its numbers begin.

use std::io::Read;

use csv::{ReaderBuilder, StringRecord};

use super::number::{is_number, shortened};
use super::{MOST_COLUMNS, TimeUnit};

/// Stands for the separator of a file with one column. Decoded text never holds it.
const NO_SEPARATOR: u8 = 0;
const MOST_TITLE_LINES: usize = 1000;
const MOST_LINES_WITHOUT_DATA: usize = 10;
const NO_NUMBERS: &str = "no row has begun with a number so far; put numbers in the first column";
/// What programs write where they have no value.
const NO_VALUE: [&str; 8] = ["na", "n/a", "#n/a", "null", "none", "#value!", "#div/0!", "#num!"];

pub(super) struct Layout<'a> {
    pub separator: u8,
    /// The header's cells, if there is one.
    pub names: Vec<String>,
    body: &'a str,
    lines_before_body: usize,
}

impl<'a> Layout<'a> {
    pub fn of(text: &'a str, fewest_columns: usize) -> Result<Self, String> {
        let declared = text.lines().find(|line| !is_blank(line)).and_then(declared_separator);
        let separator = declared.map_or_else(|| find_separator(text, fewest_columns), Ok)?;
        let mut layout = Self { separator, names: Vec::new(), body: text, lines_before_body: 0 };
        let mut above: Vec<(usize, Vec<String>)> = Vec::new();
        for line in text.split_inclusive('\n') {
            let number = layout.lines_before_body + 1;
            if !is_blank(line) && declared_separator(line).is_none() {
                let cells = cells_of(line, separator);
                if cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_value(cell)) {
                    break;
                }
                if above.len() == MOST_TITLE_LINES {
                    return Err(format!("line {number}: {NO_NUMBERS}"));
                }
                above.push((number, cells));
            }
            layout.body = &layout.body[line.len()..];
            layout.lines_before_body = number;
        }
        layout.names = layout.header(above)?;
        Ok(layout)
    }

    /// The last row above the numbers, joined to the one before if it holds only units.
    fn header(&self, mut above: Vec<(usize, Vec<String>)>) -> Result<Vec<String>, String> {
        let Some((line, mut names)) = above.pop() else { return Ok(Vec::new()) };
        if let Some(first) = names.first_mut() {
            *first = first.trim_start_matches(['#', '%', ' ']).into();
        }
        let first_row = self.body.lines().next();
        if let Some((line, _)) = above.get(MOST_LINES_WITHOUT_DATA).filter(|_| first_row.is_none())
        {
            return Err(format!("line {line}: {NO_NUMBERS}"));
        }
        if self.separator == b' ' {
            let width = first_row.map_or(0, |row| cells_of(row, b' ').len());
            return spaced_names(names, width).map_err(|problem| format!("line {line}: {problem}"));
        }
        let has_unit = |cells: &[String]| cells.iter().any(|c| TimeUnit::named_in(c).is_some());
        let is_under_header = above.last().is_some_and(|(_, upper)| has_unit(upper));
        if let Some(cell) = names.iter().find(|cell| is_damaged_number(cell, is_under_header)) {
            return Err(format!(
                "line {line}: the row with `{}` is neither plain numbers nor a header; correct \
                 it, or put a header of names under it",
                shortened(cell)
            ));
        }
        let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
        if let Some((_, upper)) = above.pop()
            && filled(&upper) >= filled(&names)
            && names.iter().any(|cell| TimeUnit::spelled(cell).is_some())
        {
            names.resize(names.len().max(upper.len()), String::new());
            for (unit, name) in names.iter_mut().zip(upper) {
                *unit = if unit.is_empty() { name } else { format!("{name} ({unit})") };
            }
        }
        Ok(names)
    }

    /// Shows `visit` the line, the column and the text of each cell that is not empty.
    pub fn for_each_cell(
        &self,
        mut visit: impl FnMut(usize, usize, &str) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut reader =
            builder(self.separator).from_reader(self.body.as_bytes().chain(&b"\n"[..]));
        let mut record = StringRecord::new();
        let mut spaced_width = None;
        while reader.read_record(&mut record).map_err(|cause| cause.to_string())? {
            // The reader's own start of a record includes the empty lines before it.
            let end = reader.position().line() as usize - 1;
            let line = self.lines_before_body + end - record.as_slice().matches('\n').count();
            let at_line = |problem: String| format!("line {line}: {problem}");
            let cells = || tidy(&record, self.separator);
            if cells().all(str::is_empty) || is_comment(&record) {
                continue;
            }
            let width = cells().count();
            if self.separator == b' ' && *spaced_width.get_or_insert(width) != width {
                return Err(at_line(
                    "spaces cannot show which column's value is missing; separate with commas"
                        .into(),
                ));
            }
            for (index, cell) in cells().enumerate().filter(|(_, cell)| !cell.is_empty()) {
                self.refuse_column(index)
                    .and_then(|()| visit(line, index, cell))
                    .map_err(at_line)?;
            }
        }
        Ok(())
    }

    fn refuse_column(&self, index: usize) -> Result<(), String> {
        let named = self.names.len();
        if index >= MOST_COLUMNS {
            Err(format!("over the limit of {MOST_COLUMNS} columns; put each series in a column"))
        } else if named > 1 && index >= named {
            Err(format!(
                "more values than the header's {named} names; name every column, and use \
                 semicolons if numbers have commas"
            ))
        } else {
            Ok(())
        }
    }
}

fn builder(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder
}

fn tidy(record: &StringRecord, separator: u8) -> impl Iterator<Item = &str> {
    let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim());
    cells.filter(move |cell| separator != b' ' || !cell.is_empty())
}

fn cells_of(line: &str, separator: u8) -> Vec<String> {
    let record = builder(separator).from_reader(line.as_bytes()).into_records().flatten().next();
    tidy(&record.unwrap_or_default(), separator).take(MOST_COLUMNS + 1).map(Into::into).collect()
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"'))
}

fn is_comment(record: &StringRecord) -> bool {
    record.get(0).is_some_and(|first| first == "#" || first.starts_with("# "))
}

/// Such as `12 ms` or `about 0.5`. Taken for a name, it would be lost without a word.
pub(super) fn is_damaged_number(cell: &str, is_under_header: bool) -> bool {
    let words: Vec<&str> = cell.split_whitespace().collect();
    let starts_as_number = cell.trim_start_matches(['-', '+', '.']).starts_with(char::is_numeric);
    let is_stray = |word: &&str| is_number(word) && (is_under_header || word.contains(['.', ',']));
    is_value(cell) || (words.len() <= 2 && (starts_as_number || words.iter().any(is_stray)))
}

fn is_value(cell: &str) -> bool {
    is_number(cell) || NO_VALUE.contains(&cell.to_lowercase().as_str())
}

/// Excel's `sep=;`.
fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_start_matches('"').as_bytes().split_at_checked(4)? {
        (key, [mark @ (b',' | b';' | b'\t' | b'|' | b' '), ..])
            if key.eq_ignore_ascii_case(b"sep=") =>
        {
            Some(*mark)
        }
        _ => None,
    }
}

/// Between spaces, `time (s)` is one name. A row that fits no column is a title.
fn spaced_names(words: Vec<String>, width: usize) -> Result<Vec<String>, String> {
    let mut names: Vec<String> = Vec::new();
    for word in words.into_iter().filter(|word| !word.is_empty()) {
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[']) => *name = format!("{name} {word}"),
            _ => names.push(word),
        }
    }
    let has_unit = |name: &String| TimeUnit::named_in(name).is_some();
    match (names.len() == width && !names.iter().any(|name| is_value(name)), width) {
        (true, _) => Ok(names),
        _ if names.len() == width || names.iter().any(has_unit) => Err(format!(
            "the row is neither all numbers nor a name for each of the {width} columns; correct \
             it, and quote names that have spaces"
        )),
        _ => Ok(Vec::new()),
    }
}

/// The line with each quoted stretch replaced by a digit.
fn outside_quotes(line: &str) -> String {
    line.split('"').step_by(2).collect::<Vec<_>>().join("0")
}

fn is_all_numbers(line: &str) -> bool {
    let mut words = line.split([',', ';', '\t', '|', ' ', '"']).filter(|word| !word.is_empty());
    !is_blank(line) && words.all(is_value)
}

/// The rows of numbers decide, since titles hold any punctuation; failing them, the header.
fn find_separator(text: &str, fewest_columns: usize) -> Result<u8, String> {
    let rows = || text.lines().filter(|line| is_all_numbers(line)).map(outside_quotes);
    let above = text.lines().take_while(|line| !is_all_numbers(line));
    let header = above.filter(|line| !is_blank(line)).last();
    let in_header = |mark: u8| {
        let cells = cells_of(header.unwrap_or_default(), mark);
        // `time, ms` is one name.
        cells.len() > 1 && !(mark == b',' && TimeUnit::spelled(&cells[1]).is_some())
    };
    let (mut tabs, mut spaces, mut sure_commas, mut doubtful_comma) = (false, false, false, None);
    for row in rows() {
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
                doubtful_comma.get_or_insert(row);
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
        Some(row) if header.is_none() => {
            let line = text.lines().position(|line| outside_quotes(line) == row).unwrap_or(0) + 1;
            Err(format!(
                "line {line}: `{}` may be one number or two; add a header that names each column",
                shortened(row.trim())
            ))
        }
        _ => Ok(NO_SEPARATOR),
    }
}
