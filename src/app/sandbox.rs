//! Loads a script and its modules, and confines the files that it may read and write.
//!
//! People run strangers' sketches, so every path that a script names is resolved, links included, and must then lie
//! in a folder that is open to it. That is decided before the file is looked for, so a refusal reveals nothing about
//! which files exist.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use super::failure::{AppResult, Failure, file_error};
use super::input_file::{self, is_standard_input, read_up_to};
use super::options::ScriptFile;
use super::{foreign_file, terminal};
use crate::host::Host;
use crate::limits;
use crate::sketch::Script;
use crate::syntax::decode;

/// A source that fills this many bytes is over the limit in any encoding, so the compiler will report it as too long.
/// The worst case is UTF-16, in which a line end may take 4 bytes.
const MAX_SOURCE_FILE_BYTES: u64 = 4 * limits::SOURCE_BYTES as u64 + 8;
/// A path that needs more symbolic links than this is taken to have a cycle.
const MAX_LINKS: u32 = 40;

/// Every path in it but `script` has been through [`resolve`].
#[derive(Clone)]
pub struct Sandbox {
    /// The script's path as the user wrote it.
    script: PathBuf,
    /// The folder that the script's paths are relative to.
    folder: PathBuf,
    readable_folders: Vec<PathBuf>,
    writable_folders: Vec<PathBuf>,
    /// The script, and then every module that its last compilation asked for.
    modules: Vec<ModuleFile>,
    /// The files that have had their one warning about a guessed encoding.
    warned_files: Vec<PathBuf>,
    /// The size of the largest file that `file.read` accepts.
    max_read_bytes: u64,
}

#[derive(Clone)]
struct ModuleFile {
    /// What diagnostics call it.
    name: String,
    path: PathBuf,
}

impl Sandbox {
    /// A sandbox for compiling, in which nothing may be written.
    pub fn new(file: &ScriptFile) -> AppResult<Sandbox> {
        let script = file.file.clone();
        // Standard input and pipes have no folder of their own, so they get the current one.
        let has_folder = !is_standard_input(&script) && fs::metadata(&script).ok().is_none_or(|file| file.is_file());
        let parent = script.parent().filter(|_| has_folder).unwrap_or("".as_ref());
        let folder = resolve_folder(&Path::new(".").join(parent))?;
        let mut readable_folders = vec![folder.clone()];
        for allowed in &file.read_access.allow_read {
            fs::metadata(allowed).map_err(|error| Failure::file("use --allow-read", allowed, &error))?;
            readable_folders.push(resolve_folder(allowed)?);
        }
        Ok(Sandbox {
            script,
            folder,
            readable_folders,
            writable_folders: Vec::new(),
            modules: Vec::new(),
            warned_files: Vec::new(),
            max_read_bytes: limits::MEMORY_BYTES,
        })
    }

    /// Adds what a running script may do: write in these folders, and read files that fit in its memory.
    pub fn for_running(self, allow_write: &[PathBuf], memory_bytes: u64) -> AppResult<Sandbox> {
        let writable_folders = allow_write.iter().map(|folder| resolve_folder(folder)).collect::<AppResult<_>>()?;
        Ok(Sandbox { writable_folders, max_read_bytes: memory_bytes, ..self })
    }

    /// Reads and compiles the script, and prints its warnings.
    pub fn compile(&mut self) -> AppResult<Script> {
        let script = self.compile_quietly()?;
        terminal::report(script.warnings());
        Ok(script)
    }

    pub fn compile_quietly(&mut self) -> AppResult<Script> {
        let name = if is_standard_input(&self.script) { "<stdin>".into() } else { self.script.display().to_string() };
        self.modules = vec![ModuleFile { name: name.clone(), path: resolve(&self.script).unwrap_or_default() }];
        let bytes = input_file::read(&self.script, MAX_SOURCE_FILE_BYTES)?;
        let (source, guess) = decode(&bytes);
        if let Some(refusal) = foreign_file::refusal(&bytes, &source) {
            return Err(foreign_file::error(&name, &refusal).into());
        }
        input_file::warn_of_guess(&self.script, guess);
        Ok(Script::compile_with(&name, &source, self)?)
    }

    /// The paths of the script and its modules, including the modules that were missing.
    pub fn source_paths(&self) -> impl Iterator<Item = &Path> {
        self.modules.iter().map(|module| module.path.as_path())
    }

    /// Where to look for changes to a file that the script names, if it may read it. Links are left in the path, in
    /// case one comes to point elsewhere.
    pub fn path_to_watch(&self, path: &str) -> Option<PathBuf> {
        self.resolve_readable(&self.folder, path).is_ok().then(|| self.folder.join(path))
    }

    /// Resolves a path that the script wrote, relative to `base`, if the script may read it.
    fn resolve_readable(&self, base: &Path, path: &str) -> Result<PathBuf, String> {
        let resolved = resolve(&base.join(path)).map_err(|error| file_error("read", path, &error))?;
        if !self.readable_folders.iter().any(|folder| resolved.starts_with(folder)) {
            return Err(format!("\"{path}\" is outside the script's folder: pass --allow-read DIR to allow it"));
        }
        Ok(resolved)
    }

