//! Writes frames as SVG, for plotters and print.
//!
//! A shape with a colour stays a vector, and a warped one becomes a path of short segments. SVG has nothing like a
//! paint, so the reference renderer draws each painted shape, and the result is embedded as an image.
//!
//! A [`vector`] shape's outline becomes [curves](super::common::curve) in the page's pixels, of which [`fill`] or [`stroke`] keeps
//! what shows. [`markup`] prints them, and [`raster`] prints the images. [`body`] stacks the elements, and masks
//! those that are erased.

mod body;

mod fill;
mod markup;
mod raster;
mod stroke;
mod vector;

use self::body::{Body, FLATTENED};
use self::markup::{blend_attribute, color_attributes};
use self::raster::image_elements;
use self::vector::vector_elements;
use super::common::{PassContext, RenderError};
use super::cpu::CpuRenderer;
use super::cpu::batch::batches;
use super::cpu::inspect::Underlay;
use crate::frame::{Background, BlendMode, Brush, Frame, Geometry, Layer, PassList, PassRunner, Shape};
use crate::vm::KernelEvaluator;

/// Collects frames into one document. Give it every frame that [keeps history](Frame::keeps_history).
pub struct SvgRenderer {
    scale: f64,
    /// Draws paints, and keeps the pictures that `previous` reads.
    raster: CpuRenderer,
    /// The elements of the frames that lie under the latest.
    body: Body,
    /// The latest frame is not turned into elements until the next one is known not to clear it.
    latest: Option<(Frame, Underlay)>,
}

impl SvgRenderer {
    /// `scale` multiplies the document's size, and so the pixels of its embedded images.
    pub fn new(scale: f64) -> Self {
        SvgRenderer { scale, raster: CpuRenderer::default(), body: Body::default(), latest: None }
    }

    /// Only a frame that clears the canvas may be drawn at a new scale.
    pub(crate) fn set_scale(&mut self, scale: f64) {
        self.scale = scale;
    }

    /// Adds a frame to the document, or starts a new document if the frame clears the canvas.
    pub fn draw(&mut self, frame: &Frame) -> Result<(), RenderError> {
        let context = PassContext::new(&frame.picture, self.scale)?;
        let underlay = self.raster.underlay(context, self.raster.make_images(frame, self.scale)?)?;
        match self.latest.take().filter(|_| underlay.kept(context).is_some()) {
            Some((under, underlay)) => {
                let body = std::mem::take(&mut self.body);
                self.body = self.add_frame(body, &under, &underlay)?;
            }
            None => self.body = Body::default(),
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
        let (width, height) = PassContext::new(&frame.picture, self.scale)?.size;
        let body = self.add_frame(self.body.clone(), frame, underlay)?.into_markup((width, height));
        Ok(Some(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">\n{body}</svg>\n"
        )))
    }

    /// What the author should know about a document, where it may not be what they expect.
    pub(crate) fn notes(document: &str) -> impl Iterator<Item = &'static str> {
        let notes = [
            (
                blend_attribute(BlendMode::Add),
                "not every SVG viewer shows `blend: add`: librsvg, for one, blends it normally",
            ),
            (FLATTENED, "erasers take turns with other shapes so often that the lower shapes are an embedded image"),
        ];
        notes.into_iter().filter(|(sign, _)| document.contains(sign)).map(|(_, note)| note)
    }

    fn add_frame(&self, mut body: Body, frame: &Frame, underlay: &Underlay) -> Result<Body, RenderError> {
        let context = PassContext::new(&frame.picture, self.scale)?;
        let mut evaluator = KernelEvaluator::until(context.deadline);
        if let (None, &Background::Color(color @ [.., alpha])) = (underlay.kept(context), &frame.picture.background)
            && alpha > 0.0
        {
            body.add(&page_rect(context, color), BlendMode::Normal);
        }
        let mut shapes_under = 0;
        // How many of the frame's shapes, from the bottom, are to be turned into pixels. That is done once, at the end.
        let mut to_flatten = None;
        for (context, layer) in underlay.layers(context) {
            for batch in batches(layer) {
                let (layer, shapes) = batch.expand(context, &mut evaluator);
                for shape in &layer.shapes[shapes] {
                    let (elements, hides_all) = match shape.brush {
                        Brush::Color(color @ [.., alpha]) if matches!(shape.geometry, Geometry::Backdrop) => {
                            (if alpha > 0.0 { page_rect(context, color) } else { String::new() }, alpha >= 1.0)
                        }
                        Brush::Color(color) => (vector_elements(context, &layer, shape, color, &mut evaluator), false),
                        Brush::Kernel(_) => self.painted_elements(context, &layer, shape),
                    };
                    // So a canvas that is painted over in each frame does not pile up images.
                    if hides_all {
                        (body, to_flatten) = (Body::default(), None);
                    }
                    body.add(&elements, shape.blend);
                    if body.drop_if_too_deep() {
                        to_flatten = Some(shapes_under);
                    }
                    shapes_under += 1;
                    context.check_deadline()?;
                }
                context.check_deadline()?;
            }
        }
        if let Some(count) = to_flatten {
            body.set_flattened(self.raster.draw_lowest(context.with_clock_restarted(), underlay, count)?);
        }
        Ok(body)
    }

    /// The elements for a shape that has a paint, and whether it leaves no trace of anything under it.
    fn painted_elements(&self, context: PassContext, layer: &Layer, shape: &Shape) -> (String, bool) {
        let Some((position, mut image)) = self.raster.draw_cropped(context, layer, shape) else {
            return (String::new(), false);
        };
        let pixels = image.pixels.as_chunks_mut().0;
        let is_opaque = pixels.iter().all(|&[_, _, _, alpha]| alpha == u8::MAX);
        let can_hide = match shape.blend {
            BlendMode::Normal | BlendMode::Erase => true,
            BlendMode::Add | BlendMode::Multiply | BlendMode::Screen => false,
        };
        if shape.blend == BlendMode::Erase {
            for pixel in pixels {
                pixel[..3].fill(0);
            }
        }
        let hides_all = can_hide && is_opaque && (image.width, image.height) == context.size;
        (image_elements(position, &image, shape.blend), hides_all)
    }
}

fn page_rect(context: PassContext, color: [f32; 4]) -> String {
    let (width, height) = context.size;
    format!("<rect width=\"{width}\" height=\"{height}\"{}/>\n", color_attributes("fill", color))
}

impl PassRunner for SvgRenderer {
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String> {
        self.raster.run_passes(passes, scale)
    }
}
