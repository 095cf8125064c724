//! Tells when a change to a script will have no effect until a restart.
//!
//! A reload keeps the state, and with `persist` the painting, so it hides any change to the code that made them. A
//! fingerprint sums that code up. If the old script's differs from the new one's, the viewer says to restart.

use rustc_hash::FxHashSet;

use super::Sketch;
use crate::ir::walk::{self, Node};
use crate::ir::{ExprKind, FuncId};

/// The leaves and operations of the start-up code whose results a reload keeps. Names and layout are not part of it.
#[derive(Default, PartialEq)]
pub struct StartupFingerprint<'s> {
    /// The names of the built-ins that it calls, and its string literals.
    words: Vec<&'s str>,
    /// The bits of its constants, and of the top-level variables that it reads.
    numbers: Vec<u64>,
}

impl StartupFingerprint<'_> {
    fn add_numbers(&mut self, slots: &[f64]) {
        self.numbers.extend(slots.iter().map(|slot| slot.to_bits()));
    }
}

impl Sketch {
    pub(super) fn startup_fingerprint(&self) -> StartupFingerprint<'_> {
        let unit = self.script.unit();
        let mut pending: Vec<FuncId> = Vec::new();
        let keeps_painting = self.vm.world.settings.persist && !self.script.is_still();
        if keeps_painting {
            pending.extend(&unit.top_levels);
        }
        pending.extend(unit.hooks.init);
        pending.push(unit.make_state);

        let mut fingerprint = StartupFingerprint::default();
        let mut seen = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            // A field whose own initialiser is edited starts afresh anyway. So only what an initialiser takes from
            // elsewhere counts: named constants, top-level variables and functions.
            let is_initialiser = id == unit.make_state;
            walk::each(&unit.program.function(id).body, &mut |node| {
                let Node::Expr(expr) = node else { return };
                match &expr.kind {
                    ExprKind::Const(_, None) | ExprKind::Builtin(..) | ExprKind::Text(_) if is_initialiser => {}
                    ExprKind::Const(slots, _) => fingerprint.add_numbers(slots),
                    ExprKind::Builtin(builtin, _) => fingerprint.words.push(builtin.name),
                    ExprKind::Text(text) => fingerprint.words.push(text),
                    // A reference means nothing outside its own heap.
                    ExprKind::Global(_) if expr.ty.holds_references() => {}
                    ExprKind::Global(global) => fingerprint.add_numbers(self.vm.saved_global(*global)),
                    ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) => pending.push(*callee),
                    // These add nothing of their own. The walk still visits their operands.
                    ExprKind::Local(_)
                    | ExprKind::CallIndirect(..)
                    | ExprKind::CurrentFunction
                    | ExprKind::Compose(_)
                    | ExprKind::Extract(..)
                    | ExprKind::Swizzle(..)
                    | ExprKind::New(_)
                    | ExprKind::Field { .. }
                    | ExprKind::Index(..)
                    | ExprKind::Length(_)
                    | ExprKind::And(..)
                    | ExprKind::Or(..)
                    | ExprKind::Conditional(_)
                    | ExprKind::Block(..)
                    | ExprKind::Try(_)
                    | ExprKind::Reinterpret(_)
                    | ExprKind::Transformed(..) => {}
                }
            });
        }
        fingerprint
    }
}

#[cfg(test)]
mod tests {
    use crate::sketch::{Script, Sketch};

    const SCRIPT: &str = "import canvas { background, persist }
        param count = 1  param size = 1  const SPREAD = 4  let twice = count * 2
        state { let xs: list[float] = []  let age = 0 }
        persist(false)  background(#000)
        fn place(i: float) -> float { return i * SPREAD + 5 }
        fn on_init(s: State) -> State { for i in 0..twice { s.xs.push(place(i)) }  return s }
        fn on_update(s: State, input: Input) -> State { s.age += size * 6  return s }";

    fn needs_restart(before: &str, old: &str, new: &str) -> bool {
        assert!(before.contains(old));
        let [before, after] =
            [before, &before.replace(old, new)].map(|source| Script::compile("a.rustle", source).unwrap());
        let mut sketch = Sketch::start(&before, &Default::default(), Box::new(())).unwrap();
        sketch.step(0.1).unwrap();
        sketch.reload(&after).unwrap();
        sketch.take_needs_restart()
    }

    #[test]
    fn only_a_change_to_what_is_kept_needs_a_restart() {
        for (old, new) in [("count = 1", "count = 2"), ("SPREAD = 4", "SPREAD = 3"), ("+ 5", "- 5")] {
            assert!(needs_restart(SCRIPT, old, new), "{new}");
        }
        for (old, new) in [("size = 1", "size = 2"), ("* 6", "* 7"), ("age = 0", "age = 1"), ("#000", "#fff")] {
            assert!(!needs_restart(SCRIPT, old, new), "{new}");
        }
        let painting = SCRIPT.replace("persist(false)", "persist(true)");
        assert!(needs_restart(&painting, "#000", "#fff"));
        assert!(!needs_restart(&painting, "* 6", "* 7"));
    }
}
