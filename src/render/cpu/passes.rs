//! Runs the passes that make images, on the CPU.

use std::sync::Arc;

use glam::{DVec2, DVec4, UVec2, Vec4};
use rayon::prelude::*;

use super::{CpuRenderer, backdrop, is_previous_picture};
use crate::diagnostic::Code;
use crate::frame::{
    BlurPass, Deadline, DrawPass, Frame, ImagePixels, ImageRef, ImageStore, ListedPass, Pass, PassList, PassRunner,
    Pixmap, Texels,
};
use crate::render::common::blur::{BlurStep, blur_steps};
use crate::render::common::pixmap::filled_texels;
use crate::render::common::{CpuImages, PassContext, RenderError, image_error, passes_deadline, time_limit_of_image};
use crate::types::ImageFlags;
use crate::vm::PixelSteps;

/// The paint of an image is given pixels, so the next one is 1 away along each axis.
pub const IMAGE_PIXEL_STEPS: PixelSteps = [1.0, 0.0, 0.0, 1.0];

struct CpuStore<'a> {
    renderer: &'a CpuRenderer,
    scale: f64,
    deadline: Deadline,
    /// What a GPU has made is taken as it is. Drawing never does that, so that this renderer is a check on the other.
    takes_device_copies: bool,
}

impl CpuRenderer {
    fn store(&self, passes: &PassList, scale: f64) -> CpuStore<'_> {
        CpuStore { renderer: self, scale, deadline: passes_deadline(passes, scale), takes_device_copies: false }
    }

    /// Runs a frame's passes, and gives the images that its picture reads.
    pub(in crate::render) fn make_images(&self, frame: &Frame, scale: f64) -> Result<CpuImages, RenderError> {
        frame.passes.run(&mut self.store(&frame.passes, scale), &frame.picture.inputs().collect::<Vec<_>>())
    }

    /// Some of a frame's images, by the least work: from a GPU that has made them already, if that can be read.
    pub(in crate::render) fn fetch_images(
        &self,
        frame: &Frame,
        scale: f64,
        wanted: &[&ImageRef],
    ) -> Result<CpuImages, RenderError> {
        frame.passes.run_only(&mut CpuStore { takes_device_copies: true, ..self.store(&frame.passes, scale) }, wanted)
    }

    /// The context in which a pass draws its image.
    pub(in crate::render) fn pass_context<'a>(
        &'a self,
        pass: &'a DrawPass,
        target: &ImageRef,
        scale: f64,
        images: &'a CpuImages,
    ) -> Result<PassContext<'a>, RenderError> {
        let context = PassContext::new(pass, pass.scale_for(target, scale))?;
        let last_picture = self.picture.as_ref().filter(|last| is_previous_picture(context, last));
        Ok(PassContext { last_picture, images: Some(images), ..context })
    }
}

impl PassRunner for CpuRenderer {
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String> {
        passes.run(&mut self.store(passes, scale), &[]).map(drop).map_err(RenderError::summary)
    }
}

impl ImageStore for CpuStore<'_> {
    type Copy = Arc<ImagePixels>;
    type Error = RenderError;

    fn find(&mut self, image: &ImageRef) -> Option<Self::Copy> {
        let pixels = if self.takes_device_copies { image.fetch_to_cpu().ok() } else { image.cpu_copy() };
        pixels.filter(|pixels| pixels.pixmap.size == image.size_at(self.scale).into())
    }

    fn fetch(&mut self, image: &ImageRef) -> Result<Self::Copy, RenderError> {
        image.fetch_to_cpu().map_err(|message| image_error(image, Code::Runtime, message))
    }

    fn run(
        &mut self,
        ListedPass { target, pass, .. }: &ListedPass,
        inputs: &CpuImages,
    ) -> Result<Self::Copy, RenderError> {
        let context = |pass| {
            let context = self.renderer.pass_context(pass, target, self.scale, inputs);
            context.map(|context| PassContext { deadline: self.deadline, ..context })
        };
        let pixmap = match &**pass {
            Pass::Draw(pass) => self.draw_layer(context(pass)?)?,
            Pass::Paint(pass) => self.paint(context(pass)?, target.size)?,
            Pass::Blur(blur) => self.blur(blur, &inputs[&blur.source.id].pixmap)?,
        };
        match time_limit_of_image(target, self.deadline).filter(|_| self.deadline.has_passed()) {
            Some(limit) => Err(limit.error),
            None => Ok(Arc::new(ImagePixels::new(pixmap))),
        }
    }

    fn keep(&mut self, image: &ImageRef, copy: Self::Copy) {
        image.set_cpu_copy(copy);
    }
}

