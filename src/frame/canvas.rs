//! The canvas and its coordinates.

use glam::{DAffine2, DMat2, DVec2};

use crate::types::{DEGREES_IN_TURN, Origin};

impl Origin {
    /// The matrix of a `transform` (offset x, offset y, scale, degrees) about a pivot, in script coordinates.
    /// A positive angle turns counter-clockwise on screen, whichever way the axes point.
    pub fn transform(self, [x, y, scale, degrees]: [f64; 4], pivot: DVec2) -> DAffine2 {
        let turn = -self.axes().element_product() * (degrees % DEGREES_IN_TURN).to_radians();
        let linear = DMat2::from_scale_angle(DVec2::splat(scale), turn);
        DAffine2::from_mat2_translation(linear, pivot - linear * pivot + DVec2::new(x, y))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Canvas {
    pub width: u32,
    pub height: u32,
    /// Canvas pixels in one unit of the script.
    pub unit: f64,
}

impl Default for Canvas {
    fn default() -> Self {
        Canvas { width: 800, height: 800, unit: 400.0 }
    }
}

impl Canvas {
    pub fn size(&self) -> DVec2 {
        DVec2::new(self.width.into(), self.height.into())
    }

    /// From script coordinates to canvas pixels, counted from the top left.
    pub fn to_pixels(self, origin: Origin) -> DAffine2 {
        let axes = DMat2::from_diagonal(origin.axes() * self.unit);
        DAffine2::from_mat2_translation(axes, origin.fraction() * self.size())
    }

    /// From script coordinates to fractions of the canvas, counted from the top left.
    pub fn to_fractions(self, origin: Origin) -> DAffine2 {
        DAffine2::from_scale(self.size().recip()) * self.to_pixels(origin)
    }

    /// The script's coordinates of a position in canvas pixels.
    pub fn to_script(self, origin: Origin, pixels: DVec2) -> DVec2 {
        // Adding zero turns -0 into 0, which a script would otherwise print.
        (pixels - origin.fraction() * self.size()) * origin.axes() / self.unit + 0.0
    }
}
