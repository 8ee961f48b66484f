//! Keeps text as text in HTML and SVG.

/// No one piece of text takes more of a page than this, unless its place sets another limit.
const TEXT_BYTES: usize = 4000;

/// Safe between tags and in a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    escape_within(text, TEXT_BYTES)
}

/// Ends in an ellipsis once it has passed `bytes`.
pub(super) fn escape_within(text: &str, bytes: usize) -> String {
    let mut safe = String::with_capacity(text.len().min(bytes));
    for letter in text.chars() {
        if safe.len() >= bytes {
            safe.push('…');
            break;
        }
        match letter {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            '\n' | '\t' => safe.push(letter),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            _ => safe.push(letter),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_are_disarmed() {
        assert_eq!(escape("<a b='\"'>&\u{1b}µ"), "&lt;a b=&#39;&quot;&#39;&gt;&amp; µ");
    }

    #[test]
    fn long_text_is_cut_between_characters() {
        assert_eq!(escape_within("<<<<", 6), "&lt;&lt;…");
    }
}
