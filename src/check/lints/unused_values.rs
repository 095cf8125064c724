//! Warns of a statement that computes a value and does nothing else.

use crate::builtins::{Effect, Form};
use crate::check::Checker;
use crate::check::foreign::names::STROKE_HINT;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::PAIR_INDEX_HINT;
use crate::types::Type;

impl Checker<'_> {
    pub fn warn_if_unused(&mut self, value: &Expr) {
        let Expr { kind, ty, span } = value;
        if matches!(ty, Type::Void | Type::Unknown) {
            return;
        }
        let is_new_shape = matches!(ty, Type::Shape(_))
            && matches!(kind, ExprKind::Compose(_) | ExprKind::Transformed(..) | ExprKind::Block(..));
        // In a function that gives such a shape, what is missing is more likely a `return`.
        if is_new_shape && self.function().result != *ty {
            let problem = Problem::new(Code::UndrawnShape, *span, "this shape is never drawn");
            // A push is a statement, so a lambda that is only `=> shape` needs braces for it.
            let problem = if self.function().span.end == span.end {
                problem.fix("push it", *span, format!("{{ out << {} }}", self.module().file.text(*span)))
            } else {
                problem.fix("push it", Span { end: span.start, ..*span }, "out << ")
            };
            self.report(problem);
            return;
        }
        // After a syntax error, the value may be a piece of a statement that could not be read.
        if !self.has_syntax_errors
            && let Some(problem) = unused_value(value)
        {
            self.report(match changed_receiver(value) {
                Some(receiver) => {
                    let assignment = format!("{} = ", self.module().file.text(receiver.span));
                    Problem { fix: Some((Span { end: span.start, ..*span }, assignment)), ..problem }
                }
                None => problem,
            });
        }
    }
}

/// The variable or field of which a method call gives a changed copy, as `v.limit(5)` does of `v`.
fn changed_receiver(call: &Expr) -> Option<&Expr> {
    let ExprKind::Builtin(builtin, args) = &call.kind else { return None };
    let receiver = args.first().filter(|receiver| builtin.form == Form::Method && receiver.ty == call.ty)?;
    let is_place = matches!(
        receiver.kind,
        ExprKind::Local(_) | ExprKind::Global(_) | ExprKind::Field { .. } | ExprKind::Index(..)
    );
    is_place.then_some(receiver)
}

/// The warning, if the expression is of a kind that has no effect and is commonly left unused by mistake.
fn unused_value(value: &Expr) -> Option<Problem> {
    let unused = || Problem::new(Code::UnusedValue, value.span, "this value is never used");
    Some(match &value.kind {
        ExprKind::Builtin(builtin, _) if builtin.effect != Effect::None => return None,
        ExprKind::Builtin(..) | ExprKind::Const(..) if value.ty == Type::RenderMode => unused().help(STROKE_HINT),
        ExprKind::Builtin(builtin, _) if builtin.binary_operator() == Some(BinaryOperator::EQUAL) => {
            unused().help("to assign, write `=`")
        }
        ExprKind::Builtin(builtin, _) if builtin.form == Form::Method => {
            unused().help(format!("`{}` changes nothing, and gives a new value: assign that", builtin.name))
        }
        ExprKind::Closure(..) => unused().help("a function runs when it is called, as in `name()`"),
        // `pair.0` and `pair.1` are read as a name, and then a statement that is the number `.0` or `.1`.
        ExprKind::Const(slots, _) if value.ty == Type::Float && matches!(**slots, [0.0 | 0.1]) => {
            unused().help(PAIR_INDEX_HINT)
        }
        ExprKind::Const(_, None) if value.ty == Type::Float => unused().help("is an operator missing before it?"),
        ExprKind::Builtin(..) | ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::Global(_) => unused(),
        ExprKind::Text(_)
        | ExprKind::Call(..)
        | ExprKind::CallIndirect(..)
        | ExprKind::CurrentFunction
        | ExprKind::InOut(_)
        | ExprKind::Compose(_)
        | ExprKind::Extract(..)
        | ExprKind::Swizzle(..)
        | ExprKind::New(_)
        | ExprKind::Field { .. }
        | ExprKind::Index(..)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Conditional(_)
        | ExprKind::Block(..)
        | ExprKind::Try(_)
        | ExprKind::Reinterpret(_)
        | ExprKind::Transformed(..) => return None,
    })
}
