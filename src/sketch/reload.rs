//! Starting again, with or without the state so far.

use std::fmt::Write;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Param, Script, Sketch, Value, params};
use crate::diagnostic::Error;
use crate::heap::address;
use crate::ir::reach::Reachability;
use crate::ir::subset::GpuRole;
use crate::types::{Definitions, Field, Type};

impl Sketch {
    /// The script's `param`s, in source order.
    pub fn params(&self) -> &[Param] {
        &self.params
    }

    /// Changes a `param`. Start-up runs again with it, the state is kept, and no shader is made again.
    pub fn set_param(&mut self, name: &str, value: Value) -> Result<(), Error> {
        self.change_param(name, &value.to_string(), |_| Some(value.clone()))
    }

    /// As [`Sketch::set_param`], from text such as `2.5` or `#ff8800`.
    pub fn set_param_text(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.change_param(name, text, |default| default.parse_like(text))
    }

    fn change_param(&mut self, name: &str, shown: &str, make: impl Fn(&Value) -> Option<Value>) -> Result<(), Error> {
        let mut params = self.params.clone();
        params::set(&mut params, name, shown, make)?;
        self.carry_on(&self.script.clone(), params)
    }

    /// Runs the same script from its first frame, with the `param`s as they are now.
    pub fn restart(&mut self) -> Result<(), Error> {
        let mut fresh = self.successor(&self.script.clone(), self.params.clone())?;
        fresh.devices.pointer = self.devices.pointer;
        *self = fresh;
        Ok(())
    }

    /// Goes on with a new version of the script. A state field keeps its value if its name, type and initialiser
    /// are unchanged and it holds no function; a `param` keeps its value if its default is unchanged.
    /// After an error, the old version is as it was.
    pub fn reload(&mut self, script: &Script) -> Result<(), Error> {
        let mut params = params::defaults(script);
        for param in &mut params {
            if let Some(old) = self.params.iter().find(|old| old.name == param.name && old.default == param.default) {
                param.value = old.value.clone();
            }
        }
        self.carry_on(script, params)
    }

    /// A sketch that has started up, and has this one's host unless it failed.
    fn successor(&mut self, script: &Script, params: Vec<Param>) -> Result<Sketch, Error> {
        let mut next =
            Sketch::new(script, &self.options, params, std::mem::replace(&mut self.vm.world.host, Box::new(())));
        next.vm.inherit_shaders(&self.vm);
        match next.start_up() {
            Ok(()) => Ok(next),
            Err(problem) => {
                std::mem::swap(&mut self.vm.world.host, &mut next.vm.world.host);
                Err(next.error(*problem))
            }
        }
    }

    /// The same script, yet to start up, with no host to see it run.
    pub(super) fn unhosted(&self) -> Sketch {
        Sketch::new(&self.script, &self.options, self.params.clone(), Box::new(()))
    }

    /// A copy that can run ahead unnoticed. `None` if start-up cannot do without a host.
    pub(super) fn twin(&self) -> Option<Sketch> {
        let mut twin = self.unhosted();
        twin.start_up().ok()?;
        twin.keep_state(self);
        twin.clock = self.clock;
        Some(twin)
    }

    /// Whether, since the last call, a change was made that shows only after a restart.
    pub(crate) fn take_need_of_restart(&mut self) -> bool {
        std::mem::take(&mut self.needs_restart)
    }

    fn carry_on(&mut self, script: &Script, params: Vec<Param>) -> Result<(), Error> {
        let mut next = self.successor(script, params)?;
        if self.clock.frames > 0 {
            next.needs_restart = !script.is_still() && next.outset() != self.outset();
            next.keep_state(self);
        }
        (next.devices, next.clock) = (std::mem::take(&mut self.devices), self.clock);
        // A painting in progress stays on the canvas. A still picture is drawn anew.
        if !script.is_still() && self.clock.frames > 0 {
            (next.last_canvas, next.opening) = (self.last_canvas, None);
            next.vm.world.random_state = self.vm.world.random_state;
        }
        *self = next;
        Ok(())
    }

    fn keep_state(&mut self, old: &Sketch) {
        let is_same_script = Arc::ptr_eq(&self.script.0, &old.script.0);
        // A function's number means nothing to another script, and a shape may hold a paint or a warp.
        let shapes_hold_functions = || {
            Reachability::new(&old.script.0.unit.program)
                .entry_points()
                .iter()
                .any(|entry_point| entry_point.role != GpuRole::Loop)
        };
        let (state, old_state) = (self.vm.held[0], old.vm.held[0]);
        let mut copies = FxHashMap::from_iter([(address(old_state), state)]);
        let old_fields: FxHashMap<String, StateField> =
            state_fields(&old.script).map(|field| (field.identity.clone(), field)).collect();
        let script = self.script.clone();
        for field in state_fields(&script) {
            let is_portable = |old: &&StateField| {
                is_same_script || !(old.holds_functions || old.holds_shapes && shapes_hold_functions())
            };
            let Some(kept) = old_fields.get(&field.identity).filter(is_portable) else { continue };
            if let Some(slots) =
                self.vm.heap.adopt(&old.vm.heap, &old.vm.heap.slots(old_state)[kept.field.range()], &mut copies)
            {
                self.vm.heap.slots_mut(state)[field.field.range()].copy_from_slice(&slots);
            }
        }
    }
}

struct StateField<'s> {
    field: &'s Field,
    /// Its name, its initialiser without spaces, and its type with every struct and enum spelt out.
    identity: String,
    holds_functions: bool,
    holds_shapes: bool,
}

fn state_fields(script: &Script) -> impl Iterator<Item = StateField<'_>> {
    let unit = &script.0.unit;
    let definitions: &Definitions = &unit.program.definitions;
    let fields = if let Type::Struct(nominal) = &unit.state { definitions.fields(nominal) } else { &[] };
    fields.iter().zip(&unit.initialisers).map(move |(field, initialiser)| {
        let text = script.sources().text(*initialiser);
        let text = if text.contains(['"', '`']) { text.to_owned() } else { text.split_whitespace().collect() };
        let mut described = StateField {
            field,
            identity: format!("{}: {} = {text}", field.name, field.ty),
            holds_functions: false,
            holds_shapes: false,
        };
        let (mut pending, mut seen) = (vec![&field.ty], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            let structs = match ty {
                Type::Struct(nominal) => vec![nominal],
                Type::Enum(nominal, _) => definitions.variants(nominal).iter().map(|variant| &variant.fields).collect(),
                _ => Vec::new(),
            };
            for nominal in structs.into_iter().filter(|nominal| seen.insert(nominal.index)) {
                _ = write!(described.identity, "\n{}", nominal.name);
                for inner in definitions.fields(nominal) {
                    _ = write!(described.identity, " {}: {}", inner.name, inner.ty);
                    pending.push(&inner.ty);
                }
            }
            described.holds_functions |= matches!(ty, Type::Function(_));
            described.holds_shapes |= matches!(ty, Type::Shape(_));
            pending.extend(ty.parts());
        }
        described
    })
}
