//! Why a file cannot be loaded.

use std::fmt;

use super::format::{Foreign, Format};
use crate::limits::IMAGE_PIXELS;

/// It displays as a clause that follows "cannot load `photo.jpg`: ".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DecodeError {
    #[cfg(not(feature = "codecs"))]
    NoCodecs,
    Empty,
    WebPage,
    LfsPointer,
    Text,
    Unknown,
    Foreign(Foreign),
    Unsupported(Variant),
    CutOff(Format),
    /// The text says what is wrong, often in a decoder's words.
    Damaged(Format, String),
    NoPixels {
        width: u32,
        height: u32,
    },
    TooManyPixels {
        width: u32,
        height: u32,
    },
    OutOfMemory {
        width: u32,
        height: u32,
        needed: u64,
        left: u64,
    },
}

/// A rare kind of a format that we otherwise read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    ArithmeticJpeg,
    LosslessJpeg,
    HierarchicalJpeg,
    JpegBits(u8),
    JpegChannels(u8),
    HdrPng,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            #[cfg(not(feature = "codecs"))]
            Self::NoCodecs => write!(f, "this program was built without the feature `codecs` of rustle-gpu"),
            Self::Empty => write!(f, "the file is empty"),
            Self::WebPage => {
                write!(f, "it is a web page, not a picture; open it in a browser and save the picture itself")
            }
            Self::LfsPointer => write!(f, "it is a Git LFS pointer, not the picture itself; run `git lfs pull`"),
            Self::Text => write!(f, "it is text, not a PNG, JPEG, WebP or GIF picture"),
            Self::Unknown => write!(f, "it is not a PNG, JPEG, WebP or GIF picture"),
            Self::Foreign(format) => {
                write!(f, "its format is {format}, which is not supported; convert it to {}", format.substitute())
            }
            Self::Unsupported(variant) => variant.fmt(f),
            Self::CutOff(format) => write!(f, "the {format} file is cut off; copy or download it again"),
            Self::Damaged(format, detail) => write!(f, "the {format} file is damaged ({detail})"),
            Self::NoPixels { width, height } => write!(f, "its size is {width} x {height}, so it has no pixels"),
            Self::TooManyPixels { width, height } => {
                write!(f, "its size is {width} x {height}, which passes the limit of {IMAGE_PIXELS} pixels")
            }
            Self::OutOfMemory { width, height, needed, left } => {
                // Each is rounded away from the other, so that the two never look equal.
                let (needed, left) = (needed.div_ceil(1 << 20), left >> 20);
                write!(f, "its {width} x {height} pixels need {needed} MiB, and the memory limit leaves {left} MiB")
            }
        }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self {
            Self::ArithmeticJpeg => "an arithmetic-coded JPEG",
            Self::LosslessJpeg => "a lossless JPEG",
            Self::HierarchicalJpeg => "a hierarchical JPEG",
            Self::JpegBits(bits) => &format!("a JPEG with {bits}-bit samples"),
            Self::JpegChannels(channels) => &format!("a JPEG with {channels} channels"),
            Self::HdrPng => return write!(f, "it is an HDR PNG, which is not supported; export it in sRGB"),
        };
        write!(f, "it is {kind}, which is not supported; convert it to PNG or to an ordinary JPEG")
    }
}

impl std::error::Error for DecodeError {}
