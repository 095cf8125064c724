//! Fetches the pixels that a pass reads on the CPU, which happens only in a `gpu` loop that has to run there, and
//! in the warps of a stroke that is outlined there.

use std::sync::Arc;

use super::GpuRenderer;
use super::pack::{is_outlined, runs_on_cpu};
use super::readback::Readback;
use super::stored::DeviceImages;
use super::timer::GpuTimer;
use crate::diagnostic::Code;
use crate::frame::{DeviceCopy, ImagePixels, Invocation, Layer, Pixmap, TransformOp};
use crate::render::common::{CpuImages, PassContext, RenderError, image_error};

#[derive(Default)]
pub struct CpuInputs {
    images: CpuImages,
    last_picture: Option<Pixmap>,
}

impl CpuInputs {
    pub fn add_to<'a>(&'a self, context: PassContext<'a>) -> PassContext<'a> {
        PassContext { images: Some(&self.images), last_picture: self.last_picture.as_ref(), ..context }
    }
}

/// The invocations of a layer that read pixels, and whose results packing depends on.
fn cpu_readers<'l>(context: PassContext, layer: &'l Layer) -> Vec<&'l Invocation> {
    let reads_pixels = |invocation: &&Invocation| {
        let kernel = layer.kernel_of(invocation);
        kernel.reads_previous || !kernel.textures.is_empty()
    };
    let loops = layer
        .invocations
        .iter()
        .filter(reads_pixels)
        .filter(|invocation| layer.kernel_of(invocation).max_shapes > 0 && runs_on_cpu(context, layer, invocation));
    let shapes = if layer.styles.is_empty() { &[] } else { &layer.shapes[..] };
    let ops = shapes.iter().filter(|shape| is_outlined(layer, shape)).flat_map(|shape| layer.transforms_of(shape));
    let warps = ops.filter_map(|op| match *op {
        TransformOp::Warp(invocation) => Some(&layer.invocations[invocation as usize]),
        TransformOp::Affine { .. } => None,
    });
    loops.chain(warps.filter(reads_pixels)).collect()
}

impl GpuRenderer {
    pub(super) fn fetch_cpu_inputs(
        &mut self,
        context: PassContext,
        stored: &DeviceImages,
    ) -> Result<CpuInputs, RenderError> {
        let mut inputs = CpuInputs::default();
        let mut reads_previous = false;
        for layer in &context.pass.layers {
            for invocation in cpu_readers(context, layer) {
                reads_previous |= layer.kernel_of(invocation).reads_previous;
                for (_, image) in layer.textures_of(invocation) {
                    let on_device = &stored[&image.id];
                    let known = image.cpu_copy();
                    let pixels = match known.filter(|pixels| pixels.pixmap.size == on_device.texture.spec.size.into()) {
                        Some(pixels) => pixels,
                        None => {
                            let failed = |message| image_error(image, Code::Runtime, message);
                            let pixels = Arc::new(ImagePixels::new(on_device.download().map_err(failed)?));
                            image.set_cpu_copy(pixels.clone());
                            pixels
                        }
                    };
                    inputs.images.insert(image.id, pixels);
                }
            }
        }
        // A browser cannot wait for a readback, so there such a loop reads black.
        if reads_previous
            && cfg!(not(target_family = "wasm"))
            && let Some(target) = self.target.as_ref().filter(|target| target.history.is_some())
        {
            let readback = Readback::start(&mut self.gpu, target, &mut self.staging_pool, GpuTimer::new())?;
            inputs.last_picture = Some(Pixmap::from_image(&pollster::block_on(readback.image())?));
        }
        Ok(inputs)
    }
}
