//! Errors and warnings as plain data.
//!
//! A pass describes what is wrong as a [`Problem`]. Together with the sources that its spans refer to, that is a
//! [`Diagnostic`]. To show one, [`report`] chooses what to quote; then [`render`] lays that out for a terminal, or
//! [`layout`] does for the viewer.

mod code;
mod layout;
mod render;
mod report;
mod styled;

use std::fmt;
use std::sync::Arc;

use annotate_snippets::Renderer;

pub use self::code::Code;
use self::report::Report;
pub use self::styled::{StyledText, TextStyle};
use crate::source::{Sources, Span};

/// Whether a [`Diagnostic`] stops the script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The script cannot run, or has stopped.
    Error,
    /// The script runs, but may not do what its author meant.
    Warning,
}

/// An error or a warning about a span of the source.
#[derive(Clone, Debug)]
pub struct Problem {
    pub code: Code,
    pub message: String,
    pub span: Span,
    /// Written under the span.
    pub label: String,
    /// Other places that matter, such as a chain of calls.
    pub related: Vec<(Span, String)>,
    /// The calls in progress, innermost first: each function, the place in it, and how often that repeats.
    pub stack: Vec<(String, Span, usize)>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// The edit that `help` proposes.
    pub fix: Option<(Span, String)>,
}

impl Problem {
    pub fn new(code: Code, span: Span, message: impl Into<String>) -> Self {
        Problem {
            code,
            message: message.into(),
            span,
            label: String::new(),
            related: Vec::new(),
            stack: Vec::new(),
            notes: Vec::new(),
            help: None,
            fix: None,
        }
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Problem { label: label.into(), ..self }
    }

    pub fn related(mut self, span: Span, text: impl Into<String>) -> Self {
        self.related.push((span, text.into()));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Problem { help: Some(help.into()), ..self }
    }

    pub fn fix(self, help: impl Into<String>, span: Span, replacement: impl Into<String>) -> Self {
        Problem { fix: Some((span, replacement.into())), ..self.help(help) }
    }

    /// Proposes the candidate nearest to a misspelt name, if one is near.
    pub fn suggest<'a>(self, span: Span, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(name, candidates) {
            Some(near) => self.fix(format!("did you mean `{near}`?"), span, near),
            None => self,
        }
    }
}

/// The candidate of which `name` is most likely a typo.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// An edit distance takes quadratic time, so longer names get no suggestion.
    const MAX_NAME_BYTES: usize = 64;
    let name = name.to_lowercase();
    let max_edits = (name.chars().count() + 1) / 3;
    candidates
        .into_iter()
        .filter(|candidate| name.len() < MAX_NAME_BYTES && candidate.len().abs_diff(name.len()) <= max_edits)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= max_edits && distance * 2 < name.len().max(1))
        .min()
        .map(|(_, candidate)| candidate)
}

/// Help for an unknown name: the nearest known one, or else a list of the first `max_listed`.
pub fn alternatives<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone, max_listed: usize) -> Option<String> {
    if let Some(near) = nearest(name, names.clone()) {
        return Some(format!("did you mean `{near}`?"));
    }
    let listed: Vec<&str> = names.take(max_listed).collect();
    (!listed.is_empty()).then(|| format!("it has {}", listed.join(", ")))
}

/// The start of a stranger's text, for a message. What could break the line, steer a terminal or reorder the words
/// around it is escaped.
pub fn excerpt(text: &str, max_characters: usize) -> String {
    let mut shown = String::new();
    for (index, character) in text.chars().enumerate() {
        match character {
            _ if index == max_characters => return shown + "…",
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}

/// A line and a column.
type Position = (usize, usize);

/// One error or warning about a script. `Display` gives the full report, with the source line.
#[derive(Clone)]
pub struct Diagnostic {
    problem: Problem,
    sources: Arc<Sources>,
}

impl Diagnostic {
    pub(crate) fn new(problem: Problem, sources: &Arc<Sources>) -> Self {
        Diagnostic { problem, sources: sources.clone() }
    }

    /// The code, such as `S001`.
    pub fn code(&self) -> &str {
        self.problem.code.id()
    }

    /// Whether it stops the script.
    pub fn severity(&self) -> Severity {
        self.problem.code.severity()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.problem.message
    }

    /// What to do about it, where that is evident.
    pub fn help(&self) -> Option<&str> {
        self.problem.help.as_deref()
    }

    /// The name of the file that it is in.
    pub fn file(&self) -> &str {
        &self.sources.file(self.problem.span).name
    }

    /// The line and column where it begins. Both count from 1, columns in characters.
    pub fn start(&self) -> Position {
        self.position(self.problem.span.start)
    }

    /// The line and column just after its end.
    pub fn end(&self) -> Position {
        self.position(self.problem.span.end)
    }

    /// The edit that the help proposes: where the text to replace begins and ends, and what replaces it.
    pub fn fix(&self) -> Option<(Position, Position, &str)> {
        let (span, text) = self.problem.fix.as_ref()?;
        Some((self.position(span.start), self.position(span.end), text))
    }

    fn position(&self, at: u32) -> Position {
        let location = self.sources.locate(Span { start: at, end: at });
        (location.line, location.column)
    }

    /// The full report, with or without a terminal's colour codes.
    pub fn render(&self, colored: bool) -> String {
        let renderer = if colored { Renderer::styled() } else { Renderer::plain() };
        render::render(Report::new(&self.problem, &self.sources), &renderer)
    }

    /// The full report, as lines of spans with typed styles.
    pub(crate) fn styled(&self) -> StyledText {
        layout::lay_out(&Report::new(&self.problem, &self.sources))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Why a script could not be compiled, run or exported.
#[derive(Clone)]
#[non_exhaustive]
pub enum Error {
    /// The script is wrong. There is at least one error among these.
    Script(Vec<Diagnostic>),
    /// The request is wrong: it names a parameter or a function that the script lacks, say.
    Request(String),
}

impl Error {
    pub(crate) fn at(problem: Problem, sources: &Arc<Sources>) -> Self {
        Error::Script(vec![Diagnostic::new(problem, sources)])
    }

    /// What is wrong with the script, in source order. Empty if the request is at fault.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Error::Script(diagnostics) => diagnostics,
            Error::Request(_) => &[],
        }
    }

    /// The full report, with or without a terminal's colour codes.
    pub fn render(&self, colored: bool) -> String {
        match self {
            Error::Script(diagnostics) => {
                diagnostics.iter().map(|diagnostic| diagnostic.render(colored)).collect::<Vec<_>>().join("\n\n")
            }
            Error::Request(message) => message.clone(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
