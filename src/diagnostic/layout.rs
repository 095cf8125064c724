//! Lays a [`Report`] out as [`StyledText`], for the viewer's error card.
//!
//! The layout follows a terminal's, so that an error reads the same in both places. It is a second layout because
//! `annotate-snippets` gives out its styles only as escape codes. Every character takes one column, as it does in the
//! card's font.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::report::{Excerpt, Report, Snippet, Suggestion};
use super::{Severity, StyledText, TextStyle};

/// Quoted source is scrolled sideways and cut so that it fits in this many columns, gutter included.
const MAX_COLUMNS: usize = 140;
/// Stands for the lines or columns that are left out.
const ELLIPSIS: &str = "...";

/// A line under construction, with one entry for each column.
type Cells = Vec<(char, TextStyle)>;

pub fn lay_out(report: &Report) -> StyledText {
    let (severity, primary_style) = match report.code.severity() {
        Severity::Error => ("error", TextStyle::Error),
        Severity::Warning => ("warning", TextStyle::Warning),
    };
    let gutter_width = last_line_number(report).to_string().len();
    let mut layout = ReportLayout { text: StyledText::default(), gutter_width, primary_style };

    let heading = format!("{severity}[{}]", report.code.id());
    layout.text.push(primary_style, &heading);
    layout.message(heading.len(), TextStyle::Strong, &report.title);
    for (index, snippet) in report.snippets.iter().enumerate() {
        if index > 0 {
            layout.bar();
        }
        layout.snippet(snippet, if index == 0 { "-->" } else { ":::" });
    }
    if !report.footers.is_empty() || report.suggestion.is_some() {
        layout.bar();
    }
    for (kind, text) in &report.footers {
        layout.gutter(None, TextStyle::Reference, "= ");
        layout.text.push(TextStyle::Strong, kind.name());
        layout.message(gutter_width + " = ".len() + kind.name().len(), TextStyle::Plain, text);
    }
    if let Some(suggestion) = &report.suggestion {
        layout.suggestion(suggestion);
    }
    layout.text
}

fn last_line_number(report: &Report) -> usize {
    let mut last = 1;
    for snippet in &report.snippets {
        for label in &snippet.labels {
            last = last.max(SplitLine::new(&snippet.excerpt, &label.range).number);
        }
    }
    if let Some(Suggestion { excerpt, range, .. }) = &report.suggestion {
        last = last.max(SplitLine::new(excerpt, range).number);
    }
    last
}

/// A line of source, split around a range of its bytes.
struct SplitLine<'a> {
    number: usize,
    /// Where the range starts, in characters from 1.
    column: usize,
    before: &'a str,
    inside: &'a str,
    after: &'a str,
}

impl<'a> SplitLine<'a> {
    fn new(excerpt: &Excerpt<'a>, range: &Range<usize>) -> Self {
        let text = excerpt.text();
        // The end of a file is shown at the end of its last line, and not on an empty line after it.
        let text = text.strip_suffix('\n').unwrap_or(text);
        let [start, end] = [range.start, range.end].map(|at| at.min(text.len()));
        let before = text[..start].rsplit('\n').next().unwrap_or("");
        SplitLine {
            number: excerpt.first_line() + text[..start].matches('\n').count(),
            column: 1 + before.chars().count() + (range.start - start),
            before,
            inside: &text[start..end],
            after: text[end..].split('\n').next().unwrap_or(""),
        }
    }
}

/// A label whose range has been turned into columns.
struct Underline {
    columns: Range<usize>,
    symbol: char,
    style: TextStyle,
    label: Cells,
}

struct ReportLayout {
    text: StyledText,
    /// The digits of the highest line number.
    gutter_width: usize,
    primary_style: TextStyle,
}

impl ReportLayout {
    /// Writes the message after a heading that ends at `column`. Its later lines are aligned with its first.
    fn message(&mut self, column: usize, style: TextStyle, message: &str) {
        let line_break = format!("\n{}", " ".repeat(column + ": ".len()));
        self.text.push(style, format!(": {}", message.replace('\n', &line_break)));
    }

    /// Starts a line with its number, if it has one, and a separator.
    fn gutter(&mut self, number: Option<usize>, style: TextStyle, separator: &str) {
        let number = number.map_or(String::new(), |number| number.to_string());
        self.text.push(TextStyle::Reference, format!("\n{number:>0$} ", self.gutter_width));
        self.text.push(style, separator);
    }

