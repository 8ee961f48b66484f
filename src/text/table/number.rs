//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands marked.

/// Marks that can only group digits.
const GROUPERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// How one file writes its numbers. `1,234` alone does not tell, so the other cells decide.
pub(super) struct Notation {
    decimal_mark: Option<char>,
    /// Semicolons are the habit of places that write a decimal comma.
    semicolons: bool,
}

impl Notation {
    pub fn new(semicolons: bool) -> Self {
        Self { decimal_mark: None, semicolons }
    }

    pub fn learn_from(&mut self, cell: &str) -> Result<(), String> {
        let mark = match (with_mark(cell, '.'), with_mark(cell, ',')) {
            (Some(_), None) => '.',
            (None, Some(_)) => ',',
            _ => return Ok(()),
        };
        if *self.decimal_mark.get_or_insert(mark) == mark {
            return Ok(());
        }
        Err(format!(
            "`{}` has another decimal mark than the numbers before it; use a point throughout",
            shortened(cell)
        ))
    }

    pub fn read(&self, cell: &str) -> Result<f64, String> {
        let (usual, other) = if self.semicolons { (',', '.') } else { ('.', ',') };
        let Some(value) = with_mark(cell, self.decimal_mark.unwrap_or(usual)) else {
            return Err(format!("`{}` is not a number; correct or remove it", shortened(cell)));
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

fn with_mark(cell: &str, decimal_mark: char) -> Option<f64> {
    if (decimal_mark == '.' || !cell.contains('.'))
        && let Ok(value) = cell.parse()
    {
        return Some(value);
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
