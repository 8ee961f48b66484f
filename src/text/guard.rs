//! Keeps users' text harmless in spreadsheets and file names.

use std::borrow::Cow;

/// Puts an apostrophe before text that a spreadsheet would take for a formula. Numbers such as
/// `-1.5` stay as they are. Quoting is the CSV writer's job.
pub(crate) fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && !text.parse().is_ok_and(f64::is_finite) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// A short file name made of the text's letters and digits, or `fallback` if it has none.
pub(crate) fn file_stem(text: &str, fallback: &str) -> String {
    let plain = |c: char| if c.is_alphanumeric() || c == '_' { c } else { '-' };
    let stem: String = text.chars().take(50).map(plain).collect();
    Some(stem.trim_matches('-')).filter(|stem| !stem.is_empty()).unwrap_or(fallback).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_become_text_and_numbers_stay_numbers() {
        for formula in ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "-inf"] {
            assert_eq!(spreadsheet_text(formula), format!("'{formula}"));
        }
        for plain in ["-1.5e3", "+2", "gain", "a=b", ""] {
            assert_eq!(spreadsheet_text(plain), plain);
        }
    }
}
