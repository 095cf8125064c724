//! Counts the faint coats and the changes of blend in a frame, which decide what it has to be drawn into.
//!
//! A coat is what one shape puts on a pixel. Its strength is its alpha times its coverage, and for added light also
//! times its dimmest channel that is lit. An 8-bit picture rounds after each coat, and coats of strength `s` can pile
//! up `1 / s` of those errors: normal coats because each keeps `1 - s` of the error so far, and added ones because so
//! many saturate the channel. So 8 bits will do if all the coats but a few are strong.

use glam::{DMat2, DVec2};
use rustc_hash::FxHashMap;

use super::constants::{ALPHA, KernelConstants, KnownEmit, TRANSFORM_SCALE};
use super::{LocalToPixels, PassContext};
use crate::frame::{Background, BlendMode, Brush, Geometry, Invocation, Layer, Segment, Shape, TransformOp, indexes};
use crate::ir::FuncId;
use crate::tessellate::outline::middle;
use crate::types::{InstancedShape, Type};
use crate::vm::KernelEvaluator;

/// A coat of less strength than this is faint.
const MIN_STRENGTH: f64 = 0.25;
/// A frame with more faint shapes than this is not drawn in 8 bits.
const MAX_FAINT_SHAPES: u64 = 4;
/// How many invocations of a layer's paints are analysed with their own inputs. The rest are assumed to be faint.
const MAX_ANALYSED_PAINTS: usize = 256;
/// About how wide the stems of the font are, at size 1.
const STEM_WIDTH: f64 = 0.08;

/// A summary of shapes in paint order.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coats {
    /// How many shapes may be faint. Counting stops once there are too many.
    faint_shapes: u64,
    /// How often a shape may have another blend than the one before it.
    pub blend_changes: u64,
    /// Some shape may be additive.
    pub adds_light: bool,
    /// A shape with another blend may come after an additive one.
    pub covers_light: bool,
    /// Some shape may have a blend that is not [linear](BlendMode::is_linear).
    pub needs_ground: bool,
    /// Some shape may have `blend: erase`, after which no ground is opaque.
    pub erases: bool,
    /// The blends of the first shape and of the last.
    ends: Option<(BlendMode, BlendMode)>,
}

impl Coats {
    pub fn of_layer(context: PassContext, layer: &Layer, evaluator: &mut KernelEvaluator) -> Coats {
        let mut gauge = StrengthGauge::new(context, layer, evaluator);
        let mut coats = Coats::default();
        for shape in &layer.shapes {
            if let (&Geometry::GpuLoop { count }, Brush::Kernel(invocation)) = (&shape.geometry, shape.brush) {
                coats = coats.then(gauge.loop_coats(invocation, count));
                continue;
            }
            let is_faint = !coats.needs_floats() && gauge.is_faint(shape);
            coats = coats.then(Coats { faint_shapes: is_faint.into(), ..Coats::of_blend(shape.blend) });
        }
        coats
    }

    fn of_blend(blend: BlendMode) -> Coats {
        Coats {
            adds_light: blend == BlendMode::Add,
            needs_ground: !blend.is_linear(),
            erases: blend == BlendMode::Erase,
            ends: Some((blend, blend)),
            ..Coats::default()
        }
    }

    /// These shapes, and then some later ones.
    #[inline]
    pub fn then(self, later: Coats) -> Coats {
        let (Some((first, before)), Some((after, last))) = (self.ends, later.ends) else {
            return if self.ends.is_some() { self } else { later };
        };
        Coats {
            faint_shapes: self.faint_shapes + later.faint_shapes,
            blend_changes: self.blend_changes + later.blend_changes + u64::from(before != after),
            adds_light: self.adds_light || later.adds_light,
            covers_light: self.covers_light || later.covers_light || (self.adds_light && after != BlendMode::Add),
            needs_ground: self.needs_ground || later.needs_ground,
            erases: self.erases || later.erases,
            ends: Some((first, last)),
        }
    }

    /// Whether rounding to 8 bits after each shape could show.
    pub fn needs_floats(self) -> bool {
        self.faint_shapes > MAX_FAINT_SHAPES
    }
}

