//! Lowers each `out <<` of a `gpu` loop to calls into `shaders/draw/loops.wgsl`, which write the shape's record.

use super::{FORM_WORDS, Features, PrimitiveKind};
use crate::ir::{Emit, EmitTransform, Expr};
use crate::shader::{ExprHandle, FunctionLowering};
use crate::types::{FILL, InstancedShape, Type};

/// The words that hold a shape's middle and its linear map, once its transform ops have been applied.
const TRANSFORMED_WORDS: u32 = 6;

/// What it takes to draw the shapes of a module's loops.
#[derive(Clone, Copy, Debug, Default)]
pub struct LoopRequirements {
    pub features: Features,
    /// The most words that any of the shapes writes.
    pub words_per_shape: u32,
}

/// Lowers one emit, and returns the requirements with what it adds to them.
pub fn lower(lowering: &mut FunctionLowering, emit: &Emit, mut requirements: LoopRequirements) -> LoopRequirements {
    let nonzero = Expr::constant([1.0; 2], Type::VEC2, emit.span);
    let (kind, second) = match emit.kind {
        InstancedShape::Triangle => (PrimitiveKind::Stroke, &nonzero),
        InstancedShape::Circle | InstancedShape::Ellipse | InstancedShape::Arc => (PrimitiveKind::Circle, &emit.extent),
        InstancedShape::Rect => (PrimitiveKind::Rect, &emit.extent),
        InstancedShape::Point => (PrimitiveKind::Line, &emit.position),
        InstancedShape::Line => (PrimitiveKind::Line, &emit.extent),
    };
    requirements.features |= features(emit);
    let mut args = vec![lowering.uint(kind as u32)];
    args.extend(
        [&emit.position, second, &emit.anchor, &emit.render_mode, &emit.blend_mode]
            .map(|operand| lowering.expr(operand)),
    );
    call_helper(lowering, "begin_shape", args);

    let mut words = 0;
    if let Some((helper, operands)) = form(emit) {
        let args = operands.into_iter().map(|operand| lowering.expr(operand)).collect();
        call_helper(lowering, helper, args);
        requirements.features |= Features::FORMS;
        words += FORM_WORDS;
    }
    for op in &emit.transforms {
        let op = match op {
            EmitTransform::Affine(op) => op,
            EmitTransform::Warp(_) => {
                unreachable!("a loop that warps its shapes runs on the CPU, and its emits are skipped")
            }
        };
        let value = lowering.expr(op);
        let is_transform = op.ty == Type::Transform;
        call_helper(lowering, if is_transform { "push_transform" } else { "push_matrix" }, vec![value]);
        if !is_transform {
            requirements.features |= Features::DISTORTS;
        }
        if emit.kind == InstancedShape::Circle && !is_transform {
            requirements.features |= Features::OVALS;
        }
    }
    if !emit.transforms.is_empty() {
        call_helper(lowering, "end_steps", Vec::new());
        requirements.features |= Features::MATRICES;
        words += TRANSFORMED_WORDS;
    }

    if let Some(paint) = &emit.paint {
        let number = lowering.kernel().paints.iter().position(|known| *known == paint.function).unwrap_or_default();
        let number = lowering.float(number as f32);
        call_helper(lowering, "push_paint", vec![number]);
        for argument in &paint.args {
            let value = lowering.expr(argument);
            for (slot, integer) in lowering.flatten_to_slots(value, &argument.ty) {
                if integer.is_some() {
                    let bits = lowering.convert(slot, naga::Scalar::U32);
                    call_helper(lowering, "push_bits", vec![bits]);
                } else {
                    call_helper(lowering, "push_word", vec![slot]);
                }
            }
        }
        requirements.features |= Features::PAINTS;
        words += 1 + paint.args.iter().map(|argument| argument.ty.slots() as u32).sum::<u32>();
    } else {
        let color = lowering.expr(&emit.color);
        call_helper(lowering, "push_color", vec![color]);
        requirements.features |= Features::COLORS;
    }
    call_helper(lowering, "end_shape", Vec::new());
    LoopRequirements { words_per_shape: requirements.words_per_shape.max(words), ..requirements }
}

/// The kinds of primitive that a shape may be drawn as.
fn features(emit: &Emit) -> Features {
    match emit.kind {
        InstancedShape::Circle | InstancedShape::Arc => Features::CIRCLES,
        InstancedShape::Ellipse => Features::CIRCLES | Features::OVALS,
        InstancedShape::Rect => Features::RECTS,
        InstancedShape::Line | InstancedShape::Point if emit.flat_cap().is_some() => Features::LINES | Features::RECTS,
        InstancedShape::Line | InstancedShape::Point => Features::LINES,
        InstancedShape::Triangle if !emit.may_be_filled() => Features::STROKES,
        InstancedShape::Triangle if emit.render_mode.as_constant() == Some(&[FILL]) => Features::FILLS,
        InstancedShape::Triangle => Features::FILLS | Features::STROKES,
    }
}

/// The helper that gives a shape its form, and its operands, if it may have one.
fn form(emit: &Emit) -> Option<(&'static str, Vec<&Expr>)> {
    match emit.kind {
        InstancedShape::Circle | InstancedShape::Ellipse => None,
        InstancedShape::Arc => Some(("arc_form", vec![&emit.detail])),
        InstancedShape::Rect if emit.detail.as_constant().is_some_and(|detail| detail[0] <= 0.0) => None,
        InstancedShape::Rect => Some(("rounded_form", vec![&emit.detail])),
        InstancedShape::Line | InstancedShape::Point => Some(("cap_form", vec![emit.flat_cap()?])),
        InstancedShape::Triangle => {
            Some(("triangle_form", vec![&emit.position, &emit.extent, &emit.detail, &emit.render_mode]))
        }
    }
}

fn call_helper(lowering: &mut FunctionLowering, name: &str, args: Vec<ExprHandle>) {
    let function = lowering.module.import_function(name);
    lowering.call_void(function, args);
}
