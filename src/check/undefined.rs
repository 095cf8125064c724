//! The errors for a name or a member that does not exist. Each comes with the best guess at what was meant.

use strum::VariantArray;

use super::coerce::OPTIONAL_HINT;
use super::overloads::{accepts_receiver, builtin_methods};
use super::scope::{NAMESPACES, Resolution, Symbol, TypeEntry, builtin_names, namespace_of, resolve_builtin};
use super::{Checker, foreign_names, quoted_list};
use crate::builtins::{self, Bindings, Form};
use crate::diagnostic::{Code, Problem, nearest};
use crate::ir::Expr;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::types::{Name, STATE, ShapeKind, Type};

/// What a member was used as.
#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum MemberKind {
    Field,
    Method,
}

impl Checker<'_> {
    pub fn undefined_name(&mut self, name: &str, span: Span) -> Expr {
        let problem =
            Problem::new(Code::UndefinedName, span, format!("`{name}` is not defined")).label("not found here");
        let file_start = Span { start: self.module().file.start, end: self.module().file.start };
        let is_state_field = self.state.is_some_and(|(_, fields)| fields.iter().any(|field| &*field.name.name == name));
        let owner = self.contexts.last().and_then(|context| context.owner).map(|owner| &self.structs[owner as usize]);
        let is_own_member =
            owner.is_some_and(|owner| owner.positions.contains_key(name) || owner.methods.contains_key(name));
        let problem = if is_own_member {
            problem.fix("it is a member of this struct", span, format!("this.{name}"))
        } else if let Some(later) = self.module().top_level_let(name) {
            let is_recursive = matches!(later.value.kind, ast::ExprKind::Lambda(_)) && later.value.span.contains(span);
            let hint = if is_recursive {
                format!("to call itself, it needs a name: `fn {name}(..) {{ .. }}`")
            } else {
                "declare it before this line runs".into()
            };
            problem.related(later.name.span, "it is declared here").help(hint)
        } else if is_state_field {
            problem.fix("it is a field of the state", span, format!("s.{name}"))
        } else if let Some(enum_name) = self.enum_with_variant(name) {
            problem.fix("a variant follows its enum's name", span, format!("{enum_name}.{name}"))
        } else if let Some(namespace) = namespace_of(name) {
            // One report is enough, since the same import mends every other use.
            self.module_mut().imported.insert(name.into(), Symbol::implicit(Resolution::Unknown));
            let import = format!("import {namespace} {{ {name} }}");
            problem.fix(format!("import it: `{import}`"), file_start, format!("{import}\n"))
        } else if NAMESPACES.contains(&name) {
            problem.fix(format!("import it: `import {name}`"), file_start, format!("import {name}\n"))
        } else if let Some(ours) = foreign_names::native_name(name)
            && nearest(name, self.declared_names()).is_none()
        {
            problem.fix(format!("it is called `{ours}` here"), span, ours)
        } else if builtins::css_color(name).is_ok() && nearest(name, self.declared_names()).is_none() {
            problem.fix("`color` knows the names of CSS", span, format!("color({name:?})"))
        } else if let Some(hint) = foreign_names::name_hint(name)
            && nearest(name, self.declared_names()).is_none()
        {
            problem.help(hint)
        } else {
            problem.suggest(span, name, self.declared_names().chain(builtin_names(None)))
        };
        self.fail(problem)
    }

    /// The script's own names in the open scopes and at the top level, and those that it imported.
    fn declared_names(&self) -> impl Iterator<Item = &str> {
        let locals = self.contexts.iter().flat_map(|context| context.visible_names());
        locals.chain(self.module().values.keys()).chain(self.module().imported.keys()).map(|name| &**name)
    }

    /// The name, in this module, of an enum that has such a variant.
    fn enum_with_variant(&self, variant: &str) -> Option<&Name> {
        let has_variant = |entry: &TypeEntry| {
            let TypeEntry::Known(Type::Enum(nominal, None)) = entry else { return false };
            self.variants.contains_key(&(nominal.index, variant.into()))
        };
        self.module().types.iter().filter(|(_, (entry, _))| has_variant(entry)).map(|(name, _)| name).min()
    }

    fn field_names(&self, ty: &Type) -> Vec<&str> {
        let of_struct = |nominal| self.program.definitions.fields(nominal).iter().map(|field| &*field.name).collect();
        match ty {
            Type::Vec(size) | Type::IntVec(_, size) => ["x", "y", "z", "w"][..usize::from(*size)].to_vec(),
            Type::Color => vec!["r", "g", "b", "a"],
            Type::List(_) | Type::Array(..) | Type::Dict(_) | Type::String => vec!["len"],
            Type::Result(_) => vec!["ok", "value", "error"],
            Type::Image => vec!["width", "height", "size"],
            Type::Record(record) if record.name.is_none() => vec!["first", "rest"],
            Type::Shape(Some(kind)) => {
                let measures = if *kind == ShapeKind::Text { &["width", "height"][..] } else { &[] };
                kind.info().fields.iter().map(|field| field.name).chain(measures.iter().copied()).collect()
            }
            Type::Struct(nominal) => of_struct(nominal),
            Type::Enum(nominal, Some(variant)) => {
                of_struct(&self.program.definitions.variants(nominal)[*variant as usize].fields)
            }
            Type::Unknown
            | Type::Record(_)
            | Type::Void
            | Type::Float
            | Type::Int(_)
            | Type::Bool
            | Type::Mat(_)
            | Type::Transform
            | Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin
            | Type::Font
            | Type::Shape(None)
            | Type::Optional(_)
            | Type::Function(_)
            | Type::Enum(_, None)
            | Type::Slice(_)
            | Type::InlineArray(..) => Vec::new(),
        }
    }

    fn method_names(&self, ty: &Type) -> Vec<&str> {
        let builtin =
            builtins::all().iter().filter(|builtin| builtin.form == Form::Method && accepts_receiver(builtin, ty));
        let mut names: Vec<&str> = builtin.map(|builtin| builtin.name).collect();
        if let Type::Struct(nominal) = ty {
            names.extend(self.structs[nominal.index as usize].methods.keys().map(|name| &**name));
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    pub fn undefined_member(&mut self, ty: &Type, member: &Ident, kind: MemberKind) -> Expr {
        let name = &*member.name;
        let span = member.span;
        let problem = Problem::new(Code::UnknownMember, span, format!("`{ty}` has no {kind} `{name}`"));
        let fields = self.field_names(ty);
        let methods = self.method_names(ty);
        let all_members = || fields.iter().chain(&methods).copied();
        let takes_any_list = |builtin: &builtins::Builtin| Bindings::default().bind(&builtin.params[0].pattern, ty);
        let problem = if let Some(subtype) = self.subtype_with_field(ty, name) {
            problem.help(format!("test a variable or a field that holds it: `if value is {subtype} {{ .. }}`"))
        } else if matches!(ty, Type::Optional(_)) {
            problem.note("`?.` reaches into an optional").help(OPTIONAL_HINT)
        } else if methods.contains(&name) {
            problem.fix("it is a method: call it", Span { start: span.end, ..span }, "()")
        } else if matches!(ty, Type::Array(..)) && builtins::named(name, Form::Method).any(takes_any_list) {
            problem.help("an array's length is fixed: use a `list`")
        } else if let Some(ours) = foreign_names::native_member(ty, name) {
            problem.fix(format!("it is called `{ours}`"), span, ours)
        } else if matches!(ty, Type::Shape(_)) && !builtin_methods(name, &Type::Transform).is_empty() {
            problem.help(format!("it belongs to a transform: write `shape@transform().{name}(..)`"))
        } else if let Some(hint) = foreign_names::method_hint(ty, name) {
            problem.help(hint)
        } else if let Type::Dict(types) = ty
            && types[0] == Type::String
            && kind == MemberKind::Field
            && nearest(name, all_members()).is_none()
        {
            problem.help(format!("a key goes in brackets: `[{name:?}]`"))
        } else if nearest(name, all_members()).is_some() {
            problem.suggest(span, name, all_members())
        } else if kind == MemberKind::Method && resolve_builtin(name, None).is_some() {
            problem.help(format!("it is a function: write `{name}(value)`"))
        } else if matches!(ty, Type::Struct(nominal) if nominal.index == STATE) {
            problem.help(format!("declare it: `state {{ let {name} = ... }}`"))
        } else {
            let names = match kind {
                MemberKind::Field => fields,
                MemberKind::Method => methods,
            };
            if names.is_empty() { problem } else { problem.note(format!("it has {}", quoted_list(names))) }
        };
        self.fail(problem)
    }

    /// A kind of shape or a variant that has this field, where the wider type has not.
    fn subtype_with_field(&self, ty: &Type, name: &str) -> Option<&str> {
        let has_field = |ty: Type| self.field_names(&ty).contains(&name);
        if *ty == Type::Shape(None) {
            let kind = ShapeKind::VARIANTS.iter().find(|kind| has_field(Type::Shape(Some(**kind))))?;
            return Some(kind.type_name());
        }
        let Type::Enum(nominal, _) = ty else { return None };
        let variants = self.program.definitions.variants(nominal);
        let variant = variants.iter().find(|variant| has_field(Type::Struct(variant.fields.clone())))?;
        Some(&variant.fields.name)
    }
}
