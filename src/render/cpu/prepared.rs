//! A shape made ready to draw: its figure in pixels, and its brush. It is prepared once, and drawn by each band.

use glam::{DVec4, Vec4};

use super::figure::Figure;
use super::footprint::{Footprint, FootprintParts, InverseMap, footprint};
use super::mask::CoverageMask;
use super::scan::ScanlineFiller;

use crate::frame::{BlendMode, Brush, Geometry, Layer, Origin, Shape, premultiply};
use crate::render::common::warp::InvertedPixel;
use crate::render::common::{PassContext, PixelRect};
use crate::vm::KernelEvaluator;

pub struct PreparedShape {
    pub figure: Figure,
    /// The premultiplied colour. A shape with a paint does not use it.
    color: Vec4,
    /// A stroke thinner than a pixel is drawn one pixel wide, and multiplying its coverage by this compensates.
    fade: f32,
    pub blend: BlendMode,
    paint: Option<Box<PreparedPaint>>,
}

struct PreparedPaint {
    invocation: u32,
    origin: Origin,
    inverse_map: InverseMap,
}

/// The scratch buffers with which one thread draws a region.
pub struct Rasterizer {
    mask: CoverageMask,
    filler: ScanlineFiller,
    inverted: Vec<InvertedPixel>,
}

impl Rasterizer {
    pub fn new(region: PixelRect) -> Rasterizer {
        Rasterizer { mask: CoverageMask::new(region), filler: ScanlineFiller::default(), inverted: Vec::new() }
    }
}

/// What a shape puts on one pixel.
pub struct Fragment {
    pub x: u32,
    pub y: u32,
    pub coverage: f32,
    /// The premultiplied colour, not yet multiplied by the coverage.
    pub color: Vec4,
}

impl PreparedShape {
    /// Returns `None` if there is nothing to draw.
    pub fn new(
        context: PassContext,
        layer: &Layer,
        shape: &Shape,
        evaluator: &mut KernelEvaluator,
    ) -> Option<PreparedShape> {
        let parts = match shape.brush {
            Brush::Color(_) => FootprintParts::FigureOnly,
            Brush::Kernel(_) => FootprintParts::WithInverseMap,
        };
        let Footprint { figure, inverse_map } = footprint(context, layer, shape, parts, evaluator)?;
        let (color, paint) = match shape.brush {
            Brush::Color(color) => (premultiply(color.into()), None),
            Brush::Kernel(invocation) => {
                let paint = PreparedPaint { invocation, origin: shape.origin, inverse_map: inverse_map? };
                (Vec4::ONE, Some(Box::new(paint)))
            }
        };
        // The figure of a stroke with a style is a fill, which has its true area already.
        let thinness =
            shape.stroke.filter(|_| shape.style.is_none()).map_or(1.0, |width| (width * context.scale as f32).min(1.0));
        // A point is widened in both directions, and a stroke in only one.
        let fade = if matches!(shape.geometry, Geometry::Point(_)) { thinness * thinness } else { thinness };
        Some(PreparedShape { figure, color, fade, blend: shape.blend, paint })
    }

    /// Visits each pixel of the rasterizer's region that the shape covers.
    #[inline]
    pub fn fragments(
        &self,
        context: PassContext,
        layer: &Layer,
        rasterizer: &mut Rasterizer,
        evaluator: &mut KernelEvaluator,
        mut visit: impl FnMut(Fragment),
    ) {
        self.figure.cover(&mut rasterizer.mask, &mut rasterizer.filler, context.deadline);
        let mut put = |x, y, coverage: f32, color| {
            visit(Fragment { x, y, coverage: coverage * self.fade, color });
        };
        let Some(paint) = &self.paint else {
            return rasterizer.mask.drain(|x, y, coverage| put(x, y, coverage, self.color));
        };
        let region = rasterizer.mask.region.clone();
        let images = context.image_env(paint.origin);
        let local_point = paint.inverse_map.within(&region, context.to_pixels(paint.origin), &mut rasterizer.inverted);
        rasterizer.mask.drain(|x, y, coverage| {
            let (at, pixel_steps) = local_point(x, y);
            let color = DVec4::from(evaluator.paint(layer, paint.invocation, at, pixel_steps, &images));
            put(x, y, coverage, premultiply(color.as_vec4()));
        });
    }
}
