//! What a file is, by its first bytes.

use strum::Display;

use super::DecodeError;

/// A format that we read.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Format {
    Png,
    Jpeg,
    #[strum(to_string = "WebP")]
    WebP,
    Gif,
}

/// A format that we only name.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Foreign {
    Avif,
    Bmp,
    #[strum(to_string = "OpenEXR")]
    Exr,
    Heic,
    Ico,
    #[strum(to_string = "JPEG 2000")]
    Jpeg2000,
    #[strum(to_string = "JPEG XL")]
    JpegXl,
    Pdf,
    Psd,
    #[strum(to_string = "Radiance HDR")]
    Radiance,
    Svg,
    /// Most cameras' raw files are TIFF files.
    #[strum(to_string = "TIFF or camera raw")]
    Tiff,
    #[strum(to_string = "MP4 or QuickTime video")]
    Video,
}

const SIGNATURES: [(&[u8], Format); 4] = [
    (b"\x89PNG\r\n\x1a\n", Format::Png),
    (b"\xff\xd8\xff", Format::Jpeg),
    (b"GIF87a", Format::Gif),
    (b"GIF89a", Format::Gif),
];

/// How much of a file is searched for the marks of a text format.
const HEAD_BYTES: usize = 4096;

impl Format {
    /// The file's format, or else what it is instead.
    pub fn of(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.is_empty() {
            return Err(DecodeError::Empty);
        }
        for (signature, format) in SIGNATURES {
            if bytes.starts_with(signature) {
                return Ok(format);
            } else if signature.starts_with(bytes) {
                return Err(DecodeError::CutOff(format));
            }
        }
        match bytes {
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Ok(Self::WebP),
            // PNG's signature is made to show this.
            [0x89, b'P', b'N', b'G', ..] | [0x09, b'P', b'N', b'G', ..] => {
                Err(DecodeError::Damaged(Self::Png, "it seems to have been copied as text".into()))
            }
            _ => {
                let head = &bytes[..bytes.len().min(HEAD_BYTES)];
                Err(Foreign::of(head).map_or_else(|| name_text(head), DecodeError::Foreign))
            }
        }
    }
}

impl Foreign {
    fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [_, _, _, _, b'f', b't', b'y', b'p', ..] => return Self::of_brands(head),
            [b'B', b'M', _, _, _, _, _, _, _, _, _, _, _, _, 12..=124, 0, 0, 0, ..] => Self::Bmp,
            [0x76, 0x2f, 0x31, 0x01, ..] => Self::Exr,
            [0, 0, 1, 0, 1..=255, 0, ..] => Self::Ico,
            [0, 0, 0, 12, b'j', b'P', b' ', b' ', ..] | [0xff, 0x4f, 0xff, 0x51, ..] => Self::Jpeg2000,
            [0, 0, 0, 12, b'J', b'X', b'L', b' ', ..] | [0xff, 0x0a, ..] => Self::JpegXl,
            [b'%', b'P', b'D', b'F', ..] => Self::Pdf,
            [b'8', b'B', b'P', b'S', ..] => Self::Psd,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            _ if head.starts_with(b"#?RADIANCE") || head.starts_with(b"#?RGBE") => Self::Radiance,
            _ => return None,
        })
    }

    /// An ISO media file lists its brands in its first box. An AVIF has HEIF's general brand too, so it is tried first.
    fn of_brands(head: &[u8]) -> Option<Self> {
        let length = u32::from_be_bytes(*head.first_chunk()?) as usize;
        let (brands, _) = head.get(8..length.min(head.len()))?.as_chunks::<4>();
        let kinds: [(Self, &[&[u8; 4]]); 3] = [
            (Self::Avif, &[b"avif", b"avis"]),
            (Self::Heic, &[b"heic", b"heix", b"mif1", b"msf1"]),
            (Self::Video, &[b"isom", b"mp41", b"mp42", b"qt  "]),
        ];
        kinds.into_iter().find(|(_, known)| brands.iter().any(|brand| known.contains(&brand))).map(|(kind, _)| kind)
    }

    /// What to convert such a file to.
    pub fn substitute(self) -> &'static str {
        match self {
            Self::Avif | Self::Heic | Self::Jpeg2000 | Self::JpegXl | Self::Tiff | Self::Video => "JPEG or PNG",
            Self::Bmp | Self::Ico | Self::Pdf | Self::Psd | Self::Svg => "PNG",
            Self::Exr | Self::Radiance => "a 16-bit PNG",
        }
    }
}

/// The error for a file that has no signature that we know.
fn name_text(head: &[u8]) -> DecodeError {
    if head.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
        return DecodeError::Unknown;
    }
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let text = text.trim_start_matches('\u{feff}').trim_start();
    // A page may hold an SVG, and an SVG a page, so the earlier tag decides.
    let page =
        ["<!doctype html", "<html", "<head", "<body", "<script", "<meta"].iter().filter_map(|tag| text.find(tag)).min();
    match (text.starts_with('<'), text.find("<svg"), page) {
        (true, Some(svg), page) if page.is_none_or(|page| svg < page) => DecodeError::Foreign(Foreign::Svg),
        (true, _, Some(_)) => DecodeError::WebPage,
        _ if text.starts_with("version https://git-lfs") => DecodeError::LfsPointer,
        _ => DecodeError::Text,
    }
}
