//! Fills an outline that is too tangled to triangulate, by sampling it on a grid finer than the pixels.
//!
//! A sweep costs the crossings of the edges times the edges that it passes at once, which for a scribble of
//! thousands of points is minutes. This costs the length of the edges.

use glam::{DVec2, Vec2};

/// The bounds on the number of cells along the longer side of the outline.
const MIN_CELLS: f64 = 512.0;
const MAX_CELLS: f64 = 8192.0;
/// Past this many spans the grid is made coarser.
const MAX_SPANS: usize = 1 << 19;

pub type Edge = [Vec2; 2];

/// The mean number of edges that a sweep along an axis crosses, each time that it stops at a vertex.
pub fn mean_crossings(edges: &[Edge], axis: usize) -> usize {
    let mut stops = Vec::from_iter(edges.iter().map(|[from, _]| from[axis]));
    stops.sort_unstable_by(f32::total_cmp);
    let passed = |at: Vec2| stops.partition_point(|&stop| stop < at[axis]);
    let crossings: u64 = edges.iter().map(|&[from, to]| passed(from).abs_diff(passed(to)) as u64).sum();
    (crossings / edges.len().max(1) as u64) as usize
}

/// Rects, as their least and greatest corners, that cover the inside by the non-zero rule. They are about `cell` high.
pub fn spans(edges: &[Edge], cell: f32) -> Vec<[Vec2; 2]> {
    let ends = edges.as_flattened().iter().map(|at| at.as_dvec2());
    let (low, high) = ends.fold((DVec2::MAX, DVec2::MIN), |(low, high), at| (low.min(at), high.max(at)));
    let side = (high - low).max_element();
    if side <= 0.0 {
        return Vec::new();
    }
    let mut cell = f64::from(cell).clamp(side / MAX_CELLS, side / MIN_CELLS);
    loop {
        match scan(edges, low, high, cell) {
            Some(spans) => return spans,
            None => cell *= 2.0,
        }
    }
}

/// An edge in the coordinates of the grid.
struct GridEdge {
    /// The rows whose middles it crosses.
    rows: std::ops::Range<usize>,
    /// Where it crosses the middle of the current row.
    x: f64,
    slope: f64,
    winding: i32,
}

/// The spans on one grid, or `None` if there are too many.
fn scan(edges: &[Edge], low: DVec2, high: DVec2, cell: f64) -> Option<Vec<[Vec2; 2]>> {
    let on_grid = |edge: &Edge| {
        let [from, to] = edge.map(|at| (at.as_dvec2() - low) / cell);
        let (top, bottom, winding) = if from.y < to.y { (from, to, 1) } else { (to, from, -1) };
        let rows = top.y.round() as usize..bottom.y.round() as usize;
        let slope = (bottom.x - top.x) / (bottom.y - top.y);
        let x = top.x + (rows.start as f64 + 0.5 - top.y) * slope;
        (!rows.is_empty()).then_some(GridEdge { rows, x, slope, winding })
    };
    let mut waiting: Vec<GridEdge> = edges.iter().filter_map(on_grid).collect();
    waiting.sort_unstable_by_key(|edge| std::cmp::Reverse(edge.rows.start));
    let [columns, rows] = ((high - low) / cell).round().to_array().map(|count| count as usize);
    let place = |column: usize, row: usize| (low + DVec2::new(column as f64, row as f64) * cell).as_vec2();
    let mut active = Vec::new();
    // By column, how much the winding number changes there in the current row.
    let mut changes = vec![0; columns + 1];
    let mut spans = Vec::new();
    for row in 0..rows {
        while let Some(edge) = waiting.pop_if(|edge| edge.rows.start == row) {
            active.push(edge);
        }
        active.retain_mut(|edge| {
            changes[((edge.x + 0.5) as usize).min(columns)] += edge.winding;
            edge.x += edge.slope;
            edge.rows.end > row + 1
        });
        let mut winding = 0;
        let mut start = 0;
        for (column, change) in changes.iter_mut().enumerate().filter(|(_, change)| **change != 0) {
            if winding == 0 {
                start = column;
            }
            winding += std::mem::take(change);
            if winding == 0 {
                spans.push([place(start, row), place(column, row + 1)]);
            }
        }
        if spans.len() > MAX_SPANS {
            return None;
        }
    }
    Some(spans)
}

#[cfg(test)]
mod tests {
    use glam::vec2;

    use super::*;

    fn closed(points: &[Vec2]) -> Vec<Edge> {
        points.iter().zip(points.iter().cycle().skip(1)).map(|(from, to)| [*from, *to]).collect()
    }

    #[test]
    fn spans_follow_the_non_zero_rule() {
        let area = |points: &[Vec2]| -> f32 {
            spans(&closed(points), 0.01).iter().map(|[low, high]| (high - low).element_product()).sum()
        };
        let bow_tie = [vec2(1.0, 1.0), vec2(9.0, 5.0), vec2(9.0, 1.0), vec2(1.0, 5.0)];
        assert!((area(&bow_tie) - 16.0).abs() < 0.05);
        assert!((area(&bow_tie.repeat(2)) - 16.0).abs() < 0.05);
        assert_eq!(area(&[bow_tie[0]; 3]), 0.0);
    }

    #[test]
    fn a_sweep_along_the_teeth_of_a_comb_crosses_them_all() {
        let teeth = Vec::from_iter((0..1000).map(|at| vec2(at as f32, (at % 2 * 50) as f32 + at as f32 / 1000.0)));
        assert_eq!([0, 1].map(|axis| mean_crossings(&closed(&teeth), axis)), [1, 500]);
    }
}
