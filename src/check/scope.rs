//! Symbol tables and name lookup.
//!
//! A name is looked for in the open scopes of the current function, then in those of the functions around a lambda,
//! then at the top level of the file, among its imports, and among the built-ins.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Checker;
use super::imports::ImportSource;
use super::loader::ParsedFile;
use super::narrow::NarrowingFacts;
use super::with_blocks::OpenWith;
use crate::builtins::TypeVariable;
use crate::builtins::{self, CONSTANTS, Form};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, FuncId, Function, GlobalId, LocalId, Variable};
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Mutability};
use crate::types::{Name, Type};

/// What a name in an expression refers to.
#[derive(Clone, Debug)]
pub enum Resolution {
    Local(LocalId),
    Global(GlobalId),
    /// A value that is known at compile time.
    Constant(Expr),
    Function(FuncId),
    /// Two or more top-level functions with one name.
    Overloads(Arc<[FuncId]>),
    /// The nested function that is being checked, with its type.
    CurrentFunction(Type),
    /// The overloads of a built-in function, by their name.
    Builtin(&'static str),
    /// A namespace or a module that was imported as a whole.
    Namespace(ImportSource),
    /// Its declaration has an error, which was reported.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub resolution: Resolution,
    /// Where it was declared, unless it is built in.
    pub span: Option<Span>,
    pub mutability: Mutability,
}

impl Symbol {
    /// A symbol that has no declaration in the script.
    pub fn implicit(resolution: Resolution) -> Self {
        Symbol { resolution, span: None, mutability: Mutability::Constant }
    }
}

/// What a type's name refers to.
#[derive(Clone)]
pub enum TypeEntry<'a> {
    Known(Type),
    Alias(&'a ast::TypeExpr),
    /// An alias that is being resolved.
    Resolving,
}

/// The names at the top level of one file.
pub struct ModuleScope<'a> {
    pub file: &'a ParsedFile,
    pub values: FxHashMap<Name, Symbol>,
    /// Built-in names that it imported. Its own declarations shadow these.
    pub imported: FxHashMap<Name, Symbol>,
    pub types: FxHashMap<Name, (TypeEntry<'a>, Span)>,
    /// Built on first use, since only errors and the lengths of arrays need it.
    lets: OnceCell<FxHashMap<&'a str, &'a ast::Let>>,
}

impl<'a> ModuleScope<'a> {
    pub fn new(file: &'a ParsedFile) -> Self {
        ModuleScope {
            file,
            values: FxHashMap::default(),
            imported: FxHashMap::default(),
            types: FxHashMap::default(),
            lets: OnceCell::new(),
        }
    }

    /// The first top-level `let` or `const` of a name, even if it has not been checked yet.
    pub fn top_level_let(&self, name: &str) -> Option<&'a ast::Let> {
        let lets = self.lets.get_or_init(|| {
            let mut lets = FxHashMap::default();
            for item in &self.file.tree.items {
                if let ast::Item::Stmt(ast::Stmt { kind: ast::StmtKind::Let(binding), .. }) = item {
                    lets.entry(&*binding.name.name).or_insert(&**binding);
                } else if let ast::Item::GpuLet(binding) = item {
                    lets.entry(&*binding.name.name).or_insert(binding);
                }
            }
            lets
        });
        lets.get(name).copied()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum FunctionKind {
    TopLevel,
    Named,
    /// It sees the variables around it, and copies them.
    Lambda,
    /// The body of a `gpu` loop, which is a lambda too.
    GpuIteration,
}

/// A function while its body is being checked.
pub struct FunctionContext {
    pub function: Function,
    pub kind: FunctionKind,
    /// Each name's declarations, innermost last, with the depth of their scope.
    names: FxHashMap<Name, Vec<(usize, Symbol)>>,
    /// The names that each open scope declared.
    scopes: Vec<Vec<Name>>,
    /// What each capture is copied from, in the enclosing function's terms.
    pub captured: Vec<Expr>,
    pub facts: NarrowingFacts,
    /// The loops that are open around the statement being checked.
    pub loop_depth: usize,
    /// The `with` blocks that are open around it, innermost last.
    pub open_withs: Vec<OpenWith>,
    /// Its result's type is not known yet, and will be that of the next `return`.
    pub infers_result: bool,
    /// The struct whose private members it may use.
    pub owner: Option<u32>,
    /// In a built-in's body, what the type variables of its signature stand for.
    pub type_variables: Option<Vec<(TypeVariable, Type)>>,
}

impl FunctionContext {
    pub fn new(function: Function, kind: FunctionKind) -> Self {
        FunctionContext {
            function,
            kind,
            names: FxHashMap::default(),
            scopes: Vec::new(),
            captured: Vec::new(),
            facts: NarrowingFacts::default(),
            loop_depth: 0,
            open_withs: Vec::new(),
            infers_result: false,
            owner: None,
            type_variables: None,
        }
    }

