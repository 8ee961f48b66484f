//! The one place where a user's text file is decoded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, FileContext, Result};

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub(crate) fn read_text(path: &Path, limit_mb: u64) -> Result<String> {
    let file = File::open(path).reading(path)?;
    let length = file.metadata().reading(path)?.len();
    read_text_from(file, length, path, limit_mb)
}

/// The same, of a file that is open and states this length.
pub(crate) fn read_text_from(
    file: impl Read,
    length: u64,
    path: &Path,
    limit_mb: u64,
) -> Result<String> {
    let limit = limit_mb * 1_000_000;
    let too_large =
        || Error::bad_file(path, format!("the file is over the limit of {limit_mb} MB"));
    if length > limit {
        return Err(too_large());
    }
    // A pipe states no length, so the read is bounded as well.
    let mut bytes = Vec::with_capacity(length as usize);
    if file.take(limit + 1).read_to_end(&mut bytes).reading(path)? as u64 > limit {
        return Err(too_large());
    }
    decode(bytes).map_err(|problem| Error::bad_file(path, problem))
}

fn decode(mut bytes: Vec<u8>) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let mut malformed = false;
    if encoding != UTF_8 {
        let (text, had_errors) = encoding.decode_without_bom_handling(&bytes[mark..]);
        (bytes, malformed) = (text.into_owned().into_bytes(), had_errors);
    }
    end_lines_plainly(&mut bytes);
    let refuse = |before: &[u8]| {
        let line = memchr::memchr_iter(b'\n', before).count() + 1;
        format!("line {line} is neither UTF-8 nor UTF-16 text; save the file as UTF-8")
    };
    let mut text = String::from_utf8(bytes)
        .map_err(|fault| refuse(&fault.as_bytes()[..fault.utf8_error().valid_up_to()]))?;
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    let replaced = || malformed.then(|| text.find(char::REPLACEMENT_CHARACTER)).flatten();
    match memchr::memchr(0, text.as_bytes()).or_else(replaced) {
        None => Ok(text),
        Some(at) => Err(refuse(&text.as_bytes()[..at])),
    }
}

/// In place, since the file may fill much of the memory.
fn end_lines_plainly(bytes: &mut Vec<u8>) {
    if memchr::memchr(b'\r', bytes).is_none() {
        return;
    }
    let mut before = 0;
    bytes.retain_mut(|byte| {
        let is_second_half = std::mem::replace(&mut before, *byte) == b'\r' && *byte == b'\n';
        *byte = if *byte == b'\r' { b'\n' } else { *byte };
        !is_second_half
    });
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
            assert_eq!(decode(form).unwrap(), clean);
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_by_line() {
        assert!(decode(b"a\nb \xb5m".into()).unwrap_err().starts_with("line 2 "));
    }
}
