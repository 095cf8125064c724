//! Writes the statements of a function's outline.

use naga::{BinaryOperator as Op, Expression, Literal, SwitchValue, UnaryOperator};

use super::Printer;
use super::expression::{Binding, operator};
use super::outline::{BlockId, Form, Line, Outline};
use super::variables::{Declaration, mentions};
use crate::shader::Value;

impl<'a> Printer<'a> {
    /// Writes the lines of a block, in the current scope.
    pub(super) fn lines(&mut self, outline: &'a Outline<'a>, block: BlockId) {
        let lines = &outline.blocks[block];
        // The declaration that goes into the head of the `for` that comes next.
        let mut counter = None;
        for (at, line) in lines.iter().enumerate() {
            let mut replaced = false;
            for declaration in self.declarations.remove(&(block, at)).unwrap_or_default() {
                let stored = match *line {
                    Line::Store { value, .. } if declaration.replaces_line => Some(value),
                    _ => None,
                };
                replaced |= declaration.replaces_line;
                let next = at + usize::from(declaration.replaces_line);
                if counter.is_none() && declaration.last_line == next && self.counts(outline, &lines[next], declaration)
                {
                    counter = Some((declaration, stored));
                } else {
                    self.text.begin_line();
                    self.declare(outline, declaration, stored);
                    self.text.end_line(";");
                }
            }
            if replaced {
                continue;
            }
            self.text.begin_line();
            match *line {
                Line::If { condition, accept, reject } => self.branches(outline, condition, accept, reject),
                Line::Switch(selector, ref arms) => self.switch(outline, selector, arms),
                Line::Loop { .. } => self.repeat(outline, line, counter.take()),
                _ => {
                    self.simple_line(outline, line);
                    self.text.put(";");
                }
            }
            self.text.end_line("");
        }
    }

    fn braced(&mut self, outline: &'a Outline<'a>, block: BlockId) {
        if outline.blocks[block].is_empty() {
            return self.text.put(" {}");
        }
        let mark = self.scope.enter();
        self.text.open_brace();
        self.lines(outline, block);
        self.text.close_brace();
        self.scope.leave(mark);
    }

    fn simple_line(&mut self, outline: &'a Outline<'a>, line: &Line) {
        match *line {
            Line::Let(value) => {
                let given = outline.function.named_expressions.get(&value);
                let name = self.scope.declare(given.map_or_else(|| self.hint(outline, value), String::as_str));
                self.text.show(format_args!("let {name} = "));
                self.value_names.insert(value, name);
                self.definition(value);
            }
            Line::Store { pointer, value } => self.store(pointer, value),
            Line::Call(function, arguments) => self.call(&self.names.functions[function.index()], arguments),
            Line::Ignore(value) => {
                self.text.put("_ = ");
                self.definition(value);
            }
            Line::Return(None) => self.text.put("return"),
            Line::Return(Some(value)) => {
                self.text.put("return ");
                self.value(value);
            }
            Line::Keyword(keyword) => self.text.put(keyword),
            Line::If { .. } | Line::Switch(..) | Line::Loop { .. } => unreachable!("these have blocks"),
        }
    }

