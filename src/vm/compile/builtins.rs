//! Picking instructions for built-ins. The commonest have their own, which must mean what the table says.

use super::Compiler;
use crate::builtins::Intrinsic::{Abs, Binary, Distance, Dot, Floor, Fract, Length, Lerp, Max, Min, Pow, Sqrt, Unary};
use crate::builtins::{Builtin, Cpu, Instruction};
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator::{Add, Divide, Multiply, Power, Remainder, Subtract};
use crate::operator::Comparison;
use crate::operator::UnaryOperator::{Negate, Not};
use crate::types::Type;
use crate::vm::code::BuiltinCall;
use crate::vm::op::{Op, Reg};

/// The comparison that a call makes, if it is one of two single numbers.
pub fn scalar_comparison(builtin: &Builtin, args: &[Expr]) -> Option<Comparison> {
    builtin.comparison().filter(|_| builtin.is_pure() && args[0].ty.slots() == 1)
}

/// The factors of a product of two floats.
fn factors(expr: &Expr) -> Option<[&Expr; 2]> {
    match &expr.kind {
        ExprKind::Builtin(builtin, args) if builtin.is(Binary(Multiply)) && expr.ty == Type::Float => {
            Some([&args[0], &args[1]])
        }
        _ => None,
    }
}

/// One number: in a register, or known now.
#[derive(Clone, Copy)]
enum Scalar {
    In(Reg),
    Is(f64),
}

