//! A scene, as data. Lengths are in pixels of its canvas.

use glam::{DAffine2, DVec2, DVec4, UVec2, dvec2};
use strum::{Display, IntoStaticStr, VariantArray};

#[derive(Clone, Debug, PartialEq)]
pub struct Scene {
    /// Multiples of four, so that at every scale the picture's middle is a corner of a pixel.
    pub canvas: UVec2,
    /// The script sets no resolution, so its canvas is 800 pixels a side, with units from -1 to 1. Its numbers and the
    /// scale that it is drawn at are converted, so that the picture is the same. `canvas` must be square.
    pub has_default_canvas: bool,
    pub origin: Origin,
    pub ground: Brush,
    pub persist: bool,
    /// With more than one, the shapes are pushed in each frame. Otherwise the top level pushes them.
    pub frames: u32,
    pub scale: f64,
    /// The largest side of the GPU's tiles, if it is to be small.
    pub tile: Option<u32>,
    pub shapes: Vec<Shape>,
    pub layers: Layers,
}

impl Scene {
    pub fn picture_size(&self) -> UVec2 {
        (self.canvas.as_dvec2() * self.scale).as_uvec2()
    }

    /// How long a unit of the script is.
    pub fn unit(&self) -> f64 {
        if self.has_default_canvas { f64::from(self.canvas.x) / 2.0 } else { 1.0 }
    }

    /// How long a pixel of the script's canvas is. Its strokes are measured in those.
    pub fn script_pixel(&self) -> f64 {
        if self.has_default_canvas { f64::from(self.canvas.x) / 800.0 } else { 1.0 }
    }

    /// The scale that its script is drawn at.
    pub fn script_scale(&self) -> f64 {
        self.scale * self.script_pixel()
    }

    /// From the scene's coordinates to pixels of the picture.
    pub fn to_pixels(&self) -> DAffine2 {
        let corner = self.origin.fraction() * self.picture_size().as_dvec2();
        DAffine2::from_scale_angle_translation(self.origin.axes() * self.scale, 0.0, corner)
    }

    /// One shape alone, drawn once in white on black, so that each pixel is its coverage.
    pub fn silhouette(&self, shape: &Shape) -> Scene {
        let shape = Shape { brush: Brush::WHITE, blend: Blend::Over, coats: 1, depth: 0, ..shape.clone() };
        let (shapes, layers) = (vec![shape], Layers::default());
        Scene { ground: Brush::BLACK, persist: false, frames: 1, tile: None, shapes, layers, ..*self }
    }

    /// The same shapes, pushed straight to the canvas.
    pub fn without_layers(&self) -> Scene {
        let shapes = self.shapes.iter().map(|shape| Shape { depth: 0, ..shape.clone() }).collect();
        Scene { shapes, layers: Layers::default(), ..*self }
    }

    /// What the manual says is the same scene: each edge is a stroke of its own, which follows its fill.
    pub fn with_edges_apart(&self) -> Scene {
        let apart = |shape: &Shape| {
            let fill = Shape { edge: None, ..shape.clone() };
            let edge =
                shape.edge.map(|Edge { brush, width }| Shape { brush, mode: Mode::Stroke(width), ..fill.clone() });
            [fill].into_iter().chain(edge)
        };
        Scene { shapes: self.shapes.iter().flat_map(apart).collect(), ..*self }
    }

    pub fn without_blur(&self) -> Scene {
        Scene { layers: Layers { blur: None, ..self.layers }, ..self.clone() }
    }

    pub fn has_layers(&self) -> bool {
        self.layers.holds_all || self.shapes.iter().any(|shape| shape.depth > 0)
    }

    /// The middle of the canvas.
    pub fn middle(&self) -> DVec2 {
        self.to_pixels().inverse().transform_point2(self.picture_size().as_dvec2() / 2.0)
    }

    /// How many times a shape is blended into the last picture.
    pub fn coats_of(&self, shape: &Shape) -> u32 {
        shape.coats * if self.persist { self.frames } else { 1 }
    }

    pub fn adds_light(&self) -> bool {
        self.has_blend(Blend::Add)
    }

    pub fn has_blend(&self, blend: Blend) -> bool {
        self.shapes.iter().any(|shape| shape.blend == blend)
    }

