//! The window's mouse and keys as a sketch's events, gathered until its next frame.

use glam::DVec2;
use winit::event::KeyEvent;
use winit::keyboard::{Key, NamedKey, PhysicalKey};

use crate::cli::events::Action;
use crate::sketch::Event;

#[derive(Default)]
pub struct Input {
    actions: Vec<Action>,
    was_stirring: bool,
    is_dragging: bool,
    /// With the names that they were pressed under: Shift may be let go first.
    held: Vec<(PhysicalKey, String)>,
}

impl Input {
    pub fn take(&mut self) -> Vec<Action> {
        self.was_stirring = !self.actions.is_empty();
        // A param's new value may fail, and that must not cost the release of a key.
        self.actions.sort_by_key(|action| matches!(action, Action::Set(..)));
        std::mem::take(&mut self.actions)
    }

    /// Whether the next frame may differ for the input: there is some, or there was for the frame before.
    pub fn is_stirring(&self) -> bool {
        self.was_stirring || !self.actions.is_empty()
    }

    pub fn is_dragging(&self) -> bool {
        self.is_dragging
    }

    /// Every movement of a drag counts, and otherwise only the latest.
    pub fn point(&mut self, canvas_pixel: DVec2) {
        if !self.is_dragging {
            self.actions.pop_if(|last| matches!(last, Action::Send(Event::Mouse(_))));
        }
        self.send(Event::Mouse(canvas_pixel.into()));
    }

    pub fn button(&mut self, is_down: bool) {
        if std::mem::replace(&mut self.is_dragging, is_down) != is_down {
            self.send(Event::Button(is_down));
        }
    }

    pub fn wheel(&mut self, notches: f64) {
        if notches != 0.0 {
            self.send(Event::Wheel(notches));
        }
    }

    pub fn press(&mut self, event: &KeyEvent) {
        let Some(name) = key_name(&event.logical_key, event.text.as_deref()) else { return };
        if !self.held.iter().any(|(key, held)| *key == event.physical_key && *held == name) {
            self.release(event.physical_key);
            self.held.push((event.physical_key, name.clone()));
        }
        self.send(Event::KeyDown(name));
    }

    pub fn release(&mut self, key: PhysicalKey) {
        let released = self.held.extract_if(.., |(held, _)| *held == key);
        self.actions.extend(released.map(|(_, name)| Action::Send(Event::KeyUp(name))));
    }

    /// For when the window will not hear of the releases.
    pub fn release_all(&mut self) {
        self.actions.extend(self.held.drain(..).map(|(_, name)| Action::Send(Event::KeyUp(name))));
        self.button(false);
    }

    pub fn set(&mut self, param: String, value: String) {
        self.actions.retain(|action| !matches!(action, Action::Set(name, _) if *name == param));
        self.actions.push(Action::Set(param, value));
    }

    fn send(&mut self, event: Event) {
        self.actions.push(Action::Send(event));
    }
}

/// A printable key is the text that it types. The others have a browser's names, in lower case.
fn key_name(key: &Key, typed: Option<&str>) -> Option<String> {
    match (key, typed.filter(|text| !text.is_empty() && !text.contains(char::is_control))) {
        (_, Some(text)) => Some(text.to_owned()),
        (Key::Character(text), _) => Some(text.to_string()),
        (Key::Named(NamedKey::Space), _) => Some(" ".into()),
        (Key::Named(NamedKey::Super), _) => Some("meta".into()),
        (Key::Named(named), _) => Some(format!("{named:?}").to_lowercase()),
        (Key::Dead(_) | Key::Unidentified(_), _) => None,
    }
}
