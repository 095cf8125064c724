//! GIF files: the first frame, on a clear logical screen.

use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::{DynamicImage, ImageDecoder};

use super::{Stored, check_size, color, damaged, explain};
use crate::codec::{DecodeError, Format};

const CUT_OFF: DecodeError = DecodeError::CutOff(Format::Gif);

/// The label of the extension that says which colour is clear.
const GRAPHIC_CONTROL: u8 = 0xf9;
/// How the extension that holds a colour profile begins.
const PROFILE_APPLICATION: &[u8] = b"\x0bICCRGBG1012";

pub fn read(bytes: &[u8], max_bytes: u64) -> Result<Stored<'_>, DecodeError> {
    let still = first_frame(bytes, max_bytes)?;
    let explain = |error| explain(Format::Gif, &error);
    let mut decoder = GifDecoder::new(Cursor::new(still)).map_err(explain)?;
    let profile = decoder.icc_profile().ok().flatten().and_then(|icc| color::parse_profile(&icc));
    Ok(Stored { pixels: DynamicImage::from_decoder(decoder).map_err(explain)?, profile, exif: None })
}

/// A GIF of the first frame alone, without the extensions that do not affect it, some of which the decoder refuses.
/// The frame's size is checked as well as the screen's, since it may be the larger.
fn first_frame(bytes: &[u8], max_bytes: u64) -> Result<Vec<u8>, DecodeError> {
    let check = |[w0, w1, h0, h1]: [u8; 4]| {
        check_size(u16::from_le_bytes([w0, w1]).into(), u16::from_le_bytes([h0, h1]).into(), 1, max_bytes)
    };
    let (&[_, _, _, _, _, _, size @ .., flags, _, _], rest) = bytes.split_first_chunk::<13>().ok_or(CUT_OFF)?;
    check(size)?;
    let mut rest = skip_palette(rest, flags)?;
    let mut still = bytes[..bytes.len() - rest.len()].to_vec();
    loop {
        match rest {
            [b'!', label, blocks @ ..] => {
                let after = skip_blocks(blocks)?;
                if *label == GRAPHIC_CONTROL || blocks.starts_with(PROFILE_APPLICATION) {
                    still.extend(&rest[..rest.len() - after.len()]);
                }
                rest = after;
            }
            [b',', frame @ ..] => {
                let (&[_, _, _, _, size @ .., flags], after) = frame.split_first_chunk::<9>().ok_or(CUT_OFF)?;
                check(size)?;
                let (_code_size, blocks) = skip_palette(after, flags)?.split_first().ok_or(CUT_OFF)?;
                still.extend(&rest[..rest.len() - skip_blocks(blocks)?.len()]);
                still.push(b';');
                return Ok(still);
            }
            // Some encoders end a run of blocks twice.
            [0, after @ ..] => rest = after,
            [] | [b'!'] => return Err(CUT_OFF),
            [b';', ..] => return Err(damaged(Format::Gif, "it has no frame")),
            _ => return Err(damaged(Format::Gif, "it has a block of an unknown kind")),
        }
    }
}

fn skip_palette(bytes: &[u8], flags: u8) -> Result<&[u8], DecodeError> {
    let colors = if flags & 0x80 == 0 { 0 } else { 2 << (flags & 7) };
    bytes.get(3 * colors..).ok_or(CUT_OFF)
}

fn skip_blocks(mut bytes: &[u8]) -> Result<&[u8], DecodeError> {
    loop {
        let (&length, rest) = bytes.split_first().ok_or(CUT_OFF)?;
        bytes = rest.get(length.into()..).ok_or(CUT_OFF)?;
        if length == 0 {
            return Ok(bytes);
        }
    }
}
