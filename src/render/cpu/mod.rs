//! The reference renderer, which needs no GPU.
//!
//! Shapes become [`Mark`]s a batch at a time, and then each band of rows takes the marks in paint order. Both
//! steps run on all cores. No pixel depends on which thread drew it, so pictures repeat byte for byte.

pub(super) mod batch;
mod bend;
pub(super) mod contour;
mod figure;
pub(super) mod footprint;
pub(super) mod inspect;
mod mark;
mod mask;
mod scan;
pub(super) mod scene;
pub(super) mod surface;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::Vec4;
use rayon::prelude::*;

use self::batch::{Batch, batches};
use self::mark::{Mark, Rasterizer};
use self::mask::Window;
use self::scene::Scene;
use self::surface::{Surface, Texel, Texels, blend, premultiply};
use super::{Image, RenderError};
use crate::frame::{Background, Frame, Layer};
use crate::vm::Evaluator;

const BAND_ROWS: u32 = 16;
/// Batches held in memory at once.
const BATCHES_AT_ONCE: usize = 16;

/// Draws frames on the CPU, and keeps the last picture for `persist` and `previous`.
pub struct CpuRenderer {
    picture: Option<Surface>,
    /// One for each thread, so that each compiles a kernel once.
    evaluators: Vec<Mutex<Evaluator>>,
}

impl Default for CpuRenderer {
    fn default() -> Self {
        CpuRenderer { picture: None, evaluators: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect() }
    }
}

/// A batch's marks, with the rows that each may touch apart from them, where bands can skim through them.
struct Prepared<'a> {
    layer: Cow<'a, Layer>,
    marks: Vec<Mark>,
    rows: Vec<Range<u32>>,
}

impl CpuRenderer {
    /// Draws a frame at a multiple of its canvas's size.
    pub fn draw(&mut self, frame: &Frame, scale: f64) -> Result<(), RenderError> {
        let scene = Scene::new(frame, scale)?;
        let mut last = self.picture.take().filter(|last| follows(scene, last));
        let reads_previous = reads_previous(frame);
        let mut picture = match last.take_if(|_| !frame.clear) {
            Some(kept) => kept,
            None => self.background(Scene { past: last.as_ref(), ..scene })?,
        };
        let past = reads_previous.then(|| last.unwrap_or_else(|| picture.clone()));
        self.draw_layers(Scene { past: past.as_ref(), ..scene }, &frame.layers, &mut picture)?;
        self.picture = Some(picture);
        Ok(())
    }

    /// The picture that was drawn last.
    pub fn image(&self) -> Option<Image> {
        self.picture.as_ref().map(Surface::to_image)
    }

    /// Takes a picture from elsewhere as the last one drawn.
    pub fn resume_from(&mut self, image: &Image) {
        self.picture = Some(Surface::from_image(image));
    }

    /// The calling thread's evaluator. Nothing parallel may be started while it is held.
    fn evaluator(&self, scene: Scene) -> MutexGuard<'_, Evaluator> {
        let thread = rayon::current_thread_index().unwrap_or(0);
        let mut evaluator =
            self.evaluators[thread % self.evaluators.len()].lock().unwrap_or_else(PoisonError::into_inner);
        evaluator.deadline = scene.deadline;
        evaluator
    }

    fn background(&self, scene: Scene) -> Result<Surface, RenderError> {
        let mut picture = Surface::filled(scene.size, clear_color(scene.frame), needs_floats(scene.frame))?;
        self.draw_layers(scene, backdrop(scene.frame), &mut picture)?;
        Ok(picture)
    }

    fn draw_layers(&self, scene: Scene, layers: &[Arc<Layer>], picture: &mut Surface) -> Result<(), RenderError> {
        let mut waiting = layers.iter().flat_map(|layer| batches(layer)).peekable();
        while waiting.peek().is_some() {
            let next: Vec<Batch> = waiting.by_ref().take(BATCHES_AT_ONCE).collect();
            let prepared: Vec<Prepared> = next.par_iter().map(|batch| self.prepare(scene, batch)).collect();
            match &mut picture.texels {
                Texels::Bytes(texels) => self.draw_bands(scene, &prepared, texels),
                Texels::Floats(texels) => self.draw_bands(scene, &prepared, texels),
            }
            scene.check_time()?;
        }
        Ok(())
    }

    fn prepare<'a>(&self, scene: Scene, batch: &Batch<'a>) -> Prepared<'a> {
        let mut evaluator = self.evaluator(scene);
        let (layer, shapes) = batch.expand(scene, &mut evaluator);
        let (marks, rows) = scene
            .deadline
            .take_in_time(&layer.shapes[shapes])
            .filter_map(|shape| {
                let mark = Mark::new(scene, &layer, shape, &mut evaluator)?;
                let rows = mark.figure.rows(&scene.window());
                (!rows.is_empty()).then_some((mark, rows))
            })
            .unzip();
        Prepared { layer, marks, rows }
    }

    fn draw_bands<T: Texel>(&self, scene: Scene, prepared: &[Prepared], texels: &mut [T]) {
        let (width, height) = scene.size;
        texels.par_chunks_mut((width * BAND_ROWS) as usize).with_max_len(1).enumerate().for_each(|(band, texels)| {
            let top = band as u32 * BAND_ROWS;
            let window = Window { columns: 0..width, rows: top..height.min(top + BAND_ROWS) };
            let (mut rasterizer, mut evaluator) = (Rasterizer::new(window.clone()), self.evaluator(scene));
            for Prepared { layer, marks, rows } in prepared.iter().take_while(|_| !scene.deadline.has_passed()) {
                let in_band = marks.iter().zip(rows).filter(|(_, rows)| rows.start < window.rows.end && rows.end > top);
                for (mark, _) in scene.deadline.take_in_time(in_band) {
                    mark.fragments(scene, layer, &mut rasterizer, &mut evaluator, |fragment| {
                        let texel = &mut texels[window.index(fragment.x, fragment.y)];
                        *texel = T::store(blend(texel.load(), fragment.color * fragment.coverage, mark.additive));
                    });
                }
            }
        });
    }
}

/// Whether a picture is the one before this frame's.
fn follows(scene: Scene, last: &Surface) -> bool {
    !scene.frame.first && last.size == scene.size
}

fn reads_previous(frame: &Frame) -> bool {
    frame.layers.iter().flat_map(|layer| &layer.kernels).any(|kernel| kernel.reads_previous)
}

fn needs_floats(frame: &Frame) -> bool {
    frame.keeps_history || clear_color(frame).w < 1.0
}

fn clear_color(frame: &Frame) -> Vec4 {
    match frame.background {
        Background::Color(color) => premultiply(color.into()),
        Background::Paint(_) => Vec4::ZERO,
    }
}

/// The layer of a painted background, if there is one.
fn backdrop(frame: &Frame) -> &[Arc<Layer>] {
    match &frame.background {
        Background::Color(_) => &[],
        Background::Paint(layer) => std::slice::from_ref(layer),
    }
}
