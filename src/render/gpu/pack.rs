//! A layer's shapes as records for the GPU.

use std::sync::Arc;

use glam::{DVec2, Vec2};
use rustc_hash::FxHashMap;

use super::chunk::{Capacity, Chunk, Needs};
use super::gauge::{Gauge, singular_values};
use super::records::{self, IS_ADDITIVE, IS_HULL, IS_MITRED, IS_PAINTED, IS_SURVEY, Layouts, Piece, ShapeRecord};
use crate::frame::{Brush, Geometry, Invocation, Layer, Shape, TransformOp, indexes, rect_center};
use crate::limits;
use crate::render::RenderError;
use crate::shader::draw::{Features, Kind, StepKind, Warp};
use crate::tessellate::font::{self, Glyph};
use crate::tessellate::{Detail, Meshes, Quad, SIMPLE_SEGMENTS, TooIntricate, exponent, outline};
use crate::types::Type;

/// Pixels of radius from which a ring costs less as a hull than as one quad.
const HULL_RADIUS: f64 = 40.0;
/// Pixels around a stroke that its hull also holds: its soft edge, and the samples of those pixels.
const HULL_SPARE: f64 = 1.25;
/// The size in pixels above which a text is meshed.
const MESHED_TEXT: f64 = 128.0;
/// Shapes of a `gpu` loop that are expanded at once.
const EXPANDED_SHAPES: u32 = 8192;

/// Everything but the layer that its records depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub sites: u64,
    pub picture: (u32, u32),
    pub pixels_per_unit: DVec2,
    pub stroke_scale: f64,
    /// Additive shapes have to add their alpha too.
    pub sums_alpha: bool,
}

pub struct Packer<'a> {
    pub setting: Setting,
    pub capacity: Capacity,
    pub gauge: Gauge<'a>,
    pub meshes: &'a mut Meshes,
    pub layouts: &'a mut Layouts,
    pub chunk: &'a mut Chunk,
    /// Is given each chunk when it is full.
    pub send: &'a mut dyn FnMut(&Chunk),
    pub scratch: Scratch,
}

#[derive(Default)]
pub struct Scratch {
    /// Where the chunk has each table of bands. Holding a table keeps its address its own.
    tables: FxHashMap<*const u32, (u32, Arc<[u32]>)>,
    warps: Vec<Warp>,
    captures: Vec<u8>,
    inputs: Vec<u8>,
    pieces: usize,
}

/// What stays the same for all the quads of a shape.
#[derive(Clone, Copy)]
struct Body {
    kind: Kind,
    middle: Vec2,
    half: Vec2,
    features: Features,
}

impl Body {
    fn new(kind: Kind, middle: Vec2, half: Vec2) -> Body {
        Body { kind, middle, half, features: kind.feature() }
    }

    fn with(self, features: Features) -> Body {
        Body { features: self.features | features, ..self }
    }
}

impl From<TooIntricate> for RenderError {
    fn from(_: TooIntricate) -> Self {
        RenderError::Limit(format!("a shape needs a mesh of more than {} quads", limits::MESH_QUADS))
    }
}

