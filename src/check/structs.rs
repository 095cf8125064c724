//! Structs, enums and the state: their declarations and their literals.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::functions::Waiting;
use super::scope::TypeEntry;
use super::{Checker, listed, unknown};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, FuncId, Function, Stmt};
use crate::limits;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::types::{DOT, EnumDef, Field, Name, Nominal, STATE, StructDef, Type, Variant};

/// What the checker knows of a struct besides its layout.
pub struct StructInfo<'a> {
    pub nominal: Arc<Nominal>,
    /// Its declaration and module, until its fields are worked out.
    pending: Option<(&'a ast::Struct, usize)>,
    /// The position of each field, by name.
    pub positions: FxHashMap<Name, usize>,
    pub members: Vec<Member>,
    /// Each with whether it is private.
    pub methods: FxHashMap<Name, (FuncId, bool)>,
    /// Some fields may be missing because of an error that was reported.
    pub is_broken: bool,
}

#[derive(Clone, Default)]
pub struct Member {
    pub span: Option<Span>,
    pub is_private: bool,
    pub is_read_only: bool,
    default: Option<Expr>,
}

impl<'a> Checker<'a> {
    pub fn struct_type(&self, index: u32) -> Type {
        Type::Struct(self.structs[index as usize].nominal.clone())
    }

    fn add_struct(&mut self, name: Name) -> u32 {
        let index = self.structs.len() as u32;
        let (nominal, positions, methods) =
            (Arc::new(Nominal { index, name, variants: Vec::new() }), FxHashMap::default(), FxHashMap::default());
        self.structs.push(StructInfo {
            nominal,
            pending: None,
            positions,
            members: Vec::new(),
            methods,
            is_broken: false,
        });
        self.program.definitions.structs.push(StructDef::default());
        index
    }

    fn add_field(&mut self, index: u32, name: Name, ty: Type, member: Member) {
        let info = &mut self.structs[index as usize];
        let earlier =
            info.positions.insert(name.clone(), info.members.len()).and_then(|earlier| info.members[earlier].span);
        info.members.push(member.clone());
        self.program.definitions.structs[index as usize].add(name.clone(), ty);
        if let (Some(earlier), Some(span)) = (earlier, member.span) {
            self.declared_twice(&Ident { name, span }, earlier);
        }
    }

    pub fn declare_language_structs(&mut self) {
        self.add_struct("State".into());
        for (name, fields) in [("Input", crate::ir::INPUT_FIELDS), ("Dot", crate::ir::DOT_FIELDS)] {
            let index = self.add_struct(name.into());
            for (name, ty, _) in fields {
                self.add_field(index, (*name).into(), ty.clone(), Member { is_read_only: true, ..Member::default() });
            }
        }
    }

    pub fn declare_struct(&mut self, declared: &'a ast::Struct) -> u32 {
        let index = self.add_struct(declared.name.name.clone());
        self.structs[index as usize].pending = Some((declared, self.current));
        self.declare_type(&declared.name, TypeEntry::Known(self.struct_type(index)));
        index
    }

    pub fn declare_methods(&mut self, index: u32, declared: &'a ast::Struct) {
        for (method, is_private) in &declared.methods {
            let id = self.declare_function(method, Some(index));
            if let Some((earlier, _)) =
                self.structs[index as usize].methods.insert(method.name.name.clone(), (id, *is_private))
            {
                self.declared_twice(&method.name, self.program.function(earlier).span);
            }
        }
    }

    pub fn declare_enum(&mut self, declared: &ast::Enum) -> usize {
        let index = self.program.definitions.enums.len();
        self.program.definitions.enums.push(EnumDef::default());
        let variants = declared.variants.iter().map(|(name, _)| name.name.clone()).collect();
        let nominal = Arc::new(Nominal { index: index as u32, name: declared.name.name.clone(), variants });
        self.declare_type(&declared.name, TypeEntry::Known(Type::Enum(nominal, None)));
        for (position, (name, _)) in (0..).zip(&declared.variants) {
            if let Some(earlier) = self.variants.insert((index as u32, name.name.clone()), position) {
                self.declared_twice(name, declared.variants[earlier as usize].0.span);
            }
            let fields = self.add_struct(format!("{}.{}", declared.name.name, name.name).into());
            let fields = self.structs[fields as usize].nominal.clone();
            self.program.definitions.enums[index].variants.push(Variant { fields });
        }
        index
    }

