//! Records the shapes that a script pushes, as a [`Layer`] of the display list.
//!
//! A shape is recorded in parts: first its transform ops and the invocations of its kernels, then the shape itself,
//! which refers to those by index. A shape that would draw nothing is dropped here, so no renderer meets one.
//!
//! [`Recorder::try_push_simple`] is the hot path, which the fast loop calls. The rest serves [`draw`](super::draw).

use std::ops::Range;
use std::sync::Arc;

use glam::{DVec2, Vec2};
use rustc_hash::FxHashSet;

use super::bytecode::{DrawSite, GpuArgument, GpuCall, SiteTransform};
use super::encode::{ListVersions, PooledLists};
use super::faults::NotedFault;
use super::rebase::Rebaser;
use crate::builtins::{Settings, remainder};
use crate::diagnostic::{Code, Problem};
use crate::frame::{
    BlendMode, Brush, Canvas, DeferredFault, Geometry, Invocation, Layer, Origin, Segment, Shape, TransformOp, indexes,
};
use crate::heap::Heap;
use crate::ir::{FuncId, Kernel};
use crate::source::Span;
use crate::types::{DEGREES_IN_TURN, PathVerb, SDF, ShapeKind, ShapeValue};

#[derive(Default)]
pub struct Recorder {
    pub(super) layer: Layer,
    pub(super) pooled_lists: PooledLists,
    pub(super) list_versions: ListVersions,
    /// The shapes that were pushed to this layer, counting those that were dropped.
    push_count: usize,
    warnings: Vec<Problem>,
    /// The draw sites that have given a warning. Each gives only one.
    warned_sites: FxHashSet<Span>,
    /// A kernel's machine has none, as the GPU makes the shapes of a `gpu` loop in f32.
    rebaser: Option<Rebaser>,
}

/// A recording that has been set aside.
pub struct SuspendedLayer {
    pub layer: Layer,
    pooled_lists: PooledLists,
    push_count: usize,
}

/// Why a shape is dropped.
enum SkipReason {
    /// It has no area, or no colour.
    Invisible,
    NotFinite,
}

/// The point in the first two slots, relative to a base.
fn finite_point(slots: &[f64], base: DVec2) -> Result<Vec2, SkipReason> {
    let point = (DVec2::from_slice(slots) - base).as_vec2();
    if point.is_finite() { Ok(point) } else { Err(SkipReason::NotFinite) }
}

/// A shape's position, and then the other points that define it.
fn defining_points<'s>(shape: &'s ShapeValue, heap: Option<&'s Heap>) -> impl Iterator<Item = DVec2> {
    let others = match shape.kind() {
        ShapeKind::Line => &shape.extent,
        ShapeKind::Polygon | ShapeKind::Polyline => heap.map_or(&[][..], |heap| heap.slots(shape.data)),
        ShapeKind::Circle | ShapeKind::Ellipse | ShapeKind::Rect | ShapeKind::Point => &[],
        ShapeKind::Path | ShapeKind::Text => &[],
    };
    let commands =
        heap.filter(|_| shape.kind() == ShapeKind::Path).map(|heap| shape.path_commands(heap.slots(shape.data)));
    let runs = [&shape.position, others].into_iter().chain(commands.into_iter().flatten().map(|(_, points)| points));
    runs.flat_map(|slots| slots.as_chunks().0).map(|&point| DVec2::from(point))
}

fn visible_if<T>(is_visible: bool, geometry: T) -> Result<T, SkipReason> {
    if is_visible { Ok(geometry) } else { Err(SkipReason::Invisible) }
}

/// The indexes from `start` to the end of a buffer.
fn range_from<T>(start: usize, buffer: &[T]) -> Range<u32> {
    start as u32..buffer.len() as u32
}

/// The origin that a shape gets if it is pushed under these settings.
pub fn current_origin(settings: &Settings) -> Origin {
    settings.origin.unwrap_or_default()
}

/// The canvas that these settings describe.
pub fn current_canvas(settings: &Settings) -> Canvas {
    match (settings.resolution, settings.window_size.filter(|_| settings.is_resizable)) {
        (None, None) => Canvas::default(),
        (Some(_), Some((width, height))) | (Some((width, height)), None) => Canvas { width, height, unit: 1.0 },
        // The shorter side runs from -1 to 1, so all that the default canvas shows stays in view.
        (None, Some((width, height))) => Canvas { width, height, unit: f64::from(width.min(height)) / 2.0 },
    }
}

/// A colour as it is drawn, with each channel clamped. A colour with a NaN in it draws nothing.
pub fn drawn_color(color: [f64; 4]) -> Option<[f32; 4]> {
    color.iter().all(|channel| !channel.is_nan()).then(|| color.map(|channel| (channel as f32).clamp(0.0, 1.0)))
}

