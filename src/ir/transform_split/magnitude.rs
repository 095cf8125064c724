//! Estimates how large the numbers get inside a function of the transform kernel, from its arguments alone.
//!
//! Rounding to f32 moves a result by a fixed fraction of the largest number that went into it, however small the result
//! is: `x - 1.7e9` may be 60, and is off by 64. So each function is interpreted once over absolute values, with the
//! larger operand in place of a sum. What remains is a formula of a few nodes, cheap enough to evaluate for each shape.

use std::ops::Range;

use super::residual::residual_operands;
use crate::builtins::{Builtin, Intrinsic, ParamRole};
use crate::ir::{Expr, ExprKind, Function, Program, Stmt};
use crate::operator::BinaryOperator;
use crate::types::Type;

/// A GPU may flush the smallest numbers to zero, which is as large an error as rounding this one.
const LEAST_MAGNITUDE: f64 = (f32::MIN_POSITIVE / f32::EPSILON) as f64;
/// A longer formula would cost more than the function itself, so it counts as infinite.
const MAX_FORMULA_NODES: usize = 256;
/// Calls are followed anew each time, so this bounds the expressions visited for one function.
const MAX_VISITS: usize = 4096;

/// An estimate of an absolute value, in terms of the slots of a function's arguments.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Constant(f64),
    /// The largest of these slots.
    Slots(Range<usize>),
    Max(Box<[Formula; 2]>),
    Product(Box<[Formula; 2]>),
}

impl Formula {
    const ZERO: Formula = Formula::Constant(0.0);
    const ONE: Formula = Formula::Constant(1.0);
    const UNKNOWN: Formula = Formula::Constant(f64::INFINITY);

    #[inline]
    pub fn evaluate(&self, args: &[f64]) -> f64 {
        match self {
            Formula::Constant(value) => *value,
            Formula::Slots(slots) => largest(&args[slots.clone()]),
            Formula::Max(pair) => evaluate_pair(pair, args, f64::max),
            Formula::Product(pair) => evaluate_pair(pair, args, |a, b| a * b),
        }
    }

    fn max(self, other: Formula) -> Formula {
        match (self, other) {
            (Formula::Constant(a), Formula::Constant(b)) => Formula::Constant(a.max(b)),
            (Formula::Constant(..=LEAST_MAGNITUDE), only) | (only, Formula::Constant(..=LEAST_MAGNITUDE)) => only,
            (Formula::Slots(a), Formula::Slots(b)) if a.start <= b.end && b.start <= a.end => {
                Formula::Slots(a.start.min(b.start)..a.end.max(b.end))
            }
            (a, b) if a == b => a,
            (a, b) => Formula::Max(Box::new([a, b])).if_short(),
        }
    }

    fn times(self, other: Formula) -> Formula {
        match (self, other) {
            (Formula::Constant(0.0), _) | (_, Formula::Constant(0.0)) => Formula::ZERO,
            (Formula::Constant(a), Formula::Constant(b)) => Formula::Constant(a * b),
            (Formula::Constant(1.0), only) | (only, Formula::Constant(1.0)) => only,
            (a, b) => Formula::Product(Box::new([a, b])).if_short(),
        }
    }

    fn if_short(self) -> Formula {
        if self.node_count() <= MAX_FORMULA_NODES { self } else { Formula::UNKNOWN }
    }

    fn node_count(&self) -> usize {
        match self {
            Formula::Constant(_) | Formula::Slots(_) => 1,
            Formula::Max(pair) | Formula::Product(pair) => 1 + pair[0].node_count() + pair[1].node_count(),
        }
    }
}

// The recursion is kept out of `Formula::evaluate`, so that a formula of one node costs no call.
#[inline(never)]
fn evaluate_pair([a, b]: &[Formula; 2], args: &[f64], combine: impl Fn(f64, f64) -> f64) -> f64 {
    combine(a.evaluate(args), b.evaluate(args))
}

#[inline]
fn largest(slots: &[f64]) -> f64 {
    slots.iter().fold(LEAST_MAGNITUDE, |most, slot| if slot.abs() > most { slot.abs() } else { most })
}

/// How large a value is. A float or a vector has only an offset.
#[derive(Clone, Debug, PartialEq)]
pub struct Magnitude {
    /// How much a matrix or a transform stretches.
    pub gain: Formula,
    /// How far it moves.
    pub offset: Formula,
}

