//! What each slot of a value holds, and the 32-bit word that it is in the GPU's buffer.

use crate::types::{Signedness, Type, integer_bits};

#[derive(Clone, Copy, PartialEq)]
pub enum SlotKind {
    Float,
    Bool,
    Integer(Signedness),
}

impl SlotKind {
    /// The kind of each slot of a type.
    pub fn all_of(ty: &Type) -> Vec<SlotKind> {
        if let Type::Record(_) = ty {
            return ty.parts().into_iter().flat_map(SlotKind::all_of).collect();
        }
        let kind = if *ty == Type::Bool { Self::Bool } else { ty.signedness().map_or(Self::Float, Self::Integer) };
        vec![kind; ty.slots()]
    }

    pub fn encode(self, slot: f64) -> u32 {
        match self {
            Self::Float | Self::Bool => (slot as f32).to_bits(),
            Self::Integer(_) => integer_bits(slot),
        }
    }

    pub fn decode(self, word: u32) -> f64 {
        match self {
            Self::Float | Self::Bool => f32::from_bits(word).into(),
            Self::Integer(signedness) => signedness.wrap(word.into()),
        }
    }
}
