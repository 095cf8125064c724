//! Numbers as they are written. A whole literal has no type of its own: it is an integer where its context wants one,
//! and a float everywhere else.

use super::Checker;
use crate::diagnostic::{Code, Problem};
use crate::heap::number_text;
use crate::ir::Expr;
use crate::operator::{BinaryOperator, UnaryOperator};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, InfixOperator, NumberForm, PrefixOperator};
use crate::types::{Signedness, Type};

/// Whether an expression has the type of the whole literals in it, as `-3`, `1 << n` and `far ? 1 : 0` do.
pub fn is_untyped(expr: &ast::Expr) -> bool {
    if let ExprKind::Parenthesized(inner) = &expr.kind {
        is_untyped(inner)
    } else if let ExprKind::Prefix(operator, operand) = &expr.kind {
        matches!(operator.kind, PrefixOperator::Unary(UnaryOperator::Negate | UnaryOperator::BitNot))
            && is_untyped(operand)
    } else if let ExprKind::Chain(first, terms) = &expr.kind
        && let InfixOperator::Binary(operator) = terms[0].0.kind
    {
        !matches!(operator, BinaryOperator::Power | BinaryOperator::Compare(_))
            && is_untyped(first)
            && (operator.is_shift() || terms.iter().all(|(_, operand)| is_untyped(operand)))
    } else if let ExprKind::Conditional(arms, otherwise) = &expr.kind {
        arms.iter().all(|(_, value)| is_untyped(value)) && is_untyped(otherwise)
    } else {
        matches!(expr.kind, ExprKind::Number(_, NumberForm::Whole))
    }
}

/// Whether an untyped expression has an operator that only integers have. With no other hint, it is an `int`.
pub fn needs_integers(expr: &ast::Expr) -> bool {
    if let ExprKind::Parenthesized(inner) = &expr.kind {
        needs_integers(inner)
    } else if let ExprKind::Prefix(operator, operand) = &expr.kind {
        operator.kind == PrefixOperator::Unary(UnaryOperator::BitNot) || needs_integers(operand)
    } else if let ExprKind::Chain(first, terms) = &expr.kind {
        is_shift_chain(terms) || needs_integers(first) || terms.iter().any(|(_, operand)| needs_integers(operand))
    } else {
        false
    }
}

pub fn is_shift_chain(terms: &[ast::ChainTerm]) -> bool {
    matches!(terms[0].0.kind, InfixOperator::Binary(operator) if operator.is_shift())
}

/// The type that a whole literal takes beside a value of this type, unless that is a float.
pub fn integer_hint(ty: &Type) -> Option<Type> {
    let ty = if let Type::Optional(inner) = ty { inner } else { ty };
    ty.signedness().map(Type::Int)
}

impl Checker<'_> {
    pub fn number(&mut self, value: f64, form: NumberForm, hint: Option<&Type>, span: Span) -> Expr {
        let signedness = match form {
            NumberForm::Real => None,
            NumberForm::Whole => hint.and_then(Type::signedness),
            NumberForm::Unsigned => Some(Signedness::Unsigned),
        };
        let Some(signedness) = signedness else { return Expr::float(value, span) };
        let (ty, range) = (Type::Int(signedness), signedness.range());
        if !range.contains(&value) {
            let message = format!("{} does not fit `{ty}`", number_text(value));
            let problem = Problem::new(Code::TypeMismatch, span, message).note(format!(
                "`{ty}` runs from {} to {}",
                range.start(),
                range.end()
            ));
            let wrapped = number_text(signedness.wrap(value as i64));
            let has_32_bits = (f64::from(i32::MIN)..=u32::MAX.into()).contains(&value);
            self.report(if has_32_bits { problem.fix("this has the same bits", span, wrapped) } else { problem });
        }
        Expr::number(signedness.saturate(value), ty, span)
    }

    /// Checks operands that should be of one kind of number. The whole literals among them take the type of an
    /// integer among the others, or if there are no others, that of the hint.
    pub fn numeric_operands(&mut self, operands: &[&ast::Expr], hint: Option<&Type>) -> Vec<Expr> {
        let typed: Vec<Option<Expr>> =
            operands.iter().map(|operand| (!is_untyped(operand)).then(|| self.operand(operand, None))).collect();
        let hint = if typed.iter().all(Option::is_none) {
            hint.and_then(integer_hint)
        } else {
            typed.iter().flatten().find_map(|value| integer_hint(&value.ty))
        };
        let finish = |(value, operand): (Option<Expr>, &&ast::Expr)| {
            value.unwrap_or_else(|| self.operand(operand, hint.as_ref()))
        };
        typed.into_iter().zip(operands).map(finish).collect()
    }

    /// Adds the fix that converts a number or a vector to another kind of number, if that is all that is wrong.
    pub fn with_conversion_fix(&self, problem: Problem, value: &Expr, scalar: &Type) -> Problem {
        let to = scalar.with_components(value.ty.slots());
        let text = self.module().file.text(value.span);
        if let Some(argument) = argument_of_int(text).filter(|_| to == Type::Float) {
            let help = "`int` gives another type of number; `floor` rounds down and gives a `float`";
            return problem.fix(help, value.span, format!("floor({argument})"));
        }
        problem.fix(format!("nothing converts by itself: make it `{to}`"), value.span, format!("{to}({text})"))
    }
}

/// The `x` of code that is just `int(x)`, inside any parentheses.
fn argument_of_int(code: &str) -> Option<&str> {
    let call = code.trim_start_matches('(');
    let closers = ")".repeat(code.len() - call.len() + 1);
    let argument = call.strip_prefix("int(")?.strip_suffix(&closers)?;
    let depth = |depth: usize, c| (depth + usize::from(c == '(')).checked_sub(usize::from(c == ')'));
    (argument.chars().try_fold(0, depth) == Some(0)).then_some(argument)
}

/// Whether two types hold different kinds of number, so that a conversion of one might make them fit.
pub fn differ_in_scalar(a: &Type, b: &Type) -> bool {
    let is_numeric = |ty: &Type| ty.is_number() || matches!(ty, Type::Vec(_) | Type::IntVec(..));
    is_numeric(a) && is_numeric(b) && a.scalar() != b.scalar()
}