    pub fn define_variants(&mut self, index: usize, declared: &ast::Enum) {
        for (position, (_, fields)) in declared.variants.iter().enumerate() {
            let holder = self.program.definitions.enums[index].variants[position].fields.index;
            for (name, ty) in fields {
                let ty = self.resolve(ty);
                self.add_field(holder, name.name.clone(), ty, Member { span: Some(name.span), ..Member::default() });
            }
        }
    }

    pub fn variant(&mut self, nominal: &Nominal, name: &Ident) -> Option<u32> {
        let found = self.variants.get(&(nominal.index, name.name.clone())).copied();
        if found.is_none() && !self.is_flooded() {
            let names = || nominal.variants.iter().map(|name| &**name);
            let problem = Problem::new(
                Code::UnknownMember,
                name.span,
                format!("`{}` has no variant `{}`", nominal.name, name.name),
            );
            self.report(problem.note(format!("it has {}", listed(names()))).suggest(name.span, &name.name, names()));
        }
        found
    }

    pub fn finish_structs(&mut self) {
        for index in 0..self.structs.len() {
            self.work_out_fields(index as u32);
        }
    }

    pub fn work_out_fields(&mut self, index: u32) {
        if index == STATE && self.make_state.is_none() {
            // A module's top level is checked before the main file's state is known.
            if self.modules[self.current].file.is_main {
                self.work_out_state();
            }
        } else if self.depth < 2 * limits::NESTING
            && let Some((declared, module)) = self.structs[index as usize].pending.take()
        {
            let here = std::mem::replace(&mut self.current, module);
            declared.fields.iter().for_each(|field| self.work_out_field(index, field));
            self.current = here;
        }
    }

    /// A default value is a function, so that each literal gets its own list or struct.
    fn work_out_field(&mut self, index: u32, field: &'a ast::StructField) {
        let mut ty = match (&field.ty, field.default.as_ref().map(|value| &value.kind)) {
            // A lambda's body can wait, and may then use the fields that come after it.
            (None, Some(ast::ExprKind::Lambda(lambda))) => Some(Type::Function(self.signature(lambda, None))),
            (written, _) => written.as_ref().map(|ty| self.resolve(ty)),
        };
        let default = field.default.as_ref().map(|value| {
            let name = format!("default_{}", field.name.name).into();
            let id = self.reserve_function(
                Function::new(name, ty.clone().unwrap_or(Type::Unknown), field.name.span),
                Type::Unknown,
            );
            if ty.is_some()
                && !matches!(value.kind, ast::ExprKind::Number(_) | ast::ExprKind::Bool(_) | ast::ExprKind::None)
            {
                self.waiting.push((self.current, Waiting::Default(id, value)));
            } else {
                self.apart(id, |checker| {
                    let value = checker.value_of(value, ty.as_ref());
                    checker.function().result = value.ty.clone();
                    vec![Stmt::Return(Some(value))]
                });
            }
            let function = self.program.function(id);
            ty = Some(function.result.clone());
            match function.body.first() {
                Some(Stmt::Return(Some(value))) if value.as_constant().is_some() => value.clone(),
                _ => Expr::new(ExprKind::Call(id, Vec::new()), function.result.clone(), value.span),
            }
        });
        let member = Member { span: Some(field.name.span), is_private: field.is_private, is_read_only: false, default };
        self.add_field(index, field.name.name.clone(), ty.unwrap_or(Type::Unknown), member);
    }

    /// Each initialiser sees the fields before it by their names.
    fn work_out_state(&mut self) {
        let (span, fields) = self.state.unwrap_or_default();
        let ty = self.struct_type(STATE);
        let id = self.reserve_function(Function::new("the state block".into(), ty.clone(), span), Type::Unknown);
        self.make_state = Some(id);
        self.structs[STATE as usize].is_broken |=
            self.state.is_none() && self.problems.iter().any(|problem| problem.code.is_syntax_error());
        self.apart(id, |checker| {
            let (mut block, mut values) = (Vec::new(), Vec::new());
            for field in fields {
                let value = checker.initial_value(field);
                let local = checker.declare_local(&field.name, value.ty.clone(), false);
                let member = Member { is_read_only: field.is_const, ..Member::default() };
                checker.add_field(STATE, field.name.name.clone(), value.ty.clone(), member);
                block.push(Stmt::Let(local, value));
                values.push(checker.function().read(local, field.name.span));
            }
            block.push(Stmt::Return(Some(Expr::new(ExprKind::New(values), ty, span))));
            block
        });
    }

