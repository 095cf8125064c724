//! Converts between a shader's typed values and the flat slots in which the CPU holds them.
//!
//! Slots reach a shader as constants, or from a pool: a buffer with one 32-bit word for each slot and no padding. A
//! word has the bits of an integer, or else of an f32.

use naga::{BinaryOperator as Op, Expression, Literal, Scalar, Span, TypeInner};

use super::module_builder::GeneratedFunction;
use super::operands::replace_operands;
use super::types::{ShaderType, part_types, scalar, type_name};
use super::{ExprHandle, FunctionBuilder, GlobalHandle, ModuleBuilder};
use crate::types::{Name, Signedness, Type};

/// What one slot holds.
#[derive(Clone, Copy, PartialEq)]
enum SlotKind {
    /// A float, or an integer of this kind.
    Number(Option<Signedness>),
    Bool,
    ListStart,
    ListLength,
}

impl ModuleBuilder {
    /// Gives a private variable its first value. That must be finite, so an infinity becomes the largest f32.
    pub(super) fn initialise_global(&mut self, global: GlobalHandle, ty: &Type, slots: &[f64]) {
        let finite = |&slot: &f64| if slot.is_nan() { 0.0 } else { slot.clamp(f64::MIN, f64::MAX) };
        let mut scratch = FunctionBuilder::new(self, "");
        let value = scratch.literal(ty, &slots.iter().map(finite).collect::<Vec<_>>());
        let init = scratch.module.copy_to_global_expressions(&scratch.function, value);
        self.module.global_variables[global].init = Some(init);
    }

    /// Copies a constant expression from a function's arena to the module's.
    fn copy_to_global_expressions(&mut self, from: &naga::Function, value: ExprHandle) -> ExprHandle {
        let mut expression = from.expressions[value].clone();
        replace_operands(&mut expression, |operand| self.copy_to_global_expressions(from, operand));
        self.module.global_expressions.append(expression, Span::UNDEFINED)
    }
}

