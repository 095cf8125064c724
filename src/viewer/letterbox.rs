//! Fits the canvas into the window, and chooses the size of the window for a canvas.

use glam::{DVec2, UVec2};

/// A canvas with no side this long gets a window that is a whole number of times larger.
const TINY_SIDE: f64 = 100.0;
/// The most that the longest side of a tiny canvas is enlarged to.
const ENLARGED_SIDE: f64 = 512.0;
/// How much of the monitor is given to a canvas that is too large for it.
const MAX_MONITOR_FRACTION: f64 = 0.9;

/// The canvas, scaled to fit the window and centred in it, with its edges on whole pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Letterbox {
    canvas: DVec2,
    corner: DVec2,
    size: DVec2,
    /// The number of window pixels across one canvas pixel.
    pub scale: f64,
}

impl Letterbox {
    pub fn new(canvas: UVec2, window: UVec2) -> Letterbox {
        let canvas = canvas.as_dvec2();
        let window = window.max(UVec2::ONE).as_dvec2();
        let scale = (window / canvas).min_element();
        let size = (canvas * scale).round().max(DVec2::ONE);
        Letterbox { canvas, corner: ((window - size) / 2.0).floor(), size, scale }
    }

    pub fn viewport(self) -> [f32; 4] {
        [self.corner.x, self.corner.y, self.size.x, self.size.y].map(|pixels| pixels as f32)
    }

    /// Converts from the window's pixels to the canvas's. A point on the bars ends up outside the canvas.
    pub fn to_canvas(self, pointer: DVec2) -> DVec2 {
        (pointer - self.corner) * self.canvas / self.size
    }
}

/// How many times larger a canvas is shown, so that a tiny one can be seen.
pub fn enlargement(canvas: UVec2) -> f64 {
    let longest = f64::from(canvas.max_element());
    if longest < TINY_SIDE { (ENLARGED_SIDE / longest).floor() } else { 1.0 }
}

/// The window's size for a canvas, in physical pixels. `scale` is the number of them in a pixel of the canvas.
pub fn window_size_for(canvas: UVec2, scale: f64, monitor: Option<UVec2>) -> UVec2 {
    let size = canvas.as_dvec2() * scale;
    let scale_to_fit = monitor.map_or(1.0, |monitor| (monitor.as_dvec2() / size).min_element());
    let size = if scale_to_fit > 0.0 && scale_to_fit < 1.0 { size * scale_to_fit * MAX_MONITOR_FRACTION } else { size };
    size.round().as_uvec2().max(UVec2::ONE)
}

#[cfg(test)]
mod tests {
    use glam::{dvec2, uvec2};

    use super::*;

    #[test]
    fn the_canvas_is_centred_and_the_pointer_follows() {
        let letterbox = Letterbox::new(uvec2(100, 50), uvec2(400, 301));
        assert_eq!((letterbox.scale, letterbox.viewport()), (4.0, [0.0, 50.0, 400.0, 200.0]));
        assert_eq!(letterbox.to_canvas(dvec2(40.0, 30.0)), dvec2(10.0, -5.0));
        assert_eq!(Letterbox::new(uvec2(16384, 1), UVec2::ZERO).viewport(), [0.0, 0.0, 1.0, 1.0]);
    }

    #[test]
    fn a_window_is_neither_tiny_nor_larger_than_the_monitor() {
        let monitor = Some(uvec2(2000, 1000));
        assert_eq!(window_size_for(uvec2(400, 300), 2.0, monitor), uvec2(800, 600));
        assert_eq!(window_size_for(uvec2(32, 16), enlargement(uvec2(32, 16)), None), uvec2(512, 256));
        assert_eq!(window_size_for(uvec2(4000, 4000), 1.0, monitor), uvec2(900, 900));
    }
}
