//! Stages the reading of images.
//!
//! A shader cannot keep a texture in a variable, so an image is not plain: like a closure, it is tracked by the stager,
//! and a choice among images becomes a branch for each. Where it is read, its flags are guarded and so become a
//! constant, and its pixels become an input that stands for a texture.

use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::builtins::{Builtin, Intrinsic};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, GlobalId, Program, Stmt, Texture};
use crate::limits;
use crate::source::Span;
use crate::types::{ImageFlags, ImageMember, ImageRead, ImageValue, Type};

impl Stager<'_> {
    /// Makes a uniform image an aggregate of its members, whose flags are a constant. Any other value is given back.
    fn resolve_image(&mut self, value: PartialValue, span: Span) -> StageResult<PartialValue> {
        let PartialValue::Prelude(image) = value else { return Ok(value) };
        let image = self.prelude.let_bind(&self.prelude.suggest_name(&image), image);
        let member = |member: ImageMember| image.clone().extract(member.index(), member.ty());
        let flags = self.prelude.guard(member(ImageMember::Flags))?;
        if !ImageFlags::from_slot(flags).contains(ImageFlags::PRESENT) {
            return Ok(PartialValue::Nothing);
        }
        let pixels = PartialValue::Prelude(self.prelude.share_access(str::to_owned, member(ImageMember::Pixels)));
        let size =
            self.member(PartialValue::Prelude(image), &Type::Image, ImageMember::Size.index(), &Type::VEC2, span)?;
        Ok(PartialValue::Aggregate(vec![pixels, size, PartialValue::Kernel(Expr::float(flags, span))]))
    }

    /// `nearest`, `repeat` or `mirror`. The result shares its pixels with the operand, and so its texture.
    pub(super) fn set_image_flags(
        &mut self,
        setter: &Builtin,
        image: PartialValue,
        span: Span,
    ) -> StageResult<PartialValue> {
        match self.resolve_image(image, span)? {
            PartialValue::Aggregate(mut members) => {
                let flags = &mut members[ImageMember::Flags.index()];
                let before = flags.as_constant().expect("the flags of a resolved image are guarded")[0];
                let mut after = [0.0; ImageValue::SLOTS];
                let image = ImageValue { flags: before, ..ImageValue::from_slots(&after) };
                setter.evaluate(&[image.slots()], &mut after).expect("setting flags cannot fail");
                *flags = PartialValue::Kernel(Expr::float(ImageValue::from_slots(&after).flags, span));
                Ok(PartialValue::Aggregate(members))
            }
            PartialValue::Choice(selector, images) => {
                let images = images.into_iter().map(|image| self.set_image_flags(setter, image, span));
                Ok(PartialValue::Choice(selector, images.collect::<StageResult<_>>()?))
            }
            PartialValue::Nothing => Ok(PartialValue::Nothing),
            PartialValue::Prelude(_) => unreachable!("a uniform image has just been resolved"),
            PartialValue::Kernel(_) | PartialValue::Closure(..) => unreachable!("an image has neither form"),
        }
    }

    /// A read of an image. `values` and `sources` begin with the image. It is never hoisted, even for a uniform point,
    /// since the CPU would have to fetch the pixels from the GPU.
    pub(super) fn stage_image_read(
        &mut self,
        read: ImageRead,
        mut values: Vec<PartialValue>,
        sources: &[Expr],
        span: Span,
    ) -> StageResult<PartialValue> {
        let image = values.remove(0);
        let mut operands = self.lift_all(values, &sources[1..])?;
        if read == ImageRead::Pixel {
            let point = if operands.len() > 1 { Expr::compose(operands, Type::VEC2, span) } else { operands.remove(0) };
            operands = vec![point.converted(&Type::Float)];
        }
        if let PartialValue::Choice(..) = image {
            operands = operands.into_iter().map(|operand| self.let_bind_in_kernel("operand", operand)).collect();
        }
        self.read_image(read, image, &operands, span)
    }

    fn read_image(
        &mut self,
        read: ImageRead,
        image: PartialValue,
        operands: &[Expr],
        span: Span,
    ) -> StageResult<PartialValue> {
        match self.resolve_image(image, span)? {
            PartialValue::Aggregate(members) => {
                let Ok([PartialValue::Prelude(pixels), size, flags]) = <[_; 3]>::try_from(members) else {
                    unreachable!("the pixels of an image are uniform")
                };
                let mut args = vec![
                    self.input(pixels, Type::Float),
                    self.lift(size, &Type::VEC2, span)?,
                    self.lift(flags, &Type::Float, span)?,
                ];
                args.extend_from_slice(operands);
                Ok(PartialValue::Kernel(Expr::builtin(Intrinsic::ReadTexture(read).builtin(), args, Type::Color, span)))
            }
            PartialValue::Choice(selector, images) => {
                self.branch_on_choice(selector, images, &Type::Color, span, &mut |stager, image| {
                    stager.read_image(read, image, operands, span)
                })
            }
            PartialValue::Nothing => Ok(self.zero(&Type::Color, span)),
            PartialValue::Prelude(_) => unreachable!("a uniform image has just been resolved"),
            PartialValue::Kernel(_) | PartialValue::Closure(..) => unreachable!("an image has neither form"),
        }
    }

    /// The textures that a finished kernel reads.
    pub(super) fn list_textures(&self, program: &Program) -> StageResult<Vec<Texture>> {
        let mut textures = Vec::new();
        for function in &program.functions {
            walk::each(&function.body, &mut |node| {
                let Node::Expr(expr) = node else { return };
                let Some((input, mipmaps)) = expr.as_texture_read() else { return };
                let slot = input_slot(program, input);
                for texture in [None, mipmaps].map(|mipmaps| Texture { input, slot, mipmaps }) {
                    if textures.len() <= limits::GPU_TEXTURES && !textures.contains(&texture) {
                        textures.push(texture);
                    }
                }
            });
        }
        if textures.len() <= limits::GPU_TEXTURES {
            return Ok(textures);
        }
        let message = format!("this shader passes the limit of {} images", limits::GPU_TEXTURES);
        self.fail(
            Problem::new(Code::LimitExceeded, self.site, message)
                .note("an image counts twice if it is drawn with `color:`, or sampled with a level")
                .help("put small pictures side by side in one `layer`, and sample its parts"),
        )
    }
}

/// Where an input of a finished kernel lies among an invocation's slots.
fn input_slot(program: &Program, input: GlobalId) -> usize {
    program.globals[..input.index()].iter().map(|input| input.ty.slots()).sum()
}

/// See [`Kernel::bounds_position`](crate::ir::Kernel::bounds_position).
pub fn bounds_position(program: &Program, entries: &[FuncId]) -> Option<usize> {
    let Stmt::Return(Some(color)) = program.function(*entries.first()?).body.last()? else { return None };
    let ExprKind::Builtin(builtin, operands) = &color.kind else { return None };
    let [_texture, _size, _flags, _point, position, _extent, _anchor] = &operands[..] else { return None };
    let ExprKind::Global(input) = position.kind else { return None };
    builtin.is(Intrinsic::ReadTexture(ImageRead::Stretched)).then(|| input_slot(program, input))
}