    /// The names that its open scopes declare.
    pub fn visible_names(&self) -> impl Iterator<Item = &Name> {
        self.names.iter().filter(|(_, declarations)| !declarations.is_empty()).map(|(name, _)| name)
    }

    /// Whether it is the body of a built-in that is written in the language.
    pub fn is_builtin(&self) -> bool {
        self.type_variables.is_some()
    }
}

/// Resolves a built-in name in a namespace, or with `None` among those that need no import.
pub fn resolve_builtin(name: &str, namespace: Option<&str>) -> Option<Resolution> {
    let exports = |namespaces: &[&str]| namespace.map_or(namespaces.is_empty(), |wanted| namespaces.contains(&wanted));
    if let Some(constant) = CONSTANTS.iter().find(|constant| constant.name == name && exports(constant.namespaces)) {
        let kind = ExprKind::Const(constant.slots.into(), Some(name.into()));
        return Some(Resolution::Constant(Expr::new(kind, constant.ty.clone(), Span::default())));
    }
    builtins::named(name, Form::Function)
        .find(|builtin| builtin.namespace == namespace)
        .map(|builtin| Resolution::Builtin(builtin.name))
}

/// The names in a namespace, or those that need no import.
pub fn builtin_names(namespace: Option<&str>) -> Vec<&'static str> {
    let functions = builtins::all().iter().filter(|builtin| builtin.form == Form::Function).map(|builtin| builtin.name);
    let mut names: Vec<_> = functions.chain(CONSTANTS.iter().map(|constant| constant.name)).collect();
    names.dedup();
    names.retain(|name| resolve_builtin(name, namespace).is_some());
    names
}

pub const NAMESPACES: [&str; 6] = ["shapes", "render", "coords", "canvas", "images", "file"];

/// The namespace that a built-in name must be imported from.
pub fn namespace_of(name: &str) -> Option<&'static str> {
    NAMESPACES.into_iter().find(|namespace| resolve_builtin(name, Some(namespace)).is_some())
}

/// Resolves a name in the namespaces that a shape's named argument sees without an import.
fn resolve_style(name: &str) -> Option<Resolution> {
    ["coords", "render"].into_iter().find_map(|namespace| resolve_builtin(name, Some(namespace)))
}

/// The style of this name and type. `round` is both a cap and a join.
pub fn style_of_type(name: &str, ty: &Type) -> Option<Expr> {
    let is_wanted = |constant: &&builtins::Constant| constant.name == name && constant.ty == *ty;
    let style = CONSTANTS.iter().filter(|constant| !constant.namespaces.is_empty()).find(is_wanted)?;
    Some(Expr::new(ExprKind::Const(style.slots.into(), Some(name.into())), ty.clone(), Span::default()))
}

