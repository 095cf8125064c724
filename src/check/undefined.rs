//! The errors for a name or a member that does not exist. Each comes with the best guess at what was meant.

use strum::VariantArray;

use super::coerce::{OPTIONAL_HINT, as_lambda};
use super::foreign::calls::FailedCall;
use super::foreign::names::{self, Advice};
use super::foreign::result_of;
use super::overloads::{accepts_receiver, builtin_methods};
use super::scope::{
    FunctionKind, NAMESPACES, Resolution, Symbol, TypeEntry, builtin_names, namespace_of, resolve_builtin,
};
use super::{Checker, quoted_list};
use crate::builtins::{self, Bindings, Form};
use crate::diagnostic::{Code, Problem, nearest};
use crate::ir::Expr;
use crate::source::Span;
use crate::syntax::HookName;
use crate::syntax::ast::{self, Argument, Ident};
use crate::types::{INPUT, Name, STATE, ShapeKind, Type};

/// What a member was used as.
#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
enum MemberKind {
    Field,
    Method,
}

fn not_defined(name: &str, span: Span) -> Problem {
    Problem::new(Code::UndefinedName, span, format!("`{name}` is not defined")).label("not found here")
}

impl Checker<'_> {
    pub fn undefined_name(&mut self, name: &str, span: Span) -> Expr {
        if let Some(problem) = self.declared_elsewhere(name, span) {
            return self.fail(problem);
        }
        if let Some(parameter) = self.missing_hook_parameter(name, span) {
            return parameter;
        }
        let problem = self.unknown_name(name, span);
        self.report(problem);
        // Without a call, the name of a colour's component is more likely a slip.
        let is_variable = !["hue", "saturation", "brightness", "alpha", "dist", "mag", "str", "norm"].contains(&name);
        self.stand_in(names::type_of(name).filter(|_| is_variable), span)
    }

    /// Reports `s` or `input` in a function that lacks that parameter, and declares it, so that its uses are checked.
    fn missing_hook_parameter(&mut self, name: &str, span: Span) -> Option<Expr> {
        let index = match name {
            "s" if self
                .state
                .is_some_and(|(_, fields)| !fields.iter().any(|field| field.value.span.contains(span))) =>
            {
                STATE
            }
            "input" => INPUT,
            _ => return None,
        };
        if !matches!(self.contexts.last()?.kind, FunctionKind::Named) || self.variable_of_struct(index, span).is_some()
        {
            return None;
        }
        let ty = self.struct_type(index);
        let help = format!(
            "add `{name}: {ty}` to this function's parameters, and pass `{name}` in each call, from `on_update` down"
        );
        self.report(not_defined(name, span).help(help));
        let local = self.declare_local(&Ident { name: name.into(), span }, ty, ast::Mutability::Variable);
        Some(self.function().read(local, span))
    }

    /// A call of a name that is not defined, or that is a function only in another language.
    pub fn undefined_function(&mut self, callee: &Ident, args: &[Argument], span: Span) -> Expr {
        let name = &*callee.name;
        if let Some(problem) = self.declared_elsewhere(name, callee.span) {
            self.report(problem);
            return self.skip_arguments(args, span);
        }
        let advice = names::for_name(name).filter(|_| maths_name(name).is_none());
        let importable = namespace_of(name).and_then(|namespace| resolve_builtin(name, Some(namespace)));
        // As a statement, `stroke(..)` is that of p5.js, and no import would mend it.
        if let Some(resolution @ Resolution::Builtin(builtin)) = importable.clone()
            && !(advice.is_some() && self.is_statement(span))
        {
            let problem = self.unknown_name(name, callee.span);
            self.report(problem);
            // With the import taken as made, one run also finds what is wrong with the calls.
            self.module_mut().imported.insert(name.into(), Symbol::implicit(resolution));
            return self.builtin_function(builtin, args, None, span);
        }
        let problem = if matches!(importable.or_else(|| resolve_builtin(name, None)), Some(Resolution::Constant(_))) {
            Problem::new(Code::UndefinedName, callee.span, format!("there is no function `{name}`"))
        } else {
            not_defined(name, callee.span)
        };
        let values = &self.loose_arguments(args);
        let call = FailedCall { name, receiver: None, args, values, span };
        let rewritten = self.rewrite_call(&call, &problem);
        let problem = match (rewritten, advice) {
            (Some(rewritten), _) => rewritten,
            (None, Some(advice)) => self.advise(problem, advice, callee.span),
            (None, None) => self.unknown_name(name, callee.span),
        };
        self.report(problem);
        self.stand_in(result_of(&call), span)
    }

    /// The error for a name that the script declares, but that cannot be reached so from here.
    fn declared_elsewhere(&mut self, name: &str, span: Span) -> Option<Problem> {
        let problem = not_defined(name, span);
        let is_state_field = self.state.is_some_and(|(_, fields)| fields.iter().any(|field| &*field.name.name == name));
        let owner = self.contexts.last().and_then(|context| context.owner).map(|owner| &self.structs[owner as usize]);
        let is_own_member =
            owner.is_some_and(|owner| owner.positions.contains_key(name) || owner.methods.contains_key(name));
        Some(if is_own_member {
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
            self.reach_state_field(problem, name, span)
        } else {
            let enum_name = self.enum_with_variant(name)?;
            problem.fix("a variant follows its enum's name", span, format!("{enum_name}.{name}"))
        })
    }

    /// Says how to reach a field of the state that was named alone.
    fn reach_state_field(&mut self, problem: Problem, name: &str, span: Span) -> Problem {
        if let Some(state) = self.variable_of_struct(STATE, span) {
            return problem.fix("it is a field of the state", span, format!("{state}.{name}"));
        }
        if self.state.is_some_and(|(_, fields)| fields.iter().any(|field| field.value.span.contains(span))) {
            return problem.help("one field of the state cannot read another: share a `const`, or set it in `on_init`");
        }
        let file = self.module().file;
        let at_top_level = file.tree.items.iter().find_map(|item| {
            if let ast::Item::Stmt(stmt) = item { Some(stmt).filter(|stmt| stmt.span.contains(span)) } else { None }
        });
        let Some(stmt) = at_top_level else {
            return problem.help(format!("it is a field of the state: take `s: State`, and write `s.{name}`"));
        };
        let help = "it is a field of the state, which is made after the top level has run: use it in `on_init`";
        let declares = matches!(stmt.kind, ast::StmtKind::Let(_) | ast::StmtKind::Destructure(..));
        // A hook with a full name would turn `init` and `update` into ordinary functions.
        let has_rival = ["on_init", "init", "update"].iter().any(|name| !self.declared_functions(name).is_empty());
        if declares || has_rival {
            return problem.help(format!("{help}, as `s.{name}`"));
        }
        let (before, after) = (Span { end: span.start, ..stmt.span }, Span { start: span.start, ..stmt.span });
        let hook = self.hook_declaration(HookName::Init, HookName::Init.spelling());
        let moved = format!("{hook} {{\n    {}s.{}\n    return s\n}}", file.text(before), file.text(after));
        problem.fix(help, stmt.span, moved)
    }

    /// The name of a local variable that holds one of the language's structs.
    pub fn variable_of_struct(&mut self, index: u32, span: Span) -> Option<Name> {
        let mut names: Vec<Name> = self.contexts.iter().flat_map(|context| context.visible_names()).cloned().collect();
        names.sort_unstable();
        let wanted = self.struct_type(index);
        names.into_iter().find(|name| {
            self.lookup(name, span).and_then(|symbol| self.symbol_type(&symbol)).is_some_and(|ty| ty == wanted)
        })
    }

    /// The error for a name that the script declares nowhere.
    fn unknown_name(&mut self, name: &str, span: Span) -> Problem {
        let problem = not_defined(name, span);
        let file_start = Span { start: self.module().file.start, end: self.module().file.start };
        // A name such as `mouseX` is no slip for the script's own `mouse`, but `hue` may be one for `hues`.
        let is_slip = nearest(name, self.declared_names())
            .is_some_and(|near| near.eq_ignore_ascii_case(name) || !name.contains(char::is_uppercase));
        if let Some(namespace) = namespace_of(name) {
            // One report is enough, since the same import mends every other use.
            self.module_mut().imported.insert(name.into(), Symbol::implicit(Resolution::Unknown));
            let import = format!("import {namespace} {{ {name} }}");
            problem.fix(format!("import it: `{import}`"), file_start, format!("{import}\n"))
        } else if NAMESPACES.contains(&name) {
            problem.fix(format!("import it: `import {name}`"), file_start, format!("import {name}\n"))
        } else if let Some(ours) = maths_name(name) {
            problem.fix("the maths stands alone", span, ours)
        } else if let Some(advice) = names::for_name(name).filter(|_| !is_slip) {
            self.advise(problem, advice, span)
        } else if builtins::css_color(name).is_ok() && !is_slip {
            problem.fix("`color` knows the names of CSS", span, format!("color({name:?})"))
        } else {
            problem.suggest(span, name, self.declared_names().chain(builtin_names(None)))
        }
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

    pub fn undefined_field(&mut self, ty: &Type, field: &Ident) -> Expr {
        let is_length = matches!(names::for_member(ty, &field.name), Some(Advice::Rename("len")));
        let problem = self.undefined_member(ty, field, MemberKind::Field);
        self.report(problem);
        self.stand_in(is_length.then_some(Type::Float), field.span)
    }

    pub fn undefined_method(&mut self, receiver: &Expr, method: &Ident, args: &[Argument], span: Span) -> Expr {
        let problem = self.undefined_member(&receiver.ty, method, MemberKind::Method);
        let values = &match (args, receiver.ty.element()) {
            // The function of `forEach` is the body of a loop, which is checked with the type of the elements.
            ([only], Some(element)) if as_lambda(&only.value).is_some_and(|lambda| lambda.params.len() == 1) => {
                vec![self.expr(&only.value, Some(&Type::function(vec![element.clone()], Type::Unknown)))]
            }
            _ => self.loose_arguments(args),
        };
        let call = FailedCall { name: &method.name, receiver: Some(receiver), args, values, span };
        let rewritten = self.rewrite_call(&call, &problem).filter(|_| !matches!(receiver.ty, Type::Array(..)));
        self.report(rewritten.unwrap_or(problem));
        self.stand_in(result_of(&call), span)
    }

    fn undefined_member(&mut self, ty: &Type, member: &Ident, kind: MemberKind) -> Problem {
        let name = &*member.name;
        let span = member.span;
        let problem = Problem::new(Code::UnknownMember, span, format!("`{ty}` has no {kind} `{name}`"));
        let fields = self.field_names(ty);
        let methods = self.method_names(ty);
        let all_members = || fields.iter().chain(&methods).copied();
        let takes_any_list = |builtin: &builtins::Builtin| Bindings::default().bind(&builtin.params[0].pattern, ty);
        if let Some(subtype) = self.subtype_with_field(ty, name) {
            problem.help(format!("test a variable or a field that holds it: `if value is {subtype} {{ .. }}`"))
        } else if matches!(ty, Type::Optional(_)) {
            problem.note("`?.` reaches into an optional").help(OPTIONAL_HINT)
        } else if methods.contains(&name) {
            problem.fix("it is a method: call it", Span { start: span.end, ..span }, "()")
        } else if matches!(ty, Type::Array(..)) && builtins::named(name, Form::Method).any(takes_any_list) {
            problem.help("an array's length is fixed: use a `list`")
        } else if let Some(advice) = names::for_member(ty, name) {
            self.advise(problem, advice, span)
        } else if matches!(ty, Type::Shape(_)) && !builtin_methods(name, &Type::Transform).is_empty() {
            problem.help(format!("it belongs to a transform: write `shape@transform().{name}(..)`"))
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
        }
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

/// The built-in that a name such as `Math.sin` stands for.
fn maths_name(name: &str) -> Option<&str> {
    name.strip_prefix("Math.").filter(|ours| resolve_builtin(ours, None).is_some())
}
