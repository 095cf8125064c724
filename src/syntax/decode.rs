//! A source file's bytes to text, in whichever encoding and with whichever line ends an editor saved it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Turns a file's bytes into text with `\n` line ends. It reads UTF-8 and UTF-16, with or without a byte-order
/// mark. Anything else is taken as Windows-1252, and comes with a warning to show.
pub fn decode(bytes: &[u8]) -> (String, Option<&'static str>) {
    let (encoding, bom_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    if encoding == WINDOWS_1252
        && let Some(text) = decode_mostly_utf8(bytes)
    {
        return (
            normalize_line_ends(&text),
            Some("some bytes of the file are not UTF-8, so they were read as Windows-1252"),
        );
    }
    let (text, had_errors) = encoding.decode_without_bom_handling(&bytes[bom_length..]);
    let warning = if encoding == WINDOWS_1252 {
        Some("the file is not UTF-8, so it was read as Windows-1252; save it as UTF-8 to be sure of its accents")
    } else {
        had_errors.then_some("some bytes of the file are not text, and were read as \u{fffd}")
    };
    (normalize_line_ends(&text), warning)
}

fn normalize_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Decodes text that has more non-ASCII characters in valid UTF-8 than it has invalid bytes.
/// A few bytes from another encoding should not garble every accent of a file in UTF-8.
fn decode_mostly_utf8(bytes: &[u8]) -> Option<String> {
    let mut text = String::new();
    let mut non_ascii_characters = 0;
    let mut invalid_bytes = 0;
    for chunk in bytes.utf8_chunks() {
        non_ascii_characters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid_bytes += chunk.invalid().len();
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    (non_ascii_characters > invalid_bytes).then_some(text)
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every other byte of ASCII text is zero.
    let mostly_zero = |first| bytes.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count() * 4 > bytes.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
