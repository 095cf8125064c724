//! The viewer's own keys. None of them types a character, so a sketch can use every key that does.

use winit::keyboard::{Key, ModifiersState, NamedKey};

use crate::diagnostic::{StyledText, TextStyle};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    Help,
    Controls,
    Counter,
    NewSeed,
    Restart,
    Pause,
    Step,
    Probe,
    Screenshot,
    Fullscreen,
    Quit,
}

/// Each shortcut with its function key, its letter and its line of help. The letter is pressed with Ctrl or Command,
/// and is there because a laptop's function keys often have other uses.
const BINDINGS: [(Shortcut, Option<NamedKey>, &str, &str); 11] = [
    (Shortcut::Help, Some(NamedKey::F1), "H", "show or hide this help"),
    (Shortcut::Controls, Some(NamedKey::F2), "K", "show or hide the controls"),
    (Shortcut::Counter, Some(NamedKey::F3), "T", "show or hide the frame and rate"),
    (Shortcut::NewSeed, Some(NamedKey::F4), "D", "restart with a new seed"),
    (Shortcut::Restart, Some(NamedKey::F5), "R", "restart"),
    (Shortcut::Pause, Some(NamedKey::F6), "P", "pause or play"),
    (Shortcut::Step, Some(NamedKey::F7), "N", "step one frame"),
    (Shortcut::Probe, Some(NamedKey::F8), "I", "probe the pixel under the pointer"),
    (Shortcut::Screenshot, Some(NamedKey::F9), "S", "save the picture"),
    (Shortcut::Fullscreen, Some(NamedKey::F11), "F", "full screen"),
    (Shortcut::Quit, None, "Q", "close"),
];

impl Shortcut {
    pub fn for_key(key: &Key, modifiers: ModifiersState) -> Option<Shortcut> {
        let binding = BINDINGS.iter().find(|(_, function_key, letter, _)| match key {
            Key::Named(named) => *function_key == Some(*named),
            Key::Character(text) => is_command(modifiers) && text.eq_ignore_ascii_case(letter),
            Key::Dead(_) | Key::Unidentified(_) => false,
        });
        binding.map(|&(shortcut, ..)| shortcut)
    }
}

/// Whether this is the key that copies selected text.
pub fn is_copy(key: &Key, modifiers: ModifiersState) -> bool {
    is_command(modifiers) && key.to_text().is_some_and(|text| text.eq_ignore_ascii_case("C"))
}

/// Some systems report AltGr, which types characters, as Ctrl with Alt.
fn is_command(modifiers: ModifiersState) -> bool {
    (modifiers.control_key() || modifiers.super_key()) && !modifiers.alt_key()
}

/// The text of the help card.
pub fn help() -> StyledText {
    const POINTER_HELP: &str = "\nA click on a number lets you type it.\nShift snaps a slider to whole numbers.\n\
                                A right click resets a control.";
    let mut text = StyledText::default();
    for (_, function_key, letter, description) in BINDINGS {
        let function_key = function_key.map_or(String::new(), |key| format!("{key:?}"));
        text.push(TextStyle::Reference, format!("{function_key:<4}"));
        text.push(TextStyle::Dim, format!(" Ctrl+{letter}"));
        text.push(TextStyle::Plain, format!("  {description}\n"));
    }
    text.with(TextStyle::Dim, POINTER_HELP)
}
