//! Chooses a shape's level of detail from how it comes out on screen: its size, and how its warps bend it.
//!
//! The vertex shader applies the transform ops. The CPU evaluates them too, but only for this choice.

use glam::DAffine2;
use lyon::path::Path;

use crate::frame::{Layer, Shape};
use crate::limits;
use crate::render::common::{LocalToPixels, PassContext, RenderError, Stretch};
use crate::tessellate::outline::outline;
use crate::tessellate::{CollapsedCorner, Quad, QuadBuilder, Subdivider, add_segments, bounds};
use crate::vm::KernelEvaluator;

pub struct LodEstimator<'a> {
    pub context: PassContext<'a>,
    pub evaluator: &'a mut KernelEvaluator,
}

impl LodEstimator<'_> {
    /// How many pixels one unit of the shape becomes, leaving out its warps.
    pub fn stretch(&mut self, layer: &Layer, shape: &Shape) -> Stretch {
        Stretch::of(self.unwarped_to_pixels(layer, shape).matrix2)
    }

    /// The map from a shape's own coordinates to the picture's pixels, leaving out its warps.
    pub fn unwarped_to_pixels(&mut self, layer: &Layer, shape: &Shape) -> DAffine2 {
        self.context.to_pixels(shape.origin) * self.context.transform_chain(layer, shape, self.evaluator).affine()
    }
}

/// Fits a cached mesh to this frame's warps. The result is in local coordinates still, for the vertex shader to warp.
pub struct WarpedShape<'a> {
    to_pixels: LocalToPixels<'a>,
    evaluator: &'a mut KernelEvaluator,
    outline: Path,
    subdivider: Subdivider,
}

impl<'a> WarpedShape<'a> {
    pub fn new(lod: &'a mut LodEstimator, layer: &'a Layer, shape: &'a Shape) -> Self {
        let evaluator = &mut *lod.evaluator;
        let to_pixels = LocalToPixels::new(lod.context, layer, shape, evaluator);
        let outline = outline(layer, shape);
        let (min, max) = bounds(&outline);
        let target = to_pixels.warp_target(min.as_dvec2(), max.as_dvec2(), evaluator);
        let warp = &mut |at| to_pixels.apply(at, evaluator);
        let subdivider = Subdivider::new(target, min.as_dvec2(), max.as_dvec2(), warp);
        WarpedShape { to_pixels, evaluator, outline, subdivider }
    }

    /// The most pixels that one unit of the outline becomes.
    pub fn stretch(&mut self) -> f64 {
        self.subdivider.stretch_along(&self.outline, &mut |at| self.to_pixels.apply(at, self.evaluator))
    }

    pub fn collapsed_corners(&mut self) -> Vec<CollapsedCorner> {
        self.to_pixels.collapsed_corners(self.evaluator)
    }

    /// Subdivides the quads of the shape's fill, or the segments of its stroke.
    pub fn subdivide(mut self, quads: impl Iterator<Item = Quad> + Clone) -> Result<Vec<Quad>, RenderError> {
        if quads.clone().nth(limits::LAYER_QUADS).is_some() {
            return Err(RenderError::Limit(format!("a warped shape has more than {} quads", limits::LAYER_QUADS)));
        }
        let warp = &mut |at| self.to_pixels.apply(at, self.evaluator);
        if self.to_pixels.shape.stroke.is_none() {
            let triangles = quads.flat_map(|[a, b, c, d]| [[a, b, c], [b, d, c]]).filter(|[_, b, c]| b != c);
            let triangles = triangles.map(|corners| corners.map(|at| at.as_dvec2()));
            let mut parts = QuadBuilder::default();
            for part in self.subdivider.fill(triangles, warp) {
                parts.add(part.map(|at| at.as_vec2()));
            }
            return Ok(parts.list);
        }
        let mut segments = Vec::new();
        let mut quads = quads.peekable();
        while let Some(mut last) = quads.next() {
            // Each segment of a contour overlaps the next in three points.
            let is_closed = last[0] != last[1];
            let mut corners = vec![last[1].as_dvec2(), last[2].as_dvec2()];
            while let Some(next) = quads.next_if(|next| next[..3] == last[1..]) {
                corners.push(next[2].as_dvec2());
                last = next;
            }
            let points = self.subdivider.polyline(&corners, warp);
            add_segments(points.iter().map(|at| at.as_vec2()).collect(), is_closed, &mut segments);
        }
        Ok(segments)
    }
}
