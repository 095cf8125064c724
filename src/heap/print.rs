//! Values as text: the way a script prints them, or as JSON. Slots carry no types, so the caller gives the type.

use rustc_hash::FxHashSet;

use super::dict::DictEntries;
use super::{Fault, Heap, address};
use crate::limits;
use crate::types::{
    BlendMode, Definitions, FILL, Field, ImageValue, LineCap, LineJoin, Origin, RecordKind, ShapeValue, Type,
};

fn origin_name(origin: Origin) -> &'static str {
    match origin {
        Origin::TopLeft => "top_left",
        Origin::Top => "top",
        Origin::TopRight => "top_right",
        Origin::Left => "left",
        Origin::Center => "center",
        Origin::Right => "right",
        Origin::BottomLeft => "bottom_left",
        Origin::Bottom => "bottom",
        Origin::BottomRight => "bottom_right",
    }
}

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
    /// As `console <<` shows a value.
    Script,
    /// As `Script`, with numbers cut to about the precision of a GPU.
    Brief,
    Json,
}

/// Something that is still to be written.
enum PrintTask<'a> {
    Value(&'a Type, &'a [f64]),
    Text(&'a str),
    /// The elements of a list that are still to come.
    Elements(&'a Type, &'a [f64]),
    /// The entries of a dictionary that are still to come, with the types of its keys and its values.
    Entries {
        types: &'a [Type; 2],
        entries: DictEntries<'a>,
        separator: &'static str,
    },
    /// A member's name and its colon.
    Key(&'a str),
    /// The end of the struct at this address.
    CloseStruct(usize),
}

/// Prints one value. It works from a stack of tasks and does not recurse, so no depth of nesting can overflow.
pub struct Printer<'a> {
    heap: &'a Heap,
    definitions: &'a Definitions,
    notation: Notation,
    out: String,
    /// The last is done first, so the parts of a value are pushed in reverse.
    tasks: Vec<PrintTask<'a>>,
    /// The structs being printed. Meeting one again is a cycle.
    open_structs: FxHashSet<usize>,
}

impl<'a> Printer<'a> {
    pub fn new(heap: &'a Heap, definitions: &'a Definitions, notation: Notation) -> Self {
        Printer {
            heap,
            definitions,
            notation,
            out: String::new(),
            tasks: Vec::new(),
            open_structs: FxHashSet::default(),
        }
    }

    /// A string on its own is printed bare, and inside another value in quotes.
    pub fn print(mut self, ty: &'a Type, slots: &'a [f64]) -> Result<String, Fault> {
        if *ty == Type::String && !self.is_json() {
            return Ok(self.heap.text(slots[0]).to_owned());
        }
        self.tasks.push(PrintTask::Value(ty, slots));
        while let Some(task) = self.tasks.pop() {
            match task {
                PrintTask::Value(ty, slots) => self.value(ty, slots),
                PrintTask::Text(text) => self.out.push_str(text),
                PrintTask::Elements(ty, slots) => {
                    let (first, rest) = slots.split_at(ty.slots());
                    if !rest.is_empty() {
                        self.tasks.extend([PrintTask::Elements(ty, rest), PrintTask::Text(", ")]);
                    }
                    self.value(ty, first);
                }
                PrintTask::Entries { types, mut entries, separator } => {
                    if let Some((key, value)) = entries.next() {
                        self.out.push_str(separator);
                        self.dict_key(&types[0], key);
                        let rest = PrintTask::Entries { types, entries, separator: ", " };
                        self.tasks.extend([rest, PrintTask::Value(&types[1], value)]);
                    }
                }
                PrintTask::Key(name) => {
                    self.word(name);
                    self.out.push_str(": ");
                }
                PrintTask::CloseStruct(address) => {
                    self.open_structs.remove(&address);
                }
            }
            limits::check_text(self.out.len()).map_err(Fault::Limit)?;
        }
        Ok(self.out)
    }

    fn is_json(&self) -> bool {
        self.notation == Notation::Json
    }