    fn bar(&mut self) {
        self.gutter(None, TextStyle::Reference, "|");
    }

    /// Writes a line of source or of underlines, to the right of the gutter's bar.
    fn row(&mut self, number: Option<usize>, cells: &[(char, TextStyle)]) {
        self.gutter(number, TextStyle::Reference, if cells.is_empty() { "|" } else { "| " });
        self.cells(cells);
    }

    fn cells(&mut self, cells: &[(char, TextStyle)]) {
        for run in cells.chunk_by(|left, right| left.1 == right.1) {
            self.text.push(run[0].1, run.iter().map(|&(character, _)| character).collect::<String>());
        }
    }

    fn snippet(&mut self, Snippet { excerpt, labels }: &Snippet, arrow: &str) {
        if let Some(path) = excerpt.path() {
            let places = labels.iter().filter(|label| label.is_primary == labels[0].is_primary);
            let first = places.min_by_key(|label| label.range.start).unwrap_or(&labels[0]);
            let line = SplitLine::new(excerpt, &first.range);
            self.text.push(TextStyle::Reference, format!("\n{}{arrow} ", " ".repeat(self.gutter_width)));
            self.text.push(TextStyle::Plain, format!("{path}:{}:{}", line.number, line.column));
        }
        self.bar();

        let mut underlines: BTreeMap<usize, Vec<Underline>> = BTreeMap::new();
        for label in labels {
            let line = SplitLine::new(excerpt, &label.range);
            let (symbol, style) =
                if label.is_primary { ('^', self.primary_style) } else { ('-', TextStyle::Reference) };
            let start = width(line.before);
            let columns = start..start + width(line.inside).max(1);
            let label = to_cells(label.text.as_deref().unwrap_or(""), style);
            underlines.entry(line.number).or_default().push(Underline { columns, symbol, style, label });
        }

        let source_line = |number: usize| {
            to_cells(excerpt.text().split('\n').nth(number - excerpt.first_line()).unwrap_or(""), TextStyle::Plain)
        };
        let mut previous = None;
        for (number, underlines) in underlines {
            match previous.map(|previous| number - previous) {
                None | Some(1) => {}
                // An ellipsis would take as much room as the one line that it stood for.
                Some(2) => self.underlined_line(number - 1, source_line(number - 1), Vec::new()),
                Some(_) => self.text.push(TextStyle::Reference, format!("\n{ELLIPSIS}")),
            }
            self.underlined_line(number, source_line(number), underlines);
            previous = Some(number);
        }
    }

    fn underlined_line(&mut self, number: usize, source: Cells, mut underlines: Vec<Underline>) {
        underlines.sort_by_key(|underline| Reverse(underline.columns.start));
        let shown = visible_columns(&source, &underlines, MAX_COLUMNS - self.gutter_width - " | ".len());
        let mut visible = source[shown.clone()].to_vec();
        let ellipsis = to_cells(ELLIPSIS, TextStyle::Reference);
        if shown.start > 0 {
            overwrite(&mut visible, 0, &ellipsis);
        }
        if shown.end < source.len() {
            overwrite(&mut visible, shown.len() - ELLIPSIS.len(), &ellipsis);
        }
        self.row(Some(number), &visible);
        for row in underline_rows(&underlines) {
            self.row(None, row.get(shown.start..).unwrap_or_default());
        }
    }

    fn suggestion(&mut self, Suggestion { help, excerpt, range, replacement }: &Suggestion) {
        self.text.push(TextStyle::Help, "\nhelp");
        self.message("help".len(), TextStyle::Plain, help);
        self.bar();
        let SplitLine { number, before, inside, after, .. } = SplitLine::new(excerpt, range);
        let edited = |before: &str, changed: &str, style: TextStyle, after: &str| {
            [to_cells(before, TextStyle::Plain), to_cells(changed, style), to_cells(after, TextStyle::Plain)].concat()
        };

        if let Some(new_line) = replacement.strip_suffix('\n').filter(|_| range.is_empty()) {
            self.gutter(Some(number), TextStyle::Addition, "+ ");
            self.cells(&edited(before, new_line, TextStyle::Addition, ""));
            self.bar();
        } else if let Some((at, inserted)) = as_insertion(inside, replacement) {
            let before = format!("{before}{}", &inside[..at]);
            let after = format!("{}{after}", &inside[at..]);
            self.row(Some(number), &edited(&before, inserted, TextStyle::Addition, &after));
            let indent = width(&before) + width(inserted) - width(inserted.trim_start());
            let mut marks = Cells::new();
            overwrite(&mut marks, indent, &vec![('+', TextStyle::Addition); width(inserted.trim())]);
            self.row(None, &marks);
        } else {
            self.gutter(Some(number), TextStyle::Removal, "- ");
            self.cells(&edited(before, inside, TextStyle::Removal, after));
            self.gutter(Some(number), TextStyle::Addition, "+ ");
            self.cells(&edited(before, replacement, TextStyle::Addition, after));
            self.bar();
        }
    }
}

