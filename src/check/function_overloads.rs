//! Top-level functions that share a name, and the choice among them.
//!
//! An overload is chosen if it takes the arguments, and no other takes any of them more exactly.

use std::sync::Arc;

use super::coerce::{as_lambda, is_convertible, needs_context};
use super::literals::{is_untyped, needs_integers};
use super::scope::Resolution;
use super::{Checker, quoted_list};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, FuncId};
use crate::source::Span;
use crate::syntax::HookName;
use crate::syntax::ast::{self, Argument, Ident, Mutability};
use crate::types::{Signature, Type};

/// How well an argument suits a parameter, best first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum ArgumentMatch {
    Exact,
    Converted,
}

/// `checked` is the argument's value, unless it takes its type from the parameter.
fn fit(written: &ast::Expr, checked: Option<&Expr>, param: &Type) -> Option<ArgumentMatch> {
    if let Some(Expr { ty, .. }) = checked {
        return if ty == param {
            Some(ArgumentMatch::Exact)
        } else {
            is_convertible(ty, param).then_some(ArgumentMatch::Converted)
        };
    }
    let inner = if let Type::Optional(inner) = param { inner } else { param };
    if is_untyped(written) {
        let own = if needs_integers(written) { Type::INT } else { Type::Float };
        let may_be = if own == Type::Float { inner.is_number() } else { inner.is_integral() };
        return if *param == own { Some(ArgumentMatch::Exact) } else { may_be.then_some(ArgumentMatch::Converted) };
    }
    let may_fit = if let Some(lambda) = as_lambda(written) {
        matches!(inner, Type::Function(signature) if signature.params.len() == lambda.params.len())
    } else if matches!(written.kind, ast::ExprKind::None) {
        matches!(param, Type::Optional(_))
    } else if matches!(written.kind, ast::ExprKind::List(_)) {
        inner.element().is_some()
    } else {
        matches!(inner, Type::Record(_) | Type::Result(_))
    };
    may_fit.then_some(ArgumentMatch::Exact)
}

/// How well each argument suits a signature, if all do.
fn fits(signature: &Signature, args: &[Argument], checked: &[Option<Expr>]) -> Option<Vec<ArgumentMatch>> {
    let gathers = signature.variadic && !args.last().is_some_and(|last| last.is_spread);
    let fixed = signature.params.len() - usize::from(gathers);
    if args.len() < fixed || args.len() > fixed && !gathers {
        return None;
    }
    let fit_at = |position: usize| {
        let param = if position < fixed { &signature.params[position] } else { signature.params[fixed].element()? };
        fit(&args[position].value, checked[position].as_ref(), param)
    };
    (0..args.len()).map(fit_at).collect()
}