/// What is known of the blends of the shapes that a `gpu` loop pushes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LoopBlend {
    Same(BlendMode),
    /// Each is `normal` or `add`.
    Linear,
    /// They may differ in ways that no draw call can follow, so the loop has to run on the CPU.
    Any,
}

impl LoopBlend {
    pub fn of(context: PassContext, layer: &Layer, invocation: &Invocation) -> LoopBlend {
        let constants = KernelConstants::new(layer.kernel_of(invocation), layer.values(&invocation.inputs));
        LoopBlend::of_emits(context, &constants.emits)
    }

    fn of_emits(context: PassContext, emits: &[KnownEmit]) -> LoopBlend {
        let slots = || emits.iter().flat_map(|emit| &emit.blend_modes).copied();
        let first = slots().next().unwrap_or_default();
        let is_linear = |slot: f64| {
            if slot.is_nan() {
                !context.pass.script.has_nonlinear_blends
            } else {
                BlendMode::from_slot(slot).is_linear()
            }
        };
        if slots().all(|slot| slot == first) {
            LoopBlend::Same(BlendMode::from_slot(first))
        } else if slots().all(is_linear) {
            LoopBlend::Linear
        } else {
            LoopBlend::Any
        }
    }
}

/// Whether a background is known to be opaque everywhere.
pub fn is_opaque(background: &Background) -> bool {
    match background {
        Background::Color([.., alpha]) => *alpha >= 1.0,
        Background::Paint(layer) => layer.invocations.iter().all(|paint| {
            let constants = KernelConstants::new(layer.kernel_of(paint), layer.values(&paint.inputs));
            constants.result(paint.function).slot(ALPHA) >= 1.0
        }),
    }
}

/// Whether a straight colour at some coverage is a faint coat. A NaN stands for a number that is unknown, and a coat of
/// no strength changes nothing.
#[inline]
fn is_faint(color: [f64; 4], blend: BlendMode, coverage: f64) -> bool {
    let [r, g, b, alpha] = color.map(|channel| channel.clamp(0.0, 1.0));
    let is_weak = |strength: f64| strength.is_nan() || (strength > 0.0 && strength < MIN_STRENGTH);
    match blend {
        BlendMode::Normal | BlendMode::Erase => is_weak(alpha * coverage),
        BlendMode::Add | BlendMode::Screen => [r, g, b].into_iter().any(|channel| is_weak(channel * alpha * coverage)),
        BlendMode::Multiply => [r, g, b].into_iter().any(|channel| is_weak((1.0 - channel) * alpha * coverage)),
    }
}

/// About the most of a pixel that a fill with these sides in pixels covers. It keeps a NaN.
#[inline]
fn fill_coverage(sides: DVec2) -> f64 {
    sides.x.abs().clamp(0.0, 1.0) * sides.y.abs().clamp(0.0, 1.0)
}

/// Finds how strong the shapes of one layer are.
struct StrengthGauge<'a> {
    context: PassContext<'a>,
    layer: &'a Layer,
    evaluator: &'a mut KernelEvaluator,
    pixels_per_unit: f64,
    /// For each function of the transform kernel, the scale that it gives whatever its arguments are, or NaN.
    transform_scales: Vec<f64>,
    /// What each paint gives whatever its inputs are, by its index among the layer's kernels.
    kernel_colors: FxHashMap<u32, [f64; 4]>,
    /// What some invocations of paints give.
    paint_colors: FxHashMap<u32, [f64; 4]>,
}

impl<'a> StrengthGauge<'a> {
    fn new(context: PassContext<'a>, layer: &'a Layer, evaluator: &'a mut KernelEvaluator) -> Self {
        let mut transform_scales = Vec::new();
        if !layer.transforms.is_empty() {
            let kernel = &context.pass.script.transform_kernel;
            let constants = KernelConstants::new(kernel, &[]);
            for (function, id) in kernel.program.functions.iter().zip(0..) {
                let scale = constants.result(FuncId(id)).slot(TRANSFORM_SCALE);
                transform_scales.push(if function.result == Type::Transform { scale } else { f64::NAN });
            }
        }
        StrengthGauge {
            context,
            layer,
            evaluator,
            pixels_per_unit: context.scale * context.pass.canvas.unit,
            transform_scales,
            kernel_colors: FxHashMap::default(),
            paint_colors: FxHashMap::default(),
        }
    }