impl<'a> Checker<'a> {
    pub fn module(&self) -> &ModuleScope<'a> {
        &self.modules[self.current_module]
    }

    pub fn module_mut(&mut self) -> &mut ModuleScope<'a> {
        &mut self.modules[self.current_module]
    }

    /// The innermost function that is being checked.
    pub fn context(&mut self) -> &mut FunctionContext {
        self.contexts.last_mut().expect("expressions are only checked inside a function")
    }

    pub fn function(&mut self) -> &mut Function {
        &mut self.context().function
    }

    /// Checks something in a new scope, whose declarations end with it.
    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.context().scopes.push(Vec::new());
        let result = check(self);
        let context = self.context();
        for name in context.scopes.pop().unwrap_or_default() {
            if let Some(declarations) = context.names.get_mut(&name) {
                declarations.pop();
            }
        }
        result
    }

    /// Whether a `let` here makes a top-level variable.
    pub fn is_top_level(&self) -> bool {
        self.contexts.last().is_none_or(|context| context.kind == FunctionKind::TopLevel && context.scopes.is_empty())
    }

    pub fn declare(&mut self, name: &Ident, resolution: Resolution, mutability: Mutability) {
        let symbol = Symbol { resolution, span: Some(name.span), mutability };
        let earlier = if self.is_top_level() {
            self.module_mut().values.insert(name.name.clone(), symbol)
        } else {
            let context = self.context();
            let depth = context.scopes.len();
            let declarations = context.names.entry(name.name.clone()).or_default();
            let earlier = declarations
                .last()
                .filter(|(declared_at, _)| *declared_at == depth)
                .map(|(_, earlier)| earlier.clone());
            declarations.push((depth, symbol));
            if let Some(scope) = context.scopes.last_mut() {
                scope.push(name.name.clone());
            }
            earlier
        };
        // `_` may be declared any number of times.
        if let Some(earlier) = earlier
            && !matches!(earlier.resolution, Resolution::Unknown)
            && &*name.name != "_"
        {
            self.declared_twice(name, earlier.span.unwrap_or(name.span));
        }
    }

    pub fn declared_twice(&mut self, name: &Ident, earlier: Span) {
        let problem =
            Problem::new(Code::DuplicateName, earlier.max(name.span), format!("`{}` is declared twice", name.name));
        self.report(problem.label("declared again here").related(earlier.min(name.span), "first declared here"));
    }

    pub fn declare_local(&mut self, name: &Ident, ty: Type, mutability: Mutability) -> LocalId {
        let local = self.function().add_local(name.name.clone(), ty, name.span);
        self.declare(name, Resolution::Local(local), mutability);
        local
    }

    /// Resolves a name. Inside a lambda, this captures a variable that is declared outside it.
    pub fn lookup(&mut self, name: &str, span: Span) -> Option<Symbol> {
        self.lookup_in(self.contexts.len(), name, span)
    }

    /// Resolves a name for the innermost of the first `count` open functions.
    fn lookup_in(&mut self, count: usize, name: &str, span: Span) -> Option<Symbol> {
        let Some(context) = count.checked_sub(1).map(|index| &self.contexts[index]) else {
            return self.lookup_in_module(name);
        };
        if let Some((_, symbol)) = context.names.get(name).and_then(|declarations| declarations.last()) {
            return Some(symbol.clone());
        }
        // The script's own names must not change what a built-in does.
        if context.is_builtin() {
            return resolve_builtin(name, None).map(Symbol::implicit);
        }
        match context.kind {
            FunctionKind::TopLevel | FunctionKind::Named => self.lookup_in_module(name),
            FunctionKind::Lambda | FunctionKind::GpuIteration => {
                let symbol = self.lookup_in(count - 1, name, span)?;
                Some(self.capture(count - 1, name, symbol, span))
            }
        }
    }

    /// Makes a symbol of the enclosing function usable in the lambda at this index of the open functions.
    fn capture(&mut self, lambda: usize, name: &str, symbol: Symbol, span: Span) -> Symbol {
        let outer = &self.contexts[lambda - 1];
        let source = match &symbol.resolution {
            Resolution::Local(local) => outer.function.read(*local, span),
            // A paint and the functions that it calls must all see the pixel's one copy of a `gpu let`.
            Resolution::Global(global) if self.program.globals[global.index()].is_per_invocation() => return symbol,
            Resolution::Global(global) if symbol.mutability == Mutability::Variable => self.read_global(*global, span),
            Resolution::CurrentFunction(ty) => Expr::new(ExprKind::CurrentFunction, ty.clone(), span),
            // What cannot change needs no copy.
            Resolution::Global(_)
            | Resolution::Constant(_)
            | Resolution::Function(_)
            | Resolution::Overloads(_)
            | Resolution::Builtin(_)
            | Resolution::Namespace(_)
            | Resolution::Unknown => return symbol,
        };
        let narrowed = outer.facts.narrowed_type(&source).cloned();
        let context = &mut self.contexts[lambda];
        let local = context.function.add_local(name.into(), source.ty.clone(), symbol.span.unwrap_or(span));
        context.function.captures.push(local);
        context.captured.push(source);
        if let Some(ty) = narrowed {
            context.facts.inherit(local, ty);
        }
        let symbol = Symbol { resolution: Resolution::Local(local), ..symbol };
        // At depth 0 it outlives every scope of the lambda, and any declaration there shadows it.
        context.names.entry(name.into()).or_default().insert(0, (0, symbol.clone()));
        symbol
    }

    fn lookup_in_module(&self, name: &str) -> Option<Symbol> {
        let module = self.module();
        if let Some(symbol) = module.values.get(name).or_else(|| module.imported.get(name)) {
            return Some(symbol.clone());
        }
        let style = || if self.in_style_argument { resolve_style(name) } else { None };
        resolve_builtin(name, None).or_else(style).map(Symbol::implicit)
    }

    /// The variable that an expression reads, if it is no more than that.
    pub fn variable(&mut self, expr: &Expr) -> Option<Variable> {
        if let ExprKind::Local(local) = expr.kind {
            Some(self.function().local(local).clone())
        } else if let ExprKind::Global(global) = expr.kind {
            Some(self.program.globals[global.index()].clone())
        } else {
            None
        }
    }

    pub fn read_global(&self, global: GlobalId, span: Span) -> Expr {
        Expr::new(ExprKind::Global(global), self.program.globals[global.index()].ty.clone(), span)
    }
}
