//! Prints a [`Probe`] as a report for people.

use std::fmt::{self, Display, Formatter};

use super::summary::TraceLineKind;
use super::{CodeLocation, KernelRun, KernelRunKind, Probe, ProbedKind, ProbedShape, TraceLine};

// The parameters of ANSI escape sequences.
const BOLD: &str = "1";
const DIM: &str = "2";
const ALARM: &str = "1;31";

/// Names are lined up to this width, so that one long name does not push every value away.
const MAX_ALIGNED_NAME_WIDTH: usize = 16;

impl Display for Probe {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let style = ReportStyle { colored: f.alternate() };
        let (x, y) = self.pixel;
        writeln!(f, "{} is {}\n", style.apply(BOLD, format!("pixel {x},{y}")), style.color(self.color))?;
        if self.shapes.first().is_none_or(|bottom| bottom.kind != ProbedKind::Background) {
            let beneath = if self.persisted { "kept from the last frame" } else { "background" };
            writeln!(f, "{}  {}", style.apply(BOLD, beneath), style.color(self.beneath))?;
        }
        if self.omitted > 0 {
            writeln!(f, "\n… {} more shapes, under those that follow", self.omitted)?;
        }
        for (index, shape) in self.shapes.iter().enumerate() {
            if index > 0 || shape.kind != ProbedKind::Background {
                writeln!(f)?;
            }
            style.shape(f, shape, self.shapes[..index].last().map_or(&[], |under| &under.runs))?;
        }
        if self.shapes.is_empty() {
            writeln!(f, "\nNo shape covers it.")?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct ReportStyle {
    colored: bool,
}

impl ReportStyle {
    fn apply(self, code: &str, text: impl Display) -> String {
        if self.colored { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_string() }
    }

    /// A colour as a script would write it, after a swatch.
    fn color(self, [r, g, b, a]: [u8; 4]) -> String {
        let swatch = if self.colored { self.apply(&format!("38;2;{r};{g};{b}"), "██ ") } else { String::new() };
        let alpha = if a < u8::MAX { format!("{a:02x}") } else { String::new() };
        format!("{swatch}#{r:02x}{g:02x}{b:02x}{alpha}")
    }

    /// `runs_under` is the code that ran for the shape under this one, which is not printed a second time.
    fn shape(self, f: &mut Formatter<'_>, shape: &ProbedShape, runs_under: &[KernelRun]) -> fmt::Result {
        let CodeLocation { file, line, code, .. } = &shape.site;
        writeln!(f, "{}  {file}:{line}  {}", self.apply(BOLD, shape.kind), self.apply(DIM, code))?;
        let label = |line: &TraceLine| match &line.place {
            place if place.file == *file => place.line.to_string(),
            place => format!("{}:{}", place.file, place.line),
        };
        let lines = shape.runs.iter().flat_map(|run| &run.lines);
        let gutter = lines.map(|line| label(line).chars().count()).max().unwrap_or(0);
        for run in &shape.runs {
            if runs_under.contains(run) {
                writeln!(f, "  {}{}", heading(run), self.apply(DIM, ", as above"))?;
                continue;
            }
            writeln!(f, "  {}", heading(run))?;
            for (index, line) in run.lines.iter().enumerate() {
                let margin = self.apply(DIM, format!("{:>gutter$} │", label(line)));
                writeln!(
                    f,
                    "    {margin} {}{}",
                    "  ".repeat(line.depth),
                    self.line(line, name_width(&run.lines, index))
                )?;
            }
            match run.kind {
                KernelRunKind::Loop => {}
                KernelRunKind::Warp => writeln!(f, "    gives {}", tuple("vec2", &run.result))?,
                KernelRunKind::Paint if run.result.iter().any(|part| part.is_nan()) => {
                    let why = self.apply(ALARM, "a NaN colour draws nothing");
                    writeln!(f, "    gives {}: {why}", tuple("color", &run.result))?;
                }
                KernelRunKind::Paint => writeln!(f, "    gives {}", tuple("color", &run.result))?,
            }
        }
        write!(f, "  {} {}", if shape.additive { "adds" } else { "draws" }, self.color(shape.color))?;
        if shape.coverage < 0.995 {
            write!(f, " on {:.0}% of the pixel", (shape.coverage * 100.0).max(1.0))?;
        }
        if shape.result != shape.color {
            write!(f, ", which makes {}", self.color(shape.result))?;
        }
        writeln!(f)
    }

    fn line(self, line: &TraceLine, width: usize) -> String {
        let text = match line.kind {
            TraceLineKind::Value => format!("{:width$} = {}", line.name, self.values(line)),
            TraceLineKind::Call if line.values.is_empty() => self.apply(BOLD, format!("{}()", line.name)),
            TraceLineKind::Call => {
                format!("{} gives {}", self.apply(BOLD, format!("{}()", line.name)), self.values(line))
            }
            TraceLineKind::Fault => {
                format!("{} in `{}`", self.apply(ALARM, format!("fault: {}", line.name)), line.place.code)
            }
        };
        if line.times > 1 { format!("{text}  {}", self.apply(DIM, format!("({} times)", line.times))) } else { text }
    }

    /// A loop's values: as many of the first as fit, then the last.
    fn values(self, line: &TraceLine) -> String {
        const MAX_WIDTH: usize = 60;
        let values: Vec<String> = line.values.iter().map(|value| shorten_numbers(value)).collect();
        let Some((last, first)) = values.split_last() else { return String::new() };
        let shown = (MAX_WIDTH / (last.len() + 2)).saturating_sub(1).min(first.len());
        let shown = if last.len() < MAX_WIDTH * 2 / 3 { shown.max(first.len().min(1)) } else { shown };
        let mut text = first[..shown].join(", ");
        text += match (shown, shown + 1 < line.times) {
            (0, false) => "",
            (0, true) => "… ",
            (_, false) => ", ",
            (_, true) => " … ",
        };
        text += last;
        if text.contains("NaN") { self.apply(ALARM, text) } else { text }
    }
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
