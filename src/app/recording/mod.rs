//! A sketch's input as a file: what `--record` writes and `--events` replays.
//!
//! The file has one JSON object on each line, such as `{"frame": 12, "mouse": [40, 30]}`. [`parse`] reads it, and
//! [`recorder`] writes it. The recipe of a [`saved_picture`] fills in what the file does not say.

mod parse;
mod recorder;
mod saved_picture;

use std::path::Path;

pub use self::recorder::Recorder;
use self::saved_picture::SavedPicture;
use super::failure::{AppResult, Failure};
use super::input_file::{self, is_standard_input};
use super::options::{DEFAULT_FPS, ScriptOptions};
use crate::diagnostic::Error;
use crate::limits;
use crate::sketch::{Event, InputAction, Sketch};

/// Raise this when an older `rustle` could not replay a new recording. Version 2 added `size`.
const FORMAT_VERSION: u64 = 2;

#[derive(Debug, Default)]
pub struct Recording {
    pub seed: Option<u64>,
    /// The names of `param`s, and the values that they start with.
    pub params: Vec<(String, String)>,
    /// The size that a resizable sketch starts with.
    pub size: Option<[u32; 2]>,
    /// The picture that `--like` names.
    saved: Option<SavedPicture>,
    /// Sorted by frame, and within one frame in the file's order.
    actions: Vec<(u64, InputAction)>,
}

impl Recording {
    /// Reads the files that `--events` and `--like` name. Without those options, the recording is empty.
    pub fn load(options: &ScriptOptions) -> AppResult<Recording> {
        let files = [
            ("the script", Some(&options.script.file)),
            ("--events", options.events.as_ref()),
            ("--like", options.like.as_ref()),
        ];
        let mut piped = files.iter().filter(|(_, path)| path.is_some_and(|path| is_standard_input(path)));
        if let (Some((first, _)), Some((second, _))) = (piped.next(), piped.next()) {
            return Err(Failure::Other(format!("{first} and {second} cannot both be standard input")));
        }
        let mut recording = options.events.as_deref().map(Recording::read_events).transpose()?.unwrap_or_default();
        if let Some(path) = &options.like {
            recording.read_recipe(path)?;
        }
        Ok(recording)
    }

    fn read_events(path: &Path) -> AppResult<Recording> {
        let bytes = input_file::read(path, limits::EVENTS_BYTES + 1)?;
        if bytes.len() as u64 > limits::EVENTS_BYTES {
            let limit = limits::EVENTS_BYTES >> 20;
            return Err(Failure::Other(format!("\"{}\" passes the limit of {limit} MiB of events", path.display())));
        }
        let text = input_file::decode(path, &bytes);
        parse::parse(&text).map_err(|(line, message)| Failure::Other(format!("{}:{line}: {message}", path.display())))
    }

    /// The number of frames up to and including the last one that has an action.
    pub fn frames(&self) -> Option<u64> {
        self.actions.last().map(|(frame, _)| frame.saturating_add(1))
    }

    /// The average rate that it was recorded at, rounded to a whole number.
    pub fn fps(&self) -> Option<f64> {
        let mut frames = 0.0;
        let mut seconds = 0.0;
        for (_, action) in &self.actions {
            if let InputAction::Dt(dt) = action {
                frames += 1.0;
                seconds += dt;
            }
        }
        let fps: f64 = frames / seconds;
        fps.is_finite().then(|| fps.round().max(1.0))
    }

    /// The actions of one frame, without those that `--set` and `--size` override.
    pub fn actions_to_replay(&self, frame: u64, options: &ScriptOptions) -> impl Iterator<Item = &InputAction> {
        let saved = self.saved.iter().flat_map(move |saved| actions_at(&saved.actions, frame));
        saved.chain(actions_at(&self.actions, frame)).filter(|action| match action {
            InputAction::SetParam { name, .. } => !options.overrides(name),
            InputAction::Send(event) => !(matches!(event, Event::Resize(_)) && options.canvas_size().is_some()),
            InputAction::Dt(_) => true,
        })
    }

    /// Applies the actions of the sketch's next frame, and gives that frame's `dt`.
    pub fn replay_next_frame(&self, sketch: &mut Sketch, options: &ScriptOptions) -> Result<f64, Error> {
        let mut recorded_dt = None;
        for action in self.actions_to_replay(sketch.frames(), options) {
            match action {
                InputAction::Send(event) => sketch.send(event.clone()),
                InputAction::SetParam { name, value } => sketch.set_param_text(name, value)?,
                InputAction::Dt(dt) => recorded_dt = Some(*dt),
            }
        }
        Ok(options
            .fps
            .map(f64::recip)
            .or(recorded_dt)
            .or_else(|| self.saved_dt(sketch.frames()))
            .unwrap_or(1.0 / DEFAULT_FPS))
    }
}

fn actions_at(sorted: &[(u64, InputAction)], frame: u64) -> impl Iterator<Item = &InputAction> {
    let first = sorted.partition_point(|&(at, _)| at < frame);
    sorted[first..].iter().take_while(move |(at, _)| *at == frame).map(|(_, action)| action)
}
