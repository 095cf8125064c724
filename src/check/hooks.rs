//! Finds the hooks, which are the main file's functions that the runtime calls, and checks their signatures.

use strum::VariantArray;

use super::Checker;
use crate::diagnostic::{Code, Problem};
use crate::ir::{FuncId, Hooks};
use crate::syntax::HookName;
use crate::types::{DOT, INPUT, STATE, Type};

impl Checker<'_> {
    pub fn hooks(&mut self) -> Hooks {
        self.warn_of_misnamed_hooks();
        Hooks {
            init: self.hook(HookName::Init),
            update: self.hook(HookName::Update),
            drag: self.hook(HookName::Drag),
            exit: self.hook(HookName::Exit),
        }
    }

    /// Whether the script declares any hook by its full name. If so, `init` and `update` are ordinary names.
    pub fn uses_full_hook_names(&self) -> bool {
        HookName::VARIANTS.iter().any(|hook| !self.declared_functions(hook.spelling()).is_empty())
    }

    /// The usual name and the type of what a hook takes after the state.
    fn second_parameter(&self, hook: HookName) -> Option<(&'static str, Type)> {
        match hook {
            HookName::Update => Some(("input", self.struct_type(INPUT))),
            HookName::Drag => Some(("dot", self.struct_type(DOT))),
            HookName::Init | HookName::Exit => None,
        }
    }

    /// How a script should declare a hook under this name.
    pub fn hook_declaration(&self, hook: HookName, name: &str) -> String {
        let second = self.second_parameter(hook).map(|(name, ty)| format!(", {name}: {ty}")).unwrap_or_default();
        format!("fn {name}(s: State{second}) -> State")
    }

    fn hook(&mut self, hook: HookName) -> Option<FuncId> {
        let short_name = hook.short_spelling().filter(|_| !self.uses_full_hook_names());
        let name = short_name.unwrap_or(hook.spelling());
        let declared = self.declared_functions(name);
        let id = *declared.first()?;
        let state = self.struct_type(STATE);
        let params = std::iter::once(state.clone()).chain(self.second_parameter(hook).map(|(_, ty)| ty)).collect();
        let found = &self.signatures[id.index()];
        let wanted = Type::function(params, state);
        if let Some(hook) = declared.iter().find(|id| self.signatures[id.index()] == wanted) {
            return Some(*hook);
        }
        // A script may have a helper of its own that is called `init` or `update`.
        let is_helper = short_name.is_some() && self.used_functions.contains(&id);
        if !found.is_unknown() && !is_helper {
            let message = format!("the hook `{name}` has the wrong signature");
            let problem = Problem::new(Code::BadHookSignature, self.program.function(id).span, message);
            let help = format!("declare it as `{}`", self.hook_declaration(hook, name));
            self.report(problem.label(format!("this is `{found}`")).help(help));
        }
        None
    }
}
