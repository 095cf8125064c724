//! Outlines in the picture's pixels, and their division at the sides of a box.

use glam::{DAffine2, DVec2};
use lyon::path::{Event, Path};

use super::contour::to_dvec2;
use super::fits_f32;

/// How far a line may stray from the curve that it replaces, in pixels.
const TOLERANCE: f64 = 0.01;
/// The tolerance is at least this share of a box's size, which bounds the work for a stroke of absurd width.
const RELATIVE_TOLERANCE: f64 = 1e-7;
/// This many halvings take the largest curve that f32 holds to less than the tolerance.
const MAX_DEPTH: u32 = 140;

/// A line, or a quadratic or cubic Bézier curve.
#[derive(Clone, Copy)]
pub struct Curve {
    points: [DVec2; 4],
    count: usize,
}

impl Curve {
    /// Takes two to four control points.
    pub fn new(controls: &[DVec2]) -> Curve {
        let mut points = [DVec2::ZERO; 4];
        points[..controls.len()].copy_from_slice(controls);
        Curve { points, count: controls.len() }
    }

    pub fn controls(&self) -> &[DVec2] {
        &self.points[..self.count]
    }

    pub fn start(&self) -> DVec2 {
        self.points[0]
    }

    pub fn end(&self) -> DVec2 {
        self.points[self.count - 1]
    }

    pub fn is_line(&self) -> bool {
        self.count == 2
    }

    pub fn chord(&self) -> DVec2 {
        self.end() - self.start()
    }

    /// The distance from a point to the line between its ends.
    pub fn distance_to_chord(&self, at: DVec2) -> f64 {
        let along = (at - self.start()).dot(self.chord()) / self.chord().length_squared().max(f64::MIN_POSITIVE);
        at.distance(self.start() + self.chord() * along.clamp(0.0, 1.0))
    }

    /// This is de Casteljau's algorithm.
    fn halves(&self) -> [Curve; 2] {
        let (mut first, mut second) = (*self, *self);
        for step in 1..self.count {
            for at in 0..self.count - step {
                second.points[at] = second.points[at].midpoint(second.points[at + 1]);
            }
            first.points[step] = second.points[0];
        }
        [first, second]
    }

    /// Whether its radius of curvature is certain to be above this everywhere. That radius is at least the square of
    /// the speed over the acceleration, and the control points bound both.
    fn is_gentler_than(&self, radius: f64) -> bool {
        let degree = (self.count - 1) as f64;
        let direction = self.chord().normalize_or_zero();
        let steps = self.controls().array_windows().map(|&[a, b]| (b - a).dot(direction));
        let bends = self.controls().array_windows().map(|&[a, b, c]| (a - 2.0 * b + c).length());
        let speed = degree * steps.fold(f64::MAX, f64::min).max(0.0);
        let acceleration = degree * (degree - 1.0) * bends.fold(0.0, f64::max);
        speed * speed >= radius * acceleration
    }
}

/// One or more curves, each of which starts where the one before it ends. If it is closed, so does the first.
pub struct Subpath {
    pub curves: Vec<Curve>,
    pub is_closed: bool,
}

impl Subpath {
    /// The lines through some points, or `None` if there are fewer than two.
    pub fn through(points: &[DVec2]) -> Option<Subpath> {
        let [first, .., last] = points else { return None };
        Some(Subpath {
            curves: points.windows(2).map(Curve::new).collect(),
            is_closed: first == last && points.len() > 2,
        })
    }

    /// The subpaths of a path under a matrix. There are none if a point overflows f32, as in the other renderers.
    pub fn of_path(path: &Path, affine: DAffine2) -> Vec<Subpath> {
        let place = |at| affine.transform_point2(to_dvec2(at));
        let mut subpaths = Vec::new();
        let mut curves = Vec::new();
        for event in path {
            match event {
                Event::Begin { .. } => {}
                Event::Line { from, to } => curves.push(Curve::new(&[from, to].map(place))),
                Event::Quadratic { from, ctrl, to } => curves.push(Curve::new(&[from, ctrl, to].map(place))),
                Event::Cubic { from, ctrl1, ctrl2, to } => {
                    curves.push(Curve::new(&[from, ctrl1, ctrl2, to].map(place)))
                }
                Event::End { last, first, close } => {
                    if curves.is_empty() || (close && last != first) {
                        curves.push(Curve::new(&[last, first].map(place)));
                    }
                    subpaths.push(Subpath { curves: std::mem::take(&mut curves), is_closed: close });
                }
            }
        }
        if subpaths.iter().flat_map(Subpath::controls).all(fits_f32) { subpaths } else { Vec::new() }
    }

    pub fn controls(&self) -> impl Iterator<Item = DVec2> {
        self.curves.iter().flat_map(Curve::controls).copied()
    }
}

/// Where a piece of a curve lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Inside,
    /// All of it is beyond one and the same edge.
    Outside,
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub min: DVec2,
    pub max: DVec2,
}

