//! The language's types, and how many slots a value of each takes.
//!
//! A slot is one f64. A value is a run of slots with no tag: a `vec3` is three, a pair is its two halves,
//! and whatever lives on the heap is one slot that refers to it. A bool is 0 or 1, and matrices go by column.

use std::fmt;
use std::sync::{Arc, LazyLock};

pub type Name = Arc<str>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Stands in after an error, and matches everything so that no second error follows.
    Unknown,
    Void,
    Float,
    Bool,
    String,
    /// Two to four components.
    Vec(u8),
    Color,
    /// Three or four columns.
    Mat(u8),
    /// Offset x, offset y, scale, and angle in degrees.
    Transform,
    /// A stroke's width, or a negative code for a fill.
    Mode,
    Origin,
    Blend,
    /// `None` is the erased `shape`. Every kind has the members that [`shape`] lists.
    Shape(Option<ShapeKind>),
    List(Arc<Type>),
    /// A list whose length is fixed.
    Array(Arc<Type>, u32),
    /// Members: whether there is a value, then the value.
    Optional(Arc<Type>),
    /// Members: whether it succeeded, the message, then the value.
    Result(Arc<Type>),
    /// Members side by side: pairs and ranges, and in GPU code structs too.
    Record(Arc<Record>),
    Function(Arc<Signature>),
    /// A reference to fields on the heap. `State`, `Input` and `Dot` are structs.
    Struct(Arc<Nominal>),
    /// Members: the variant's number, then a reference to its fields. The index is set once it is narrowed.
    Enum(Arc<Nominal>, Option<u32>),
    /// GPU code only: a list that was sent. Two slots: where it starts in the list pool, and its length.
    Slice(Arc<Type>),
    /// GPU code only: a list literal, with its elements side by side. Never empty.
    Row(Arc<Type>, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
}

impl ShapeKind {
    pub const ALL: [ShapeKind; 9] = [
        Self::Circle,
        Self::Rect,
        Self::Line,
        Self::Point,
        Self::Ellipse,
        Self::Polygon,
        Self::Polyline,
        Self::Path,
        Self::Text,
    ];

    pub fn type_name(self) -> &'static str {
        ["circle", "rect", "line", "point", "ellipse", "polygon", "polyline", "path", "text_shape"][self as usize]
    }

    /// The read-only fields: each name, its type, and the member that it begins.
    pub fn fields(self) -> &'static [(&'static str, Type, usize)] {
        use shape::{DATA, FIRST, SECOND};
        match self {
            Self::Circle => &[("center", Type::Vec(2), FIRST), ("radius", Type::Float, SECOND)],
            Self::Rect => &[("center", Type::Vec(2), FIRST), ("size", Type::Vec(2), SECOND)],
            Self::Line => &[("from", Type::Vec(2), FIRST), ("to", Type::Vec(2), SECOND)],
            Self::Point => &[("pos", Type::Vec(2), FIRST)],
            Self::Ellipse => &[("center", Type::Vec(2), FIRST), ("radii", Type::Vec(2), SECOND)],
            Self::Text => {
                &[("pos", Type::Vec(2), FIRST), ("content", Type::String, DATA), ("size", Type::Float, SECOND)]
            }
            Self::Polygon | Self::Polyline | Self::Path => &[],
        }
    }

    /// Whether a `gpu` loop can push it.
    pub fn is_instanced(self) -> bool {
        matches!(self, Self::Circle | Self::Rect | Self::Line | Self::Point)
    }
}

/// The members of a shape value, by index.
pub mod shape {
    use super::Type;

    /// The [`ShapeKind`](super::ShapeKind) as a number.
    pub const KIND: usize = 0;
    /// The centre, position or first point.
    pub const FIRST: usize = 1;
    /// The radii, size or second point. Text keeps its size in x, and a path its length in slots.
    pub const SECOND: usize = 2;
    /// The points, path segments or characters, on the heap.
    pub const DATA: usize = 3;
    pub const COLOR: usize = 4;
    pub const MODE: usize = 5;
    pub const BLEND: usize = 6;
    /// A paint, or 0.
    pub const PAINT: usize = 7;
    /// The latest `@`, which refers to the one before it, or 0.
    pub const CHAIN: usize = 8;
    /// The point of a rect that its position names.
    pub const ANCHOR: usize = 9;
    /// The first slot of each member, then the size of the whole.
    pub const OFFSETS: [usize; 11] = [0, 1, 3, 5, 6, 10, 11, 12, 13, 14, 15];
    pub const SLOTS: usize = 15;

    /// The type of each member. A list stands for any reference.
    pub fn member_types() -> [Type; 10] {
        use Type::{Blend, Color, Float, Mode, Origin};
        let reference = || Type::list(Float);
        [Float, Type::VEC2, Type::VEC2, reference(), Color, Mode, Blend, Type::paint(), reference(), Origin]
    }

