//! Rectangles of whole pixels.

use std::ops::Range;

use glam::DVec2;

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
