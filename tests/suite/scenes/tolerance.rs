//! How far a right picture may be from the exact one. Each figure follows from `docs/rendering.md` or from arithmetic.
//!
//! An edge that is out of place by some distance changes the ink by that distance times its length. So errors of edges
//! are given in pixels, and a shape is allowed their sum times the length of its edges.

use super::draw::Renderer;
use super::scene::{Brush, Geometry, Mode, Scene, Shape};

/// The manual's bound on how far a curve strays, in pixels.
pub const CURVE: f64 = 0.08;

/// A position's relative error after the few roundings to f32 that its steps make.
pub const F32_ROUNDING: f64 = 2.0 * f32::EPSILON as f64;

/// Four samples tell an edge's place to a quarter of a pixel, and so are off by at most half of that.
pub const SAMPLING: f64 = 0.125;

/// The same for resvg, which takes 16 samples across a pixel at the size that it is asked to draw.
pub const SVG_SAMPLING: f64 = 1.0 / 32.0;

/// And for the model of a stroke, which takes eight.
pub const MODEL_SAMPLING: f64 = 1.0 / 16.0;

/// Coverage that is a ramp over the distance to an edge is off from the area by at most this, on a diagonal.
pub const FILTER: f64 = 0.043;

/// What is thinner than a pixel may be drawn as it is, or one pixel wide and fainter. On average the second moves a
/// quarter of a hairline's ink to the next pixel, where it differs again, and [its
/// edges](crate::compare::Coverage::edge_length) are twice as long as it has ink.
pub const HAIRLINE: f64 = 0.25;

/// The same at worst, for a sliver that runs along the border of two rows, and so has half of its ink moved.
pub const WIDENED_SLIVER: f64 = 0.5;

/// The ink, in pixels, that the ends and corners of a shape may add or lose. Within a pixel of them a distance says
/// little of the area, and a dot that is thinner than a pixel may fade by its width or by its area.
pub const CORNERS: f64 = 1.0;

/// The most that a pixel's coverage may lie outside the range of the nine pixels about it in another drawing. A sliver
/// may hit two of four samples.
pub const LONE_PIXEL: f64 = 0.55;

/// Levels out of 255 that a colour may be off before any blending: half for each of the brush, the ground, the
/// picture and its straight alpha.
pub const LEVELS: f64 = 2.0;

/// A few coats may each be rounded to 8 bits twice, as ink and as a sum. More must not drift any further.
pub const ROUNDED_COATS: u32 = 4;

/// Levels that a paint's colour may be off on a warped fill. Its point is interpolated over a cell of the mesh, and so
/// is off by a curve's error, which steps may magnify four times, on waves that rise 18 levels in a unit.
const WARPED_PAINT: f64 = CURVE * 4.0 * 18.0;

/// The most of a shrunk picture's side that a pixel may span, if its colour is to be known.
pub const PICTURE_SPAN: f64 = 1.0 / 16.0;

/// Levels that the mean of the texels under such a pixel may be off from a ramp. It is at most a tenth of a texel's
/// rise along each axis, and a picture rises by 128 levels along each.
const FILTERED_PICTURE: f64 = 2.0 * 0.1 * PICTURE_SPAN * 128.0;

/// Levels that a blur may be off from the exact blur of a picture: half a level for the colour and for the alpha of
/// each of the two, and 0.3% for the tails of the curve, past three sigmas.
pub const BLUR: f64 = 2.0 + 0.003 * 255.0;

/// Whether a renderer takes samples to find this shape's edges, and so may miss a sliver of it.
pub fn is_sampled(renderer: Renderer, shape: &Shape) -> bool {
    let is_mesh = match shape.geometry {
        Geometry::Triangle(_) | Geometry::Polygon(_) | Geometry::Path(_) => shape.mode == Mode::Fill,
        // Large text and box-drawing characters are meshes.
        Geometry::Text { .. } => true,
        Geometry::Circle { .. }
        | Geometry::Ellipse { .. }
        | Geometry::Rect { .. }
        | Geometry::Line(_)
        | Geometry::Point(_)
        | Geometry::Polyline(_)
        | Geometry::Arc { .. }
        | Geometry::Curve(_)
        | Geometry::Clear => false,
    };
    renderer == Renderer::Gpu && shape.stroke_width().is_none() && (is_mesh || shape.is_warped())
}

/// Whether a renderer may draw this shape's fill one pixel wide where it is thinner. Other fills keep their area.
pub fn may_be_widened(shape: &Shape) -> bool {
    matches!(shape.geometry, Geometry::Circle { .. } | Geometry::Ellipse { .. } | Geometry::Rect { .. })
        && shape.geometry.corner_radius() == 0.0
        && !shape.is_warped()
}

/// Whether the GPU draws this stroke as a rect, and so may widen it, where the other renderers give it its area.
pub fn is_bar(shape: &Shape) -> bool {
    matches!(shape.geometry, Geometry::Line(_) | Geometry::Point(_))
        && shape.is_styled()
        && shape.dash().is_none()
        && !shape.is_warped()
}

/// How far a renderer may move this shape's edges by cutting curves into lines.
pub fn flattening(shape: &Shape) -> f64 {
    let is_curved = match shape.geometry {
        Geometry::Circle { .. } | Geometry::Ellipse { .. } | Geometry::Path(_) | Geometry::Text { .. } => true,
        Geometry::Arc { .. } | Geometry::Curve(_) => true,
        Geometry::Rect { .. } => shape.geometry.corner_radius() > 0.0,
        Geometry::Clear
        | Geometry::Triangle(_)
        | Geometry::Line(_)
        | Geometry::Point(_)
        | Geometry::Polygon(_)
        | Geometry::Polyline(_) => false,
    };
    if is_curved || shape.is_warped() { CURVE } else { 0.0 }
}

/// How far a renderer's edges of this shape may be from the exact ones, on average.
pub fn edge(renderer: Renderer, shape: &Shape) -> f64 {
    let coverage = match renderer {
        Renderer::Gpu if is_sampled(renderer, shape) => SAMPLING,
        Renderer::Gpu | Renderer::Cpu => FILTER,
        // It draws a thin stroke as it is. At the smallest scale, this width is a pixel.
        Renderer::Svg if shape.stroke_width().is_some_and(|width| width < 2.0) => HAIRLINE,
        Renderer::Svg => FILTER,
    };
    coverage + flattening(shape)
}

/// Levels that a renderer's colour may be off where no edge is.
pub fn color(scene: &Scene) -> f64 {
    let filtering = |brush| if matches!(brush, Brush::Picture { .. }) { FILTERED_PICTURE } else { 0.0 };
    let each = |shape: &Shape| {
        let is_interpolated = shape.is_warped() && shape.brush.is_gradient();
        let coats = f64::from(scene.coats_of(shape).min(ROUNDED_COATS));
        coats * (1.0 + filtering(shape.brush) + if is_interpolated { WARPED_PAINT } else { 0.0 })
    };
    LEVELS + filtering(scene.ground) + scene.shapes.iter().map(each).sum::<f64>()
}
