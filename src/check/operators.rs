//! Operators, choices, type tests and casts.

use super::coerce::{OPTIONAL_ADVICE, as_any_variant, converts, fits, join, needs_context};
use super::expressions::Chain;
use super::{Checker, unknown};
use crate::builtins::{self, Bindings, Form, Intrinsic, Param};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Operator};
use crate::types::Type;

/// A longer chain of `?:` becomes an `If`, which is flat.
const NESTED_CHOICES: usize = 8;

/// Applies the first overload of an operator that fits.
fn overloaded(symbol: &str, operands: Vec<Expr>, span: Span) -> Result<Expr, Vec<Expr>> {
    for builtin in builtins::named(symbol, Form::Operator).filter(|builtin| builtin.params.len() == operands.len()) {
        let mut bindings = Bindings::default();
        if builtin
            .params
            .iter()
            .zip(&operands)
            .all(|(Param { pattern, .. }, operand)| bindings.bind(pattern, &operand.ty))
            && let Some(ty) = bindings.resolve(&builtin.result)
        {
            return Ok(Expr::builtin(builtin, operands, ty, span));
        }
    }
    Err(operands)
}

impl Checker<'_> {
    pub fn operate(&mut self, operator: Operator, operands: Vec<Expr>) -> Expr {
        let span = operands.iter().fold(operator.span, |span, operand| span.to(operand.span));
        overloaded(operator.symbol, operands, span)
            .unwrap_or_else(|operands| self.wrong_operands(operator, &operands).with_span(span))
    }

    fn wrong_operands(&mut self, Operator { symbol, span }: Operator, operands: &[Expr]) -> Expr {
        if operands.iter().any(|operand| operand.ty.is_unknown()) {
            return unknown(span);
        }
        let types: Vec<&Type> = operands.iter().map(|operand| &operand.ty).collect();
        let problem =
            Problem::new(Code::BadOperand, span, format!("`{symbol}` does not work on {}", super::listed(&types)));
        let problem = operands
            .iter()
            .fold(problem, |problem, operand| problem.related(operand.span, format!("`{}`", operand.ty)));
        self.fail(match (symbol, types.as_slice()) {
            ("not", [Type::Optional(_) | Type::Shape(_) | Type::Enum(..)]) => {
                problem.help("`not` binds tightly: write `not (value is T)`, or `value == none`")
            }
            ("not", [Type::Float]) => problem.help("`not` binds tightly: write `not (a < b)`, or `x == 0`"),
            ("+", [Type::List(_), Type::List(_)]) => problem.help("to join two lists, write `xs.paste(xs.len, ys)`"),
            ("*", [Type::Shape(_), Type::Mat(_)]) => problem.help("`@` binds tightly: write `shape@(a * b)`"),
            _ if types.iter().any(|ty| matches!(ty, Type::Optional(_))) => problem.help(OPTIONAL_ADVICE),
            ("+", [Type::String, _] | [_, Type::String]) => {
                problem.help("put the value in a template: `text ${value}`, between backticks")
            }
            (
                "+" | "-",
                [ty @ (Type::Vec(_) | Type::Color), Type::Float] | [Type::Float, ty @ (Type::Vec(_) | Type::Color)],
            ) => problem.help(format!("make the number a `{ty}`: only `*` and `/` mix the two")),
            (_, [Type::Vec(_), Type::Color] | [Type::Color, Type::Vec(_)]) => {
                problem.help("convert one: `c.rgb`, `c.to_vec4()` or `color(v)`")
            }
            ("*", [Type::Vec(_), Type::Mat(_)]) => {
                problem.help("vectors are columns, so the matrix comes first: `m * v`")
            }
            ("*", [Type::Mat(3), Type::Vec(2)]) => problem.help("extend the point: `(m * vec3(p, 1)).xy`"),
            ("<" | "<=" | ">" | ">=", [Type::Bool, _]) => {
                problem.help("comparisons do not chain: write `a < b and b < c`")
            }
            ("&" | "|", [Type::Bool, _]) => problem.help("conditions are joined by `and` and `or`"),
            (_, [Type::Bool, Type::Float] | [Type::Float, Type::Bool]) => {
                problem.help("convert the bool with `as float`")
            }
            _ => problem,
        })
    }

    pub fn prefix(&mut self, operator: Operator, operand: &ast::Expr, hint: Option<&Type>, span: Span) -> Expr {
        if operator.symbol == "try" {
            let value = match self
                .expr(operand, hint.and_then(|hint| if let Type::Result(inner) = hint { Some(&**inner) } else { None }))
            {
                value if value.ty == Type::Void => Expr::bool(true, span).preceded_by(vec![Stmt::Eval(value)]),
                value => value,
            };
            let ty = self.bounded(Type::result(value.ty.clone()), span);
            return Expr::new(ExprKind::Try(Box::new(value)), ty, span);
        }
        let value = self.operand(operand, None);
        if matches!(operator.symbol, "++" | "--") {
            self.step(value, operator, true)
        } else {
            self.operate(operator, vec![value])
        }
    }

    pub fn chain(&mut self, first: &ast::Expr, links: &[(Operator, ast::Expr)], hint: Option<&Type>) -> Expr {
        if matches!(links[0].0.symbol, "and" | "or") {
            return self.logical(first, links);
        }
        let (mut value, links) = match links[0].0.symbol {
            "**" if links.len() > 1 => return self.tower(first, links),
            "==" | "!=" if needs_context(first) => {
                let other = self.operand(&links[0].1, None);
                (self.equality(other, links[0].0, first), &links[1..])
            }
            _ => (self.operand(first, None), links),
        };
        let mut chain = Chain::new();
        for (operator, operand) in links {
            value = self.link(&mut chain, value);
            value = match operator.symbol {
                "==" | "!=" => self.equality(value, *operator, operand),
                "??" => self.fallback(value, *operator, operand, hint),
                ".." | "..." => {
                    let parts = vec![
                        self.coerce(value, &Type::Float),
                        self.expect(operand, &Type::Float),
                        Expr::bool(operator.symbol == "...", operator.span),
                    ];
                    Expr::compose(parts, Type::range(), first.span.to(operand.span))
                }
                _ => {
                    let operand = self.operand(operand, None);
                    self.operate(*operator, vec![value, operand])
                }
            };
        }
        chain.finish(value)
    }

    /// `a ** b ** c`: the operands are evaluated from the left, and the powers taken from the right.
    fn tower(&mut self, first: &ast::Expr, links: &[(Operator, ast::Expr)]) -> Expr {
        let mut block = Vec::new();
        let mut kept = |operand| {
            let value = self.operand(operand, None);
            self.function().let_temporary("base", value, &mut block)
        };
        let mut operands: Vec<Expr> =
            std::iter::once(first).chain(links.iter().map(|link| &link.1)).map(&mut kept).collect();
        let (mut chain, mut value) = (Chain::new(), operands.remove(links.len()));
        for (base, (operator, _)) in operands.into_iter().zip(links).rev() {
            let exponent = self.link(&mut chain, value);
            value = self.operate(*operator, vec![base, exponent]);
        }
        chain.finish(value).preceded_by(block)
    }

    /// Each operand is checked knowing how those before it came out.
    fn logical(&mut self, first: &ast::Expr, links: &[(Operator, ast::Expr)]) -> Expr {
        let all = links[0].0.symbol == "and";
        let before = self.facts().save();
        let mut conditions = Vec::new();
        for (operator, operand) in
            std::iter::once((links[0].0, first)).chain(links.iter().map(|(operator, operand)| (*operator, operand)))
        {
            let mut condition = self.operand(operand, None);
            if condition.ty != Type::Bool {
                condition = self.wrong_operands(operator, &[condition]);
                condition = self.coerce(condition, &Type::Bool);
            }
            self.facts().assume(&condition, all);
            conditions.push(condition);
        }
        self.facts().restore(&before);
        Expr::logical(all, conditions)
    }

    fn equality(&mut self, left: Expr, operator: Operator, right: &ast::Expr) -> Expr {
        if matches!(right.kind, ast::ExprKind::None) {
            let left = self.as_declared(left);
            return match &left.ty {
                Type::Optional(_) if operator.symbol == "!=" => left.extract(0, Type::Bool),
                Type::Optional(_) => left.extract(0, Type::Bool).negated(),
                Type::Unknown => left,
                ty => self.fail(
                    Problem::new(Code::BadOperand, operator.span, format!("a `{ty}` is never `none`"))
                        .help(format!("only an optional, `{ty}?`, can be")),
                ),
            };
        }
        let right = self.operand(right, needs_context(right).then_some(&left.ty));
        self.compare(left, operator, right)
    }

    pub fn compare(&mut self, left: Expr, operator: Operator, right: Expr) -> Expr {
        let (left, right) = (as_any_variant(left), as_any_variant(right));
        match join(&left.ty, &right.ty) {
            // A variant with no fields is just its number, and a test of that narrows.
            Some(Type::Enum(..)) if right.as_constant().is_some() => {
                let test = if operator.symbol == "==" { BinaryOperator::EQUAL } else { BinaryOperator::NOT_EQUAL };
                left.extract(0, Type::Float).binary(test, right.extract(0, Type::Float))
            }
            Some(Type::Function(_)) | None => self.wrong_operands(operator, &[left, right]),
            Some(ty) => {
                let operands = vec![self.coerce(left, &ty), self.coerce(right, &ty)];
                self.operate(operator, operands)
            }
        }
    }

    /// `optional ?? fallback`
    fn fallback(&mut self, left: Expr, operator: Operator, right: &ast::Expr, hint: Option<&Type>) -> Expr {
        let left = self.as_declared(left);
        let Type::Optional(inner) = left.ty.clone() else {
            self.expr(right, Some(&Type::Unknown));
            if left.ty.is_unknown() {
                return left;
            }
            return self.fail(Problem::new(
                Code::BadOperand,
                operator.span,
                format!("`??` needs an optional on its left, not `{}`", left.ty),
            ));
        };
        let right = self.operand(right, Some(&left.ty).filter(|_| needs_context(right)).or(hint));
        if right.ty.is_unknown() {
            return right;
        }
        let ty = join(&inner, &right.ty).unwrap_or_else(|| (*inner).clone());
        let mut block = Vec::new();
        let kept = self.function().let_temporary("optional", left, &mut block);
        let present = self.coerce(kept.clone().extract(1, (*inner).clone()), &ty);
        kept.extract(0, Type::Bool).conditional(present, self.coerce(right, &ty)).preceded_by(block)
    }

    pub fn choice(
        &mut self,
        arms: &[(ast::Expr, ast::Expr)],
        otherwise: &ast::Expr,
        hint: Option<&Type>,
        span: Span,
    ) -> Expr {
        let before = self.facts().save();
        let (mut conditions, mut facts) = (Vec::new(), Vec::new());
        for (condition, _) in arms {
            let condition = self.expect(condition, &Type::Bool);
            facts.push(self.assuming(&condition, true, |checker| checker.facts().save()));
            self.facts().assume(&condition, false);
            conditions.push(condition);
        }
        facts.push(self.facts().save());
        let written: Vec<&ast::Expr> = arms.iter().map(|(_, value)| value).chain([otherwise]).collect();
        let (mut values, ty) = self.unify(&written, hint, |checker, at, hint| {
            checker.facts().restore(&facts[at]);
            checker.expr(written[at], hint)
        });
        self.facts().restore(&before);
        let last = values.pop().unwrap_or_else(|| unknown(span));
        if ty == Type::Unknown {
            return unknown(span);
        }
        if arms.len() <= NESTED_CHOICES || ty == Type::Void && arms.len() <= crate::limits::NESTING {
            return conditions
                .into_iter()
                .zip(values)
                .rev()
                .fold(last, |rest, (condition, value)| condition.conditional(value, rest));
        }
        let local = self.function().add_temporary("chosen", ty.clone(), span);
        let chosen = self.function().read(local, span);
        let mut set = |value| vec![self.function().assign(chosen.clone(), value)];
        let select = Stmt::If(conditions.into_iter().zip(values.into_iter().map(&mut set)).collect(), set(last));
        chosen.preceded_by(vec![Stmt::Let(local, Expr::zero(ty, span)), select])
    }

    /// `subject is Type`
    pub fn type_test(&mut self, subject: &ast::Expr, written: &ast::TypeExpr, span: Span) -> Expr {
        let operator = Operator { symbol: "==", span };
        let value = self.operand(subject, None);
        if matches!(written.kind, ast::TypeKind::None) {
            return self.equality(value, operator, &ast::Expr { kind: ast::ExprKind::None, span });
        }
        let (value, ty) = (self.as_declared(value), self.resolve(written));
        if value.ty.is_unknown() || ty.is_unknown() {
            return unknown(span);
        }
        let mut block = Vec::new();
        let is_simple = value.is_atom() || !matches!(value.ty, Type::Optional(_)) || is_path(&value);
        let declared = value.ty.clone();
        let mut value = if is_simple { value } else { self.function().let_temporary("subject", value, &mut block) };
        let mut tests = Vec::new();
        if let (Type::Optional(inner), false) = (value.ty.clone(), matches!(ty, Type::Optional(_))) {
            tests.push(value.clone().extract(0, Type::Bool));
            value = value.extract(1, (*inner).clone());
        }
        let tag = match (&value.ty, &ty) {
            (Type::Shape(_), Type::Shape(Some(kind))) => Some(*kind as u32),
            (Type::Enum(a, _), Type::Enum(b, Some(variant))) if a == b => Some(*variant),
            _ if fits(&value.ty, &ty) => None,
            _ => return self.fail(Problem::new(Code::BadOperand, span, format!("a `{declared}` is never a `{ty}`"))),
        };
        match tag {
            Some(tag) => {
                tests.push(value.extract(0, Type::Float).binary(BinaryOperator::EQUAL, Expr::float(tag.into(), span)))
            }
            None if tests.is_empty() => tests.push(Expr::bool(true, span).preceded_by(vec![Stmt::Eval(value)])),
            None => {}
        }
        Expr::logical(true, tests).preceded_by(block)
    }

    pub fn cast(&mut self, value: Expr, written: &ast::TypeExpr, span: Span) -> Expr {
        let ty = self.resolve(written);
        if converts(&value.ty, &ty) || value.ty.is_unknown() || ty.is_unknown() {
            return self.coerce(value, &ty);
        }
        overloaded(&format!("as {ty}"), vec![value], span).unwrap_or_else(|operands| {
            let problem =
                Problem::new(Code::BadOperand, span, format!("`{}` cannot be cast to `{ty}`", operands[0].ty));
            self.fail(problem.note("casts go between `float`, `bool` and `string`"))
        })
    }
}

/// Whether reading it again gives the same, with no effect.
pub fn is_path(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Field { base, .. } | ExprKind::Extract(base, _) | ExprKind::Reinterpret(base) => is_path(base),
        ExprKind::Builtin(builtin, args) => builtin.is(Intrinsic::CheckNarrowed) && is_path(&args[0]),
        _ => false,
    }
}
