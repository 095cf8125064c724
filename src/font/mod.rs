//! From a string to placed glyphs.
//!
//! A [`TextLayout`] is all that the rest of the crate sees of a text: scripts measure it, frames hold it, and renderers
//! draw its glyphs. It comes from one of two places. [`bundled`] sets the monospaced font in a grid of cells. A
//! [`Font`] is a file that a script has loaded, whose text goes through `shaping`. Both get their outlines from a
//! `face`. [`Fonts`] keeps a running script's files and layouts from frame to frame.
//!
//! Text space has the text's size as its unit, with x to the right and y down on screen. A glyph has (0, 0) at its pen
//! position, in the middle of its line.
//!
//! Without the feature `fonts` the bundled font can still be measured, but has no glyphs, and no file can be loaded.

pub mod bundled;
mod cache;
mod contact;
mod error;
#[cfg(feature = "fonts")]
mod face;
mod glyph;
mod layout;
#[cfg(feature = "fonts")]
mod shaping;

use std::sync::atomic::{AtomicU64, Ordering};

pub use cache::Fonts;
pub use error::{LayoutError, LoadError};
pub use glyph::{Glyph, GlyphId};
pub use layout::TextLayout;

/// The file of the monospaced font.
#[cfg(feature = "fonts")]
pub static BUNDLED_FONT: &[u8] = include_bytes!("../../assets/DejaVuSansMono.ttf");

/// A line feed, and Unicode's line and paragraph separators.
const LINE_BREAKS: [char; 3] = ['\n', '\u{2028}', '\u{2029}'];

/// Tells a font from every other of the process, so that caches need not keep it alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FontId(u64);

impl FontId {
    pub const BUNDLED: FontId = FontId(0);

    fn next() -> FontId {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        FontId(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    pub fn to_slot(self) -> f64 {
        self.0 as f64
    }
}

/// A font that a script has loaded.
pub struct Font {
    pub id: FontId,
    /// As the script wrote it.
    pub path: String,
    #[cfg(feature = "fonts")]
    shaper: shaping::Shaper,
}

#[cfg(feature = "fonts")]
impl Font {
    fn parse(path: &str, file: Vec<u8>) -> Result<Font, LoadError> {
        let id = FontId::next();
        Ok(Font { id, path: path.into(), shaper: shaping::Shaper::new(face::Face::parse(id, file)?) })
    }

    fn layout(&self, text: &str) -> Result<TextLayout, LayoutError> {
        self.shaper.layout(text)
    }

    /// What its file and the outlines that have been read from it take.
    fn bytes(&self) -> u64 {
        self.shaper.face.bytes()
    }
}

#[cfg(not(feature = "fonts"))]
impl Font {
    fn parse(_path: &str, _file: Vec<u8>) -> Result<Font, LoadError> {
        Err(LoadError::NoFeature)
    }

    fn layout(&self, _text: &str) -> Result<TextLayout, LayoutError> {
        Err(LayoutError::NoFeature)
    }

    fn bytes(&self) -> u64 {
        0
    }
}
