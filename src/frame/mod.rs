//! One frame as plain data: a list of passes that make images, and then the pass that draws the picture.
//!
//! It refers to nothing in a running script. GPU code appears as a [`Kernel`] with the values of its inputs, and an
//! image as a handle to a [resource](image). This file has the display list that a [`DrawPass`] draws. Every number of
//! a [`Shape`] is finite, and colours are clamped. What a kernel computes may be anything.

mod canvas;
mod deadline;
mod device;
mod image;
mod passes;
mod pixmap;
mod sampling;

use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::Arc;

use glam::{DVec2, Vec2};

pub use self::canvas::Canvas;
pub use self::deadline::Deadline;
pub use self::device::{ImageDevice, PassRunner, UNREADABLE};
pub use self::image::{DeviceCopy, ImageId, ImageRef, ImageResource, ImageSite, float_image_bytes};
pub use self::passes::{BlurPass, DrawPass, ImageStore, ListedPass, Pass, PassList, ResolvedImages, ScriptInfo};
pub use self::pixmap::{Pixmap, Texel, Texels, premultiply};
pub use self::sampling::{ImagePixels, ReadContext, halved, mipmap_levels};
use crate::font::TextLayout;
use crate::ir::transform_split::GIVEN_MATRIX;
use crate::ir::{FuncId, Kernel, Texture};
use crate::source::Span;
pub use crate::types::{BlendMode, LineCap, LineJoin, Origin};

/// What a sketch drew in one frame, ready for a renderer.
#[derive(Clone, Debug)]
pub struct Frame {
    /// What makes the images that the picture reads, and those that the script keeps for later frames.
    pub(crate) passes: PassList,
    pub(crate) picture: DrawPass,
}

impl Frame {
    /// The canvas's width and height in pixels.
    pub fn size(&self) -> (u32, u32) {
        (self.picture.canvas.width, self.picture.canvas.height)
    }

    /// Whether later frames depend on this one's picture, so that it must be drawn even if it is not wanted.
    pub fn keeps_history(&self) -> bool {
        self.picture.is_read_later
    }
}

#[derive(Clone, Debug)]
pub enum Background {
    /// Straight alpha.
    Color([f32; 4]),
    /// A layer with one painted [`Geometry::Backdrop`], drawn on a transparent canvas.
    Paint(Arc<Layer>),
}

/// Shapes in paint order, and the data that they index.
#[derive(Clone, Debug, Default)]
pub struct Layer {
    pub shapes: Vec<Shape>,
    pub transforms: Vec<TransformOp>,
    pub invocations: Vec<Invocation>,
    pub kernels: Vec<Arc<Kernel>>,
    /// The slots of kernel inputs and of arguments.
    pub values: Vec<f64>,
    /// The list pool: the elements of every `Slice`, slot after slot with no padding.
    pub lists: Arc<Vec<f64>>,
    /// What the kernels read. An input that stands for a texture is an index into these.
    pub images: Vec<ImageRef>,
    pub points: Vec<Vec2>,
    pub segments: Vec<Segment>,
    pub styles: Vec<StrokeStyle>,
    pub texts: Vec<Arc<TextLayout>>,
    /// What the layouts of `texts` take.
    pub text_bytes: u64,
    pub faults: Vec<DeferredFault>,
}

impl Layer {
    pub fn transforms_of(&self, shape: &Shape) -> &[TransformOp] {
        &self.transforms[indexes(&shape.transforms)]
    }

    /// The style of a shape's stroke, unless it is the usual one.
    pub fn style_of(&self, shape: &Shape) -> Option<StrokeStyle> {
        shape.style.map(|number| self.styles[number.get() as usize - 1])
    }

    /// If an op is a matrix that the CPU has computed, and that keeps angles, how much it enlarges a shape. Those of
    /// `with` blocks nearly always are, and need no code for shapes that are squashed or sheared.
    #[inline]
    pub fn similarity_scale(&self, op: &TransformOp) -> Option<f64> {
        let TransformOp::Affine { function: GIVEN_MATRIX, args } = op else { return None };
        let matrix = self.values(args);
        let (across, down) = (DVec2::from_slice(matrix), DVec2::from_slice(&matrix[3..]));
        let distortion = (across.perp() - down).length_squared().min((across.perp() + down).length_squared());
        (distortion <= across.length_squared() * 1e-14).then(|| across.length())
    }

