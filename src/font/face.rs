//! A font's file: the checks that it must pass, its line metrics, and its outlines in text space.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use lyon::math::{Point, point};
use lyon::path::Path;
use lyon::path::path::Builder;
use skrifa::raw::model::glyph::outline::{DrawMemory, DrawOptions, PathSink};
use skrifa::raw::model::{self, Blob};
use skrifa::raw::{FontRef, TableProvider};

use super::{FontId, Glyph, GlyphId, LayoutError, LoadError};
use crate::limits;

/// The glyph that stands for a character that a font lacks.
pub const MISSING_GLYPH: u32 = 0;
/// A font in which none of this many characters has an outline is taken to have none.
const SAMPLED_CHARACTERS: usize = 128;
/// The ascent and the descent of a font that gives none, in ems.
const DEFAULT_LINE: (f64, f64) = (0.9, -0.3);

pub struct Face {
    pub id: FontId,
    pub font: model::Font,
    /// The length in text space of one of the font's units.
    pub unit: f64,
    /// The distance from one line to the next, in text space.
    pub line_height: f64,
    /// The height of a line's middle above the baseline, in the font's units.
    middle: f32,
    /// Each is read on first use.
    glyphs: Vec<OnceLock<Arc<Glyph>>>,
    file_bytes: u64,
    outline_bytes: AtomicU64,
}

impl Face {
    /// Reads a TTF or an OTF file, or the first font of a collection. A variable font is at its default instance.
    pub fn parse(id: FontId, file: Vec<u8>) -> Result<Face, LoadError> {
        check_tables(&file)?;
        let face = Face::new(id, file.into()).ok_or(LoadError::NotAFont)?;
        if !face.font.charmap().has_unicode() {
            return Err(LoadError::BadTable("cmap"));
        }
        face.check_outlines()?;
        Ok(face)
    }

    /// Its em is the unit of text space.
    pub fn new(id: FontId, file: Blob) -> Option<Face> {
        let file_bytes = file.len() as u64;
        let font = model::Font::new(file, 0)?;
        let em = f64::from(font.units_per_em());
        let line = font.metrics().h_line().map(|it| [it.ascender, it.descender, it.line_gap].map(|it| it.to_f64()));
        let [ascent, descent, gap] = line.filter(|[ascent, descent, _]| ascent > descent).unwrap_or([
            DEFAULT_LINE.0 * em,
            DEFAULT_LINE.1 * em,
            0.0,
        ]);
        Some(Face {
            id,
            unit: em.recip(),
            line_height: (ascent - descent + gap.max(0.0)) / em,
            middle: ascent.midpoint(descent) as f32,
            glyphs: (0..font.num_glyphs()).map(|_| OnceLock::new()).collect(),
            font,
            file_bytes,
            outline_bytes: AtomicU64::new(0),
        })
    }

    /// A bitmap or colour font may have a table of outlines, all of them blank.
    fn check_outlines(&self) -> Result<(), LoadError> {
        if self.font.outline_glyphs().is_empty() {
            let tables = self.font.tables();
            let has_table =
                [b"glyf", b"CFF ", b"CFF2"].iter().any(|tag| tables.data_for_tag(skrifa::Tag::new(tag)).is_some());
            return Err(if has_table { LoadError::DamagedOutlines } else { LoadError::NoOutlines });
        }
        let characters = self.font.charmap().unicodes().take(SAMPLED_CHARACTERS);
        for (_, number) in characters.filter(|&(character, _)| character > ' '.into()) {
            match self.glyph(number.to_u32()) {
                Ok(glyph) if glyph.segments == 0 => {}
                Err(error) if !error.is_limit() => return Err(LoadError::DamagedOutlines),
                Ok(_) | Err(_) => return Ok(()),
            }
        }
        Err(LoadError::NoOutlines)
    }

    pub fn bytes(&self) -> u64 {
        self.file_bytes + size_of_val(&self.glyphs[..]) as u64 + self.outline_bytes.load(Ordering::Relaxed)
    }

