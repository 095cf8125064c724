//! Values from their slots: constants, and reads from a pool of unpadded words.

use naga::{BinaryOperator as Op, Expression, MathFunction, Scalar, Span, TypeInner};

use super::builder::{Generated, members, type_name};
use super::operands::replace_operands;
use super::{Body, Builder, Global, Value};
use crate::types::{Name, Type};

/// What one slot holds.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Float,
    Bool,
    ListStart,
    ListLength,
}

/// The types of the members, columns or elements of a value that is more than a scalar or a vector.
pub(super) fn parts(ty: &Type) -> Vec<Type> {
    match ty {
        Type::Mat(size) => vec![Type::Vec(*size); usize::from(*size)],
        Type::InlineArray(element, length) => vec![(**element).clone(); *length as usize],
        _ => members(ty).into_iter().map(|(_, ty)| ty.clone()).collect(),
    }
}

pub(super) fn holds_list(ty: &Type) -> bool {
    matches!(ty, Type::Slice(_)) || ty.parts().into_iter().any(holds_list)
}

impl Builder {
    /// Copies a function's constant expression among the module's.
    fn initialiser(&mut self, from: &naga::Function, value: Value) -> Value {
        let mut expression = from.expressions[value].clone();
        replace_operands(&mut expression, |operand| self.initialiser(from, operand));
        self.module.global_expressions.append(expression, Span::UNDEFINED)
    }

    pub(super) fn list_base(&mut self) -> Global {
        let ty = self.uint_ty();
        let global = self.list_base.unwrap_or_else(|| self.private("list_base", ty));
        *self.list_base.insert(global)
    }
}

