//! Cuts segments and triangles along the cells of a [`CellTree`].

use glam::DVec2;

use super::Warp;
use super::tree::{CellTree, NodeId, OverBudget, Visit};
use crate::tessellate::sides;

/// Adds the points of a segment after its start, in order. What is out of view stays, so that the stroke is unbroken.
pub fn cut_segment(
    tree: &mut CellTree,
    mut node: NodeId,
    [mut from, to]: [DVec2; 2],
    warp: Warp,
    points: &mut Vec<DVec2>,
) -> Result<(), OverBudget> {
    while let Visit::Fork { axis, line, children } = tree.visit(node, warp)? {
        if let Some(crossing) = crossing(from, to, axis, line) {
            tree.count_cut()?;
            cut_segment(tree, children[usize::from(from[axis] > line)], [from, crossing], warp, points)?;
            from = crossing;
        }
        node = children[usize::from(from[axis].max(to[axis]) > line)];
    }
    points.push(to);
    Ok(())
}

/// Where a segment passes from one side of a line to the other.
fn crossing(from: DVec2, to: DVec2, axis: usize, line: f64) -> Option<DVec2> {
    // The ends are ordered so that the polygons on both sides of an edge compute the very same point.
    let (low, high) = if from[axis] < to[axis] { (from, to) } else { (to, from) };
    (low[axis] < line && line < high[axis]).then(|| {
        let mut crossing = low + (high - low) * ((line - low[axis]) / (high[axis] - low[axis]));
        crossing[axis] = line;
        crossing
    })
}

/// A line of the tree that bounds a node, and the node on its other side.
#[derive(Clone, Copy)]
struct Wall {
    line: f64,
    beyond: NodeId,
}

/// By axis, the walls below and above a node. There are none at the sides of the shape's box.
type Walls = [[Option<Wall>; 2]; 2];

/// Cuts a fill's triangles into convex polygons, and triangulates those.
#[derive(Default)]
pub struct FillCutter {
    pub triangles: Vec<[DVec2; 3]>,
    /// The corners of the polygons that are being cut, with the innermost last.
    stack: Vec<DVec2>,
    /// The corners of a finished polygon, and the T-junctions between them.
    ring: Vec<DVec2>,
}

impl FillCutter {
    /// Adds the parts of a triangle that may be in view.
    pub fn add(&mut self, tree: &mut CellTree, triangle: [DVec2; 3], warp: Warp) -> Result<(), OverBudget> {
        self.stack.extend(triangle);
        self.cut(tree, CellTree::ROOT, Walls::default(), 0, warp)
    }

    /// Cuts the polygon that is on the stack from `start`, and takes it off.
    fn cut(
        &mut self,
        tree: &mut CellTree,
        mut node: NodeId,
        mut walls: Walls,
        start: usize,
        warp: Warp,
    ) -> Result<(), OverBudget> {
        let end = self.stack.len();
        let around = |(min, max): (DVec2, DVec2), &at: &DVec2| (min.min(at), max.max(at));
        let (min, max) = self.stack[start..].iter().fold((DVec2::MAX, DVec2::MIN), around);
        loop {
            let (axis, line, children) = match tree.visit(node, warp)? {
                Visit::Hidden => break,
                Visit::Cell => {
                    self.triangulate(tree, &walls, start, warp)?;
                    break;
                }
                Visit::Fork { axis, line, children } => (axis, line, children),
            };
            let enter = |half: usize, walls: &mut Walls| {
                walls[axis][1 - half] = Some(Wall { line, beyond: children[1 - half] });
                children[half]
            };
            if max[axis] <= line || min[axis] >= line {
                node = enter(usize::from(max[axis] > line), &mut walls);
                continue;
            }
            tree.count_cut()?;
            for (half, sign) in [(0, -1.0), (1, 1.0)] {
                let mut from = self.stack[end - 1];
                for at in start..end {
                    let to = self.stack[at];
                    self.stack.extend(crossing(from, to, axis, line));
                    if (to[axis] - line) * sign >= 0.0 {
                        self.stack.push(to);
                    }
                    from = to;
                }
                let mut walls = walls;
                let child = enter(half, &mut walls);
                self.cut(tree, child, walls, end, warp)?;
            }
            break;
        }
        self.stack.truncate(start);
        Ok(())
    }

    /// Where a cell meets smaller ones, their corners lie on its side. A warp would move them off it and open a crack,
    /// so a side that lies on a wall is also cut by the cells beyond that wall.
    fn triangulate(&mut self, tree: &mut CellTree, walls: &Walls, start: usize, warp: Warp) -> Result<(), OverBudget> {
        let polygon = &self.stack[start..];
        self.ring.clear();
        for [from, to] in sides(polygon) {
            let axis = usize::from(from.x != to.x);
            match walls[axis].iter().flatten().find(|wall| from[axis] == wall.line && to[axis] == wall.line) {
                Some(wall) => cut_segment(tree, wall.beyond, [from, to], warp, &mut self.ring)?,
                None => self.ring.push(to),
            }
        }
        if self.ring.len() == polygon.len() {
            self.triangles.extend(polygon[1..].array_windows().map(|&[b, c]| [polygon[0], b, c]));
        } else {
            // A fan from a corner would have triangles of no area along the sides that gained points.
            let middle = polygon.iter().sum::<DVec2>() / polygon.len() as f64;
            self.triangles.extend(sides(&self.ring).map(|[from, to]| [middle, from, to]));
        }
        Ok(())
    }
}