impl Packer<'_> {
    pub fn pack(mut self, layer: &Layer) -> Result<(), RenderError> {
        self.chunk.clear();
        for shape in &layer.shapes {
            self.shape(layer, shape).map_err(|error| self.gauge.scene.blame(error, shape.span))?;
        }
        self.flush();
        Ok(())
    }

    fn flush(&mut self) {
        self.chunk.close_batch();
        if !self.chunk.batches.is_empty() {
            (self.send)(self.chunk);
        }
        self.chunk.clear();
        self.scratch.tables.clear();
    }

    fn make_room(&mut self, words: usize) -> Result<(), RenderError> {
        if !self.chunk.has_room(self.capacity, words, self.scratch.captures.len()) {
            self.flush();
            if !self.chunk.has_room(self.capacity, words, self.scratch.captures.len()) {
                return Err(RenderError::Limit("one shape has more data than a buffer of this device holds".into()));
            }
        }
        Ok(())
    }

    fn shape(&mut self, layer: &Layer, shape: &Shape) -> Result<(), RenderError> {
        let body = match shape.geometry {
            Geometry::Circle { center, radius } => Body::new(Kind::Circle, center, Vec2::splat(radius)),
            Geometry::Ellipse { center, radii } => Body::new(Kind::Circle, center, radii),
            Geometry::Rect { position, size, anchor } => {
                Body::new(Kind::Rect, rect_center(position, size, anchor, shape.origin), size / 2.0)
            }
            Geometry::Line { from, to } => Body::new(Kind::Line, from / 2.0 + to / 2.0, to / 2.0 - from / 2.0),
            Geometry::Point(at) => Body::new(Kind::Line, at, Vec2::ZERO),
            Geometry::Backdrop => Body::new(Kind::Backdrop, Vec2::ZERO, Vec2::ZERO),
            Geometry::Polygon(_) | Geometry::Polyline(_) | Geometry::Path { .. } => return self.mesh(layer, shape),
            Geometry::Text { position, size, ref content } => {
                return self.text(layer, shape, position, size, &layer.text[indexes(content)]);
            }
            Geometry::GpuLoop { count } => return self.instances(layer, shape, count),
        };
        if is_warped(layer, shape) {
            return self.mesh(layer, shape);
        }
        match self.hull(layer, shape, body) {
            Some(hull) => self.pieces(layer, shape, body, hull.iter().map(|&quad| (quad, IS_HULL))),
            None => self.record(layer, shape, body, 0).map(drop),
        }
    }

    /// The quads around the stroke of a circle or a rect whose inside is large.
    fn hull(&mut self, layer: &Layer, shape: &Shape, body: Body) -> Option<Arc<[Quad]>> {
        let width = shape.stroke.filter(|_| body.kind != Kind::Line)?;
        let (least, _) = self.gauge.stretch(layer, shape);
        let radius = least * f64::from(body.half.min_element());
        let margin = ((f64::from(width) * self.setting.stroke_scale).max(1.0) / 2.0 + HULL_SPARE) / radius;
        let fits = radius >= HULL_RADIUS && margin < 0.25 && margin > 1e-4;
        fits.then(|| self.meshes.hull(body.kind == Kind::Circle, exponent(margin) + 1))
    }

    fn mesh(&mut self, layer: &Layer, shape: &Shape) -> Result<(), RenderError> {
        let detail = match shape.geometry {
            _ if is_warped(layer, shape) => {
                let (stretch, size) = self.gauge.warped_stretch(layer, shape);
                Detail::bending(stretch, size)
            }
            Geometry::Path { .. } => Detail::smooth(self.gauge.stretch(layer, shape).1),
            // It may be filled by sampling.
            Geometry::Polygon(ref points) if shape.stroke.is_none() && points.len() >= SIMPLE_SEGMENTS => {
                Detail::smooth(self.gauge.stretch(layer, shape).1)
            }
            _ => Detail::smooth(1.0),
        };
        let quads = self.meshes.shape(layer, shape, detail)?;
        self.mesh_pieces(layer, shape, quads.iter().copied())
    }

    fn mesh_pieces(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        quads: impl Iterator<Item = Quad> + Clone,
    ) -> Result<(), RenderError> {
        self.gauge.scene.check_time()?;
        let middle = outline::middle(layer, shape).as_vec2();
        if shape.stroke.is_none() {
            // lyon's triangles do not overlap, but a warp may fold them, and glyphs may reach into each other.
            let mut body = Body::new(Kind::Fill, middle, Vec2::ZERO);
            let may_overlap = is_warped(layer, shape) || matches!(shape.geometry, Geometry::Text { .. });
            body.features.set(Features::BLENDS_ONCE, may_overlap);
            return self.pieces(layer, shape, body, quads.map(|quad| (quad, 0)));
        }
        let body = Body::new(Kind::Stroke, middle, Vec2::ZERO);
        let join = if matches!(shape.geometry, Geometry::Rect { .. }) { IS_MITRED } else { 0 };
        let passes = quads.clone().map(|quad| (quad, join | IS_SURVEY)).chain(quads.map(|quad| (quad, join)));
        self.pieces(layer, shape, body.with(Features::BLENDS_ONCE), passes)
    }

    fn text(&mut self, layer: &Layer, shape: &Shape, position: Vec2, size: f32, text: &str) -> Result<(), RenderError> {
        let scale = outline::text_scale(size, shape.origin);
        let size = f64::from(size);
        let (to_pixels, is_warped) = (self.gauge.affine(layer, shape), is_warped(layer, shape));
        let (least, most) = singular_values(to_pixels.matrix2);
        let shows = self.gauge.scene.shows_glyph(shape, to_pixels);
        let (detail, is_small) = if is_warped {
            let (stretch, extent) = self.gauge.warped_stretch(layer, shape);
            (Detail::bending(stretch * size, (extent / size).min(2.0)), false)
        } else {
            // Exact coverage shows the facets that multisampling would hide.
            (Detail::smooth(4.0 * most * size), shape.stroke.is_none() && most * size <= MESHED_TEXT)
        };
        let middle = outline::middle(layer, shape).as_vec2();
        let (mut meshed, mut number) = (Vec::new(), None);
        for (glyph, offset) in font::layout(text).filter(|(_, offset)| is_warped || shows(position + offset * scale)) {
            let (low, high) = glyph.bounds();
            // Only as one mesh do box-drawing characters meet without a seam.
            if !is_small || glyph.joins_neighbours() {
                meshed.push((self.meshes.glyph(glyph, shape.stroke.is_some(), detail)?, offset));
                continue;
            }
            let body = Body::new(Kind::Glyph, middle, Vec2::ZERO).with(Features::PIECES);
            let points = [position + offset * scale, scale, low, high];
            self.glyph(layer, shape, body, &mut number, (glyph, detail, exponent(2.0 / (least * size))), points)?;
        }
        let quads = meshed
            .iter()
            .flat_map(|(quads, offset)| quads.iter().map(move |quad| quad.map(|at| position + (*offset + at) * scale)));
        self.mesh_pieces(layer, shape, quads)
    }

    /// Adds a glyph with exact coverage to the shape of this number, which it first makes if need be.
    fn glyph(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        body: Body,
        number: &mut Option<u32>,
        (glyph, detail, pixel): (Glyph, Detail, i8),
        points: Quad,
    ) -> Result<(), RenderError> {
        let table = self.meshes.bands(glyph, detail, pixel);
        let shape = match number.filter(|_| self.chunk.has_room(self.capacity, table.len(), 0)) {
            Some(number) => number,
            None => *number.insert(self.record(layer, shape, body, table.len())?),
        };
        let words = &mut self.chunk.words;
        let (at, _) = self.scratch.tables.entry(table.as_ptr()).or_insert_with(|| {
            words.extend_from_slice(&table);
            ((words.len() - table.len()) as u32, table)
        });
        self.chunk.pieces.push(Piece { points, shape, detail: *at });
        self.count_pieces(1)
    }

    fn pieces(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        body: Body,
        quads: impl Iterator<Item = (Quad, u32)> + Clone,
    ) -> Result<(), RenderError> {
        // A shape that is split has to be the first of every chunk, to keep its place in the depth test.
        let count = quads.clone().take(limits::LAYER_QUADS + 1).count();
        self.count_pieces(count)?;
        if self.chunk.most_pieces() + count > self.capacity.quads {
            self.flush();
        }
        let mut begun = None;
        for (points, flags) in quads {
            if begun.is_some() && self.chunk.pieces.len() >= self.capacity.quads {
                self.flush();
                (self.chunk.goes_on, begun) = (true, None);
            }
            let (shape, first_piece) = match begun {
                Some(begun) => begun,
                None => {
                    let number = self.record(layer, shape, body.with(Features::PIECES), 0)?;
                    *begun.insert((number, self.chunk.pieces.len() as u32))
                }
            };
            self.chunk.pieces.push(Piece { points, shape, detail: flags | first_piece << records::FIRST_PIECE_SHIFT });
        }
        Ok(())
    }

    fn count_pieces(&mut self, count: usize) -> Result<(), RenderError> {
        self.scratch.pieces += count;
        if self.scratch.pieces > limits::LAYER_QUADS {
            return Err(RenderError::Limit(format!("the frame's meshes have more than {} quads", limits::LAYER_QUADS)));
        }
        Ok(())
    }

    fn instances(&mut self, layer: &Layer, shape: &Shape, count: u32) -> Result<(), RenderError> {
        let Brush::Kernel(invocation) = shape.brush else { return Ok(()) };
        let invocation = &layer.invocations[invocation as usize];
        let kernel = layer.kernel_of(invocation);
        if kernel.max_shapes == 0 {
            return Ok(());
        }
        if kernel.warps.is_empty() {
            self.lay_out_captures(layer, invocation);
            self.make_room(0)?;
            self.chunk.push_loop(kernel, count, shape.origin, &self.scratch.captures);
            return Ok(());
        }
        // A warped shape needs a mesh that suits its size, which only the CPU can make.
        let stride = (EXPANDED_SHAPES / kernel.max_shapes).max(1);
        for first in (0..count).step_by(stride as usize) {
            let expanded = self.gauge.expand(layer, shape, first..count.min(first + stride));
            self.gauge.scene.check_time()?;
            expanded.shapes.iter().try_for_each(|shape| self.shape(&expanded, shape))?;
        }
        Ok(())
    }

    fn lay_out_captures(&mut self, layer: &Layer, invocation: &Invocation) {
        let [layout, _] = self.layouts.of(layer.kernel_of(invocation));
        self.scratch.captures.clear();
        layout.write(layer.values(&invocation.inputs), 0, &mut self.scratch.captures);
    }

    /// Adds a shape's record with its steps and its brush, leaving room for more words, and gives its number.
    fn record(&mut self, layer: &Layer, shape: &Shape, body: Body, more_words: usize) -> Result<u32, RenderError> {
        let (mut features, mut words) = self.survey_steps(layer, shape);
        features |= body.features;
        let is_distorted = features.contains(Features::MATRICES)
            || self.setting.pixels_per_unit.x != self.setting.pixels_per_unit.y
            || body.half.x != body.half.y;
        features.set(Features::OVALS, body.kind == Kind::Circle && is_distorted);
        features.set(Features::SUMS, shape.is_additive() && self.setting.sums_alpha);
        let paint = match shape.brush {
            Brush::Color(_) => None,
            Brush::Kernel(invocation) => Some(&layer.invocations[invocation as usize]),
        };
        features |= if paint.is_some() { Features::PAINTS } else { Features::COLORS };
        if let Some(paint) = paint {
            self.lay_out_captures(layer, paint);
            words += 1 + paint.args.len();
        }
        self.make_room(words + more_words)?;

        let brush = paint.map(|paint| layer.kernel_of(paint));
        let warps = self.chunk.admit(&Needs { features, brush, warps: &self.scratch.warps });
        if features.contains(Features::WARPS) {
            self.scratch.warps.clear();
            self.scratch.warps.extend_from_slice(warps);
        }
        let mut bits = body.kind as u32 | (shape.origin as u32) << records::ORIGIN_SHIFT;
        bits |= self.write_steps(layer, shape) << records::STEPS_SHIFT;
        bits |= if shape.is_additive() { IS_ADDITIVE } else { 0 } | if paint.is_some() { IS_PAINTED } else { 0 };
        let brush = match shape.brush {
            Brush::Color(color) => records::pack_color(color),
            Brush::Kernel(invocation) => self.write_paint(layer, &layer.invocations[invocation as usize]),
        };
        let record =
            ShapeRecord { middle: body.middle, half: body.half, brush, width: shape.stroke.unwrap_or(0.0), bits };
        Ok(self.chunk.push(record, features.contains(Features::PIECES)))
    }

    /// The features and the most words that a shape's steps need. Notes its warps.
    fn survey_steps(&mut self, layer: &Layer, shape: &Shape) -> (Features, usize) {
        self.scratch.warps.clear();
        let (mut features, mut words) = (Features::empty(), 0);
        for step in layer.transforms_of(shape) {
            let (feature, arguments) = match step {
                TransformOp::Affine { function, args } => {
                    match self.gauge.scene.frame.transform_kernel.program.function(*function).result {
                        Type::Transform => (Features::TRANSFORMS, args.len()),
                        _ => (Features::MATRICES, args.len()),
                    }
                }
                TransformOp::Warp(invocation) => {
                    let invocation = &layer.invocations[*invocation as usize];
                    self.scratch.warps.push(Warp::of(layer, invocation));
                    (Features::WARPS, invocation.inputs.len() + invocation.args.len())
                }
            };
            features |= feature;
            words += 2 + arguments;
        }
        (features, words)
    }

    /// Gives where the steps begin, or 0 if there are none.
    fn write_steps(&mut self, layer: &Layer, shape: &Shape) -> u32 {
        let words = &mut self.chunk.words;
        let (first, mut link) = (words.len(), None);
        for step in layer.transforms_of(shape) {
            if let Some(link) = link.replace(words.len() + 1) {
                words[link] = words.len() as u32;
            }
            let args = match step {
                TransformOp::Affine { function, args } => {
                    let is_transform =
                        self.gauge.scene.frame.transform_kernel.program.function(*function).result == Type::Transform;
                    let kind = if is_transform { StepKind::Transform } else { StepKind::Matrix };
                    words.extend([kind as u32 | function.0 << 2, 0]);
                    args
                }
                TransformOp::Warp(invocation) => {
                    let invocation = &layer.invocations[*invocation as usize];
                    let warp = Warp::of(layer, invocation);
                    let number = self.scratch.warps.iter().position(|known| *known == warp).unwrap_or_default();
                    words.extend([StepKind::Warp as u32 | (number as u32) << 2, 0]);
                    let [_, layout] = self.layouts.of(&warp.kernel);
                    self.scratch.inputs.clear();
                    layout.write(layer.values(&invocation.inputs), 0, &mut self.scratch.inputs);
                    words.extend(self.scratch.inputs.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
                    &invocation.args
                }
            };
            words.extend(as_words(layer.values(args)));
        }
        link.map_or(0, |_| first as u32)
    }

    fn write_paint(&mut self, layer: &Layer, paint: &Invocation) -> [u32; 2] {
        let captures = self.chunk.capture(&self.scratch.captures);
        let at = self.chunk.words.len() as u32;
        if let Some(number) = layer.kernel_of(paint).paints.iter().position(|known| *known == paint.function) {
            self.chunk.words.extend(as_words(&[number as f64]).chain(as_words(layer.values(&paint.args))));
        }
        [captures, at]
    }
}

fn is_warped(layer: &Layer, shape: &Shape) -> bool {
    layer.transforms_of(shape).iter().any(|step| matches!(step, TransformOp::Warp(_)))
}

fn as_words(slots: &[f64]) -> impl Iterator<Item = u32> {
    slots.iter().map(|&slot| (slot as f32).to_bits())
}
