//! A script's `param`s.

use super::{Script, Value};
use crate::diagnostic::{Error, alternatives};
use crate::heap::Heap;
use crate::ir::{Expr, ExprKind, Parameter};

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

pub fn default_of(value: &Expr) -> Value {
    match &value.kind {
        ExprKind::Text(text) => Value::String(text.to_string()),
        _ => value
            .as_constant()
            .and_then(|slots| Value::read(&value.ty, slots, &Heap::new(0), &Default::default(), 0))
            .unwrap_or(Value::Void),
    }
}

/// The script's params, each at its default.
pub fn defaults(script: &Script) -> Vec<Param> {
    let unit = &script.0.unit;
    let param = |Parameter { global, default, range, doc }: &Parameter| {
        let (name, default) = (unit.program.globals[global.index()].name.to_string(), default_of(default));
        Param { name, value: default.clone(), default, range: *range, doc: doc.as_deref().map(str::to_owned) }
    };
    unit.parameters.iter().map(param).collect()
}

/// Sets a param to the value that `make` gives for its default, which must be of the same kind.
pub fn set(params: &mut [Param], name: &str, shown: &str, make: impl Fn(&Value) -> Option<Value>) -> Result<(), Error> {
    let names: Vec<String> = params.iter().map(|param| param.name.clone()).collect();
    if !names.iter().any(|known| known == name) {
        let advice = alternatives(name, names.iter().map(String::as_str), names.len()).unwrap_or("it has none".into());
        return Err(Error::Request(format!("the script has no param `{name}`: {advice}")));
    }
    for param in params.iter_mut().filter(|param| param.name == name) {
        let value = make(&param.default)
            .filter(|value| std::mem::discriminant(value) == std::mem::discriminant(&param.default));
        param.value = value.ok_or_else(|| {
            Error::Request(format!(
                "`{shown}` does not fit the param `{name}`, which takes values like {}",
                param.default
            ))
        })?;
    }
    Ok(())
}