/// If `new` is `old` with some text inserted, gives the offset and that text.
fn as_insertion<'a>(old: &str, new: &'a str) -> Option<(usize, &'a str)> {
    let inner_offsets = old.char_indices().map(|(at, _)| at).rev();
    let mut offsets = [old.len(), 0].into_iter().chain(inner_offsets);
    offsets.find_map(|at| Some((at, new.strip_prefix(&old[..at])?.strip_suffix(&old[at..])?)))
}

/// The columns of a line that are shown in `room` columns. A long line is scrolled until its labels fit.
fn visible_columns(source: &Cells, underlines: &[Underline], room: usize) -> Range<usize> {
    /// How much source stays in view to the left of an underline, however long its label is.
    const MIN_LEFT_CONTEXT: usize = 24;
    if source.len() <= room {
        return 0..source.len();
    }
    let left = underlines.iter().map(|underline| underline.columns.start).min().unwrap_or(0);
    let right = underlines.iter().map(|underline| underline.columns.end + 1 + underline.label.len()).max().unwrap_or(0);
    let spare = room.saturating_sub(right - left);
    let start =
        if right + 2 * ELLIPSIS.len() <= room { 0 } else { left.saturating_sub(MIN_LEFT_CONTEXT.max(spare / 2)) };
    start..source.len().min(start + room)
}

/// The rows under a line of source, for its underlines in order from right to left. The rightmost label follows its
/// underline. A label that would run into the one to its right hangs lower, from a bar.
fn underline_rows(underlines: &[Underline]) -> Vec<Cells> {
    let mut rows = vec![Cells::new(); underlines.len().min(1)];
    let mut label_row = 0;
    for (index, Underline { columns, style, label, .. }) in underlines.iter().enumerate() {
        if label.is_empty() {
            continue;
        }
        let label_end = columns.end + label.len() + 2;
        let runs_into_another = underlines[..index].iter().any(|other| {
            other.columns.start < label_end && (other.columns.end > columns.end || !other.label.is_empty())
        });
        let ends_inside_another = underlines[index + 1..]
            .iter()
            .any(|other| other.columns.end > columns.start && (other.columns != *columns || !other.label.is_empty()));
        if runs_into_another || ends_inside_another && label_row == 0 {
            // Row 1 holds only bars.
            label_row = label_row.max(1) + 1;
            rows.resize(label_row + 1, Cells::new());
        }
        if label_row == 0 {
            overwrite(&mut rows[0], columns.end + 1, label);
            continue;
        }
        for row in &mut rows[1..label_row] {
            if row.get(columns.start).is_none_or(|&(character, _)| character == ' ') {
                overwrite(row, columns.start, &[('|', *style)]);
            }
        }
        overwrite(&mut rows[label_row], columns.start, label);
    }

    // Where underlines overlap, the shorter one goes on top so that both can be seen, and at a tie the primary one.
    let mut by_length: Vec<&Underline> = underlines.iter().collect();
    by_length.sort_by_key(|underline| (Reverse(underline.columns.len()), underline.style != TextStyle::Reference));
    for Underline { columns, symbol, style, .. } in by_length {
        overwrite(&mut rows[0], columns.start, &vec![(*symbol, *style); columns.len()]);
    }
    rows
}

/// Puts `cells` into a row at a column, and pads the row with spaces if it is too short.
fn overwrite(row: &mut Cells, column: usize, cells: &[(char, TextStyle)]) {
    let end = column + cells.len();
    if row.len() < end {
        row.resize(end, (' ', TextStyle::Plain));
    }
    row[column..end].copy_from_slice(cells);
}