    /// A link of the chain is on the heap: one of these codes, the link before it, and the operand.
    pub mod link {
        pub const TRANSFORM: f64 = 1.0;
        pub const MATRIX: f64 = 2.0;
        pub const WARP: f64 = 3.0;
    }
}

/// The identity of a struct or an enum. Its definition is in the program, as it may refer to itself.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Nominal {
    pub index: u32,
    pub name: Name,
    /// The names of an enum's variants.
    pub variants: Vec<Name>,
}

/// The structs that the language defines come first, with these indexes.
pub const STATE: u32 = 0;
pub const INPUT: u32 = 1;
pub const DOT: u32 = 2;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Type>,
    pub result: Type,
    /// The last parameter is a list that gathers the remaining arguments.
    pub variadic: bool,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Record {
    /// `None` for a pair.
    pub name: Option<Name>,
    pub members: Vec<(Name, Type)>,
    slots: usize,
}

static RANGE: LazyLock<Type> = LazyLock::new(|| {
    let members = [("start", Type::Float), ("end", Type::Float), ("inclusive", Type::Bool)];
    Type::record(Some("range".into()), members.map(|(name, ty)| (name.into(), ty)).into())
});

impl Type {
    pub const VEC2: Type = Type::Vec(2);

    /// The types that are written as one word and need no declaration.
    pub fn all_named() -> impl Iterator<Item = (&'static str, Type)> {
        let plain = [
            ("float", Type::Float),
            ("bool", Type::Bool),
            ("string", Type::String),
            ("vec2", Type::Vec(2)),
            ("vec3", Type::Vec(3)),
            ("vec4", Type::Vec(4)),
            ("color", Type::Color),
            ("mat3", Type::Mat(3)),
            ("mat4", Type::Mat(4)),
            ("transform", Type::Transform),
            ("render_mode", Type::Mode),
            ("origin", Type::Origin),
            ("blend_mode", Type::Blend),
            ("shape", Type::Shape(None)),
        ];
        let shapes = ShapeKind::ALL.into_iter().map(|kind| (kind.type_name(), Type::Shape(Some(kind))));
        plain.into_iter().chain(shapes).chain(std::iter::once_with(|| ("range", Type::range())))
    }

    pub fn named(name: &str) -> Option<Type> {
        Type::all_named().find(|(known, _)| *known == name).map(|(_, ty)| ty)
    }

    pub fn list(element: Type) -> Type {
        Type::List(Arc::new(element))
    }

    pub fn optional(inner: Type) -> Type {
        Type::Optional(Arc::new(inner))
    }

    pub fn result(inner: Type) -> Type {
        Type::Result(Arc::new(inner))
    }

    pub fn record(name: Option<Name>, members: Vec<(Name, Type)>) -> Type {
        let slots = members.iter().map(|(_, ty)| ty.slots()).sum();
        Type::Record(Arc::new(Record { name, members, slots }))
    }

    pub fn pair(first: Type, rest: Type) -> Type {
        Type::record(None, vec![("first".into(), first), ("rest".into(), rest)])
    }

    pub fn range() -> Type {
        RANGE.clone()
    }

    pub fn function(params: Vec<Type>, result: Type) -> Type {
        Type::Function(Arc::new(Signature { params, result, variadic: false }))
    }

    pub fn paint() -> Type {
        Type::function(vec![Type::VEC2], Type::Color)
    }

    pub fn warp() -> Type {
        Type::function(vec![Type::VEC2], Type::VEC2)
    }

    pub fn slots(&self) -> usize {
        match self {
            Type::Void | Type::Unknown => 0,
            Type::Vec(size) => usize::from(*size),
            Type::Color | Type::Transform => 4,
            Type::Mat(size) => usize::from(size * size),
            Type::Shape(_) => shape::SLOTS,
            Type::Optional(inner) => 1 + inner.slots(),
            Type::Result(inner) => 2 + inner.slots(),
            Type::Record(record) => record.slots,
            Type::Enum(..) | Type::Slice(_) => 2,
            Type::Row(element, length) => element.slots() * *length as usize,
            Type::Float | Type::Bool | Type::String | Type::Mode | Type::Origin | Type::Blend => 1,
            Type::List(_) | Type::Array(..) | Type::Function(_) | Type::Struct(_) => 1,
        }
    }

    /// The first slot of a member of a value that is laid out side by side.
    pub fn member_offset(&self, index: usize) -> usize {
        match self {
            Type::Shape(_) => shape::OFFSETS[index],
            Type::Record(record) => record.members[..index].iter().map(|(_, ty)| ty.slots()).sum(),
            Type::Row(element, _) => element.slots() * index,
            _ => index,
        }
    }

