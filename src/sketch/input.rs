//! Turns the host's events into what a script sees in each frame: a `Dot` for each call of `on_drag`, and the `Input`
//! of `on_update`.

use std::collections::{BTreeSet, VecDeque};

use glam::DVec2;
use strum::VariantArray;

use super::clock::Clock;
use super::value::canonical_nan;
use crate::heap::{Fault, Heap, ObjectFlags};
use crate::ir::{DotField, InputField};

/// The buttons that come as the events of keys, but show only in `input.held`. A sketch that reacts to any key must not
/// react to a click.
const OTHER_BUTTONS: [&str; 2] = ["mouse_right", "mouse_middle"];

/// Something that the user did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The pointer moved here, in canvas pixels from the top left.
    Mouse([f64; 2]),
    /// The left button went down (`true`) or up. The others are sent as the keys `mouse_right` and `mouse_middle`,
    /// which a script sees only in `input.held`.
    Button(bool),
    /// The wheel turned by this many notches. Scrolling down is positive.
    Wheel(f64),
    /// A key was tapped: it is pressed and down in one frame, and released in the next.
    Key(String),
    /// A key went down, or repeated.
    KeyDown(String),
    /// A key came up.
    KeyUp(String),
    /// The window has this width and height, in canvas pixels. Only a resizable sketch takes notice.
    Resize([u32; 2]),
}

/// One call of `on_drag`. Positions are canvas pixels, or `None` while the pointer has not been seen.
pub struct DragDot {
    pub from: Option<DVec2>,
    pub to: Option<DVec2>,
    /// Its place in its stroke, from 0.
    number: u32,
}

impl DragDot {
    /// Makes the script's `Dot`, given the two positions in script coordinates.
    pub fn allocate(&self, heap: &mut Heap, from: DVec2, to: DVec2) -> Result<f64, Fault> {
        let mut slots = Vec::new();
        for field in DotField::VARIANTS {
            match field {
                DotField::From => slots.extend(from.to_array()),
                DotField::To => slots.extend(to.to_array()),
                DotField::Num => slots.push(self.number.into()),
            }
        }
        heap.allocate(&slots, ObjectFlags::empty())
    }
}

/// What one frame sees of the mouse and the keyboard.
#[derive(Default)]
pub struct FrameInput {
    /// In canvas pixels, or `None` while the pointer has not been seen.
    pub pointer: Option<DVec2>,
    pub dots: Vec<DragDot>,
    button_down: bool,
    button_pressed: bool,
    button_released: bool,
    wheel: f64,
    /// The other buttons that are down, or have been since the last frame.
    other_buttons: BTreeSet<String>,
    /// Oldest first.
    keys_down: Vec<String>,
    /// Empty if there is none.
    key_pressed: String,
    /// Empty if there is none.
    key_released: String,
}

impl FrameInput {
    /// All that `input.held` is true of.
    pub fn held(&self) -> impl Iterator<Item = String> {
        self.keys_down.iter().chain(&self.other_buttons).cloned().chain(self.button_down.then(|| "mouse_left".into()))
    }

    /// Makes the script's `Input`, given the pointer in script coordinates and the canvas's size.
    pub fn allocate(&self, heap: &mut Heap, mouse: DVec2, size: DVec2, clock: Clock, dt: f64) -> Result<f64, Fault> {
        let mut slots = Vec::new();
        for field in InputField::VARIANTS {
            match field {
                InputField::Dt => slots.push(dt),
                InputField::Time => slots.push(clock.time()),
                InputField::Frame => slots.push(clock.frames() as f64),
                InputField::Mouse => slots.extend(mouse.to_array()),
                InputField::MouseX => slots.push(mouse.x),
                InputField::MouseY => slots.push(mouse.y),
                InputField::MouseDown => slots.push(self.button_down.into()),
                InputField::MousePressed => slots.push(self.button_pressed.into()),
                InputField::MouseReleased => slots.push(self.button_released.into()),
                InputField::Wheel => slots.push(canonical_nan(self.wheel)),
                InputField::KeyPressed => slots.push(heap.allocate_text(&self.key_pressed)?),
                InputField::KeyDown => {
                    slots.push(heap.allocate_text(self.keys_down.last().map_or("", String::as_str))?)
                }
                InputField::KeyReleased => slots.push(heap.allocate_text(&self.key_released)?),
                InputField::Size => slots.extend(size.to_array()),
            }
        }
        heap.allocate(&slots, ObjectFlags::empty())
    }
}

