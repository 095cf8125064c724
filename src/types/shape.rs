//! Shapes as a script holds them: the kinds, and the one struct that a shape of any kind is stored in.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};
use strum::{FromRepr, VariantArray};

use super::{BlendMode, LineCap, LineJoin, Origin, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray)]
pub enum ShapeKind {
    Circle,
    Rect,
    Line,
    Point,
    Ellipse,
    Polygon,
    Polyline,
    Path,
    Text,
    Triangle,
    Arc,
    Curve,
}

/// What the compiler knows about a kind of shape.
pub struct ShapeInfo {
    /// The name of its type in a script.
    pub type_name: &'static str,
    pub operands: ShapeOperands,
    /// The read-only fields that a script can name.
    pub fields: &'static [ShapeField],
    /// It has no inside, so it is stroked even when its render mode is a fill.
    pub is_open: bool,
    /// Its constructor takes `origin:`, to say which point of it the position names.
    pub has_anchor: bool,
    /// How its stroke turns a corner if no `join:` is given, or `None` if it has no corners.
    pub join: Option<LineJoin>,
    /// Its outline may have ends, so `cap:` matters even with no dashes.
    pub has_ends: bool,
    /// How a `gpu` loop draws it, if one can.
    pub instanced: Option<InstancedShape>,
}

/// The positional arguments of a shape's constructor. A row may take each point as a `vec2` or as two floats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ShapeOperands {
    /// The position.
    Point,
    /// The position, and the x of the extent.
    PointAndNumber,
    /// The position and the extent.
    TwoPoints,
    /// The position, the extent and the detail.
    ThreePoints,
    /// The position, the x of the extent, and the two numbers of the detail.
    PointAndThreeNumbers,
    /// A list of points as the data. The first of them is the position.
    PointList,
    /// The position, a string as the data, and the x of the extent.
    PointTextAndNumber,
}

/// The shapes that a `gpu` loop can push: those that are one quad and keep nothing on the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InstancedShape {
    Circle,
    Rect,
    Line,
    Point,
    Ellipse,
    Triangle,
    Arc,
}

impl InstancedShape {
    pub fn kind(self) -> ShapeKind {
        let kind = ShapeKind::VARIANTS.iter().find(|kind| kind.info().instanced == Some(self));
        *kind.expect("every instanced shape is a kind of shape")
    }
}

pub struct ShapeField {
    pub name: &'static str,
    pub ty: Type,
    /// The member that holds it.
    pub member: ShapeMember,
    /// For a float, which component of that member it is.
    pub component: usize,
}

impl ShapeKind {
    pub fn info(self) -> &'static ShapeInfo {
        use ShapeMember::{Data, Detail, Extent, Position};
        const fn field(name: &'static str, ty: Type, member: ShapeMember) -> ShapeField {
            ShapeField { name, ty, member, component: 0 }
        }
        const PLAIN: ShapeInfo = ShapeInfo {
            type_name: "",
            operands: ShapeOperands::Point,
            fields: &[],
            is_open: false,
            has_anchor: false,
            join: Some(LineJoin::Round),
            has_ends: false,
            instanced: None,
        };
        match self {
            Self::Circle => &ShapeInfo {
                type_name: "circle",
                operands: ShapeOperands::PointAndNumber,
                fields: const { &[field("center", Type::VEC2, Position), field("radius", Type::Float, Extent)] },
                join: None,
                instanced: Some(InstancedShape::Circle),
                ..PLAIN
            },
            Self::Rect => &ShapeInfo {
                type_name: "rect",
                operands: ShapeOperands::TwoPoints,
                fields: const { &[field("center", Type::VEC2, Position), field("size", Type::VEC2, Extent)] },
                has_anchor: true,
                join: Some(LineJoin::Miter),
                instanced: Some(InstancedShape::Rect),
                ..PLAIN
            },
            Self::Line => &ShapeInfo {
                type_name: "line",
                operands: ShapeOperands::TwoPoints,
                fields: const { &[field("from", Type::VEC2, Position), field("to", Type::VEC2, Extent)] },
                is_open: true,
                join: None,
                has_ends: true,
                instanced: Some(InstancedShape::Line),
                ..PLAIN
            },
            Self::Point => &ShapeInfo {
                type_name: "point",
                operands: ShapeOperands::Point,
                fields: const { &[field("pos", Type::VEC2, Position)] },
                is_open: true,
                join: None,
                has_ends: true,
                instanced: Some(InstancedShape::Point),
                ..PLAIN
            },
            Self::Ellipse => &ShapeInfo {
                type_name: "ellipse",
                operands: ShapeOperands::TwoPoints,
                fields: const { &[field("center", Type::VEC2, Position), field("radii", Type::VEC2, Extent)] },
                join: None,
                instanced: Some(InstancedShape::Ellipse),
                ..PLAIN
            },
            Self::Polygon => &ShapeInfo { type_name: "polygon", operands: ShapeOperands::PointList, ..PLAIN },
            Self::Polyline => &ShapeInfo {
                type_name: "polyline",
                operands: ShapeOperands::PointList,
                is_open: true,
                has_ends: true,
                ..PLAIN
            },
            Self::Curve => &ShapeInfo {
                type_name: "curve",
                operands: ShapeOperands::PointList,
                is_open: true,
                has_ends: true,
                ..PLAIN
            },
            Self::Path => &ShapeInfo { type_name: "path", operands: ShapeOperands::Point, has_ends: true, ..PLAIN },
            Self::Triangle => &ShapeInfo {
                type_name: "triangle",
                operands: ShapeOperands::ThreePoints,
                fields: const {
                    &[field("a", Type::VEC2, Position), field("b", Type::VEC2, Extent), field("c", Type::VEC2, Detail)]
                },
                instanced: Some(InstancedShape::Triangle),
                ..PLAIN
            },
            Self::Arc => &ShapeInfo {
                type_name: "arc",
                operands: ShapeOperands::PointAndThreeNumbers,
                fields: const {
                    &[
                        field("center", Type::VEC2, Position),
                        field("radius", Type::Float, Extent),
                        field("from", Type::Float, Detail),
                        ShapeField { name: "to", ty: Type::Float, member: Detail, component: 1 },
                    ]
                },
                join: None,
                has_ends: true,
                instanced: Some(InstancedShape::Arc),
                ..PLAIN
            },
            Self::Text => &ShapeInfo {
                type_name: "text_shape",
                operands: ShapeOperands::PointTextAndNumber,
                fields: const {
                    &[
                        field("pos", Type::VEC2, Position),
                        field("content", Type::String, Data),
                        field("size", Type::Float, Extent),
                    ]
                },
                has_anchor: true,
                ..PLAIN
            },
        }
    }

    pub fn type_name(self) -> &'static str {
        self.info().type_name
    }

    pub fn to_slot(self) -> f64 {
        (self as u8).into()
    }

    /// Only the checker writes this slot, and always with [`ShapeKind::to_slot`].
    #[inline]
    pub fn from_slot(slot: f64) -> ShapeKind {
        Self::VARIANTS[slot as usize]
    }
}

