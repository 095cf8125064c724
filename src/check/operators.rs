//! Prefix and infix operators, and `?:`. An operator that evaluates all of its operands becomes a call of a built-in.

use super::assign::Fixity;
use super::chain::ChainSpills;
use super::coerce::{OPTIONAL_HINT, join, needs_context, widen_to_enum};
use super::literals::{differ_in_scalar, integer_hint, is_shift_chain, is_untyped, needs_integers};
use super::overloads::operator_overload;
use super::{Checker, quoted_list, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, Stmt};
use crate::limits;
use crate::operator::{BinaryOperator, Comparison, UnaryOperator};
use crate::source::Span;
use crate::syntax::ast::{self, ChainTerm, InfixOperator, LogicalOperator, NumberForm, Operator, PrefixOperator};
use crate::types::Type;

/// A longer chain of `?:` becomes an `If`, which is flat.
const MAX_CONDITIONAL_DEPTH: usize = 8;

fn is_none(expr: &ast::Expr) -> bool {
    if let ast::ExprKind::Parenthesized(inner) = &expr.kind {
        return is_none(inner);
    }
    matches!(expr.kind, ast::ExprKind::None)
}

fn optional_hint(ty: &Type) -> Option<String> {
    matches!(ty, Type::Optional(_)).then(|| OPTIONAL_HINT.into())
}

/// What was most likely meant by an operator on a type that it does not take.
fn unary_hint(operator: UnaryOperator, ty: &Type) -> Option<String> {
    match (operator, ty) {
        (UnaryOperator::Not, Type::Optional(_) | Type::Shape(_) | Type::Enum(..)) => {
            Some("`not` binds tightly: write `not (value is T)`, or `value == none`".into())
        }
        (UnaryOperator::Not, Type::Float) => Some("`not` binds tightly: write `not (a < b)`, or `x == 0`".into()),
        (UnaryOperator::BitNot, Type::Float | Type::Vec(_)) => {
            Some("it works on integers: convert the operand with `int(x)`".into())
        }
        _ => optional_hint(ty),
    }
}

/// What was most likely meant by an operator on types that it does not take.
fn binary_hint(operator: BinaryOperator, left: &Type, right: &Type) -> Option<String> {
    use BinaryOperator::{Add, BitAnd, BitOr, Compare, Multiply, Subtract};
    use Comparison::{Greater, GreaterEqual, Less, LessEqual};
    let hint = match (operator, left, right) {
        (Add, Type::List(_), Type::List(_)) => "to join two lists, write `xs.paste(xs.len, ys)`",
        (Multiply, Type::Shape(_), Type::Mat(_)) => "`@` binds tightly: write `shape@(a * b)`",
        (_, Type::Optional(_), _) | (_, _, Type::Optional(_)) => OPTIONAL_HINT,
        (Add, Type::String, _) | (Add, _, Type::String) => {
            "put the value in a template: `text ${value}`, between backticks"
        }
        (Add | Subtract, Type::Color, Type::Float) | (Add | Subtract, Type::Float, Type::Color) => {
            "that would change the alpha too: use the colour's `.rgb`, as in `color(c.rgb + 0.1)`"
        }
        (_, Type::Float | Type::Vec(_), _) if operator.is_shift() => {
            "only integers shift: convert with `int(x)` or `uint(x)`"
        }
        (BinaryOperator::Power, _, _) if left.is_integral() => {
            "a power is of floats: convert with `float(n)`, or shift with `1 << n`"
        }
        (_, Type::Vec(_), Type::Color) | (_, Type::Color, Type::Vec(_)) => {
            "convert one: `c.rgb`, `c.to_vec4()` or `color(v)`"
        }

        (Multiply, Type::Mat(3), Type::Vec(2)) => "extend the point: `(m * vec3(p, 1)).xy`",
        (Compare(Less | LessEqual | Greater | GreaterEqual), Type::Bool, _) => {
            "comparisons do not chain: write `a < b and b < c`"
        }
        // These bind more tightly than a comparison, so in `a == "x" & b == 1` they meet the operands of two.
        (BitAnd | BitOr, Type::Bool | Type::String, _) | (BitAnd | BitOr, _, Type::Bool | Type::String) => {
            "conditions are joined by `and` and `or`"
        }
        (_, Type::Bool, Type::Float) | (_, Type::Float, Type::Bool) => "convert the bool with `as float`",
        (_, Type::Bool, Type::Int(_)) | (_, Type::Int(_), Type::Bool) => "convert the bool with `int(b)` or `uint(b)`",
        _ => return None,
    };
    Some(hint.into())
}

