//! The progress bar of a long render. There is one for the whole process, because anything that prints must hide it
//! first.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};

fn current_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Hides the bar while `write` prints, so that the text ends up above it.
pub(super) fn suspend<T>(write: impl FnOnce() -> T) -> T {
    match &*current_bar() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Shows a bar that counts frames until it is dropped, if standard error is a terminal.
pub struct Progress(());

impl Progress {
    pub fn new(frames: u32) -> Progress {
        if frames > 1 && io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{bar:32} frame {pos} of {len}, {eta} left");
            *current_bar() = style.ok().map(|style| ProgressBar::new(frames.into()).with_style(style));
        }
        Progress(())
    }

    pub fn advance(&self) {
        if let Some(bar) = &*current_bar() {
            bar.inc(1);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = current_bar().take() {
            bar.finish_and_clear();
        }
    }
}
