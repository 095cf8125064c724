//! The public API: compiling a script, starting it, and stepping it frame by frame.
//!
//! A [`Script`] is the checked program and its bytecode. A [`Sketch`] is one run of it, in a VM of its own:
//!
//! 1. **Start-up** sets the `param`s, and runs the top level, the state's initialisers and `on_init`. Then it saves
//!    the top-level variables.
//! 2. **A step** puts those variables back, so that only the state carries over. It runs `on_drag` and `on_update`,
//!    and gathers what they drew into a [`Frame`].
//!
//! | Module | Its part of the API |
//! |---|---|
//! | [`script`], [`explain`] | Compiling, and saying what runs where. |
//! | [`input`] | Events, and the `Input` and `Dot` that the hooks receive. |
//! | [`params`], [`reload`], [`fingerprint`] | Changing a `param` or the source while the state carries on. |
//! | [`resize`] | A canvas that follows the window. |
//! | [`journal`], `recipe` | What the host has done to a run, and how a saved picture holds that. |
//! | `pixel_units` | A warning about a first frame. |
//! | [`library`], [`value`] | Calling a script's functions from Rust. |
//! | [`export`], [`input_rates`] | Shaders for other engines. |
//! | [`mod@reference`] | The list of built-ins, for editors. |

mod clock;
mod explain;
mod export;
mod fingerprint;
mod input;
mod input_rates;
mod journal;
mod library;
mod params;
#[cfg(feature = "render")]
mod pixel_units;
#[cfg(feature = "render")]
mod probe;
#[cfg(feature = "render")]
mod recipe;
mod reference;
mod reload;
mod resize;
mod script;
mod value;

use std::sync::Arc;
use std::time::Duration;

use glam::DVec2;

use self::clock::Clock;
pub use self::export::{Export, ExportOptions, Subject};
pub use self::input::Event;
use self::input::InputDevices;
use self::journal::Journal;
pub use self::journal::{Gap, InputAction};
pub use self::params::{Param, hex_color};
#[cfg(feature = "render")]
pub use self::recipe::Recipe;
pub use self::reference::{Entry, reference};
pub use self::script::Script;
pub use self::value::Value;
use self::value::canonical_nan;
use crate::builtins::World;
use crate::diagnostic::{Diagnostic, Error, Problem};
use crate::frame::{Canvas, DrawPass, Frame, ImageDevice, Layer, Origin, ScriptInfo};
use crate::heap::{Fault, Heap, Notation, Printer};
use crate::host::Host;
use crate::ir::FuncId;
use crate::limits;
use crate::vm::{ImageSetup, Images, Phase, Vm, VmResult, current_canvas, current_origin};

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
    /// The renderer that will draw the sketch's frames, for the images that cannot wait until then.
    pub image_device: Option<ImageDevice>,
    /// The width and height of a resizable sketch's canvas, until an [`Event::Resize`]. The default is the script's.
    pub size: Option<[u32; 2]>,
}

impl Default for Options {
    fn default() -> Self {
        // A 32-bit address space has to hold the renderer as well.
        let memory = limits::MEMORY_BYTES.min(usize::MAX as u64 / 8);
        Options { seed: 0, timeout: limits::FRAME_TIME, memory, params: Vec::new(), image_device: None, size: None }
    }
}

/// A reference renderer for the images that the host's device cannot make, in a build that has one.
fn spare_image_device() -> Option<ImageDevice> {
    #[cfg(feature = "render")]
    return Some(ImageDevice::new(Arc::<std::sync::Mutex<crate::render::CpuRenderer>>::default(), 1.0));
    #[cfg(not(feature = "render"))]
    None
}

#[derive(Clone, Default)]
struct RecordedLayer {
    layer: Arc<Layer>,
    /// The shapes that were pushed to it, counting those that draw nothing.
    push_count: usize,
}

