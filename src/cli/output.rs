//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tempfile::TempPath;

use super::failure::{Failure, Outcome};

/// The shell's status for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// The drafts that exist now. Holding the lock keeps an interrupt from coming between a draft and its entry.
fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The process of the [`Helper`] that exists now.
fn helper() -> MutexGuard<'static, Option<Child>> {
    static HELPER: Mutex<Option<Child>> = Mutex::new(None);
    HELPER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn end(helper: &mut Option<Child>) {
    if let Some(mut child) = helper.take() {
        let _ = child.kill().and_then(|()| child.wait());
    }
}

/// Removes every draft, and ends the process.
pub fn exit_interrupted() -> ! {
    let (drafts, mut helper) = (drafts(), helper());
    // Left alive, it could create its draft again.
    end(&mut helper);
    for draft in drafts.iter() {
        let _ = fs::remove_file(draft);
    }
    std::process::exit(INTERRUPTED)
}

/// Another program that writes a draft, from what is piped to it. There is one at a time, and it ends with this.
pub struct Helper {
    input: Option<ChildStdin>,
}

impl Helper {
    pub fn start(command: &mut Command) -> io::Result<Helper> {
        let mut helper = helper();
        Ok(Helper { input: helper.insert(command.stdin(Stdio::piped()).spawn()?).stdin.take() })
    }

    pub fn feed(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.input.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(bytes)
    }

    /// Ends its input. It polls, so that an interrupt can get at the process meanwhile.
    pub fn wait(&mut self) -> io::Result<ExitStatus> {
        self.input = None;
        loop {
            if let Some(status) = helper().as_mut().ok_or(io::ErrorKind::Interrupted)?.try_wait()? {
                return Ok(status);
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        end(&mut helper());
    }
}

/// An output on its way. It takes the place of an earlier file at [`commit`](Draft::commit), and vanishes if dropped.
pub struct Draft {
    /// As the user wrote it.
    name: PathBuf,
    file: File,
    /// The draft's own path and the one it is for. A device or a pipe is written to directly.
    swap: Option<(TempPath, PathBuf)>,
}

impl Draft {
    pub fn create(path: &Path) -> Outcome<Draft> {
        Draft::try_create(path).map_err(|error| Failure::file("write", path, &error))
    }

    fn try_create(path: &Path) -> io::Result<Draft> {
        let earlier = fs::metadata(path).ok();
        if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
            return Ok(Draft { name: path.to_owned(), file: File::create(path)?, swap: None });
        }
        // A link stays a link: what it points to is replaced.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().ok_or(io::ErrorKind::InvalidFilename)?;
        fs::create_dir_all(folder)?;

        let mut drafts = drafts();
        let draft =
            tempfile::Builder::new().prefix(".rustle-").suffix(".part").make_in(folder, |path| File::create_new(path));
        // The error would name the draft, which means nothing to the user.
        let (file, draft) = draft.map_err(|error| io::Error::from(error.kind()))?.into_parts();
        if let Some(earlier) = earlier {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(earlier.permissions());
        }
        drafts.push(draft.to_path_buf());
        Ok(Draft { name: path.to_owned(), file, swap: Some((draft, target)) })
    }

    /// Where the bytes go for now, for another program to write to.
    pub fn path(&self) -> &Path {
        self.swap.as_ref().map_or(&self.name, |(draft, _)| draft)
    }

    /// Flush it before the commit.
    pub fn writer(&self) -> Outcome<BufWriter<File>> {
        self.file.try_clone().map(BufWriter::new).map_err(|error| self.failure(&error))
    }

    pub fn failure(&self, error: &io::Error) -> Failure {
        Failure::file("write", &self.name, error)
    }

    /// A draft with all that `write` gives it on the disk, so that its commit needs no more room.
    pub fn filled(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Outcome<Draft> {
        let draft = Draft::create(path)?;
        let mut out = draft.writer()?;
        write(&mut out)
            .and_then(|()| out.flush())
            .and_then(|()| draft.sync())
            .map_err(|error| draft.failure(&error))?;
        Ok(draft)
    }

    /// A full disk may show only now.
    fn sync(&self) -> io::Result<()> {
        if self.swap.is_some() { self.file.sync_data() } else { Ok(()) }
    }

    pub fn commit(mut self) -> Outcome {
        self.sync()
            .and_then(|()| self.settle(|draft, target| Ok(draft.persist(target)?)))
            .map_err(|error| self.failure(&error))
    }

    fn settle(&mut self, fate: impl FnOnce(TempPath, PathBuf) -> io::Result<()>) -> io::Result<()> {
        let Some((draft, target)) = self.swap.take() else { return Ok(()) };
        let mut drafts = drafts();
        drafts.retain(|known| *known != *draft);
        fate(draft, target)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = self.settle(|draft, _| draft.close());
    }
}

/// Writes one file whole or not at all, and creates its folder.
pub fn write_with(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Outcome {
    Draft::filled(path, write)?.commit()
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Outcome {
    write_with(path, |out| out.write_all(bytes))
}
