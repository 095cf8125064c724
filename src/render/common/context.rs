//! What all the shapes of a pass are drawn against: the picture's size, the pixels that they read, and the deadline.

use std::sync::Arc;
use std::time::Duration;

use glam::{DAffine2, DVec2, Vec2};

use super::{RenderError, TransformChain};
use crate::diagnostic::{Code, Error, Problem};
use crate::font::Glyph;
use crate::frame::{
    Canvas, Deadline, DrawPass, Geometry, ImagePixels, ImageRef, Invocation, Layer, Origin, PassList, Pixmap,
    ResolvedImages, Shape,
};
use crate::limits;
use crate::source::Span;
use crate::tessellate::outline::MITRE_LIMIT;
use crate::vm::{ImageEnv, KernelEvaluator};

pub type CpuImages = ResolvedImages<Arc<ImagePixels>>;

/// The error for passing the time limit points at no more kernels than this.
const MAX_SUSPECT_KERNELS: usize = 4;

/// A frame's picture, or another of its passes, that is being drawn at some scale.
#[derive(Clone, Copy)]
pub struct PassContext<'a> {
    pub pass: &'a DrawPass,
    /// The picture's width and height in pixels.
    pub size: (u32, u32),
    /// Pixels of the picture in one pixel of the canvas, in which the widths of strokes are given.
    pub scale: f64,
    /// What `previous` reads when the CPU evaluates it. Without this it reads black.
    pub last_picture: Option<&'a Pixmap>,
    /// The images that the CPU can read. The GPU renderer fetches only those of the loops that it runs there.
    pub images: Option<&'a CpuImages>,
    pub deadline: Deadline,
}

/// How long drawing a frame may take, and the error to report after that.
pub struct TimeLimit {
    pub duration: Duration,
    pub error: RenderError,
}

impl<'a> PassContext<'a> {
    /// Checks the limits that all renderers share, and starts the clock.
    pub fn new(pass: &'a DrawPass, scale: f64) -> Result<Self, RenderError> {
        let size = scaled_size(pass.canvas, scale)?;
        let deadline = deadline_for(pass.script.drawing_time, size.0 * size.1);
        Ok(PassContext { pass, size, scale, last_picture: None, images: None, deadline })
    }

    /// Starts the clock again, after the passes that came before, which have a limit of their own.
    pub fn with_clock_restarted(self) -> Self {
        PassContext { deadline: self.deadline.time().map_or(self.deadline, Deadline::after), ..self }
    }

    /// Work that finds the deadline passed simply stops, so call this before using its result.
    pub fn check_deadline(self) -> Result<(), RenderError> {
        if self.deadline.has_passed()
            && let Some(limit) = self.time_limit()
        {
            return Err(limit.error);
        }
        Ok(())
    }

    /// A GPU cannot say what was slow, so the error points at the frame's kernels, or else at its last shape.
    pub fn time_limit(self) -> Option<TimeLimit> {
        let duration = self.deadline.time()?;
        let kernels = self.pass.all_layers().flat_map(|layer| &layer.kernels);
        let mut suspects: Vec<Span> = Vec::new();
        for span in kernels.take(MAX_SUSPECT_KERNELS).map(|kernel| kernel.span()) {
            if let Err(place) = suspects.binary_search(&span) {
                suspects.insert(place, span);
            }
        }
        let last_shape = || Some(self.pass.layers.last()?.shapes.last()?.span);
        let span = suspects.first().copied().or_else(last_shape).unwrap_or_default();
        let mut problem = time_limit_problem(duration, span);
        for &suspect in suspects.iter().skip(1) {
            problem = problem.related(suspect, "this runs too");
        }
        Some(TimeLimit { duration, error: RenderError::Script(Error::at(problem, &self.pass.script.sources)) })
    }

    /// Turns the error of a limit into a diagnostic at the code that passed it. Other errors are returned as they are.
    pub fn locate_error(self, error: RenderError, span: Span) -> RenderError {
        if let RenderError::Limit(message) = error { limit_error(self.pass, span, message) } else { error }
    }

    pub fn picture_size(self) -> DVec2 {
        DVec2::new(self.size.0.into(), self.size.1.into())
    }

    /// The map from script coordinates to the picture's pixels.
    pub fn to_pixels(self, origin: Origin) -> DAffine2 {
        let canvas = self.pass.canvas;
        DAffine2::from_scale(self.picture_size() / canvas.size()) * canvas.to_pixels(origin)
    }

