//! Writes down a live take, in the form that `--events` reads.
//!
//! The file grows with every frame, so that not even a crash of the driver loses the take.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write as _;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::cli::events::{Action, VERSION};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::write_file;
use crate::cli::terminal;
use crate::sketch::Event;

pub struct Recorder {
    path: PathBuf,
    text: String,
    journal: Journal,
}

enum Journal {
    /// An earlier take is replaced only by one that has a frame.
    Unopened,
    /// With the number of bytes in it.
    Open(File, usize),
    /// Nothing more is written until the end.
    Closed,
}

impl Recorder {
    pub fn new(path: &Path, seed: u64, params: &[(String, String)]) -> Recorder {
        let mut header = json!({ "version": VERSION, "seed": seed });
        if !params.is_empty() {
            header["set"] = params.iter().cloned().collect();
        }
        // What has gone into a pipe cannot be taken back at a restart.
        let is_pipe = fs::metadata(path).is_ok_and(|file| !file.is_file());
        let journal = if is_pipe { Journal::Closed } else { Journal::Unopened };
        Recorder { path: path.to_owned(), text: format!("{header}\n"), journal }
    }

    pub fn add(&mut self, frame: u64, action: &Action) {
        let (name, value) = match action {
            Action::Send(Event::Mouse(place)) => ("mouse", json!(place)),
            Action::Send(Event::Button(down)) => ("button", json!(if *down { "down" } else { "up" })),
            Action::Send(Event::Wheel(amount)) => ("wheel", json!(amount)),
            Action::Send(Event::Key(key)) => ("key", json!(key)),
            Action::Send(Event::KeyDown(key)) => ("key_down", json!(key)),
            Action::Send(Event::KeyUp(key)) => ("key_up", json!(key)),
            Action::Set(name, value) => ("set", json!({ name: value })),
            Action::Dt(dt) => ("dt", json!(dt)),
        };
        writeln!(self.text, r#"{{"frame": {frame}, "{name}": {value}}}"#).expect("a string takes any text");
    }

    /// Ends a frame's events with its `dt`, and brings the file up to date.
    pub fn add_frame(&mut self, frame: u64, dt: f64) {
        self.add(frame, &Action::Dt(dt));
        if let Err(Failure::Call(why)) = self.catch_up() {
            self.journal = Journal::Closed;
            terminal::warning(format!("{why}. The take goes on, and is saved again when the window closes"));
        }
    }

    fn catch_up(&mut self) -> Outcome {
        let failure = |error| Failure::file("write", &self.path, &error);
        match &mut self.journal {
            Journal::Unopened => {
                write_file(&self.path, self.text.as_bytes())?;
                let file = File::options().append(true).open(&self.path).map_err(failure)?;
                self.journal = Journal::Open(file, self.text.len());
            }
            Journal::Open(file, length) => {
                let added = file.write_all(&self.text.as_bytes()[*length..]);
                // Half a line would spoil the frames before it.
                added.inspect_err(|_| _ = file.set_len(*length as u64)).map_err(failure)?;
                *length = self.text.len();
            }
            Journal::Closed => {}
        }
        Ok(())
    }

    /// Writes the whole take again, in case its file has gone or could not keep up, and says where it is.
    pub fn save(&self) -> Outcome<Option<&Path>> {
        if matches!(self.journal, Journal::Unopened) && self.path.exists() {
            return Ok(None);
        }
        write_file(&self.path, self.text.as_bytes()).map(|()| Some(&*self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::events::Take;

    #[test]
    fn a_recording_reads_back_exactly() {
        let events = [
            Event::Mouse([0.1 + 0.2, -3.0]),
            Event::Button(true),
            Event::Wheel(-1.5),
            Event::Key("\"".into()),
            Event::KeyDown("\u{a0}".into()),
            Event::KeyUp("A".into()),
        ];
        let others = [Action::Set("tint".into(), "#ff8800".into()), Action::Dt(1.0 / 59.7)];
        let recorded: Vec<(u64, Action)> = (0..).zip(events.map(Action::Send).into_iter().chain(others)).collect();
        let params = [("speed".to_owned(), "2".to_owned())];
        let mut recorder = Recorder::new("take.jsonl".as_ref(), u64::MAX, &params);
        recorded.iter().for_each(|(frame, action)| recorder.add(*frame, action));

        let take = Take::parse(&recorder.text).unwrap();
        assert_eq!(
            (take.seed, &take.params[..], take.frames(), take.fps()),
            (Some(u64::MAX), &params[..], Some(8), Some(60.0))
        );
        let read: Vec<_> = (0..8).flat_map(|frame| take.at(frame).map(move |action| (frame, action))).collect();
        assert_eq!(format!("{read:?}"), format!("{recorded:?}"));
    }
}
