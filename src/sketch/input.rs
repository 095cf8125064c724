//! Events to what a script sees of them in each frame.

use std::collections::VecDeque;

use glam::DVec2;

/// Something that the user did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The pointer moved here, in canvas pixels from the top left.
    Mouse([f64; 2]),
    /// The button went down (`true`) or up.
    Button(bool),
    /// The wheel turned by this many notches. Scrolling down is positive.
    Wheel(f64),
    /// A key was tapped: it is pressed and down in one frame, and released in the next.
    Key(String),
    /// A key went down, or repeated.
    KeyDown(String),
    /// A key came up.
    KeyUp(String),
}

/// One call of `on_drag`. Positions are canvas pixels, or `None` while the pointer has not been seen.
#[derive(Clone)]
pub struct Dot {
    pub from: Option<DVec2>,
    pub to: Option<DVec2>,
    pub num: u32,
}

/// What happened since the last frame.
#[derive(Clone, Default)]
pub struct Changes {
    pub pressed: bool,
    pub released: bool,
    pub wheel: f64,
    pub dots: Vec<Dot>,
}

#[derive(Default)]
pub struct Keys {
    pub pressed: String,
    pub released: String,
    /// Oldest first.
    pub down: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Devices {
    pub pointer: Option<DVec2>,
    /// While the button is down: the dots so far.
    pub stroke: Option<u32>,
    changes: Changes,
    held: Vec<String>,
    /// Each with whether it has come up already.
    presses: VecDeque<(String, bool)>,
    releases: VecDeque<String>,
}

impl Devices {
    pub fn apply(&mut self, event: Event) {
        match event {
            Event::Mouse(position) => {
                let from = self.pointer.replace(position.into());
                if from != self.pointer {
                    self.dot(from);
                }
            }
            Event::Button(true) if self.stroke.is_none() => {
                (self.stroke, self.changes.pressed) = (Some(0), true);
                self.dot(self.pointer);
            }
            Event::Button(true) => {}
            Event::Button(false) => self.changes.released |= self.stroke.take().is_some(),
            Event::Wheel(notches) => self.changes.wheel += notches,
            Event::Key(key) => self.presses.push_back((key, true)),
            Event::KeyDown(key) => {
                self.held.retain(|held| *held != key);
                self.held.push(key.clone());
                self.presses.push_back((key, false));
            }
            Event::KeyUp(key) => {
                self.held.retain(|held| *held != key);
                match self.presses.iter_mut().rfind(|(pressed, is_up)| *pressed == key && !is_up) {
                    Some((_, is_up)) => *is_up = true,
                    None => self.releases.push_back(key),
                }
            }
        }
    }

    fn dot(&mut self, from: Option<DVec2>) {
        if let Some(num) = &mut self.stroke {
            self.changes.dots.push(Dot { from, to: self.pointer, num: *num });
            *num += 1;
        }
    }

    /// Moves on to the next frame. Presses and releases queue, one of each to a frame.
    pub fn advance(&mut self) -> (Changes, Keys) {
        let mut keys = Keys {
            released: self.releases.pop_front().unwrap_or_default(),
            down: self.held.clone(),
            ..Keys::default()
        };
        if let Some((key, is_up)) = self.presses.pop_front() {
            if is_up {
                keys.down.push(key.clone());
                self.releases.push_back(key.clone());
            }
            keys.pressed = key;
        }
        (std::mem::take(&mut self.changes), keys)
    }
}
