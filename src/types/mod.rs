//! The language's types, and how many slots a value of each takes.
//!
//! A slot is one f64. A value is a run of slots with no tag: a `vec3` is three, a pair is its two halves,
//! and whatever lives on the heap is one slot that refers to it. A bool is 0 or 1, an integer is its own value, and
//! matrices go by column.

mod curves;
mod definitions;
mod image;
mod integer;
mod shape;
mod style;

use std::fmt;
use std::sync::{Arc, LazyLock};

pub use curves::{arc_angles, catmull_rom};
pub use definitions::{Definitions, EnumDef, Field, StructDef, Variant};
pub use image::{ImageFlags, ImageMember, ImageRead, ImageValue, Mipmaps};
pub use integer::{Signedness, integer_bits};
pub use shape::{InstancedShape, LinkKind, PathVerb, ShapeKind, ShapeMember, ShapeOperands, ShapeValue};
use strum::VariantArray;
pub use style::{BlendMode, FILL, LineCap, LineJoin, Origin, SDF};

/// Angles are reduced by whole turns before they are narrowed to f32, which keeps their precision.
pub const DEGREES_IN_TURN: f64 = 360.0;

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
    /// `int` or `uint`.
    Int(Signedness),
    /// Two to four integers.
    IntVec(Signedness, u8),
    /// Members: two to four columns.
    Mat(u8),
    /// Offset x, offset y, scale, and angle in degrees.
    Transform,
    /// A stroke's width, or [`FILL`] or [`SDF`].
    RenderMode,
    Origin,
    BlendMode,
    LineCap,
    LineJoin,
    /// `None` is the erased `shape`. Every kind has the members of [`ShapeValue`].
    Shape(Option<ShapeKind>),
    /// Members: those of [`ImageValue`].
    Image,
    /// A reference to a font that was loaded.
    Font,
    List(Arc<Type>),
    /// A list whose length is fixed.
    Array(Arc<Type>, u32),
    /// The types of the keys and of the values.
    Dict(Arc<[Type; 2]>),
    /// Members: whether there is a value, then the value.
    Optional(Arc<Type>),
    /// Members: whether it succeeded, the message, then the value.
    Result(Arc<Type>),
    /// Members side by side: pairs and ranges, and in GPU code structs and enums too.
    Record(Arc<Record>),
    Function(Arc<Signature>),
    /// A reference to fields on the heap. `State`, `Input` and `Dot` are structs.
    Struct(Arc<Nominal>),
    /// Members: the variant's number, then a reference to its fields. The index is set once it is narrowed.
    Enum(Arc<Nominal>, Option<u32>),
    /// Kernels only: a list that the CPU has uploaded. Two slots: where it starts in the list pool, and its length.
    Slice(Arc<Type>),
    /// Kernels only: a list literal, with its elements side by side. Never empty.
    InlineArray(Arc<Type>, u32),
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Type>,
    pub result: Type,
    /// The last parameter is a list that gathers the remaining arguments.
    pub variadic: bool,
    /// The positions of the `inout` parameters, in ascending order.
    pub inout: Vec<usize>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Record {
    /// `None` for a pair.
    pub name: Option<Name>,
    pub members: Vec<(Name, Type)>,
    pub kind: RecordKind,
    slots: usize,
}

/// What a record is to the script.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RecordKind {
    /// A value that is copied, such as a pair.
    Value,
    /// Members: the start, the end, and whether the end is included.
    Range,
    /// Kernels only: the fields of a struct or of an enum's variant.
    Struct,
    /// Kernels only. Members: the variant's number, and then the fields of each variant that has any. This lists the
    /// numbers of those variants. The fields of a variant that the value is not are zero.
    Enum(Arc<Nominal>, Vec<u32>),
    /// Kernels only: a value that holds integers, in the form that it has in the list pool. It has that value's name.
    Pooled,
}