impl Magnitude {
    const ZERO: Magnitude = Magnitude { gain: Formula::ZERO, offset: Formula::ZERO };
    const UNKNOWN: Magnitude = Magnitude { gain: Formula::UNKNOWN, offset: Formula::UNKNOWN };

    /// The magnitude of a function's result.
    pub fn of(program: &Program, function: &Function) -> Magnitude {
        let mut first = 0;
        let params = function.locals[..function.params].iter().map(|param| {
            let start = first;
            first += param.ty.slots();
            Magnitude::from_slots(&param.ty, |slots| Formula::Slots(start + slots.start..start + slots.end))
        });
        Estimator { program, visits: 0 }.call(function, params.collect())
    }

    fn from_slots(ty: &Type, largest: impl Fn(Range<usize>) -> Formula) -> Magnitude {
        match gain_and_offset_slots(ty) {
            Some([gain, offset]) => Magnitude { gain: largest(gain), offset: largest(offset) },
            None => Magnitude::plain(largest(0..ty.slots())),
        }
    }

    fn plain(offset: Formula) -> Magnitude {
        Magnitude { gain: Formula::ZERO, offset }
    }

    fn max(self, other: Magnitude) -> Magnitude {
        Magnitude { gain: self.gain.max(other.gain), offset: self.offset.max(other.offset) }
    }

    fn times(self, factor: Formula) -> Magnitude {
        Magnitude { gain: self.gain.times(factor.clone()), offset: self.offset.times(factor) }
    }
}

/// The slots of a matrix or a transform that stretch, and those that move.
fn gain_and_offset_slots(ty: &Type) -> Option<[Range<usize>; 2]> {
    if *ty == Type::Mat(2) {
        Some([0..4, 0..0])
    } else if let Type::Mat(size) = *ty {
        let last_column = ty.slots() - usize::from(size);
        Some([0..last_column, last_column..ty.slots() - 1])
    } else {
        (*ty == Type::Transform).then_some([2..3, 0..2])
    }
}

struct Estimator<'p> {
    program: &'p Program,
    visits: usize,
}

impl Estimator<'_> {
    fn call(&mut self, function: &Function, mut locals: Vec<Magnitude>) -> Magnitude {
        locals.resize(function.locals.len(), Magnitude::ZERO);
        self.returned(&function.body, &mut locals)
    }

    /// The largest value that a block returns.
    fn returned(&mut self, block: &[Stmt], locals: &mut [Magnitude]) -> Magnitude {
        let mut result = Magnitude::ZERO;
        for stmt in block {
            if let Stmt::Let(local, value) = stmt {
                locals[local.index()] = self.value(value, locals);
            } else if let Stmt::Return(Some(value)) = stmt {
                result = result.max(self.value(value, locals));
            } else if let Stmt::If(arms, otherwise) = stmt {
                for block in arms.iter().map(|(_, block)| block).chain([otherwise]) {
                    result = result.max(self.returned(block, locals));
                }
            } else {
                unreachable!("the GPU half makes no other statement");
            }
        }
        result
    }

    fn value(&mut self, node: &Expr, locals: &[Magnitude]) -> Magnitude {
        self.visits += 1;
        if let Some(constant) = node.as_constant() {
            return Magnitude::from_slots(&node.ty, |slots| Formula::Constant(largest(&constant[slots])));
        } else if let ExprKind::Local(local) = node.kind {
            return locals[local.index()].clone();
        }
        let Some(operands) = residual_operands(node).filter(|_| self.visits <= MAX_VISITS) else {
            return Magnitude::UNKNOWN;
        };
        let values: Vec<_> = operands.iter().map(|operand| self.value(operand, locals)).collect();
        if let ExprKind::Call(callee, _) = node.kind {
            self.call(self.program.function(callee), values)
        } else if let ExprKind::Builtin(builtin, _) = node.kind {
            of_builtin(builtin, operands, values, &node.ty)
        } else if let (ExprKind::Compose(_), Some(_)) = (&node.kind, gain_and_offset_slots(&node.ty)) {
            let Magnitude { offset, .. } = largest_of(values);
            Magnitude { gain: offset.clone(), offset }
        } else {
            largest_of(values)
        }
    }
}

fn largest_of(values: Vec<Magnitude>) -> Magnitude {
    values.into_iter().fold(Magnitude::ZERO, Magnitude::max)
}

