//! Writes a [`Probe`] as a report for people: styled text, which the viewer shows and `Display` prints.

use std::fmt::{self, Display, Formatter};

use super::images::{ImageKind, ImagePixel, PixelCause, ProbedImage};
use super::reads::ProbedRead;
use super::summary::TraceLineKind;
use super::{CodeLocation, KernelRun, KernelRunKind, Probe, ProbedKind, ProbedShape, ShapeStack, TraceLine};
use crate::diagnostic::{StyledText, TextStyle};
use crate::frame::BlendMode;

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
        TextStyle::Reference => Some("1;34".into()),
        TextStyle::Swatch([r, g, b]) => Some(format!("38;2;{r};{g};{b}")),
        TextStyle::Plain | TextStyle::Warning | TextStyle::Help | TextStyle::Addition | TextStyle::Removal => None,
    }
}

impl Probe {
    /// The report, as lines of spans with typed styles.
    pub(crate) fn styled(&self) -> StyledText {
        let (x, y) = self.pixel;
        let mut text = StyledText::new(TextStyle::Strong, format!("pixel {x},{y}")).with(TextStyle::Plain, " is ");
        push_color(&mut text, self.color);
        text.push(TextStyle::Plain, "\n\n");
        let ground = if self.persisted { "kept from the last frame" } else { "background" };
        text.append(stack_text(&self.stack, ground, "\n"));
        for (index, pixel) in self.image_pixels.iter().enumerate() {
            text.push(TextStyle::Plain, "\n");
            push_image_pixel(&mut text, pixel, &self.image_pixels[..index]);
        }
        text
    }
}

/// `ground` names what the shapes are drawn over, and `gap` goes between them.
fn stack_text(ShapeStack { beneath, omitted, shapes }: &ShapeStack, ground: &str, gap: &str) -> StyledText {
    let mut text = StyledText::default();
    if shapes.first().is_none_or(|bottom| bottom.kind != ProbedKind::Background) {
        text.push(TextStyle::Strong, ground);
        text.push(TextStyle::Plain, "  ");
        push_color(&mut text, *beneath);
        text.push(TextStyle::Plain, "\n");
    }
    if *omitted > 0 {
        text.push(TextStyle::Plain, format!("{gap}… {omitted} more shapes, under those that follow\n"));
    }
    for (index, shape) in shapes.iter().enumerate() {
        if index > 0 || shape.kind != ProbedKind::Background {
            text.push(TextStyle::Plain, gap);
        }
        push_shape(&mut text, shape, shapes[..index].last().map_or(&[], |under| &under.runs));
    }
    if shapes.is_empty() {
        text.push(TextStyle::Plain, format!("{gap}No shape covers it.\n"));
    }
    text
}

/// `above` are the pixels that the report has explained so far.
fn push_image_pixel(text: &mut StyledText, explained: &ImagePixel, above: &[ImagePixel]) {
    let ImagePixel { image: ProbedImage { kind, site, size: (width, height), .. }, pixel: (x, y), color, cause } =
        explained;
    push_reference(text, above.len());
    text.push(TextStyle::Plain, " ");
    push_title(text, noun(*kind), site);
    text.push(TextStyle::Plain, format!("\n  pixel {x},{y} of {width} x {height} is "));
    push_floats(text, color);
    match cause {
        PixelCause::Stored {} => text.push(TextStyle::Plain, why_stored(&explained.image)),
        PixelCause::Paint { run } => match above.iter().position(|earlier| repeats(run, site, earlier)) {
            Some(index) => {
                text.push(TextStyle::Dim, ", by the same code as ");
                push_reference(text, index);
                push_reads(text, &run.reads, site);
            }
            None => push_runs(text, std::slice::from_ref(run), &[], site),
        },
        PixelCause::Layer(stack) => {
            for line in stack_text(stack, "ground", "").lines().iter().filter(|line| !line.is_empty()) {
                text.push(TextStyle::Plain, "\n  ");
                for span in line {
                    text.push(span.style, &span.text);
                }
            }
        }
        PixelCause::Blur { sigma, source } => {
            text.push(TextStyle::Plain, format!("\n  a mean with sigma {}, centred on ", number(*sigma)));
            push_read(text, source, site);
        }
    }
    text.push(TextStyle::Plain, "\n");
}