/// A running script.
pub struct Sketch {
    script: Script,
    script_info: Arc<ScriptInfo>,
    options: Options,
    params: Vec<Param>,
    vm: Vm,
    /// What the top level drew. It is drawn again whenever the canvas is cleared.
    top_level_layer: RecordedLayer,
    /// The top level never named an origin, so its shapes take the one that is set at the end of the first frame.
    top_level_lacks_origin: bool,
    /// What the state's initialisers and `on_init` drew, until a frame has shown it.
    init_layer: Option<RecordedLayer>,
    /// The same for a resizable sketch, which starts its painting again with it after a resize.
    underpainting: Option<RecordedLayer>,
    /// Start-up was resizable, and made a `layer` of the canvas's size.
    start_up_made_canvas_layers: bool,
    /// The layers of the latest frames, oldest first. Their buffers are used again once the host has let go of them.
    recent_layers: Vec<Arc<Layer>>,
    /// The canvas of the last frame, if its picture can be drawn over.
    last_canvas: Option<Canvas>,
    devices: InputDevices,
    journal: Journal,
    clock: Clock,
    shape_count: usize,
    /// The latest reload or change of a `param` altered what start-up makes, but the old state was kept instead.
    needs_restart: bool,
    /// What start-up last gave to `seed`.
    startup_seed: Option<u64>,
    /// A frame of this version of the script has been checked for its units.
    has_checked_units: bool,
}

impl Sketch {
    /// Runs the top level, the state initialisers and `on_init`.
    pub fn start(script: &Script, options: &Options, host: Box<dyn Host>) -> Result<Sketch, Error> {
        let mut params = params::at_defaults(script);
        for (name, text) in &options.params {
            params::set(&mut params, name, text, |default| default.parse_like(text))?;
        }
        let mut sketch = Sketch::new(script, options, params, host);
        sketch.start_up().map_err(|problem| sketch.error(*problem))?;
        Ok(sketch)
    }

    /// A sketch that has yet to start up.
    fn new(script: &Script, options: &Options, params: Vec<Param>, host: Box<dyn Host>) -> Sketch {
        let drawing_time = options.timeout.saturating_mul(limits::DRAWING_TIME_FACTOR).max(limits::LEAST_DRAWING_TIME);
        let script_info = Arc::new(script.info(drawing_time));
        let mut vm = Vm::new(script.compiled.executable.clone(), World::new(host, options.seed), options.memory);
        vm.world.settings.window_size = options.size.map(resize::canvas_size);
        vm.images = Images::new(ImageSetup {
            script: script_info.clone(),
            host_device: options.image_device.clone(),
            spare_device: spare_image_device(),
        });
        Sketch {
            vm,
            script_info,
            script: script.clone(),
            options: options.clone(),
            top_level_layer: RecordedLayer::default(),
            top_level_lacks_origin: false,
            init_layer: None,
            underpainting: None,
            start_up_made_canvas_layers: false,
            recent_layers: Vec::new(),
            last_canvas: None,
            devices: InputDevices::default(),
            journal: Journal::new(&params, options.size),
            params,
            clock: Clock::default(),
            shape_count: 0,
            needs_restart: false,
            startup_seed: None,
            has_checked_units: false,
        }
    }

    fn start_up(&mut self) -> VmResult<()> {
        let script = self.script.clone();
        let unit = script.unit();
        self.vm.start_clock(self.options.timeout);
        for (declared, param) in unit.parameters.iter().zip(&self.params) {
            let mut slots = Vec::new();
            // The value has the right type, so only the memory limit can stop it from being written.
            param
                .value
                .write(&declared.default.ty, &mut self.vm.heap, &unit.program.definitions, &mut slots)
                .ok_or_else(|| self.vm.problem(&Fault::OutOfMemory))?;
            self.vm.global_mut(declared.global).copy_from_slice(&slots);
        }

        for top_level in &unit.top_levels {
            self.vm.call(*top_level, &[])?;
        }
        self.top_level_layer = self.take_layer();
        self.top_level_lacks_origin = self.vm.world.settings.origin.is_none();

        self.vm.roots.state = self.vm.call(unit.make_state, &[])?[0];
        self.call_hook(unit.hooks.init, None)?;
        let init_layer = self.take_layer();
        self.shape_count = self.top_level_layer.push_count + init_layer.push_count;
        self.underpainting = self.is_resizable().then(|| init_layer.clone());
        self.init_layer = Some(init_layer);
        self.start_up_made_canvas_layers = self.is_resizable() && self.vm.images.has_made_canvas_layers;

        self.startup_seed = self.vm.world.script_seed;
        self.vm.roots.checkpoint(&mut self.vm.heap);
        Ok(())
    }