impl Body<'_> {
    fn assemble(&mut self, ty: &Type, slot: &mut dyn FnMut(&mut Self, Slot) -> Value) -> Value {
        let components = match ty {
            Type::Bool => return slot(self, Slot::Bool),
            Type::Vec(_) | Type::Color | Type::Transform => (0..ty.slots()).map(|_| slot(self, Slot::Float)).collect(),
            Type::Slice(_) => vec![slot(self, Slot::ListStart), slot(self, Slot::ListLength)],
            Type::Mat(_) | Type::InlineArray(..) | Type::Optional(_) | Type::Record(_) => {
                parts(ty).iter().map(|part| self.assemble(part, slot)).collect()
            }
            _ => return slot(self, Slot::Float),
        };
        let ty = self.module.ty(ty);
        self.compose(ty, components)
    }

    fn decode(&mut self, number: Value, slot: Slot) -> Value {
        match slot {
            Slot::Float => number,
            Slot::Bool => {
                let zero = self.float(0.0);
                self.binary(Op::NotEqual, number, zero)
            }
            Slot::ListStart | Slot::ListLength => self.convert(number, Scalar::U32),
        }
    }

    /// A value's slots, as floats.
    pub fn slots(&mut self, value: Value, ty: &Type) -> Vec<Value> {
        let parts = match ty {
            Type::Bool => return vec![self.convert(value, Scalar::F32)],
            Type::Slice(_) => {
                let floats = self.convert(value, Scalar::F32);
                return self.slots(floats, &Type::VEC2);
            }
            Type::Vec(_) | Type::Color | Type::Transform => vec![Type::Float; ty.slots()],
            Type::Mat(_) | Type::InlineArray(..) | Type::Optional(_) | Type::Record(_) => parts(ty),
            _ => return vec![value],
        };
        let slots_of_part = |(at, part)| {
            let member = self.member(value, at);
            self.slots(member, part)
        };
        (0..).zip(&parts).flat_map(slots_of_part).collect()
    }

    /// A value that is known now. With a name, it is declared as a `const` if WGSL allows.
    pub(super) fn constant(&mut self, ty: &Type, slots: &[f64], name: Option<&Name>) -> Value {
        let Some(name) = name.filter(|_| slots.iter().all(|&slot| (slot as f32).is_finite())) else {
            return self.literal(ty, slots);
        };
        let key = (name.clone(), self.module.ty(ty), slots.iter().map(|slot| slot.to_bits()).collect());
        let constant = self.module.constants.get(&key).copied().unwrap_or_else(|| {
            let value = self.literal(ty, slots);
            let init = self.module.initialiser(&self.function, value);
            let constant = naga::Constant { name: Some(name.to_string()), ty: key.1, init };
            self.module.module.constants.append(constant, Span::UNDEFINED)
        });
        self.module.constants.insert(key, constant);
        self.push(Expression::Constant(constant))
    }

    fn literal(&mut self, ty: &Type, slots: &[f64]) -> Value {
        let is_uniform = slots.iter().all(|slot| slot.to_bits() == slots[0].to_bits());
        match ty {
            Type::Vec(_) | Type::Color if is_uniform => {
                let component = self.number(slots[0]);
                self.splat(component, slots.len())
            }
            Type::Optional(_) if is_uniform && slots[0] == 0.0 => {
                let ty = self.module.ty(ty);
                self.zero(ty)
            }
            _ => {
                let mut numbers = slots.iter().copied();
                self.assemble(ty, &mut |body, slot| match (slot, numbers.next().unwrap_or_default()) {
                    (Slot::Float, number) => body.number(number),
                    (Slot::Bool, number) => body.bool(number != 0.0),
                    (Slot::ListStart | Slot::ListLength, number) => body.uint(number as u32),
                })
            }
        }
    }

    /// WGSL has no way to write what is not finite, so that is made while the shader runs.
    fn number(&mut self, number: f64) -> Value {
        match number as f32 {
            finite if finite.is_finite() => self.float(finite),
            f32::INFINITY => self.call_helper("infinity", Vec::new()),
            f32::NEG_INFINITY => {
                let expr = self.number(f64::INFINITY);
                self.push(Expression::Unary { op: naga::UnaryOperator::Negate, expr })
            }
            _ => self.call_helper("not_a_number", Vec::new()),
        }
    }

    /// Reads the value whose slots begin at word `at + offset` of an `array<f32>`, or of an `array<u32>` of f32 bits.
    pub fn read(&mut self, pool: Global, ty: &Type, at: Value, offset: u32) -> Value {
        let at = self.offset(at, offset);
        if ty.slots() == 1 {
            return self.read_in_place(pool, ty, at, None);
        }
        let reader = self.module.once(Generated::Reader(pool, ty.clone()), |module| {
            let mut body = Body::new(module, &format!("read_{}", type_name(ty).to_lowercase()));
            let (word, result) = (body.module.uint_ty(), body.module.ty(ty));
            let at = body.param("at", word);
            body.returns(result);
            let value = body.read_in_place(pool, ty, at, None);
            body.ret(Some(value));
            body.finish()
        });
        self.call(reader, vec![at])
    }

    fn offset(&mut self, at: Value, offset: u32) -> Value {
        if offset == 0 {
            return at;
        }
        let offset = self.uint(offset);
        self.binary(Op::Add, at, offset)
    }

    fn read_in_place(&mut self, pool: Global, ty: &Type, at: Value, list_base: Option<Global>) -> Value {
        let float = self.module.ty(&Type::Float);
        let module = &self.module.module;
        let holds_floats = matches!(module.types[module.global_variables[pool].ty].inner, TypeInner::Array { base, .. } if base == float);
        let mut offset = 0;
        self.assemble(ty, &mut |body, slot| {
            let (words, index) = (body.global(pool), body.offset(at, offset));
            offset += 1;
            let word = body.index(words, index);
            let word = body.load(word);
            let number = if holds_floats { word } else { body.push(Expression::Bitcast { expr: word, ty: float }) };
            let value = body.decode(number, slot);
            let Some(base) = list_base.filter(|_| slot == Slot::ListStart) else { return value };
            let base = body.global(base);
            let base = body.load(base);
            body.binary(Op::Add, base, value)
        })
    }

    /// An element of a list that was sent: a `vec2u` of its start in the list pool and its length.
    pub(super) fn element(&mut self, list: Value, ty: &Type, index: Value) -> Value {
        let function = self.module.once(Generated::Element(ty.clone()), |module| {
            let pool = module.list_pool();
            let list_base = holds_list(ty).then(|| module.list_base());
            let [slice, float, result] = [module.vector(2, Scalar::U32), module.ty(&Type::Float), module.ty(ty)];
            let mut body = Body::new(module, &format!("{}_at", type_name(ty).to_lowercase()));
            body.document("An element of a list, given as its start and its length. The index is clamped.");
            let (list, index) = (body.param("list", slice), body.param("index", float));
            body.returns(result);

            let (start, length, zero, one) = (body.member(list, 0), body.member(list, 1), body.uint(0), body.uint(1));
            let is_empty = body.binary(Op::Equal, length, zero);
            let outer = body.open();
            let nothing = body.zero(result);
            body.ret(Some(nothing));
            let give_nothing = body.close(outer);
            body.branch(is_empty, give_nothing, naga::Block::new());

            let last = body.binary(Op::Subtract, length, one);
            let mut offset = body.clamped_index(index, last);
            if ty.slots() > 1 {
                let stride = body.uint(ty.slots() as u32);
                offset = body.binary(Op::Multiply, offset, stride);
            }
            let at = body.binary(Op::Add, start, offset);
            let at = body.name(at, "at");
            let value = body.read_in_place(pool, ty, at, list_base);
            body.ret(Some(value));
            body.finish()
        });
        self.call(function, vec![list, index])
    }

    /// WGSL's conversion truncates, and takes what is negative to zero.
    pub(super) fn clamped_index(&mut self, index: Value, last: Value) -> Value {
        let whole = self.convert(index, Scalar::U32);
        self.math(MathFunction::Min, &[whole, last])
    }
}
