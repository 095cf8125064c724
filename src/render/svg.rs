//! Frames as SVG, for plotters and print. Shapes stay vectors; what has a paint becomes an embedded image.

use std::fmt::{self, Display, Write};

use base64::Engine;
use glam::{DAffine2, DVec2};
use lyon::path::Event;

use super::cpu::batch::batches;
use super::cpu::contour::widen;
use super::cpu::footprint::{bend, is_mitred, round_radius};
use super::cpu::inspect::Before;
use super::cpu::scene::{Route, Scene, is_usable};
use super::{CpuRenderer, RenderError};
use crate::frame::{Background, Brush, Frame, Geometry, Layer, Shape};
use crate::tessellate::outline::outline;
use crate::vm::Evaluator;

/// Collects frames into one document. Give it every frame that [keeps history](Frame::keeps_history).
pub struct SvgRenderer {
    scale: f64,
    /// Draws paints, and keeps the pictures that `previous` reads.
    raster: CpuRenderer,
    /// The elements of the frames that lie under the latest.
    body: String,
    /// It is not written out until it is known to show.
    latest: Option<(Frame, Before)>,
}

impl SvgRenderer {
    /// `scale` multiplies the document's size, and so the pixels of its embedded images.
    pub fn new(scale: f64) -> Self {
        SvgRenderer { scale, raster: CpuRenderer::default(), body: String::new(), latest: None }
    }

    /// Adds a frame to the document, or starts a new document if the frame clears the canvas.
    pub fn draw(&mut self, frame: &Frame) -> Result<(), RenderError> {
        let scene = Scene::new(frame, self.scale)?;
        let before = self.raster.before(scene)?;
        match self.latest.take().filter(|_| before.kept(scene).is_some()) {
            Some((under, before)) => {
                let body = std::mem::take(&mut self.body);
                self.body = self.add_frame(body, &under, &before)?;
            }
            None => self.body.clear(),
        }
        if frame.keeps_history {
            self.raster.draw(frame, self.scale)?;
        }
        self.latest = Some((frame.clone(), before));
        Ok(())
    }

