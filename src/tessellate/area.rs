//! The exact area of each pixel that lies inside some contours, by the non-zero rule.
//!
//! Summing the signed areas to the right of the edges is exact only for edges that part the inside from the outside.
//! To find those, a row of pixels is split into *clusters* of edges that overlap in x, between which the winding number
//! is the same from top to bottom. A cluster is cut into *slabs* at each end and each crossing. Within a slab the edges
//! keep their order, so counting windings from the left tells which of them are boundaries.
//!
//! That is quadratic in the size of a cluster, so a crowded one gets a fixed number of passes instead.

use glam::{DVec2, UVec2, dvec2};

/// A cluster is crowded if it has more edges than this, or needs more slabs.
const MAX_EXACT_EDGES: usize = 64;
const MAX_EXACT_SLABS: usize = 128;
/// Edges that pass each other by less than this many pixels do not count as crossing.
const MIN_CROSSING: f64 = 1e-6;

/// How much work a crowded cluster gets. It is taken to have no overlap if some scan lines find none. If they find one,
/// it is cut into even slabs, of which there are fewer the more edges it has.
#[derive(Clone, Copy, Default)]
pub enum CrowdQuality {
    #[default]
    Quick,
    /// For the reference renderer. With 256 slabs, an edge's coverage is off by at most half a level of 255.
    Fine,
}

impl CrowdQuality {
    fn test_lines(self, edges: usize) -> usize {
        match self {
            CrowdQuality::Quick => 8,
            CrowdQuality::Fine => self.even_slabs(edges),
        }
    }

    fn even_slabs(self, edges: usize) -> usize {
        match self {
            CrowdQuality::Quick => ((1 << 14) / edges).clamp(8, 32),
            CrowdQuality::Fine => ((1 << 16) / edges).clamp(32, 256),
        }
    }
}

#[derive(Clone, Copy)]
struct Edge {
    top: DVec2,
    bottom: DVec2,
    /// How much the winding number rises from its left to its right.
    winding: i32,
}

impl Edge {
    /// Above and below the edge, this is the x of its nearer end.
    fn x_at(&self, y: f64) -> f64 {
        if y <= self.top.y {
            self.top.x
        } else if y >= self.bottom.y {
            self.bottom.x
        } else {
            self.top.x + (self.bottom.x - self.top.x) * ((y - self.top.y) / (self.bottom.y - self.top.y))
        }
    }

    /// Its part in a row that it touches. Its own ends stay as they are, so that neighbours still meet.
    fn within(&self, row: Slab) -> Edge {
        let cut = |end: DVec2, y: f64| if end.y == y { end } else { dvec2(self.x_at(y), y) };
        let top = cut(self.top, self.top.y.max(row.top));
        Edge { top, bottom: cut(self.bottom, self.bottom.y.min(row.bottom)), winding: self.winding }
    }

    fn left(&self) -> f64 {
        self.top.x.min(self.bottom.x)
    }

    fn right(&self) -> f64 {
        self.top.x.max(self.bottom.x)
    }

    fn signed_height(&self) -> f64 {
        (self.bottom.y - self.top.y) * f64::from(self.winding)
    }

    /// Reports the signed area to its right, as the change from each column to the next.
    fn add_area(&self, width: f64, step: &mut impl FnMut(u32, f64)) {
        let mut add = |x: f64, height: f64| {
            // What lies to the left of the picture covers its whole first column.
            let x = x.max(0.0);
            let column = x as u32;
            let beyond = height * (x - f64::from(column));
            if x < width {
                step(column, height - beyond);
            }
            if f64::from(column) + 1.0 < width {
                step(column + 1, beyond);
            }
        };
        let (left, right) = (self.left(), self.right());
        if left == right {
            return add(left, self.signed_height());
        }
        let mut x = left;
        while x < right.min(width) {
            let next = right.min(if x < 0.0 { 0.0 } else { f64::from(x as u32 + 1) });
            add((x + next) / 2.0, self.signed_height() * ((next - x) / (right - left)));
            x = next;
        }
    }
}

#[derive(Clone, Copy)]
struct Slab {
    top: f64,
    bottom: f64,
}