impl Recorder {
    pub(super) fn new(rebaser: Option<Rebaser>) -> Recorder {
        Recorder { rebaser, ..Recorder::default() }
    }

    /// Hands over the layer and begins an empty one. The number counts every shape pushed, even those dropped.
    pub fn take_layer(&mut self) -> (Layer, usize) {
        self.pooled_lists.clear();
        (std::mem::take(&mut self.layer), std::mem::take(&mut self.push_count))
    }

    /// Begins an empty layer in the buffers of one that is no longer needed, which saves growing them again.
    pub fn reuse_buffers(&mut self, spare: Layer) {
        let Layer { mut shapes, mut transforms, mut values, mut points, .. } = spare;
        shapes.clear();
        transforms.clear();
        values.clear();
        points.clear();
        self.layer = Layer { shapes, transforms, values, points, ..Layer::default() };
        self.pooled_lists.clear();
        self.push_count = 0;
    }

    pub fn take_warnings(&mut self) -> Vec<Problem> {
        std::mem::take(&mut self.warnings)
    }

    /// Sets the recording aside, so that something else can be recorded on a layer of its own.
    pub(super) fn suspend(&mut self) -> SuspendedLayer {
        let pooled_lists = std::mem::take(&mut self.pooled_lists);
        let (layer, push_count) = self.take_layer();
        SuspendedLayer { layer, pooled_lists, push_count }
    }

    /// Goes back to a suspended recording, and returns the layer that was recorded meanwhile.
    pub(super) fn resume(&mut self, suspended: SuspendedLayer) -> Layer {
        let (other, _push_count) = self.take_layer();
        self.layer = suspended.layer;
        self.pooled_lists = suspended.pooled_lists;
        self.push_count = suspended.push_count;
        other
    }

    /// Begins a layer for the shapes of a `gpu` loop that runs on the CPU. It starts with the loop's kernel, inputs
    /// and lists, since the paints and warps of those shapes need them.
    pub(super) fn begin_gpu_loop(&mut self, outer: &Layer, gpu_loop: &Invocation) {
        let faults = outer.faults.iter().filter(|fault| fault.inputs == gpu_loop.inputs.start);
        self.layer = Layer {
            kernels: vec![outer.kernel_of(gpu_loop).clone()],
            values: outer.values(&gpu_loop.inputs).to_vec(),
            lists: outer.lists.clone(),
            images: outer.images.clone(),
            faults: faults.map(|fault| DeferredFault { inputs: 0, ..fault.clone() }).collect(),
            ..Layer::default()
        };
    }

    /// Pushes a shape if it needs neither the heap nor a paint or a warp. Otherwise it does nothing and returns false.
    // Inlined, this would compete with the fast loop's own locals for machine registers.
    #[inline(never)]
    pub(super) fn try_push_simple(&mut self, site: &DrawSite, registers: &[f64], settings: &Settings) -> bool {
        let shape = ShapeValue::from_slots(&registers[site.shape.into()..]);
        if !site.is_simple || shape.refers_to_heap() {
            return false;
        }
        let first_transform = self.layer.transforms.len();
        for transform in &site.transforms {
            if let SiteTransform::Affine(call) = transform {
                self.add_affine(call.function, &call.args, registers);
            }
        }
        self.push_shape(shape, None, first_transform, None, settings, site.span);
        true
    }

    /// Copies arguments from registers to the layer's values.
    fn add_args(&mut self, args: &[GpuArgument], registers: &[f64]) -> Range<u32> {
        let values = &mut self.layer.values;
        let start = values.len();
        for arg in args {
            values.extend(registers[arg.start.into()..][..arg.slots.into()].iter());
            // Whole turns come off an angle while it is an f64, so that it keeps its precision as an f32.
            if let Some(degrees) = values.last_mut().filter(|_| arg.is_transform) {
                *degrees = remainder(*degrees, DEGREES_IN_TURN);
            }
        }
        range_from(start, values)
    }

    /// Adds a transform op that a function of the transform kernel computes.
    #[inline]
    pub(super) fn add_affine(&mut self, function: FuncId, args: &[GpuArgument], registers: &[f64]) {
        let args = self.add_args(args, registers);
        self.layer.transforms.push(TransformOp::Affine { function, args });
    }

    pub(super) fn add_warp(&mut self, invocation: u32) {
        self.layer.transforms.push(TransformOp::Warp(invocation));
    }

