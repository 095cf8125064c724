//! Dictionaries: their types, their literals, and `dict[key]` as a value and as a place.

use super::{Checker, unknown};
use crate::builtins::{DictOp, Intrinsic};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::syntax::ast;
use crate::types::Type;

/// The same members of another value. The place is a chain of `Extract`s.
fn with_root(place: Expr, root: Expr) -> Expr {
    let ExprKind::Extract(base, index) = place.kind else { return root };
    with_root(*base, root).extract(index, place.ty)
}

impl Checker<'_> {
    /// The type of a dictionary, unless the type of the keys, which is at `key_span`, cannot be that.
    pub fn dict_type(&mut self, key: Type, value: Type, key_span: Span) -> Type {
        if key.is_key() {
            return Type::dict(key, value);
        }
        if !key.is_unknown() {
            let message = format!("a dictionary's keys are numbers or strings, not `{key}`");
            let help = if key.components().is_some() {
                "make one number of a cell, as in `y * columns + x`"
            } else {
                "`value as string` makes a key of any value"
            };
            self.report(Problem::new(Code::TypeMismatch, key_span, message).help(help));
        }
        Type::Unknown
    }

    /// `[key: value, ..]` or `[:]`
    pub fn dict_literal(&mut self, entries: &[[ast::Expr; 2]], wanted: Option<&Type>, span: Span) -> Expr {
        let hints = match wanted {
            Some(Type::Dict(types)) => types.each_ref().map(Some),
            Some(Type::Unknown) => [wanted; 2],
            Some(ty) if entries.is_empty() => {
                let message = format!("expected `{ty}`, found a dictionary");
                return self.fail(Problem::new(Code::TypeMismatch, span, message));
            }
            None if entries.is_empty() => {
                return self.cannot_infer("an empty dictionary", "let d: dict[string, float] = [:]", span);
            }
            _ => [None; 2],
        };
        let [(keys, key_type), (values, value_type)] = [0, 1].map(|part| {
            let written: Vec<&ast::Expr> = entries.iter().map(|entry| &entry[part]).collect();
            self.unify(&written, hints[part], |checker, index, hint| checker.operand(written[index], hint))
        });
        let pair = Type::pair(key_type.clone(), value_type.clone());
        let ty = self.dict_type(key_type, value_type, keys.first().map_or(span, |key| key.span));
        let ty = self.limit_type_size(ty, span);
        if ty.is_unknown() {
            return unknown(span);
        }
        let pairs =
            keys.into_iter().zip(values).map(|(key, value)| Expr::compose(vec![key, value], pair.clone(), span));
        let list = Expr::new(ExprKind::New(pairs.collect()), Type::list(pair), span);
        Expr::builtin(Intrinsic::NewDict.builtin(), vec![list], ty, span)
    }

    /// `dict[key]`, given the types of the keys and of the values.
    pub fn dict_entry(&mut self, dict: Expr, [key_type, value_type]: &[Type; 2], key: &ast::Expr, span: Span) -> Expr {
        let args = vec![dict, self.expect(key, key_type)];
        Expr::builtin(Intrinsic::Dict(DictOp::Index).builtin(), args, value_type.clone(), span)
    }

    /// Stores to a pinned `dict[key]`, or to a member of it. For a member, the value is read, changed and put back.
    pub fn store_in_dict(&mut self, place: Expr, mut value: Expr, out: &mut Block) {
        let entry = place.root().clone();
        if !place.is_dict_entry() {
            let member = self.function().let_temporary("member", value, out);
            value = self.function().let_temporary("entry", entry.clone(), out);
            self.store(with_root(place, value.clone()), member, out);
        }
        let ExprKind::Builtin(_, mut args) = entry.kind else { unreachable!("an entry is read by a built-in") };
        args.push(value);
        out.push(Stmt::Eval(Expr::builtin(Intrinsic::Dict(DictOp::Set).builtin(), args, Type::Void, entry.span)));
    }
}
