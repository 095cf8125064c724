//! The rules that a [`Kernel`] keeps beyond those of any program.

use super::typing::{self, param_types};
use super::{Context, Dialect, Validity, require};
use crate::builtins::Gpu;
use crate::ir::subset::GpuRole;
use crate::ir::walk::{self, Node};
use crate::ir::{Emit, EmitTransform, Expr, ExprKind, FuncId, Function, Kernel, Stmt};
use crate::types::Type;

pub fn validate(kernel: &Kernel) -> Validity {
    let program = &kernel.program;
    Context { program, dialect: Dialect::Kernel }.all_functions()?;
    require!(kernel.inputs <= program.globals.len(), "it has more inputs than globals");
    for (index, global) in program.globals.iter().enumerate() {
        kernel_type(&global.ty)?;
        if index < kernel.inputs {
            require!(!global.assigned, "the input `{}` is assigned", global.name);
            let is_leaf = is_numeric(&global.ty) || global.ty.is_integral() || matches!(global.ty, Type::Slice(_));
            require!(is_leaf, "the input `{}` is a `{}`", global.name, global.ty);
        }
    }
    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        kernel_function(kernel, id, function).map_err(|violation| violation.within(program, function))?;
    }
    Ok(())
}

/// Checks that the entries are what a renderer or an exporter will call them as.
pub fn entries(kernel: &Kernel, role: GpuRole) -> Validity {
    for entry in &kernel.entries {
        let function = typing::function(&kernel.program, *entry)?;
        let (argument, result) = match role {
            GpuRole::Paint => (Type::VEC2, Type::Color),
            GpuRole::Warp => (Type::VEC2, Type::VEC2),
            GpuRole::Loop => (Type::Float, Type::Void),
            GpuRole::Function => continue,
        };
        let fits = param_types(function).eq([&argument]) && function.result == result;
        require!(fits, "the entry `{}` is no `{}`", function.name, Type::function(vec![argument], result));
    }
    require!(role == GpuRole::Function || kernel.entries.len() == 1, "it has {} entries", kernel.entries.len());
    Ok(())
}

pub fn transform_entries(kernel: &Kernel) -> Validity {
    require!(kernel.program.globals.is_empty(), "the transform kernel has globals");
    for entry in &kernel.entries {
        let function = typing::function(&kernel.program, *entry)?;
        let fits = param_types(function).all(is_numeric) && matches!(function.result, Type::Transform | Type::Mat(3));
        require!(fits, "`{}` is no function from numbers to an affine map", function.name);
    }
    Ok(())
}

fn is_numeric(ty: &Type) -> bool {
    matches!(ty, Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform)
}

fn kernel_type(ty: &Type) -> Validity {
    let is_allowed = match ty {
        Type::Void | Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform => true,
        Type::Int(_) | Type::IntVec(..) | Type::Optional(_) | Type::Slice(_) => true,
        Type::Record(record) => !record.members.is_empty(),
        Type::InlineArray(_, length) => *length > 0,
        Type::Unknown
        | Type::String
        | Type::RenderMode
        | Type::Origin
        | Type::BlendMode
        | Type::LineCap
        | Type::LineJoin
        | Type::Image
        | Type::Font
        | Type::Shape(_)
        | Type::List(_)
        | Type::Dict(_)
        | Type::Array(..)
        | Type::Result(_)
        | Type::Function(_)
        | Type::Struct(_)
        | Type::Enum(..) => false,
    };
    require!(is_allowed, "a kernel has no `{ty}`");
    ty.parts().into_iter().try_for_each(kernel_type)
}

fn kernel_function(kernel: &Kernel, id: FuncId, function: &Function) -> Validity {
    require!(function.captures.is_empty(), "a function of a kernel has captures");
    function.locals.iter().map(|local| &local.ty).chain([&function.result]).try_for_each(kernel_type)?;
    let mut validity = Ok(());
    walk::any(&function.body, &mut |node| {
        validity = match node {
            Node::Stmt(stmt) => statement(kernel, stmt),
            Node::Expr(expr) => expression(kernel, id, expr),
        };
        validity.is_err()
    });
    validity
}

