//! Chains of suffixes, such as `a.b(c)[d]@e`. This walks the chain, and other files check each kind of suffix.

use super::assign::Fixity;
use super::chain::ChainSpills;
use super::coerce::widened;
use super::foreign::names::{self, GLOBAL_OBJECTS, VECTOR_CLASSES};
use super::scope::{Resolution, Symbol};
use super::{Checker, unknown};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, Stmt};
use crate::syntax::ast::{self, Ident, Suffix, SuffixKind};
use crate::types::Type;

impl Checker<'_> {
    pub fn postfix(&mut self, base: &ast::Expr, suffixes: &[Suffix], hint: Option<&Type>) -> Expr {
        let (value, rest) = self.postfix_base(base, suffixes, hint);
        self.suffixes(value, rest)
    }

    /// Checks the start of a chain, and gives the suffixes that are left. It takes the first ones if the base is not
    /// a value by itself: a namespace, an enum, or a built-in that is being called.
    fn postfix_base<'s>(
        &mut self,
        base: &ast::Expr,
        mut suffixes: &'s [Suffix],
        hint: Option<&Type>,
    ) -> (Expr, &'s [Suffix]) {
        let ast::ExprKind::Name(name) = &base.kind else { return (self.operand(base, None), suffixes) };
        let mut name = Ident { name: name.clone(), span: base.span };
        let mut symbol = self.lookup(&name.name, name.span);
        if let [Suffix { kind: SuffixKind::Field(member), .. }, rest @ ..] = suffixes {
            let span = name.span.to(member.span);
            let resolution = symbol.as_ref().map(|symbol| &symbol.resolution);
            if let Some(&Resolution::Namespace(source)) = resolution {
                symbol = Some(self.member_of(source, member));
                name = Ident { name: member.name.clone(), span };
                suffixes = rest;
            } else if matches!(resolution, None | Some(Resolution::Builtin(_))) {
                let ty = self.find_type(&name);
                if let Some(Type::Enum(nominal, _)) = ty {
                    let Some(variant) = self.variant(&nominal, member) else { return (unknown(span), rest) };
                    let literal = ast::StructLiteral { name, variant: None, fields: Vec::new(), rest: None };
                    return (self.new_variant(nominal, variant, &literal, span), rest);
                }
                if ty == Some(Type::Unknown) {
                    return (unknown(name.span), suffixes);
                }
                if VECTOR_CLASSES.contains(&&*name.name) && !matches!(ty, Some(Type::Struct(_))) {
                    return self
                        .undefined_base(Ident { name: format!("{}.{}", name.name, member.name).into(), span }, rest);
                }
            }
        }
        // p5.js has functions called `fill` and `red`, which are constants here.
        let is_foreign_call = |symbol: &Symbol| {
            matches!((&symbol.resolution, symbol.span), (Resolution::Constant(_), None))
                && matches!(suffixes, [Suffix { kind: SuffixKind::Call(_), .. }, ..])
                && names::for_name(&name.name).is_some()
        };
        let Some(symbol) = symbol.filter(|symbol| !is_foreign_call(symbol)) else {
            return self.undefined_base(name, suffixes);
        };
        if let Resolution::Builtin(builtin) = symbol.resolution
            && let [Suffix { kind: SuffixKind::Call(args), span }, rest @ ..] = suffixes
        {
            // The hint is for the whole chain, so it applies to the call only if nothing follows.
            let hint = hint.filter(|_| rest.is_empty());
            return (self.builtin_function(builtin, args, hint, name.span.to(*span)), rest);
        }
        if let Resolution::Overloads(overloads) = &symbol.resolution
            && let [Suffix { kind: SuffixKind::Call(args), span }, rest @ ..] = suffixes
        {
            return (self.overloaded_call(overloads, args, name.span.to(*span)), rest);
        }
        (self.symbol_value(symbol, &name.name, None, name.span), suffixes)
    }

    fn undefined_base<'s>(&mut self, mut name: Ident, mut suffixes: &'s [Suffix]) -> (Expr, &'s [Suffix]) {
        if let Some(ty @ Type::Struct(_)) = self.find_type(&name) {
            let problem =
                Problem::new(Code::NotCallable, name.span, format!("`{ty}` is a type, not a function or a value"));
            let help = format!("a struct is made with braces: `{ty} {{ field: value }}`");
            return (self.fail(problem.help(help)), suffixes);
        }
        while GLOBAL_OBJECTS.contains(&&*name.name)
            && let [Suffix { kind: SuffixKind::Field(member), .. }, rest @ ..] = suffixes
        {
            name = Ident { name: format!("{}.{}", name.name, member.name).into(), span: name.span.to(member.span) };
            suffixes = rest;
        }
        if let [Suffix { kind: SuffixKind::Call(args), span }, rest @ ..] = suffixes {
            return (self.undefined_function(&name, args, name.span.to(*span)), rest);
        }
        (self.undefined_name(&name.name, name.span), suffixes)
    }

    fn suffixes(&mut self, mut value: Expr, mut suffixes: &[Suffix]) -> Expr {
        let mut chain = ChainSpills::default();
        while let Some(first) = suffixes.first() {
            let start = value.span;
            value = self.spill_if_deep(&mut chain, value);
            let (applied, used) = if matches!(first.kind, SuffixKind::OptionalField(_)) {
                // For `none`, the fields, calls and indexes that follow are skipped too.
                let is_access = |suffix: &&Suffix| {
                    matches!(suffix.kind, SuffixKind::Field(_) | SuffixKind::Call(_) | SuffixKind::Index(_))
                };
                let used = 1 + suffixes[1..].iter().take_while(is_access).count();
                (self.optional_chain(value, &suffixes[..used]), used)
            } else {
                self.suffix(value, suffixes)
            };
            value = applied;
            value.span = start.to(suffixes[used - 1].span);
            suffixes = &suffixes[used..];
        }
        chain.finish(value)
    }

    /// Applies the first suffix, or the first two for a method call. Gives how many it used.
    fn suffix(&mut self, value: Expr, suffixes: &[Suffix]) -> (Expr, usize) {
        let span = value.span.to(suffixes[0].span);
        let applied = match (&suffixes[0].kind, suffixes.get(1)) {
            (
                SuffixKind::Field(name) | SuffixKind::OptionalField(name),
                Some(Suffix { kind: SuffixKind::Call(args), span: end }),
            ) => {
                return (self.method_call(value, name, args, span.to(*end)), 2);
            }
            (SuffixKind::Field(name) | SuffixKind::OptionalField(name), _) => self.field(value, name),
            (SuffixKind::Call(args), _) => self.call(value, args, span),
            (SuffixKind::Index(index), _) => self.index(value, index, span),
            (SuffixKind::Transform(operand), _) => self.transform_shape(value, operand, span),
            (SuffixKind::Cast(ty), _) => self.cast(value, ty, span),
            (SuffixKind::Update(operator), _) => self.update(value, *operator, Fixity::Postfix),
        };
        (applied, 1)
    }

    /// `value?.name...`
    fn optional_chain(&mut self, value: Expr, suffixes: &[Suffix]) -> Expr {
        let value = self.as_declared(value);
        let Type::Optional(inner) = value.ty.clone() else {
            let (value, used) = self.suffix(value, suffixes);
            return self.suffixes(value, &suffixes[used..]);
        };
        let mut block = Vec::new();
        let optional = self.function().let_temporary("optional", value, &mut block);
        let present = optional.clone().extract(0, Type::Bool);
        let (found, used) = self.suffix(optional.extract(1, (*inner).clone()), suffixes);
        let found = self.suffixes(found, &suffixes[used..]);
        let span = found.span;
        if found.ty == Type::Unknown {
            return found;
        }
        if found.ty == Type::Void {
            block.push(Stmt::If(vec![(present, vec![Stmt::Eval(found)])], Vec::new()));
            return Expr::zero(Type::Void, span).preceded_by(block);
        }
        let found = if matches!(found.ty, Type::Optional(_)) {
            found
        } else {
            let ty = widened(&found.ty);
            found.reinterpret(ty).some()
        };
        let absent = Expr::zero(found.ty.clone(), span);
        present.conditional(found, absent).preceded_by(block)
    }
}
