//! The sketch's host: it keeps the latest output, and has no files but the [visitor's and the examples'](crate::files).

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustle_gpu::{Host, Level};
use serde::Serialize;

/// A loop prints faster than a page can show, so only this many lines wait to be taken.
const LINES: usize = 300;

#[derive(Serialize)]
pub struct Line {
    level: &'static str,
    text: String,
}

#[derive(Clone, Default)]
pub struct Console(Arc<Mutex<VecDeque<Line>>>);

impl Console {
    pub fn take(&self) -> VecDeque<Line> {
        std::mem::take(&mut self.lines())
    }

    fn lines(&self) -> MutexGuard<'_, VecDeque<Line>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Host for Console {
    fn print(&mut self, level: Level, line: &str) {
        let level = match level {
            Level::Log => "log",
            Level::Warn => "warning",
            Level::Error => "error",
        };
        let mut lines = self.lines();
        if lines.len() == LINES {
            lines.pop_front();
        }
        lines.push_back(Line { level, text: crate::shortened(line) });
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        let cannot = |reason: String| format!("cannot read \"{path}\": {reason}");
        let bytes = crate::files::read(path).map_err(cannot)?;
        let text = String::from_utf8(bytes).map_err(|_| cannot("it is not UTF-8 text".into()))?;
        // A spreadsheet may begin its CSV files with a byte order mark.
        Ok(text.trim_start_matches('\u{feff}').to_owned())
    }

    fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        crate::files::read(path).map_err(|reason| format!("cannot load \"{path}\": {reason}"))
    }
}
