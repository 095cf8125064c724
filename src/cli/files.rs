//! A script's own file, and the files that it may touch.
//!
//! People run strangers' sketches, so every path that a script names is resolved, links included, and must then lie
//! in a folder that is open to it. That is decided before the file is looked for: a refusal tells nothing about
//! what exists.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use super::failure::{Failure, Outcome, reason};
use super::options::ScriptFile;
use super::terminal;
use crate::host::Host;
use crate::limits;
use crate::sketch::Script;
use crate::syntax::decode;

/// Enough that a longer source is over the limit, for the compiler to say so. In UTF-16, a line end may take 4 bytes.
const SOURCE_READ: u64 = 4 * limits::SOURCE_BYTES as u64 + 8;
const MOST_LINKS: u32 = 40;

#[derive(Clone)]
pub struct Files {
    /// As the user wrote it.
    script: PathBuf,
    /// Resolved, like all that follow. The script's paths start here.
    folder: PathBuf,
    readable: Vec<PathBuf>,
    writable: Vec<PathBuf>,
    /// The names and places of the script and of all that its last compilation asked for.
    modules: Vec<(String, PathBuf)>,
    /// Those that have had their one warning about a guessed encoding.
    warned: Vec<PathBuf>,
    /// The most bytes that `file.read` takes.
    largest_read: u64,
}

impl Files {
    pub fn new(file: &ScriptFile) -> Outcome<Files> {
        let script = file.file.clone();
        // Standard input and pipes have no folder of their own.
        let has_folder = !is_standard_input(&script) && fs::metadata(&script).ok().is_none_or(|file| file.is_file());
        let folder =
            resolve_folder(&Path::new(".").join(script.parent().filter(|_| has_folder).unwrap_or("".as_ref())))?;
        let mut readable = vec![folder.clone()];
        for allowed in &file.reading.allow_read {
            fs::metadata(allowed).map_err(|error| Failure::file("use --allow-read", allowed, &error))?;
            readable.push(resolve_folder(allowed)?);
        }
        let (writable, modules, warned) = Default::default();
        Ok(Files { script, folder, readable, writable, modules, warned, largest_read: limits::MEMORY_BYTES })
    }

    /// Adds what a running script may do.
    pub fn for_running(self, allow_write: &[PathBuf], memory: u64) -> Outcome<Files> {
        let writable = allow_write.iter().map(|folder| resolve_folder(folder)).collect::<Outcome<_>>()?;
        Ok(Files { writable, largest_read: memory, ..self })
    }

    /// Reads and compiles the script, and reports its warnings.
    pub fn compile(&mut self) -> Outcome<Script> {
        let script = self.compile_quietly()?;
        terminal::report(script.warnings());
        Ok(script)
    }

    pub fn compile_quietly(&mut self) -> Outcome<Script> {
        let name = if is_standard_input(&self.script) { "<stdin>".into() } else { self.script.display().to_string() };
        self.modules = vec![(name.clone(), resolve(&self.script).unwrap_or_default())];
        let source = decode_argument(&self.script, &read_argument(&self.script, SOURCE_READ)?);
        Ok(Script::compile_with(&name, &source, self)?)
    }

    /// Where the script and its modules are, those that were missing included.
    #[cfg(feature = "viewer")]
    pub fn watched(&self) -> impl Iterator<Item = &Path> {
        self.modules.iter().map(|(_, path)| path.as_path())
    }

    fn permit_read(&self, from: &Path, path: &str) -> Result<PathBuf, String> {
        let place = resolve(&from.join(path)).map_err(|error| cannot("read", path, &error))?;
        if !self.readable.iter().any(|folder| place.starts_with(folder)) {
            return Err(format!("\"{path}\" is outside the script's folder: pass --allow-read DIR to allow it"));
        }
        Ok(place)
    }

    fn read_text(&mut self, place: &Path, path: &str, most: u64) -> Result<String, String> {
        let bytes = require_plain(place).and_then(|()| read_up_to(File::open(place)?, most));
        let (text, guess) = decode(&bytes.map_err(|error| cannot("read", path, &error))?);
        if let Some(guess) = guess.filter(|_| !self.warned.iter().any(|warned| warned == place)) {
            terminal::warning(format!("{path}: {guess}"));
            self.warned.push(place.to_owned());
        }
        Ok(text)
    }
}

