//! What a stroke with caps, joins and dashes covers, by its definition and with none of the product's code.
//!
//! It is the union of a rectangle along each segment, a wedge at each join and a cap at each end, and is sampled on a
//! grid. The renderers share their code for styles, so nothing else can judge it.

use std::f64::consts::PI;

use glam::{DVec2, UVec2};
use rustle_gpu::Image;

use super::model::{MITRE_LIMIT, windings};
use super::scene::{Cap, Join};
use crate::compare::Coverage;

/// Samples along each side of a pixel.
const SAMPLES: u32 = 8;
/// Rounding may turn a segment that is shorter than this, in pixels, or take the end of a dash this far past a corner.
const DOUBTFUL_LENGTH: f64 = 0.05;
/// A shorter segment than this is only rounding.
const LOST: f64 = 1e-9;
/// The length of a dot, which gives its caps a direction.
const DOT: f64 = 1e-3;
/// The manual lets a finer pattern than this be enlarged.
const LEAST_PERIOD: f64 = 0.5;
/// Chords are shorter than their curve, by a third of their error for each radian that it turns. After this many, the
/// dashes may have drifted by a tenth of a pixel.
const MOST_DASHED_TURNING: f64 = 20.0;
/// A longer outline would take too long to sample.
const MOST_POINTS: usize = 4000;

/// One contour of an outline, as straight segments in pixels.
pub struct Trace {
    /// If it is closed, the last is the first again.
    pub points: Vec<DVec2>,
    /// The indexes of the points where its curves begin and end.
    pub corners: Vec<usize>,
    pub is_closed: bool,
    /// No curve was cut short where it is out of view.
    pub has_true_length: bool,
}

/// Lengths are in pixels.
#[derive(Clone, Copy)]
pub struct Pen {
    pub half_width: f64,
    pub cap: Cap,
    pub join: Join,
    pub dash: Option<[f64; 2]>,
}

pub struct StrokeInk {
    pub coverage: Coverage,
    /// The widths of all the caps in view, added up.
    pub cap_length: f64,
}

/// A segment of a trace.
#[derive(Clone, Copy)]
struct Leg {
    from: DVec2,
    direction: DVec2,
    /// How far along the trace it starts and ends.
    span: [f64; 2],
    /// It starts at a corner, and not within a curve.
    is_at_corner: bool,
}

impl Leg {
    fn at(self, distance: f64) -> DVec2 {
        self.from + self.direction * (distance - self.span[0])
    }

    fn length(self) -> f64 {
        self.span[1] - self.span[0]
    }
}

impl Pen {
    /// The corners and the ends of a trace at which the stroke is not round.
    pub fn corners(self, trace: &Trace) -> impl Iterator<Item = DVec2> {
        let is_end = |index: usize| !trace.is_closed && (index == 0 || index == trace.points.len() - 1);
        let is_round = move |index| if is_end(index) { self.cap == Cap::Round } else { self.join == Join::Round };
        trace.corners.iter().filter(move |&&index| !is_round(index)).map(|&index| trace.points[index])
    }

