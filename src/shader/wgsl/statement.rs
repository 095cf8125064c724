//! Writes the statements of a [`StatementTree`], choosing the forms that a person would: `for`, `else if` and `+=`.

use naga::{BinaryOperator as Op, Expression, Literal, SwitchValue, UnaryOperator};

use super::WgslPrinter;
use super::expression::{Precedence, operator};
use super::tree::{BlockId, ExprForm, StatementTree, TreeStmt};
use super::variables::{Declaration, mentions};
use crate::shader::ExprHandle;

impl<'a> WgslPrinter<'a> {
    /// Writes the statements of a block, in the current scope.
    pub(super) fn statements(&mut self, tree: &'a StatementTree<'a>, block: BlockId) {
        let statements = &tree.blocks[block];
        // The declaration that goes into the head of the `for` that comes next.
        let mut counter = None;
        for (at, statement) in statements.iter().enumerate() {
            let mut is_replaced = false;
            for declaration in self.declarations.remove(&(block, at)).unwrap_or_default() {
                let stored = if let TreeStmt::Store { value, .. } = *statement {
                    declaration.replaces_store.then_some(value)
                } else {
                    None
                };
                is_replaced |= declaration.replaces_store;
                let next = at + usize::from(declaration.replaces_store);
                if counter.is_none()
                    && declaration.last_mention == next
                    && self.is_counter_of(tree, &statements[next], declaration)
                {
                    counter = Some((declaration, stored));
                } else {
                    self.out.begin_line();
                    self.declare(tree, declaration, stored);
                    self.out.end_line(";");
                }
            }
            if is_replaced {
                continue;
            }
            self.out.begin_line();
            match *statement {
                TreeStmt::If { condition, accept, reject } => self.branches(tree, condition, accept, reject),
                TreeStmt::Switch(selector, ref arms) => self.switch(tree, selector, arms),
                TreeStmt::Loop { .. } => self.loop_statement(tree, statement, counter.take()),
                TreeStmt::Let(_)
                | TreeStmt::Store { .. }
                | TreeStmt::Call(..)
                | TreeStmt::Ignore(_)
                | TreeStmt::Return(_)
                | TreeStmt::Break
                | TreeStmt::Continue
                | TreeStmt::Discard => {
                    self.simple_statement(tree, statement);
                    self.out.write(";");
                }
            }
            self.out.end_line("");
        }
    }

    fn braced(&mut self, tree: &'a StatementTree<'a>, block: BlockId) {
        if tree.blocks[block].is_empty() {
            return self.out.write(" {}");
        }
        let block_start = self.scope.enter();
        self.out.open_brace();
        self.statements(tree, block);
        self.out.close_brace();
        self.scope.leave(block_start);
    }

    /// Writes a statement that has no block, without its semicolon.
    fn simple_statement(&mut self, tree: &'a StatementTree<'a>, statement: &TreeStmt) {
        match *statement {
            TreeStmt::Let(value) => {
                let given = tree.function.named_expressions.get(&value);
                let name = self.scope.declare(given.map_or_else(|| self.fallback_name(tree, value), String::as_str));
                self.out.display(format_args!("let {name} = "));
                self.value_names.insert(value, name);
                self.definition(value);
            }
            TreeStmt::Store { pointer, value } => self.store(pointer, value),
            TreeStmt::Call(function, arguments) => self.call(&self.names.functions[function.index()], arguments),
            TreeStmt::Ignore(value) => {
                self.out.write("_ = ");
                self.definition(value);
            }
            TreeStmt::Return(None) => self.out.write("return"),
            TreeStmt::Return(Some(value)) => {
                self.out.write("return ");
                self.value(value);
            }
            TreeStmt::Break => self.out.write("break"),
            TreeStmt::Continue => self.out.write("continue"),
            TreeStmt::Discard => self.out.write("discard"),
            TreeStmt::If { .. } | TreeStmt::Switch(..) | TreeStmt::Loop { .. } => unreachable!("these have blocks"),
        }
    }

