//! A figure is a shape as it lies in the picture, measured in pixels. This computes how much of each pixel it covers.

use std::ops::Range;

use glam::{DMat2, DVec2};

use super::mask::CoverageMask;
use super::scan::{ScanEdge, ScanlineFiller};
use crate::frame::Deadline;
use crate::render::common::PixelRect;
use crate::tessellate::outline::{LOST_LENGTH, LOST_SCALE, MITRE_LIMIT};

/// A fill with more edges than this checks the deadline before each row.
const MAX_UNTIMED_EDGES: usize = 1024;

pub enum Figure {
    /// The whole picture, for a backdrop.
    Everything,
    Ring(Ring),
    Parallelogram(Parallelogram),
    Capsule(Capsule),
    /// The union of a capsule for each segment and, for a rect, a mitre at each corner.
    Stroke(Vec<Capsule>, Vec<Mitre>),
    Fill(Vec<ScanEdge>),
    /// The edges of closed contours, which cover each pixel by its exact area.
    ExactFill(Vec<[DVec2; 2]>),
}

impl Figure {
    /// The rows of a region that it may touch.
    pub fn rows(&self, region: &PixelRect) -> Range<u32> {
        let (top, bottom) = match self {
            Figure::Everything => (f64::MIN, f64::MAX),
            Figure::Ring(ring) => ring.y_range(),
            Figure::Parallelogram(parallelogram) => parallelogram.y_range(),
            Figure::Capsule(capsule) => capsule.y_range(),
            Figure::Stroke(capsules, mitres) => {
                union_of_ranges(capsules.iter().map(Capsule::y_range).chain(mitres.iter().map(Mitre::y_range)))
            }
            Figure::Fill(edges) => union_of_ranges(edges.iter().map(|edge| (edge.top.y - 0.5, edge.bottom + 0.5))),
            Figure::ExactFill(edges) => union_of_ranges(edges.iter().map(|[from, _]| (from.y - 0.5, from.y + 0.5))),
        };
        region.rows_in(top, bottom)
    }

    /// Adds its coverage to a mask. A large figure stops early if the deadline passes.
    pub fn cover(&self, mask: &mut CoverageMask, filler: &mut ScanlineFiller, deadline: Deadline) {
        let is_late = |edges: usize| edges > MAX_UNTIMED_EDGES && deadline.has_passed();
        match self {
            Figure::Everything => {
                for y in mask.region.rows.clone() {
                    mask.raise(y, mask.region.columns.clone(), |_| 1.0);
                }
            }
            Figure::Ring(ring) => ring.cover(mask),
            Figure::Parallelogram(parallelogram) => parallelogram.cover(mask),
            Figure::Capsule(capsule) => capsule.cover(mask),
            Figure::Stroke(capsules, mitres) => {
                for capsule in deadline.take_in_time(capsules) {
                    capsule.cover(mask);
                }
                for mitre in mitres {
                    mitre.cover(mask);
                }
            }
            Figure::Fill(edges) => filler.fill(edges, mask, || is_late(edges.len())),
            Figure::ExactFill(edges) => filler.fill_exactly(edges, mask, || is_late(edges.len())),
        }
    }
}

fn union_of_ranges(ranges: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    ranges.fold((f64::MAX, f64::MIN), |all, one| (all.0.min(one.0), all.1.max(one.1)))
}

/// Covers the rows between two heights. `across` gives the interval of a row that may be touched, and an
/// interval within it that certainly is not, so that a large outline costs its length and not its area.
#[inline]
fn cover_rows(
    mask: &mut CoverageMask,
    (top, bottom): (f64, f64),
    across: impl Fn(f64) -> ((f64, f64), Option<(f64, f64)>),
    coverage: impl Fn(DVec2) -> f64,
) {
    for y in mask.region.rows_in(top, bottom) {
        match across(f64::from(y) + 0.5) {
            ((left, right), Some((hole_left, hole_right))) if hole_left < hole_right => {
                mask.raise(y, mask.region.columns_in(left, hole_left), &coverage);
                mask.raise(y, mask.region.columns_in(hole_right, right), &coverage);
            }
            ((left, right), _) => mask.raise(y, mask.region.columns_in(left, right), &coverage),
        }
    }
}