    /// Warns if a file's encoding had to be guessed. `path` is how the script named the file.
    fn warn_once(&mut self, resolved: &Path, path: &str, guess: Option<&str>) {
        if guess.is_some() && !self.warned_files.iter().any(|warned| warned == resolved) {
            input_file::warn_of_guess(path.as_ref(), guess);
            self.warned_files.push(resolved.to_owned());
        }
    }

    /// Gives a module the same name however its path was spelled, and remembers the module.
    fn name_module(&mut self, resolved: &Path) -> String {
        if let Some(known) = self.modules.iter().find(|module| module.path == resolved) {
            return known.name.clone();
        }
        let folder_as_written = self.script.parent().unwrap_or("".as_ref());
        let relative = resolved.strip_prefix(&self.folder).unwrap_or(resolved);
        let name = folder_as_written.join(relative).display().to_string();
        self.modules.push(ModuleFile { name: name.clone(), path: resolved.to_owned() });
        name
    }
}

impl Host for Sandbox {
    fn import(&mut self, importer: &str, path: &str) -> Result<(String, String), String> {
        // The main script is skipped, because its imports start from `self.folder` even if it is a link or a pipe.
        let importer = self.modules.iter().skip(1).find(|module| module.name == importer);
        let base = importer.and_then(|module| module.path.parent()).unwrap_or(&self.folder);
        let resolved = self.resolve_readable(base, path)?;
        let name = self.name_module(&resolved);
        let bytes = read_regular_file(&resolved, path, MAX_SOURCE_FILE_BYTES)?;
        let (source, guess) = decode(&bytes);
        if let Some(refusal) = foreign_file::refusal(&bytes, &source) {
            return Err(format!("it {refusal}"));
        }
        self.warn_once(&resolved, path, guess);
        Ok((name, source))
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        let resolved = self.resolve_readable(&self.folder, path)?;
        if fs::metadata(&resolved).is_ok_and(|file| file.len() > self.max_read_bytes) {
            return Err(format!("\"{path}\" is larger than the limit on the script's memory (--memory)"));
        }
        let (text, guess) = decode(&read_regular_file(&resolved, path, self.max_read_bytes)?);
        self.warn_once(&resolved, path, guess);
        Ok(text)
    }

    fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        let resolved = self.resolve_readable(&self.folder, path)?;
        if fs::metadata(&resolved).is_ok_and(|file| file.len() > limits::IMAGE_FILE_BYTES) {
            let limit = limits::IMAGE_FILE_BYTES >> 20;
            return Err(format!("cannot load \"{path}\": it passes the limit of {limit} MiB on a loaded file"));
        }
        read_regular_file(&resolved, path, limits::IMAGE_FILE_BYTES)
    }

    fn write(&mut self, path: &str, text: &str, append: bool) -> Result<(), String> {
        let resolved = resolve(&self.folder.join(path)).map_err(|error| file_error("write", path, &error))?;
        if !self.writable_folders.iter().any(|folder| resolved.starts_with(folder) && resolved != *folder) {
            return Err(format!("the script may not write \"{path}\": pass --allow-write DIR to allow it"));
        }
        let write = || {
            require_regular_file(&resolved)?;
            if let Some(folder) = resolved.parent() {
                fs::create_dir_all(folder)?;
            }
            let mut file =
                OpenOptions::new().write(true).create(true).append(append).truncate(!append).open(&resolved)?;
            file.write_all(text.as_bytes())
        };
        write().map_err(|error| file_error("write", path, &error))
    }
}

/// `path` is how the script named the file, for messages.
fn read_regular_file(resolved: &Path, path: &str, max_bytes: u64) -> Result<Vec<u8>, String> {
    let bytes = require_regular_file(resolved).and_then(|()| read_up_to(File::open(resolved)?, max_bytes));
    bytes.map_err(|error| file_error("read", path, &error))
}

/// Refuses pipes and devices, since opening one could block for ever. A file that does not exist passes.
fn require_regular_file(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder")),
        Ok(found) if !found.is_file() => Err(io::Error::other("it is not an ordinary file")),
        Ok(_) | Err(_) => Ok(()),
    }
}

fn resolve_folder(path: &Path) -> AppResult<PathBuf> {
    resolve(path).map_err(|error| Failure::file("find", path, &error))
}

/// Gives an absolute path with no link, `.` or `..` in it. Unlike `canonicalize`, it takes paths that do not exist
/// yet, and follows links that lead to nothing yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut links_left = MAX_LINKS;
    resolve_from(PathBuf::new(), &std::path::absolute(path)?, &mut links_left)
}

fn resolve_from(mut resolved: PathBuf, path: &Path, links_left: &mut u32) -> io::Result<PathBuf> {
    for component in path.components() {
        match component {
            Component::CurDir => continue,
            Component::ParentDir => {
                resolved.pop();
            }
            Component::Prefix(_) | Component::RootDir | Component::Normal(_) => resolved.push(component),
        }
        if let Ok(target) = fs::read_link(&resolved) {
            if *links_left == 0 {
                return Err(io::Error::other("its links go round in a circle"));
            }
            *links_left -= 1;
            resolved.pop();
            resolved = resolve_from(resolved, &target, links_left)?;
        }
    }
    Ok(resolved)
}
