//! Picks the subpaths of a fill that affect the page.

use std::f64::consts::PI;

use crate::render::common::curve::{Bounds, Curve, Side, Subpath};

/// A fill stays whole, and so can be edited, unless it goes this many pixels past the page. Viewers misplace much
/// farther points, as they work in f32 or in fixed point.
pub const MAX_OVERHANG: f64 = 10_000.0;

pub fn visible_fill(subpaths: Vec<Subpath>, page: Bounds) -> Vec<Subpath> {
    let mut kept = Vec::new();
    let mut has_edge_on_page = false;
    let mut winding = 0;
    for subpath in subpaths {
        match winding_around(&subpath, page) {
            Some(0) => continue,
            Some(turns) => winding += turns,
            None => has_edge_on_page = true,
        }
        kept.push(confine(subpath, page.grown(MAX_OVERHANG)));
    }
    // The page may lie in a hole.
    if has_edge_on_page || winding != 0 { kept } else { Vec::new() }
}

/// The curves of a subpath, and the line that closes it for filling.
fn edges(subpath: &Subpath) -> impl Iterator<Item = Curve> {
    let ends = subpath.curves.last().zip(subpath.curves.first());
    subpath.curves.iter().copied().chain(ends.map(|(last, first)| Curve::new(&[last.end(), first.start()])))
}

/// How many times a subpath goes round the page, or `None` if it enters the page.
fn winding_around(subpath: &Subpath, page: Bounds) -> Option<i32> {
    let center = page.min.midpoint(page.max);
    let mut angle = 0.0;
    for curve in edges(subpath) {
        let mut enters = false;
        page.divide(curve, 0.0, &mut |piece, side| {
            let [from, to] = [piece.start(), piece.end()].map(|at| page.nearest(at) - center);
            angle += from.perp_dot(to).atan2(from.dot(to));
            enters |= side == Side::Inside;
        });
        if enters {
            return None;
        }
    }
    Some((angle / (2.0 * PI)).round() as i32)
}

/// Flattens what is outside a box against its edges, which changes the winding number of no point inside.
fn confine(subpath: Subpath, bounds: Bounds) -> Subpath {
    if subpath.controls().all(|at| bounds.contains(at)) {
        return subpath;
    }
    let mut curves = Vec::new();
    for curve in edges(&subpath) {
        bounds.divide(curve, 0.0, &mut |piece, side| {
            curves.push(match side {
                Side::Inside => piece,
                Side::Outside => Curve::new(&[piece.start(), piece.end()].map(|at| bounds.nearest(at))),
            });
        });
    }
    Subpath { curves, is_closed: true }
}
