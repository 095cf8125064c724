//! The region that a stroke with any caps and joins covers, as contours to fill by the non-zero rule.
//!
//! lyon shapes each join and cap. The sides between them are laid out here, because its triangles cut the inner corner
//! of a join even when a leg is too short to cover that, as it is wherever a dash ends just past a corner. It also
//! works in f32, which cannot place a long line to a fraction of a pixel.

use glam::DVec2;
use lyon::math::point;
use lyon::path::Polygon;
use lyon::tessellation::{self, BuffersBuilder, StrokeOptions, StrokeTessellator, StrokeVertex, VertexBuffers};

use super::outline::MITRE_LIMIT;
use crate::frame::{LineCap, LineJoin};

/// How far a contour may stray from the true edge, in pixels.
const TOLERANCE: f64 = 0.01;
/// The range of that tolerance in half widths. Below it, f32 could not tell lyon's points apart.
const RELATIVE_TOLERANCES: (f64, f64) = (1e-5, 0.25);
/// Round joins and caps are made coarser if all of one stroke's would have more points than about this.
const MAX_ROUND_POINTS: f64 = 1e6;
/// The length of the legs that lyon is given for a join, in half widths. Only a hairpin's inner corner is past them.
const LEG: f64 = 64.0;

/// What a stroke is drawn with.
#[derive(Clone, Copy)]
pub struct Nib {
    /// In pixels.
    pub half_width: f64,
    pub cap: LineCap,
    pub join: LineJoin,
}

/// Finite points in pixels. If it is closed, the last is the first again.
pub struct CenterLine {
    pub points: Vec<DVec2>,
    pub is_closed: bool,
}

/// The nib's join is for the points that pass `is_corner`. The others lie within a curve, and are round.
pub fn stroke_contours(lines: Vec<CenterLine>, nib: Nib, is_corner: &dyn Fn(DVec2) -> bool) -> Vec<Vec<DVec2>> {
    let mut stroker = Stroker::new(nib, is_corner, lines.iter().map(|line| line.points.len()).sum());
    let mut contours = Vec::new();
    for CenterLine { mut points, is_closed } in lines {
        points.dedup_by(|next, kept| (*next - *kept).try_normalize().is_none());
        if points.len() < 2 {
            continue;
        }
        let forward = stroker.side(&points, is_closed);
        points.reverse();
        let back = stroker.side(&points, is_closed);
        if is_closed { contours.extend([forward, back]) } else { contours.push([forward, back].concat()) }
    }
    contours
}

struct Stroker<'a> {
    is_corner: &'a dyn Fn(DVec2) -> bool,
    half_width: f64,
    /// In half widths.
    tolerance: f64,
    options: StrokeOptions,
    tessellator: StrokeTessellator,
    /// The points of a cap that ends a line along +x, in half widths.
    cap: Vec<DVec2>,
}

impl<'a> Stroker<'a> {
    fn new(Nib { half_width, cap, join }: Nib, is_corner: &'a dyn Fn(DVec2) -> bool, point_count: usize) -> Self {
        // A half turn takes about as many points as the inverse root of the tolerance.
        let affordable = (point_count as f64 / MAX_ROUND_POINTS).powi(2);
        let tolerance = (TOLERANCE / half_width).max(affordable).clamp(RELATIVE_TOLERANCES.0, RELATIVE_TOLERANCES.1);
        let options = StrokeOptions::tolerance(tolerance as f32)
            .with_line_width(2.0)
            // lyon measures a mitre's reach in whole widths.
            .with_miter_limit(MITRE_LIMIT as f32 / 2.0)
            .with_line_cap(match cap {
                LineCap::Round => tessellation::LineCap::Round,
                LineCap::Butt => tessellation::LineCap::Butt,
                LineCap::Square => tessellation::LineCap::Square,
            })
            .with_line_join(match join {
                LineJoin::Round => tessellation::LineJoin::Round,
                LineJoin::Miter => tessellation::LineJoin::Miter,
                LineJoin::Bevel => tessellation::LineJoin::Bevel,
            });
        let mut stroker = Stroker {
            is_corner,
            half_width,
            tolerance,
            options,
            tessellator: StrokeTessellator::new(),
            cap: Vec::new(),
        };
        stroker.cap = stroker.rim(&[DVec2::NEG_X * LEG, DVec2::ZERO], DVec2::X, options);
        stroker
    }

    /// The points that lyon puts around the origin, on its `outward` side, when it strokes a line through it. They are
    /// in the order in which a contour passes them.
    fn rim(&mut self, line: &[DVec2], outward: DVec2, options: StrokeOptions) -> Vec<DVec2> {
        let points = Vec::from_iter(line.iter().map(|at| point(at.x as f32, at.y as f32)));
        let mut mesh = VertexBuffers::<Option<DVec2>, u32>::new();
        let mut builder = BuffersBuilder::new(&mut mesh, |vertex: StrokeVertex| {
            let at = vertex.position();
            (vertex.position_on_path() == point(0.0, 0.0)).then(|| DVec2::new(at.x.into(), at.y.into()))
        });
        self.tessellator
            .tessellate_polygon(Polygon { points: &points, closed: false }, &options, &mut builder)
            .expect("one corner has few vertices, and all are finite");
        let mut rim = Vec::from_iter(mesh.vertices.into_iter().flatten().filter(|at| at.dot(outward) > 0.0));
        rim.sort_by(|a, b| outward.angle_to(*b).total_cmp(&outward.angle_to(*a)));
        rim
    }

