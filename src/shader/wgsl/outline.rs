//! Recovers source-like statements from a naga function: which values need a `let`, and which `if`s were `&&`.
//!
//! naga evaluates each expression at a fixed point, while text evaluates it where it is written. A value that is
//! used once may move to its use, unless it reads memory or has an effect. Such a value waits on a stack: it is
//! written in place if it is taken before anything that could disturb it runs, and gets a `let` otherwise.

use naga::valid::{FunctionInfo, GlobalUse, ModuleInfo};
use naga::{AddressSpace, BinaryOperator, Block, Expression, Literal, Module, Statement, StorageAccess};
use naga::{SwitchValue, TypeInner, UnaryOperator};

use crate::shader::operands::each_operand;
use crate::shader::{Func, Value};

/// Operations inside one another in one statement. Parsers recurse on them, and so do readers.
const DEEPEST_EXPRESSION: u8 = 32;

/// Indexes [`Outline::blocks`].
pub type BlockId = usize;

pub enum Line<'a> {
    Let(Value),
    Store {
        pointer: Value,
        value: Value,
    },
    Call(Func, &'a [Value]),
    /// A call whose result nothing uses.
    Ignore(Value),
    If {
        condition: Value,
        accept: BlockId,
        reject: BlockId,
    },
    Switch(Value, Vec<(Vec<SwitchValue>, BlockId)>),
    Loop {
        condition: Option<Value>,
        body: BlockId,
        step: BlockId,
        break_if: Option<Value>,
    },
    Return(Option<Value>),
    /// `break`, `continue` or `discard`.
    Keyword(&'static str),
}

/// How a value is written, where naga's expression does not say.
#[derive(Clone, Copy, Default)]
pub enum Form<'a> {
    #[default]
    Plain,
    Call(Func, &'a [Value]),
    /// `&&` or `||`.
    ShortCircuit(BinaryOperator, Value, Value),
}

#[derive(Clone, Copy, Default)]
struct Facts<'a> {
    form: Form<'a>,
    /// It has a `let`.
    bound: bool,
    /// A use in another block counts twice, so that work never moves into a loop or a branch.
    uses: u8,
    /// The block that evaluates it.
    home: Option<u32>,
    depth: u8,
}

/// A value that is yet to be written, and that depends on when it is evaluated.
#[derive(Clone, Copy)]
struct Waiting {
    value: Value,
    has_effect: bool,
}

pub struct Outline<'a> {
    module: &'a Module,
    module_info: &'a ModuleInfo,
    pub function: &'a naga::Function,
    pub info: &'a FunctionInfo,
    pub blocks: Vec<Vec<Line<'a>>>,
    pub body: BlockId,
    facts: Vec<Facts<'a>>,
    waiting: Vec<Waiting>,
    lines: Vec<Line<'a>>,
}

impl<'a> Outline<'a> {
    pub fn new(
        module: &'a Module,
        module_info: &'a ModuleInfo,
        function: &'a naga::Function,
        info: &'a FunctionInfo,
    ) -> Self {
        let facts = vec![Facts::default(); function.expressions.len()];
        let (blocks, waiting, lines) = (Vec::new(), Vec::new(), Vec::new());
        let mut outline = Outline { module, module_info, function, info, blocks, body: 0, facts, waiting, lines };
        outline.count_statement_uses(&function.body, &mut 0);
        outline.count_operand_uses();
        outline.body = outline.block(&function.body, None);
        outline.drop_final_return(outline.body);
        outline
    }

    pub fn is_bound(&self, value: Value) -> bool {
        self.facts[value.index()].bound
    }

