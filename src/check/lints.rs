//! Warnings about code that is legal, and almost surely not what was meant.

use crate::diagnostic::Problem;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Function, INPUT_FIELDS, LocalId, Program, Stmt};
use crate::types::{INPUT, Type};

pub fn check(program: &Program) -> Vec<Problem> {
    let mut problems = Vec::new();
    for function in &program.functions {
        walk::each(&function.body, &mut |node| {
            problems.extend(match node {
                Node::Stmt(Stmt::Foreach(element, _, body)) => changed_copy(function, *element, body),
                Node::Expr(Expr { kind: ExprKind::Builtin(builtin, args), span, .. }) => {
                    match (builtin.name, &args[..]) {
                        ("held", [_, key]) => unknown_key(key),
                        ("==" | "!=", [read, key] | [key, read]) if is_key(read) => unknown_key(key),
                        ("^", [_, exponent]) if exponent.slots() == Some(&[2.0]) => Some(
                            Problem::warning("W006", *span, "`^` is a bitwise exclusive or, not a power")
                                .help("a square is `x ** 2`; to flip that bit without this warning, write `2 ^ x`"),
                        ),
                        _ => None,
                    }
                }
                _ => None,
            });
        });
    }
    problems
}

/// A loop that changes its copy of an element, and then does nothing with it.
fn changed_copy(function: &Function, element: LocalId, body: &[Stmt]) -> Option<Problem> {
    let variable = Some(function.local(element)).filter(|variable| variable.assigned)?;
    let is_element = |expr: &Expr| matches!(expr.kind, ExprKind::Local(local) if local == element);
    let mentions =
        |stmt: &&Stmt| Node::Stmt(stmt).any(&mut |node| matches!(node, Node::Expr(expr) if is_element(expr)));
    let Stmt::Assign(target, _) = body.iter().rfind(mentions)? else { return None };
    is_element(target.whole()).then(|| {
        Problem::warning("W005", target.span, format!("this changes `{}`, and not the list", variable.name))
            .note(format!("a `{}` is copied out of the list", variable.ty))
            .help("change it in place: `for i in 0..xs.len { xs[i] = ... }`")
    })
}

fn is_key(value: &Expr) -> bool {
    matches!(&value.kind, ExprKind::Field { base, index, .. }
        if matches!(&base.ty, Type::Struct(nominal) if nominal.index == INPUT) && INPUT_FIELDS[*index].1 == Type::String)
}

fn unknown_key(key: &Expr) -> Option<Problem> {
    let ExprKind::Text(written) = &key.kind else { return None };
    let meant = match written.to_ascii_lowercase().as_str() {
        _ if written.chars().count() <= 1 => return None,
        "space" => " ".into(),
        "esc" => "escape".into(),
        "return" => "enter".into(),
        arrow @ ("left" | "right" | "up" | "down") => format!("arrow{arrow}"),
        lower => lower.into(),
    };
    let problem = || Problem::warning("W006", key.span, format!("no key is called {written:?}"));
    (meant != **written).then(|| problem().fix(format!("it is {meant:?}"), key.span, format!("{meant:?}")))
}
