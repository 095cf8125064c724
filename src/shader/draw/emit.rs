//! The shapes of a `gpu` loop, as calls to `shaders/draw/loops.wgsl`.

use super::{Features, Kind};
use crate::ir::{Emit, EmitTransform, ExprKind};
use crate::shader::{Lowering, Value};
use crate::types::{InstancedShape, Type};

/// A shape's middle and its linear map, once its steps have run.
const PLACEMENT_WORDS: u32 = 6;

/// What it takes to draw the shapes of a module's loops.
#[derive(Clone, Copy, Debug, Default)]
pub struct LoopNeeds {
    pub features: Features,
    pub words_per_shape: u32,
    /// Some shape may not be additive.
    pub paints_over: bool,
}

pub fn lower(code: &mut Lowering, emit: &Emit, mut needs: LoopNeeds) -> LoopNeeds {
    let (kind, second) = match emit.kind {
        InstancedShape::Circle => (Kind::Circle, &emit.extent),
        InstancedShape::Rect => (Kind::Rect, &emit.extent),
        InstancedShape::Point => (Kind::Line, &emit.position),
        InstancedShape::Line => (Kind::Line, &emit.extent),
    };
    needs.features |= kind.feature();
    needs.paints_over |= !matches!(&emit.blend_mode.kind, ExprKind::Const(slots, _) if slots[0] != 0.0);
    let mut args = vec![code.uint(kind as u32)];
    args.extend(
        [&emit.position, second, &emit.anchor, &emit.render_mode, &emit.blend_mode].map(|operand| code.expr(operand)),
    );
    run(code, "begin_shape", args);

    let mut words = 0;
    for step in &emit.transforms {
        let EmitTransform::Affine(step) = step else { continue };
        let (value, is_transform) = (code.expr(step), step.ty == Type::Transform);
        run(code, if is_transform { "push_transform" } else { "push_matrix" }, vec![value]);
        if kind == Kind::Circle && !is_transform {
            needs.features |= Features::OVALS;
        }
    }
    if !emit.transforms.is_empty() {
        run(code, "end_steps", Vec::new());
        needs.features |= Features::MATRICES;
        words += PLACEMENT_WORDS;
    }

    if let Some(paint) = &emit.paint {
        let number = code.kernel().paints.iter().position(|known| *known == paint.function).unwrap_or_default();
        let number = code.float(number as f32);
        run(code, "push_paint", vec![number]);
        for argument in &paint.args {
            let value = code.expr(argument);
            for slot in code.slots(value, &argument.ty) {
                run(code, "push_word", vec![slot]);
            }
        }
        needs.features |= Features::PAINTS;
        words += 1 + paint.args.iter().map(|argument| argument.ty.slots() as u32).sum::<u32>();
    } else {
        let color = code.expr(&emit.color);
        run(code, "push_color", vec![color]);
        needs.features |= Features::COLORS;
    }
    run(code, "end_shape", Vec::new());
    LoopNeeds { words_per_shape: needs.words_per_shape.max(words), ..needs }
}

fn run(code: &mut Lowering, name: &str, args: Vec<Value>) {
    let function = code.module.import(name);
    code.run(function, args);
}
