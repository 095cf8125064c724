//! Sets a text in a loaded font.
//!
//! Each line is a paragraph of Unicode's bidirectional algorithm, and takes its direction from its first letter. It is
//! cut into runs of one direction and one script, which harfrust shapes with the font's default features.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use glam::{DVec2, Vec2, dvec2};
use harfrust::{Buffer, BufferFlags, ClusterLevel, Direction, ShapeOptions, ShapePlan, ShaperFont, Tag};
use rustc_hash::FxHashMap;
use unicode_bidi::ParagraphBidiInfo;
use unicode_script::{Script, UnicodeScript};
use web_time::Instant;

use super::face::{Face, MISSING_GLYPH};
use super::{Glyph, LINE_BREAKS, LayoutError, TextLayout};
use crate::limits;

/// A run of more bytes than this ends at its next space, or else at twice as many. The shaper's own limits on time and
/// memory grow with the run, and it cannot be interrupted.
const LONG_RUN_BYTES: usize = 4096;

/// A font, with a plan for each script and direction that it has shaped. A plan costs far more than a short run.
pub struct Shaper {
    pub face: Face,
    plans: Mutex<FxHashMap<(Script, Direction), Arc<ShapePlan>>>,
}

/// Bytes of a line that are shaped together.
#[derive(Debug, PartialEq)]
struct Run {
    bytes: Range<usize>,
    script: Script,
    direction: Direction,
}

impl Shaper {
    pub fn new(face: Face) -> Shaper {
        Shaper { face, plans: Mutex::default() }
    }

    pub fn layout(&self, text: &str) -> Result<TextLayout, LayoutError> {
        let line_height = self.face.line_height;
        let line_count = text.split(LINE_BREAKS).count() as f64;
        let mut setter = Typesetter {
            shaper: self,
            font: ShaperFont::new(&self.face.font),
            buffer: Buffer::new(),
            layout: TextLayout::new(self.face.id, line_count * line_height),
            line_glyphs: Vec::new(),
            segments: 0,
            started: Instant::now(),
        };
        for (row, line) in text.split(LINE_BREAKS).enumerate() {
            setter.set_line(&without_controls(line), (row as f64 - (line_count - 1.0) / 2.0) * line_height)?;
        }
        Ok(setter.layout)
    }

    fn plan(&self, run: &Run) -> Arc<ShapePlan> {
        let script = harfrust::Script::from_iso15924_tag(Tag::from_u32(run.script.as_iso15924_tag()));
        let make = || Arc::new(ShapePlan::new(&self.face.font, run.direction, script, None, &[]));
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        plans.entry((run.script, run.direction)).or_insert_with(make).clone()
    }
}

/// The work on one text.
struct Typesetter<'s> {
    shaper: &'s Shaper,
    font: ShaperFont<'s, 's>,
    buffer: Buffer,
    layout: TextLayout,
    line_glyphs: Vec<(Arc<Glyph>, Vec2)>,
    segments: usize,
    started: Instant,
}

