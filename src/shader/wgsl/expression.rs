//! Writes expressions and types, with only the brackets that WGSL's grammar needs.

use naga::common::wgsl::{TryToWgsl, TypeContext, address_space_str};
use naga::{ArraySize, BinaryOperator as Op, Expression, Literal, SampleLevel, Scalar, ScalarKind};
use naga::{TypeInner, UnaryOperator};

use super::WgslPrinter;
use super::names::builtin_name;
use super::tree::ExprForm;
use crate::shader::operands::each_operand;
use crate::shader::{ExprHandle, TypeHandle};

const COMPONENTS: [&str; 4] = ["x", "y", "z", "w"];

/// How tightly the text of an expression binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Precedence {
    /// `&&`, `||` and the bit operators, which WGSL does not let mix with one another without brackets.
    LogicalOrBitwise,
    Comparison,
    Shift,
    Sum,
    Product,
    Prefix,
    Primary,
}

pub struct OperatorSyntax {
    pub symbol: &'static str,
    pub precedence: Precedence,
}

pub fn operator(op: Op) -> OperatorSyntax {
    let (symbol, precedence) = match op {
        Op::Add => ("+", Precedence::Sum),
        Op::Subtract => ("-", Precedence::Sum),
        Op::Multiply => ("*", Precedence::Product),
        Op::Divide => ("/", Precedence::Product),
        Op::Modulo => ("%", Precedence::Product),
        Op::Equal => ("==", Precedence::Comparison),
        Op::NotEqual => ("!=", Precedence::Comparison),
        Op::Less => ("<", Precedence::Comparison),
        Op::LessEqual => ("<=", Precedence::Comparison),
        Op::Greater => (">", Precedence::Comparison),
        Op::GreaterEqual => (">=", Precedence::Comparison),
        Op::And => ("&", Precedence::LogicalOrBitwise),
        Op::ExclusiveOr => ("^", Precedence::LogicalOrBitwise),
        Op::InclusiveOr => ("|", Precedence::LogicalOrBitwise),
        Op::LogicalAnd => ("&&", Precedence::LogicalOrBitwise),
        Op::LogicalOr => ("||", Precedence::LogicalOrBitwise),
        Op::ShiftLeft => ("<<", Precedence::Shift),
        Op::ShiftRight => (">>", Precedence::Shift),
    };
    OperatorSyntax { symbol, precedence }
}

