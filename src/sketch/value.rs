//! Values that cross between a host and a script, and their conversion to and from the VM's slots.

use std::fmt;

use super::{Script, params};
use crate::heap::{Heap, ObjectFlags, number_text};
use crate::types::{Definitions, Signedness, Type};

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
    /// A list's elements, a pair's halves, a struct's fields in order, or the integers of a vector.
    List(Vec<Value>),
    /// `none`. An optional that has a value is that value.
    None,
    /// An `int`.
    Int(i32),
    /// A `uint`.
    Uint(u32),
    /// A `mat2`, column after column.
    Mat2([f64; 4]),
    /// A dictionary's keys and values, in order.
    Dict(Vec<(Value, Value)>),
}

/// Values nest no deeper than this, which also stops at a struct that contains itself.
const MAX_VALUE_DEPTH: usize = 16;

/// The types of a struct's fields, or of a record's members.
fn member_types<'t>(ty: &'t Type, definitions: &'t Definitions) -> Vec<&'t Type> {
    if let Type::Struct(nominal) = ty {
        definitions.fields(nominal).iter().map(|field| &field.ty).collect()
    } else {
        ty.parts()
    }
}

impl Value {
    /// Reads the slots of a script's value, which is `depth` levels inside another. It returns `None` if the value is
    /// too deep, or has a type that cannot cross.
    pub(super) fn read(
        ty: &Type,
        slots: &[f64],
        heap: &Heap,
        definitions: &Definitions,
        depth: usize,
    ) -> Option<Value> {
        if depth > MAX_VALUE_DEPTH {
            return None;
        }
        let read_inner = |ty, slots| Value::read(ty, slots, heap, definitions, depth + 1);
        Some(match ty {
            Type::Void => Value::Void,
            Type::Float => Value::Float(slots[0]),
            Type::Bool => Value::Bool(slots[0] != 0.0),
            Type::String => Value::String(heap.text(slots[0]).to_owned()),
            Type::Vec(2) => Value::Vec2(*slots.first_chunk()?),
            Type::Vec(3) => Value::Vec3(*slots.first_chunk()?),
            Type::Vec(_) | Type::Transform => Value::Vec4(*slots.first_chunk()?),
            Type::Color => Value::Color(*slots.first_chunk()?),
            Type::Int(Signedness::Signed) => Value::Int(slots[0] as i32),
            Type::Int(Signedness::Unsigned) => Value::Uint(slots[0] as u32),
            Type::IntVec(..) => {
                let integers =
                    slots[..ty.slots()].chunks(1).map(|slot| Value::read(&ty.scalar(), slot, heap, definitions, depth));
                Value::List(integers.collect::<Option<_>>()?)
            }
            Type::Mat(2) => Value::Mat2(*slots.first_chunk()?),
            Type::Mat(3) => Value::Mat3(*slots.first_chunk()?),
            Type::Mat(_) => Value::Mat4(*slots.first_chunk()?),
            Type::Optional(_) if slots[0] == 0.0 => Value::None,
            Type::Optional(inner) => read_inner(inner, &slots[1..])?,
            Type::List(element) | Type::Array(element, _) => {
                let elements = heap.slots(slots[0]).chunks(element.slots());
                Value::List(elements.map(|slots| read_inner(element, slots)).collect::<Option<_>>()?)
            }
            Type::Dict(types) => {
                let read = |(key, value)| Some((read_inner(&types[0], key)?, read_inner(&types[1], value)?));
                Value::Dict(heap.dict_entries(slots[0]).map(read).collect::<Option<_>>()?)
            }
            Type::Record(_) | Type::Struct(_) => {
                let mut rest = if let Type::Struct(_) = ty { heap.slots(slots[0]) } else { slots };
                let mut members = Vec::new();
                for member in member_types(ty, definitions) {
                    members.push(read_inner(member, rest.split_off(..member.slots())?)?);
                }
                Value::List(members)
            }
            Type::Unknown
            | Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin
            | Type::Image
            | Type::Font
            | Type::Shape(_)
            | Type::Result(_)
            | Type::Function(_)
            | Type::Enum(..)
            | Type::Slice(_)
            | Type::InlineArray(..) => return None,
        })
    }

