//! What every shape of a frame is drawn against, and where its steps take it.

use std::time::Duration;

use glam::{DAffine2, DVec2, Vec2};

use super::mask::Window;
use super::surface::Surface;
use crate::diagnostic::{Code, Error, Problem};
use crate::frame::{Deadline, Frame, Geometry, Layer, Origin, Shape, indexes};
use crate::limits;
use crate::render::placement::Placement;
use crate::render::{RenderError, picture_size};
use crate::source::Span;
use crate::tessellate::bands;
use crate::vm::Evaluator;

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub frame: &'a Frame,
    /// The picture's pixels.
    pub size: (u32, u32),
    /// Pixels of the picture in one pixel of a stroke's width.
    pub scale: f64,
    /// What `previous` reads. Without it, all is black.
    pub past: Option<&'a Surface>,
    pub deadline: Deadline,
}

impl<'a> Scene<'a> {
    pub fn new(frame: &'a Frame, scale: f64) -> Result<Self, RenderError> {
        if let Some(text) = frame.layers.iter().find_map(|layer| overlong_text(layer)) {
            let limit = limits::TEXT_CHARACTERS;
            let message = format!("this `text` passes the limit of {limit} characters: draw it in parts");
            return Err(limit_error(frame, text.span, message));
        }
        let size = picture_size(frame.canvas, scale)?;
        let time = frame.drawing_time.saturating_mul((size.0 * size.1).div_ceil(1_000_000));
        Ok(Scene { frame, size, scale, past: None, deadline: Deadline::after(time) })
    }

    /// Work that finds the deadline passed just stops, so this has to be asked before its result is used.
    pub fn check_time(self) -> Result<(), RenderError> {
        self.deadline.has_passed().then(|| self.patience()).flatten().map_or(Ok(()), |(_, error)| Err(error))
    }

    /// The time for drawing, and the error for passing it. A GPU cannot say what was slow, so the error points at the
    /// frame's GPU code, or else at its last shape.
    pub fn patience(self) -> Option<(Duration, RenderError)> {
        const SUSPECTS: usize = 4;
        let time = self.deadline.time()?;
        let kernels = self.frame.all_layers().flat_map(|layer| &layer.kernels);
        let mut suspects = Vec::from_iter(kernels.take(SUSPECTS).map(|kernel| kernel.span()));
        suspects.sort();
        suspects.dedup();
        let last_shape = || Some(self.frame.layers.last()?.shapes.last()?.span);
        let seconds = (time.as_secs_f64() * 1e3).round() / 1e3;
        let message = format!("drawing the frame passed the time limit of {seconds} s");
        let problem = Problem::new(
            Code::LimitExceeded,
            suspects.first().copied().or_else(last_shape).unwrap_or_default(),
            message,
        )
        .help("draw less, or do less for each pixel; a larger `--timeout` gives drawing more time too");
        let problem = suspects.iter().skip(1).fold(problem, |problem, &span| problem.related(span, "this runs too"));
        Some((time, RenderError::Script(Error::at(problem, &self.frame.sources))))
    }

    /// Gives the error of a limit the place in the script that passed it.
    pub fn blame(self, error: RenderError, span: Span) -> RenderError {
        if let RenderError::Limit(message) = error { limit_error(self.frame, span, message) } else { error }
    }

    pub fn window(&self) -> Window {
        Window { columns: 0..self.size.0, rows: 0..self.size.1 }
    }

    /// From script coordinates to the picture's pixels.
    pub fn to_pixels(self, origin: Origin) -> DAffine2 {
        let canvas = self.frame.canvas;
        DAffine2::from_scale(DVec2::new(self.size.0.into(), self.size.1.into()) / canvas.size())
            * canvas.to_pixels(origin)
    }

    /// Whether a glyph at a position of an unwarped text may reach the picture.
    pub fn shows_glyph(self, text: &Shape, to_pixels: DAffine2) -> impl Fn(Vec2) -> bool + use<> {
        let size = if let Geometry::Text { size, .. } = text.geometry { f64::from(size) } else { 0.0 };
        let glyph = (to_pixels.x_axis.abs() + to_pixels.y_axis.abs()) * size * f64::from(bands::RANGE);
        let half = DVec2::new(self.size.0.into(), self.size.1.into()) / 2.0;
        let reach = half + glyph + f64::from(text.stroke.unwrap_or(0.0)) * self.scale + 2.0;
        move |at| (to_pixels.transform_point2(at.as_dvec2()) - half).abs().cmple(reach).all()
    }

