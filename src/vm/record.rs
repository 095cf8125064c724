//! Records the shapes that a script pushes, as a [`Layer`] of the display list.
//!
//! A shape is recorded in parts: first its transform ops and the invocations of its kernels, then the shape itself,
//! which refers to those by index. A shape that would draw nothing is dropped here, so no renderer meets one.
//!
//! [`Recorder::try_push_simple`] is the hot path, which the fast loop calls. The rest serves [`draw`](super::draw).

use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine2, DMat3, DVec2};
use rustc_hash::FxHashSet;

use super::bytecode::{DrawSite, GpuArgument, GpuCall, SiteTransform};
use super::encode::{ListVersions, PooledLists};
use super::faults::NotedFault;
use super::geometry::{self, SkipReason, defining_points};
use super::rebase::Rebaser;
use crate::builtins::{Settings, remainder};
use crate::diagnostic::{Code, Problem};
use crate::frame::{
    BlendMode, Brush, Canvas, DeferredFault, Geometry, Invocation, Layer, Origin, Shape, TransformOp, indexes,
};
use crate::heap::Heap;
use crate::ir::transform_split::GIVEN_MATRIX;
use crate::ir::{FuncId, Kernel};
use crate::source::Span;
use crate::types::{DEGREES_IN_TURN, SDF, ShapeValue};

