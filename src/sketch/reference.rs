//! The built-in table as data, for editors and for the reference page.

use crate::builtins::{self, CONSTANTS, Form};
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

/// Every built-in, constant, field of `Input` and `Dot`, and reserved word.
pub fn reference() -> Vec<Entry> {
    let builtins = builtins::all().iter().filter(|builtin| !builtin.doc.is_empty()).map(|builtin| {
        let kind = match builtin.form {
            Form::Function => "function",
            Form::Method => "method",
            Form::Operator => "operator",
        };
        let signature = builtin.signature.rsplit("::").next().unwrap_or_default();
        let signature =
            if builtin.form == Form::Operator { as_written(builtin.name, signature) } else { signature.into() };
        Entry {
            name: builtin.name,
            kind,
            namespace: builtin.namespace,
            signature,
            doc: builtin.doc,
            section: builtin.section,
            on_gpu: builtin.fits_gpu(),
        }
    });
    let constants = CONSTANTS.iter().map(|constant| {
        let (signature, namespace) =
            (format!("{}: {}", constant.name, constant.ty), constant.namespaces.first().copied());
        Entry {
            name: constant.name,
            kind: "constant",
            namespace,
            signature,
            doc: constant.doc,
            section: "Constants",
            on_gpu: true,
        }
    });
    let fields = [("Input", INPUT_FIELDS), ("Dot", DOT_FIELDS)].into_iter().flat_map(|(owner, fields)| {
        fields.iter().map(move |(name, ty, doc)| {
            let (signature, on_gpu) = (format!("{owner}.{name}: {ty}"), !ty.holds_references());
            Entry { name, kind: "field", namespace: None, signature, doc, section: "Fields of Input and Dot", on_gpu }
        })
    });
    let keywords = KEYWORDS.map(|name| Entry {
        name,
        kind: "keyword",
        namespace: None,
        signature: name.into(),
        doc: "",
        section: "Reserved words",
        on_gpu: true,
    });
    builtins.chain(constants).chain(fields).chain(keywords).collect()
}

/// `(+)(a: N, b: N) -> N` becomes `N + N -> N`.
fn as_written(symbol: &str, signature: &str) -> String {
    let (operands, result) = signature[symbol.len() + 3..].rsplit_once(')').unwrap_or_default();
    let types: Vec<&str> = operands.split(", ").filter_map(|operand| operand.split(": ").nth(1)).collect();
    match (symbol, &types[..]) {
        ("[]", [of, index]) => format!("{of}[{index}]{result}"),
        ("[]=", [of, index, value]) => format!("{of}[{index}] = {value}"),
        (_, [only]) if symbol.starts_with("as ") => format!("{only} {symbol}"),
        (_, [only]) => format!("{symbol} {only}{result}"),
        _ => types.join(&format!(" {symbol} ")) + result,
    }
}
