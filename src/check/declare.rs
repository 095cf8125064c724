//! The declarations of a file, its top level, and the hooks.

use super::Checker;
use super::imports::Loaded;
use super::scope::{Body, Kind, Meaning, TypeEntry};
use crate::diagnostic::{Code, Problem, nearest};
use crate::ir::{ExprKind, FuncId, Function, GlobalId, Hooks, Parameter, Unit, Variable};
use crate::source::Span;
use crate::syntax::ast::{self, Item};
use crate::types::{DOT, INPUT, STATE, Type};

const HOOKS: [&str; 4] = ["on_init", "on_update", "on_drag", "on_exit"];

impl<'a> Checker<'a> {
    /// Declares all that is visible in the whole file: imports and types first, as signatures name them.
    pub fn declare_items(&mut self, file: &'a Loaded) {
        let mut structs = Vec::new();
        let mut enums = Vec::new();
        for item in &file.tree.items {
            match item {
                Item::Import(import) => self.import(import),
                Item::Struct(declared) => structs.push((self.declare_struct(declared), declared)),
                Item::Enum(declared) => enums.push((self.declare_enum(declared), declared)),
                Item::Alias(name, ty) => self.declare_type(name, TypeEntry::Alias(ty)),
                Item::State(span, fields) => self.declare_state(*span, fields, file.is_main),
                Item::Stmt(ast::Stmt { kind: ast::StmtKind::Broken(names), .. }) => self.declare_broken(names),
                _ => {}
            }
        }
        enums.into_iter().for_each(|(index, declared)| self.define_variants(index, declared));
        structs.into_iter().for_each(|(index, declared)| self.declare_methods(index, declared));
        for item in &file.tree.items {
            match item {
                Item::Function(function) => {
                    let id = self.declare_function(function, None);
                    self.declare(&function.name, Meaning::Function(id), false);
                }
                Item::Alias(name, _) => _ = self.named_type(name),
                _ => {}
            }
        }
    }

    fn declare_broken(&mut self, names: &[ast::Ident]) {
        let module = &mut self.modules[self.current];
        for name in names {
            module.imported.insert(name.name.clone(), super::scope::Symbol::fixed(Meaning::Unknown, None));
            if name.name.starts_with(char::is_uppercase) {
                module.types.entry(name.name.clone()).or_insert((TypeEntry::Known(Type::Unknown), name.span));
            }
        }
    }

    fn declare_state(&mut self, span: Span, fields: &'a [ast::Let], is_main: bool) {
        match self.state {
            _ if !is_main => self.report(
                Problem::new(Code::MisplacedState, span, "a module cannot have a `state` block")
                    .help("move it to the main file"),
            ),
            Some((first, _)) => {
                let problem = Problem::new(Code::MisplacedState, span, "a script has only one `state` block")
                    .related(first, "the first is here");
                self.report(problem.help("put all the fields in one block"));
                self.structs[STATE as usize].is_broken = true;
            }
            None => self.state = Some((span, fields)),
        }
    }

    pub fn top_level(&mut self, file: &'a Loaded) {
        let span = Span { start: file.start, end: file.start };
        let id = self.reserve_function(Function::new("the top level".into(), Type::Void, span), Type::Void);
        self.bodies.push(Body::new(self.program.function(id).clone(), Kind::TopLevel));
        let mut block = Vec::new();
        for item in &file.tree.items {
            match item {
                Item::Stmt(stmt) => self.statement(stmt, &mut block),
                Item::Param(param) => self.parameter(param),
                _ => {}
            }
        }
        self.close_body(id, block);
        self.top_levels.push(id);
    }

    pub fn declare_global(&mut self, name: &ast::Ident, ty: Type, is_variable: bool) -> GlobalId {
        let global = GlobalId(self.program.globals.len() as u32);
        self.program.globals.push(Variable {
            name: name.name.clone(),
            ty,
            span: name.span,
            assigned: false,
            temporary: false,
        });
        self.declare(name, Meaning::Global(global), is_variable);
        global
    }