    /// Writes the start of a value, and leaves tasks for whatever is nested in it.
    fn value(&mut self, ty: &'a Type, slots: &'a [f64]) {
        let json = self.is_json();
        match ty {
            Type::Void | Type::Unknown => self.out.push_str(if json { "null" } else { "void" }),
            Type::Float | Type::Int(_) => self.number(slots[0]),
            Type::Bool => self.out.push_str(if slots[0] == 0.0 { "false" } else { "true" }),
            Type::String => self.quoted(self.heap.text(slots[0])),
            Type::Vec(_) | Type::IntVec(..) | Type::Color => self.numbers(&ty.to_string(), slots.iter().copied()),
            Type::Mat(size) => self.matrix(usize::from(*size), slots),
            Type::Transform => {
                let members =
                    [("offset", &Type::VEC2, 0..2), ("scale", &Type::Float, 2..3), ("angle", &Type::Float, 3..4)];
                self.members("transform", members.map(|(name, ty, range)| (name, ty, &slots[range])).into());
            }
            Type::RenderMode if slots[0] >= 0.0 => self.word(&format!("stroke({})", number_text(slots[0]))),
            Type::RenderMode => self.word(if slots[0] == FILL { "fill" } else { "sdf" }),
            Type::Origin => self.word(origin_name(Origin::from_slot(slots[0]))),
            Type::BlendMode => self.word(BlendMode::from_slot(slots[0]).into()),
            Type::LineCap => self.word(LineCap::from_slot(slots[0]).into()),
            Type::LineJoin => self.word(LineJoin::from_slot(slots[0]).into()),
            Type::Image => {
                let [width, height] = ImageValue::from_slots(slots).size;
                self.word(&format!("image({width}, {height})"));
            }
            Type::Font => {
                let path = self.heap.font(slots[0]).map_or("", |font| &font.path);
                self.word(&format!("font({})", serde_json::Value::from(path)));
            }
            Type::Function(_) => self.word(&ty.to_string()),
            Type::Shape(_) => self.shape(slots),
            Type::List(element) | Type::Array(element, _) => self.list(element, self.heap.slots(slots[0])),
            Type::Dict(types) => self.dict(types, slots[0]),
            Type::InlineArray(element, _) => self.list(element, slots),
            Type::Slice(_) => self.word(&format!("[{} elements]", slots[1])),
            Type::Optional(_) if slots[0] == 0.0 => self.out.push_str(if json { "null" } else { "none" }),
            Type::Optional(inner) => self.tasks.push(PrintTask::Value(inner, &slots[1..])),
            Type::Result(inner) => {
                let (opening, json_opening, content) = match slots[0] {
                    0.0 => ("error(", r#"{"ok": false, "error": "#, PrintTask::Value(&Type::String, &slots[1..2])),
                    _ => ("ok(", r#"{"ok": true, "value": "#, PrintTask::Value(inner, &slots[2..])),
                };
                self.out.push_str(if json { json_opening } else { opening });
                self.tasks.extend([PrintTask::Text(if json { "}" } else { ")" }), content]);
            }
            Type::Record(record) if let RecordKind::Enum(nominal, with_fields) = &record.kind => {
                let variant = slots[0] as u32;
                match with_fields.iter().position(|known| *known == variant) {
                    Some(position) => {
                        let fields = &record.members[position + 1].1;
                        self.tasks
                            .push(PrintTask::Value(fields, &slots[ty.member_offset(position + 1)..][..fields.slots()]));
                    }
                    None => self.word(&Type::Enum(nominal.clone(), Some(variant)).to_string()),
                }
            }
            Type::Record(record) if !json && record.kind == RecordKind::Range => {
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
                    // A record with no name is a pair.
                    None => {
                        let [first, second] = [0, 1].map(member).map(|(_, ty, slots)| PrintTask::Value(ty, slots));
                        self.out.push(if json { '[' } else { '(' });
                        self.tasks.extend([
                            PrintTask::Text(if json { "]" } else { ")" }),
                            second,
                            PrintTask::Text(", "),
                            first,
                        ]);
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
                    self.out += &format!("{{\"{}\": ", variant.fields.name);
                    self.tasks.push(PrintTask::Text("}"));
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
            Notation::Script | Notation::Brief | Notation::Json => self.out.push_str(&number_text(number)),
        }
    }

    fn quoted(&mut self, text: &str) {
        self.out += &serde_json::Value::from(text).to_string();
    }

    /// A bare word, which JSON has to quote.
    fn word(&mut self, word: &str) {
        if self.is_json() { self.quoted(word) } else { self.out.push_str(word) }
    }

    /// `name(1, 2)`, or `[1, 2]` with no name or in JSON.
    fn numbers(&mut self, name: &str, numbers: impl Iterator<Item = f64>) {
        let bare = self.is_json() || name.is_empty();
        if bare {
            self.out.push('[');
        } else {
            self.out.extend([name, "("]);
        }
        for (index, number) in numbers.enumerate() {
            if index > 0 {
                self.out.push_str(", ");
            }
            self.number(number);
        }
        self.out.push(if bare { ']' } else { ')' });
    }

    /// A matrix is stored by columns, and printed by rows.
    fn matrix(&mut self, size: usize, slots: &[f64]) {
        if self.is_json() {
            self.out.push('[');
        } else {
            self.out += &format!("mat{size}(");
        }
        for row in 0..size {
            if row > 0 {
                self.out.push_str(", ");
            }
            self.numbers("", slots.iter().copied().skip(row).step_by(size));
        }
        self.out.push(if self.is_json() { ']' } else { ')' });
    }

    fn list(&mut self, element: &'a Type, slots: &'a [f64]) {
        self.out.push('[');
        self.tasks.push(PrintTask::Text("]"));
        if !slots.is_empty() {
            self.tasks.push(PrintTask::Elements(element, slots));
        }
    }

    /// `["a": 1]` and `[:]`, or an object in JSON.
    fn dict(&mut self, types: &'a [Type; 2], dict: f64) {
        let is_empty = self.heap.dict_entries(dict).next().is_none();
        let (opening, closing) = if self.is_json() { ('{', "}") } else { ('[', if is_empty { ":]" } else { "]" }) };
        self.out.push(opening);
        let entries = PrintTask::Entries { types, entries: self.heap.dict_entries(dict), separator: "" };
        self.tasks.extend([PrintTask::Text(closing), entries]);
    }

    /// A key and its colon. In JSON every key is a string.
    fn dict_key(&mut self, ty: &Type, key: &[f64]) {
        if *ty == Type::String {
            self.quoted(self.heap.text(key[0]));
        } else {
            self.word(&number_text(key[0]));
        }
        self.out.push_str(": ");
    }

    /// A struct, or the fields of an enum's variant.
    fn object(&mut self, name: &str, fields: &'a [Field], object: f64) {
        let slots = self.heap.slots(object);
        let members = fields.iter().filter_map(|field| Some((&*field.name, &field.ty, slots.get(field.range())?)));
        if !self.open_structs.insert(address(object)) {
            return self.word(&format!("{name} {{ .. }}"));
        }
        self.tasks.push(PrintTask::CloseStruct(address(object)));
        self.members(name, members.collect());
    }

    /// `name { a: 1, b: 2 }`, or an object in JSON.
    fn members(&mut self, name: &str, members: Vec<(&'a str, &'a Type, &'a [f64])>) {
        let padded = !self.is_json() && !members.is_empty();
        if !self.is_json() {
            self.out.extend([name, " "]);
        }
        self.out.push('{');
        self.tasks.push(PrintTask::Text(if padded { " }" } else { "}" }));
        for (index, (name, ty, slots)) in members.into_iter().enumerate().rev() {
            let before = if index > 0 {
                ", "
            } else if padded {
                " "
            } else {
                ""
            };
            self.tasks.extend([PrintTask::Value(ty, slots), PrintTask::Key(name), PrintTask::Text(before)]);
        }
    }

    fn shape(&mut self, slots: &'a [f64]) {
        let kind = ShapeValue::from_slots(slots).kind();
        let fields = kind.info().fields.iter().map(|field| {
            (field.name, &field.ty, &slots[field.member.offset() + field.component..][..field.ty.slots()])
        });
        self.members(kind.type_name(), fields.collect());
    }
}
