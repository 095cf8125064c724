//! Finds where to declare each local variable: as late, and as deeply nested, as its uses allow.
//!
//! naga declares all the variables of a function at its top. Here each goes into the innermost block that holds all
//! its mentions, and where the first of those is a store to it, that store becomes the declaration.

use naga::{Expression, Handle, LocalVariable};
use rustc_hash::FxHashMap;

use super::tree::{BlockId, StatementTree, TreeStmt};
use crate::shader::ExprHandle;
use crate::shader::operands::{each_operand, shows_integer_zero};

#[derive(Clone, Copy)]
pub struct Declaration {
    pub variable: Handle<LocalVariable>,
    /// The statement is a store that becomes the declaration. Otherwise the declaration goes before the statement.
    pub replaces_store: bool,
    /// Nothing else writes to the variable, so it can be a `let`.
    pub is_immutable: bool,
    /// The index of the last statement of the block that mentions the variable.
    pub last_mention: usize,
}

/// The declarations by their block and the index of their statement in it.
pub type Declarations = FxHashMap<(BlockId, usize), Vec<Declaration>>;

/// A block, and the indexes of its statements that hold the first and the last mention of a variable.
#[derive(Clone, Copy)]
struct MentionRange {
    block: BlockId,
    first: usize,
    last: usize,
    role: BlockRole,
}

#[derive(Clone, Copy, PartialEq)]
enum BlockRole {
    /// The block runs at most once each time that its parent does.
    Once,
    /// The block is the body or the step of a loop.
    Repeated,
}

#[derive(Clone, Copy, PartialEq)]
enum VariableAccess {
    Read,
    /// The variable is stored to, or a pointer to it is passed to a function.
    MayWrite,
}

#[derive(Clone, Default)]
struct VariableUsage {
    /// The blocks that each hold every mention, from the outermost to the innermost.
    ranges: Vec<MentionRange>,
    writes: u32,
}

struct UsageCollector<'a> {
    tree: &'a StatementTree<'a>,
    /// The statement that is being visited, and those around it, from the outermost.
    path: Vec<MentionRange>,
    /// By the index of the variable.
    usages: Vec<VariableUsage>,
}

pub fn declarations(tree: &StatementTree) -> Declarations {
    let variables = &tree.function.local_variables;
    let mut collector =
        UsageCollector { tree, path: Vec::new(), usages: vec![VariableUsage::default(); variables.len()] };
    if !variables.is_empty() {
        collector.block(tree.body, BlockRole::Once);
    }
    let mut declarations = Declarations::default();
    for ((variable, definition), usage) in variables.iter().zip(collector.usages) {
        let Some(innermost) = usage.ranges.last() else { continue };
        let first_mention = &tree.blocks[innermost.block][innermost.first];
        let replaces_store = definition.init.is_none() && overwrites(tree, first_mention, variable);
        // naga initialises a variable once for each call. Unless it is overwritten first, it may carry a value from one
        // iteration to the next, so it must be declared outside all loops.
        let allowed = usage.ranges.iter().take_while(|range| replaces_store || range.role == BlockRole::Once);
        let range = allowed.last().unwrap_or(innermost);
        let must_be_var = matches!(*first_mention, TreeStmt::Store { value, .. } if must_be_hidden(tree, value));
        let is_immutable = replaces_store && usage.writes == 1 && !must_be_var;
        let declaration = Declaration { variable, replaces_store, is_immutable, last_mention: range.last };
        declarations.entry((range.block, range.first)).or_default().push(declaration);
    }
    declarations
}

/// Whether naga might reject the shader if it saw this value behind a `let`. As it sets a module's overrides it folds
/// every such constant, and then fails on an overflow or on a member of a struct.
fn must_be_hidden(tree: &StatementTree, value: ExprHandle) -> bool {
    shows_integer_zero(tree.module, &tree.function.expressions, value)
        || !tree.module.overrides.is_empty() && reads_no_variable(tree, value)
}

/// Whether a value is made of constants and overrides alone. Unlike WGSL, naga folds it even through a `let`.
#[expect(clippy::wildcard_enum_match_arm, reason = "every other naga expression is as constant as its operands")]
fn reads_no_variable(tree: &StatementTree, value: ExprHandle) -> bool {
    match &tree.function.expressions[value] {
        Expression::Load { .. }
        | Expression::CallResult(_)
        | Expression::FunctionArgument(_)
        | Expression::GlobalVariable(_) => false,
        expression => {
            let mut constant = true;
            each_operand(expression, |operand| constant = constant && reads_no_variable(tree, operand));
            constant
        }
    }
}

