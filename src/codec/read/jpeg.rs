//! JPEG files.
//!
//! A lenient decoder fills what is missing with grey, and a strict one refuses the harmless slips of real cameras. So
//! a file that is not plainly sound is decoded leniently twice, with different bytes after its data. If the data is
//! all there, those bytes are never used, and the two pictures are equal.

use std::ops::RangeInclusive;

use image::{DynamicImage, ImageBuffer};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Stored, check_size, color, damaged};
use crate::codec::error::Variant;
use crate::codec::{DecodeError, Format};

pub const EXIF_PREFIX: &[u8] = b"Exif\0\0";

const CUT_OFF: DecodeError = DecodeError::CutOff(Format::Jpeg);

// The markers, by their names in ITU-T T.81.
const RESTARTS: RangeInclusive<u8> = 0xd0..=0xd7;
const EOI: u8 = 0xd9;
const SOS: u8 = 0xda;
const DNL: u8 = 0xdc;
const APP1: u8 = 0xe1;
const APP14: u8 = 0xee;

pub fn read(bytes: &[u8], max_bytes: u64) -> Result<Stored<'_>, DecodeError> {
    let outline = Outline::find(bytes, max_bytes)?;
    let frame = outline.frame.as_ref().ok_or_else(|| damaged(Format::Jpeg, "it has no header"))?;
    let (mut samples, icc) = decode_whole(bytes, &outline, frame)?;

    let mut profile = icc.and_then(|icc| color::parse_profile(&icc));
    if frame.components.len() == 4 {
        // Adobe's programs store no ink as 255, and all that write Adobe's marker follow them.
        if outline.is_adobe {
            samples.iter_mut().for_each(|sample| *sample = !*sample);
        }
        color::convert_inks(&mut samples, profile.take().as_ref());
    }
    let pixels = match frame.components.len() {
        1 => ImageBuffer::from_raw(frame.width, frame.height, samples).map(DynamicImage::ImageLuma8),
        3 => ImageBuffer::from_raw(frame.width, frame.height, samples).map(DynamicImage::ImageRgb8),
        _ => ImageBuffer::from_raw(frame.width, frame.height, samples).map(DynamicImage::ImageRgba8),
    };
    let pixels = pixels.ok_or_else(|| damaged(Format::Jpeg, "its headers disagree about its size"))?;
    Ok(Stored { pixels, profile, exif: outline.exif })
}

#[derive(PartialEq)]
enum Mode {
    Strict,
    Lenient,
}

/// Grey, RGB or CMYK samples, and the profile.
type Decoded = (Vec<u8>, Option<Vec<u8>>);

fn decode_whole(bytes: &[u8], outline: &Outline, frame: &Frame) -> Result<Decoded, DecodeError> {
    if !outline.has_end {
        // This is the exact test of a sequential scan. A progressive one is padded even by a strict decoder.
        let decoded = decode(&[outline.body, &[0xff, EOI]].concat(), frame, Mode::Strict).map_err(|_| CUT_OFF)?;
        if !frame.is_progressive {
            return Ok(decoded);
        }
    } else if frame.is_finished()
        && let Ok(decoded) = decode(bytes, frame, Mode::Strict)
    {
        return Ok(decoded);
    }
    let decode_with = |filler: u8| {
        // The filler has restart markers, in case the data stops where the decoder would look for one.
        let intervals = RESTARTS.flat_map(|marker| [filler; 32].into_iter().chain([0xff, marker]));
        let padded: Vec<u8> = outline.body.iter().copied().chain(intervals).chain([0xff, EOI]).collect();
        decode(&padded, frame, Mode::Lenient)
            .map_err(|error| if outline.has_end { damaged(Format::Jpeg, &error.to_string()) } else { CUT_OFF })
    };
    let decoded = decode_with(0x55)?;
    if decoded == decode_with(!0x55)? { Ok(decoded) } else { Err(CUT_OFF) }
}

fn decode(bytes: &[u8], frame: &Frame, mode: Mode) -> Result<Decoded, DecodeErrors> {
    let space = match frame.components.len() {
        1 => ColorSpace::Luma,
        3 => ColorSpace::RGB,
        _ => ColorSpace::CMYK,
    };
    let options = DecoderOptions::default()
        .set_strict_mode(mode == Mode::Strict)
        .set_max_width(frame.width as usize)
        .set_max_height(frame.height as usize)
        .jpeg_set_out_colorspace(space);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    Ok((decoder.decode()?, decoder.icc_profile()))
}

/// What a walk over the markers finds, with nothing decoded.
#[derive(Default)]
struct Outline<'a> {
    frame: Option<Frame>,
    exif: Option<&'a [u8]>,
    is_adobe: bool,
    /// All before the last marker. A phone may put a video or a gain map after that.
    body: &'a [u8],
    has_end: bool,
}

struct Frame {
    width: u32,
    height: u32,
    is_progressive: bool,
    components: Vec<Component>,
}

struct Component {
    id: u8,
    /// A bit for each of the 64 coefficients that a scan has given in full.
    finished: u64,
}

