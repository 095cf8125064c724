//! Fills an outline that is too tangled to triangulate, by sampling it on a grid finer than the pixels.
//!
//! A sweep costs the crossings of the edges times the edges that it passes at once, which for a scribble of
//! thousands of points is minutes. This costs the length of the edges.

use glam::{DVec2, Vec2};

/// Cells along the longer side of the outline.
const FEWEST_CELLS: f64 = 512.0;
const MOST_CELLS: f64 = 8192.0;
/// Past this many spans the grid is made coarser.
const MOST_SPANS: usize = 1 << 19;

pub type Edge = [Vec2; 2];

/// The mean number of edges that a line across an axis crosses, when it passes through one of their ends.
pub fn crowding(edges: &[Edge], axis: usize) -> usize {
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
    let mut cell = f64::from(cell).clamp(side / MOST_CELLS, side / FEWEST_CELLS);
    loop {
        match scan(edges, low, high, cell) {
            Some(spans) => return spans,
            None => cell *= 2.0,
        }
    }
}

/// An edge on the grid, from the first row whose middle it crosses.
struct Walker {
    rows: std::ops::Range<usize>,
    x: f64,
    slope: f64,
    winding: i32,
}

fn scan(edges: &[Edge], low: DVec2, high: DVec2, cell: f64) -> Option<Vec<[Vec2; 2]>> {
    let walker = |edge: &Edge| {
        let [from, to] = edge.map(|at| (at.as_dvec2() - low) / cell);
        let (top, bottom, winding) = if from.y < to.y { (from, to, 1) } else { (to, from, -1) };
        let (rows, slope) =
            (top.y.round() as usize..bottom.y.round() as usize, (bottom.x - top.x) / (bottom.y - top.y));
        let x = top.x + (rows.start as f64 + 0.5 - top.y) * slope;
        (!rows.is_empty()).then_some(Walker { rows, x, slope, winding })
    };
    let mut waiting: Vec<Walker> = edges.iter().filter_map(walker).collect();
    waiting.sort_unstable_by_key(|walker| std::cmp::Reverse(walker.rows.start));
    let [columns, rows] = ((high - low) / cell).round().to_array().map(|count| count as usize);
    let place = |column: usize, row: usize| (low + DVec2::new(column as f64, row as f64) * cell).as_vec2();
    let (mut active, mut changes, mut spans) = (Vec::new(), vec![0; columns + 1], Vec::new());
    for row in 0..rows {
        active.extend(std::iter::from_fn(|| waiting.pop_if(|walker| walker.rows.start == row)));
        active.retain_mut(|walker| {
            changes[((walker.x + 0.5) as usize).min(columns)] += walker.winding;
            walker.x += walker.slope;
            walker.rows.end > row + 1
        });
        let (mut winding, mut start) = (0, 0);
        for (column, change) in changes.iter_mut().enumerate().filter(|(_, change)| **change != 0) {
            if winding == 0 {
                start = column;
            }
            winding += std::mem::take(change);
            if winding == 0 {
                spans.push([place(start, row), place(column, row + 1)]);
            }
        }
        if spans.len() > MOST_SPANS {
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
    fn a_comb_is_crowded_across_its_teeth() {
        let teeth = Vec::from_iter((0..1000).map(|at| vec2(at as f32, (at % 2 * 50) as f32 + at as f32 / 1000.0)));
        assert_eq!([0, 1].map(|axis| crowding(&closed(&teeth), axis)), [1, 500]);
    }
}
