//! Packing: turns the shapes of a layer into the records that the shaders read.
//!
//! This file decides how each kind of geometry is drawn. A circle, arc, rect, triangle or line is one record and one quad.
//! [`meshes`], [`text`] and [`exact`] handle the shapes that need many quads, and [`record`] writes what every shape
//! has: its record, its transform ops and its brush. All of it goes into a [`Chunk`], which is uploaded when it is
//! full.

mod exact;
mod meshes;
mod record;
mod text;

use std::sync::Arc;

use glam::{DVec2, Vec2, Vec4};
use rustc_hash::FxHashMap;

pub use self::record::InputLayoutCache;
use self::text::PlacedText;
use super::chunk::{BoundTexture, Chunk, ChunkCapacity, PackedLoop};
use super::lod::LodEstimator;
use super::records::PieceFlags;
use crate::frame::{Brush, Geometry, Invocation, Layer, LineCap, Shape, indexes, rect_center};
use crate::ir::Kernel;
use crate::render::common::coats::LoopBlend;
use crate::render::common::{PassContext, RenderError, is_warped};
use crate::shader::draw::{Features, PrimitiveKind, WarpFunction};
use crate::tessellate::{MeshCache, outline};

/// When a `gpu` loop runs on the CPU, it makes about this many shapes at a time, which bounds their memory.
const EXPANDED_SHAPES_AT_ONCE: u32 = 8192;

/// Everything besides the layer that its records depend on. A layer is packed again if any of it changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PackSettings {
    pub transform_kernel_id: u64,
    pub picture_size: (u32, u32),
    pub pixels_per_unit: DVec2,
    pub stroke_scale: f64,
    /// Additive shapes get batches of their own, whose blend state adds their alpha as well as their colour.
    pub sums_alpha: bool,
}

/// Packs one layer.
pub struct Packer<'a> {
    pub settings: PackSettings,
    pub capacity: ChunkCapacity,
    pub lod: LodEstimator<'a>,
    pub meshes: &'a mut MeshCache,
    pub input_layouts: &'a mut InputLayoutCache,
    pub chunk: &'a mut Chunk,
    /// Receives each chunk when it is full, and the last one.
    pub upload: &'a mut dyn FnMut(&Chunk),
    pub scratch: PackScratch,
}

#[derive(Default)]
pub struct PackScratch {
    /// The word of the chunk at which each glyph's table of bands begins, by the table's address. The table is held
    /// so that no other can take that address.
    glyph_tables: FxHashMap<*const u32, (u32, Arc<[u32]>)>,
    /// The warps of the current shape, and then those of the shader that will draw it.
    warps: Vec<WarpFunction>,
    /// The textures of the current shape's warps and paint, or of a `gpu` loop.
    textures: Vec<BoundTexture>,
    /// The captures of the current paint or `gpu` loop, as the shader reads them.
    captures: Vec<u8>,
    /// The inputs of the current warp, as the shader reads them.
    warp_inputs: Vec<u8>,
    /// How many pieces the layer has so far, in all its chunks.
    piece_count: usize,
}

/// A shape's geometry as the shader sees it: the part of its record that does not depend on brush or transforms.
#[derive(Clone, Copy)]
struct Primitive {
    kind: PrimitiveKind,
    middle: Vec2,
    half: Vec2,
    /// The numbers that a record has no room for. `shaders/draw/forms.wgsl` says what they mean for each kind.
    form: Option<Vec4>,
    /// What a pipeline needs in order to draw this geometry.
    features: Features,
}

impl Primitive {
    fn new(kind: PrimitiveKind, middle: Vec2, half: Vec2) -> Primitive {
        Primitive { kind, middle, half, form: None, features: kind.feature() }
    }

    fn with_form(self, form: Vec4) -> Primitive {
        Primitive { form: Some(form), ..self.with(Features::FORMS) }
    }

    fn with(self, features: Features) -> Primitive {
        Primitive { features: self.features | features, ..self }
    }
}

/// Shapes of several blends need batches, which only the CPU can make.
fn must_run_on_cpu(gpu_loop: &Kernel, blend: LoopBlend) -> bool {
    gpu_loop.has_tessellated_shapes() || blend == LoopBlend::Any
}

/// Whether packing runs this invocation of a `gpu` loop on the CPU.
pub fn runs_on_cpu(context: PassContext, layer: &Layer, gpu_loop: &Invocation) -> bool {
    must_run_on_cpu(layer.kernel_of(gpu_loop), LoopBlend::of(context, layer, gpu_loop))
}

/// Whether a shape is a stroke with a style that no quad can draw, so that the CPU places and outlines it.
pub fn is_outlined(layer: &Layer, shape: &Shape) -> bool {
    layer.style_of(shape).is_some_and(|style| {
        let is_straight = matches!(shape.geometry, Geometry::Line { .. } | Geometry::Point(_));
        !is_straight || style.dash.is_some() || is_warped(layer, shape)
    })
}

/// A solid line, with the caps of its style.
#[inline]
fn line_primitive(layer: &Layer, shape: &Shape, middle: Vec2, half: Vec2) -> Primitive {
    let line = Primitive::new(PrimitiveKind::Line, middle, half);
    match layer.style_of(shape).map_or(LineCap::Round, |style| style.cap) {
        LineCap::Round => line,
        LineCap::Butt => line.with_form(Vec4::ZERO).with(Features::RECTS),
        LineCap::Square => line.with_form(Vec4::X).with(Features::RECTS),
    }
}

