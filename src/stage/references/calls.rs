//! Applies a callee's [`Summary`](super::Summary) to the facts of its caller.

use super::facts::overlap;
use super::flow::{Flow, ambiguity_error};
use super::path::{Path, PathRoot, VariableId};
use crate::ir::{Expr, FuncId, Stmt};
use crate::source::Span;
use crate::stage::StageResult;

/// The caller's path for one of the callee's, unless the argument is a constant.
fn in_caller(path: &Path, args: &[Expr]) -> Option<Path> {
    let start = match path.root {
        PathRoot::Variable(VariableId::Local(param)) | PathRoot::OnEntry(VariableId::Local(param)) => {
            Path::of(&args[param.index()])?
        }
        PathRoot::Variable(global @ VariableId::Global(_)) | PathRoot::OnEntry(global @ VariableId::Global(_)) => {
            Path::variable(global)
        }
        PathRoot::Captured => Path::CAPTURED,
        PathRoot::Result | PathRoot::Transit(_) => return None,
    };
    Some(start.join(&path.steps))
}

impl Flow<'_> {
    pub fn read_globals_of(&mut self, callee: FuncId, span: Span) -> StageResult<()> {
        let globals = &self.kernel.summaries[callee.index()].globals;
        globals
            .iter()
            .try_for_each(|&global| self.read_path(&Path::variable(VariableId::Global(global)), span, overlap))
    }

    /// Follows a call that is a statement, as each is that passes or changes an object.
    pub fn call(
        &mut self,
        stmt: &Stmt,
        callee: FuncId,
        args: &[Expr],
        result: Option<&Path>,
        span: Span,
    ) -> StageResult<()> {
        args.iter().try_for_each(|arg| self.read(arg))?;
        self.read_globals_of(callee, span)?;
        self.forbid_shared_arguments(callee, args, span)?;
        self.check_cloned_arguments(callee, args, span)?;
        let (summary, function) = (&self.kernel.summaries[callee.index()], &self.kernel.functions[callee.index()]);
        self.spend(summary.changed.len() + summary.rebound.len() + summary.exit.size())?;
        // The callee may have assigned these.
        let lent = args.iter().filter(|arg| arg.assigns()).filter_map(VariableId::of_index);
        for variable in lent.chain(self.kernel.variable_globals()) {
            self.facts.forget_subscript(variable);
        }

        let mut refreshed = Vec::new();
        for (changed, &store) in &summary.changed {
            let Some(object) = in_caller(changed, args) else { continue };
            if summary.rebound.iter().chain(summary.exit.ambiguous.keys()).any(|lost| changed.may_be_within(lost)) {
                // The argument may have come back without the change, or as another object, so there is nothing to
                // copy.
                self.note_changed(&object.cell(), &[], store)?;
            } else {
                refreshed.push((changed, self.change(stmt, &object, &object, store)?));
            }
        }

        let is_outermost =
            |path: &&Path| !summary.rebound.iter().any(|outer| outer != *path && path.may_be_within(outer));
        let rebound: Vec<&Path> = summary.rebound.iter().filter(is_outermost).collect();
        let returned = Path::new(PathRoot::Result);
        let outputs = rebound.iter().filter_map(|&path| Some((path, in_caller(path, args)?)));
        let outputs: Vec<(&Path, Path)> = outputs.chain(result.map(|result| (&returned, result.clone()))).collect();
        self.receive(callee, args, &outputs);

        for (changed, refreshes) in refreshed {
            for part in rebound.iter().filter(|part| part.may_be_within(changed)) {
                self.mirror(&refreshes, &part.steps[changed.steps.len()..], &self.kernel.type_of(function, part));
            }
        }
        for (cell, &store) in &summary.exit.ambiguous {
            let Some(cell) = in_caller(cell, args).map(|cell| cell.cell()) else { continue };
            // It has been copied to the other names of the object around it.
            let copies =
                self.facts.aliases_of(&cell).into_iter().filter(|alias| matches!(alias.root, PathRoot::Variable(_)));
            self.facts.ambiguous.extend(copies.chain([cell]).map(|cell| (cell, store)));
        }
        Ok(())
    }

    /// Notes what the callee has left in its outputs. Each is a path of the callee, with the caller's path for it.
    fn receive(&mut self, callee: FuncId, args: &[Expr], outputs: &[(&Path, Path)]) {
        let exit = &self.kernel.summaries[callee.index()].exit;
        let in_transit = |path: &Path| {
            let position = outputs.iter().position(|(output, _)| path.may_be_within(output))?;
            Some(path.rebased(outputs[position].0, &Path::new(PathRoot::Transit(position))))
        };
        // What the callee was given is looked up before any output is stored, as it may be overwritten.
        for (cell, aliases) in &exit.aliases {
            let Some(output) = in_transit(cell) else { continue };
            for alias in aliases {
                // An element of an array that was partly replaced may still be what it was, which the caller knows
                // already.
                let is_own = matches!((cell.root, alias.root), (PathRoot::Variable(a), PathRoot::OnEntry(b)) if a == b);
                let is_kept = cell.is_in_array() && is_own && cell.steps == alias.steps;
                if alias == cell
                    && let Some(array) = in_caller(cell, args)
                {
                    self.facts.add_alias(&array.cell(), &array.cell());
                }
                if let Some(other) = in_transit(alias) {
                    self.facts.add_alias(&output, &other);
                } else if let Some(given) =
                    in_caller(alias, args).filter(|_| !is_kept && !matches!(alias.root, PathRoot::Variable(_)))
                {
                    self.facts.share(&output, &given.cell());
                }
            }
        }
        for (view, home) in exit.homes.iter().filter(|(_, home)| in_transit(home).is_none() && !home.is_in_array()) {
            if let Some((view, home)) = in_transit(view).zip(in_caller(home, args)) {
                self.facts.link(view, self.facts.home_of(&home));
            }
        }
        for (_, path) in outputs {
            self.rebind(path);
        }
        for (position, (_, path)) in outputs.iter().enumerate() {
            self.facts.deliver(PathRoot::Transit(position), path);
        }
    }

    /// A clone shares its parts as the original does, and the callee has taken those that it was given to be distinct.
    fn check_cloned_arguments(&mut self, callee: FuncId, args: &[Expr], span: Span) -> StageResult<()> {
        for group in &self.kernel.summaries[callee.index()].cloned {
            self.spend(group.len())?;
            let objects: Vec<Path> = group.iter().filter_map(|given| in_caller(given, args)).collect();
            let is_shared = |(position, object): (usize, &Path)| {
                let cell = object.cell();
                !object.is_known() && self.facts.may_alias(&cell, &cell)
                    || objects[..position].iter().any(|other| self.may_be_same(object, other))
            };
            if objects.iter().enumerate().any(is_shared) {
                let message = "this call clones a value that may hold one struct or list in two places";
                return Err(Box::new(ambiguity_error(message, span)));
            }
            self.note_cloned(objects.iter().map(Path::cell).collect());
        }
        Ok(())
    }

    fn may_be_same(&self, a: &Path, b: &Path) -> bool {
        a.steps.len() == b.steps.len() && a.may_be_within(b) || self.facts.may_alias(&a.cell(), &b.cell())
    }

    /// A function is analysed as if all that it is given were distinct, so what it changes must be.
    fn forbid_shared_arguments(&mut self, callee: FuncId, args: &[Expr], span: Span) -> StageResult<()> {
        let summary = &self.kernel.summaries[callee.index()];
        self.spend(summary.given.len() * summary.changed.len() / 16)?;
        for (changed, &store) in &summary.changed {
            let Some(object) = in_caller(changed, args) else { continue };
            let is_shared = |given: &Path| {
                in_caller(given, args).is_some_and(|other| {
                    let shares_elements = changed.is_in_array() && self.facts.may_alias(&object.cell(), &object.cell());
                    if given == changed { shares_elements } else { self.may_be_same(&object, &other) }
                })
            };
            if summary.given.iter().any(is_shared) {
                let problem =
                    ambiguity_error("this call changes a struct or a list that it may be given under two names", span);
                return Err(Box::new(problem.related(store, "it is changed here".to_owned())));
            }
        }
        Ok(())
    }
}
