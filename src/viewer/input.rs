//! Turns the window's mouse and keys into a sketch's events, and queues them until its next frame.

use glam::{DVec2, UVec2};
use winit::event::{KeyEvent, MouseButton};
use winit::keyboard::{Key, NamedKey, PhysicalKey};

use crate::sketch::{Event, InputAction};

#[derive(Default)]
pub struct InputQueue {
    actions: Vec<InputAction>,
    last_frame_had_input: bool,
    is_dragging: bool,
    /// Each key or button with the name that it was pressed under. Its name at the release may differ, if Shift is let
    /// go first.
    held_keys: Vec<(Switch, String)>,
}

/// What a sketch sees as a key.
#[derive(Clone, Copy, PartialEq)]
pub enum Switch {
    Key(PhysicalKey),
    Button(MouseButton),
}

impl InputQueue {
    /// Takes the input for one frame.
    pub fn take(&mut self) -> Vec<InputAction> {
        self.last_frame_had_input = !self.actions.is_empty();
        // Params go last: setting one may fail, and the release of a key that followed it would then be lost.
        self.actions.sort_by_key(|action| matches!(action, InputAction::SetParam { .. }));
        std::mem::take(&mut self.actions)
    }

    /// Whether input may make the next frame differ from the last. That is also so just after a frame with input,
    /// because fields such as `input.key_pressed` are reset.
    pub fn has_recent_input(&self) -> bool {
        self.last_frame_had_input || !self.actions.is_empty()
    }

    /// Every movement of a drag is kept, since a brush draws through each. Otherwise only the latest is.
    pub fn move_pointer(&mut self, canvas_pixel: DVec2) {
        if !self.is_dragging {
            self.actions.pop_if(|last| matches!(last, InputAction::Send(Event::Mouse(_))));
        }
        self.send(Event::Mouse(canvas_pixel.into()));
    }

    fn set_dragging(&mut self, is_dragging: bool) {
        if std::mem::replace(&mut self.is_dragging, is_dragging) != is_dragging {
            self.send(Event::Button(is_dragging));
        }
    }

    pub fn turn_wheel(&mut self, notches: f64) {
        if notches != 0.0 {
            self.send(Event::Wheel(notches));
        }
    }

    pub fn resize(&mut self, canvas: UVec2) {
        self.send(Event::Resize(canvas.into()));
    }

    pub fn press_button(&mut self, button: MouseButton) {
        match button {
            MouseButton::Left => self.set_dragging(true),
            MouseButton::Right => self.press(Switch::Button(button), "mouse_right".into()),
            MouseButton::Middle => self.press(Switch::Button(button), "mouse_middle".into()),
            MouseButton::Back | MouseButton::Forward | MouseButton::Other(_) => {}
        }
    }

    pub fn press_key(&mut self, event: &KeyEvent) {
        if let Some(name) = key_name(&event.logical_key, event.text.as_deref()) {
            self.press(Switch::Key(event.physical_key), name);
        }
    }

    fn press(&mut self, switch: Switch, name: String) {
        if !self.held_keys.iter().any(|(held, held_name)| *held == switch && *held_name == name) {
            // A key that repeats under a new name is first released under its old one.
            self.release(switch);
            self.held_keys.push((switch, name.clone()));
        }
        self.send(Event::KeyDown(name));
    }

    pub fn release(&mut self, switch: Switch) {
        if switch == Switch::Button(MouseButton::Left) {
            self.set_dragging(false);
        }
        for (_, name) in self.held_keys.extract_if(.., |(held, _)| *held == switch) {
            self.actions.push(InputAction::Send(Event::KeyUp(name)));
        }
    }

    /// Call this when the window loses the focus, after which it is not told of releases.
    pub fn release_all(&mut self) {
        for (_, name) in self.held_keys.drain(..) {
            self.actions.push(InputAction::Send(Event::KeyUp(name)));
        }
        self.set_dragging(false);
    }

    /// Only the latest value of each param is kept.
    pub fn set_param(&mut self, param: String, value: String) {
        self.actions.retain(|action| !matches!(action, InputAction::SetParam { name, .. } if *name == param));
        self.actions.push(InputAction::SetParam { name: param, value });
    }

    fn send(&mut self, event: Event) {
        self.actions.push(InputAction::Send(event));
    }
}

/// A printable key is named by the text that it types. The others have a browser's names, in lower case.
fn key_name(key: &Key, typed: Option<&str>) -> Option<String> {
    if let Some(text) = typed.filter(|text| !text.is_empty() && !text.contains(char::is_control)) {
        return Some(text.to_owned());
    }
    match key {
        Key::Character(text) => Some(text.to_string()),
        Key::Named(NamedKey::Space) => Some(" ".into()),
        Key::Named(NamedKey::Super) => Some("meta".into()),
        Key::Named(named) => Some(format!("{named:?}").to_lowercase()),
        Key::Dead(_) | Key::Unidentified(_) => None,
    }
}
