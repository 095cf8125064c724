//! Assignment, `++` and `--`.
//!
//! The left side is checked like any expression, and must then turn out to be a *place*: a variable, a field, an
//! element or an entry of a dictionary, or a part of one. Its operands are pinned, so that `xs[f()] += 1` calls `f`
//! once, and the store is lowered to plain [`Stmt::Assign`]s, or to the built-in that sets an entry.

use super::literals::{differ_in_scalar, integer_hint};
use super::narrow::is_path;
use super::scope::{Resolution, Symbol};
use super::{Checker, unknown};
use crate::builtins::{DictOp, Intrinsic};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::Node;
use crate::ir::{Block, Expr, ExprKind, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Mutability, Operator, PrefixOperator, SuffixKind, UpdateOperator};
use crate::types::Type;

/// Where `++` or `--` stands.
#[derive(Clone, Copy)]
pub enum Fixity {
    /// `++x` gives the new value.
    Prefix,
    /// `x++` gives the old value.
    Postfix,
}

/// Whether evaluating it could change which place an assignment stores to.
fn has_effects(value: &Expr) -> bool {
    Node::Expr(value).any(&mut |node| match node {
        Node::Stmt(_) => true,
        Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => !builtin.is_pure() && !builtin.reads_dict(),
        Node::Expr(expr) => matches!(expr.kind, ExprKind::Call(..) | ExprKind::CallIndirect(..)),
    })
}

/// Whether it is `++` or `--`, before or after its operand.
pub fn is_update(expr: &ast::Expr) -> bool {
    if let ast::ExprKind::Postfix(_, suffixes) = &expr.kind {
        return suffixes.last().is_some_and(|suffix| matches!(suffix.kind, SuffixKind::Update(_)));
    }
    matches!(expr.kind, ast::ExprKind::Prefix(Operator { kind: PrefixOperator::Update(_), .. }, _))
}