    pub fn form(&self, value: Value) -> Form<'a> {
        self.facts[value.index()].form
    }

    pub fn is_pointer(&self, value: Value) -> bool {
        self.pointer_space(value).is_some()
    }

    fn pointer_space(&self, value: Value) -> Option<AddressSpace> {
        self.info[value].ty.inner_with(&self.module.types).pointer_space()
    }

    /// The values that are written directly inside this one.
    pub fn each_part(&self, value: Value, visit: impl FnMut(Value)) {
        match self.form(value) {
            Form::Plain => each_operand(&self.function.expressions[value], visit),
            Form::Call(_, arguments) => arguments.iter().copied().for_each(visit),
            Form::ShortCircuit(_, left, right) => [left, right].into_iter().for_each(visit),
        }
    }

    /// Whether it is as cheap to write again as a name would be.
    fn is_repeatable(&self, value: Value) -> bool {
        match self.function.expressions[value] {
            _ if self.is_pointer(value) => true,
            _ if self.is_named(value) => false,
            Expression::AccessIndex { .. } | Expression::Swizzle { .. } | Expression::Splat { .. } => true,
            _ => false,
        }
    }

    fn add_uses(&mut self, value: Value, block: Option<u32>, count: u8) {
        let facts = &mut self.facts[value.index()];
        facts.uses = facts.uses.saturating_add(if facts.home == block { count } else { 2 });
    }

    fn count_statement_uses(&mut self, block: &Block, blocks_seen: &mut u32) -> Option<u32> {
        *blocks_seen += 1;
        let here = Some(*blocks_seen);
        for statement in block {
            match statement {
                Statement::Emit(range) => range.clone().for_each(|value| self.facts[value.index()].home = here),
                Statement::Block(inner) => _ = self.count_statement_uses(inner, blocks_seen),
                Statement::If { condition, accept, reject } => {
                    self.add_uses(*condition, here, 1);
                    self.count_statement_uses(accept, blocks_seen);
                    self.count_statement_uses(reject, blocks_seen);
                }
                Statement::Switch { selector, cases } => {
                    self.add_uses(*selector, here, 1);
                    cases.iter().for_each(|case| _ = self.count_statement_uses(&case.body, blocks_seen));
                }
                Statement::Loop { body, continuing, break_if } => {
                    self.count_statement_uses(body, blocks_seen);
                    let step = self.count_statement_uses(continuing, blocks_seen);
                    break_if.iter().for_each(|&condition| self.add_uses(condition, step, 1));
                }
                Statement::Return { value: Some(value) } => self.add_uses(*value, here, 1),
                Statement::Store { pointer, value } => {
                    self.add_uses(*pointer, here, 1);
                    self.add_uses(*value, here, 1);
                }
                Statement::Call { arguments, result, .. } => {
                    arguments.iter().for_each(|&argument| self.add_uses(argument, here, 1));
                    result.iter().for_each(|result| self.facts[result.index()].home = here);
                }
                _ => {}
            }
        }
        here
    }

    /// Operands come before their users, so one backward pass finds all that is alive.
    fn count_operand_uses(&mut self) {
        for (value, expression) in self.function.expressions.iter().rev() {
            let Facts { uses, home, .. } = self.facts[value.index()];
            if uses > 0 || self.is_named(value) {
                let count = if self.is_repeatable(value) { uses } else { 1 };
                each_operand(expression, |operand| self.add_uses(operand, home, count));
            }
        }
    }

    fn is_named(&self, value: Value) -> bool {
        // naga's parser gives `_ = value` this name.
        self.function.named_expressions.get(&value).is_some_and(|name| name != "phony") && !self.is_pointer(value)
    }

    /// Outlines a block. `last` is a value that is written right after its lines.
    fn block(&mut self, block: &'a Block, last: Option<Value>) -> BlockId {
        let outer = (std::mem::take(&mut self.lines), std::mem::take(&mut self.waiting));
        self.statements(block);
        self.take(last.as_slice());
        self.bind_waiting();
        self.waiting = outer.1;
        self.blocks.push(std::mem::replace(&mut self.lines, outer.0));
        self.blocks.len() - 1
    }

    fn statements(&mut self, block: &'a Block) {
        for (at, statement) in block.iter().enumerate() {
            match *statement {
                Statement::Emit(ref range) => range.clone().for_each(|value| self.evaluate(value)),
                Statement::Block(ref inner) => self.statements(inner),
                Statement::If { condition, ref accept, ref reject } => {
                    let (accept, reject) = (self.block(accept, None), self.block(reject, None));
                    if self.short_circuit(condition, accept, reject, block.get(at + 1)).is_none() {
                        self.line(&[condition], Line::If { condition, accept, reject });
                    }
                }
                Statement::Switch { selector, ref cases } => {
                    let arms = cases.split_inclusive(|case| !case.fall_through).filter_map(|group| {
                        Some((group.iter().map(|case| case.value).collect(), self.block(&group.last()?.body, None)))
                    });
                    let line = Line::Switch(selector, arms.collect());
                    self.line(&[selector], line);
                }
                Statement::Loop { ref body, ref continuing, break_if } => {
                    let (body, step) = (self.block(body, None), self.block(continuing, break_if));
                    let condition = self.take_loop_condition(body);
                    self.line(&[], Line::Loop { condition, body, step, break_if });
                }
                Statement::Store { pointer, value } => self.line(&[pointer, value], Line::Store { pointer, value }),
                Statement::Call { function, ref arguments, result: None } => {
                    self.line(arguments, Line::Call(function, arguments));
                }
                Statement::Call { function, ref arguments, result: Some(result) } => {
                    self.facts[result.index()].form = Form::Call(function, arguments);
                    if self.facts[result.index()].uses == 0 && !self.is_named(result) {
                        self.line(arguments, Line::Ignore(result));
                    } else {
                        self.evaluate(result);
                    }
                }
                Statement::Return { value } => self.line(value.as_slice(), Line::Return(value)),
                Statement::Break => self.line(&[], Line::Keyword("break")),
                Statement::Continue => self.line(&[], Line::Keyword("continue")),
                Statement::Kill => self.line(&[], Line::Keyword("discard")),
                _ => unreachable!("no shader of ours has {statement:?}"),
            }
        }
    }

    /// naga spells `a && b` as `if a { t = b } else { t = false }` and then reads `t`, which has no name.
    fn short_circuit(
        &mut self,
        condition: Value,
        accept: BlockId,
        reject: BlockId,
        next: Option<&Statement>,
    ) -> Option<()> {
        let expressions = &self.function.expressions;
        let (&[Line::Store { pointer, value: right }], &[Line::Store { pointer: other, value: fallback }]) =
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
                if !self.is_bound(condition) =>
            {
                self.waiting.iter_mut().filter(|it| it.value == condition).for_each(|it| it.value = expr);
                (BinaryOperator::LogicalOr, expr)
            }
            _ => return None,
        };
        self.facts[read.index()].form = Form::ShortCircuit(op, left, right);
        Some(())
    }

    /// Removes the `if condition {} else { break }` with which a `while` or a `for` begins.
    fn take_loop_condition(&mut self, body: BlockId) -> Option<Value> {
        let &Line::If { condition, accept, reject } = self.blocks[body].first()? else { return None };
        let is_test = self.blocks[accept].is_empty() && matches!(self.blocks[reject][..], [Line::Keyword("break")]);
        is_test.then(|| self.blocks[body].remove(0)).map(|_| condition)
    }

    fn drop_final_return(&mut self, block: BlockId) {
        if let Some(Line::Return(None)) = self.blocks[block].last() {
            self.blocks[block].pop();
        }
        let branches = match self.blocks[block].last() {
            Some(&Line::If { accept, reject, .. }) => vec![accept, reject],
            Some(Line::Switch(_, arms)) => arms.iter().map(|&(_, body)| body).collect(),
            _ => Vec::new(),
        };
        branches.into_iter().for_each(|branch| self.drop_final_return(branch));
    }

    fn call_has_effect(&self, function: Func) -> bool {
        let (module, info) = (self.module, &self.module_info[function]);
        let takes_pointer =
            |it: &naga::FunctionArgument| matches!(module.types[it.ty].inner, TypeInner::Pointer { .. });
        info.may_kill
            || info.global_uses.iter().any(|usage| usage.contains(GlobalUse::WRITE))
            || module.functions[function].arguments.iter().any(takes_pointer)
    }

    /// Whether the text of a value holds a call with an effect.
    fn has_effect_inside(&self, value: Value) -> bool {
        if self.is_bound(value) {
            return false;
        }
        let mut found = matches!(self.form(value), Form::Call(function, _) if self.call_has_effect(function));
        self.each_part(value, |part| found |= self.has_effect_inside(part));
        found
    }

    fn depends_on_time(&self, value: Value) -> bool {
        match (self.form(value), &self.function.expressions[value]) {
            (Form::Plain, &Expression::Load { pointer }) => match self.pointer_space(pointer) {
                Some(space) => space.access().contains(StorageAccess::STORE),
                None => true,
            },
            (Form::Plain, Expression::Derivative { .. } | Expression::ImageSample { .. }) => true,
            (Form::Plain, _) => false,
            (Form::Call(..) | Form::ShortCircuit(..), _) => true,
        }
    }

    /// Decides, at the point where naga evaluates a value, whether it gets a `let` there.
    fn evaluate(&mut self, value: Value) {
        let Facts { uses, form, .. } = self.facts[value.index()];
        let is_dead = uses == 0 && matches!(form, Form::Plain) && !self.is_named(value);
        if is_dead || self.is_pointer(value) {
            return;
        }
        let mut parts = Vec::new();
        self.each_part(value, |part| self.gather(part, &mut parts));
        let own_effect = match (form, &self.function.expressions[value]) {
            (Form::Call(function, _), _) => self.call_has_effect(function),
            (Form::ShortCircuit(_, _, right), _) => self.has_effect_inside(right),
            (_, &Expression::Binary { op: BinaryOperator::LogicalAnd | BinaryOperator::LogicalOr, right, .. }) => {
                // naga evaluates both sides of this form, and text would not.
                if self.has_effect_inside(right) {
                    self.bind_waiting();
                }
                false
            }
            _ => false,
        };
        let taken = self.take_gathered(&parts);
        let has_effect = own_effect || taken == Some(true);
        let depth = 1 + parts.iter().map(|part| self.facts[part.index()].depth).max().unwrap_or(0);
        if self.is_named(value) || (uses != 1 && !self.is_repeatable(value)) || depth >= DEEPEST_EXPRESSION {
            if has_effect || self.waiting.iter().any(|it| it.has_effect) {
                self.bind_waiting();
            }
            return self.bind(value);
        }
        self.facts[value.index()].depth = depth;
        if taken.is_some() || self.depends_on_time(value) {
            self.waiting.push(Waiting { value, has_effect });
        }
    }

    /// A pointer is always written in place, so it stands for the indexes inside it.
    fn gather(&self, value: Value, into: &mut Vec<Value>) {
        if self.is_pointer(value) {
            self.each_part(value, |part| self.gather(part, into));
        } else {
            into.push(value);
        }
    }

    fn take(&mut self, operands: &[Value]) {
        let mut parts = Vec::new();
        operands.iter().for_each(|&operand| self.gather(operand, &mut parts));
        self.take_gathered(&parts);
    }

    /// Takes operands off the stack. If any was there, tells whether one has an effect.
    fn take_gathered(&mut self, operands: &[Value]) -> Option<bool> {
        let before = self.waiting.len();
        if self.waiting.iter().any(|it| it.has_effect) {
            // With an effect about, the text must evaluate them in naga's order, and after all that stays behind.
            let mut rest = &self.waiting[..];
            let in_order = operands.iter().rev().all(|&operand| match rest.split_last() {
                Some((top, below)) if top.value == operand => {
                    rest = below;
                    true
                }
                _ => rest.iter().all(|it| it.value != operand),
            });
            if !in_order {
                self.bind_waiting();
                return None;
            }
            let kept = rest.len();
            return self.waiting.drain(kept..).map(|it| it.has_effect).reduce(|a, b| a || b);
        }
        self.waiting.retain(|it| !operands.contains(&it.value));
        (self.waiting.len() < before).then_some(false)
    }

    fn line(&mut self, operands: &[Value], line: Line<'a>) {
        self.take(operands);
        self.bind_waiting();
        self.lines.push(line);
    }

    fn bind_waiting(&mut self) {
        for waiting in std::mem::take(&mut self.waiting) {
            self.bind(waiting.value);
        }
    }

    fn bind(&mut self, value: Value) {
        let facts = &mut self.facts[value.index()];
        (facts.bound, facts.depth) = (true, 0);
        self.lines.push(Line::Let(value));
    }
}
