//! Notices saves by polling the metadata of the script's files, fifty times a second.
//!
//! Unlike the system's notifications, polling by path cannot lose track of a file. It works whether an editor writes in
//! place, renames, or deletes and creates, and also through links, on network drives and in containers.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long the files must stay the same for a save to count as finished.
const SETTLE_TIME: Duration = Duration::from_millis(8);
/// The same for a file that is missing or empty, as it is halfway through most saves. An empty script is valid,
/// and loading it would discard the sketch's state.
const BLANK_SETTLE_TIME: Duration = Duration::from_millis(750);
/// A sketch may play a film from numbered files, and polling them all would slow it.
const MAX_PICTURES: usize = 256;

/// What tells one version of a file from the next. A missing file has the default.
#[derive(Clone, Copy, Default, PartialEq)]
struct FileVersion {
    length: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change, which tools that preserve `modified` cannot preserve.
    identity: (u64, i64, i64),
}

impl FileVersion {
    fn of(path: &Path) -> FileVersion {
        let Some(file) = fs::metadata(path).ok().filter(fs::Metadata::is_file) else { return FileVersion::default() };
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (file.ino(), file.ctime(), file.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = Default::default();
        FileVersion { length: file.len(), modified: file.modified().ok(), identity }
    }
}

struct WatchedFile {
    path: PathBuf,
    /// The version that was last compiled.
    loaded: FileVersion,
    /// The version at the last poll.
    seen: FileVersion,
}

pub struct FileWatcher {
    /// The sources, and then the pictures from the oldest.
    files: Vec<WatchedFile>,
    source_count: usize,
    next_poll: Instant,
    /// When the latest change will have settled.
    settles_at: Option<Instant>,
}

impl FileWatcher {
    pub fn new(now: Instant) -> FileWatcher {
        FileWatcher { files: Vec::new(), source_count: 0, next_poll: now, settles_at: None }
    }

    /// Replaces all watched files with these sources. One that was watched already keeps its loaded version.
    pub fn watch<'a>(&mut self, paths: impl IntoIterator<Item = &'a Path>) {
        let watched = |path: &Path| {
            let known = self.files.iter().find(|file| file.path == path);
            let version = known.map_or_else(|| FileVersion::of(path), |file| file.loaded);
            WatchedFile { path: path.to_owned(), loaded: version, seen: version }
        };
        self.files = paths.into_iter().map(watched).collect();
        self.source_count = self.files.len();
    }

    /// Adds a file that is about to be loaded. If there are too many, it takes the place of the oldest.
    pub fn watch_picture(&mut self, path: PathBuf) {
        if self.files.iter().any(|file| file.path == path) {
            return;
        }
        if self.files.len() == self.source_count + MAX_PICTURES {
            self.files.remove(self.source_count);
        }
        let version = FileVersion::of(&path);
        self.files.push(WatchedFile { path, loaded: version, seen: version });
    }

    /// How long it is until [`FileWatcher::poll_for_save`] will look at the files again.
    pub fn time_to_next_poll(&self, now: Instant) -> Duration {
        self.next_poll.saturating_duration_since(now)
    }

    /// Whether a finished save waits to be loaded. It limits its own rate, so it may be called often.
    pub fn poll_for_save(&mut self, now: Instant) -> bool {
        if now < self.next_poll {
            return false;
        }
        if self.refresh() {
            let is_blank = self.files.iter().any(|file| file.seen != file.loaded && file.seen.length == 0);
            self.settles_at = Some(now + if is_blank { BLANK_SETTLE_TIME } else { SETTLE_TIME });
        }
        self.next_poll = self.settles_at.map_or(now + POLL_INTERVAL, |settles_at| settles_at.min(now + POLL_INTERVAL));
        self.settles_at.is_some_and(|settles_at| settles_at <= now)
    }

    /// Takes the versions that were last seen as loaded.
    pub fn mark_loaded(&mut self) {
        for file in &mut self.files {
            file.loaded = file.seen;
        }
        self.settles_at = None;
    }

    /// Whether any file differs from its loaded version. If so, what was read may be half of a save.
    pub fn has_changed_since_load(&self) -> bool {
        self.files.iter().any(|file| FileVersion::of(&file.path) != file.loaded)
    }

    /// Reads each file's version, and says whether any changed since the last poll.
    fn refresh(&mut self) -> bool {
        let mut has_changed = false;
        for file in &mut self.files {
            let version = FileVersion::of(&file.path);
            has_changed |= file.seen != version;
            file.seen = version;
        }
        has_changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_save_counts_once_it_is_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        let start = Instant::now();
        let at = |milliseconds| start + Duration::from_millis(milliseconds);
        fs::write(&path, "one").unwrap();
        let mut watcher = FileWatcher::new(start);
        watcher.watch([path.as_path()]);
        assert!(!watcher.poll_for_save(at(0)));

        fs::write(&path, "").unwrap();
        assert!(!watcher.poll_for_save(at(20)) && !watcher.poll_for_save(at(200)));
        fs::remove_file(&path).unwrap();
        assert!(!watcher.poll_for_save(at(220)) && !watcher.poll_for_save(at(400)));
        fs::write(&path, "three").unwrap();
        assert!(!watcher.poll_for_save(at(420)) && watcher.poll_for_save(at(430)) && watcher.poll_for_save(at(431)));
        watcher.mark_loaded();
        assert!(!watcher.has_changed_since_load() && !watcher.poll_for_save(at(500)));

        fs::write(&path, "").unwrap();
        assert!(watcher.has_changed_since_load() && !watcher.poll_for_save(at(600)) && watcher.poll_for_save(at(1400)));
    }

    #[test]
    fn a_flood_of_pictures_displaces_the_oldest_and_never_a_source() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: usize| folder.path().join(name.to_string());
        let mut watcher = FileWatcher::new(Instant::now());
        watcher.watch([path(0).as_path()]);
        for picture in 1..=MAX_PICTURES + 1 {
            watcher.watch_picture(path(picture));
            watcher.watch_picture(path(picture));
        }
        for (name, is_watched) in [(0, true), (1, false), (2, true), (MAX_PICTURES + 1, true)] {
            fs::write(path(name), "saved").unwrap();
            assert_eq!(watcher.has_changed_since_load(), is_watched, "{name}");
            fs::remove_file(path(name)).unwrap();
        }
    }
}
