//! Writes live input to a file, in the form that `--events` reads.
//!
//! The file grows with every frame, so that not even a crash of the driver loses the recording.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write as _;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{FORMAT_VERSION, InputAction};
use crate::app::atomic_file::write_file;
use crate::app::failure::{AppResult, Failure};
use crate::app::terminal;
use crate::sketch::Event;

pub struct Recorder {
    path: PathBuf,
    /// The whole recording so far.
    text: String,
    journal: Journal,
}

/// The state of the file that is appended to after each frame.
enum Journal {
    /// No frame has been recorded yet. An earlier recording is replaced only by one that has a frame.
    Unopened,
    Open {
        file: File,
        length: usize,
    },
    /// Nothing more is written until the end.
    Closed,
}

impl Recorder {
    pub fn new(path: &Path, seed: u64, params: &[(String, String)], size: Option<[u32; 2]>) -> Recorder {
        let mut header = json!({ "version": FORMAT_VERSION, "seed": seed });
        if !params.is_empty() {
            header["set"] = params.iter().cloned().collect();
        }
        if let Some(size) = size {
            header["size"] = json!(size);
        }
        // A restart begins the recording again, which a pipe does not allow, so a pipe is written only at the end.
        let is_pipe = fs::metadata(path).is_ok_and(|file| !file.is_file());
        let journal = if is_pipe { Journal::Closed } else { Journal::Unopened };
        Recorder { path: path.to_owned(), text: format!("{header}\n"), journal }
    }

    pub fn add(&mut self, frame: u64, action: &InputAction) {
        let (name, value) = match action {
            InputAction::Send(Event::Mouse(position)) => ("mouse", json!(position)),
            InputAction::Send(Event::Button(down)) => ("button", json!(if *down { "down" } else { "up" })),
            InputAction::Send(Event::Wheel(amount)) => ("wheel", json!(amount)),
            InputAction::Send(Event::Key(key)) => ("key", json!(key)),
            InputAction::Send(Event::KeyDown(key)) => ("key_down", json!(key)),
            InputAction::Send(Event::KeyUp(key)) => ("key_up", json!(key)),
            InputAction::Send(Event::Resize(size)) => ("size", json!(size)),
            InputAction::SetParam { name, value } => ("set", json!({ name: value })),
            InputAction::Dt(dt) => ("dt", json!(dt)),
        };
        writeln!(self.text, r#"{{"frame": {frame}, "{name}": {value}}}"#).expect("a string takes any text");
    }

    /// Ends a frame's events with its `dt`, and brings the file up to date.
    pub fn end_frame(&mut self, frame: u64, dt: f64) {
        self.add(frame, &InputAction::Dt(dt));
        if let Err(Failure::Other(message)) = self.flush() {
            self.journal = Journal::Closed;
            terminal::warning(format!("{message}. The take goes on, and is saved again when the window closes"));
        }
    }

    fn flush(&mut self) -> AppResult {
        let failure = |error| Failure::file("write", &self.path, &error);
        match &mut self.journal {
            Journal::Unopened => {
                write_file(&self.path, self.text.as_bytes())?;
                let file = File::options().append(true).open(&self.path).map_err(failure)?;
                self.journal = Journal::Open { file, length: self.text.len() };
            }
            Journal::Open { file, length } => {
                if let Err(error) = file.write_all(&self.text.as_bytes()[*length..]) {
                    // Half a line would make the whole file unreadable, so it is cut off.
                    let _ = file.set_len(*length as u64);
                    return Err(failure(error));
                }
                *length = self.text.len();
            }
            Journal::Closed => {}
        }
        Ok(())
    }

    /// Writes the whole recording again, in case its file was removed or a write failed. Gives the path, or `None` if
    /// there is no frame and an earlier file was kept.
    pub fn save(&self) -> AppResult<Option<&Path>> {
        if matches!(self.journal, Journal::Unopened) && self.path.exists() {
            return Ok(None);
        }
        write_file(&self.path, self.text.as_bytes())?;
        Ok(Some(&self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::recording::parse::parse;

    #[test]
    fn a_recording_reads_back_exactly() {
        let events = [
            Event::Mouse([0.1 + 0.2, -3.0]),
            Event::Button(true),
            Event::Wheel(-1.5),
            Event::Key("\"".into()),
            Event::KeyDown("\u{a0}".into()),
            Event::KeyUp("A".into()),
            Event::Resize([640, 1]),
        ];
        let others =
            [InputAction::SetParam { name: "tint".into(), value: "#ff8800".into() }, InputAction::Dt(1.0 / 59.7)];
        let recorded: Vec<(u64, InputAction)> =
            (0..).zip(events.map(InputAction::Send).into_iter().chain(others)).collect();
        let params = [("speed".to_owned(), "2".to_owned())];
        let mut recorder = Recorder::new("take.jsonl".as_ref(), u64::MAX, &params, Some([3, 4]));
        for (frame, action) in &recorded {
            recorder.add(*frame, action);
        }

        let recording = parse(&recorder.text).unwrap();
        assert_eq!(
            (recording.seed, &recording.params[..], recording.frames(), recording.fps()),
            (Some(u64::MAX), &params[..], Some(9), Some(60.0))
        );
        assert_eq!(recording.size, Some([3, 4]));
        let read: Vec<_> =
            (0..9).flat_map(|frame| recording.actions_at(frame).map(move |action| (frame, action))).collect();
        assert_eq!(format!("{read:?}"), format!("{recorded:?}"));
    }
}
