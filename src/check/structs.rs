//! The declarations of structs, enums and the state.
//!
//! The state, `Input`, `Dot` and the fields of each enum variant are all structs too. A field may take its type from
//! its default value, which may name other structs, so fields are resolved on demand.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::functions::DeferredBody;
use super::scope::TypeEntry;
use super::{Checker, quoted_list};
use crate::diagnostic::{Code, Problem};
use crate::ir::{DOT_FIELDS, Expr, ExprKind, FuncId, Function, INPUT_FIELDS, Stmt};
use crate::limits;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Mutability};
use crate::types::{EnumDef, Name, Nominal, STATE, StructDef, Type, Variant};

/// What the checker knows of a struct besides its layout.
pub struct StructInfo<'a> {
    pub nominal: Arc<Nominal>,
    /// Its declaration and module, until its fields are resolved.
    pending: Option<(&'a ast::Struct, usize)>,
    /// The position of each field, by name.
    pub positions: FxHashMap<Name, usize>,
    pub fields: Vec<FieldInfo>,
    pub methods: FxHashMap<Name, MethodInfo>,
    /// Some fields may be missing because of an error that was reported.
    pub is_broken: bool,
}

#[derive(Clone, Copy)]
pub struct MethodInfo {
    pub id: FuncId,
    pub is_private: bool,
}

#[derive(Clone, Default)]
pub struct FieldInfo {
    pub span: Option<Span>,
    pub is_private: bool,
    pub is_read_only: bool,
    pub default: Option<Expr>,
}

impl<'a> Checker<'a> {
    pub fn struct_type(&self, index: u32) -> Type {
        Type::Struct(self.structs[index as usize].nominal.clone())
    }

    fn add_struct(&mut self, name: Name) -> u32 {
        let index = self.structs.len() as u32;
        self.structs.push(StructInfo {
            nominal: Arc::new(Nominal { index, name, variants: Vec::new() }),
            pending: None,
            positions: FxHashMap::default(),
            fields: Vec::new(),
            methods: FxHashMap::default(),
            is_broken: false,
        });
        self.program.definitions.structs.push(StructDef::default());
        index
    }

    fn add_field(&mut self, index: u32, name: Name, ty: Type, field_info: FieldInfo) {
        let info = &mut self.structs[index as usize];
        let earlier =
            info.positions.insert(name.clone(), info.fields.len()).and_then(|earlier| info.fields[earlier].span);
        info.fields.push(field_info.clone());
        self.program.definitions.structs[index as usize].add(name.clone(), ty);
        if let (Some(earlier), Some(span)) = (earlier, field_info.span) {
            self.declared_twice(&Ident { name, span }, earlier);
        }
    }

    /// Declares the structs that every script has, at the indexes `STATE`, `INPUT` and `DOT`.
    pub fn declare_language_structs(&mut self) {
        self.add_struct("State".into());
        for (name, fields) in [("Input", INPUT_FIELDS), ("Dot", DOT_FIELDS)] {
            let index = self.add_struct(name.into());
            for (name, ty, _) in fields {
                self.add_field(
                    index,
                    (*name).into(),
                    ty.clone(),
                    FieldInfo { is_read_only: true, ..FieldInfo::default() },
                );
            }
        }
    }

    pub fn declare_struct(&mut self, declared: &'a ast::Struct) -> u32 {
        let index = self.add_struct(declared.name.name.clone());
        self.structs[index as usize].pending = Some((declared, self.current_module));
        self.declare_type(&declared.name, TypeEntry::Known(self.struct_type(index)));
        index
    }

    pub fn declare_methods(&mut self, index: u32, declared: &'a ast::Struct) {
        for ast::Method { function, is_private } in &declared.methods {
            let id = self.declare_function(function, Some(index));
            let method = MethodInfo { id, is_private: *is_private };
            if let Some(earlier) = self.structs[index as usize].methods.insert(function.name.name.clone(), method) {
                self.declared_twice(&function.name, self.program.function(earlier.id).span);
            }
        }
    }

    /// Declares an enum and its variants. Their fields may name any type, so they wait for [`Self::define_variants`].
    pub fn declare_enum(&mut self, declared: &ast::Enum) -> usize {
        let index = self.program.definitions.enums.len();
        self.program.definitions.enums.push(EnumDef::default());
        let variants = declared.variants.iter().map(|variant| variant.name.name.clone()).collect();
        let nominal = Arc::new(Nominal { index: index as u32, name: declared.name.name.clone(), variants });
        self.declare_type(&declared.name, TypeEntry::Known(Type::Enum(nominal, None)));
        for (position, ast::EnumVariant { name, .. }) in (0..).zip(&declared.variants) {
            if let Some(earlier) = self.variants.insert((index as u32, name.name.clone()), position) {
                self.declared_twice(name, declared.variants[earlier as usize].name.span);
            }
            let fields = self.add_struct(format!("{}.{}", declared.name.name, name.name).into());
            let fields = self.structs[fields as usize].nominal.clone();
            self.program.definitions.enums[index].variants.push(Variant { fields });
        }
        index
    }

    pub fn define_variants(&mut self, index: usize, declared: &ast::Enum) {
        for (position, ast::EnumVariant { fields, .. }) in declared.variants.iter().enumerate() {
            let payload = self.program.definitions.enums[index].variants[position].fields.index;
            for (name, ty) in fields {
                let ty = self.resolve_type(ty);
                self.add_field(
                    payload,
                    name.name.clone(),
                    ty,
                    FieldInfo { span: Some(name.span), ..FieldInfo::default() },
                );
            }
        }
    }

