//! Warns of a function that nothing calls, and whose name suggests that it was meant to be a hook.

use strum::VariantArray;

use crate::check::Checker;
use crate::check::foreign::names;
use crate::check::scope::Resolution;
use crate::diagnostic::{Code, Problem, nearest};
use crate::syntax::HookName;
use crate::types::Type;

impl Checker<'_> {
    pub fn warn_of_misnamed_hooks(&mut self) {
        let uses_full_names = self.uses_full_hook_names();
        for (name, symbol) in self.module().values.clone() {
            if let (Resolution::Function(id), Some(span)) = (symbol.resolution, symbol.span)
                && !self.used_functions.contains(&id)
                && let Some(hook) = intended_hook(&name, uses_full_names)
                && *name != *hook.spelling()
                && (has_hook_prefix(&name) || self.declared_functions(hook.spelling()).is_empty())
                // One that gives a value may be there to be exported.
                && matches!(self.program.function(id).result, Type::Void | Type::Struct(_))
            {
                let problem =
                    Problem::new(Code::MisnamedHook, span, format!("`{name}` is never called, and is not a hook"));
                let declaration = self.hook_declaration(hook, hook.spelling());
                self.report(problem.help(match names::for_callback(&name).and_then(|(_, how)| how) {
                    Some(how) => format!("the hook is `{declaration}`: {how}"),
                    None => format!("the hook is `{declaration}`"),
                }));
            }
        }
    }
}

fn has_hook_prefix(name: &str) -> bool {
    name.starts_with("on_")
}

/// The hook that a function of this name was most likely meant to be.
fn intended_hook(name: &str, uses_full_names: bool) -> Option<HookName> {
    let hooks = || HookName::VARIANTS.iter().copied();
    match name {
        _ if let Some((hook, _)) = names::for_callback(name) => Some(hook),
        _ if uses_full_names && let Some(hook) = hooks().find(|hook| hook.short_spelling() == Some(name)) => Some(hook),
        _ if let Some(similar) = nearest(name, hooks().map(HookName::spelling)) => similar.parse().ok(),
        _ => has_hook_prefix(name).then_some(HookName::Update),
    }
}
