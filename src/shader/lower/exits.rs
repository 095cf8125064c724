//! Gives a function with very many `return`s a single one.
//!
//! Drivers turn each early `return` into one more level of nesting around the rest of the function, and lavapipe
//! silently stops masking at 80 levels. Here a `return` becomes a flag, which the statements after it test side by side.

use crate::ir::walk::has_jump;
use crate::ir::{Block, Expr, Function, Stmt};
use crate::types::Type;

const MOST_RETURNS: usize = 24;

/// A loop nests its `return`s only once, so they are left as they are.
fn returns_outside_loops(block: &[Stmt]) -> usize {
    let within = |stmt: &Stmt| match stmt {
        Stmt::Return(_) => 1,
        Stmt::If(..) => stmt.blocks().into_iter().map(|block| returns_outside_loops(block)).sum(),
        _ => 0,
    };
    block.iter().map(within).sum()
}

/// `None` if the function is fine as it is.
pub fn with_one_exit(source: &Function) -> Option<Function> {
    if returns_outside_loops(&source.body) <= MOST_RETURNS {
        return None;
    }
    let mut function = source.clone();
    let mut variable = |name, ty| {
        let local = function.add_temporary(name, ty, source.span);
        function.read(local, source.span)
    };
    let running = variable("running", Type::Bool);
    let result = (source.result != Type::Void).then(|| variable("result", source.result.clone()));
    let body = std::mem::take(&mut function.body);
    let mut exit = Exit { function, running, result };
    let start = exit.set_running(true);
    exit.function.body = [vec![start], exit.block(body), vec![Stmt::Return(exit.result.clone())]].concat();
    Some(exit.function)
}

struct Exit {
    function: Function,
    running: Expr,
    result: Option<Expr>,
}

impl Exit {
    fn set_running(&mut self, is_running: bool) -> Stmt {
        self.function.assign(self.running.clone(), Expr::bool(is_running, self.running.span))
    }

    fn block(&mut self, block: Block) -> Block {
        let may_return = |stmt: &Stmt| has_jump(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Return(_)));
        if !block.iter().any(may_return) {
            return block;
        }
        let mut stretches = vec![Vec::new()];
        for stmt in block {
            let ends_stretch = may_return(&stmt);
            let rewritten = self.statement(stmt);
            stretches.last_mut().into_iter().for_each(|stretch| stretch.extend_from_slice(&rewritten));
            stretches.extend(ends_stretch.then(Vec::new));
        }
        let mut out = stretches.remove(0);
        let guarded = |stretch| Stmt::If(vec![(self.running.clone(), stretch)], Vec::new());
        out.extend(stretches.into_iter().filter(|stretch| !stretch.is_empty()).map(guarded));
        out
    }

    fn statement(&mut self, mut stmt: Stmt) -> Block {
        match stmt {
            // A later stretch may read it, so it must outlive this one.
            Stmt::Let(local, value) => vec![self.function.assign(self.function.read(local, value.span), value)],
            Stmt::Return(value) => {
                let given = value.map(|value| match self.result.clone() {
                    Some(result) => self.function.assign(result, value),
                    None => Stmt::Eval(value),
                });
                given.into_iter().chain([self.set_running(false)]).collect()
            }
            Stmt::If(..) => {
                stmt.blocks_mut().into_iter().for_each(|block| *block = self.block(std::mem::take(block)));
                vec![stmt]
            }
            _ => vec![stmt],
        }
    }
}
