//! Visits the operands of a naga expression, in the order in which WGSL writes and evaluates them.
//!
//! Atomics, ray queries, subgroup operations and the like appear in no module of ours, so they are left out.

use naga::{Expression, ImageQuery, SampleLevel};

use super::ExprHandle;

/// This is a macro so that one match serves both shared and mutable references.
macro_rules! visit_operands {
    ($expression:expr, $visit:ident) => {
        match $expression {
            Expression::Compose { components, .. } => {
                for component in components {
                    $visit(component);
                }
            }
            Expression::Access { base: first, index: second }
            | Expression::Binary { left: first, right: second, .. } => {
                $visit(first);
                $visit(second);
            }
            Expression::AccessIndex { base: only, .. }
            | Expression::Splat { value: only, .. }
            | Expression::Swizzle { vector: only, .. }
            | Expression::Load { pointer: only }
            | Expression::Unary { expr: only, .. }
            | Expression::Derivative { expr: only, .. }
            | Expression::Relational { argument: only, .. }
            | Expression::As { expr: only, .. }
            | Expression::Bitcast { expr: only, .. }
            | Expression::ArrayLength(only) => $visit(only),
            Expression::Select { condition, accept, reject } => {
                $visit(reject);
                $visit(accept);
                $visit(condition);
            }
            Expression::Math { arg, arg1, arg2, arg3, .. } => {
                for operand in [arg].into_iter().chain(arg1).chain(arg2).chain(arg3) {
                    $visit(operand);
                }
            }
            Expression::ImageLoad { image, coordinate, array_index, sample, level } => {
                for operand in [image, coordinate].into_iter().chain(array_index).chain(sample).chain(level) {
                    $visit(operand);
                }
            }
            Expression::ImageQuery { image, query } => {
                $visit(image);
                if let ImageQuery::Size { level: Some(level) } = query {
                    $visit(level);
                }
            }
            Expression::ImageSample { image, sampler, coordinate, array_index, level, offset, .. } => {
                let levels = match level {
                    SampleLevel::Auto | SampleLevel::Zero => [None, None],
                    SampleLevel::Exact(level) | SampleLevel::Bias(level) => [Some(level), None],
                    SampleLevel::Gradient { x, y } => [Some(x), Some(y)],
                };
                let optional = array_index.into_iter().chain(levels.into_iter().flatten()).chain(offset);
                for operand in [image, sampler, coordinate].into_iter().chain(optional) {
                    $visit(operand);
                }
            }
            _ => {}
        }
    };
}

pub fn each_operand(expression: &Expression, mut visit: impl FnMut(ExprHandle)) {
    let mut visit = |operand: &ExprHandle| visit(*operand);
    visit_operands!(expression, visit);
}

pub fn replace_operands(expression: &mut Expression, mut replacement: impl FnMut(ExprHandle) -> ExprHandle) {
    let mut visit = |operand: &mut ExprHandle| *operand = replacement(*operand);
    visit_operands!(expression, visit);
}

/// Whether naga can see that an expression is an integer zero, or a vector with one. It looks through `let`s for that,
/// and rejects a division by it even where that is never reached.
#[expect(clippy::wildcard_enum_match_arm, reason = "naga looks into no other expression")]
pub fn shows_integer_zero(module: &naga::Module, expressions: &naga::Arena<Expression>, value: ExprHandle) -> bool {
    match expressions[value] {
        Expression::Literal(literal) => matches!(literal, naga::Literal::I32(0) | naga::Literal::U32(0)),
        Expression::Constant(constant) => {
            shows_integer_zero(module, &module.global_expressions, module.constants[constant].init)
        }
        Expression::Splat { value, .. } => shows_integer_zero(module, expressions, value),
        Expression::Compose { ref components, .. } => {
            components.iter().any(|&part| shows_integer_zero(module, expressions, part))
        }
        _ => false,
    }
}