    /// The document for the latest frame, or `None` if there is none yet.
    pub fn document(&self) -> Result<Option<String>, RenderError> {
        let Some((frame, before)) = &self.latest else { return Ok(None) };
        let body = self.add_frame(self.body.clone(), frame, before)?;
        let (width, height) = Scene::new(frame, self.scale)?.size;
        Ok(Some(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">\n{body}</svg>\n"
        )))
    }

    fn add_frame(&self, mut body: String, frame: &Frame, before: &Before) -> Result<String, RenderError> {
        let scene = Scene::new(frame, self.scale)?;
        let mut evaluator = Evaluator::until(scene.deadline);
        if let (None, &Background::Color(color @ [.., alpha])) = (before.kept(scene), &frame.background)
            && alpha > 0.0
        {
            body +=
                &format!("<rect width=\"{}\" height=\"{}\"{}/>\n", scene.size.0, scene.size.1, brush("fill", color));
        }
        for (scene, layer) in before.layers(scene) {
            for batch in batches(layer) {
                let (layer, shapes) = batch.expand(scene, &mut evaluator);
                for shape in &layer.shapes[shapes] {
                    let element = match shape.brush {
                        Brush::Color(color) => vector_element(scene, &layer, shape, color, &mut evaluator),
                        Brush::Kernel(_) => self.image(scene, &layer, shape, &mut body),
                    };
                    if let Some(element) = element {
                        let blend = if shape.is_additive() { " style=\"mix-blend-mode:plus-lighter\"" } else { "" };
                        body.extend(["<", &element, blend, "/>\n"]);
                    }
                    scene.check_time()?;
                }
                scene.check_time()?;
            }
        }
        Ok(body)
    }

    /// Empties `under` if the image hides it all, so that a painted canvas does not pile up.
    fn image(&self, scene: Scene, layer: &Layer, shape: &Shape, under: &mut String) -> Option<String> {
        let ((x, y), image) = self.raster.cut_out(scene, layer, shape)?;
        let (width, height) = (image.width, image.height);
        let opaque = image.pixels.as_chunks().0.iter().all(|&[_, _, _, alpha]| alpha == u8::MAX);
        if opaque && (width, height) == scene.size && !shape.is_additive() {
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

/// `None` for a shape that does not show, which a plotter would otherwise chase off the paper.
fn vector_element(
    scene: Scene,
    layer: &Layer,
    shape: &Shape,
    color: [f32; 4],
    evaluator: &mut Evaluator,
) -> Option<String> {
    let route = Route::new(scene, layer, shape, evaluator);
    let width = shape.stroke.map(|width| f64::from(width) * scene.scale);
    let mut extent = Extent::default();
    let element = match route.affine() {
        Some(affine) => straight_element(layer, shape, affine, &mut extent),
        None => {
            let (mut bender, contours) = bend(route, layer, shape, evaluator);
            let mut data = PathData { text: String::new(), extent: &mut extent };
            for contour in &contours {
                let points: Vec<DVec2> = bender.follow(contour).iter().map(|vertex| vertex.pixel).collect();
                points.split(|&at| !is_usable(at)).for_each(|run| data.polyline(run));
            }
            data.element()
        }
    };
    let style = match width {
        None => brush("fill", color),
        Some(width) => {
            let join = if is_mitred(shape) { r#" stroke-linejoin="miter""# } else { "" };
            format!(r#" fill="none"{} stroke-width="{}"{join}"#, brush("stroke", color), Number(width))
        }
    };
    (color[3] > 0.0 && extent.shows(scene, width.unwrap_or(0.0))).then(|| element + &style)
}

fn straight_element(layer: &Layer, shape: &Shape, affine: DAffine2, extent: &mut Extent) -> String {
    if let Geometry::Circle { center, radius } = shape.geometry
        && let Some(radius) = round_radius(affine, radius)
    {
        let center = affine.transform_point2(center.as_dvec2());
        extent.add(center - radius);
        extent.add(center + radius);
        return format!(r#"circle cx="{}" cy="{}" r="{}""#, Number(center.x), Number(center.y), Number(radius));
    }
    let mut data = PathData { text: String::new(), extent };
    let place = |at| affine.transform_point2(widen(at));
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
struct Extent {
    corners: Option<(DVec2, DVec2)>,
    has_lost_point: bool,
}

impl Extent {
    fn add(&mut self, at: DVec2) {
        self.has_lost_point |= !is_usable(at);
        self.corners = Some(self.corners.map_or((at, at), |(min, max)| (min.min(at), max.max(at))));
    }

    fn shows(&self, scene: Scene, margin: f64) -> bool {
        let size = DVec2::new(scene.size.0.into(), scene.size.1.into());
        let overlaps = |(min, max): (DVec2, DVec2)| (min - size).max(-max).max_element() < margin;
        !self.has_lost_point && self.corners.is_some_and(overlaps)
    }
}

struct PathData<'a> {
    text: String,
    extent: &'a mut Extent,
}

impl PathData<'_> {
    fn add(&mut self, command: char, points: &[DVec2]) {
        self.text.push(command);
        for (index, &at) in points.iter().enumerate() {
            self.extent.add(at);
            let gap = if index == 0 { "" } else { " " };
            write!(self.text, "{gap}{},{}", Number(at.x), Number(at.y)).expect("a string takes any text");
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
fn brush(property: &str, [r, g, b, alpha]: [f32; 4]) -> String {
    let [r, g, b] = [r, g, b].map(|part| (part * 255.0).round() as u8);
    let opacity =
        if alpha < 1.0 { format!(r#" {property}-opacity="{}""#, Number(alpha.into())) } else { String::new() };
    format!(r##" {property}="#{r:02x}{g:02x}{b:02x}"{opacity}"##)
}

/// Prints to a thousandth.
struct Number(f64);

impl Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ((self.0 * 1000.0).round() / 1000.0 + 0.0).fmt(f)
    }
}