/// A press of a key that no frame has seen yet.
struct QueuedPress {
    key: String,
    /// The key has come up already. The script still sees it down for the one frame that sees the press.
    is_released: bool,
}

/// The state of the mouse and the keyboard, and the events that no frame has seen yet.
#[derive(Default)]
pub struct InputDevices {
    pub pointer: Option<DVec2>,
    /// While the button is down: the number of dots in the stroke so far.
    stroke_length: Option<u32>,
    /// The clicks, the dots and the turns of the wheel since the last frame.
    pending: FrameInput,
    other_buttons_down: BTreeSet<String>,
    /// Oldest first.
    keys_down: Vec<String>,
    presses: VecDeque<QueuedPress>,
    releases: VecDeque<String>,
}

impl InputDevices {
    pub fn apply(&mut self, event: Event) {
        match event {
            Event::Mouse(position) => {
                let from = self.pointer.replace(position.into());
                if from != self.pointer {
                    self.extend_stroke(from);
                }
            }
            Event::Button(true) => {
                if self.stroke_length.is_none() {
                    self.stroke_length = Some(0);
                    self.pending.button_pressed = true;
                    self.extend_stroke(self.pointer);
                }
            }
            Event::Button(false) => self.pending.button_released |= self.stroke_length.take().is_some(),
            Event::Wheel(notches) => self.pending.wheel += notches,
            Event::Key(button) if OTHER_BUTTONS.contains(&button.as_str()) => {
                self.pending.other_buttons.insert(button);
            }
            Event::KeyDown(button) if OTHER_BUTTONS.contains(&button.as_str()) => {
                self.pending.other_buttons.insert(button.clone());
                self.other_buttons_down.insert(button);
            }
            Event::KeyUp(button) if OTHER_BUTTONS.contains(&button.as_str()) => {
                self.other_buttons_down.remove(&button);
            }
            Event::Key(key) => self.presses.push_back(QueuedPress { key, is_released: true }),
            Event::KeyDown(key) => {
                self.keys_down.retain(|down| *down != key);
                self.keys_down.push(key.clone());
                self.presses.push_back(QueuedPress { key, is_released: false });
            }
            Event::KeyUp(key) => {
                self.keys_down.retain(|down| *down != key);
                // A release must not overtake its press, so if that is still queued, the two wait together.
                match self.presses.iter_mut().rfind(|press| press.key == key && !press.is_released) {
                    Some(press) => press.is_released = true,
                    None => self.releases.push_back(key),
                }
            }
            // The sketch keeps the size, since it outlasts a restart.
            Event::Resize(_) => {}
        }
    }

    /// The events that would let go of all that is down.
    pub fn releases(&self) -> Vec<Event> {
        let keys = self.keys_down.iter().chain(&self.other_buttons_down).cloned().map(Event::KeyUp);
        keys.chain(self.stroke_length.map(|_| Event::Button(false))).collect()
    }

    /// Adds a dot at the pointer, if the button is down.
    fn extend_stroke(&mut self, from: Option<DVec2>) {
        if let Some(length) = &mut self.stroke_length {
            self.pending.dots.push(DragDot { from, to: self.pointer, number: *length });
            *length += 1;
        }
    }

    /// Takes what the next frame sees. A frame sees at most one press and one release of a key, and the rest wait.
    pub fn next_frame(&mut self) -> FrameInput {
        let mut input = FrameInput {
            pointer: self.pointer,
            button_down: self.stroke_length.is_some(),
            keys_down: self.keys_down.clone(),
            key_released: self.releases.pop_front().unwrap_or_default(),
            ..std::mem::take(&mut self.pending)
        };
        input.other_buttons.extend(self.other_buttons_down.iter().cloned());
        if let Some(QueuedPress { key, is_released }) = self.presses.pop_front() {
            if is_released {
                input.keys_down.push(key.clone());
                self.releases.push_back(key.clone());
            }
            input.key_pressed = key;
        }
        input
    }
}
