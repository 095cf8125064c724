//! What a script may ask of the program that runs it.

/// The kind of a line of console output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    /// `console << ...`
    Log,
    /// `console.warn << ...`
    Warn,
    /// `console.error << ...`
    Error,
}

/// A script's only way to the outside. By default it prints nowhere and has no files.
pub trait Host: Send {
    /// Takes one line of console output, without its line end.
    fn print(&mut self, _level: Level, _line: &str) {}

    /// Finds the module that the file named `importer` calls `path`, and gives its name and its text.
    /// One module must always get one name. The error is shown at the `import`.
    fn import(&mut self, _importer: &str, _path: &str) -> Result<(String, String), String> {
        Err(NO_FILES.into())
    }

    /// Serves `file.read`. The error becomes the script's `error(..)`.
    fn read(&mut self, _path: &str) -> Result<String, String> {
        Err(NO_FILES.into())
    }

    /// Serves `load` and `load_font`, with the bytes of a file. The error, which should name the file, becomes the
    /// script's.
    fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        Err(format!("cannot load \"{path}\": {NO_FILES}"))
    }

    /// Serves `file.write` and `file.append`. The error becomes the script's `error(..)`.
    fn write(&mut self, _path: &str, _text: &str, _append: bool) -> Result<(), String> {
        Err(NO_FILES.into())
    }

    /// Asked every few milliseconds while a script runs. Answering `true` ends the run with an error.
    fn should_stop(&mut self) -> bool {
        false
    }
}

const NO_FILES: &str = "there is no file access here";

/// The host that prints nowhere and has no files.
impl Host for () {}
