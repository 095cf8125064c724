//! Builds one naga function, statement by statement.

use naga::{BinaryOperator, Block, Expression, Literal, MathFunction, Range, Scalar, Span, Statement};
use naga::{SwitchCase, SwitchValue, SwizzleComponent, UnaryOperator};

use super::builder::vector_size;
use super::operands::each_operand;
use super::{Builder, Func, Global, Ty, Value};
use crate::types::Type;

/// An expression is evaluated where it is made, and may be used until the block that it was made in closes.
pub struct Body<'m> {
    pub module: &'m mut Builder,
    pub(super) function: naga::Function,
    block: Block,
    /// Blocks that are open around the current one.
    pub(super) depth: usize,
    /// Where the script has this function.
    pub(super) span: Span,
    doc: Vec<String>,
}

/// The block to go back to when an inner one closes.
#[must_use]
pub struct Outer(Block);

impl<'m> Body<'m> {
    pub fn new(module: &'m mut Builder, name: &str) -> Self {
        let function = naga::Function { name: Some(name.into()), ..Default::default() };
        Body { module, function, block: Block::new(), depth: 0, span: Span::UNDEFINED, doc: Vec::new() }
    }

    /// Sets the doc comment. WGSL ends a comment at more kinds of line break than a script does.
    pub fn document(&mut self, text: &str) {
        let clean = |line: &str| line.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ");
        self.doc = text.lines().map(|line| format!("/// {}", clean(line.strip_prefix(' ').unwrap_or(line)))).collect();
    }

    pub fn param(&mut self, name: &str, ty: Ty) -> Value {
        self.function.arguments.push(naga::FunctionArgument { name: Some(name.into()), ty, binding: None });
        self.push(Expression::FunctionArgument(self.function.arguments.len() as u32 - 1))
    }

    pub fn returns(&mut self, ty: Ty) {
        self.function.result = Some(naga::FunctionResult { ty, binding: None });
    }

    pub fn finish(mut self) -> Func {
        if !ends_abruptly(&self.block) {
            // WGSL wants a `return` even after a loop that never ends.
            let value = self.function.result.as_ref().map(|result| result.ty).map(|ty| self.zero(ty));
            self.ret(value);
        }
        self.function.body = self.block;
        let module = &mut self.module.module;
        let handle = module.functions.append(self.function, self.span);
        if !self.doc.is_empty() {
            module.doc_comments.get_or_insert_default().functions.insert(handle, self.doc);
        }
        handle
    }

    pub fn push(&mut self, expression: Expression) -> Value {
        let needs_emit = !expression.needs_pre_emit();
        let value = self.function.expressions.append(expression, Span::UNDEFINED);
        if needs_emit {
            match self.block.last_mut() {
                Some(Statement::Emit(range)) if range.index_range().end as usize == value.index() => {
                    *range = self.function.expressions.range_from(range.index_range().start as usize);
                }
                _ => self.statement(Statement::Emit(Range::new_from_bounds(value, value))),
            }
        }
        value
    }

    pub fn statement(&mut self, statement: Statement) {
        self.block.push(statement, Span::UNDEFINED);
    }

    /// The number must be finite.
    pub fn float(&mut self, number: f32) -> Value {
        self.push(Expression::Literal(Literal::F32(number)))
    }

    pub fn uint(&mut self, number: u32) -> Value {
        self.push(Expression::Literal(Literal::U32(number)))
    }

    pub fn bool(&mut self, truth: bool) -> Value {
        self.push(Expression::Literal(Literal::Bool(truth)))
    }

    pub fn zero(&mut self, ty: Ty) -> Value {
        self.push(Expression::ZeroValue(ty))
    }

    pub fn not(&mut self, condition: Value) -> Value {
        self.push(Expression::Unary { op: UnaryOperator::LogicalNot, expr: condition })
    }

    pub fn binary(&mut self, op: BinaryOperator, left: Value, right: Value) -> Value {
        self.push(Expression::Binary { op, left, right })
    }

    pub fn math(&mut self, fun: MathFunction, arguments: &[Value]) -> Value {
        let [arg1, arg2, arg3] = [1, 2, 3].map(|at| arguments.get(at).copied());
        self.push(Expression::Math { fun, arg: arguments[0], arg1, arg2, arg3 })
    }

    pub fn select(&mut self, condition: Value, accept: Value, reject: Value) -> Value {
        self.push(Expression::Select { condition, accept, reject })
    }

    pub fn compose(&mut self, ty: Ty, components: Vec<Value>) -> Value {
        self.push(Expression::Compose { ty, components })
    }

    pub fn splat(&mut self, value: Value, components: usize) -> Value {
        self.push(Expression::Splat { size: vector_size(components), value })
    }

    /// A member, component, column or element: of a value, or of what a pointer refers to.
    pub fn member(&mut self, base: Value, index: u32) -> Value {
        self.push(Expression::AccessIndex { base, index })
    }

    pub fn index(&mut self, base: Value, index: Value) -> Value {
        self.push(Expression::Access { base, index })
    }