impl Slab {
    fn split(self, count: usize) -> impl Iterator<Item = Slab> {
        let height = move |index: usize| self.top + (self.bottom - self.top) * index as f64 / count as f64;
        (0..count).map(move |index| Slab { top: height(index), bottom: height(index + 1) })
    }
}

/// Goes down a picture row by row.
pub struct AreaSweep {
    size: UVec2,
    /// The edges below the rows so far, the highest last.
    waiting: Vec<Edge>,
    active: Vec<Edge>,
    in_row: Vec<Edge>,
    /// The row after the last one that was covered.
    row: u32,
    boundary: BoundaryFinder,
}

impl AreaSweep {
    /// For finite edges that form closed contours, in a picture of this size.
    pub fn new(edges: &[[DVec2; 2]], size: UVec2, quality: CrowdQuality) -> AreaSweep {
        // A horizontal edge has no area, but it ties the edges at its ends into one cluster.
        let downward = |&[from, to]: &[DVec2; 2]| {
            let (top, bottom, winding) = if from.y < to.y { (from, to, 1) } else { (to, from, -1) };
            Edge { top, bottom, winding }
        };
        let mut waiting = Vec::from_iter(edges.iter().map(downward).filter(|edge| edge.bottom.y > 0.0));
        waiting.sort_unstable_by(|a, b| b.top.y.total_cmp(&a.top.y));
        let boundary = BoundaryFinder { quality, ..BoundaryFinder::default() };
        AreaSweep { size, waiting, active: Vec::new(), in_row: Vec::new(), row: 0, boundary }
    }

    /// The next row of the picture that an edge may touch.
    pub fn next_row(&self) -> Option<u32> {
        let row = if self.active.is_empty() { self.row.max(self.waiting.last()?.top.y as u32) } else { self.row };
        (row < self.size.y).then_some(row)
    }

    /// Calls `step` with columns, in no order, and with how much more each is covered than the column before. Rows must
    /// come in order.
    pub fn cover_row(&mut self, y: u32, mut step: impl FnMut(u32, f64)) {
        self.row = y + 1;
        let row = Slab { top: y.into(), bottom: self.row.into() };
        while let Some(edge) = self.waiting.pop_if(|edge| edge.top.y < row.bottom) {
            self.active.push(edge);
        }
        self.in_row.clear();
        self.in_row.extend(self.active.iter().filter(|edge| edge.bottom.y > row.top).map(|edge| edge.within(row)));
        self.in_row.sort_unstable_by(|a, b| a.left().total_cmp(&b.left()));
        self.active.retain(|edge| edge.bottom.y > row.bottom);

        let width = f64::from(self.size.x);
        let mut winding = 0;
        let mut rest = &self.in_row[..];
        while rest.first().is_some_and(|edge| edge.left() < width) {
            let mut right = rest[0].right();
            let mut count = 1;
            while let Some(edge) = rest.get(count).filter(|edge| edge.left() <= right) {
                right = right.max(edge.right());
                count += 1;
            }
            let cluster = Cluster { edges: &rest[..count], row, winding };
            rest = &rest[count..];
            winding = cluster.winding_after();
            if right <= 0.0 {
                step(0, boundary_sign(cluster.winding, winding).into());
                continue;
            }
            for edge in self.boundary.find(cluster) {
                edge.add_area(width, &mut step);
            }
        }
    }
}

/// 1 if going from one winding number to another enters the fill, -1 if it leaves, and otherwise 0.
fn boundary_sign(before: i32, after: i32) -> i32 {
    i32::from(after != 0) - i32::from(before != 0)
}

#[derive(Clone, Copy)]
struct Cluster<'a> {
    edges: &'a [Edge],
    row: Slab,
    /// The winding number to its left.
    winding: i32,
}

impl Cluster<'_> {
    fn winding_after(self) -> i32 {
        let at_top = self.edges.iter().filter(|edge| edge.top.y == self.row.top);
        self.winding + at_top.map(|edge| edge.winding).sum::<i32>()
    }
}

/// Its buffers last from one cluster to the next.
#[derive(Default)]
struct BoundaryFinder {
    quality: CrowdQuality,
    /// Parts of edges, with a winding of 1 where they enter the fill and -1 where they leave it.
    found: Vec<Edge>,
    /// The edges of the current slab, from left to right.
    ordered: Vec<Edge>,
    /// The bottoms of the slabs to come, the highest last.
    cuts: Vec<f64>,
}

