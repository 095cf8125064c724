//! Output files that are written whole or not at all: the bytes go to a temporary file in the same folder, which is
//! then renamed.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::failure::{AppResult, Failure};
use super::interrupt::temporary_files;

/// A file that is being written. It replaces any earlier file at [`commit`](AtomicFile::commit), and leaves no trace if
/// it is dropped before that.
pub struct AtomicFile {
    /// The path as the user wrote it, for messages.
    name: PathBuf,
    file: File,
    /// `None` for a device or a pipe, which is written to directly.
    rename: Option<PendingRename>,
}

struct PendingRename {
    from: TempPath,
    to: PathBuf,
}

impl AtomicFile {
    /// Also creates the file's folder.
    pub fn create(path: &Path) -> AppResult<AtomicFile> {
        AtomicFile::try_create(path).map_err(|error| Failure::file("write", path, &error))
    }

    fn try_create(path: &Path) -> io::Result<AtomicFile> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(AtomicFile { name: path.to_owned(), file: File::create(path)?, rename: None });
        }
        // A symbolic link stays a link, and the file that it points to is replaced.
        let to = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = to.parent().ok_or(io::ErrorKind::InvalidFilename)?;
        fs::create_dir_all(folder)?;

        let mut registered = temporary_files();
        let temporary =
            tempfile::Builder::new().prefix(".rustle-").suffix(".part").make_in(folder, |path| File::create_new(path));
        // The full error would name the temporary file, which means nothing to the user.
        let (file, from) = temporary.map_err(|error| io::Error::from(error.kind()))?.into_parts();
        if let Some(existing) = existing {
            // This may fail, since some file systems have no permissions.
            let _ = file.set_permissions(existing.permissions());
        }
        registered.push(from.to_path_buf());
        Ok(AtomicFile { name: path.to_owned(), file, rename: Some(PendingRename { from, to }) })
    }

    /// Creates a file and puts all that `write` gives it on the disk, so that the commit cannot run out of room.
    pub fn create_with(
        path: &Path,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> AppResult<AtomicFile> {
        let file = AtomicFile::create(path)?;
        let mut out = file.writer()?;
        write(&mut out).and_then(|()| out.flush()).and_then(|()| file.sync()).map_err(|error| file.failure(&error))?;
        Ok(file)
    }

    /// Where the bytes go until the commit, for another program to write to.
    pub fn temporary_path(&self) -> &Path {
        self.rename.as_ref().map_or(&self.name, |rename| &rename.from)
    }

    /// The caller must flush the writer before the commit.
    pub fn writer(&self) -> AppResult<BufWriter<File>> {
        self.file.try_clone().map(BufWriter::new).map_err(|error| self.failure(&error))
    }

    pub fn failure(&self, error: &io::Error) -> Failure {
        Failure::file("write", &self.name, error)
    }

    pub fn commit(mut self) -> AppResult {
        self.sync().map_err(|error| self.failure(&error))?;
        if let Some(PendingRename { from, to }) = self.rename.take() {
            let mut registered = temporary_files();
            registered.retain(|path| *path != *from);
            from.persist(to).map_err(|failed| self.failure(&failed.error))?;
        }
        Ok(())
    }

    /// Some file systems report a full disk only when the data is synced.
    fn sync(&self) -> io::Result<()> {
        if self.rename.is_some() { self.file.sync_data() } else { Ok(()) }
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        if let Some(PendingRename { from, .. }) = self.rename.take() {
            let mut registered = temporary_files();
            registered.retain(|path| *path != *from);
            let _ = from.close();
        }
    }
}

/// Writes one file whole or not at all, and creates its folder.
pub fn write_with(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> AppResult {
    AtomicFile::create_with(path, write)?.commit()
}

pub fn write_file(path: &Path, bytes: &[u8]) -> AppResult {
    write_with(path, |out| out.write_all(bytes))
}

/// The first of `a-001.png`, `a-002.png` and so on that is not taken, for `a.png`.
pub fn free_numbered_path(path: &Path) -> PathBuf {
    let numbered = |number: u64| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number:03}"));
        path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
    };
    (1..).map(numbered).find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}
