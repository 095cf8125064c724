//! Notices saves by looking at the files by name, fifty times a second.
//!
//! Unlike the system's notifications this cannot lose track of a file: it is the same whether an editor writes in
//! place, renames or deletes and creates, and it works through links, on network drives and in containers.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

const INTERVAL: Duration = Duration::from_millis(20);
/// How long the files must stay the same for a save to count as finished.
const SETTLING: Duration = Duration::from_millis(8);
/// The same for a file that is missing or empty, as it is halfway through most saves. An empty script is valid,
/// and loading it would cost all the state.
const SETTLING_WHEN_BLANK: Duration = Duration::from_millis(750);

/// What tells one version of a file from the next. A missing file has the default.
#[derive(Clone, Copy, Default, PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change, which tools that preserve `modified` cannot preserve.
    identity: (u64, i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Stamp {
        let Some(file) = fs::metadata(path).ok().filter(fs::Metadata::is_file) else { return Stamp::default() };
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (file.ino(), file.ctime(), file.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = Default::default();
        Stamp { length: file.len(), modified: file.modified().ok(), identity }
    }
}

struct Watched {
    path: PathBuf,
    loaded: Stamp,
    seen: Stamp,
}

pub struct Watch {
    files: Vec<Watched>,
    next_look: Instant,
    /// When the latest change will have settled.
    settles: Option<Instant>,
}

impl Watch {
    pub fn new(now: Instant) -> Watch {
        Watch { files: Vec::new(), next_look: now, settles: None }
    }

    /// Watches these files from now on. Those that it knew keep their history.
    pub fn follow<'a>(&mut self, paths: impl Iterator<Item = &'a Path>) {
        let watched = |path: &Path| {
            let known = self.files.iter().find(|file| file.path == path);
            let stamp = known.map_or_else(|| Stamp::of(path), |file| file.loaded);
            Watched { path: path.to_owned(), loaded: stamp, seen: stamp }
        };
        self.files = paths.map(watched).collect();
    }

    /// How long there is no point in asking [`Watch::is_saved`] again.
    pub fn rest(&self, now: Instant) -> Duration {
        self.next_look.saturating_duration_since(now)
    }

    /// Whether a finished save waits to be loaded. Cheap enough to ask at any rate.
    pub fn is_saved(&mut self, now: Instant) -> bool {
        if now < self.next_look {
            return false;
        }
        if self.look() {
            let is_blank = self.files.iter().any(|file| file.seen != file.loaded && file.seen.length == 0);
            self.settles = Some(now + if is_blank { SETTLING_WHEN_BLANK } else { SETTLING });
        }
        self.next_look = self.settles.map_or(now + INTERVAL, |settles| settles.min(now + INTERVAL));
        self.settles.is_some_and(|settles| settles <= now)
    }

    /// Takes the versions that were last seen as loaded.
    pub fn accept(&mut self) {
        self.files.iter_mut().for_each(|file| file.loaded = file.seen);
        self.settles = None;
    }

    /// Whether the files are still those that were accepted. If not, what was read may be half of a save.
    pub fn is_current(&self) -> bool {
        self.files.iter().all(|file| Stamp::of(&file.path) == file.loaded)
    }

    fn look(&mut self) -> bool {
        let mut has_changed = false;
        for file in &mut self.files {
            let stamp = Stamp::of(&file.path);
            has_changed |= std::mem::replace(&mut file.seen, stamp) != stamp;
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
        let (path, start) = (folder.path().join("a"), Instant::now());
        let at = |milliseconds| start + Duration::from_millis(milliseconds);
        fs::write(&path, "one").unwrap();
        let mut watch = Watch::new(start);
        watch.follow([path.as_path()].into_iter());
        assert!(!watch.is_saved(at(0)));

        fs::write(&path, "").unwrap();
        assert!(!watch.is_saved(at(20)) && !watch.is_saved(at(200)));
        fs::remove_file(&path).unwrap();
        assert!(!watch.is_saved(at(220)) && !watch.is_saved(at(400)));
        fs::write(&path, "three").unwrap();
        assert!(!watch.is_saved(at(420)) && watch.is_saved(at(430)) && watch.is_saved(at(431)));
        watch.accept();
        assert!(watch.is_current() && !watch.is_saved(at(500)));

        fs::write(&path, "").unwrap();
        assert!(!watch.is_current() && !watch.is_saved(at(600)) && watch.is_saved(at(1400)));
    }
}
