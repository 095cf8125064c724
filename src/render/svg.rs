//! Writes frames as SVG, for plotters and print.
//!
//! A shape with a colour stays a vector, and a warped one becomes a path of short segments. SVG has nothing like a
//! paint, so the reference renderer draws each painted shape, and the result is embedded as an image.

use std::fmt::{self, Display, Write};

use base64::Engine;
use glam::{DAffine2, DVec2};
use lyon::path::Event;

use super::common::{FrameContext, Image, LocalToPixels, RenderError, fits_f32};
use super::cpu::CpuRenderer;
use super::cpu::batch::batches;
use super::cpu::contour::to_dvec2;
use super::cpu::footprint::{round_radius, warped_contours};
use super::cpu::inspect::Underlay;
use crate::frame::{Background, Brush, Frame, Geometry, Layer, Shape};
use crate::tessellate::outline::{is_mitred, outline};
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
        let context = FrameContext::new(frame, self.scale)?;
        let underlay = self.raster.underlay(context)?;
        match self.latest.take().filter(|_| underlay.kept(context).is_some()) {
            Some((under, underlay)) => {
                let body = std::mem::take(&mut self.body);
                self.body = self.add_frame(body, &under, &underlay)?;
            }
            None => self.body.clear(),
        }
        if frame.keeps_history {
            self.raster.draw(frame, self.scale)?;
        }
        self.latest = Some((frame.clone(), underlay));
        Ok(())
    }

    /// The document for the latest frame, or `None` if there is none yet.
    pub fn document(&self) -> Result<Option<String>, RenderError> {
        let Some((frame, underlay)) = &self.latest else { return Ok(None) };
        let body = self.add_frame(self.body.clone(), frame, underlay)?;
        let (width, height) = FrameContext::new(frame, self.scale)?.size;
        Ok(Some(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">\n{body}</svg>\n"
        )))
    }

    fn add_frame(&self, mut body: String, frame: &Frame, underlay: &Underlay) -> Result<String, RenderError> {
        let context = FrameContext::new(frame, self.scale)?;
        let mut evaluator = KernelEvaluator::until(context.deadline);
        if let (None, &Background::Color(color @ [.., alpha])) = (underlay.kept(context), &frame.background)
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
                    let element = match shape.brush {
                        Brush::Color(color) => vector_element(context, &layer, shape, color, &mut evaluator),
                        Brush::Kernel(_) => self.image_element(context, &layer, shape, &mut body),
                    };
                    if let Some(element) = element {
                        let blend = if shape.is_additive() { " style=\"mix-blend-mode:plus-lighter\"" } else { "" };
                        body.extend(["<", &element, blend, "/>\n"]);
                    }
                    context.check_deadline()?;
                }
                context.check_deadline()?;
            }
        }
        Ok(body)
    }

    /// The contents of the element for a painted shape. If the image hides everything, the elements `under` it are
    /// dropped, so that a canvas that is painted over in each frame does not pile up images.
    fn image_element(&self, context: FrameContext, layer: &Layer, shape: &Shape, under: &mut String) -> Option<String> {
        let ((x, y), image) = self.raster.draw_cropped(context, layer, shape)?;
        let Image { width, height, .. } = image;
        let opaque = image.pixels.as_chunks().0.iter().all(|&[_, _, _, alpha]| alpha == u8::MAX);
        if opaque && (width, height) == context.size && !shape.is_additive() {
            under.clear();
        }
        let mut png = Vec::new();
        image.write_png(&mut png).ok()?;
        let data = base64::prelude::BASE64_STANDARD.encode(png);
        Some(format!(
            r#"image x="{x}" y="{y}" width="{width}" height="{height}" xlink:href="data:image/png;base64,{data}""#
        ))
    }
}

