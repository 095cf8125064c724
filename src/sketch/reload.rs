//! Starting again: a restart, a reload of the source, or a change of a `param`.
//!
//! Each of these starts up a whole new [`Sketch`], and replaces the old one only if that succeeds. All but a restart
//! then copy the state across from the old heap, field by field.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::journal::Journal;
use super::{Event, Param, Script, Sketch, Value, params};
use crate::diagnostic::Error;
use crate::heap::address;
use crate::host::Host;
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

    fn change_param(
        &mut self,
        name: &str,
        text: &str,
        new_value: impl Fn(&Value) -> Option<Value>,
    ) -> Result<(), Error> {
        let mut params = self.params.clone();
        params::set(&mut params, name, text, new_value)?;
        self.reload_keeping_state(&self.script.clone(), params)?;
        if let Some(param) = self.params.iter().find(|param| param.name == name) {
            self.journal.add_param(self.clock.frames(), param);
        }
        Ok(())
    }

    /// Runs the same script from its first frame, with the `param`s as they are now.
    pub fn restart(&mut self) -> Result<(), Error> {
        let mut fresh = self.start_successor(&self.script.clone(), self.params.clone())?;
        if let Some(pointer) = self.pointer() {
            fresh.send(Event::Mouse(pointer));
        }
        *self = fresh;
        Ok(())
    }

    /// As [`Sketch::restart`], with another seed from now on.
    pub fn restart_with_seed(&mut self, seed: u64) -> Result<(), Error> {
        let old_seed = std::mem::replace(&mut self.options.seed, seed);
        self.restart().inspect_err(|_| self.options.seed = old_seed)
    }

    /// Goes on with a new version of the script. A state field keeps its value if its name, type and initialiser
    /// are unchanged and it holds no function; a `param` keeps its value if its default is unchanged.
    /// After an error, the old version is as it was.
    pub fn reload(&mut self, script: &Script) -> Result<(), Error> {
        let mut params = params::at_defaults(script);
        for param in &mut params {
            if let Some(old) = self.params.iter().find(|old| old.name == param.name && old.default == param.default) {
                param.value = old.value.clone();
            }
        }
        let old_params = self.params.clone();
        self.reload_keeping_state(script, params)?;
        // What the top level of a still sketch draws owes nothing to the run so far.
        let is_drawn_anew = script.is_still() && self.init_layer.as_ref().is_none_or(|init| init.push_count == 0);
        if is_drawn_anew || self.frames() == 0 && self.journal.is_empty() {
            self.journal = Journal::new(&self.params, self.options.size);
        } else {
            self.journal.add_edit(self.clock.frames(), &old_params, &self.params);
        }
        Ok(())
    }

    /// Starts up a sketch to replace this one. It takes this one's host, but gives that back if it fails.
    fn start_successor(&mut self, script: &Script, params: Vec<Param>) -> Result<Sketch, Error> {
        let host = std::mem::replace(&mut self.vm.world.host, Box::new(()));
        let mut next = Sketch::new(script, &self.options, params, host);
        next.has_checked_units = self.has_checked_units && Arc::ptr_eq(&script.compiled, &self.script.compiled);
        next.vm.inherit_kernels(&self.vm);
        next.vm.images.inherit_files(&self.vm.images);
        next.vm.world.fonts.inherit(&self.vm.world.fonts);
        if let Err(problem) = next.start_up() {
            std::mem::swap(&mut self.vm.world.host, &mut next.vm.world.host);
            return Err(next.error(*problem));
        }
        Ok(next)
    }

    /// The same script with the same `param`s, yet to start up.
    pub(super) fn unstarted_copy(&self, host: Box<dyn Host>) -> Sketch {
        Sketch::new(&self.script, &self.options, self.params.clone(), host)
    }

    /// A copy with the same state and time, which can run ahead. It is `None` if start-up fails with this host.
    pub(super) fn fork(&self, host: Box<dyn Host>) -> Option<Sketch> {
        let mut fork = self.unstarted_copy(host);
        fork.start_up().ok()?;
        fork.copy_state_from(self);
        fork.clock = self.clock;
        fork.vm.world.random_state = self.vm.world.random_state;
        Some(fork)
    }

    /// Whether, since the last call, a change was made that shows only after a restart.
    pub fn take_needs_restart(&mut self) -> bool {
        std::mem::take(&mut self.needs_restart)
    }

    pub(super) fn reload_keeping_state(&mut self, script: &Script, params: Vec<Param>) -> Result<(), Error> {
        let mut next = self.start_successor(script, params)?;
        // Before the first frame, there is nothing worth keeping.
        if self.frames() > 0 {
            // A painting in progress stays on the canvas. A still picture is drawn anew.
            if !script.is_still() {
                next.needs_restart = next.startup_fingerprint() != self.startup_fingerprint();
                next.last_canvas = self.last_canvas;
                next.init_layer = None;
                // The random numbers go on from where they were, unless the change asks for other ones.
                if next.startup_seed == self.startup_seed {
                    next.vm.world.random_state = self.vm.world.random_state;
                }
            }
            next.copy_state_from(self);
        }
        next.devices = std::mem::take(&mut self.devices);
        next.journal = std::mem::take(&mut self.journal);
        next.clock = self.clock;
        *self = next;
        Ok(())
    }

    /// Copies each state field that means the same in both scripts. One that there is no room for is left as it is.
    fn copy_state_from(&mut self, old: &Sketch) {
        // A function's number means nothing to another script, and a shape may hold a paint or a warp.
        let is_same_script = Arc::ptr_eq(&self.script.compiled, &old.script.compiled);
        let has_paints_or_warps = || {
            let entry_points = Reachability::new(&old.script.unit().program).entry_points();
            entry_points.iter().any(|entry_point| entry_point.role != GpuRole::Loop)
        };
        let can_copy = |field: &StateField| {
            let has_stale_code =
                !is_same_script && (field.holds_functions || field.holds_shapes && has_paints_or_warps());
            !(has_stale_code || field.holds_images && old.vm.images.has_failed_passes)
        };

        let state = self.vm.roots.state;
        let old_state = old.vm.roots.state;
        // Whatever referred to the old state will refer to the new one.
        let mut copies = FxHashMap::from_iter([(address(old_state), state)]);
        let old_fields: FxHashMap<String, StateField> =
            state_fields(&old.script).map(|field| (field.identity.clone(), field)).collect();
        for field in state_fields(&self.script) {
            let Some(old_field) = old_fields.get(&field.identity).filter(|field| can_copy(field)) else { continue };
            let old_slots = &old.vm.heap.slots(old_state)[old_field.slots.clone()];
            if let Some(slots) = self.vm.heap.import(&old.vm.heap, old_slots, &mut copies) {
                self.vm.heap.slots_mut(state)[field.slots].copy_from_slice(&slots);
            }
        }
    }
}

