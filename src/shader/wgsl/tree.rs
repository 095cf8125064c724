//! Recovers source-like statements from a naga function: which values need a `let`, and which `if`s were `&&`.
//!
//! naga evaluates each expression at a fixed point, while text evaluates it where it is written. A value that is used
//! once can be written at its use, unless it reads memory or has an effect. Such a value is *pending*: it waits on a
//! stack, and is written at its use if that comes before anything that could disturb it. Otherwise it gets a `let`.
//!
//! ```text
//! t0 = load a                                     t0 = load a             let old = a;
//! t1 = t0 + 1.0          b = a + 1.0;             store a, 0.0            a = 0.0;
//! store b, t1                                     store b, t0             b = old;
//! ```

use naga::valid::{FunctionInfo, GlobalUse, ModuleInfo};
use naga::{AddressSpace, BinaryOperator, Block, Expression, Literal, Module, Statement, StorageAccess};
use naga::{SwitchValue, TypeInner, UnaryOperator};

use crate::shader::operands::each_operand;
use crate::shader::{ExprHandle, FunctionHandle};

/// How deeply operations may nest in one statement. Deeper text is hard to read, and can overflow a parser's stack.
const MAX_EXPRESSION_DEPTH: u8 = 32;

/// Indexes [`StatementTree::blocks`].
pub type BlockId = usize;

/// A statement as it will be written.
pub enum TreeStmt<'a> {
    Let(ExprHandle),
    Store {
        pointer: ExprHandle,
        value: ExprHandle,
    },
    Call(FunctionHandle, &'a [ExprHandle]),
    /// A call whose result nothing uses.
    Ignore(ExprHandle),
    If {
        condition: ExprHandle,
        accept: BlockId,
        reject: BlockId,
    },
    Switch(ExprHandle, Vec<(Vec<SwitchValue>, BlockId)>),
    Loop {
        /// The test at the top, as in a `while` or a `for`.
        condition: Option<ExprHandle>,
        body: BlockId,
        /// naga's `continuing` block.
        step: BlockId,
        break_if: Option<ExprHandle>,
    },
    Return(Option<ExprHandle>),
    Break,
    Continue,
    Discard,
}

/// How a value is written, where naga's expression does not say.
#[derive(Clone, Copy, Default)]
pub enum ExprForm<'a> {
    #[default]
    Plain,
    /// The result of a call, which naga has as a statement.
    Call(FunctionHandle, &'a [ExprHandle]),
    /// `&&` or `||`, which naga has as an `if` and a variable.
    ShortCircuit(BinaryOperator, ExprHandle, ExprHandle),
}

#[derive(Clone, Copy, Default)]
struct ExprFacts<'a> {
    form: ExprForm<'a>,
    has_let: bool,
    /// A use in another block counts twice, so that work never moves into a loop or a branch.
    uses: u8,
    /// The number of the naga block that evaluates it. A literal or a parameter has none.
    block: Option<u32>,
    /// How deeply operations nest in its text.
    depth: u8,
}

/// A value that is yet to be written, and that depends on when it is evaluated.
#[derive(Clone, Copy)]
struct PendingValue {
    value: ExprHandle,
    has_effect: bool,
}

/// What an expression found among the pending values when it took its operands.
#[derive(Clone, Copy, PartialEq)]
enum TakenOperands {
    /// None of its operands was pending, or they had to be given `let`s.
    Nothing,
    /// Some depend on when they are evaluated, so the expression does too.
    Reads,
    /// Some have an effect as well.
    Effects,
}

pub struct StatementTree<'a> {
    pub module: &'a Module,
    module_info: &'a ModuleInfo,
    pub function: &'a naga::Function,
    pub info: &'a FunctionInfo,
    pub blocks: Vec<Vec<TreeStmt<'a>>>,
    pub body: BlockId,
    facts: Vec<ExprFacts<'a>>,
    pending: Vec<PendingValue>,
    /// The statements so far of the block that is being converted.
    current: Vec<TreeStmt<'a>>,
}

