//! Evaluates a shape's transform ops, the operands of its `@`, on the CPU.
//!
//! `place_point` in `shaders/draw/steps.wgsl` does the same on the GPU, and the two must agree.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_4};

use glam::{DAffine2, DMat2, DVec2, dvec2};

use super::PassContext;
use crate::frame::{Geometry, Layer, Shape, TransformOp};
use crate::ir::Kernel;
use crate::tessellate::outline::{has_mitred_corners, middle, rect_corners};
use crate::tessellate::{CollapsedCorner, WarpTarget, collapsed_corners};
use crate::vm::{ImageEnv, KernelEvaluator};

/// No mitre reaches farther from its corner than this many times the stroke's width.
const MAX_MITRE_WIDTHS: f64 = 4.0;
/// A dash is placed by the length of all that comes before it, so a dashed stroke is followed this many pixels out of view.
const DASHED_REACH: f64 = 1024.0;
/// Where a shape is tested for being flat, as fractions of its box. Two are irrational, so no period hides them.
const FLATNESS_PROBES: [DVec2; 3] = [dvec2(0.0, 1.0), dvec2(FRAC_1_SQRT_2, FRAC_1_PI), dvec2(FRAC_1_PI, FRAC_PI_4)];
/// A shape is flat if it is thinner than this many pixels.
const FLAT_PIXELS: f64 = 1e-6;

/// The map from a shape's local coordinates to script coordinates. Consecutive affine ops are multiplied into one
/// matrix, so it is a matrix before each warp and one after the last.
#[derive(Clone)]
pub struct TransformChain<'a> {
    layer: &'a Layer,
    /// Each warp's invocation, after the matrix that applies between it and the warp before.
    warps: Vec<(DAffine2, u32)>,
    /// The matrix that applies after the last warp.
    last: DAffine2,
}

impl<'a> TransformChain<'a> {
    pub fn new(
        evaluator: &mut KernelEvaluator,
        transform_kernel: &Kernel,
        layer: &'a Layer,
        shape: &Shape,
        images: &ImageEnv,
    ) -> Self {
        let ops = layer.transforms_of(shape);
        let mut warps = Vec::new();
        let mut last = DAffine2::IDENTITY;
        // A `transform` turns and scales about where the ops before it have taken the shape's middle.
        let mut pivot = if ops.is_empty() { DVec2::ZERO } else { middle(layer, shape) };
        for op in ops {
            match op {
                TransformOp::Affine { function, args } => {
                    let args = layer.values(args);
                    let affine = evaluator.affine_transform(transform_kernel, *function, args, shape.origin, pivot);
                    pivot = affine.transform_point2(pivot);
                    last = affine * last;
                }
                TransformOp::Warp(invocation) => {
                    // A warp may have a pole at the middle of a shape and none on its outline. Then the pivot stays.
                    let warped = evaluator.warp(layer, *invocation, pivot, images);
                    if fits_f32(warped) {
                        pivot = warped;
                    }
                    warps.push((last, *invocation));
                    last = DAffine2::IDENTITY;
                }
            }
        }
        TransformChain { layer, warps, last }
    }

    pub fn is_warped(&self) -> bool {
        !self.warps.is_empty()
    }

    /// The product of the affine ops, with the warps left out.
    pub fn affine(&self) -> DAffine2 {
        self.warps.iter().rev().fold(self.last, |product, (before, _)| product * *before)
    }

    /// The same chain with each matrix that is singular but for rounding made exactly so, or `None` if it has none.
    fn flattened(&self) -> Option<TransformChain<'a>> {
        let mut matrices = self.warps.iter().map(|&(before, _)| before).chain([self.last]);
        let flatten = |affine| onto_line(affine).unwrap_or(affine);
        matrices.any(|affine| onto_line(affine).is_some()).then(|| TransformChain {
            layer: self.layer,
            warps: self.warps.iter().map(|&(before, invocation)| (flatten(before), invocation)).collect(),
            last: flatten(self.last),
        })
    }

    pub fn apply(&self, evaluator: &mut KernelEvaluator, at: DVec2, images: &ImageEnv) -> DVec2 {
        self.apply_observed(evaluator, at, images, |_, _| {})
    }

    /// Applies the ops to a point, and calls `on_warp` with each warp's invocation and the point that it is given.
    pub fn apply_observed(
        &self,
        evaluator: &mut KernelEvaluator,
        mut at: DVec2,
        images: &ImageEnv,
        mut on_warp: impl FnMut(u32, DVec2),
    ) -> DVec2 {
        for &(before, invocation) in &self.warps {
            at = before.transform_point2(at);
            on_warp(invocation, at);
            at = evaluator.warp(self.layer, invocation, at, images);
        }
        self.last.transform_point2(at)
    }
}

/// If a matrix takes the plane to a line or a point but for rounding, the matrix that does so exactly.
fn onto_line(affine: DAffine2) -> Option<DAffine2> {
    let DMat2 { x_axis, y_axis } = affine.matrix2;
    let rounding = 4.0 * f64::EPSILON * (x_axis.length_squared() + y_axis.length_squared());
    (affine.matrix2.determinant().abs() <= rounding).then(|| {
        let line = if x_axis.length() > y_axis.length() { x_axis } else { y_axis }.normalize_or_zero();
        DAffine2::from_cols(line * line.dot(x_axis), line * line.dot(y_axis), affine.translation)
    })
}

