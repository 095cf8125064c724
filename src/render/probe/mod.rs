//! Why one pixel has its colour: the print statement that shaders never had.

mod summary;
mod text;

use std::collections::VecDeque;

use glam::{DVec2, Vec4};
use serde::Serialize;

pub use self::summary::Line;
use super::cpu::inspect::{Hit, hits};
use super::cpu::scene::{Route, Scene};
use super::cpu::surface::to_straight_bytes;
use super::{CpuRenderer, RenderError};
use crate::frame::{Brush, Frame, Geometry, Layer};
use crate::limits;
use crate::sketch::Script;
use crate::source::{Sources, Span};
use crate::vm::Evaluator;

/// All that went into one pixel. `Display` gives a report for people, and its alternate form (`{:#}`) adds a
/// terminal's colours. `Serialize` gives it as data, in which colours are bytes with straight alpha.
#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pixel: (u32, u32),
    /// What the pixel ends as.
    color: [u8; 4],
    /// What it began as: the background, or what `persist` kept.
    beneath: [u8; 4],
    persisted: bool,
    /// How many shapes lie under those listed, when there are too many to list.
    omitted: usize,
    /// The shapes that cover the pixel, from the bottom up.
    shapes: Vec<ProbedShape>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ProbedShape {
    /// `circle`, `text`, `background` and so on.
    pub kind: &'static str,
    pub site: Place,
    /// Its colour at the pixel.
    pub color: [u8; 4],
    /// The part of the pixel that it covers, up to 1.
    pub coverage: f32,
    pub additive: bool,
    /// The pixel once it is drawn.
    pub result: [u8; 4],
    /// The GPU code behind it, in the order that it ran.
    pub runs: Vec<Run>,
}

/// One run of a paint, a warp or the body of a `gpu` loop.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Run {
    pub kind: RunKind,
    /// The point that it was given, or the number of the iteration, from 0.
    pub argument: Vec<f64>,
    pub lines: Vec<Line>,
    /// The colour or point that it gave, not yet clamped.
    pub result: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RunKind {
    Loop,
    Warp,
    Paint,
}

/// A place in the script. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
    /// How the code there begins.
    pub code: String,
}

impl Place {
    fn new(sources: &Sources, span: Span) -> Place {
        let location = sources.locate(span);
        let whole = sources.text(span);
        let first_line = whole.lines().next().unwrap_or("").trim_end();
        let mut code: String = first_line.chars().take(72).map(|c| if c.is_control() { ' ' } else { c }).collect();
        if code.len() < whole.len() {
            code += " …";
        }
        Place { file: location.file.to_owned(), line: location.line, column: location.column, code }
    }
}

impl CpuRenderer {
    /// Examines one pixel of a frame's picture without drawing it. If the frame keeps history, the frame before
    /// it must be the last that this renderer drew.
    pub fn probe(&self, script: &Script, frame: &Frame, scale: f64, pixel: (u32, u32)) -> Result<Probe, RenderError> {
        let scene = Scene::new(frame, scale)?;
        if pixel.0 >= scene.size.0 || pixel.1 >= scene.size.1 {
            return Err(RenderError::Outside { pixel, size: scene.size });
        }
        let before = self.before(scene)?;
        let beneath = before.color(scene, pixel.0, pixel.1);
        let (mut color, mut omitted, mut topmost) = (beneath, 0, VecDeque::new());
        for (scene, layer) in before.layers(scene) {
            hits(scene, layer, pixel, |hit| {
                color = hit.over(color);
                topmost.push_back((hit, color));
                if topmost.len() > limits::PROBED_SHAPES {
                    topmost.pop_front();
                    omitted += 1;
                }
            });
        }
        scene.check_time()?;
        let mut evaluator = Evaluator::default();
        Ok(Probe {
            pixel,
            color: to_straight_bytes(color),
            beneath: to_straight_bytes(beneath),
            persisted: before.kept(scene).is_some(),
            omitted,
            shapes: topmost
                .iter()
                .map(|(hit, result)| describe(hit, *result, script.sources(), &mut evaluator))
                .collect(),
        })
    }
}

fn describe(hit: &Hit, result: Vec4, sources: &Sources, evaluator: &mut Evaluator) -> ProbedShape {
    let Hit { scene, layer, shape, fragment, .. } = hit;
    let previous = scene.previous(shape.origin);
    let mut ran: Vec<(RunKind, &Layer, u32, Vec<f64>)> = Vec::new();
    if let Some((layer, instances, index)) = hit.iteration
        && let Brush::Kernel(invocation) = instances.brush
    {
        ran.push((RunKind::Loop, layer, invocation, vec![index.into()]));
    }
    if let Some(at) = hit.own_point(evaluator) {
        let mut add = |kind, invocation, at: DVec2| ran.push((kind, layer, invocation, at.to_array().into()));
        let placement = Route::new(*scene, layer, shape, evaluator).placement;
        placement.watch(evaluator, at, &previous, |warp, at| add(RunKind::Warp, warp, at));
        if let Brush::Kernel(paint) = shape.brush {
            add(RunKind::Paint, paint, at);
        }
    }
    let run = |(kind, layer, invocation, argument): (RunKind, &Layer, u32, Vec<f64>)| {
        let trace = evaluator.trace(layer, invocation, &argument, &previous);
        Run { kind, argument, lines: summary::summarise(trace.events, sources), result: trace.result }
    };
    ProbedShape {
        kind: kind(&shape.geometry),
        site: Place::new(sources, shape.span),
        color: to_straight_bytes(fragment.color),
        coverage: fragment.coverage,
        additive: shape.is_additive(),
        result: to_straight_bytes(result),
        runs: ran.into_iter().map(run).collect(),
    }
}

fn kind(geometry: &Geometry) -> &'static str {
    match geometry {
        Geometry::Circle { .. } => "circle",
        Geometry::Ellipse { .. } => "ellipse",
        Geometry::Rect { .. } => "rect",
        Geometry::Line { .. } => "line",
        Geometry::Point(_) => "point",
        Geometry::Polygon(_) => "polygon",
        Geometry::Polyline(_) => "polyline",
        Geometry::Path { .. } => "path",
        Geometry::Text { .. } => "text",
        Geometry::Backdrop => "background",
        Geometry::GpuLoop { .. } => "gpu loop",
    }
}
