//! Prepares a text for the [recorder](super::record): lays it out, and warns of characters that its font lacks.

use rustc_hash::FxHashSet;

use super::Vm;
use crate::builtins::text_layout;
use crate::diagnostic::{Code, Problem};
use crate::font::{FontId, TextLayout};
use crate::heap::Fault;
use crate::source::Span;
use crate::types::ShapeValue;

/// The fuel for a text, besides one for each byte.
const TEXT_FUEL: usize = 20;
/// The most characters that one warning names.
const NAMED_CHARACTERS: usize = 6;

/// What has been warned of. A character is named once for each font, and a draw site warns once.
#[derive(Default)]
pub struct MissingCharacters {
    characters: FxHashSet<(FontId, char)>,
    sites: FxHashSet<Span>,
}

impl Vm {
    /// Gives the recorder the layout of the text that is about to be pushed.
    pub(super) fn add_text(&mut self, text: &ShapeValue, span: Span) -> Result<(), Fault> {
        self.budget.charge(TEXT_FUEL + self.heap.text(text.data).len());
        let layout = self.with_collection(|vm| text_layout(&vm.heap, &mut vm.world.fonts, text))?;
        if !layout.missing.is_empty() && !self.missing_characters.sites.contains(&span) {
            self.warn_of_missing_characters(text, &layout, span);
        }
        self.recorder.layer.add_text(layout);
        Ok(())
    }

    fn warn_of_missing_characters(&mut self, text: &ShapeValue, layout: &TextLayout, span: Span) {
        let warned = &mut self.missing_characters;
        let new = Vec::from_iter(layout.missing.iter().filter(|&&it| warned.characters.insert((layout.font, it))));
        if new.is_empty() {
            return;
        }
        warned.sites.insert(span);
        let name = |character: &&char| format!("`{}` (U+{:04X})", character.escape_debug(), u32::from(**character));
        let mut names = Vec::from_iter(new.iter().take(NAMED_CHARACTERS).map(name)).join(", ");
        if new.len() > NAMED_CHARACTERS {
            names += " and others";
        }
        let font = match self.heap.font(text.font) {
            Some(font) => format!("the font \"{}\"", font.path),
            None => "the built-in font".into(),
        };
        let problem = Problem::new(Code::MissingCharacter, span, format!("{font} has no glyph for {names}"));
        self.recorder
            .warn(problem.help("give the text a font that has it: `font: load_font(\"name.ttf\")`, from `shapes`"));
    }
}
