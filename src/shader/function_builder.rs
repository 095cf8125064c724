//! Builds one naga function, statement by statement.
//!
//! naga keeps a function's expressions in an arena, and marks with an `Emit` statement the point at which each is
//! evaluated. The builder adds those statements itself: an expression is evaluated where it is made, and may be used
//! until the end of the block that it was made in.

use naga::proc::Alignment;
use naga::{BinaryOperator, Block, Expression, Literal, MathFunction, Range, Scalar, Span, Statement};
use naga::{SwitchCase, SwitchValue, SwizzleComponent, UnaryOperator};

use super::operands::each_operand;
use super::types::vector_size;
use super::{ExprHandle, FunctionHandle, GlobalHandle, ModuleBuilder, TypeHandle};
use crate::types::Type;

/// The most parameters that WGSL and SPIR-V allow. Of a function that needs more, the last is a struct of the rest.
const MAX_PARAMETERS: usize = 255;

/// A function under construction.
pub struct FunctionBuilder<'m> {
    pub module: &'m mut ModuleBuilder,
    pub(super) function: naga::Function,
    /// The innermost open block, to which statements are appended.
    block: Block,
    /// How many blocks are open around the current one.
    pub(super) depth: usize,
    /// Where the script defines this function. It is undefined for a function that is not the script's.
    pub(super) span: Span,
    doc: Vec<String>,
}

/// The block to go back to when an inner one ends.
#[must_use]
pub struct OuterBlock(Block);

impl<'m> FunctionBuilder<'m> {
    pub fn new(module: &'m mut ModuleBuilder, name: &str) -> Self {
        let function = naga::Function { name: Some(name.into()), ..Default::default() };
        FunctionBuilder { module, function, block: Block::new(), depth: 0, span: Span::UNDEFINED, doc: Vec::new() }
    }

    /// Sets the doc comment. WGSL ends a comment at more kinds of line break than a script does, so those become
    /// spaces, or the rest of a script's comment would be read as code.
    pub fn document(&mut self, text: &str) {
        let clean = |line: &str| line.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ");
        self.doc = text.lines().map(|line| format!("/// {}", clean(line.strip_prefix(' ').unwrap_or(line)))).collect();
    }

    pub fn param(&mut self, name: &str, ty: TypeHandle) -> ExprHandle {
        self.function.arguments.push(naga::FunctionArgument { name: Some(name.into()), ty, binding: None });
        self.push(Expression::FunctionArgument(self.function.arguments.len() as u32 - 1))
    }

    /// Declares all the parameters of a function, however many there are.
    pub(super) fn params(&mut self, mut params: Vec<(String, TypeHandle)>) -> Vec<ExprHandle> {
        let rest = split_off_surplus(&mut params);
        let mut values: Vec<_> = params.iter().map(|(name, ty)| self.param(name, *ty)).collect();
        if let Some(members) = rest {
            let count = members.len() as u32;
            let ty = self.module.struct_type("Arguments", members, Alignment::ONE);
            let rest = self.param("rest", ty);
            values.extend((0..count).map(|index| self.member(rest, index)));
        }
        values
    }

    /// The arguments of a call, as [`Self::params`] has declared them.
    fn packed_arguments(&mut self, function: FunctionHandle, mut arguments: Vec<ExprHandle>) -> Vec<ExprHandle> {
        if let Some(rest) = split_off_surplus(&mut arguments) {
            let ty = self.module.module.functions[function].arguments[arguments.len()].ty;
            arguments.push(self.compose(ty, rest));
        }
        arguments
    }

    pub fn returns(&mut self, ty: TypeHandle) {
        self.function.result = Some(naga::FunctionResult { ty, binding: None });
    }