impl<'a> StatementTree<'a> {
    pub fn new(
        module: &'a Module,
        module_info: &'a ModuleInfo,
        function: &'a naga::Function,
        info: &'a FunctionInfo,
    ) -> Self {
        let facts = vec![ExprFacts::default(); function.expressions.len()];
        let mut tree = StatementTree {
            module,
            module_info,
            function,
            info,
            blocks: Vec::new(),
            body: 0,
            facts,
            pending: Vec::new(),
            current: Vec::new(),
        };
        tree.count_statement_uses(&function.body, &mut 0);
        tree.count_operand_uses();
        tree.body = tree.block(&function.body, None);
        tree.drop_final_return(tree.body);
        tree
    }

    pub fn has_let(&self, value: ExprHandle) -> bool {
        self.facts[value.index()].has_let
    }

    pub fn form(&self, value: ExprHandle) -> ExprForm<'a> {
        self.facts[value.index()].form
    }

    pub fn is_pointer(&self, value: ExprHandle) -> bool {
        self.pointer_space(value).is_some()
    }

    fn pointer_space(&self, value: ExprHandle) -> Option<AddressSpace> {
        self.info[value].ty.inner_with(&self.module.types).pointer_space()
    }

    /// Visits the values that are written directly inside this one.
    pub fn each_written_operand(&self, value: ExprHandle, mut visit: impl FnMut(ExprHandle)) {
        match self.form(value) {
            ExprForm::Plain => each_operand(&self.function.expressions[value], visit),
            ExprForm::Call(_, arguments) => {
                for &argument in arguments {
                    visit(argument);
                }
            }
            ExprForm::ShortCircuit(_, left, right) => {
                visit(left);
                visit(right);
            }
        }
    }

    /// Whether a value can be written out at each use, because that costs no more than a name would.
    fn is_repeatable(&self, value: ExprHandle) -> bool {
        let only_rearranges = matches!(
            self.function.expressions[value],
            Expression::AccessIndex { .. } | Expression::Swizzle { .. } | Expression::Splat { .. }
        );
        self.is_pointer(value) || (only_rearranges && !self.is_named(value))
    }

    fn add_uses(&mut self, value: ExprHandle, block: Option<u32>, count: u8) {
        let facts = &mut self.facts[value.index()];
        facts.uses = facts.uses.saturating_add(if facts.block == block { count } else { 2 });
    }

    /// Counts the uses of values by statements, and gives the number of this block.
    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga statement in our modules uses a value")]
    fn count_statement_uses(&mut self, block: &Block, blocks_seen: &mut u32) -> Option<u32> {
        *blocks_seen += 1;
        let here = Some(*blocks_seen);
        for statement in block {
            match statement {
                Statement::Emit(range) => {
                    for value in range.clone() {
                        self.facts[value.index()].block = here;
                    }
                }
                Statement::Block(inner) => {
                    self.count_statement_uses(inner, blocks_seen);
                }
                Statement::If { condition, accept, reject } => {
                    self.add_uses(*condition, here, 1);
                    self.count_statement_uses(accept, blocks_seen);
                    self.count_statement_uses(reject, blocks_seen);
                }
                Statement::Switch { selector, cases } => {
                    self.add_uses(*selector, here, 1);
                    for case in cases {
                        self.count_statement_uses(&case.body, blocks_seen);
                    }
                }
                Statement::Loop { body, continuing, break_if } => {
                    self.count_statement_uses(body, blocks_seen);
                    let step = self.count_statement_uses(continuing, blocks_seen);
                    if let Some(condition) = *break_if {
                        self.add_uses(condition, step, 1);
                    }
                }
                Statement::Return { value: Some(value) } => self.add_uses(*value, here, 1),
                Statement::Store { pointer, value } => {
                    self.add_uses(*pointer, here, 1);
                    self.add_uses(*value, here, 1);
                }
                Statement::Call { arguments, result, .. } => {
                    for &argument in arguments {
                        self.add_uses(argument, here, 1);
                    }
                    if let Some(result) = result {
                        self.facts[result.index()].block = here;
                    }
                }
                _ => {}
            }
        }
        here
    }

    /// Counts the uses of values by live expressions. Operands come before their users, so one backward pass is enough.
    fn count_operand_uses(&mut self) {
        for (value, expression) in self.function.expressions.iter().rev() {
            let ExprFacts { uses, block, .. } = self.facts[value.index()];
            if uses > 0 || self.is_named(value) {
                let count = if self.is_repeatable(value) { uses } else { 1 };
                each_operand(expression, |operand| self.add_uses(operand, block, count));
            }
        }
    }

    fn is_named(&self, value: ExprHandle) -> bool {
        // naga's parser gives `_ = value` this name.
        self.function.named_expressions.get(&value).is_some_and(|name| name != "phony") && !self.is_pointer(value)
    }

    /// Converts a block. `last` is a value that is written right after its statements, as that of a `break if` is.
    fn block(&mut self, block: &'a Block, last: Option<ExprHandle>) -> BlockId {
        let outer_statements = std::mem::take(&mut self.current);
        let outer_pending = std::mem::take(&mut self.pending);
        self.statements(block);
        self.take_operands(last.as_slice());
        self.bind_pending();
        self.pending = outer_pending;
        self.blocks.push(std::mem::replace(&mut self.current, outer_statements));
        self.blocks.len() - 1
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "our modules have none of naga's other statements")]
    fn statements(&mut self, block: &'a Block) {
        for (at, statement) in block.iter().enumerate() {
            match *statement {
                Statement::Emit(ref range) => {
                    for value in range.clone() {
                        self.evaluate(value);
                    }
                }
                Statement::Block(ref inner) => self.statements(inner),
                Statement::If { condition, ref accept, ref reject } => {
                    let accept = self.block(accept, None);
                    let reject = self.block(reject, None);
                    if self.recover_short_circuit(condition, accept, reject, block.get(at + 1)).is_none() {
                        self.push_statement(&[condition], TreeStmt::If { condition, accept, reject });
                    }
                }
                Statement::Switch { selector, ref cases } => {
                    // naga has `case 1, 2` as an empty case that falls through to the next.
                    let mut arms = Vec::new();
                    let mut values = Vec::new();
                    for case in cases {
                        values.push(case.value);
                        if !case.fall_through {
                            arms.push((std::mem::take(&mut values), self.block(&case.body, None)));
                        }
                    }
                    self.push_statement(&[selector], TreeStmt::Switch(selector, arms));
                }
                Statement::Loop { ref body, ref continuing, break_if } => {
                    let body = self.block(body, None);
                    let step = self.block(continuing, break_if);
                    let condition = self.take_loop_condition(body);
                    self.push_statement(&[], TreeStmt::Loop { condition, body, step, break_if });
                }
                Statement::Store { pointer, value } => {
                    self.push_statement(&[pointer, value], TreeStmt::Store { pointer, value })
                }
                Statement::Call { function, ref arguments, result: None } => {
                    self.push_statement(arguments, TreeStmt::Call(function, arguments));
                }
                Statement::Call { function, ref arguments, result: Some(result) } => {
                    self.facts[result.index()].form = ExprForm::Call(function, arguments);
                    if self.facts[result.index()].uses == 0 && !self.is_named(result) {
                        self.push_statement(arguments, TreeStmt::Ignore(result));
                    } else {
                        self.evaluate(result);
                    }
                }
                Statement::Return { value } => self.push_statement(value.as_slice(), TreeStmt::Return(value)),
                Statement::Break => self.push_statement(&[], TreeStmt::Break),
                Statement::Continue => self.push_statement(&[], TreeStmt::Continue),
                Statement::Kill => self.push_statement(&[], TreeStmt::Discard),
                _ => unreachable!("no shader of ours has {statement:?}"),
            }
        }
    }

    /// naga spells `a && b` as `if a { t = b } else { t = false }` and then reads `t`, which has no name. If this `if`
    /// is one of those, the read becomes the operator. `None` means that it is an ordinary `if`.
    fn recover_short_circuit(
        &mut self,
        condition: ExprHandle,
        accept: BlockId,
        reject: BlockId,
        next: Option<&Statement>,
    ) -> Option<()> {
        let expressions = &self.function.expressions;
        let (&[TreeStmt::Store { pointer, value: right }], &[TreeStmt::Store { pointer: other, value: fallback }]) =
            (&self.blocks[accept][..], &self.blocks[reject][..])
        else {
            return None;
        };
        let Statement::Emit(range) = next? else { return None };
        let (read, _) = range.first_and_last()?;
        let Expression::LocalVariable(variable) = expressions[pointer] else { return None };
        let Expression::Load { pointer: source } = expressions[read] else { return None };
        let is_scratch = self.function.local_variables[variable].name.is_none();
        if !is_scratch || other != pointer || expressions[source] != expressions[pointer] {
            return None;
        }
        let (op, left) = match (&expressions[fallback], &expressions[condition]) {
            (Expression::Literal(Literal::Bool(false)), _) => (BinaryOperator::LogicalAnd, condition),
            (Expression::Literal(Literal::Bool(true)), &Expression::Unary { op: UnaryOperator::LogicalNot, expr })
                if !self.has_let(condition) =>
            {
                // The negation is not written, so its operand is pending in its place.
                for pending in &mut self.pending {
                    if pending.value == condition {
                        pending.value = expr;
                    }
                }
                (BinaryOperator::LogicalOr, expr)
            }
            _ => return None,
        };
        self.facts[read.index()].form = ExprForm::ShortCircuit(op, left, right);
        Some(())
    }

    /// Removes the `if condition {} else { break }` with which a `while` or a `for` begins.
    fn take_loop_condition(&mut self, body: BlockId) -> Option<ExprHandle> {
        let &TreeStmt::If { condition, accept, reject } = self.blocks[body].first()? else { return None };
        let is_test = self.blocks[accept].is_empty() && matches!(self.blocks[reject][..], [TreeStmt::Break]);
        if !is_test {
            return None;
        }
        self.blocks[body].remove(0);
        Some(condition)
    }

    /// Removes each `return;` after which the function would end anyway.
    fn drop_final_return(&mut self, block: BlockId) {
        if let Some(TreeStmt::Return(None)) = self.blocks[block].last() {
            self.blocks[block].pop();
        }
        let branches = match self.blocks[block].last() {
            Some(&TreeStmt::If { accept, reject, .. }) => vec![accept, reject],
            Some(TreeStmt::Switch(_, arms)) => arms.iter().map(|&(_, body)| body).collect(),
            // A `return` in a loop also ends the loop, so it must stay.
            Some(TreeStmt::Loop { .. }) => return,
            Some(TreeStmt::Let(_) | TreeStmt::Store { .. } | TreeStmt::Call(..) | TreeStmt::Ignore(_)) => return,
            Some(TreeStmt::Return(_) | TreeStmt::Break | TreeStmt::Continue | TreeStmt::Discard) | None => return,
        };
        for branch in branches {
            self.drop_final_return(branch);
        }
    }

    fn call_has_effect(&self, function: FunctionHandle) -> bool {
        let module = self.module;
        let info = &self.module_info[function];
        let takes_pointer =
            |parameter: &naga::FunctionArgument| matches!(module.types[parameter.ty].inner, TypeInner::Pointer { .. });
        info.may_kill
            || info.global_uses.iter().any(|usage| usage.contains(GlobalUse::WRITE))
            || module.functions[function].arguments.iter().any(takes_pointer)
    }

    /// Whether the text of a value holds a call with an effect.
    fn has_effect_inside(&self, value: ExprHandle) -> bool {
        if self.has_let(value) {
            return false;
        }
        let mut found = matches!(self.form(value), ExprForm::Call(function, _) if self.call_has_effect(function));
        self.each_written_operand(value, |part| found |= self.has_effect_inside(part));
        found
    }

    /// Whether a value could come out differently, or change something, if it were evaluated later.
    fn is_order_dependent(&self, value: ExprHandle) -> bool {
        match (self.form(value), &self.function.expressions[value]) {
            (ExprForm::Plain, &Expression::Load { pointer }) => match self.pointer_space(pointer) {
                Some(space) => space.access().contains(StorageAccess::STORE),
                None => true,
            },
            (ExprForm::Plain, Expression::Derivative { .. } | Expression::ImageSample { .. }) => true,
            (ExprForm::Plain, _) => false,
            (ExprForm::Call(..) | ExprForm::ShortCircuit(..), _) => true,
        }
    }

    /// Decides, at the point where naga evaluates a value, whether it gets a `let` there.
    fn evaluate(&mut self, value: ExprHandle) {
        let ExprFacts { uses, form, .. } = self.facts[value.index()];
        let is_dead = uses == 0 && matches!(form, ExprForm::Plain) && !self.is_named(value);
        if is_dead || self.is_pointer(value) {
            return;
        }
        let mut parts = Vec::new();
        self.each_written_operand(value, |part| self.flatten_operand(part, &mut parts));
        // naga evaluates both sides of its own `&&` and `||`, and the text would not, so an effect must come first.
        if let Expression::Binary { op: BinaryOperator::LogicalAnd | BinaryOperator::LogicalOr, right, .. } =
            self.function.expressions[value]
            && self.has_effect_inside(right)
        {
            self.bind_pending();
        }
        let own_effect = match form {
            ExprForm::Plain => false,
            ExprForm::Call(function, _) => self.call_has_effect(function),
            ExprForm::ShortCircuit(_, _, right) => self.has_effect_inside(right),
        };
        let taken = self.take_flattened(&parts);
        let has_effect = own_effect || taken == TakenOperands::Effects;
        let depth = 1 + parts.iter().map(|part| self.facts[part.index()].depth).max().unwrap_or(0);
        if self.is_named(value) || (uses != 1 && !self.is_repeatable(value)) || depth >= MAX_EXPRESSION_DEPTH {
            // This `let` must not overtake a pending value, if either of the two has an effect.
            if has_effect || self.pending.iter().any(|pending| pending.has_effect) {
                self.bind_pending();
            }
            return self.bind(value);
        }
        self.facts[value.index()].depth = depth;
        if taken != TakenOperands::Nothing || self.is_order_dependent(value) {
            self.pending.push(PendingValue { value, has_effect });
        }
    }

    /// Adds an operand to a list. A pointer is always written in place, so the indexes inside it are added instead.
    fn flatten_operand(&self, value: ExprHandle, into: &mut Vec<ExprHandle>) {
        if self.is_pointer(value) {
            self.each_written_operand(value, |part| self.flatten_operand(part, into));
        } else {
            into.push(value);
        }
    }

    fn take_operands(&mut self, operands: &[ExprHandle]) {
        let mut parts = Vec::new();
        for &operand in operands {
            self.flatten_operand(operand, &mut parts);
        }
        self.take_flattened(&parts);
    }

    /// Takes operands off the pending stack, so that they are written at this use.
    fn take_flattened(&mut self, operands: &[ExprHandle]) -> TakenOperands {
        let count_before = self.pending.len();
        let mut has_effect = false;
        if self.pending.iter().any(|pending| pending.has_effect) {
            let Some(kept) = self.pending_below(operands) else {
                self.bind_pending();
                return TakenOperands::Nothing;
            };
            has_effect = self.pending[kept..].iter().any(|pending| pending.has_effect);
            self.pending.truncate(kept);
        } else {
            // Reads alone may happen in any order.
            self.pending.retain(|pending| !operands.contains(&pending.value));
        }
        if has_effect {
            TakenOperands::Effects
        } else if self.pending.len() < count_before {
            TakenOperands::Reads
        } else {
            TakenOperands::Nothing
        }
    }

    /// How many values stay pending below these operands. It is `None` unless the pending operands are the top of the
    /// stack and in order, as only then does the text evaluate everything in naga's order.
    fn pending_below(&self, operands: &[ExprHandle]) -> Option<usize> {
        let mut rest = &self.pending[..];
        for &operand in operands.iter().rev() {
            if let Some((top, below)) = rest.split_last()
                && top.value == operand
            {
                rest = below;
            } else if rest.iter().any(|pending| pending.value == operand) {
                return None;
            }
        }
        Some(rest.len())
    }

    /// Adds a statement. It may change anything, so each pending value that it does not take gets a `let` before it.
    fn push_statement(&mut self, operands: &[ExprHandle], statement: TreeStmt<'a>) {
        self.take_operands(operands);
        self.bind_pending();
        self.current.push(statement);
    }

    fn bind_pending(&mut self) {
        for pending in std::mem::take(&mut self.pending) {
            self.bind(pending.value);
        }
    }

    /// Gives a value its `let` here.
    fn bind(&mut self, value: ExprHandle) {
        let facts = &mut self.facts[value.index()];
        facts.has_let = true;
        facts.depth = 0;
        self.current.push(TreeStmt::Let(value));
    }
}
