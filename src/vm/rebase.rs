//! Keeps far coordinates exact, such as Unix times that a view matrix brings to the canvas.
//!
//! The display list and the GPU hold positions as f32. If that rounding could show, the shape is *rebased*. One of its
//! points becomes its *base*, and its geometry is recorded relative to that. The base goes through the affine ops here,
//! in f64, so the ops that are recorded only stretch and turn the shape, and then move it to where the base landed.
//!
//! A `transform` that scales or turns stays an op of its own. Its pivot and its direction depend on the origin, which a
//! script may set after it has pushed the shape.

use std::sync::Arc;

use glam::{DAffine2, DMat3, DVec2};

use super::KernelEvaluator;
use super::evaluator::AffineValue;
use super::record::current_canvas;
use crate::builtins::{Settings, remainder};
use crate::frame::{Layer, TransformOp};
use crate::ir::transform_split::{GIVEN_MATRIX, GIVEN_TRANSFORM, Magnitude};
use crate::ir::{FuncId, Kernel};
use crate::types::{DEGREES_IN_TURN, Type};

/// Up to this many pixels, rounding to f32 moves a point by at most 1/512 of one.
const MAX_F32_PIXELS: f64 = 65536.0;
/// How much a warp is taken to magnify the errors of the ops before it. Only running it would tell.
const WARP_GAIN: f64 = 16.0;

/// What is known of a function of the transform kernel without running it.
struct Operand {
    magnitude: Magnitude,
    /// A `transform` keeps the shape's middle in place, so it cannot make coordinates smaller.
    least_gain: f64,
}

pub struct Rebaser {
    kernel: Arc<Kernel>,
    /// By the function's number.
    operands: Vec<Operand>,
    evaluator: KernelEvaluator,
    /// The ops of the shape that is being rebased.
    steps: Vec<Step>,
}

/// A transform op, evaluated as far as the CPU can.
#[derive(Clone, Copy)]
enum Step {
    Affine(AffineValue),
    Warp(u32),
}

impl Rebaser {
    pub fn new(kernel: Arc<Kernel>) -> Rebaser {
        let operands = kernel.program.functions.iter().map(|function| Operand {
            magnitude: Magnitude::of(&kernel.program, function),
            least_gain: if function.result == Type::Transform { 1.0 } else { 0.0 },
        });
        Rebaser { operands: operands.collect(), kernel, evaluator: KernelEvaluator::default(), steps: Vec::new() }
    }

    /// Whether f32 rounding could visibly move a shape, whose ops are the layer's from `first_op` on.
    ///
    /// Its position stands for all its points. A far point that ends on the canvas needs as large an offset.
    #[inline]
    pub fn is_needed(&self, layer: &Layer, first_op: usize, position: DVec2, settings: &Settings) -> bool {
        // These compile to one instruction, where `f64::max` takes several. A shape with a NaN is dropped later.
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let mut reach = larger(position.x.abs(), position.y.abs());
        let mut warp_gain = 1.0;
        for op in &layer.transforms[first_op..] {
            match op {
                TransformOp::Affine { function, args } => {
                    let Operand { magnitude, least_gain } = &self.operands[function.index()];
                    let args = layer.values(args);
                    let gain = larger(magnitude.gain.evaluate(args), *least_gain);
                    reach = larger(reach * gain, magnitude.offset.evaluate(args));
                    warp_gain = WARP_GAIN;
                }
                TransformOp::Warp(_) => reach *= std::mem::replace(&mut warp_gain, 1.0),
            }
        }
        reach > max_f32_length(settings)
    }

    /// Rewrites the layer's ops from `first_op` on, for geometry that is relative to a base, and returns the base.
    /// That is one of `points`.
    #[cold]
    pub fn rebase(
        &mut self,
        layer: &mut Layer,
        first_op: usize,
        points: &mut dyn Iterator<Item = DVec2>,
        settings: &Settings,
    ) -> DVec2 {
        self.steps.clear();
        for op in &layer.transforms[first_op..] {
            self.steps.push(match op {
                TransformOp::Affine { function, args } => {
                    Step::Affine(self.evaluator.affine_value(&self.kernel, *function, layer.values(args)))
                }
                TransformOp::Warp(invocation) => Step::Warp(*invocation),
            });
        }
        let base = self.choose_base(points, settings);

        layer.transforms.truncate(first_op);
        // What the recorded ops have yet to do to a point.
        let mut pending = DAffine2::from_translation(base);
        for &step in &self.steps {
            match step {
                Step::Affine(AffineValue::Matrix(matrix)) => pending = matrix * pending,
                Step::Affine(AffineValue::Transform([x, y, scale, degrees])) => {
                    let degrees = remainder(degrees, DEGREES_IN_TURN);
                    if scale != 1.0 || degrees != 0.0 {
                        // It acts about the shape's middle, so it commutes with the translation.
                        push_matrix(layer, DAffine2::from_mat2(pending.matrix2));
                        push_affine(layer, GIVEN_TRANSFORM, &[0.0, 0.0, scale, degrees]);
                        pending = DAffine2::from_translation(pending.translation);
                    }
                    pending.translation += DVec2::new(x, y);
                }
                Step::Warp(invocation) => {
                    push_matrix(layer, std::mem::take(&mut pending));
                    layer.transforms.push(TransformOp::Warp(invocation));
                }
            }
        }
        push_matrix(layer, pending);
        base
    }

    /// The first point, unless it lands far off the canvas: while the base stays, so does a cached mesh. Otherwise it is
    /// the point that lands nearest, so that the part in view is the most precise.
    fn choose_base(&self, points: &mut dyn Iterator<Item = DVec2>, settings: &Settings) -> DVec2 {
        let mut view = DAffine2::IDENTITY;
        for step in &self.steps {
            match *step {
                Step::Affine(AffineValue::Matrix(matrix)) => view = matrix * view,
                Step::Affine(AffineValue::Transform([x, y, ..])) => view.translation += DVec2::new(x, y),
                Step::Warp(_) => break,
            }
        }
        let distance = |point| view.transform_point2(point).abs().max_element();
        let first = points.next().unwrap_or_default();
        if distance(first) <= max_f32_length(settings) {
            return first;
        }
        points.fold(first, |nearest, point| if distance(point) < distance(nearest) { point } else { nearest })
    }
}

/// [`MAX_F32_PIXELS`] in the script's units.
#[inline]
fn max_f32_length(settings: &Settings) -> f64 {
    if settings.resolution.is_some() { MAX_F32_PIXELS } else { MAX_F32_PIXELS / current_canvas(settings).unit }
}

fn push_matrix(layer: &mut Layer, matrix: DAffine2) {
    if matrix != DAffine2::IDENTITY {
        push_affine(layer, GIVEN_MATRIX, &DMat3::from(matrix).to_cols_array());
    }
}

fn push_affine(layer: &mut Layer, function: FuncId, args: &[f64]) {
    let start = layer.values.len() as u32;
    layer.values.extend_from_slice(args);
    layer.transforms.push(TransformOp::Affine { function, args: start..layer.values.len() as u32 });
}
