//! Stops a script that is still running when it has been saved again, restarted or closed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::file_watcher::FileWatcher;
use crate::app::host::AppHost;
use crate::host::{Host, Level};

/// A script is cancelled only after it has run this long, because cancelling leaves its state half updated.
const GRACE_PERIOD: Duration = Duration::from_millis(400);

/// Shared by the frame loop, the runner and the sketch's host.
#[derive(Clone)]
pub struct CancelToken(Arc<Mutex<CancelState>>);

struct CancelState {
    /// It is kept here because, while the script runs, only the script's host can look for a save.
    watcher: FileWatcher,
    /// When the script's code was last entered.
    running_since: Instant,
    /// The frame loop has a command that should not wait.
    is_requested: bool,
    /// The script has been told to stop.
    was_cancelled: bool,
}

impl CancelToken {
    pub fn new(watcher: FileWatcher) -> CancelToken {
        let state = CancelState { watcher, running_since: Instant::now(), is_requested: false, was_cancelled: false };
        CancelToken(Arc::new(Mutex::new(state)))
    }

    pub fn request(&self) {
        self.lock().is_requested = true;
    }

    pub fn clear_request(&self) {
        self.lock().is_requested = false;
    }

    /// Call this just before entering the script's code.
    pub fn start_grace_period(&self) {
        self.lock().running_since = Instant::now();
    }

    /// Whether the script has been told to stop since this was last called.
    pub fn take_was_cancelled(&self) -> bool {
        std::mem::take(&mut self.lock().was_cancelled)
    }

    pub fn with_watcher<T>(&self, action: impl FnOnce(&mut FileWatcher) -> T) -> T {
        action(&mut self.lock().watcher)
    }

    fn should_stop(&self) -> bool {
        let mut state = self.lock();
        let now = Instant::now();
        let has_reason = state.watcher.poll_for_save(now) || state.is_requested;
        state.was_cancelled |= has_reason && now - state.running_since > GRACE_PERIOD;
        state.was_cancelled
    }

    fn lock(&self) -> MutexGuard<'_, CancelState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The ordinary host, except that it stops the script when the token says so, and has its pictures watched.
pub struct CancellableHost {
    pub inner: AppHost,
    pub cancel: CancelToken,
    /// A script from standard input cannot be read again.
    pub can_reload: bool,
}

impl Host for CancellableHost {
    fn print(&mut self, level: Level, line: &str) {
        self.inner.print(level, line);
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        self.inner.read(path)
    }

    fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        // This comes first, so that a save during the read is noticed, and so is a missing file when it appears.
        if let Some(path) = self.inner.sandbox.path_to_watch(path).filter(|_| self.can_reload) {
            self.cancel.with_watcher(|watcher| watcher.watch_picture(path));
        }
        self.inner.read_bytes(path)
    }

    fn write(&mut self, path: &str, text: &str, append: bool) -> Result<(), String> {
        self.inner.write(path, text, append)
    }

    fn should_stop(&mut self) -> bool {
        self.cancel.should_stop()
    }
}