    pub fn has_echo(&self) -> bool {
        self.shapes.iter().any(|shape| matches!(shape.brush, Brush::Echo { .. }))
    }
}

/// How a scene's layers are made and shown. Each covers the canvas texel for pixel, so only a blur changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Layers {
    /// The ground and all the shapes are in one more layer, which is the background.
    pub holds_all: bool,
    /// Of the layer that holds all.
    pub blur: Option<Blur>,
    /// They are given the canvas's size as their own, so the scale must be 1.
    pub are_sized: bool,
    /// A paint reads them with `at`. Otherwise they are drawn as pictures.
    pub are_sampled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blur {
    pub sigma: f64,
    pub edges: Edges,
}

/// What lies past the edges of an image.
#[derive(Clone, Copy, Debug, PartialEq, VariantArray)]
pub enum Edges {
    Clamp,
    Repeat,
    Mirror,
}

#[derive(Clone, Copy, Debug, PartialEq, Display, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Origin {
    TopLeft,
    Top,
    TopRight,
    Left,
    Center,
    Right,
    BottomLeft,
    Bottom,
    BottomRight,
}

impl Origin {
    /// Its place in a box, from (0, 0) at the top left to (1, 1).
    pub fn fraction(self) -> DVec2 {
        dvec2(f64::from(self as u8 % 3), f64::from(self as u8 / 3)) / 2.0
    }

    /// The signs that take the script's axes to right and down.
    pub fn axes(self) -> DVec2 {
        let fraction = self.fraction();
        dvec2(if fraction.x == 1.0 { -1.0 } else { 1.0 }, if fraction.y == 0.0 { 1.0 } else { -1.0 })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub geometry: Geometry,
    pub mode: Mode,
    pub brush: Brush,
    /// Only a fill with one coat has one.
    pub edge: Option<Edge>,
    /// Of its stroke or its edge.
    pub style: Style,
    pub blend: Blend,
    /// The script adds this to each position, and takes it away again with a matrix before the other steps.
    pub far_origin: DVec2,
    pub steps: Vec<Step>,
    /// Up to this many of its last steps are written as `with` blocks.
    pub blocks: usize,
    pub push: Push,
    /// How many times a frame pushes it.
    pub coats: u32,
    /// How many layers it is in, besides one that holds all. It shares them with its neighbours, as far as theirs go.
    pub depth: u32,
}

impl Shape {
    /// A white fill, pushed once and with no steps.
    pub fn plain(geometry: Geometry) -> Shape {
        Shape {
            geometry,
            mode: Mode::Fill,
            brush: Brush::WHITE,
            edge: None,
            style: Style::default(),
            blend: Blend::Over,
            far_origin: DVec2::ZERO,
            steps: Vec::new(),
            blocks: 0,
            push: Push::Directly,
            coats: 1,
            depth: 0,
        }
    }

    /// How its stroke ends. That of a shape with no ends counts as round.
    pub fn cap(&self) -> Cap {
        let has_ends = self.geometry.has_ends() || self.dash().is_some();
        self.style.cap.filter(|_| has_ends).unwrap_or(Cap::Round)
    }

    /// How its stroke turns a corner. That of a shape with no corners counts as round.
    pub fn join(&self) -> Join {
        self.geometry.usual_join().map_or(Join::Round, |usual| self.style.join.unwrap_or(usual))
    }

    /// A pattern with no gaps is a solid stroke.
    pub fn dash(&self) -> Option<[f64; 2]> {
        self.style.dash.filter(|&[_, off]| off > 0.0)
    }

    /// Whether it is a stroke that its style makes unlike the usual one.
    pub fn is_styled(&self) -> bool {
        let has_usual_join = self.geometry.usual_join().is_none_or(|usual| usual == self.join());
        self.stroke_width().is_some() && (self.dash().is_some() || self.cap() != Cap::Round || !has_usual_join)
    }

    pub fn stroke_width(&self) -> Option<f64> {
        match self.mode {
            Mode::Stroke(width) => Some(width),
            Mode::Outline => Some(1.0),
            Mode::Fill | Mode::Sdf => None,
        }
    }

