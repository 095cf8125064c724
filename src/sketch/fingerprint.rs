//! Tells when a change to a script will have no effect until a restart.
//!
//! A reload keeps the state, and with `persist` the painting, so it hides any change to the code that made them. A
//! fingerprint sums that code up. If the old script's differs from the new one's, the viewer says to restart.

use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashSet;

use super::Sketch;
use crate::builtins::Effect;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Stmt};
use crate::types::Type;

/// The start-up code whose results a reload keeps, node by node. Layout and the names of variables are no part of it.
#[derive(Default, PartialEq)]
pub struct StartupFingerprint<'s>(Vec<Mark<'s>>);

#[derive(PartialEq)]
enum Mark<'s> {
    Stmt(Discriminant<Stmt>),
    Expr(Discriminant<ExprKind>),
    /// The name of a built-in or of a field, or a string literal.
    Word(&'s str),
    /// The bits of a constant, of a top-level variable, or of the seed.
    Bits(u64),
    /// The number of a local, a member or a component, or the length of a block.
    Index(usize),
}

impl StartupFingerprint<'_> {
    fn add_numbers(&mut self, slots: &[f64]) {
        self.0.extend(slots.iter().map(|slot| Mark::Bits(slot.to_bits())));
    }

    fn add_statement(&mut self, stmt: &Stmt) {
        self.0.push(Mark::Stmt(discriminant(stmt)));
        self.0.extend(stmt.blocks().into_iter().map(|block| Mark::Index(block.len())));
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
        let mut is_random = false;
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            // A field whose own initialiser is edited starts afresh anyway. So only what an initialiser takes from
            // elsewhere counts: named constants, top-level variables and functions.
            let is_initialiser = id == unit.make_state;
            walk::each(&unit.program.function(id).body, &mut |node| match node {
                Node::Stmt(_) if is_initialiser => {}
                Node::Stmt(stmt) => fingerprint.add_statement(stmt),
                Node::Expr(expr) => {
                    if let ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) = expr.kind {
                        pending.push(callee);
                    }
                    if let ExprKind::Builtin(builtin, _) = expr.kind {
                        is_random |= matches!(builtin.effect, Effect::Random | Effect::Shuffles);
                    }
                    if !is_initialiser || matches!(expr.kind, ExprKind::Const(_, Some(_)) | ExprKind::Global(_)) {
                        self.add_to_fingerprint(expr, &mut fingerprint);
                    }
                }
            });
        }
        fingerprint.0.extend(self.startup_seed.filter(|_| is_random).map(Mark::Bits));
        fingerprint
    }

    /// Adds what an expression has of its own. The walk visits its operands.
    fn add_to_fingerprint<'s>(&'s self, expr: &'s Expr, fingerprint: &mut StartupFingerprint<'s>) {
        // A reference means nothing outside its own heap.
        if matches!(expr.kind, ExprKind::Global(_)) && expr.ty.holds_references() {
            return;
        }
        let marks = &mut fingerprint.0;
        match &expr.kind {
            ExprKind::Const(slots, _) => fingerprint.add_numbers(slots),
            ExprKind::Global(global) => fingerprint.add_numbers(self.vm.saved_global(*global)),
            ExprKind::Builtin(builtin, _) => marks.push(Mark::Word(builtin.name)),
            ExprKind::Text(text) => marks.push(Mark::Word(text)),
            ExprKind::Local(local) | ExprKind::InOut(local) => marks.push(Mark::Index(local.index())),
            ExprKind::Extract(_, member) => marks.push(Mark::Index(*member)),
            ExprKind::Swizzle(_, components) => marks.extend(components.iter().map(|&at| Mark::Index(at.into()))),
            // A reload matches fields by name, so declaring another one before this changes nothing.
            ExprKind::Field { base, index, .. } if let Type::Struct(nominal) = &base.ty => {
                marks.push(Mark::Word(&self.script.unit().program.definitions.fields(nominal)[*index].name));
            }
            ExprKind::Field { index, .. } => marks.push(Mark::Index(*index)),
            ExprKind::Call(..)
            | ExprKind::Closure(..)
            | ExprKind::CallIndirect(..)
            | ExprKind::CurrentFunction
            | ExprKind::Compose(_)
            | ExprKind::New(_)
            | ExprKind::Index(..)
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Block(..)
            | ExprKind::Try(_)
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => marks.push(Mark::Expr(discriminant(&expr.kind))),
        }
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

    #[test]
    fn a_new_seed_needs_a_restart_only_if_what_is_kept_is_random() {
        let script = "seed(1)  state { let x = random() }  fn on_update(s: State, input: Input) -> State { return s }";
        assert!(needs_restart(script, "seed(1)", "seed(2)"));
        assert!(!needs_restart(script, "seed(1)", "seed(1)  let other = 2"));
        assert!(!needs_restart(&script.replace("random()", "0"), "seed(1)", "seed(2)"));
    }

    #[test]
    fn a_reload_goes_on_with_the_random_numbers_unless_the_seed_changes() {
        let script = |seed: u32| {
            let update = "fn on_update(s: State, input: Input) -> State { s.x = random()  return s }";
            Script::compile("a.rustle", &format!("seed({seed})  state {{ let x = 0 }}  {update}")).unwrap()
        };
        let start = |seed| Sketch::start(&script(seed), &Default::default(), Box::new(())).unwrap();
        let next = |sketch: &mut Sketch| sketch.step(0.1).map(|_| sketch.state_json().unwrap()).unwrap();
        let (mut reloaded, mut untouched) = (start(1), start(1));
        assert_eq!(next(&mut reloaded), next(&mut untouched));
        reloaded.reload(&script(1)).unwrap();
        assert_eq!(next(&mut reloaded), next(&mut untouched));
        reloaded.reload(&script(2)).unwrap();
        assert_eq!(next(&mut reloaded), next(&mut start(2)));
    }

    #[test]
    fn a_change_of_field_variable_or_control_needs_a_restart() {
        let script = "state { let a = 0  let b = 0 }
            fn on_update(s: State, input: Input) -> State { return s }
            fn on_init(s: State) -> State {
                let u = vec3(1, 2, 3)  let v = vec3(4, 5, 6)
                s.a = u.x + v.zy.length()
                for i in 0..3 { if i > 0 and i < 2 { break }  s.b += i }
                return s
            }";
        let edits =
            [("u.x", "u.y"), ("u.x", "v.x"), (".zy", ".xy"), ("s.a", "s.b"), ("and", "or"), ("break", "continue")];
        for (old, new) in edits {
            assert!(needs_restart(script, old, new), "{new}");
        }
        assert!(!needs_restart(script, "let a", "let first = 1  let a"));
        assert!(!needs_restart(
            script,
            "i in 0..3 { if i > 0 and i < 2 { break }  s.b += i",
            "k in 0..3 { if k > 0 and k < 2 { break }  s.b += k"
        ));
    }
}
