//! Source files and positions in them.

use std::sync::Arc;

/// A run of bytes in [`Sources`]. Files follow one another in one address space, so a span names its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The smallest span that holds both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

#[derive(Debug)]
pub struct File {
    pub name: String,
    pub text: String,
    /// Where the file begins in the address space of spans.
    pub base: u32,
    line_starts: Vec<u32>,
}

impl File {
    /// The byte offset in `text` at which a line, counted from 1, begins.
    pub fn line_start(&self, line: usize) -> usize {
        self.line_starts.get(line - 1).map_or(self.text.len(), |&start| start as usize)
    }

    /// The line, counted from 1, that holds a byte offset of `text`.
    pub fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start as usize <= offset)
    }

    /// A span as byte offsets of `text`.
    pub fn range(&self, span: Span) -> std::ops::Range<usize> {
        let offset = |at: u32| self.text.floor_char_boundary(at.saturating_sub(self.base) as usize);
        offset(span.start)..offset(span.end.max(span.start))
    }
}

/// Where a span begins. Lines and columns count from 1, columns in characters.
#[derive(Clone, Copy, Debug)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

impl std::fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// The files of one script: the main file first, then its modules.
#[derive(Clone, Debug)]
pub struct Sources {
    files: Vec<Arc<File>>,
}

impl Sources {
    pub fn new(name: &str, text: &str) -> Self {
        let mut sources = Sources { files: Vec::new() };
        sources.add(name, text);
        sources
    }

    /// Adds a file, with every kind of line end turned into `\n`.
    pub fn add(&mut self, name: &str, text: &str) -> Arc<File> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text).replace("\r\n", "\n").replace('\r', "\n");
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let file = Arc::new(File { name: name.to_owned(), base: self.end(), text, line_starts });
        self.files.push(file.clone());
        file
    }

    /// The first address that no file uses.
    pub fn end(&self) -> u32 {
        self.files.last().map_or(0, |last| last.base + last.text.len() as u32 + 1)
    }

    pub fn main(&self) -> &Arc<File> {
        &self.files[0]
    }

    pub fn file(&self, span: Span) -> &File {
        &self.files[self.files.partition_point(|file| file.base <= span.start) - 1]
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.file(span);
        &file.text[file.range(span)]
    }

    /// The line that a span begins in, without its indentation and its end.
    pub fn line_of(&self, span: Span) -> Span {
        let file = self.file(span);
        let line = file.line_at(file.range(span).start);
        let text = &file.text[file.line_start(line)..file.line_start(line + 1)];
        let start = file.base + (file.line_start(line + 1) - text.trim_start().len()) as u32;
        Span { start, end: start + text.trim().len() as u32 }
    }

    pub fn locate(&self, span: Span) -> Location<'_> {
        let file = self.file(span);
        let offset = file.range(span).start;
        let line = file.line_at(offset);
        let column = file.text[file.line_start(line)..offset].chars().count() + 1;
        Location { file: &file.name, line, column }
    }
}