impl<'a> Outline<'a> {
    /// Also checks the size, and that a file without its last marker has at least begun its last scan.
    fn find(bytes: &'a [u8], max_bytes: u64) -> Result<Self, DecodeError> {
        let mut outline = Self { body: without_filler(bytes), ..Self::default() };
        let mut rest = &outline.body[2..];
        while let Some((marker, after)) = next_marker(rest) {
            if marker == EOI {
                outline.body = &bytes[..outline.body.len() - after.len() - 2];
                outline.has_end = true;
                break;
            }
            let length = u16::from_be_bytes(*after.first_chunk().ok_or(CUT_OFF)?);
            let (segment, after) = after.split_at_checked(length.max(2).into()).ok_or(CUT_OFF)?;
            outline.read_segment(marker, &segment[2..], max_bytes)?;
            rest = after;
        }
        if !outline.has_end && !outline.frame.as_ref().is_some_and(Frame::is_finished) {
            return Err(CUT_OFF);
        }
        if let Some(frame) = &outline.frame {
            check_size(frame.width, frame.height, 1, max_bytes)?;
            // A block of 8 x 8 samples takes a bit at least, and subsampling leaves a quarter of the blocks at least.
            if (outline.body.len() as u64) * 8 < u64::from(frame.width) * u64::from(frame.height) / 256 {
                return Err(CUT_OFF);
            }
        }
        Ok(outline)
    }

    fn read_segment(&mut self, marker: u8, data: &'a [u8], max_bytes: u64) -> Result<(), DecodeError> {
        match (marker, &mut self.frame) {
            (0xc0..=0xc2, None) => self.frame = Some(Frame::read(data, marker == 0xc2, max_bytes)?),
            (0xc3 | 0xf7, None) => return Err(DecodeError::Unsupported(Variant::LosslessJpeg)),
            (0xc5..=0xc7 | 0xcd..=0xcf | 0xde, None) => {
                return Err(DecodeError::Unsupported(Variant::HierarchicalJpeg));
            }
            (0xc9..=0xcb, None) => return Err(DecodeError::Unsupported(Variant::ArithmeticJpeg)),
            (SOS, Some(frame)) => frame.note_scan(data),
            // A scanner may give the height only after the first scan.
            (DNL, Some(frame)) if frame.height == 0 => {
                frame.height = data.first_chunk().map_or(0, |&height| u16::from_be_bytes(height).into());
            }
            (APP1, _) if data.starts_with(EXIF_PREFIX) => self.exif = self.exif.or(Some(data)),
            (APP14, _) if data.starts_with(b"Adobe") => self.is_adobe = true,
            _ => {}
        }
        Ok(())
    }
}

impl Frame {
    fn read(data: &[u8], is_progressive: bool, max_bytes: u64) -> Result<Self, DecodeError> {
        let broken = || damaged(Format::Jpeg, "its header is too short");
        let (&[bits, h0, h1, w0, w1, count], components) = data.split_first_chunk().ok_or_else(broken)?;
        if bits != 8 {
            return Err(DecodeError::Unsupported(Variant::JpegBits(bits)));
        }
        if !matches!(count, 1 | 3 | 4) {
            return Err(DecodeError::Unsupported(Variant::JpegChannels(count)));
        }
        let (width, height) = (u16::from_be_bytes([w0, w1]).into(), u16::from_be_bytes([h0, h1]).into());
        if height != 0 {
            check_size(width, height, 1, max_bytes)?;
        }
        let components = components.as_chunks().0.get(..count.into()).ok_or_else(broken)?;
        let components = components.iter().map(|&[id, _, _]| Component { id, finished: 0 }).collect();
        Ok(Self { width, height, is_progressive, components })
    }

    fn is_finished(&self) -> bool {
        self.components.iter().all(|component| component.finished == u64::MAX)
    }

    fn note_scan(&mut self, header: &[u8]) {
        let &[_, ref selectors @ .., first, last, approximation] = header else { return };
        let finished = match (self.is_progressive, approximation & 15) {
            (false, _) => u64::MAX,
            (true, 0) => (first..=last.min(63)).fold(0, |bits, coefficient| bits | 1 << coefficient),
            (true, _) => 0,
        };
        for component in &mut self.components {
            if selectors.iter().step_by(2).any(|&id| id == component.id) {
                component.finished |= finished;
            }
        }
    }
}

/// Drops a last 0xFF, which is half a marker, or a long run of zeros. A download that stopped may leave those in place
/// of the rest, and they would pass for coded data.
fn without_filler(bytes: &[u8]) -> &[u8] {
    match bytes.iter().rev().take_while(|&&byte| byte == 0).count() {
        zeros @ 64.. => &bytes[..bytes.len() - zeros],
        _ => bytes.strip_suffix(&[0xff]).unwrap_or(bytes),
    }
}

/// The next marker that ends the file or has a segment, and what follows it. Coded data and stray bytes are passed.
fn next_marker(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let at = bytes.array_windows().position(|pair| matches!(pair, [0xff, 0xc0..=0xcf | 0xd9..=0xfe]))?;
    Some((bytes[at + 1], &bytes[at + 2..]))
}
