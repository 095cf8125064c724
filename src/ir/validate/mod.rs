//! Checks the rules that [`crate::ir`] and [`Kernel`] state.
//!
//! The back ends rely on those rules without testing them, so a pass that breaks one would show up far away, as a
//! wrong picture or as a message from naga. Tests and debug builds therefore validate what each pass makes. A
//! violation is a bug in the compiler, never in the script.
//!
//! This file checks structure: scopes, jumps and assignments. [`typing`] checks types, and [`kernel`] the further
//! rules of a kernel.

mod kernel;
#[cfg(test)]
mod tests;
mod typing;

use std::fmt;

use super::dump::FunctionDump;
use super::walk::{self, Node};
use super::{Expr, ExprKind, Function, Kernel, LocalId, Program, Stmt};
use crate::builtins::{Cpu, Effect};
use crate::limits;
use crate::types::Type;

/// The deepest that a tree may be. One level of brackets in a script can hold an operator of each precedence, each
/// with a few links of a chain, so this is a multiple of the limit on nesting. No length of script can reach it.
const MAX_TREE_DEPTH: usize = 50 * limits::NESTING;

/// A rule that was broken, with the function that breaks it.
#[derive(Debug)]
pub struct Violation {
    rule: String,
    function: Option<String>,
}

impl Violation {
    fn new(rule: impl Into<String>) -> Self {
        Violation { rule: rule.into(), function: None }
    }

    fn within(self, program: &Program, function: &Function) -> Self {
        Violation { function: Some(FunctionDump::new(program, function).to_string()), ..self }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rule)?;
        self.function.as_ref().map_or(Ok(()), |function| write!(f, ", in\n{function}"))
    }
}

type Validity = Result<(), Violation>;

/// Returns a [`Violation`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::ir::validate::Violation::new(format!($($message)+)));
        }
    };
}
use require;

/// In tests and debug builds, panics if what a pass has made is not valid. A release build skips the check.
pub fn after_pass(pass: &str, validate: impl FnOnce() -> Validity) {
    if cfg!(any(test, debug_assertions))
        && let Err(violation) = validate()
    {
        panic!("{pass} made invalid IR: {violation}");
    }
}

/// Validates a script as the checker gives it.
pub fn checked_program(program: &Program) -> Validity {
    Context { program, dialect: Dialect::Script { transform_kernel: None } }.all_functions()
}

/// Validates both results of the transform split.
pub fn split_program(program: &Program, transform_kernel: &Kernel) -> Validity {
    Context { program, dialect: Dialect::Script { transform_kernel: Some(transform_kernel) } }.all_functions()?;
    kernel::validate(transform_kernel)?;
    kernel::transform_entries(transform_kernel)
}

/// Validates both results of staging: the kernel, and its prelude, which runs among the functions of the script.
pub fn staged(script: &Program, prelude: &Function, kernel: &Kernel, role: super::subset::GpuRole) -> Validity {
    Context { program: script, dialect: Dialect::Prelude }.function(prelude)?;
    kernel::validate(kernel)?;
    kernel::entries(kernel, role)
}

/// Which rules apply besides those of every program.
#[derive(Clone, Copy)]
enum Dialect<'p> {
    /// A script. Once its transforms are split, its draw sites refer to the transform kernel.
    Script {
        transform_kernel: Option<&'p Kernel>,
    },
    /// As a script, but it returns `false` alone when a guard fails.
    Prelude,
    Kernel,
}

#[derive(Clone, Copy)]
struct Context<'p> {
    program: &'p Program,
    dialect: Dialect<'p>,
}

impl Context<'_> {
    fn all_functions(self) -> Validity {
        self.program.functions.iter().try_for_each(|function| self.function(function))
    }

    fn function(self, function: &Function) -> Validity {
        FunctionValidator::new(self, function)
            .and_then(FunctionValidator::run)
            .map_err(|violation| violation.within(self.program, function))
    }

    fn is_prelude(self) -> bool {
        matches!(self.dialect, Dialect::Prelude)
    }

    fn is_kernel(self) -> bool {
        matches!(self.dialect, Dialect::Kernel)
    }
}

/// The jumps that may stand at the place being validated.
#[derive(Clone, Copy)]
struct AllowedJumps {
    returns: bool,
    loop_exits: bool,
}