#[derive(Default)]
pub struct Recorder {
    pub(super) layer: Layer,
    pub(super) pooled_lists: PooledLists,
    pub(super) list_versions: ListVersions,
    /// The shapes that were pushed to this layer, counting those that were dropped.
    push_count: usize,
    /// Where the layer's values hold the latest matrix of the `with` blocks, for the next shape to share.
    placement: Range<u32>,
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

/// What the body of a shape or its edge is drawn with.
struct Coat {
    color: [f64; 4],
    /// Indexes the invocations, and replaces the colour.
    paint: Option<u32>,
    render_mode: f64,
}

/// The indexes from `start` to the end of a buffer.
pub(super) fn range_from<T>(start: usize, buffer: &[T]) -> Range<u32> {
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

    pub(super) fn warn(&mut self, problem: Problem) {
        self.warnings.push(problem);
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
        if !site.is_simple || shape.refers_to_heap() || !settings.placement.warps.is_empty() {
            return false;
        }
        let first_transform = self.layer.transforms.len();
        for transform in &site.transforms {
            if let SiteTransform::Affine(call) = transform {
                self.add_affine(call.function, &call.args, registers);
            }
        }
        self.add_placement(&settings.placement.matrix);
        self.push_shape(shape, [None; 2], first_transform, None, settings, site.span);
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

    /// Adds a transform op for the product of some `with` blocks, unless it does nothing.
    #[inline]
    pub(super) fn add_placement(&mut self, matrix: &DAffine2) {
        if *matrix == DAffine2::IDENTITY {
            return;
        }
        let (values, elements) = (&mut self.layer.values, DMat3::from(*matrix).to_cols_array());
        if values.get(indexes(&self.placement)) != Some(&elements) {
            let start = values.len();
            values.extend_from_slice(&elements);
            self.placement = range_from(start, values);
        }
        self.layer.transforms.push(TransformOp::Affine { function: GIVEN_MATRIX, args: self.placement.clone() });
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

    /// Pushes a shape that has no place of its own: a backdrop or a `gpu` loop.
    pub(super) fn push_whole_canvas(&mut self, geometry: Geometry, brush: Brush, settings: &Settings, span: Span) {
        self.layer.shapes.push(Shape {
            geometry,
            brush,
            style: None,
            stroke: None,
            is_sdf: false,
            blend: BlendMode::Normal,
            origin: current_origin(settings),
            transforms: 0..0,
            span,
        });
    }

    /// Pushes a shape whose transform ops have been added from `first_transform` on: its body, and then its edge if it
    /// has one. `paints` are theirs, and index the invocations.
    #[inline]
    pub(super) fn push_shape(
        &mut self,
        shape: &ShapeValue,
        mut paints: [Option<u32>; 2],
        first_transform: usize,
        heap: Option<&Heap>,
        settings: &Settings,
        span: Span,
    ) {
        self.push_count += 1;
        let mut base = DVec2::ZERO;
        if self.layer.transforms.len() > first_transform
            && let Some(rebaser) = &mut self.rebaser
            && rebaser.is_needed(&self.layer, first_transform, shape.position.into(), settings)
        {
            base = rebaser.rebase(&mut self.layer, first_transform, &mut defining_points(shape, heap), settings);
            paints = paints.map(|paint| paint.map(|paint| self.add_rebased_paint(paint, base)));
        }
        let geometry = match self.finite_geometry(shape, base, first_transform, heap) {
            Ok(geometry) => geometry,
            Err(reason) => return self.skip_shape(reason, first_transform, span),
        };
        let transforms = range_from(first_transform, &self.layer.transforms);
        let shapes_before = self.layer.shapes.len();
        let body = Coat { color: shape.color, paint: paints[0], render_mode: shape.render_mode };
        self.push_coat(shape, body, &geometry, &transforms, settings, span);
        if shape.edge_width > 0.0 {
            let edge = Coat { color: shape.edge_color, paint: paints[1], render_mode: shape.edge_width };
            self.push_coat(shape, edge, &geometry, &transforms, settings, span);
        } else if shape.render_mode < 0.0
            && !shape.kind().info().is_open
            && geometry::is_flat_path(&self.layer, &geometry)
        {
            self.warn_of_flat_path(span);
        }
        if self.layer.shapes.len() == shapes_before {
            self.skip_shape(SkipReason::Invisible, first_transform, span);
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

    #[cold]
    fn warn_of_flat_path(&mut self, span: Span) {
        if self.warned_sites.insert(span) {
            let problem = Problem::new(Code::FlatPath, span, "this path is filled, but has no area");
            self.warnings.push(problem.help("to draw it as a line, give it `stroke:` in place of `color:`"));
        }
    }

    #[inline]
    fn finite_geometry(
        &mut self,
        shape: &ShapeValue,
        base: DVec2,
        first_transform: usize,
        heap: Option<&Heap>,
    ) -> Result<Geometry, SkipReason> {
        let geometry = geometry::convert(&mut self.layer, shape, base, heap)?;
        let is_finite = |value: &f64| (*value as f32).is_finite();
        let has_finite_args = |transform: &TransformOp| match transform {
            TransformOp::Affine { args, .. } => self.layer.values(args).iter().all(is_finite),
            TransformOp::Warp(_) => true,
        };
        let has_finite_widths = is_finite(&shape.render_mode) && is_finite(&shape.edge_width);
        if has_finite_widths && self.layer.transforms[first_transform..].iter().all(has_finite_args) {
            Ok(geometry)
        } else {
            Err(SkipReason::NotFinite)
        }
    }

    /// Adds the body or the edge of a shape to the display list, unless it would draw nothing.
    #[inline]
    fn push_coat(
        &mut self,
        shape: &ShapeValue,
        Coat { color, paint, render_mode }: Coat,
        geometry: &Geometry,
        transforms: &Range<u32>,
        settings: &Settings,
        span: Span,
    ) {
        let stroke = match render_mode as f32 {
            0.0 => return,
            width if width > 0.0 => Some(width),
            _ if geometry::has_no_size(geometry) => return,
            // A negative mode is a fill. A shape with no inside is stroked instead.
            _ => shape.kind().info().is_open.then_some(1.0),
        };
        let Some(brush) = paint.map(Brush::Kernel).or_else(|| drawn_color(color).map(Brush::Color)) else { return };
        let styles = &mut self.layer.styles;
        let style = stroke.and_then(|_| geometry::stroke_style(shape)).and_then(|style| {
            if styles.last() != Some(&style) {
                styles.push(style);
            }
            NonZeroU32::new(styles.len() as u32)
        });
        self.layer.shapes.push(Shape {
            geometry: geometry.clone(),
            brush,
            stroke,
            style,
            is_sdf: stroke.is_none() && render_mode == SDF,
            blend: shape.blend_mode(),
            origin: current_origin(settings),
            transforms: transforms.clone(),
            span,
        });
    }
}
