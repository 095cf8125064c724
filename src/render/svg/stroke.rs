//! Prepares a stroke's subpaths, so that a viewer draws them as the other renderers do and a plotter stays on the page.

use glam::DVec2;

use crate::frame::{LineCap, LineJoin};
use crate::render::common::curve::{Bounds, Curve, Runs, Side, Subpath};
use crate::render::common::styled_stroke::StyledStroke;
use crate::render::cpu::figure::PlacedRect;
use crate::tessellate::outline::MITRE_LIMIT;
use crate::tessellate::{CollapsedCorner, Nib};

/// A mitre that reaches no farther than this past a round join, in pixels, can stand for one.
const ROUND_TOLERANCE: f64 = 0.02;
/// Points are printed to a thousandth of a pixel, and Cairo rounds them to 1/256. So a line gives a mitre its direction
/// only if it is this share of half the stroke's width, kept within this range of pixels.
const MITRE_LEG_SHARE: f64 = 1.0 / 64.0;
const MITRE_LEG_RANGE: (f64, f64) = (0.05, 1.0);
/// A line shorter than this, in pixels, is printed too coarsely to give a square cap its direction.
const MIN_CAPPED_LENGTH: f64 = 1.0;
/// A point beside a cap is left out only if that moves the cap's corners by no more than this many pixels.
const MAX_CAP_SHIFT: f64 = 0.2;
/// Skia's stroker, which resvg has too, draws no join for a turn of under 0.022 radians. This leaves room for rounding.
const SLIGHT_TURN: f64 = 0.05;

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

/// The lines of a stroke with a style, and outlines to be filled in place of those that a viewer would stroke wrongly.
pub fn styled_stroke(stroke: &StyledStroke, page: Bounds) -> (Vec<Subpath>, Vec<Subpath>) {
    let Nib { half_width, cap, join } = stroke.nib;
    if cap == LineCap::Round && join == LineJoin::Round {
        return (round_stroke(&stroke.lines, half_width, page), Vec::new());
    }
    let lines = stroke.lines.iter().map(|line| without_stubs(line, half_width));
    let (fragile, lines): (Vec<_>, _) = lines.partition(|line| is_fragile(line, stroke));
    (lines, stroke.contours_of(&fragile).iter().filter_map(|corners| Subpath::through(corners)).collect())
}

/// A dash may end just past a point of a flattened curve. This leaves out such a point, so that its cap has a direction.
fn without_stubs(line: &Subpath, half_width: f64) -> Subpath {
    let mut curves = line.curves.clone();
    for is_first in [true, false] {
        let Some(spare) = curves.len().checked_sub(2).filter(|_| !line.is_closed) else { break };
        let at = if is_first { 0 } else { spare };
        let (before, after) = (curves[at], curves[at + 1]);
        let is_stub = if is_first { before } else { after }.chord().length() < min_leg(half_width);
        let is_smooth = before.chord().angle_to(after.chord()).abs() * half_width <= MAX_CAP_SHIFT;
        if is_smooth && (is_stub || may_crack(before, after, half_width)) {
            curves.splice(at..at + 2, [Curve::new(&[before.start(), after.end()])]);
        }
    }
    Subpath { curves, ..*line }
}

/// Whether a flat cap or a corner has too short a leg, or a curve bends so tightly that its joins would show.
fn is_fragile(line: &Subpath, stroke: &StyledStroke) -> bool {
    let Nib { half_width, cap, join } = stroke.nib;
    let legs = &line.curves;
    let is_short = |leg: &Curve| leg.chord().length() < min_leg(half_width);
    let has_short_end = is_short(&legs[0]) || is_short(&legs[legs.len() - 1]);
    let is_fragile_end = match cap {
        LineCap::Round => false,
        LineCap::Butt => has_short_end,
        LineCap::Square => {
            has_short_end || legs.iter().map(|leg| leg.chord().length()).sum::<f64>() < MIN_CAPPED_LENGTH
        }
    };
    let is_fragile_joint = |[before, after]: [Curve; 2]| {
        let is_like_round = |tip: DVec2| (tip.length() - 1.0) * half_width <= ROUND_TOLERANCE;
        if stroke.is_corner(before.end()) {
            is_short(&before) || is_short(&after)
        } else {
            may_crack(before, after, half_width)
                || join != LineJoin::Round && !mitre_tip(before.chord(), after.chord()).is_some_and(is_like_round)
        }
    };
    let closing = line.is_closed.then(|| [legs[legs.len() - 1], legs[0]]);
    !line.is_closed && is_fragile_end || legs.array_windows().copied().chain(closing).any(is_fragile_joint)
}

/// The shortest line that gives a mitre or a flat cap its direction.
fn min_leg(half_width: f64) -> f64 {
    (half_width * MITRE_LEG_SHARE).clamp(MITRE_LEG_RANGE.0, MITRE_LEG_RANGE.1)
}

/// What a corner becomes when its mitre would pass the limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SharpCorner {
    Bevelled,
    Round,
}

/// The parts of a mitred stroke that show on the page.
pub struct MitredStroke {
    pub lines: Vec<Subpath>,
    /// The outlines of the mitres that a viewer could not work out from the lines. They are to be filled.
    pub wedges: Vec<Subpath>,
}