    fn error(&self, problem: Problem) -> Error {
        Error::at(problem, self.script.sources())
    }

    /// Calls a hook, if the script has it, with the state and perhaps an `Input` or a `Dot`. It returns the new state.
    fn call_hook(&mut self, hook: Option<FuncId>, argument: Option<f64>) -> VmResult<()> {
        if let Some(hook) = hook {
            let args = [self.vm.roots.state, argument.unwrap_or(0.0)];
            self.vm.roots.state = self.vm.call(hook, &args)?[0];
        }
        Ok(())
    }

    fn take_layer(&mut self) -> RecordedLayer {
        let (layer, push_count) = self.vm.recorder.take_layer();
        RecordedLayer { layer: Arc::new(layer), push_count }
    }

    /// Starts the time limit, and puts the top-level variables, with all that they hold, back as start-up left them.
    fn prepare_to_run(&mut self) {
        self.vm.start_clock(self.options.timeout);
        self.vm.roots.rewind(&mut self.vm.heap);
        self.vm.images.begin_phase(if self.clock.frames() == 0 { Phase::FirstFrame } else { Phase::LaterFrame });
    }

    /// The script that is running.
    pub fn script(&self) -> &Script {
        &self.script
    }

    /// The options that a restart would have.
    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    /// Where the pointer is, in canvas pixels. A restart keeps it.
    pub(crate) fn pointer(&self) -> Option<[f64; 2]> {
        self.devices.pointer.map(Into::into)
    }

    /// The events that would let go of every key and button.
    pub(crate) fn releases(&self) -> Vec<Event> {
        self.devices.releases()
    }

    /// Takes an event, which the next step will see.
    pub fn send(&mut self, event: Event) {
        if let Event::Resize(size) = event
            && self.options.size.replace(size) == Some(size)
        {
            return;
        }
        self.journal.add_event(self.frames(), &event);
        self.devices.apply(event);
    }

    /// Runs one frame, `dt` seconds long, and gives what it drew.
    pub fn step(&mut self, dt: f64) -> Result<Frame, Error> {
        let first = self.clock.frames() == 0;
        if !first {
            self.vm.run_overdue_passes().map_err(|problem| self.error(*problem))?;
        }
        self.follow_window()?;

        self.prepare_to_run();
        self.reuse_oldest_layer();
        let result = self.run_frame_hooks(canonical_nan(dt));
        let frame_layer = self.take_layer();
        if result.is_err() {
            self.journal.gap.get_or_insert(Gap::FailedFrame);
        }
        result.map_err(|problem| self.error(*problem))?;
        self.vm.world.fonts.end_frame();
        self.journal.add_dt(self.clock, dt);
        self.clock.tick(dt);
        self.recent_layers.push(frame_layer.layer.clone());
        if std::mem::take(&mut self.top_level_lacks_origin) {
            self.give_top_level_an_origin();
        }

        let canvas = self.canvas();
        let clear = !self.vm.world.settings.persist || self.last_canvas != Some(canvas);
        self.last_canvas = Some(canvas);
        let mut recorded = Vec::new();
        if clear {
            recorded.push(self.top_level_layer.clone());
        }
        recorded.extend(self.init_layer.take());
        recorded.push(frame_layer);
        self.shape_count = recorded.iter().map(|recorded| recorded.push_count).sum();
        let layers = recorded.into_iter().map(|recorded| recorded.layer).filter(|layer| !layer.shapes.is_empty());

        let picture = DrawPass {
            canvas,
            background: self.vm.background(),
            layers: layers.collect(),
            clear,
            is_read_later: self.script.keeps_history(),
            first,
            script: self.script_info.clone(),
        };
        Ok(Frame { passes: self.vm.list_passes(&picture), picture })
    }

