//! The forward data-flow analysis of one function: carries [`Facts`] through its statements.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::facts::{CopyId, Facts, Refresh, overlap};
use super::path::{Path, PathRoot, PathStep, VariableId, objects_in};
use super::{KernelSoFar, Summary};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::Node;
use crate::ir::{Expr, ExprKind, Function, Loop, Stmt, subset};
use crate::source::Span;
use crate::stage::StageResult;
use crate::stage::objects::{holds_objects, is_object};
use crate::types::Type;

/// Bounds the time that the analysis of one function takes. A unit is one fact that is looked at.
const MAX_WORK: usize = 20_000_000;

/// The facts at a point, or `None` if control cannot reach it.
type Reached = Option<Facts>;

fn merge(into: &mut Reached, other: Reached) {
    match (into.as_mut(), other) {
        (Some(facts), Some(other)) => facts.merge(other),
        (None, other) => *into = other,
        (Some(_), None) => {}
    }
}

#[derive(Default)]
struct LoopExits {
    breaks: Reached,
    continues: Reached,
}

pub struct Flow<'k> {
    pub kernel: KernelSoFar<'k>,
    pub function: &'k Function,
    pub facts: Facts,
    pub summary: Summary,
    /// The copies that could follow each statement, as where to, where from and the place of the store.
    pub copies: FxHashMap<*const Stmt, Vec<(Path, Path, Span)>>,
    /// Those that something goes on to read.
    pub needed: BTreeSet<CopyId>,
    returns: Reached,
    open_loops: Vec<LoopExits>,
    /// The facts at the head of each loop so far. An inner loop starts from them, or nested loops would take
    /// exponential time.
    loop_heads: BTreeMap<*const Loop, Facts>,
    work: usize,
}

pub fn ambiguity_error(message: &str, span: Span) -> Problem {
    Problem::new(Code::GpuSideEffect, span, message)
        .note("the GPU has no references, so it must be clear which struct or list each name means")
        .help("give each name one of its own with `.clone()`")
}

