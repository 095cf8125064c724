//! Writes down a live take, in the form that `--events` reads.

use std::fmt::Write;
use std::path::Path;

use serde_json::json;

use crate::cli::events::{Action, VERSION};
use crate::cli::failure::Outcome;
use crate::cli::output::write_file;
use crate::sketch::Event;

pub struct Recorder {
    text: String,
}

impl Recorder {
    pub fn new(seed: u64, params: &[(String, String)]) -> Recorder {
        let mut header = json!({ "version": VERSION, "seed": seed });
        if !params.is_empty() {
            header["set"] = params.iter().cloned().collect();
        }
        Recorder { text: format!("{header}\n") }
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

    pub fn save(&self, path: &Path) -> Outcome {
        write_file(path, self.text.as_bytes())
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
        let mut recorder = Recorder::new(u64::MAX, &params);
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
