//! From types as they are written to types.

use std::sync::Arc;

use super::Checker;
use super::scope::{Meaning, TypeEntry};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Ident, TypeExpr, TypeKind};
use crate::types::{DOT, INPUT, STATE, Signature, Type};

const LANGUAGE_STRUCTS: [(&str, u32); 3] = [("State", STATE), ("Input", INPUT), ("Dot", DOT)];

impl<'a> Checker<'a> {
    pub fn declare_type(&mut self, name: &Ident, entry: TypeEntry<'a>) {
        match self.modules[self.current].types.insert(name.name.clone(), (entry, name.span)) {
            None | Some((TypeEntry::Known(Type::Unknown), _)) => {}
            Some((_, earlier)) => self.declared_twice(name, earlier),
        }
    }

    pub fn resolve(&mut self, written: &TypeExpr) -> Type {
        let ty = match &written.kind {
            TypeKind::Named(name, None) => return self.named_type(name),
            TypeKind::Named(name, Some(member)) => return self.qualified_type(name, member),
            TypeKind::List(element) => Type::list(self.resolve(element)),
            TypeKind::Result(value) => Type::result(self.resolve(value)),
            TypeKind::Optional(inner) => match self.resolve(inner) {
                optional @ Type::Optional(_) => optional,
                inner => Type::optional(inner),
            },
            TypeKind::Pair(parts) => Type::pair(self.resolve(&parts[0]), self.resolve(&parts[1])),
            TypeKind::Array(element, length) => match self.array_length(length, 0) {
                Some(length) if (1.0..=u32::MAX.into()).contains(&length) => {
                    Type::Array(Arc::new(self.resolve(element)), length as u32)
                }
                _ => {
                    self.fail(Problem::new(
                        Code::TypeMismatch,
                        length.span,
                        "an array's length must be a constant, and at least 1",
                    ))
                    .ty
                }
            },
            TypeKind::Function { params, variadic, result } => {
                let params: Vec<Type> = params.iter().map(|param| self.resolve(param)).collect();
                let variadic = *variadic && matches!(params.last(), Some(Type::List(_)));
                Type::Function(Arc::new(Signature { params, result: self.result_type(result.as_deref()), variadic }))
            }
            TypeKind::None => {
                self.fail(
                    Problem::new(Code::TypeMismatch, written.span, "`none` is a value, not a type")
                        .help("an optional type is written `T?`"),
                )
                .ty
            }
        };
        self.bounded(ty, written.span)
    }

    pub fn result_type(&mut self, written: Option<&TypeExpr>) -> Type {
        match written {
            Some(TypeExpr { kind: TypeKind::Named(name, None), .. }) if &*name.name == "void" => Type::Void,
            _ => written.map_or(Type::Void, |written| self.resolve(written)),
        }
    }

    /// Refuses a type that has grown out of all proportion, as pairs of pairs do in a few lines.
    pub fn bounded(&mut self, ty: Type, span: Span) -> Type {
        fn fits(ty: &Type, depth: usize, budget: &mut usize) -> bool {
            *budget = budget.saturating_sub(1);
            *budget > 0 && depth <= limits::NESTING && ty.parts().into_iter().all(|part| fits(part, depth + 1, budget))
        }
        if ty.slots() <= limits::VALUE_SLOTS && fits(&ty, 0, &mut { limits::VALUE_SLOTS }) {
            return ty;
        }
        let message = format!(
            "this type passes the limit of {} parts, or the nesting limit of {}",
            limits::VALUE_SLOTS,
            limits::NESTING
        );
        self.fail(Problem::new(Code::TooComplex, span, message).help("use a struct")).ty
    }

