//! What start-up builds on, to tell when a change has no effect until a restart.

use rustc_hash::FxHashSet;

use super::Sketch;
use crate::ir::ExprKind;
use crate::ir::walk::{self, Node};

/// The code and the numbers behind what a reload keeps: the state, and with `persist` the painting.
#[derive(Default, PartialEq)]
pub struct StartupFingerprint<'s> {
    code: Vec<&'s str>,
    numbers: Vec<u64>,
}

impl Sketch {
    pub(super) fn outset(&self) -> StartupFingerprint<'_> {
        let unit = &self.script.0.unit;
        let keeps_painting = self.vm.world.settings.persist && !self.script.is_still();
        let top_levels = unit.top_levels.iter().filter(|_| keeps_painting);
        let mut pending: Vec<_> = top_levels.chain(&unit.hooks.init).chain([&unit.make_state]).copied().collect();
        let (mut outset, mut seen) = (StartupFingerprint::default(), FxHashSet::default());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            // A field whose own initialiser is edited starts afresh anyway.
            let is_initialiser = id == unit.make_state;
            walk::each(&unit.program.function(id).body, &mut |node| {
                let Node::Expr(expr) = node else { return };
                let slots = match &expr.kind {
                    ExprKind::Const(slots, name) if name.is_some() || !is_initialiser => &slots[..],
                    ExprKind::Global(global) if !expr.ty.holds_references() => self.vm.global(*global),
                    ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) => return pending.push(*callee),
                    ExprKind::Builtin(builtin, _) if !is_initialiser => return outset.code.push(builtin.name),
                    ExprKind::Text(text) if !is_initialiser => return outset.code.push(text),
                    _ => return,
                };
                outset.numbers.extend(slots.iter().map(|slot| slot.to_bits()));
            });
        }
        outset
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
        let [before, after] = [before, &before.replace(old, new)].map(|it| Script::compile("a.rustle", it).unwrap());
        let mut sketch = Sketch::start(&before, &Default::default(), Box::new(())).unwrap();
        sketch.step(0.1).unwrap();
        sketch.reload(&after).unwrap();
        sketch.take_need_of_restart()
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
        assert!(needs_restart(&painting, "#000", "#fff") && !needs_restart(&painting, "* 6", "* 7"));
    }
}