/// Whether a paint went through the same lines for an earlier pixel, as the steps of a feedback loop do, so that its
/// values can be left out. They never are where it faults, or where a NaN or an infinity begins.
fn repeats(run: &KernelRun, site: &CodeLocation, earlier: &ImagePixel) -> bool {
    let PixelCause::Paint { run: earlier_run } = &earlier.cause else { return false };
    let is_finite = |color: &[f64]| color.iter().all(|part| part.is_finite());
    let goes_wrong = run.lines.iter().any(|line| line.kind == TraceLineKind::Fault)
        || (!is_finite(&run.result) && run.reads.iter().all(|read| is_finite(&read.color)));
    let places = [run, earlier_run].map(|run| run.lines.iter().map(|line| &line.place).collect::<Vec<_>>());
    !goes_wrong && earlier.image.site == *site && places[0] == places[1]
}

fn noun(kind: ImageKind) -> &'static str {
    match kind {
        ImageKind::File => "file",
        ImageKind::Colors | ImageKind::Paint | ImageKind::EarlierFrame | ImageKind::ReadByCpu => "image",
        ImageKind::Layer => "layer",
        ImageKind::Blur => "blur",
    }
}

/// Why there is no more to say about a pixel.
fn why_stored(image: &ProbedImage) -> &'static str {
    match image.kind {
        ImageKind::File => "",
        ImageKind::Colors => ", from its list",
        ImageKind::EarlierFrame => "\n  It was made in an earlier frame: probe that one to go further.",
        ImageKind::ReadByCpu => "\n  The CPU read it during the frame, and only its pixels were kept after that.",
        ImageKind::Paint | ImageKind::Layer | ImageKind::Blur => "\n  The images that it was made from cannot be read.",
    }
}

/// Writes the number of one of [`Probe::image_pixels`].
fn push_reference(text: &mut StyledText, index: usize) {
    text.push(TextStyle::Reference, format!("[{}]", index + 1));
}

fn push_title(text: &mut StyledText, title: &str, CodeLocation { file, line, code, .. }: &CodeLocation) {
    text.push(TextStyle::Strong, title);
    text.push(TextStyle::Plain, format!("  {file}:{line}  "));
    text.push(TextStyle::Dim, code);
}

/// Names the colour, the pixel and the image of a read that was made at `site`, and where that pixel is explained.
fn push_read(text: &mut StyledText, read: &ProbedRead, site: &CodeLocation) {
    let (x, y) = read.pixel;
    let ProbedImage { kind, site: made_at, file, .. } = &read.image;
    let line = format!("{}{}", if made_at.file == site.file { "line " } else { "" }, line_label(made_at, site));
    let whose = if *kind == ImageKind::EarlierFrame { "an earlier frame's" } else { "the" };
    let name = file.as_ref().map_or_else(|| format!("{whose} {} of {line}", noun(*kind)), |file| format!("{file:?}"));
    push_floats(text, &read.color);
    text.push(TextStyle::Plain, format!(" at pixel {x},{y} of {name} "));
    match read.explained_in {
        Some(index) => push_reference(text, index),
        None => text.push(TextStyle::Dim, "(not followed)"),
    }
}

fn push_reads(text: &mut StyledText, reads: &[ProbedRead], site: &CodeLocation) {
    for read in reads {
        text.push(TextStyle::Plain, "\n    reads ");
        push_read(text, read, site);
        match read.other_pixels {
            0 => {}
            1 => text.push(TextStyle::Plain, ", and 1 other pixel"),
            count => text.push(TextStyle::Plain, format!(", and {count} other pixels")),
        }
    }
}

/// Writes a colour that may be data.
fn push_floats(text: &mut StyledText, color: &[f64]) {
    let style = if color.iter().any(|part| part.is_nan()) { TextStyle::Error } else { TextStyle::Plain };
    text.push(style, tuple("color", color));
}

