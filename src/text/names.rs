//! Names of measures and columns that carry a setting.

/// A number in letters, digits and underscores: -0.25 is `minus_0p25`.
pub(crate) fn number_in_name(value: f64) -> String {
    let sign = if value < 0.0 { "minus_" } else { "" };
    format!("{sign}{}", value.abs()).replace('.', "p")
}

/// A key or a phase's name as a label: `at_0_33_hz` becomes "at 0.33 Hz".
pub(crate) fn name_in_words(name: &str) -> String {
    let words = Vec::from_iter(name.split('_'));
    let is_number = |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_digit());
    let spelled = words.iter().enumerate().map(|(at, &word)| {
        let is_fraction =
            matches!(words[at..], [_, next, "hz", ..] if is_number(word) && is_number(next));
        let word = match word {
            "hz" => "Hz",
            "isi" => "ISI",
            "cs" => "CS",
            "us" => "US",
            "pr0" => "PR-0",
            "pr1" => "PR-1",
            "pr2" => "PR-2",
            "pr3" => "PR-3",
            other => other,
        };
        format!("{word}{}", if is_fraction { "." } else { " " })
    });
    String::from_iter(spelled).trim_end().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_frequency_gets_a_decimal_point() {
        let labels = ["at_0_33_hz", "isi_250_750", "my probe"].map(name_in_words);
        assert_eq!(labels, ["at 0.33 Hz", "ISI 250 750", "my probe"]);
    }
}
