//! Resolves types as they are written, including aliases, to [`Type`]s.

use std::sync::Arc;

use super::imports::ImportSource;
use super::scope::{Resolution, TypeEntry};
use super::{Checker, foreign};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Ident, InfixOperator, Mutability, TypeExpr, TypeKind};
use crate::types::{DOT, INPUT, STATE, Signature, Type};

const LANGUAGE_STRUCTS: [(&str, u32); 3] = [("State", STATE), ("Input", INPUT), ("Dot", DOT)];

// Constants may refer to each other in a cycle, so these bound the work of evaluating the length of an array.
const MAX_LENGTH_DEPTH: usize = 8;
const MAX_LENGTH_OPERATORS: usize = 4;

impl<'a> Checker<'a> {
    pub fn declare_type(&mut self, name: &Ident, entry: TypeEntry<'a>) {
        let earlier = self.module_mut().types.insert(name.name.clone(), (entry, name.span));
        // An unknown type only stands in for a declaration that had an error.
        if let Some((entry, span)) = earlier
            && !matches!(entry, TypeEntry::Known(Type::Unknown))
        {
            self.declared_twice(name, span);
        }
    }

    /// Reports a problem, and gives a stand-in for the type that has it.
    fn fail_type(&mut self, problem: Problem) -> Type {
        self.report(problem);
        Type::Unknown
    }

    pub fn resolve_type(&mut self, written: &TypeExpr) -> Type {
        let ty = match &written.kind {
            TypeKind::Named(name, None) => return self.named_type(name),
            TypeKind::Named(name, Some(member)) => return self.qualified_type(name, member),
            TypeKind::List(element) => Type::list(self.resolve_type(element)),
            TypeKind::Dict(types) => {
                let [key, value] = types.each_ref().map(|ty| self.resolve_type(ty));
                self.dict_type(key, value, types[0].span)
            }
            TypeKind::Result(value) => Type::result(self.resolve_type(value)),
            TypeKind::Optional(inner) => {
                let inner = self.resolve_type(inner);
                if matches!(inner, Type::Optional(_)) { inner } else { Type::optional(inner) }
            }
            TypeKind::Pair(parts) => Type::pair(self.resolve_type(&parts[0]), self.resolve_type(&parts[1])),
            TypeKind::Array(element, length) => match self.array_length(length, 0) {
                Some(length) if (1.0..=u32::MAX.into()).contains(&length) => {
                    Type::Array(Arc::new(self.resolve_type(element)), length as u32)
                }
                _ => self.fail_type(Problem::new(
                    Code::TypeMismatch,
                    length.span,
                    "an array's length must be a constant, and at least 1",
                )),
            },
            TypeKind::Function { params, variadic, inout, result } => {
                let params: Vec<Type> = params.iter().map(|param| self.resolve_type(param)).collect();
                let variadic = *variadic && matches!(params.last(), Some(Type::List(_)));
                for &position in inout {
                    self.note_inout_parameter(&params[position]);
                }
                let result = self.result_type(result.as_deref());
                Type::Function(Arc::new(Signature { params, result, variadic, inout: inout.clone() }))
            }
            TypeKind::Broken => Type::Unknown,
            TypeKind::None => self.fail_type(
                Problem::new(Code::TypeMismatch, written.span, "`none` is a value, not a type")
                    .help("an optional type is written `T?`"),
            ),
        };
        self.limit_type_size(ty, written.span)
    }

    /// The type after `->`, which alone may be `void`.
    pub fn result_type(&mut self, written: Option<&TypeExpr>) -> Type {
        match written {
            Some(TypeExpr { kind: TypeKind::Named(name, None), .. }) if &*name.name == "void" => Type::Void,
            _ => written.map_or(Type::Void, |written| self.resolve_type(written)),
        }
    }

    /// Refuses a type that is too large or too deep. Pairs of pairs double in size with each line of a script.
    pub fn limit_type_size(&mut self, ty: Type, span: Span) -> Type {
        fn is_small(ty: &Type, depth: usize, budget: &mut usize) -> bool {
            *budget = budget.saturating_sub(1);
            *budget > 0
                && depth <= limits::NESTING
                && ty.parts().into_iter().all(|part| is_small(part, depth + 1, budget))
        }
        let mut budget = limits::VALUE_SLOTS;
        if ty.slots() <= limits::VALUE_SLOTS && is_small(&ty, 0, &mut budget) {
            return ty;
        }
        let message = format!(
            "this type passes the limit of {} parts, or the nesting limit of {}",
            limits::VALUE_SLOTS,
            limits::NESTING
        );
        self.fail_type(Problem::new(Code::TooComplex, span, message).help("use a struct"))
    }

