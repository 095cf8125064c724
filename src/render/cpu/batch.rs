//! Cuts a frame into batches of shapes, so that threads share the work and memory stays bounded.

use std::borrow::Cow;
use std::ops::Range;

use super::scene::Scene;
use crate::frame::{Brush, Geometry, Layer, Shape, TransformOp};
use crate::vm::Evaluator;

/// The weight of one batch. A circle, rect or line weighs 1.
const BATCH_WEIGHT: usize = 2048;
/// A warp multiplies the weight of its shape by this.
const WARP_WEIGHT: usize = 512;

/// Shapes that follow one another in paint order.
pub enum Batch<'a> {
    Shapes(&'a Layer, Range<usize>),
    /// Some iterations of a `gpu` loop.
    Iterations(&'a Layer, &'a Shape, Range<u32>),
}

impl<'a> Batch<'a> {
    /// The batch as ordinary shapes.
    pub fn expand(&self, scene: Scene, evaluator: &mut Evaluator) -> (Cow<'a, Layer>, Range<usize>) {
        match *self {
            Batch::Shapes(layer, ref shapes) => (Cow::Borrowed(layer), shapes.clone()),
            Batch::Iterations(layer, instances, ref iterations) => {
                let layer = evaluator.expand(layer, instances, iterations.clone(), &scene.previous(instances.origin));
                let shapes = 0..layer.shapes.len();
                (Cow::Owned(layer), shapes)
            }
        }
    }
}

pub fn batches(layer: &Layer) -> impl Iterator<Item = Batch<'_>> {
    let (mut next_shape, mut next_iteration) = (0, 0);
    std::iter::from_fn(move || {
        let shape = layer.shapes.get(next_shape)?;
        if let (&Geometry::GpuLoop { count }, Brush::Kernel(invocation)) = (&shape.geometry, shape.brush) {
            let kernel = layer.kernel_of(&layer.invocations[invocation as usize]);
            let each = kernel.max_shapes.max(1) as usize * if kernel.warps.is_empty() { 1 } else { WARP_WEIGHT };
            let iterations = next_iteration..count.min(next_iteration + BATCH_WEIGHT.div_ceil(each) as u32);
            (next_shape, next_iteration) =
                if iterations.end == count { (next_shape + 1, 0) } else { (next_shape, iterations.end) };
            return Some(Batch::Iterations(layer, shape, iterations));
        }
        let (first, mut total) = (next_shape, 0);
        while total < BATCH_WEIGHT
            && let Some(shape) = layer.shapes.get(next_shape)
            && (next_shape == first || !matches!(shape.geometry, Geometry::GpuLoop { .. }))
        {
            total += weight(layer, shape);
            next_shape += 1;
        }
        Some(Batch::Shapes(layer, first..next_shape))
    })
}

/// About how much memory a shape takes once it is ready to draw.
fn weight(layer: &Layer, shape: &Shape) -> usize {
    let pieces = match &shape.geometry {
        Geometry::Polygon(points) | Geometry::Polyline(points) => points.len() / 2,
        Geometry::Path { segments: parts, .. } | Geometry::Text { content: parts, .. } => {
            parts.len().min(BATCH_WEIGHT) * 8
        }
        Geometry::Ellipse { .. } => 8,
        _ => 1,
    };
    let warped = layer.transforms_of(shape).iter().any(|step| matches!(step, TransformOp::Warp(_)));
    pieces.clamp(1, BATCH_WEIGHT) * if warped { WARP_WEIGHT } else { 1 }
}
