//! What a built-in that needs the heap or the world gets to work with.

use super::outline::OutlineCache;
use super::placement::Placement;
use crate::font::Fonts;
use crate::heap::{Fault, Heap, Notation, ObjectFlags, Printer};
use crate::host::Host;
use crate::limits;
use crate::types::{Definitions, Origin, ShapeValue, Type};

/// The canvas settings that a script has made. Each lasts until it is changed.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub resolution: Option<(u32, u32)>,
    pub origin: Option<Origin>,
    /// `None` before the first call of `background`, and while the background is a paint.
    pub background: Option<[f64; 4]>,
    pub persist: bool,
    /// What the `with` blocks that are running do to each shape.
    pub placement: Placement,
    pub is_resizable: bool,
    /// The size that the host has for a resizable canvas.
    pub window_size: Option<(u32, u32)>,
    pub hides_cursor: bool,
}

/// All that a script can touch besides its own values.
pub struct World {
    pub host: Box<dyn Host>,
    pub settings: Settings,
    pub fonts: Fonts,
    pub random_state: u64,
    /// What the script last gave to `seed`.
    pub script_seed: Option<u64>,
    /// The keys that are down, oldest first.
    pub keys_down: Vec<String>,
    /// The latest shape that was pushed with a paint, which that paint's prelude may measure.
    pub painted_shape: ShapeValue,
    pub measured: OutlineCache,
}

impl World {
    pub fn new(host: Box<dyn Host>, seed: u64) -> Self {
        World {
            host,
            settings: Settings::default(),
            fonts: Fonts::default(),
            random_state: seed,
            script_seed: None,
            keys_down: Vec::new(),
            painted_shape: bytemuck::Zeroable::zeroed(),
            measured: OutlineCache::default(),
        }
    }
}

/// One call of a [`Cpu::Native`](super::Cpu::Native) built-in, which reads `args` and writes its result to `out`.
pub struct NativeCall<'a> {
    pub heap: &'a mut Heap,
    pub world: &'a mut World,
    pub definitions: &'a Definitions,
    /// The type of each argument.
    pub types: &'a [Type],
    /// The slots of all the arguments.
    pub args: &'a [f64],
    pub out: &'a mut [f64],
}

impl NativeCall<'_> {
    /// The text of the argument that begins at this slot.
    pub fn text(&self, slot: usize) -> &str {
        self.heap.text(self.args[slot])
    }

    /// The type of the elements of the first argument, a list.
    pub fn element(&self) -> &Type {
        self.types[0].element().unwrap_or(&Type::Float)
    }

    /// The arguments as a script prints them, with this between them.
    pub fn joined(&self, separator: &str) -> Result<String, Fault> {
        let mut rest = self.args;
        let values = self.types.iter().map(|ty| (ty, rest.split_off(..ty.slots()).unwrap_or_default()));
        self.join(values, separator)
    }

    pub fn join<'v>(
        &self,
        values: impl Iterator<Item = (&'v Type, &'v [f64])>,
        separator: &str,
    ) -> Result<String, Fault> {
        let mut text = String::new();
        for (index, (ty, slots)) in values.enumerate() {
            text.push_str(if index > 0 { separator } else { "" });
            text.push_str(&Printer::new(self.heap, self.definitions, Notation::Script).print(ty, slots)?);
            limits::check_text(text.len()).map_err(Fault::Limit)?;
        }
        Ok(text)
    }

    pub fn set_result(&mut self, slot: impl Into<f64>) -> Result<(), Fault> {
        self.out[0] = slot.into();
        Ok(())
    }

    pub fn set_text_result(&mut self, text: String) -> Result<(), Fault> {
        let text = self.heap.allocate_text(&text)?;
        self.set_result(text)
    }

    pub fn list_of_texts<'t>(&mut self, texts: impl Iterator<Item = &'t str>) -> Result<f64, Fault> {
        let texts = texts.map(|text| self.heap.allocate_text(text)).collect::<Result<Vec<_>, _>>()?;
        self.heap.allocate(&texts, ObjectFlags::empty())
    }

    /// Makes the result a `res` of a value that takes one slot.
    pub fn set_res_result(&mut self, result: Result<f64, String>) -> Result<(), Fault> {
        let slots = match result {
            Ok(value) => [1.0, 0.0, value],
            Err(message) => [0.0, self.heap.allocate_text(&message)?, 0.0],
        };
        self.out.copy_from_slice(&slots);
        Ok(())
    }
}
