//! A fill's exact coverage as sparse strips: bands of a few rows, with 16 bits for each pixel near an edge.
//!
//! The inside and the outside take no room, so the cost follows the length of the edges and not the area.

use glam::{DAffine2, DVec2, UVec2, uvec2};
use lyon::path::Path;

use super::area::{AreaSweep, CrowdQuality};
use super::detail::Detail;
use super::mesh;

pub const STRIP_ROWS: u32 = 4;
/// From this many equal columns on, it costs less to end a strip with them than to store them all.
const MIN_REPEATED_COLUMNS: u32 = 16;
/// A table of this many columns fits in a buffer of any device.
const MAX_COLUMNS: usize = 512;
/// Curves are flattened this many times more finely than for a mesh, which keeps them within 1/200 of a pixel.
const REFINEMENT: f64 = 16.0;

/// The square root of each row's coverage in 16 bits, from the low half of the first word. A root keeps a faint
/// coverage precise, so that many coats of it reach their sum.
pub type Column = [u32; 2];

const EMPTY: Column = [0; 2];

fn encode(coverage: [f64; STRIP_ROWS as usize]) -> Column {
    // The cast saturates, and takes the root of a negative rounding error to 0.
    let [a, b, c, d] = coverage.map(|part| u32::from(((part as f32).sqrt() * f32::from(u16::MAX) + 0.5) as u16));
    [a | b << 16, c | d << 16]
}

pub struct Strip {
    /// Its top left pixel.
    pub corner: UVec2,
    pub width: u32,
    /// One or more. The last is repeated to fill the width.
    pub columns: Vec<Column>,
}

impl Strip {
    /// Its parts of at most `width` columns, without those that cover nothing.
    pub fn parts(&self, width: u32) -> impl Iterator<Item = Strip> {
        let part = move |left: u32| {
            let width = width.min(self.width - left);
            let columns = (left..left + width).map(|at| self.columns[(at as usize).min(self.columns.len() - 1)]);
            Strip { corner: self.corner + UVec2::X * left, width, columns: columns.collect() }
        };
        (0..self.width).step_by(width as usize).map(part).filter(|part| part.columns.iter().any(|&it| it != EMPTY))
    }

    pub fn most_covered_pixel(&self) -> UVec2 {
        let pixels = (0..self.columns.len() as u32).flat_map(|x| (0..STRIP_ROWS).map(move |y| uvec2(x, y)));
        let root = |at: &UVec2| (self.columns[at.x as usize][at.y as usize / 2] >> (at.y % 2 * 16)) as u16;
        self.corner + pixels.max_by_key(root).unwrap_or_default()
    }
}

/// The closed, straight edges of a path under a map that stretches a length at most `stretch` times.
pub fn edges_in_pixels(path: &Path, to_pixels: DAffine2, stretch: f64) -> Vec<[DVec2; 2]> {
    let edges = mesh::edges(path, Detail::unwarped(REFINEMENT * stretch));
    edges.into_iter().map(|edge| edge.map(|end| to_pixels.transform_point2(end.as_dvec2()))).collect()
}

/// Makes the strips of one fill, band by band from the top.
pub struct Strips {
    sweep: AreaSweep,
    size: UVec2,
    steps: Vec<Step>,
}

/// How much more a pixel of a band is covered than the one to its left.
struct Step {
    column: u32,
    row: u32,
    change: f64,
}

impl Strips {
    /// For finite edges that form closed contours, in a picture of this size.
    pub fn new(edges: &[[DVec2; 2]], size: UVec2) -> Strips {
        Strips { sweep: AreaSweep::new(edges, size, CrowdQuality::Quick), size, steps: Vec::new() }
    }

    pub fn next_band(&mut self) -> Option<Vec<Strip>> {
        let top = self.sweep.next_row()?;
        self.steps.clear();
        for row in 0..STRIP_ROWS.min(self.size.y - top) {
            self.sweep.cover_row(top + row, |column, change| self.steps.push(Step { column, row, change }));
        }
        self.steps.sort_unstable_by_key(|step| step.column);

        let mut strips = Vec::new();
        let mut coverage = [0.0; STRIP_ROWS as usize];
        let mut columns = self.steps.chunk_by(|a, b| a.column == b.column).peekable();
        while let Some(steps) = columns.next() {
            for step in steps {
                coverage[step.row as usize] += step.change;
            }
            let start = steps[0].column;
            let end = columns.peek().map_or(self.size.x, |next| next[0].column);
            add_run(&mut strips, uvec2(start, top), end - start, encode(coverage));
        }
        Some(strips)
    }
}

/// Adds a run of equal columns to the last strip, or begins a strip with it.
fn add_run(strips: &mut Vec<Strip>, corner: UVec2, width: u32, column: Column) {
    if column == EMPTY {
        return;
    }
    let stored_before = |strip: &Strip| corner.x - strip.corner.x;
    let is_near = |strip: &&mut Strip| {
        strip.columns.len() < MAX_COLUMNS && stored_before(strip) - (strip.columns.len() as u32) < MIN_REPEATED_COLUMNS
    };
    let Some(strip) = strips.last_mut().filter(is_near) else {
        return strips.push(Strip { corner, width, columns: vec![column] });
    };
    // The last run is written out, and then the empty columns after it.
    strip.columns.resize(strip.width as usize, strip.columns[strip.columns.len() - 1]);
    strip.columns.resize(stored_before(strip) as usize, EMPTY);
    strip.width = stored_before(strip) + width;
    strip.columns.push(column);
}

#[cfg(test)]
mod tests {
    use glam::dvec2;

    use super::*;

    #[test]
    fn only_the_columns_near_an_edge_are_stored() {
        let corners = [dvec2(10.5, 8.0), dvec2(900.25, 8.0), dvec2(900.25, 10.5), dvec2(10.5, 10.5)];
        let edges = [0, 1, 2, 3].map(|at| [corners[at], corners[(at + 1) % 4]]);
        let mut strips = Strips::new(&edges, uvec2(1000, 1000));
        let band = strips.next_band().unwrap();
        let found = Vec::from_iter(band.iter().map(|strip| (strip.corner, strip.width, &strip.columns[..])));
        // The roots of 1/2, 1/4 and 1/8 are 0xb504, 0x8000 and 0x5a82 of 0xffff.
        let (left, inside, right) = ([0xb504_b504, 0x8000], [0xffff_ffff, 0xb504], [0x8000_8000, 0x5a82]);
        assert_eq!(found, [(uvec2(10, 8), 890, &[left, inside][..]), (uvec2(900, 8), 1, &[right][..])]);
        assert!(strips.next_band().is_none());
    }
}