impl AllowedJumps {
    const NONE: Self = AllowedJumps { returns: false, loop_exits: false };
}

struct FunctionValidator<'p> {
    context: Context<'p>,
    function: &'p Function,
    /// Whether each local is in scope here.
    in_scope: Vec<bool>,
    /// The locals that the open blocks have declared, in order.
    declared: Vec<LocalId>,
    depth: usize,
}

impl<'p> FunctionValidator<'p> {
    fn new(context: Context<'p>, function: &'p Function) -> Result<Self, Violation> {
        let local_count = function.locals.len();
        require!(function.params <= local_count, "it has more parameters than locals");
        require!(function.captures.is_sorted_by(|a, b| a < b), "its captures are not in ascending order");
        for capture in &function.captures {
            require!((function.params..local_count).contains(&capture.index()), "a capture is no local of its own");
        }
        let mut in_scope: Vec<bool> =
            (0..local_count).map(|at| at < function.params || function.is_capture(LocalId(at as u32))).collect();
        if context.is_kernel() {
            // A temporary of a kernel that has no `Let` is visible in the whole function.
            let mut has_let = vec![false; local_count];
            walk::each(&function.body, &mut |node| {
                if let Node::Stmt(Stmt::Let(local, _)) = node
                    && let Some(has_let) = has_let.get_mut(local.index())
                {
                    *has_let = true;
                }
            });
            for (at, local) in function.locals.iter().enumerate() {
                in_scope[at] |= local.temporary && !has_let[at];
            }
        }
        Ok(FunctionValidator { context, function, in_scope, declared: Vec::new(), depth: 0 })
    }

    fn run(mut self) -> Validity {
        let function = self.function;
        for ty in function.locals.iter().map(|local| &local.ty).chain([&function.result]) {
            require!(!ty.is_unknown(), "a variable or the result has no known type");
            let is_for_kernels = matches!(ty, Type::Slice(_) | Type::InlineArray(..));
            require!(!is_for_kernels || self.context.is_kernel(), "a type for kernels stands outside one");
        }
        self.block(&function.body, AllowedJumps { returns: true, loop_exits: false })?;
        let must_return = function.result != Type::Void;
        require!(!must_return || walk::diverges(&function.body), "a path reaches the end without a `return`");
        Ok(())
    }

    /// Validates something in a scope of its own.
    fn scoped(&mut self, validate: impl FnOnce(&mut Self) -> Validity) -> Validity {
        let outer = self.declared.len();
        validate(self)?;
        for local in self.declared.drain(outer..) {
            self.in_scope[local.index()] = false;
        }
        Ok(())
    }

    fn declare(&mut self, local: LocalId) -> Validity {
        require!(local.index() < self.in_scope.len(), "local {} does not exist", local.0);
        require!(!self.in_scope[local.index()], "local {} is declared while it is in scope", local.0);
        self.in_scope[local.index()] = true;
        self.declared.push(local);
        Ok(())
    }

    fn block(&mut self, block: &[Stmt], jumps: AllowedJumps) -> Validity {
        self.scoped(|validator| validator.statements(block, jumps))
    }

    fn statements(&mut self, block: &[Stmt], jumps: AllowedJumps) -> Validity {
        block.iter().try_for_each(|stmt| self.statement(stmt, jumps))
    }

    /// Validates the expressions directly under a node that has no blocks of its own.
    fn operands(&mut self, node: Node) -> Validity {
        let mut validity = Ok(());
        node.children(&mut |child| {
            if let (Node::Expr(operand), Ok(())) = (child, &validity) {
                validity = self.expression(operand);
            }
        });
        validity
    }

