//! How much of each pixel one shape covers, within a region of the picture.

use std::ops::Range;

use glam::DVec2;

use crate::render::common::{PixelRect, pixel_center};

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