impl FunctionBuilder<'_> {
    /// Builds a value by asking `next_slot` for each of its scalars in turn.
    fn assemble(&mut self, ty: &Type, next_slot: &mut dyn FnMut(&mut Self, SlotKind) -> ExprHandle) -> ExprHandle {
        let components = match ShaderType::of(ty) {
            ShaderType::Number(kind) => return next_slot(self, SlotKind::Number(kind)),
            ShaderType::Bool => return next_slot(self, SlotKind::Bool),
            ShaderType::Vector(size, kind) => (0..size).map(|_| next_slot(self, SlotKind::Number(kind))).collect(),
            ShaderType::Slice => vec![next_slot(self, SlotKind::ListStart), next_slot(self, SlotKind::ListLength)],
            ShaderType::Matrix(_) | ShaderType::Array(..) | ShaderType::Struct => {
                part_types(ty).iter().map(|part| self.assemble(part, next_slot)).collect()
            }
        };
        let ty = self.module.ty(ty);
        self.compose(ty, components)
    }

    /// Takes a value apart into its slots. Each is a float, or an integer of the kind that comes with it.
    pub fn flatten_to_slots(&mut self, value: ExprHandle, ty: &Type) -> Vec<(ExprHandle, Option<Signedness>)> {
        let parts = match ShaderType::of(ty) {
            ShaderType::Number(kind) => return vec![(value, kind)],
            ShaderType::Bool => return vec![(self.convert(value, Scalar::F32), None)],
            ShaderType::Slice => {
                let floats = self.convert(value, Scalar::F32);
                return self.flatten_to_slots(floats, &Type::VEC2);
            }
            ShaderType::Vector(size, _) => vec![ty.scalar(); size],
            ShaderType::Matrix(_) | ShaderType::Array(..) | ShaderType::Struct => part_types(ty),
        };
        let mut slots = Vec::new();
        for (part, index) in parts.iter().zip(0..) {
            let member = self.member(value, index);
            slots.extend(self.flatten_to_slots(member, part));
        }
        slots
    }

    /// A value that is known now. One with a name is declared as a `const`, which WGSL allows only if it is finite.
    pub(super) fn constant(&mut self, ty: &Type, slots: &[f64], name: Option<&Name>) -> ExprHandle {
        let is_finite = slots.iter().all(|slot| slot.is_finite());
        let Some(name) = name.filter(|_| is_finite) else { return self.literal(ty, slots) };
        let shader_ty = self.module.ty(ty);
        let key = (name.clone(), shader_ty, slots.iter().map(|slot| slot.to_bits()).collect());
        let constant = self.module.constants.get(&key).copied().unwrap_or_else(|| {
            let value = self.literal(ty, slots);
            let init = self.module.copy_to_global_expressions(&self.function, value);
            let constant = naga::Constant { name: Some(name.to_string()), ty: shader_ty, init };
            self.module.module.constants.append(constant, Span::UNDEFINED)
        });
        self.module.constants.insert(key, constant);
        self.push(Expression::Constant(constant))
    }

    fn literal(&mut self, ty: &Type, slots: &[f64]) -> ExprHandle {
        let is_splat = slots.iter().all(|slot| slot.to_bits() == slots[0].to_bits());
        if is_splat && ty.components().is_some() {
            let component = self.number(slots[0], ty.signedness());
            return self.splat(component, slots.len());
        }
        if is_splat && matches!(ty, Type::Optional(_) | Type::InlineArray(..)) && slots[0] == 0.0 {
            let ty = self.module.ty(ty);
            return self.zero(ty);
        }
        let mut numbers = slots.iter().copied();
        self.assemble(ty, &mut |body, kind| {
            let number = numbers.next().unwrap_or_default();
            match kind {
                SlotKind::Number(kind) => body.number(number, kind),
                SlotKind::Bool => body.bool(number != 0.0),
                SlotKind::ListStart | SlotKind::ListLength => body.uint(number as u32),
            }
        })
    }

    fn number(&mut self, number: f64, kind: Option<Signedness>) -> ExprHandle {
        match kind {
            None => self.any_float(number),
            Some(Signedness::Signed) => self.push(Expression::Literal(Literal::I32(number as i32))),
            Some(Signedness::Unsigned) => self.uint(number as u32),
        }
    }

    /// A float that need not be finite. WGSL has no literal for an infinity or NaN, so a helper makes it at run time.
    /// Fast-math leaves those undefined, so a number that is only too large, such as the 1e99 that starts a search for
    /// a minimum, becomes the largest f32.
    fn any_float(&mut self, number: f64) -> ExprHandle {
        match number {
            _ if number.is_finite() => self.float((number as f32).clamp(f32::MIN, f32::MAX)),
            f64::INFINITY => self.call_helper("infinity", Vec::new()),
            f64::NEG_INFINITY => {
                let expr = self.any_float(f64::INFINITY);
                self.push(Expression::Unary { op: naga::UnaryOperator::Negate, expr })
            }
            _ => self.call_helper("not_a_number", Vec::new()),
        }
    }

    /// Reads the value whose slots begin at word `at + offset` of an `array<f32>`, or of an `array<u32>` of f32 bits.
    pub fn read_from_pool(&mut self, pool: GlobalHandle, ty: &Type, at: ExprHandle, offset: u32) -> ExprHandle {
        let at = self.add_offset(at, offset);
        if ty.slots() == 1 {
            return self.read_inline(pool, ty, at, None);
        }
        let reader = self.module.generate_once(GeneratedFunction::PoolReader(pool, ty.clone()), |module| {
            let uint = module.uint_ty();
            let result = module.ty(ty);
            let mut body = FunctionBuilder::new(module, &format!("read_{}", type_name(ty).to_lowercase()));
            let at = body.param("at", uint);
            body.returns(result);
            let value = body.read_inline(pool, ty, at, None);
            body.ret(Some(value));
            body.finish()
        });
        self.call(reader, vec![at])
    }

    fn add_offset(&mut self, at: ExprHandle, offset: u32) -> ExprHandle {
        if offset == 0 {
            return at;
        }
        let offset = self.uint(offset);
        self.binary(Op::Add, at, offset)
    }

    /// Reads a value word by word, with no call. `list_base` is added to the start of each list in it.
    pub(super) fn read_inline(
        &mut self,
        pool: GlobalHandle,
        ty: &Type,
        at: ExprHandle,
        list_base: Option<GlobalHandle>,
    ) -> ExprHandle {
        let float = self.module.ty(&Type::Float);
        let uint = self.module.uint_ty();
        let module = &self.module.module;
        let pool_ty = &module.types[module.global_variables[pool].ty].inner;
        let holds_bits = matches!(*pool_ty, TypeInner::Array { base, .. } if base == uint);
        let mut offset = 0;
        self.assemble(ty, &mut |body, kind| {
            let index = body.add_offset(at, offset);
            offset += 1;
            let pointer = body.pool_word(pool, index);
            let word = body.load(pointer);
            let is_integer = matches!(kind, SlotKind::Number(Some(_)));
            let number =
                if holds_bits && !is_integer { body.push(Expression::Bitcast { expr: word, ty: float }) } else { word };
            let value = body.decode_slot(number, kind);
            let Some(base) = list_base.filter(|_| kind == SlotKind::ListStart) else { return value };
            let base = body.global(base);
            let base = body.load(base);
            body.binary(Op::Add, base, value)
        })
    }

    fn decode_slot(&mut self, number: ExprHandle, kind: SlotKind) -> ExprHandle {
        match kind {
            SlotKind::Number(None | Some(Signedness::Unsigned)) => number,
            SlotKind::Number(signed) => self.convert(number, scalar(signed)),
            SlotKind::Bool => {
                let zero = self.float(0.0);
                self.binary(Op::NotEqual, number, zero)
            }
            SlotKind::ListStart | SlotKind::ListLength => self.convert(number, Scalar::U32),
        }
    }
}
