//! The numbers that the renderer and the drawing shader agree on. A test holds them to the WGSL.

bitflags::bitflags! {
    /// What a pipeline is able to draw. `shaders/draw/records.wgsl` explains each.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Features: u32 {
        const CIRCLES = 1 << Kind::Circle as u32;
        const RECTS = 1 << Kind::Rect as u32;
        const LINES = 1 << Kind::Line as u32;
        const BACKDROPS = 1 << Kind::Backdrop as u32;
        const FILLS = 1 << Kind::Fill as u32;
        const STROKES = 1 << Kind::Stroke as u32;
        const GLYPHS = 1 << Kind::Glyph as u32;
        const OVALS = 1 << 7;
        const PIECES = 1 << 8;
        const TRANSFORMS = 1 << 9;
        const MATRICES = 1 << 10;
        const WARPS = 1 << 11;
        const COLORS = 1 << 12;
        const PAINTS = 1 << 13;
        const MANY_CAPTURES = 1 << 14;
        const TILES = 1 << 15;
        const LOOPED = 1 << 16;
        const SUMS = 1 << 17;
        const HISTORY = 1 << 18;
        const BLENDS_ONCE = 1 << 19;
    }
}

impl Features {
    /// Every kind of shape.
    pub const KINDS: Features = Features::from_bits_retain(0xff);
}

/// The `@id` of the pipeline constant that holds the [`Features`].
pub const FEATURES_ID: &str = "0";

/// How the shader finds a shape's quads and their coverage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Ellipses too.
    Circle,
    Rect,
    /// Points too.
    Line,
    Backdrop,
    /// A mesh, whose edges are smoothed by multisampling.
    Fill,
    /// A chain of segments.
    Stroke,
    Glyph,
}

impl Kind {
    pub fn feature(self) -> Features {
        Features::from_bits_retain(1 << self as u32)
    }
}

/// The low two bits of a step's tag.
#[derive(Clone, Copy, Debug)]
pub enum StepKind {
    Transform,
    Matrix,
    Warp,
}