    pub fn kernel_of(&self, invocation: &Invocation) -> &Arc<Kernel> {
        &self.kernels[invocation.kernel as usize]
    }

    pub fn values(&self, range: &Range<u32>) -> &[f64] {
        &self.values[indexes(range)]
    }

    pub fn add_text(&mut self, layout: Arc<TextLayout>) {
        self.text_bytes += layout.bytes();
        self.texts.push(layout);
    }

    pub fn text(&self, index: u32) -> &TextLayout {
        &self.texts[index as usize]
    }

    /// What an invocation binds: each texture of its kernel, with the image that it is of.
    pub fn textures_of(&self, invocation: &Invocation) -> impl Iterator<Item = (&Texture, &ImageRef)> {
        let inputs = self.values(&invocation.inputs);
        self.kernel_of(invocation).textures.iter().map(|texture| (texture, &self.images[inputs[texture.slot] as usize]))
    }

    /// What it counts toward the memory limit, without its images.
    pub fn bytes(&self) -> u64 {
        let Layer { shapes, transforms, invocations, values, lists, points, segments, styles, text_bytes, .. } = self;
        let sizes = [
            size_of_val(&shapes[..]),
            size_of_val(&transforms[..]),
            size_of_val(&invocations[..]),
            size_of_val(&values[..]),
            size_of_val(&lists[..]),
            size_of_val(&points[..]),
            size_of_val(&segments[..]),
            size_of_val(&styles[..]),
        ];
        sizes.into_iter().map(|size| size as u64).sum::<u64>() + text_bytes
    }
}

