//! The entry point for checking an expression, and its leaves: literals, names, lists and pairs.

use super::coerce::widened;
use super::scope::{Resolution, Symbol, style_of_type};
use super::{Checker, count_of, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::source::Span;
use crate::syntax::{ast, not_a_pair};
use crate::types::Type;

/// A variant that is written out has its enum's type, unless its context wants that very variant.
fn as_variant(value: Expr, wanted: Option<&Type>) -> Expr {
    let Some(wanted @ Type::Enum(_, Some(variant))) = wanted else { return value };
    let first = if let ExprKind::Compose(parts) = &value.kind { &parts[0] } else { &value };
    let is_that_variant =
        value.ty == widened(wanted) && first.as_constant().is_some_and(|slots| slots[0] == f64::from(*variant));
    if is_that_variant { value.reinterpret(wanted.clone()) } else { value }
}

impl Checker<'_> {
    /// Checks an expression. The hint is the type that its context wants, if any, which `[]` and `none` take as theirs.
    /// The result need not have that type.
    pub fn expr(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Expr {
        if self.too_many_errors() {
            return unknown(expr.span);
        }
        self.depth += 1;
        let value = self.expr_by_kind(expr, hint);
        self.depth -= 1;
        value.with_span(expr.span)
    }

    fn expr_by_kind(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Expr {
        let span = expr.span;
        // Where a `T?` is wanted, a literal is checked as a `T`.
        let wanted = hint.map(|hint| if let Type::Optional(inner) = hint { inner } else { hint });
        match &expr.kind {
            ast::ExprKind::Number(number, form) => self.number(*number, *form, wanted, span),
            ast::ExprKind::Bool(value) => Expr::bool(*value, span),
            ast::ExprKind::Color(channels) => {
                Expr::constant(channels.map(|byte| f64::from(byte) / 255.0), Type::Color, span)
            }
            ast::ExprKind::Text(text) => Expr::text(text, span),
            ast::ExprKind::Template(pieces) => {
                let pieces = pieces.iter().map(|piece| self.printed_value(piece)).collect();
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
            ast::ExprKind::Repeat(operands) => self.repeated_list(operands, wanted, span),
            ast::ExprKind::Dict(entries) => self.dict_literal(entries, wanted, span),
            ast::ExprKind::Tuple(parts) => self.pair(parts, wanted, span),
            ast::ExprKind::Parenthesized(inner) => self.expr(inner, hint),
            ast::ExprKind::Lambda(lambda) => self.lambda(lambda, None, wanted, span),
            ast::ExprKind::Struct(literal) => as_variant(self.struct_literal(literal, span), wanted),
            ast::ExprKind::Prefix(operator, operand) => self.prefix(*operator, operand, wanted, span),
            ast::ExprKind::Chain(first, terms) => self.operator_chain(first, terms, hint),
            ast::ExprKind::Is(subject, ty) => self.type_test(subject, ty, span),
            ast::ExprKind::Conditional(arms, otherwise) => self.conditional(arms, otherwise, hint, span),
            ast::ExprKind::Postfix(base, suffixes) => as_variant(self.postfix(base, suffixes, wanted), wanted),
            ast::ExprKind::Broken => unknown(span),
        }
    }

    pub fn cannot_infer(&mut self, what: &str, example: &str, span: Span) -> Expr {
        let problem = Problem::new(Code::CannotInferType, span, format!("the type of {what} cannot be inferred here"));
        self.fail(problem.help(format!("write the type out, as in `{example}`")))
    }

    fn name(&mut self, name: &str, hint: Option<&Type>, span: Span) -> Expr {
        let symbol = self.lookup(name, span);
        // In `origin: center`, a variable that happens to be called `center` is not what is meant. Nor is the function
        // `round` wherever a cap or a join is wanted.
        if let Some(wanted) = hint
            && (self.in_style_argument || matches!(wanted, Type::LineCap | Type::LineJoin))
            && let Some(style) = style_of_type(name, wanted)
            && symbol.as_ref().and_then(|symbol| self.symbol_type(symbol)).is_none_or(|own| own != *wanted)
        {
            return style.with_span(span);
        }
        let Some(symbol) = symbol else { return self.undefined_name(name, span) };
        self.symbol_value(symbol, name, hint, span)
    }

    /// The declared type of a variable, a constant or a top-level function.
    pub fn symbol_type(&mut self, symbol: &Symbol) -> Option<Type> {
        match &symbol.resolution {
            Resolution::Local(local) => Some(self.function().local(*local).ty.clone()),
            Resolution::Global(global) => Some(self.program.globals[global.index()].ty.clone()),
            Resolution::Constant(value) => Some(value.ty.clone()),
            Resolution::Function(id) => Some(self.signatures[id.index()].clone()),
            Resolution::Overloads(_)
            | Resolution::CurrentFunction(_)
            | Resolution::Builtin(_)
            | Resolution::Namespace(_)
            | Resolution::Unknown => None,
        }
    }

    /// The expression that reads a symbol.
    pub fn symbol_value(&mut self, symbol: Symbol, name: &str, hint: Option<&Type>, span: Span) -> Expr {
        match symbol.resolution {
            Resolution::Local(local) => {
                let value = self.function().read(local, span);
                self.narrow(value)
            }
            Resolution::Global(global) => self.narrow(self.read_global(global, span)),
            Resolution::Constant(value) => value.with_span(span),
            Resolution::Function(id) => {
                self.used_functions.insert(id);
                Expr::new(ExprKind::Closure(id, Vec::new()), self.signatures[id.index()].clone(), span)
            }
            Resolution::Overloads(overloads) => match self.overload_as_value(&overloads, hint, span) {
                Some(id) => self.symbol_value(Symbol::implicit(Resolution::Function(id)), name, hint, span),
                None => unknown(span),
            },
            Resolution::CurrentFunction(ty) => Expr::new(ExprKind::CurrentFunction, ty, span),
            Resolution::Builtin(builtin) => self.builtin_as_value(builtin, hint, span),
            Resolution::Namespace(_) => self.fail(
                Problem::new(Code::TypeMismatch, span, format!("`{name}` is a namespace, not a value"))
                    .help(format!("name something in it, as in `{name}.name`")),
            ),
            Resolution::Unknown => unknown(span),
        }
    }

    fn list(&mut self, elements: &[ast::Expr], wanted: Option<&Type>, span: Span) -> Expr {
        let hint = wanted.and_then(|wanted| wanted.element().or((*wanted == Type::Unknown).then_some(wanted)));
        if elements.is_empty() && hint.is_none() {
            return match wanted {
                Some(ty) => {
                    let problem = Problem::new(Code::TypeMismatch, span, format!("expected `{ty}`, found a list"));
                    let is_dict = matches!(ty, Type::Dict(_));
                    self.fail(if is_dict {
                        problem.fix("an empty dictionary has a colon", span, "[:]")
                    } else {
                        problem
                    })
                }
                None => {
                    let value = self.cannot_infer("an empty list", "let xs: list[float] = []", span);
                    self.coerce(value, &Type::list(Type::Unknown))
                }
            };
        }
        let (values, element) = self.unify(&elements.iter().collect::<Vec<_>>(), hint, |checker, index, hint| {
            checker.operand(&elements[index], hint)
        });
        let ty = self.limit_type_size(Type::list(element), span);
        let length = values.len();
        self.as_array(Expr::new(ExprKind::New(values), ty, span), length, wanted)
    }

    /// `[value; count]`
    fn repeated_list(&mut self, [value, count]: &[ast::Expr; 2], wanted: Option<&Type>, span: Span) -> Expr {
        let element = wanted.and_then(|wanted| wanted.element().or((*wanted == Type::Unknown).then_some(wanted)));
        let operands = vec![self.value_of(value, element), self.position(count)];
        let ty = self.limit_type_size(Type::list(operands[0].ty.clone()), span);
        if ty.is_unknown() {
            return unknown(span);
        }
        let length = operands[1].as_constant().map(|slots| slots[0] as usize);
        let list = Expr::builtin(Intrinsic::Repeat.builtin(), operands, ty, span);
        match length {
            Some(length) => self.as_array(list, length, wanted),
            None => list,
        }
    }

    /// Makes a new list of a known length an array, if one is wanted.
    fn as_array(&mut self, list: Expr, length: usize, wanted: Option<&Type>) -> Expr {
        let span = list.span;
        let Some(array @ Type::Array(element, array_length)) = wanted else { return list };
        if list.ty.element() != Some(element) {
            return list;
        }
        if *array_length as usize != length {
            let message = format!("expected `{array}`, found {}", count_of(length, "element"));
            return self.fail(Problem::new(Code::TypeMismatch, span, message));
        }
        Expr::builtin(Intrinsic::FixLength.builtin(), vec![list], array.clone(), span)
    }

    fn pair(&mut self, parts: &[ast::Expr], wanted: Option<&Type>, span: Span) -> Expr {
        if parts.len() != 2 {
            return self.fail(not_a_pair(span));
        }
        let mut part = |index: usize| {
            if let Some(Type::Record(record)) = wanted
                && record.name.is_none()
            {
                self.expect(&parts[index], &record.members[index].1)
            } else {
                self.value_of(&parts[index], wanted.filter(|ty| ty.is_unknown()))
            }
        };
        let first = part(0);
        let rest = part(1);
        let ty = self.limit_type_size(Type::pair(first.ty.clone(), rest.ty.clone()), span);
        if ty.is_unknown() { unknown(span) } else { Expr::compose(vec![first, rest], ty, span) }
    }
}
