//! Fields and indexes.

use strum::VariantArray;

use super::coerce::OPTIONAL_ADVICE;
use super::{Checker, listed, unknown};
use crate::builtins::{self, Bindings, Form, Intrinsic};
use crate::diagnostic::{Code, Problem, nearest};
use crate::ir::{Expr, Stmt};
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::types::{Nominal, STATE, ShapeKind, Type};

/// The components that a name such as `xy` or `rgb` picks.
fn swizzle(ty: &Type, name: &str) -> Option<Vec<u8>> {
    let size = ty.components()?;
    let alphabets: &[&str] = if *ty == Type::Color { &["rgba"] } else { &["xyzw", "rgba"] };
    let pick = |alphabet: &&str| name.chars().map(|letter| alphabet[..size].find(letter).map(|at| at as u8)).collect();
    alphabets.iter().filter(|alphabet| name.len() <= 4 && (size > 2 || alphabet.starts_with('x'))).find_map(pick)
}

impl Checker<'_> {
    pub fn field(&mut self, value: Expr, name: &Ident) -> Expr {
        let ty = value.ty.clone();
        self.find_field(value, name).unwrap_or_else(|| self.no_member(&ty, name, "field"))
    }

    pub fn find_field(&mut self, value: Expr, name: &Ident) -> Option<Expr> {
        let span = value.span.to(name.span);
        let value = value.with_span(span);
        if let Some(components) = swizzle(&value.ty, &name.name) {
            return Some(if let [only] = components[..] {
                value.extract(only.into(), Type::Float)
            } else {
                value.swizzle(components)
            });
        }
        match (value.ty.clone(), &*name.name) {
            (Type::Unknown, _) => Some(value),
            (Type::List(_) | Type::Array(..), "len") => Some(value.length()),
            (Type::String, "len") => Some(self.method_call(value, name, &[], span)),
            (Type::Result(_), "ok") => Some(value.extract(0, Type::Bool)),
            (Type::Result(_), "error") => Some(value.extract(1, Type::String)),
            (Type::Result(inner), "value") => {
                let mut block = Vec::new();
                let result = self.function().let_temporary("result", value, &mut block);
                let message = vec![
                    Expr::text("read `.value` of a failed result: ", span),
                    result.clone().extract(1, Type::String),
                ];
                let fail = Stmt::Eval(Expr::builtin(Intrinsic::Fail.builtin(), message, Type::Void, span));
                block.push(Stmt::If(vec![(result.clone().extract(0, Type::Bool).negated(), vec![fail])], Vec::new()));
                Some(result.extract(2, (*inner).clone()).preceded_by(block))
            }
            (Type::Record(record), name) => {
                let index = record.members.iter().position(|(member, _)| &**member == name)?;
                Some(value.extract(index, record.members[index].1.clone()))
            }
            (Type::Shape(Some(kind)), name) => {
                let field = kind.info().fields.iter().find(|field| field.name == name)?;
                let (ty, member) = (&field.ty, field.member.index());
                Some(if *ty == Type::Float {
                    value.extract(member, Type::VEC2).extract(0, Type::Float)
                } else {
                    value.extract(member, ty.clone())
                })
            }
            (Type::Struct(nominal), _) => self.struct_field(value, &nominal, name),
            (Type::Enum(nominal, Some(variant)), _) => {
                let holder = self.program.definitions.variants(&nominal)[variant as usize].fields.clone();
                self.struct_field(value.extract(1, Type::Struct(holder.clone())), &holder, name)
            }
            _ => None,
        }
    }

    fn struct_field(&mut self, value: Expr, nominal: &Nominal, name: &Ident) -> Option<Expr> {
        self.work_out_fields(nominal.index);
        let info = &self.structs[nominal.index as usize];
        let Some(&position) = info.positions.get(&name.name) else {
            return info.is_broken.then(|| unknown(value.span));
        };
        self.check_access(nominal.index, info.members[position].is_private, name);
        Some(self.narrow(value.field(position, &self.program.definitions.fields(nominal)[position])))
    }

    fn field_names(&self, ty: &Type) -> Vec<&str> {
        let of_struct = |nominal| self.program.definitions.fields(nominal).iter().map(|field| &*field.name).collect();
        match ty {
            Type::Vec(size) => ["x", "y", "z", "w"][..usize::from(*size)].to_vec(),
            Type::Color => vec!["r", "g", "b", "a"],
            Type::List(_) | Type::Array(..) | Type::String => vec!["len"],
            Type::Result(_) => vec!["ok", "value", "error"],
            Type::Record(record) if record.name.is_none() => vec!["first", "rest"],
            Type::Shape(Some(kind)) => kind.info().fields.iter().map(|field| field.name).collect(),
            Type::Struct(nominal) => of_struct(nominal),
            Type::Enum(nominal, Some(variant)) => {
                of_struct(&self.program.definitions.variants(nominal)[*variant as usize].fields)
            }
            _ => Vec::new(),
        }
    }

    fn method_names(&self, ty: &Type) -> Vec<&str> {
        let builtin = builtins::all()
            .iter()
            .filter(|builtin| builtin.form == Form::Method && super::builtin_calls::receives(builtin, ty));
        let mut names: Vec<&str> = builtin.map(|builtin| builtin.name).collect();
        if let Type::Struct(nominal) = ty {
            names.extend(self.structs[nominal.index as usize].methods.keys().map(|name| &**name));
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    pub fn no_member(&mut self, ty: &Type, member: &Ident, what: &str) -> Expr {
        let (name, span) = (&*member.name, member.span);
        let problem = Problem::new(Code::UnknownMember, span, format!("`{ty}` has no {what} `{name}`"));
        let (fields, methods) = (self.field_names(ty), self.method_names(ty));
        let has_field = |ty: &Type| self.field_names(ty).contains(&name);
        let narrower = match ty {
            Type::Shape(None) => ShapeKind::VARIANTS
                .iter()
                .copied()
                .find(|kind| has_field(&Type::Shape(Some(*kind))))
                .map(|kind| kind.type_name()),
            Type::Enum(nominal, _) => {
                let mut variants = self.program.definitions.variants(nominal).iter();
                variants
                    .find(|variant| has_field(&Type::Struct(variant.fields.clone())))
                    .map(|variant| &*variant.fields.name)
            }
            _ => None,
        };
        let on_list = |builtin: &builtins::Builtin| Bindings::default().bind(&builtin.params[0].pattern, ty);
        let problem = match (ty, narrower) {
            (_, Some(narrower)) => {
                problem.help(format!("test a variable or a field that holds it: `if value is {narrower} {{ .. }}`"))
            }
            (Type::Optional(_), _) => problem.note("`?.` reaches into an optional").help(OPTIONAL_ADVICE),
            _ if methods.contains(&name) => {
                problem.fix("it is a method: call it", Span { start: span.end, ..span }, "()")
            }
            (Type::Array(..), _) if builtins::named(name, Form::Method).any(on_list) => {
                problem.help("an array's length is fixed: use a `list`")
            }
            _ if let Some(ours) = super::habits::native_member(ty, name) => {
                problem.fix(format!("it is called `{ours}`"), span, ours)
            }
            (Type::Shape(_), _) if !super::builtin_calls::methods(name, &Type::Transform).is_empty() => {
                problem.help(format!("it belongs to a transform: write `shape@transform().{name}(..)`"))
            }
            _ if let Some(advice) = super::habits::foreign_method(ty, name) => problem.help(advice),
            _ if nearest(name, fields.iter().chain(&methods).copied()).is_some() => {
                problem.suggest(span, name, fields.iter().chain(&methods).copied())
            }
            _ if what == "method" && super::scope::builtin_meaning(name, None).is_some() => {
                problem.help(format!("it is a function: write `{name}(value)`"))
            }
            (Type::Struct(nominal), _) if nominal.index == STATE => {
                problem.help(format!("declare it: `state {{ let {name} = ... }}`"))
            }
            _ => match if what == "method" { methods } else { fields } {
                names if names.is_empty() => problem,
                names => problem.note(format!("it has {}", listed(names))),
            },
        };
        self.fail(problem)
    }

    pub fn index(&mut self, value: Expr, index: &ast::Expr, span: Span) -> Expr {
        let index = self.expect(index, &Type::Float);
        match (&value.ty, index.as_constant()) {
            (Type::List(_) | Type::Array(..), _) => value.index(index, span),
            (Type::Vec(_) | Type::Color, Some(&[at])) if (0.0..value.ty.slots() as f64).contains(&at) => {
                value.extract(at as usize, Type::Float)
            }
            (Type::Vec(_) | Type::Color, _) => {
                Expr::builtin(Intrinsic::Component.builtin(), vec![value, index], Type::Float, span)
            }
            (Type::Unknown, _) => value,
            (ty, _) => {
                let problem = Problem::new(Code::BadOperand, value.span, format!("`{ty}` cannot be indexed"))
                    .note("lists and vectors can");
                self.fail(match ty {
                    Type::String => problem.help("one character is `text.slice(i, i + 1)`"),
                    Type::Optional(_) => problem.help(OPTIONAL_ADVICE),
                    _ => problem,
                })
            }
        }
    }
}