    pub fn warps(&self) -> impl Iterator<Item = Warp> {
        self.steps.iter().filter_map(|step| match *step {
            Step::Warp(warp) => Some(warp),
            Step::Transform { .. } | Step::Matrix(_) => None,
        })
    }

    pub fn is_warped(&self) -> bool {
        self.warps().next().is_some()
    }

    /// Whether its inside may be laid over itself, and so reach past its outline.
    pub fn is_folded_fill(&self) -> bool {
        self.stroke_width().is_none() && self.warps().any(Warp::folds)
    }

    pub fn is_far(&self) -> bool {
        self.far_origin != DVec2::ZERO
    }

    /// The same shape by the manual's rules, with no negative size and no combining accent.
    pub fn canonical(&self) -> Shape {
        let mut shape = self.clone();
        match &mut shape.geometry {
            Geometry::Circle { radius, .. } | Geometry::Arc { radius, .. } => *radius = radius.abs(),
            Geometry::Ellipse { radii: size, .. } | Geometry::Rect { size, .. } => *size = size.abs(),
            Geometry::Text { size, words, .. } => (*size, words.typed) = (size.abs(), words.composed),
            Geometry::Line(_)
            | Geometry::Point(_)
            | Geometry::Polygon(_)
            | Geometry::Polyline(_)
            | Geometry::Triangle(_)
            | Geometry::Curve(_)
            | Geometry::Path(_)
            | Geometry::Clear => {}
        }
        shape
    }
}

/// A stroke over a fill.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub brush: Brush,
    pub width: f64,
}

/// The arguments `cap:`, `join:` and `dash:`, where they are given.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Style {
    pub cap: Option<Cap>,
    pub join: Option<Join>,
    pub dash: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Display, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Cap {
    Round,
    Butt,
    Square,
}

#[derive(Clone, Copy, Debug, PartialEq, Display, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Join {
    Round,
    Miter,
    Bevel,
}

#[derive(Clone, Debug, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Geometry {
    Circle {
        center: DVec2,
        radius: f64,
    },
    Ellipse {
        center: DVec2,
        radii: DVec2,
    },
    Rect {
        position: DVec2,
        size: DVec2,
        anchor: Origin,
        radius: f64,
    },
    Arc {
        center: DVec2,
        radius: f64,
        degrees: [f64; 2],
    },
    Triangle([DVec2; 3]),
    Line([DVec2; 2]),
    Point(DVec2),
    Polygon(Vec<DVec2>),
    Polyline(Vec<DVec2>),
    Curve(Vec<DVec2>),
    Path(Vec<Contour>),
    /// No shape, but a call of `clear`. It has a colour, and its steps are blocks, which must not move it.
    Clear,
    Text {
        position: DVec2,
        words: Words,
        size: f64,
    },
}

impl Geometry {
    pub fn name(&self) -> &'static str {
        self.into()
    }

    pub fn is_always_stroked(&self) -> bool {
        matches!(self, Geometry::Line(_) | Geometry::Point(_) | Geometry::Polyline(_) | Geometry::Curve(_))
    }

    pub fn has_ends(&self) -> bool {
        self.is_always_stroked() || matches!(self, Geometry::Arc { .. } | Geometry::Path(_))
    }

    pub fn fits_gpu_loop(&self) -> bool {
        use Geometry::{Arc, Circle, Ellipse, Line, Point, Rect, Triangle};
        matches!(self, Circle { .. } | Ellipse { .. } | Arc { .. } | Rect { .. } | Triangle(_) | Line(_) | Point(_))
    }

    /// The radius that a rect's corners are drawn with. It is 0 for any other shape.
    pub fn corner_radius(&self) -> f64 {
        let Geometry::Rect { size, radius, .. } = self else { return 0.0 };
        radius.clamp(0.0, size.abs().min_element() / 2.0)
    }

    /// How its stroke turns a corner if it is not told, or `None` if it has no corners.
    pub fn usual_join(&self) -> Option<Join> {
        match self {
            Geometry::Rect { .. } => (self.corner_radius() == 0.0).then_some(Join::Miter),
            Geometry::Triangle(_)
            | Geometry::Polygon(_)
            | Geometry::Polyline(_)
            | Geometry::Curve(_)
            | Geometry::Path(_)
            | Geometry::Text { .. } => Some(Join::Round),
            Geometry::Circle { .. }
            | Geometry::Ellipse { .. }
            | Geometry::Arc { .. }
            | Geometry::Line(_)
            | Geometry::Point(_)
            | Geometry::Clear => None,
        }
    }
}