impl<'k> Flow<'k> {
    pub fn run(kernel: KernelSoFar<'k>, function: &'k Function) -> StageResult<Flow<'k>> {
        let globals = kernel.globals_used_by(function);
        let mut flow = Flow {
            kernel,
            function,
            facts: Facts::default(),
            summary: Summary { given: kernel.objects_given_to(function, &globals), globals, ..Summary::default() },
            copies: FxHashMap::default(),
            needed: BTreeSet::new(),
            returns: None,
            open_loops: Vec::new(),
            loop_heads: BTreeMap::new(),
            work: 0,
        };
        for given in &flow.summary.given {
            if let PathRoot::Variable(variable) = given.root {
                flow.facts.add_alias(given, &Path { root: PathRoot::OnEntry(variable), ..given.clone() });
            }
        }
        if flow.block(&function.body)? {
            flow.leave();
        }
        flow.summary.exit = flow.returns.take().unwrap_or_default();
        Ok(flow)
    }

    /// Whether the caller can see a path.
    fn is_visible(&self, path: &Path) -> bool {
        !matches!(path.root, PathRoot::Variable(VariableId::Local(local)) if local.index() >= self.function.params)
    }

    fn leave(&mut self) {
        let mut facts = std::mem::take(&mut self.facts);
        facts.retain(|path| self.is_visible(path));
        self.needed.extend(std::mem::take(&mut facts.outdated).into_values().flatten());
        merge(&mut self.returns, Some(facts));
    }

    pub fn spend(&mut self, work: usize) -> StageResult<()> {
        self.work += work * (1 + self.facts.size());
        if self.work <= MAX_WORK {
            return Ok(());
        }
        let problem = Problem::new(
            Code::TooComplex,
            self.function.span,
            "this has too many names for the structs and lists that it changes",
        );
        Err(Box::new(problem.help("move parts of it into functions")))
    }

    /// Gives whether control can reach the end.
    fn block(&mut self, block: &[Stmt]) -> StageResult<bool> {
        let reaches_end = self.statements(block)?;
        self.close_scope(block);
        Ok(reaches_end)
    }

    fn statements(&mut self, block: &[Stmt]) -> StageResult<bool> {
        for stmt in block {
            if !self.statement(stmt)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn close_scope(&mut self, block: &[Stmt]) {
        let declared =
            |stmt: &Stmt| if let Stmt::Let(local, _) = stmt { Some(VariableId::Local(*local)) } else { None };
        let declared: BTreeSet<VariableId> = block.iter().filter_map(declared).collect();
        let jumps = self.open_loops.last_mut().into_iter().flat_map(|exits| [&mut exits.breaks, &mut exits.continues]);
        for facts in jumps.flatten().chain([&mut self.facts]) {
            facts.retain(|path| !matches!(path.root, PathRoot::Variable(variable) if declared.contains(&variable)));
            declared.iter().for_each(|&variable| facts.forget_subscript(variable));
        }
    }

    fn statement(&mut self, stmt: &Stmt) -> StageResult<bool> {
        self.spend(1)?;
        self.copies.remove(&std::ptr::from_ref(stmt));
        match stmt {
            Stmt::Let(local, value) => {
                let variable = Path::variable(VariableId::Local(*local));
                if let ExprKind::Call(callee, args) = &value.kind {
                    self.call(stmt, *callee, args, Some(&variable), value.span)?;
                } else {
                    self.assign(stmt, &self.function.read(*local, value.span), value)?;
                }
                // A temporary global carries a function's result. It is read once, and is then no name for that result.
                if let ExprKind::Global(global) = value.kind
                    && self.kernel.globals[global.index()].variable.temporary
                {
                    self.facts.forget(&Path::variable(VariableId::Global(global)));
                }
            }
            Stmt::Eval(Expr { kind: ExprKind::Call(callee, args), span, .. }) => {
                self.call(stmt, *callee, args, None, *span)?
            }
            Stmt::Assign(target, value) => self.assign(stmt, target, value)?,
            Stmt::If(arms, otherwise) => return self.branches(arms, otherwise),
            Stmt::Loop(repeat) => return self.repeat(repeat),
            Stmt::Break | Stmt::Continue => {
                let exits = self.open_loops.last_mut().expect("a jump is inside a loop");
                let exit = if let Stmt::Break = stmt { &mut exits.breaks } else { &mut exits.continues };
                merge(exit, Some(std::mem::take(&mut self.facts)));
                return Ok(false);
            }
            Stmt::Return(value) => {
                if let Some(value) = value {
                    self.read(value)?;
                    self.note_origins(&Path::new(PathRoot::Result), value);
                }
                self.leave();
                return Ok(false);
            }
            Stmt::Eval(_) | Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {
                self.read_operands(Node::Stmt(stmt))?
            }
            Stmt::InitGlobal(..) | Stmt::Foreach(..) | Stmt::Draw(_) | Stmt::GpuLoop { .. } => {
                unreachable!("a kernel has no such statement")
            }
        }
        Ok(true)
    }

    fn branches(&mut self, arms: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt]) -> StageResult<bool> {
        let mut after = None;
        for (condition, block) in arms {
            self.read(condition)?;
            self.spend(1)?;
            let undecided = self.facts.clone();
            let reaches_end = self.block(block)?;
            merge(&mut after, Some(std::mem::replace(&mut self.facts, undecided)).filter(|_| reaches_end));
        }
        if self.block(otherwise)? {
            merge(&mut after, Some(std::mem::take(&mut self.facts)));
        }
        Ok(self.resume(after))
    }

    fn resume(&mut self, reached: Reached) -> bool {
        reached.map(|facts| self.facts = facts).is_some()
    }

    fn repeat(&mut self, repeat: &Loop) -> StageResult<bool> {
        let mut head = std::mem::take(&mut self.facts);
        if let Some(earlier) = self.loop_heads.remove(&std::ptr::from_ref(repeat)) {
            head.merge(earlier);
        }
        loop {
            self.facts = head.clone();
            self.read(&repeat.condition)?;
            self.open_loops.push(LoopExits { breaks: Some(self.facts.clone()), continues: None });
            let reaches_end = self.block(&repeat.body)?;
            let LoopExits { breaks, mut continues } = self.open_loops.pop().expect("it was pushed above");
            merge(&mut continues, Some(std::mem::take(&mut self.facts)).filter(|_| reaches_end));
            let mut next = head.clone();
            if self.resume(continues) {
                self.block(&repeat.step)?;
                next.merge(std::mem::take(&mut self.facts));
            }
            if next == head {
                self.loop_heads.insert(repeat, head);
                return Ok(self.resume(breaks));
            }
            head = next;
        }
    }

    fn read_operands(&mut self, node: Node) -> StageResult<()> {
        let mut result = Ok(());
        node.children(&mut |child| {
            if let (Node::Expr(operand), Ok(())) = (child, &result) {
                result = self.read(operand);
            }
        });
        result
    }

    /// Follows the evaluation of an expression.
    pub fn read(&mut self, expr: &Expr) -> StageResult<()> {
        if let Some(path) = Path::of(expr) {
            self.read_subscripts(expr)?;
            return self.read_path(&path, expr.span, overlap);
        }
        if let ExprKind::Block(block, value) = &expr.kind {
            // A block stands where it may be skipped.
            let skipped = self.facts.clone();
            self.statements(block)?;
            self.read(value)?;
            self.close_scope(block);
            self.facts.merge(skipped);
            return Ok(());
        }
        self.read_operands(Node::Expr(expr))?;
        if let ExprKind::Call(callee, _) = expr.kind {
            self.read_globals_of(callee, expr.span)?;
        }
        Ok(())
    }

    fn read_subscripts(&mut self, place: &Expr) -> StageResult<()> {
        let ExprKind::Index(array, index) = &place.root().kind else { return Ok(()) };
        self.read_subscripts(array)?;
        self.read(index)
    }

    /// Requires each cell for which `is_read(path, cell)` holds to be up to date.
    pub fn read_path(&mut self, path: &Path, span: Span, is_read: fn(&Path, &Path) -> bool) -> StageResult<()> {
        if let Some((_, &store)) = self.facts.ambiguous.iter().find(|(cell, _)| is_read(path, cell)) {
            let problem =
                ambiguity_error("GPU code cannot tell whether this has been changed through another name", span);
            return Err(Box::new(if store == span {
                problem
            } else {
                problem.related(store, "this may change it".to_owned())
            }));
        }
        let outdated = self.facts.outdated.iter().filter(|(cell, _)| is_read(path, cell));
        self.needed.extend(outdated.flat_map(|(_, copies)| copies).cloned());
        Ok(())
    }

    /// Notes where the objects in a value come from, for a path of which nothing is known yet.
    fn note_origins(&mut self, to: &Path, value: &Expr) {
        if !holds_objects(&value.ty) {
            return;
        }
        if let Some(from) = Path::of(value) {
            self.facts.copy(to, &from, &value.ty);
        } else if let ExprKind::Compose(parts) = &value.kind {
            for (index, part) in parts.iter().enumerate() {
                self.note_origins(&to.join(&[PathStep::to_member(&value.ty, index)]), part);
            }
        } else if let ExprKind::Builtin(marker, args) = &value.kind {
            match Path::of(&args[0]) {
                Some(from) if marker.is(Intrinsic::Clone) => {
                    self.facts.clone_value(to, &from, &value.ty);
                    self.note_cloned(objects_in(&value.ty).iter().map(|steps| from.join(steps).cell()).collect());
                }
                Some(_) | None => self.facts.copy(to, &Path::CAPTURED, &value.ty),
            }
        }
    }

    fn assign(&mut self, stmt: &Stmt, target: &Expr, value: &Expr) -> StageResult<()> {
        self.read(value)?;
        self.read_subscripts(target)?;
        let path = Path::of(target).expect("a kernel assigns to a variable or to a part of one");
        let object = enclosing_object(target).and_then(Path::of);
        if let Some(object) = &object {
            self.read_path(object, target.span, Path::may_be_within)?;
        } else if let PathRoot::Variable(variable) = path.root {
            self.facts.forget_subscript(variable);
        }
        // As in `xs[i] = xs[i]`, the path may be given the object that it has.
        let home = self.facts.home_of(&path);
        if is_object(&value.ty)
            && home.is_known()
            && Path::of(value).is_some_and(|from| self.facts.home_of(&from) == home)
        {
            return Ok(());
        }
        let refreshes = match &object {
            Some(object) => self.change(stmt, object, &path, target.span)?,
            None => Vec::new(),
        };
        if holds_objects(&target.ty) {
            self.spend(objects_in(&target.ty).len())?;
            self.note_origins(&Path::new(PathRoot::Transit(0)), value);
            self.rebind(&path);
            self.facts.deliver(PathRoot::Transit(0), &path);
        }
        if let Some(object) = &object {
            self.mirror(&refreshes, &path.steps[object.steps.len()..], &target.ty);
        }
        Ok(())
    }

    /// Notes which of the objects that the function was given may be among these cells, which are cloned together.
    pub fn note_cloned(&mut self, cells: Vec<Path>) {
        let as_given = |alias: Path| match alias.root {
            PathRoot::OnEntry(variable) => Some(Path::variable(variable).join(&alias.steps)),
            PathRoot::Variable(_) | PathRoot::Result | PathRoot::Captured | PathRoot::Transit(_) => None,
        };
        let group: BTreeSet<Path> =
            cells.iter().flat_map(|cell| self.facts.aliases_of(cell)).filter_map(as_given).collect();
        if cells.len() > 1 && !group.is_empty() {
            self.summary.cloned.insert(group);
        }
    }

    /// Notes that a path is about to refer to other objects.
    pub fn rebind(&mut self, path: &Path) {
        self.facts.forget(path);
        if self.is_visible(path) {
            self.summary.rebound.insert(path.cell());
        }
    }

    /// Notes a change to a part of an object. Gives the copies that pass it on to the object's other names, and makes
    /// ambiguous each path that only may be one.
    pub fn change(&mut self, stmt: &Stmt, object: &Path, part: &Path, span: Span) -> StageResult<Vec<Refresh>> {
        let refreshes = self.facts.refreshes(object, part);
        self.spend(refreshes.len())?;
        let cell = object.cell();
        let mut reached: Vec<Path> =
            refreshes.iter().map(|refresh| refresh.object_to.cell()).chain([cell.clone()]).collect();
        // If two elements of an array may be one object, a store to one misses the other. Then nothing that is copied
        // from the array can be trusted either.
        if reached.iter().any(|other| self.facts.may_alias(other, other)) {
            reached = if cell.is_in_array() { Vec::new() } else { vec![cell.clone()] };
        }
        self.note_changed(&cell, &reached, span)?;
        for Refresh { to, from, object_to, .. } in &refreshes {
            let mut copies: BTreeSet<CopyId> = self.facts.pending_copies(from).cloned().collect();
            copies.insert((stmt, to.clone()));
            self.facts.outdated.entry(object_to.cell()).or_default().extend(copies);
            self.copies.entry(stmt).or_default().push((to.clone(), from.clone(), span));
        }
        Ok(refreshes)
    }

    /// Makes ambiguous all that may alias a cell whose object has changed, but for the cells that the change has
    /// `reached`.
    pub fn note_changed(&mut self, cell: &Path, reached: &[Path], span: Span) -> StageResult<()> {
        for alias in self.facts.aliases_of(cell) {
            match alias.root {
                PathRoot::Captured => return Err(Box::new(subset::captured_object_error(span))),
                PathRoot::OnEntry(variable) => {
                    self.summary.changed.entry(Path::variable(variable).join(&alias.steps)).or_insert(span);
                }
                PathRoot::Variable(_) | PathRoot::Result | PathRoot::Transit(_) if reached.contains(&alias) => {}
                PathRoot::Variable(_) | PathRoot::Result | PathRoot::Transit(_) => {
                    self.facts.ambiguous.insert(alias, span);
                }
            }
        }
        Ok(())
    }

    /// After the part of an object at `steps` has been given other objects, gives them to its other names too.
    pub fn mirror(&mut self, refreshes: &[Refresh], steps: &[PathStep], ty: &Type) {
        for refresh in refreshes.iter().filter(|_| holds_objects(ty)) {
            let (to, from) = (refresh.object_to.join(steps), refresh.object_from.join(steps));
            self.rebind(&to);
            for inner in objects_in(ty) {
                let (to, from) = (to.join(&inner).cell(), from.join(&inner).cell());
                // Two arrays that mirror each other were aliases already, which does not make two elements the same.
                for alias in self.facts.aliases_of(&from).iter().filter(|alias| **alias != to || !from.is_in_array()) {
                    self.facts.add_alias(&to, if *alias == from { &to } else { alias });
                }
                self.facts.add_alias(&to, &from);
            }
        }
    }
}

/// The innermost object that a target is a part of.
fn enclosing_object(target: &Expr) -> Option<&Expr> {
    let (ExprKind::Extract(base, _) | ExprKind::Index(base, _)) = &target.kind else { return None };
    if is_object(&base.ty) { Some(base) } else { enclosing_object(base) }
}
