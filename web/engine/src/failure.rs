//! Errors as data.

use rustle_gpu::{Diagnostic, Error, RenderError, Severity};
use serde::Serialize;
use wasm_bindgen::JsValue;

use crate::{shortened, to_js};

/// A line and a column, both from 1.
type Position = (usize, usize);

#[derive(Serialize)]
pub struct Problem {
    severity: &'static str,
    message: String,
    help: Option<String>,
    report: String,
    span: Option<[Position; 2]>,
    fix: Option<Fix>,
}

#[derive(Serialize)]
struct Fix {
    span: [Position; 2],
    text: String,
}

impl From<&Diagnostic> for Problem {
    fn from(diagnostic: &Diagnostic) -> Problem {
        Problem {
            severity: if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
            message: shortened(diagnostic.message()),
            help: diagnostic.help().map(shortened),
            report: diagnostic.to_string(),
            span: Some([diagnostic.start(), diagnostic.end()]),
            fix: diagnostic.fix().map(|(start, end, text)| Fix { span: [start, end], text: text.into() }),
        }
    }
}

pub fn problems(diagnostics: &[Diagnostic]) -> Vec<Problem> {
    diagnostics.iter().map(Problem::from).collect()
}

/// What a call throws.
#[derive(Serialize)]
pub struct Failure {
    problems: Vec<Problem>,
    /// The worker cannot go on, and has to be replaced.
    fatal: bool,
}

impl Failure {
    pub fn plain(message: impl ToString) -> Failure {
        let message = message.to_string();
        let report = format!("error: {message}");
        let problem = Problem { severity: "error", message, help: None, report, span: None, fix: None };
        Failure { problems: vec![problem], fatal: false }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error.diagnostics() {
            [] => Failure::plain(error),
            diagnostics => Failure { problems: problems(diagnostics), fatal: false },
        }
    }
}

impl From<RenderError> for Failure {
    fn from(error: RenderError) -> Failure {
        match error {
            RenderError::Script(error) => error.into(),
            _ => Failure { fatal: matches!(error, RenderError::Device(_)), ..Failure::plain(error) },
        }
    }
}

impl From<Failure> for JsValue {
    fn from(failure: Failure) -> JsValue {
        to_js(&failure)
    }
}
