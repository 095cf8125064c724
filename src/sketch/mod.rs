//! The life of a script: compiling it, starting it, and stepping it frame by frame.

mod explain;
mod export;
mod input;
mod library;
mod outset;
mod pace;
mod params;
mod reference;
mod reload;
mod script;
mod value;

use std::sync::Arc;
use std::time::Duration;

use glam::DVec2;

pub use self::export::{Export, ExportOptions, Subject};
use self::input::Devices;
pub use self::input::Event;
pub use self::params::Param;
pub use self::reference::{Entry, reference};
pub use self::script::Script;
pub use self::value::Value;
use crate::builtins::World;
use crate::diagnostic::Problem;
use crate::diagnostic::{Diagnostic, Error};
use crate::frame::{Background, Canvas, Frame, Layer, Origin};
use crate::heap::{Fault, Notation, Printer};
use crate::host::Host;
use crate::ir::FuncId;
use crate::limits;
use crate::vm::{Outcome, Vm};

/// How to run a script.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Picks the sequence that `random` gives.
    pub seed: u64,
    /// The longest that start-up or one frame may take. Drawing may take six times that for each million pixels,
    /// and at least 10 s.
    pub timeout: Duration,
    /// The most bytes of script data.
    pub memory: u64,
    /// Values for `param`s, by name, as text such as `2.5` or `#ff8800`.
    pub params: Vec<(String, String)>,
}

impl Default for Options {
    fn default() -> Self {
        // A 32-bit address space has to hold the renderer as well.
        let memory = limits::MEMORY_BYTES.min(usize::MAX as u64 / 8);
        Options { seed: 0, timeout: limits::FRAME_TIME, memory, params: Vec::new() }
    }
}

/// The time that the script sees. While `dt` stays the same it is a product, which does not drift as a sum would.
#[derive(Clone, Copy, Default)]
struct Clock {
    frames: u64,
    dt: f64,
    /// The time and the frame at which `dt` last changed.
    since: (f64, u64),
}

impl Clock {
    fn now(self) -> f64 {
        self.since.0 + self.dt * (self.frames - self.since.1) as f64
    }

    fn tick(&mut self, dt: f64) {
        if dt != self.dt {
            (self.since, self.dt) = ((self.now(), self.frames), dt);
        }
        self.frames += 1;
    }
}

/// A layer, and the number of shapes that were pushed to it.
type Drawn = (Arc<Layer>, usize);

/// A running script.
pub struct Sketch {
    script: Script,
    options: Options,
    params: Vec<Param>,
    /// It holds the state, and then the top-level variables as start-up left them.
    vm: Vm,
    top_level: Drawn,
    /// The top level never named an origin, so it takes the one that the hooks choose.
    top_level_lacks_origin: bool,
    /// What start-up drew after the top level, until a frame shows it.
    opening: Option<Drawn>,
    /// The latest layers, whose buffers are used again once the renderer has let go of them.
    recent: Vec<Arc<Layer>>,
    /// The canvas of the last frame, if its picture can be drawn over.
    last_canvas: Option<Canvas>,
    devices: Devices,
    clock: Clock,
    shapes: usize,
    /// The latest reload or `param` changed what start-up makes, and that was dropped in favour of what was there.
    needs_restart: bool,
}

impl Sketch {
    /// Runs the top level, the state initialisers and `on_init`.
    pub fn start(script: &Script, options: &Options, host: Box<dyn Host>) -> Result<Sketch, Error> {
        let mut params = params::defaults(script);
        for (name, text) in &options.params {
            params::set(&mut params, name, text, |default| default.parse_like(text))?;
        }
        let mut sketch = Sketch::new(script, options, params, host);
        sketch.start_up().map_err(|problem| sketch.error(*problem))?;
        Ok(sketch)
    }