    /// The element type of any kind of list.
    pub fn element(&self) -> Option<&Type> {
        match self {
            Type::List(element) | Type::Array(element, _) | Type::Slice(element) | Type::Row(element, _) => {
                Some(element)
            }
            _ => None,
        }
    }

    /// The number of components of a vector or a colour.
    pub fn components(&self) -> Option<usize> {
        matches!(self, Type::Vec(_) | Type::Color).then(|| self.slots())
    }

    /// The types written directly inside this one. The fields of structs and enums are not among them.
    pub fn parts(&self) -> Vec<&Type> {
        match self {
            Type::Optional(inner) | Type::Result(inner) => vec![inner],
            Type::Record(record) => record.members.iter().map(|(_, ty)| ty).collect(),
            Type::Function(signature) => signature.params.iter().chain([&signature.result]).collect(),
            other => other.element().into_iter().collect(),
        }
    }

    /// Whether some slot of such a value may refer to the heap.
    pub fn holds_references(&self) -> bool {
        match self {
            Type::Optional(inner) => inner.holds_references(),
            Type::Record(record) => record.members.iter().any(|(_, ty)| ty.holds_references()),
            Type::String | Type::Shape(_) | Type::List(_) | Type::Array(..) | Type::Result(_) => true,
            Type::Function(_) | Type::Struct(_) | Type::Enum(..) => true,
            _ => false,
        }
    }

    pub fn is_unknown(&self) -> bool {
        *self == Type::Unknown || self.parts().into_iter().any(Type::is_unknown)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Unknown => f.write_str("_"),
            Type::Void => f.write_str("void"),
            Type::Float => f.write_str("float"),
            Type::Bool => f.write_str("bool"),
            Type::String => f.write_str("string"),
            Type::Vec(size) => write!(f, "vec{size}"),
            Type::Color => f.write_str("color"),
            Type::Mat(size) => write!(f, "mat{size}"),
            Type::Transform => f.write_str("transform"),
            Type::Mode => f.write_str("render_mode"),
            Type::Origin => f.write_str("origin"),
            Type::Blend => f.write_str("blend_mode"),
            Type::Shape(kind) => f.write_str(kind.map_or("shape", ShapeKind::type_name)),
            Type::List(element) | Type::Slice(element) => write!(f, "list[{element}]"),
            Type::Array(element, length) | Type::Row(element, length) => write!(f, "array[{element}, {length}]"),
            Type::Optional(inner) if matches!(**inner, Type::Function(_)) => write!(f, "({inner})?"),
            Type::Optional(inner) => write!(f, "{inner}?"),
            Type::Result(inner) => write!(f, "res<{inner}>"),
            Type::Record(record) => match &record.name {
                Some(name) => f.write_str(name),
                None => write!(f, "({}, {})", record.members[0].1, record.members[1].1),
            },
            Type::Function(signature) => {
                let mut params: Vec<String> = signature.params.iter().map(Type::to_string).collect();
                if let Some(last) = params.last_mut().filter(|_| signature.variadic) {
                    last.insert_str(0, "...");
                }
                write!(f, "fn({})", params.join(", "))?;
                match &signature.result {
                    Type::Void => Ok(()),
                    result => write!(f, " -> {result}"),
                }
            }
            Type::Struct(nominal) | Type::Enum(nominal, None) => f.write_str(&nominal.name),
            Type::Enum(nominal, Some(variant)) => write!(f, "{}.{}", nominal.name, nominal.variants[*variant as usize]),
        }
    }
}

/// The structs and enums of a script, indexed by [`Nominal::index`].
#[derive(Clone, Debug, Default)]
pub struct Definitions {
    pub structs: Vec<StructDef>,
    pub enums: Vec<EnumDef>,
}

impl Definitions {
    pub fn fields(&self, nominal: &Nominal) -> &[Field] {
        &self.structs[nominal.index as usize].fields
    }

    pub fn variants(&self, nominal: &Nominal) -> &[Variant] {
        &self.enums[nominal.index as usize].variants
    }
}

#[derive(Clone, Debug, Default)]
pub struct StructDef {
    pub fields: Vec<Field>,
}

impl StructDef {
    pub fn add(&mut self, name: Name, ty: Type) {
        let offset = self.slots();
        self.fields.push(Field { name, ty, offset });
    }

    pub fn slots(&self) -> usize {
        self.fields.last().map_or(0, |last| last.offset + last.ty.slots())
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    pub ty: Type,
    pub offset: usize,
}

impl Field {
    /// This field's slots among those of its struct.
    pub fn range(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.ty.slots()
    }
}

#[derive(Clone, Debug, Default)]
pub struct EnumDef {
    pub variants: Vec<Variant>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    /// The struct that holds its fields.
    pub fields: Arc<Nominal>,
}
