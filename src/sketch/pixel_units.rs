//! Measures the shapes of a frame for the lint that notices a sketch written in pixels without a `resolution`.

use glam::{DVec2, dvec2};

use super::{Script, Sketch};
use crate::check::lints::pixel_units::{self, MeasuredShape, ShapeBounds, Silhouette};
use crate::diagnostic::Diagnostic;
use crate::frame::{Brush, Frame, Geometry, Layer, Shape};
use crate::render::TransformChain;
use crate::tessellate::bounds;
use crate::tessellate::outline::{middle, outline};
use crate::vm::{ImageEnv, KernelEvaluator};

impl Sketch {
    /// Warns if the frame that was just stepped looks written in pixels, though the script sets no `resolution`. Each
    /// version of the script is checked once.
    pub fn check_units(&mut self, frame: &Frame) -> Option<Diagnostic> {
        // In a later frame of a moving sketch, the shapes may simply have left the canvas.
        let is_telling = frame.picture.first || self.script.is_still();
        if self.has_checked_units || !is_telling || self.vm.world.settings.resolution.is_some() {
            return None;
        }
        self.has_checked_units = true;
        pixel_units_warning(frame, &self.script)
    }
}

fn pixel_units_warning(frame: &Frame, script: &Script) -> Option<Diagnostic> {
    let mut evaluator = KernelEvaluator::default();
    let shapes = frame.picture.layers.iter().flat_map(|layer| layer.shapes.iter().map(move |shape| (layer, shape)));
    let shapes = shapes.filter(|(_, shape)| !matches!(shape.geometry, Geometry::Backdrop));
    let problem = pixel_units::check(shapes.map(|(layer, shape)| measure(frame, layer, shape, &mut evaluator)))?;
    Some(Diagnostic::new(problem, script.sources()))
}

/// Gives `None` for a warped shape and for a `gpu` loop, which have no simple bounds.
fn measure(frame: &Frame, layer: &Layer, shape: &Shape, evaluator: &mut KernelEvaluator) -> Option<MeasuredShape> {
    let silhouette = match shape.geometry {
        Geometry::Circle { .. } | Geometry::Ellipse { .. } | Geometry::Rect { .. } => Silhouette::Solid,
        Geometry::Text { .. } => Silhouette::Text,
        Geometry::Line { .. }
        | Geometry::Point(_)
        | Geometry::Polygon(_)
        | Geometry::Polyline(_)
        | Geometry::Path { .. }
        | Geometry::Triangle(_)
        | Geometry::Arc { .. }
        | Geometry::Backdrop => Silhouette::Irregular,
        Geometry::GpuLoop { .. } => return None,
    };
    let placement =
        TransformChain::new(evaluator, &frame.picture.script.transform_kernel, layer, shape, &ImageEnv::default());
    if placement.is_warped() {
        return None;
    }
    let affine = placement.affine();
    let (center, half_size) = local_bounds(layer, shape);
    let canvas_center = frame.picture.canvas.to_script(shape.origin, frame.picture.canvas.size() / 2.0);
    let bounds = ShapeBounds {
        center: affine.transform_point2(center) - canvas_center,
        half_extent: affine.matrix2.abs() * half_size,
        sides: 2.0 * half_size * dvec2(affine.x_axis.length(), affine.y_axis.length()),
    };
    let alpha = match shape.brush {
        Brush::Color([.., alpha]) => Some(alpha),
        Brush::Kernel(_) => None,
    };
    Some(MeasuredShape { span: shape.span, silhouette, bounds, alpha })
}

/// The centre and half the size of a box around a shape, before its transforms.
fn local_bounds(layer: &Layer, shape: &Shape) -> (DVec2, DVec2) {
    if let Geometry::Text { size, layout, .. } = shape.geometry {
        return (middle(layer, shape), dvec2(layer.text(layout).size.x / 2.0, 1.0) * f64::from(size));
    }
    let (low, high) = bounds(&outline(layer, shape));
    (low.as_dvec2().midpoint(high.as_dvec2()), (high.as_dvec2() - low.as_dvec2()) / 2.0)
}
