//! The reference renderer, which needs no GPU.
//!
//! The shapes are cut into [batches](batch). Each shape of a batch becomes a [`PreparedShape`], whose
//! [figure] says which pixels it covers. Then each band of rows draws the prepared shapes in paint order: it
//! collects a shape's coverage in a [mask], runs the paint on the VM if there is one, and blends. Both stages run on
//! all cores. No pixel depends on which thread drew it, so pictures repeat byte for byte.

pub(super) mod batch;

pub(super) mod figure;
pub(super) mod footprint;
pub(super) mod inspect;
mod mask;
mod passes;
mod prepared;
mod scan;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use glam::Vec4;
use rayon::prelude::*;

use self::batch::{ShapeBatch, batches};

use self::prepared::{PreparedShape, Rasterizer};
use crate::frame::{Background, DrawPass, Frame, Layer, Pixmap, Texel, Texels, premultiply};
use crate::render::common::PixelRect;
use crate::render::common::coats::Coats;
use crate::render::common::pixmap::blend;
use crate::render::common::{Image, PassContext, RenderError};
use crate::vm::KernelEvaluator;

/// The height of the band of the picture that one thread draws at a time.
const BAND_ROWS: u32 = 16;
/// How many prepared batches are held in memory at once.
const MAX_PREPARED_BATCHES: usize = 16;

/// Draws frames on the CPU, and keeps the last picture for `persist` and `previous`.
#[derive(Default)]
pub struct CpuRenderer {
    picture: Option<Pixmap>,
    /// One for each thread, so that each compiles a kernel once. They are made when it first draws, since counting the
    /// threads starts them.
    evaluators: OnceLock<Vec<Mutex<KernelEvaluator>>>,
}

struct PreparedBatch<'a> {
    layer: Cow<'a, Layer>,
    shapes: Vec<PreparedShape>,
    /// The rows that each shape may touch. They are kept apart from the shapes so that a band can scan them quickly.
    rows: Vec<Range<u32>>,
}

impl CpuRenderer {
    /// Draws a frame at a multiple of its canvas's size.
    pub fn draw(&mut self, frame: &Frame, scale: f64) -> Result<(), RenderError> {
        let context = PassContext::new(&frame.picture, scale)?;
        let images = self.make_images(frame, scale)?;
        let context = PassContext { images: Some(&images), ..context.with_clock_restarted() };
        let pass = context.pass;
        let mut last = self.picture.take().filter(|last| is_previous_picture(context, last));
        let mut picture = match last.take_if(|_| !pass.clear) {
            Some(kept) => kept,
            None => self.background(PassContext { last_picture: last.as_ref(), ..context })?,
        };
        let last_picture = shapes_read_previous(pass).then(|| last.unwrap_or_else(|| picture.clone()));
        self.draw_layers(PassContext { last_picture: last_picture.as_ref(), ..context }, &pass.layers, &mut picture)?;
        self.picture = Some(picture);
        Ok(())
    }

    /// The picture that was drawn last.
    pub fn image(&self) -> Option<Image> {
        self.picture.as_ref().map(Pixmap::to_image)
    }

    /// Takes a picture from elsewhere as the last one drawn.
    pub fn resume_from(&mut self, image: &Image) {
        self.picture = Some(Pixmap::from_image(image));
    }

    /// The calling thread's evaluator. Nothing parallel may be started while it is held, since rayon could run
    /// another task on this thread, which would deadlock on it.
    fn evaluator(&self, context: PassContext) -> MutexGuard<'_, KernelEvaluator> {
        let thread = rayon::current_thread_index().unwrap_or(0);
        let evaluators =
            self.evaluators.get_or_init(|| (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect());
        let mut evaluator = evaluators[thread % evaluators.len()].lock().unwrap_or_else(PoisonError::into_inner);
        evaluator.deadline = context.deadline;
        evaluator
    }

    /// Eight bits are enough only for an opaque picture that has few faint coats, and that no later frame builds on.
    fn needs_floats(&self, context: PassContext) -> bool {
        let pass = context.pass;
        pass.is_read_later || clear_color(pass).w < 1.0 || {
            let coats = pass.layers.iter().map(|layer| Coats::of_layer(context, layer, &mut self.evaluator(context)));
            let coats = coats.fold(Coats::default(), Coats::then);
            coats.needs_floats() || coats.erases
        }
    }

