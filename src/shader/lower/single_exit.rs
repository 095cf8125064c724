//! Rewrites a function that has very many `return`s to have a single one.
//!
//! Drivers turn each early `return` into one more level of nesting around the rest of the function, and at 80 levels
//! lavapipe silently stops masking off the invocations that have left. So a `return` becomes a flag, which the
//! statements after it test in blocks that lie side by side:
//!
//! ```text
//! if a { return 1 }         running = true
//! if b { return 2 }         if a { result = 1  running = false }
//! return 3                  if running { if b { result = 2  running = false } }
//!                           if running { result = 3  running = false }
//!                           return result
//! ```

use crate::ir::walk::has_jump;
use crate::ir::{Block, Expr, Function, Stmt};
use crate::types::Type;

const MAX_RETURNS: usize = 24;

/// All the `return`s in a loop add only one level of nesting, so they are neither counted nor rewritten.
fn returns_outside_loops(block: &[Stmt]) -> usize {
    let mut count = 0;
    for stmt in block {
        match stmt {
            Stmt::Return(_) => count += 1,
            Stmt::If(arms, otherwise) => {
                count += arms.iter().map(|(_, body)| returns_outside_loops(body)).sum::<usize>();
                count += returns_outside_loops(otherwise);
            }
            Stmt::Loop(_) | Stmt::Let(..) | Stmt::Assign(..) | Stmt::Eval(_) => {}
            Stmt::Break | Stmt::Continue | Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {}
            cpu_only_stmt!() => unreachable!("a kernel has no such statement"),
        }
    }
    count
}

/// The rewritten function, or `None` if it has few enough `return`s to stay as it is.
pub fn with_single_exit(source: &Function) -> Option<Function> {
    if returns_outside_loops(&source.body) <= MAX_RETURNS {
        return None;
    }
    let mut function = source.clone();
    let mut variable = |name, ty| {
        let local = function.add_temporary(name, ty, source.span);
        function.read(local, source.span)
    };
    let running = variable("running", Type::Bool);
    let result = (source.result != Type::Void).then(|| variable("result", source.result.clone()));
    let original = std::mem::take(&mut function.body);

    let mut rewriter = ReturnRewriter { function, running, result };
    let mut body = vec![rewriter.set_running(true)];
    body.extend(rewriter.block(original));
    body.push(Stmt::Return(rewriter.result));
    Some(Function { body, ..rewriter.function })
}

struct ReturnRewriter {
    function: Function,
    /// The flag that is true until the original function would have returned.
    running: Expr,
    /// The variable for the returned value, if there is one.
    result: Option<Expr>,
}

fn may_return(stmt: &Stmt) -> bool {
    has_jump(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Return(_)))
}

impl ReturnRewriter {
    fn set_running(&mut self, is_running: bool) -> Stmt {
        self.function.assign(self.running.clone(), Expr::bool(is_running, self.running.span))
    }

    /// Cuts a block into segments after each statement that may return, and guards all but the first with the flag.
    fn block(&mut self, block: Block) -> Block {
        if !block.iter().any(may_return) {
            return block;
        }
        let mut segments = Vec::new();
        let mut segment = Vec::new();
        for stmt in block {
            let ends_segment = may_return(&stmt);
            self.statement(stmt, &mut segment);
            if ends_segment {
                segments.push(std::mem::take(&mut segment));
            }
        }
        if !segment.is_empty() {
            segments.push(segment);
        }
        let mut rewritten = segments.remove(0);
        for segment in segments {
            rewritten.push(Stmt::If(vec![(self.running.clone(), segment)], Vec::new()));
        }
        rewritten
    }

    fn statement(&mut self, mut stmt: Stmt, out: &mut Block) {
        match stmt {
            // A later segment may read the local, so it becomes a variable of the whole function.
            Stmt::Let(local, value) => out.push(self.function.assign(self.function.read(local, value.span), value)),
            Stmt::Return(value) => {
                if let Some(value) = value {
                    out.push(match self.result.clone() {
                        Some(result) => self.function.assign(result, value),
                        None => Stmt::Eval(value),
                    });
                }
                out.push(self.set_running(false));
            }
            Stmt::If(..) => {
                for block in stmt.blocks_mut() {
                    *block = self.block(std::mem::take(block));
                }
                out.push(stmt);
            }
            Stmt::Loop(_)
            | Stmt::Assign(..)
            | Stmt::Eval(_)
            | Stmt::Break
            | Stmt::Continue
            | Stmt::Emit(_)
            | Stmt::DebugValue(..)
            | Stmt::FailedAssertion(_) => out.push(stmt),
            cpu_only_stmt!() => unreachable!("a kernel has no such statement"),
        }
    }
}