impl Checker<'_> {
    pub fn assignment(
        &mut self,
        target: &ast::Expr,
        operator: Option<Operator<BinaryOperator>>,
        value: &ast::Expr,
        out: &mut Block,
    ) {
        let mut place = self.expr(target, None);
        if operator.is_none() {
            place = self.as_declared(place);
        }
        // A stand-in for a foreign name has a type but is no place, and has been reported.
        let is_stand_in = matches!(&place.kind, ExprKind::Reinterpret(inner) if inner.ty == Type::Unknown);
        let is_valid = !is_stand_in && self.check_assignable(&place, Some(target));
        if !is_valid {
            // The value may have errors of its own.
            self.operand(value, Some(&Type::Unknown));
            return;
        }
        let hint = integer_hint(&place.ty);
        let value = if operator.is_some() { self.operand(value, hint.as_ref()) } else { self.expect(value, &place.ty) };
        let place = self.pin_place(place, has_effects(&value), out);
        let value = match operator {
            Some(operator) => {
                self.warn_if_forgotten(&place);
                // Only the value can be converted, so a mix of numbers is reported as its mistake.
                let is_mixed = differ_in_scalar(&place.ty, &value.ty) && !operator.kind.is_shift();
                let wanted = place.ty.with_components(value.ty.slots());
                let value = if is_mixed { self.mixed_assignment(operator, value, &wanted) } else { value };
                let result = self.binary(place.clone(), operator, value);
                self.coerce(result, &place.ty)
            }
            None => {
                self.facts().forget(&place);
                value
            }
        };
        self.store(place, value, out);
    }

    fn mixed_assignment(&mut self, operator: Operator<BinaryOperator>, value: Expr, wanted: &Type) -> Expr {
        let message = format!("`{}=` does not mix `{}` and `{}`", operator.kind.symbol(), wanted.scalar(), value.ty);
        self.fail(self.with_conversion_fix(Problem::new(Code::BadOperand, operator.span, message), &value, wanted))
    }

    /// `++` or `--`.
    pub fn update(&mut self, place: Expr, operator: Operator<UpdateOperator>, fixity: Fixity) -> Expr {
        let span = place.span.to(operator.span);
        if !place.ty.is_unknown() && !place.ty.is_number() {
            let message = format!("`{}` works on a number, not on a `{}`", operator.kind.symbol(), place.ty);
            return self.fail(Problem::new(Code::BadOperand, span, message));
        }
        if !self.check_assignable(&place, None) {
            return unknown(span);
        }
        self.warn_if_forgotten(&place);
        let mut block = Vec::new();
        let effects_follow = false;
        let place = self.pin_place(place, effects_follow, &mut block);
        let result = match fixity {
            Fixity::Prefix => place.clone(),
            Fixity::Postfix => self.function().let_temporary("old", place.clone(), &mut block),
        };
        let change = match operator.kind {
            UpdateOperator::Increment => BinaryOperator::Add,
            UpdateOperator::Decrement => BinaryOperator::Subtract,
        };
        let one = Expr::number(1.0, place.ty.clone(), span);
        self.store(place.clone(), place.binary(change, one), &mut block);
        result.preceded_by(block)
    }

    /// `++` or `--` as a whole statement, which needs no temporary for the old value.
    pub fn update_statement(&mut self, expr: &ast::Expr, out: &mut Block) {
        // Anything but a block stands in for an error.
        let ExprKind::Block(mut block, value) = self.expr(expr, None).kind else { return };
        if let ExprKind::Local(old) = &value.kind {
            block.retain(|stmt| !matches!(stmt, Stmt::Let(local, _) if local == old));
        } else {
            block.push(Stmt::Eval(*value));
        }
        out.append(&mut block);
    }

    /// Whether an expression can be assigned. If not, it reports why.
    fn check_assignable(&mut self, place: &Expr, written: Option<&ast::Expr>) -> bool {
        if place.ty == Type::Unknown {
            return false;
        }
        let Some(problem) = self.why_not_assignable(place, written) else { return true };
        self.report(problem);
        false
    }

    /// Walks from a place to the variable or the heap object that it is a part of.
    pub fn why_not_assignable(&mut self, place: &Expr, written: Option<&ast::Expr>) -> Option<Problem> {
        let read_only = |what: &str| Problem::new(Code::ReadOnly, place.span, format!("{what} is read-only"));
        let is_result_field =
            |expr: &Expr| matches!(&expr.kind, ExprKind::Extract(base, _) if matches!(base.ty, Type::Result(_)));
        let mut part = place;
        loop {
            part = match &part.kind {
                ExprKind::Extract(base, _) if matches!(base.ty, Type::Shape(_)) => {
                    return Some(read_only("a shape's field").help("make a new shape"));
                }
                ExprKind::Extract(base, _) if base.ty == Type::Image => {
                    return Some(
                        read_only("an image's size")
                            .help("make a new image, as in `image(w, h, p => old.sample(p / vec2(w, h)))`"),
                    );
                }
                ExprKind::Extract(..) if is_result_field(part) => return Some(read_only("a result's field")),
                ExprKind::Block(_, value) if is_result_field(value) => return Some(read_only("a result's field")),
                ExprKind::Length(_) => return Some(read_only("`len`")),
                ExprKind::Builtin(builtin, _)
                    if matches!(builtin.intrinsic, Some(Intrinsic::StringLength | Intrinsic::DictLength)) =>
                {
                    return Some(read_only("`len`"));
                }
                ExprKind::Swizzle(_, components) if has_repeats(components) => {
                    let message = "a swizzle that repeats a component cannot be assigned";
                    return Some(Problem::new(Code::BadOperand, place.span, message));
                }
                ExprKind::Extract(base, _) | ExprKind::Swizzle(base, _) => base,
                ExprKind::Builtin(builtin, args)
                    if matches!(builtin.intrinsic, Some(Intrinsic::Component | Intrinsic::CheckNarrowed)) =>
                {
                    &args[0]
                }
                // A long chain that ends on the heap, after the spills of its start.
                ExprKind::Block(_, value)
                    if matches!(value.root().kind, ExprKind::Field { .. } | ExprKind::Index(..))
                        || value.root().is_dict_entry() =>
                {
                    value
                }
                ExprKind::Field { base, index, .. }
                    if let Type::Struct(nominal) = &base.ty
                        && self.structs[nominal.index as usize].fields[*index].is_read_only =>
                {
                    return Some(read_only(&format!("this field of `{}`", nominal.name)));
                }
                ExprKind::Field { .. } | ExprKind::Index(..) => return None,
                ExprKind::Builtin(..) if part.is_dict_entry() => return None,
                ExprKind::Local(_) | ExprKind::Global(_) => return self.why_not_mutable(part, place.span),
                ExprKind::Const(..)
                | ExprKind::Text(_)
                | ExprKind::Builtin(..)
                | ExprKind::Call(..)
                | ExprKind::CallIndirect(..)
                | ExprKind::Closure(..)
                | ExprKind::CurrentFunction
                | ExprKind::InOut(_)
                | ExprKind::Compose(_)
                | ExprKind::New(_)
                | ExprKind::And(..)
                | ExprKind::Or(..)
                | ExprKind::Conditional(_)
                | ExprKind::Block(..)
                | ExprKind::Try(_)
                | ExprKind::Reinterpret(_)
                | ExprKind::Transformed(..) => return Some(self.not_a_place(part, written, place.span)),
            };
        }
    }

    fn why_not_mutable(&mut self, variable: &Expr, span: Span) -> Option<Problem> {
        let declared = self.variable(variable)?;
        if declared.temporary && !self.context().is_builtin() {
            return Some(Problem::new(Code::BadOperand, span, "this cannot be assigned"));
        }
        // The variable may have been reached as `module.name`, and then its name means nothing here, or something else.
        let is_declaration = |symbol: &Symbol| symbol.span == Some(declared.span);
        let symbol = self.lookup(&declared.name, span).filter(is_declaration).or_else(|| {
            self.modules
                .iter()
                .filter_map(|module| module.values.get(&declared.name))
                .find(|symbol| is_declaration(symbol))
                .cloned()
        })?;
        (symbol.mutability == Mutability::Constant).then(|| constant_assigned(&declared.name, symbol.span, span))
    }

    /// The error for assigning to a value. A constant or a function is no longer a name in the IR, so the name is
    /// taken from the syntax if need be.
    fn not_a_place(&mut self, value: &Expr, written: Option<&ast::Expr>, span: Span) -> Problem {
        let base =
            written.map(|written| if let ast::ExprKind::Postfix(base, _) = &written.kind { base } else { written });
        let name = match (&value.kind, base.map(|base| &base.kind)) {
            (ExprKind::Const(_, Some(name)), _)
            | (ExprKind::Const(..) | ExprKind::Text(_) | ExprKind::Closure(..), Some(ast::ExprKind::Name(name))) => {
                Some(name)
            }
            _ => None,
        };
        if let Some(name) = name
            && let Some(symbol) = self.lookup(name, span)
            // In `vec2(1, 2).x = 3` the name is that of a call which was folded, and not of a constant.
            && !(matches!(symbol.resolution, Resolution::Builtin(_)) && value.as_constant().is_some())
        {
            constant_assigned(name, symbol.span, span)
        } else if written.is_some_and(|written| matches!(written.kind, ast::ExprKind::Tuple(_))) {
            Problem::new(Code::BadOperand, span, "a pair of targets cannot be assigned")
                .help("assign them one by one, or declare both: `let (a, b) = pair`")
        } else {
            Problem::new(Code::BadOperand, span, "this cannot be assigned")
                .note("only a variable, a field or an element can")
        }
    }

    /// Evaluates the operands of a place, once and now, so that it can then be read and written freely.
    /// `effects_follow` says that code which may change them runs before the store.
    pub fn pin_place(&mut self, place: Expr, effects_follow: bool, out: &mut Block) -> Expr {
        let Expr { kind, ty, span } = place;
        let kind = match kind {
            ExprKind::Field { base, index, offset } => {
                ExprKind::Field { base: Box::new(self.pin_operand(*base, effects_follow, out)), index, offset }
            }
            ExprKind::Index(list, index) => {
                let list = self.pin_operand(*list, effects_follow || has_effects(&index), out);
                ExprKind::Index(Box::new(list), Box::new(self.pin_operand(*index, effects_follow, out)))
            }
            ExprKind::Extract(base, index) => {
                ExprKind::Extract(Box::new(self.pin_place(*base, effects_follow, out)), index)
            }
            ExprKind::Swizzle(base, components) => {
                ExprKind::Swizzle(Box::new(self.pin_place(*base, effects_follow, out)), components)
            }
            ExprKind::Builtin(builtin, mut args) if builtin.is(Intrinsic::Dict(DictOp::Index)) => {
                let key = args.remove(1);
                let dict = self.pin_operand(args.remove(0), effects_follow || has_effects(&key), out);
                ExprKind::Builtin(builtin, vec![dict, self.pin_operand(key, effects_follow, out)])
            }
            ExprKind::Builtin(builtin, mut args) => {
                // This is `first[second]` on a vector, or the check that `first` still has the tag `second`.
                let second = args.remove(1);
                let first = args.remove(0);
                let first = self.pin_place(first, effects_follow || has_effects(&second), out);
                if builtin.is(Intrinsic::CheckNarrowed) {
                    out.push(Stmt::Eval(Expr::builtin(builtin, vec![first.clone(), second], ty, span)));
                    return first;
                }
                ExprKind::Builtin(builtin, vec![first, self.function().let_temporary("index", second, out)])
            }
            ExprKind::Block(mut block, value) => {
                out.append(&mut block);
                return self.pin_place(*value, effects_follow, out);
            }
            ExprKind::Local(_) | ExprKind::Global(_) => kind,
            ExprKind::Const(..)
            | ExprKind::Text(_)
            | ExprKind::Call(..)
            | ExprKind::CallIndirect(..)
            | ExprKind::Closure(..)
            | ExprKind::CurrentFunction
            | ExprKind::InOut(_)
            | ExprKind::Compose(_)
            | ExprKind::New(_)
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Try(_)
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => unreachable!("`check_assignable` accepts no other place"),
        };
        Expr::new(kind, ty, span)
    }

    /// The list, the struct or the index of a place, in a temporary unless reading it again gives the same.
    fn pin_operand(&mut self, value: Expr, effects_follow: bool, out: &mut Block) -> Expr {
        let is_stable = if effects_follow {
            value.ty != Type::Float
                && matches!(value.kind, ExprKind::Local(local) if !self.function().local(local).assigned)
        } else {
            is_path(&value)
        };
        if is_stable {
            return value;
        }
        let name = if value.ty == Type::Float { "index" } else { "target" };
        self.function().let_temporary(name, value, out)
    }

    /// Stores to a pinned place. Swizzles and computed components become plain assignments.
    pub fn store(&mut self, place: Expr, value: Expr, out: &mut Block) {
        if let ExprKind::Swizzle(vector, components) = place.kind {
            let value = self.function().let_temporary("swizzled", value, out);
            for (from, to) in components.into_iter().enumerate() {
                let component = (*vector).clone().extract(to.into(), vector.ty.scalar());
                self.store(component, value.clone().extract(from, vector.ty.scalar()), out);
            }
        } else if let ExprKind::Extract(base, index) = &place.kind
            && let ExprKind::Swizzle(vector, components) = &base.kind
        {
            self.store((**vector).clone().extract(components[*index].into(), place.ty), value, out);
        } else if place.root().is_dict_entry() {
            self.store_in_dict(place, value, out);
        } else if let ExprKind::Extract(column, index) = &place.kind
            && matches!(column.kind, ExprKind::Builtin(..))
        {
            // This is `matrix[index].x`, whose column is replaced whole.
            let args = vec![(**column).clone(), Expr::float(*index as f64, place.span), value];
            let changed = Expr::builtin(Intrinsic::WithComponent.builtin(), args, column.ty.clone(), place.span);
            self.store((**column).clone(), changed, out);
        } else if let ExprKind::Builtin(_, mut args) = place.kind {
            // `vector[index]` is the only other built-in that a pinned place can hold.
            let vector = args[0].clone();
            args.push(self.function().let_temporary("component", value, out));
            let changed = Expr::builtin(Intrinsic::WithComponent.builtin(), args, vector.ty.clone(), place.span);
            self.store(vector, changed, out);
        } else {
            if let ExprKind::Global(global) = place.root().kind {
                self.program.globals[global.index()].assigned = true;
            }
            out.push(self.function().assign(place, value));
        }
    }
}

fn has_repeats(components: &[u8]) -> bool {
    (1..components.len()).any(|index| components[..index].contains(&components[index]))
}

fn constant_assigned(name: &str, declared: Option<Span>, span: Span) -> Problem {
    let problem = Problem::new(Code::ReadOnly, span, format!("`{name}` is a constant, so it cannot change"));
    match declared {
        Some(declared) => problem.related(declared, "declared here").help("a variable is declared with `let`"),
        None => problem.help(format!("it is built in; `let {name} = ...` makes a variable of your own")),
    }
}