    /// Adds an invocation of a kernel's entry, whose inputs are the layer's values from `first_input` on, and returns
    /// its index. A recent invocation with the same inputs is shared instead.
    pub(super) fn add_invocation(&mut self, kernel: &Arc<Kernel>, first_input: usize, faults: Vec<NotedFault>) -> u32 {
        let layer = &mut self.layer;
        let kernel_index = layer.kernels.iter().rposition(|known| known.id == kernel.id).unwrap_or_else(|| {
            layer.kernels.push(kernel.clone());
            layer.kernels.len() - 1
        }) as u32;
        let inputs = range_from(first_input, &layer.values);

        // A shape may have a warp besides its paint, so the one to share may be the last but one.
        let bits = |range| layer.values(range).iter().map(|value| value.to_bits());
        let mut recent = layer.invocations.iter().enumerate().rev().take(2);
        if let Some((index, _)) = recent.find(|(_, known)| {
            known.kernel == kernel_index && known.base == DVec2::ZERO && bits(&known.inputs).eq(bits(&inputs))
        }) {
            layer.values.truncate(first_input);
            return index as u32;
        }

        for NotedFault { within, span, fault } in faults {
            layer.faults.push(DeferredFault { inputs: inputs.start, within, span, message: fault.to_string() });
        }
        let function = kernel.entries.first().copied().unwrap_or(FuncId(0));
        layer.invocations.push(Invocation { kernel: kernel_index, function, inputs, args: 0..0, base: DVec2::ZERO });
        layer.invocations.len() as u32 - 1
    }

    /// After [`Recorder::begin_gpu_loop`], adds an invocation of a paint or a warp in the loop's own kernel.
    pub(super) fn add_gpu_loop_call(&mut self, call: &GpuCall, registers: &[f64]) -> u32 {
        let args = self.add_args(&call.args, registers);
        let inputs = 0..self.layer.kernels[0].input_slots() as u32;
        self.layer.invocations.push(Invocation { kernel: 0, function: call.function, inputs, args, base: DVec2::ZERO });
        self.layer.invocations.len() as u32 - 1
    }

    /// Adds a copy of a paint's invocation for a rebased shape, since other shapes may share the original.
    #[cold]
    fn add_rebased_paint(&mut self, paint: u32, base: DVec2) -> u32 {
        let layer = &mut self.layer;
        let mut rebased = layer.invocations[paint as usize].clone();
        match layer.kernel_of(&rebased).bounds_position {
            Some(slot) => {
                let first_input = layer.values.len();
                layer.values.extend_from_within(indexes(&rebased.inputs));
                let position = &mut layer.values[first_input + slot..];
                (DVec2::from_slice(position) - base).write_to_slice(position);
                rebased.inputs = range_from(first_input, &layer.values);
            }
            None => rebased.base = base,
        }
        layer.invocations.push(rebased);
        layer.invocations.len() as u32 - 1
    }

    /// Pushes a shape that one invocation describes in full: a painted background or a `gpu` loop.
    pub(super) fn push_kernel_shape(&mut self, geometry: Geometry, invocation: u32, settings: &Settings, span: Span) {
        self.layer.shapes.push(Shape {
            geometry,
            brush: Brush::Kernel(invocation),
            stroke: None,
            is_sdf: false,
            blend: BlendMode::Normal,
            origin: current_origin(settings),
            transforms: 0..0,
            span,
        });
    }

    /// Pushes a shape whose transform ops have been added from `first_transform` on. `paint` indexes the invocations.
    #[inline]
    pub(super) fn push_shape(
        &mut self,
        shape: &ShapeValue,
        paint: Option<u32>,
        first_transform: usize,
        heap: Option<&Heap>,
        settings: &Settings,
        span: Span,
    ) {
        self.push_count += 1;
        match self.convert_shape(shape, paint, first_transform, heap, settings, span) {
            Ok(shape) => self.layer.shapes.push(shape),
            Err(reason) => self.skip_shape(reason, first_transform, span),
        }
    }

    #[cold]
    fn skip_shape(&mut self, reason: SkipReason, first_transform: usize, span: Span) {
        self.layer.transforms.truncate(first_transform);
        if matches!(reason, SkipReason::NotFinite) && self.warned_sites.insert(span) {
            let problem = Problem::new(Code::NonFiniteShape, span, "this shape is skipped: its geometry is not finite");
            self.warnings.push(problem.label("a position, a size or a transform is NaN or infinite"));
        }
    }

