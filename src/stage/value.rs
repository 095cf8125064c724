//! Partial values: what the stager knows about a value, and who will compute the rest of it.

use super::Stager;
use super::enums::variant_record;
use crate::ir::{Expr, ExprKind, FuncId};
use crate::source::Span;
use crate::types::Type;

/// The result of staging an expression.
///
/// A value of a plain type is a `Kernel`, a `Prelude` or `Nothing`. `Closure`, `Aggregate` and `Choice` are the
/// partially static values, and their types are never plain.
#[derive(Clone)]
pub enum PartialValue {
    /// An expression of the kernel, with a kernel type. It is static if it is a constant, and dynamic otherwise.
    Kernel(Expr),
    /// An expression of the prelude, with any of the script's types. It is uniform.
    Prelude(Expr),
    /// A closure whose function is static, and its captures.
    Closure(FuncId, Vec<PartialValue>),
    /// The members of a pair, an optional, a struct or a shape, or the elements of a list. Their number is static.
    Aggregate(Vec<PartialValue>),
    /// One of several alternatives. The expression is the kernel's, and gives the alternative's number.
    Choice(Expr, Vec<PartialValue>),
    /// No value: the result of a void call or of one that never returns, or the zeros that stand for an absent
    /// closure, list or shape. GPU code cannot fail, so whatever is read from it is zero.
    Nothing,
}

impl PartialValue {
    /// Replaces each dynamic expression in the value, from left to right.
    pub fn map_dynamic_parts(self, replace: &mut impl FnMut(Expr) -> Expr) -> PartialValue {
        let mut unless_constant = |expr: Expr| if expr.as_constant().is_some() { expr } else { replace(expr) };
        match self {
            Self::Kernel(expr) => Self::Kernel(unless_constant(expr)),
            Self::Choice(selector, alternatives) => {
                Self::Choice(unless_constant(selector), Self::map_all(alternatives, replace))
            }
            Self::Closure(function, captures) => Self::Closure(function, Self::map_all(captures, replace)),
            Self::Aggregate(members) => Self::Aggregate(Self::map_all(members, replace)),
            Self::Prelude(_) | Self::Nothing => self,
        }
    }

    fn map_all(values: Vec<PartialValue>, replace: &mut impl FnMut(Expr) -> Expr) -> Vec<PartialValue> {
        values.into_iter().map(|value| value.map_dynamic_parts(replace)).collect()
    }

    /// The dynamic expressions in the value, in the order of [`PartialValue::map_dynamic_parts`].
    pub fn dynamic_parts(&self) -> Vec<Expr> {
        let mut parts = Vec::new();
        self.clone().map_dynamic_parts(&mut |part| {
            parts.push(part.clone());
            part
        });
        parts
    }

    /// As [`PartialValue::map_dynamic_parts`], but leaves closures as they are.
    pub fn map_data_parts(self, replace: &mut impl FnMut(Expr) -> Expr) -> PartialValue {
        let mut map_each =
            |values: Vec<PartialValue>| values.into_iter().map(|value| value.map_data_parts(replace)).collect();
        match self {
            Self::Choice(selector, alternatives) => Self::Choice(selector, map_each(alternatives)),
            Self::Aggregate(members) => Self::Aggregate(map_each(members)),
            Self::Kernel(_) => self.map_dynamic_parts(replace),
            Self::Closure(..) | Self::Prelude(_) | Self::Nothing => self,
        }
    }

    /// The number of partial values in this one, itself included. Copying it takes that much work.
    pub fn size(&self) -> usize {
        match self {
            Self::Closure(_, parts) | Self::Aggregate(parts) | Self::Choice(_, parts) => {
                1 + parts.iter().map(Self::size).sum::<usize>()
            }
            Self::Kernel(_) | Self::Prelude(_) | Self::Nothing => 1,
        }
    }

    pub fn is_uniform(&self) -> bool {
        matches!(self, Self::Prelude(_))
    }

    /// The slots of the value, if it is a constant.
    pub fn as_constant(&self) -> Option<&[f64]> {
        if let Self::Kernel(expr) = self { expr.as_constant() } else { None }
    }

    /// An expression of the prelude for the value, if it is uniform or a constant. `ty` is its type in the script.
    pub fn prelude_expr(&self, ty: &Type) -> Option<Expr> {
        match self {
            Self::Prelude(expr) => Some(expr.clone()),
            // A constant struct has its fields side by side in the kernel, but would be a reference in the prelude.
            Self::Kernel(_) if ty.holds_references() => None,
            Self::Kernel(expr) => expr.as_constant().map(|slots| Expr::constant(slots, ty.clone(), expr.span)),
            Self::Closure(..) | Self::Aggregate(_) | Self::Choice(..) | Self::Nothing => None,
        }
    }
}

impl Stager<'_> {
    /// A constant of one of the script's types.
    pub(super) fn constant(&mut self, constant: &Expr) -> PartialValue {
        match self.types.plain(&constant.ty) {
            Some(ty) if let (Type::Enum(..), Some(&[variant, _])) = (&constant.ty, constant.as_constant()) => {
                PartialValue::Kernel(variant_record(ty, variant, None, constant.span))
            }
            // A constant refers to nothing on the heap, so this is a `none` or a stand-in. The kernel's layout differs.
            Some(ty) if constant.ty.holds_references() => PartialValue::Kernel(Expr::zero(ty, constant.span)),
            Some(ty) => PartialValue::Kernel(Expr { ty, ..constant.clone() }),
            None => PartialValue::Nothing,
        }
    }

    /// What GPU code reads where the script would fail, such as from an empty list.
    pub(super) fn zero(&mut self, ty: &Type, span: Span) -> PartialValue {
        self.constant(&Expr::zero(ty.clone(), span))
    }

    /// Let-insertion: evaluates a value here, so that it can be used later and more than once without repeating its
    /// work or seeing a later assignment. `name` is a hint for the locals that hold it.
    pub(super) fn let_bind(&mut self, name: &str, value: PartialValue) -> PartialValue {
        if let PartialValue::Prelude(expr) = value {
            return PartialValue::Prelude(self.prelude.let_bind(name, expr));
        }
        value.map_dynamic_parts(&mut |part| self.let_bind_in_kernel(name, part))
    }

    /// As [`Stager::let_bind`], for an expression of the kernel.
    pub(super) fn let_bind_in_kernel(&mut self, name: &str, expr: Expr) -> Expr {
        if self.is_duplicable(&expr) {
            return expr;
        }
        let current = self.current();
        current.function.let_temporary(name, expr, &mut current.block)
    }

    /// Whether a kernel expression costs nothing to repeat, and has the same value wherever it is in scope.
    fn is_duplicable(&mut self, expr: &Expr) -> bool {
        let root = expr.root();
        if let ExprKind::Extract(..) = expr.kind
            && self.is_mutable(&root.ty)
        {
            false
        } else if let ExprKind::Local(local) = root.kind {
            !self.current().function.local(local).assigned
        } else if let ExprKind::Global(global) = root.kind {
            !self.globals[global.index()].variable.assigned
        } else {
            // An `inout` argument names its variable, and reads nothing until the call is made.
            root.as_constant().is_some() || matches!(root.kind, ExprKind::InOut(_))
        }
    }
}
