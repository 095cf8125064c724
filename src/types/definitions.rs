//! The fields of a script's structs, and the variants of its enums.

use std::sync::Arc;

use super::{Name, Nominal, Type};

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