    #[inline]
    fn convert_shape(
        &mut self,
        shape: &ShapeValue,
        mut paint: Option<u32>,
        first_transform: usize,
        heap: Option<&Heap>,
        settings: &Settings,
        span: Span,
    ) -> Result<Shape, SkipReason> {
        let mut base = DVec2::ZERO;
        if self.layer.transforms.len() > first_transform
            && let Some(rebaser) = &mut self.rebaser
            && rebaser.is_needed(&self.layer, first_transform, shape.position.into(), settings)
        {
            base = rebaser.rebase(&mut self.layer, first_transform, &mut defining_points(shape, heap), settings);
            paint = paint.map(|paint| self.add_rebased_paint(paint, base));
        }
        let geometry = self.convert_geometry(shape, base, heap)?;
        let is_finite = |value: &f64| (*value as f32).is_finite();
        let has_finite_args = |transform: &TransformOp| match transform {
            TransformOp::Affine { args, .. } => self.layer.values(args).iter().all(is_finite),
            TransformOp::Warp(_) => true,
        };
        if !is_finite(&shape.render_mode) || !self.layer.transforms[first_transform..].iter().all(has_finite_args) {
            return Err(SkipReason::NotFinite);
        }
        let stroke = match shape.render_mode as f32 {
            0.0 => return Err(SkipReason::Invisible),
            width if width > 0.0 => Some(width),
            // A negative mode is a fill. A shape with no inside is stroked instead.
            _ => shape.kind().info().is_open.then_some(1.0),
        };
        let color = || drawn_color(shape.color).map(Brush::Color);
        let brush = paint.map(Brush::Kernel).or_else(color).ok_or(SkipReason::Invisible)?;
        let transforms = range_from(first_transform, &self.layer.transforms);
        Ok(Shape {
            geometry,
            brush,
            stroke,
            is_sdf: stroke.is_none() && shape.render_mode == SDF,
            blend: shape.blend_mode(),
            origin: current_origin(settings),
            transforms,
            span,
        })
    }

    /// The shape's geometry, relative to a [base](super::rebase). The heap is `None` only for a shape that does not
    /// refer to it.
    #[inline]
    fn convert_geometry(
        &mut self,
        shape: &ShapeValue,
        base: DVec2,
        heap: Option<&Heap>,
    ) -> Result<Geometry, SkipReason> {
        let position = finite_point(&shape.position, base)?;
        let size = finite_point(&shape.extent, DVec2::ZERO)?.abs();
        let heap = heap.ok_or(SkipReason::Invisible);
        // A shape with no area still has an outline to stroke.
        let is_stroked = shape.render_mode > 0.0;
        let has_ink = is_stroked || size.min_element() > 0.0;
        match shape.kind() {
            ShapeKind::Circle => {
                visible_if(is_stroked || size.x > 0.0, Geometry::Circle { center: position, radius: size.x })
            }
            ShapeKind::Ellipse => visible_if(has_ink, Geometry::Ellipse { center: position, radii: size }),
            ShapeKind::Rect => visible_if(has_ink, Geometry::Rect { position, size, anchor: shape.anchor() }),
            ShapeKind::Line => Ok(Geometry::Line { from: position, to: finite_point(&shape.extent, base)? }),
            ShapeKind::Point => Ok(Geometry::Point(position)),
            ShapeKind::Polygon => Ok(Geometry::Polygon(self.add_points(heap?.slots(shape.data), base)?)),
            ShapeKind::Polyline => Ok(Geometry::Polyline(self.add_points(heap?.slots(shape.data), base)?)),
            ShapeKind::Path => Ok(Geometry::Path { start: position, segments: self.add_segments(shape, base, heap?)? }),
            ShapeKind::Text => {
                let content = self.add_text(heap?.text(shape.data))?;
                visible_if(size.x > 0.0, Geometry::Text { position, size: size.x, content })
            }
        }
    }

    fn add_points(&mut self, slots: &[f64], base: DVec2) -> Result<Range<u32>, SkipReason> {
        let points = &mut self.layer.points;
        let start = points.len();
        for slots in slots.chunks(2) {
            points.push(finite_point(slots, base)?);
        }
        visible_if(points.len() > start + 1, range_from(start, points))
    }

    fn add_segments(&mut self, path: &ShapeValue, base: DVec2, heap: &Heap) -> Result<Range<u32>, SkipReason> {
        let segments = &mut self.layer.segments;
        let start = segments.len();
        for (verb, points) in path.path_commands(heap.slots(path.data)) {
            let at = |index: usize| finite_point(&points[2 * index..], base);
            segments.push(match verb {
                PathVerb::Line => Segment::Line(at(0)?),
                PathVerb::Quadratic => Segment::Quadratic(at(0)?, at(1)?),
                PathVerb::Cubic => Segment::Cubic(at(0)?, at(1)?, at(2)?),
                PathVerb::Close => Segment::Close,
            });
        }
        visible_if(segments.len() > start, range_from(start, segments))
    }

    fn add_text(&mut self, text: &str) -> Result<Range<u32>, SkipReason> {
        let start = self.layer.text.len();
        self.layer.text.push_str(text);
        visible_if(!text.is_empty(), range_from(start, self.layer.text.as_bytes()))
    }
}
