//! Warns of an assignment whose effect will not last, by someone who expects it to.
//!
//! [`check`] finds a write to a copy of an argument, an element or a field, which nothing reads afterwards.
//! [`Checker::warn_if_forgotten`] finds an update of a variable that is reset for each frame or for each call.

use crate::builtins::Effect;
use crate::check::Checker;
use crate::check::scope::FunctionKind;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Function, LocalId, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::HookName;
use crate::types::{STATE, Type};

/// What a local's first value was copied from.
#[derive(Clone, Copy)]
enum CopySource {
    Argument,
    Element,
    Entry,
    Field,
}

/// A local that holds a copy, and is assigned somewhere.
#[derive(Clone, Copy)]
struct LocalCopy {
    source: CopySource,
    /// The number of loops around its declaration.
    loop_depth: usize,
    /// The last write to it, if nothing has read it since.
    unread_write: Option<Span>,
}

struct CopyScan<'f> {
    function: &'f Function,
    /// By [`LocalId`].
    copies: Vec<Option<LocalCopy>>,
    /// The temporaries through which loops such as `for (i, x) in` take their elements apart.
    pairs: Vec<LocalId>,
    loop_depth: usize,
}

pub fn check(function: &Function) -> Vec<Problem> {
    let mut scan = CopyScan { function, copies: vec![None; function.locals.len()], pairs: Vec::new(), loop_depth: 0 };
    for param in 0..function.params as u32 {
        scan.declare(LocalId(param), CopySource::Argument);
    }
    for stmt in &function.body {
        scan.visit(Node::Stmt(stmt));
    }
    let mut problems = Vec::new();
    for (variable, copy) in function.locals.iter().zip(scan.copies) {
        if let Some(LocalCopy { source, unread_write: Some(span), .. }) = copy {
            problems.push(warning(&variable.name, source, span));
        }
    }
    problems
}

fn warning(name: &str, source: CopySource, span: Span) -> Problem {
    let (unchanged, help) = match source {
        CopySource::Argument => ("the caller's value", "make the parameter `inout`, or return the new value"),
        CopySource::Element => ("the list", "change it in place: `for i in 0..xs.len { xs[i] = ... }`"),
        CopySource::Entry => ("the dictionary", "change it in place: `d[key] = ...`"),
        CopySource::Field => ("the field", "assign to the field itself"),
    };
    Problem::new(Code::LostWrite, span, format!("this changes `{name}`, and not {unchanged}"))
        .note(format!("`{name}` is a copy"))
        .help(help)
}

impl CopyScan<'_> {
    fn declare(&mut self, local: LocalId, source: CopySource) {
        let variable = self.function.local(local);
        if variable.assigned && !variable.temporary && !variable.is_inout() {
            self.copies[local.index()] = Some(LocalCopy { source, loop_depth: self.loop_depth, unread_write: None });
        }
    }

    fn visit(&mut self, node: Node) {
        let is_loop = matches!(node, Node::Stmt(Stmt::Loop(_) | Stmt::Foreach(..)));
        self.loop_depth += usize::from(is_loop);
        self.enter(node);
        node.children(&mut |child| self.visit(child));
        self.loop_depth -= usize::from(is_loop);
        self.leave(node);
    }

    /// Starts to follow the local that a node declares, if it is a copy.
    fn enter(&mut self, node: Node) {
        if let Node::Stmt(Stmt::Foreach(element, ..)) = node {
            self.declare(*element, CopySource::Element);
            self.pairs.extend(self.function.local(*element).temporary.then_some(*element));
        } else if let Node::Stmt(Stmt::Let(local, value)) = node {
            let is_unpacked = self.holds_element(value);
            if is_unpacked && self.function.local(*local).temporary {
                self.pairs.push(*local);
            } else if is_unpacked || matches!(value.root().kind, ExprKind::Index(..)) {
                self.declare(*local, CopySource::Element);
            } else if value.root().is_dict_entry() {
                self.declare(*local, CopySource::Entry);
            } else if matches!(value.root().kind, ExprKind::Field { .. }) {
                self.declare(*local, CopySource::Field);
            }
        }
    }

    fn holds_element(&self, value: &Expr) -> bool {
        let is_pair = |value: &Expr| matches!(value.root().kind, ExprKind::Local(local) if self.pairs.contains(&local));
        is_pair(value) || matches!(&value.kind, ExprKind::Compose(parts) if parts.iter().any(is_pair))
    }

    /// Whether a value is what a call has left in the copy of an `inout` argument. The call may have only read it.
    fn is_lent_copy(&self, value: &Expr) -> bool {
        let ExprKind::Local(local) = value.kind else { return false };
        let variable = self.function.local(local);
        variable.temporary && variable.assigned
    }

    /// Notes a read or a write of a copy. It runs after the node's operands, so `x = x + 1` ends as a write.
    fn leave(&mut self, node: Node) {
        if let Node::Expr(Expr { kind: ExprKind::Local(local) | ExprKind::InOut(local), .. }) = node
            && let Some(copy) = &mut self.copies[local.index()]
        {
            copy.unread_write = None;
        } else if let Node::Stmt(Stmt::Assign(target, value)) = node
            && !self.is_lent_copy(value)
            && let ExprKind::Local(local) = target.root().kind
            && let Some(copy) = &mut self.copies[local.index()]
        {
            // In an inner loop, the next iteration may read it.
            copy.unread_write = (copy.loop_depth == self.loop_depth).then_some(target.span);
        } else if let Node::Stmt(Stmt::Foreach(element, list, body)) = node
            && is_state(list)
            && let Some(copy) = &mut self.copies[element.index()]
        {
            copy.unread_write = copy.unread_write.or_else(|| unstored_move(*element, body));
        }
    }
}

