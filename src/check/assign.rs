//! Assignment, `++` and `--`.

use super::operators::is_path;
use super::scope::Meaning;
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::Node;
use crate::ir::{Block, Expr, ExprKind, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Operator, SuffixKind};
use crate::types::Type;

/// Whether evaluating it could change where a target points.
fn has_effects(value: &Expr) -> bool {
    Node::Expr(value).any(&mut |node| match node {
        Node::Stmt(_) => true,
        Node::Expr(expr) => match &expr.kind {
            ExprKind::Builtin(builtin, _) => !builtin.is_pure(),
            kind => matches!(kind, ExprKind::Call(..) | ExprKind::CallIndirect(..)),
        },
    })
}

impl Checker<'_> {
    pub fn assignment(&mut self, target: &ast::Expr, operator: Option<Operator>, value: &ast::Expr, out: &mut Block) {
        let mut place = self.expr(target, None);
        if operator.is_none() {
            place = self.as_declared(place);
        }
        let is_valid = self.check_assignable(&place, Some(target));
        let value = match operator {
            None if is_valid => self.expect(value, &place.ty),
            _ => self.operand(value, (!is_valid).then_some(&Type::Unknown)),
        };
        if !is_valid {
            return;
        }
        let place = self.settle(place, has_effects(&value), out);
        let value = match operator {
            Some(operator) => {
                self.warn_if_forgotten(&place);
                let result = self.operate(operator, vec![place.clone(), value]);
                self.coerce(result, &place.ty)
            }
            None => {
                self.facts().forget(&place);
                value
            }
        };
        self.store(place, value, out);
    }

    /// `++` or `--`. Its value is the new one if `is_prefix`.
    pub fn step(&mut self, place: Expr, operator: Operator, is_prefix: bool) -> Expr {
        let span = place.span.to(operator.span);
        if !place.ty.is_unknown() && place.ty != Type::Float {
            return self.fail(Problem::new(
                Code::BadOperand,
                span,
                format!("`{}` works on a `float`, not on a `{}`", operator.symbol, place.ty),
            ));
        }
        if !self.check_assignable(&place, None) {
            return unknown(span);
        }
        self.warn_if_forgotten(&place);
        let mut block = Vec::new();
        let place = self.settle(place, false, &mut block);
        let old =
            if is_prefix { place.clone() } else { self.function().let_temporary("old", place.clone(), &mut block) };
        let change = if operator.symbol == "++" { BinaryOperator::Add } else { BinaryOperator::Subtract };
        self.store(place.clone(), place.clone().binary(change, Expr::float(1.0, span)), &mut block);
        if is_prefix { place } else { old }.preceded_by(block)
    }

    /// A statement `x++` needs no old value.
    pub fn step_statement(&mut self, expr: &ast::Expr, out: &mut Block) -> bool {
        let is_step = match &expr.kind {
            ast::ExprKind::Prefix(operator, _) => matches!(operator.symbol, "++" | "--"),
            ast::ExprKind::Postfix(_, suffixes) => {
                matches!(suffixes.last().map(|suffix| &suffix.kind), Some(SuffixKind::Step(_)))
            }
            _ => false,
        };
        if is_step && let ExprKind::Block(mut block, value) = self.expr(expr, None).kind {
            if let ExprKind::Local(old) = &value.kind {
                block.retain(|stmt| !matches!(stmt, Stmt::Let(local, _) if local == old));
            } else {
                block.push(Stmt::Eval(*value));
            }
            out.append(&mut block);
        }
        is_step
    }

    /// Reports why an expression cannot be assigned, if it cannot.
    fn check_assignable(&mut self, place: &Expr, written: Option<&ast::Expr>) -> bool {
        if place.ty == Type::Unknown {
            return false;
        }
        let read_only = |what: &str| Some(Problem::new(Code::ReadOnly, place.span, format!("{what} is read-only")));
        let mut at = place;
        let problem = loop {
            at = match &at.kind {
                ExprKind::Extract(base, _) if matches!(base.ty, Type::Shape(_)) => {
                    break read_only("a shape's field").map(|problem| problem.help("make a new shape"));
                }
                ExprKind::Extract(base, _) if matches!(base.ty, Type::Result(_)) => {
                    break read_only("a result's field");
                }
                ExprKind::Block(_, value) if matches!(&value.kind, ExprKind::Extract(base, _) if matches!(base.ty, Type::Result(_))) =>
                {
                    break read_only("a result's field");
                }
                ExprKind::Length(_) => break read_only("`len`"),
                ExprKind::Builtin(builtin, _) if builtin.is(Intrinsic::StringLength) => break read_only("`len`"),
                ExprKind::Swizzle(_, components)
                    if (1..components.len()).any(|at| components[..at].contains(&components[at])) =>
                {
                    break Some(Problem::new(
                        Code::BadOperand,
                        place.span,
                        "a swizzle that repeats a component cannot be assigned",
                    ));
                }
                ExprKind::Extract(base, _) | ExprKind::Swizzle(base, _) => base,
                ExprKind::Builtin(builtin, args)
                    if matches!(builtin.intrinsic, Some(Intrinsic::Component | Intrinsic::CheckNarrowed)) =>
                {
                    &args[0]
                }
                ExprKind::Block(_, value)
                    if matches!(value.root().kind, ExprKind::Field { .. } | ExprKind::Index(..)) =>
                {
                    value
                }
                ExprKind::Index(..) => break None,
                ExprKind::Field { base, index, .. } => match &base.ty {
                    Type::Struct(nominal) if self.structs[nominal.index as usize].members[*index].is_read_only => {
                        break read_only(&format!("this field of `{}`", nominal.name));
                    }
                    _ => break None,
                },
                ExprKind::Local(_) | ExprKind::Global(_) => break self.fixed_variable(at, place.span),
                _ => break Some(self.not_a_place(at, written, place.span)),
            };
        };
        problem.map(|problem| self.report(problem)).is_none()
    }

    fn fixed_variable(&mut self, variable: &Expr, span: Span) -> Option<Problem> {
        let declared = match variable.kind {
            ExprKind::Local(local) => self.function().local(local).clone(),
            ExprKind::Global(global) => self.program.globals[global.index()].clone(),
            _ => return None,
        };
        if declared.temporary && self.body().letters.is_empty() {
            return Some(Problem::new(Code::BadOperand, span, "this cannot be assigned"));
        }
        let own = self.lookup(&declared.name, span).filter(|symbol| symbol.span == Some(declared.span));
        let symbol = own.or_else(|| {
            self.modules.iter().find_map(|module| {
                module.values.get(&declared.name).filter(|symbol| symbol.span == Some(declared.span)).cloned()
            })
        })?;
        (!symbol.is_variable).then(|| constant_assigned(&declared.name, symbol.span, span))
    }

    fn not_a_place(&mut self, at: &Expr, written: Option<&ast::Expr>, span: Span) -> Problem {
        let root =
            written.map(|written| if let ast::ExprKind::Postfix(base, _) = &written.kind { base } else { written });
        let name = match (&at.kind, root.map(|root| &root.kind)) {
            (ExprKind::Const(_, Some(name)), _)
            | (ExprKind::Const(..) | ExprKind::Text(_) | ExprKind::Closure(..), Some(ast::ExprKind::Name(name))) => {
                Some(name)
            }
            _ => None,
        };
        match name.and_then(|name| Some((name, self.lookup(name, span)?))) {
            Some((name, symbol)) if !matches!(symbol.meaning, Meaning::Builtin(_)) || at.as_constant().is_none() => {
                constant_assigned(name, symbol.span, span)
            }
            _ if matches!(written.map(|written| &written.kind), Some(ast::ExprKind::Tuple(_))) => {
                Problem::new(Code::BadOperand, span, "a pair of targets cannot be assigned")
                    .help("assign them one by one, or declare both: `let (a, b) = pair`")
            }
            _ => Problem::new(Code::BadOperand, span, "this cannot be assigned")
                .note("only a variable, a field or an element can"),
        }
    }

    /// Evaluates what a target depends on, once and now, so that it can then be read and written freely.
    fn settle(&mut self, place: Expr, effects_follow: bool, out: &mut Block) -> Expr {
        let Expr { kind, ty, span } = place;
        let mut operand = |checker: &mut Self, value: Expr, effects_follow: bool| match &value.kind {
            ExprKind::Local(local)
                if !effects_follow || !checker.function().local(*local).assigned && value.ty != Type::Float =>
            {
                value
            }
            _ if is_path(&value) && !effects_follow => value,
            _ => checker.function().let_temporary(if value.ty == Type::Float { "index" } else { "target" }, value, out),
        };
        let kind = match kind {
            ExprKind::Field { base, index, offset } => {
                ExprKind::Field { base: Box::new(operand(self, *base, effects_follow)), index, offset }
            }
            ExprKind::Index(list, index) => {
                let list = operand(self, *list, effects_follow || has_effects(&index));
                ExprKind::Index(Box::new(list), Box::new(operand(self, *index, effects_follow)))
            }
            ExprKind::Extract(base, index) => {
                ExprKind::Extract(Box::new(self.settle(*base, effects_follow, out)), index)
            }
            ExprKind::Swizzle(base, components) => {
                ExprKind::Swizzle(Box::new(self.settle(*base, effects_follow, out)), components)
            }
            ExprKind::Builtin(builtin, mut args) => {
                let (second, first) = (args.remove(1), args.remove(0));
                let first = self.settle(first, effects_follow || has_effects(&second), out);
                if builtin.is(Intrinsic::CheckNarrowed) {
                    out.push(Stmt::Eval(Expr::builtin(builtin, vec![first.clone(), second], ty, span)));
                    return first;
                }
                ExprKind::Builtin(builtin, vec![first, self.function().let_temporary("index", second, out)])
            }
            ExprKind::Block(mut block, value) => {
                out.append(&mut block);
                return self.settle(*value, effects_follow, out);
            }
            other => other,
        };
        Expr::new(kind, ty, span)
    }

    /// Stores to a settled target. Swizzles and computed components become plain assignments.
    fn store(&mut self, place: Expr, value: Expr, out: &mut Block) {
        let span = place.span;
        match place.kind {
            ExprKind::Swizzle(base, components) => {
                let value = self.function().let_temporary("swizzled", value, out);
                for (from, to) in components.into_iter().enumerate() {
                    self.store(
                        (*base).clone().extract(to.into(), Type::Float),
                        value.clone().extract(from, Type::Float),
                        out,
                    );
                }
            }
            ExprKind::Extract(base, index) if matches!(base.kind, ExprKind::Swizzle(..)) => {
                if let ExprKind::Swizzle(vector, components) = base.kind {
                    self.store(vector.extract(components[index].into(), Type::Float), value, out);
                }
            }
            ExprKind::Builtin(_, mut args) => {
                let vector = args[0].clone();
                args.push(self.function().let_temporary("component", value, out));
                let changed = Expr::builtin(Intrinsic::WithComponent.builtin(), args, vector.ty.clone(), span);
                self.store(vector, changed, out);
            }
            _ => {
                if let ExprKind::Global(global) = place.root().kind {
                    self.program.globals[global.index()].assigned = true;
                }
                out.push(self.function().assign(place, value));
            }
        }
    }
}

fn constant_assigned(name: &str, declared: Option<Span>, span: Span) -> Problem {
    let problem = Problem::new(Code::ReadOnly, span, format!("`{name}` is a constant, so it cannot change"));
    match declared {
        Some(declared) => problem.related(declared, "declared here").help("a variable is declared with `let`"),
        None => problem.help(format!("it is built in; `let {name} = ...` makes a variable of your own")),
    }
}
