//! Runs a program, and finds what it cost.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};

use serde_json::Value;
use wait4::Wait4;

use crate::BenchResult;

/// What a finished program printed and used.
pub struct FinishedProcess {
    pub stdout: String,
    /// User and system time, of all its threads and children.
    pub cpu_ms: f64,
    pub peak_megabytes: f64,
}

impl FinishedProcess {
    /// A number in the JSON that ends its output, by its JSON pointer.
    pub fn number(&self, pointer: &str) -> BenchResult<f64> {
        Ok(self.field(pointer)?.as_f64().ok_or_else(|| format!("{pointer} is no number in {}", self.stdout))?)
    }

    pub fn field(&self, pointer: &str) -> BenchResult<Value> {
        let json: Value = serde_json::from_str(self.stdout.lines().last().unwrap_or_default())?;
        Ok(json.pointer(pointer).cloned().unwrap_or_default())
    }
}

/// A command line whose words hold no spaces, to run in `benches/`.
pub fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let program = words.next().expect("a command has a program");
    let mut command = Command::new(if program == "rustle" { env!("CARGO_BIN_EXE_rustle") } else { program });
    command.args(words).current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches"));
    command
}

pub fn run(command: &mut Command) -> BenchResult<FinishedProcess> {
    let mut log = tempfile::tempfile()?;
    let child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(log.try_clone()?).spawn();
    let mut child = child.map_err(|error| format!("{}: {error}; is it installed?", command.get_program().display()))?;
    let stdout = std::io::read_to_string(child.stdout.take().expect("it was piped"))?;
    let used = child.wait4()?;
    if !used.status.success() {
        let mut stderr = String::new();
        log.rewind()?;
        log.read_to_string(&mut stderr)?;
        return Err(format!("{command:?} failed\n{stdout}{stderr}").into());
    }
    let cpu_ms = (used.rusage.utime + used.rusage.stime).as_secs_f64() * 1e3;
    Ok(FinishedProcess { stdout, cpu_ms, peak_megabytes: used.rusage.maxrss as f64 / 1e6 })
}
