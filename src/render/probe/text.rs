//! Writes a [`Probe`] as a report for people: styled text, which the viewer shows and `Display` prints.

use std::fmt::{self, Display, Formatter};

use super::summary::TraceLineKind;
use super::{CodeLocation, KernelRun, KernelRunKind, Probe, ProbedKind, ProbedShape, TraceLine};
use crate::diagnostic::{StyledText, TextStyle};

/// Names are lined up to this width, so that one long name does not push every value away.
const MAX_ALIGNED_NAME_WIDTH: usize = 16;

impl Display for Probe {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, line) in self.styled().lines().iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            for span in line {
                match ansi_parameters(span.style) {
                    Some(parameters) if f.alternate() => write!(f, "\x1b[{parameters}m{}\x1b[0m", span.text)?,
                    // Without its colour, a swatch says nothing.
                    _ if matches!(span.style, TextStyle::Swatch(_)) => {}
                    _ => f.write_str(&span.text)?,
                }
            }
        }
        Ok(())
    }
}

/// The parameters of the escape sequence for a style that the report uses.
fn ansi_parameters(style: TextStyle) -> Option<String> {
    match style {
        TextStyle::Strong => Some("1".into()),
        TextStyle::Dim => Some("2".into()),
        TextStyle::Error => Some("1;31".into()),
        TextStyle::Swatch([r, g, b]) => Some(format!("38;2;{r};{g};{b}")),
        TextStyle::Plain
        | TextStyle::Warning
        | TextStyle::Help
        | TextStyle::Reference
        | TextStyle::Addition
        | TextStyle::Removal => None,
    }
}

impl Probe {
    /// The report, as lines of spans with typed styles.
    pub(crate) fn styled(&self) -> StyledText {
        let (x, y) = self.pixel;
        let mut text = StyledText::new(TextStyle::Strong, format!("pixel {x},{y}")).with(TextStyle::Plain, " is ");
        push_color(&mut text, self.color);
        text.push(TextStyle::Plain, "\n\n");
        if self.shapes.first().is_none_or(|bottom| bottom.kind != ProbedKind::Background) {
            text.push(TextStyle::Strong, if self.persisted { "kept from the last frame" } else { "background" });
            text.push(TextStyle::Plain, "  ");
            push_color(&mut text, self.beneath);
            text.push(TextStyle::Plain, "\n");
        }
        if self.omitted > 0 {
            text.push(TextStyle::Plain, format!("\n… {} more shapes, under those that follow\n", self.omitted));
        }
        for (index, shape) in self.shapes.iter().enumerate() {
            if index > 0 || shape.kind != ProbedKind::Background {
                text.push(TextStyle::Plain, "\n");
            }
            push_shape(&mut text, shape, self.shapes[..index].last().map_or(&[], |under| &under.runs));
        }
        if self.shapes.is_empty() {
            text.push(TextStyle::Plain, "\nNo shape covers it.\n");
        }
        text
    }
}

/// Writes a colour as a script would, after a swatch.
fn push_color(text: &mut StyledText, [r, g, b, a]: [u8; 4]) {
    let alpha = if a < u8::MAX { format!("{a:02x}") } else { String::new() };
    text.push(TextStyle::Swatch([r, g, b]), "██ ");
    text.push(TextStyle::Plain, format!("#{r:02x}{g:02x}{b:02x}{alpha}"));
}

/// `runs_under` is the code that ran for the shape under this one, which is not printed a second time.
fn push_shape(text: &mut StyledText, shape: &ProbedShape, runs_under: &[KernelRun]) {
    let CodeLocation { file, line, code, .. } = &shape.site;
    text.push(TextStyle::Strong, shape.kind.to_string());
    text.push(TextStyle::Plain, format!("  {file}:{line}  "));
    text.push(TextStyle::Dim, code);
    let label = |line: &TraceLine| match &line.place {
        place if place.file == *file => place.line.to_string(),
        place => format!("{}:{}", place.file, place.line),
    };
    let lines = shape.runs.iter().flat_map(|run| &run.lines);
    let gutter = lines.map(|line| label(line).chars().count()).max().unwrap_or(0);
    for run in &shape.runs {
        text.push(TextStyle::Plain, format!("\n  {}", heading(run)));
        if runs_under.contains(run) {
            text.push(TextStyle::Dim, ", as above");
            continue;
        }
        for (index, line) in run.lines.iter().enumerate() {
            text.push(TextStyle::Plain, "\n    ");
            text.push(TextStyle::Dim, format!("{:>gutter$} │", label(line)));
            text.push(TextStyle::Plain, format!(" {}", "  ".repeat(line.depth)));
            push_trace_line(text, line, name_width(&run.lines, index));
        }
        match run.kind {
            KernelRunKind::Loop => {}
            KernelRunKind::Warp => text.push(TextStyle::Plain, format!("\n    gives {}", tuple("vec2", &run.result))),
            KernelRunKind::Paint => {
                text.push(TextStyle::Plain, format!("\n    gives {}", tuple("color", &run.result)));
                if run.result.iter().any(|part| part.is_nan()) {
                    text.push(TextStyle::Plain, ": ");
                    text.push(TextStyle::Error, "a NaN colour draws nothing");
                }
            }
        }
    }
    text.push(TextStyle::Plain, if shape.additive { "\n  adds " } else { "\n  draws " });
    push_color(text, shape.color);
    if shape.coverage < 0.995 {
        text.push(TextStyle::Plain, format!(" on {:.0}% of the pixel", (shape.coverage * 100.0).max(1.0)));
    }
    if shape.result != shape.color {
        text.push(TextStyle::Plain, ", which makes ");
        push_color(text, shape.result);
    }
    text.push(TextStyle::Plain, "\n");
}

