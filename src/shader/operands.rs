//! The operands of a naga expression, in the order in which WGSL writes and evaluates them.
//!
//! Atomics, ray queries, subgroups and the like appear in no module of ours, and are left out.

use naga::{Expression, ImageQuery, SampleLevel};

use super::Value;

/// One match serves shared and mutable references alike.
macro_rules! visit_operands {
    ($expression:expr, $visit:ident) => {
        match $expression {
            Expression::Compose { components, .. } => components.into_iter().for_each($visit),
            Expression::Access { base: first, index: second }
            | Expression::Binary { left: first, right: second, .. } => [first, second].into_iter().for_each($visit),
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
                [reject, accept, condition].into_iter().for_each($visit)
            }
            Expression::Math { arg, arg1, arg2, arg3, .. } => {
                [arg].into_iter().chain(arg1).chain(arg2).chain(arg3).for_each($visit)
            }
            Expression::ImageLoad { image, coordinate, array_index, sample, level } => {
                [image, coordinate].into_iter().chain(array_index).chain(sample).chain(level).for_each($visit)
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
                let rest = array_index.into_iter().chain(levels.into_iter().flatten()).chain(offset);
                [image, sampler, coordinate].into_iter().chain(rest).for_each($visit)
            }
            _ => {}
        }
    };
}

pub fn each_operand(expression: &Expression, mut visit: impl FnMut(Value)) {
    let mut visit = |operand: &Value| visit(*operand);
    visit_operands!(expression, visit);
}

pub fn replace_operands(expression: &mut Expression, mut replacement: impl FnMut(Value) -> Value) {
    let mut visit = |operand: &mut Value| *operand = replacement(*operand);
    visit_operands!(expression, visit);
}
