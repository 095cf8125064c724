//! A problem as text, in the manner of rustc.

use std::borrow::Cow;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Renderer, Snippet};

use super::{Problem, Severity};
use crate::source::{File, Sources, Span};

/// Longer lines are not quoted whole.
const LONGEST_LINE: usize = 400;
/// The characters kept on each side of the place when a line is cut.
const CONTEXT: usize = 60;
const LONGEST_MESSAGE: usize = 1000;

pub fn render(problem: &Problem, sources: &Sources, colored: bool) -> String {
    let level = if problem.code.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
    let mut report = Group::with_title(level.primary_title(shorten(&problem.message)).id(problem.code.id()));

    let primary = (problem.span, problem.label.as_str(), AnnotationKind::Primary);
    let related = problem.related.iter().map(|(span, text)| (*span, text.as_str(), AnnotationKind::Context));
    let mut snippets: Vec<(Excerpt, Vec<_>)> = Vec::new();
    for (span, label, kind) in std::iter::once(primary).chain(related) {
        let excerpt = Excerpt::around(sources.file(span), span);
        let annotation = kind.span(excerpt.range(span)).label((!label.is_empty()).then(|| shorten(label)));
        match snippets.iter_mut().find(|(other, _)| other.is_same(&excerpt)) {
            Some((_, annotations)) => annotations.push(annotation),
            None => snippets.push((excerpt, vec![annotation])),
        }
    }
    let is_cut = snippets[0].0.is_cut();
    for (excerpt, annotations) in snippets {
        let path = (!excerpt.is_cut()).then_some(excerpt.file.name.as_str());
        report = report.element(excerpt.snippet().path(path).annotations(annotations));
    }
    if is_cut {
        report = report.element(Level::NOTE.message(format!("at {}", sources.locate(problem.span))));
    }
    if !problem.stack.is_empty() {
        let call = |(function, span, count): &(String, Span, usize)| {
            let repeats = if *count > 1 { format!(", {count} times") } else { String::new() };
            format!("in {function}, at {}{repeats}", sources.locate(*span))
        };
        report = report.element(
            Level::NOTE.with_name("calls").message(problem.stack.iter().map(call).collect::<Vec<_>>().join("\n")),
        );
    }
    report = report.elements(problem.notes.iter().map(|note| Level::NOTE.message(shorten(note))));

    let mut groups = Vec::new();
    match (&problem.help, &problem.fix) {
        (Some(help), Some((span, replacement))) if replacement.len() < LONGEST_LINE => {
            let excerpt = Excerpt::around(sources.file(*span), *span);
            let patch = excerpt.snippet().patch(Patch::new(excerpt.range(*span), replacement));
            groups.push(Level::HELP.secondary_title(shorten(help)).element(patch));
        }
        (Some(help), _) => report = report.element(Level::HELP.message(shorten(help))),
        (None, _) => {}
    }
    groups.insert(0, report);
    if colored { Renderer::styled() } else { Renderer::plain() }.render(&groups)
}

/// Also drops control characters, so that a script cannot steer the terminal through its own error.
fn shorten(text: &str) -> Cow<'_, str> {
    if text.len() <= LONGEST_MESSAGE && !text.contains(char::is_control) {
        return text.into();
    }
    let kept = text.chars().take(LONGEST_MESSAGE).filter(|c| !c.is_control() || *c == '\n');
    kept.chain((text.chars().count() > LONGEST_MESSAGE).then_some('…')).collect::<String>().into()
}

/// The text that is quoted for a span: its file, or a piece of its line if that is enormous.
struct Excerpt<'a> {
    file: &'a File,
    bytes: Range<usize>,
}

impl<'a> Excerpt<'a> {
    fn around(file: &'a File, span: Span) -> Self {
        let start = file.range(span).start;
        let line = file.line_at(start);
        let line = file.line_start(line)..file.line_start(line + 1);
        if line.len() <= LONGEST_LINE {
            return Excerpt { file, bytes: 0..file.text.len() };
        }
        let from = file.text.floor_char_boundary(start.saturating_sub(CONTEXT)).max(line.start);
        Excerpt { file, bytes: from..file.text.floor_char_boundary(start + CONTEXT).min(line.end) }
    }

    fn is_cut(&self) -> bool {
        self.bytes.len() < self.file.text.len()
    }

    fn is_same(&self, other: &Excerpt) -> bool {
        self.file.base == other.file.base && self.bytes == other.bytes
    }

    /// Only the first line of a span is marked.
    fn range(&self, span: Span) -> Range<usize> {
        let range = self.file.range(span);
        let line_end = self.file.text[range.clone()].find('\n').map_or(range.end, |at| range.start + at);
        range.start - self.bytes.start..line_end.min(self.bytes.end) - self.bytes.start
    }

    fn snippet<T: Clone>(&self) -> Snippet<'a, T> {
        Snippet::source(&self.file.text[self.bytes.clone()]).line_start(self.file.line_at(self.bytes.start))
    }
}