/// Whether it is reached from the state through fields alone.
fn is_state(list: &Expr) -> bool {
    matches!(&list.kind, ExprKind::Field { base, .. }
        if matches!(&base.ty, Type::Struct(nominal) if nominal.index == STATE) || is_state(base))
}

/// The first `element += ..` or `element -= ..` in a loop that stores nothing. In a loop over the state that is meant
/// as motion, and shows none, even though the body goes on to read the element.
fn unstored_move(element: LocalId, body: &[Stmt]) -> Option<Span> {
    let is_element = |expr: &Expr| matches!(expr.root().kind, ExprKind::Local(local) if local == element);
    let is_move = |value: &Expr| {
        let ExprKind::Builtin(builtin, args) = &value.kind else { return false };
        matches!(builtin.binary_operator(), Some(BinaryOperator::Add | BinaryOperator::Subtract))
            && is_element(&args[0])
    };
    let mut first_move = None;
    let mut stores = false;
    walk::each(body, &mut |node| {
        if let Node::Stmt(Stmt::Assign(target, value)) = node {
            stores |= !matches!(target.root().kind, ExprKind::Local(_));
            if first_move.is_none() && is_element(target) && is_move(value) {
                first_move = Some(target.span);
            }
        } else if let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) = node {
            stores |= matches!(builtin.effect, Effect::Resizes | Effect::ChangesDict);
        }
    });
    first_move.filter(|_| !stores)
}

impl Checker<'_> {
    /// Warns of an update, such as `+=`, of a top-level variable in a hook or of a capture in a lambda.
    pub fn warn_if_forgotten(&mut self, place: &Expr) {
        let context = self.context();
        // In a loop it is most likely a total, which is meant to start afresh.
        if context.loop_depth > 0 {
            return;
        }
        if let ExprKind::Global(global) = place.root().kind
            && context.kind == FunctionKind::Named
            && matches!(context.function.name.parse(), Ok(HookName::Update | HookName::Drag))
        {
            let name = &self.program.globals[global.index()].name;
            let message = format!("this change to `{name}` lasts only until the next frame");
            let help = format!("only the state carries over: `state {{ let {name} = ... }}`, and then `s.{name}`");
            self.report(Problem::new(Code::TopLevelWrite, place.span, message).help(help));
        } else if let ExprKind::Local(local) = place.root().kind
            && context.kind == FunctionKind::Lambda
            && context.function.is_capture(local)
        {
            let message = format!("this change to `{}` lasts only for this call", context.function.local(local).name);
            let problem = Problem::new(Code::LostWrite, place.span, message)
                .note("a lambda has a copy of each variable that it captures")
                .help("keep it in a struct, a list or the state, which are shared");
            self.report(problem);
        }
    }
}
