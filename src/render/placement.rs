//! Where a shape's steps take its points, worked out on the CPU in script coordinates.

use glam::{DAffine2, DVec2};

use crate::frame::{Layer, Shape, TransformOp};
use crate::ir::Kernel;
use crate::tessellate::outline::middle;
use crate::vm::{Evaluator, Previous};

pub struct Placement<'a> {
    layer: &'a Layer,
    /// Each warp's invocation, with all that applies between it and the warp before.
    warps: Vec<(DAffine2, u32)>,
    /// All that applies after the last warp.
    last: DAffine2,
}

impl<'a> Placement<'a> {
    pub fn new(evaluator: &mut Evaluator, sites: &Kernel, layer: &'a Layer, shape: &Shape, previous: Previous) -> Self {
        let steps = layer.transforms_of(shape);
        let (mut warps, mut last) = (Vec::new(), DAffine2::IDENTITY);
        let mut pivot = if steps.is_empty() { DVec2::ZERO } else { middle(layer, shape) };
        for step in steps {
            match step {
                TransformOp::Affine { function, args } => {
                    let affine = evaluator.affine_transform(sites, *function, layer.values(args), shape.origin, pivot);
                    pivot = affine.transform_point2(pivot);
                    last = affine * last;
                }
                TransformOp::Warp(invocation) => {
                    // A warp may have a pole at the middle of a shape, and none on its outline.
                    let warped = evaluator.warp(layer, *invocation, pivot, previous);
                    pivot = if warped.as_vec2().is_finite() { warped } else { pivot };
                    warps.push((std::mem::replace(&mut last, DAffine2::IDENTITY), *invocation));
                }
            }
        }
        Placement { layer, warps, last }
    }

    pub fn is_warped(&self) -> bool {
        !self.warps.is_empty()
    }

    /// The steps with the warps left out.
    pub fn affine(&self) -> DAffine2 {
        self.warps.iter().rev().fold(self.last, |all, (before, _)| all * *before)
    }

    pub fn apply(&self, evaluator: &mut Evaluator, at: DVec2, previous: Previous) -> DVec2 {
        self.watch(evaluator, at, previous, |_, _| {})
    }

    /// Applies the steps, and tells what each warp's invocation is given.
    pub fn watch(
        &self,
        evaluator: &mut Evaluator,
        mut at: DVec2,
        previous: Previous,
        mut given: impl FnMut(u32, DVec2),
    ) -> DVec2 {
        for &(before, invocation) in &self.warps {
            at = before.transform_point2(at);
            given(invocation, at);
            at = evaluator.warp(self.layer, invocation, at, previous);
        }
        self.last.transform_point2(at)
    }
}
