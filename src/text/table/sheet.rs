//! A text file whose separator, header and notation are known, and a walk through its cells.

use std::io::Read;

use csv::StringRecord;

use super::cells::{cells_of, csv_reader, filled, is_blank, is_comment, is_value, tidy};
use super::header::{Above, Header};
use super::number::Notation;
use super::{MOST_ROWS, MOST_VALUES, separator};

const MOST_TITLE_LINES: usize = 1000;
const MOST_LINES_WITHOUT_DATA: usize = 10;
const NO_NUMBERS: &str = "no row has held a number so far; give a table of numbers";
/// Where no cell can hold a comma, only so many are searched for a point that marks thousands.
const NOTATION_CELLS: usize = 10_000;

pub(crate) struct Sheet<'a> {
    pub(super) separator: u8,
    pub(super) header: Header,
    pub(super) notation: Notation,
    body: &'a str,
    lines_before_body: usize,
    is_quoted: bool,
    first_width: usize,
}

/// A cell that is not empty.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    /// From 1.
    pub line: usize,
    /// From 0.
    pub column: usize,
    pub text: &'a str,
}

impl<'a> Sheet<'a> {
    /// `fewest_columns` is how many the caller needs: it settles whether `1,5` is one number or
    /// two. A file with fewer is not refused here.
    pub fn of(text: &'a str, fewest_columns: usize) -> Result<Self, String> {
        let count = |mark| memchr::memchr_iter(mark, text.as_bytes()).count();
        if count(b'\n') > MOST_ROWS + MOST_TITLE_LINES {
            return Err(format!("over the limit of {MOST_ROWS} rows; give a part of the file"));
        }
        let sample = separator::sample(text);
        let separator = separator::find(&sample, fewest_columns)?;
        let is_quoted = count(b'"') > 0;
        if (separator != b' ' || is_quoted) && count(separator) > MOST_VALUES {
            return Err(format!("over the limit of {MOST_VALUES} cells; give a part of the file"));
        }
        let lines_before_body = body_start(&sample, separator)?;
        let (mut body, mut above) = (text, Vec::new());
        for (number, line) in (1..=lines_before_body).zip(text.split_inclusive('\n')) {
            if !is_blank(line) && separator::declared(line).is_none() {
                above.push(Above { number, text: line.trim_end_matches('\n') });
            }
            body = &body[line.len()..];
        }
        let first_row = body.lines().next().map(|row| cells_of(row, separator));
        let first_row = first_row.unwrap_or_default();
        let (header, first_width) =
            (Header::of(&above, separator, &first_row)?, filled(&first_row));
        let notation = Notation::new(separator == b';');
        let mut sheet =
            Self { separator, header, notation, body, lines_before_body, is_quoted, first_width };
        sheet.notation = sheet.learn_notation()?;
        Ok(sheet)
    }

    /// The header's, if there is one.
    pub fn names(&self) -> &[String] {
        &self.header.names
    }

    /// Of the first row of data.
    pub fn first_width(&self) -> usize {
        self.first_width
    }

    /// The first number that can be read in one way only decides.
    fn learn_notation(&self) -> Result<Notation, String> {
        let may_have_commas = self.separator == b';'
            || ((self.separator != b',' || self.is_quoted) && self.body.contains(','));
        let mut cells_left = if may_have_commas { usize::MAX } else { NOTATION_CELLS };
        let mut notation = self.notation;
        self.for_each_cell(|cell| {
            cells_left -= 1;
            Ok(!notation.learn_from(cell.text) && cells_left > 0)
        })?;
        Ok(notation)
    }

    /// Goes on for as long as `visit` returns true. Its faults gain the line.
    pub(super) fn for_each_cell(
        &self,
        mut visit: impl FnMut(Cell) -> Result<bool, String>,
    ) -> Result<(), String> {
        if self.is_quoted {
            return self.for_each_quoted_cell(visit);
        }
        let separator = self.separator;
        for (line, mut rest) in (self.lines_before_body + 1..).zip(self.body.split('\n')) {
            if is_comment(rest) {
                continue;
            }
            // Cells are short, and `split` takes longer to set out than to cross one.
            let cells = std::iter::from_fn(|| {
                let end = rest.bytes().position(|byte| byte == separator).unwrap_or(rest.len());
                let cell = (!rest.is_empty()).then(|| &rest[..end]);
                rest = rest.get(end + 1..).unwrap_or_default();
                cell
            });
            if !self.visit_row(line, cells, &mut visit)? {
                break;
            }
        }
        Ok(())
    }

