//! Subdivides a warped shape, so that moving only its vertices follows the warp to a quarter of a pixel.
//!
//! The shape's box is halved into a [`tree`] of cells by the error that is measured in each [`block`], and its segments
//! or triangles are [`cut`] along those cells. The cost of measuring depends on the warp and on the area that the shape
//! touches, and not on how many vertices it has. All renderers use this, and nothing is kept between frames, so a
//! frame is the same whichever frames were drawn before it.

mod block;
mod corners;
mod cut;
#[cfg(test)]
mod tests;
mod tree;

use glam::DVec2;
use lyon::path::Path;

use self::block::{Criteria, Effort, Region};
pub use self::corners::{CollapsedCorner, collapsed_corners};
use self::cut::{FillCutter, cut_segment};
use self::tree::{CellTree, OverBudget, Visit};
use super::detail::Detail;
use super::mesh::edges;

/// A shape that is over budget is subdivided again with the next of these. The last cuts nothing, so it cannot be.
const EFFORTS: [Effort; 6] = [
    Effort { slack: 1.0, max_depth: u32::MAX },
    Effort { slack: 4.0, max_depth: u32::MAX },
    Effort { slack: 16.0, max_depth: u32::MAX },
    Effort { slack: 64.0, max_depth: 16 },
    Effort { slack: 64.0, max_depth: 8 },
    Effort { slack: f64::INFINITY, max_depth: 0 },
];
/// The part of a segment that is cut off beside a mitre.
const MITRE_LEAD: f64 = 0.25;

/// The map from a shape's local coordinates to pixels.
pub type Warp<'a, 'b> = &'a mut (dyn FnMut(DVec2) -> DVec2 + 'b);

/// How a warped shape is to be drawn.
#[derive(Clone, Copy)]
pub struct WarpTarget {
    /// The picture's size in pixels.
    pub picture: DVec2,
    /// How many pixels outside the picture the outline still matters, which is at least as far as its ink reaches.
    pub reach: f64,
    /// How many times more closely than usual to follow the warp.
    pub refinement: f64,
    pub is_filled: bool,
    /// A matrix flattens the shape, so that its fill has no area.
    pub is_flattened: bool,
    /// Its stroke has a mitre at each corner of the outline.
    pub has_mitred_corners: bool,
    /// How many pixels one unit of the shape becomes, leaving out its warps.
    pub unwarped_stretch: f64,
    /// The [`Warp`] is the one that will be drawn. If it only resembles that, cells are small and none is left out.
    pub is_measurable: bool,
}

/// Subdivides one shape. Each of its methods must be given the same warp.
pub struct Subdivider {
    tree: CellTree,
    /// The index in [`EFFORTS`] of the tree's effort.
    attempt: usize,
}

impl Subdivider {
    /// `min` and `max` are the corners of the shape's box, in its local coordinates.
    pub fn new(target: WarpTarget, min: DVec2, max: DVec2, warp: Warp) -> Subdivider {
        let criteria = Criteria { target, bounds: Region { min, max }, effort: EFFORTS[0] };
        Subdivider { tree: CellTree::new(criteria, warp), attempt: 0 }
    }

    /// The most pixels that one unit becomes where an outline is in view, which says how finely to flatten its curves.
    pub fn stretch_along(&mut self, outline: &Path, warp: Warp) -> f64 {
        let unwarped = self.tree.criteria.target.unwarped_stretch;
        self.within_budget(warp, |tree, warp| {
            if let Visit::Fork { .. } = tree.visit(CellTree::ROOT, warp)? {
                let mut points = Vec::new();
                for edge in edges(outline, Detail::unwarped(unwarped)) {
                    points.clear();
                    cut_segment(tree, CellTree::ROOT, edge.map(|at| at.as_dvec2()), warp, &mut points)?;
                }
                tree.cuts = 0;
            }
            Ok(tree.stretch.max(unwarped))
        })
    }

    /// The points along a polyline, among which are its corners.
    pub fn polyline(&mut self, corners: &[DVec2], warp: Warp) -> Vec<DVec2> {
        self.within_budget(warp, |tree, warp| {
            let mut points = Vec::from_iter(corners.first().copied());
            for &[from, to] in corners.array_windows() {
                let second = points.len();
                cut_segment(tree, CellTree::ROOT, [from, to], warp, &mut points)?;
                // A mitre continues the segments beside it, so they are made short enough to lie along the tangents.
                if tree.criteria.target.has_mitred_corners && points.len() > second + 1 {
                    points.insert(points.len() - 1, to.lerp(points[points.len() - 2], MITRE_LEAD));
                    points.insert(second, from.lerp(points[second], MITRE_LEAD));
                }
            }
            Ok(points)
        })
    }

    /// The parts of a fill's triangles that may be in view. They leave no cracks once they are warped.
    pub fn fill(&mut self, triangles: impl Iterator<Item = [DVec2; 3]> + Clone, warp: Warp) -> Vec<[DVec2; 3]> {
        // Each triangle would span a different chord of the curve that is left, and so have a little area.
        if self.tree.criteria.target.is_flattened {
            return Vec::new();
        }
        self.within_budget(warp, |tree, warp| {
            let mut cutter = FillCutter::default();
            for triangle in triangles.clone() {
                cutter.add(tree, triangle, warp)?;
            }
            Ok(cutter.triangles)
        })
    }

    /// Does some work on the tree, and again on a coarser one for as long as it is over budget.
    fn within_budget<T>(&mut self, warp: Warp, work: impl Fn(&mut CellTree, Warp) -> Result<T, OverBudget>) -> T {
        loop {
            if let Ok(result) = work(&mut self.tree, warp) {
                return result;
            }
            self.attempt += 1;
            self.tree = CellTree::new(Criteria { effort: EFFORTS[self.attempt], ..self.tree.criteria }, warp);
        }
    }
}