    /// Records the next frame in the buffers of an earlier one, if the host has dropped that. A host may hold on to
    /// the last frame until it has the next, so a layer that is still in use is given up only once there are two.
    fn reuse_oldest_layer(&mut self) {
        let is_due =
            self.recent_layers.len() > 1 || self.recent_layers.iter().any(|layer| Arc::strong_count(layer) == 1);
        if is_due && let Some(spare) = Arc::into_inner(self.recent_layers.remove(0)) {
            self.vm.recorder.reuse_buffers(spare);
        }
    }

    /// Runs `on_drag` for each dot since the last frame, and then `on_update`.
    fn run_frame_hooks(&mut self, dt: f64) -> VmResult<()> {
        let script = self.script.clone();
        let hooks = &script.unit().hooks;
        let input = self.devices.next_frame();
        self.vm.world.keys_down = input.held().collect();
        if hooks.drag.is_some() {
            for dot in &input.dots {
                // A hook may change the canvas or the origin, so each position is converted only when it is needed.
                let from = self.to_script_coordinates(dot.from);
                let to = self.to_script_coordinates(dot.to);
                let argument = self.allocate_argument(|heap| dot.allocate(heap, from, to))?;
                self.call_hook(hooks.drag, Some(argument))?;
            }
        }
        let mouse = self.to_script_coordinates(input.pointer);
        let (size, clock) = (self.canvas().size(), self.clock);
        let argument = self.allocate_argument(|heap| input.allocate(heap, mouse, size, clock, dt))?;
        self.call_hook(hooks.update, Some(argument))
    }

    fn allocate_argument(&mut self, allocate: impl Fn(&mut Heap) -> Result<f64, Fault>) -> VmResult<f64> {
        self.vm.with_collection(|vm| allocate(&mut vm.heap)).map_err(|fault| self.vm.problem(&fault))
    }

    /// Gives the current origin to the shapes of the top level, and to a painted background.
    fn give_top_level_an_origin(&mut self) {
        let origin = self.origin();
        for layer in self.vm.backdrop.iter_mut().chain([&mut self.top_level_layer.layer]) {
            for shape in &mut Arc::make_mut(layer).shapes {
                shape.origin = origin;
            }
        }
    }

    pub(crate) fn canvas(&self) -> Canvas {
        current_canvas(&self.vm.world.settings)
    }

    pub(crate) fn origin(&self) -> Origin {
        current_origin(&self.vm.world.settings)
    }

    /// Converts the pointer's position from canvas pixels. Until the pointer has been seen, it is at the origin.
    fn to_script_coordinates(&self, pixels: Option<DVec2>) -> DVec2 {
        pixels.map_or(DVec2::ZERO, |pixels| self.canvas().to_script(self.origin(), pixels).map(canonical_nan))
    }

    /// Runs `on_exit`.
    pub fn finish(&mut self) -> Result<(), Error> {
        self.prepare_to_run();
        let result = self.call_hook(self.script.unit().hooks.exit, None);
        // No frame follows, so what it drew is dropped.
        self.take_layer();
        result.map_err(|problem| self.error(*problem))
    }

    /// Whether the pointer should show over the canvas. It does until the script calls `cursor(false)`.
    pub fn shows_cursor(&self) -> bool {
        !self.vm.world.settings.hides_cursor
    }

    /// The number of steps taken.
    pub fn frames(&self) -> u64 {
        self.clock.frames()
    }

    /// The number of shapes that the CPU pushed for the last frame, or in start-up if there has been no frame.
    pub fn shapes(&self) -> usize {
        self.shape_count
    }

    /// The state, as a JSON object.
    pub fn state_json(&self) -> Result<String, Error> {
        let unit = self.script.unit();
        let state = [self.vm.roots.state];
        let printer = Printer::new(&self.vm.heap, &unit.program.definitions, Notation::Json);
        printer.print(&unit.state, &state).map_err(|fault| self.error(*self.vm.problem(&fault)))
    }

    /// The warnings that running has given since the last call. Each place gives one only once.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let problems = self.vm.recorder.take_warnings();
        problems.into_iter().map(|problem| Diagnostic::new(problem, self.script.sources())).collect()
    }
}
