//! Instruction selection for operators and built-ins.
//!
//! Any built-in can be run by calling the CPU body in its row. The commonest also have instructions of their own, which
//! must give the same results as those bodies. So the matches on [`Intrinsic`](crate::builtins::Intrinsic) here are
//! peephole rules: a built-in that none of them names falls back to its body, which is slower and never wrong.

use super::Compiler;
use super::conditions::scalar_comparison;
use crate::builtins::Intrinsic::{
    Abs, Binary, Distance, Dot, Floor, Fract, Length, Lerp, Max, Min, Pow, Splat, Sqrt, ToFloat, Unary,
};
use crate::builtins::{Builtin, Cpu, DictOp, Instruction};
use crate::heap::DICT_LENGTH_SLOT;
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator::{Add, Divide, Multiply, Power, Remainder, Subtract};
use crate::operator::UnaryOperator::{Negate, Not};
use crate::types::Type;
use crate::vm::bytecode::BuiltinCall;
use crate::vm::op::{Op, Reg};

/// The factors of a product of two floats.
fn factors(expr: &Expr) -> Option<[&Expr; 2]> {
    let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
    (builtin.is(Binary(Multiply)) && expr.ty == Type::Float).then(|| [&args[0], &args[1]])
}

/// Whether multiplying by the reciprocal gives exactly the quotient. Only a power of two has an exact reciprocal.
fn has_exact_reciprocal(divisor: f64) -> bool {
    const SIGN_AND_EXPONENT_BITS: u32 = 12;
    divisor.to_bits() << SIGN_AND_EXPONENT_BITS == 0 && divisor.is_normal() && divisor.recip().is_normal()
}

/// One number that an instruction takes.
#[derive(Clone, Copy)]
enum ScalarOperand {
    Register(Reg),
    Immediate(f64),
}

/// An evaluated argument of a built-in that works component by component.
enum VectorOperand {
    Registers { start: Reg, slots: Reg },
    Constant(Expr),
}

impl VectorOperand {
    /// A float stands for each component of a vector.
    fn component(&self, index: Reg) -> ScalarOperand {
        match self {
            Self::Registers { start, slots } => ScalarOperand::Register(start + index.min(slots - 1)),
            Self::Constant(constant) => {
                let slots = constant.as_constant().unwrap_or_default();
                ScalarOperand::Immediate(slots[usize::from(index).min(slots.len() - 1)])
            }
        }
    }

    /// Whether writing a vector to `dst`, one component at a time, would overwrite a slot before it is read.
    fn is_clobbered_by(&self, dst: Reg, dst_slots: Reg) -> bool {
        let Self::Registers { start, slots } = *self else { return false };
        let overlaps = start < dst + dst_slots && dst < start + slots;
        let is_in_step = start == dst && slots != 1;
        overlaps && !is_in_step
    }
}

