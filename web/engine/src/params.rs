//! The values of `param`s, as the controls see them.

use std::collections::BTreeMap;

use rustle_gpu::{Param, Value};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", content = "value", rename_all = "lowercase")]
enum Setting {
    Float(f64),
    Int(i32),
    Uint(u32),
    Bool(bool),
    String(String),
    Vec2([f64; 2]),
    Vec3([f64; 3]),
    Vec4([f64; 4]),
    Color([f64; 4]),
}

impl Setting {
    /// `None` for a type that has no control.
    fn new(value: &Value) -> Option<Setting> {
        Some(match *value {
            Value::Float(number) => Setting::Float(number),
            Value::Int(number) => Setting::Int(number),
            Value::Uint(number) => Setting::Uint(number),
            Value::Bool(flag) => Setting::Bool(flag),
            Value::String(ref text) => Setting::String(text.clone()),
            Value::Vec2(parts) => Setting::Vec2(parts),
            Value::Vec3(parts) => Setting::Vec3(parts),
            Value::Vec4(parts) => Setting::Vec4(parts),
            Value::Color(parts) => Setting::Color(parts),
            _ => return None,
        })
    }

    fn value(self) -> Value {
        match self {
            Setting::Float(number) => Value::Float(number),
            Setting::Int(number) => Value::Int(number),
            Setting::Uint(number) => Value::Uint(number),
            Setting::Bool(flag) => Value::Bool(flag),
            Setting::String(text) => Value::String(text),
            Setting::Vec2(parts) => Value::Vec2(parts),
            Setting::Vec3(parts) => Value::Vec3(parts),
            Setting::Vec4(parts) => Value::Vec4(parts),
            Setting::Color(parts) => Value::Color(parts),
        }
    }
}

#[derive(Serialize)]
pub struct Control<'a> {
    name: &'a str,
    current: Setting,
    initial: Setting,
    range: Option<(f64, f64)>,
    doc: Option<&'a str>,
}

impl Control<'_> {
    pub fn new(param: &Param) -> Option<Control<'_>> {
        let (current, initial) = (Setting::new(&param.value)?, Setting::new(&param.default)?);
        Some(Control { name: &param.name, current, initial, range: param.range, doc: param.doc.as_deref() })
    }
}

/// Reads a JSON object of settings by name. It may come from a link, so one that makes no sense counts as empty.
pub fn values(settings: &str) -> impl Iterator<Item = (String, Value)> {
    let settings: BTreeMap<String, Setting> = serde_json::from_str(settings).unwrap_or_default();
    settings.into_iter().map(|(name, setting)| (name, setting.value()))
}

/// The same, as `Options::params` takes them.
pub fn overrides(settings: &str) -> Vec<(String, String)> {
    values(settings).map(|(name, value)| (name, value.to_string())).collect()
}
