//! Exports shaders for other engines. This finds the kernels and the values of their inputs, and [`crate::shader`]
//! writes the code.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Sketch;
use crate::diagnostic::Error;
use crate::host::Host;
use crate::shader::export::{BoundKernel, ExportModule, Target, TargetHost};
use crate::vm::KernelWithInputs;

/// What to export.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// The script's pure functions, and the entry points that the renderer uses.
    #[default]
    Sketch,
    /// These functions and what they need: a library with no bindings.
    Functions(Vec<String>),
    /// A full-screen shader for this `fn(vec2, ...) -> color`. Further parameters and captures are its uniforms.
    Paint(String),
}

/// What to export, and how. Start from `Default::default()`.
#[derive(Clone, Debug)]
pub struct ExportOptions {
    /// What to export.
    pub subject: Subject,
    /// The language to write it in.
    pub target: Target,
    /// The frame, counted from 0, whose closures and values are exported. A library needs none.
    pub frame: u32,
    /// Frames in a second, on the way to that frame.
    pub fps: f64,
}

impl Default for ExportOptions {
    fn default() -> Self {
        ExportOptions { subject: Subject::default(), target: Target::default(), frame: 0, fps: 60.0 }
    }
}

/// An exported shader.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// The contents of its file.
    pub code: Vec<u8>,
    /// JSON that describes its entry points, bindings and uniforms.
    pub reflection: String,
    /// How it differs from the sketch. A comment in the code says the same.
    pub(crate) caveats: Vec<String>,
    target: Target,
}

impl Export {
    /// The code as text, unless it is SPIR-V.
    pub fn text(&self) -> Option<&str> {
        str::from_utf8(&self.code).ok().filter(|_| self.target.is_text())
    }
}

fn borrowed(staged: &KernelWithInputs) -> BoundKernel<'_> {
    BoundKernel { kernel: &staged.kernel, values: &staged.values, lists: &staged.lists, images: &staged.images }
}

/// The host of a copy of the sketch. It reads files through the real one, and lets nothing else be seen or changed.
#[derive(Clone)]
struct ReadOnlyHost(Arc<Mutex<Box<dyn Host>>>);

impl ReadOnlyHost {
    fn real_host(&self) -> MutexGuard<'_, Box<dyn Host>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Host for ReadOnlyHost {
    fn read(&mut self, path: &str) -> Result<String, String> {
        self.real_host().read(path)
    }

    fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        self.real_host().read_bytes(path)
    }
}

impl Sketch {
    /// Generates a shader. Unless it is a library, the sketch first steps on to [`ExportOptions::frame`].
    ///
    /// ```
    /// use rustle_gpu::{ExportOptions, Script, Sketch, Subject};
    ///
    /// let script = Script::compile("twice.rustle", "fn twice(x: float) -> float { return x * 2 }")?;
    /// let mut sketch = Sketch::start(&script, &Default::default(), Box::new(()))?;
    /// let library = ExportOptions { subject: Subject::Functions(vec!["twice".into()]), ..Default::default() };
    /// assert_eq!(sketch.export(&library)?.text(), Some("fn twice(x: f32) -> f32 {\n    return x * 2.0;\n}\n"));
    /// # Ok::<(), rustle_gpu::Error>(())
    /// ```
    pub fn export(&mut self, options: &ExportOptions) -> Result<Export, Error> {
        let target = options.target;
        let dt = options.fps.recip();
        let module = match &options.subject {
            Subject::Sketch if let TargetHost::Shadertoy = target.info().host => {
                return Err(Error::Request(
                    "Shadertoy runs one function for each pixel and has no vertex stage, so it cannot draw a sketch's \
                     shapes; name a paint with `--paint`, or functions with `--fn`"
                        .into(),
                ));
            }
            Subject::Sketch => {
                let library = self.stage_gpu_functions()?;
                self.advance_to_frame(options.frame, dt)?;
                Ok(ExportModule::sketch(borrowed(&library), &self.step(dt)?))
            }
            Subject::Functions(names) => ExportModule::library(borrowed(&self.stage_named_functions(names)?)),
            Subject::Paint(name) => {
                self.advance_to_frame(options.frame, dt)?;
                let (paint, canvas) = self.step_and_stage_paint(name, dt)?;
                let paint = match paint {
                    Some(paint) => paint,
                    None => self.lend_host(|sketch, host| sketch.capture_start_up_paint(name, host))?,
                };
                let input_rates = match target.info().host {
                    TargetHost::Pipeline => None,
                    TargetHost::Shadertoy => {
                        Some(self.lend_host(|sketch, host| sketch.sample_input_rates(name, &paint, dt, host)))
                    }
                };
                ExportModule::paint(borrowed(&paint), canvas, self.origin(), input_rates.as_deref())
            }
        };
        let module = module.map_err(|problem| Error::at(*problem, self.script().sources()))?;
        let caveats = module.caveats();
        let (code, reflection) = module.finish(target).map_err(Error::Request)?;
        Ok(Export { code, reflection, caveats, target })
    }

    /// Gives `work` a host with which a copy of the sketch can run unnoticed.
    fn lend_host<T>(&mut self, work: impl FnOnce(&Sketch, Box<dyn Host>) -> T) -> T {
        let lent = ReadOnlyHost(Arc::new(Mutex::new(std::mem::replace(&mut self.vm.world.host, Box::new(())))));
        let result = work(self, Box::new(lent.clone()));
        std::mem::swap(&mut self.vm.world.host, &mut *lent.real_host());
        result
    }

    /// Steps until this frame is the next.
    fn advance_to_frame(&mut self, frame: u32, dt: f64) -> Result<(), Error> {
        while self.frames() < frame.into() {
            self.step(dt)?;
        }
        Ok(())
    }
}