impl Packer<'_> {
    pub fn pack_layer(mut self, layer: &Layer) -> Result<(), RenderError> {
        self.chunk.clear();
        for shape in &layer.shapes {
            self.pack_shape(layer, shape).map_err(|error| self.lod.context.locate_error(error, shape.span))?;
        }
        self.flush();
        Ok(())
    }

    fn pack_shape(&mut self, layer: &Layer, shape: &Shape) -> Result<(), RenderError> {
        use PrimitiveKind::{Backdrop, Circle, Fill, Rect, Stroke};
        if is_outlined(layer, shape) {
            return self.pack_styled_stroke(layer, shape);
        }
        let primitive = match shape.geometry {
            Geometry::Circle { center, radius } => Primitive::new(Circle, center, Vec2::splat(radius)),
            Geometry::Ellipse { center, radii } => Primitive::new(Circle, center, radii),
            Geometry::Arc { center, radius, start, sweep } => {
                let [middle, end] = [start + sweep / 2.0, sweep / 2.0].map(Vec2::from_angle);
                Primitive::new(Circle, center, Vec2::splat(radius)).with_form((middle, end.x, end.y.max(0.0)).into())
            }
            Geometry::Rect { position, size, anchor, radius } => {
                let rect = Primitive::new(Rect, rect_center(position, size, anchor, shape.origin), size / 2.0);
                if radius > 0.0 { rect.with_form(Vec4::X * radius) } else { rect }
            }
            // Halving each end first keeps the sum from overflowing.
            Geometry::Line { from, to } => line_primitive(layer, shape, from / 2.0 + to / 2.0, to / 2.0 - from / 2.0),
            Geometry::Point(at) => line_primitive(layer, shape, at, Vec2::ZERO),
            // That primitive replaces what is under it, so `clear` is a rect that reaches well past the canvas.
            Geometry::Backdrop if matches!(shape.brush, Brush::Color(_)) => {
                let canvas = self.lod.context.pass.canvas;
                let middle = canvas.to_script(shape.origin, canvas.size() / 2.0);
                Primitive::new(Rect, middle.as_vec2(), (canvas.size() / canvas.unit).as_vec2())
            }
            Geometry::Backdrop => Primitive::new(Backdrop, Vec2::ZERO, Vec2::ZERO),
            Geometry::Triangle(_) | Geometry::Polygon(_) | Geometry::Path { .. }
                if shape.is_sdf && !is_warped(layer, shape) =>
            {
                return self.pack_exact_fill(layer, shape);
            }

            Geometry::Triangle(ref points) => {
                let corners = &layer.points[indexes(points)];
                let kind = if shape.stroke.is_some() { Stroke } else { Fill };
                Primitive::new(kind, outline::middle(layer, shape).as_vec2(), corners[2])
                    .with_form((corners[0], corners[1]).into())
            }
            Geometry::Polygon(_) | Geometry::Polyline(_) | Geometry::Path { .. } => {
                return self.pack_mesh(layer, shape);
            }
            Geometry::Text { position, size, anchor, layout } => {
                return self.pack_text(layer, shape, PlacedText { position, size, anchor, layout: layer.text(layout) });
            }
            Geometry::GpuLoop { count } => return self.pack_gpu_loop(layer, shape, count),
        };
        // A warp curves the edges, so no formula gives the coverage.
        if is_warped(layer, shape) {
            return self.pack_mesh(layer, shape);
        }
        if let Some(hull) = self.stroke_hull(layer, shape, primitive) {
            return self.push_pieces(layer, shape, primitive, hull.iter().map(|&quad| (quad, PieceFlags::IS_HULL)));
        }
        self.push_record(layer, shape, primitive, 0)?;
        Ok(())
    }

    fn pack_gpu_loop(&mut self, layer: &Layer, shape: &Shape, trip_count: u32) -> Result<(), RenderError> {
        let Brush::Kernel(invocation) = shape.brush else { unreachable!("a `gpu` loop's brush is its invocation") };
        let invocation = &layer.invocations[invocation as usize];
        let kernel = layer.kernel_of(invocation);
        if kernel.max_shapes == 0 {
            return Ok(());
        }
        let blend = LoopBlend::of(self.lod.context, layer, invocation);
        if !must_run_on_cpu(kernel, blend) {
            self.encode_captures(layer, invocation);
            self.scratch.textures.clear();
            self.add_textures(layer, invocation);
            self.make_room(0)?;
            let PackScratch { captures, textures, .. } = &self.scratch;
            self.chunk.push_loop(PackedLoop { kernel, trip_count, origin: shape.origin, blend, captures, textures });
            return Ok(());
        }
        let stride = (EXPANDED_SHAPES_AT_ONCE / kernel.max_shapes).max(1);
        for first in (0..trip_count).step_by(stride as usize) {
            let images = self.lod.context.image_env(shape.origin);
            let expanded =
                self.lod.evaluator.expand_gpu_loop(layer, shape, first..trip_count.min(first + stride), &images);
            self.lod.context.check_deadline()?;
            for shape in &expanded.shapes {
                self.pack_shape(&expanded, shape)?;
            }
        }
        Ok(())
    }

    /// Uploads the chunk, and starts an empty one.
    fn flush(&mut self) {
        self.chunk.close_batch();
        if !self.chunk.batches.is_empty() {
            (self.upload)(self.chunk);
        }
        self.chunk.clear();
        self.scratch.glyph_tables.clear();
    }

    /// Starts a new chunk unless this one has room for a shape with this many words and the current captures.
    fn make_room(&mut self, words: usize) -> Result<(), RenderError> {
        if !self.chunk.has_room(self.capacity, words, self.scratch.captures.len()) {
            self.flush();
            if !self.chunk.has_room(self.capacity, words, self.scratch.captures.len()) {
                return Err(RenderError::Limit("one shape has more data than a buffer of this device holds".into()));
            }
        }
        Ok(())
    }
}
