//! The layout of an explanation: what holds for a whole section is said once, in its heading.

use std::fmt::Write;

use crate::source::{Sources, Span};

const COLUMNS: usize = 100;
/// Names are lined up to this width, so that one long name does not push every remark away.
const WIDEST_NAME: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    Functions,
    Paints,
    Warps,
    GpuLoops,
    GpuShapes,
    CpuShapes,
    CouldTakeGpu,
    CpuLoops,
}

impl Section {
    fn heading(self) -> &'static str {
        match self {
            Section::Functions => "Functions",
            Section::Paints => "Paints run in the fragment shader, once per pixel",
            Section::Warps => "Warps run in the vertex shader, on a subdivided mesh",
            Section::GpuLoops => "`gpu` loops run in a compute shader, and the CPU does no work per shape",
            Section::GpuShapes => "Shapes that the GPU makes, with their transforms: nothing is sent for them",
            Section::CpuShapes => "Shapes that the CPU makes: it sends the geometry and the colour or paint of each",
            Section::CouldTakeGpu => "Loops that could take `gpu`, to spare the CPU its work per shape",
            Section::CpuLoops => "Loops that draw and must stay on the CPU",
        }
    }
}

struct Item {
    section: Section,
    span: Span,
    code: String,
    remarks: Vec<String>,
}

#[derive(Default)]
pub struct Report(Vec<Item>);

impl Report {
    pub fn add(&mut self, section: Section, span: Span, code: String, remarks: impl IntoIterator<Item = String>) {
        self.0.push(Item { section, span, code, remarks: remarks.into_iter().collect() });
    }

    pub fn text(mut self, sources: &Sources) -> String {
        if self.0.is_empty() {
            return "The script has no functions, and draws nothing.\n".into();
        }
        self.0.sort_by_key(|item| (item.section, item.span));
        let gutter = self.0.iter().map(|item| width(&place(sources, item.span))).max().unwrap_or(0) + 2;
        let section = |items: &[Item]| {
            let mut out = format!("{}\n", items[0].section.heading());
            let names =
                items.iter().map(|item| width(&item.code)).filter(|&name| name <= WIDEST_NAME).max().unwrap_or(0);
            for Item { section, span, code, remarks } in items {
                let (room, mut label) = (COLUMNS.saturating_sub(gutter + 3), place(sources, *span));
                let lines = if *section == Section::Functions {
                    wrap(format!("{code:names$}  "), &remarks.concat(), names + 8, room)
                } else {
                    let remarks = remarks.iter().flat_map(|remark| wrap("  └ ".into(), remark, 4, room));
                    [code.clone()].into_iter().chain(remarks).collect()
                };
                for line in lines {
                    _ = writeln!(out, "{:>gutter$} │ {line}", std::mem::take(&mut label));
                }
            }
            out
        };
        self.0.chunk_by(|above, below| above.section == below.section).map(section).collect::<Vec<_>>().join("\n")
    }
}

/// The line's number, after the file's name if it is a module.
pub fn place(sources: &Sources, span: Span) -> String {
    let at = sources.locate(span);
    if at.file == sources.main().name { at.line.to_string() } else { format!("{}:{}", at.file, at.line) }
}

fn width(text: &str) -> usize {
    text.chars().count()
}

/// Continues a line with text, which breaks at the spaces outside backticks and brackets.
fn wrap(mut line: String, text: &str, indent: usize, room: usize) -> Vec<String> {
    let (mut lines, mut is_quoted, mut depth) = (Vec::new(), false, 0);
    let is_gap = |character| {
        is_quoted ^= character == '`';
        depth += i32::from(!is_quoted && character == '(') - i32::from(!is_quoted && character == ')');
        character == ' ' && !is_quoted && depth == 0
    };
    for (index, word) in text.split(is_gap).enumerate() {
        if index > 0 && width(&line) + 1 + width(word) > room {
            lines.push(std::mem::replace(&mut line, " ".repeat(indent)));
        } else if index > 0 {
            line.push(' ');
        }
        line += word;
    }
    lines.push(line);
    lines
}