/// Expands tabs, and gives the other ASCII control characters the symbols that Unicode has for them.
fn to_cells(text: &str, style: TextStyle) -> Cells {
    const CONTROL_PICTURES: u32 = 0x2400;
    let mut cells = Cells::new();
    for character in text.chars() {
        match character {
            '\t' => cells.extend([(' ', style); 4]),
            '\x7f' => cells.push(('␡', style)),
            '\0'..' ' => cells.push((char::from_u32(CONTROL_PICTURES + u32::from(character)).unwrap_or(' '), style)),
            _ => cells.push((character, style)),
        }
    }
    cells
}

fn width(text: &str) -> usize {
    to_cells(text, TextStyle::Plain).len()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::diagnostic::{Code, Diagnostic, Problem};
    use crate::source::{Sources, Span};

    const SOURCE: &str = "let radius = 1\n\nfn area() {\n\treturn pi * radus * radius\n}\n\n\n\n\nlet last = area(\n";

    /// The first place where `SOURCE` has this text.
    fn span(text: &str) -> Span {
        let start = SOURCE.find(text).unwrap() as u32;
        Span { start, end: start + text.len() as u32 }
    }

    fn problem(text: &str) -> Problem {
        Problem::new(Code::UnexpectedToken, span(text), "this is wrong")
    }

    #[test]
    fn the_text_is_the_same_as_a_terminals() {
        let mut sources = Sources::new("a.rustle", SOURCE);
        let module = sources.add("b.rustle", "fn other() { }\n").base;
        let sources = Arc::new(sources);
        let point = |at: u32| Span { start: at, end: at };
        let stack = vec![("area".into(), span("radus"), 3), ("start-up".into(), span("last"), 1)];
        for problem in [
            problem("radus").label("here").note("one\ntwo").help("try this"),
            Problem::new(Code::PixelUnits, point(SOURCE.len() as u32), "two\nlines").label("at the end"),
            Problem { stack, ..problem("radus") },
            problem("radus").label("used").related(span("radius"), "declared").related(span("last"), "called"),
            problem("area").related(span("radius"), "two lines above"),
            problem("radus").label("second").related(span("pi"), "first").related(span("return"), "before both"),
            problem("pi * radus").label("outer").related(span("radus"), "inner"),
            problem("radus").related(span("pi * radus * radius"), "around"),
            problem("radus").related(Span { start: module + 3, end: module + 8 }, "in a module"),
            problem("radus").fix("replace it", span("radus"), "side"),
            problem("radus").fix("add a letter", span("radus"), "radius"),
            problem("1").fix("compare it", point(span("1").end), " != 0"),
            problem("pi").note("a note").fix("import it", point(0), "import maths\n"),
        ] {
            let diagnostic = Diagnostic::new(problem, &sources);
            assert_eq!(diagnostic.styled().to_string(), diagnostic.to_string());
        }
    }

    #[test]
    fn spans_are_styled_by_their_role() {
        let problem = problem("radus").label("here").related(span("radius"), "there").fix("try", span("radus"), "side");
        let styled = Diagnostic::new(problem, &Arc::new(Sources::new("a.rustle", SOURCE))).styled();
        let in_style = |style| -> Vec<&str> {
            styled.lines().iter().flatten().filter(|span| span.style == style).map(|span| span.text.as_str()).collect()
        };
        assert_eq!(in_style(TextStyle::Error)[1..], ["^^^^^", "here"]);
        assert!(in_style(TextStyle::Reference).contains(&"there"));
        assert_eq!(in_style(TextStyle::Removal), ["- ", "radus"]);
        assert_eq!(in_style(TextStyle::Addition), ["+ ", "side"]);
    }

    #[test]
    fn a_long_line_is_scrolled_to_its_label() {
        let source = format!("{}oops{}", "a + ".repeat(50), " + b".repeat(45));
        let problem = Problem::new(Code::UnexpectedToken, Span { start: 200, end: 204 }, "wrong").label("here");
        let text = Diagnostic::new(problem, &Arc::new(Sources::new("a.rustle", &source))).styled().to_string();
        let lines: Vec<&str> = text.lines().collect();
        assert!(
            lines[3].starts_with("1 | ...") && lines[3].ends_with("...") && lines[3].len() == MAX_COLUMNS,
            "{text}"
        );
        assert_eq!(lines[3].find("oops").unwrap(), lines[4].find("^^^^ here").unwrap());
    }
}