    #[inline]
    fn is_faint(&mut self, shape: &Shape) -> bool {
        let coverage = self.coverage(shape);
        match shape.brush {
            Brush::Color(color) => is_faint(color.map(f64::from), shape.blend, coverage),
            Brush::Kernel(invocation) => self.is_faint_paint(invocation, shape.blend, coverage),
        }
    }

    fn is_faint_paint(&mut self, invocation: u32, blend: BlendMode, coverage: f64) -> bool {
        let paint = &self.layer.invocations[invocation as usize];
        let color = |inputs| KernelConstants::new(self.layer.kernel_of(paint), inputs).result(paint.function).slots();
        if !is_faint(*self.kernel_colors.entry(paint.kernel).or_insert_with(|| color(&[])), blend, coverage) {
            return false;
        }
        let with_inputs = || color(self.layer.values(&paint.inputs));
        self.paint_colors.len() >= MAX_ANALYSED_PAINTS
            || is_faint(*self.paint_colors.entry(invocation).or_insert_with(with_inputs), blend, coverage)
    }

    /// About the most of a pixel that a shape covers.
    #[inline]
    fn coverage(&mut self, shape: &Shape) -> f64 {
        if let Some(width) = shape.stroke {
            let is_dot = matches!(shape.geometry, Geometry::Point(_))
                || matches!(shape.geometry, Geometry::Line { from, to } if from == to);
            return self.stroke_coverage(width.into(), is_dot);
        }
        let sides = fill_sides(self.layer, shape);
        let mut scale = self.pixels_per_unit;
        for op in self.layer.transforms_of(shape) {
            scale *= match op {
                TransformOp::Affine { function, .. } => {
                    self.layer.similarity_scale(op).unwrap_or(self.transform_scales[function.index()])
                }
                TransformOp::Warp(_) => f64::NAN,
            };
        }
        fill_coverage(if scale.is_nan() { self.transformed_sides(shape, sides) } else { sides * scale })
    }

    fn stroke_coverage(&self, width: f64, is_dot: bool) -> f64 {
        let width = width * self.context.scale;
        fill_coverage(DVec2::new(width, if is_dot { width } else { 1.0 }))
    }

    /// The length and the thickness in pixels of a box at the middle of a shape, after its transform ops.
    fn transformed_sides(&mut self, shape: &Shape, sides: DVec2) -> DVec2 {
        let to_pixels = LocalToPixels::new(self.context, self.layer, shape, self.evaluator);
        let [across, down] = [DVec2::X * sides, DVec2::Y * sides].map(|side| match to_pixels.affine() {
            Some(affine) => affine.transform_vector2(side),
            None => {
                // The step is short, since a warp may bring the two ends of a side together.
                const STEP: f64 = 1.0 / 64.0;
                let start = middle(self.layer, shape) + sides / 4.0;
                (to_pixels.apply(start + side * STEP, self.evaluator) - to_pixels.apply(start, self.evaluator)) / STEP
            }
        });
        let length = across.length().max(down.length()).max(f64::MIN_POSITIVE);
        DVec2::new(length, DMat2::from_cols(across, down).determinant() / length)
    }

    fn loop_coats(&self, invocation: u32, trip_count: u32) -> Coats {
        let invocation = &self.layer.invocations[invocation as usize];
        let kernel = self.layer.kernel_of(invocation);
        let shapes = u64::from(trip_count) * u64::from(kernel.max_shapes);
        if shapes == 0 {
            return Coats::default();
        }
        let emits = KernelConstants::new(kernel, self.layer.values(&invocation.inputs)).emits;
        let is_faint = |emit: &KnownEmit| emit.render_modes.iter().any(|&mode| self.is_faint_emit(emit, mode));
        let faint_shapes = if emits.iter().any(is_faint) { shapes } else { 0 };
        let both = Coats::of_blend(BlendMode::Normal).then(Coats::of_blend(BlendMode::Add));
        let linear = Coats { blend_changes: shapes, covers_light: true, ..both };
        let coats = match LoopBlend::of_emits(self.context, &emits) {
            LoopBlend::Same(blend) => Coats::of_blend(blend),
            LoopBlend::Linear => linear,
            LoopBlend::Any => Coats { needs_ground: true, erases: true, ..linear },
        };
        Coats { faint_shapes, ..coats }
    }