/// The contents of the element for a shape with a colour. An invisible shape gives `None`, since a plotter would
/// otherwise follow it off the paper.
fn vector_element(
    context: FrameContext,
    layer: &Layer,
    shape: &Shape,
    color: [f32; 4],
    evaluator: &mut KernelEvaluator,
) -> Option<String> {
    let to_pixels = LocalToPixels::new(context, layer, shape, evaluator);
    let width = shape.stroke.map(|width| f64::from(width) * context.scale);
    let mut bounds = ElementBounds::default();
    let element = match to_pixels.affine() {
        Some(affine) => unwarped_element(layer, shape, affine, &mut bounds),
        None => {
            let (mut subdivider, contours) = warped_contours(to_pixels, layer, shape, evaluator);
            let mut data = PathData { text: String::new(), bounds: &mut bounds };
            for contour in &contours {
                let points: Vec<DVec2> =
                    subdivider.subdivide_contour(contour).iter().map(|vertex| vertex.pixel).collect();
                for run in points.split(|&at| !fits_f32(at)) {
                    data.polyline(run);
                }
            }
            data.element()
        }
    };
    let style = match width {
        None => color_attributes("fill", color),
        Some(width) => {
            let join = if is_mitred(shape) { r#" stroke-linejoin="miter""# } else { "" };
            format!(r#" fill="none"{} stroke-width="{}"{join}"#, color_attributes("stroke", color), Thousandths(width))
        }
    };
    (color[3] > 0.0 && bounds.is_visible(context, width.unwrap_or(0.0))).then(|| element + &style)
}

fn unwarped_element(layer: &Layer, shape: &Shape, affine: DAffine2, bounds: &mut ElementBounds) -> String {
    match shape.geometry {
        Geometry::Circle { center, radius } if let Some(radius) = round_radius(affine, radius) => {
            let center = affine.transform_point2(center.as_dvec2());
            bounds.add(center - radius);
            bounds.add(center + radius);
            format!(
                r#"circle cx="{}" cy="{}" r="{}""#,
                Thousandths(center.x),
                Thousandths(center.y),
                Thousandths(radius)
            )
        }
        Geometry::Circle { .. }
        | Geometry::Ellipse { .. }
        | Geometry::Rect { .. }
        | Geometry::Line { .. }
        | Geometry::Point(_)
        | Geometry::Polygon(_)
        | Geometry::Polyline(_)
        | Geometry::Path { .. }
        | Geometry::Text { .. } => path_element(layer, shape, affine, bounds),
        Geometry::Backdrop | Geometry::GpuLoop { .. } => unreachable!("its brush is a kernel, and not a colour"),
    }
}

fn path_element(layer: &Layer, shape: &Shape, affine: DAffine2, bounds: &mut ElementBounds) -> String {
    let mut data = PathData { text: String::new(), bounds };
    let place = |at| affine.transform_point2(to_dvec2(at));
    for event in &outline(layer, shape) {
        match event {
            Event::Begin { at } => data.add('M', &[place(at)]),
            Event::Line { to, .. } => data.add('L', &[place(to)]),
            Event::Quadratic { ctrl, to, .. } => data.add('Q', &[ctrl, to].map(place)),
            Event::Cubic { ctrl1, ctrl2, to, .. } => data.add('C', &[ctrl1, ctrl2, to].map(place)),
            Event::End { close: true, .. } => data.add('Z', &[]),
            Event::End { .. } => {}
        }
    }
    data.element()
}

/// The box around an element's points.
#[derive(Default)]
struct ElementBounds {
    corners: Option<(DVec2, DVec2)>,
    overflows_f32: bool,
}

impl ElementBounds {
    fn add(&mut self, at: DVec2) {
        self.overflows_f32 |= !fits_f32(at);
        self.corners = Some(self.corners.map_or((at, at), |(min, max)| (min.min(at), max.max(at))));
    }

    fn is_visible(&self, context: FrameContext, margin: f64) -> bool {
        let size = context.picture_size();
        let overlaps = |(min, max): (DVec2, DVec2)| (min - size).max(-max).max_element() < margin;
        !self.overflows_f32 && self.corners.is_some_and(overlaps)
    }
}

/// The `d` attribute of a path.
struct PathData<'a> {
    text: String,
    bounds: &'a mut ElementBounds,
}

impl PathData<'_> {
    fn add(&mut self, command: char, points: &[DVec2]) {
        self.text.push(command);
        for (index, &at) in points.iter().enumerate() {
            self.bounds.add(at);
            let gap = if index == 0 { "" } else { " " };
            write!(self.text, "{gap}{},{}", Thousandths(at.x), Thousandths(at.y)).expect("a string takes any text");
        }
    }

    fn polyline(&mut self, points: &[DVec2]) {
        if let [first, .., last] = points {
            self.add('M', &points[..1]);
            self.add('L', &points[1..]);
            if first == last && points.len() > 2 {
                self.add('Z', &[]);
            }
        }
    }

    fn element(self) -> String {
        format!(r#"path d="{}""#, self.text)
    }
}

/// The attributes that give a fill or a stroke a straight colour.
fn color_attributes(property: &str, [r, g, b, alpha]: [f32; 4]) -> String {
    let [r, g, b] = [r, g, b].map(|part| (part * 255.0).round() as u8);
    let opacity =
        if alpha < 1.0 { format!(r#" {property}-opacity="{}""#, Thousandths(alpha.into())) } else { String::new() };
    format!(r##" {property}="#{r:02x}{g:02x}{b:02x}"{opacity}"##)
}

/// A number that prints with at most three decimals, and never as `-0`.
struct Thousandths(f64);

impl Display for Thousandths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ((self.0 * 1000.0).round() / 1000.0 + 0.0).fmt(f)
    }
}