fn statement(kernel: &Kernel, stmt: &Stmt) -> Validity {
    let is_allowed = match stmt {
        Stmt::Emit(emit) => return emitted_shape(kernel, stmt, emit),
        Stmt::Assign(target, _) => matches!(target.storage().kind, ExprKind::Local(_) | ExprKind::Global(_)),
        Stmt::Let(..)
        | Stmt::Eval(_)
        | Stmt::If(..)
        | Stmt::Loop(_)
        | Stmt::Break
        | Stmt::Continue
        | Stmt::Return(_)
        | Stmt::DebugValue(..)
        | Stmt::FailedAssertion(_) => true,
        Stmt::InitGlobal(..) | Stmt::Foreach(..) | Stmt::Draw(_) | Stmt::GpuLoop { .. } => false,
    };
    require!(is_allowed, "a kernel holds a statement that only a script may");
    Ok(())
}

fn emitted_shape(kernel: &Kernel, stmt: &Stmt, emit: &Emit) -> Validity {
    let mut has_effects = false;
    Node::Stmt(stmt).children(&mut |operand| {
        has_effects |= matches!(operand, Node::Expr(operand) if super::has_effects(operand));
    });
    require!(!has_effects, "an operand of an `Emit` has an effect");
    require!(
        kernel.outlines_strokes || !emit.needs_outline(),
        "a stroke needs an outline, and the kernel does not say so"
    );
    if let Some(paint) = &emit.paint {
        require!(kernel.paints.contains(&paint.function), "an emitted shape's paint is not among the kernel's");
    }
    for transform in &emit.transforms {
        if let EmitTransform::Warp(warp) = transform {
            require!(kernel.warps.contains(&warp.function), "an emitted shape's warp is not among the kernel's");
        }
    }
    Ok(())
}

fn expression(kernel: &Kernel, within: FuncId, expr: &Expr) -> Validity {
    kernel_type(&expr.ty)?;
    let is_allowed = match &expr.kind {
        ExprKind::Builtin(builtin, _) => {
            require!(builtin.gpu != Gpu::None, "`{}` has no GPU lowering", builtin.name);
            require!(builtin.gpu != Gpu::Previous || kernel.reads_previous, "it reads `previous`, and does not say so");
            if let Gpu::Texture(_) = builtin.gpu {
                let is_bound =
                    |input, mipmaps| kernel.textures.iter().any(|it| (it.input, it.mipmaps) == (input, mipmaps));
                let read = expr.as_texture_read();
                require!(
                    read.is_some_and(|(input, mipmaps)| is_bound(input, None) && is_bound(input, mipmaps)),
                    "it reads a texture that it does not list"
                );
            }
            true
        }
        ExprKind::Call(callee, _) => {
            require!(*callee < within, "a function does not come after all that it calls");
            let is_plain = |id| kernel.program.function(id).source_function.is_some();
            require!(!is_plain(within) || is_plain(*callee), "a plain translation calls a specialised function");
            true
        }
        ExprKind::Global(_) => {
            require!(kernel.program.function(within).source_function.is_none(), "a plain translation reads a global");
            true
        }
        ExprKind::Const(..)
        | ExprKind::Local(_)
        | ExprKind::InOut(_)
        | ExprKind::Compose(_)
        | ExprKind::Extract(..)
        | ExprKind::Swizzle(..)
        | ExprKind::Index(..)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Conditional(_)
        | ExprKind::Block(..) => true,
        ExprKind::Text(_)
        | ExprKind::CallIndirect(..)
        | ExprKind::Closure(..)
        | ExprKind::CurrentFunction
        | ExprKind::New(_)
        | ExprKind::Field { .. }
        | ExprKind::Try(_)
        | ExprKind::Reinterpret(_)
        | ExprKind::Transformed(..) => false,
    };
    require!(is_allowed, "a kernel holds an expression that only a script may");
    Ok(())
}
