//! The numbers that the renderer and the drawing shader agree on. A test in `render/gpu/records.rs` holds them
//! to the WGSL.

use strum::VariantArray;

bitflags::bitflags! {
    /// What a pipeline is able to draw. The shader tests these in a pipeline constant, so the driver drops the code
    /// for the rest. The first seven are the kinds of primitive.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Features: u32 {
        const CIRCLES = 1 << PrimitiveKind::Circle as u32;
        const RECTS = 1 << PrimitiveKind::Rect as u32;
        const LINES = 1 << PrimitiveKind::Line as u32;
        const BACKDROPS = 1 << PrimitiveKind::Backdrop as u32;
        const FILLS = 1 << PrimitiveKind::Fill as u32;
        const STROKES = 1 << PrimitiveKind::Stroke as u32;
        const GLYPHS = 1 << PrimitiveKind::Glyph as u32;
        /// A circle that is not round on screen, whose distance function costs more.
        const OVALS = 1 << 7;
        /// The quads of a draw call are pieces, and not shapes.
        const PIECES = 1 << 8;
        /// Some transform op is a `transform`.
        const TRANSFORMS = 1 << 9;
        /// Some transform op is a `mat3`.
        const MATRICES = 1 << 10;
        /// Some transform op is a warp.
        const WARPS = 1 << 11;
        /// Some shape has a colour as its brush.
        const COLORS = 1 << 12;
        /// Some shape has a paint as its brush.
        const PAINTS = 1 << 13;
        /// The shapes differ in their paint's captures, so those are read from a storage buffer and not a uniform.
        const MANY_CAPTURES = 1 << 14;
        /// The last picture has several tiles.
        const TILES = 1 << 15;
        /// The shapes come from a `gpu` loop, which has already applied their transform ops.
        const LOOPED = 1 << 16;
        /// The blend state adds, alpha included.
        const SUMS = 1 << 17;
        /// There is a last picture for `previous` to read.
        const HISTORY = 1 << 18;
        /// The pipeline tests depth, so that a shape whose quads overlap is blended once.
        const BLENDS_ONCE = 1 << 19;
        /// Some glyph is a strip of an exact fill, whose table holds coverage and not edges.
        const STRIPS = 1 << 20;
        /// A transform op or the picture's scale may squash or shear a shape.
        const DISTORTS = 1 << 21;
        /// Some shape is an arc, a rounded rect, a triangle or a line with flat caps.
        const FORMS = 1 << 22;
    }
}

impl Features {
    /// Every kind of primitive, and `OVALS`.
    pub const KINDS: Features = Features::from_bits_retain(0xff);
    /// Where the bits of [`Features::aligned`] begin.
    pub const ALIGNED_SHIFT: u32 = 24;

    /// The texture at this binding has one texel for each pixel of the picture, and the shapes have no transform ops.
    /// Only the first few bindings have such a bit.
    pub fn aligned(binding: u32) -> Option<Features> {
        1u32.checked_shl(Features::ALIGNED_SHIFT + binding).map(Features::from_bits_retain)
    }
}

/// The `@id` of the pipeline constant that holds the [`Features`].
pub const FEATURES_OVERRIDE_ID: &str = "0";

/// What the GPU draws a shape as, which decides how the shader finds its quads and their coverage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum PrimitiveKind {
    /// A circle, an ellipse or an arc.
    Circle,
    Rect,
    /// A line, or a point as a line of no length.
    Line,
    /// The whole tile, for a painted background.
    Backdrop,
    /// A mesh or a triangle, whose edges are smoothed by multisampling.
    Fill,
    /// A chain of segments, or the three of a triangle.
    Stroke,
    /// A small filled glyph, whose exact coverage comes from a table of its edges, or a strip of an exact fill.
    Glyph,
}

impl PrimitiveKind {
    pub fn feature(self) -> Features {
        Features::from_bits_retain(1 << self as u32)
    }
}

/// The kind of a transform op, in the low two bits of its tag. The WGSL calls a transform op a step.
#[derive(Clone, Copy, Debug, VariantArray)]
pub enum TransformOpKind {
    Transform,
    Matrix,
    Warp,
    /// It moves nothing, and only holds the [base](crate::frame::Invocation::base) of a paint. It comes first.
    PaintBase,
}

impl TransformOpKind {
    pub fn feature(self) -> Features {
        match self {
            Self::Transform => Features::TRANSFORMS,
            Self::Matrix | Self::PaintBase => Features::MATRICES,
            Self::Warp => Features::WARPS,
        }
    }
}
