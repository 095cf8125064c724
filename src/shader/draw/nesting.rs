//! How deep a module's control flow nests once a driver has inlined every call.

use naga::{Block, Module, Statement};

pub fn nesting_depth(module: &Module) -> usize {
    // naga puts a function after all that it calls, so their depths are known by the time it is measured.
    let mut function_depths = Vec::new();
    for (_, function) in module.functions.iter() {
        function_depths.push(measure(&function.body, &function_depths).depth);
    }
    module.entry_points.iter().map(|entry| measure(&entry.function.body, &function_depths).depth).max().unwrap_or(0)
}

#[derive(Default)]
struct BlockNesting {
    depth: usize,
    may_return: bool,
}

fn measure(block: &Block, function_depths: &[usize]) -> BlockNesting {
    let mut depth = 0;
    let mut returns = 0;
    for statement in block {
        #[expect(clippy::wildcard_enum_match_arm, reason = "no other statement of naga holds a block or a call")]
        let (own, inner) = match statement {
            Statement::Block(inner) => (0, vec![inner]),
            Statement::If { accept, reject, .. } => (1, vec![accept, reject]),
            Statement::Loop { body, continuing, .. } => (1, vec![body, continuing]),
            Statement::Switch { cases, .. } => (1, cases.iter().map(|case| &case.body).collect()),
            Statement::Call { function, .. } => (function_depths[function.index()], Vec::new()),
            _ => (0, Vec::new()),
        };
        let inner: Vec<BlockNesting> = inner.into_iter().map(|block| measure(block, function_depths)).collect();
        let inner_depth = inner.iter().map(|inner| inner.depth).max().unwrap_or(0);
        depth = depth.max(returns + own + inner_depth);
        // What follows an early return becomes the other arm of a branch, and so is one level deeper.
        returns += usize::from(matches!(statement, Statement::Return { .. }) || inner.iter().any(|it| it.may_return));
    }
    BlockNesting { depth, may_return: returns > 0 }
}
