//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands marked.

/// Marks that can only group digits.
const GROUPERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// How one file writes its numbers. `1,234` alone does not tell, so the other cells decide.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    decimal_mark: Option<char>,
    /// Semicolons are the habit of places that write a decimal comma.
    semicolons: bool,
}

impl Notation {
    pub fn new(semicolons: bool) -> Self {
        Self { decimal_mark: None, semicolons }
    }

    /// Whether the cell settled it.
    pub fn learn_from(&mut self, cell: &str) -> bool {
        if cell.contains(['.', ',']) {
            self.decimal_mark = only_mark(cell);
        }
        self.decimal_mark.is_some()
    }

    /// The quick way, for the numbers that leave no doubt.
    #[inline]
    pub fn read_plain(&self, cell: &str) -> Option<f64> {
        let has_point = self.decimal_mark.map_or(!self.semicolons, |mark| mark == '.');
        let mut digits = [0; 32];
        let value = if has_point {
            cell.parse()
        } else {
            let digits = digits.get_mut(..cell.len()).filter(|_| !cell.contains('.'))?;
            let pointed = cell.bytes().map(|byte| if byte == b',' { b'.' } else { byte });
            digits.iter_mut().zip(pointed).for_each(|(digit, byte)| *digit = byte);
            str::from_utf8(digits).ok()?.parse()
        };
        value.ok().filter(|value: &f64| value.is_finite())
    }

    pub fn read(&self, cell: &str) -> Result<f64, String> {
        let (usual, other) = if self.semicolons { (',', '.') } else { ('.', ',') };
        let Some(value) = with_mark(cell, self.decimal_mark.unwrap_or(usual)) else {
            let problem = match only_mark(cell) {
                Some(_) => {
                    "has another decimal mark than the numbers before it; use a point throughout"
                }
                None => "is not a number; correct or remove it",
            };
            return Err(format!("`{}` {problem}", shortened(cell)));
        };
        if !value.is_finite() {
            let cell = shortened(cell);
            return Err(format!("`{cell}` is not a finite number; correct or remove it"));
        }
        if self.decimal_mark.is_none() && cell.contains(other) {
            let decimal = cell.replace(',', ".");
            return Err(format!(
                "`{cell}` is ambiguous; write {value} or {decimal}0, whichever is meant"
            ));
        }
        Ok(value)
    }
}

/// In either notation; NaN and infinity count.
pub(super) fn is_number(cell: &str) -> bool {
    with_mark(cell, '.').or_else(|| with_mark(cell, ',')).is_some()
}

/// The decimal mark, if the cell is a number in one notation only.
fn only_mark(cell: &str) -> Option<char> {
    match (with_mark(cell, '.'), with_mark(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

fn with_mark(cell: &str, decimal_mark: char) -> Option<f64> {
    if (decimal_mark == '.' || !cell.contains('.'))
        && let Ok(value) = cell.parse()
    {
        return Some(value);
    }
    if cell.starts_with(char::is_alphabetic) {
        return None;
    }
    let cell = cell.replace('−', "-");
    let (whole, fraction) = cell.split_once(decimal_mark).unwrap_or((&cell, ""));
    let whole = if is_grouped(whole) { whole.replace(is_grouper, "") } else { whole.into() };
    if fraction.is_empty() && !whole.contains('.') {
        return whole.parse().ok();
    }
    format!("{whole}.{fraction}").parse().ok()
}

fn is_grouper(mark: char) -> bool {
    matches!(mark, '.' | ',') || GROUPERS.contains(&mark)
}

/// Whether this is a whole number with its thousands marked.
fn is_grouped(text: &str) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, rest)) = text.trim_start_matches(['-', '+']).split_once(is_grouper) else {
        return false;
    };
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && rest.split(is_grouper).all(|group| group.len() == 3 && digits(group))
}

pub(super) fn shortened(cell: &str) -> String {
    cell.chars().take_while(|&c| c != '\n').take(40).collect()
}