    fn statement(&mut self, stmt: &Stmt, jumps: AllowedJumps) -> Validity {
        let in_loop = AllowedJumps { loop_exits: true, ..jumps };
        match stmt {
            Stmt::Let(local, value) => {
                self.expression(value)?;
                self.declare(*local)?;
            }
            Stmt::Assign(target, _) => {
                self.operands(Node::Stmt(stmt))?;
                self.assignment_target(target)?;
            }
            Stmt::If(arms, otherwise) => {
                require!(!arms.is_empty(), "an `If` has no arm");
                for (condition, block) in arms {
                    self.expression(condition)?;
                    self.block(block, jumps)?;
                }
                self.block(otherwise, jumps)?;
            }
            Stmt::Loop(repeat) => {
                require!(!repeat.metered || self.context.is_kernel(), "a loop outside a kernel is metered");
                self.expression(&repeat.condition)?;
                self.block(&repeat.body, in_loop)?;
                self.block(&repeat.step, AllowedJumps::NONE)?;
            }
            Stmt::Foreach(element, list, body) => {
                self.expression(list)?;
                self.scoped(|validator| {
                    validator.declare(*element)?;
                    validator.statements(body, in_loop)
                })?;
            }
            Stmt::Break | Stmt::Continue => require!(jumps.loop_exits, "a `break` or `continue` has no loop to leave"),
            Stmt::Return(_) => {
                require!(jumps.returns, "a `return` stands in an expression or in a loop's step");
                self.operands(Node::Stmt(stmt))?;
            }
            Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {
                require!(self.context.is_kernel(), "a statement for kernels stands outside one");
                self.operands(Node::Stmt(stmt))?;
            }
            Stmt::InitGlobal(..) | Stmt::Eval(_) | Stmt::Draw(_) | Stmt::GpuLoop { .. } => {
                self.operands(Node::Stmt(stmt))?;
            }
        }
        self.context.statement_types(self.function, stmt)
    }

    fn assignment_target(&self, target: &Expr) -> Validity {
        let root = target.storage();
        let variable = if let ExprKind::Local(local) = root.kind {
            self.function.local(local)
        } else if let ExprKind::Global(global) = root.kind {
            &self.context.program.globals[global.index()]
        } else {
            let is_place = matches!(root.kind, ExprKind::Field { .. } | ExprKind::Index(..));
            require!(is_place, "the target of an assignment is no variable, field or element");
            require!(!has_effects(root), "evaluating the target of an assignment has an effect");
            return Ok(());
        };
        require!(variable.assigned, "`{}` is assigned, and not marked so", variable.name);
        Ok(())
    }

    fn expression(&mut self, expr: &Expr) -> Validity {
        self.depth += 1;
        require!(self.depth <= MAX_TREE_DEPTH, "an expression is nested more than {MAX_TREE_DEPTH} deep");
        if let ExprKind::Block(block, value) = &expr.kind {
            self.scoped(|validator| {
                validator.statements(block, AllowedJumps::NONE)?;
                validator.expression(value)
            })?;
        } else {
            self.operands(Node::Expr(expr))?;
        }
        self.depth -= 1;
        if let ExprKind::Local(local) | ExprKind::InOut(local) = expr.kind {
            require!(self.in_scope.get(local.index()) == Some(&true), "local {} is used out of its scope", local.0);
            let is_marked = matches!(expr.kind, ExprKind::Local(_)) || self.function.local(local).assigned;
            require!(is_marked, "local {} is an `inout` argument, and is not marked as assigned", local.0);
        }
        self.context.expression_types(self.function, expr)?;
        if let ExprKind::Builtin(builtin, args) = &expr.kind {
            let name = builtin.name;
            require!(!matches!(builtin.cpu, Cpu::Sugar(_) | Cpu::Script(_)), "`{name}` has not been expanded");
            let constants: Option<Vec<&[f64]>> = args.iter().map(Expr::as_constant).collect();
            let folds = constants.is_some_and(|args| builtin.evaluate(&args, &mut vec![0.0; expr.ty.slots()]).is_ok());
            require!(!folds, "`{name}` of constants has not been folded");
        }
        Ok(())
    }
}

/// Whether evaluating an expression may change anything. A call counts, whatever it does.
fn has_effects(expr: &Expr) -> bool {
    Node::Expr(expr).any(&mut |node| match node {
        Node::Stmt(stmt) => matches!(stmt, Stmt::Assign(..) | Stmt::Draw(_) | Stmt::GpuLoop { .. } | Stmt::Emit(_)),
        Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => builtin.effect != Effect::None,
        Node::Expr(expr) => matches!(expr.kind, ExprKind::Call(..) | ExprKind::CallIndirect(..)),
    })
}