    fn new(script: &Script, options: &Options, params: Vec<Param>, host: Box<dyn Host>) -> Sketch {
        Sketch {
            vm: Vm::new(script.0.executable.clone(), World::new(host, options.seed), options.memory),
            script: script.clone(),
            options: options.clone(),
            params,
            top_level: Drawn::default(),
            top_level_lacks_origin: false,
            opening: None,
            recent: Vec::new(),
            last_canvas: None,
            devices: Devices::default(),
            clock: Clock::default(),
            shapes: 0,
            needs_restart: false,
        }
    }

    fn start_up(&mut self) -> Outcome<()> {
        let script = self.script.clone();
        let unit = &script.0.unit;
        self.vm.start_clock(self.options.timeout);
        for (declared, param) in unit.parameters.iter().zip(&self.params) {
            let mut slots = Vec::new();
            let written =
                param.value.write(&declared.default.ty, &mut self.vm.heap, &unit.program.definitions, &mut slots);
            written.ok_or_else(|| self.vm.problem(&Fault::OutOfMemory))?;
            self.vm.global_mut(declared.global).copy_from_slice(&slots);
        }
        unit.top_levels.iter().try_for_each(|top_level| self.vm.call(*top_level, &[]).map(drop))?;
        self.top_level = self.take_layer();
        self.top_level_lacks_origin = self.vm.world.settings.origin.is_none();
        self.vm.held = self.vm.call(unit.make_state, &[])?;
        self.hook(unit.hooks.init, None)?;
        let opening = self.take_layer();
        self.shapes = self.top_level.1 + opening.1;
        self.opening = Some(opening);
        let globals = self.vm.globals().to_vec();
        self.vm.heap.pin(&globals);
        self.vm.held.extend(globals);
        Ok(())
    }

    fn error(&self, problem: Problem) -> Error {
        Error::at(problem, self.script.sources())
    }

    fn hook(&mut self, hook: Option<FuncId>, second: Option<f64>) -> Outcome<()> {
        if let Some(hook) = hook {
            let args = [self.vm.held[0], second.unwrap_or(0.0)];
            self.vm.held[0] = self.vm.call(hook, &args)?[0];
        }
        Ok(())
    }

    fn take_layer(&mut self) -> Drawn {
        let (layer, pushed) = self.vm.take_layer(Layer::default());
        (Arc::new(layer), pushed)
    }

    /// Puts the top-level variables, and all that they hold, back as start-up left them.
    fn begin(&mut self) {
        self.vm.start_clock(self.options.timeout);
        self.vm.rewind();
    }

    /// The script that is running.
    pub fn script(&self) -> &Script {
        &self.script
    }

    /// Takes an event, which the next step will see.
    pub fn send(&mut self, event: Event) {
        self.devices.apply(event);
    }

    /// Runs one frame, `dt` seconds long, and gives what it drew.
    pub fn step(&mut self, dt: f64) -> Result<Frame, Error> {
        self.begin();
        // A host may hold on to the last frame until it has the next.
        let is_spare = self.recent.len() > 1 || self.recent.iter().any(|layer| Arc::strong_count(layer) == 1);
        if let Some(spare) = is_spare.then(|| self.recent.remove(0)).and_then(Arc::into_inner) {
            self.vm.take_layer(spare);
        }
        let outcome = self.run_hooks(value::plain(dt));
        let own = self.take_layer();
        outcome.map_err(|problem| self.error(*problem))?;
        let first = self.clock.frames == 0;
        self.clock.tick(dt);
        self.recent.push(own.0.clone());
        if std::mem::take(&mut self.top_level_lacks_origin) {
            let origin = self.origin();
            for layer in self.vm.backdrop.iter_mut().chain([&mut self.top_level.0]) {
                Arc::make_mut(layer).shapes.iter_mut().for_each(|shape| shape.origin = origin);
            }
        }

        let canvas = self.canvas();
        let settings = &self.vm.world.settings;
        let clear = !settings.persist || self.last_canvas != Some(canvas);
        self.last_canvas = Some(canvas);
        let drawn: Vec<Drawn> =
            clear.then(|| self.top_level.clone()).into_iter().chain(self.opening.take()).chain([own]).collect();
        self.shapes = drawn.iter().map(|(_, pushed)| pushed).sum();
        let background = match (settings.background, &self.vm.backdrop) {
            (None, Some(paint)) => Background::Paint(paint.clone()),
            (color, _) => {
                Background::Color(color.map_or(Some([0.0, 0.0, 0.0, 1.0]), crate::vm::drawn_color).unwrap_or_default())
            }
        };
        let layers = drawn.into_iter().map(|(layer, _)| layer).filter(|layer| !layer.shapes.is_empty()).collect();
        Ok(Frame {
            canvas,
            background,
            clear,
            keeps_history: self.script.keeps_history(),
            first,
            layers,
            transform_kernel: self.script.0.sites.clone(),
            sources: self.script.sources().clone(),
            drawing_time: self
                .options
                .timeout
                .saturating_mul(limits::DRAWING_TIME_FACTOR)
                .max(limits::LEAST_DRAWING_TIME),
        })
    }

