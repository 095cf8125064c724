//! A script's `param`s: listing them, and checking the values that a host gives them.

use super::{Script, Value};
use crate::diagnostic::{Error, alternatives, excerpt};
use crate::heap::{Heap, number_text};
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

impl Param {
    /// The line that declares it with its present value as the default.
    pub(crate) fn declaration(&self) -> String {
        let annotation = match self.value {
            Value::Int(_) => ": int",
            Value::Uint(_) => ": uint",
            Value::Float(_) | Value::Bool(_) | Value::String(_) | Value::Color(_) => "",
            Value::Vec2(_)
            | Value::Vec3(_)
            | Value::Vec4(_)
            | Value::Mat2(_)
            | Value::Mat3(_)
            | Value::Mat4(_)
            | Value::Dict(_) => "",
            Value::Void | Value::List(_) | Value::None => "",
        };
        let literal = if let Value::String(text) = &self.value {
            string_literal(text)
        } else if let Value::Color(color) = self.value
            && let bytes = color.map(|part| (part * 255.0).round() as u8)
            && bytes.map(|byte| f64::from(byte) / 255.0) == color
        {
            hex_color(bytes)
        } else {
            self.value.to_string()
        };
        let range = self.range.map(|(low, high)| format!(" in {}..{}", number_text(low), number_text(high)));
        format!("param {}{annotation} = {literal}{}", self.name, range.unwrap_or_default())
    }
}

/// `#rrggbb`, or `#rrggbbaa` unless it is opaque.
pub fn hex_color([r, g, b, alpha]: [u8; 4]) -> String {
    let opaque = format!("#{r:02x}{g:02x}{b:02x}");
    if alpha == u8::MAX { opaque } else { format!("{opaque}{alpha:02x}") }
}

fn string_literal(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' | '\n' | '\t' => character.escape_default().to_string(),
        _ if character.is_control() => character.escape_unicode().to_string(),
        _ => character.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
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
        return Err(Error::Request(format!("the script has no param `{}`: {advice}", excerpt(name, 60))));
    }
    for param in params.iter_mut().filter(|param| param.name == name) {
        let default = &param.default;
        param.value = new_value(default).filter(|value| value.is_same_variant(default)).ok_or_else(|| {
            let text = excerpt(text, 60);
            Error::Request(format!("`{text}` does not fit the param `{name}`, which takes values like {default}"))
        })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declaration_is_the_line_that_a_script_would_have() {
        let lines = [
            "param speed = -0.1 in -2..0.5",
            "param tiny = 1e-9",
            "param steps: int = -8 in -10..64",
            "param bits: uint = 4294967295",
            "param grid = true",
            "param tint = #ff8801",
            "param veil = #00000080",
            "param glow = color(2, 0.5, 0, 1)",
            "param place = vec2(1, -2.5) in -5..5",
            r#"param title = "é \"${a}\"\n\\\u{d}""#,
        ];
        let script = Script::compile("a.rustle", &lines.join("\n")).unwrap();
        assert_eq!(at_defaults(&script).iter().map(Param::declaration).collect::<Vec<_>>(), lines);
    }
}