impl Compiler<'_> {
    /// Compiles the expression `call`, which applies a built-in.
    pub fn builtin(&mut self, builtin: &'static Builtin, args: &[Expr], call: &Expr, dst: Reg) {
        if scalar_comparison(builtin, args).is_some() {
            return self.condition_into(call, dst);
        }
        // The arithmetic instructions are for floats. Integers wrap, which their rows' bodies see to.
        let fused = if call.ty == Type::Float { self.fused_op(builtin, args, dst) } else { None };
        let special_op =
            if call.ty.is_integral() { None } else { fused.or_else(|| self.vector_op(builtin, args, dst)) };
        if let Some(op) = special_op {
            self.emit_at(call.span, op);
            return;
        }
        let arg_slots: usize = args.iter().map(|arg| arg.ty.slots()).sum();
        let result_slots = call.ty.slots();
        let op = match builtin.cpu {
            Cpu::Each1(_) | Cpu::Each2(_) | Cpu::Each3(_) | Cpu::Dividing(..) => {
                return self.componentwise(builtin, args, call, dst);
            }
            Cpu::Instruction(Instruction::Push) => {
                let [list, src] = self.operands([&args[0], &args[1]]);
                Op::Push { list, src, slots: args[1].ty.slots() as u16 }
            }
            Cpu::Instruction(Instruction::Dict(op)) => return self.dict_op(op, args, call, dst),
            Cpu::Instruction(Instruction::DictLength) => {
                Op::GetField { dst, object: self.operand(&args[0]), offset: DICT_LENGTH_SLOT as u32 }
            }
            Cpu::Instruction(Instruction::PaintBackground) => Op::PaintBackground { paint: self.operand(&args[0]) },
            Cpu::Instruction(Instruction::Clear) => Op::Clear { color: self.operand(&args[0]) },
            Cpu::Instruction(Instruction::PixelSteps) => Op::PixelSteps { dst },
            Cpu::Instruction(Instruction::Image(op)) => Op::Image { dst, args: self.in_new_registers(args), op },
            Cpu::Pure(body) if let Ok(arg_slots) = u8::try_from(arg_slots) => {
                let args = self.in_new_registers(args);
                Op::CallPure { dst, args, arg_slots, result_slots: result_slots as u8, body }
            }
            Cpu::Fallible(body) if let Ok(arg_slots) = u8::try_from(arg_slots) => {
                let args = self.in_new_registers(args);
                Op::CallFallible { dst, args, arg_slots, result_slots: result_slots as u8, body }
            }
            Cpu::Pure(_) | Cpu::Fallible(_) | Cpu::Native(_) => {
                let arg_types = args.iter().map(|arg| arg.ty.clone()).collect();
                let args = self.in_new_registers(args);
                let index = self.code.builtin_calls.len() as u32;
                self.code.builtin_calls.push(BuiltinCall { builtin, arg_types, arg_slots, result_slots });
                Op::CallBuiltin { dst, args, index }
            }
            Cpu::Script(_) | Cpu::Sugar(_) => unreachable!("the checker expands `{}` into plain IR", builtin.name),
        };
        self.emit_at(call.span, op);
    }

    fn dict_op(&mut self, op: DictOp, args: &[Expr], call: &Expr, dst: Reg) {
        let Type::Dict(types) = &args[0].ty else { unreachable!("the first operand is a dictionary") };
        let slots = types[1].slots();
        // A value that is an optional itself is the whole result, and the zeros for a missing key are `none`.
        let is_flattened = matches!(op, DictOp::Get | DictOp::Remove) && call.ty == types[1];
        let [dict, key, value] = if let [dict, key, value] = args {
            self.operands([dict, key, value])
        } else {
            let [dict, key] = self.operands([&args[0], &args[1]]);
            [dict, key, if is_flattened { self.allocate(1 + slots) } else { dst }]
        };
        let has_text_keys = types[0] == Type::String;
        self.emit_at(call.span, Op::Dict { op, dict, key, value, slots: slots as u16, has_text_keys });
        if is_flattened {
            self.emit_move(dst, value + 1, slots);
        }
    }

    /// If this adds or subtracts a product of floats, evaluates the operands and returns the fused instruction.
    fn fused_op(&mut self, builtin: &Builtin, args: &[Expr], dst: Reg) -> Option<Op> {
        let [left, right] = args else { return None };
        let adds = builtin.is(Binary(Add));
        if !adds && !builtin.is(Binary(Subtract)) {
            return None;
        }
        if let Some([lhs, rhs]) = factors(left)
            && let Some([lhs2, rhs2]) = factors(right)
            && [lhs, rhs, lhs2, rhs2].iter().all(|factor| self.constant_number(factor).is_none())
        {
            let [lhs, rhs, lhs2, rhs2] = self.operands([lhs, rhs, lhs2, rhs2]);
            return Some(if adds {
                Op::AddProducts { dst, lhs, rhs, lhs2, rhs2 }
            } else {
                Op::SubProducts { dst, lhs, rhs, lhs2, rhs2 }
            });
        }

        let is_product_first = factors(left).is_some();
        let (product, term) = if is_product_first { (left, right) } else { (right, left) };
        let [mut lhs, mut rhs] = factors(product)?;
        if self.constant_number(lhs).is_some() {
            std::mem::swap(&mut lhs, &mut rhs);
        }
        // The forms with an immediate only add, so they can subtract only what the immediate is in, by negating it.
        let sign = if adds { 1.0 } else { -1.0 };
        // In each arm, the operands are evaluated in the order in which the script has them.
        Some(match (self.constant_number(rhs), self.constant_number(term)) {
            (Some(factor), None) if adds && is_product_first => {
                let [src, term] = self.operands([lhs, term]);
                Op::MulImmAdd { dst, src, term, imm: factor }
            }
            (Some(factor), None) if !is_product_first => {
                let [term, src] = self.operands([term, lhs]);
                Op::MulImmAdd { dst, src, term, imm: factor * sign }
            }
            (None, Some(term)) if adds || is_product_first => {
                let [lhs, rhs] = self.operands([lhs, rhs]);
                Op::MulAddImm { dst, lhs, rhs, imm: term * sign }
            }
            (None, None) if is_product_first => {
                let [lhs, rhs, term] = self.operands([lhs, rhs, term]);
                if adds { Op::MulAdd { dst, lhs, rhs, term } } else { Op::MulSub { dst, lhs, rhs, term } }
            }
            (None, None) => {
                let [term, lhs, rhs] = self.operands([term, lhs, rhs]);
                if adds { Op::MulAdd { dst, lhs, rhs, term } } else { Op::SubMul { dst, lhs, rhs, term } }
            }
            (Some(_), _) | (_, Some(_)) => return None,
        })
    }

    /// If this is common maths on a `vec2` or a `vec3`, compiles all but its last instruction, and returns that.
    fn vector_op(&mut self, builtin: &Builtin, args: &[Expr], dst: Reg) -> Option<Op> {
        let components = |position: usize| {
            let ty = &args.get(position)?.ty;
            if *ty == Type::Float { Some(1) } else { ty.components() }
        };
        let size = components(0)?;
        let make: fn(Reg, Reg, Reg) -> Op = match (builtin.intrinsic?, size, components(1)) {
            (Binary(Add), 2, Some(2)) => |dst, lhs, rhs| Op::AddVec2 { dst, lhs, rhs },
            (Binary(Add), 3, Some(3)) => |dst, lhs, rhs| Op::AddVec3 { dst, lhs, rhs },
            (Binary(Subtract), 2, Some(2)) | (Distance, 2, _) => |dst, lhs, rhs| Op::SubVec2 { dst, lhs, rhs },
            (Binary(Subtract), 3, Some(3)) | (Distance, 3, _) => |dst, lhs, rhs| Op::SubVec3 { dst, lhs, rhs },
            (Binary(Multiply), 2, Some(1)) => |dst, vector, factor| Op::ScaleVec2 { dst, vector, factor },
            (Binary(Multiply), 3, Some(1)) => |dst, vector, factor| Op::ScaleVec3 { dst, vector, factor },
            (Binary(Multiply), 1, Some(2)) => |dst, factor, vector| Op::ScaleVec2 { dst, vector, factor },
            (Binary(Multiply), 1, Some(3)) => |dst, factor, vector| Op::ScaleVec3 { dst, vector, factor },
            (Binary(Divide), 2, Some(1)) => |dst, vector, divisor| Op::DivVec2 { dst, vector, divisor },
            (Dot | Length, 2, _) => |dst, lhs, rhs| Op::DotVec2 { dst, lhs, rhs },
            (Dot | Length, 3, _) => |dst, lhs, rhs| Op::DotVec3 { dst, lhs, rhs },
            _ => return None,
        };
        let [lhs, rhs] =
            if let [left, right] = args { self.operands([left, right]) } else { [self.operand(&args[0]); 2] };

        // A length is the root of a vector's dot product with itself, and a distance is the length of a difference.
        if builtin.is(Length) {
            self.emit(make(dst, lhs, rhs));
        } else if builtin.is(Distance) {
            let gap = self.allocate(size);
            self.emit(make(gap, lhs, rhs));
            let (lhs, rhs) = (gap, gap);
            self.emit(if size == 2 { Op::DotVec2 { dst, lhs, rhs } } else { Op::DotVec3 { dst, lhs, rhs } });
        } else {
            return Some(make(dst, lhs, rhs));
        }
        Some(Op::Sqrt { dst, src: dst })
    }

    /// Compiles a built-in that works on each component alone, as one scalar instruction for each.
    fn componentwise(&mut self, builtin: &Builtin, args: &[Expr], call: &Expr, dst: Reg) {
        let slots = call.ty.slots() as Reg;
        let mut operands = Vec::new();
        for (position, arg) in args.iter().enumerate() {
            operands.push(match self.constant_value(arg) {
                Some(constant) => VectorOperand::Constant(constant),
                None => VectorOperand::Registers {
                    start: self.operand_before(arg, &args[position + 1..]),
                    slots: arg.ty.slots() as Reg,
                },
            });
        }
        let needs_temporary = slots > 1 && operands.iter().any(|operand| operand.is_clobbered_by(dst, slots));
        let result = if needs_temporary { self.allocate(slots.into()) } else { dst };
        self.span = call.span;
        for component in 0..slots {
            let scalars: Vec<_> = operands.iter().map(|operand| operand.component(component)).collect();
            self.with_temporaries(|compiler| {
                if call.ty.is_integral() {
                    let registers: Vec<Reg> =
                        scalars.iter().map(|operand| compiler.scalar_register(*operand)).collect();
                    let op = compiler.scalar_call_op(builtin, &registers, result + component);
                    compiler.emit(op);
                } else {
                    compiler.emit_scalar(builtin, &scalars, result + component);
                }
            });
        }
        self.emit_move(dst, result, slots.into());
    }

    /// Emits one component of a built-in, with a constant as an immediate where an instruction takes one.
    fn emit_scalar(&mut self, builtin: &Builtin, operands: &[ScalarOperand], dst: Reg) {
        use ScalarOperand::{Immediate, Register};
        let op = match (builtin.intrinsic, operands) {
            (Some(Binary(Add)), &[Register(src), Immediate(imm)] | &[Immediate(imm), Register(src)]) => {
                Op::AddImm { dst, src, imm }
            }
            (Some(Binary(Subtract)), &[Register(src), Immediate(imm)]) => Op::AddImm { dst, src, imm: -imm },
            (Some(Binary(Subtract)), &[Immediate(imm), Register(src)]) => Op::SubFromImm { dst, src, imm },
            (Some(Unary(Negate)), &[Register(src)]) => Op::MulImm { dst, src, imm: -1.0 },
            (Some(Unary(Not)), &[Register(src)]) => Op::SubFromImm { dst, src, imm: 1.0 },
            (Some(Binary(Multiply)), &[Register(src), Immediate(imm)] | &[Immediate(imm), Register(src)]) => {
                Op::MulImm { dst, src, imm }
            }
            (Some(Binary(Divide)), &[Register(src), Immediate(imm)]) if has_exact_reciprocal(imm) => {
                Op::MulImm { dst, src, imm: imm.recip() }
            }
            (Some(Binary(Divide)), &[Register(src), Immediate(imm)]) if imm != 0.0 => Op::DivImm { dst, src, imm },
            (Some(Binary(Remainder)), &[Register(src), Immediate(imm)]) if imm != 0.0 => Op::RemImm { dst, src, imm },
            (Some(Binary(Power) | Pow), &[Register(src), Immediate(2.0)]) => Op::Mul { dst, lhs: src, rhs: src },
            _ => {
                let registers: Vec<Reg> = operands.iter().map(|operand| self.scalar_register(*operand)).collect();
                self.register_op(builtin, &registers, dst)
            }
        };
        self.emit(op);
    }

    fn scalar_register(&mut self, operand: ScalarOperand) -> Reg {
        match operand {
            ScalarOperand::Register(register) => register,
            ScalarOperand::Immediate(number) => {
                let register = self.allocate(1);
                self.emit_constant(register, &[number]);
                register
            }
        }
    }

    /// The instruction for one component of a built-in whose operands are all in registers.
    fn register_op(&mut self, builtin: &Builtin, operands: &[Reg], dst: Reg) -> Op {
        match (builtin.intrinsic, operands) {
            (Some(Splat | ToFloat), &[src]) => Op::Move { dst, src },
            (Some(Sqrt), &[src]) => Op::Sqrt { dst, src },
            (Some(Floor), &[src]) => Op::Floor { dst, src },
            (Some(Fract), &[src]) => Op::Fract { dst, src },
            (Some(Abs), &[src]) => Op::Abs { dst, src },
            (Some(Binary(Add)), &[lhs, rhs]) => Op::Add { dst, lhs, rhs },
            (Some(Binary(Subtract)), &[lhs, rhs]) => Op::Sub { dst, lhs, rhs },
            (Some(Binary(Multiply)), &[lhs, rhs]) => Op::Mul { dst, lhs, rhs },
            (Some(Binary(Divide)), &[lhs, rhs]) => Op::Div { dst, lhs, rhs },
            (Some(Min), &[lhs, rhs]) => Op::Min { dst, lhs, rhs },
            (Some(Max), &[lhs, rhs]) => Op::Max { dst, lhs, rhs },
            (Some(Lerp), &[from, to, amount]) => Op::Lerp { dst, from, to, amount },
            _ => self.scalar_call_op(builtin, operands, dst),
        }
    }

    /// The instruction that calls a built-in's body for one component.
    fn scalar_call_op(&mut self, builtin: &Builtin, operands: &[Reg], dst: Reg) -> Op {
        match builtin.cpu {
            Cpu::Each1(body) => Op::CallScalar1 { dst, src: operands[0], body },
            Cpu::Each2(body) => Op::CallScalar2 { dst, lhs: operands[0], rhs: operands[1], body },
            Cpu::Dividing(body, division) => {
                self.emit(Op::CheckDivisor { divisor: operands[1], division });
                Op::CallScalar2 { dst, lhs: operands[0], rhs: operands[1], body }
            }
            Cpu::Each3(body) => {
                let args = self.allocate(3);
                for (arg, operand) in (args..).zip(operands) {
                    self.emit_move(arg, *operand, 1);
                }
                Op::CallScalar3 { dst, args, body }
            }
            Cpu::Pure(_) | Cpu::Fallible(_) | Cpu::Native(_) | Cpu::Script(_) | Cpu::Sugar(_) | Cpu::Instruction(_) => {
                unreachable!("`{}` does not work component by component", builtin.name)
            }
        }
    }
}
