//! Finds the variables of a kernel that always hold the point that its paint was given.
//!
//! A post effect reads a layer at that point, and then the renderer may know that the read is on a texel's centre.

use rustc_hash::FxHashSet;

use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Kernel, LocalId, Stmt};
use crate::types::Type;

/// By the index of the kernel's function. It is empty for a kernel that reads no image.
pub fn own_point_locals(kernel: &Kernel) -> Vec<FxHashSet<LocalId>> {
    if kernel.textures.is_empty() {
        return Vec::new();
    }
    let functions = &kernel.program.functions;
    // The parameters of each function that every caller so far gives the point. It is `None` until one is met.
    let mut parameters: Vec<Option<FxHashSet<LocalId>>> = vec![None; functions.len()];
    for entry in &kernel.entries {
        let is_paint = kernel.program.function(*entry).result == Type::Color;
        parameters[entry.index()] = Some(is_paint.then_some(LocalId(0)).into_iter().collect());
    }
    let mut found = vec![FxHashSet::default(); functions.len()];
    // A function comes after all that it calls, so going backwards meets each after all its callers.
    for (index, function) in functions.iter().enumerate().rev() {
        let mut locals = parameters[index].take().unwrap_or_default();
        locals.retain(|&local| !function.local(local).assigned);
        walk::each(&function.body, &mut |node| {
            if let Node::Stmt(Stmt::Let(local, value)) = node
                && !function.local(*local).assigned
                && is_one_of(value, &locals)
            {
                locals.insert(*local);
            } else if let Node::Expr(Expr { kind: ExprKind::Call(FuncId(callee), args), .. }) = node {
                let given = |parameter: &LocalId| is_one_of(&args[parameter.index()], &locals);
                let all = || (0..args.len() as u32).map(LocalId).collect();
                parameters[*callee as usize].get_or_insert_with(all).retain(given);
            }
        });
        found[index] = locals;
    }
    found
}

pub fn is_one_of(expr: &Expr, locals: &FxHashSet<LocalId>) -> bool {
    matches!(expr.kind, ExprKind::Local(local) if locals.contains(&local))
}
