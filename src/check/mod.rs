//! Names and types: from syntax trees to the typed program. It gives a result and errors, and goes on after an
//! error with [`Type::Unknown`], which matches everything and so causes no second report.
//!
//! Function bodies are checked last, so they see every top-level variable and the state. A struct's or the state's
//! fields are worked out when first needed, since their types may come from initialisers.

mod assign;
mod branches;
mod builtin_calls;
mod calls;
mod coerce;
mod copies;
mod declare;
mod expressions;
mod functions;
mod gpu;
mod habits;
mod imports;
mod lints;
mod loops;
mod members;
mod narrow;
mod operators;
mod scope;
mod shapes;
mod statements;
mod structs;
mod type_names;

use rustc_hash::{FxHashMap, FxHashSet};

use self::imports::Loaded;
use self::scope::{Body, Module};
use self::structs::StructInfo;
use crate::diagnostic::{Problem, Severity};
use crate::host::Host;
use crate::ir::{Expr, FuncId, Parameter, Program, Unit};
use crate::limits;
use crate::source::{Sources, Span};
use crate::syntax::ast;
use crate::types::{Name, Type};

/// Checks the main file of `sources`, adding the modules that it imports. With any error there is no unit.
pub fn check(sources: &mut Sources, host: &mut dyn Host) -> (Option<Unit>, Vec<Problem>) {
    let (files, problems) = imports::load(sources, host);
    let has_syntax_errors = has_errors(&problems);
    let mut checker = Checker { has_errors: has_syntax_errors, has_syntax_errors, problems, ..Checker::default() };
    checker.declare_language_structs();
    for file in &files {
        checker.module(file);
    }
    checker.waiting_bodies();
    let (unit, mut problems) = checker.finish();

    gpu::check(&unit, &mut problems);
    // Code with an error is left out of the program, and may be what reads a copy.
    if !has_errors(&problems) {
        problems.extend(unit.program.functions.iter().flat_map(copies::check));
    }
    problems.extend(lints::check(&unit.program));
    problems.sort_by_key(|problem| (problem.span.start, problem.code.severity() != Severity::Error));
    problems.dedup_by(|next, kept| {
        next.span == kept.span && (next.code == kept.code || next.code.severity() != kept.code.severity())
    });
    let unit = (!has_errors(&problems)).then_some(unit);
    if problems.len() > limits::ERRORS_SHOWN {
        problems.sort_by_key(|problem| problem.code.severity() != Severity::Error);
        problems.truncate(limits::ERRORS_SHOWN);
        let last = problems
            .pop()
            .map(|last| last.note(format!("the report stops at the limit of {} errors", limits::ERRORS_SHOWN)));
        problems.extend(last);
    }
    (unit, problems)
}

fn has_errors(problems: &[Problem]) -> bool {
    problems.iter().any(|problem| problem.code.severity() == Severity::Error)
}

#[derive(Default)]
struct Checker<'a> {
    program: Program,
    problems: Vec<Problem>,
    has_errors: bool,
    has_syntax_errors: bool,
    /// The type of each function, by [`FuncId`].
    signatures: Vec<Type>,
    structs: Vec<StructInfo<'a>>,
    /// The number of each variant, by its enum's index and its name.
    variants: FxHashMap<(u32, Name), u32>,
    modules: Vec<Module<'a>>,
    /// The module whose code is being checked.
    current: usize,
    /// The function being checked, after those that enclose it.
    bodies: Vec<Body>,
    /// Bodies that wait until every top level is done, each with its module.
    waiting: Vec<(usize, functions::Waiting<'a>)>,
    used_functions: FxHashSet<FuncId>,
    state: Option<(Span, &'a [ast::Let])>,
    make_state: Option<FuncId>,
    top_levels: Vec<FuncId>,
    gpu_functions: Vec<FuncId>,
    parameters: Vec<Parameter>,
    /// Inside a shape's named argument, where origins, modes and blends need no import.
    in_style: bool,
    /// Expressions open around the one being checked.
    depth: usize,
}

impl<'a> Checker<'a> {
    fn report(&mut self, problem: Problem) {
        if !self.is_flooded() {
            self.has_errors |= problem.code.severity() == Severity::Error;
            self.problems.push(problem);
        }
    }

    /// Whether the report is full. Looking for near names is slow, so nothing more is checked then.
    fn is_flooded(&self) -> bool {
        self.has_errors && self.problems.len() > 4 * limits::ERRORS_SHOWN
    }

    /// Reports a problem, and gives a stand-in for the expression that has it.
    fn fail(&mut self, problem: Problem) -> Expr {
        let span = problem.span;
        self.report(problem);
        unknown(span)
    }

    fn module(&mut self, file: &'a Loaded) {
        self.current = self.modules.len();
        self.modules.push(Module::new(file));
        self.declare_items(file);
        self.top_level(file);
        self.finish_structs();
    }
}

fn unknown(span: Span) -> Expr {
    Expr::zero(Type::Unknown, span)
}

/// "1 argument", "2 arguments".
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "`a`, `b` and `c`", cut short if there are many.
fn listed<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    let mut names: Vec<String> = names.into_iter().take(40).map(|name| format!("`{name}`")).collect();
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}
