//! The fonts and the layouts of one running script.
//!
//! A file is read once, so `load_font` may stand in `on_update`. A text is laid out once for as long as each frame uses
//! it.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Font, FontId, LayoutError, LoadError, TextLayout, bundled};
use crate::host::Host;
use crate::limits;

#[derive(Default)]
pub struct Fonts {
    /// By the path as the script wrote it.
    files: FxHashMap<String, LoadedFile>,
    hasher: RandomState,
    /// What the fonts of `files` take.
    font_bytes: u64,
    this_frame: Layouts,
    last_frame: Layouts,
}

#[derive(Clone)]
struct LoadedFile {
    font: Arc<Font>,
    content_hash: u64,
    /// It was read in this run, and is not only inherited from an earlier one.
    is_current: bool,
    is_used_in_frame: bool,
}

#[derive(Default)]
struct Layouts {
    by_font: FxHashMap<FontId, FxHashMap<Box<str>, Arc<TextLayout>>>,
    bytes: u64,
}

impl Fonts {
    /// What the fonts count toward the memory limit.
    pub fn bytes(&self) -> u64 {
        self.font_bytes
    }

    /// Takes over the fonts that another run has loaded. Each is used only if its file is found unchanged.
    pub fn inherit(&mut self, other: &Fonts) {
        self.files = other.files.clone();
        self.hasher = other.hasher.clone();
        self.font_bytes = other.font_bytes;
        for file in self.files.values_mut() {
            file.is_current = false;
        }
    }

    /// The error names the file.
    pub fn load(&mut self, path: &str, host: &mut dyn Host) -> Result<Arc<Font>, String> {
        if let Some(file) = self.files.get_mut(path).filter(|file| file.is_current) {
            file.is_used_in_frame = true;
            return Ok(file.font.clone());
        }
        let bytes = host.read_bytes(path)?;
        let named = |error| format!("cannot load \"{path}\": {error}");
        if bytes.len() as u64 > limits::FONT_FILE_BYTES {
            return Err(named(LoadError::TooLarge));
        }
        let content_hash = self.hasher.hash_one(&bytes);
        let font = match self.files.get(path).filter(|file| file.content_hash == content_hash) {
            Some(inherited) => inherited.font.clone(),
            None => Arc::new(Font::parse(path, bytes).map_err(named)?),
        };
        let file = LoadedFile { font: font.clone(), content_hash, is_current: true, is_used_in_frame: true };
        self.files.insert(path.into(), file);
        self.count_font_bytes();
        Ok(font)
    }

    /// A text in a loaded font, or else in the bundled one.
    pub fn layout(&mut self, font: Option<&Font>, text: &str) -> Result<Arc<TextLayout>, LayoutError> {
        let id = font.map_or(FontId::BUNDLED, |font| font.id);
        let texts = self.this_frame.by_font.entry(id).or_default();
        if let Some(layout) = texts.get(text) {
            return Ok(layout.clone());
        }
        let (key, layout) = match self.last_frame.by_font.get_mut(&id).and_then(|texts| texts.remove_entry(text)) {
            Some(entry) => entry,
            None if text.chars().nth(limits::TEXT_CHARACTERS).is_some() => return Err(LayoutError::TooManyCharacters),
            None => (text.into(), Arc::new(new_layout(font, text, &mut self.font_bytes)?)),
        };
        // A full cache keeps what it has. Evicting would drop each layout just before the next frame needs it.
        let bytes = self.this_frame.bytes + layout.bytes() + key.len() as u64;
        if bytes <= limits::CACHED_LAYOUT_BYTES {
            self.this_frame.bytes = bytes;
            texts.insert(key, layout.clone());
        }
        Ok(layout)
    }

    /// Drops the layouts that the frame did not use, and if fonts take much room, those that nothing refers to.
    pub fn end_frame(&mut self) {
        self.last_frame = std::mem::take(&mut self.this_frame);
        let has_room = self.font_bytes <= limits::CACHED_FONT_BYTES;
        self.files.retain(|_, file| {
            std::mem::take(&mut file.is_used_in_frame) || has_room || Arc::strong_count(&file.font) > 1
        });
        self.count_font_bytes();
    }

    fn count_font_bytes(&mut self) {
        self.font_bytes = self.files.values().map(|file| file.font.bytes()).sum();
    }
}

/// Adds the outlines that had to be read to `font_bytes`.
fn new_layout(font: Option<&Font>, text: &str, font_bytes: &mut u64) -> Result<TextLayout, LayoutError> {
    let Some(font) = font else { return Ok(bundled::layout(text)) };
    let before = font.bytes();
    let layout = font.layout(text);
    *font_bytes += font.bytes() - before;
    layout
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layout_lasts_for_as_long_as_each_frame_uses_it() {
        let mut fonts = Fonts::default();
        let [steady, passing] = ["steady", "passing"].map(|text| fonts.layout(None, text).unwrap());
        for _ in 0..3 {
            fonts.end_frame();
            assert!(Arc::ptr_eq(&steady, &fonts.layout(None, "steady").unwrap()));
        }
        assert_eq!(Arc::strong_count(&passing), 1);
    }

    #[test]
    fn a_full_cache_keeps_what_came_first() {
        let mut fonts = Fonts::default();
        let first = fonts.layout(None, "first").unwrap();
        fonts.this_frame.bytes = limits::CACHED_LAYOUT_BYTES;
        assert_eq!(Arc::strong_count(&fonts.layout(None, "second").unwrap()), 1);
        assert!(Arc::ptr_eq(&first, &fonts.layout(None, "first").unwrap()));
    }
}