    /// The edge on one side of a line, and the cap at its end if it has one.
    fn side(&mut self, points: &[DVec2], is_closed: bool) -> Vec<DVec2> {
        let mut edge = Vec::with_capacity(points.len() + self.cap.len() + 1);
        let (first, last) = (points[0], points[points.len() - 1]);
        let (first_leg, last_leg) = (points[1] - first, last - points[points.len() - 2]);
        if is_closed {
            self.join(first, [last_leg, first_leg], &mut edge);
        } else {
            edge.push(first + first_leg.normalize().perp() * self.half_width);
        }
        for &[before, corner, after] in points.array_windows() {
            self.join(corner, [corner - before, after - corner], &mut edge);
        }
        if !is_closed {
            let ahead = last_leg.normalize() * self.half_width;
            edge.push(last + ahead.perp());
            edge.extend(self.cap.iter().map(|&at| last + ahead.rotate(at)));
        }
        edge
    }

    fn join(&mut self, corner: DVec2, legs: [DVec2; 2], edge: &mut Vec<DVec2>) {
        let [before, after] = legs.map(DVec2::normalize);
        let (sine, cosine) = (before.perp_dot(after), before.dot(after));
        let half_width = self.half_width;
        let place = |offset: DVec2| corner + offset * half_width;
        // The two sides meet at this point, which is `setback` along each from the corner.
        let meeting = (before + after).perp() / (1.0 + cosine);
        let setback = half_width * sine / (1.0 + cosine);
        let is_inner = sine > 0.0;
        let is_enough = if is_inner {
            cosine > 0.0 && legs.iter().all(|leg| 2.0 * setback <= leg.length())
        } else {
            cosine > 0.0 && meeting.length() <= 1.0 + self.tolerance
        };
        if is_enough {
            return edge.push(place(meeting));
        }
        edge.push(place(before.perp()));
        if is_inner {
            // Going by way of the corner makes the contour the sum of a rectangle for each leg and a wedge between.
            edge.push(corner);
        } else {
            let is_corner = (self.is_corner)(corner);
            let options =
                if is_corner { self.options } else { self.options.with_line_join(tessellation::LineJoin::Round) };
            let rim = self.rim(&[-before * LEG, DVec2::ZERO, after * LEG], before - after, options);
            edge.extend(rim.into_iter().map(place));
        }
        edge.push(place(after.perp()));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use glam::uvec2;

    use super::*;
    use crate::tessellate::{AreaSweep, CrowdQuality, sides};

    /// The area of a stroke 8 wide.
    fn area(points: &[(f64, f64)], cap: LineCap, join: LineJoin) -> f64 {
        let line = CenterLine {
            points: points.iter().map(|&at| at.into()).collect(),
            is_closed: points.first() == points.last(),
        };
        let contours = stroke_contours(vec![line], Nib { half_width: 4.0, cap, join }, &|_| true);
        let edges = Vec::from_iter(contours.iter().flat_map(|corners| sides(corners)));
        let mut sweep = AreaSweep::new(&edges, uvec2(100, 100), CrowdQuality::Fine);
        let mut area = 0.0;
        for row in 0..100 {
            sweep.cover_row(row, |column, change| area += change * f64::from(100 - column));
        }
        area
    }

    #[track_caller]
    fn assert_near(area: f64, expected: f64) {
        assert!((area - expected).abs() < 0.25, "{area} is not {expected}");
    }

    #[test]
    fn each_cap_adds_its_area() {
        let line = [(20.0, 20.0), (50.0, 60.0)];
        assert_near(area(&line, LineCap::Butt, LineJoin::Round), 400.0);
        assert_near(area(&line, LineCap::Square, LineJoin::Round), 464.0);
        assert_near(area(&line, LineCap::Round, LineJoin::Round), 400.0 + 16.0 * PI);
    }

    #[test]
    fn each_join_adds_its_area_in_both_directions() {
        let mut square = [(20.0, 20.0), (60.0, 20.0), (60.0, 60.0), (20.0, 60.0), (20.0, 20.0)];
        let mitred = 48.0 * 48.0 - 32.0 * 32.0;
        for _ in 0..2 {
            assert_near(area(&square, LineCap::Butt, LineJoin::Miter), mitred);
            assert_near(area(&square, LineCap::Butt, LineJoin::Bevel), mitred - 32.0);
            assert_near(area(&square, LineCap::Butt, LineJoin::Round), mitred - 64.0 + 16.0 * PI);
            square.reverse();
        }
    }

    #[test]
    fn a_leg_shorter_than_the_width_keeps_its_whole_rectangle() {
        // The long leg, the mitre's square, and the half of the short leg that is beyond the long one.
        assert_near(
            area(&[(20.0, 20.0), (60.0, 20.0), (60.0, 21.0)], LineCap::Butt, LineJoin::Miter),
            320.0 + 16.0 + 4.0,
        );
    }

    #[test]
    fn a_hairpin_is_past_the_mitre_limit() {
        for end in [(30.0, 20.0), (30.0, 20.001), (30.0, 19.999)] {
            let hairpin = [(20.0, 20.0), (60.0, 20.0), end];
            assert_near(area(&hairpin, LineCap::Butt, LineJoin::Miter), 320.0);
            assert_near(area(&hairpin, LineCap::Butt, LineJoin::Round), 320.0 + 8.0 * PI);
        }
    }
}
