//! The lines, arcs and curves that an outline is made of, and their measures.
//!
//! Curves are not flattened, so the cost follows the number of points that the script gave, and the accuracy does not
//! depend on it. lyon's own measurements are in f32, so only its curves are used here, with a quadrature for lengths.

use glam::DVec2;
use lyon::geom::{CubicBezierSegment, Point};

/// The nodes and weights of five-point Gauss-Legendre quadrature, on -1..1.
const QUADRATURE: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 0.568_888_888_888_888_9),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];
/// The most steps of Newton's method that finding a point on a curve takes.
const MAX_NEWTON_STEPS: usize = 16;
/// A curve is halved at most this often to tell which side of it a point is on.
const MAX_HALVINGS: u32 = 40;

pub type Cubic = CubicBezierSegment<f64>;

pub fn to_point(at: DVec2) -> Point<f64> {
    Point::new(at.x, at.y)
}

pub fn to_dvec2(at: Point<f64>) -> DVec2 {
    DVec2::new(at.x, at.y)
}

/// The length of a curve from its start to the parameter `end`.
fn curve_length(curve: &Cubic, end: f64) -> f64 {
    let term = |(node, weight): (f64, f64)| weight * curve.derivative(end * (node + 1.0) / 2.0).length();
    QUADRATURE.into_iter().map(term).sum::<f64>() * end / 2.0
}

#[derive(Clone, Copy)]
pub enum Piece {
    Line(DVec2, DVec2),
    /// Part of a circle, which is measured exactly. The angles are in radians.
    Arc {
        center: DVec2,
        radius: f64,
        start: f64,
        sweep: f64,
    },
    Curve(Cubic),
}

impl Piece {
    pub fn length(self) -> f64 {
        match self {
            Piece::Line(from, to) => from.distance(to),
            Piece::Arc { radius, sweep, .. } => radius * sweep,
            Piece::Curve(curve) => curve_length(&curve, 1.0),
        }
    }

    /// The point at a share of its length.
    pub fn point_at(self, share: f64) -> DVec2 {
        match self {
            Piece::Line(from, to) => from * (1.0 - share) + to * share,
            Piece::Arc { center, radius, start, sweep } => center + DVec2::from_angle(start + sweep * share) * radius,
            Piece::Curve(curve) if share == 0.0 || share == 1.0 => to_dvec2(curve.sample(share)),
            Piece::Curve(curve) => {
                let wanted = self.length() * share;
                let (mut low, mut t, mut high) = (0.0, share, 1.0);
                for _ in 0..MAX_NEWTON_STEPS {
                    let excess = curve_length(&curve, t) - wanted;
                    if excess.abs() <= wanted * 1e-12 {
                        break;
                    }
                    (low, high) = if excess > 0.0 { (low, t) } else { (t, high) };
                    // Where the curve all but stops, a step overshoots, and halving takes over.
                    let next = t - excess / curve.derivative(t).length();
                    t = if (low..=high).contains(&next) { next } else { f64::midpoint(low, high) };
                }
                to_dvec2(curve.sample(t))
            }
        }
    }

    /// What it adds to the winding number around a point, or `None` if it passes through that point. An arc counts as
    /// its chord, since the shapes that have arcs are tested by formulas of their own.
    pub fn winding(self, point: DVec2) -> Option<i32> {
        match self {
            Piece::Line(..) | Piece::Arc { .. } => line_winding(self.point_at(0.0) - point, self.point_at(1.0) - point),
            Piece::Curve(Cubic { from, ctrl1, ctrl2, to }) => {
                let [from, ctrl1, ctrl2, to] = [from, ctrl1, ctrl2, to].map(|at| to_point(to_dvec2(at) - point));
                curve_winding(Cubic { from, ctrl1, ctrl2, to }, 0)
            }
        }
    }
}

/// As [`Piece::winding`], around (0, 0).
fn line_winding(from: DVec2, to: DVec2) -> Option<i32> {
    let side = from.perp_dot(to);
    let rises = from.y <= 0.0 && to.y > 0.0 && side > 0.0;
    let falls = from.y > 0.0 && to.y <= 0.0 && side < 0.0;
    let touches = side == 0.0 && from.dot(to) <= 0.0;
    (!touches).then_some(i32::from(rises) - i32::from(falls))
}

/// Seen from outside the box of its control points, a curve winds as its chord does.
fn curve_winding(curve: Cubic, halvings: u32) -> Option<i32> {
    let bounds = curve.fast_bounding_box();
    let is_near = bounds.contains_inclusive(Point::zero()) && bounds.size().area() > 0.0;
    if !is_near || halvings == MAX_HALVINGS || !bounds.size().is_finite() {
        return line_winding(to_dvec2(curve.from), to_dvec2(curve.to));
    }
    let (first, second) = curve.split(0.5);
    Some(curve_winding(first, halvings + 1)? + curve_winding(second, halvings + 1)?)
}
