//! Writes expressions and types, with only the brackets that WGSL's grammar needs.

use naga::common::wgsl::{TryToWgsl, TypeContext, address_space_str};
use naga::{ArraySize, BinaryOperator as Op, Expression, Literal, SampleLevel, Scalar, ScalarKind};
use naga::{TypeInner, UnaryOperator};

use super::Printer;
use super::names::builtin_name;
use super::outline::Form;
use crate::shader::operands::each_operand;
use crate::shader::{Ty, Value};

const COMPONENTS: [&str; 4] = ["x", "y", "z", "w"];

/// How tightly the text of a value holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Binding {
    /// `&&`, `||` and the bit operators, none of which mixes with another.
    Loose,
    Comparison,
    Shift,
    Sum,
    Product,
    Prefix,
    Primary,
}

pub fn operator(op: Op) -> (&'static str, Binding) {
    match op {
        Op::Add => ("+", Binding::Sum),
        Op::Subtract => ("-", Binding::Sum),
        Op::Multiply => ("*", Binding::Product),
        Op::Divide => ("/", Binding::Product),
        Op::Modulo => ("%", Binding::Product),
        Op::Equal => ("==", Binding::Comparison),
        Op::NotEqual => ("!=", Binding::Comparison),
        Op::Less => ("<", Binding::Comparison),
        Op::LessEqual => ("<=", Binding::Comparison),
        Op::Greater => (">", Binding::Comparison),
        Op::GreaterEqual => (">=", Binding::Comparison),
        Op::And => ("&", Binding::Loose),
        Op::ExclusiveOr => ("^", Binding::Loose),
        Op::InclusiveOr => ("|", Binding::Loose),
        Op::LogicalAnd => ("&&", Binding::Loose),
        Op::LogicalOr => ("||", Binding::Loose),
        Op::ShiftLeft => ("<<", Binding::Shift),
        Op::ShiftRight => (">>", Binding::Shift),
    }
}

