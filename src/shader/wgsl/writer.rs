//! Collects source text, indents it, and wraps long lines. It knows nothing of WGSL but its operators.

use std::fmt::{Display, Write};

const INDENT: &str = "    ";
const LINE_WIDTH: usize = 120;
/// A line may break after any of these.
const BREAK_POINTS: [&str; 8] = [", ", " + ", " - ", " * ", " / ", " && ", " || ", " | "];

#[derive(Default)]
pub struct SourceWriter {
    pub text: String,
    /// How many braces are open.
    depth: usize,
    /// Where the current line begins in the text.
    line_start: usize,
}

impl SourceWriter {
    pub fn write(&mut self, piece: &str) {
        self.text.push_str(piece);
    }

    pub fn display(&mut self, value: impl Display) {
        write!(self.text, "{value}").expect("writing to a string cannot fail");
    }

    pub fn begin_line(&mut self) {
        self.line_start = self.text.len();
        for _ in 0..self.depth {
            self.text.push_str(INDENT);
        }
    }

    pub fn end_line(&mut self, ending: &str) {
        self.write(ending);
        if self.text.len() - self.line_start > LINE_WIDTH {
            self.wrap();
        }
        self.text.push('\n');
    }

    pub fn line(&mut self, whole: &str) {
        self.begin_line();
        self.end_line(whole);
    }

    pub fn open_brace(&mut self) {
        self.end_line(" {");
        self.depth += 1;
    }

    /// Begins a line with the brace, so that `else` can follow.
    pub fn close_brace(&mut self) {
        self.depth -= 1;
        self.begin_line();
        self.write("}");
    }

    pub fn blank_line(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// Writes doc comments, which have their slashes already. They are never wrapped.
    pub fn comments(&mut self, lines: Option<&Vec<String>>) {
        for line in lines.into_iter().flatten() {
            self.begin_line();
            self.write(line.trim_end());
            self.text.push('\n');
        }
    }

    /// Breaks the current line into lines that fit, and indents all but the first by one more level.
    fn wrap(&mut self) {
        let line = self.text.split_off(self.line_start);
        let indent = INDENT.repeat(self.depth + 1);
        let continuation_width = LINE_WIDTH.saturating_sub(indent.len()).max(LINE_WIDTH / 2);
        let mut rest = line.as_str();
        // The first line has its own indentation in it.
        let mut width = continuation_width + indent.len();
        while rest.len() > width {
            let Some(at) = best_break(rest, width) else { break };
            self.text.extend([&rest[..at], "\n", &indent]);
            rest = &rest[at + 1..];
            width = continuation_width;
        }
        self.write(rest);
    }
}

/// The space at which to break a line. It prefers the fewest brackets, then no product, then the latest place.
/// The first third of the width is too early, and if nothing else fits, the first break beyond the width is taken.
fn best_break(line: &str, width: usize) -> Option<usize> {
    let mut brackets = 0;
    let mut best = None;
    for (at, byte) in line.bytes().enumerate() {
        if at > width && best.is_some() {
            break;
        }
        match byte {
            b'(' | b'[' => brackets += 1,
            b')' | b']' => brackets -= 1,
            b' ' if at > width / 3 => {
                let Some(&after) = BREAK_POINTS.iter().find(|point| line[..=at].ends_with(*point)) else { continue };
                let cost = (brackets, matches!(after, " * " | " / "));
                if best.is_none_or(|(lowest, _)| cost <= lowest) {
                    best = Some((cost, at));
                }
            }
            _ => {}
        }
    }
    best.map(|(_, at)| at)
}