    pub fn finish(mut self) -> FunctionHandle {
        if !is_terminated(&self.block) {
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

    /// Adds an expression, and evaluates it here.
    pub fn push(&mut self, expression: Expression) -> ExprHandle {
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

    /// A float literal, which must be finite.
    pub fn float(&mut self, number: f32) -> ExprHandle {
        self.push(Expression::Literal(Literal::F32(number)))
    }

    pub fn uint(&mut self, number: u32) -> ExprHandle {
        self.push(Expression::Literal(Literal::U32(number)))
    }

    pub fn bool(&mut self, truth: bool) -> ExprHandle {
        self.push(Expression::Literal(Literal::Bool(truth)))
    }

    pub fn zero(&mut self, ty: TypeHandle) -> ExprHandle {
        self.push(Expression::ZeroValue(ty))
    }

    pub fn not(&mut self, condition: ExprHandle) -> ExprHandle {
        self.push(Expression::Unary { op: UnaryOperator::LogicalNot, expr: condition })
    }

    pub fn binary(&mut self, op: BinaryOperator, left: ExprHandle, right: ExprHandle) -> ExprHandle {
        self.push(Expression::Binary { op, left, right })
    }

    pub fn math(&mut self, fun: MathFunction, arguments: &[ExprHandle]) -> ExprHandle {
        let [arg1, arg2, arg3] = [1, 2, 3].map(|at| arguments.get(at).copied());
        self.push(Expression::Math { fun, arg: arguments[0], arg1, arg2, arg3 })
    }

    pub fn select(&mut self, condition: ExprHandle, accept: ExprHandle, reject: ExprHandle) -> ExprHandle {
        self.push(Expression::Select { condition, accept, reject })
    }

    pub fn compose(&mut self, ty: TypeHandle, components: Vec<ExprHandle>) -> ExprHandle {
        self.push(Expression::Compose { ty, components })
    }

    pub fn splat(&mut self, value: ExprHandle, components: usize) -> ExprHandle {
        self.push(Expression::Splat { size: vector_size(components), value })
    }

    /// A member, component, column or element at a fixed index. If the base is a pointer, so is the result.
    pub fn member(&mut self, base: ExprHandle, index: u32) -> ExprHandle {
        self.push(Expression::AccessIndex { base, index })
    }

    pub fn index(&mut self, base: ExprHandle, index: ExprHandle) -> ExprHandle {
        self.push(Expression::Access { base, index })
    }

    pub fn swizzle(&mut self, vector: ExprHandle, components: &[u8]) -> ExprHandle {
        let mut pattern = [SwizzleComponent::X; 4];
        for (slot, &component) in pattern.iter_mut().zip(components) {
            *slot = SwizzleComponent::XYZW[usize::from(component)];
        }
        self.push(Expression::Swizzle { size: vector_size(components.len()), vector, pattern })
    }

    pub fn convert(&mut self, value: ExprHandle, target: Scalar) -> ExprHandle {
        self.push(Expression::As { expr: value, target })
    }

    /// Declares a local variable, and gives a pointer to it.
    pub fn variable(&mut self, name: &str, ty: TypeHandle) -> ExprHandle {
        self.local_variable(Some(name.into()), ty)
    }

    fn local_variable(&mut self, name: Option<String>, ty: TypeHandle) -> ExprHandle {
        let variable = naga::LocalVariable { name, ty, init: None };
        let variable = self.function.local_variables.append(variable, Span::UNDEFINED);
        self.push(Expression::LocalVariable(variable))
    }

    pub fn global(&mut self, global: GlobalHandle) -> ExprHandle {
        self.push(Expression::GlobalVariable(global))
    }

    pub fn load(&mut self, pointer: ExprHandle) -> ExprHandle {
        self.push(Expression::Load { pointer })
    }

    pub fn store(&mut self, pointer: ExprHandle, value: ExprHandle) {
        self.statement(Statement::Store { pointer, value });
    }

    /// Names a value, so that it is printed as a `let`, unless [`Self::has_name`] holds already.
    pub fn name(&mut self, value: ExprHandle, name: &str) -> ExprHandle {
        if !self.has_name(value) {
            self.function.named_expressions.insert(value, name.into());
        }
        value
    }

    /// Whether a value has a `let`, or cannot be given one because it is a literal, a constant or a parameter.
    pub(super) fn has_name(&self, value: ExprHandle) -> bool {
        self.function.expressions[value].needs_pre_emit() || self.function.named_expressions.contains_key(&value)
    }

    /// Whether the printed value would be a const-expression, which WGSL evaluates while compiling.
    #[expect(clippy::wildcard_enum_match_arm, reason = "every other naga expression is as constant as its operands")]
    pub(super) fn is_constant(&self, value: ExprHandle) -> bool {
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

    pub fn call(&mut self, function: FunctionHandle, arguments: Vec<ExprHandle>) -> ExprHandle {
        let arguments = self.packed_arguments(function, arguments);
        let result = self.function.expressions.append(Expression::CallResult(function), Span::UNDEFINED);
        self.statement(Statement::Call { function, arguments, result: Some(result) });
        result
    }

    /// Calls a function of `shaders/maths.wgsl`.
    pub fn call_helper(&mut self, name: &str, arguments: Vec<ExprHandle>) -> ExprHandle {
        let helper = self.module.helper(name);
        self.call(helper, arguments)
    }

    /// Calls a function that has no result.
    pub fn call_void(&mut self, function: FunctionHandle, arguments: Vec<ExprHandle>) {
        let arguments = self.packed_arguments(function, arguments);
        self.statement(Statement::Call { function, arguments, result: None });
    }

    pub fn ret(&mut self, value: Option<ExprHandle>) {
        self.statement(Statement::Return { value });
    }

    /// Begins an inner block. Statements go into it until it is ended, which gives it to the caller to use.
    pub fn begin_block(&mut self) -> OuterBlock {
        self.depth += 1;
        OuterBlock(std::mem::take(&mut self.block))
    }

    pub fn end_block(&mut self, outer: OuterBlock) -> Block {
        self.depth -= 1;
        std::mem::replace(&mut self.block, outer.0)
    }

    /// Whether the current block has already left by a jump, so that a further statement could not be reached.
    pub(super) fn is_terminated(&self) -> bool {
        is_terminated(&self.block)
    }

    pub fn branch(&mut self, condition: ExprHandle, accept: Block, reject: Block) {
        self.statement(Statement::If { condition, accept, reject });
    }

    pub fn switch(&mut self, selector: ExprHandle, cases: Vec<(u32, Block)>, default: Block) {
        let cases = cases.into_iter().map(|(number, body)| (SwitchValue::U32(number), body));
        let cases = cases.chain([(SwitchValue::Default, default)]);
        let cases = cases.map(|(value, body)| SwitchCase { value, body, fall_through: false }).collect();
        self.statement(Statement::Switch { selector, cases });
    }

    /// `left && right` or `left || right`, where `right_block` computes `right` and runs only if it is needed.
    pub(super) fn short_circuit(
        &mut self,
        op: BinaryOperator,
        left: ExprHandle,
        mut right_block: Block,
        right: ExprHandle,
    ) -> ExprHandle {
        if right_block.iter().all(|statement| matches!(statement, Statement::Emit(_))) {
            self.block.append(&mut right_block);
            return self.binary(op, left, right);
        }
        // naga's binary operators evaluate both sides, so a call on the right needs a branch. This is the form that
        // naga's own parser makes, and the printer turns it back into the operator.
        let is_or = op == BinaryOperator::LogicalOr;
        let ty = self.module.ty(&Type::Bool);
        let pointer = self.local_variable(None, ty);
        let condition = if is_or { self.not(left) } else { left };
        right_block.push(Statement::Store { pointer, value: right }, Span::UNDEFINED);
        let otherwise = Block::from_vec(vec![Statement::Store { pointer, value: self.bool(is_or) }]);
        self.branch(condition, right_block, otherwise);
        self.load(pointer)
    }
}

/// Takes off the parameters or arguments that must share a struct, if there are too many.
fn split_off_surplus<T>(all: &mut Vec<T>) -> Option<Vec<T>> {
    (all.len() > MAX_PARAMETERS).then(|| all.split_off(MAX_PARAMETERS - 1))
}

/// Whether no path reaches the end of a block. A `break` in a `switch` only leaves the `switch`, so it does not count.
fn is_terminated(block: &Block) -> bool {
    match block.last() {
        Some(Statement::If { accept, reject, .. }) => is_terminated(accept) && is_terminated(reject),
        Some(Statement::Switch { cases, .. }) => {
            cases.iter().all(|case| matches!(case.body.last(), Some(Statement::Return { .. })))
        }
        last => last.is_some_and(Statement::is_terminator),
    }
}
