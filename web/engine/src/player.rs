//! A running sketch and its picture.

use rustle_gpu::{CpuRenderer, Error, Event, Frame, ImageDevice, Recipe, Sketch};
use serde::Deserialize;
use serde_json::json;
use wasm_bindgen::prelude::*;
use web_sys::OffscreenCanvas;

use crate::console::Console;
use crate::failure::{Failure, problems};
use crate::params::{self, Control};
use crate::screen::Screen;
use crate::{compile, start, to_js};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Input {
    Mouse([f64; 2]),
    Button(bool),
    Wheel(f64),
    KeyDown(String),
    KeyUp(String),
    Size([u32; 2]),
}

/// The latest frame.
struct Shown {
    frame: Frame,
    recipe: Recipe,
    /// The scale that it was last drawn at.
    scale: Option<f64>,
    /// Holds the picture before it, once a probe has needed that.
    before: Option<CpuRenderer>,
}

#[wasm_bindgen]
pub struct Player {
    screen: Screen,
    /// The sketch's handle on the screen's renderer.
    device: ImageDevice,
    console: Console,
    sketch: Option<Sketch>,
    shown: Option<Shown>,
}

#[wasm_bindgen]
impl Player {
    /// Draws to this canvas, with WebGPU if that is wanted and works.
    pub async fn create(canvas: OffscreenCanvas, try_gpu: bool) -> Player {
        let screen = Screen::new(canvas, try_gpu).await;
        Player { device: screen.image_device(), screen, console: Console::default(), sketch: None, shown: None }
    }

    #[wasm_bindgen(getter, js_name = usesGpu)]
    pub fn uses_gpu(&self) -> bool {
        matches!(self.screen, Screen::Gpu(_))
    }

    /// Forgets the sketch and its state.
    pub fn clear(&mut self) {
        (self.sketch, self.shown) = (None, None);
        self.device.set_scale(1.0);
    }

    /// Takes a new text for the sketch and keeps its state, or starts it with these settings if there is none.
    pub fn load(&mut self, source: &str, settings: &str) -> Result<(), Failure> {
        let script = compile(source)?;
        match &mut self.sketch {
            Some(sketch) => sketch.reload(&script)?,
            None => self.sketch = Some(start(&script, settings, &self.console, Some(&self.device))?),
        }
        self.shown = None;
        Ok(())
    }

    /// Changes the `param`s named in a JSON object. An edit may have overtaken a control, so one that no longer fits
    /// is passed over.
    pub fn set(&mut self, settings: &str) -> Result<(), Failure> {
        let sketch = self.sketch()?;
        params::values(settings).try_for_each(|(name, value)| match sketch.set_param(&name, value) {
            Err(Error::Request(_)) => Ok(()),
            outcome => Ok(outcome?),
        })
    }

    pub fn controls(&mut self) -> Result<JsValue, Failure> {
        Ok(to_js(&self.sketch()?.params().iter().filter_map(Control::new).collect::<Vec<_>>()))
    }

    /// Runs one frame after a JSON list of events, and describes it.
    pub fn step(&mut self, dt: f64, events: &str) -> Result<JsValue, Failure> {
        let sketch = self.sketch()?;
        for input in serde_json::from_str::<Vec<Input>>(events).map_err(Failure::plain)? {
            sketch.send(match input {
                Input::Mouse(position) => Event::Mouse(position),
                Input::Button(is_down) => Event::Button(is_down),
                Input::Wheel(lines) => Event::Wheel(lines),
                Input::KeyDown(key) => Event::KeyDown(key),
                Input::KeyUp(key) => Event::KeyUp(key),
                Input::Size(size) => Event::Resize(size),
            });
        }
        let frame = sketch.step(dt)?;
        let mut warnings = sketch.take_warnings();
        warnings.extend(sketch.check_units(&frame));
        let description = json!({
            "size": frame.size(),
            "keepsHistory": frame.keeps_history(),
            "isStill": sketch.script().is_still(),
            "number": sketch.frames() - 1,
            "isResizable": sketch.is_resizable(),
            "showsCursor": sketch.shows_cursor(),
            "needsRestart": sketch.take_needs_restart(),
            "warnings": problems(&warnings),
        });
        self.shown = Some(Shown { frame, recipe: sketch.recipe(), scale: None, before: None });
        Ok(to_js(&description))
    }

    /// Draws the latest frame and puts it on the canvas.
    pub fn show(&mut self, scale: f64) -> Result<(), Failure> {
        let size = self.draw(scale)?;
        self.screen.present(size)
    }

    /// Settles when the GPU has drawn all that was shown.
    pub fn idle(&self) -> js_sys::Promise {
        self.screen.idle()
    }

    /// The lines printed since the last call.
    pub fn output(&self) -> JsValue {
        to_js(&self.console.take())
    }

    /// The latest frame as `rustle render` would write it.
    pub async fn png(&mut self) -> Result<Vec<u8>, Failure> {
        self.draw(1.0)?;
        let mut file = Vec::new();
        let image = self.screen.image().await?;
        self.shown()?.recipe.write_png(&image, &mut file).map_err(Failure::plain)?;
        Ok(file)
    }

    /// The report of `rustle probe`, with a terminal's colour codes. A frame that keeps history cannot be examined
    /// without the picture before it, which is gone, so such a sketch first moves on by one frame of length `dt`.
    pub async fn probe(&mut self, x: u32, y: u32, dt: f64) -> Result<String, Failure> {
        let shown = self.shown()?;
        if shown.frame.keeps_history() && shown.before.is_none() {
            let mut before = CpuRenderer::default();
            before.resume_from(&self.screen.image().await?);
            self.step(dt, "[]")?;
            self.draw(1.0)?;
            self.shown()?.before = Some(before);
        }
        let script = self.sketch()?.script().clone();
        let Shown { frame, before, .. } = self.shown()?;
        Ok(format!("{:#}", before.get_or_insert_default().probe(&script, frame, 1.0, (x, y))?))
    }
}

impl Player {
    fn sketch(&mut self) -> Result<&mut Sketch, Failure> {
        self.sketch.as_mut().ok_or_else(not_running)
    }

    fn shown(&mut self) -> Result<&mut Shown, Failure> {
        self.shown.as_mut().ok_or_else(not_running)
    }

    /// Gives the picture's size. A frame that keeps history is drawn only once, and at its own size: a second
    /// drawing would add to the first, and another scale would lose it.
    fn draw(&mut self, scale: f64) -> Result<(u32, u32), Failure> {
        let shown = self.shown.as_mut().ok_or_else(not_running)?;
        let scale = if shown.frame.keeps_history() { 1.0 } else { scale };
        if shown.scale != Some(scale) {
            self.device.set_scale(scale);
            self.screen.draw(&shown.frame, scale)?;
            shown.scale = Some(scale);
        }
        let scaled = |side| ((f64::from(side) * scale).round() as u32).max(1);
        let (width, height) = shown.frame.size();
        Ok((scaled(width), scaled(height)))
    }
}

fn not_running() -> Failure {
    Failure::plain("the sketch is not running")
}