impl<'a> Printer<'a> {
    pub(super) fn expression(&self, value: Value) -> &'a Expression {
        &self.outline.map_or(&self.module.global_expressions, |outline| &outline.function.expressions)[value]
    }

    pub(super) fn type_of(&self, value: Value) -> &'a TypeInner {
        self.outline.map_or_else(|| &self.info[value], |outline| &outline.info[value].ty).inner_with(&self.module.types)
    }

    pub(super) fn is_bound(&self, value: Value) -> bool {
        self.outline.is_some_and(|outline| outline.is_bound(value))
    }

    pub(super) fn form(&self, value: Value) -> Form<'a> {
        self.outline.map_or(Form::Plain, |outline| outline.form(value))
    }

    /// The operator and operands of a value that is written in place as a binary operation.
    pub(super) fn as_binary(&self, value: Value) -> Option<(Op, Value, Value)> {
        match (self.form(value), self.expression(value)) {
            _ if self.is_bound(value) => None,
            (Form::ShortCircuit(op, left, right), _) | (_, &Expression::Binary { op, left, right }) => {
                Some((op, left, right))
            }
            _ => None,
        }
    }

    fn binding(&self, value: Value) -> Binding {
        if let Some((op, ..)) = self.as_binary(value) {
            return operator(op).1;
        }
        match *self.expression(value) {
            _ if self.is_bound(value) => Binding::Primary,
            Expression::Unary { .. } | Expression::Literal(Literal::I32(..0)) => Binding::Prefix,
            Expression::Literal(Literal::F32(number)) if number.is_sign_negative() => Binding::Prefix,
            Expression::Load { pointer } if self.is_parameter(pointer) => Binding::Prefix,
            _ => Binding::Primary,
        }
    }

    fn is_parameter(&self, value: Value) -> bool {
        matches!(self.expression(value), Expression::FunctionArgument(_))
    }

    pub(super) fn operand(&mut self, value: Value, at_least: Binding) {
        self.bracketed_if(self.binding(value) < at_least, value);
    }

    fn bracketed_if(&mut self, bracket: bool, value: Value) {
        self.text.put(if bracket { "(" } else { "" });
        self.value(value);
        self.text.put(if bracket { ")" } else { "" });
    }

    pub(super) fn value(&mut self, value: Value) {
        if self.is_bound(value) {
            self.text.put(&self.value_names[&value]);
        } else if self.type_of(value).pointer_space().is_some() && !self.is_parameter(value) {
            self.text.put("&");
            self.definition(value);
        } else {
            self.definition(value);
        }
    }

    /// Writes the memory that a pointer refers to.
    pub(super) fn place(&mut self, pointer: Value) {
        self.text.put(if self.is_parameter(pointer) { "*" } else { "" });
        self.definition(pointer);
    }

    /// Writes what a value is made of, whether or not it has a name.
    pub(super) fn definition(&mut self, value: Value) {
        let expression = self.expression(value);
        match self.form(value) {
            Form::Call(function, arguments) => return self.call(&self.names.functions[function.index()], arguments),
            Form::ShortCircuit(op, left, right) => return self.binary(op, left, right),
            Form::Plain => {}
        }
        match *expression {
            Expression::Literal(literal) => self.literal(literal),
            Expression::Constant(handle) => self.text.put(&self.names.constants[handle.index()]),
            Expression::Override(handle) => self.text.put(&self.names.overrides[handle.index()]),
            Expression::GlobalVariable(handle) => self.text.put(&self.names.globals[handle.index()]),
            Expression::LocalVariable(handle) => self.text.put(&self.variable_names[handle.index()]),
            Expression::FunctionArgument(index) => self.text.put(&self.parameter_names[index as usize]),
            Expression::Load { pointer } => self.place(pointer),
            Expression::ZeroValue(ty) => match self.module.types[ty].inner {
                TypeInner::Scalar(scalar) if let Some(zero) = Literal::zero(scalar) => self.literal(zero),
                _ => self.construct(ty, &[]),
            },
            Expression::Compose { ty, ref components } => self.construct(ty, components),
            Expression::Splat { value: operand, .. } | Expression::As { expr: operand, .. } => {
                self.type_inner(self.type_of(value));
                self.call("", &[operand]);
            }
            Expression::Bitcast { expr, ty } => {
                self.text.put("bitcast<");
                self.ty(ty);
                self.call(">", &[expr]);
            }
            Expression::Access { base, index } => {
                self.base(base);
                self.text.put("[");
                self.value(index);
                self.text.put("]");
            }
            Expression::AccessIndex { base, index } => {
                self.base(base);
                match self.member_name(base, index) {
                    Some(name) => self.text.show(format_args!(".{name}")),
                    None => self.text.show(format_args!("[{index}]")),
                }
            }
            Expression::Swizzle { size, vector, pattern } => {
                self.base(vector);
                self.text.put(".");
                pattern[..size as usize].iter().for_each(|&component| self.text.put(COMPONENTS[component as usize]));
            }
            Expression::Unary { op, expr } => {
                self.text.put(match op {
                    UnaryOperator::Negate => "-",
                    UnaryOperator::LogicalNot => "!",
                    UnaryOperator::BitwiseNot => "~",
                });
                // Two minus signs in a row would be a decrement.
                self.operand(expr, Binding::Primary);
            }
            Expression::Binary { op, left, right } => self.binary(op, left, right),
            _ => {
                let Some(name) = builtin_name(expression) else { unreachable!("no shader of ours has {expression:?}") };
                let mut arguments = Vec::new();
                each_operand(expression, |operand| arguments.push(operand));
                self.call(name, &arguments);
                if let Expression::ImageSample { level: SampleLevel::Zero, .. } = expression {
                    self.text.done.insert_str(self.text.done.len() - 1, ", 0.0");
                }
            }
        }
    }

    /// What comes before a `.` or a `[`.
    fn base(&mut self, base: Value) {
        if self.type_of(base).pointer_space().is_none() {
            self.operand(base, Binding::Primary);
        } else if self.is_parameter(base) {
            self.text.put("(");
            self.place(base);
            self.text.put(")");
        } else {
            self.place(base);
        }
    }

    /// The name of a struct's member or a vector's component.
    pub(super) fn member_name(&self, base: Value, index: u32) -> Option<&'a str> {
        let resolution = self.outline.map_or_else(|| &self.info[base], |outline| &outline.info[base].ty);
        let (handle, inner) = match *self.type_of(base) {
            TypeInner::Pointer { base, .. } => (Some(base), &self.module.types[base].inner),
            ref inner => (resolution.handle(), inner),
        };
        match inner {
            TypeInner::Vector { .. } | TypeInner::ValuePointer { .. } => Some(COMPONENTS[index as usize]),
            _ => Some(&self.names.structs.get(&handle?)?.1[index as usize]),
        }
    }

    /// naga widens the scalar in `vector + scalar`, which WGSL does unasked.
    pub(super) fn without_splat(&self, op: Op, operand: Value, other: Value) -> Value {
        let is_arithmetic = matches!(operator(op).1, Binding::Sum | Binding::Product);
        let is_vector = matches!(self.type_of(other), TypeInner::Vector { .. });
        match *self.expression(operand) {
            Expression::Splat { value, .. } if is_arithmetic && is_vector && !self.is_bound(operand) => value,
            _ => operand,
        }
    }

    fn binary(&mut self, op: Op, left: Value, right: Value) {
        let right = self.without_splat(op, right, left);
        let left = self.without_splat(op, left, right);
        let (symbol, binding) = operator(op);
        let is_logical = matches!(op, Op::LogicalAnd | Op::LogicalOr);
        let (for_left, for_right) = match binding {
            Binding::Product => (Binding::Product, Binding::Prefix),
            Binding::Sum => (Binding::Sum, Binding::Product),
            Binding::Comparison => (Binding::Shift, Binding::Shift),
            _ if is_logical => (Binding::Comparison, Binding::Comparison),
            _ => (Binding::Prefix, Binding::Prefix),
        };
        let chains = |side| binding == Binding::Loose && self.as_binary(side).is_some_and(|(inner, ..)| inner == op);
        let bracket_left = self.binding(left) < for_left && !chains(left);
        // `a < b >> c` would begin with the template `a<b>`.
        let closes_template = op == Op::Less && self.shows(right, &[Op::ShiftRight]);
        let bracket_right = closes_template || (self.binding(right) < for_right && !(is_logical && chains(right)));
        self.bracketed_if(bracket_left, left);
        [" ", symbol, " "].into_iter().for_each(|piece| self.text.put(piece));
        self.bracketed_if(bracket_right, right);
    }

    /// Whether one of these operators may stand outside all brackets in a value's text.
    fn shows(&self, value: Value, operators: &[Op]) -> bool {
        self.as_binary(value).is_some_and(|(op, left, right)| {
            let holds_comparisons = operator(op).1 <= Binding::Comparison;
            operators.contains(&op)
                || (holds_comparisons && (self.shows(left, operators) || self.shows(right, operators)))
        })
    }

    pub(super) fn call(&mut self, name: &str, arguments: &[Value]) {
        self.text.put(name);
        self.text.put("(");
        // `f(a < b, c > d)` would hold the template `a<b, c>`.
        let closes = |&argument: &Value| self.shows(argument, &[Op::Greater, Op::GreaterEqual, Op::ShiftRight]);
        let last_closer = arguments.iter().rposition(closes).unwrap_or(0);
        for (at, &argument) in arguments.iter().enumerate() {
            self.text.put(if at > 0 { ", " } else { "" });
            self.bracketed_if(at < last_closer && self.shows(argument, &[Op::Less]), argument);
        }
        self.text.put(")");
    }

    fn construct(&mut self, ty: Ty, components: &[Value]) {
        self.ty(ty);
        self.call("", components);
    }

    fn literal(&mut self, literal: Literal) {
        match literal {
            // The shortest digits of the largest f32 lie above it, and WGSL reads them in f64 first.
            Literal::F32(number) if number.abs() == f32::MAX => self.text.show(format_args!("{:e}", f64::from(number))),
            Literal::F32(number) if (1e7..1e15).contains(&number.abs()) => self.text.show(format_args!("{number:.1}")),
            Literal::F32(number) => self.text.show(format_args!("{number:?}")),
            Literal::U32(number @ 0x10000..) => self.text.show(format_args!("{number:#x}u")),
            Literal::U32(number) => self.text.show(format_args!("{number}u")),
            Literal::I32(number) => self.text.show(number),
            Literal::Bool(truth) => self.text.show(truth),
            _ => unreachable!("no shader of ours has {literal:?}"),
        }
    }

    pub(super) fn ty(&mut self, ty: Ty) {
        match self.names.structs.get(&ty) {
            Some((name, _)) => self.text.put(name),
            None => self.type_inner(&self.module.types[ty].inner),
        }
    }

    fn type_inner(&mut self, inner: &TypeInner) {
        match *inner {
            TypeInner::Scalar(scalar) => self.text.put(scalar.try_to_wgsl().unwrap_or_default()),
            TypeInner::Vector { size, scalar } => self.text.show(format_args!("vec{}{}", size as u8, suffix(scalar))),
            TypeInner::Matrix { columns, rows, scalar } => {
                self.text.show(format_args!("mat{}x{}{}", columns as u8, rows as u8, suffix(scalar)));
            }
            TypeInner::Array { base, size, .. } => {
                self.text.put("array<");
                self.ty(base);
                if let ArraySize::Constant(length) = size {
                    self.text.show(format_args!(", {length}"));
                }
                self.text.put(">");
            }
            TypeInner::Pointer { base, space } => {
                self.text.show(format_args!("ptr<{}, ", address_space_str(space).0.unwrap_or_default()));
                self.ty(base);
                self.text.put(">");
            }
            _ => _ = self.module.to_ctx().write_type_inner(inner, &mut self.text.done),
        }
    }
}

fn suffix(scalar: Scalar) -> &'static str {
    match scalar.kind {
        ScalarKind::Float | ScalarKind::AbstractFloat => "f",
        ScalarKind::Sint | ScalarKind::AbstractInt => "i",
        ScalarKind::Uint => "u",
        ScalarKind::Bool => "<bool>",
    }
}