/// Prepares a stroke of lines that is mitred at some `corners`, and round at its other joins. A path has only one kind
/// of join, so it is broken at the round ones, and there its round caps meet. The mitre of a `collapsed` corner, or one
/// beside a very short line, is a wedge that is laid over such a break.
pub fn mitred_stroke(
    subpaths: &[Subpath],
    corners: &[DVec2],
    collapsed: &[CollapsedCorner],
    sharp: SharpCorner,
    half_width: f64,
    page: Bounds,
) -> MitredStroke {
    let min_leg = min_leg(half_width);
    let mut wedges = Vec::from_iter(collapsed.iter().map(|corner| (corner.pixel, corner.directions)));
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
            let (corner, before, after) = (line.end(), line.chord(), lines[(index + 1) % lines.len()].chord());
            match mitre_tip(before, after).map(|tip| tip * half_width) {
                Some(_) if corners.contains(&corner) && before.length().min(after.length()) < min_leg => {
                    wedges.push((corner, [before, after]));
                    runs.lift();
                }
                Some(tip) if corners.contains(&corner) => mitres.push((corner, tip)),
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
    let parts = unbroken.iter().flat_map(|subpath| cut(subpath, bounds, 0.0));
    let wedges = wedges.into_iter().filter_map(|(corner, directions)| wedge(corner, directions, half_width));
    MitredStroke { lines: parts.filter(|part| part.curves.iter().any(shows)).collect(), wedges: wedges.collect() }
}

/// The outline of the mitre between two directions of travel, unless it is past the limit. All wind the same way.
fn wedge(corner: DVec2, [before, after]: [DVec2; 2], half_width: f64) -> Option<Subpath> {
    let tip = mitre_tip(before, after)?;
    let [first, last] = if before.perp_dot(after) < 0.0 { [-after, -before] } else { [before, after] }
        .map(|direction| -direction.normalize().perp());
    Subpath::through(&[DVec2::ZERO, first, tip, last, DVec2::ZERO].map(|offset| corner + offset * half_width))
}

/// The outer edge of the stroke of a rect that has collapsed. Its sides are too short to give a viewer the directions
/// of its mitres, so those come from its matrix. Any other rect gives `None`.
pub fn collapsed_rect(rect: &PlacedRect, half_width: f64) -> Option<Subpath> {
    if rect.shorter_side() >= half_width.min(1.0) {
        return None;
    }
    let mut corners = rect.contours(half_width).swap_remove(0);
    corners.push(corners[0]);
    Subpath::through(&corners)
}

/// The tip of the mitre between two directions of travel, in half widths from the corner, unless it is past the limit.
fn mitre_tip(before: DVec2, after: DVec2) -> Option<DVec2> {
    let [before, after] = [before.try_normalize()?, after.try_normalize()?];
    let outward = -before.perp_dot(after).signum();
    let tip = (before + after).perp() * outward / (1.0 + before.dot(after));
    (before.dot(after) >= 2.0 / MITRE_LIMIT.powi(2) - 1.0).then_some(tip)
}

/// The parts of a subpath that are inside a box. Where it bends more tightly than `min_radius`, they are lines.
fn cut(subpath: &Subpath, bounds: Bounds, min_radius: f64) -> Vec<Subpath> {
    let mut pieces = Vec::new();
    for &curve in &subpath.curves {
        bounds.divide(curve, min_radius, &mut |piece, side| pieces.push((piece, side)));
    }
    let mut runs = Runs::default();
    for (index, &(piece, side)) in pieces.iter().enumerate() {
        if side == Side::Inside {
            runs.add(piece);
        }
        if side == Side::Outside || may_crack(piece, pieces[(index + 1) % pieces.len()].0, min_radius) {
            runs.lift();
        }
    }
    runs.finish(subpath.is_closed)
}

/// Whether a viewer may skip the join of two lines that are too short to cover the crack which that leaves. Two round
/// caps fill it.
fn may_crack(before: Curve, after: Curve, half_width: f64) -> bool {
    let [first, second] = [before.chord(), after.chord()];
    let (sine, cosine) = (first.perp_dot(second).abs(), first.dot(second));
    let is_slight = before.is_line() && after.is_line() && sine < cosine * SLIGHT_TURN;
    is_slight && first.length().min(second.length()) * cosine < half_width * sine
}

#[cfg(test)]
mod tests {
    use glam::dvec2;

    use super::*;

    const PAGE: Bounds = Bounds { min: DVec2::ZERO, max: DVec2::splat(100.0) };

    #[test]
    fn a_mitre_beside_a_line_too_short_to_print_is_a_wedge() {
        let corners = [(10.0, 50.0), (90.0, 50.0), (90.0, 50.0001), (10.0, 50.0001), (10.0, 50.0)].map(DVec2::from);
        for corners in [corners.to_vec(), corners.into_iter().rev().collect()] {
            let outline = [Subpath::through(&corners).unwrap()];
            let stroke = mitred_stroke(&outline, &corners, &[], SharpCorner::Round, 4.0, PAGE);
            assert!(stroke.lines.iter().all(|part| part.curves.len() == 1));
            let points = |wedge: &Subpath| Vec::from_iter(wedge.curves.iter().map(|line| line.start().round()));
            let top_right = [(90.0, 50.0), (90.0, 46.0), (94.0, 46.0), (94.0, 50.0)].map(DVec2::from);
            assert_eq!(stroke.wedges.len(), 4);
            assert!(stroke.wedges.iter().any(|wedge| points(wedge) == top_right));
        }
    }

    #[test]
    fn only_a_slight_join_of_short_lines_under_a_wide_stroke_is_broken() {
        let parts = |length: f64, turn: f64, half_width: f64| {
            let corner = dvec2(50.0, 50.0);
            let points = [corner - DVec2::X * length, corner, corner + DVec2::from_angle(turn) * length];
            round_stroke(&[Subpath::through(&points).unwrap()], half_width, PAGE).len()
        };
        assert_eq!(parts(0.05, 0.02, 15.0), 2);
        assert_eq!([parts(1.0, 0.02, 15.0), parts(0.05, 0.5, 15.0), parts(0.05, 0.02, 1.0)], [1; 3]);
    }
}