struct StateField {
    /// Where it lies in the state.
    slots: Range<usize>,
    /// Its name, its initialiser, and its type with every struct and enum spelt out. A field keeps its value across a
    /// reload only if this is unchanged.
    identity: String,
    holds_functions: bool,
    holds_shapes: bool,
    holds_images: bool,
}

impl StateField {
    fn new(field: &Field, initialiser: &str, definitions: &Definitions) -> Self {
        // Reformatting an initialiser does not change it, but a space may be part of a string.
        let has_string = initialiser.contains(['"', '`']);
        let initialiser = if has_string { initialiser.to_owned() } else { initialiser.split_whitespace().collect() };
        let mut identity = format!("{}: {} = {initialiser}", field.name, field.ty);
        let mut holds_functions = false;
        let mut holds_shapes = false;
        let mut holds_images = false;
        let mut pending = vec![&field.ty];
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            let structs = if let Type::Struct(nominal) = ty {
                vec![nominal]
            } else if let Type::Enum(nominal, _) = ty {
                definitions.variants(nominal).iter().map(|variant| &variant.fields).collect()
            } else {
                Vec::new()
            };
            for nominal in structs.into_iter().filter(|nominal| seen.insert(nominal.index)) {
                identity += &format!("\n{}", nominal.name);
                for inner in definitions.fields(nominal) {
                    identity += &format!(" {}: {}", inner.name, inner.ty);
                    pending.push(&inner.ty);
                }
            }
            holds_functions |= matches!(ty, Type::Function(_));
            holds_shapes |= matches!(ty, Type::Shape(_));
            holds_images |= *ty == Type::Image;
            pending.extend(ty.parts());
        }
        StateField { slots: field.range(), identity, holds_functions, holds_shapes, holds_images }
    }
}

fn state_fields(script: &Script) -> impl Iterator<Item = StateField> {
    let unit = script.unit();
    let definitions = &unit.program.definitions;
    let fields = if let Type::Struct(nominal) = &unit.state { definitions.fields(nominal) } else { &[] };
    let initialisers = unit.initialisers.iter().map(|span| script.sources().text(*span));
    fields.iter().zip(initialisers).map(|(field, initialiser)| StateField::new(field, initialiser, definitions))
}
