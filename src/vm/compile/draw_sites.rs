//! Compiles `out <<`. The shape and the operands of its `@`s are evaluated into registers, and one `Draw` instruction
//! names a [`DrawSite`] that says where they are.

use strum::VariantArray;

use super::Compiler;
use crate::ir::transform_split::{GIVEN_MATRIX, GIVEN_TRANSFORM};
use crate::ir::{Draw, DrawTransform, Emit, EmitTransform, Expr, FuncId};
use crate::source::Span;
use crate::types::{LinkKind, ShapeMember, Type};
use crate::vm::bytecode::{DrawSite, GpuArgument, GpuCall, SiteTransform};
use crate::vm::op::{Op, Reg};

impl Compiler<'_> {
    /// A draw site of a script.
    pub fn draw(&mut self, draw: &Draw) {
        let shape = self.operand(&draw.shape);
        let transforms = draw.transforms.iter().map(|transform| match transform {
            DrawTransform::Split(function, inputs) => SiteTransform::Affine(self.gpu_call(*function, inputs)),
            DrawTransform::Value(value) => self.transform_value(value),
        });
        let transforms = transforms.collect();
        self.emit_draw(shape, None, transforms, draw.span);
    }

    /// A draw site of a `gpu` loop's kernel. It builds the same shape value that a script would.
    pub fn draw_in_kernel(&mut self, emit: &Emit) {
        let kind = emit.kind.kind();
        let usual_style =
            [0.0, kind.info().join.unwrap_or_default().to_slot()].map(|slot| Expr::float(slot, emit.span));
        let [cap, join, dash] = emit.stroke_style.clone().unwrap_or_else(|| {
            let [cap, join] = usual_style;
            [cap, join, Expr::zero(Type::VEC2, emit.span)]
        });
        let members = ShapeMember::VARIANTS.iter().map(|member| match member {
            ShapeMember::Kind => Expr::float(kind.to_slot(), emit.span),
            ShapeMember::Position => emit.position.clone(),
            ShapeMember::Extent => emit.extent.clone(),
            ShapeMember::Color => emit.color.clone(),
            ShapeMember::RenderMode => emit.render_mode.clone(),
            ShapeMember::BlendMode => emit.blend_mode.clone(),
            ShapeMember::Anchor => emit.anchor.clone(),
            ShapeMember::Detail => emit.detail.clone(),
            ShapeMember::Cap => cap.clone(),
            ShapeMember::Join => join.clone(),
            ShapeMember::Dash => dash.clone(),
            // An edge is an `Emit` of its own.
            ShapeMember::EdgeColor => Expr::zero(Type::Color, emit.span),
            ShapeMember::EdgeWidth => Expr::float(0.0, emit.span),
            // A kernel has no heap for these to refer to.
            ShapeMember::Data
            | ShapeMember::Font
            | ShapeMember::Paint
            | ShapeMember::EdgePaint
            | ShapeMember::Transforms => Expr::float(0.0, emit.span),
        });
        let shape = self.in_new_registers(&members.collect::<Vec<_>>());
        let paint = emit.paint.as_ref().map(|paint| self.gpu_call(paint.function, &paint.args));
        let transforms = emit.transforms.iter().map(|transform| match transform {
            EmitTransform::Affine(value) => self.transform_value(value),
            EmitTransform::Warp(warp) => SiteTransform::KernelWarp(self.gpu_call(warp.function, &warp.args)),
        });
        let transforms = transforms.collect();
        self.emit_draw(shape, paint, transforms, emit.span);
    }

    /// An operand of `@` that the CPU computes whole.
    fn transform_value(&mut self, value: &Expr) -> SiteTransform {
        let args = std::slice::from_ref(value);
        match LinkKind::of(&value.ty).expect("the checker allows no other operand of `@`") {
            LinkKind::Transform => SiteTransform::Affine(self.gpu_call(GIVEN_TRANSFORM, args)),
            LinkKind::Matrix => SiteTransform::Affine(self.gpu_call(GIVEN_MATRIX, args)),
            LinkKind::Warp => SiteTransform::Warp(self.operand(value)),
        }
    }

    fn gpu_call(&mut self, function: FuncId, args: &[Expr]) -> GpuCall {
        let args = args.iter().map(|arg| GpuArgument {
            start: self.operand(arg),
            slots: arg.ty.slots() as u16,
            is_transform: arg.ty == Type::Transform,
        });
        GpuCall { function, args: args.collect() }
    }

    fn emit_draw(&mut self, shape: Reg, paint: Option<GpuCall>, transforms: Vec<SiteTransform>, span: Span) {
        let is_simple =
            paint.is_none() && transforms.iter().all(|transform| matches!(transform, SiteTransform::Affine(_)));
        self.emit_at(span, Op::Draw { site: self.code.draw_sites.len() as u32 });
        self.code.draw_sites.push(DrawSite { span, shape, paint, transforms, is_simple });
    }
}