/// The ranges of floats, of `int`s and of `uint`s.
static RANGES: LazyLock<[Type; 3]> = LazyLock::new(|| {
    [("range", Type::Float), ("int_range", Type::INT), ("uint_range", Type::UINT)].map(|(name, bound)| {
        let members = [("start", bound.clone()), ("end", bound), ("inclusive", Type::Bool)];
        Type::record_of(RecordKind::Range, Some(name.into()), members.map(|(name, ty)| (name.into(), ty)).into())
    })
});

impl Type {
    pub const VEC2: Type = Type::Vec(2);
    pub const INT: Type = Type::Int(Signedness::Signed);
    pub const UINT: Type = Type::Int(Signedness::Unsigned);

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
            ("int", Type::INT),
            ("uint", Type::UINT),
            ("ivec2", Type::IntVec(Signedness::Signed, 2)),
            ("ivec3", Type::IntVec(Signedness::Signed, 3)),
            ("ivec4", Type::IntVec(Signedness::Signed, 4)),
            ("uvec2", Type::IntVec(Signedness::Unsigned, 2)),
            ("uvec3", Type::IntVec(Signedness::Unsigned, 3)),
            ("uvec4", Type::IntVec(Signedness::Unsigned, 4)),
            ("mat2", Type::Mat(2)),
            ("mat3", Type::Mat(3)),
            ("mat4", Type::Mat(4)),
            ("transform", Type::Transform),
            ("render_mode", Type::RenderMode),
            ("origin", Type::Origin),
            ("blend_mode", Type::BlendMode),
            ("line_cap", Type::LineCap),
            ("line_join", Type::LineJoin),
            ("shape", Type::Shape(None)),
            ("image", Type::Image),
            ("font", Type::Font),
        ];
        let shapes = ShapeKind::VARIANTS.iter().map(|&kind| (kind.type_name(), Type::Shape(Some(kind))));
        let ranges = ["range", "int_range", "uint_range"].into_iter().zip(RANGES.iter().cloned());
        plain.into_iter().chain(shapes).chain(ranges)
    }

    pub fn named(name: &str) -> Option<Type> {
        Type::all_named().find(|(known, _)| *known == name).map(|(_, ty)| ty)
    }

    pub fn list(element: Type) -> Type {
        Type::List(Arc::new(element))
    }

    pub fn dict(key: Type, value: Type) -> Type {
        Type::Dict(Arc::new([key, value]))
    }

    /// Whether a dictionary can have keys of this type.
    pub fn is_key(&self) -> bool {
        self.is_number() || *self == Type::String
    }

    pub fn optional(inner: Type) -> Type {
        Type::Optional(Arc::new(inner))
    }

    pub fn result(inner: Type) -> Type {
        Type::Result(Arc::new(inner))
    }

    pub fn record(name: Option<Name>, members: Vec<(Name, Type)>) -> Type {
        Type::record_of(RecordKind::Value, name, members)
    }

    pub fn record_of(kind: RecordKind, name: Option<Name>, members: Vec<(Name, Type)>) -> Type {
        let slots = members.iter().map(|(_, ty)| ty.slots()).sum();
        Type::Record(Arc::new(Record { name, members, kind, slots }))
    }

    pub fn pair(first: Type, rest: Type) -> Type {
        Type::record(None, vec![("first".into(), first), ("rest".into(), rest)])
    }

    pub fn range() -> Type {
        RANGES[0].clone()
    }

    /// The range whose bounds are of this type. For any type but an integer, that is the range of floats.
    pub fn range_of(bound: &Type) -> Type {
        RANGES.iter().find(|range| range.range_bound() == Some(bound)).unwrap_or(&RANGES[0]).clone()
    }

    /// The type of the bounds of a range.
    pub fn range_bound(&self) -> Option<&Type> {
        let Type::Record(record) = self else { return None };
        (record.kind == RecordKind::Range).then(|| &record.members[0].1)
    }

    pub fn function(params: Vec<Type>, result: Type) -> Type {
        Type::Function(Arc::new(Signature { params, result, variadic: false, inout: Vec::new() }))
    }

    pub fn paint() -> Type {
        Type::function(vec![Type::VEC2], Type::Color)
    }

    pub fn warp() -> Type {
        Type::function(vec![Type::VEC2], Type::VEC2)
    }

    /// How many slots a value of this type takes.
    pub fn slots(&self) -> usize {
        match self {
            Type::Void | Type::Unknown => 0,
            Type::Vec(size) | Type::IntVec(_, size) => usize::from(*size),
            Type::Int(_) => 1,
            Type::Color | Type::Transform => 4,
            Type::Mat(size) => usize::from(size * size),
            Type::Shape(_) => ShapeValue::SLOTS,
            Type::Image => ImageValue::SLOTS,
            Type::Optional(inner) => 1 + inner.slots(),
            Type::Result(inner) => 2 + inner.slots(),
            Type::Record(record) => record.slots,
            Type::Enum(..) | Type::Slice(_) => 2,
            Type::InlineArray(element, length) => element.slots() * *length as usize,
            Type::Float
            | Type::Bool
            | Type::String
            | Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin => 1,
            Type::Font | Type::List(_) | Type::Array(..) | Type::Dict(_) | Type::Function(_) | Type::Struct(_) => 1,
        }
    }

    /// The first slot of a member of a value that is laid out side by side.
    pub fn member_offset(&self, index: usize) -> usize {
        match self {
            Type::Shape(_) => ShapeMember::VARIANTS[index].offset(),
            Type::Image => ImageMember::VARIANTS[index].offset(),
            Type::Record(record) => record.members[..index].iter().map(|(_, ty)| ty.slots()).sum(),
            Type::InlineArray(element, _) => element.slots() * index,
            Type::Mat(size) => usize::from(*size) * index,
            // Every member but the last takes one slot.
            Type::Vec(_)
            | Type::IntVec(..)
            | Type::Color
            | Type::Transform
            | Type::Optional(_)
            | Type::Result(_)
            | Type::Enum(..) => index,
            // These have no members. The checker asks all the same, after it has reported an error.
            Type::Unknown
            | Type::Void
            | Type::Float
            | Type::Int(_)
            | Type::Bool
            | Type::String
            | Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin
            | Type::Font
            | Type::List(_)
            | Type::Array(..)
            | Type::Dict(_)
            | Type::Function(_)
            | Type::Struct(_)
            | Type::Slice(_) => index,
        }
    }

    /// The element type of any kind of list.
    pub fn element(&self) -> Option<&Type> {
        if let Type::List(element) | Type::Array(element, _) | Type::Slice(element) | Type::InlineArray(element, _) =
            self
        {
            Some(element)
        } else {
            None
        }
    }

    /// The number of components of a vector or a colour.
    pub fn components(&self) -> Option<usize> {
        matches!(self, Type::Vec(_) | Type::IntVec(..) | Type::Color).then(|| self.slots())
    }

    /// Which kind of integer this is, or this vector holds.
    pub fn signedness(&self) -> Option<Signedness> {
        if let Type::Int(signedness) | Type::IntVec(signedness, _) = self { Some(*signedness) } else { None }
    }

    /// Whether it is an integer or a vector of them.
    pub fn is_integral(&self) -> bool {
        self.signedness().is_some()
    }

    /// Whether it is a float or an integer.
    pub fn is_number(&self) -> bool {
        matches!(self, Type::Float | Type::Int(_))
    }

    /// The type of each number of a number, a vector, a colour or a matrix.
    pub fn scalar(&self) -> Type {
        self.signedness().map_or(Type::Float, Type::Int)
    }

    /// The number or the vector that holds this many of the numbers that this type holds.
    pub fn with_components(&self, count: usize) -> Type {
        match (self.signedness(), count) {
            (_, 1) => self.scalar(),
            (Some(signedness), _) => Type::IntVec(signedness, count as u8),
            (None, _) => Type::Vec(count as u8),
        }
    }

    /// What `[]` picks from a vector, a colour or a matrix, and how many of those there are.
    pub fn indexed_part(&self) -> Option<(Type, usize)> {
        if let Type::Mat(size) = *self {
            return Some((Type::Vec(size), size.into()));
        }
        Some((self.scalar(), self.components()?))
    }

    /// The types written directly inside this one. The fields of structs and enums are not among them.
    pub fn parts(&self) -> Vec<&Type> {
        match self {
            Type::Optional(inner) | Type::Result(inner) => vec![inner],
            Type::Dict(types) => types.iter().collect(),
            Type::Record(record) => record.members.iter().map(|(_, ty)| ty).collect(),
            Type::Function(signature) => signature.params.iter().chain([&signature.result]).collect(),
            Type::List(element) | Type::Array(element, _) | Type::Slice(element) | Type::InlineArray(element, _) => {
                vec![element]
            }
            Type::Unknown
            | Type::Void
            | Type::Float
            | Type::Bool
            | Type::String
            | Type::Vec(_)
            | Type::Color
            | Type::Int(_)
            | Type::IntVec(..)
            | Type::Mat(_)
            | Type::Transform
            | Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin
            | Type::Image
            | Type::Font
            | Type::Shape(_)
            | Type::Struct(_)
            | Type::Enum(..) => Vec::new(),
        }
    }

    /// Whether some slot of such a value may refer to the heap.
    pub fn holds_references(&self) -> bool {
        match self {
            Type::Optional(inner) => inner.holds_references(),
            Type::Record(record) => record.members.iter().any(|(_, ty)| ty.holds_references()),
            Type::String | Type::Shape(_) | Type::List(_) | Type::Array(..) | Type::Dict(_) | Type::Result(_) => true,
            Type::Font | Type::Image | Type::Function(_) | Type::Struct(_) | Type::Enum(..) => true,
            Type::Unknown
            | Type::Void
            | Type::Float
            | Type::Bool
            | Type::Vec(_)
            | Type::Color
            | Type::Int(_)
            | Type::IntVec(..)
            | Type::Mat(_)
            | Type::Transform
            | Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin
            | Type::Slice(_)
            | Type::InlineArray(..) => false,
        }
    }

    /// Its name as a message quotes it, after "a" or "an".
    pub fn with_article(&self) -> String {
        let name = self.to_string();
        format!("{} `{name}`", if name.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" })
    }

    /// Whether it is, or holds, the type that stands in after an error.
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
            Type::Int(Signedness::Signed) => f.write_str("int"),
            Type::Int(Signedness::Unsigned) => f.write_str("uint"),
            Type::IntVec(Signedness::Signed, size) => write!(f, "ivec{size}"),
            Type::IntVec(Signedness::Unsigned, size) => write!(f, "uvec{size}"),
            Type::Mat(size) => write!(f, "mat{size}"),
            Type::Transform => f.write_str("transform"),
            Type::RenderMode => f.write_str("render_mode"),
            Type::Origin => f.write_str("origin"),
            Type::BlendMode => f.write_str("blend_mode"),
            Type::LineCap => f.write_str("line_cap"),
            Type::LineJoin => f.write_str("line_join"),
            Type::Image => f.write_str("image"),
            Type::Font => f.write_str("font"),
            Type::Shape(kind) => f.write_str(kind.map_or("shape", ShapeKind::type_name)),
            Type::List(element) | Type::Slice(element) => write!(f, "list[{element}]"),
            Type::Array(element, length) | Type::InlineArray(element, length) => {
                write!(f, "array[{element}, {length}]")
            }
            Type::Dict(types) => write!(f, "dict[{}, {}]", types[0], types[1]),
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
                for &position in &signature.inout {
                    params[position].insert_str(0, "inout ");
                }
                write!(f, "fn({})", params.join(", "))?;
                if signature.result == Type::Void { Ok(()) } else { write!(f, " -> {}", signature.result) }
            }
            Type::Struct(nominal) | Type::Enum(nominal, None) => f.write_str(&nominal.name),
            Type::Enum(nominal, Some(variant)) => write!(f, "{}.{}", nominal.name, nominal.variants[*variant as usize]),
        }
    }
}