    /// The type with this name, if there is one.
    pub fn find_type(&mut self, name: &Ident) -> Option<Type> {
        if let Some(letters) = self.bodies.last().map(|body| &body.letters).filter(|letters| !letters.is_empty()) {
            return letters.iter().find(|(letter, _)| name.name.starts_with(*letter)).map(|(_, ty)| ty.clone());
        }
        let Some((entry, _)) = self.modules[self.current].types.get_mut(&name.name) else {
            let own = LANGUAGE_STRUCTS.iter().find(|(known, _)| *known == &*name.name);
            return own.map(|(_, index)| self.struct_type(*index)).or_else(|| Type::named(&name.name));
        };
        let ty = match std::mem::replace(entry, TypeEntry::Resolving) {
            TypeEntry::Known(ty) => ty,
            TypeEntry::Alias(written) if self.depth < limits::NESTING => {
                self.depth += 1;
                let ty = self.resolve(written);
                self.depth -= 1;
                ty
            }
            _ => {
                self.fail(
                    Problem::new(
                        Code::CannotInferType,
                        name.span,
                        format!("the type `{}` is defined by itself", name.name),
                    )
                    .help("a struct may refer to itself"),
                )
                .ty
            }
        };
        if let Some((entry, _)) = self.modules[self.current].types.get_mut(&name.name) {
            *entry = TypeEntry::Known(ty.clone());
        }
        Some(ty)
    }

    pub fn named_type(&mut self, name: &Ident) -> Type {
        if let Some(ty) = self.find_type(name).or(self.is_flooded().then_some(Type::Unknown)) {
            return ty;
        }
        let problem = Problem::new(Code::UndefinedName, name.span, format!("there is no type `{}`", name.name));
        let declared = self.modules[self.current].types.keys().map(|name| &**name);
        let known = declared
            .chain(LANGUAGE_STRUCTS.map(|(name, _)| name))
            .chain(Type::all_named().map(|(name, _)| name))
            .collect::<Vec<_>>();
        let problem = match &*name.name {
            "int" | "number" | "f32" | "f64" | "i32" | "u32" | "double" => {
                problem.fix("every number is a `float`", name.span, "float")
            }
            "list" => problem.fix("say what it holds", name.span, "list[float]"),
            "text" => {
                problem.fix("characters are a `string`, and drawn text is a `text_shape`", name.span, "text_shape")
            }
            _ => problem.suggest(name.span, &name.name, known),
        };
        self.fail(problem).ty
    }

    /// `Enum.Variant` or `module.Type`.
    pub fn qualified_type(&mut self, name: &Ident, member: &Ident) -> Type {
        if let Some(Meaning::Module(module)) =
            self.modules[self.current].imported.get(&name.name).map(|symbol| symbol.meaning.clone())
        {
            let here = std::mem::replace(&mut self.current, module);
            let ty = self.named_type(member);
            self.current = here;
            return ty;
        }
        match self.named_type(name) {
            Type::Enum(nominal, _) => {
                self.variant(&nominal, member).map_or(Type::Unknown, |variant| Type::Enum(nominal, Some(variant)))
            }
            Type::Unknown => Type::Unknown,
            other => {
                self.fail(Problem::new(
                    Code::UnknownMember,
                    member.span,
                    format!("`{other}` is not an enum, so it has no variants"),
                ))
                .ty
            }
        }
    }

    /// Signatures are read before the top level, so a length is worked out from the text of the constants.
    fn array_length(&mut self, length: &ast::Expr, depth: usize) -> Option<f64> {
        match &length.kind {
            _ if depth > 8 => None,
            ExprKind::Number(number) => Some(*number),
            ExprKind::Bracketed(inner) => self.array_length(inner, depth + 1),
            ExprKind::Chain(first, links) if links.len() <= 4 => {
                links.iter().try_fold(self.array_length(first, depth + 1)?, |a, (operator, b)| {
                    let b = self.array_length(b, depth + 1)?;
                    [("+", a + b), ("-", a - b), ("*", a * b), ("/", a / b)]
                        .into_iter()
                        .find(|(symbol, _)| *symbol == operator.symbol)
                        .map(|(_, value)| value)
                })
            }
            ExprKind::Name(name) => match self.lookup(name, length.span).map(|symbol| symbol.meaning) {
                Some(Meaning::Constant(value)) if value.ty == Type::Float => value.as_constant().map(|slots| slots[0]),
                _ => {
                    let constant = self.modules[self.current].top_level_let(name).filter(|binding| binding.is_const)?;
                    self.array_length(&constant.value, depth + 1)
                }
            },
            _ => None,
        }
    }
}
