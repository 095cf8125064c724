//! The centre line of a stroke that has a [style](StrokeStyle), cut into its dashes.
//!
//! Widths and dashes are in pixels whatever the transforms do, so the outline is first taken to the picture. SVG
//! prints these lines, and the other renderers fill the region that [`stroke_contours`] gives for them.

use rustc_hash::FxHashSet;
use std::f64::consts::SQRT_2;

use glam::DVec2;

use super::contour::{flatten, to_dvec2};
use super::curve::{Bounds, Curve, Runs, Side, Subpath};
use super::warp::{InversePatch, MappedPoint, WarpSubdivider, drawable_segments, point_key};
use super::{LocalToPixels, PassContext, fits_f32};
use crate::frame::{LineCap, LineJoin, StrokeStyle};
use crate::limits;
use crate::tessellate::outline::{MITRE_LIMIT, outline, visible_outline};
use crate::tessellate::{CenterLine, CollapsedCorner, Nib, sides, stroke_contours};
use crate::vm::KernelEvaluator;

/// A cap stands at right angles to the last segment, and its far corners magnify any error in that one's direction. So
/// curves are flattened this many times more finely for each pixel of half the width.
const REFINEMENT_PER_PIXEL: f64 = 4.0;
/// The length in pixels of the line that stands for a dot or for a side of no length, so that it has a direction.
const DOT_LENGTH: f64 = 1.0 / 64.0;
/// A shorter part of a dash than this, in pixels, comes from rounding, and would give a corner a join of its own.
const MIN_DASH_PART: f64 = 1e-3;
/// A finer pattern than this, in pixels, is enlarged to it. It looks like a paler stroke either way.
const MIN_DASH_PERIOD: f64 = 0.5;

pub struct StyledStroke {
    /// Straight lines in the picture's pixels. What cannot show has been cut away.
    pub lines: Vec<Subpath>,
    pub nib: Nib,
    /// The way back to the shape's own coordinates, if it is warped and they were asked for.
    pub patches: Vec<InversePatch>,
    /// The keys of the pixels at which the outline's segments meet, unless its joins are round.
    corners: FxHashSet<[u64; 2]>,
}

impl StyledStroke {
    /// Gives `None` if the shape is a fill, or has the usual stroke.
    pub fn new<'a>(
        context: PassContext,
        to_pixels: &LocalToPixels<'a>,
        wants_patches: bool,
        evaluator: &'a mut KernelEvaluator,
    ) -> Option<StyledStroke> {
        let (layer, shape) = (to_pixels.layer, to_pixels.shape);
        let StrokeStyle { cap, join, dash } = layer.style_of(shape)?;
        let nib = Nib { half_width: f64::from(shape.stroke?) * context.scale / 2.0, cap, join };
        let refinement = REFINEMENT_PER_PIXEL * nib.half_width.max(1.0);
        let affine = to_pixels.affine();
        let path = match affine {
            Some(affine) => visible_outline(layer, shape, context.glyph_visibility(shape, affine)),
            None => outline(layer, shape),
        };
        let collapsed = to_pixels.collapsed_corners(evaluator);
        let mut corners = FxHashSet::default();
        for local in path.iter().filter(|_| join != LineJoin::Round).map(|event| to_dvec2(event.to())) {
            let pixel = affine.map_or_else(|| to_pixels.apply(local, evaluator), |it| it.transform_point2(local));
            corners.insert(point_key(pixel));
        }

        let mut lines = Vec::new();
        let mut patches = Vec::new();
        if let Some(affine) = affine {
            let map = |&local: &DVec2| MappedPoint { local, pixel: affine.transform_point2(local) };
            for contour in flatten(&path, to_pixels.stretch() * refinement, false) {
                let points = spread_corners(contour.points.iter().map(map), &collapsed, &mut corners);
                add_contour(&points, contour.is_closed, cap, || affine.x_axis, &mut lines);
            }
        } else {
            let (mut subdivider, contours) = WarpSubdivider::with_contours(to_pixels.clone(), refinement, evaluator);
            for contour in contours {
                let vertices = subdivider.subdivide_contour(&contour);
                if wants_patches {
                    patches.extend(drawable_segments(&vertices).map(|&[from, to]| subdivider.stroke_patch(from, to)));
                }
                let points = spread_corners(vertices.iter().copied(), &collapsed, &mut corners);
                add_contour(&points, contour.is_closed, cap, || subdivider.x_axis_at(vertices[0]), &mut lines);
            }
        }
        let view = Bounds { min: DVec2::ZERO, max: context.picture_size() }.grown(reach(nib));
        let dashes =
            dash.map(|lengths| Dashes::new(lengths.map(|it| f64::from(it) * context.scale), cap, &lines, view));
        let lines = lines.iter().flat_map(|line| visible_parts(line, dashes, view)).collect();
        Some(StyledStroke { lines, nib, patches, corners })
    }

    /// Whether a point of the lines gets a mitre or a bevel. Within a curve a stroke is round, however tightly it bends.
    pub fn is_corner(&self, at: DVec2) -> bool {
        self.corners.contains(&point_key(at))
    }

    /// How many pixels the ink may lie from the lines.
    pub fn reach(&self) -> f64 {
        reach(self.nib)
    }

    /// The edges of closed contours, which enclose the ink by the non-zero rule.
    pub fn edges(&self) -> Vec<[DVec2; 2]> {
        self.contours_of(&self.lines).iter().flat_map(|corners| sides(corners)).collect()
    }

    pub fn contours_of(&self, lines: &[Subpath]) -> Vec<Vec<DVec2>> {
        let center_line = |line: &Subpath| CenterLine {
            points: line.curves.iter().map(Curve::start).chain(line.curves.last().map(Curve::end)).collect(),
            is_closed: line.is_closed,
        };
        stroke_contours(lines.iter().map(center_line).collect(), self.nib, &|at| self.is_corner(at))
    }
}

