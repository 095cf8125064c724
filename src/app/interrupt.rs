//! Cleans up after Ctrl-C.
//!
//! The handler runs on a thread of its own and ends the process, so no destructor runs. Temporary files and the child
//! process that writes one are therefore registered here, where the handler can find them.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The shell's status for a process that Ctrl-C ended.
const INTERRUPTED_STATUS: i32 = 130;
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// The temporary files that exist. Hold the lock while creating or removing one, so that an interrupt cannot come
/// between the file and its entry.
pub(super) fn temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    static FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The process of the [`PipedChild`], if there is one.
fn running_child() -> MutexGuard<'static, Option<Child>> {
    static CHILD: Mutex<Option<Child>> = Mutex::new(None);
    CHILD.lock().unwrap_or_else(PoisonError::into_inner)
}

fn kill(child: &mut Option<Child>) {
    if let Some(mut child) = child.take() {
        let _ = child.kill().and_then(|()| child.wait());
    }
}

/// Removes every temporary file, and ends the process.
pub fn clean_up_and_exit() -> ! {
    // Both locks are held until the exit, so that no other thread can start anything new.
    let files = temporary_files();
    let mut child = running_child();
    // The child goes first, since it could otherwise create its file again.
    kill(&mut child);
    for file in files.iter() {
        let _ = fs::remove_file(file);
    }
    std::process::exit(INTERRUPTED_STATUS)
}

/// Another program that writes a temporary file from what is piped to it. Only one may exist at a time. It is killed
/// when this is dropped, or at an interrupt.
pub struct PipedChild {
    stdin: Option<ChildStdin>,
}

impl PipedChild {
    pub fn spawn(command: &mut Command) -> io::Result<PipedChild> {
        let mut registered = running_child();
        let child = registered.insert(command.stdin(Stdio::piped()).spawn()?);
        Ok(PipedChild { stdin: child.stdin.take() })
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(bytes)
    }

    /// Closes the pipe and waits for the child to end. It polls, because a blocking wait would hold the lock that an
    /// interrupt needs.
    pub fn wait(&mut self) -> io::Result<ExitStatus> {
        self.stdin = None;
        loop {
            if let Some(status) = running_child().as_mut().ok_or(io::ErrorKind::Interrupted)?.try_wait()? {
                return Ok(status);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

impl Drop for PipedChild {
    fn drop(&mut self) {
        kill(&mut running_child());
    }
}
