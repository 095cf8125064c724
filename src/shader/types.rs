//! How a shader represents each type of a kernel. The rest of the generator matches on [`ShaderType`], so this is the
//! one place that must learn a new [`Type`].

use naga::{Scalar, VectorSize};

use crate::types::{RecordKind, Signedness, Type};

#[derive(Clone, Copy)]
pub enum ShaderType<'t> {
    /// A float, or an integer of this kind.
    Number(Option<Signedness>),
    Bool,
    /// A vector of this many such numbers.
    Vector(usize, Option<Signedness>),
    /// A square matrix with this many columns.
    Matrix(u8),
    /// A list in the list pool, as a `vec2u` of its start and its length.
    Slice,
    /// An array with this type of element and this length.
    Array(&'t Type, u32),
    /// A struct with the members that [`struct_members`] gives.
    Struct,
}

impl<'t> ShaderType<'t> {
    pub fn of(ty: &'t Type) -> Self {
        match ty {
            Type::Float | Type::RenderMode | Type::Origin | Type::BlendMode | Type::LineCap | Type::LineJoin => {
                Self::Number(None)
            }
            // WGSL has no unit type, so a float that nothing reads takes its place.
            Type::Void => Self::Number(None),
            Type::Bool => Self::Bool,
            Type::Int(signedness) => Self::Number(Some(*signedness)),
            Type::Vec(_) | Type::IntVec(..) | Type::Color | Type::Transform => {
                Self::Vector(ty.slots(), ty.signedness())
            }
            Type::Mat(size) => Self::Matrix(*size),
            Type::Slice(_) => Self::Slice,
            Type::InlineArray(element, length) => Self::Array(element, *length),
            Type::Optional(_) | Type::Record(_) => Self::Struct,
            Type::Unknown => unreachable!("a script with errors is not staged"),
            Type::String
            | Type::Image
            | Type::Font
            | Type::Shape(_)
            | Type::List(_)
            | Type::Dict(_)
            | Type::Array(..)
            | Type::Result(_)
            | Type::Function(_)
            | Type::Struct(_)
            | Type::Enum(..) => unreachable!("a kernel has no heap, so staging leaves no `{ty}` in it"),
        }
    }
}

/// The names and types of the members of a [`ShaderType::Struct`].
pub fn struct_members(ty: &Type) -> Vec<(&str, &Type)> {
    if let Type::Optional(inner) = ty {
        return vec![("present", &Type::Bool), ("value", inner)];
    }
    let Type::Record(record) = ty else { unreachable!("`{ty}` is not a struct in a shader") };
    record.members.iter().map(|(name, ty)| (&**name, ty)).collect()
}

/// The types of a value's columns, elements or members. A scalar or a vector has none.
pub fn part_types(ty: &Type) -> Vec<Type> {
    match ShaderType::of(ty) {
        ShaderType::Number(_) | ShaderType::Bool | ShaderType::Vector(..) | ShaderType::Slice => Vec::new(),
        ShaderType::Matrix(size) => vec![Type::Vec(size); size.into()],
        ShaderType::Array(element, length) => vec![element.clone(); length as usize],
        ShaderType::Struct => struct_members(ty).into_iter().map(|(_, ty)| ty.clone()).collect(),
    }
}

/// Whether a value is, or contains, a list in the list pool.
pub fn holds_list(ty: &Type) -> bool {
    matches!(ty, Type::Slice(_)) || ty.parts().into_iter().any(holds_list)
}

/// A type as one capitalised word, such as `OptionalVec2`, for the names of structs and generated functions.
pub fn type_name(ty: &Type) -> String {
    /// Without a limit, the name of a pair of pairs would grow as fast as its value.
    const MAX_PARTS_LENGTH: usize = 40;
    let with_parts = |prefix: &str| {
        let parts: String = ty.parts().into_iter().map(type_name).collect();
        if parts.len() > MAX_PARTS_LENGTH { prefix.to_owned() } else { format!("{prefix}{parts}") }
    };
    let capitalised = || {
        let mut name = ty.to_string();
        name[..1].make_ascii_uppercase();
        name
    };
    match ShaderType::of(ty) {
        ShaderType::Number(_) | ShaderType::Bool | ShaderType::Vector(..) | ShaderType::Matrix(_) => capitalised(),
        ShaderType::Slice | ShaderType::Array(..) => with_parts("List"),
        ShaderType::Struct if ty.range_bound().is_some() => capitalised(),
        ShaderType::Struct
            if let Type::Record(record) = ty
                && record.kind == RecordKind::Pooled
                && record.name.is_some() =>
        {
            format!("Pooled{}", capitalised())
        }
        ShaderType::Struct if let Type::Record(record) = ty => {
            record.name.as_deref().map_or_else(|| with_parts("Pair"), |name| name.replace('.', "_"))
        }
        ShaderType::Struct => with_parts("Optional"),
    }
}

/// naga's type for a float, or for an integer of this kind.
pub fn scalar(signedness: Option<Signedness>) -> Scalar {
    match signedness {
        None => Scalar::F32,
        Some(Signedness::Signed) => Scalar::I32,
        Some(Signedness::Unsigned) => Scalar::U32,
    }
}

pub fn vector_size(components: usize) -> VectorSize {
    match components {
        2 => VectorSize::Bi,
        3 => VectorSize::Tri,
        4 => VectorSize::Quad,
        _ => unreachable!("a vector has two to four components, not {components}"),
    }
}