    /// Appends its slots to `out`, as a value of this type. It returns `None` if it is not one, or the heap is full.
    pub(super) fn write(
        &self,
        ty: &Type,
        heap: &mut Heap,
        definitions: &Definitions,
        out: &mut Vec<f64>,
    ) -> Option<()> {
        match (ty, self) {
            (Type::Float, Value::Float(number)) => out.push(canonical_nan(*number)),
            (Type::Bool, Value::Bool(value)) => out.push((*value).into()),
            (Type::String, Value::String(text)) => out.push(heap.allocate_text(text).ok()?),
            (Type::Vec(2), Value::Vec2(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Vec(3), Value::Vec3(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Vec(4) | Type::Transform, Value::Vec4(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Color, Value::Color(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Int(Signedness::Signed), Value::Int(number)) => out.push((*number).into()),
            (Type::Int(Signedness::Unsigned), Value::Uint(number)) => out.push((*number).into()),
            (Type::IntVec(..), Value::List(values)) if values.len() == ty.slots() => {
                for value in values {
                    value.write(&ty.scalar(), heap, definitions, out)?;
                }
            }
            (Type::Mat(2), Value::Mat2(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Mat(3), Value::Mat3(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Mat(4), Value::Mat4(slots)) => out.extend(slots.map(canonical_nan)),
            (Type::Optional(_), Value::None) => out.resize(out.len() + ty.slots(), 0.0),
            (Type::Optional(inner), _) => {
                out.push(1.0);
                self.write(inner, heap, definitions, out)?;
            }
            (Type::Array(_, length), Value::List(values)) if values.len() != *length as usize => return None,
            (Type::List(element) | Type::Array(element, _), Value::List(values)) => {
                let mut elements = Vec::new();
                for value in values {
                    value.write(element, heap, definitions, &mut elements)?;
                }
                out.push(heap.allocate(&elements, ObjectFlags::empty()).ok()?);
            }
            (Type::Dict(types), Value::Dict(entries)) => {
                let dict = heap.allocate_dict(types[1].slots(), !types.iter().any(Type::holds_references)).ok()?;
                for (key, value) in entries {
                    let mut entry = Vec::new();
                    key.write(&types[0], heap, definitions, &mut entry)?;
                    value.write(&types[1], heap, definitions, &mut entry)?;
                    let key = heap.key(entry[0]);
                    heap.dict_set(dict, key, &entry[1..]).ok()?;
                }
                out.push(dict);
            }
            (Type::Record(_) | Type::Struct(_), Value::List(values)) => {
                let types = member_types(ty, definitions);
                if types.len() != values.len() {
                    return None;
                }
                let mut members = Vec::new();
                for (value, member) in values.iter().zip(types) {
                    value.write(member, heap, definitions, &mut members)?;
                }
                if let Type::Struct(_) = ty {
                    out.push(heap.allocate(&members, ObjectFlags::empty()).ok()?);
                } else {
                    out.append(&mut members);
                }
            }
            // The value is of some other type.
            (
                Type::Float | Type::Bool | Type::String | Type::Vec(_) | Type::Transform | Type::Color | Type::Mat(_),
                _,
            )
            | (Type::Int(_) | Type::IntVec(..), _)
            | (Type::List(_) | Type::Array(..) | Type::Dict(_) | Type::Record(_) | Type::Struct(_), _) => return None,
            // No value of these types can enter a script.
            (
                Type::Void
                | Type::Unknown
                | Type::RenderMode
                | Type::Origin
                | Type::BlendMode
                | Type::LineCap
                | Type::LineJoin
                | Type::Image
                | Type::Font
                | Type::Shape(_),
                _,
            )
            | (Type::Result(_) | Type::Function(_) | Type::Enum(..) | Type::Slice(_) | Type::InlineArray(..), _) => {
                return None;
            }
        }
        Some(())
    }

    pub(super) fn is_same_variant(&self, other: &Value) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    /// Reads text as a value of the same variant as this one. The text is what `Display` writes, a constant expression
    /// of the language, or a short form such as `ff8800` or `1, 2`.
    pub(super) fn parse_like(&self, text: &str) -> Option<Value> {
        let trimmed = text.trim();
        let expressions = match self {
            Value::String(_) => return Some(Value::String(text.to_owned())),
            Value::Color(_) => vec![trimmed.to_owned(), format!("#{trimmed}"), format!("color({trimmed})")],
            Value::Vec2(_) | Value::Vec3(_) | Value::Vec4(_) => {
                (2..=4).map(|size| format!("vec{size}({trimmed})")).collect()
            }
            // A slider gives any number, so the nearest that the type has is taken.
            Value::Int(_) => vec![format!("int(round(float({})))", trimmed.trim_start_matches('+'))],
            Value::Uint(_) => vec![format!("uint(round(float({})))", trimmed.trim_start_matches('+'))],
            // The language has no `+1` and no `1.`, but people type them.
            Value::Void
            | Value::Float(_)
            | Value::Bool(_)
            | Value::Mat2(_)
            | Value::Mat3(_)
            | Value::Mat4(_)
            | Value::List(_)
            | Value::Dict(_)
            | Value::None => {
                vec![trimmed.strip_prefix('+').unwrap_or(trimmed).trim_end_matches('.').to_owned()]
            }
        };
        // The compiler itself reads each, as the default of a `param`. The line break ends any comment in the text.
        expressions.into_iter().find_map(|expression| {
            let script = Script::compile("", &format!("param value = ({expression}\n)")).ok()?;
            let value = params::default_value(&script.unit().parameters.first()?.default);
            value.is_same_variant(self).then_some(value)
        })
    }
}

/// Replaces any NaN by the standard one. A NaN from the host could carry any bits, among them those of a reference.
pub fn canonical_nan(number: f64) -> f64 {
    if number.is_nan() { f64::NAN } else { number }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut constructor = |name: &str, numbers: &[f64]| {
            write!(f, "{name}({})", numbers.iter().copied().map(number_text).collect::<Vec<_>>().join(", "))
        };
        match self {
            Value::Vec2(slots) => constructor("vec2", slots),
            Value::Vec3(slots) => constructor("vec3", slots),
            Value::Vec4(slots) => constructor("vec4", slots),
            Value::Color(slots) => constructor("color", slots),
            Value::Int(number) => write!(f, "{number}"),
            Value::Uint(number) => write!(f, "{number}"),
            Value::Mat2(slots) => constructor("mat2", slots),
            Value::Mat3(slots) => constructor("mat3", slots),
            Value::Mat4(slots) => constructor("mat4", slots),
            Value::Void => f.write_str("void"),
            Value::Float(number) => f.write_str(&number_text(*number)),
            Value::Bool(value) => write!(f, "{value}"),
            Value::String(text) => f.write_str(text),
            Value::List(values) => {
                write!(f, "[{}]", values.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
            }
            Value::Dict(entries) if entries.is_empty() => f.write_str("[:]"),
            Value::Dict(entries) => {
                let entries: Vec<_> = entries.iter().map(|(key, value)| format!("{key}: {value}")).collect();
                write!(f, "[{}]", entries.join(", "))
            }
            Value::None => f.write_str("none"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Value;
    use crate::sketch::{Script, Sketch};

    fn start(source: &str) -> Sketch {
        Sketch::start(&Script::compile("a.rustle", source).unwrap(), &Default::default(), Box::new(())).unwrap()
    }

    #[test]
    fn a_dictionary_crosses_both_ways() {
        let mut sketch = start(r#"fn f(d: dict[string, int]) -> dict[string, int] { d["a"]++  d["c"] = 5  return d }"#);
        let dict = |entries: &[(&str, i32)]| {
            Value::Dict(entries.iter().map(|&(key, value)| (Value::String(key.into()), Value::Int(value))).collect())
        };
        let result = sketch.call("f", &[dict(&[("b", 1), ("a", 2)])]).unwrap();
        assert_eq!(result, dict(&[("b", 1), ("a", 3), ("c", 5)]));
        assert!(sketch.call("f", &[Value::Dict(vec![(Value::Float(1.0), Value::Int(1))])]).is_err());
    }

    #[test]
    fn a_dictionary_in_the_state_survives_a_reload() {
        let source = r#"state { let seen = ["b": [0], "a": [0]] }
            fn on_update(s: State, input: Input) -> State { s.seen["a"].push(1)  return s }"#;
        let mut sketch = start(source);
        sketch.step(0.1).unwrap();
        let edited = format!("let moves_every_address = [\"x\", \"y\"]  {}", source.replace("push(1)", "push(2)"));
        sketch.reload(&Script::compile("a.rustle", &edited).unwrap()).unwrap();
        sketch.step(0.1).unwrap();
        assert_eq!(sketch.state_json().unwrap(), r#"{"seen": {"b": [0], "a": [0, 1, 2]}}"#);
    }
}