    /// A name for a value that needs a `let` and was given none.
    fn fallback_name(&self, tree: &'a StatementTree<'a>, value: ExprHandle) -> &'a str {
        match self.form(value) {
            ExprForm::Call(..) => "result",
            ExprForm::ShortCircuit(..) => "holds",
            ExprForm::Plain => self.name_of_source(tree, value).unwrap_or("value"),
        }
    }

    /// The name of the variable or the member that a value is read from.
    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga expression suggests a name")]
    fn name_of_source(&self, tree: &'a StatementTree<'a>, value: ExprHandle) -> Option<&'a str> {
        match *self.expression(value) {
            Expression::Load { pointer } => self.name_of_source(tree, pointer),
            Expression::LocalVariable(variable) => tree.function.local_variables[variable].name.as_deref(),
            Expression::AccessIndex { base, index } => self.member_name(base, index),
            _ => None,
        }
    }

    /// Writes a declaration without its semicolon. `stored` is the value of the store that it replaces.
    fn declare(&mut self, tree: &'a StatementTree<'a>, declaration: Declaration, stored: Option<ExprHandle>) {
        let variable = &tree.function.local_variables[declaration.variable];
        let name = self.scope.declare(variable.name.as_deref().unwrap_or("value"));
        // A `var` with only a type starts at zero.
        let is_implied_zero =
            |value| !declaration.is_immutable && matches!(self.expression(value), Expression::ZeroValue(_));
        let value = stored.or(variable.init).filter(|&value| !is_implied_zero(value));
        let keyword = if declaration.is_immutable { "let" } else { "var" };
        self.out.display(format_args!("{keyword} {name}{}", if value.is_some() { " = " } else { ": " }));
        self.variable_names[declaration.variable.index()] = name;
        match value {
            Some(value) => self.value(value),
            None => self.ty(variable.ty),
        }
    }

    /// Writes an assignment, as `+=` or `++` where the value is computed from the target.
    fn store(&mut self, pointer: ExprHandle, value: ExprHandle) {
        self.place(pointer);
        let update = self.as_binary(value).filter(|&(op, left, _)| {
            let has_compound_form =
                operator(op).precedence != Precedence::Comparison && !matches!(op, Op::LogicalAnd | Op::LogicalOr);
            let reads_target = matches!(
                (self.form(left), self.expression(left)),
                (ExprForm::Plain, &Expression::Load { pointer: read }) if self.is_same_place(pointer, read)
            );
            has_compound_form && reads_target && !self.has_let(left)
        });
        let Some((op, left, right)) = update else {
            self.out.write(" = ");
            return self.value(value);
        };
        if op == Op::Add && matches!(self.expression(right), Expression::Literal(Literal::U32(1) | Literal::I32(1))) {
            return self.out.write("++");
        }
        self.out.display(format_args!(" {}= ", operator(op).symbol));
        self.value(self.without_splat(op, right, left));
    }

    fn is_same_place(&self, a: ExprHandle, b: ExprHandle) -> bool {
        match (self.expression(a), self.expression(b)) {
            (&Expression::AccessIndex { base: a, index: i }, &Expression::AccessIndex { base: b, index: j }) => {
                i == j && self.is_same_place(a, b)
            }
            (a, b) => a == b,
        }
    }

    fn negation(&mut self, condition: ExprHandle) {
        if let Expression::Unary { op: UnaryOperator::LogicalNot, expr } = *self.expression(condition)
            && !self.has_let(condition)
        {
            return self.value(expr);
        }
        self.out.write("!");
        self.operand(condition, Precedence::Primary);
    }

    fn branches(&mut self, tree: &'a StatementTree<'a>, condition: ExprHandle, accept: BlockId, reject: BlockId) {
        self.out.write("if ");
        if tree.blocks[accept].is_empty() && !tree.blocks[reject].is_empty() {
            self.negation(condition);
            return self.braced(tree, reject);
        }
        self.value(condition);
        self.braced(tree, accept);
        match tree.blocks[reject][..] {
            [] => {}
            [TreeStmt::If { condition, accept, reject: rest }] if !self.declarations.contains_key(&(reject, 0)) => {
                self.out.write(" else ");
                self.branches(tree, condition, accept, rest);
            }
            _ => {
                self.out.write(" else");
                self.braced(tree, reject);
            }
        }
    }

    fn switch(&mut self, tree: &'a StatementTree<'a>, selector: ExprHandle, arms: &[(Vec<SwitchValue>, BlockId)]) {
        self.out.write("switch ");
        self.value(selector);
        self.out.open_brace();
        for (values, body) in arms {
            self.out.begin_line();
            if values[..] != [SwitchValue::Default] {
                self.out.write("case ");
            }
            for (at, value) in values.iter().enumerate() {
                if at > 0 {
                    self.out.write(", ");
                }
                match value {
                    SwitchValue::I32(number) => self.out.display(number),
                    SwitchValue::U32(number) => self.out.display(format_args!("{number}u")),
                    SwitchValue::Default => self.out.write("default"),
                }
            }
            self.out.write(":");
            self.braced(tree, *body);
            self.out.end_line("");
        }
        self.out.close_brace();
    }

    /// The one statement that ends each iteration, if a loop can be written as a `for`.
    fn for_step(&self, tree: &'a StatementTree<'a>, statement: &TreeStmt) -> Option<&'a TreeStmt<'a>> {
        let &TreeStmt::Loop { body, step, break_if: None, .. } = statement else { return None };
        let [only @ TreeStmt::Store { pointer, value }] = &tree.blocks[step][..] else { return None };
        // The head of a `for` cannot see the body's `let`s, as a `continuing` block can.
        let is_declared_in_body = |part| {
            let declares_it = |inner: &TreeStmt| matches!(*inner, TreeStmt::Let(value) if value == part);
            tree.has_let(part) && tree.blocks[body].iter().any(declares_it)
        };
        let needs_body = mentions(tree, *pointer, &is_declared_in_body) || mentions(tree, *value, &is_declared_in_body);
        (!needs_body && !self.declarations.contains_key(&(step, 0))).then_some(only)
    }

    /// Whether a statement is a `for` that steps this variable.
    fn is_counter_of(&self, tree: &'a StatementTree<'a>, statement: &TreeStmt, declaration: Declaration) -> bool {
        let counter = Expression::LocalVariable(declaration.variable);
        let step = self.for_step(tree, statement);
        matches!(step, Some(&TreeStmt::Store { pointer, .. }) if *self.expression(pointer) == counter)
    }

    fn loop_statement(
        &mut self,
        tree: &'a StatementTree<'a>,
        statement: &TreeStmt,
        counter: Option<(Declaration, Option<ExprHandle>)>,
    ) {
        let &TreeStmt::Loop { condition, body, step, break_if } = statement else { unreachable!("it is a loop") };
        let block_start = self.scope.enter();
        let has_step = !tree.blocks[step].is_empty() || break_if.is_some();
        if let Some(step) = self.for_step(tree, statement) {
            self.out.write("for (");
            if let Some((declaration, stored)) = counter {
                self.declare(tree, declaration, stored);
            }
            self.out.write("; ");
            if let Some(condition) = condition {
                self.value(condition);
            }
            self.out.write("; ");
            self.simple_statement(tree, step);
            self.out.write(")");
            self.braced(tree, body);
        } else if let Some(condition) = condition.filter(|_| !has_step) {
            self.out.write("while ");
            self.value(condition);
            self.braced(tree, body);
        } else {
            self.out.write("loop");
            self.out.open_brace();
            if let Some(condition) = condition {
                self.out.begin_line();
                self.out.write("if ");
                self.negation(condition);
                self.out.end_line(" { break; }");
            }
            self.statements(tree, body);
            if has_step {
                self.continuing(tree, step, break_if);
            }
            self.out.close_brace();
        }
        self.scope.leave(block_start);
    }

    fn continuing(&mut self, tree: &'a StatementTree<'a>, step: BlockId, break_if: Option<ExprHandle>) {
        self.out.begin_line();
        self.out.write("continuing");
        self.out.open_brace();
        self.statements(tree, step);
        if let Some(condition) = break_if {
            self.out.begin_line();
            self.out.write("break if ");
            self.value(condition);
            self.out.end_line(";");
        }
        self.out.close_brace();
        self.out.end_line("");
    }
}
