//! The viewer's own keys. None of them types anything, so a sketch keeps the whole keyboard.

use winit::keyboard::{Key, ModifiersState, NamedKey};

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

/// Each has a letter to press with Ctrl or Command, as a laptop's function keys are often taken.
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
    pub fn of(key: &Key, modifiers: ModifiersState) -> Option<Shortcut> {
        // Some systems report AltGr, which types, as Ctrl with Alt.
        let is_command = (modifiers.control_key() || modifiers.super_key()) && !modifiers.alt_key();
        let binding = BINDINGS.iter().find(|(_, function, letter, _)| match key {
            Key::Named(named) => *function == Some(*named),
            Key::Character(text) => is_command && text.eq_ignore_ascii_case(letter),
            _ => false,
        });
        binding.map(|&(shortcut, ..)| shortcut)
    }
}

/// The text of the help card, with a terminal's colours.
pub fn help() -> String {
    let keys = BINDINGS.map(|(_, function, letter, meaning)| {
        let function = function.map_or(String::new(), |key| format!("{key:?}"));
        format!("\x1b[94m{function:<4}\x1b[0;2m Ctrl+{letter}\x1b[0m  {meaning}\n")
    });
    keys.concat() + "\n\x1b[2mShift snaps a slider to whole numbers.\nA right click resets a control."
}