fn operand_error(symbol: &str, span: Span, operands: &[Expr]) -> Problem {
    let types = quoted_list(operands.iter().map(|operand| &operand.ty));
    let problem = Problem::new(Code::BadOperand, span, format!("`{symbol}` does not work on {types}"));
    operands.iter().fold(problem, |problem, operand| problem.related(operand.span, format!("`{}`", operand.ty)))
}

/// The type of the whole literals that a chain begins with, and the operand that it is taken from.
#[derive(Default)]
struct LeadingLiterals {
    ty: Option<Type>,
    /// The number of the first term that has a type of its own, and its value.
    first_typed: Option<(usize, Expr)>,
}

impl Checker<'_> {
    fn unary(&mut self, operator: Operator<UnaryOperator>, operand: Expr) -> Expr {
        let span = operator.span.to(operand.span);
        let operands = [operand];
        if let Some((builtin, ty)) = operator_overload(Intrinsic::Unary(operator.kind), &operands) {
            return Expr::builtin(builtin, operands.into(), ty, span);
        }
        let hint = unary_hint(operator.kind, &operands[0].ty);
        self.wrong_operands(operator.kind.symbol(), operator.span, &operands, hint).with_span(span)
    }

    pub fn binary(&mut self, left: Expr, operator: Operator<BinaryOperator>, right: Expr) -> Expr {
        let span = operator.span.to(left.span).to(right.span);
        // Only the low five bits of a count matter, so it may be either kind of integer.
        let is_count = operator.kind.is_shift() && left.ty.is_integral() && right.ty.is_integral();
        let right = if is_count { right.converted(&left.ty.scalar()) } else { right };
        let operands = [left, right];
        match operator_overload(Intrinsic::Binary(operator.kind), &operands) {
            Some((builtin, ty)) => Expr::builtin(builtin, operands.into(), ty, span),
            None => self.wrong_binary_operands(operator, &operands).with_span(span),
        }
    }

    fn wrong_binary_operands(&mut self, operator: Operator<BinaryOperator>, operands: &[Expr; 2]) -> Expr {
        let [left, right] = operands;
        let is_shift_of_float = operator.kind.is_shift() && !left.ty.is_integral();
        if differ_in_scalar(&left.ty, &right.ty) && !is_shift_of_float {
            // An integer becomes a float where it can, since that loses the least.
            let converts_left = !right.ty.is_integral() && !operator.kind.is_shift();
            let (converted, other) = if converts_left { (left, right) } else { (right, left) };
            let problem = operand_error(operator.kind.symbol(), operator.span, operands);
            return self.fail(self.with_conversion_fix(problem, converted, &other.ty.scalar()));
        }
        let hint = binary_hint(operator.kind, &left.ty, &right.ty);
        self.wrong_operands(operator.kind.symbol(), operator.span, operands, hint)
    }

    /// Reports that the operator at `span` does not take these operands, unless one of them has an error already.
    fn wrong_operands(&mut self, symbol: &str, span: Span, operands: &[Expr], hint: Option<String>) -> Expr {
        if operands.iter().any(|operand| operand.ty.is_unknown()) {
            return unknown(span);
        }
        let problem = operand_error(symbol, span, operands);
        self.fail(match hint {
            Some(hint) => problem.help(hint),
            None => problem,
        })
    }

    pub fn prefix(
        &mut self,
        operator: Operator<PrefixOperator>,
        operand: &ast::Expr,
        hint: Option<&Type>,
        span: Span,
    ) -> Expr {
        match operator.kind {
            PrefixOperator::Unary(unary) => {
                let mut hint = hint.and_then(integer_hint);
                // The sign is part of the literal, or the least `int` would not fit.
                if let (UnaryOperator::Negate, ast::ExprKind::Number(size, NumberForm::Whole)) = (unary, &operand.kind)
                    && hint.is_some()
                {
                    return self.number(0.0 - size, NumberForm::Whole, hint.as_ref(), span);
                }
                if unary == UnaryOperator::BitNot {
                    hint.get_or_insert(Type::INT);
                }
                let value = self.operand(operand, hint.as_ref());
                self.unary(operator.with_kind(unary), value)
            }
            PrefixOperator::Update(update) => {
                let place = self.operand(operand, None);
                self.update(place, operator.with_kind(update), Fixity::Prefix)
            }
            PrefixOperator::Try => self.try_expr(operand, hint, span),
        }
    }

    /// `try operand`. If the operand gives no value, the result holds `true`.
    fn try_expr(&mut self, operand: &ast::Expr, hint: Option<&Type>, span: Span) -> Expr {
        let hint = if let Some(Type::Result(inner)) = hint { Some(&**inner) } else { None };
        let mut value = self.expr(operand, hint);
        if value.ty == Type::Void {
            value = Expr::bool(true, span).preceded_by(vec![Stmt::Eval(value)]);
        }
        let ty = self.limit_type_size(Type::result(value.ty.clone()), span);
        Expr::new(ExprKind::Try(Box::new(value)), ty, span)
    }

    /// A run of infix operators that all have one precedence.
    pub fn operator_chain(&mut self, first: &ast::Expr, terms: &[ChainTerm], hint: Option<&Type>) -> Expr {
        self.warn_of_mixed_bit_operators(first, terms);
        let (operator, second) = &terms[0];
        let mut literals = LeadingLiterals::default();
        let (mut value, terms) = match operator.kind {
            InfixOperator::Logical(logical) => return self.logical_chain(logical, first, terms),
            InfixOperator::Binary(BinaryOperator::Power) if terms.len() > 1 => return self.power_chain(first, terms),
            InfixOperator::Binary(test @ (BinaryOperator::EQUAL | BinaryOperator::NOT_EQUAL))
                if is_none(first) && is_none(second) =>
            {
                (Expr::bool(test == BinaryOperator::EQUAL, first.span.to(second.span)), &terms[1..])
            }
            // In `none == x`, the left operand takes its type from the right one.
            InfixOperator::Binary(test @ (BinaryOperator::EQUAL | BinaryOperator::NOT_EQUAL))
                if needs_context(first) =>
            {
                let second = self.operand(second, None);
                (self.equality(second, operator.with_kind(test), first), &terms[1..])
            }
            InfixOperator::Binary(BinaryOperator::Power) | InfixOperator::Coalesce => {
                (self.operand(first, None), terms)
            }
            InfixOperator::Binary(_) | InfixOperator::Range { .. } => {
                literals = self.leading_literals(first, terms, hint);
                (self.operand(first, literals.ty.as_ref()), terms)
            }
        };
        let mut chain = ChainSpills::default();
        for (position, (operator, operand)) in terms.iter().enumerate() {
            value = self.spill_if_deep(&mut chain, value);
            let checked = literals.first_typed.take_if(|(typed, _)| *typed == position).map(|(_, value)| value);
            let integer = integer_hint(&value.ty);
            value = match operator.kind {
                InfixOperator::Binary(test @ (BinaryOperator::EQUAL | BinaryOperator::NOT_EQUAL)) => match checked {
                    Some(right) => self.compare(value, operator.with_kind(test), right),
                    None => self.equality(value, operator.with_kind(test), operand),
                },
                InfixOperator::Binary(binary) => {
                    let operand = checked.unwrap_or_else(|| self.operand(operand, integer.as_ref()));
                    self.binary(value, operator.with_kind(binary), operand)
                }
                InfixOperator::Coalesce => self.coalesce(value, operator.span, operand, hint),
                InfixOperator::Range { inclusive } => {
                    let bound = integer.unwrap_or(Type::Float);
                    let end = checked.unwrap_or_else(|| self.expr(operand, Some(&bound)));
                    let parts = vec![
                        self.coerce(value, &bound),
                        self.coerce(end, &bound),
                        Expr::bool(inclusive, operator.span),
                    ];
                    Expr::compose(parts, Type::range_of(&bound), first.span.to(operand.span))
                }
                InfixOperator::Logical(_) => {
                    unreachable!("`and` and `or` share their precedence with no other operator")
                }
            };
        }
        chain.finish(value)
    }

    /// In `2 * 3 * n` the literals take the type of `n`, so that is checked first. If all the operands are literals,
    /// they take the type that the chain should have.
    fn leading_literals(&mut self, first: &ast::Expr, terms: &[ChainTerm], hint: Option<&Type>) -> LeadingLiterals {
        let wanted = hint.and_then(|hint| integer_hint(hint.range_bound().unwrap_or(hint)));
        let is_comparison = matches!(terms[0].0.kind, InfixOperator::Binary(BinaryOperator::Compare(_)));
        if !is_untyped(first) {
            return LeadingLiterals::default();
        }
        let typed = terms.iter().position(|(_, operand)| !is_untyped(operand));
        let first_typed =
            typed.filter(|&at| !needs_context(&terms[at].1)).map(|at| (at, self.operand(&terms[at].1, None)));
        let beside = first_typed.as_ref().and_then(|(_, value)| integer_hint(&value.ty));
        let ty = if is_shift_chain(terms) {
            wanted.or(beside).or(Some(Type::INT))
        } else if typed.is_some() {
            beside
        } else {
            let needs_integers = terms.iter().any(|(_, operand)| needs_integers(operand));
            wanted.filter(|_| !is_comparison).or(needs_integers.then_some(Type::INT))
        };
        LeadingLiterals { ty, first_typed }
    }

    /// `a ** b ** c`: the operands are evaluated from the left, and the powers taken from the right.
    fn power_chain(&mut self, first: &ast::Expr, terms: &[ChainTerm]) -> Expr {
        let mut block = Vec::new();
        let mut operands = Vec::with_capacity(terms.len() + 1);
        for operand in std::iter::once(first).chain(terms.iter().map(|(_, operand)| operand)) {
            let value = self.operand(operand, None);
            operands.push(self.function().let_temporary("base", value, &mut block));
        }
        let mut chain = ChainSpills::default();
        let mut value = operands.remove(terms.len());
        for (base, (operator, _)) in operands.into_iter().zip(terms).rev() {
            let exponent = self.spill_if_deep(&mut chain, value);
            value = self.binary(base, operator.with_kind(BinaryOperator::Power), exponent);
        }
        chain.finish(value).preceded_by(block)
    }

    /// A run of `and` or of `or`. Each operand is checked knowing how those before it came out.
    fn logical_chain(&mut self, logical: LogicalOperator, first: &ast::Expr, terms: &[ChainTerm]) -> Expr {
        let is_and = logical == LogicalOperator::And;
        let before = self.facts().save();
        let mut conditions = Vec::new();
        let others = terms.iter().map(|(operator, operand)| (operator.span, operand));
        for (operator_span, operand) in std::iter::once((terms[0].0.span, first)).chain(others) {
            let mut condition = self.operand(operand, None);
            if condition.ty != Type::Bool {
                let hint = optional_hint(&condition.ty);
                condition = self.wrong_operands(logical.symbol(), operator_span, &[condition], hint);
                condition = self.coerce(condition, &Type::Bool);
            }
            self.facts().assume(&condition, is_and);
            conditions.push(condition);
        }
        self.facts().restore(&before);
        Expr::logical(is_and, conditions)
    }

    /// `==` or `!=`, whose right operand may take its type from the left one.
    fn equality(&mut self, left: Expr, operator: Operator<BinaryOperator>, right: &ast::Expr) -> Expr {
        if matches!(right.kind, ast::ExprKind::None) {
            return self.compare_with_none(left, operator);
        }
        let hint = if needs_context(right) { Some(left.ty.clone()) } else { integer_hint(&left.ty) };
        let right = self.operand(right, hint.as_ref());
        self.compare(left, operator, right)
    }

    /// `value == none` or `value != none`.
    pub fn compare_with_none(&mut self, value: Expr, operator: Operator<BinaryOperator>) -> Expr {
        let value = self.as_declared(value);
        let ty = &value.ty;
        if *ty == Type::Unknown {
            return value;
        }
        if !matches!(ty, Type::Optional(_)) {
            let problem = Problem::new(Code::BadOperand, operator.span, format!("a `{ty}` is never `none`"));
            return self.fail(problem.help(format!("only an optional, `{ty}?`, can be")));
        }
        let is_present = value.extract(0, Type::Bool);
        if operator.kind == BinaryOperator::NOT_EQUAL { is_present } else { is_present.negated() }
    }

    /// `==` or `!=` on two values, which are first converted to a common type.
    pub fn compare(&mut self, left: Expr, operator: Operator<BinaryOperator>, right: Expr) -> Expr {
        let left = widen_to_enum(left);
        let right = widen_to_enum(right);
        let Some(ty) = join(&left.ty, &right.ty).filter(|ty| !matches!(ty, Type::Function(_))) else {
            return self.wrong_binary_operands(operator, &[left, right]);
        };
        // A variant with no fields is just its tag, and narrowing recognises a test of the tag.
        if matches!(ty, Type::Enum(..)) && right.as_constant().is_some() {
            return left.extract(0, Type::Float).binary(operator.kind, right.extract(0, Type::Float));
        }
        let left = self.coerce(left, &ty);
        let right = self.coerce(right, &ty);
        self.binary(left, operator, right)
    }

    /// `optional ?? fallback`
    fn coalesce(&mut self, left: Expr, operator_span: Span, right: &ast::Expr, hint: Option<&Type>) -> Expr {
        let left = self.as_declared(left);
        let Type::Optional(inner) = left.ty.clone() else {
            self.expr(right, Some(&Type::Unknown));
            if left.ty.is_unknown() {
                return left;
            }
            let message = format!("`??` needs an optional on its left, not `{}`", left.ty);
            return self.fail(Problem::new(Code::BadOperand, operator_span, message));
        };
        let right =
            self.operand(right, if needs_context(right) || inner.is_integral() { Some(&left.ty) } else { hint });
        if right.ty.is_unknown() {
            return right;
        }
        let ty = join(&inner, &right.ty).unwrap_or_else(|| (*inner).clone());
        let mut block = Vec::new();
        let optional = self.function().let_temporary("optional", left, &mut block);
        let present = self.coerce(optional.clone().extract(1, (*inner).clone()), &ty);
        optional.extract(0, Type::Bool).conditional(present, self.coerce(right, &ty)).preceded_by(block)
    }

    /// `a ? b : c ? d : e`. Each value is checked knowing how the conditions before it came out.
    pub fn conditional(
        &mut self,
        arms: &[(ast::Expr, ast::Expr)],
        otherwise: &ast::Expr,
        hint: Option<&Type>,
        span: Span,
    ) -> Expr {
        let before = self.facts().save();
        let mut conditions = Vec::new();
        let mut facts = Vec::new();
        for (condition, _) in arms {
            let condition = self.expect(condition, &Type::Bool);
            facts.push(self.assuming(&condition, true, |checker| checker.facts().save()));
            self.facts().assume(&condition, false);
            conditions.push(condition);
        }
        facts.push(self.facts().save());
        let written: Vec<&ast::Expr> = arms.iter().map(|(_, value)| value).chain([otherwise]).collect();
        let (mut values, ty) = self.unify(&written, hint, |checker, index, hint| {
            checker.facts().restore(&facts[index]);
            checker.expr(written[index], hint)
        });
        self.facts().restore(&before);
        let last = values.pop().unwrap_or_else(|| unknown(span));
        if ty == Type::Unknown {
            return unknown(span);
        }
        if arms.len() <= MAX_CONDITIONAL_DEPTH || ty == Type::Void && arms.len() <= limits::NESTING {
            let arms = conditions.into_iter().zip(values);
            return arms.rev().fold(last, |rest, (condition, value)| condition.conditional(value, rest));
        }
        let local = self.function().add_temporary("chosen", ty.clone(), span);
        let chosen = self.function().read(local, span);
        let mut set = |value| vec![self.function().assign(chosen.clone(), value)];
        let select = Stmt::If(conditions.into_iter().zip(values.into_iter().map(&mut set)).collect(), set(last));
        chosen.preceded_by(vec![Stmt::Let(local, Expr::zero(ty, span)), select])
    }
}
