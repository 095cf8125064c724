//! Fills contours by the non-zero rule.
//!
//! For an ordinary fill, each row of pixels is crossed by several scan lines, along which coverage is exact. Summing
//! signed areas would be quicker, but is wrong wherever contours overlap within a pixel. A sliver may pass between the
//! lines, so a fill whose edges must be exact gets its areas from an [`AreaSweep`].

use glam::{DVec2, uvec2};

use super::mask::CoverageMask;
use crate::tessellate::{AreaSweep, CrowdQuality};

const LINES_PER_ROW: u32 = 32;
/// Less of a pixel than this is what rounding leaves of areas that cancel.
const MIN_AREA: f64 = 1e-10;
/// A crossing is rounded to one of this many positions in its pixel, because integers add up the same in any order.
const SUBPIXELS: i32 = 256;

pub struct ScanEdge {
    pub top: DVec2,
    pub bottom: f64,
    /// How far x moves for each unit of y.
    slope: f64,
    winding: i32,
}

impl ScanEdge {
    /// An edge that the contours run along `times` times. A horizontal one crosses no scan line, and gives `None`.
    pub fn new(from: DVec2, to: DVec2, times: i32) -> Option<ScanEdge> {
        let (top, bottom, winding) = if from.y < to.y { (from, to, times) } else { (to, from, -times) };
        let slope = (bottom.x - top.x) / (bottom.y - top.y);
        (slope.is_finite() && winding != 0).then_some(ScanEdge { top, bottom: bottom.y, slope, winding })
    }

    fn overlaps_rows(&self, from: u32, to: u32) -> bool {
        self.top.y < f64::from(to) && self.bottom > f64::from(from)
    }
}

/// Buffers that last from one shape to the next.
#[derive(Default)]
pub struct ScanlineFiller {
    /// Each crossing of the scan line, in subpixels from the region's left side, with the change of winding there.
    crossings: Vec<(i32, i32)>,
    /// By column, how much more is covered than in the column before.
    changes: Vec<i32>,
    /// The same for an exact fill.
    area_changes: Vec<f64>,
}

impl ScanlineFiller {
    /// Adds the coverage of the edges to a mask. It stops at the first row for which `is_late` is true.
    pub fn fill(&mut self, edges: &[ScanEdge], mask: &mut CoverageMask, is_late: impl Fn() -> bool) {
        let region = mask.region.clone();
        let left = region.columns.start;
        let width = region.columns.len();
        self.changes.resize(width + 2, 0);
        let in_region: Vec<_> =
            edges.iter().filter(|edge| edge.overlaps_rows(region.rows.start, region.rows.end)).collect();
        let mut in_row = Vec::new();
        for y in region.rows.take_while(|_| !is_late()) {
            in_row.clear();
            in_row.extend(in_region.iter().filter(|edge| edge.overlaps_rows(y, y + 1)));
            if in_row.is_empty() {
                continue;
            }
            let mut first = width;
            let mut last = 0;
            for line in 0..LINES_PER_ROW {
                let height = f64::from(y) + (f64::from(line) + 0.5) / f64::from(LINES_PER_ROW);
                self.find_crossings(&in_row, height, left, width);
                if let [(start, _), .., (end, _)] = self.crossings[..] {
                    first = first.min((start / SUBPIXELS) as usize);
                    last = last.max((end / SUBPIXELS) as usize);
                    self.add_runs();
                }
            }
            if let Some(changes) = self.changes.get_mut(first..last + 2) {
                let mut covered = 0;
                let mut remaining = changes.iter();
                mask.raise(y, left + first as u32..left + (last + 1).min(width) as u32, |_| {
                    covered += remaining.next().unwrap_or(&0);
                    f64::from(covered) / f64::from(SUBPIXELS * LINES_PER_ROW as i32)
                });
                changes.fill(0);
            }
        }
    }

    /// The same with the exact area of each pixel, for finite edges that form closed contours.
    pub fn fill_exactly(&mut self, edges: &[[DVec2; 2]], mask: &mut CoverageMask, is_late: impl Fn() -> bool) {
        let region = mask.region.clone();
        let left = region.columns.start;
        let width = region.columns.len() as u32;
        self.area_changes.resize(width as usize, 0.0);
        let overlaps_rows = |[from, to]: &&[DVec2; 2]| {
            from.y.min(to.y) < f64::from(region.rows.end) && from.y.max(to.y) > f64::from(region.rows.start)
        };
        let from_left = |edge: &[DVec2; 2]| edge.map(|end| end - DVec2::X * f64::from(left));
        let in_region = Vec::from_iter(edges.iter().filter(overlaps_rows).map(from_left));
        let mut sweep = AreaSweep::new(&in_region, uvec2(width, region.rows.end), CrowdQuality::Fine);
        for y in region.rows.take_while(|_| !is_late()) {
            let (mut first, mut end, mut at_right) = (width, 0, 0.0);
            sweep.cover_row(y, |column, change| {
                self.area_changes[column as usize] += change;
                (first, end, at_right) = (first.min(column), end.max(column + 1), at_right + change);
            });
            // An edge past the region's right side reports nothing.
            let end = if at_right > MIN_AREA { width } else { end };
            let mut covered = 0.0;
            let mut remaining = self.area_changes[first as usize..].iter_mut();
            mask.raise(y, left + first..left + end, |_| {
                covered += remaining.next().map_or(0.0, std::mem::take);
                if covered > MIN_AREA { covered.min(1.0) } else { 0.0 }
            });
        }
    }

    /// Finds where edges cross a scan line, in order. Crossings beyond the region count at its sides.
    fn find_crossings(&mut self, edges: &[&ScanEdge], y: f64, left: u32, width: usize) {
        self.crossings.clear();
        for edge in edges {
            if edge.top.y <= y && y < edge.bottom {
                let x = edge.top.x + (y - edge.top.y) * edge.slope - f64::from(left);
                let subpixel = (x * f64::from(SUBPIXELS) + 0.5) as i32;
                self.crossings.push((subpixel.clamp(0, width as i32 * SUBPIXELS), edge.winding));
            }
        }
        self.crossings.sort_unstable_by_key(|&(subpixel, _)| subpixel);
    }

    /// Adds the parts of the scan line that have a non-zero winding number to `changes`.
    fn add_runs(&mut self) {
        let mut winding = 0;
        for &(subpixel, change) in &self.crossings {
            let entered = i32::from(winding + change != 0) - i32::from(winding != 0);
            winding += change;
            let column = (subpixel / SUBPIXELS) as usize;
            let within = subpixel % SUBPIXELS;
            self.changes[column] += entered * (SUBPIXELS - within);
            self.changes[column + 1] += entered * within;
        }
    }
}
