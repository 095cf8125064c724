//! Recipes for converting a script's values to a kernel's types. The VM follows one each time that it sends inputs.

use super::types::TypeLowering;
use crate::types::{Nominal, Type};

/// How the slots of a script's value become those of its kernel type.
#[derive(Debug)]
pub enum Encoding {
    /// This many slots are copied as they are.
    Copy(usize),
    /// This many integers in the list pool: the high half of each, and then the low half of each.
    Halves(usize),
    /// An enum: its tag, and then the fields of each of these variants, which are zero unless it is that one.
    Enum(Vec<(u32, Encoding)>),
    /// A transform, whose angle loses its whole turns so that it keeps its precision in f32.
    Transform,
    /// One zero, which stands in for an omitted field or for the fields of an empty struct.
    Zero,
    /// A reference to the pixels of an image, which becomes an index into the images of the layer.
    Pixels,
    /// Members side by side, each with its first slot in the script's value.
    Members(Vec<(usize, Encoding)>),
    /// A reference to a struct on the heap: the number of its slots, and their encoding.
    Struct(usize, Box<Encoding>),
    /// A reference to a list, which is copied to the list pool: the number of slots in an element, and their encoding.
    List(usize, Box<Encoding>),
}

/// Where an encoded value goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    Inputs,
    ListPool,
}

impl TypeLowering<'_> {
    /// The encoding of a [sendable](TypeLowering::sendable) type.
    pub fn encoding(&mut self, ty: &Type, to: Destination) -> Encoding {
        match ty {
            Type::Int(_) | Type::IntVec(..) if to == Destination::ListPool => Encoding::Halves(ty.slots()),
            Type::Int(_) | Type::IntVec(..) => Encoding::Copy(ty.slots()),
            Type::Enum(nominal, _) => {
                let variants = self.variants_with_fields(nominal).into_iter();
                Encoding::Enum(variants.map(|(number, fields)| (number, self.struct_encoding(&fields, to))).collect())
            }
            Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) => Encoding::Copy(ty.slots()),
            Type::RenderMode | Type::Origin | Type::BlendMode | Type::LineCap | Type::LineJoin => {
                Encoding::Copy(ty.slots())
            }
            Type::Transform => Encoding::Transform,
            Type::List(element) | Type::Array(element, _) => {
                Encoding::List(element.slots(), Box::new(self.encoding(element, Destination::ListPool)))
            }
            Type::Struct(nominal) => self.struct_encoding(nominal, to),
            Type::Optional(inner) => side_by_side(ty, vec![(0, Encoding::Copy(1)), (1, self.encoding(inner, to))]),
            Type::Record(record) => {
                let members = record.members.iter().enumerate();
                let members = members.map(|(index, (_, member))| (ty.member_offset(index), self.encoding(member, to)));
                side_by_side(ty, members.collect())
            }
            Type::Unknown
            | Type::Void
            | Type::String
            | Type::Dict(_)
            | Type::Image
            | Type::Font
            | Type::Shape(_)
            | Type::Result(_)
            | Type::Function(_)
            | Type::Slice(_)
            | Type::InlineArray(..) => unreachable!("only a value of a sendable type becomes an input"),
        }
    }

    fn struct_encoding(&mut self, nominal: &Nominal, to: Destination) -> Encoding {
        let fields = self.definitions.fields(nominal);
        let Some(last) = fields.last() else { return Encoding::Struct(0, Box::new(Encoding::Zero)) };
        let mut members = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let encoding = if self.is_omitted(nominal, index) { Encoding::Zero } else { self.encoding(&field.ty, to) };
            members.push((field.offset, encoding));
        }
        Encoding::Struct(last.range().end, Box::new(Encoding::Members(members)))
    }
}

/// The encoding of a value with these members. It is one copy if none of them needs converting.
fn side_by_side(ty: &Type, members: Vec<(usize, Encoding)>) -> Encoding {
    if members.iter().all(|(_, member)| matches!(member, Encoding::Copy(_))) {
        Encoding::Copy(ty.slots())
    } else {
        Encoding::Members(members)
    }
}
