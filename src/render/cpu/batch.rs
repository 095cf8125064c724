//! Cuts a frame into batches of shapes, so that threads share the work and memory stays bounded.

use std::borrow::Cow;
use std::ops::Range;

use crate::frame::{Brush, Geometry, Layer, Shape};
use crate::render::common::{PassContext, is_warped};
use crate::vm::KernelEvaluator;

/// A batch ends when its shapes weigh this much. A circle, rect or line weighs 1.
const MAX_BATCH_WEIGHT: usize = 2048;
/// A warp or a dash pattern multiplies the weight of its shape by this.
const WARP_WEIGHT: usize = 512;

/// Shapes that follow one another in paint order.
pub enum ShapeBatch<'a> {
    Shapes(&'a Layer, Range<usize>),
    /// Some iterations of a `gpu` loop.
    Iterations(&'a Layer, &'a Shape, Range<u32>),
}

impl<'a> ShapeBatch<'a> {
    /// Returns the batch as a range of a layer's shapes. For a `gpu` loop it runs the iterations into a new layer.
    pub fn expand(&self, context: PassContext, evaluator: &mut KernelEvaluator) -> (Cow<'a, Layer>, Range<usize>) {
        match *self {
            ShapeBatch::Shapes(layer, ref shapes) => (Cow::Borrowed(layer), shapes.clone()),
            ShapeBatch::Iterations(layer, gpu_loop, ref iterations) => {
                let layer =
                    evaluator.expand_gpu_loop(layer, gpu_loop, iterations.clone(), &context.image_env(gpu_loop.origin));
                let shapes = 0..layer.shapes.len();
                (Cow::Owned(layer), shapes)
            }
        }
    }
}

/// The batches of a layer, in paint order. A `gpu` loop never shares a batch with other shapes.
pub fn batches(layer: &Layer) -> impl Iterator<Item = ShapeBatch<'_>> {
    let mut next_shape = 0;
    let mut next_iteration = 0;
    std::iter::from_fn(move || {
        let shape = layer.shapes.get(next_shape)?;
        if let (&Geometry::GpuLoop { count }, Brush::Kernel(invocation)) = (&shape.geometry, shape.brush) {
            let kernel = layer.kernel_of(&layer.invocations[invocation as usize]);
            let shape_weight = if kernel.has_tessellated_shapes() { WARP_WEIGHT } else { 1 };
            let iteration_weight = kernel.max_shapes.max(1) as usize * shape_weight;
            let iterations =
                next_iteration..count.min(next_iteration + MAX_BATCH_WEIGHT.div_ceil(iteration_weight) as u32);
            if iterations.end == count {
                next_shape += 1;
                next_iteration = 0;
            } else {
                next_iteration = iterations.end;
            }
            return Some(ShapeBatch::Iterations(layer, shape, iterations));
        }
        let first = next_shape;
        let mut total = 0;
        while total < MAX_BATCH_WEIGHT
            && let Some(shape) = layer.shapes.get(next_shape)
            && (next_shape == first || !matches!(shape.geometry, Geometry::GpuLoop { .. }))
        {
            total += weight(layer, shape);
            next_shape += 1;
        }
        Some(ShapeBatch::Shapes(layer, first..next_shape))
    })
}

/// About how much memory a shape takes once it is ready to draw.
fn weight(layer: &Layer, shape: &Shape) -> usize {
    let parts = match &shape.geometry {
        Geometry::Polygon(points) | Geometry::Polyline(points) | Geometry::Triangle(points) => points.len() / 2,
        Geometry::Path { segments, .. } => segments.len().min(MAX_BATCH_WEIGHT) * 8,
        Geometry::Text { layout, .. } => layer.text(*layout).glyph_count().min(MAX_BATCH_WEIGHT) * 8,
        Geometry::Rect { radius: 0.0, .. } => 1,
        Geometry::Ellipse { .. } | Geometry::Arc { .. } | Geometry::Rect { .. } => 8,
        Geometry::Circle { .. }
        | Geometry::Line { .. }
        | Geometry::Point(_)
        | Geometry::Backdrop
        | Geometry::GpuLoop { .. } => 1,
    };
    let is_dashed = layer.style_of(shape).is_some_and(|style| style.dash.is_some());
    parts.clamp(1, MAX_BATCH_WEIGHT) * if is_warped(layer, shape) || is_dashed { WARP_WEIGHT } else { 1 }
}
