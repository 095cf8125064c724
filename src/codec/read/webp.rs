//! WebP files.

use std::io::Cursor;
use std::iter;

use image::DynamicImage;
use image::codecs::webp::WebPDecoder;

use super::{Stored, check_size, color, damaged, explain};
use crate::codec::{DecodeError, Format};

const CUT_OFF: DecodeError = DecodeError::CutOff(Format::WebP);

pub fn read(bytes: &[u8], max_bytes: u64) -> Result<Stored<'_>, DecodeError> {
    let (_, length) = bytes.split_at(4);
    let length = u32::from_le_bytes(*length.first_chunk().ok_or(CUT_OFF)?) as usize;
    let bytes = bytes.get(..length.saturating_add(8)).ok_or(CUT_OFF)?;
    let body = bytes.get(12..).unwrap_or_default();
    check_sizes(body, max_bytes)?;

    let explain = |error| explain(Format::WebP, &error);
    let decoder = WebPDecoder::new(Cursor::new(bytes)).map_err(explain)?;
    let pixels = DynamicImage::from_decoder(decoder).map_err(explain)?;
    // The decoder would allocate whatever length these two chunks claim.
    Ok(Stored { pixels, profile: find(body, b"ICCP").and_then(color::parse_profile), exif: find(body, b"EXIF") })
}

/// Checks the canvas's size, and that lossy data has the size of its frame, which the decoder takes on trust.
fn check_sizes(body: &[u8], max_bytes: u64) -> Result<(), DecodeError> {
    let canvas = chunks(body).next().and_then(|(kind, data)| size(kind, data));
    let (width, height) = canvas.ok_or_else(|| damaged(Format::WebP, "it has no header"))?;
    check_size(width, height, 1, max_bytes)?;
    let is_animated = matches!(chunks(body).next(), Some((b"VP8X", [flags, ..])) if flags & 2 != 0);
    let (frame, picture) = if is_animated {
        let data = find(body, b"ANMF").unwrap_or_default();
        let mut parts = chunks(data.get(16..).unwrap_or_default());
        let picture = match parts.next() {
            // The decoder takes whatever follows the alpha for lossy data.
            Some((b"ALPH", _)) => parts.next().filter(|(kind, _)| *kind == b"VP8 "),
            first => first,
        };
        (size(b"ANMF", data), picture.filter(is_picture))
    } else {
        (canvas, chunks(body).find(is_picture))
    };
    match picture {
        Some((kind, data)) if size(kind, data) == frame => Ok(()),
        Some(_) => Err(damaged(Format::WebP, "its headers disagree about its size")),
        None => Err(damaged(Format::WebP, "it has no pixel data")),
    }
}

fn is_picture((kind, _): &(&[u8; 4], &[u8])) -> bool {
    matches!(*kind, b"VP8 " | b"VP8L")
}

/// The size that a chunk states.
fn size(kind: &[u8; 4], data: &[u8]) -> Option<(u32, u32)> {
    let number = |at: usize, length: usize| {
        Some(data.get(at..at + length)?.iter().rfold(0, |number, &byte| number << 8 | u32::from(byte)))
    };
    match kind {
        b"VP8X" => Some((number(4, 3)? + 1, number(7, 3)? + 1)),
        b"ANMF" => Some((number(6, 3)? + 1, number(9, 3)? + 1)),
        b"VP8 " => Some((number(6, 2)? & 0x3fff, number(8, 2)? & 0x3fff)),
        b"VP8L" => number(1, 4).map(|bits| ((bits & 0x3fff) + 1, (bits >> 14 & 0x3fff) + 1)),
        _ => None,
    }
}

fn find<'a>(body: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    chunks(body).find_map(|(kind, data)| (kind == wanted).then_some(data))
}

/// The kind and data of each RIFF chunk, up to the first that is not whole.
fn chunks(mut rest: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    iter::from_fn(move || {
        let (kind, after) = rest.split_first_chunk()?;
        let (length, after) = after.split_first_chunk()?;
        let (data, after) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        rest = after.get(data.len() % 2..).unwrap_or_default();
        Some((kind, data))
    })
}
