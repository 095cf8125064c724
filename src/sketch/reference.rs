//! The built-in table as data, for editors and for the reference page.

use crate::builtins::{self, Builtin, CONSTANTS, Form};
use crate::ir::{DOT_FIELDS, INPUT_FIELDS};
use crate::syntax::KEYWORDS;

/// One thing that the language provides.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// Its name or symbol.
    pub name: &'static str,
    /// `function`, `method`, `operator`, `constant`, `field` or `keyword`.
    pub kind: &'static str,
    /// What it is imported from, if it needs an import.
    pub namespace: Option<&'static str>,
    /// How it is written, with types.
    pub signature: String,
    /// What it does, in a line.
    pub doc: &'static str,
    /// The heading that it is listed under.
    pub section: &'static str,
    /// Whether GPU code can use it.
    pub on_gpu: bool,
}

const IMAGE_FIELDS: [(&str, &str, &str); 3] = [
    ("width", "float", "Its width in pixels. That of a layer is the canvas's, whatever the scale."),
    ("height", "float", "Its height in pixels."),
    ("size", "vec2", "Its width and height."),
];

/// Every built-in, constant, field of `Input`, `Dot` and `image`, and reserved word.
pub fn reference() -> Vec<Entry> {
    // A built-in with no doc line is one that only the compiler calls.
    let documented = builtins::all().iter().filter(|builtin| !builtin.doc.is_empty());
    let mut entries: Vec<Entry> = documented.map(builtin_entry).collect();
    for (name, ty, doc) in IMAGE_FIELDS {
        entries.push(Entry {
            name,
            kind: "field",
            namespace: None,
            signature: format!("image.{name}: {ty}"),
            doc,
            section: "Fields of an image",
            on_gpu: true,
        });
    }
    for constant in CONSTANTS.iter() {
        entries.push(Entry {
            name: constant.name,
            kind: "constant",
            namespace: constant.namespaces.first().copied(),
            signature: format!("{}: {}", constant.name, constant.ty),
            doc: constant.doc,
            section: "Constants",
            on_gpu: true,
        });
    }
    for (owner, fields) in [("Input", INPUT_FIELDS), ("Dot", DOT_FIELDS)] {
        for (name, ty, doc) in fields {
            entries.push(Entry {
                name,
                kind: "field",
                namespace: None,
                signature: format!("{owner}.{name}: {ty}"),
                doc,
                section: "Fields of Input and Dot",
                on_gpu: !ty.holds_references(),
            });
        }
    }
    for name in KEYWORDS {
        entries.push(Entry {
            name,
            kind: "keyword",
            namespace: None,
            signature: name.into(),
            doc: "",
            section: "Reserved words",
            on_gpu: true,
        });
    }
    entries
}

fn builtin_entry(builtin: &Builtin) -> Entry {
    let without_namespace = builtin.signature.rsplit("::").next().unwrap_or_default();
    let (kind, signature) = match builtin.form {
        Form::Function => ("function", without_namespace.into()),
        Form::Method => ("method", without_namespace.into()),
        Form::Operator => ("operator", operator_signature(builtin.name, without_namespace)),
    };
    Entry {
        name: builtin.name,
        kind,
        namespace: builtin.namespace,
        signature,
        doc: builtin.doc,
        section: builtin.section,
        on_gpu: builtin.fits_gpu(),
    }
}

/// Writes an operator's signature as a script uses it: `(+)(a: N, b: N) -> N` becomes `N + N -> N`.
fn operator_signature<'s>(symbol: &str, signature: &'s str) -> String {
    let after_symbol = &signature["(".len() + symbol.len() + ")(".len()..];
    let (operands, result) = after_symbol.rsplit_once(')').unwrap_or_default();
    // Between two colons stand a type and the next operand's name. A type may have a comma of its own.
    let without_next_name = |text: &'s str| text.rsplit_once(", ").map_or(text, |(ty, _)| ty);
    let types: Vec<&str> = operands.split(": ").skip(1).map(without_next_name).collect();
    match (symbol, &types[..]) {
        ("[]", [list, index]) => format!("{list}[{index}]{result}"),
        ("[]=", [list, index, value]) => format!("{list}[{index}] = {value}"),
        (_, [only]) if symbol.starts_with("as ") => format!("{only} {symbol}"),
        (_, [only]) => format!("{symbol} {only}{result}"),
        _ => types.join(&format!(" {symbol} ")) + result,
    }
}