    /// The type with this name, if there is one.
    pub fn find_type(&mut self, name: &Ident) -> Option<Type> {
        if let Some(variables) = self.contexts.last().and_then(|context| context.type_variables.as_ref()) {
            let bound = variables.iter().find(|(variable, _)| name.name.starts_with(variable.letter()));
            return bound.map(|(_, ty)| ty.clone());
        }
        let Some((entry, _)) = self.module_mut().types.get_mut(&name.name) else {
            let own = LANGUAGE_STRUCTS.iter().find(|(known, _)| *known == &*name.name);
            return own.map(|(_, index)| self.struct_type(*index)).or_else(|| Type::named(&name.name));
        };
        let ty = match std::mem::replace(entry, TypeEntry::Resolving) {
            TypeEntry::Known(ty) => ty,
            TypeEntry::Alias(written) if self.depth < limits::NESTING => {
                self.depth += 1;
                let ty = self.resolve_type(written);
                self.depth -= 1;
                ty
            }
            TypeEntry::Alias(_) | TypeEntry::Resolving => self.fail_type(
                Problem::new(
                    Code::CannotInferType,
                    name.span,
                    format!("the type `{}` is defined by itself", name.name),
                )
                .help("a struct may refer to itself"),
            ),
        };
        if let Some((entry, _)) = self.module_mut().types.get_mut(&name.name) {
            *entry = TypeEntry::Known(ty.clone());
        }
        Some(ty)
    }

    /// As [`Checker::find_type`], but a name that is no type is reported.
    pub fn named_type(&mut self, name: &Ident) -> Type {
        if let Some(ty) = self.find_type(name) {
            return ty;
        }
        if self.too_many_errors() {
            return Type::Unknown;
        }
        let problem = Problem::new(Code::UndefinedName, name.span, format!("there is no type `{}`", name.name));
        let declared = self.module().types.keys().map(|name| &**name);
        let known = declared
            .chain(LANGUAGE_STRUCTS.map(|(name, _)| name))
            .chain(Type::all_named().map(|(name, _)| name))
            .collect::<Vec<_>>();
        let problem = match foreign::names::for_type(&name.name) {
            Some((reason, replacement)) => problem.fix(reason, name.span, replacement),
            None => problem.suggest(name.span, &name.name, known),
        };
        self.fail_type(problem)
    }

    /// `Enum.Variant` or `module.Type`.
    pub fn qualified_type(&mut self, name: &Ident, member: &Ident) -> Type {
        if let Some(symbol) = self.module().imported.get(&name.name)
            && let Resolution::Namespace(ImportSource::Module(module)) = symbol.resolution
        {
            let outer_module = std::mem::replace(&mut self.current_module, module);
            let ty = self.named_type(member);
            self.current_module = outer_module;
            return ty;
        }
        let ty = self.named_type(name);
        if let Type::Enum(nominal, _) = ty {
            self.variant(&nominal, member).map_or(Type::Unknown, |variant| Type::Enum(nominal, Some(variant)))
        } else if ty == Type::Unknown {
            ty
        } else {
            let message = format!("`{ty}` is not an enum, so it has no variants");
            self.fail_type(Problem::new(Code::UnknownMember, member.span, message))
        }
    }

    /// Evaluates the length of an array type. Signatures are resolved before the top level is checked, so this works
    /// on the syntax of the constants.
    fn array_length(&mut self, length: &ast::Expr, depth: usize) -> Option<f64> {
        if depth > MAX_LENGTH_DEPTH {
            return None;
        }
        match &length.kind {
            ExprKind::Number(number, _) => Some(*number),
            ExprKind::Parenthesized(inner) => self.array_length(inner, depth + 1),
            ExprKind::Chain(first, terms) if terms.len() <= MAX_LENGTH_OPERATORS => {
                let mut value = self.array_length(first, depth + 1)?;
                for (operator, operand) in terms {
                    value = arithmetic(value, operator.kind, self.array_length(operand, depth + 1)?)?;
                }
                Some(value)
            }
            ExprKind::Name(name) => {
                if let Some(symbol) = self.lookup(name, length.span)
                    && let Resolution::Constant(value) = symbol.resolution
                    && value.ty.is_number()
                {
                    return value.as_constant().map(|slots| slots[0]);
                }
                let constant =
                    self.module().top_level_let(name).filter(|binding| binding.mutability == Mutability::Constant)?;
                self.array_length(&constant.value, depth + 1)
            }
            ExprKind::Bool(_)
            | ExprKind::Color(_)
            | ExprKind::Text(_)
            | ExprKind::Template(_)
            | ExprKind::None
            | ExprKind::List(_)
            | ExprKind::Repeat(_)
            | ExprKind::Dict(_)
            | ExprKind::Tuple(_)
            | ExprKind::Lambda(_)
            | ExprKind::Struct(_)
            | ExprKind::Prefix(..)
            | ExprKind::Chain(..)
            | ExprKind::Is(..)
            | ExprKind::Conditional(..)
            | ExprKind::Postfix(..)
            | ExprKind::Broken => None,
        }
    }
}

/// Applies one of the four operators that the length of an array may use.
fn arithmetic(left: f64, operator: InfixOperator, right: f64) -> Option<f64> {
    let InfixOperator::Binary(operator) = operator else { return None };
    match operator {
        BinaryOperator::Add => Some(left + right),
        BinaryOperator::Subtract => Some(left - right),
        BinaryOperator::Multiply => Some(left * right),
        BinaryOperator::Divide => Some(left / right),
        BinaryOperator::Remainder
        | BinaryOperator::Power
        | BinaryOperator::BitAnd
        | BinaryOperator::BitOr
        | BinaryOperator::BitXor
        | BinaryOperator::ShiftLeft
        | BinaryOperator::ShiftRight
        | BinaryOperator::Compare(_) => None,
    }
}