    fn parameter(&mut self, param: &ast::Param) {
        let default = self.initial_value(&param.binding);
        let is_fit =
            matches!(default.ty, Type::Float | Type::Bool | Type::Color | Type::Vec(_) | Type::String | Type::Unknown);
        if !is_fit || !matches!(default.kind, ExprKind::Const(..) | ExprKind::Text(_)) {
            let problem = Problem::new(Code::TypeMismatch, default.span, "a `param` needs a constant value");
            self.report(problem.help("give it a number, a bool, a colour, a vector or a string"));
        }
        let range = param.range.as_ref().and_then(|range| {
            let value = self.expect(range, &Type::range());
            match value.as_constant() {
                _ if value.ty.is_unknown() || default.ty.is_unknown() => return None,
                Some(&[low, high, _]) if low < high && matches!(default.ty, Type::Float | Type::Vec(_)) => {
                    return Some((low, high));
                }
                _ => {}
            }
            self.report(Problem::new(
                Code::TypeMismatch,
                range.span,
                "only a number or a vector has a range, from one constant up to a larger one",
            ));
            None
        });
        let global = self.declare_global(&param.binding.name, default.ty.clone(), false);
        self.parameters.push(Parameter { global, default, range, doc: param.doc.clone() });
    }

    pub fn finish(mut self) -> (Unit, Vec<Problem>) {
        let hooks = self.hooks();
        let mut named: Vec<_> = self.modules[self.current]
            .values
            .keys()
            .filter_map(|name| Some((name.clone(), self.declared_function(name)?)))
            .collect();
        named.sort_by_key(|(_, id)| *id);
        let unit = Unit {
            state: self.struct_type(STATE),
            make_state: self.make_state.expect("the main file's state is always worked out"),
            initialisers: self.state.iter().flat_map(|(_, fields)| *fields).map(|field| field.value.span).collect(),
            program: self.program.into(),
            top_levels: self.top_levels,
            hooks,
            parameters: self.parameters,
            named,
            gpu_functions: self.gpu_functions,
        };
        (unit, self.problems)
    }

    fn hooks(&mut self) -> Hooks {
        let has_own_names = HOOKS.iter().any(|name| self.declared_function(name).is_some());
        for (name, symbol) in self.modules[self.current].values.clone() {
            if let (Meaning::Function(id), Some(span)) = (symbol.meaning, symbol.span)
                && !self.used_functions.contains(&id)
                && let Some(hook) = match &*name {
                    "draw" | "main" | "mousePressed" | "keyPressed" => Some("on_update"),
                    "setup" => Some("on_init"),
                    "mouseDragged" => Some("on_drag"),
                    "update" | "init" if has_own_names => nearest(&format!("on_{name}"), HOOKS),
                    _ => nearest(&name, HOOKS).or(name.starts_with("on_").then_some("on_update")),
                }
                && (self.declared_function(hook).is_none() || name.starts_with("on_") && *name != *hook)
                // One that gives a value may be there to be exported.
                && matches!(self.program.function(id).result, Type::Void | Type::Struct(_))
            {
                let problem =
                    Problem::new(Code::MisnamedHook, span, format!("`{name}` is never called, and is not a hook"));
                self.report(problem.help(format!("the hook is `{}`", self.hook_declaration(hook))));
            }
        }
        let (init, update) = if has_own_names { ("on_init", "on_update") } else { ("init", "update") };
        Hooks {
            init: self.hook(init),
            update: self.hook(update),
            drag: self.hook("on_drag"),
            exit: self.hook("on_exit"),
        }
    }

    fn declared_function(&self, name: &str) -> Option<FuncId> {
        if let Meaning::Function(id) = self.modules[self.current].values.get(name)?.meaning { Some(id) } else { None }
    }

    /// What a hook takes after the state.
    fn second_parameter(&self, hook: &str) -> Option<(&'static str, Type)> {
        match hook {
            "on_update" | "update" => Some(("input", self.struct_type(INPUT))),
            "on_drag" => Some(("dot", self.struct_type(DOT))),
            _ => None,
        }
    }

    fn hook_declaration(&self, hook: &str) -> String {
        let second = self.second_parameter(hook).map(|(name, ty)| format!(", {name}: {ty}")).unwrap_or_default();
        format!("fn {hook}(s: State{second}) -> State")
    }

    fn hook(&mut self, name: &str) -> Option<FuncId> {
        let id = self.declared_function(name)?;
        let state = self.struct_type(STATE);
        let params = std::iter::once(state.clone()).chain(self.second_parameter(name).map(|(_, ty)| ty)).collect();
        let found = &self.signatures[id.index()];
        if *found == Type::function(params, state) {
            return Some(id);
        }
        // A script may call a helper of its own `init` or `update`.
        if !found.is_unknown() && (name.starts_with("on_") || !self.used_functions.contains(&id)) {
            let message = format!("the hook `{name}` has the wrong signature");
            let problem = Problem::new(Code::BadHookSignature, self.program.function(id).span, message);
            let advice = format!("declare it as `{}`", self.hook_declaration(name));
            self.report(problem.label(format!("this is `{found}`")).help(advice));
        }
        None
    }
}
