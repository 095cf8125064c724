//! Makes the structs and lists of a kernel, which it holds by value, behave as the script's references do.
//!
//! ```text
//! let hit = Hit {}
//! let same = hit
//! same.far = 1          // then `hit.far = same.far`, since `hit` is read below
//! let either = near ? hit : other
//! either.far = 2        // this may or may not change `hit`
//! return hit.far        // so this is an error
//! ```
//!
//! It is an alias analysis, run on each function as staging finishes it. Where two paths surely refer to one object, a
//! change through one is copied to the other, if that is read again. Where they only may, the other becomes
//! *ambiguous*, and reading it is an error that asks for `.clone()`. A parameter whose object changes becomes `inout`.
//!
//! A *path* names a variable or a part of one. Its *cell* is the path with the subscripts left out, so the elements of
//! an array share their facts. Of two paths that surely refer to one object, one is the *view* and the other its
//! *home*.
//!
//! | File | Its job |
//! |---|---|
//! | `path` | Names for the parts of variables. |
//! | `facts` | What is known about them at one point. |
//! | `flow`, `calls` | How each statement changes that. |

mod calls;
mod facts;
mod flow;
mod path;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use self::facts::Facts;
use self::flow::Flow;
pub use self::path::is_known_subscript;
use self::path::{Path, PathRoot, PathStep, Subscript, VariableId, objects_in};
use super::aggregates::kernel_member_type;
use super::objects::holds_objects;
use super::{KernelGlobal, StageResult};
use crate::builtins::Intrinsic;
use crate::ir::walk::{self, Node, NodeMut};
use crate::ir::{Block, Expr, ExprKind, Function, GlobalId, LocalId, Stmt, VariableRole};
use crate::source::Span;
use crate::types::Type;

/// What a caller needs to know of a function. Its paths start from parameters, globals and the result.
#[derive(Clone, Default)]
pub struct Summary {
    /// The `gpu let`s that hold objects, which it or its callees use.
    globals: BTreeSet<GlobalId>,
    /// The objects that it was given and may change, each with the place of a store.
    changed: BTreeMap<Path, Span>,
    /// The objects that it was given and may clone as parts of one value.
    cloned: BTreeSet<BTreeSet<Path>>,
    /// The paths that it may make refer to other objects.
    rebound: BTreeSet<Path>,
    exit: Facts,
    /// Each object that it is given, in a parameter or in a global.
    given: Vec<Path>,
}

impl Summary {
    /// Where it changes an object that it was passed, if it does.
    pub fn store_to_argument(&self) -> Option<Span> {
        let is_param = |path: &Path| matches!(path.root, PathRoot::Variable(VariableId::Local(_)));
        self.changed.iter().find(|(path, _)| is_param(path)).map(|(_, span)| *span)
    }
}

/// The kernel so far. There is a summary for each function.
#[derive(Clone, Copy)]
pub struct KernelSoFar<'k> {
    pub functions: &'k [Function],
    pub summaries: &'k [Summary],
    pub(super) globals: &'k [KernelGlobal],
}

impl KernelSoFar<'_> {
    /// The globals that are not inputs.
    fn variable_globals(self) -> impl Iterator<Item = VariableId> {
        let globals = (0..).map(GlobalId).zip(self.globals).filter(|(_, global)| global.input.is_none());
        globals.map(|(id, _)| VariableId::Global(id))
    }

    fn globals_used_by(self, function: &Function) -> BTreeSet<GlobalId> {
        let mut used = BTreeSet::new();
        walk::each(&function.body, &mut |node| {
            let Node::Expr(expr) = node else { return };
            if let ExprKind::Global(global) = expr.kind
                && holds_objects(&expr.ty)
                && !self.globals[global.index()].variable.temporary
            {
                used.insert(global);
            } else if let ExprKind::Call(callee, _) = expr.kind {
                used.extend(&self.summaries[callee.index()].globals);
            }
        });
        used
    }

    fn objects_given_to(self, function: &Function, globals: &BTreeSet<GlobalId>) -> Vec<Path> {
        let params = (0..function.params as u32).map(|param| VariableId::Local(LocalId(param)));
        let variables = params.chain(globals.iter().map(|&global| VariableId::Global(global)));
        let objects = |variable| {
            objects_in(&self.read(function, variable, function.span).ty)
                .into_iter()
                .map(move |steps| Path::variable(variable).join(&steps))
        };
        variables.flat_map(objects).collect()
    }

    fn read(self, function: &Function, variable: VariableId, span: Span) -> Expr {
        match variable {
            VariableId::Local(local) => function.read(local, span),
            VariableId::Global(global) => {
                Expr::new(ExprKind::Global(global), self.globals[global.index()].variable.ty.clone(), span)
            }
        }
    }

    fn type_of(self, function: &Function, path: &Path) -> Type {
        let start = self.expr(function, &path.prefix(0), function.span).ty;
        path.steps.iter().fold(start, |ty, step| match *step {
            PathStep::Member(index) => kernel_member_type(&ty, index),
            PathStep::Element(_) => kernel_member_type(&ty, 0),
        })
    }

    /// The expression for a [known](Path::is_known) path from a variable.
    fn expr(self, function: &Function, path: &Path, span: Span) -> Expr {
        let PathRoot::Variable(variable) = path.root else { unreachable!("only a variable can be copied to or from") };
        path.steps.iter().fold(self.read(function, variable, span), |base, step| match *step {
            PathStep::Member(index) | PathStep::Element(Subscript::Constant(index)) => {
                let ty = kernel_member_type(&base.ty, index);
                base.extract(index, ty)
            }
            PathStep::Element(Subscript::Variable(index)) => {
                base.index(self.read(function, index, span).converted(&Type::Float), span)
            }
            PathStep::Element(Subscript::Any) => unreachable!("the path is known"),
        })
    }
}