impl BoundaryFinder {
    fn find(&mut self, cluster: Cluster) -> &[Edge] {
        self.found.clear();
        if cluster.edges.len() <= MAX_EXACT_EDGES && self.cut_exactly(cluster) {
            return &self.found;
        }
        self.found.clear();
        if let Some(sign) = self.only_winding(cluster) {
            self.found.extend(cluster.edges.iter().map(|edge| Edge { winding: edge.winding * sign, ..*edge }));
        } else {
            for slab in cluster.row.split(self.quality.even_slabs(cluster.edges.len())) {
                self.order(cluster, slab);
                self.keep_boundaries(cluster);
            }
        }
        &self.found
    }

    /// Cuts a cluster at each end and crossing of its edges. Returns false if that takes too many slabs.
    fn cut_exactly(&mut self, cluster: Cluster) -> bool {
        self.cuts.clear();
        self.cuts.extend(cluster.edges.iter().flat_map(|edge| [edge.top.y, edge.bottom.y]));
        self.cuts.sort_unstable_by(|a, b| b.total_cmp(a));
        self.cuts.dedup();
        let Some(mut top) = self.cuts.pop() else { return true };
        for _ in 0..MAX_EXACT_SLABS {
            let Some(&bottom) = self.cuts.last() else { return true };
            self.order(cluster, Slab { top, bottom });
            if let Some(crossing) = self.ordered.array_windows().find_map(crossing_height) {
                self.cuts.push(crossing);
            } else {
                self.keep_boundaries(cluster);
                self.cuts.pop();
                top = bottom;
            }
        }
        self.cuts.is_empty()
    }

    /// The one winding number, 1 or -1, that the inside has throughout a cluster, as far as a few scan lines can tell.
    /// Then every edge is a boundary.
    fn only_winding(&mut self, cluster: Cluster) -> Option<i32> {
        let sign = match [cluster.winding, cluster.winding_after()] {
            [0, 0] => {
                let signed_area = |edge: &Edge| -edge.signed_height() * (edge.top.x + edge.bottom.x);
                cluster.edges.iter().map(signed_area).sum::<f64>().signum() as i32
            }
            [0, winding] | [winding, _] => winding.signum(),
        };
        for slab in cluster.row.split(self.quality.test_lines(cluster.edges.len())) {
            self.order(cluster, slab);
            let mut winding = cluster.winding;
            for change in self.ordered.iter().map(|edge| edge.winding).chain([0]) {
                if winding != 0 && winding != sign {
                    return None;
                }
                winding += change;
            }
        }
        Some(sign)
    }

    /// Orders the edges that cross the middle of a slab, each cut or extended to the slab's height.
    fn order(&mut self, cluster: Cluster, Slab { top, bottom }: Slab) {
        let middle = (top + bottom) / 2.0;
        let crossing = cluster.edges.iter().filter(|edge| edge.top.y <= middle && middle < edge.bottom.y);
        self.ordered.clear();
        self.ordered.extend(crossing.map(|edge| Edge {
            top: dvec2(edge.x_at(top), top),
            bottom: dvec2(edge.x_at(bottom), bottom),
            winding: edge.winding,
        }));
        self.ordered.sort_unstable_by(|a, b| (a.top.x + a.bottom.x).total_cmp(&(b.top.x + b.bottom.x)));
    }

    fn keep_boundaries(&mut self, cluster: Cluster) {
        let mut winding = cluster.winding;
        for edge in &self.ordered {
            let sign = boundary_sign(winding, winding + edge.winding);
            winding += edge.winding;
            if sign != 0 {
                self.found.push(Edge { winding: sign, ..*edge });
            }
        }
    }
}

/// Where two edges of one slab cross, if they do.
fn crossing_height([left, right]: &[Edge; 2]) -> Option<f64> {
    let above = right.top.x - left.top.x;
    let below = right.bottom.x - left.bottom.x;
    let crosses = above.min(below) < -MIN_CROSSING && above.max(below) > MIN_CROSSING;
    crosses.then(|| left.top.y + (left.bottom.y - left.top.y) * above / (above - below))
}