/// Declares each member once, as `Variant field: slots = type`, for both views of a shape: the VM reads the fields
/// of [`ShapeValue`], and the IR picks a [`ShapeMember`] by its index.
macro_rules! shape_members {
    ($($(#[$doc:meta])* $variant:ident $field:ident: $slots:ty = $ty:expr,)*) => {
        /// A shape of any kind, as it lies in the VM's registers. Making one allocates nothing.
        #[derive(Clone, Copy, Debug, Pod, Zeroable)]
        #[repr(C)]
        pub struct ShapeValue {
            $($(#[$doc])* pub $field: $slots,)*
        }

        /// A field of [`ShapeValue`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, VariantArray)]
        pub enum ShapeMember {
            $($variant,)*
        }

        impl ShapeMember {
            /// Its type in the IR. A list stands for any reference to the heap.
            pub fn ty(self) -> Type {
                match self {
                    $(Self::$variant => $ty,)*
                }
            }

            /// Its first slot.
            pub fn offset(self) -> usize {
                match self {
                    $(Self::$variant => offset_of!(ShapeValue, $field) / size_of::<f64>(),)*
                }
            }
        }
    };
}

shape_members! {
    /// A [`ShapeKind`].
    Kind kind: f64 = Type::Float,
    /// The centre, position or first point.
    Position position: [f64; 2] = Type::VEC2,
    /// The radii, the size or the second point. In x alone: a circle's radius, a text's size, or how many slots of
    /// the data belong to a path.
    Extent extent: [f64; 2] = Type::VEC2,
    /// A triangle's third point, or an arc's two angles in degrees. In x alone: the radius of a rect's corners.
    Detail detail: [f64; 2] = Type::VEC2,
    /// A reference to the points, the path segments or the characters, or 0.
    Data data: f64 = Type::list(Type::Float),
    /// A reference to the font of a text, or 0 for the bundled one.
    Font font: f64 = Type::list(Type::Float),
    Color color: [f64; 4] = Type::Color,
    /// A stroke's width, or [`FILL`](super::FILL) or [`SDF`](super::SDF).
    RenderMode render_mode: f64 = Type::RenderMode,
    /// A [`BlendMode`].
    BlendMode blend_mode: f64 = Type::BlendMode,
    /// A reference to the closure that replaces the colour, or 0.
    Paint paint: f64 = Type::paint(),
    /// The colour of the edge, which is a stroke over a shape that has both `color:` and `stroke:`.
    EdgeColor edge_color: [f64; 4] = Type::Color,
    /// A reference to the closure that replaces the edge's colour, or 0.
    EdgePaint edge_paint: f64 = Type::paint(),
    /// The edge's width, or 0 if there is no edge.
    EdgeWidth edge_width: f64 = Type::RenderMode,
    /// A [`LineCap`].
    Cap cap: f64 = Type::LineCap,
    /// A [`LineJoin`].
    Join join: f64 = Type::LineJoin,
    /// The lengths of a dash and of a gap in canvas pixels. With no gap, the stroke is solid.
    Dash dash: [f64; 2] = Type::VEC2,
    /// A reference to the latest `@` operand, or 0. See [`LinkKind`].
    Transforms transforms: f64 = Type::list(Type::Float),
    /// An [`Origin`]: the point of the shape that its position names.
    Anchor anchor: f64 = Type::Origin,
}

impl ShapeMember {
    /// Its number among the operands of the `Compose` that makes a shape.
    pub fn index(self) -> usize {
        self as usize
    }
}

impl ShapeValue {
    pub const SLOTS: usize = size_of::<Self>() / size_of::<f64>();

    /// The shape that begins at the first of these slots.
    #[inline]
    pub fn from_slots(slots: &[f64]) -> &ShapeValue {
        bytemuck::from_bytes(bytemuck::cast_slice(&slots[..Self::SLOTS]))
    }

    pub fn slots(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline]
    pub fn kind(&self) -> ShapeKind {
        ShapeKind::from_slot(self.kind)
    }

    #[inline]
    pub fn blend_mode(&self) -> BlendMode {
        BlendMode::from_slot(self.blend_mode)
    }

    #[inline]
    pub fn anchor(&self) -> Origin {
        Origin::from_slot(self.anchor)
    }

    pub fn cap(&self) -> LineCap {
        LineCap::from_slot(self.cap)
    }

    pub fn join(&self) -> LineJoin {
        LineJoin::from_slot(self.join)
    }

    /// The radius of a rect's corners. It is at most half the shorter side, and 0 if it was given as less or as NaN.
    #[inline]
    pub fn corner_radius(&self) -> f64 {
        let [radius, _] = self.detail;
        if radius > 0.0 { radius.min(self.extent[0].abs().min(self.extent[1].abs()) / 2.0) } else { 0.0 }
    }

    /// The commands of a path, each with the coordinates of its points. `data` is what its `data` refers to.
    pub fn path_commands<'d>(&self, data: &'d [f64]) -> impl Iterator<Item = (PathVerb, &'d [f64])> + use<'d> {
        // Paths share their data with the longer paths that were built from them.
        let mut slots = data.get(..self.extent[0] as usize).unwrap_or_default();
        std::iter::from_fn(move || {
            let verb = PathVerb::from_slot(*slots.split_off_first()?);
            Some((verb, slots.split_off(..2 * verb.point_count())?))
        })
    }

    /// Whether it has data, a paint or stored transforms.
    #[inline]
    pub fn refers_to_heap(&self) -> bool {
        [self.data, self.paint, self.edge_paint, self.transforms].into_iter().any(|slot| slot.to_bits() != 0)
    }
}

/// What one stored `@` operand is.
///
/// A shape that is kept as a value holds its operands in a linked list on the heap, latest first. Each link is the
/// slots `[kind, previous link, operand...]`. The numbers start at 1, since the slot of no link reads as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromRepr)]
#[repr(u8)]
pub enum LinkKind {
    Transform = 1,
    Matrix,
    Warp,
}

impl LinkKind {
    /// The slot of a link that refers to the one before it.
    pub const PREVIOUS_SLOT: usize = 1;
    /// The slot of a link at which its operand begins.
    pub const OPERAND_SLOT: usize = 2;

    /// The kind of link that holds an operand of this type, if `@` takes one.
    pub fn of(operand: &Type) -> Option<LinkKind> {
        if let Type::Function(_) = operand {
            return Some(Self::Warp);
        }
        [Self::Transform, Self::Matrix].into_iter().find(|kind| kind.operand_type() == *operand)
    }

    pub fn operand_type(self) -> Type {
        match self {
            Self::Transform => Type::Transform,
            Self::Matrix => Type::Mat(3),
            Self::Warp => Type::warp(),
        }
    }

    pub fn to_slot(self) -> f64 {
        (self as u8).into()
    }

    pub fn from_slot(slot: f64) -> Option<LinkKind> {
        Self::from_repr(slot as u8)
    }
}

/// One command of a path. A path's data is each verb's slot followed by the coordinates of its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum PathVerb {
    Close,
    Line,
    Quadratic,
    Cubic,
    Move,
}

impl PathVerb {
    pub fn point_count(self) -> usize {
        match self {
            Self::Close => 0,
            Self::Line | Self::Move => 1,
            Self::Quadratic => 2,
            Self::Cubic => 3,
        }
    }

    pub fn to_slot(self) -> f64 {
        (self as u8).into()
    }

    /// Only the methods of `path` write this slot, and always with [`PathVerb::to_slot`].
    pub fn from_slot(slot: f64) -> PathVerb {
        Self::VARIANTS[slot as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_members_types_fill_the_struct() {
        let mut offset = 0;
        for member in ShapeMember::VARIANTS {
            assert_eq!(member.offset(), offset, "{member:?}");
            offset += member.ty().slots();
        }
        assert_eq!(offset, ShapeValue::SLOTS);
    }
}
