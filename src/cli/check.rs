//! `rustle check`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use serde_json::{Value, json};

use super::failure::{Failure, Outcome};
use super::files::Files;
use super::options::{Reading, ReportFormat, ScriptFile};
use super::terminal;
use crate::diagnostic::{Diagnostic, Severity};

/// Report every compile error, without running anything
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle check sketches/*.rustle
  rustle check sketch.rustle --format json")]
pub struct Check {
    /// The scripts; `-` is standard input
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    #[arg(long, value_enum, default_value_t, help = "How to report")]
    format: ReportFormat,
    #[command(flatten)]
    reading: Reading,
}

impl Check {
    pub fn run(self) -> Outcome {
        let (mut diagnostics, mut unreadable) = (Vec::new(), Vec::new());
        for file in self.files {
            let file = ScriptFile { file, reading: self.reading.clone() };
            match Files::new(&file)?.compile_quietly() {
                Ok(script) => diagnostics.extend_from_slice(script.warnings()),
                Err(Failure::Script(error)) => diagnostics.extend_from_slice(error.diagnostics()),
                Err(other) => unreadable.push(other),
            }
        }
        let printed = match self.format {
            ReportFormat::Text => {
                terminal::report(&diagnostics);
                Ok(())
            }
            ReportFormat::Json => terminal::print_line(diagnostics.iter().map(to_json).collect::<Value>()),
        };
        if let Some(last) = unreadable.pop() {
            unreadable.iter().for_each(|failure| _ = failure.report());
            return Err(last);
        }
        if diagnostics.iter().any(|diagnostic| diagnostic.severity() == Severity::Error) {
            return Err(Failure::Reported);
        }
        printed
    }
}

fn to_json(diagnostic: &Diagnostic) -> Value {
    let (line, column) = diagnostic.start();
    json!({
        "code": diagnostic.code(),
        "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message(),
        "file": diagnostic.file(),
        "line": line,
        "column": column,
    })
}