impl<'a> WgslPrinter<'a> {
    pub(super) fn expression(&self, value: ExprHandle) -> &'a Expression {
        &self.tree.map_or(&self.module.global_expressions, |tree| &tree.function.expressions)[value]
    }

    pub(super) fn type_of(&self, value: ExprHandle) -> &'a TypeInner {
        self.tree.map_or_else(|| &self.info[value], |tree| &tree.info[value].ty).inner_with(&self.module.types)
    }

    pub(super) fn has_let(&self, value: ExprHandle) -> bool {
        self.tree.is_some_and(|tree| tree.has_let(value))
    }

    pub(super) fn form(&self, value: ExprHandle) -> ExprForm<'a> {
        self.tree.map_or(ExprForm::Plain, |tree| tree.form(value))
    }

    /// The operator and operands of a value that is written in place as a binary operation.
    pub(super) fn as_binary(&self, value: ExprHandle) -> Option<(Op, ExprHandle, ExprHandle)> {
        if self.has_let(value) {
            return None;
        }
        match self.form(value) {
            ExprForm::ShortCircuit(op, left, right) => Some((op, left, right)),
            ExprForm::Plain if let Expression::Binary { op, left, right } = *self.expression(value) => {
                Some((op, left, right))
            }
            ExprForm::Plain | ExprForm::Call(..) => None,
        }
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "the rest of naga's expressions are written with no operator")]
    fn precedence(&self, value: ExprHandle) -> Precedence {
        if let Some((op, ..)) = self.as_binary(value) {
            return operator(op).precedence;
        }
        match *self.expression(value) {
            _ if self.has_let(value) => Precedence::Primary,
            Expression::Unary { .. } | Expression::Literal(Literal::I32(..0)) => Precedence::Prefix,
            Expression::Literal(Literal::F32(number)) if number.is_sign_negative() => Precedence::Prefix,
            Expression::Load { pointer } if self.is_parameter(pointer) => Precedence::Prefix,
            _ => Precedence::Primary,
        }
    }

    fn is_parameter(&self, value: ExprHandle) -> bool {
        matches!(self.expression(value), Expression::FunctionArgument(_))
    }

    /// Writes a value, in brackets if it binds less tightly than its position needs.
    pub(super) fn operand(&mut self, value: ExprHandle, at_least: Precedence) {
        self.bracketed_if(self.precedence(value) < at_least, value);
    }

    fn bracketed_if(&mut self, bracket: bool, value: ExprHandle) {
        if bracket {
            self.out.write("(");
            self.value(value);
            self.out.write(")");
        } else {
            self.value(value);
        }
    }

    /// Writes a use of a value: its name if it has a `let`, and otherwise its definition.
    pub(super) fn value(&mut self, value: ExprHandle) {
        if self.has_let(value) {
            self.out.write(&self.value_names[&value]);
        } else if self.type_of(value).pointer_space().is_some() && !self.is_parameter(value) {
            self.out.write("&");
            self.definition(value);
        } else {
            self.definition(value);
        }
    }

    /// Writes the memory that a pointer refers to.
    pub(super) fn place(&mut self, pointer: ExprHandle) {
        if self.is_parameter(pointer) {
            self.out.write("*");
        }
        self.definition(pointer);
    }

    /// Writes the expression that computes a value, even if the value has a `let`.
    #[expect(clippy::wildcard_enum_match_arm, reason = "the rest of naga's expressions are calls of WGSL's functions")]
    pub(super) fn definition(&mut self, value: ExprHandle) {
        let expression = self.expression(value);
        match self.form(value) {
            ExprForm::Call(function, arguments) => {
                return self.call(&self.names.functions[function.index()], arguments);
            }
            ExprForm::ShortCircuit(op, left, right) => return self.binary(op, left, right),
            ExprForm::Plain => {}
        }
        match *expression {
            Expression::Literal(literal) => self.literal(literal),
            Expression::Constant(handle) => self.out.write(&self.names.constants[handle.index()]),
            Expression::Override(handle) => self.out.write(&self.names.overrides[handle.index()]),
            Expression::GlobalVariable(handle) => self.out.write(&self.names.globals[handle.index()]),
            Expression::LocalVariable(handle) => self.out.write(&self.variable_names[handle.index()]),
            Expression::FunctionArgument(index) => self.out.write(&self.parameter_names[index as usize]),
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
                self.out.write("bitcast<");
                self.ty(ty);
                self.call(">", &[expr]);
            }
            Expression::Access { base, index } => {
                self.base(base);
                self.out.write("[");
                self.value(index);
                self.out.write("]");
            }
            Expression::AccessIndex { base, index } => {
                self.base(base);
                match self.member_name(base, index) {
                    Some(name) => self.out.display(format_args!(".{name}")),
                    None => self.out.display(format_args!("[{index}]")),
                }
            }
            Expression::Swizzle { size, vector, pattern } => {
                self.base(vector);
                self.out.write(".");
                for &component in &pattern[..size as usize] {
                    self.out.write(COMPONENTS[component as usize]);
                }
            }
            Expression::Unary { op, expr } => {
                self.out.write(match op {
                    UnaryOperator::Negate => "-",
                    UnaryOperator::LogicalNot => "!",
                    UnaryOperator::BitwiseNot => "~",
                });
                // Two minus signs in a row would be a decrement.
                self.operand(expr, Precedence::Primary);
            }
            Expression::Binary { op, left, right } => self.binary(op, left, right),
            _ => {
                let Some(name) = builtin_name(expression) else { unreachable!("no shader of ours has {expression:?}") };
                let mut arguments = Vec::new();
                each_operand(expression, |operand| arguments.push(operand));
                self.call(name, &arguments);
                // naga has no operand for this level, so it goes in before the closing bracket.
                if let Expression::ImageSample { level: SampleLevel::Zero, .. } = expression {
                    self.out.text.insert_str(self.out.text.len() - 1, ", 0.0");
                }
            }
        }
    }

    /// Writes what comes before a `.` or a `[`.
    fn base(&mut self, base: ExprHandle) {
        if self.type_of(base).pointer_space().is_none() {
            self.operand(base, Precedence::Primary);
        } else if self.is_parameter(base) {
            self.out.write("(");
            self.place(base);
            self.out.write(")");
        } else {
            self.place(base);
        }
    }

    /// The name of a struct's member or a vector's component.
    pub(super) fn member_name(&self, base: ExprHandle, index: u32) -> Option<&'a str> {
        let resolution = self.tree.map_or_else(|| &self.info[base], |tree| &tree.info[base].ty);
        let (handle, inner) = if let TypeInner::Pointer { base: pointee, .. } = *self.type_of(base) {
            (Some(pointee), &self.module.types[pointee].inner)
        } else {
            (resolution.handle(), self.type_of(base))
        };
        if matches!(inner, TypeInner::Vector { .. } | TypeInner::ValuePointer { .. }) {
            return Some(COMPONENTS[index as usize]);
        }
        Some(&self.names.structs.get(&handle?)?.members[index as usize])
    }

    /// Strips the splat that naga needs in `vector + scalar`, since WGSL accepts the scalar itself.
    pub(super) fn without_splat(&self, op: Op, operand: ExprHandle, other: ExprHandle) -> ExprHandle {
        let is_arithmetic = matches!(operator(op).precedence, Precedence::Sum | Precedence::Product);
        let is_vector = matches!(self.type_of(other), TypeInner::Vector { .. });
        let Expression::Splat { value: scalar, .. } = *self.expression(operand) else { return operand };
        if is_arithmetic && is_vector && !self.has_let(operand) { scalar } else { operand }
    }

    fn binary(&mut self, op: Op, left: ExprHandle, right: ExprHandle) {
        let right = self.without_splat(op, right, left);
        let left = self.without_splat(op, left, right);
        let OperatorSyntax { symbol, precedence } = operator(op);
        let is_logical = matches!(op, Op::LogicalAnd | Op::LogicalOr);
        let (left_needs, right_needs) = match precedence {
            Precedence::Product => (Precedence::Product, Precedence::Prefix),
            Precedence::Sum => (Precedence::Sum, Precedence::Product),
            Precedence::Comparison => (Precedence::Shift, Precedence::Shift),
            Precedence::LogicalOrBitwise if is_logical => (Precedence::Comparison, Precedence::Comparison),
            Precedence::LogicalOrBitwise | Precedence::Shift => (Precedence::Prefix, Precedence::Prefix),
            Precedence::Prefix | Precedence::Primary => unreachable!("no binary operator binds so tightly"),
        };
        // `a && b && c` and `a & b & c` need no brackets.
        let chains = |side| {
            precedence == Precedence::LogicalOrBitwise && self.as_binary(side).is_some_and(|(inner, ..)| inner == op)
        };
        let bracket_left = self.precedence(left) < left_needs && !chains(left);
        // WGSL would read the start of `a < b >> c` as the template list `a<b>`.
        let closes_template = op == Op::Less && self.has_unbracketed(right, &[Op::ShiftRight]);
        let bracket_right = closes_template || (self.precedence(right) < right_needs && !(is_logical && chains(right)));
        self.bracketed_if(bracket_left, left);
        self.out.write(" ");
        self.out.write(symbol);
        self.out.write(" ");
        self.bracketed_if(bracket_right, right);
    }

    /// Whether one of these operators may stand outside all brackets in a value's text.
    fn has_unbracketed(&self, value: ExprHandle, operators: &[Op]) -> bool {
        self.as_binary(value).is_some_and(|(op, left, right)| {
            let holds_comparisons = operator(op).precedence <= Precedence::Comparison;
            operators.contains(&op)
                || (holds_comparisons
                    && (self.has_unbracketed(left, operators) || self.has_unbracketed(right, operators)))
        })
    }

    pub(super) fn call(&mut self, name: &str, arguments: &[ExprHandle]) {
        self.out.write(name);
        self.out.write("(");
        // WGSL would read the middle of `f(a < b, c > d)` as the template list `a<b, c>`.
        let closes =
            |&argument: &ExprHandle| self.has_unbracketed(argument, &[Op::Greater, Op::GreaterEqual, Op::ShiftRight]);
        let last_closer = arguments.iter().rposition(closes).unwrap_or(0);
        for (at, &argument) in arguments.iter().enumerate() {
            if at > 0 {
                self.out.write(", ");
            }
            self.bracketed_if(at < last_closer && self.has_unbracketed(argument, &[Op::Less]), argument);
        }
        self.out.write(")");
    }

    fn construct(&mut self, ty: TypeHandle, components: &[ExprHandle]) {
        self.ty(ty);
        self.call("", components);
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "our modules have none of naga's other types of literal")]
    fn literal(&mut self, literal: Literal) {
        match literal {
            // WGSL parses a literal as an f64, and as one the shortest digits of the largest f32 are out of range.
            Literal::F32(number) if number.abs() == f32::MAX => {
                self.out.display(format_args!("{:e}", f64::from(number)))
            }
            Literal::F32(number) if (1e7..1e15).contains(&number.abs()) => {
                self.out.display(format_args!("{number:.1}"))
            }
            Literal::F32(number) => self.out.display(format_args!("{number:?}")),
            Literal::U32(number @ 0x10000..) => self.out.display(format_args!("{number:#x}u")),
            Literal::U32(number) => self.out.display(format_args!("{number}u")),
            Literal::I32(number) => self.out.display(number),
            Literal::Bool(truth) => self.out.display(truth),
            _ => unreachable!("no shader of ours has {literal:?}"),
        }
    }

    pub(super) fn ty(&mut self, ty: TypeHandle) {
        match self.names.structs.get(&ty) {
            Some(names) => self.out.write(&names.name),
            None => self.type_inner(&self.module.types[ty].inner),
        }
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "naga writes the rest of its types as a person would")]
    fn type_inner(&mut self, inner: &TypeInner) {
        match *inner {
            TypeInner::Scalar(scalar) => self.out.write(scalar.try_to_wgsl().unwrap_or_default()),
            TypeInner::Vector { size, scalar } => self.out.display(format_args!("vec{}{}", size as u8, suffix(scalar))),
            TypeInner::Matrix { columns, rows, scalar } => {
                self.out.display(format_args!("mat{}x{}{}", columns as u8, rows as u8, suffix(scalar)));
            }
            TypeInner::Array { base, size, .. } => {
                self.out.write("array<");
                self.ty(base);
                if let ArraySize::Constant(length) = size {
                    self.out.display(format_args!(", {length}"));
                }
                self.out.write(">");
            }
            TypeInner::Pointer { base, space } => {
                self.out.display(format_args!("ptr<{}, ", address_space_str(space).0.unwrap_or_default()));
                self.ty(base);
                self.out.write(">");
            }
            _ => self
                .module
                .to_ctx()
                .write_type_inner(inner, &mut self.out.text)
                .expect("writing to a string cannot fail"),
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
