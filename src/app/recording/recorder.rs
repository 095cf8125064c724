//! Writes live input to a file, in the form that `--events` reads.
//!
//! The file grows with every frame, so that not even a crash of the driver loses the recording.

use std::fs::{self, File};
use std::io::Write as _;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{FORMAT_VERSION, InputAction};
use crate::app::atomic_file::{free_numbered_path, write_file};
use crate::app::failure::{AppResult, Failure};
use crate::app::terminal;

pub struct Recorder {
    path: PathBuf,
    /// The whole recording so far.
    text: String,
    last_frame: Option<u64>,
    file: LiveFile,
}

/// The state of the file that is appended to after each frame.
enum LiveFile {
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
        let file = if is_pipe(path) { LiveFile::Closed } else { LiveFile::Unopened };
        Recorder { path: path.to_owned(), text: format!("{header}\n"), last_frame: None, file }
    }

    pub fn add(&mut self, frame: u64, action: &InputAction) {
        action.write_line(frame, &mut self.text);
    }

    /// Ends a frame's events with its `dt`, and brings the file up to date.
    pub fn end_frame(&mut self, frame: u64, dt: f64) {
        self.add(frame, &InputAction::Dt(dt));
        self.last_frame = Some(frame);
        if let Err(Failure::Other(message)) = self.flush() {
            self.file = LiveFile::Closed;
            terminal::warning(format!("{message}. The take goes on, and is saved again when the window closes"));
        }
    }

    pub fn last_frame(&self) -> Option<u64> {
        self.last_frame
    }

    fn flush(&mut self) -> AppResult {
        let failure = |error| Failure::file("write", &self.path, &error);
        match &mut self.file {
            LiveFile::Unopened => {
                write_file(&self.path, self.text.as_bytes())?;
                let file = File::options().append(true).open(&self.path).map_err(failure)?;
                self.file = LiveFile::Open { file, length: self.text.len() };
            }
            LiveFile::Open { file, length } => {
                if let Err(error) = file.write_all(&self.text.as_bytes()[*length..]) {
                    // Half a line would make the whole file unreadable, so it is cut off.
                    let _ = file.set_len(*length as u64);
                    return Err(failure(error));
                }
                *length = self.text.len();
            }
            LiveFile::Closed => {}
        }
        Ok(())
    }

    /// Writes the whole recording again, in case its file was removed or a write failed. Gives the path, or `None` if
    /// there is no frame and an earlier file was kept.
    pub fn save(&self) -> AppResult<Option<&Path>> {
        if matches!(self.file, LiveFile::Unopened) && self.path.exists() {
            return Ok(None);
        }
        write_file(&self.path, self.text.as_bytes())?;
        Ok(Some(&self.path))
    }

    /// Writes the recording under a numbered name, before another takes its own. Gives `None` if it has no frame.
    pub fn set_aside(&self) -> AppResult<Option<PathBuf>> {
        if self.last_frame.is_none() {
            return Ok(None);
        }
        let path = free_numbered_path(if is_pipe(&self.path) { "take.jsonl".as_ref() } else { &self.path });
        write_file(&path, self.text.as_bytes())?;
        Ok(Some(path))
    }
}

fn is_pipe(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| !file.is_file())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::recording::parse::parse;
    use crate::sketch::Event;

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
        assert_eq!(format!("{:?}", recording.actions), format!("{recorded:?}"));
    }
}
