//! Estimates how large a shape comes out, to choose its level of detail.

use glam::DVec2;

use crate::frame::{Layer, Shape};
use crate::ir::Kernel;
use crate::tessellate::{bounds, outline};

pub struct Gauge<'a> {
    sites: &'a Kernel,
    pixels_per_unit: DVec2,
}

impl<'a> Gauge<'a> {
    pub fn new(sites: &'a Kernel, pixels_per_unit: DVec2) -> Self {
        Gauge { sites, pixels_per_unit }
    }

    pub fn sites(&self) -> &Kernel {
        self.sites
    }

    /// The least and the most pixels that a unit of the shape becomes.
    pub fn stretch(&mut self, _: &Layer, _: &Shape) -> (f64, f64) {
        (self.pixels_per_unit.min_element(), self.pixels_per_unit.max_element())
    }

    /// The most pixels that a unit of a warped shape becomes, and the shape's size in such units.
    pub fn warped_stretch(&mut self, layer: &Layer, shape: &Shape) -> (f64, f64) {
        let (low, high) = bounds(&outline::outline(layer, shape));
        (self.pixels_per_unit.max_element(), (high - low).max_element().into())
    }
}
