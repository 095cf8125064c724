//! One shape made ready to draw: its figure in pixels and its brush.

use glam::{DVec2, DVec4, Vec4};

use super::figure::Figure;
use super::footprint::{WayBack, footprint};
use super::mask::{Mask, Window};
use super::scan::Scanner;
use super::scene::Scene;
use super::surface::premultiply;
use crate::frame::{Brush, Geometry, Layer, Origin, Shape};
use crate::vm::Evaluator;

pub struct Mark {
    pub figure: Figure,
    /// Premultiplied; white under a paint.
    color: Vec4,
    /// What is left of a stroke that is thinner than a pixel, and is drawn one pixel wide.
    fade: f32,
    pub additive: bool,
    paint: Option<Box<Paint>>,
}

struct Paint {
    invocation: u32,
    origin: Origin,
    way_back: WayBack,
}

/// What one thread draws a window with.
pub struct Rasterizer {
    mask: Mask,
    scanner: Scanner,
    traced: Vec<(f64, DVec2)>,
}

impl Rasterizer {
    pub fn new(window: Window) -> Rasterizer {
        Rasterizer { mask: Mask::new(window), scanner: Scanner::default(), traced: Vec::new() }
    }
}

/// What a mark puts on one pixel.
pub struct Fragment {
    pub x: u32,
    pub y: u32,
    pub coverage: f32,
    /// Premultiplied, before coverage.
    pub color: Vec4,
}

impl Mark {
    /// `None` if there is nothing to draw.
    pub fn new(scene: Scene, layer: &Layer, shape: &Shape, evaluator: &mut Evaluator) -> Option<Mark> {
        let (figure, way_back) = footprint(scene, layer, shape, matches!(shape.brush, Brush::Kernel(_)), evaluator)?;
        let (color, paint) = match shape.brush {
            Brush::Color(color) => (premultiply(color.into()), None),
            Brush::Kernel(invocation) => {
                (Vec4::ONE, Some(Box::new(Paint { invocation, origin: shape.origin, way_back: way_back? })))
            }
        };
        let thinness = shape.stroke.map_or(1.0, |width| (width * scene.scale as f32).min(1.0));
        let fade = if matches!(shape.geometry, Geometry::Point(_)) { thinness * thinness } else { thinness };
        Some(Mark { figure, color, fade, additive: shape.is_additive(), paint })
    }

    /// Visits each pixel of the rasterizer's window that the mark covers.
    #[inline]
    pub fn fragments(
        &self,
        scene: Scene,
        layer: &Layer,
        rasterizer: &mut Rasterizer,
        evaluator: &mut Evaluator,
        mut visit: impl FnMut(Fragment),
    ) {
        self.figure.cover(&mut rasterizer.mask, &mut rasterizer.scanner, scene.deadline);
        let mut put = |x, y, coverage: f32, color| {
            visit(Fragment { x, y, coverage: coverage * self.fade, color });
        };
        let Some(paint) = &self.paint else {
            return rasterizer.mask.drain(|x, y, coverage| put(x, y, coverage, self.color));
        };
        let (window, previous) = (rasterizer.mask.window.clone(), scene.previous(paint.origin));
        let own_point = paint.way_back.within(&window, &mut rasterizer.traced);
        rasterizer.mask.drain(|x, y, coverage| {
            let at = own_point(x, y);
            let color = DVec4::from(evaluator.paint(layer, paint.invocation, at, &previous));
            put(x, y, coverage, premultiply(color.as_vec4()));
        });
    }
}