    fn run_hooks(&mut self, dt: f64) -> Outcome<()> {
        let script = self.script.clone();
        let hooks = &script.0.unit.hooks;
        let (changes, keys) = self.devices.advance();
        self.vm.world.held = keys.down;
        for dot in changes.dots.iter().filter(|_| hooks.drag.is_some()) {
            let (from, to) = (self.in_script(dot.from), self.in_script(dot.to));
            let dot = self.vm.allocating(|vm| vm.heap.allocate(&[from.x, from.y, to.x, to.y, dot.num.into()], 0));
            self.hook(hooks.drag, Some(dot.map_err(|fault| self.vm.problem(&fault))?))?;
        }
        let mouse = self.in_script(self.devices.pointer);
        let buttons = [self.devices.stroke.is_some(), changes.pressed, changes.released].map(f64::from);
        let numbers = [
            &[dt, self.clock.now(), self.clock.frames as f64, mouse.x, mouse.y, mouse.x, mouse.y][..],
            &buttons,
            &[value::plain(changes.wheel)],
        ];
        let input = self.vm.allocating(|vm| {
            let mut slots = numbers.concat();
            for key in [&keys.pressed, vm.world.held.last().unwrap_or(&String::new()), &keys.released] {
                slots.push(vm.heap.allocate_text(key)?);
            }
            vm.heap.allocate(&slots, 0)
        });
        self.hook(hooks.update, Some(input.map_err(|fault| self.vm.problem(&fault))?))
    }

    fn canvas(&self) -> Canvas {
        self.vm.world.settings.resolution.map_or(Canvas::default(), |(width, height)| Canvas {
            width,
            height,
            unit: 1.0,
        })
    }

    pub(crate) fn origin(&self) -> Origin {
        crate::vm::origin(&self.vm.world.settings)
    }

    /// Until the pointer has been seen, it is at the origin.
    fn in_script(&self, pixels: Option<DVec2>) -> DVec2 {
        pixels.map_or(DVec2::ZERO, |pixels| self.canvas().to_script(self.origin(), pixels).map(value::plain))
    }

    /// Runs `on_exit`.
    pub fn finish(&mut self) -> Result<(), Error> {
        self.begin();
        let outcome = self.hook(self.script.0.unit.hooks.exit, None);
        self.take_layer();
        outcome.map_err(|problem| self.error(*problem))
    }

    /// The number of steps taken.
    pub fn frames(&self) -> u64 {
        self.clock.frames
    }

    /// The number of shapes that the CPU pushed for the last frame, or before any in start-up.
    pub fn shapes(&self) -> usize {
        self.shapes
    }

    /// The state, as a JSON object.
    pub fn state_json(&self) -> Result<String, Error> {
        let unit = &self.script.0.unit;
        let printed = Printer::new(&self.vm.heap, &unit.program.definitions, Notation::Json)
            .print(&unit.state, &self.vm.held[..1]);
        printed.map_err(|fault| self.error(*self.vm.problem(&fault)))
    }

    /// The warnings that running has given since the last call. Each place gives one only once.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.vm.take_warnings().into_iter().map(|problem| Diagnostic::new(problem, self.script.sources())).collect()
    }
}
