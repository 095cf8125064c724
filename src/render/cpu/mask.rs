//! How much of each pixel one shape covers, within a region of the picture.

use std::ops::Range;

use glam::DVec2;

/// A rectangle of whole pixels.
#[derive(Clone, Debug, Default)]
pub struct PixelRect {
    pub columns: Range<u32>,
    pub rows: Range<u32>,
}

impl PixelRect {
    /// All the pixels of a picture.
    pub fn of_size((width, height): (u32, u32)) -> PixelRect {
        PixelRect { columns: 0..width, rows: 0..height }
    }

    /// The columns whose centres lie in an interval.
    #[inline]
    pub fn columns_in(&self, from: f64, to: f64) -> Range<u32> {
        centers_in(from, to, &self.columns)
    }

    /// The rows whose centres lie in an interval.
    #[inline]
    pub fn rows_in(&self, from: f64, to: f64) -> Range<u32> {
        centers_in(from, to, &self.rows)
    }

    /// A pixel's index in a buffer that holds the rectangle row by row.
    #[inline]
    pub fn index(&self, x: u32, y: u32) -> usize {
        (y - self.rows.start) as usize * self.columns.len() + (x - self.columns.start) as usize
    }

    pub fn area(&self) -> usize {
        self.columns.len() * self.rows.len()
    }
}

#[inline]
fn centers_in(from: f64, to: f64, within: &Range<u32>) -> Range<u32> {
    // The casts saturate, so any number is safe.
    let start = ((from + 0.5) as u32).clamp(within.start, within.end);
    start..((to + 0.5) as u32).clamp(start, within.end)
}

#[inline]
pub fn pixel_center(x: u32, y: u32) -> DVec2 {
    DVec2::new(f64::from(x) + 0.5, f64::from(y) + 0.5)
}

/// The parts of a shape are united here before anything is blended, so a stroke that crosses itself counts once.
pub struct CoverageMask {
    pub region: PixelRect,
    coverage: Vec<f32>,
    /// Runs of pixels, as a row and its columns, that include every pixel with any coverage. They may overlap.
    touched: Vec<(u32, Range<u32>)>,
}

impl CoverageMask {
    pub fn new(region: PixelRect) -> CoverageMask {
        CoverageMask { coverage: vec![0.0; region.area()], region, touched: Vec::new() }
    }

    /// Raises each pixel of a run, from left to right, to at least the coverage at its centre.
    #[inline]
    pub fn raise(&mut self, y: u32, columns: Range<u32>, mut coverage: impl FnMut(DVec2) -> f64) {
        if columns.is_empty() {
            return;
        }
        let start = self.region.index(columns.start, y);
        for (x, value) in columns.clone().zip(&mut self.coverage[start..]) {
            *value = value.max(coverage(pixel_center(x, y)) as f32);
        }
        self.touched.push((y, columns));
    }

    /// Visits each covered pixel once, and leaves the mask empty.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, u32, f32)) {
        for (y, columns) in self.touched.drain(..) {
            let start = self.region.index(columns.start, y);
            for (x, value) in columns.zip(&mut self.coverage[start..]) {
                if *value > 0.0 {
                    visit(x, y, std::mem::take(value));
                }
            }
        }
    }
}