    fn for_each_quoted_cell(
        &self,
        mut visit: impl FnMut(Cell) -> Result<bool, String>,
    ) -> Result<(), String> {
        let body = self.body.as_bytes().chain(&b"\n"[..]);
        let mut reader = csv_reader(self.separator).from_reader(body);
        let mut record = StringRecord::new();
        while reader.read_record(&mut record).map_err(|cause| cause.to_string())? {
            // The reader's own start of a record includes the empty lines before it.
            let end = reader.position().line() as usize - 1;
            let later_lines = || record.as_slice().split('\n').skip(1);
            let line = (self.lines_before_body + end).saturating_sub(later_lines().count());
            if later_lines().any(|row| row.split(char::from(self.separator)).any(is_value)) {
                return Err(format!("line {line}: a quote takes in the rows below; close it"));
            }
            if !record.get(0).is_some_and(is_comment)
                && !self.visit_row(line, record.iter(), &mut visit)?
            {
                break;
            }
        }
        Ok(())
    }

    fn visit_row<'c>(
        &self,
        line: usize,
        cells: impl Iterator<Item = &'c str>,
        visit: &mut impl FnMut(Cell) -> Result<bool, String>,
    ) -> Result<bool, String> {
        let mut column = 0;
        for text in cells.map(tidy) {
            let at_line = |problem| format!("line {line}: {problem}");
            if !text.is_empty() && !visit(Cell { line, column, text }).map_err(at_line)? {
                return Ok(false);
            }
            column += usize::from(self.separator != b' ' || !text.is_empty());
        }
        Ok(true)
    }
}

/// A line that is neither blank nor a comment.
struct Row {
    index: usize,
    cells: Vec<String>,
    first_value: Option<usize>,
}

impl Row {
    fn begins_with_value(&self) -> bool {
        self.first_value.is_some_and(|first| filled(&self.cells[..first]) == 0)
    }
}

/// How many lines lie above the first row of data.
fn body_start(sample: &[&str], separator: u8) -> Result<usize, String> {
    let row = |(index, line): (usize, &&str)| {
        let cells = cells_of(line, separator);
        let first_value = cells.iter().position(|cell| is_value(cell));
        (!is_blank(line) && !is_comment(line)).then_some(Row { index, cells, first_value })
    };
    let rows = Vec::from_iter(sample.iter().enumerate().filter_map(row));
    let first = start_behind_text(&rows).or_else(|| rows.iter().find(|r| r.begins_with_value()));
    match (first, rows.get(MOST_LINES_WITHOUT_DATA)) {
        (Some(first), _) => Ok(first.index),
        (None, Some(row)) => Err(format!("line {}: {NO_NUMBERS}", row.index + 1)),
        (None, None) => Ok(sample.len()),
    }
}

/// If the rows of data begin with text. A title such as `Rate,1000` does too, so the header counts.
fn start_behind_text(rows: &[Row]) -> Option<&Row> {
    let has_value = |row: &&Row| row.first_value.is_some();
    let from_the_end = rows.iter().rev().skip_while(|row| !has_value(row));
    let last_run = Vec::from_iter(from_the_end.take_while(has_value));
    let behind_text = Vec::from_iter(last_run.into_iter().filter(|r| !r.begins_with_value()));
    if behind_text.len() <= rows.iter().filter(|row| row.begins_with_value()).count() {
        return None;
    }
    let column = behind_text[behind_text.len() / 2].first_value?;
    let is_header = |row: &Row| {
        row.first_value.is_none() && row.cells.get(column).is_some_and(|cell| !cell.is_empty())
    };
    let starts = || rows.windows(2).filter(|pair| is_header(&pair[0]) && has_value(&&pair[1]));
    // A row above the header would be lost, so it must be unlike the data.
    let is_like_data = |row: &&Row| behind_text.iter().any(|data| data.cells[0] == row.cells[0]);
    let first_alike = rows.iter().filter(has_value).find(is_like_data)?;
    let below_header = starts().map(|pair| &pair[1]).take_while(|r| r.index <= first_alike.index);
    below_header.last().or_else(|| rows.iter().find(has_value))
}