    /// Gives `None` if the least error in the outline could change the ink by much.
    pub fn ink(self, outline: &[Trace], size: UVec2) -> Option<StrokeInk> {
        let mut pieces = Vec::new();
        let mut cap_length = 0.0;
        let reach = self.half_width * MITRE_LIMIT;
        let is_near = |at: DVec2| at.clamp(DVec2::ZERO, size.as_dvec2()).distance(at) <= reach;
        for trace in outline {
            let legs = legs(trace);
            let length = legs.last()?.span[1];
            let dashes = self.dashes(length)?;
            if legs.len() + dashes.len() > MOST_POINTS || !self.is_well_defined(trace, &legs, &dashes) {
                return None;
            }
            let wraps = trace.is_closed
                && matches!((dashes.first(), dashes.last()), (Some([0.0, _]), Some(&[_, end])) if end == length);
            if wraps {
                pieces.push(self.wedge(legs[legs.len() - 1], legs[0]));
            }
            for &[start, end] in &dashes {
                let run = &legs
                    [legs.partition_point(|leg| leg.span[1] <= start)..legs.partition_point(|leg| leg.span[0] < end)];
                pieces.extend(run.iter().map(|&leg| self.bar(leg, [start.max(leg.span[0]), end.min(leg.span[1])])));
                pieces.extend(run.array_windows().map(|&[before, after]| self.wedge(before, after)));
                for (leg, distance, way) in [(run.first()?, start, -1.0), (run.last()?, end, 1.0)] {
                    if !(wraps && (distance == 0.0 || distance == length)) && is_near(leg.at(distance)) {
                        pieces.push(self.end(leg.at(distance), leg.direction * way));
                        cap_length += 2.0 * self.half_width;
                    }
                }
            }
        }
        Some(StrokeInk { coverage: union(pieces, size), cap_length })
    }

    /// How far along a trace each dash starts and ends.
    fn dashes(self, length: f64) -> Option<Vec<[f64; 2]>> {
        let Some([on, off]) = self.dash else { return Some(vec![[0.0, length]]) };
        let count = (length / (on + off)).ceil() as usize;
        let starts = (0..count).map(|index| index as f64 * (on + off)).filter(|_| on > 0.0 || self.cap != Cap::Butt);
        let is_as_given = on + off >= LEAST_PERIOD && count <= MOST_POINTS;
        is_as_given.then(|| starts.map(|start| [start, length.min(start + on.max(DOT))]).collect())
    }

    fn is_well_defined(self, trace: &Trace, legs: &[Leg], dashes: &[[f64; 2]]) -> bool {
        let closing = trace.is_closed.then(|| [legs[legs.len() - 1], legs[0]]);
        let joints = || legs.array_windows().copied().chain(closing);
        let turn = |[before, after]: [Leg; 2]| before.direction.angle_to(after.direction).abs();
        let length = legs[legs.len() - 1].span[1];
        let corners = Vec::from_iter(legs.iter().filter(|leg| leg.is_at_corner).map(|leg| leg.span[0]).chain([length]));

        let are_dashes_placed = self.dash.is_none_or(|[on, off]| {
            let is_by_an_end = |distance: f64| {
                let phase = distance % (on + off);
                [0.0, on, on + off].iter().any(|end| (phase - end).abs() < DOUBTFUL_LENGTH)
            };
            let turning: f64 = joints().filter(|[_, after]| !after.is_at_corner).map(turn).sum();
            trace.has_true_length && turning < MOST_DASHED_TURNING && !corners[1..].iter().copied().any(is_by_an_end)
        });
        // The direction of a chord is that of its curve only if the curve is gentler than the stroke is wide.
        let is_gentle = |joint @ [before, after]: [Leg; 2]| {
            after.is_at_corner || turn(joint) * self.half_width.max(0.5) <= before.length().midpoint(after.length())
        };
        let is_clear_of_limit = |joint: [Leg; 2]| ((turn(joint) / 2.0).cos() * MITRE_LIMIT - 1.0).abs() > 0.1;
        // A rect keeps the corners of a side of no length, which has no leg here. Only an outline's last side is spared.
        let mut sides = trace.corners[..trace.corners.len() - 1].array_windows();
        let has_lost_side = sides.any(|&[from, to]| trace.points[from].distance(trace.points[to]) < LOST);
        let has_directions = joints().all(is_gentle)
            && (self.join == Join::Round || !has_lost_side)
            && corners.array_windows().all(|[from, to]| to - from > DOUBTFUL_LENGTH)
            && (self.join != Join::Miter || joints().all(is_clear_of_limit));
        let needs_directions = !dashes.is_empty() && (self.cap != Cap::Round || self.join != Join::Round);
        are_dashes_placed && (has_directions || !needs_directions)
    }

