//! Prepares a stroke's subpaths, so that a viewer draws them as the other renderers do and a plotter stays on the page.

use glam::{DMat2, DVec2};

use super::curve::{Bounds, Curve, Side, Subpath};
use crate::tessellate::outline::MITRE_LIMIT;
/// A mitre that reaches no farther than this past a round join, in pixels, can stand for one.
const ROUND_TOLERANCE: f64 = 0.02;

/// The parts of a stroke with round joins that show on the page.
///
/// It is cut half its width outside the page, where the cap of the cut just fails to show. Viewers leave holes in a
/// stroke that is wider than its curve is tight, so there it is made of lines.
pub fn round_stroke(subpaths: &[Subpath], half_width: f64, page: Bounds) -> Vec<Subpath> {
    let mut parts: Vec<_> =
        subpaths.iter().flat_map(|subpath| cut(subpath, page.grown(half_width), half_width)).collect();
    parts.retain(|part| part.curves.iter().any(|&curve| page.is_reached_by(curve, half_width)));
    parts
}

/// What a corner becomes when its mitre would pass the limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SharpCorner {
    Bevelled,
    Round,
}

/// The same for a stroke of lines that is mitred at some `corners`, and round at its other joins. A path has only one
/// kind of join, so it is broken at the round ones, and there its round caps meet.
pub fn mitred_stroke(
    subpaths: &[Subpath],
    corners: &[DVec2],
    sharp: SharpCorner,
    half_width: f64,
    page: Bounds,
) -> Vec<Subpath> {
    let mut mitres = Vec::new();
    let mut unbroken = Vec::new();
    for subpath in subpaths {
        let mut runs = Runs::default();
        let lines = &subpath.curves;
        for (index, &line) in lines.iter().enumerate() {
            runs.add(line);
            if index + 1 == lines.len() && !subpath.is_closed {
                continue;
            }
            match mitre_tip(line.chord(), lines[(index + 1) % lines.len()].chord()).map(|tip| tip * half_width) {
                Some(tip) if corners.contains(&line.end()) => mitres.push((line.end(), tip)),
                Some(tip) if tip.length() - half_width <= ROUND_TOLERANCE => {}
                None if sharp == SharpCorner::Bevelled => {}
                Some(_) | None => runs.lift(),
            }
        }
        unbroken.extend(runs.finish(subpath.is_closed));
    }
    mitres.retain(|&(corner, tip)| page.nearest(corner).distance(corner) < tip.length());
    // The tip of a mitre may show when its corner is more than half the width away.
    let reaches = mitres.iter().map(|(_, tip)| tip.abs().max_element());
    let bounds = page.grown(reaches.fold(half_width, f64::max));
    let shows =
        |line: &Curve| page.is_reached_by(*line, half_width) || mitres.iter().any(|&(corner, _)| corner == line.end());
    unbroken.iter().flat_map(|subpath| cut(subpath, bounds, 0.0)).filter(|part| part.curves.iter().any(shows)).collect()
}

/// The outer edge of the stroke of a rect that has collapsed. Its sides are too short to give a viewer the directions
/// of its mitres, so those come from its matrix. Any other rect gives `None`.
pub fn collapsed_rect(corners: &[DVec2], matrix: DMat2, half_width: f64) -> Option<Subpath> {
    let (first, second, third) = (corners.first()?, corners.get(1)?, corners.get(2)?);
    if first.distance(*second).min(second.distance(*third)) >= half_width.min(1.0) {
        return None;
    }
    let down = matrix.y_axis.normalize_or(matrix.x_axis.perp().normalize_or(DVec2::Y));
    let across = matrix.x_axis.normalize_or(-down.perp());
    let outward = -across.perp_dot(down).signum();
    let sides = [-down, across, down, -across, -down];
    let mut points = Vec::new();
    for (corner, &[before, after]) in corners.iter().cycle().zip(sides.array_windows()) {
        let bevel = [before, after].map(|side| side.perp() * outward);
        let ways = mitre_tip(before, after).map_or(bevel, |tip| [tip * tip.dot(bevel[0]).signum(); 2]);
        points.extend(ways.map(|way| corner + way * half_width));
    }
    points.dedup();
    points.extend_from_within(..1);
    Subpath::through(&points)
}

/// The tip of the mitre between two directions of travel, in half widths from the corner, unless it is past the limit.
fn mitre_tip(before: DVec2, after: DVec2) -> Option<DVec2> {
    let [before, after] = [before.try_normalize()?, after.try_normalize()?];
    let outward = -before.perp_dot(after).signum();
    let tip = (before + after).perp() * outward / (1.0 + before.dot(after));
    (before.dot(after) >= 2.0 / MITRE_LIMIT.powi(2) - 1.0).then_some(tip)
}

/// The parts of a subpath that are inside a box.
fn cut(subpath: &Subpath, bounds: Bounds, min_radius: f64) -> Vec<Subpath> {
    let mut runs = Runs::default();
    for &curve in &subpath.curves {
        bounds.divide(curve, min_radius, &mut |piece, side| match side {
            Side::Inside => runs.add(piece),
            Side::Outside => runs.lift(),
        });
    }
    runs.finish(subpath.is_closed)
}

/// Collects the runs of a subpath between the places where the pen is lifted.
#[derive(Default)]
struct Runs {
    /// The run before the first lift, which may be empty.
    first: Option<Vec<Curve>>,
    middle: Vec<Vec<Curve>>,
    last: Vec<Curve>,
}

impl Runs {
    fn add(&mut self, curve: Curve) {
        self.last.push(curve);
    }

    fn lift(&mut self) {
        let run = std::mem::take(&mut self.last);
        if self.first.is_none() {
            self.first = Some(run);
        } else if !run.is_empty() {
            self.middle.push(run);
        }
    }

    fn finish(mut self, is_closed: bool) -> Vec<Subpath> {
        let Some(mut first) = self.first else { return vec![Subpath { curves: self.last, is_closed }] };
        if is_closed {
            // The last run goes on into the first, with a join.
            self.last.append(&mut first);
        }
        let runs = [first].into_iter().chain(self.middle).chain([self.last]);
        runs.filter(|curves| !curves.is_empty()).map(|curves| Subpath { curves, is_closed: false }).collect()
    }
}