fn of_builtin(builtin: &Builtin, operands: &[Expr], values: Vec<Magnitude>, result: &Type) -> Magnitude {
    let is = |operator| builtin.intrinsic == Some(Intrinsic::Binary(operator));
    let is_matrix = |operand: &Expr| matches!(operand.ty, Type::Mat(_));
    if let ([left, right], [a, b]) = (operands, &values[..]) {
        let [a, b] = [a.clone(), b.clone()];
        if is(BinaryOperator::Add) || is(BinaryOperator::Subtract) {
            return a.max(b);
        } else if is_matrix(right) && left.ty.components().is_some() {
            return Magnitude::plain(a.offset.times(b.gain.max(b.offset)));
        } else if is_matrix(left) && right.ty != Type::Float {
            // A vector is taken to be a point, whose last component is 1.
            let moved = b.times(a.gain);
            return Magnitude { offset: moved.offset.max(a.offset), ..moved };
        } else if is_matrix(right) {
            return b.times(a.offset);
        } else if is_matrix(left) && !is(BinaryOperator::Divide) || is(BinaryOperator::Multiply) {
            return a.times(b.offset);
        } else if is(BinaryOperator::Divide)
            && let Some(divisor) = right.as_constant()
        {
            return a.times(Formula::Constant(divisor.iter().map(|slot| slot.abs().recip()).fold(0.0, f64::max)));
        }
    }
    let Some([gain_slots, _]) = gain_and_offset_slots(result) else { return largest_of(values) };

    // It makes a matrix or a transform, or changes one. Each other operand turns, stretches or moves that.
    let mut magnitude = Magnitude { gain: Formula::ONE, offset: Formula::ZERO };
    let mut factor = None;
    for (position, value) in values.into_iter().enumerate() {
        if operands[position].ty == *result {
            magnitude = value;
        } else if builtin.has_role(position, ParamRole::Degrees) {
            continue;
        } else if affects(builtin, operands, position, result, gain_slots.clone()) {
            factor = Some(factor.unwrap_or(Formula::ZERO).max(value.offset));
        } else {
            magnitude.offset = magnitude.offset.max(value.offset);
        }
    }
    Magnitude { gain: magnitude.gain.times(factor.unwrap_or(Formula::ONE)), ..magnitude }
}

/// Whether an operand affects these slots of a built-in's result. Trying it saves listing the built-ins here.
fn affects(builtin: &Builtin, operands: &[Expr], position: usize, result: &Type, slots: Range<usize>) -> bool {
    let [before, after] = [1.0, 2.0].map(|trial| {
        let mut args: Vec<_> = operands.iter().map(|operand| vec![1.0; operand.ty.slots()]).collect();
        args[position].fill(trial);
        let mut out = vec![0.0; result.slots()];
        // A built-in of a residual cannot fail.
        _ = builtin.evaluate(&args.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut out);
        out
    });
    before[slots.clone()] != after[slots]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::tests::checked;
    use crate::ir::transform_split::split;

    #[test]
    fn the_estimate_is_the_largest_number_on_the_way() {
        for (operand, args, gain_and_offset) in [
            ("mat3_translate(a, b) * mat3_rotate(a) * mat3_scale(a, b)", &[400, -300, 359, 2, 3][..], [3.0, 400.0]),
            ("mat3_scale(a, b) * mat3_translate(-13, 5)", &[1000, 10], [1000.0, 13000.0]),
            ("mat3_translate((vec2(a, b) - vec2(700, 0)) / 0.25)", &[701, 1], [1.0, 2804.0]),
            ("mat3_translate(vec2(a, b) * 2 + vec2(400, 300))", &[100, 100], [1.0, 400.0]),
            ("transform().move(a, b).scale(a).rotate(b)", &[7, 8, 3, 90], [3.0, 8.0]),
            ("a > 0 ? shift(a) : mat3()", &[1, 50], [1.0, 150.0]),
        ] {
            let script = format!(
                "import shapes {{ circle }}
                fn shift(x: float) -> mat3 {{ let by = vec2(x, 0) * 3  return mat3_translate(by) }}
                fn draw(a: float, b: float) {{ out << circle(0, 0, 1)@({operand}) }}"
            );
            let (_, kernel) = split(&checked(&script).program);
            let magnitude = Magnitude::of(&kernel.program, kernel.program.functions.last().unwrap());
            let args: Vec<f64> = args.iter().map(|&arg| arg.into()).collect();
            assert_eq!(
                [magnitude.gain.evaluate(&args), magnitude.offset.evaluate(&args)],
                gain_and_offset,
                "{operand}"
            );
        }
    }
}
