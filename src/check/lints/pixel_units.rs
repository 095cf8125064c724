//! Notices a sketch that is written in pixels, but lacks the `resolution` that would make pixels its units.
//!
//! The default canvas runs from -1 to 1, so such a sketch comes out blank or flooded with one colour. Unlike the other
//! lints, this one needs values: whoever runs the sketch measures the shapes of its first frame and passes them in.

use glam::DVec2;

use crate::diagnostic::{Code, Problem};
use crate::source::Span;

/// The distance from the middle of the default canvas to its edges.
const CANVAS_HALF_SIDE: f64 = 1.0;
/// A length that is small in pixels, and far too large for the default canvas.
const SUSPICIOUS_LENGTH: f64 = 10.0;
/// A colour with at most this alpha is a tint, through which the picture still shows.
const MAX_TINT_ALPHA: f32 = 0.5;

pub struct MeasuredShape {
    /// Where the script drew it.
    pub span: Span,
    pub silhouette: Silhouette,
    pub bounds: ShapeBounds,
    /// The alpha of its colour, or `None` if it has a paint.
    pub alpha: Option<f32>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Silhouette {
    /// A circle, an ellipse or a rectangle, which fills most of its bounds.
    Solid,
    Text,
    /// A shape whose bounds say little about what it covers.
    Irregular,
}

/// A box around a shape after its transforms, in the script's units.
pub struct ShapeBounds {
    /// Relative to the middle of the canvas.
    pub center: DVec2,
    /// How far the box reaches from its centre along the canvas's axes.
    pub half_extent: DVec2,
    /// The box's own width and height, which rotation does not change.
    pub sides: DVec2,
}

/// What one shape suggests about the sketch's units.
enum UnitEvidence {
    /// It lies far off the canvas, floods it with one colour, or is gigantic text.
    Pixels,
    /// It covers the canvas with a paint or a tint, as a sketch in any units might.
    Inconclusive,
    /// It may well be where it was meant to be.
    CanvasUnits,
}

/// Warns if some shape on the default canvas seems to be in pixels, and none seems to be in the canvas's units. A shape
/// that could not be measured is `None`, and counts as being in the canvas's units.
///
/// It stops at the first shape that is, so an ordinary sketch pays for measuring few of its shapes.
pub fn check(shapes: impl IntoIterator<Item = Option<MeasuredShape>>) -> Option<Problem> {
    let mut first_in_pixels = None;
    for shape in shapes {
        let shape = shape?;
        match evidence(&shape) {
            UnitEvidence::Pixels => first_in_pixels = first_in_pixels.or(Some(shape.span)),
            UnitEvidence::Inconclusive => {}
            UnitEvidence::CanvasUnits => return None,
        }
    }
    let message = "every shape reaches far beyond the canvas, which is 2 units across";
    let problem = Problem::new(Code::PixelUnits, first_in_pixels?, message)
        .label("this looks as if it is in pixels")
        .help("to draw in pixels, add `import coords { resolution }` and `resolution(800, 600)`");
    Some(problem)
}

fn evidence(shape: &MeasuredShape) -> UnitEvidence {
    let ShapeBounds { center, half_extent, sides } = shape.bounds;
    let distance = center.abs();
    let is_off_canvas = (distance - half_extent).max_element() > CANVAS_HALF_SIDE;
    let reaches_far = (distance + half_extent).max_element() >= SUSPICIOUS_LENGTH;
    let is_giant_text = shape.silhouette == Silhouette::Text && sides.y >= 2.0 * SUSPICIOUS_LENGTH;
    if is_off_canvas && reaches_far || is_giant_text {
        return UnitEvidence::Pixels;
    }

    let covers_canvas = (half_extent - distance).min_element() >= CANVAS_HALF_SIDE;
    let floods = shape.silhouette == Silhouette::Solid && covers_canvas && sides.min_element() >= SUSPICIOUS_LENGTH;
    if !floods {
        UnitEvidence::CanvasUnits
    } else if shape.alpha.is_some_and(|alpha| alpha > MAX_TINT_ALPHA) {
        UnitEvidence::Pixels
    } else {
        UnitEvidence::Inconclusive
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An opaque square whose centre is `x` to the right of the middle of the canvas.
    fn square(x: f64, side: f64) -> MeasuredShape {
        let sides = DVec2::splat(side);
        let bounds = ShapeBounds { center: DVec2::new(x, 0.0), half_extent: sides / 2.0, sides };
        MeasuredShape { span: Span::default(), silhouette: Silhouette::Solid, bounds, alpha: Some(1.0) }
    }

    fn warns<const N: usize>(shapes: [MeasuredShape; N]) -> bool {
        check(shapes.map(Some)).is_some()
    }

    #[test]
    fn a_shape_is_in_pixels_when_it_is_far_off_the_canvas_and_not_just_beside_it() {
        assert!(warns([square(400.0, 100.0)]) && warns([square(-9.5, 1.0)]));
        assert!(!warns([square(9.0, 1.0)]) && !warns([square(0.0, 1.0)]));
    }

    #[test]
    fn only_a_large_solid_opaque_shape_floods_the_canvas() {
        assert!(warns([square(0.0, 10.0)]));
        assert!(!warns([square(0.0, 9.0)]));
        assert!(!warns([square(50.0, 100.0)]), "its edge crosses the canvas");
        assert!(!warns([MeasuredShape { silhouette: Silhouette::Irregular, ..square(0.0, 100.0) }]));
        assert!(!warns([MeasuredShape { alpha: Some(0.5), ..square(0.0, 100.0) }]));
    }

    #[test]
    fn gigantic_text_is_in_pixels() {
        let text = |height| MeasuredShape { silhouette: Silhouette::Text, ..square(0.0, height) };
        assert!(warns([text(20.0)]) && !warns([text(19.0)]));
    }

    #[test]
    fn one_plausible_or_unmeasured_shape_silences_the_warning() {
        assert!(!warns([square(400.0, 100.0), square(0.0, 1.0)]));
        assert!(check([Some(square(400.0, 100.0)), None]).is_none());
        assert!(!warns([]));
    }

    #[test]
    fn the_warning_skips_a_painted_backdrop_and_points_at_the_first_shape_in_pixels() {
        let at = |start, shape| Some(MeasuredShape { span: Span { start, end: start }, ..shape });
        let backdrop = MeasuredShape { alpha: None, ..square(0.0, 100.0) };
        let problem = check([at(1, backdrop), at(2, square(400.0, 100.0)), at(3, square(200.0, 100.0))]).unwrap();
        assert_eq!((problem.code, problem.span.start), (Code::PixelUnits, 2));
    }
}