impl Typesetter<'_> {
    fn set_line(&mut self, line: &str, y: f64) -> Result<(), LayoutError> {
        let face = &self.shaper.face;
        // In the font's units, which add up exactly.
        let mut pen = 0.0;
        for run in runs(line) {
            self.shape(line, &run)?;
            for (info, place) in self.buffer.glyph_infos().iter().zip(self.buffer.glyph_positions()) {
                let offset = dvec2(pen + f64::from(place.x_offset), -f64::from(place.y_offset));
                pen += f64::from(place.x_advance);
                if info.glyph_id == MISSING_GLYPH {
                    let rest = line.get(run.bytes.start + info.cluster as usize..).unwrap_or_default();
                    let Some(character) = rest.chars().next().filter(|it| !it.is_whitespace()) else { continue };
                    self.layout.note_missing(character);
                }
                let glyph = face.glyph(info.glyph_id)?;
                self.check_time()?;
                self.segments += glyph.segments;
                if self.segments > limits::TEXT_SEGMENTS {
                    return Err(LayoutError::TooManySegments);
                }
                if glyph.segments > 0 {
                    self.line_glyphs.push((glyph.clone(), (offset * face.unit + DVec2::Y * y).as_vec2()));
                }
            }
        }
        self.layout.add_line(pen.max(0.0) * face.unit, self.line_glyphs.drain(..));
        Ok(())
    }

    /// Leaves the run's glyphs in the buffer, from left to right.
    fn shape(&mut self, line: &str, run: &Run) -> Result<(), LayoutError> {
        let plan = self.shaper.plan(run);
        let buffer = &mut self.buffer;
        buffer.reset();
        buffer.set_flags(BufferFlags::REMOVE_DEFAULT_IGNORABLES);
        // A mark keeps a cluster of its own, so that a warning names it and not its base.
        buffer.set_cluster_level(ClusterLevel::MonotoneCharacters);
        buffer.set_direction(run.direction);
        buffer.set_script(plan.script());
        buffer.push_str(&line[run.bytes.clone()]);
        buffer.set_pre_context(&line[..run.bytes.start]);
        buffer.set_post_context(&line[run.bytes.end..]);
        let shaped = harfrust::shape(&self.font, buffer, ShapeOptions::new().plan(Some(&plan)));
        if shaped.is_err() || !buffer.allocation_successful() {
            return Err(LayoutError::RunawayRules);
        }
        self.check_time()
    }

    fn check_time(&self) -> Result<(), LayoutError> {
        if self.started.elapsed() > limits::SHAPING_TIME { Err(LayoutError::TooSlow) } else { Ok(()) }
    }
}

/// A tab is one space, and other controls take no room, as in the bundled font.
fn without_controls(line: &str) -> Cow<'_, str> {
    if !line.contains(char::is_control) {
        return line.into();
    }
    line.chars().map(|it| if it == '\t' { ' ' } else { it }).filter(|it| !it.is_control()).collect()
}

/// The runs of a line, from left to right.
fn runs(line: &str) -> Vec<Run> {
    if line.is_empty() {
        return Vec::new();
    }
    let (levels, level_runs) = ParagraphBidiInfo::new(line, None).visual_runs(0..line.len());
    let mut runs = Vec::new();
    for bytes in level_runs {
        let first = runs.len();
        if levels[bytes.start].is_rtl() {
            add_script_runs(line, bytes, Direction::RightToLeft, &mut runs);
            runs[first..].reverse();
        } else {
            add_script_runs(line, bytes, Direction::LeftToRight, &mut runs);
        }
    }
    runs
}

/// Spaces, punctuation and marks have no script of their own. They join the letters before them, or else those after.
fn add_script_runs(line: &str, bytes: Range<usize>, direction: Direction, runs: &mut Vec<Run>) {
    let (mut start, mut script) = (bytes.start, Script::Common);
    for (index, character) in line[bytes.clone()].char_indices() {
        let at = bytes.start + index;
        let own = character.script();
        let own = if matches!(own, Script::Common | Script::Inherited | Script::Unknown) { script } else { own };
        let longest = if character == ' ' { LONG_RUN_BYTES } else { 2 * LONG_RUN_BYTES };
        if own != script && script != Script::Common || at - start > longest {
            runs.push(Run { bytes: start..at, script, direction });
            start = at;
        }
        script = own;
    }
    runs.push(Run { bytes: start..bytes.end, script, direction });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(line: &str) -> Vec<(&str, Script)> {
        runs(line).into_iter().map(|run| (&line[run.bytes], run.script)).collect()
    }

    #[test]
    fn runs_come_from_left_to_right() {
        use Script::{Arabic, Common, Greek, Hebrew, Latin};
        assert_eq!(pieces("(a) β\u{301}!"), [("(a) ", Latin), ("β\u{301}!", Greek)]);
        assert_eq!(pieces("a אב بت b"), [("a ", Latin), ("بت", Arabic), ("אב ", Hebrew), (" b", Latin)]);
        assert_eq!(pieces("אב 12 ג"), [(" ג", Hebrew), ("12", Common), ("אב ", Hebrew)]);
    }

    #[test]
    fn a_long_run_is_cut_at_a_space() {
        let line = "word ".repeat(1000);
        assert_eq!(pieces(&line), [(&line[..4099], Script::Latin), (&line[4099..], Script::Latin)]);
    }
}
