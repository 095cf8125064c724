//! Finds the mitres of a warped rect that has collapsed to a bar or a dot.
//!
//! A mitre usually continues the two segments beside it. A side of no length has no direction, and a very short one has
//! only what rounding gives it. So there the directions are taken from the warp, as those that a small rect would have.

use glam::{DVec2, dvec2};

use super::Warp;
use crate::tessellate::outline::{LOST_LENGTH, LOST_SCALE};

/// A tangent is measured over at most this many pixels.
const TANGENT_PIXELS: f64 = 0.125;
/// The step for that is cut to a quarter at most this many times, as no step is short enough across a tear.
const MAX_SHORTENINGS: i32 = 16;
/// A warp may bring the ends of a long side together, so a side is also measured to this irrational fraction of it.
const SIDE_PROBE: f64 = std::f64::consts::FRAC_1_PI;

/// A corner of a rect, beside a side that is too short to have a direction.
#[derive(Clone, Copy)]
pub struct CollapsedCorner {
    /// In the shape's local coordinates.
    pub local: DVec2,
    pub pixel: DVec2,
    /// The unit directions of travel into the corner and out of it, in pixels.
    pub directions: [DVec2; 2],
}

/// The collapsed corners of the rect from `min` to `max`. Most rects have none, and cost no call of the warp. `scales`
/// is how many pixels one unit along each axis becomes, leaving out the warps.
pub fn collapsed_corners(min: DVec2, max: DVec2, scales: DVec2, warp: Warp) -> Vec<CollapsedCorner> {
    let lengths = (max - min) * scales;
    let is_short = [0, 1].map(|axis| lengths[axis] / 2.0 < LOST_LENGTH);
    if is_short == [false; 2] {
        return Vec::new();
    }
    let mut corners = Vec::new();
    // For each corner in order, the signs of the ways along x and y into the rect.
    for inward in [dvec2(1.0, 1.0), dvec2(-1.0, 1.0), dvec2(-1.0, -1.0), dvec2(1.0, -1.0)] {
        let local = DVec2::select(inward.cmpgt(DVec2::ZERO), min, max);
        let pixel = warp(local);
        let sides = DVec2::AXES.map(|axis| axis * inward * (max - min));
        let is_lost = [0, 1].map(|axis| {
            let stays = |part: f64| warp(local + sides[axis] * part).distance(pixel) / 2.0 < LOST_LENGTH;
            is_short[axis] && [SIDE_PROBE, 1.0].into_iter().all(stays)
        });
        if is_lost == [false; 2] || !pixel.as_vec2().is_finite() {
            continue;
        }
        let [across, down] = [0, 1].map(|axis| {
            if !is_lost[axis] {
                let step = sides[axis] * (TANGENT_PIXELS / lengths[axis]).min(1.0);
                tangent(local, step, warp) * inward[axis]
            } else if scales[axis] > scales[1 - axis] * LOST_SCALE {
                // Both ends of the side step the same way, so that they agree at a crease.
                tangent(local, DVec2::AXES[axis] * TANGENT_PIXELS / scales[axis], warp)
            } else {
                DVec2::ZERO
            }
        });
        // A side that is scaled to nothing is at right angles to the other side.
        let down = down.normalize_or(across.perp().normalize_or(DVec2::Y));
        let across = across.normalize_or(-down.perp());
        corners.push(CollapsedCorner { local, pixel, directions: [-down * inward.y, across * inward.x] });
    }
    corners
}

/// How far a step from a point moves its pixel, once the step is short enough. It is 0 if none is.
fn tangent(from: DVec2, step: DVec2, warp: Warp) -> DVec2 {
    let start = warp(from);
    let mut chords = (0..=MAX_SHORTENINGS).map(|times| warp(from + step * 0.25_f64.powi(times)) - start);
    chords.find(|chord| chord.length() <= TANGENT_PIXELS).unwrap_or_default()
}