/// The map from a shape's local coordinates to the picture's pixels: its transform ops, and then the canvas's scale.
#[derive(Clone)]
pub struct LocalToPixels<'a> {
    context: PassContext<'a>,
    pub layer: &'a Layer,
    pub shape: &'a Shape,
    chain: TransformChain<'a>,
    script_to_pixels: DAffine2,
}

impl<'a> LocalToPixels<'a> {
    pub fn new(context: PassContext<'a>, layer: &'a Layer, shape: &'a Shape, evaluator: &mut KernelEvaluator) -> Self {
        let chain = context.transform_chain(layer, shape, evaluator);
        LocalToPixels { context, layer, shape, chain, script_to_pixels: context.to_pixels(shape.origin) }
    }

    /// The whole map as one matrix, unless it has a warp.
    pub fn affine(&self) -> Option<DAffine2> {
        (!self.chain.is_warped()).then(|| self.script_to_pixels * self.chain.affine())
    }

    pub fn apply(&self, at: DVec2, evaluator: &mut KernelEvaluator) -> DVec2 {
        self.script_to_pixels.transform_point2(self.chain.apply(
            evaluator,
            at,
            &self.context.image_env(self.shape.origin),
        ))
    }

    /// About the most pixels that one unit of the shape becomes, leaving out its warps.
    pub fn stretch(&self) -> f64 {
        self.scales().max_element()
    }

    /// How many pixels one unit along each of the shape's axes becomes, leaving out its warps.
    fn scales(&self) -> DVec2 {
        let linear = self.script_to_pixels.matrix2 * self.chain.affine().matrix2;
        dvec2(linear.x_axis.length(), linear.y_axis.length())
    }

    /// The corners of a warped rect's stroke whose sides cannot give them their mitres. Other shapes have none.
    pub fn collapsed_corners(&self, evaluator: &mut KernelEvaluator) -> Vec<CollapsedCorner> {
        let (Geometry::Rect { size, radius: 0.0, .. }, Some(_)) = (&self.shape.geometry, self.shape.stroke) else {
            return Vec::new();
        };
        let [min, _, max, _] = rect_corners(middle(self.layer, self.shape).as_vec2(), size.abs());
        collapsed_corners(min.as_dvec2(), max.as_dvec2(), self.scales(), &mut |at| self.apply(at, evaluator))
    }

    /// Whether a matrix leaves a box no area. The matrix alone cannot tell, since the box's size or another op may make
    /// up for any scale but 0. So this tests whether the little that it leaves moves any point in the picture.
    fn is_flattened(&self, min: DVec2, max: DVec2, evaluator: &mut KernelEvaluator) -> bool {
        let Some(flattened) = self.chain.flattened() else { return false };
        let images = self.context.image_env(self.shape.origin);
        FLATNESS_PROBES.iter().all(|&fraction| {
            let at = min + (max - min) * fraction;
            let shift = self.chain.apply(evaluator, at, &images) - flattened.apply(evaluator, at, &images);
            self.script_to_pixels.transform_vector2(shift).length() < FLAT_PIXELS
        })
    }

    /// What subdividing the shape needs to know besides the map itself. Its box is from `min` to `max`.
    pub fn warp_target(&self, min: DVec2, max: DVec2, evaluator: &mut KernelEvaluator) -> WarpTarget {
        let width = f64::from(self.shape.stroke.unwrap_or(0.0)) * self.context.scale;
        // A flat cap, like a mitre, reaches past a round one and takes its direction from the last segment.
        let has_mitred_corners = has_mitred_corners(self.shape) || self.shape.style.is_some();
        let can_evaluate = |&(_, invocation): &(DAffine2, u32)| {
            self.context.can_evaluate(self.layer, &self.layer.invocations[invocation as usize])
        };
        let is_dashed = self.layer.style_of(self.shape).is_some_and(|style| style.dash.is_some());
        let ink_reach = (width + 2.0) * if has_mitred_corners { MAX_MITRE_WIDTHS } else { 0.5 };
        WarpTarget {
            picture: self.context.picture_size(),
            reach: if is_dashed { ink_reach + DASHED_REACH } else { ink_reach },
            refinement: 1.0,
            is_filled: self.shape.stroke.is_none(),
            is_flattened: self.is_flattened(min, max, evaluator),
            has_mitred_corners,
            unwarped_stretch: self.stretch(),
            // The GPU renderer's images and its last picture stay on the device.
            is_measurable: self.chain.warps.iter().all(can_evaluate),
        }
    }
}

#[inline]
pub fn is_warped(layer: &Layer, shape: &Shape) -> bool {
    layer.transforms_of(shape).iter().any(|op| matches!(op, TransformOp::Warp(_)))
}

/// Whether a position is finite as f32, so that a GPU could hold it too. Their products are then finite in f64.
#[inline]
pub fn fits_f32(at: DVec2) -> bool {
    at.as_vec2().is_finite()
}

/// The least and the most that a matrix stretches a length, which are its singular values.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub min: f64,
    pub max: f64,
}

impl Stretch {
    pub fn of(matrix: DMat2) -> Stretch {
        // A 2 x 2 matrix is the sum of a scaled rotation and a scaled reflection. These are twice their scales.
        let [a, b, c, d] = matrix.to_cols_array();
        let rotation = DVec2::new(a + d, b - c).length();
        let reflection = DVec2::new(a - d, b + c).length();
        Stretch { min: (rotation - reflection).abs() / 2.0, max: (rotation + reflection) / 2.0 }
    }
}
