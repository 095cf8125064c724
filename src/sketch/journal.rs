//! How a run began and what its host has done to it since, from which a saved picture can be made again.

use std::fmt::Write as _;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::clock::Clock;
use super::resize::canvas_size;
use super::{Event, Param};
use crate::limits;

/// The bytes of a journal after which it takes no more of the mouse, the keys and the frames' times. They come in
/// floods, and must leave room for the controls.
const INPUT_BYTES: usize = limits::RECIPE_BYTES / 8 * 5;
/// The bytes after which it takes nothing. The rest of a recipe is for the params.
const ALL_BYTES: usize = limits::RECIPE_BYTES / 8 * 7;

/// Something that is done to a sketch just before a frame.
#[derive(Clone, Debug)]
pub enum InputAction {
    Send(Event),
    /// The value is written as for `--set`.
    SetParam {
        name: String,
        value: String,
    },
    /// Sets the frame's `input.dt`.
    Dt(f64),
}

impl InputAction {
    /// Adds its line to the text of a recording.
    pub fn write_line(&self, frame: u64, text: &mut String) {
        let (name, value) = match self {
            InputAction::Send(Event::Mouse(position)) => ("mouse", json!(position)),
            InputAction::Send(Event::Button(down)) => ("button", json!(if *down { "down" } else { "up" })),
            InputAction::Send(Event::Wheel(amount)) => ("wheel", json!(amount)),
            InputAction::Send(Event::Key(key)) => ("key", json!(key)),
            InputAction::Send(Event::KeyDown(key)) => ("key_down", json!(key)),
            InputAction::Send(Event::KeyUp(key)) => ("key_up", json!(key)),
            InputAction::Send(Event::Resize(size)) => ("size", json!(canvas_size(*size))),
            InputAction::SetParam { name, value } => ("set", json!({ name: value })),
            InputAction::Dt(dt) => ("dt", json!(dt)),
        };
        writeln!(text, r#"{{"frame": {frame}, "{name}": {value}}}"#).expect("a string takes any text");
    }

    /// A Rust host can send what a recording cannot hold.
    fn reads_back(&self) -> bool {
        match self {
            InputAction::Send(Event::Mouse(position)) => position.iter().all(|part| part.is_finite()),
            InputAction::Send(Event::Wheel(amount)) => amount.is_finite(),
            InputAction::Send(Event::Key(key) | Event::KeyDown(key) | Event::KeyUp(key)) => !key.is_empty(),
            InputAction::Send(Event::Button(_) | Event::Resize(_)) | InputAction::SetParam { .. } => true,
            InputAction::Dt(dt) => (0.0..=limits::RECIPE_SECONDS).contains(dt),
        }
    }

    fn set(param: &Param) -> InputAction {
        InputAction::SetParam { name: param.name.clone(), value: param.value.to_string() }
    }
}

/// Why a recipe may not give its picture again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Gap {
    /// The script was reloaded while its state or its painting went on.
    Edited,
    /// A frame stopped part of the way, and the run went on from there.
    FailedFrame,
    /// There was no room for all the events.
    Overflowed,
    /// A value passes the limits of a recipe, and is left out.
    TooLarge,
}

impl std::fmt::Display for Gap {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Gap::Edited => "the script was edited while it ran",
            Gap::FailedFrame => "an earlier frame failed",
            Gap::Overflowed => "the run had more events than a recipe holds",
            Gap::TooLarge => "a value passes the limits of a recipe, and is left out",
        })
    }
}

#[derive(Default)]
pub struct Journal {
    /// The params that start-up ran with.
    pub params: Vec<Param>,
    /// The size that the host gave start-up.
    pub size: Option<[u32; 2]>,
    pub gap: Option<Gap>,
    /// Lines of a recording, except that a `dt` holds until the next. A steady run has no `dt` at all.
    lines: String,
    has_dt_lines: bool,
    /// The clock before the first frame whose `dt` was left out.
    untimed_since: Option<Clock>,
    /// The first frame at which a param or a size was left out.
    full_since: Option<u64>,
}

impl Journal {
    pub fn new(params: &[Param], size: Option<[u32; 2]>) -> Journal {
        Journal { params: params.to_vec(), size, ..Journal::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn add_event(&mut self, frame: u64, event: &Event) {
        let action = InputAction::Send(event.clone());
        if let Event::Resize(_) = event {
            self.add_change(frame, &action);
        } else {
            self.add_within(INPUT_BYTES, frame, &action);
        }
    }

    pub fn add_param(&mut self, frame: u64, param: &Param) {
        self.add_change(frame, &InputAction::set(param));
    }

    /// Takes the `dt` of the frame that the clock is about to count.
    pub fn add_dt(&mut self, clock: Clock, dt: f64) {
        if clock.frames() == 0 || dt == clock.dt() || self.untimed_since.is_some() {
            return;
        }
        if !std::mem::replace(&mut self.has_dt_lines, true) {
            self.add_within(usize::MAX, 0, &InputAction::Dt(clock.dt()));
        }
        if !self.add_within(INPUT_BYTES, clock.frames(), &InputAction::Dt(dt)) {
            self.untimed_since = Some(clock);
        }
    }

    /// Notes a reload, which took the params from `old` to `new`.
    pub fn add_edit(&mut self, frame: u64, old: &[Param], new: &[Param]) {
        self.gap = Some(Gap::Edited);
        self.params.retain(|first| new.iter().any(|param| param.name == first.name));
        for param in new {
            if !old.iter().any(|old| old.name == param.name && old.value == param.value) {
                self.add_param(frame, param);
            }
        }
    }

    fn add_change(&mut self, frame: u64, action: &InputAction) {
        if self.full_since.is_none() && !self.add_within(ALL_BYTES, frame, action) {
            self.full_since = Some(frame);
        }
    }

    /// Says whether it was added.
    fn add_within(&mut self, bytes: usize, frame: u64, action: &InputAction) -> bool {
        if !action.reads_back() {
            self.gap.get_or_insert(Gap::TooLarge);
        } else if self.lines.len() >= bytes {
            self.gap.get_or_insert(Gap::Overflowed);
        } else {
            action.write_line(frame, &mut self.lines);
            return true;
        }
        false
    }

    /// The lines that lead to a frame with this clock, these params and this size. What was left out is made up for
    /// as well as it can be: with the mean `dt`, and with the latest values from the time that it was full.
    pub fn lines_to(&self, clock: Clock, params: &[Param], size: Option<[u32; 2]>) -> String {
        let mut lines = self.lines.clone();
        if let Some(since) = self.untimed_since.filter(|since| since.frames() < clock.frames()) {
            let mean = InputAction::Dt((clock.time() - since.time()) / (clock.frames() - since.frames()) as f64);
            if mean.reads_back() {
                mean.write_line(since.frames(), &mut lines);
            }
        }
        if let Some(frame) = self.full_since {
            let resize = size.map(|size| InputAction::Send(Event::Resize(size)));
            for action in resize.into_iter().chain(params.iter().map(InputAction::set)) {
                action.write_line(frame, &mut lines);
            }
        }
        lines
    }
}