impl Checker<'_> {
    /// Gives a top-level function its name, which functions with other types of parameter may have too.
    pub fn declare_overload(&mut self, name: &Ident, id: FuncId) {
        let mut overloads = self.declared_functions(&name.name);
        if overloads.is_empty() || name.name.parse::<HookName>().is_ok() {
            return self.declare(name, Resolution::Function(id), Mutability::Constant);
        }
        let params = |id: FuncId| self.signature_of(id).params.clone();
        if let Some(&twin) = overloads.iter().find(|other| params(**other) == params(id)) {
            return self.declared_twice(name, self.program.function(twin).span);
        }
        overloads.push(id);
        if let Some(symbol) = self.module_mut().values.get_mut(&name.name) {
            symbol.resolution = Resolution::Overloads(overloads.into());
        }
    }

    /// The functions that have this name at the top level of the current file.
    pub fn declared_functions(&self, name: &str) -> Vec<FuncId> {
        let resolution = self.module().values.get(name).map(|symbol| &symbol.resolution);
        if let Some(Resolution::Function(id)) = resolution {
            vec![*id]
        } else if let Some(Resolution::Overloads(ids)) = resolution {
            ids.to_vec()
        } else {
            Vec::new()
        }
    }

    fn signature_of(&self, id: FuncId) -> &Arc<Signature> {
        let Type::Function(signature) = &self.signatures[id.index()] else { unreachable!("it is declared with `fn`") };
        signature
    }

    pub fn overloaded_call(&mut self, overloads: &[FuncId], args: &[Argument], span: Span) -> Expr {
        self.used_functions.extend(overloads);
        let has_own_type = |arg: &&Argument| !needs_context(&arg.value) && !is_untyped(&arg.value);
        let checked: Vec<Option<Expr>> =
            args.iter().map(|arg| Some(arg).filter(has_own_type).map(|arg| self.operand(&arg.value, None))).collect();
        let candidates: Vec<(FuncId, Vec<ArgumentMatch>)> =
            overloads.iter().filter_map(|&id| Some((id, fits(self.signature_of(id), args, &checked)?))).collect();
        let beats = |a: &[ArgumentMatch], b: &[ArgumentMatch]| a != b && a.iter().zip(b).all(|(a, b)| a <= b);
        let unbeaten = candidates.iter().filter(|(_, own)| !candidates.iter().any(|(_, other)| beats(other, own)));
        let best: Vec<FuncId> = unbeaten.map(|(id, _)| *id).collect();
        if let [only] = best[..] {
            return self.direct_call(only, None, args, checked, span);
        }

        let has_errors = checked.iter().flatten().any(|value| value.ty.is_unknown())
            || overloads.iter().any(|id| self.signatures[id.index()].is_unknown());
        if has_errors {
            return super::unknown(span);
        }
        let name = &self.program.function(overloads[0]).name;
        let problem = if best.is_empty() {
            let types = quoted_list(checked.iter().flatten().map(|value| &value.ty));
            let problem = Problem::new(Code::BadOverload, span, format!("no `{name}` takes these arguments"));
            self.with_overloads(
                if types.is_empty() { problem } else { problem.label(format!("given {types}")) },
                overloads,
            )
        } else {
            let message = format!("more than one `{name}` takes these arguments");
            let problem = self.with_overloads(Problem::new(Code::BadOverload, span, message), &best);
            self.with_deciding_fix(problem, &best, args)
        };
        self.fail(problem)
    }

    /// Adds the fix that gives each whole literal the type that the first of these overloads wants.
    fn with_deciding_fix(&self, problem: Problem, tied: &[FuncId], args: &[Argument]) -> Problem {
        let params = &self.signature_of(tied[0]).params;
        let is_open = |&position: &usize| is_untyped(&args[position].value) && params[position].is_integral();
        let open: Vec<usize> = (0..args.len().min(params.len())).filter(is_open).collect();
        let Some((&first, &last)) = open.first().zip(open.last()) else {
            return problem.help("put the argument in a variable whose type is written out");
        };
        let typed = |position: usize| {
            let text = self.module().file.text(args[position].value.span);
            if open.contains(&position) { format!("{}({text})", params[position]) } else { text.to_owned() }
        };
        let replacement = (first..=last).map(typed).collect::<Vec<_>>().join(", ");
        problem.fix("say which type is meant", args[first].value.span.to(args[last].value.span), replacement)
    }

    fn with_overloads(&self, mut problem: Problem, overloads: &[FuncId]) -> Problem {
        const MAX_SHOWN: usize = 8;
        for &id in overloads.iter().take(MAX_SHOWN) {
            problem = problem.related(self.program.function(id).span, format!("`{}`", self.signatures[id.index()]));
        }
        problem
    }

    /// The overload that is meant where a function value is wanted, or `None` after an error.
    pub fn overload_as_value(&mut self, overloads: &[FuncId], hint: Option<&Type>, span: Span) -> Option<FuncId> {
        let hint = hint.map(|hint| if let Type::Optional(inner) = hint { inner } else { hint });
        if let Some(Type::Function(wanted)) = hint
            && let Some(id) = overloads.iter().find(|id| self.signature_of(**id).params == wanted.params)
        {
            return Some(*id);
        }
        if hint != Some(&Type::Unknown) {
            let name = &self.program.function(overloads[0]).name;
            let problem = Problem::new(Code::BadOverload, span, format!("nothing here says which `{name}` is meant"))
                .help(format!("call it from a lambda, as in `(x: float) => {name}(x)`"));
            self.report(self.with_overloads(problem, overloads));
        }
        None
    }
}