/// The number of a line, after its file's name unless that is the file of `site`.
fn line_label(place: &CodeLocation, site: &CodeLocation) -> String {
    if place.file == site.file { place.line.to_string() } else { format!("{}:{}", place.file, place.line) }
}

/// Writes a colour as a script would, after a swatch.
fn push_color(text: &mut StyledText, [r, g, b, a]: [u8; 4]) {
    let alpha = if a < u8::MAX { format!("{a:02x}") } else { String::new() };
    text.push(TextStyle::Swatch([r, g, b]), "██ ");
    text.push(TextStyle::Plain, format!("#{r:02x}{g:02x}{b:02x}{alpha}"));
}

/// `runs_under` is the code that ran for the shape under this one, which is not printed a second time.
fn push_shape(text: &mut StyledText, shape: &ProbedShape, runs_under: &[KernelRun]) {
    push_title(text, &shape.kind.to_string(), &shape.site);
    push_runs(text, &shape.runs, runs_under, &shape.site);
    let paint = shape.runs.last().filter(|run| matches!(run.kind, KernelRunKind::Paint | KernelRunKind::Picture));
    if paint.is_some_and(|paint| paint.result.iter().any(|part| part.is_nan())) {
        text.push(TextStyle::Plain, ": ");
        text.push(TextStyle::Error, "a NaN colour draws nothing");
    }
    let verb = match shape.blend {
        BlendMode::Normal => "draws",
        BlendMode::Add => "adds",
        BlendMode::Multiply => "multiplies by",
        BlendMode::Screen => "screens with",
        BlendMode::Erase => "erases with",
    };
    text.push(TextStyle::Plain, format!("\n  {verb} "));
    push_color(text, shape.color);
    if shape.coverage < 0.995 {
        text.push(TextStyle::Plain, format!(" on {:.0}% of the pixel", (shape.coverage * 100.0).max(1.0)));
    }
    if shape.result != shape.color || !shape.blend.is_linear() {
        text.push(TextStyle::Plain, ", which makes ");
        push_color(text, shape.result);
    }
    text.push(TextStyle::Plain, "\n");
}

fn push_runs(text: &mut StyledText, runs: &[KernelRun], runs_above: &[KernelRun], site: &CodeLocation) {
    let lines = runs.iter().flat_map(|run| &run.lines);
    let gutter = lines.map(|line| line_label(&line.place, site).chars().count()).max().unwrap_or(0);
    for run in runs {
        text.push(TextStyle::Plain, format!("\n  {}", heading(run)));
        if runs_above.contains(run) {
            text.push(TextStyle::Dim, ", as above");
            continue;
        }
        for (index, line) in run.lines.iter().enumerate() {
            text.push(TextStyle::Plain, "\n    ");
            text.push(TextStyle::Dim, format!("{:>gutter$} │", line_label(&line.place, site)));
            text.push(TextStyle::Plain, format!(" {}", "  ".repeat(line.depth)));
            push_trace_line(text, line, name_width(&run.lines, index));
        }
        push_reads(text, &run.reads, site);
        match run.kind {
            KernelRunKind::Loop | KernelRunKind::Picture => {}
            KernelRunKind::Warp => text.push(TextStyle::Plain, format!("\n    gives {}", tuple("vec2", &run.result))),
            KernelRunKind::Paint => text.push(TextStyle::Plain, format!("\n    gives {}", tuple("color", &run.result))),
        }
    }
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
        TraceLineKind::Read => {
            text.push(TextStyle::Plain, format!("{} gives ", line.place.code));
            push_values(text, line);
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
        KernelRunKind::Picture => "picture, stretched over it".into(),
    }
}

/// The width of the longest name in the run of variables that this line is part of.
fn name_width(lines: &[TraceLine], index: usize) -> usize {
    let beside = |line: &&TraceLine| line.kind == TraceLineKind::Value && line.depth == lines[index].depth;
    let group = lines[..index].iter().rev().take_while(beside).chain(lines[index..].iter().take_while(beside));
    group.map(|line| line.name.chars().count()).filter(|&width| width <= MAX_ALIGNED_NAME_WIDTH).max().unwrap_or(0)
}

pub fn tuple(name: &str, parts: &[f64]) -> String {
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