    fn bar(self, leg: Leg, span: [f64; 2]) -> Vec<DVec2> {
        let ([from, to], side) = (span.map(|distance| leg.at(distance)), leg.direction.perp() * self.half_width);
        vec![from + side, to + side, to - side, from - side]
    }

    /// What a join adds outside the turn from one leg to the next.
    fn wedge(self, before: Leg, after: Leg) -> Vec<DVec2> {
        let (corner, turn) = (after.from, before.direction.angle_to(after.direction));
        let side = before.direction.perp() * self.half_width * -turn.signum();
        let rim = |share: f64| DVec2::from_angle(turn * share).rotate(side);
        let mitre = (turn / 2.0).cos().recip();
        match if after.is_at_corner { self.join } else { Join::Round } {
            Join::Round => fan(corner, side, turn),
            Join::Miter if mitre <= MITRE_LIMIT => {
                vec![corner, corner + side, corner + rim(0.5) * mitre, corner + rim(1.0)]
            }
            Join::Miter | Join::Bevel => vec![corner, corner + side, corner + rim(1.0)],
        }
    }

    /// What a cap adds past an end.
    fn end(self, at: DVec2, outward: DVec2) -> Vec<DVec2> {
        let ahead = outward * self.half_width;
        let side = ahead.perp();
        match self.cap {
            Cap::Round => fan(at, -side, PI),
            Cap::Butt => Vec::new(),
            Cap::Square => vec![at + side, at + side + ahead, at - side + ahead, at - side],
        }
    }
}

/// The segments of a trace that have a length.
fn legs(trace: &Trace) -> Vec<Leg> {
    let (mut legs, mut distance, mut is_at_corner) = (Vec::new(), 0.0, false);
    for (index, &[from, to]) in trace.points.array_windows().enumerate() {
        is_at_corner |= trace.corners.contains(&index);
        let span = [distance, distance + from.distance(to)];
        if span[1] > span[0] + LOST {
            legs.push(Leg { from, direction: (to - from).normalize(), span, is_at_corner });
            (distance, is_at_corner) = (span[1], false);
        }
    }
    legs
}

/// A slice of a disc, which starts at `radius` and spans an angle.
fn fan(center: DVec2, radius: DVec2, angle: f64) -> Vec<DVec2> {
    // A chord that spans the angle a strays from its arc by radius * a^2 / 8, which here is 0.005.
    let chords = (angle.abs() * radius.length().sqrt() * 5.0) as u32 + 1;
    let rim =
        (0..=chords).map(|at| center + DVec2::from_angle(angle * f64::from(at) / f64::from(chords)).rotate(radius));
    [center].into_iter().chain(rim).collect()
}

/// The share of each pixel's samples that some convex polygons cover.
fn union(mut polygons: Vec<Vec<DVec2>>, size: UVec2) -> Coverage {
    polygons.retain(|corners| !corners.is_empty());
    for corners in &mut polygons {
        corners.push(corners[0]);
        let area: f64 = corners.array_windows().map(|[from, to]| (from - corners[0]).perp_dot(to - corners[0])).sum();
        if area < 0.0 {
            corners.reverse();
        }
        corners.iter_mut().for_each(|corner| *corner *= f64::from(SAMPLES));
    }
    let samples = windings(polygons.iter().map(Vec::as_slice), size * SAMPLES);
    let mut counts = vec![0; size.element_product() as usize];
    for (run, at) in samples.chunks(SAMPLES as usize).zip(0..) {
        if run != [0; SAMPLES as usize] {
            counts[(at / (size.x * SAMPLES) * size.x + at % size.x) as usize] +=
                run.iter().filter(|&&it| it != 0).count();
        }
    }
    let pixels = counts.into_iter().flat_map(|count| [(count as u32 * 255 / SAMPLES.pow(2)) as u8; 4]).collect();
    Coverage::of(&Image { width: size.x, height: size.y, pixels })
}
