//! Writes frames as SVG, for plotters and print.
//!
//! A shape with a colour stays a vector, and a warped one becomes a path of short segments. SVG has nothing like a
//! paint, so the reference renderer draws each painted shape, and the result is embedded as an image.
//!
//! A [`vector`] shape's outline becomes [curves](curve) in the page's pixels, of which [`fill`] or [`stroke`] keeps
//! what shows. [`markup`] prints them, and [`raster`] prints the images.

mod curve;
mod fill;
mod markup;
mod raster;
mod stroke;
mod vector;

use self::markup::{ADDITIVE, color_attributes};
use self::raster::image_elements;
use self::vector::vector_elements;
use super::common::{FrameContext, RenderError};
use super::cpu::CpuRenderer;
use super::cpu::batch::batches;
use super::cpu::inspect::Underlay;
use crate::frame::{Background, Brush, Frame, Layer, PassList, PassRunner, Shape};
use crate::vm::KernelEvaluator;

/// Collects frames into one document. Give it every frame that [keeps history](Frame::keeps_history).
pub struct SvgRenderer {
    scale: f64,
    /// Draws paints, and keeps the pictures that `previous` reads.
    raster: CpuRenderer,
    /// The elements of the frames that lie under the latest.
    body: String,
    /// The latest frame is not turned into elements until the next one is known not to clear it.
    latest: Option<(Frame, Underlay)>,
}

impl SvgRenderer {
    /// `scale` multiplies the document's size, and so the pixels of its embedded images.
    pub fn new(scale: f64) -> Self {
        SvgRenderer { scale, raster: CpuRenderer::default(), body: String::new(), latest: None }
    }

    /// Adds a frame to the document, or starts a new document if the frame clears the canvas.
    pub fn draw(&mut self, frame: &Frame) -> Result<(), RenderError> {
        let context = FrameContext::new(&frame.picture, self.scale)?;
        let underlay = self.raster.underlay(context, self.raster.make_images(frame, self.scale)?)?;
        match self.latest.take().filter(|_| underlay.kept(context).is_some()) {
            Some((under, underlay)) => {
                let body = std::mem::take(&mut self.body);
                self.body = self.add_frame(body, &under, &underlay)?;
            }
            None => self.body.clear(),
        }
        if frame.keeps_history() {
            self.raster.draw(frame, self.scale)?;
        }
        self.latest = Some((frame.clone(), underlay));
        Ok(())
    }

    /// The document for the latest frame, or `None` if there is none yet.
    pub fn document(&self) -> Result<Option<String>, RenderError> {
        let Some((frame, underlay)) = &self.latest else { return Ok(None) };
        let body = self.add_frame(self.body.clone(), frame, underlay)?;
        let (width, height) = FrameContext::new(&frame.picture, self.scale)?.size;
        Ok(Some(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">\n{body}</svg>\n"
        )))
    }

    /// Whether a document has a shape with `blend: add`, which some viewers draw as if it had none.
    pub(crate) fn adds_light(document: &str) -> bool {
        document.contains(ADDITIVE)
    }

    fn add_frame(&self, mut body: String, frame: &Frame, underlay: &Underlay) -> Result<String, RenderError> {
        let context = FrameContext::new(&frame.picture, self.scale)?;
        let mut evaluator = KernelEvaluator::until(context.deadline);
        if let (None, &Background::Color(color @ [.., alpha])) = (underlay.kept(context), &frame.picture.background)
            && alpha > 0.0
        {
            body += &format!(
                "<rect width=\"{}\" height=\"{}\"{}/>\n",
                context.size.0,
                context.size.1,
                color_attributes("fill", color)
            );
        }
        for (context, layer) in underlay.layers(context) {
            for batch in batches(layer) {
                let (layer, shapes) = batch.expand(context, &mut evaluator);
                for shape in &layer.shapes[shapes] {
                    let blend = if shape.is_additive() { ADDITIVE } else { "" };
                    match shape.brush {
                        Brush::Color(color) => {
                            body += &vector_elements(context, &layer, shape, color, blend, &mut evaluator)
                        }
                        Brush::Kernel(_) => self.add_painted(&mut body, context, &layer, shape, blend),
                    }
                    context.check_deadline()?;
                }
                context.check_deadline()?;
            }
        }
        Ok(body)
    }

    /// If the shape hides everything, the elements under it are dropped, so that a canvas that is painted over in each
    /// frame does not pile up images.
    fn add_painted(&self, body: &mut String, context: FrameContext, layer: &Layer, shape: &Shape, blend: &str) {
        let Some((position, image)) = self.raster.draw_cropped(context, layer, shape) else { return };
        let opaque = image.pixels.as_chunks().0.iter().all(|&[_, _, _, alpha]| alpha == u8::MAX);
        if opaque && (image.width, image.height) == context.size && !shape.is_additive() {
            body.clear();
        }
        *body += &image_elements(position, &image, shape.is_additive(), blend);
    }
}

impl PassRunner for SvgRenderer {
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String> {
        self.raster.run_passes(passes, scale)
    }
}
