//! The checker: it resolves names, infers and checks types, and lowers syntax trees to the typed [IR](crate::ir), all
//! in one walk. After an error it goes on with [`Type::Unknown`], which matches everything and so causes no second
//! report.
//!
//! # How checking proceeds
//!
//! 1. The main file and all that it imports are parsed, and put in order so that a module comes before its importers.
//! 2. For each file, its imports, types and function signatures are declared, so they are visible in the whole file.
//!    Then its top-level statements are checked in order, as the body of one function.
//! 3. The fields of a struct or of the state are resolved when first needed, since their types may come from their
//!    initialisers. Those that nothing needed are resolved at the end of their file.
//! 4. The bodies of named functions are checked last, so they see every top-level variable and the state. A lambda is
//!    checked where it stands, and captures a variable when it first names it.
//! 5. The hooks are found. The finished program's GPU code is held to the subset, and the lints run.
//!
//! Types flow up from the leaves of an expression. The type that its context wants flows down as a hint, which is what
//! gives `none`, `[]`, `error(..)`, a whole literal and a short lambda theirs.
//!
//! # The files
//!
//! Most of them add methods to the one [`Checker`].
//!
//! | File | Its job |
//! |---|---|
//! | [`loader`], [`imports`] | Parsing a script's files, and binding the names that each imports. |
//! | [`declare`], [`hooks`] | A file's declarations and top level, and the functions that the runtime calls. |
//! | [`scope`] | Symbol tables, name lookup and capture. |
//! | [`type_names`], [`structs`] | Types as written to types; the declarations of structs, enums and the state. |
//! | [`functions`], [`lambdas`] | Signatures and bodies; closures, and the types that a lambda infers. |
//! | [`statements`], [`assign`], [`branches`] | Simple statements; assignment; `if` and `match`. |
//! | [`loops`], [`gpu_loops`] | Loops, and a `gpu` loop's body as a function. |
//! | [`expressions`], [`struct_literals`], [`operators`], [`casts`] | Literals and names; operators; `is` and `as`. |
//! | [`postfix`], [`members`], [`dicts`] | Chains of suffixes; fields and indexes; dictionaries. |
//! | [`literals`], [`constructors`] | The type of a number as it is written; `int(x)`, `vec3(x)` and `mat2(..)`. |
//! | [`calls`], [`inout`], [`function_overloads`] | Calls of the script's functions. |
//! | [`builtin_calls`], [`overloads`] | Calls of built-ins, and the choice of a row. |
//! | [`shapes`] | Shape constructors, `@` and `out <<`. |
//! | [`coerce`], [`narrow`] | Subtyping and conversions; flow typing after a test. |
//! | [`chain`] | Keeping the IR shallow, however long a chain is. |
//! | [`undefined`], [`foreign`] | Errors for names and members that do not exist, and their hints. |
//! | [`gpu`], [`lints`] | The GPU subset, and all warnings. |

mod assign;
mod branches;
mod builtin_calls;
mod calls;
mod casts;
mod chain;
mod coerce;
mod constructors;
mod declare;
mod dicts;
mod expressions;
mod foreign;
mod function_overloads;
mod functions;
mod gpu;
mod gpu_loops;
mod hooks;
mod images;
mod imports;
mod inout;
mod lambdas;
pub mod lints;
mod literals;
mod loader;
mod loops;
mod members;
mod narrow;
mod operators;
mod overloads;
mod postfix;
mod scope;
mod shapes;
mod statements;
mod struct_literals;
mod structs;
mod styles;
mod type_names;
mod undefined;
mod with_blocks;

use rustc_hash::{FxHashMap, FxHashSet};

use self::functions::DeferredBody;
use self::loader::ParsedFile;
use self::scope::{FunctionContext, ModuleScope};
use self::structs::StructInfo;
use crate::diagnostic::{Problem, Severity};
use crate::host::Host;
use crate::ir::{Expr, FuncId, Parameter, Program, Unit, validate};
use crate::limits;
use crate::source::{Sources, Span};
use crate::syntax::ast;
use crate::types::{Name, Type};

