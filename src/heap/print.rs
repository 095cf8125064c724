//! Values as text: the way a script prints them, or as JSON.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::{Fault, Heap, address};
use crate::limits;
use crate::types::{Definitions, Field, ShapeValue, Type};

const ORIGINS: [&str; 9] =
    ["top_left", "top", "top_right", "left", "center", "right", "bottom_left", "bottom", "bottom_right"];

/// The shortest text that reads back as the same number.
pub fn number_text(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size if size.is_finite() && !(1e-6..1e21).contains(&size) => format!("{number:e}"),
        _ => number.to_string(),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Script,
    /// As `Script`, with numbers cut to about the precision of a GPU.
    Brief,
    Json,
}

enum Task<'a> {
    Value(&'a Type, &'a [f64]),
    Text(&'a str),
    /// The elements of a list that are still to come.
    Elements(&'a Type, &'a [f64]),
    Key(&'a str),
    Leave(usize),
}

/// Works from a stack of its own, so that depth is no danger.
pub struct Printer<'a> {
    heap: &'a Heap,
    definitions: &'a Definitions,
    notation: Notation,
    out: String,
    tasks: Vec<Task<'a>>,
    /// The structs being printed. Meeting one again is a cycle.
    open: FxHashSet<usize>,
}

impl<'a> Printer<'a> {
    pub fn new(heap: &'a Heap, definitions: &'a Definitions, notation: Notation) -> Self {
        Printer { heap, definitions, notation, out: String::new(), tasks: Vec::new(), open: FxHashSet::default() }
    }

