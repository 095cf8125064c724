//! The kernel's type for each of the script's types that has one.
//!
//! A kernel has no heap, so a struct becomes a record of its fields, and a list that the CPU sends becomes a slice
//! of the list pool. Render modes, origins and blend modes become floats. An enum becomes a record of its tag and of
//! the fields of every variant.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::pooled::pooled_type;
use crate::ir::subset;
use crate::limits;
use crate::types::{Definitions, INPUT, Nominal, RecordKind, STATE, Type};

/// What lowering does with a list anywhere inside a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lists {
    Refuse,
    AsSlices,
}

pub struct TypeLowering<'d> {
    pub(super) definitions: &'d Definitions,
    /// The results of [`TypeLowering::lower_struct`], by the struct's index.
    structs: FxHashMap<(u32, Lists), Option<Type>>,
    /// The results of [`TypeLowering::lower_enum`], by the enum's index.
    enums: FxHashMap<u32, Option<Type>>,
    /// The indexes of the structs that hold the fields of variants.
    variant_structs: FxHashSet<u32>,
    /// The results of [`TypeLowering::is_omitted`], by the indexes of the struct and the field.
    omitted_fields: FxHashMap<(u32, usize), bool>,
    /// The structs inside one another that are being lowered.
    struct_depth: usize,
}

impl<'d> TypeLowering<'d> {
    pub fn new(definitions: &'d Definitions) -> Self {
        TypeLowering {
            definitions,
            structs: FxHashMap::default(),
            enums: FxHashMap::default(),
            variant_structs: definitions
                .enums
                .iter()
                .flat_map(|it| &it.variants)
                .map(|variant| variant.fields.index)
                .collect(),
            omitted_fields: FxHashMap::default(),
            struct_depth: 0,
        }
    }

    /// The kernel type of a plain type: one whose values are just numbers, with no closures, lists or shapes.
    pub fn plain(&mut self, ty: &Type) -> Option<Type> {
        self.lower(ty, Lists::Refuse)
    }

    pub fn is_plain(&mut self, ty: &Type) -> bool {
        self.plain(ty).is_some()
    }

    /// The kernel type of a type that the CPU can send: one that is plain, but for any lists in it.
    pub fn sendable(&mut self, ty: &Type) -> Option<Type> {
        self.lower(ty, Lists::AsSlices)
    }

    pub fn is_sendable(&mut self, ty: &Type) -> bool {
        self.sendable(ty).is_some()
    }

    /// The kernel type of an exported function's parameter. An array is passed by value.
    pub fn parameter(&mut self, ty: &Type) -> Option<Type> {
        let Type::Array(element, length) = ty else { return self.sendable(ty) };
        let array = Type::InlineArray(Arc::new(self.plain(element)?), *length);
        (array.slots() <= limits::VALUE_SLOTS).then_some(array)
    }

    fn lower(&mut self, ty: &Type, lists: Lists) -> Option<Type> {
        match ty {
            Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform => Some(ty.clone()),
            Type::Int(_) | Type::IntVec(..) => Some(ty.clone()),
            Type::RenderMode | Type::Origin | Type::BlendMode | Type::LineCap | Type::LineJoin => Some(Type::Float),
            Type::Optional(inner) => Some(Type::optional(self.lower(inner, lists)?)),
            Type::List(element) | Type::Array(element, _) => match lists {
                Lists::AsSlices => Some(Type::Slice(Arc::new(pooled_type(&self.lower(element, lists)?)))),
                Lists::Refuse => None,
            },
            Type::Record(record) => {
                let members = record.members.iter().map(|(name, ty)| Some((name.clone(), self.lower(ty, lists)?)));
                Some(Type::record_of(record.kind.clone(), record.name.clone(), members.collect::<Option<_>>()?))
            }
            Type::Struct(nominal) => self.lower_struct(nominal, lists),
            Type::Enum(nominal, _) => self.lower_enum(nominal),
            // These exist only as partial values.
            Type::Image | Type::Function(_) | Type::Shape(_) => None,
            // These are outside the GPU subset, or have no values.
            Type::String | Type::Font | Type::Dict(_) | Type::Result(_) | Type::Void | Type::Unknown => None,
            Type::Slice(_) | Type::InlineArray(..) => unreachable!("only a kernel has these, and never a script"),
        }
    }

