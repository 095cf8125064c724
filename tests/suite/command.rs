//! Runs the real binary in a temporary folder, and builds the small scripts that many tests give it.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use rustle_gpu::Image;
use serde_json::Value;

pub const RUSTLE: &str = env!("CARGO_BIN_EXE_rustle");

/// A temporary folder, which is the working directory of the commands that it makes.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn empty() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// A folder that holds the script as `a.rustle`.
    pub fn with_script(script: &str) -> Folder {
        let folder = Folder::empty();
        folder.write("a.rustle", script);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn image(&self, name: &str) -> Image {
        Image::from_png(&self.read(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Any program, with arguments that hold no spaces.
    pub fn program(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// `rustle` with arguments that hold no spaces.
    pub fn command(&self, arguments: &str) -> Command {
        self.program(RUSTLE, arguments)
    }

    /// Runs `rustle` to its end.
    pub fn rustle(&self, arguments: &str) -> Ran {
        run(&mut self.command(arguments), "")
    }

    /// Renders `a.rustle` to a PNG.
    #[track_caller]
    pub fn render(&self, arguments: &str) -> Image {
        self.rustle(&format!("render a.rustle -o a.png {arguments}")).succeeds();
        self.image("a.png")
    }
}

/// Runs a command to its end, with this standard input.
pub fn run(command: &mut Command, input: &str) -> Ran {
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = child.unwrap_or_else(|error| panic!("{command:?}: {error}"));
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ran { status: output.status.code(), stdout, stderr }
}

/// What a finished process printed, and how it ended.
#[derive(Debug)]
pub struct Ran {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn succeeds(self) -> Ran {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts the exit status, and that standard error holds the message.
    #[track_caller]
    pub fn fails(self, status: i32, message: &str) -> Ran {
        assert!(self.status == Some(status) && self.stderr.contains(message), "wanted {status}, {message:?}: {self:?}");
        self
    }

    /// Parses the last line of standard output.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.stdout.lines().last().unwrap_or(""))
            .unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// A script on a canvas of 100 x 80 with y down, and every drawing name imported on its first line.
pub fn small(script: &str) -> String {
    format!(
        "import shapes {{ circle, rect, line, polygon, point, ellipse, polyline, path, text, triangle, arc, curve }} \
         import render {{ stroke }} import canvas {{ background, persist, previous }} \
         import coords {{ resolution, origin, top_left, center, bottom_right }} resolution(100, 80) origin(top_left)\n\
         {script}\n"
    )
}

/// A script whose `on_update` has this body.
pub fn each_frame(body: &str) -> String {
    format!("fn on_update(s: State, input: Input) -> State {{\n{body}\nreturn s\n}}")
}