/// Coverage that falls from `peak` to nothing over the last pixel before `reach`.
#[derive(Clone, Copy)]
struct Disc {
    reach: f64,
    peak: f64,
}

impl Disc {
    /// Its coverage adds up to the circle's area, however small that is.
    fn new(radius: f64) -> Disc {
        let squared = radius.max(0.0).powi(2);
        Disc { reach: (squared - 1.0 / 12.0).max(0.25).sqrt() + 0.5, peak: (3.0 * squared).min(1.0) }
    }

    #[inline]
    fn at(self, distance: f64) -> f64 {
        (self.reach - distance).clamp(0.0, 1.0) * self.peak
    }
}

/// A disc with a smaller one cut out of it. The inner radius of a filled circle is 0.
pub struct Ring {
    center: DVec2,
    outer: Disc,
    inner: Disc,
}

impl Ring {
    pub fn new(center: DVec2, outer_radius: f64, inner_radius: f64) -> Ring {
        Ring { center, outer: Disc::new(outer_radius), inner: Disc::new(inner_radius) }
    }

    fn y_range(&self) -> (f64, f64) {
        (self.center.y - self.outer.reach, self.center.y + self.outer.reach)
    }

    fn cover(&self, mask: &mut CoverageMask) {
        let chord = |radius: f64, y: f64| {
            let half = (radius * radius - (y - self.center.y).powi(2)).max(0.0).sqrt();
            (self.center.x - half, self.center.x + half)
        };
        let hole = self.inner.reach - 1.0;
        let across = |y| (chord(self.outer.reach, y), (hole > 1.0).then(|| chord(hole, y)));
        cover_rows(mask, self.y_range(), across, |at| {
            let distance = at.distance(self.center);
            self.outer.at(distance) - self.inner.at(distance)
        });
    }
}

/// A rect under a matrix.
pub struct PlacedRect {
    center: DVec2,
    /// Unit vectors along its sides, at most a right angle apart.
    directions: [DVec2; 2],
    /// Half the length of each side.
    half: DVec2,
}

impl PlacedRect {
    /// The directions come from the matrix alone, so a rect of no size has the stroke that a small one would.
    pub fn new(center: DVec2, matrix: DMat2, half: DVec2) -> PlacedRect {
        let scales = DVec2::new(matrix.x_axis.length(), matrix.y_axis.length());
        let half = half * scales;
        // A side that is scaled to nothing is at right angles to the other side.
        let [across, down] = [0, 1].map(|axis| {
            let is_lost = scales[axis] <= scales[1 - axis] * LOST_SCALE && half[axis] < LOST_LENGTH;
            if is_lost { DVec2::ZERO } else { matrix.col(axis) }
        });
        let down = down.normalize_or(across.perp().normalize_or(DVec2::Y));
        let across = across.normalize_or(down.perp());
        PlacedRect { center, directions: [across, down * across.dot(down).signum()], half }
    }

    pub fn shorter_side(&self) -> f64 {
        2.0 * self.half.min_element()
    }

    pub fn is_skewed(&self) -> bool {
        self.directions[0].dot(self.directions[1]) > 0.01
    }

    fn is_upright(&self) -> bool {
        self.directions.iter().all(|direction| direction.element_product().abs() < 5e-5)
    }

