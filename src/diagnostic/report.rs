//! What the report of a [`Problem`] says, before it is laid out: which source is quoted, with which labels, and in
//! which order the notes follow. A terminal and the viewer's error card lay out the same report.

use std::borrow::Cow;
use std::ops::Range;

use super::{Code, Problem};
use crate::source::{File, Sources, Span};

/// Longer lines are not quoted whole, and longer replacements are not shown.
const MAX_LINE_BYTES: usize = 400;
/// How much is kept on each side of a span's start when its line is cut.
const CONTEXT_BYTES: usize = 60;
const MAX_MESSAGE_CHARS: usize = 1000;

pub struct Report<'a> {
    pub code: Code,
    pub title: Cow<'a, str>,
    /// The first one has the primary label.
    pub snippets: Vec<Snippet<'a>>,
    pub footers: Vec<(FooterKind, Cow<'a, str>)>,
    pub suggestion: Option<Suggestion<'a>>,
}

/// Quoted source, with labels under it.
pub struct Snippet<'a> {
    pub excerpt: Excerpt<'a>,
    pub labels: Vec<Label<'a>>,
}

pub struct Label<'a> {
    /// The bytes of the excerpt that are underlined. They lie on one line.
    pub range: Range<usize>,
    pub text: Option<Cow<'a, str>>,
    /// Whether it marks the problem itself, and not a related place.
    pub is_primary: bool,
}

#[derive(Clone, Copy)]
pub enum FooterKind {
    Note,
    /// The calls that were in progress.
    Calls,
    Help,
}

impl FooterKind {
    pub fn name(self) -> &'static str {
        match self {
            FooterKind::Note => "note",
            FooterKind::Calls => "calls",
            FooterKind::Help => "help",
        }
    }
}

/// Help that is shown as an edit of the source.
pub struct Suggestion<'a> {
    pub help: Cow<'a, str>,
    pub excerpt: Excerpt<'a>,
    /// The bytes of the excerpt that are replaced. They lie on one line.
    pub range: Range<usize>,
    pub replacement: &'a str,
}

impl<'a> Report<'a> {
    pub fn new(problem: &'a Problem, sources: &'a Sources) -> Self {
        let snippets = snippets(problem, sources);
        let mut footers = Vec::new();
        // The columns of a cut line are not those of its file, so the true place is given in a note.
        if snippets[0].excerpt.is_cut() {
            footers.push((FooterKind::Note, format!("at {}", sources.locate(problem.span)).into()));
        }
        if !problem.stack.is_empty() {
            footers.push((FooterKind::Calls, stack_trace(problem, sources).into()));
        }
        for note in &problem.notes {
            footers.push((FooterKind::Note, sanitize(note)));
        }

        let mut suggestion = None;
        match (&problem.help, &problem.fix) {
            (Some(help), Some((span, replacement))) if replacement.len() < MAX_LINE_BYTES => {
                let excerpt = Excerpt::around(sources.file(*span), *span);
                let range = excerpt.range(*span);
                suggestion = Some(Suggestion { help: sanitize(help), excerpt, range, replacement });
            }
            (Some(help), _) => footers.push((FooterKind::Help, sanitize(help))),
            (None, _) => {}
        }
        Report { code: problem.code, title: sanitize(&problem.message), snippets, footers, suggestion }
    }
}

/// Groups the problem's labels by the excerpt that they lie in.
fn snippets<'a>(problem: &'a Problem, sources: &'a Sources) -> Vec<Snippet<'a>> {
    let related = problem.related.iter().map(|(span, text)| (*span, text));
    let mut snippets: Vec<Snippet> = Vec::new();
    for (index, (span, text)) in std::iter::once((problem.span, &problem.label)).chain(related).enumerate() {
        let excerpt = Excerpt::around(sources.file(span), span);
        let text = (!text.is_empty()).then(|| sanitize(text));
        let label = Label { range: excerpt.range(span), text, is_primary: index == 0 };
        match snippets.iter_mut().find(|snippet| snippet.excerpt.is_same(&excerpt)) {
            Some(snippet) => snippet.labels.push(label),
            None => snippets.push(Snippet { excerpt, labels: vec![label] }),
        }
    }
    snippets
}

fn stack_trace(problem: &Problem, sources: &Sources) -> String {
    let mut lines = Vec::new();
    for (function, span, count) in &problem.stack {
        let repeats = if *count > 1 { format!(", {count} times") } else { String::new() };
        lines.push(format!("in {function}, at {}{repeats}", sources.locate(*span)));
    }
    lines.join("\n")
}

/// Shortens a long message, and drops control characters, so that a script cannot steer the terminal through its own
/// error.
fn sanitize(text: &str) -> Cow<'_, str> {
    if text.len() <= MAX_MESSAGE_CHARS && !text.contains(char::is_control) {
        return text.into();
    }
    let mut kept: String = text.chars().take(MAX_MESSAGE_CHARS).filter(|c| !c.is_control() || *c == '\n').collect();
    if text.chars().count() > MAX_MESSAGE_CHARS {
        kept.push('…');
    }
    kept.into()
}

/// The text from which a span is quoted: its whole file, or a piece of its line if that line is enormous.
pub struct Excerpt<'a> {
    file: &'a File,
    bytes: Range<usize>,
}

impl<'a> Excerpt<'a> {
    fn around(file: &'a File, span: Span) -> Self {
        let start = file.range(span).start;
        let line_number = file.line_at(start);
        let line = file.line_start(line_number)..file.line_start(line_number + 1);
        if line.len() <= MAX_LINE_BYTES {
            return Excerpt { file, bytes: 0..file.text.len() };
        }
        let from = file.text.floor_char_boundary(start.saturating_sub(CONTEXT_BYTES)).max(line.start);
        let to = file.text.floor_char_boundary(start + CONTEXT_BYTES).min(line.end);
        Excerpt { file, bytes: from..to }
    }

    pub fn text(&self) -> &'a str {
        &self.file.text[self.bytes.clone()]
    }

    /// The number that its first line has in the file.
    pub fn first_line(&self) -> usize {
        self.file.line_at(self.bytes.start)
    }

    /// The name to print above it. A cut line has none, since the column beside the name would be wrong.
    pub fn path(&self) -> Option<&'a str> {
        (!self.is_cut()).then_some(self.file.name.as_str())
    }

    fn is_cut(&self) -> bool {
        self.bytes.len() < self.file.text.len()
    }

    fn is_same(&self, other: &Excerpt) -> bool {
        self.file.base == other.file.base && self.bytes == other.bytes
    }

    /// The bytes of the excerpt that hold the first line of a span.
    fn range(&self, span: Span) -> Range<usize> {
        let range = self.file.range(span);
        let line_end = self.file.text[range.clone()].find('\n').map_or(range.end, |at| range.start + at);
        range.start - self.bytes.start..line_end.min(self.bytes.end) - self.bytes.start
    }
}
