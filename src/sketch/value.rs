//! Values that cross between a host and a script.

use std::fmt;

use crate::heap::{Heap, number_text};
use crate::types::{Definitions, Type};

/// An argument or a result of [`Sketch::call`](crate::Sketch::call), or the value of a [`Param`](crate::Param).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// What a function with no result gives.
    Void,
    /// A `float`.
    Float(f64),
    /// A `bool`.
    Bool(bool),
    /// A `string`.
    String(String),
    /// A `vec2`.
    Vec2([f64; 2]),
    /// A `vec3`.
    Vec3([f64; 3]),
    /// A `vec4`, or a transform as its offset, scale and angle.
    Vec4([f64; 4]),
    /// Red, green, blue and alpha.
    Color([f64; 4]),
    /// A `mat3`, column after column.
    Mat3([f64; 9]),
    /// A `mat4`, column after column.
    Mat4([f64; 16]),
    /// A list's elements, a pair's halves, or a struct's fields in order.
    List(Vec<Value>),
    /// `none`. An optional that has a value is that value.
    None,
}

/// Values nest no deeper than this, which also stops at a struct that contains itself.
const DEEPEST: usize = 16;

/// The types inside a value that crosses as a list of them.
fn members<'t>(ty: &'t Type, definitions: &'t Definitions) -> Vec<&'t Type> {
    if let Type::Struct(nominal) = ty {
        definitions.fields(nominal).iter().map(|field| &field.ty).collect()
    } else {
        ty.parts()
    }
}

impl Value {
    /// `None` if the type cannot cross.
    pub(super) fn read(
        ty: &Type,
        slots: &[f64],
        heap: &Heap,
        definitions: &Definitions,
        depth: usize,
    ) -> Option<Value> {
        let inner = |ty, slots| Value::read(ty, slots, heap, definitions, depth + 1);
        Some(match ty {
            _ if depth > DEEPEST => return None,
            Type::Void => Value::Void,
            Type::Float => Value::Float(slots[0]),
            Type::Bool => Value::Bool(slots[0] != 0.0),
            Type::String => Value::String(heap.text(slots[0]).to_owned()),
            Type::Vec(2) => Value::Vec2(*slots.first_chunk()?),
            Type::Vec(3) => Value::Vec3(*slots.first_chunk()?),
            Type::Vec(_) | Type::Transform => Value::Vec4(*slots.first_chunk()?),
            Type::Color => Value::Color(*slots.first_chunk()?),
            Type::Mat(3) => Value::Mat3(*slots.first_chunk()?),
            Type::Mat(_) => Value::Mat4(*slots.first_chunk()?),
            Type::Optional(_) if slots[0] == 0.0 => Value::None,
            Type::Optional(value) => inner(value, &slots[1..])?,
            Type::List(element) | Type::Array(element, _) => Value::List(
                heap.slots(slots[0])
                    .chunks(element.slots())
                    .map(|slots| inner(element, slots))
                    .collect::<Option<_>>()?,
            ),
            Type::Record(_) | Type::Struct(_) => {
                let mut rest = if let Type::Struct(_) = ty { heap.slots(slots[0]) } else { slots };
                Value::List(
                    members(ty, definitions)
                        .into_iter()
                        .map(|ty| inner(ty, rest.split_off(..ty.slots())?))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        })
    }

    /// Adds its slots as a value of this type. `None` if it is not one.
    pub(super) fn write(
        &self,
        ty: &Type,
        heap: &mut Heap,
        definitions: &Definitions,
        out: &mut Vec<f64>,
    ) -> Option<()> {
        let mut inside = Vec::new();
        match (self, ty) {
            (Value::Float(number), Type::Float) => out.push(plain(*number)),
            (Value::Bool(value), Type::Bool) => out.push((*value).into()),
            (Value::String(text), Type::String) => out.push(heap.allocate_text(text).ok()?),
            (Value::Vec2(slots), Type::Vec(2)) => out.extend(slots.map(plain)),
            (Value::Vec3(slots), Type::Vec(3)) => out.extend(slots.map(plain)),
            (Value::Vec4(slots), Type::Vec(4) | Type::Transform) | (Value::Color(slots), Type::Color) => {
                out.extend(slots.map(plain))
            }
            (Value::Mat3(slots), Type::Mat(3)) => out.extend(slots.map(plain)),
            (Value::Mat4(slots), Type::Mat(4)) => out.extend(slots.map(plain)),
            (Value::None, Type::Optional(_)) => out.resize(out.len() + ty.slots(), 0.0),
            (_, Type::Optional(inner)) => {
                out.push(1.0);
                self.write(inner, heap, definitions, out)?;
            }
            (Value::List(values), Type::Array(_, length)) if values.len() != *length as usize => return None,
            (Value::List(values), Type::List(element) | Type::Array(element, _)) => {
                values.iter().try_for_each(|value| value.write(element, heap, definitions, &mut inside))?;
                out.push(heap.allocate(&inside, 0).ok()?);
            }
            (Value::List(values), Type::Record(_) | Type::Struct(_)) => {
                let members = Some(members(ty, definitions)).filter(|members| members.len() == values.len())?;
                values
                    .iter()
                    .zip(members)
                    .try_for_each(|(value, ty)| value.write(ty, heap, definitions, &mut inside))?;
                if let Type::Struct(_) = ty {
                    out.push(heap.allocate(&inside, 0).ok()?)
                } else {
                    out.append(&mut inside)
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// Reads text as a value of the same kind as this one: what `Display` writes, or a constant of the language.
    pub(super) fn parse_like(&self, text: &str) -> Option<Value> {
        if let Value::String(_) = self {
            return Some(Value::String(text.to_owned()));
        }
        let text = text.trim();
        let spellings = match self {
            Value::Color(_) => vec![text.to_owned(), format!("#{text}"), format!("color({text})")],
            Value::Vec2(_) | Value::Vec3(_) | Value::Vec4(_) => {
                (2..5).map(|size| format!("vec{size}({text})")).collect()
            }
            _ => vec![text.strip_prefix('+').unwrap_or(text).trim_end_matches('.').to_owned()],
        };
        spellings.into_iter().find_map(|spelling| {
            let script = super::Script::compile("", &format!("param value = ({spelling}\n)")).ok()?;
            let value = super::params::default_of(&script.0.unit.parameters.first()?.default);
            (std::mem::discriminant(&value) == std::mem::discriminant(self)).then_some(value)
        })
    }
}

/// A host's NaN could carry any bits, a reference's among them.
pub fn plain(number: f64) -> f64 {
    if number.is_nan() { f64::NAN } else { number }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut call = |name: &str, numbers: &[f64]| {
            write!(f, "{name}({})", numbers.iter().copied().map(number_text).collect::<Vec<_>>().join(", "))
        };
        match self {
            Value::Vec2(slots) => call("vec2", slots),
            Value::Vec3(slots) => call("vec3", slots),
            Value::Vec4(slots) => call("vec4", slots),
            Value::Color(slots) => call("color", slots),
            Value::Mat3(slots) => call("mat3", slots),
            Value::Mat4(slots) => call("mat4", slots),
            Value::Void => f.write_str("void"),
            Value::Float(number) => f.write_str(&number_text(*number)),
            Value::Bool(value) => write!(f, "{value}"),
            Value::String(text) => f.write_str(text),
            Value::List(values) => {
                write!(f, "[{}]", values.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
            }
            Value::None => f.write_str("none"),
        }
    }
}