fn reach(nib: Nib) -> f64 {
    let at_joins = if nib.join == LineJoin::Miter { MITRE_LIMIT } else { 1.0 };
    let at_caps = if nib.cap == LineCap::Square { SQRT_2 } else { 1.0 };
    nib.half_width * at_joins.max(at_caps)
}

/// The pixels of a contour. If it is a rect's, each side of no length is given a little, so that the rect has the
/// stroke that a small one would. The corners that move for this are added to `corners`.
fn spread_corners(
    vertices: impl Iterator<Item = MappedPoint>,
    collapsed: &[CollapsedCorner],
    corners: &mut FxHashSet<[u64; 2]>,
) -> Vec<DVec2> {
    let mut pending = collapsed.iter().peekable();
    let mut points = Vec::new();
    for MappedPoint { local, pixel } in vertices {
        while let Some(CollapsedCorner { directions: [before, after], .. }) = pending.next_if(|it| it.local == local) {
            let moved = pixel + (before - after) * DOT_LENGTH / 2.0;
            corners.extend(corners.contains(&point_key(pixel)).then(|| point_key(moved)));
            points.push(moved);
        }
        if collapsed.iter().all(|corner| corner.local != local) {
            points.push(pixel);
        }
    }
    if !collapsed.is_empty() && points.first() != points.last() {
        points.push(points[0]);
    }
    points
}

/// Adds the lines through some points. They break where a point overflows. If all are equal they are a dot, which is
/// a short line for its caps to end, or if they are closed a small square for its joins to go round.
fn add_contour(
    points: &[DVec2],
    is_closed: bool,
    cap: LineCap,
    x_axis: impl FnOnce() -> DVec2,
    lines: &mut Vec<Subpath>,
) {
    if let Some(&dot) = points.first().filter(|&&first| fits_f32(first) && points.iter().all(|&at| at == first)) {
        let half = x_axis().normalize_or(DVec2::X) * DOT_LENGTH / 2.0;
        if is_closed {
            let [a, b] = [half + half.perp(), half.perp() - half];
            lines.extend(Subpath::through(&[-a, -b, a, b, -a].map(|offset| dot + offset)));
        } else if cap != LineCap::Butt {
            lines.extend(Subpath::through(&[dot - half, dot + half]));
        }
        return;
    }
    let runs = points.split(|&at| !fits_f32(at)).filter_map(Subpath::through);
    lines.extend(runs.map(|run| Subpath { is_closed: run.is_closed && is_closed, ..run }));
}

/// A pattern of dashes, in pixels.
#[derive(Clone, Copy)]
struct Dashes {
    length: f64,
    period: f64,
    /// How far into the pattern a line begins.
    phase: f64,
}

impl Dashes {
    fn new([on, off]: [f64; 2], cap: LineCap, lines: &[Subpath], view: Bounds) -> Dashes {
        let mut visible_length = 0.0;
        for &segment in lines.iter().flat_map(|line| &line.curves) {
            view.divide(segment, 0.0, &mut |part, side| {
                visible_length += if side == Side::Inside { part.chord().length() } else { 0.0 };
            });
        }
        let period = (on + off).max(MIN_DASH_PERIOD).max(visible_length / limits::DASHES as f64);
        let length = on / (on + off) * period;
        // A dot is centred on its place, so that one which falls on the end of a line is drawn.
        if length < DOT_LENGTH && cap != LineCap::Butt {
            Dashes { length: DOT_LENGTH, period, phase: DOT_LENGTH / 2.0 }
        } else {
            Dashes { length, period, phase: 0.0 }
        }
    }

    /// Adds the dashes along a segment, and moves the phase to its end.
    fn walk(&mut self, segment: Curve, side: Side, runs: &mut Runs) {
        let length = segment.chord().length();
        let at = |distance: f64| {
            if distance < length { segment.start() + segment.chord() * (distance / length) } else { segment.end() }
        };
        let mut start = -self.phase;
        while side == Side::Inside && start < length {
            let (from, to) = (start.max(0.0), length.min(start + self.length));
            if to - from > MIN_DASH_PART.min(length / 2.0) {
                runs.add(Curve::new(&[at(from), at(to)]));
            }
            if to < length {
                runs.lift();
            }
            start += self.period;
        }
        self.phase = (self.phase + length) % self.period;
    }
}

/// The parts of a line that are inside a box, and within a dash if it has dashes.
fn visible_parts(line: &Subpath, mut dashes: Option<Dashes>, view: Bounds) -> Vec<Subpath> {
    let mut runs = Runs::default();
    for &segment in line.curves.iter().filter(|segment| segment.chord() != DVec2::ZERO) {
        view.divide(segment, 0.0, &mut |part, side| {
            match &mut dashes {
                Some(dashes) => dashes.walk(part, side, &mut runs),
                None if side == Side::Inside => runs.add(part),
                None => {}
            }
            if side == Side::Outside {
                runs.lift();
            }
        });
    }
    let mut parts = runs.finish(line.is_closed);
    parts.retain(|part| !part.curves.is_empty());
    parts
}
