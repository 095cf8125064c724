//! Runs a sketch without a window, on a fixed clock and with the input of a recording.

use super::failure::AppResult;
use super::host::{AppHost, Console};
use super::options::{DEFAULT_FPS, ScriptOptions};
use super::recording::Recording;
use super::sandbox::Sandbox;
use super::shared_renderer::SharedRenderer;
use super::terminal;
use crate::frame::{Frame, ImageDevice, PassRunner};
use crate::render::CpuRenderer;
use crate::sketch::Sketch;

/// A running sketch whose warnings are printed as they arise.
pub struct Session {
    pub sketch: Sketch,
    recording: Recording,
    options: ScriptOptions,
    device: ImageDevice,
    /// The scale before `--size` has fitted the picture.
    base_scale: f64,
}

impl Session {
    /// Compiles the script and runs its start-up, for a command that draws nothing.
    pub fn start(options: &ScriptOptions, recording: Recording, console: Console) -> AppResult<Session> {
        let (session, _) = Session::start_drawing(options, recording, console, 1.0, || Ok(CpuRenderer::default()))?;
        Ok(session)
    }

    /// As [`Session::start`], with a renderer that will draw at a scale. It is opened only if the script compiles.
    pub fn start_drawing<R: PassRunner + 'static>(
        options: &ScriptOptions,
        mut recording: Recording,
        console: Console,
        scale: f64,
        open_renderer: impl FnOnce() -> AppResult<R>,
    ) -> AppResult<(Session, SharedRenderer<R>)> {
        let mut sketch_options = options.sketch_options(&recording);
        let mut sandbox = Sandbox::new(&options.script)?.for_running(&options.allow_write, sketch_options.memory)?;
        let script = sandbox.compile()?;
        let renderer = SharedRenderer::new(open_renderer()?);
        let device = renderer.image_device(scale);
        sketch_options.image_device = Some(device.clone());
        recording.add_saved_params(&script, &mut sketch_options);
        let mut sketch = Sketch::start(&script, &sketch_options, Box::new(AppHost { sandbox, console }))?;
        terminal::report(&sketch.take_warnings());
        let session = Session { sketch, recording, options: options.clone(), device, base_scale: scale };
        session.device.set_scale(session.scale());
        Ok((session, renderer))
    }

    /// The scale to draw the latest frame at.
    pub fn scale(&self) -> f64 {
        self.base_scale * self.options.scale_to_fit(self.sketch.canvas().size())
    }

    /// The rate that an animation plays at.
    pub fn fps(&self) -> f64 {
        self.options.fps.or_else(|| self.recording.fps()).or_else(|| self.recording.saved_fps()).unwrap_or(DEFAULT_FPS)
    }

    /// Applies the next frame's events, and gives its `dt`.
    pub fn prepare_step(&mut self) -> AppResult<f64> {
        Ok(self.recording.replay_next_frame(&mut self.sketch, &self.options)?)
    }

    pub fn step(&mut self) -> AppResult<Frame> {
        let dt = self.prepare_step()?;
        let frame = self.sketch.step(dt);
        self.device.set_scale(self.scale());
        terminal::report(&self.sketch.take_warnings());
        Ok(frame?)
    }

    /// Runs `on_exit`.
    pub fn finish(&mut self) -> AppResult {
        let finished = self.sketch.finish();
        terminal::report(&self.sketch.take_warnings());
        Ok(finished?)
    }
}