    pub fn struct_literal(&mut self, literal: &ast::StructLiteral, span: Span) -> Expr {
        let ty = match &literal.variant {
            Some(variant) => self.qualified_type(&literal.name, variant),
            None => self.named_type(&literal.name),
        };
        match ty.clone() {
            Type::Struct(nominal) if nominal.index > DOT => self.new_struct(nominal.index, &ty, literal, span),
            Type::Enum(nominal, Some(variant)) => self.new_variant(nominal, variant, literal, span),
            other => {
                if !other.is_unknown() {
                    self.report(Problem::new(
                        Code::TypeMismatch,
                        literal.name.span,
                        format!("`{other}` is not a struct that a script can make"),
                    ));
                }
                literal.fields.iter().for_each(|(_, value)| _ = self.expr(value, Some(&Type::Unknown)));
                unknown(span)
            }
        }
    }

    pub fn new_variant(
        &mut self,
        nominal: Arc<Nominal>,
        variant: u32,
        literal: &ast::StructLiteral,
        span: Span,
    ) -> Expr {
        let holder = self.program.definitions.variants(&nominal)[variant as usize].fields.index;
        let fields = self.new_struct(holder, &Type::Enum(nominal.clone(), Some(variant)), literal, span);
        let ty = Type::Enum(nominal, None);
        match &fields.kind {
            ExprKind::New(values) if values.is_empty() => Expr::constant([variant.into(), 0.0], ty, span),
            _ => Expr::compose(vec![Expr::float(variant.into(), span), fields], ty, span),
        }
    }

    /// Values are evaluated as they are written, whatever the order of the fields. A `..other` must be a `like`.
    fn new_struct(&mut self, index: u32, like: &Type, literal: &ast::StructLiteral, span: Span) -> Expr {
        self.work_out_fields(index);
        let ty = self.struct_type(index);
        let fields: Vec<Field> = self.program.definitions.structs[index as usize].fields.clone();
        let positions: Vec<_> = literal
            .fields
            .iter()
            .map(|(name, _)| self.structs[index as usize].positions.get(&name.name).copied())
            .collect();
        let in_order = positions.is_sorted() && literal.rest.is_none();
        let (mut values, mut block) = (vec![None; fields.len()], Vec::new());
        for ((name, value), position) in literal.fields.iter().zip(&positions) {
            let Some(position) = *position else {
                if self.is_flooded() {
                    break;
                }
                let problem =
                    Problem::new(Code::UnknownField, name.span, format!("`{ty}` has no field `{}`", name.name));
                self.report(problem.suggest(name.span, &name.name, fields.iter().map(|field| &*field.name)));
                self.expr(value, Some(&Type::Unknown));
                continue;
            };
            // With no default and no way to give it a value, the struct could never be made.
            let member = &self.structs[index as usize].members[position];
            self.check_access(index, member.is_private && member.default.is_some(), name);
            let value = self.expect(value, &fields[position].ty);
            let value = if in_order { value } else { self.function().let_temporary(&name.name, value, &mut block) };
            if let Some(earlier) = values[position].replace(value) {
                self.declared_twice(name, earlier.span);
            }
        }
        let other = literal.rest.as_ref().map(|other| match self.expect(other, like) {
            variant @ Expr { ty: Type::Enum(..), .. } => variant.extract(1, ty.clone()),
            other => other,
        });
        let other = other.map(|other| self.function().let_temporary("other", other, &mut block));
        let members = &self.structs[index as usize].members;
        for (position, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_none()) {
            let copied = other.clone().map(|other| other.field(position, &fields[position]));
            *value = copied.or_else(|| members[position].default.clone().map(|default| default.with_span(span)));
        }
        let missing: Vec<_> =
            fields.iter().zip(&values).filter(|(_, value)| value.is_none()).map(|(field, _)| &field.name).collect();
        // A misspelt field is most likely the missing one.
        if missing.len() > positions.iter().filter(|position| position.is_none()).count() {
            let problem = Problem::new(
                Code::MissingField,
                literal.name.span,
                format!("this `{ty}` is missing {}", listed(&missing)),
            );
            self.report(problem.help(format!("add it, as in `{ty} {{ {}: ... }}`", missing[0])));
        }
        match values.into_iter().collect() {
            Some(values) => Expr::new(ExprKind::New(values), ty, span).preceded_by(block),
            None => Expr::zero(ty, span),
        }
    }

    pub fn check_access(&mut self, index: u32, is_private: bool, name: &Ident) {
        if is_private && self.body().owner != Some(index) {
            let problem = Problem::new(
                Code::PrivateMember,
                name.span,
                format!("`{}` is private to `{}`", name.name, self.struct_type(index)),
            );
            self.report(problem.help("use it from a method, or mark it `+` instead of `#`"));
        }
    }
}