impl Host for Files {
    fn import(&mut self, importer: &str, path: &str) -> Result<(String, String), String> {
        let importer = self.modules.iter().skip(1).find(|(name, _)| name == importer);
        let place = self.permit_read(importer.and_then(|(_, place)| place.parent()).unwrap_or(&self.folder), path)?;
        let name = if let Some((name, _)) = self.modules.iter().find(|(_, known)| *known == place) {
            name.clone()
        } else {
            let shown_folder = self.script.parent().unwrap_or("".as_ref());
            let name = shown_folder.join(place.strip_prefix(&self.folder).unwrap_or(&place)).display().to_string();
            self.modules.push((name.clone(), place.clone()));
            name
        };
        Ok((name, self.read_text(&place, path, SOURCE_READ)?))
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        let place = self.permit_read(&self.folder, path)?;
        if fs::metadata(&place).is_ok_and(|file| file.len() > self.largest_read) {
            return Err(format!("\"{path}\" is larger than the limit on the script's memory (--memory)"));
        }
        self.read_text(&place, path, self.largest_read)
    }

    fn write(&mut self, path: &str, text: &str, append: bool) -> Result<(), String> {
        let place = resolve(&self.folder.join(path)).map_err(|error| cannot("write", path, &error))?;
        if !self.writable.iter().any(|folder| place.starts_with(folder) && place != *folder) {
            return Err(format!("the script may not write \"{path}\": pass --allow-write DIR to allow it"));
        }
        let write = || {
            require_plain(&place)?;
            place.parent().map_or(Ok(()), fs::create_dir_all)?;
            OpenOptions::new()
                .write(true)
                .create(true)
                .append(append)
                .truncate(!append)
                .open(&place)?
                .write_all(text.as_bytes())
        };
        write().map_err(|error| cannot("write", path, &error))
    }
}

fn cannot(verb: &str, path: &str, error: &io::Error) -> String {
    format!("cannot {verb} \"{path}\": {}", reason(error))
}

/// Opening a pipe or a device could block for ever.
fn require_plain(place: &Path) -> io::Result<()> {
    match fs::metadata(place) {
        Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder")),
        Ok(found) if !found.is_file() => Err(io::Error::other("it is not an ordinary file")),
        _ => Ok(()),
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The first bytes of a file that the user named.
pub fn read_argument(path: &Path, most: u64) -> Outcome<Vec<u8>> {
    let bytes = if is_standard_input(path) {
        read_up_to(io::stdin(), most)
    } else {
        File::open(path).and_then(|file| read_up_to(file, most))
    };
    bytes.map_err(|error| Failure::file("read", path, &error))
}

/// Its text, in whichever way it was saved.
pub fn decode_argument(path: &Path, bytes: &[u8]) -> String {
    let (text, guess) = decode(bytes);
    if let Some(guess) = guess {
        terminal::warning(format!("{}: {guess}", path.display()));
    }
    text
}

fn read_up_to(from: impl Read, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn resolve_folder(path: &Path) -> Outcome<PathBuf> {
    resolve(path).map_err(|error| Failure::file("find", path, &error))
}

/// An absolute path with no link, `.` or `..` in it. Unlike `canonicalize`, it takes paths that do not exist yet,
/// and follows links that lead to nothing yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    fn follow(mut place: PathBuf, path: &Path, links_left: &mut u32) -> io::Result<PathBuf> {
        for component in path.components() {
            match component {
                Component::CurDir => continue,
                Component::ParentDir => _ = place.pop(),
                _ => place.push(component),
            }
            if let Ok(target) = fs::read_link(&place) {
                *links_left =
                    links_left.checked_sub(1).ok_or_else(|| io::Error::other("its links go round in a circle"))?;
                place.pop();
                place = follow(place, &target, links_left)?;
            }
        }
        Ok(place)
    }
    follow(PathBuf::new(), &std::path::absolute(path)?, &mut { MOST_LINKS })
}