impl Compiler<'_> {
    pub fn builtin(&mut self, builtin: &'static Builtin, args: &[Expr], whole: &Expr, d: Reg) {
        let slots = whole.ty.slots();
        if scalar_comparison(builtin, args).is_some() {
            return self.truth(whole, d);
        }
        let op = match builtin.cpu {
            _ if let Some(op) = self.fused(builtin, args, d).or_else(|| self.on_vectors(builtin, args, d)) => op,
            _ if builtin.is_componentwise() => return self.by_component(builtin, args, whole, d),
            Cpu::Instruction(Instruction::Push) => {
                let [list, a] = self.operands([&args[0], &args[1]]);
                Op::Push { list, a, n: args[1].ty.slots() as u16 }
            }
            Cpu::Instruction(Instruction::Backdrop) => Op::Backdrop { a: self.operand(&args[0]) },
            Cpu::Instruction(Instruction::Previous) => Op::Previous { d, a: self.operand(&args[0]) },
            cpu => {
                let (a, arg_slots) = (self.row(args), args.iter().map(|arg| arg.ty.slots()).sum());
                match (cpu, u8::try_from(arg_slots)) {
                    (Cpu::Pure(body), Ok(args)) => Op::Pure { d, a, args, n: slots as u8, body },
                    (Cpu::Fallible(body), Ok(args)) => Op::Fallible { d, a, args, n: slots as u8, body },
                    _ => {
                        let types = args.iter().map(|arg| arg.ty.clone()).collect();
                        self.code.builtins.push(BuiltinCall { builtin, types, arg_slots, result_slots: slots });
                        Op::Builtin { d, a, index: self.code.builtins.len() as u32 - 1 }
                    }
                }
            }
        };
        self.emit_at(whole.span, op);
    }

    /// A product and a sum of floats in one instruction.
    fn fused(&mut self, builtin: &Builtin, args: &[Expr], d: Reg) -> Option<Op> {
        let ([left, right], true) = (args, matches!(builtin.binary_operator(), Some(Add | Subtract))) else {
            return None;
        };
        let sign = if builtin.is(Binary(Add)) { 1.0 } else { -1.0 };
        if let Some(([a, b], [c, e])) = factors(left).zip(factors(right))
            && [a, b, c, e].iter().all(|factor| self.number(factor).is_none())
        {
            let [a, b, c, e] = self.operands([a, b, c, e]);
            return Some(if sign > 0.0 {
                Op::AddProducts { d, a, b, c, e }
            } else {
                Op::SubProducts { d, a, b, c, e }
            });
        }
        let (product_first, [a, b], c) =
            factors(left).map(|factors| (true, factors, right)).or_else(|| Some((false, factors(right)?, left)))?;
        let (a, b) = if self.number(a).is_some() { (b, a) } else { (a, b) };
        Some(match (self.number(b), self.number(c)) {
            (Some(k), None) if !product_first || sign > 0.0 => {
                let [first, second] = self.operands(if product_first { [a, c] } else { [c, a] });
                let [a, c] = if product_first { [first, second] } else { [second, first] };
                Op::MulKAdd { d, a, c, k: k * sign }
            }
            (None, Some(k)) if product_first || sign > 0.0 => {
                let [a, b] = self.operands([a, b]);
                Op::MulAddK { d, a, b, k: k * sign }
            }
            (None, None) if product_first => {
                let [a, b, c] = self.operands([a, b, c]);
                if sign > 0.0 { Op::MulAdd { d, a, b, c } } else { Op::MulSub { d, a, b, c } }
            }
            (None, None) => {
                let [c, a, b] = self.operands([c, a, b]);
                if sign > 0.0 { Op::MulAdd { d, a, b, c } } else { Op::SubMul { d, a, b, c } }
            }
            _ => return None,
        })
    }

    fn on_vectors(&mut self, builtin: &Builtin, args: &[Expr], d: Reg) -> Option<Op> {
        let size = |at: usize| {
            args.get(at).map_or(0, |arg| if arg.ty == Type::Float { 1 } else { arg.ty.components().unwrap_or(9) })
        };
        let make: fn(Reg, Reg, Reg) -> Op = match (builtin.intrinsic?, size(0), size(1)) {
            (Binary(Add), 2, 2) => |d, a, b| Op::Add2 { d, a, b },
            (Binary(Add), 3, 3) => |d, a, b| Op::Add3 { d, a, b },
            (Binary(Subtract), 2, 2) | (Distance, 2, _) => |d, a, b| Op::Sub2 { d, a, b },
            (Binary(Subtract), 3, 3) | (Distance, 3, _) => |d, a, b| Op::Sub3 { d, a, b },
            (Binary(Multiply), 2, 1) => |d, a, b| Op::Scale2 { d, a, b },
            (Binary(Multiply), 3, 1) => |d, a, b| Op::Scale3 { d, a, b },
            (Binary(Multiply), 1, 2) => |d, b, a| Op::Scale2 { d, a, b },
            (Binary(Multiply), 1, 3) => |d, b, a| Op::Scale3 { d, a, b },
            (Binary(Divide), 2, 1) => |d, a, b| Op::Shrink2 { d, a, b },
            (Dot | Length, 2, _) => |d, a, b| Op::Dot2 { d, a, b },
            (Dot | Length, 3, _) => |d, a, b| Op::Dot3 { d, a, b },
            _ => return None,
        };
        let [a, b] = if let [a, b] = args { self.operands([a, b]) } else { [self.operand(&args[0]); 2] };
        match builtin.intrinsic {
            Some(Length) => _ = self.emit(make(d, a, b)),
            Some(Distance) => {
                let gap = self.allocate(size(0));
                self.emit(make(gap, a, b));
                self.emit(if size(0) == 2 { Op::Dot2 { d, a: gap, b: gap } } else { Op::Dot3 { d, a: gap, b: gap } });
            }
            _ => return Some(make(d, a, b)),
        }
        Some(Op::Sqrt { d, a: d })
    }

    fn by_component(&mut self, builtin: &Builtin, args: &[Expr], whole: &Expr, d: Reg) {
        let slots = whole.ty.slots() as Reg;
        let sources: Vec<Result<Expr, Reg>> = args
            .iter()
            .enumerate()
            .map(|(at, arg)| self.constant(arg).ok_or_else(|| self.operand_before(arg, &args[at + 1..])))
            .collect();
        // Writing one component must not spoil an operand of the next.
        let overlaps = |(source, arg): (&Result<Expr, Reg>, &Expr)| {
            source
                .as_ref()
                .is_err_and(|&a| a < d + slots && d < a + arg.ty.slots() as Reg && (a != d || arg.ty.slots() == 1))
        };
        let out = if slots > 1 && sources.iter().zip(args).any(overlaps) { self.allocate(slots.into()) } else { d };
        self.span = whole.span;
        for component in 0..slots {
            let scalar = |(source, arg): (&Result<Expr, Reg>, &Expr)| {
                let component = component.min(arg.ty.slots() as Reg - 1);
                source.as_ref().map_or_else(
                    |a| Scalar::In(a + component),
                    |constant| Scalar::Is(constant.as_constant().unwrap_or_default()[usize::from(component)]),
                )
            };
            let operands: Vec<Scalar> = sources.iter().zip(args).map(scalar).collect();
            self.briefly(|compiler| compiler.on_numbers(builtin, &operands, out + component));
        }
        self.copy(d, out, slots.into());
    }

    fn register(&mut self, scalar: Scalar) -> Reg {
        match scalar {
            Scalar::In(register) => register,
            Scalar::Is(k) => {
                let d = self.allocate(1);
                self.load(d, &[k]);
                d
            }
        }
    }

    fn on_numbers(&mut self, builtin: &Builtin, operands: &[Scalar], d: Reg) {
        use Scalar::{In, Is};
        let op = match (builtin.intrinsic, operands) {
            (Some(Binary(Add)), &[In(a), Is(k)] | &[Is(k), In(a)]) => Op::AddK { d, a, k },
            (Some(Binary(Subtract)), &[In(a), Is(k)]) => Op::AddK { d, a, k: -k },
            (Some(Binary(Subtract)), &[Is(k), In(a)]) => Op::KSub { d, a, k },
            (Some(Unary(Negate)), &[In(a)]) => Op::MulK { d, a, k: -1.0 },
            (Some(Unary(Not)), &[In(a)]) => Op::KSub { d, a, k: 1.0 },
            (Some(Binary(Multiply)), &[In(a), Is(k)] | &[Is(k), In(a)]) => Op::MulK { d, a, k },
            // Only a power of two has an exact reciprocal.
            (Some(Binary(Divide)), &[In(a), Is(k)])
                if k.to_bits() << 12 == 0 && k.is_normal() && k.recip().is_normal() =>
            {
                Op::MulK { d, a, k: k.recip() }
            }
            (Some(Binary(Divide)), &[In(a), Is(k)]) if k != 0.0 => Op::DivK { d, a, k },
            (Some(Binary(Remainder)), &[In(a), Is(k)]) if k != 0.0 => Op::RemK { d, a, k },
            (Some(Binary(Power) | Pow), &[In(a), Is(2.0)]) => Op::Mul { d, a, b: a },
            _ => {
                let registers: Vec<Reg> = operands.iter().map(|operand| self.register(*operand)).collect();
                self.on_registers(builtin, &registers, d)
            }
        };
        self.emit(op);
    }

    fn on_registers(&mut self, builtin: &Builtin, operands: &[Reg], d: Reg) -> Op {
        match (builtin.intrinsic, operands, builtin.cpu) {
            (Some(Sqrt), &[a], _) => Op::Sqrt { d, a },
            (Some(Floor), &[a], _) => Op::Floor { d, a },
            (Some(Fract), &[a], _) => Op::Fract { d, a },
            (Some(Abs), &[a], _) => Op::Abs { d, a },
            (Some(Binary(Add)), &[a, b], _) => Op::Add { d, a, b },
            (Some(Binary(Subtract)), &[a, b], _) => Op::Sub { d, a, b },
            (Some(Binary(Multiply)), &[a, b], _) => Op::Mul { d, a, b },
            (Some(Binary(Divide)), &[a, b], _) => Op::Div { d, a, b },
            (Some(Min), &[a, b], _) => Op::Min { d, a, b },
            (Some(Max), &[a, b], _) => Op::Max { d, a, b },
            (Some(Lerp), &[a, b, t], _) => Op::Lerp { d, a, b, t },
            (_, &[a], Cpu::Each1(body)) => Op::Each1 { d, a, body },
            (_, &[a, b], Cpu::Each2(body)) => Op::Each2 { d, a, b, body },
            (_, &[a, b], Cpu::Dividing(body, _)) => {
                self.emit(Op::CheckModulus { a: b });
                Op::Each2 { d, a, b, body }
            }
            (_, _, Cpu::Each3(body)) => {
                let a = self.allocate(3);
                (a..).zip(operands).for_each(|(to, from)| self.copy(to, *from, 1));
                Op::Each3 { d, a, body }
            }
            _ => unreachable!("`{}` goes by component", builtin.name),
        }
    }
}