    /// A string on its own is printed bare, and inside another value in quotes.
    pub fn print(mut self, ty: &'a Type, slots: &'a [f64]) -> Result<String, Fault> {
        if *ty == Type::String && !self.is_json() {
            return Ok(self.heap.text(slots[0]).to_owned());
        }
        self.tasks.push(Task::Value(ty, slots));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Value(ty, slots) => self.value(ty, slots),
                Task::Text(text) => self.out.push_str(text),
                Task::Elements(ty, slots) => {
                    let (first, rest) = slots.split_at(ty.slots());
                    if !rest.is_empty() {
                        self.tasks.extend([Task::Elements(ty, rest), Task::Text(", ")]);
                    }
                    self.value(ty, first);
                }
                Task::Key(name) => {
                    self.word(name);
                    self.out.push_str(": ");
                }
                Task::Leave(address) => _ = self.open.remove(&address),
            }
            limits::check_text(self.out.len()).map_err(Fault::Limit)?;
        }
        Ok(self.out)
    }

    fn is_json(&self) -> bool {
        self.notation == Notation::Json
    }

    fn value(&mut self, ty: &'a Type, slots: &'a [f64]) {
        let json = self.is_json();
        match ty {
            Type::Void | Type::Unknown => self.out.push_str(if json { "null" } else { "void" }),
            Type::Float => self.number(slots[0]),
            Type::Bool => self.out.push_str(if slots[0] == 0.0 { "false" } else { "true" }),
            Type::String => self.quoted(self.heap.text(slots[0])),
            Type::Vec(_) | Type::Color => self.numbers(&ty.to_string(), slots.iter().copied()),
            Type::Mat(size) => self.matrix(usize::from(*size), slots),
            Type::Transform => {
                let members =
                    [("offset", &Type::VEC2, 0..2), ("scale", &Type::Float, 2..3), ("angle", &Type::Float, 3..4)];
                self.members("transform", members.map(|(name, ty, range)| (name, ty, &slots[range])).into());
            }
            Type::RenderMode if slots[0] >= 0.0 => self.word(&format!("stroke({})", number_text(slots[0]))),
            Type::RenderMode => self.word(if slots[0] == -1.0 { "fill" } else { "sdf" }),
            Type::Origin => self.word(ORIGINS[slots[0] as usize]),
            Type::BlendMode => self.word(if slots[0] == 0.0 { "normal" } else { "add" }),
            Type::Function(_) => self.word(&ty.to_string()),
            Type::Shape(_) => self.shape(slots),
            Type::List(element) | Type::Array(element, _) => self.list(element, self.heap.slots(slots[0])),
            Type::InlineArray(element, _) => self.list(element, slots),
            Type::Slice(_) => self.word(&format!("[{} elements]", slots[1])),
            Type::Optional(_) if slots[0] == 0.0 => self.out.push_str(if json { "null" } else { "none" }),
            Type::Optional(inner) => self.tasks.push(Task::Value(inner, &slots[1..])),
            Type::Result(inner) => {
                let (opening, json_opening, content) = match slots[0] {
                    0.0 => ("error(", r#"{"ok": false, "error": "#, Task::Value(&Type::String, &slots[1..2])),
                    _ => ("ok(", r#"{"ok": true, "value": "#, Task::Value(inner, &slots[2..])),
                };
                self.out.push_str(if json { json_opening } else { opening });
                self.tasks.extend([Task::Text(if json { "}" } else { ")" }), content]);
            }
            Type::Record(_) if !json && *ty == Type::range() => {
                self.number(slots[0]);
                self.out.push_str(if slots[2] == 0.0 { ".." } else { "..." });
                self.number(slots[1]);
            }
            Type::Record(record) => {
                let member = |index: usize| {
                    let (name, member) = &record.members[index];
                    (&**name, member, &slots[ty.member_offset(index)..][..member.slots()])
                };
                match &record.name {
                    Some(name) => self.members(name, (0..record.members.len()).map(member).collect()),
                    None => {
                        let [first, rest] = [0, 1].map(member).map(|(_, ty, slots)| Task::Value(ty, slots));
                        self.out.push(if json { '[' } else { '(' });
                        self.tasks.extend([Task::Text(if json { "]" } else { ")" }), rest, Task::Text(", "), first]);
                    }
                }
            }
            Type::Struct(nominal) => self.object(&nominal.name, self.definitions.fields(nominal), slots[0]),
            Type::Enum(nominal, _) => {
                let variant = &self.definitions.variants(nominal)[slots[0] as usize];
                let fields = self.definitions.fields(&variant.fields);
                if fields.is_empty() {
                    return self.word(&variant.fields.name);
                }
                if json {
                    _ = write!(self.out, "{{\"{}\": ", variant.fields.name);
                    self.tasks.push(Task::Text("}"));
                }
                self.object(&variant.fields.name, fields, slots[1]);
            }
        }
    }

    fn number(&mut self, number: f64) {
        match self.notation {
            Notation::Json if !number.is_finite() => self.quoted(&number.to_string()),
            Notation::Brief if number.fract() != 0.0 => {
                self.out.push_str(&number_text(format!("{number:.5e}").parse().unwrap_or(number)));
            }
            _ => self.out.push_str(&number_text(number)),
        }
    }

    fn quoted(&mut self, text: &str) {
        _ = write!(self.out, "{}", serde_json::Value::from(text));
    }

    /// A bare word, which JSON has to quote.
    fn word(&mut self, word: &str) {
        if self.is_json() { self.quoted(word) } else { self.out.push_str(word) }
    }

    /// `name(1, 2)`, or `[1, 2]` with no name or in JSON.
    fn numbers(&mut self, name: &str, numbers: impl Iterator<Item = f64>) {
        let bare = self.is_json() || name.is_empty();
        _ = if bare { write!(self.out, "[") } else { write!(self.out, "{name}(") };
        for (index, number) in numbers.enumerate() {
            self.out.push_str(if index > 0 { ", " } else { "" });
            self.number(number);
        }
        self.out.push(if bare { ']' } else { ')' });
    }

    fn matrix(&mut self, size: usize, slots: &[f64]) {
        _ = if self.is_json() { write!(self.out, "[") } else { write!(self.out, "mat{size}(") };
        for row in 0..size {
            self.out.push_str(if row > 0 { ", " } else { "" });
            self.numbers("", slots.iter().copied().skip(row).step_by(size));
        }
        self.out.push(if self.is_json() { ']' } else { ')' });
    }

    fn list(&mut self, element: &'a Type, slots: &'a [f64]) {
        self.out.push('[');
        self.tasks.push(Task::Text("]"));
        if !slots.is_empty() {
            self.tasks.push(Task::Elements(element, slots));
        }
    }

    fn object(&mut self, name: &str, fields: &'a [Field], object: f64) {
        let slots = self.heap.slots(object);
        let members = fields.iter().filter_map(|field| Some((&*field.name, &field.ty, slots.get(field.range())?)));
        if !self.open.insert(address(object)) {
            return self.word(&format!("{name} {{ .. }}"));
        }
        self.tasks.push(Task::Leave(address(object)));
        self.members(name, members.collect());
    }

    fn members(&mut self, name: &str, members: Vec<(&'a str, &'a Type, &'a [f64])>) {
        let padded = !self.is_json() && !members.is_empty();
        _ = if self.is_json() { write!(self.out, "{{") } else { write!(self.out, "{name} {{") };
        self.tasks.push(Task::Text(if padded { " }" } else { "}" }));
        for (index, (name, ty, slots)) in members.into_iter().enumerate().rev() {
            let before = if index > 0 {
                ", "
            } else if padded {
                " "
            } else {
                ""
            };
            self.tasks.extend([Task::Value(ty, slots), Task::Key(name), Task::Text(before)]);
        }
    }

    fn shape(&mut self, slots: &'a [f64]) {
        let kind = ShapeValue::from_slots(slots).kind();
        let fields = kind
            .info()
            .fields
            .iter()
            .map(|field| (field.name, &field.ty, &slots[field.member.offset()..][..field.ty.slots()]));
        self.members(kind.type_name(), fields.collect());
    }
}