    /// The tag of an enum's variant. One that does not exist is reported.
    pub fn variant(&mut self, nominal: &Nominal, name: &Ident) -> Option<u32> {
        let found = self.variants.get(&(nominal.index, name.name.clone())).copied();
        if found.is_none() && !self.too_many_errors() {
            let names = || nominal.variants.iter().map(|name| &**name);
            let problem = Problem::new(
                Code::UnknownMember,
                name.span,
                format!("`{}` has no variant `{}`", nominal.name, name.name),
            );
            self.report(problem.note(format!("it has {}", quoted_list(names()))).suggest(
                name.span,
                &name.name,
                names(),
            ));
        }
        found
    }

    /// Resolves the fields that nothing has needed so far.
    pub fn finish_structs(&mut self) {
        for index in 0..self.structs.len() {
            self.resolve_fields(index as u32);
        }
    }

    /// Resolves a struct's fields, unless that is done or under way.
    pub fn resolve_fields(&mut self, index: u32) {
        if index == STATE && self.make_state.is_none() {
            // A module's top level is checked before the main file's state is known.
            if self.module().file.is_main {
                self.resolve_state();
            }
        } else if self.depth < 2 * limits::NESTING
            && let Some((declared, module)) = self.structs[index as usize].pending.take()
        {
            let outer_module = std::mem::replace(&mut self.current_module, module);
            for field in &declared.fields {
                self.resolve_field(index, field);
            }
            self.current_module = outer_module;
        }
    }

    fn resolve_field(&mut self, index: u32, field: &'a ast::StructField) {
        let mut ty = match (&field.ty, field.default.as_ref().map(|value| &value.kind)) {
            // A lambda's type is in its signature. Its body can wait, and may then use the fields that come after it.
            (None, Some(ast::ExprKind::Lambda(lambda))) if lambda.is_fully_typed() => {
                Some(Type::Function(Arc::new(self.signature(lambda, None, None))))
            }
            (written, _) => written.as_ref().map(|ty| self.resolve_type(ty)),
        };
        let mut default = None;
        if let Some(value) = &field.default {
            let id = self.default_function(&field.name, value, ty.as_ref());
            let function = self.program.function(id);
            ty = Some(function.result.clone());
            default = Some(match function.body.first() {
                Some(Stmt::Return(Some(value))) if value.as_constant().is_some() => value.clone(),
                _ => Expr::new(ExprKind::Call(id, Vec::new()), function.result.clone(), value.span),
            });
        }
        let field_info =
            FieldInfo { span: Some(field.name.span), is_private: field.is_private, is_read_only: false, default };
        self.add_field(index, field.name.name.clone(), ty.unwrap_or(Type::Unknown), field_info);
    }

    /// A default value is a function, so that each literal gets its own list or struct. Its body is checked at once
    /// only if the field takes its type from it, or if it is a plain literal, which then needs no call.
    fn default_function(&mut self, field: &Ident, value: &'a ast::Expr, ty: Option<&Type>) -> FuncId {
        let name = format!("default_{}", field.name).into();
        let function = Function::new(name, ty.cloned().unwrap_or(Type::Unknown), field.span);
        let id = self.reserve_function(function, Type::Unknown);
        let is_literal = matches!(value.kind, ast::ExprKind::Number(..) | ast::ExprKind::Bool(_) | ast::ExprKind::None);
        if ty.is_some() && !is_literal {
            self.deferred_bodies.push((self.current_module, DeferredBody::Default(id, value)));
        } else {
            self.check_detached(id, |checker| {
                let value = checker.value_of(value, ty);
                checker.function().result = value.ty.clone();
                vec![Stmt::Return(Some(value))]
            });
        }
        id
    }

    /// Checks the `state` block as a function that makes the first state. Each initialiser sees the fields before it by
    /// their names.
    fn resolve_state(&mut self) {
        let (span, fields) = self.state.unwrap_or_default();
        let ty = self.struct_type(STATE);
        let id = self.reserve_function(Function::new("the state block".into(), ty.clone(), span), Type::Unknown);
        self.make_state = Some(id);
        // After a syntax error, there may be a `state` block that could not be read.
        self.structs[STATE as usize].is_broken |=
            self.state.is_none() && self.problems.iter().any(|problem| problem.code.is_syntax_error());
        self.check_detached(id, |checker| {
            let mut block = Vec::new();
            let mut values = Vec::new();
            for field in fields {
                let value = checker.initial_value(field);
                let local = checker.declare_local(&field.name, value.ty.clone(), Mutability::Constant);
                let field_info =
                    FieldInfo { is_read_only: field.mutability == Mutability::Constant, ..FieldInfo::default() };
                checker.add_field(STATE, field.name.name.clone(), value.ty.clone(), field_info);
                block.push(Stmt::Let(local, value));
                values.push(checker.function().read(local, field.name.span));
            }
            block.push(Stmt::Return(Some(Expr::new(ExprKind::New(values), ty, span))));
            block
        });
    }

    /// Reports a use of a private member from outside the methods of its struct.
    pub fn check_access(&mut self, index: u32, is_private: bool, name: &Ident) {
        if is_private && self.context().owner != Some(index) {
            let problem = Problem::new(
                Code::PrivateMember,
                name.span,
                format!("`{}` is private to `{}`", name.name, self.struct_type(index)),
            );
            self.report(problem.help("use it from a method, or mark it `+` instead of `#`"));
        }
    }
}