    /// The corners of the outer edge of its stroke, and those of the hole, if there is one, in the opposite order. A
    /// corner is mitred within the [limit](MITRE_LIMIT), and bevelled past it. A fill has a `spread` of 0.
    pub fn contours(&self, spread: f64) -> Vec<Vec<DVec2>> {
        let [across, down] = self.directions;
        let sine = across.perp_dot(down);
        let mitre = if spread > 0.0 { spread / sine.abs() } else { 0.0 };
        let sharp = |half: DVec2| across * half.x + down * half.y;
        let blunt = |half: DVec2| down * half.y - across * half.x;
        let about_center = |half_way: &[DVec2]| {
            Vec::from_iter([1.0, -1.0].iter().flat_map(|side| half_way.iter().map(move |&at| self.center + at * *side)))
        };
        let outer = if across.distance(down) / 2.0 * MITRE_LIMIT >= 1.0 {
            about_center(&[sharp(self.half + mitre), blunt(self.half + mitre)])
        } else {
            // The outward normals of the two sides that meet at the sharp corner.
            let [after, before] = [across.perp(), -down.perp()].map(|normal| normal * sine.signum());
            let tip = (after - before) / (1.0 + across.dot(down));
            about_center(&[
                sharp(self.half) + before * spread,
                sharp(self.half) + after * spread,
                blunt(self.half) + tip * spread,
            ])
        };
        let inner = self.half - mitre;
        let has_hole = spread > 0.0 && inner.min_element() > 0.0;
        std::iter::once(outer).chain(has_hole.then(|| about_center(&[blunt(inner), sharp(inner)]))).collect()
    }
}

/// The intersection of two straight strips, with that of two narrower ones cut out of it. It is a filled rect, or
/// the stroke of one.
pub struct Parallelogram {
    center: DVec2,
    /// Unit vectors across the strips. They are not parallel.
    normals: [DVec2; 2],
    /// Half the width of each strip.
    outer: DVec2,
    inner: DVec2,
    /// Coverage is multiplied by this.
    gain: f64,
}

impl Parallelogram {
    /// A rect whose corners are right angles, filled or with a stroke of some width.
    pub fn rect(rect: &PlacedRect, width: Option<f64>) -> Parallelogram {
        let [across, down] = rect.directions;
        let half = rect.half * across.perp_dot(down).abs();
        let (outer, inner, gain) = match width {
            Some(width) => {
                // An upright hairline is exact at its true width, so it makes up for the fading that hairlines get.
                let drawn = if rect.is_upright() { width } else { width.max(1.0) };
                (half + drawn / 2.0, (half - drawn / 2.0).max(DVec2::ZERO), width.max(1.0) / drawn)
            }
            None => {
                // A slanted sliver that kept its width would be bold or faint by how it passed the pixels' centres.
                let drawn = if rect.is_upright() { half } else { half.max(DVec2::splat(0.5)) };
                let share = DVec2::select(drawn.cmpgt(half), half / drawn, DVec2::ONE);
                (drawn, DVec2::ZERO, share.element_product())
            }
        };
        Parallelogram { center: rect.center, normals: [down.perp(), across.perp()], outer, inner, gain }
    }

    fn y_range(&self) -> (f64, f64) {
        let [first, second] = self.normals;
        let reach = (self.outer + 0.5).dot(DVec2::new(second.x, first.x).abs()) / first.perp_dot(second).abs();
        (self.center.y - reach, self.center.y + reach)
    }

    /// The part of a row that lies in both strips, if they had these half widths.
    fn chord(&self, half: DVec2, y: f64) -> (f64, f64) {
        let within = |normal: DVec2, half: f64| {
            let offset = (y - self.center.y) * normal.y * normal.x.signum();
            ((-half - offset) / normal.x.abs(), (half - offset) / normal.x.abs())
        };
        let first = within(self.normals[0], half.x);
        let second = within(self.normals[1], half.y);
        (self.center.x + first.0.max(second.0), self.center.x + first.1.min(second.1))
    }