    fn is_faint_emit(&self, emit: &KnownEmit, render_mode: f64) -> bool {
        let sides = DVec2::from(emit.extent) * emit.scale * self.pixels_per_unit;
        let is_filled = render_mode < 0.0;
        let coverage = match emit.kind {
            InstancedShape::Circle | InstancedShape::Ellipse if is_filled => fill_coverage(sides * DISC_SIDE),
            InstancedShape::Rect if is_filled => fill_coverage(sides),
            // The extent does not say how thin these are.
            InstancedShape::Arc | InstancedShape::Triangle if is_filled => f64::NAN,
            InstancedShape::Circle
            | InstancedShape::Ellipse
            | InstancedShape::Arc
            | InstancedShape::Rect
            | InstancedShape::Triangle
            | InstancedShape::Line
            | InstancedShape::Point => {
                let width = if is_filled { 1.0 } else { render_mode };
                self.stroke_coverage(width, emit.kind == InstancedShape::Point)
            }
        };
        // An unknown blend counts as additive, which is never stronger than a normal one.
        let blend = |slot: f64| if slot.is_nan() { BlendMode::Add } else { BlendMode::from_slot(slot) };
        emit.blend_modes.iter().any(|&slot| is_faint(emit.color, blend(slot), coverage))
    }
}

/// The side of a square with the area of the unit disc, which is the root of pi.
const DISC_SIDE: f64 = 2.0 / std::f64::consts::FRAC_2_SQRT_PI;

/// The sides of a box that is about as long and as thick as a filled shape, in its own units.
#[inline]
fn fill_sides(layer: &Layer, shape: &Shape) -> DVec2 {
    match &shape.geometry {
        Geometry::Circle { radius, .. } => DVec2::splat(f64::from(*radius) * DISC_SIDE),
        Geometry::Ellipse { radii, .. } => DVec2::from(*radii) * DISC_SIDE,
        Geometry::Rect { size, .. } => DVec2::from(*size),
        Geometry::Text { size, .. } => DVec2::splat(f64::from(*size) * STEM_WIDTH),
        Geometry::Arc { radius, sweep, .. } => DVec2::new(1.0, f64::from(*sweep).min(1.0)) * f64::from(*radius),
        Geometry::Triangle(points) | Geometry::Polygon(points) | Geometry::Polyline(points) => {
            polygon_sides(layer.points[indexes(points)].iter().map(|&point| point.into()))
        }
        Geometry::Path { start, segments } => {
            let controls = layer.segments[indexes(segments)]
                .iter()
                .flat_map(|&segment| segment.points().chain((segment == Segment::Close).then_some(*start)));
            polygon_sides(controls.chain([*start]).map(DVec2::from))
        }
        Geometry::Line { .. } | Geometry::Point(_) | Geometry::Backdrop | Geometry::GpuLoop { .. } => DVec2::INFINITY,
    }
}

/// The sides of a square that is as thick as a polygon, which is taken to be twice its area over its perimeter.
fn polygon_sides(mut points: impl Iterator<Item = DVec2>) -> DVec2 {
    let first = points.next().unwrap_or_default();
    let (mut last, mut double_area, mut perimeter) = (first, 0.0, 0.0);
    for point in points.chain([first]) {
        double_area += (last - first).perp_dot(point - first);
        perimeter += last.distance(point);
        last = point;
    }
    // The lobes of a polygon that crosses itself may cancel, and then it must count as thin and not as empty.
    DVec2::splat((double_area.abs() / perimeter).max(f64::EPSILON))
}