    pub fn glyph(&self, number: u32) -> Result<&Arc<Glyph>, LayoutError> {
        let cell = self.glyphs.get(number as usize).ok_or(LayoutError::DamagedGlyph(number))?;
        if let Some(glyph) = cell.get() {
            return Ok(glyph);
        }
        if self.outline_bytes.load(Ordering::Relaxed) > limits::FONT_OUTLINE_BYTES {
            return Err(LayoutError::OutlinesTooLarge);
        }
        let glyph = self.read_glyph(number)?;
        self.outline_bytes.fetch_add(glyph.bytes(), Ordering::Relaxed);
        Ok(cell.get_or_init(|| Arc::new(glyph)))
    }

    fn read_glyph(&self, number: u32) -> Result<Glyph, LayoutError> {
        let mut pen =
            Pen { face: self, path: Path::builder(), start: Point::zero(), is_in_contour: false, segments: 0 };
        let outline = self.font.outline_glyphs().get(number.into());
        outline
            .and_then(|outline| outline.draw(&DrawOptions::default(), DrawMemory::default(), &mut pen).ok())
            .ok_or(LayoutError::DamagedGlyph(number))?;
        pen.close();
        if pen.segments > limits::GLYPH_SEGMENTS {
            return Err(LayoutError::GlyphTooComplex);
        }
        Ok(Glyph::new(GlyphId { font: self.id, number }, pen.path.build(), pen.segments))
    }
}

/// The font readers take a table that is missing or cut short for an empty one, which would draw nonsense in silence.
fn check_tables(file: &[u8]) -> Result<(), LoadError> {
    match file.first_chunk() {
        Some(b"\0\x01\0\0" | b"OTTO" | b"true" | b"ttcf") => {}
        Some(b"wOFF") => return Err(LoadError::WebFont("WOFF")),
        Some(b"wOF2") => return Err(LoadError::WebFont("WOFF2")),
        None if file.is_empty() => return Err(LoadError::Empty),
        Some(_) | None => return Err(LoadError::NotAFont),
    }
    let font = FontRef::from_index(file, 0).map_err(|_| LoadError::Truncated)?;
    let directory = font.table_directory();
    let mut ends = directory.table_records().iter().map(|table| u64::from(table.offset()) + u64::from(table.length()));
    if ends.len() < directory.num_tables().into() || ends.any(|end| end > file.len() as u64) {
        return Err(LoadError::Truncated);
    }
    let tables = [
        ("head", font.head().is_ok_and(|head| (16..=16384).contains(&head.units_per_em()))),
        ("maxp", font.maxp().is_ok_and(|maxp| maxp.num_glyphs() > 0)),
        ("hhea", font.hhea().is_ok()),
        ("loca", font.glyf().is_err() || font.loca(None).is_ok()),
        ("hmtx", font.hmtx().is_ok_and(|hmtx| !hmtx.h_metrics().is_empty())),
    ];
    tables.into_iter().find(|(_, is_sound)| !is_sound).map_or(Ok(()), |(tag, _)| Err(LoadError::BadTable(tag)))
}

/// Builds closed contours in text space, and leaves out those that are only a point.
struct Pen<'f> {
    face: &'f Face,
    path: Builder,
    /// Where the next contour begins.
    start: Point,
    is_in_contour: bool,
    segments: usize,
}

impl Pen<'_> {
    fn point(&self, x: f32, y: f32) -> Point {
        point(x, self.face.middle - y) * self.face.unit as f32
    }

    /// The path, ready for one more segment.
    fn segment(&mut self) -> &mut Builder {
        if !std::mem::replace(&mut self.is_in_contour, true) {
            self.path.begin(self.start);
        }
        self.segments += 1;
        &mut self.path
    }
}

impl PathSink for Pen<'_> {
    fn move_to(&mut self, x: f32, y: f32) {
        self.close();
        self.start = self.point(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let to = self.point(x, y);
        self.segment().line_to(to);
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        let [control, to] = [self.point(cx, cy), self.point(x, y)];
        self.segment().quadratic_bezier_to(control, to);
    }

    fn curve_to(&mut self, ax: f32, ay: f32, bx: f32, by: f32, x: f32, y: f32) {
        let [first, second, to] = [self.point(ax, ay), self.point(bx, by), self.point(x, y)];
        self.segment().cubic_bezier_to(first, second, to);
    }

    fn close(&mut self) {
        if std::mem::take(&mut self.is_in_contour) {
            self.path.close();
        }
    }
}