    pub fn swizzle(&mut self, vector: Value, components: &[u8]) -> Value {
        let pattern = std::array::from_fn(|at| SwizzleComponent::XYZW[components.get(at).map_or(0, |&it| it.into())]);
        self.push(Expression::Swizzle { size: vector_size(components.len()), vector, pattern })
    }

    pub fn convert(&mut self, value: Value, target: Scalar) -> Value {
        self.push(Expression::As { expr: value, target })
    }

    /// A pointer to a new variable.
    pub fn variable(&mut self, name: &str, ty: Ty) -> Value {
        self.local(Some(name.into()), ty)
    }

    fn local(&mut self, name: Option<String>, ty: Ty) -> Value {
        let variable = naga::LocalVariable { name, ty, init: None };
        let variable = self.function.local_variables.append(variable, Span::UNDEFINED);
        self.push(Expression::LocalVariable(variable))
    }

    pub fn global(&mut self, global: Global) -> Value {
        self.push(Expression::GlobalVariable(global))
    }

    pub fn load(&mut self, pointer: Value) -> Value {
        self.push(Expression::Load { pointer })
    }

    pub fn store(&mut self, pointer: Value, value: Value) {
        self.statement(Statement::Store { pointer, value });
    }

    /// Gives a value a `let`, if it is worked out in this function and has none yet.
    pub fn name(&mut self, value: Value, name: &str) -> Value {
        if !self.has_name(value) {
            self.function.named_expressions.insert(value, name.into());
        }
        value
    }

    pub(super) fn has_name(&self, value: Value) -> bool {
        self.function.expressions[value].needs_pre_emit() || self.function.named_expressions.contains_key(&value)
    }

    /// Whether WGSL would work a value out while compiling.
    pub(super) fn is_constant(&self, value: Value) -> bool {
        match &self.function.expressions[value] {
            Expression::Literal(_) | Expression::Constant(_) | Expression::ZeroValue(_) => true,
            Expression::CallResult(_) => false,
            _ if self.has_name(value) => false,
            expression => {
                let mut constant = true;
                each_operand(expression, |operand| constant = constant && self.is_constant(operand));
                constant
            }
        }
    }

    pub fn call(&mut self, function: Func, arguments: Vec<Value>) -> Value {
        let result = self.function.expressions.append(Expression::CallResult(function), Span::UNDEFINED);
        self.statement(Statement::Call { function, arguments, result: Some(result) });
        result
    }

    /// Calls a function of `shaders/maths.wgsl`.
    pub fn call_helper(&mut self, name: &str, arguments: Vec<Value>) -> Value {
        let helper = self.module.helper(name);
        self.call(helper, arguments)
    }

    /// Calls a function that has no result.
    pub fn run(&mut self, function: Func, arguments: Vec<Value>) {
        self.statement(Statement::Call { function, arguments, result: None });
    }

    pub fn ret(&mut self, value: Option<Value>) {
        self.statement(Statement::Return { value });
    }

    /// Starts an inner block, which [`Body::close`] hands over.
    pub fn open(&mut self) -> Outer {
        self.depth += 1;
        Outer(std::mem::take(&mut self.block))
    }

    pub fn close(&mut self, outer: Outer) -> Block {
        self.depth -= 1;
        std::mem::replace(&mut self.block, outer.0)
    }

    pub(super) fn has_ended(&self) -> bool {
        ends_abruptly(&self.block)
    }

    pub fn branch(&mut self, condition: Value, accept: Block, reject: Block) {
        self.statement(Statement::If { condition, accept, reject });
    }

    pub fn switch(&mut self, selector: Value, cases: Vec<(u32, Block)>, default: Block) {
        let cases = cases.into_iter().map(|(number, body)| (SwitchValue::U32(number), body));
        let cases = cases.chain([(SwitchValue::Default, default)]);
        let cases = cases.map(|(value, body)| SwitchCase { value, body, fall_through: false }).collect();
        self.statement(Statement::Switch { selector, cases });
    }

    /// `left && right` or `left || right`, where `work` computes `right` and runs only if it is needed.
    pub(super) fn short_circuit(&mut self, op: BinaryOperator, left: Value, mut work: Block, right: Value) -> Value {
        if work.iter().all(|statement| matches!(statement, Statement::Emit(_))) {
            self.block.append(&mut work);
            return self.binary(op, left, right);
        }
        // The form that naga's own parser makes, which the printer knows.
        let is_or = op == BinaryOperator::LogicalOr;
        let ty = self.module.ty(&Type::Bool);
        let pointer = self.local(None, ty);
        let condition = if is_or { self.not(left) } else { left };
        work.push(Statement::Store { pointer, value: right }, Span::UNDEFINED);
        let otherwise = Block::from_vec(vec![Statement::Store { pointer, value: self.bool(is_or) }]);
        self.branch(condition, work, otherwise);
        self.load(pointer)
    }
}

/// Whether no path reaches the end of a block.
fn ends_abruptly(block: &Block) -> bool {
    match block.last() {
        Some(Statement::If { accept, reject, .. }) => ends_abruptly(accept) && ends_abruptly(reject),
        Some(Statement::Switch { cases, .. }) => {
            cases.iter().all(|case| matches!(case.body.last(), Some(Statement::Return { .. })))
        }
        last => last.is_some_and(Statement::is_terminator),
    }
}