    fn cover(&self, mask: &mut CoverageMask) {
        let hole = self.inner - 1.0;
        let across = |y| (self.chord(self.outer + 0.5, y), (hole.min_element() > 0.0).then(|| self.chord(hole, y)));
        cover_rows(mask, self.y_range(), across, |at| {
            let at = at - self.center;
            let distance = DVec2::new(at.dot(self.normals[0]), at.dot(self.normals[1])).abs();
            let overlap =
                |half: DVec2| (half + 0.5 - distance).min(half * 2.0).clamp(DVec2::ZERO, DVec2::ONE).element_product();
            (overlap(self.outer) - overlap(self.inner)) * self.gain
        });
    }
}

/// The point of a join, which is laid over the round join of two capsules. It fills only the wedge beyond their ends,
/// as any more would stick out of a side that bends.
pub struct Mitre {
    corner: DVec2,
    /// The directions of travel into the corner and out of it.
    directions: [DVec2; 2],
    /// The distances from the two sides' middles, and from the corner, at which coverage has fallen to nothing.
    reach: f64,
    tip_reach: f64,
}

impl Mitre {
    /// Gives `None` if the mitre would pass the [limit](MITRE_LIMIT).
    pub fn new(corner: DVec2, directions: [DVec2; 2], radius: f64) -> Option<Mitre> {
        let half_cosine = (directions[0] + directions[1]).length() / 2.0;
        let reach = radius + 0.5;
        (half_cosine * MITRE_LIMIT >= 1.0).then(|| Mitre { corner, directions, reach, tip_reach: reach / half_cosine })
    }

    /// The mitre that continues two segments, if they meet.
    pub fn between(before: &Capsule, after: &Capsule) -> Option<Mitre> {
        let is_join = before.to == after.from && !before.is_dot() && !after.is_dot();
        Mitre::new(after.from, [before.direction, after.direction], after.radius).filter(|_| is_join)
    }

    fn y_range(&self) -> (f64, f64) {
        (self.corner.y - self.tip_reach, self.corner.y + self.tip_reach)
    }

    fn cover(&self, mask: &mut CoverageMask) {
        let [before, after] = self.directions;
        let across = |_| ((self.corner.x - self.tip_reach, self.corner.x + self.tip_reach), None);
        cover_rows(mask, self.y_range(), across, |at| {
            let at = at - self.corner;
            let within = |direction| (self.reach - at.perp_dot(direction).abs()).clamp(0.0, 1.0);
            if at.dot(before) >= 0.0 && at.dot(after) <= 0.0 { within(before) * within(after) } else { 0.0 }
        });
    }
}

/// Every point within a radius of a segment.
pub struct Capsule {
    from: DVec2,
    to: DVec2,
    direction: DVec2,
    radius: f64,
}

impl Capsule {
    pub fn new(from: DVec2, to: DVec2, radius: f64) -> Capsule {
        Capsule { from, to, direction: (to - from).normalize_or(DVec2::X), radius }
    }

    fn is_dot(&self) -> bool {
        self.from == self.to
    }

    /// The distance from a point to the segment. It stays exact when the ends are far away.
    #[inline]
    fn distance(&self, at: DVec2) -> f64 {
        let beyond = (self.from - at).dot(self.direction).max((at - self.to).dot(self.direction)).max(0.0);
        DVec2::new(beyond, (at - self.from).perp_dot(self.direction)).length()
    }

    fn y_range(&self) -> (f64, f64) {
        let reach = self.radius + 0.5;
        (self.from.y.min(self.to.y) - reach, self.from.y.max(self.to.y) + reach)
    }