/// Checks the main file of `sources`, adding the modules that it imports. With any error there is no unit.
pub fn check(sources: &mut Sources, host: &mut dyn Host) -> (Option<Unit>, Vec<Problem>) {
    let (files, problems) = loader::load(sources, host);
    let has_syntax_errors = has_errors(&problems);
    let mut checker = Checker { has_errors: has_syntax_errors, has_syntax_errors, problems, ..Checker::default() };
    checker.declare_language_structs();
    for file in &files {
        checker.check_module(file);
    }
    checker.check_deferred_bodies();
    let (unit, mut problems) = checker.finish();

    gpu::check(&unit, &mut problems);
    // Code with an error is left out of the program, so a write that only that code reads would look lost.
    if !has_errors(&problems) {
        problems.extend(unit.program.functions.iter().flat_map(lints::lost_writes::check));
    }
    problems.extend(lints::check(&unit.program, sources));
    problems.extend(lints::hidden_background::check(&unit));
    sort_and_deduplicate(&mut problems);
    let unit = (!has_errors(&problems)).then_some(unit);
    if let Some(unit) = &unit {
        validate::after_pass("the checker", || validate::checked_program(&unit.program));
    }
    truncate_report(&mut problems);
    (unit, problems)
}

/// Puts problems in source order. Of neighbours at one span, a repeat and a warning after an error are dropped.
fn sort_and_deduplicate(problems: &mut Vec<Problem>) {
    problems.sort_by_key(|problem| (problem.span.start, problem.code.severity() != Severity::Error));
    problems.dedup_by(|next, kept| {
        next.span == kept.span && (next.code == kept.code || next.code.severity() != kept.code.severity())
    });
}

/// Cuts a report that is too long, dropping warnings before errors.
fn truncate_report(problems: &mut Vec<Problem>) {
    if problems.len() <= limits::ERRORS_SHOWN {
        return;
    }
    let warnings: Vec<Problem> =
        problems.extract_if(.., |problem| problem.code.severity() != Severity::Error).collect();
    problems.extend(warnings);
    problems.truncate(limits::ERRORS_SHOWN);
    if let Some(last) = problems.pop() {
        problems.push(last.note(format!("the report stops at the limit of {} errors", limits::ERRORS_SHOWN)));
    }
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
    /// By the index of their `Nominal`.
    structs: Vec<StructInfo<'a>>,
    /// The number of each variant, by its enum's index and its name.
    variants: FxHashMap<(u32, Name), u32>,
    modules: Vec<ModuleScope<'a>>,
    /// The module whose code is being checked.
    current_module: usize,
    /// The function being checked, after those that enclose it.
    contexts: Vec<FunctionContext>,
    /// Bodies that wait until every top level is done, each with its module.
    deferred_bodies: Vec<(usize, DeferredBody<'a>)>,
    /// The functions that some expression names.
    used_functions: FxHashSet<FuncId>,
    /// The keyword and the fields of the `state` block.
    state: Option<(Span, &'a [ast::Let])>,
    /// The function that makes the first state, once its fields are resolved.
    make_state: Option<FuncId>,
    /// The function for the top level of each file, in the order in which they run.
    top_levels: Vec<FuncId>,
    /// The functions that are declared with `gpu fn`.
    gpu_functions: Vec<FuncId>,
    parameters: Vec<Parameter>,
    /// Inside a shape's named argument, where origins, modes and blends need no import.
    in_style_argument: bool,
    /// The expression that is being checked as a whole statement.
    statement_span: Span,
    /// The bits of the constants that built-ins have given as radians.
    folded_radians: FxHashSet<u64>,
    /// Some `inout` parameter has a type that can be narrowed.
    has_narrowable_inout: bool,
    /// How many expressions and type aliases are open around the one being checked.
    depth: usize,
}

impl<'a> Checker<'a> {
    fn report(&mut self, problem: Problem) {
        if !self.too_many_errors() {
            self.has_errors |= problem.code.severity() == Severity::Error;
            self.problems.push(problem);
        }
    }

    /// Whether the report is full. Looking for similar names is slow, so nothing more is checked then.
    fn too_many_errors(&self) -> bool {
        self.has_errors && self.problems.len() > 4 * limits::ERRORS_SHOWN
    }

    /// Reports a problem, and gives a stand-in for the expression that has it.
    fn fail(&mut self, problem: Problem) -> Expr {
        let span = problem.span;
        self.report(problem);
        unknown(span)
    }

    fn check_module(&mut self, file: &'a ParsedFile) {
        self.current_module = self.modules.len();
        self.modules.push(ModuleScope::new(file));
        self.declare_items(file);
        self.top_level(file);
        self.finish_structs();
    }
}

/// A stand-in for an expression that has an error.
fn unknown(span: Span) -> Expr {
    Expr::zero(Type::Unknown, span)
}

/// "1 argument", "2 arguments".
fn count_of(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "`a`, `b` and `c`", cut short if there are many.
fn quoted_list<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    let mut names: Vec<String> = names.into_iter().take(40).map(|name| format!("`{name}`")).collect();
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}
