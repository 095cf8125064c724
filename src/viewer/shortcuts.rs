//! The viewer's own keys. None of them types a character, so a sketch can use every key that does.

use winit::keyboard::{Key, ModifiersState, NamedKey};

use crate::diagnostic::{StyledText, TextStyle};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    Help,
    Controls,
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
const BINDINGS: [(Shortcut, Option<NamedKey>, &str, &str); 9] = [
    (Shortcut::Help, Some(NamedKey::F1), "H", "show or hide this help"),
    (Shortcut::Controls, Some(NamedKey::F2), "K", "show or hide the controls"),
    (Shortcut::Restart, Some(NamedKey::F5), "R", "restart"),
    (Shortcut::Pause, Some(NamedKey::F6), "P", "pause or play"),
    (Shortcut::Step, Some(NamedKey::F7), "N", "step one frame"),
    (Shortcut::Probe, Some(NamedKey::F8), "I", "probe the pixel under the pointer"),
    (Shortcut::Screenshot, Some(NamedKey::F9), "S", "save a screenshot"),
    (Shortcut::Fullscreen, Some(NamedKey::F11), "F", "full screen"),
    (Shortcut::Quit, None, "Q", "close"),
];

impl Shortcut {
    pub fn for_key(key: &Key, modifiers: ModifiersState) -> Option<Shortcut> {
        // Some systems report AltGr, which types characters, as Ctrl with Alt.
        let is_command = (modifiers.control_key() || modifiers.super_key()) && !modifiers.alt_key();
        let binding = BINDINGS.iter().find(|(_, function_key, letter, _)| match key {
            Key::Named(named) => *function_key == Some(*named),
            Key::Character(text) => is_command && text.eq_ignore_ascii_case(letter),
            Key::Dead(_) | Key::Unidentified(_) => false,
        });
        binding.map(|&(shortcut, ..)| shortcut)
    }
}

/// The text of the help card.
pub fn help() -> StyledText {
    let mut text = StyledText::default();
    for (_, function_key, letter, description) in BINDINGS {
        let function_key = function_key.map_or(String::new(), |key| format!("{key:?}"));
        text.push(TextStyle::Reference, format!("{function_key:<4}"));
        text.push(TextStyle::Dim, format!(" Ctrl+{letter}"));
        text.push(TextStyle::Plain, format!("  {description}\n"));
    }
    text.with(TextStyle::Dim, "\nShift snaps a slider to whole numbers.\nA right click resets a control.")
}