    /// The script's `previous`, for code that was pushed under an origin.
    pub fn previous(self, origin: Origin) -> impl Fn(DVec2) -> [f64; 4] + use<'a> {
        let past = self.past.map(|past| (past, self.to_pixels(origin)));
        move |at| past.map_or([0.0, 0.0, 0.0, 1.0], |(past, to_pixels)| past.sample(to_pixels.transform_point2(at)))
    }
}

fn limit_error(frame: &Frame, span: Span, message: String) -> RenderError {
    RenderError::Script(Error::at(Problem::new(Code::LimitExceeded, span, message), &frame.sources))
}

fn overlong_text(layer: &Layer) -> Option<&Shape> {
    let limit = limits::TEXT_CHARACTERS;
    let is_long = |shape: &&Shape| match &shape.geometry {
        Geometry::Text { content, .. } => content.len() > limit && layer.text[indexes(content)].chars().count() > limit,
        _ => false,
    };
    (layer.text.len() > limit).then(|| layer.shapes.iter().find(is_long)).flatten()
}

/// The way from a shape's own coordinates to the picture's pixels.
pub struct Route<'a> {
    scene: Scene<'a>,
    origin: Origin,
    pub placement: Placement<'a>,
    to_pixels: DAffine2,
}

impl<'a> Route<'a> {
    pub fn new(scene: Scene<'a>, layer: &'a Layer, shape: &Shape, evaluator: &mut Evaluator) -> Self {
        let placement =
            Placement::new(evaluator, &scene.frame.transform_kernel, layer, shape, &scene.previous(shape.origin));
        Route { scene, origin: shape.origin, placement, to_pixels: scene.to_pixels(shape.origin) }
    }

    /// The whole way as one matrix, unless it has a warp.
    pub fn affine(&self) -> Option<DAffine2> {
        (!self.placement.is_warped()).then(|| self.to_pixels * self.placement.affine())
    }

    pub fn apply(&self, at: DVec2, evaluator: &mut Evaluator) -> DVec2 {
        self.to_pixels.transform_point2(self.placement.apply(evaluator, at, &self.scene.previous(self.origin)))
    }

    /// About the most pixels that one unit of the shape becomes, leaving out what warps do.
    pub fn stretch(&self) -> f64 {
        let linear = self.to_pixels.matrix2 * self.placement.affine().matrix2;
        linear.x_axis.length().max(linear.y_axis.length())
    }
}

/// Whether a position is one that a GPU could hold too. Squares and products of such numbers are finite in f64.
#[inline]
pub fn is_usable(at: DVec2) -> bool {
    at.as_vec2().is_finite()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::gpu::GpuRenderer;
    use crate::render::{CpuRenderer, SvgRenderer};
    use crate::{Options, Script, Sketch};

    /// Each of these scripts would take hours, and its second line is to blame.
    #[test]
    fn all_drawing_on_the_cpu_stops_at_the_time_limit() {
        let slow = "let x = p.x  for k in 0..3000 { x = sin(x + p.y) }";
        let paint = format!(
            "for i in 0..90000 {{ out << circle(0, 0, 2, color: (p: vec2) -> color {{ {slow} return color(x, 0, 0) }}) }}"
        );
        let warp = format!(
            "for i in 0..90000 {{ out << circle(0, 0, 1)@((p: vec2) -> vec2 {{ {slow} return p + vec2(x, 0) }}) }}"
        );
        let looped = format!(
            "gpu for i in 0..9000000 {{ let p = vec2(i, 1)  {slow}  out << circle(x, 0, 1)@((q: vec2) -> vec2 {{ return -q }}) }}"
        );
        for (code, needs_the_cpu) in [(paint, false), (warp, true), (looped, true)] {
            let script = Script::compile("slow", &format!("import shapes {{ circle }}\n{code}")).unwrap();
            let frame = Sketch::start(&script, &Options::default(), Box::new(())).unwrap().step(0.1).unwrap();
            let frame = Frame { drawing_time: Duration::from_millis(50), ..frame };
            let mut svg = SvgRenderer::new(1.0);
            let mut endings = vec![
                CpuRenderer::default().draw(&frame, 1.0),
                svg.draw(&frame).and_then(|()| svg.document()).map(drop),
                CpuRenderer::default().probe(&script, &frame, 1.0, (400, 400)).map(drop),
            ];
            endings.extend(needs_the_cpu.then(|| GpuRenderer::headless().unwrap().draw(&frame, 1.0)));
            for (number, ending) in endings.into_iter().enumerate() {
                let Err(RenderError::Script(error)) = ending else { panic!("{code}: {number} gave {ending:?}") };
                let error = error.to_string();
                assert!(error.contains("time limit of 0.05 s") && error.contains("slow:2:"), "{error}");
            }
        }
    }
}
