//! Numbers, hints and shell words for messages.

/// Four significant digits, without trailing zeros.
pub(crate) fn readable_number(value: f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let magnitude = value.abs().log10().floor() as i32;
    if !(-4..12).contains(&magnitude) {
        return format!("{value:.3e}");
    }
    let text = format!("{value:.*}", (3 - magnitude).max(0) as usize);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// The nearest of the allowed words, if one is near, and then all of them.
pub(crate) fn suggest<'a>(typed: &str, allowed: impl IntoIterator<Item = &'a str>) -> String {
    let allowed: Vec<&str> = allowed.into_iter().collect();
    let typed = typed.to_lowercase();
    let nearest = allowed
        .iter()
        .map(|word| (likeness(&typed, word), word))
        .filter(|(likeness, _)| *likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let list = allowed.join(", ");
    match nearest {
        Some((_, word)) => format!("did you mean `{word}`? Allowed: {list}"),
        None => format!("allowed: {list}"),
    }
}

/// From 0 to 2. Jaro's measure alone misses a slip in a short word, such as `ldt`.
fn likeness(typed: &str, word: &str) -> f64 {
    let one_slip = typed.len().abs_diff(word.len()) <= 1 && strsim::osa_distance(typed, word) <= 1;
    strsim::jaro_winkler(typed, word) + f64::from(one_slip)
}

/// Quotes text so that a POSIX shell reads it as one word and expands nothing.
pub(crate) fn shell_word(text: &str) -> String {
    // Only NUL cannot be quoted, and no argument or path can hold one.
    shlex::try_quote(&text.replace('\0', "")).unwrap_or_default().into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_four_digits() {
        let cases = [
            (1.56049, "1.56"),
            (102_400.0, "102400"),
            (-0.004_567_8, "-0.004568"),
            (6e-7, "6.000e-7"),
        ];
        for (value, text) in cases {
            assert_eq!(readable_number(value), text);
        }
    }

    #[test]
    fn only_a_near_word_is_suggested() {
        assert!(suggest("cycels", ["name", "cycles"]).starts_with("did you mean `cycles`?"));
        assert!(suggest("ldt", ["ltd", "ltp"]).starts_with("did you mean `ltd`?"));
        assert_eq!(suggest("zzz", ["name", "cycles"]), "allowed: name, cycles");
    }
}