impl CpuStore<'_> {
    fn draw_layer(&self, context: PassContext) -> Result<Pixmap, RenderError> {
        let mut picture = self.renderer.background(context)?;
        self.renderer.draw_layers(context, &context.pass.layers, &mut picture)?;
        Ok(picture)
    }

    /// A picture of floats whose rows are filled on all cores, until the deadline passes.
    fn fill_rows(&self, size: UVec2, fill: impl Fn(u32, &mut [Vec4]) + Sync) -> Result<Pixmap, RenderError> {
        let mut texels = filled_texels(size.into(), Vec4::ZERO)?;
        let rows = texels.par_chunks_mut(size.x as usize).enumerate();
        rows.filter(|_| !self.deadline.has_passed()).for_each(|(y, row)| fill(y as u32, row));
        Ok(Pixmap { size: size.into(), texels: Texels::Floats(texels) })
    }

    fn paint(&self, context: PassContext, size: UVec2) -> Result<Pixmap, RenderError> {
        let layer = &backdrop(context.pass)[0];
        let images = context.image_env(layer.shapes[0].origin);
        self.fill_rows(size, |y, row| {
            let mut evaluator = self.renderer.evaluator(context);
            for (texel, x) in row.iter_mut().zip(0..) {
                let center = UVec2::new(x, y).as_dvec2() + 0.5;
                *texel = DVec4::from(evaluator.paint(layer, 0, center, IMAGE_PIXEL_STEPS, &images)).as_vec4();
            }
        })
    }

    fn blur(&self, blur: &BlurPass, source: &Pixmap) -> Result<Pixmap, RenderError> {
        let mut blurred = None;
        for step in blur_steps(blur, source.size.into()) {
            blurred = Some(self.blur_step(step, blurred.as_ref().unwrap_or(source))?);
        }
        Ok(blurred.expect("a blur has at least two steps"))
    }

    fn blur_step(&self, step: BlurStep, source: &Pixmap) -> Result<Pixmap, RenderError> {
        // For each column or row of the result: the first texel of its run, and the weights from there.
        let run_at = |index: u32| {
            let center = (f64::from(index) + 0.5) * step.stride + step.offset;
            let first = (center - f64::from(step.taps) / 2.0 + 0.5).floor();
            let weight = |tap: u32| (-0.5 * ((first + f64::from(tap) + 0.5 - center) / step.sigma).powi(2)).exp();
            let total: f64 = (0..step.taps).map(weight).sum();
            (first, (0..step.taps).map(|tap| (weight(tap) / total) as f32).collect::<Vec<_>>())
        };
        let runs: Vec<_> = (0..step.size[step.axis]).map(run_at).collect();
        let is_straight = !step.source_flags.contains(ImageFlags::PREMULTIPLIED);
        self.fill_rows(step.size, |y, row| {
            for (sum, x) in row.iter_mut().zip(0..) {
                let position = UVec2::new(x, y);
                let (first, weights) = &runs[position[step.axis] as usize];
                let mut at: DVec2 = position.as_dvec2();
                at[step.axis] = *first;
                for weight in weights {
                    let texel = source.texel(at, step.source_flags);
                    *sum += if is_straight { texel.with_w(1.0) * texel.w } else { texel } * weight;
                    at[step.axis] += 1.0;
                }
            }
        })
    }
}
