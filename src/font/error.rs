//! Why a file is not a usable font, and why a text cannot be set.

use std::fmt;

use crate::limits;

#[cfg(not(feature = "fonts"))]
const NO_FEATURE: &str = "the library was built without the feature `fonts`";

/// It prints as the rest of a sentence that has named the file.
#[derive(Clone, Debug, PartialEq)]
pub enum LoadError {
    Empty,
    NotAFont,
    /// The format is WOFF or WOFF2, as named.
    WebFont(&'static str),
    TooLarge,
    Truncated,
    /// The table that has this tag is missing or makes no sense.
    BadTable(&'static str),
    DamagedOutlines,
    NoOutlines,
    #[cfg(not(feature = "fonts"))]
    NoFeature,
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("the file is empty"),
            Self::NotAFont => f.write_str("it is not a TTF or OTF font"),
            Self::WebFont(format) => write!(f, "it is a {format} web font: use the font's TTF or OTF file"),
            Self::TooLarge => write!(f, "it passes the limit of {} MiB on a font", limits::FONT_FILE_BYTES >> 20),
            Self::Truncated => f.write_str("the font is cut short"),
            Self::BadTable(tag) => write!(f, "the font is damaged: its `{tag}` table is missing or cannot be read"),
            Self::DamagedOutlines => f.write_str("the font is damaged: its outlines cannot be read"),
            Self::NoOutlines => f.write_str("the font has no outlines, and bitmap and colour glyphs cannot be drawn"),
            #[cfg(not(feature = "fonts"))]
            Self::NoFeature => f.write_str(NO_FEATURE),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum LayoutError {
    TooManyCharacters,
    TooManySegments,
    GlyphTooComplex,
    OutlinesTooLarge,
    TooSlow,
    /// The outline of the glyph that has this number cannot be read.
    DamagedGlyph(u32),
    /// The font's substitutions made more glyphs than the shaper allows.
    RunawayRules,
    #[cfg(not(feature = "fonts"))]
    NoFeature,
}

impl LayoutError {
    /// Whether it is one of the [`limits`], which no `try` catches.
    pub fn is_limit(&self) -> bool {
        match self {
            Self::TooManyCharacters | Self::TooManySegments | Self::GlyphTooComplex => true,
            Self::OutlinesTooLarge | Self::TooSlow => true,
            Self::DamagedGlyph(_) | Self::RunawayRules => false,
            #[cfg(not(feature = "fonts"))]
            Self::NoFeature => false,
        }
    }
}

impl fmt::Display for LayoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut too_long =
            |limit: usize, unit| write!(f, "this `text` passes the limit of {limit} {unit}: draw it in parts");
        match self {
            Self::TooManyCharacters => too_long(limits::TEXT_CHARACTERS, "characters"),
            Self::TooManySegments => too_long(limits::TEXT_SEGMENTS, "lines and curves"),
            Self::TooSlow => too_long(limits::SHAPING_TIME.as_secs() as usize, "s for shaping"),
            Self::GlyphTooComplex => {
                write!(f, "a glyph passes the limit of {} lines and curves", limits::GLYPH_SEGMENTS)
            }
            Self::OutlinesTooLarge => {
                write!(f, "the font's outlines pass the limit of {} MiB", limits::FONT_OUTLINE_BYTES >> 20)
            }
            Self::DamagedGlyph(number) => write!(f, "the font is damaged: glyph {number} cannot be read"),
            Self::RunawayRules => f.write_str("the font is damaged: its substitutions never end"),
            #[cfg(not(feature = "fonts"))]
            Self::NoFeature => f.write_str(NO_FEATURE),
        }
    }
}
