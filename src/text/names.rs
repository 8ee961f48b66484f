//! Names of measures and columns that carry a setting.

/// A number in letters, digits and underscores: -0.25 is `minus_0p25`.
pub(crate) fn number_in_name(value: f64) -> String {
    let sign = if value < 0.0 { "minus_" } else { "" };
    format!("{sign}{}", value.abs()).replace('.', "p")
}