    fn background(&self, context: PassContext) -> Result<Pixmap, RenderError> {
        let mut picture = Pixmap::filled(context.size, clear_color(context.pass), self.needs_floats(context))?;
        self.draw_layers(context, backdrop(context.pass), &mut picture)?;
        Ok(picture)
    }

    fn draw_layers(
        &self,
        context: PassContext,
        layers: &[Arc<Layer>],
        picture: &mut Pixmap,
    ) -> Result<(), RenderError> {
        let mut remaining = layers.iter().flat_map(|layer| batches(layer)).peekable();
        while remaining.peek().is_some() {
            let next: Vec<ShapeBatch> = remaining.by_ref().take(MAX_PREPARED_BATCHES).collect();
            let prepared: Vec<PreparedBatch> = next.par_iter().map(|batch| self.prepare(context, batch)).collect();
            match &mut picture.texels {
                Texels::Bytes(texels) => self.draw_bands(context, &prepared, texels),
                Texels::Floats(texels) => self.draw_bands(context, &prepared, texels),
            }
            context.check_deadline()?;
        }
        Ok(())
    }

    fn prepare<'a>(&self, context: PassContext, batch: &ShapeBatch<'a>) -> PreparedBatch<'a> {
        let mut evaluator = self.evaluator(context);
        let (layer, shapes) = batch.expand(context, &mut evaluator);
        let picture = PixelRect::of_size(context.size);
        let mut prepared_shapes = Vec::new();
        let mut rows = Vec::new();
        for shape in context.deadline.take_in_time(&layer.shapes[shapes]) {
            let Some(prepared) = PreparedShape::new(context, &layer, shape, &mut evaluator) else { continue };
            let touched = prepared.figure.rows(&picture);
            if !touched.is_empty() {
                prepared_shapes.push(prepared);
                rows.push(touched);
            }
        }
        PreparedBatch { layer, shapes: prepared_shapes, rows }
    }

    fn draw_bands<T: Texel>(&self, context: PassContext, prepared: &[PreparedBatch], texels: &mut [T]) {
        let (width, height) = context.size;
        texels.par_chunks_mut((width * BAND_ROWS) as usize).with_max_len(1).enumerate().for_each(|(band, texels)| {
            let top = band as u32 * BAND_ROWS;
            let region = PixelRect { columns: 0..width, rows: top..height.min(top + BAND_ROWS) };
            let mut rasterizer = Rasterizer::new(region.clone());
            let mut evaluator = self.evaluator(context);
            for PreparedBatch { layer, shapes, rows } in prepared.iter().take_while(|_| !context.deadline.has_passed())
            {
                let in_band =
                    shapes.iter().zip(rows).filter(|(_, rows)| rows.start < region.rows.end && rows.end > top);
                for (shape, _) in context.deadline.take_in_time(in_band) {
                    shape.fragments(context, layer, &mut rasterizer, &mut evaluator, |fragment| {
                        let texel = &mut texels[region.index(fragment.x, fragment.y)];
                        *texel = T::store(blend(texel.load(), fragment.color * fragment.coverage, shape.blend));
                    });
                }
            }
        });
    }
}

/// Whether a picture can be the one before this frame's: it is from the same run, and has the same size.
fn is_previous_picture(context: PassContext, last: &Pixmap) -> bool {
    !context.pass.first && last.size == context.size
}

/// Whether the shapes over the background read the last picture.
fn shapes_read_previous(pass: &DrawPass) -> bool {
    pass.layers.iter().flat_map(|layer| &layer.kernels).any(|kernel| kernel.reads_previous)
}

fn clear_color(pass: &DrawPass) -> Vec4 {
    match pass.background {
        Background::Color(color) => premultiply(color.into()),
        Background::Paint(_) => Vec4::ZERO,
    }
}

/// The layer of a painted background, if there is one.
fn backdrop(pass: &DrawPass) -> &[Arc<Layer>] {
    match &pass.background {
        Background::Color(_) => &[],
        Background::Paint(layer) => std::slice::from_ref(layer),
    }
}
