//! The one place where a user's text file is decoded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, FileContext, Result};

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub(crate) fn read_text(path: &Path, limit_mb: u64) -> Result<String> {
    let limit = limit_mb * 1_000_000;
    let too_large =
        || Error::bad_file(path, format!("the file is over the limit of {limit_mb} MB"));
    let file = File::open(path).reading(path)?;
    if file.metadata().reading(path)?.len() > limit {
        return Err(too_large());
    }
    // A pipe states no length, so the read is bounded as well.
    let mut bytes = Vec::new();
    if file.take(limit + 1).read_to_end(&mut bytes).reading(path)? as u64 > limit {
        return Err(too_large());
    }
    decode(&bytes).map_err(|problem| Error::bad_file(path, problem))
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    match text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER)) {
        None => Ok(text),
        Some(at) => Err(format!(
            "line {} is neither UTF-8 nor UTF-16 text; save the file as UTF-8",
            text[..at].matches('\n').count() + 1
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_saved_form_gives_the_clean_text() {
        let (clean, windows) = ("a µ\nb\n", "a µ\r\nb\r\n");
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = format!("\u{feff}{windows}");
        let forms: [Vec<u8>; 7] = [
            windows.into(),
            "a µ\rb\r".into(),
            marked.clone().into(),
            little(&marked),
            big(&marked),
            little(clean),
            big(clean),
        ];
        for form in forms {
            assert_eq!(decode(&form).unwrap(), clean);
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_by_line() {
        assert!(decode(b"a\nb \xb5m").unwrap_err().starts_with("line 2 "));
    }
}