/// Ranges are stored as `u32` to keep a shape small. This makes one fit for slicing.
pub fn indexes(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

#[derive(Clone, Debug)]
pub struct Shape {
    /// In script coordinates, before the transforms. If f32 is too coarse for those, it is relative to one of its own
    /// points, and the transforms make up for that.
    pub geometry: Geometry,
    pub brush: Brush,
    /// The stroke's width in canvas pixels, above zero, or `None` to fill. Lines, points and polylines have one.
    pub stroke: Option<f32>,
    /// Which of [`Layer::styles`] its stroke has, counted from 1. The usual stroke has none: it is solid and has round
    /// ends, and its joins are round unless it is a rect's.
    pub style: Option<NonZeroU32>,
    /// It is a fill with `render: sdf`, so each pixel of its edge is to be covered by the exact area.
    pub is_sdf: bool,
    pub blend: BlendMode,
    /// Where (0, 0) was when the shape was pushed.
    pub origin: Origin,
    /// Indexes [`Layer::transforms`]. They apply in order.
    pub transforms: Range<u32>,
    /// The draw site that pushed it.
    pub span: Span,
}

impl Shape {
    pub fn is_additive(&self) -> bool {
        self.blend == BlendMode::Add
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrokeStyle {
    pub cap: LineCap,
    pub join: LineJoin,
    /// The lengths of a dash and of a gap, in canvas pixels. The first may be zero.
    pub dash: Option<[f32; 2]>,
}

#[derive(Clone, Debug)]
pub enum Geometry {
    /// The radius is not negative, and is above zero in a fill.
    Circle {
        center: Vec2,
        radius: f32,
    },
    /// The radii are not negative, and are above zero in a fill.
    Ellipse {
        center: Vec2,
        radii: Vec2,
    },
    /// The sides are not negative, and are above zero in a fill. See [`rect_center`].
    Rect {
        position: Vec2,
        size: Vec2,
        anchor: Origin,
        /// That of its corners, from 0 to half the shorter side.
        radius: f32,
    },
    /// Its fill is a slice, and its stroke just the curve. It runs from +x toward +y, for more than nothing and up to a
    /// whole turn. The angles are in radians.
    Arc {
        center: Vec2,
        radius: f32,
        start: f32,
        sweep: f32,
    },
    /// Three of [`Layer::points`].
    Triangle(Range<u32>),
    /// With equal ends it is a dot.
    Line {
        from: Vec2,
        to: Vec2,
    },
    Point(Vec2),
    /// Two or more of [`Layer::points`], closed.
    Polygon(Range<u32>),
    /// Two or more of [`Layer::points`], open.
    Polyline(Range<u32>),
    /// One or more of [`Layer::segments`]. After a `Close`, the path goes on from where that contour began.
    Path {
        start: Vec2,
        segments: Range<u32>,
    },
    /// `layout` indexes [`Layer::texts`]. The size is in script units and above zero. The position names the point
    /// `anchor` of the text's box, as seen on screen.
    Text {
        position: Vec2,
        size: f32,
        anchor: Origin,
        layout: u32,
    },
    /// The whole canvas, with no edge.
    Backdrop,
    /// A `gpu` loop with one or more iterations. The brush holds the invocation of its body. Of the
    /// shape's other fields, only the origin and the span mean anything.
    GpuLoop {
        count: u32,
    },
}

/// The middle of a rect whose position names the point `anchor` of it, as seen on screen.
pub fn rect_center(position: Vec2, size: Vec2, anchor: Origin, origin: Origin) -> Vec2 {
    position + ((0.5 - anchor.fraction()) * origin.axes()).as_vec2() * size
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Segment {
    /// Begins another contour.
    Move(Vec2),
    Line(Vec2),
    Quadratic(Vec2, Vec2),
    Cubic(Vec2, Vec2, Vec2),
    Close,
}

impl Segment {
    /// Its control points, and then its end.
    pub fn points(self) -> impl Iterator<Item = Vec2> {
        let (points, count) = match self {
            Segment::Move(end) | Segment::Line(end) => ([end; 3], 1),
            Segment::Quadratic(control, end) => ([control, end, end], 2),
            Segment::Cubic(first, second, end) => ([first, second, end], 3),
            Segment::Close => ([Vec2::ZERO; 3], 0),
        };
        points.into_iter().take(count)
    }
}

/// What gives a shape its colour.
#[derive(Clone, Copy, Debug)]
pub enum Brush {
    /// Straight alpha.
    Color([f32; 4]),
    /// A paint. It indexes [`Layer::invocations`]. Consecutive shapes with the same captures share one.
    Kernel(u32),
}

/// One operand of `@`.
#[derive(Clone, Debug)]
pub enum TransformOp {
    /// A function of [`ScriptInfo::transform_kernel`], and its arguments in [`Layer::values`]. It gives a transform,
    /// which pivots on where the transforms before it took the shape's middle, or a `mat3`, whose last row is ignored.
    Affine { function: FuncId, args: Range<u32> },
    /// Indexes [`Layer::invocations`].
    Warp(u32),
}

/// A call of GPU code that is ready to run: a function of a kernel, with the values of its inputs.
#[derive(Clone, Debug)]
pub struct Invocation {
    /// Indexes [`Layer::kernels`].
    pub kernel: u32,
    /// The kernel's entry, unless a `gpu` loop was expanded on the CPU and this is a paint or a warp that the
    /// loop made.
    pub function: FuncId,
    /// The kernel's inputs, in [`Layer::values`].
    pub inputs: Range<u32>,
    /// The arguments after the first, in [`Layer::values`]. Empty for an entry.
    pub args: Range<u32>,
    /// For a paint: the point that its shape's geometry is relative to. The paint is given the sum of the two.
    pub base: DVec2,
}

/// A fault that a prelude met while it computed a part of GPU code ahead. The GPU might never reach that part, so
/// it is no error: the probe shows it if the pixel does reach it.
#[derive(Clone, Debug)]
pub struct DeferredFault {
    /// Where the inputs of the affected invocation begin in [`Layer::values`].
    pub inputs: u32,
    /// The expression that was computed ahead.
    pub within: Span,
    pub span: Span,
    pub message: String,
}
