//! The script's types as a kernel's.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::subset;
use crate::limits;
use crate::types::{Definitions, Field, INPUT, Nominal, STATE, Type};

/// How the slots of a script's value become those of its kernel type.
#[derive(Debug)]
pub enum Encoding {
    /// This many stay as they are.
    Same(usize),
    /// The angle is reduced.
    Transform,
    /// A field that is left out.
    Zero,
    /// Members side by side, each with its first slot.
    Members(Vec<(usize, Encoding)>),
    /// A struct on the heap with this many slots.
    Struct(usize, Box<Encoding>),
    /// A list with this many slots to an element.
    List(usize, Box<Encoding>),
}

pub struct Lowering<'d> {
    definitions: &'d Definitions,
    /// By struct, and by whether lists may be inside.
    structs: FxHashMap<(u32, bool), Option<Type>>,
    left_out: FxHashMap<(u32, usize), bool>,
    depth: usize,
}

impl<'d> Lowering<'d> {
    pub fn new(definitions: &'d Definitions) -> Self {
        Lowering { definitions, structs: FxHashMap::default(), left_out: FxHashMap::default(), depth: 0 }
    }

    /// The kernel type of values that are just numbers: no closures, lists or shapes.
    pub fn plain(&mut self, ty: &Type) -> Option<Type> {
        self.lower(ty, false)
    }

    /// The kernel type of what the list pool can hold: plain values, and lists of them.
    pub fn stored(&mut self, ty: &Type) -> Option<Type> {
        self.lower(ty, true)
    }

    /// The kernel type of an exported function's parameter.
    pub fn parameter(&mut self, ty: &Type) -> Option<Type> {
        match ty {
            Type::Array(element, length) => Some(Type::InlineArray(Arc::new(self.plain(element)?), *length))
                .filter(|row| row.slots() <= limits::VALUE_SLOTS),
            _ => self.stored(ty),
        }
    }

    /// The encoding of a type that can be [stored](Lowering::stored).
    pub fn encoding(&mut self, ty: &Type) -> Encoding {
        let members = match ty {
            Type::Transform => return Encoding::Transform,
            Type::List(element) | Type::Array(element, _) => {
                return Encoding::List(element.slots(), Box::new(self.encoding(element)));
            }
            Type::Struct(nominal) => {
                let fields = self.definitions.fields(nominal);
                let field = |(at, field): (usize, &Field)| {
                    (
                        field.offset,
                        if self.is_left_out(nominal, at) { Encoding::Zero } else { self.encoding(&field.ty) },
                    )
                };
                let members = if fields.is_empty() {
                    Encoding::Zero
                } else {
                    Encoding::Members(fields.iter().enumerate().map(field).collect())
                };
                return Encoding::Struct(fields.last().map_or(0, |last| last.range().end), Box::new(members));
            }
            Type::Optional(inner) => vec![(0, Encoding::Same(1)), (1, self.encoding(inner))],
            _ => ty
                .parts()
                .into_iter()
                .enumerate()
                .map(|(at, member)| (ty.member_offset(at), self.encoding(member)))
                .collect(),
        };
        if members.iter().all(|(_, member)| matches!(member, Encoding::Same(_))) {
            Encoding::Same(ty.slots())
        } else {
            Encoding::Members(members)
        }
    }

    fn lower(&mut self, ty: &Type, lists: bool) -> Option<Type> {
        Some(match ty {
            Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform => ty.clone(),
            Type::RenderMode | Type::Origin | Type::BlendMode => Type::Float,
            Type::Optional(inner) => Type::optional(self.lower(inner, lists)?),
            Type::List(element) | Type::Array(element, _) if lists => {
                Type::Slice(Arc::new(self.lower(element, lists)?))
            }
            Type::Record(record) => {
                let members = record.members.iter().map(|(name, ty)| Some((name.clone(), self.lower(ty, lists)?)));
                Type::record(record.name.clone(), members.collect::<Option<_>>()?)
            }
            Type::Struct(nominal) => return self.lower_struct(nominal, lists),
            _ => return None,
        })
    }

    fn lower_struct(&mut self, nominal: &Nominal, lists: bool) -> Option<Type> {
        if let Some(known) = self.structs.get(&(nominal.index, lists)) {
            return known.clone();
        }
        // The state and the input are never copied whole: code reads the fields that it needs.
        if matches!(nominal.index, STATE | INPUT) || self.depth > limits::GPU_NESTING {
            return None;
        }
        self.depth += 1;
        let fields = self.definitions.fields(nominal).iter().enumerate();
        let members: Option<Vec<_>> = fields
            .map(|(at, field)| {
                Some((
                    field.name.clone(),
                    if self.is_left_out(nominal, at) { Type::Float } else { self.lower(&field.ty, lists)? },
                ))
            })
            .collect();
        self.depth -= 1;
        let members =
            members.map(|members| if members.is_empty() { vec![("empty".into(), Type::Float)] } else { members });
        let lowered = members
            .map(|members| Type::record(Some(nominal.name.clone()), members))
            .filter(|ty| ty.slots() <= limits::VALUE_SLOTS);
        self.structs.insert((nominal.index, lists), lowered.clone());
        lowered
    }

    /// Whether a field cannot go to the GPU with the rest of its struct: a string, say, or a link to another of
    /// its kind. A zero stands in for it.
    pub fn is_left_out(&mut self, nominal: &Nominal, field: usize) -> bool {
        let definitions = self.definitions;
        *self.left_out.entry((nominal.index, field)).or_insert_with(|| {
            let ty = &definitions.fields(nominal)[field].ty;
            let (mut pending, mut seen) = (vec![ty], FxHashSet::default());
            while let Some(ty) = pending.pop() {
                match ty {
                    Type::Struct(inner) if seen.insert(inner.index) => {
                        pending.extend(definitions.fields(inner).iter().map(|field| &field.ty))
                    }
                    Type::Function(_) => {}
                    _ => pending.extend(ty.parts()),
                }
            }
            seen.contains(&nominal.index) || subset::unsupported_type(ty).is_some()
        })
    }
}
