//! What names mean.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::Checker;
use super::habits::foreign_name;
use super::imports::Loaded;
use super::narrow::Facts;
use crate::builtins::{self, CONSTANTS, Form};
use crate::diagnostic::{Code, Problem, nearest};
use crate::ir::{Expr, ExprKind, FuncId, Function, GlobalId, LocalId};
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::types::{Name, Type};

#[derive(Clone, Debug)]
pub enum Meaning {
    Local(LocalId),
    Global(GlobalId),
    /// A value known now.
    Constant(Expr),
    Function(FuncId),
    /// The nested function that is being checked.
    Itself(Type),
    /// A built-in function, by name.
    Builtin(&'static str),
    Namespace(&'static str),
    Module(usize),
    /// Its declaration was broken.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub meaning: Meaning,
    /// Where it was declared, unless it is built in.
    pub span: Option<Span>,
    pub is_variable: bool,
}

impl Symbol {
    pub fn fixed(meaning: Meaning, span: Option<Span>) -> Self {
        Symbol { meaning, span, is_variable: false }
    }
}

#[derive(Clone)]
pub enum TypeEntry<'a> {
    Known(Type),
    Alias(&'a ast::TypeExpr),
    /// An alias that is being resolved.
    Resolving,
}

pub struct Module<'a> {
    pub file: &'a Loaded,
    pub values: FxHashMap<Name, Symbol>,
    /// Built-in names that it imported. Its own declarations shadow these.
    pub imported: FxHashMap<Name, Symbol>,
    pub types: FxHashMap<Name, (TypeEntry<'a>, Span)>,
    lets: OnceCell<FxHashMap<&'a str, &'a ast::Let>>,
}

impl<'a> Module<'a> {
    pub fn new(file: &'a Loaded) -> Self {
        let (values, imported, types, lets) = Default::default();
        Module { file, values, imported, types, lets }
    }

    /// The first top-level `let` or `const` of a name, even if it has not been checked yet.
    pub fn top_level_let(&self, name: &str) -> Option<&'a ast::Let> {
        let binding = |item: &'a ast::Item| match item {
            ast::Item::Stmt(ast::Stmt { kind: ast::StmtKind::Let(binding), .. }) => {
                Some((&*binding.name.name, &**binding))
            }
            _ => None,
        };
        self.lets.get_or_init(|| self.file.tree.items.iter().rev().filter_map(binding).collect()).get(name).copied()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    TopLevel,
    Named,
    /// It sees the variables around it, and copies them.
    Lambda,
    /// The body of a `gpu` loop, which is a lambda too.
    Iteration,
}

/// A function while its body is being checked.
pub struct Body {
    pub function: Function,
    pub kind: Kind,
    /// Each name's declarations, innermost last, with the depth of their scope.
    names: FxHashMap<Name, Vec<(usize, Symbol)>>,
    /// The names that each open scope declared.
    scopes: Vec<Vec<Name>>,
    /// What each capture is copied from, in the enclosing function's terms.
    pub captured: Vec<Expr>,
    pub facts: Facts,
    pub loops: usize,
    /// The struct whose private members it may use.
    pub owner: Option<u32>,
    /// What the letters of a built-in's signature stand for.
    pub letters: Vec<(char, Type)>,
}

impl Body {
    pub fn new(function: Function, kind: Kind) -> Self {
        let (names, scopes, captured, letters) = (FxHashMap::default(), Vec::new(), Vec::new(), Vec::new());
        Body { function, kind, names, scopes, captured, facts: Facts::default(), loops: 0, owner: None, letters }
    }
}

/// What a built-in name means in a namespace, or with no import.
pub fn builtin_meaning(name: &str, namespace: Option<&str>) -> Option<Meaning> {
    let exports = |namespaces: &[&str]| namespace.map_or(namespaces.is_empty(), |wanted| namespaces.contains(&wanted));
    if let Some(constant) = CONSTANTS.iter().find(|constant| constant.name == name && exports(constant.namespaces)) {
        let kind = ExprKind::Const(constant.slots.into(), Some(name.into()));
        return Some(Meaning::Constant(Expr::new(kind, constant.ty.clone(), Span::default())));
    }
    builtins::named(name, Form::Function)
        .find(|builtin| builtin.namespace == namespace)
        .map(|builtin| Meaning::Builtin(builtin.name))
}

/// The names in a namespace, or those that need no import.
pub fn builtin_names(namespace: Option<&str>) -> Vec<&'static str> {
    let functions = builtins::all().iter().filter(|builtin| builtin.form == Form::Function).map(|builtin| builtin.name);
    let mut names: Vec<_> = functions.chain(CONSTANTS.iter().map(|constant| constant.name)).collect();
    names.dedup();
    names.retain(|name| builtin_meaning(name, namespace).is_some());
    names
}

