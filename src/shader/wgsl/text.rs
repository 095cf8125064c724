//! The text so far, with its indentation and line breaks.

use std::fmt::{Display, Write};

const INDENT: &str = "    ";
const LINE_WIDTH: usize = 120;
/// A line may break after any of these.
const BREAKS: [&str; 8] = [", ", " + ", " - ", " * ", " / ", " && ", " || ", " | "];

#[derive(Default)]
pub struct Text {
    pub done: String,
    depth: usize,
    line_start: usize,
}

impl Text {
    pub fn put(&mut self, piece: &str) {
        self.done.push_str(piece);
    }

    pub fn show(&mut self, value: impl Display) {
        // Writing to a string cannot fail.
        _ = write!(self.done, "{value}");
    }

    pub fn begin_line(&mut self) {
        self.line_start = self.done.len();
        (0..self.depth).for_each(|_| self.done.push_str(INDENT));
    }

    pub fn end_line(&mut self, ending: &str) {
        self.put(ending);
        if self.done.len() - self.line_start > LINE_WIDTH {
            self.wrap();
        }
        self.done.push('\n');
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
        self.put("}");
    }

    pub fn blank_line(&mut self) {
        if !self.done.is_empty() && !self.done.ends_with("\n\n") {
            self.done.push('\n');
        }
    }

    pub fn comments(&mut self, lines: Option<&Vec<String>>) {
        for line in lines.into_iter().flatten() {
            self.begin_line();
            self.put(line.trim_end());
            self.done.push('\n');
        }
    }

    /// Breaks the current line, each time at the last place that fits among those in the fewest brackets.
    fn wrap(&mut self) {
        let line = self.done.split_off(self.line_start);
        let indent = INDENT.repeat(self.depth + 1);
        let room = LINE_WIDTH.saturating_sub(indent.len()).max(LINE_WIDTH / 2);
        let (mut rest, mut width) = (line.as_str(), room + indent.len());
        while rest.len() > width {
            let (mut brackets, mut best) = (0, None);
            for (at, byte) in rest.bytes().enumerate() {
                match byte {
                    _ if at > width && best.is_some() => break,
                    b'(' | b'[' => brackets += 1,
                    b')' | b']' => brackets -= 1,
                    b' ' if at > width / 3 => {
                        let kind = BREAKS.iter().position(|it| rest[..=at].ends_with(it));
                        let cost = kind.map(|kind| (brackets, matches!(BREAKS[kind], " * " | " / ")));
                        if cost.is_some() && best.is_none_or(|(lowest, _)| cost <= lowest) {
                            best = Some((cost, at));
                        }
                    }
                    _ => {}
                }
            }
            let Some((_, at)) = best else { break };
            self.done.extend([&rest[..at], "\n", &indent]);
            (rest, width) = (&rest[at + 1..], room);
        }
        self.put(rest);
    }
}
