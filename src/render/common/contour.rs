//! Flattens the curves of an outline into straight segments, in f64.

use glam::DVec2;
use lyon::math::Point;
use lyon::path::{Event, Path};

/// How far a segment may stray from its curve, in pixels.
const TOLERANCE: f64 = 0.02;
/// A curve gets no more segments than this, however large it is.
const MAX_CURVE_SEGMENTS: f64 = 256.0;

pub struct Contour {
    /// Two or more. A closed contour ends with its first point again.
    pub points: Vec<DVec2>,
    pub is_closed: bool,
}

pub fn to_dvec2(point: Point) -> DVec2 {
    DVec2::new(point.x.into(), point.y.into())
}

/// Flattens a path of which one unit is `stretch` pixels. If it is to be filled, open contours are closed too.
pub fn flatten(path: &Path, stretch: f64, is_filled: bool) -> Vec<Contour> {
    let mut contours = Vec::new();
    let mut points = Vec::new();
    for event in path {
        match event {
            Event::Begin { at: to } | Event::Line { to, .. } => points.push(to_dvec2(to)),
            Event::Quadratic { from, ctrl, to } => add_curve([from, ctrl, to].map(to_dvec2), stretch, &mut points),
            Event::Cubic { from, ctrl1, ctrl2, to } => {
                add_curve([from, ctrl1, ctrl2, to].map(to_dvec2), stretch, &mut points)
            }
            Event::End { first, last, close } => {
                if points.len() == 1 || (first != last && (close || is_filled)) {
                    points.push(to_dvec2(first));
                }
                contours.push(Contour { points: std::mem::take(&mut points), is_closed: close || is_filled });
            }
        }
    }
    contours
}

/// Adds the points after the first of a Bézier curve, as many as Wang's formula asks for.
fn add_curve<const N: usize>(controls: [DVec2; N], stretch: f64, points: &mut Vec<DVec2>) {
    let curvature =
        controls.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).length()).fold(0.0, f64::max);
    let wanted = (curvature * stretch * ((N - 1) * (N - 2)) as f64 / (8.0 * TOLERANCE)).sqrt().ceil();
    let segments = wanted.min(MAX_CURVE_SEGMENTS);
    for step in 1..segments as u32 {
        // This is de Casteljau's algorithm.
        let mut mixed = controls;
        for left in (1..N).rev() {
            for at in 0..left {
                mixed[at] = mixed[at].lerp(mixed[at + 1], f64::from(step) / segments);
            }
        }
        points.push(mixed[0]);
    }
    points.push(controls[N - 1]);
}
