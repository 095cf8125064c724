//! Rewrites naga's HLSL with plain initialiser lists. Microsoft's compilers take either form, but glslang, which
//! Vulkan engines use, can neither cast zero to an array nor call a function in a global's initialiser.

use rustc_hash::FxHashMap;

/// A line of one of naga's structs.
#[derive(Clone, Copy, PartialEq)]
enum Member {
    Value,
    /// A `float2x2`, which is declared as its two columns.
    Columns,
    Padding,
}

fn struct_members(text: &str) -> FxHashMap<&str, Vec<Member>> {
    let member = |line: &str| {
        if line.contains("int _pad") || line.contains("int _end_pad") {
            Member::Padding
        } else if line.matches(';').count() > 1 {
            Member::Columns
        } else {
            Member::Value
        }
    };
    let mut structs = FxHashMap::default();
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        if let Some(name) = line.strip_prefix("struct ").and_then(|rest| rest.strip_suffix(" {")) {
            structs.insert(name, lines.by_ref().take_while(|line| !line.starts_with('}')).map(member).collect());
        }
    }
    structs
}

pub fn with_plain_initialisers(text: &str) -> String {
    let structs = struct_members(text);
    let mut rewritten = String::new();
    for line in text.lines() {
        let line = without_array_cast(line).unwrap_or_else(|| line.into());
        let declares_global = line.starts_with("static ");
        rewritten += &if declares_global {
            without_calls(&line, &structs)
        } else if line.starts_with("void SetMat") {
            // naga's setters of a struct's `float2x2` take the struct by value, which loses the store.
            line.replacen('(', "(inout ", 1)
        } else {
            line
        };
        rewritten.push('\n');
    }
    rewritten
}

/// Rewrites a line such as `float a[2] = (float[2])0;` or `return (float[2])0;` to list each zero.
fn without_array_cast(line: &str) -> Option<String> {
    let (start, ty) = line.strip_suffix("])0;")?.rsplit_once('(')?;
    let (element, length) = ty.split_once('[')?;
    let zeros = vec![format!("({element})0"); length.parse().ok()?].join(", ");
    Some(match start.strip_suffix("return ") {
        Some(indent) => format!("{indent}{element} zeros[{length}] = {{ {zeros} }};\n{indent}return zeros;"),
        None => format!("{start}{{ {zeros} }};"),
    })
}

/// The zero that naga's function `ZeroValue{ty}` gives.
fn zero(ty: &str) -> String {
    let array = ty.strip_prefix("array").and_then(|rest| rest.strip_suffix('_')?.split_once('_'));
    match array.and_then(|(length, element)| Some((length.parse().ok()?, element))) {
        Some((length, element)) => format!("{{{}}}", vec![zero(element); length].join(", ")),
        None => format!("({ty})0"),
    }
}

/// A call whose `(` has been read.
struct OpenCall<'s> {
    /// What replaces its `)`.
    closer: &'static str,
    /// If it makes a struct, the members from the one that is being read.
    members: &'s [Member],
}

impl OpenCall<'_> {
    /// Goes on to the next member that has an argument, and writes a zero for the padding before it.
    fn finish_member(&mut self, out: &mut String) {
        self.members = self.members.get(1..).unwrap_or_default();
        while let [Member::Padding, rest @ ..] = self.members {
            out.push_str(", 0");
            self.members = rest;
        }
    }
}

/// `ConstructBall(1.0, 2.0)` becomes `{1.0, 2.0}`, and `ZeroValueBall()` becomes `(Ball)0`.
fn without_calls(line: &str, structs: &FxHashMap<&str, Vec<Member>>) -> String {
    let mut out = String::new();
    let mut open: Vec<OpenCall> = Vec::new();
    for character in line.chars() {
        match (character, open.last_mut()) {
            ('(', outer) => {
                let start = out.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
                let callee = out.split_off(start);
                let (opener, closer) = if let Some(ty) = callee.strip_prefix("ZeroValue") {
                    (zero(ty), "")
                } else if callee.starts_with("Construct") {
                    ("{".into(), "}")
                } else if outer.is_some_and(|outer| outer.members.first() == Some(&Member::Columns)) {
                    (String::new(), "")
                } else {
                    (format!("{callee}("), ")")
                };
                out += &opener;
                let members = callee.strip_prefix("Construct").and_then(|name| structs.get(name));
                open.push(OpenCall { closer, members: members.map_or(&[], Vec::as_slice) });
            }
            (',', Some(call)) => {
                call.finish_member(&mut out);
                out.push(',');
            }
            (')', Some(call)) => {
                call.finish_member(&mut out);
                out += call.closer;
                open.pop();
            }
            _ => out.push(character),
        }
    }
    out
}