    /// Evaluates the transform ops of one of the frame's shapes.
    pub fn transform_chain<'l>(
        self,
        layer: &'l Layer,
        shape: &Shape,
        evaluator: &mut KernelEvaluator,
    ) -> TransformChain<'l> {
        TransformChain::new(evaluator, &self.pass.script.transform_kernel, layer, shape, &self.image_env(shape.origin))
    }

    /// Returns a test of whether a glyph at some position of an unwarped text may reach the picture.
    pub fn glyph_visibility(self, text: &Shape, to_pixels: DAffine2) -> impl Fn(&Glyph, Vec2) -> bool + use<> {
        let size = if let Geometry::Text { size, .. } = text.geometry { f64::from(size) } else { 0.0 };
        let unit = (to_pixels.x_axis.abs() + to_pixels.y_axis.abs()) * size;
        let center = self.picture_size() / 2.0;
        let reach = center + f64::from(text.stroke.unwrap_or(0.0)) * self.scale * MITRE_LIMIT / 2.0 + 2.0;
        move |glyph, at| {
            let distance = (to_pixels.transform_point2(at.as_dvec2()) - center).abs();
            distance.cmple(reach + unit * f64::from(glyph.reach())).all()
        }
    }

    /// What the kernels of a shape that was pushed under this origin read.
    pub fn image_env(self, origin: Origin) -> ImageEnv<'a> {
        ImageEnv {
            images: self.images,
            last_picture: self.last_picture,
            to_canvas: self.pass.canvas.to_fractions(origin),
        }
    }

    /// Whether the CPU has all the pixels that an invocation reads.
    pub fn can_evaluate(self, layer: &Layer, invocation: &Invocation) -> bool {
        let has_image = |image: &ImageRef| self.images.is_some_and(|images| images.contains_key(&image.id));
        (self.last_picture.is_some() || !layer.kernel_of(invocation).reads_previous)
            && layer.textures_of(invocation).all(|(_, image)| has_image(image))
    }
}

fn deadline_for(time_per_megapixel: Duration, pixels: u32) -> Deadline {
    Deadline::after(time_per_megapixel.saturating_mul(pixels.div_ceil(1_000_000)))
}

/// Starts the clock for a list of passes. They share one limit, so that no number of them can amount to a hang.
pub fn passes_deadline(passes: &PassList, scale: f64) -> Deadline {
    let pixels =
        passes.passes.iter().map(|listed| listed.target.size_at(scale)).map(|size| size.x.saturating_mul(size.y));
    deadline_for(passes.drawing_time, pixels.max().unwrap_or(1))
}

fn time_limit_problem(duration: Duration, span: Span) -> Problem {
    let seconds = (duration.as_secs_f64() * 1e3).round() / 1e3;
    Problem::new(Code::LimitExceeded, span, format!("drawing the frame passed the time limit of {seconds} s"))
        .help("draw less, or do less for each pixel; a larger `--timeout` gives drawing more time too")
}

/// The time limit of the pass that makes an image, whose error points at the call that asked for it.
pub fn time_limit_of_image(image: &ImageRef, deadline: Deadline) -> Option<TimeLimit> {
    let duration = deadline.time()?;
    let problem = time_limit_problem(duration, image.site.span);
    Some(TimeLimit { duration, error: RenderError::Script(Error::at(problem, &image.site.sources)) })
}

/// An error at the call that made an image.
pub fn image_error(image: &ImageRef, code: Code, message: String) -> RenderError {
    RenderError::Script(Error::at(Problem::new(code, image.site.span, message), &image.site.sources))
}

/// The size in pixels of a canvas's picture at a scale.
fn scaled_size(canvas: Canvas, scale: f64) -> Result<(u32, u32), RenderError> {
    if scale.is_nan() || scale <= 0.0 {
        return Err(RenderError::Scale(scale));
    }
    let [width, height] = (canvas.size() * scale).round().to_array().map(|side| (side as u32).max(1));
    if width.max(height) > limits::CANVAS_SIDE {
        return Err(RenderError::TooLarge { width, height });
    }
    Ok((width, height))
}

fn limit_error(pass: &DrawPass, span: Span, message: String) -> RenderError {
    RenderError::Script(Error::at(Problem::new(Code::LimitExceeded, span, message), &pass.script.sources))
}
