//! A script's `param`s: listing them, and checking the values that a host gives them.

use super::{Script, Value};
use crate::diagnostic::{Error, alternatives};
use crate::heap::Heap;
use crate::ir::{Expr, ExprKind, Parameter};
use crate::types::Definitions;

/// A `param`: a constant that the host can set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Param {
    /// As the script spells it.
    pub name: String,
    /// What it is now.
    pub value: Value,
    /// What the script gives it.
    pub default: Value,
    /// The ends of its slider. A value outside them is allowed.
    pub range: Option<(f64, f64)>,
    /// The comment above it.
    pub doc: Option<String>,
}

/// The value of a `param`'s default, which is a string literal or a constant.
pub fn default_value(default: &Expr) -> Value {
    if let ExprKind::Text(text) = &default.kind {
        return Value::String(text.to_string());
    }
    // A constant refers to nothing, so an empty heap will do.
    let read = |slots| Value::read(&default.ty, slots, &Heap::new(0), &Definitions::default(), 0);
    default.as_constant().and_then(read).unwrap_or(Value::Void)
}

/// The script's params, each at its default.
pub fn at_defaults(script: &Script) -> Vec<Param> {
    let unit = script.unit();
    let param = |Parameter { global, default, range, doc }: &Parameter| {
        let default = default_value(default);
        Param {
            name: unit.program.globals[global.index()].name.to_string(),
            value: default.clone(),
            default,
            range: *range,
            doc: doc.as_deref().map(str::to_owned),
        }
    };
    unit.parameters.iter().map(param).collect()
}

/// Sets every param of this name, since several modules may declare one. `new_value` is given the param's default,
/// and must return a value of the same type. `text` is how an error shows the value.
pub fn set(
    params: &mut [Param],
    name: &str,
    text: &str,
    new_value: impl Fn(&Value) -> Option<Value>,
) -> Result<(), Error> {
    if !params.iter().any(|param| param.name == name) {
        let known = params.iter().map(|param| param.name.as_str());
        let advice = alternatives(name, known, params.len()).unwrap_or("it has none".into());
        return Err(Error::Request(format!("the script has no param `{name}`: {advice}")));
    }
    for param in params.iter_mut().filter(|param| param.name == name) {
        let default = &param.default;
        param.value = new_value(default).filter(|value| value.is_same_variant(default)).ok_or_else(|| {
            Error::Request(format!("`{text}` does not fit the param `{name}`, which takes values like {default}"))
        })?;
    }
    Ok(())
}
