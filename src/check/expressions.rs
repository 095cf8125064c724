//! Literals, names and chains of suffixes.

use super::coerce::widened;
use super::scope::{Meaning, Symbol, builtin_meaning};
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Suffix, SuffixKind};
use crate::types::Type;

/// The value so far of a flat chain. Every few links it is stored, so that the tree stays shallow.
pub struct Chain {
    stmts: Block,
    links: usize,
    /// The last temporary, which is used again while the type stays the same.
    store: Option<Expr>,
}

impl Chain {
    pub fn new() -> Self {
        Chain { stmts: Vec::new(), links: 0, store: None }
    }

    pub fn finish(self, value: Expr) -> Expr {
        value.preceded_by(self.stmts)
    }
}

/// A variant that is written out has its enum's type, unless its place wants that very variant.
fn as_variant(value: Expr, wanted: Option<&Type>) -> Expr {
    let Some(wanted @ Type::Enum(_, Some(variant))) = wanted else { return value };
    let first = if let ExprKind::Compose(parts) = &value.kind { &parts[0] } else { &value };
    let is_it = value.ty == widened(wanted) && first.as_constant().is_some_and(|slots| slots[0] == f64::from(*variant));
    if is_it { value.reinterpret(wanted.clone()) } else { value }
}

impl Checker<'_> {
    /// Checks an expression. The type that its place wants, if any, gives `[]` and `none` theirs.
    pub fn expr(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Expr {
        if self.is_flooded() {
            return unknown(expr.span);
        }
        self.depth += 1;
        let value = self.bare_expr(expr, hint);
        self.depth -= 1;
        value.with_span(expr.span)
    }

    fn bare_expr(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Expr {
        let span = expr.span;
        // What a literal is to be, if it is wanted as an optional.
        let wanted = hint.map(|hint| if let Type::Optional(inner) = hint { inner } else { hint });
        match &expr.kind {
            ast::ExprKind::Number(number) => Expr::float(*number, span),
            ast::ExprKind::Bool(value) => Expr::bool(*value, span),
            ast::ExprKind::Color(channels) => {
                Expr::constant(channels.map(|byte| f64::from(byte) / 255.0), Type::Color, span)
            }
            ast::ExprKind::Text(text) => Expr::text(text, span),
            ast::ExprKind::Template(pieces) => {
                let pieces = pieces.iter().map(|piece| self.printed(piece)).collect();
                Expr::builtin(Intrinsic::ToString.builtin(), pieces, Type::String, span)
            }
            ast::ExprKind::None => match hint {
                Some(ty @ (Type::Optional(_) | Type::Unknown)) => Expr::zero(ty.clone(), span),
                Some(ty) => self.fail(
                    Problem::new(Code::TypeMismatch, span, format!("expected `{ty}`, found `none`"))
                        .help(format!("only an optional, `{ty}?`, can be `none`")),
                ),
                None => self.cannot_infer("`none`", "let x: float? = none", span),
            },
            ast::ExprKind::Name(name) => self.name(name, hint, span),
            ast::ExprKind::List(elements) => self.list(elements, wanted, span),
            ast::ExprKind::Tuple(parts) => self.pair(parts, wanted, span),
            ast::ExprKind::Bracketed(inner) => self.expr(inner, hint),
            ast::ExprKind::Lambda(lambda) => self.lambda(lambda, None, span),
            ast::ExprKind::Struct(literal) => as_variant(self.struct_literal(literal, span), wanted),
            ast::ExprKind::Prefix(operator, operand) => self.prefix(*operator, operand, wanted, span),
            ast::ExprKind::Chain(first, links) => self.chain(first, links, hint),
            ast::ExprKind::Is(subject, ty) => self.type_test(subject, ty, span),
            ast::ExprKind::Choose(arms, otherwise) => self.choice(arms, otherwise, hint, span),
            ast::ExprKind::Postfix(base, suffixes) => as_variant(self.postfix(base, suffixes, wanted), wanted),
            ast::ExprKind::Broken => unknown(span),
        }
    }

    pub fn cannot_infer(&mut self, what: &str, example: &str, span: Span) -> Expr {
        let problem = Problem::new(Code::CannotInferType, span, format!("the type of {what} cannot be inferred here"));
        self.fail(problem.help(format!("write the type out, as in `{example}`")))
    }

    fn name(&mut self, name: &str, hint: Option<&Type>, span: Span) -> Expr {
        let Some(symbol) = self.lookup(name, span) else { return self.undefined(name, span) };
        // In `origin: center`, a variable that happens to be called `center` is not what is meant.
        if self.in_style
            && let Some(Meaning::Constant(style)) =
                ["coords", "render"].into_iter().find_map(|namespace| builtin_meaning(name, Some(namespace)))
            && hint == Some(&style.ty)
            && self.symbol_type(&symbol).is_none_or(|own| own != style.ty)
        {
            return style;
        }
        self.symbol_value(symbol, name, hint, span)
    }

    pub fn symbol_type(&mut self, symbol: &Symbol) -> Option<Type> {
        match &symbol.meaning {
            Meaning::Local(local) => Some(self.function().local(*local).ty.clone()),
            Meaning::Global(global) => Some(self.program.globals[global.index()].ty.clone()),
            Meaning::Constant(value) => Some(value.ty.clone()),
            Meaning::Function(id) => Some(self.signatures[id.index()].clone()),
            _ => None,
        }
    }

    pub fn symbol_value(&mut self, symbol: Symbol, name: &str, hint: Option<&Type>, span: Span) -> Expr {
        match symbol.meaning {
            Meaning::Local(local) => {
                let value = self.function().read(local, span);
                self.narrow(value)
            }
            Meaning::Global(global) => self.narrow(self.read_global(global, span)),
            Meaning::Constant(value) => value.with_span(span),
            Meaning::Function(id) => {
                self.used_functions.insert(id);
                Expr::new(ExprKind::Closure(id, Vec::new()), self.signatures[id.index()].clone(), span)
            }
            Meaning::Itself(ty) => Expr::new(ExprKind::CurrentFunction, ty, span),
            Meaning::Builtin(builtin) => self.builtin_as_value(builtin, hint, span),
            Meaning::Namespace(_) | Meaning::Module(_) => self.fail(
                Problem::new(Code::TypeMismatch, span, format!("`{name}` is a namespace, not a value"))
                    .help(format!("name something in it, as in `{name}.name`")),
            ),
            Meaning::Unknown => unknown(span),
        }
    }

    fn list(&mut self, elements: &[ast::Expr], wanted: Option<&Type>, span: Span) -> Expr {
        let hint = wanted.and_then(|wanted| wanted.element().or((*wanted == Type::Unknown).then_some(wanted)));
        if elements.is_empty() && hint.is_none() {
            return match wanted {
                Some(ty) => self.fail(Problem::new(Code::TypeMismatch, span, format!("expected `{ty}`, found a list"))),
                None => self.cannot_infer("an empty list", "let xs: list[float] = []", span),
            };
        }
        let (values, element) = self.unify(&elements.iter().collect::<Vec<_>>(), hint, |checker, at, hint| {
            checker.operand(&elements[at], hint)
        });
        let ty = self.bounded(Type::list(element), span);
        let length = values.len();
        let list = Expr::new(ExprKind::New(values), ty, span);
        match wanted {
            Some(array @ Type::Array(element, wanted)) if list.ty.element() == Some(element) => {
                match *wanted as usize == length {
                    true => Expr::builtin(Intrinsic::FixLength.builtin(), vec![list], array.clone(), span),
                    false => self.fail(Problem::new(
                        Code::TypeMismatch,
                        span,
                        format!("expected `{array}`, found {}", super::counted(length, "element")),
                    )),
                }
            }
            _ => list,
        }
    }

    fn pair(&mut self, parts: &[ast::Expr], wanted: Option<&Type>, span: Span) -> Expr {
        if parts.len() != 2 {
            return self.fail(crate::syntax::not_a_pair(span));
        }
        let mut part = |index: usize| match wanted {
            Some(Type::Record(record)) if record.name.is_none() => self.expect(&parts[index], &record.members[index].1),
            _ => self.value_of(&parts[index], wanted.filter(|ty| ty.is_unknown())),
        };
        let (first, rest) = (part(0), part(1));
        match self.bounded(Type::pair(first.ty.clone(), rest.ty.clone()), span) {
            ty if ty.is_unknown() => unknown(span),
            ty => Expr::compose(vec![first, rest], ty, span),
        }
    }

    /// Counts one more link of a chain, and stores the value so far when the tree has grown deep enough.
    pub fn link(&mut self, chain: &mut Chain, value: Expr) -> Expr {
        chain.links += 1;
        let interval = if self.depth > 16 { 3 } else { 24 };
        if !chain.links.is_multiple_of(interval) || value.is_atom() || value.ty.slots() == 0 {
            return value;
        }
        match chain.store.clone().filter(|store| store.ty == value.ty && chain.stmts.len() > 64) {
            Some(store) => {
                chain.stmts.push(self.function().assign(store.clone(), value));
                store
            }
            None => chain.store.insert(self.function().let_temporary("partial", value, &mut chain.stmts)).clone(),
        }
    }

    fn postfix(&mut self, base: &ast::Expr, suffixes: &[Suffix], hint: Option<&Type>) -> Expr {
        let (value, rest) = self.chain_start(base, suffixes, hint);
        self.suffixes(value, rest)
    }

    /// The start of a chain may be something that is no value: a namespace, an enum, or a function being called.
    fn chain_start<'s>(
        &mut self,
        base: &ast::Expr,
        mut suffixes: &'s [Suffix],
        hint: Option<&Type>,
    ) -> (Expr, &'s [Suffix]) {
        let ast::ExprKind::Name(name) = &base.kind else { return (self.operand(base, None), suffixes) };
        let mut name = Ident { name: name.clone(), span: base.span };
        let mut symbol = self.lookup(&name.name, name.span);
        if let [Suffix { kind: SuffixKind::Field(member), .. }, rest @ ..] = suffixes {
            match symbol.as_ref().map(|symbol| symbol.meaning.clone()) {
                Some(origin @ (Meaning::Namespace(_) | Meaning::Module(_))) => {
                    symbol = Some(self.member_of(&origin, member));
                    (name, suffixes) = (Ident { name: member.name.clone(), span: name.span.to(member.span) }, rest);
                }
                None | Some(Meaning::Builtin(_)) => match self.find_type(&name) {
                    Some(Type::Enum(nominal, _)) => {
                        let span = name.span.to(member.span);
                        let literal = ast::StructLiteral { name, variant: None, fields: Vec::new(), rest: None };
                        let variant = self.variant(&nominal, member);
                        return (
                            variant.map_or(unknown(span), |variant| self.new_variant(nominal, variant, &literal, span)),
                            rest,
                        );
                    }
                    Some(Type::Unknown) => return (unknown(name.span), suffixes),
                    _ => {}
                },
                _ => {}
            }
        }
        let Some(symbol) = symbol else { return (self.undefined_start(&name, suffixes), suffixes) };
        match (suffixes, &symbol.meaning) {
            ([Suffix { kind: SuffixKind::Call(args), span }, rest @ ..], Meaning::Builtin(builtin)) => {
                (self.builtin_function(builtin, args, hint.filter(|_| rest.is_empty()), name.span.to(*span)), rest)
            }
            _ => (self.symbol_value(symbol, &name.name, None, name.span), suffixes),
        }
    }

    fn undefined_start(&mut self, name: &Ident, suffixes: &[Suffix]) -> Expr {
        let is_called = matches!(suffixes, [Suffix { kind: SuffixKind::Call(_), .. }, ..]);
        match self.find_type(name) {
            Some(ty @ Type::Struct(_)) => {
                let problem =
                    Problem::new(Code::NotCallable, name.span, format!("`{ty}` is a type, not a function or a value"));
                self.fail(problem.help(format!("a struct is made with braces: `{ty} {{ field: value }}`")))
            }
            // The `fill` that an import would bring is no function.
            _ if is_called && &*name.name == "fill" => self.fail(
                Problem::new(Code::UndefinedName, name.span, "there is no function `fill`")
                    .help(super::habits::STYLE_ADVICE),
            ),
            _ => self.undefined(&name.name, name.span),
        }
    }

    fn suffixes(&mut self, mut value: Expr, mut suffixes: &[Suffix]) -> Expr {
        let mut chain = Chain::new();
        while let Some(first) = suffixes.first() {
            let start = value.span;
            value = self.link(&mut chain, value);
            let used = match &first.kind {
                SuffixKind::OptionalField(_) => {
                    let goes_on = |suffix: &&Suffix| {
                        matches!(suffix.kind, SuffixKind::Field(_) | SuffixKind::Call(_) | SuffixKind::Index(_))
                    };
                    let used = 1 + suffixes[1..].iter().take_while(goes_on).count();
                    value = self.optional_chain(value, &suffixes[..used]);
                    used
                }
                _ => {
                    let (next, used) = self.suffix(value, suffixes);
                    value = next;
                    used
                }
            };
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
            (SuffixKind::At(operand), _) => self.place(value, operand, span),
            (SuffixKind::As(ty), _) => self.cast(value, ty, span),
            (SuffixKind::Step(operator), _) => self.step(value, *operator, false),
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
        let kept = self.function().let_temporary("optional", value, &mut block);
        let present = kept.clone().extract(0, Type::Bool);
        let (found, used) = self.suffix(kept.extract(1, (*inner).clone()), suffixes);
        let found = self.suffixes(found, &suffixes[used..]);
        let span = found.span;
        let found = match &found.ty {
            Type::Unknown => return found,
            Type::Void => {
                block.push(Stmt::If(vec![(present, vec![Stmt::Eval(found)])], Vec::new()));
                return Expr::zero(Type::Void, span).preceded_by(block);
            }
            Type::Optional(_) => found,
            ty => {
                let ty = widened(ty);
                found.reinterpret(ty).some()
            }
        };
        let absent = Expr::zero(found.ty.clone(), span);
        present.conditional(found, absent).preceded_by(block)
    }
}