/// Whether a statement stores to the whole of a variable, without reading it.
fn overwrites(tree: &StatementTree, statement: &TreeStmt, variable: Handle<LocalVariable>) -> bool {
    let TreeStmt::Store { pointer, value } = *statement else { return false };
    let is_variable = |part: ExprHandle| tree.function.expressions[part] == Expression::LocalVariable(variable);
    is_variable(pointer) && !mentions(tree, value, &is_variable)
}

/// Whether the text of a value holds a value that is wanted.
pub fn mentions(tree: &StatementTree, value: ExprHandle, wanted: &dyn Fn(ExprHandle) -> bool) -> bool {
    let mut found = wanted(value);
    if !tree.has_let(value) {
        tree.each_written_operand(value, |part| found = found || mentions(tree, part, wanted));
    }
    found
}

impl UsageCollector<'_> {
    fn block(&mut self, block: BlockId, role: BlockRole) {
        for (at, statement) in self.tree.blocks[block].iter().enumerate() {
            self.path.push(MentionRange { block, first: at, last: at, role });
            self.statement(statement);
            self.path.pop();
        }
    }

    fn statement(&mut self, statement: &TreeStmt) {
        match *statement {
            TreeStmt::Let(value) | TreeStmt::Ignore(value) => self.operands(value),
            TreeStmt::Store { pointer, value } => {
                self.value(pointer, VariableAccess::MayWrite);
                self.value(value, VariableAccess::MayWrite);
            }
            TreeStmt::Call(_, arguments) => {
                for &argument in arguments {
                    self.value(argument, VariableAccess::MayWrite);
                }
            }
            TreeStmt::If { condition, accept, reject } => {
                self.value(condition, VariableAccess::Read);
                self.block(accept, BlockRole::Once);
                self.block(reject, BlockRole::Once);
            }
            TreeStmt::Switch(selector, ref arms) => {
                self.value(selector, VariableAccess::Read);
                for &(_, body) in arms {
                    self.block(body, BlockRole::Once);
                }
            }
            TreeStmt::Loop { condition, body, step, break_if } => {
                for test in condition.into_iter().chain(break_if) {
                    self.value(test, VariableAccess::Read);
                }
                self.block(body, BlockRole::Repeated);
                self.block(step, BlockRole::Repeated);
            }
            TreeStmt::Return(Some(value)) => self.value(value, VariableAccess::Read),
            TreeStmt::Return(None) | TreeStmt::Break | TreeStmt::Continue | TreeStmt::Discard => {}
        }
    }

    /// Visits the text of a value. `access` matters only if the value is a pointer.
    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga expression is a pointer to a local variable")]
    fn value(&mut self, value: ExprHandle, access: VariableAccess) {
        if self.tree.has_let(value) {
            return;
        }
        match self.tree.function.expressions[value] {
            Expression::LocalVariable(variable) => self.mention(variable, access),
            Expression::Access { base, index } => {
                self.value(base, access);
                self.value(index, VariableAccess::Read);
            }
            Expression::AccessIndex { base, .. } => self.value(base, access),
            _ => self.operands(value),
        }
    }

    fn operands(&mut self, value: ExprHandle) {
        let tree = self.tree;
        let is_call = matches!(tree.function.expressions[value], Expression::CallResult(_));
        let access = if is_call { VariableAccess::MayWrite } else { VariableAccess::Read };
        tree.each_written_operand(value, |operand| self.value(operand, access));
    }

    fn mention(&mut self, variable: Handle<LocalVariable>, access: VariableAccess) {
        let usage = &mut self.usages[variable.index()];
        usage.writes += u32::from(access == VariableAccess::MayWrite);
        if usage.ranges.is_empty() {
            usage.ranges.clone_from(&self.path);
            return;
        }
        let shared = usage.ranges.iter().zip(&self.path).take_while(|(range, here)| range.block == here.block).count();
        usage.ranges.truncate(shared);
        for (range, here) in usage.ranges.iter_mut().zip(&self.path) {
            range.last = here.last;
        }
    }
}