fn push_trace_line(text: &mut StyledText, line: &TraceLine, name_width: usize) {
    match line.kind {
        TraceLineKind::Value => {
            text.push(TextStyle::Plain, format!("{:name_width$} = ", line.name));
            push_values(text, line);
        }
        TraceLineKind::Call => {
            text.push(TextStyle::Strong, format!("{}()", line.name));
            if !line.values.is_empty() {
                text.push(TextStyle::Plain, " gives ");
                push_values(text, line);
            }
        }
        TraceLineKind::Fault => {
            text.push(TextStyle::Error, format!("fault: {}", line.name));
            text.push(TextStyle::Plain, format!(" in `{}`", line.place.code));
        }
    }
    if line.times > 1 {
        text.push(TextStyle::Plain, "  ");
        text.push(TextStyle::Dim, format!("({} times)", line.times));
    }
}

/// Writes a loop's values: as many of the first as fit, then the last.
fn push_values(text: &mut StyledText, line: &TraceLine) {
    const MAX_WIDTH: usize = 60;
    let values: Vec<String> = line.values.iter().map(|value| shorten_numbers(value)).collect();
    let Some((last, first)) = values.split_last() else { return };
    let shown = (MAX_WIDTH / (last.len() + 2)).saturating_sub(1).min(first.len());
    let shown = if last.len() < MAX_WIDTH * 2 / 3 { shown.max(first.len().min(1)) } else { shown };
    let mut list = first[..shown].join(", ");
    list += match (shown, shown + 1 < line.times) {
        (0, false) => "",
        (0, true) => "… ",
        (_, false) => ", ",
        (_, true) => " … ",
    };
    list += last;
    text.push(if list.contains("NaN") { TextStyle::Error } else { TextStyle::Plain }, list);
}

fn heading(run: &KernelRun) -> String {
    match run.kind {
        KernelRunKind::Loop => format!("gpu loop, iteration {}", run.argument.first().unwrap_or(&0.0)),
        KernelRunKind::Warp => format!("warp at {}", tuple("vec2", &run.argument)),
        KernelRunKind::Paint => format!("paint at {}", tuple("vec2", &run.argument)),
    }
}

/// The width of the longest name in the run of variables that this line is part of.
fn name_width(lines: &[TraceLine], index: usize) -> usize {
    let beside = |line: &&TraceLine| line.kind == TraceLineKind::Value && line.depth == lines[index].depth;
    let group = lines[..index].iter().rev().take_while(beside).chain(lines[index..].iter().take_while(beside));
    group.map(|line| line.name.chars().count()).filter(|&width| width <= MAX_ALIGNED_NAME_WIDTH).max().unwrap_or(0)
}

fn tuple(name: &str, parts: &[f64]) -> String {
    format!("{name}({})", parts.iter().map(|&part| number(part)).collect::<Vec<_>>().join(", "))
}

/// Prints a number to the six digits that a GPU would get right. Whole numbers keep all of theirs.
fn number(value: f64) -> String {
    let rounded = if value.fract() == 0.0 { value } else { format!("{value:.5e}").parse().unwrap_or(value) };
    let plain = rounded == 0.0 || !rounded.is_finite() || (1e-5..1e15).contains(&rounded.abs());
    if plain { (rounded + 0.0).to_string() } else { format!("{:e}", format!("{value:.5e}").parse().unwrap_or(value)) }
}

fn shorten_numbers(text: &str) -> String {
    let is_gap = |c: char| matches!(c, ' ' | ',' | '(' | ')' | '[' | ']' | '{' | '}');
    let shorten = |piece: &str| {
        let word = piece.trim_end_matches(is_gap);
        match word.parse() {
            Ok(value) if word.ends_with(|c: char| c.is_ascii_digit()) => number(value) + &piece[word.len()..],
            _ => piece.to_owned(),
        }
    };
    text.split_inclusive(is_gap).map(shorten).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_cut_to_six_digits() {
        let long =
            "Hit { at: vec2(0.30000000000000004, -1234.56789), infinity: 16777217, far: 0.000000012345678, n: NaN }";
        let short = "Hit { at: vec2(0.3, -1234.57), infinity: 16777217, far: 1.23457e-8, n: NaN }";
        assert_eq!(shorten_numbers(long), short);
    }
}