impl Bounds {
    pub fn grown(self, margin: f64) -> Bounds {
        Bounds { min: self.min - margin, max: self.max + margin }
    }

    pub fn nearest(self, at: DVec2) -> DVec2 {
        at.clamp(self.min, self.max)
    }

    pub fn contains(self, at: DVec2) -> bool {
        self.nearest(at) == at
    }

    pub fn corners(self) -> [DVec2; 4] {
        [self.min, self.min.with_x(self.max.x), self.max, self.min.with_y(self.max.y)]
    }

    /// Divides a curve into pieces that are wholly inside or outside, and visits them in order. Where it is inside
    /// and bends more tightly than `min_radius`, the pieces are lines.
    pub fn divide(self, curve: Curve, min_radius: f64, visit: &mut impl FnMut(Curve, Side)) {
        self.divide_from(0, curve, min_radius, visit);
    }

    fn divide_from(self, depth: u32, curve: Curve, min_radius: f64, visit: &mut impl FnMut(Curve, Side)) {
        let controls = curve.controls();
        let (min, max) =
            controls.iter().fold((curve.start(), curve.start()), |(min, max), &at| (min.min(at), max.max(at)));
        if max.cmple(self.min).any() || min.cmpge(self.max).any() {
            return visit(curve, Side::Outside);
        }
        if self.contains(min) && self.contains(max) && (curve.is_line() || curve.is_gentler_than(min_radius)) {
            return visit(curve, Side::Inside);
        }
        let tolerance = TOLERANCE.max((self.max - self.min).max_element() * RELATIVE_TOLERANCE);
        let is_flat = || controls.iter().all(|&at| curve.distance_to_chord(at) <= tolerance);
        if curve.is_line() || depth == MAX_DEPTH || is_flat() {
            return self.divide_line(curve.start(), curve.end(), visit);
        }
        for half in curve.halves() {
            self.divide_from(depth + 1, half, min_radius, visit);
        }
    }

    fn divide_line(self, from: DVec2, to: DVec2, visit: &mut impl FnMut(Curve, Side)) {
        let (min, max) = (from.min(to), from.max(to));
        let edges = [(0, self.min.x), (0, self.max.x), (1, self.min.y), (1, self.max.y)];
        let Some((axis, edge)) = edges.into_iter().find(|&(axis, edge)| min[axis] < edge && edge < max[axis]) else {
            let is_outside = max.cmple(self.min).any() || min.cmpge(self.max).any();
            return visit(Curve::new(&[from, to]), if is_outside { Side::Outside } else { Side::Inside });
        };
        // Measuring from the nearer end keeps the crossing exact when the other end is very far.
        let (near, far) = if (from[axis] - edge).abs() < (to[axis] - edge).abs() { (from, to) } else { (to, from) };
        let mut crossing = (near + (far - near) * ((edge - near[axis]) / (far[axis] - near[axis]))).clamp(min, max);
        crossing[axis] = edge;
        self.divide_line(from, crossing, visit);
        self.divide_line(crossing, to, visit);
    }

    /// Whether any point of a curve is nearer to the box than this, or is inside it.
    pub fn is_reached_by(self, curve: Curve, reach: f64) -> bool {
        let is_near = |at: DVec2| self.nearest(at).distance(at) < reach;
        let mut is_reached = is_near(curve.start());
        if !is_reached {
            self.grown(reach).divide(curve, f64::INFINITY, &mut |line, side| {
                if side == Side::Inside && !is_reached {
                    self.divide_line(line.start(), line.end(), &mut |_, side| is_reached |= side == Side::Inside);
                    is_reached |= is_near(line.start()) || is_near(line.end());
                    is_reached |= self.corners().into_iter().any(|corner| line.distance_to_chord(corner) < reach);
                }
            });
        }
        is_reached
    }
}

/// Collects the runs of a subpath between the places where the pen is lifted.
#[derive(Default)]
pub struct Runs {
    /// The run before the first lift, which may be empty.
    first: Option<Vec<Curve>>,
    middle: Vec<Vec<Curve>>,
    last: Vec<Curve>,
}

impl Runs {
    pub fn add(&mut self, curve: Curve) {
        self.last.push(curve);
    }

    pub fn lift(&mut self) {
        let run = std::mem::take(&mut self.last);
        if self.first.is_none() {
            self.first = Some(run);
        } else if !run.is_empty() {
            self.middle.push(run);
        }
    }

    pub fn finish(mut self, is_closed: bool) -> Vec<Subpath> {
        let Some(mut first) = self.first else { return vec![Subpath { curves: self.last, is_closed }] };
        if is_closed {
            // The last run goes on into the first, with a join.
            self.last.append(&mut first);
        }
        let runs = [first].into_iter().chain(self.middle).chain([self.last]);
        runs.filter(|curves| !curves.is_empty()).map(|curves| Subpath { curves, is_closed: false }).collect()
    }
}
