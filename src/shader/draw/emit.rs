//! Lowers each `out <<` of a `gpu` loop to calls into `shaders/draw/loops.wgsl`, which write the shape's record.

use super::{Features, PrimitiveKind};
use crate::ir::{Emit, EmitTransform};
use crate::shader::{ExprHandle, FunctionLowering};
use crate::types::{InstancedShape, Type};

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
    let (kind, second) = match emit.kind {
        InstancedShape::Circle => (PrimitiveKind::Circle, &emit.extent),
        InstancedShape::Rect => (PrimitiveKind::Rect, &emit.extent),
        InstancedShape::Point => (PrimitiveKind::Line, &emit.position),
        InstancedShape::Line => (PrimitiveKind::Line, &emit.extent),
    };
    requirements.features |= kind.feature();
    let mut args = vec![lowering.uint(kind as u32)];
    args.extend(
        [&emit.position, second, &emit.anchor, &emit.render_mode, &emit.blend_mode]
            .map(|operand| lowering.expr(operand)),
    );
    call_helper(lowering, "begin_shape", args);

    let mut words = 0;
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
        if kind == PrimitiveKind::Circle && !is_transform {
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

fn call_helper(lowering: &mut FunctionLowering, name: &str, args: Vec<ExprHandle>) {
    let function = lowering.module.import_function(name);
    lowering.call_void(function, args);
}
