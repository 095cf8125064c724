//! Fills contours by the non-zero rule.
//!
//! Each row of pixels is crossed by several scan lines, along which coverage is exact. Summing signed areas
//! would be quicker, but is wrong wherever contours overlap within a pixel.

use glam::DVec2;

use super::mask::Mask;

const LINES_PER_ROW: u32 = 32;
/// Places along a pixel that a crossing is rounded to. Whole numbers add up the same in any order.
const STEPS_PER_PIXEL: i32 = 256;

pub struct Edge {
    pub top: DVec2,
    pub bottom: f64,
    /// How far x moves for each unit of y.
    slope: f64,
    winding: i32,
}

impl Edge {
    /// An edge that the contours run along `times` times. A level one crosses no scan line.
    pub fn new(from: DVec2, to: DVec2, times: i32) -> Option<Edge> {
        let (top, bottom, winding) = if from.y < to.y { (from, to, times) } else { (to, from, -times) };
        let slope = (bottom.x - top.x) / (bottom.y - top.y);
        (slope.is_finite() && winding != 0).then_some(Edge { top, bottom: bottom.y, slope, winding })
    }

    fn meets(&self, from: u32, to: u32) -> bool {
        self.top.y < f64::from(to) && self.bottom > f64::from(from)
    }
}

/// Buffers that last from one shape to the next.
#[derive(Default)]
pub struct Scanner {
    /// Steps from the window's left side, and the change of winding there.
    crossings: Vec<(i32, i32)>,
    /// By column, how much more is covered than in the column before.
    changes: Vec<i32>,
}

impl Scanner {
    pub fn fill(&mut self, edges: &[Edge], mask: &mut Mask, is_late: impl Fn() -> bool) {
        let window = mask.window.clone();
        let (left, width) = (window.columns.start, window.columns.len());
        self.changes.resize(width + 2, 0);
        let in_window: Vec<_> = edges.iter().filter(|edge| edge.meets(window.rows.start, window.rows.end)).collect();
        let mut in_row = Vec::new();
        for y in window.rows.take_while(|_| !is_late()) {
            in_row.clear();
            in_row.extend(in_window.iter().filter(|edge| edge.meets(y, y + 1)));
            if in_row.is_empty() {
                continue;
            }
            let (mut first, mut last) = (width, 0);
            for line in 0..LINES_PER_ROW {
                let height = f64::from(y) + (f64::from(line) + 0.5) / f64::from(LINES_PER_ROW);
                self.cross(&in_row, height, left, width);
                if let [(start, _), .., (end, _)] = self.crossings[..] {
                    first = first.min((start / STEPS_PER_PIXEL) as usize);
                    last = last.max((end / STEPS_PER_PIXEL) as usize);
                    self.add_runs();
                }
            }
            if let Some(changes) = self.changes.get_mut(first..last + 2) {
                let (mut covered, mut each) = (0, changes.iter());
                mask.raise(y, left + first as u32..left + (last + 1).min(width) as u32, |_| {
                    covered += each.next().unwrap_or(&0);
                    f64::from(covered) / f64::from(STEPS_PER_PIXEL * LINES_PER_ROW as i32)
                });
                changes.fill(0);
            }
        }
    }

    /// Finds where edges cross a scan line, in order. Crossings beyond the window count at its sides.
    fn cross(&mut self, edges: &[&Edge], y: f64, left: u32, width: usize) {
        self.crossings.clear();
        for edge in edges {
            if edge.top.y <= y && y < edge.bottom {
                let x = edge.top.x + (y - edge.top.y) * edge.slope - f64::from(left);
                let steps = (x * f64::from(STEPS_PER_PIXEL) + 0.5) as i32;
                self.crossings.push((steps.clamp(0, width as i32 * STEPS_PER_PIXEL), edge.winding));
            }
        }
        self.crossings.sort_unstable_by_key(|&(steps, _)| steps);
    }

    fn add_runs(&mut self) {
        let mut winding = 0;
        for &(steps, change) in &self.crossings {
            let entered = i32::from(winding + change != 0) - i32::from(winding != 0);
            winding += change;
            let (column, within) = ((steps / STEPS_PER_PIXEL) as usize, steps % STEPS_PER_PIXEL);
            self.changes[column] += entered * (STEPS_PER_PIXEL - within);
            self.changes[column + 1] += entered * within;
        }
    }
}