pub const NAMESPACES: [&str; 5] = ["shapes", "render", "coords", "canvas", "file"];

impl Checker<'_> {
    pub fn body(&mut self) -> &mut Body {
        self.bodies.last_mut().expect("expressions are only checked inside a function")
    }

    pub fn function(&mut self) -> &mut Function {
        &mut self.body().function
    }

    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.body().scopes.push(Vec::new());
        let result = check(self);
        let body = self.body();
        for name in body.scopes.pop().unwrap_or_default() {
            body.names.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    /// Whether a `let` here makes a top-level variable.
    pub fn is_top_level(&self) -> bool {
        self.bodies.last().is_none_or(|body| body.kind == Kind::TopLevel && body.scopes.is_empty())
    }

    pub fn declare(&mut self, name: &Ident, meaning: Meaning, is_variable: bool) {
        let symbol = Symbol { meaning, span: Some(name.span), is_variable };
        let earlier = if self.is_top_level() {
            self.modules[self.current].values.insert(name.name.clone(), symbol)
        } else {
            let body = self.body();
            let depth = body.scopes.len();
            let declarations = body.names.entry(name.name.clone()).or_default();
            let earlier = declarations.last().filter(|(at, _)| *at == depth).map(|(_, earlier)| earlier.clone());
            declarations.push((depth, symbol));
            if let Some(scope) = body.scopes.last_mut() {
                scope.push(name.name.clone());
            }
            earlier
        };
        if let Some(earlier) =
            earlier.filter(|earlier| !matches!(earlier.meaning, Meaning::Unknown) && &*name.name != "_")
        {
            self.declared_twice(name, earlier.span.unwrap_or(name.span));
        }
    }

    pub fn declared_twice(&mut self, name: &Ident, earlier: Span) {
        let problem =
            Problem::new(Code::DuplicateName, earlier.max(name.span), format!("`{}` is declared twice", name.name));
        self.report(problem.label("declared again here").related(earlier.min(name.span), "first declared here"));
    }

    pub fn declare_local(&mut self, name: &Ident, ty: Type, is_variable: bool) -> LocalId {
        let local = self.function().add_local(name.name.clone(), ty, name.span);
        self.declare(name, Meaning::Local(local), is_variable);
        local
    }

    pub fn lookup(&mut self, name: &str, span: Span) -> Option<Symbol> {
        self.lookup_in(self.bodies.len(), name, span)
    }

    /// Looks a name up for the innermost of the first `count` bodies, capturing it on the way in.
    fn lookup_in(&mut self, count: usize, name: &str, span: Span) -> Option<Symbol> {
        let Some(body) = count.checked_sub(1).map(|index| &self.bodies[index]) else {
            return self.lookup_outside(name);
        };
        if let Some((_, symbol)) = body.names.get(name).and_then(|declarations| declarations.last()) {
            return Some(symbol.clone());
        }
        if !body.letters.is_empty() {
            return builtin_meaning(name, None).map(|meaning| Symbol::fixed(meaning, None));
        }
        if matches!(body.kind, Kind::TopLevel | Kind::Named) {
            return self.lookup_outside(name);
        }
        let symbol = self.lookup_in(count - 1, name, span)?;
        let outer = &self.bodies[count - 2];
        let source = match &symbol.meaning {
            Meaning::Local(local) => outer.function.read(*local, span),
            // What cannot change needs no copy.
            Meaning::Global(global) if symbol.is_variable => self.read_global(*global, span),
            Meaning::Itself(ty) => Expr::new(ExprKind::CurrentFunction, ty.clone(), span),
            _ => return Some(symbol),
        };
        let known = outer.facts.of(&source).cloned();
        let body = &mut self.bodies[count - 1];
        let local = body.function.add_local(name.into(), source.ty.clone(), symbol.span.unwrap_or(span));
        body.function.captures.push(local);
        body.captured.push(source);
        if let Some(ty) = known {
            body.facts.inherit(local, ty);
        }
        let symbol = Symbol { meaning: Meaning::Local(local), ..symbol };
        body.names.entry(name.into()).or_default().insert(0, (0, symbol.clone()));
        Some(symbol)
    }

    fn lookup_outside(&self, name: &str) -> Option<Symbol> {
        let module = &self.modules[self.current];
        let builtin = || {
            let styles = ["coords", "render"].into_iter().filter(|_| self.in_style).map(Some);
            std::iter::once(None).chain(styles).find_map(|namespace| builtin_meaning(name, namespace))
        };
        let declared = module.values.get(name).or_else(|| module.imported.get(name)).cloned();
        declared.or_else(|| builtin().map(|meaning| Symbol::fixed(meaning, None)))
    }

    pub fn read_global(&self, global: GlobalId, span: Span) -> Expr {
        Expr::new(ExprKind::Global(global), self.program.globals[global.index()].ty.clone(), span)
    }

    /// The name, in this module, of an enum that has such a variant.
    fn enum_with(&self, variant: &str) -> Option<&Name> {
        let has_it = |entry: &TypeEntry| match entry {
            TypeEntry::Known(Type::Enum(nominal, None)) => self.variants.contains_key(&(nominal.index, variant.into())),
            _ => false,
        };
        self.modules[self.current].types.iter().filter(|(_, (entry, _))| has_it(entry)).map(|(name, _)| name).min()
    }

    pub fn undefined(&mut self, name: &str, span: Span) -> Expr {
        let problem =
            Problem::new(Code::UndefinedName, span, format!("`{name}` is not defined")).label("not found here");
        let module = &self.modules[self.current];
        let top = Span { start: module.file.start, end: module.file.start };
        let later = module.top_level_let(name);
        let is_state = self.state.is_some_and(|(_, fields)| fields.iter().any(|field| &*field.name.name == name));
        let owner = self.bodies.last().and_then(|body| body.owner).map(|owner| &self.structs[owner as usize]);
        let problem =
            if owner.is_some_and(|owner| owner.positions.contains_key(name) || owner.methods.contains_key(name)) {
                problem.fix("it is a member of this struct", span, format!("this.{name}"))
            } else if let Some(later) = later {
                let advice = match later.value.kind {
                    ast::ExprKind::Lambda(_) if later.value.span.contains(span) => {
                        format!("to call itself, it needs a name: `fn {name}(..) {{ .. }}`")
                    }
                    _ => "declare it before this line runs".into(),
                };
                problem.related(later.name.span, "it is declared here").help(advice)
            } else if is_state {
                problem.fix("it is a field of the state", span, format!("s.{name}"))
            } else if let Some(owner) = self.enum_with(name) {
                problem.fix("a variant follows its enum's name", span, format!("{owner}.{name}"))
            } else if let Some(namespace) =
                NAMESPACES.into_iter().find(|namespace| builtin_meaning(name, Some(namespace)).is_some())
            {
                // Once is enough: the same import mends every other use.
                self.modules[self.current].imported.insert(name.into(), Symbol::fixed(Meaning::Unknown, None));
                problem.fix(
                    format!("import it: `import {namespace} {{ {name} }}`"),
                    top,
                    format!("import {namespace} {{ {name} }}\n"),
                )
            } else if NAMESPACES.contains(&name) {
                problem.fix(format!("import it: `import {name}`"), top, format!("import {name}\n"))
            } else {
                let locals = self
                    .bodies
                    .iter()
                    .flat_map(|body| &body.names)
                    .filter(|(_, live)| !live.is_empty())
                    .map(|(name, _)| name);
                let declared = locals.chain(module.values.keys()).chain(module.imported.keys()).map(|name| &**name);
                match foreign_name(name).filter(|_| nearest(name, declared.clone()).is_none()) {
                    Some(advice) => problem.help(advice),
                    None => problem.suggest(span, name, declared.chain(builtin_names(None))),
                }
            };
        self.fail(problem)
    }
}
