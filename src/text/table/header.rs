//! Tells the header from the titles and comments above a file's numbers.

use super::cells::{cells_of, filled, is_comment, is_damaged_number, is_value};
use super::number::shortened;
use super::unit::{Named, TimeUnit, names_time};

/// With more values to a row, the rows may be trains and the line above them a title.
const MOST_SPACED_COLUMNS: usize = 4;

/// A line above the numbers.
pub(super) struct Above<'a> {
    pub number: usize,
    pub text: &'a str,
}

#[derive(Debug, Default)]
pub(super) struct Header {
    pub names: Vec<String>,
    /// As in `# times in s`.
    pub title_unit: Option<Named>,
}

impl Header {
    /// `first_row` is the cells of the first row of numbers.
    pub fn of(above: &[Above], separator: u8, first_row: &[String]) -> Result<Self, String> {
        let width = filled(first_row);
        let Some(place) = place(above, separator, width) else { return Ok(Self::default()) };
        let mut names = names(&above[..=place], separator, width)
            .map_err(|problem| format!("line {}: {problem}", above[place].number))?;
        let mut units = Vec::from_iter(above.iter().filter_map(|line| Named::in_title(line.text)));
        if filled(&names) == 1 && width > 1 && !names[0].is_empty() {
            units.extend(unit_of_lone_name(&names[0]).filter(|_| units.is_empty()));
            names.clear();
        }
        if is_comment(above[place].text)
            && (filled(&names) < width || names.iter().any(|name| states_duration(name)))
        {
            names.clear();
        }
        units.dedup();
        Ok(Self { names, title_unit: units.pop().filter(|_| units.is_empty()) })
    }
}

/// One name above several columns is a title, and may be prose such as `Second mouse`.
fn unit_of_lone_name(name: &str) -> Option<Named> {
    let is_about_time = names_time(name) || name.contains(['(', '[']) || !name.contains(' ');
    let is_unit = |named: &Named| *named == Named::Steps || TimeUnit::named_in(name).is_some();
    Named::in_name(name).filter(|named| is_about_time && !states_duration(name) && is_unit(named))
}

/// Such as `recorded for 20 min`.
fn states_duration(name: &str) -> bool {
    let words = Vec::from_iter(name.split_whitespace());
    let is_duration = |pair: &[&str]| is_value(pair[0]) && TimeUnit::spelled(pair[1]).is_some();
    !name.contains(['(', '[']) && words.windows(2).any(is_duration)
}

/// The last line, unless it is a comment and one before it fits the columns better.
fn place(above: &[Above], separator: u8, width: usize) -> Option<usize> {
    let last = above.len().checked_sub(1)?;
    let first = above.iter().rposition(|line| !is_comment(line.text)).unwrap_or(0);
    let fitness = |&place: &usize| {
        let names = cells(&above[place], separator, width);
        let fits = filled(&names) == width;
        let has_unit = names.iter().any(|name| TimeUnit::named_in(name).is_some());
        let has_time = has_unit || names.iter().any(|name| names_time(name));
        let is_plain = !is_comment(above[place].text);
        (fits && has_time, fits && is_plain && has_unit, fits && is_plain, fits)
    };
    (first..=last).max_by_key(fitness)
}

fn cells(line: &Above, separator: u8, width: usize) -> Vec<String> {
    let split = |separator| {
        let cells = cells_of(line.text.trim_start_matches(['#', '%', '/', ' ']), separator);
        if separator == b' ' { with_brackets_joined(cells) } else { cells }
    };
    let own = split(separator);
    // NumPy writes the header that it is given, whatever separates the numbers.
    let others = b",; ".iter().filter(|_| is_comment(line.text) && filled(&own) != width);
    let is_header =
        |names: &Vec<String>| names.len() == width && names.iter().any(|name| names_time(name));
    others.map(|&mark| split(mark)).find(is_header).unwrap_or(own)
}

/// Between spaces, `time (s)` is one name.
fn with_brackets_joined(words: Vec<String>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut is_open = false;
    for word in words {
        let opens = word.rfind(['(', '[']) > word.rfind([')', ']']);
        let stays_open = opens || (is_open && !word.contains([')', ']']));
        match names.last_mut() {
            Some(name) if is_open || word.starts_with(['(', '[']) => name.extend([" ", &word]),
            _ => names.push(word),
        }
        is_open = stays_open;
    }
    names
}

/// Of the last line, joined to the one before if it holds only units. None if it is a title.
fn names(above: &[Above], separator: u8, width: usize) -> Result<Vec<String>, String> {
    let [before @ .., line] = above else { return Ok(Vec::new()) };
    let mut names = cells(line, separator, width);
    let upper = before.last().map(|upper| cells(upper, separator, width)).unwrap_or_default();
    let has_unit = |cells: &[String]| cells.iter().any(|c| TimeUnit::named_in(c).is_some());
    let is_comment = is_comment(line.text);
    if separator == b' ' {
        if names.len() != width || names.iter().any(|name| is_value(name)) {
            let is_title = is_comment || width > MOST_SPACED_COLUMNS;
            let is_unclear = (names.len() == width && !is_comment)
                || (has_unit(&names) && !(is_title && Named::in_title(line.text).is_some()));
            return if is_unclear {
                Err(format!(
                    "the row is neither all numbers nor a name for each of the {width} columns; \
                     correct it, and quote names that have spaces"
                ))
            } else {
                Ok(Vec::new())
            };
        }
    } else if let Some(cell) = names.iter().find(|cell| is_damaged_number(cell, has_unit(&upper))) {
        return if is_comment {
            Ok(Vec::new())
        } else {
            Err(format!(
                "the row with `{}` is neither plain numbers nor a header; correct it, or put a \
                 header of names under it",
                shortened(cell)
            ))
        };
    }
    let is_unit = |cell: &String| {
        let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
        is_bracketed || cell == "-" || TimeUnit::spelled(cell).is_some()
    };
    let fits_above = if separator == b' ' { upper.len() == width } else { true };
    if fits_above && filled(&upper) >= filled(&names) && names.iter().any(is_unit) {
        names.resize(names.len().max(upper.len()), String::new());
        for (unit, name) in names.iter_mut().zip(upper) {
            let bare = unit.trim_matches(['(', ')', '[', ']', '-', ' ']);
            *unit = if bare.is_empty() { name } else { format!("{name} ({bare})") };
        }
    }
    Ok(names)
}
