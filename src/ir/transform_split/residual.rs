//! Residuals: the part of an expression that is left for the GPU once the CPU has computed its inputs.
//!
//! A residual is an [`Expr`]. Its inner nodes are operations that [`gpu_operands`] accepts, or `Call`s of functions of
//! the transform kernel. Each of its leaves is one of these:
//!
//! - a constant;
//! - a *followed* variable, whose definition is a residual too;
//! - an input, which is an expression for the CPU that costs next to nothing: a local, a member of a local, or such an
//!   angle modulo 360.

use rustc_hash::FxHashMap;

use crate::builtins::{Builtin, Cpu, Gpu, ParamRole};
use crate::ir::{Expr, ExprKind, GlobalId, LocalId};
use crate::operator::BinaryOperator;
use crate::types::{DEGREES_IN_TURN, Name, Type};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum VariableId {
    Local(LocalId),
    Global(GlobalId),
}

impl VariableId {
    /// The variable that an expression is a read of.
    pub fn of(expr: &Expr) -> Option<VariableId> {
        if let ExprKind::Local(local) = expr.kind {
            Some(VariableId::Local(local))
        } else if let ExprKind::Global(global) = expr.kind {
            Some(VariableId::Global(global))
        } else {
            None
        }
    }
}

/// A variable whose maths the GPU does.
pub struct FollowedVariable {
    pub name: Name,
    pub residual: Expr,
}

pub type FollowedVariables = FxHashMap<VariableId, FollowedVariable>;

/// Whether operations that give this type are worth moving to the GPU. Scalar arithmetic is not.
pub fn is_vector_or_matrix(ty: &Type) -> bool {
    matches!(ty, Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform)
}

/// A constant that is not finite in f32 cannot be written in a shader, so it is an input.
pub fn is_shader_constant(expr: &Expr) -> bool {
    expr.as_constant().is_some_and(|slots| slots.iter().all(|&slot| (slot as f32).is_finite()))
}

/// The operands of an expression, if the GPU takes over its operation.
pub fn gpu_operands(expr: &Expr) -> Option<&[Expr]> {
    let operands = match &expr.kind {
        ExprKind::Builtin(builtin, args) if can_move_to_gpu(builtin, args) => args.as_slice(),
        ExprKind::Compose(parts) => parts,
        ExprKind::Swizzle(vector, _) => std::slice::from_ref(&**vector),
        ExprKind::Conditional(parts) => &**parts,
        // The CPU half does not move a call as one operation: it splits the callee.
        ExprKind::Call(..) => return None,
        ExprKind::Const(..)
        | ExprKind::Text(_)
        | ExprKind::Local(_)
        | ExprKind::Global(_)
        | ExprKind::Builtin(..)
        | ExprKind::CallIndirect(..)
        | ExprKind::Closure(..)
        | ExprKind::CurrentFunction
        | ExprKind::InOut(_)
        | ExprKind::Extract(..)
        | ExprKind::New(_)
        | ExprKind::Field { .. }
        | ExprKind::Index(..)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Block(..)
        | ExprKind::Try(_)
        | ExprKind::Reinterpret(_)
        | ExprKind::Transformed(..) => return None,
    };
    let can_be_input = |ty: &Type| is_vector_or_matrix(ty) || matches!(ty, Type::Float | Type::Bool);
    (is_vector_or_matrix(&expr.ty) && operands.iter().all(|operand| can_be_input(&operand.ty))).then_some(operands)
}

/// A call that could fail stays on the CPU, where it can raise its error.
fn can_move_to_gpu(builtin: &Builtin, args: &[Expr]) -> bool {
    let is_total = match builtin.cpu {
        Cpu::Each1(_) | Cpu::Each2(_) | Cpu::Each3(_) | Cpu::Pure(_) => true,
        // The divisor must be a constant that the shader can hold, and that is not zero there.
        Cpu::Dividing(..) => args[1].as_constant().is_some_and(|by| by.iter().all(|&slot| (slot as f32).is_normal())),
        Cpu::Fallible(_) | Cpu::Native(_) | Cpu::Script(_) | Cpu::Sugar(_) | Cpu::Instruction(_) => false,
    };
    is_total && builtin.gpu != Gpu::None
}

/// The operands of a node of a residual, or `None` for a leaf.
pub fn residual_operands(node: &Expr) -> Option<&[Expr]> {
    if let ExprKind::Call(_, args) = &node.kind { Some(args) } else { gpu_operands(node) }
}

/// The operation of an inner node of a residual, on other operands. It is folded if they are constants.
pub fn with_operands(node: &Expr, mut operands: Vec<Expr>) -> Expr {
    match &node.kind {
        ExprKind::Builtin(builtin, _) => Expr::builtin(builtin, operands, node.ty.clone(), node.span),
        ExprKind::Compose(_) => Expr::compose(operands, node.ty.clone(), node.span),
        ExprKind::Swizzle(_, components) => operands.remove(0).swizzle(components.clone()),
        ExprKind::Conditional(_) => operands.remove(0).conditional(operands.remove(0), operands.remove(0)),
        ExprKind::Call(function, _) => Expr::new(ExprKind::Call(*function, operands), node.ty.clone(), node.span),
        ExprKind::Const(..)
        | ExprKind::Text(_)
        | ExprKind::Local(_)
        | ExprKind::Global(_)
        | ExprKind::CallIndirect(..)
        | ExprKind::Closure(..)
        | ExprKind::CurrentFunction
        | ExprKind::InOut(_)
        | ExprKind::Extract(..)
        | ExprKind::New(_)
        | ExprKind::Field { .. }
        | ExprKind::Index(..)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Block(..)
        | ExprKind::Try(_)
        | ExprKind::Reinterpret(_)
        | ExprKind::Transformed(..) => unreachable!("`residual_operands` gives no operands for it"),
    }
}

/// Has the CPU take whole turns off each angle of a residual, so that the angle keeps its precision in f32.
pub fn with_reduced_angles(residual: &Expr) -> Expr {
    let span = residual.span;
    if let (Type::Transform, Some(&[x, y, scale, degrees])) = (&residual.ty, residual.as_constant()) {
        return Expr::constant([x, y, scale, degrees % DEGREES_IN_TURN], Type::Transform, span);
    }
    let Some(operands) = gpu_operands(residual) else { return residual.clone() };
    let mut reduced = Vec::new();
    for (position, operand) in operands.iter().enumerate() {
        if let ExprKind::Builtin(builtin, _) = &residual.kind
            && builtin.has_role(position, ParamRole::Degrees)
        {
            reduced.push(operand.clone().binary(BinaryOperator::Remainder, Expr::float(DEGREES_IN_TURN, span)));
        } else {
            reduced.push(with_reduced_angles(operand));
        }
    }
    with_operands(residual, reduced)
}
