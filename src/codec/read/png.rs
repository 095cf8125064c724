//! PNG files.
//!
//! Colour is taken from `cICP`, or else from `iCCP`. `gAMA` and `cHRM` are ignored: programs write them by habit, into
//! height maps and normal maps too, whose numbers must not change.

use std::io::Cursor;

use image::codecs::png::PngDecoder;
use image::{DynamicImage, ImageDecoder, Limits};
use moxcms::{CicpColorPrimaries, CicpProfile, ColorProfile, MatrixCoefficients, TransferCharacteristics};

use super::{Stored, check_size, color, damaged, explain};
use crate::codec::error::Variant;
use crate::codec::{DecodeError, Format};

/// The room for a profile once it is inflated. A larger one is ignored.
const PROFILE_BYTES: u64 = 16 << 20;

pub fn read(bytes: &[u8], max_bytes: u64) -> Result<Stored<'_>, DecodeError> {
    let chunks = Chunks::find(bytes, max_bytes)?;
    let mut limits = Limits::no_limits();
    // The decoder counts a row, and the chunks that it keeps, in a buffer that doubles. It never inflates text.
    limits.max_alloc = Some(PROFILE_BYTES + chunks.row_bytes + 3 * chunks.metadata_bytes);
    let explain = |error| explain(Format::Png, &error);
    let mut decoder = PngDecoder::with_limits(Cursor::new(bytes), limits).map_err(explain)?;
    let embedded = decoder.icc_profile().ok().flatten().and_then(|icc| color::parse_profile(&icc));
    let profile = match chunks.code_points {
        // These are the PQ and HLG curves. A profile beside them says how to show the picture on an ordinary screen.
        Some([_, 16 | 18, ..]) => Some(embedded.ok_or(DecodeError::Unsupported(Variant::HdrPng))?),
        Some(&[primaries, transfer, 0, 1]) => named_profile(primaries, transfer).or(embedded),
        _ => embedded,
    };
    Ok(Stored { pixels: DynamicImage::from_decoder(decoder).map_err(explain)?, profile, exif: chunks.exif })
}

/// The profile that two code points of ITU-T H.273 name.
fn named_profile(primaries: u8, transfer: u8) -> Option<ColorProfile> {
    let transfer_characteristics = match transfer {
        // Video's curves describe a camera. A still from a video is shown as if it had sRGB's.
        1 | 6 | 13 | 14 | 15 => TransferCharacteristics::Srgb,
        4 | 5 | 8 => TransferCharacteristics::try_from(transfer).ok()?,
        _ => return None,
    };
    let profile = ColorProfile::new_from_cicp(CicpProfile {
        color_primaries: CicpColorPrimaries::try_from(primaries).ok()?,
        transfer_characteristics,
        matrix_coefficients: MatrixCoefficients::Identity,
        full_range: true,
    });
    profile.is_matrix_shaper().then_some(profile)
}

/// What the decoder does not tell: it has no `cICP`, and misses an `eXIf` that follows the pixels.
#[derive(Default)]
struct Chunks<'a> {
    code_points: Option<&'a [u8]>,
    exif: Option<&'a [u8]>,
    row_bytes: u64,
    metadata_bytes: u64,
}

impl<'a> Chunks<'a> {
    /// Also checks the size, and that the file is whole.
    fn find(bytes: &'a [u8], max_bytes: u64) -> Result<Self, DecodeError> {
        const CUT_OFF: DecodeError = DecodeError::CutOff(Format::Png);
        let header = bytes.get(12..25).ok_or(CUT_OFF)?;
        let &[b'I', b'H', b'D', b'R', w0, w1, w2, w3, h0, h1, h2, h3, bits] = header else {
            let is_apple = header.starts_with(b"CgBI");
            return Err(damaged(
                Format::Png,
                if is_apple { "Xcode has rewritten it for iOS" } else { "it has no header" },
            ));
        };
        let (width, height) = (u32::from_be_bytes([w0, w1, w2, w3]), u32::from_be_bytes([h0, h1, h2, h3]));
        let sample_bytes = if bits == 16 { 2 } else { 1 };
        check_size(width, height, sample_bytes, max_bytes)?;

        let mut chunks = Self { row_bytes: u64::from(width) * 4 * sample_bytes, ..Self::default() };
        let mut rest = &bytes[8..];
        loop {
            let (length, after) = rest.split_first_chunk().ok_or(CUT_OFF)?;
            let (kind, after) = after.split_first_chunk::<4>().ok_or(CUT_OFF)?;
            let (data, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize).ok_or(CUT_OFF)?;
            match kind {
                b"IEND" => return Ok(chunks),
                b"cICP" => chunks.code_points = chunks.code_points.or(Some(data)),
                b"eXIf" => chunks.exif = chunks.exif.or(Some(data)),
                _ => {}
            }
            if kind != b"IDAT" {
                chunks.metadata_bytes += data.len() as u64;
            }
            rest = after.get(4..).ok_or(CUT_OFF)?;
        }
    }
}