/// A part of a path that is drawn without lifting the pen.
#[derive(Clone, Debug, PartialEq)]
pub struct Contour {
    pub start: DVec2,
    /// Each is the one to three control points that follow the end of the one before.
    pub segments: Vec<Vec<DVec2>>,
    pub is_closed: bool,
}

impl Contour {
    /// The points that its segments are joined at.
    pub fn vertices(&self) -> Vec<DVec2> {
        [self.start].into_iter().chain(self.segments.iter().filter_map(|points| points.last().copied())).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Words {
    pub typed: &'static str,
    /// What it must look like: one character for each cell.
    pub composed: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Mode {
    Fill,
    Sdf,
    Outline,
    Stroke(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Blend {
    Over,
    Add,
    Multiply,
    Screen,
    Erase,
}

/// Colours have straight alpha, and channels from 0 to 1. All but the first are paints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Brush {
    Color(DVec4),
    Flat(DVec4),
    /// Goes smoothly from one colour to the other and back. The phase is the point's dot product with `wave`.
    Waves {
        colors: [DVec4; 2],
        wave: DVec2,
    },
    /// The last frame, with its channels rotated.
    Echo {
        alpha: f64,
    },
    /// A square image. From the first colour at its top left, it goes half way to the second across, and half way to
    /// the third down.
    Picture {
        colors: [DVec4; 3],
        side: u32,
    },
}

impl Brush {
    pub const BLACK: Brush = Brush::Color(DVec4::W);
    pub const WHITE: Brush = Brush::Color(DVec4::ONE);

    /// It is the same at every point.
    pub fn alpha(self) -> f64 {
        match self {
            Brush::Color(color)
            | Brush::Flat(color)
            | Brush::Waves { colors: [color, _], .. }
            | Brush::Picture { colors: [color, ..], .. } => color.w,
            Brush::Echo { alpha } => alpha,
        }
    }

    pub fn is_translucent(self) -> bool {
        self.alpha() < 1.0
    }

    /// Whether its colour is a function of the shape's own point.
    pub fn is_gradient(self) -> bool {
        match self {
            Brush::Waves { .. } | Brush::Picture { .. } => true,
            Brush::Color(_) | Brush::Flat(_) | Brush::Echo { .. } => false,
        }
    }
}

/// An operand of `@`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Transform { scale: f64, degrees: f64, offset: DVec2 },
    Matrix(Matrix),
    Warp(Warp),
}

/// Turns, stretches, turns again and moves. Every affine map is such a product, so these squash, shear and mirror.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matrix {
    pub degrees_before: f64,
    pub stretch: DVec2,
    pub degrees_after: f64,
    pub offset: DVec2,
}

impl Matrix {
    pub fn translation(offset: DVec2) -> Matrix {
        Matrix { degrees_before: 0.0, stretch: DVec2::ONE, degrees_after: 0.0, offset }
    }

    pub fn affine(self) -> DAffine2 {
        DAffine2::from_scale_angle_translation(self.stretch, self.degrees_after.to_radians(), self.offset)
            * DAffine2::from_angle(self.degrees_before.to_radians())
    }
}

/// All are smooth everywhere. At a pole or a jump, the GPU's f32 may give any picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Warp {
    /// Slides each column along a sine wave, which keeps areas.
    Ripple { height: f64, frequency: f64 },
    /// Winds x about a centre, at a distance that grows with x and y.
    Coil { center: DVec2, frequency: f64, growth: f64 },
    /// Folds x back and forth, to within `reach` of `middle`.
    Fold { middle: f64, reach: f64 },
}

impl Warp {
    /// Whether it takes several points to one.
    pub fn folds(self) -> bool {
        match self {
            Warp::Ripple { .. } => false,
            Warp::Coil { .. } | Warp::Fold { .. } => true,
        }
    }
}

/// How the script pushes a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Push {
    Directly,
    /// From a list that holds it as a value.
    Kept,
    /// Neighbours that differ only in their numbers, and have one coat each, are iterations of one loop.
    InGpuLoop,
}
