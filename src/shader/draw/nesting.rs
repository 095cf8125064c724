//! How deep a module's control flow nests once a driver has inlined every call.

use naga::{Block, Module, Statement};

pub fn nesting(module: &Module) -> usize {
    // A function comes after all that it calls.
    let mut functions = Vec::new();
    for (_, function) in module.functions.iter() {
        functions.push(measure(&function.body, &functions).depth);
    }
    module.entry_points.iter().map(|entry| measure(&entry.function.body, &functions).depth).max().unwrap_or(0)
}

#[derive(Default)]
struct Nest {
    depth: usize,
    may_return: bool,
}

fn measure(block: &Block, functions: &[usize]) -> Nest {
    let (mut nest, mut returns) = (Nest::default(), 0);
    for statement in block {
        let (own, inner) = match statement {
            Statement::Block(inner) => (0, vec![inner]),
            Statement::If { accept, reject, .. } => (1, vec![accept, reject]),
            Statement::Loop { body, continuing, .. } => (1, vec![body, continuing]),
            Statement::Switch { cases, .. } => (1, cases.iter().map(|case| &case.body).collect()),
            Statement::Call { function, .. } => (functions[function.index()], Vec::new()),
            _ => (0, Vec::new()),
        };
        let inner: Vec<Nest> = inner.into_iter().map(|block| measure(block, functions)).collect();
        nest.depth = nest.depth.max(returns + own + inner.iter().map(|inner| inner.depth).max().unwrap_or(0));
        // What follows an early return becomes the other arm of a branch.
        returns += usize::from(matches!(statement, Statement::Return { .. }) || inner.iter().any(|it| it.may_return));
    }
    Nest { may_return: returns > 0, ..nest }
}