    fn cover(&self, mask: &mut CoverageMask) {
        // A ramp over the distance would cover more than a small disc's area.
        if self.is_dot() {
            return Ring::new(self.from, self.radius, 0.0).cover(mask);
        }
        let reach = self.radius + 0.5;
        let left = self.from.x.min(self.to.x) - reach;
        let right = self.from.x.max(self.to.x) + reach;
        let across = |y: f64| {
            // For a horizontal segment these are infinite or NaN, so `left` and `right` are what bound the row.
            let middle = self.from.x + (y - self.from.y) * self.direction.x / self.direction.y;
            let half = reach / self.direction.y.abs();
            ((left.max(middle - half), right.min(middle + half)), None)
        };
        cover_rows(mask, self.y_range(), across, |at| (reach - self.distance(at)).min(1.0));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use glam::dvec2;

    use super::*;

    /// The sum of its coverage over a picture of 100 x 100, drawn in bands.
    fn area(figure: Figure) -> f64 {
        let mut sum = 0.0;
        for y in figure.rows(&PixelRect { columns: 0..100, rows: 0..100 }) {
            let mut mask = CoverageMask::new(PixelRect { columns: 0..100, rows: y..y + 1 });
            figure.cover(&mut mask, &mut ScanlineFiller::default(), Deadline::default());
            mask.drain(|_, _, coverage| sum += f64::from(coverage));
        }
        sum
    }

    fn assert_area(figure: Figure, expected: f64, share: f64) {
        let area = area(figure);
        assert!((area - expected).abs() <= expected * share, "{area} is not {expected}");
    }

    fn polygon(points: &[(f64, f64)]) -> Figure {
        let edge = |at: usize| ScanEdge::new(points[at].into(), points[(at + 1) % points.len()].into(), 1);
        Figure::Fill((0..points.len()).filter_map(edge).collect())
    }

    #[test]
    fn rings_cover_their_area() {
        for (outer, inner, share) in [(0.2, 0.0, 0.15), (2.0, 0.0, 0.01), (40.0, 0.0, 1e-3), (40.0, 39.0, 0.01)] {
            let ring = Ring::new(dvec2(50.3, 49.6), outer, inner);
            assert_area(Figure::Ring(ring), PI * (outer * outer - inner * inner), share);
        }
    }

    #[test]
    fn rects_cover_their_area_at_every_angle() {
        for degrees in [0.0, 1e-12, 10.0, 45.0, 90.0, 180.0, 250.0_f64] {
            let rect = PlacedRect::new(dvec2(50.5, 50.2), DMat2::from_angle(degrees.to_radians()), dvec2(30.0, 10.0));
            assert_area(Figure::Parallelogram(Parallelogram::rect(&rect, None)), 1200.0, 2e-3);
            assert_area(Figure::Parallelogram(Parallelogram::rect(&rect, Some(4.0))), 64.0 * 24.0 - 56.0 * 16.0, 0.02);
        }
    }

    #[test]
    fn capsules_cover_their_area_even_with_far_ends() {
        let capsule = |from, to| Figure::Capsule(Capsule::new(from, to, 3.0));
        assert_area(capsule(dvec2(20.0, 70.0), dvec2(50.0, 30.0)), 300.0 + 9.0 * PI, 0.01);
        assert_area(capsule(dvec2(20.0, 70.0), dvec2(20.0, 70.0)), 9.0 * PI, 0.03);
        assert_area(capsule(dvec2(-1e30, 40.5), dvec2(1e30, 40.5)), 600.0, 1e-6);
        assert_area(capsule(dvec2(40.2, 1e30), dvec2(40.2, -1e30)), 600.0, 1e-6);
    }

    #[test]
    fn fills_follow_the_non_zero_rule_and_are_clipped() {
        let triangle = [(10.2, 10.3), (90.2, 20.3), (30.2, 80.3)];
        assert_area(polygon(&triangle), 2700.0, 1e-4);
        assert_area(polygon(&triangle.repeat(2)), 2700.0, 1e-4);
        assert_area(polygon(&[(10.0, 10.0), (90.0, 90.0), (90.0, 10.0), (10.0, 90.0)]), 3200.0, 1e-4);
        assert_area(polygon(&[(-1e30, -1e30), (1e30, -1e30), (1e30, 25.5), (-1e30, 25.5)]), 2550.0, 1e-9);
        assert_area(polygon(&[(200.0, 0.0), (300.0, 0.0), (200.0, 90.0)]), 0.0, 0.0);
    }
}
