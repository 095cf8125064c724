//! Notices a sketch that is written in pixels, and lacks the `resolution` that would make them its units.

use glam::{DVec2, dvec2};

use crate::diagnostic::{Code, Diagnostic, Problem};
use crate::frame::{Brush, Canvas, Frame, Geometry, Layer, Shape};
use crate::render::placement::Placement;
use crate::sketch::Script;
use crate::tessellate::bounds;
use crate::tessellate::outline::{middle, outline};
use crate::vm::Evaluator;

/// A length that is small in pixels, and vast on a canvas that is 2 across.
const FAR: f64 = 10.0;

enum Sign {
    /// It lies far off the canvas, or floods it with one colour.
    InPixels,
    /// It covers the canvas with a paint or a tint, as a sketch in any units might.
    Wash,
    /// It may well be where it was meant to be.
    Plausible,
}

/// The warning, if this frame, which should be a sketch's first, is blank or flooded for want of `resolution`.
pub fn pixel_warning(frame: &Frame, script: &Script) -> Option<Diagnostic> {
    if frame.canvas != Canvas::default() {
        return None;
    }
    let (mut evaluator, mut culprit) = (Evaluator::default(), None);
    for (layer, shape) in frame.layers.iter().flat_map(|layer| layer.shapes.iter().map(move |shape| (layer, shape))) {
        match sign(frame, layer, shape, &mut evaluator) {
            Sign::InPixels => culprit = culprit.or(Some(shape.span)),
            Sign::Wash => {}
            Sign::Plausible => return None,
        }
    }
    let span = culprit?;
    let problem =
        Problem::new(Code::PixelUnits, span, "every shape reaches far beyond the canvas, which is 2 units across")
            .label("this looks as if it is in pixels")
            .help("to draw in pixels, add `import coords { resolution }` and `resolution(800, 600)`");
    Some(Diagnostic::new(problem, script.sources()))
}

fn sign(frame: &Frame, layer: &Layer, shape: &Shape, evaluator: &mut Evaluator) -> Sign {
    let placement = Placement::new(evaluator, &frame.transform_kernel, layer, shape, &|_| [0.0; 4]);
    if placement.is_warped() || matches!(shape.geometry, Geometry::GpuLoop { .. }) {
        return Sign::Plausible;
    }
    let (affine, (center, half)) = (placement.affine(), own_box(layer, shape));
    // From here on the canvas runs from -1 to 1, whatever its origin.
    let canvas_center = frame.canvas.to_script(shape.origin, frame.canvas.size() / 2.0);
    let distance = (affine.transform_point2(center) - canvas_center).abs();
    let reach = affine.matrix2.abs() * half;
    let sides = 2.0 * half * dvec2(affine.x_axis.length(), affine.y_axis.length());

    let is_far_off = (distance - reach).max_element() > 1.0 && (distance + reach).max_element() >= FAR;
    let is_solid = matches!(shape.geometry, Geometry::Circle { .. } | Geometry::Ellipse { .. } | Geometry::Rect { .. });
    let floods = is_solid && sides.min_element() >= FAR && (reach - distance).min_element() >= 1.0;
    let is_giant_text = matches!(shape.geometry, Geometry::Text { .. }) && sides.y >= 2.0 * FAR;
    match shape.brush {
        _ if is_far_off || is_giant_text => Sign::InPixels,
        _ if !floods => Sign::Plausible,
        Brush::Color([.., alpha]) if alpha > 0.5 => Sign::InPixels,
        _ => Sign::Wash,
    }
}

/// The centre and half the size of a box around a shape, before its transforms.
fn own_box(layer: &Layer, shape: &Shape) -> (DVec2, DVec2) {
    if let Geometry::Text { position, size, .. } = shape.geometry {
        let center = middle(layer, shape);
        return (center, (center - position.as_dvec2()).abs().with_y(size.into()));
    }
    let (low, high) = bounds(&outline(layer, shape));
    (low.as_dvec2().midpoint(high.as_dvec2()), (high.as_dvec2() - low.as_dvec2()) / 2.0)
}
