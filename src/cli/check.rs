//! `rustle check`: compiles scripts, and reports their diagnostics as text or JSON.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use serde_json::{Value, json};

use super::ReportFormat;
use crate::app::failure::{AppResult, Failure};
use crate::app::options::{ReadAccess, ScriptFile};
use crate::app::sandbox::Sandbox;
use crate::app::terminal;
use crate::diagnostic::{Diagnostic, Severity};

/// Report every compile error, without running anything
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle check sketches/*.rustle
  rustle check sketch.rustle --format json")]
pub struct CheckCommand {
    /// The scripts; `-` is standard input
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    #[arg(long, value_enum, default_value_t, help = "How to report")]
    format: ReportFormat,
    #[command(flatten)]
    read_access: ReadAccess,
}

impl CheckCommand {
    pub fn run(self) -> AppResult {
        let mut diagnostics = Vec::new();
        let mut unreadable = Vec::new();
        for file in self.files {
            let file = ScriptFile { file, read_access: self.read_access.clone() };
            match Sandbox::new(&file)?.compile_quietly() {
                Ok(script) => diagnostics.extend_from_slice(script.warnings()),
                Err(Failure::Script(error)) => diagnostics.extend_from_slice(error.diagnostics()),
                Err(failure @ (Failure::Other(_) | Failure::Reported | Failure::ClosedPipe)) => {
                    unreadable.push(failure)
                }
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
            for failure in &unreadable {
                failure.report();
            }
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
    let severity = match diagnostic.severity() {
        Severity::Error => "error",
        Severity::Warning => "warning",
    };
    json!({
        "code": diagnostic.code(),
        "severity": severity,
        "message": diagnostic.message(),
        "file": diagnostic.file(),
        "line": line,
        "column": column,
    })
}