    /// A name for a value that was given none.
    fn hint(&self, outline: &'a Outline<'a>, value: Value) -> &'a str {
        let hint = match (self.form(value), self.expression(value)) {
            (Form::Call(..), _) => Some("result"),
            (Form::ShortCircuit(..), _) => Some("holds"),
            (_, &Expression::Load { pointer }) => Some(self.hint(outline, pointer)),
            (_, &Expression::LocalVariable(variable)) => outline.function.local_variables[variable].name.as_deref(),
            (_, &Expression::AccessIndex { base, index }) => self.member_name(base, index),
            _ => None,
        };
        hint.unwrap_or("value")
    }

    fn declare(&mut self, outline: &'a Outline<'a>, declaration: Declaration, stored: Option<Value>) {
        let variable = &outline.function.local_variables[declaration.variable];
        let name = self.scope.declare(variable.name.as_deref().unwrap_or("value"));
        let says_nothing =
            |value| !declaration.is_constant && matches!(self.expression(value), Expression::ZeroValue(_));
        let value = stored.or(variable.init).filter(|&value| !says_nothing(value));
        let keyword = if declaration.is_constant { "let" } else { "var" };
        self.text.show(format_args!("{keyword} {name}{}", if value.is_some() { " = " } else { ": " }));
        self.variable_names[declaration.variable.index()] = name;
        match value {
            Some(value) => self.value(value),
            None => self.ty(variable.ty),
        }
    }

    fn store(&mut self, pointer: Value, value: Value) {
        self.place(pointer);
        let update = self.as_binary(value).filter(|&(op, left, _)| {
            let assigns = operator(op).1 != Binding::Comparison && !matches!(op, Op::LogicalAnd | Op::LogicalOr);
            let reads_target = match (self.form(left), self.expression(left)) {
                (Form::Plain, &Expression::Load { pointer: read }) => self.is_same_place(pointer, read),
                _ => false,
            };
            assigns && reads_target && !self.is_bound(left)
        });
        let Some((op, left, right)) = update else {
            self.text.put(" = ");
            return self.value(value);
        };
        if op == Op::Add && matches!(self.expression(right), Expression::Literal(Literal::U32(1) | Literal::I32(1))) {
            return self.text.put("++");
        }
        self.text.show(format_args!(" {}= ", operator(op).0));
        self.value(self.without_splat(op, right, left));
    }

    fn is_same_place(&self, a: Value, b: Value) -> bool {
        match (self.expression(a), self.expression(b)) {
            (&Expression::AccessIndex { base: a, index: i }, &Expression::AccessIndex { base: b, index: j }) => {
                i == j && self.is_same_place(a, b)
            }
            (a, b) => a == b,
        }
    }

    fn negation(&mut self, condition: Value) {
        match *self.expression(condition) {
            Expression::Unary { op: UnaryOperator::LogicalNot, expr } if !self.is_bound(condition) => self.value(expr),
            _ => {
                self.text.put("!");
                self.operand(condition, Binding::Primary);
            }
        }
    }

    fn branches(&mut self, outline: &'a Outline<'a>, condition: Value, accept: BlockId, reject: BlockId) {
        self.text.put("if ");
        if outline.blocks[accept].is_empty() && !outline.blocks[reject].is_empty() {
            self.negation(condition);
            return self.braced(outline, reject);
        }
        self.value(condition);
        self.braced(outline, accept);
        match outline.blocks[reject][..] {
            [] => {}
            [Line::If { condition, accept, reject: rest }] if !self.declarations.contains_key(&(reject, 0)) => {
                self.text.put(" else ");
                self.branches(outline, condition, accept, rest);
            }
            _ => {
                self.text.put(" else");
                self.braced(outline, reject);
            }
        }
    }

    fn switch(&mut self, outline: &'a Outline<'a>, selector: Value, arms: &[(Vec<SwitchValue>, BlockId)]) {
        self.text.put("switch ");
        self.value(selector);
        self.text.open_brace();
        for (values, body) in arms {
            self.text.begin_line();
            self.text.put(if values[..] == [SwitchValue::Default] { "" } else { "case " });
            for (at, value) in values.iter().enumerate() {
                self.text.put(if at > 0 { ", " } else { "" });
                match value {
                    SwitchValue::I32(number) => self.text.show(number),
                    SwitchValue::U32(number) => self.text.show(format_args!("{number}u")),
                    SwitchValue::Default => self.text.put("default"),
                }
            }
            self.text.put(":");
            self.braced(outline, *body);
            self.text.end_line("");
        }
        self.text.close_brace();
    }

    /// The one statement that ends each iteration, if a loop can be written as a `for`.
    fn for_step(&self, outline: &'a Outline<'a>, line: &Line) -> Option<&'a Line<'a>> {
        let &Line::Loop { body, step, break_if: None, .. } = line else { return None };
        let [only @ Line::Store { pointer, value }] = &outline.blocks[step][..] else { return None };
        let is_of_body = |part| {
            outline.is_bound(part)
                && outline.blocks[body].iter().any(|it| matches!(*it, Line::Let(bound) if bound == part))
        };
        let needs_body = mentions(outline, *pointer, &is_of_body) || mentions(outline, *value, &is_of_body);
        (!needs_body && !self.declarations.contains_key(&(step, 0))).then_some(only)
    }

    /// Whether a line is a `for` that steps this variable.
    fn counts(&self, outline: &'a Outline<'a>, line: &Line, declaration: Declaration) -> bool {
        let counter = Expression::LocalVariable(declaration.variable);
        matches!(self.for_step(outline, line), Some(&Line::Store { pointer, .. }) if *self.expression(pointer) == counter)
    }

    fn repeat(&mut self, outline: &'a Outline<'a>, line: &Line, counter: Option<(Declaration, Option<Value>)>) {
        let &Line::Loop { condition, body, step, break_if } = line else { return };
        let mark = self.scope.enter();
        let has_step = !outline.blocks[step].is_empty() || break_if.is_some();
        if let Some(step) = self.for_step(outline, line) {
            self.text.put("for (");
            counter.into_iter().for_each(|(declaration, stored)| self.declare(outline, declaration, stored));
            self.text.put("; ");
            condition.into_iter().for_each(|condition| self.value(condition));
            self.text.put("; ");
            self.simple_line(outline, step);
            self.text.put(")");
            self.braced(outline, body);
        } else if let Some(condition) = condition.filter(|_| !has_step) {
            self.text.put("while ");
            self.value(condition);
            self.braced(outline, body);
        } else {
            self.text.put("loop");
            self.text.open_brace();
            if let Some(condition) = condition {
                self.text.begin_line();
                self.text.put("if ");
                self.negation(condition);
                self.text.end_line(" { break; }");
            }
            self.lines(outline, body);
            if has_step {
                self.continuing(outline, step, break_if);
            }
            self.text.close_brace();
        }
        self.scope.leave(mark);
    }

    fn continuing(&mut self, outline: &'a Outline<'a>, step: BlockId, break_if: Option<Value>) {
        self.text.begin_line();
        self.text.put("continuing");
        self.text.open_brace();
        self.lines(outline, step);
        if let Some(condition) = break_if {
            self.text.begin_line();
            self.text.put("break if ");
            self.value(condition);
            self.text.end_line(";");
        }
        self.text.close_brace();
        self.text.end_line("");
    }
}
