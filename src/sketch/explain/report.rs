//! The layout of an explanation: what holds for a whole section is said once, in its heading.

use crate::source::{Sources, Span};

const PAGE_WIDTH: usize = 100;
/// What stands between a line's label and its text.
const RULE: &str = " │ ";
/// What begins a remark on a line of its own.
const REMARK_PREFIX: &str = "  └ ";
/// A function's remark wraps to under its reason, which is this far past the name: after "both" and two gaps.
const REASON_INDENT: usize = 8;
/// Names are lined up to this width, so that one long name does not push every remark away.
const MAX_ALIGNED_NAME_WIDTH: usize = 24;

/// The sections, in the order in which they are printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    Functions,
    Images,
    CpuReads,
    Paints,
    Warps,
    GpuLoops,
    GpuShapes,
    CpuShapes,
    WithBlocks,
    CouldTakeGpu,
    CpuLoops,
}

impl Section {
    fn heading(self) -> &'static str {
        match self {
            Section::Functions => "Functions",
            Section::Images => "Images: one that the GPU makes stays there, unless the CPU reads a pixel of it",
            Section::CpuReads => {
                "Pixels that the CPU reads: the first read of an image that the GPU makes waits for it"
            }
            Section::Paints => "Paints run in the fragment shader, once per pixel",
            Section::Warps => "Warps run in the vertex shader, on a subdivided mesh",
            Section::GpuLoops => "`gpu` loops run in a compute shader, and the CPU does no work per shape",
            Section::GpuShapes => "Shapes that the GPU makes, with their transforms: nothing is sent for them",
            Section::CpuShapes => "Shapes that the CPU makes: it sends the geometry and the colour or paint of each",
            Section::WithBlocks => "`with` blocks: the vertex shader applies their product to each shape",
            Section::CouldTakeGpu => "Loops that could take `gpu`, to spare the CPU its work per shape",
            Section::CpuLoops => "Loops that draw and must stay on the CPU",
        }
    }
}

/// A piece of the script, and what there is to say about it.
struct ExplainedCode {
    section: Section,
    span: Span,
    /// A function's name, or a quotation of the source.
    code: String,
    remarks: Vec<String>,
}

impl ExplainedCode {
    /// A function's remark follows its name, which is padded to `name_width`. Any other remark gets a line of its own.
    fn lines(&self, name_width: usize, max_width: usize) -> Vec<String> {
        if self.section == Section::Functions {
            let name = format!("{:name_width$}  ", self.code);
            return wrap(name, &self.remarks.concat(), name_width + REASON_INDENT, max_width);
        }
        let mut lines = vec![self.code.clone()];
        for remark in &self.remarks {
            lines.extend(wrap(REMARK_PREFIX.into(), remark, width(REMARK_PREFIX), max_width));
        }
        lines
    }
}

#[derive(Default)]
pub struct Explanation {
    items: Vec<ExplainedCode>,
}

impl Explanation {
    pub fn add(&mut self, section: Section, span: Span, code: String, remarks: impl IntoIterator<Item = String>) {
        self.items.push(ExplainedCode { section, span, code, remarks: remarks.into_iter().collect() });
    }

    pub fn into_text(mut self, sources: &Sources) -> String {
        if self.items.is_empty() {
            return "The script has no functions, and draws nothing.\n".into();
        }
        self.items.sort_by_key(|item| (item.section, item.span));
        let widest_label = self.items.iter().map(|item| width(&line_label(sources, item.span))).max().unwrap_or(0);
        let sections = self.items.chunk_by(|above, below| above.section == below.section);
        sections.map(|items| section_text(items, sources, widest_label + 2)).collect::<Vec<_>>().join("\n")
    }
}

/// One section, with each item's line number in a gutter of this width.
fn section_text(items: &[ExplainedCode], sources: &Sources, gutter: usize) -> String {
    let name_widths = items.iter().map(|item| width(&item.code));
    let name_width = name_widths.filter(|width| *width <= MAX_ALIGNED_NAME_WIDTH).max().unwrap_or(0);
    let max_width = PAGE_WIDTH.saturating_sub(gutter + width(RULE));
    let mut text = format!("{}\n", items[0].section.heading());
    for item in items {
        // Only an item's first line has a label.
        let mut label = line_label(sources, item.span);
        for line in item.lines(name_width, max_width) {
            text += &format!("{label:>gutter$}{RULE}{line}\n");
            label.clear();
        }
    }
    text
}

/// The line's number, after the file's name if it is a module.
pub fn line_label(sources: &Sources, span: Span) -> String {
    let at = sources.locate(span);
    if at.file == sources.main().name { at.line.to_string() } else { format!("{}:{}", at.file, at.line) }
}

fn width(text: &str) -> usize {
    text.chars().count()
}

/// Continues a line with text, which breaks only at the spaces outside backticks and brackets.
fn wrap(mut line: String, text: &str, indent: usize, max_width: usize) -> Vec<String> {
    let mut is_quoted = false;
    let mut bracket_depth = 0;
    let is_break = |character| {
        match character {
            '`' => is_quoted = !is_quoted,
            '(' if !is_quoted => bracket_depth += 1,
            ')' if !is_quoted => bracket_depth -= 1,
            _ => {}
        }
        character == ' ' && !is_quoted && bracket_depth == 0
    };
    let mut lines = Vec::new();
    for (index, word) in text.split(is_break).enumerate() {
        if index > 0 && width(&line) + 1 + width(word) > max_width {
            lines.push(std::mem::replace(&mut line, " ".repeat(indent)));
        } else if index > 0 {
            line.push(' ');
        }
        line += word;
    }
    lines.push(line);
    lines
}