/// Rewrites a function that has just been staged, and takes the stager's markers out of it.
pub fn resolve(kernel: KernelSoFar, function: &mut Function) -> StageResult<Summary> {
    let Flow { summary, copies, needed, .. } = Flow::run(kernel, function)?;
    let mut copies_after: FxHashMap<*const Stmt, Block> = FxHashMap::default();
    for (stmt, copies) in copies {
        let expr = |path: &Path, span: &Span| kernel.expr(function, path, *span);
        let copies = copies.iter().filter(|(to, ..)| needed.contains(&(stmt, to.clone())));
        copies_after
            .insert(stmt, copies.map(|(to, from, span)| Stmt::Assign(expr(to, span), expr(from, span))).collect());
    }
    for path in summary.changed.keys() {
        if let PathRoot::Variable(VariableId::Local(param)) = path.root {
            function.locals[param.index()].role = VariableRole::InOut;
        }
    }

    let mut body = std::mem::take(&mut function.body);
    let mut rewrite = |block: &mut Block| {
        let copies: Vec<_> = block.iter().map(|stmt| copies_after.remove(&std::ptr::from_ref(stmt))).collect();
        for (stmt, copies) in std::mem::take(block).into_iter().zip(copies) {
            push_with_lent_arguments(kernel, function, stmt, block);
            block.extend(copies.into_iter().flatten());
        }
    };
    rewrite(&mut body);
    walk::each_mut(&mut body, &mut |node| match node {
        NodeMut::Stmt(stmt) => stmt.blocks_mut().into_iter().for_each(&mut rewrite),
        NodeMut::Expr(expr) => {
            remove_markers(expr);
            if let ExprKind::Block(block, _) = &mut expr.kind {
                rewrite(block);
            }
        }
    });
    walk::each(&body, &mut |node| {
        if let Some(local) = node.written_local() {
            function.locals[local.index()].assigned = true;
        }
    });
    function.body = body;
    Ok(summary)
}

/// Replaces an expression by its operand for as long as it is one of the stager's markers.
fn remove_markers(expr: &mut Expr) {
    while let ExprKind::Builtin(builtin, args) = &mut expr.kind
        && (builtin.is(Intrinsic::Clone) || builtin.is(Intrinsic::Captured))
    {
        *expr = args.remove(0);
    }
}

/// Adds a statement to a block. If it is a call, each object that the callee changes is passed as `inout`, by way of a
/// copy unless it is a whole local.
fn push_with_lent_arguments(kernel: KernelSoFar, function: &mut Function, mut stmt: Stmt, block: &mut Block) {
    let mut stores = Vec::new();
    if let Stmt::Let(_, call) | Stmt::Eval(call) = &mut stmt
        && let ExprKind::Call(callee, args) = &mut call.kind
    {
        for param in kernel.functions[callee.index()].inout_params() {
            // A function that takes derivatives has further parameters, for which the arguments are added later.
            let Some(arg) = args.get_mut(param.index()) else { break };
            let local = if let ExprKind::Local(local) | ExprKind::InOut(local) = arg.kind {
                local
            } else {
                let copy = function.add_temporary("copy", arg.ty.clone(), arg.span);
                block.push(Stmt::Let(copy, arg.clone()));
                stores.push(Stmt::Assign(arg.clone(), function.read(copy, arg.span)));
                copy
            };
            *arg = function.lend(local, arg.span);
        }
    }
    block.push(stmt);
    block.extend(stores);
}