    fn lower_enum(&mut self, nominal: &Arc<Nominal>) -> Option<Type> {
        if let Some(known) = self.enums.get(&nominal.index) {
            return known.clone();
        }
        let mut members = vec![("variant".into(), Type::Float)];
        let mut with_fields = Vec::new();
        for (number, fields) in self.variants_with_fields(nominal) {
            members.push((nominal.variants[number as usize].clone(), self.lower_struct(&fields, Lists::Refuse)?));
            with_fields.push(number);
        }
        let record =
            Type::record_of(RecordKind::Enum(nominal.clone(), with_fields), Some(nominal.name.clone()), members);
        let record = Some(record).filter(|record| record.slots() <= limits::VALUE_SLOTS);
        self.enums.insert(nominal.index, record.clone());
        record
    }

    /// The number of each variant that has fields, and the struct that holds them.
    pub fn variants_with_fields(&self, nominal: &Nominal) -> Vec<(u32, Arc<Nominal>)> {
        let variants =
            (0..).zip(self.definitions.variants(nominal)).map(|(number, variant)| (number, variant.fields.clone()));
        variants.filter(|(_, fields)| !self.definitions.fields(fields).is_empty()).collect()
    }

    fn lower_struct(&mut self, nominal: &Nominal, lists: Lists) -> Option<Type> {
        if let Some(known) = self.structs.get(&(nominal.index, lists)) {
            return known.clone();
        }
        // The state and the input are never copied whole: code reads the fields that it needs.
        if matches!(nominal.index, STATE | INPUT) || self.struct_depth > limits::GPU_NESTING {
            return None;
        }
        self.struct_depth += 1;
        let record = self.record_of_fields(nominal, lists);
        self.struct_depth -= 1;
        let record = record.filter(|record| record.slots() <= limits::VALUE_SLOTS);
        self.structs.insert((nominal.index, lists), record.clone());
        record
    }

    fn record_of_fields(&mut self, nominal: &Nominal, lists: Lists) -> Option<Type> {
        let mut members = Vec::new();
        for (index, field) in self.definitions.fields(nominal).iter().enumerate() {
            let ty = if self.is_omitted(nominal, index) { Type::Float } else { self.lower(&field.ty, lists)? };
            members.push((field.name.clone(), ty));
        }
        // WGSL has no empty struct.
        if members.is_empty() {
            members.push(("empty".into(), Type::Float));
        }
        Some(Type::record_of(RecordKind::Struct, Some(nominal.name.clone()), members))
    }

    /// Whether a field cannot go to the GPU with the rest of its struct, because its type is outside the GPU subset
    /// or leads back to the struct. A variant also leaves out a field that is not plain, so that every enum is. A float
    /// that is zero stands in for it.
    pub fn is_omitted(&mut self, nominal: &Nominal, field: usize) -> bool {
        if let Some(&known) = self.omitted_fields.get(&(nominal.index, field)) {
            return known;
        }
        let ty = &self.definitions.fields(nominal)[field].ty;
        let is_omitted = structs_within(self.definitions, ty).contains(&nominal.index)
            || subset::unsupported_type(ty).is_some()
            || self.variant_structs.contains(&nominal.index) && !self.is_plain(ty);
        self.omitted_fields.insert((nominal.index, field), is_omitted);
        is_omitted
    }
}

/// The indexes of the structs that a value of this type may hold, at any depth.
fn structs_within(definitions: &Definitions, ty: &Type) -> FxHashSet<u32> {
    let mut found = FxHashSet::default();
    let mut pending = vec![ty];
    while let Some(ty) = pending.pop() {
        if let Type::Struct(nominal) = ty {
            if found.insert(nominal.index) {
                pending.extend(definitions.fields(nominal).iter().map(|field| &field.ty));
            }
        } else if let Type::Enum(nominal, _) = ty {
            for variant in definitions.variants(nominal).iter().filter(|variant| found.insert(variant.fields.index)) {
                pending.extend(definitions.fields(&variant.fields).iter().map(|field| &field.ty));
            }
        } else if !matches!(ty, Type::Function(_)) {
            // A function's parameters and result are parts of its type, but not of its value.
            pending.extend(ty.parts());
        }
    }
    found
}
